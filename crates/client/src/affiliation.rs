//! Publishes the groups that the user wants, and follows what the server makes of that
//! (TS 24.379 §9.2.1.2, §9.2.1.3).

use mcptt_base::Time;
use mcptt_call::GroupId;
use mcptt_call::body::{Affiliation, AffiliationStatus, Body, Presence, Tuple};
use mcptt_sip::{Content, Handle, Method, Request, Response};

use crate::signalling::{FOR_EVER, Signalling};
use crate::{Event, Procedure};

#[derive(Debug, Default)]
pub(crate) struct Affiliations {
    subscription: Option<Handle>,
    publishing: Option<Handle>,
    /// RFC 3903 §4: a newer wish waits for the response to the PUBLISH that is under way.
    waiting: Option<Vec<GroupId>>,
    tag: Option<String>,
    affiliated: Vec<GroupId>,
}

impl Affiliations {
    pub fn replace(&mut self, now: Time, sip: &mut Signalling, groups: Vec<GroupId>) {
        self.subscription.get_or_insert_with(|| {
            let content = presence(sip, FOR_EVER)
                .header("Contact", sip.contact())
                .header("Accept", Presence::MEDIA_TYPE);
            sip.request(now, Method::Subscribe, content)
        });
        self.waiting = Some(groups);
        self.publish(now, sip);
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
        self.publish(now, sip);
        refused.then(|| Event::Refused(Procedure::Affiliation, response.into()))
    }

    /// The document covers all of the user's clients, and only this one's tuple counts.
    pub fn on_notify(
        &mut self,
        sip: &Signalling,
        handle: Handle,
        notify: &Request,
    ) -> Option<Event> {
        self.subscription.filter(|ours| *ours == handle)?;
        let document = Presence::find(&notify.parts().ok()?).ok()??;
        let affiliated: Vec<GroupId> = (document.tuples.into_iter())
            .filter(|tuple| tuple.client.as_ref() == Some(&sip.client_id))
            .flat_map(|tuple| tuple.affiliations)
            .filter(|entry| entry.status == Some(AffiliationStatus::Affiliated))
            .map(|entry| entry.group)
            .collect();
        (affiliated != self.affiliated).then(|| {
            self.affiliated.clone_from(&affiliated);
            Event::Affiliated(affiliated)
        })
    }

    pub fn on_subscription_end(&mut self, handle: Handle) {
        self.subscription.take_if(|ours| *ours == handle);
    }

    fn publish(&mut self, now: Time, sip: &mut Signalling) {
        let Some(groups) = self.waiting.take_if(|_| self.publishing.is_none()) else { return };
        let seconds = if groups.is_empty() { 0 } else { FOR_EVER };
        let entry = |group| Affiliation { group, status: None, expires: None };
        let document = Presence {
            entity: Some(sip.profile.id.clone()),
            tuples: vec![Tuple {
                client: Some(sip.client_id.clone()),
                affiliations: groups.into_iter().map(entry).collect(),
            }],
            p_id: Some(format!("{:016x}", sip.rng.next_u64())),
        };
        let content =
            presence(sip, seconds).headers("SIP-If-Match", &self.tag).part(document.to_part());
        self.publishing = Some(sip.request(now, Method::Publish, content));
    }
}

fn presence(sip: &Signalling, seconds: u32) -> Content {
    Content::new().header("Event", "presence").header("Expires", seconds).part(sip.own_info())
}
