//! What affiliations and functional aliases share: the radio publishes a wish, and the server
//! notifies what became of it (TS 24.379 §9.2.1.2, §9.2.1.3, §9A.2.1).

use mcptt_base::Time;
use mcptt_call::body::{Body, McpttInfo, Presence};
use mcptt_sip::{Content, Handle, Method, Part, Response};

use crate::signalling::{FOR_EVER, Signalling};
use crate::{Event, Procedure};

#[derive(Debug)]
pub(crate) struct Wish {
    pub document: Part,
    /// It asks for nothing, and so ends the publication.
    pub is_empty: bool,
}

#[derive(Debug)]
pub(crate) struct Publisher {
    procedure: Procedure,
    subscription: Option<Handle>,
    publishing: Option<Handle>,
    /// RFC 3903 §4: a newer wish waits for the response to the PUBLISH that is under way.
    waiting: Option<Box<Wish>>,
    tag: Option<String>,
}

impl Publisher {
    pub fn new(procedure: Procedure) -> Self {
        Self { procedure, subscription: None, publishing: None, waiting: None, tag: None }
    }

    /// Unless there is a subscription already. `info` says what it is to.
    pub fn subscribe(&mut self, now: Time, sip: &mut Signalling, info: &McpttInfo) {
        self.subscription.get_or_insert_with(|| {
            let content = presence(info, FOR_EVER)
                .header("Contact", sip.contact())
                .header("Accept", Presence::MEDIA_TYPE);
            sip.request(now, Method::Subscribe, content)
        });
    }

    pub fn is_subscription(&self, handle: Handle) -> bool {
        self.subscription == Some(handle)
    }

    pub fn on_subscription_end(&mut self, handle: Handle) {
        self.subscription.take_if(|ours| *ours == handle);
    }

    pub fn publish(&mut self, now: Time, sip: &mut Signalling, wish: Wish) {
        self.waiting = Some(wish.into());
        self.send_waiting(now, sip);
    }

    /// `None` if the response is for somebody else. A 200 means only that the wish was received.
    pub fn on_response(
        &mut self,
        now: Time,
        sip: &mut Signalling,
        handle: Handle,
        response: &Response,
    ) -> Option<Event> {
        let refused = !response.status.is_success();
        if refused && self.subscription.take_if(|ours| *ours == handle).is_some() {
            return Some(Event::Refused(Procedure::Subscription, response.into()));
        }
        self.publishing.take_if(|ours| *ours == handle)?;
        let lives = !refused && response.seconds("Expires") != Some(0);
        self.tag = response.header("SIP-ETag").filter(|_| lives).map(str::to_owned);
        self.send_waiting(now, sip);
        refused.then(|| Event::Refused(self.procedure, response.into()))
    }

    fn send_waiting(&mut self, now: Time, sip: &mut Signalling) {
        let Some(wish) = self.waiting.take_if(|_| self.publishing.is_none()) else { return };
        let content = presence(&sip.own_info(), if wish.is_empty { 0 } else { FOR_EVER })
            .headers("SIP-If-Match", &self.tag)
            .part(wish.document);
        self.publishing = Some(sip.request(now, Method::Publish, content));
    }
}

/// A `p-id`, which tells one wish from another.
pub(crate) fn new_id(sip: &mut Signalling) -> String {
    format!("{:016x}", sip.rng.next_u64())
}

fn presence(info: &McpttInfo, seconds: u32) -> Content {
    Content::new().header("Event", "presence").header("Expires", seconds).part(info.to_part())
}
