//! The radio's SIP agent, and what every request of an MCPTT client has in common.

use mcptt_base::{Rng, Time};
use mcptt_call::body::McpttInfo;
use mcptt_call::{AliasId, ClientId, feature_tags};
use mcptt_media::PortPair;
use mcptt_sip::{Agent, Content, Flow, Handle, Hop, Method, Outbound, Owner, Timers};

use crate::Profile;

/// TS 24.379 §7.2.1A, §9.2.1.2: publications and subscriptions last until they are withdrawn.
pub(crate) const FOR_EVER: u32 = u32::MAX;

#[derive(Debug)]
pub(crate) struct Signalling {
    pub agent: Agent,
    pub owner: Owner,
    pub profile: Profile,
    pub client_id: ClientId,
    /// The functional alias that the user wants shown.
    pub alias: Option<AliasId>,
    pub flow: Flow,
    pub ports: PortPair,
    pub rng: Rng,
}

impl Signalling {
    pub fn new(profile: Profile, flow: Flow, ports: PortPair, mut rng: Rng) -> Self {
        let owner = Owner(rng.next_u64());
        let agent = Agent::new(owner, Timers::default(), rng.fork());
        let client_id = client_id(&mut rng);
        Self { agent, owner, profile, client_id, alias: None, flow, ports, rng }
    }

    /// The flow is the only way to the server, whatever a message's size or route.
    pub fn hop(&self) -> Hop {
        Hop::Client(self.flow)
    }

    pub fn contact_uri(&self) -> String {
        self.flow.local_uri(self.profile.id.user_name())
    }

    pub fn contact(&self) -> String {
        feature_tags::contact(&self.contact_uri())
    }

    /// The mcptt-info of a request about the radio's own user.
    pub fn own_info(&self) -> McpttInfo {
        McpttInfo {
            request_uri: Some(self.profile.id.clone().into()),
            client_id: Some(self.client_id.clone()),
            ..McpttInfo::default()
        }
    }

    /// Sends the participating function a request that creates no session.
    pub fn request(&mut self, now: Time, method: Method, content: Content) -> Handle {
        self.request_to(now, None, method, content)
    }

    /// `session` is the URI of a session, which takes the place of the participating function's.
    pub fn request_to(
        &mut self,
        now: Time,
        session: Option<&str>,
        method: Method,
        content: Content,
    ) -> Handle {
        let handle = self.agent.new_handle();
        self.agent.request(now, handle, method, self.outbound(session, content));
        handle
    }

    pub fn invite(&mut self, now: Time, session: Option<&str>, content: Content) -> Handle {
        let handle = self.agent.new_handle();
        let outbound = self.outbound(session, feature_tags::with_accept_contact(content));
        self.agent.invite(now, handle, self.contact(), outbound);
        handle
    }

    fn outbound(&self, session: Option<&str>, content: Content) -> Outbound {
        let uri = session.unwrap_or(self.profile.participating.as_str());
        Outbound {
            uri: uri.into(),
            from: self.profile.id.to_string(),
            to: uri.into(),
            hop: self.hop(),
            routes: Vec::new(),
            cseq: 1,
            content: content.header("P-Preferred-Service", feature_tags::ICSI),
        }
    }
}

/// TS 24.379 §4.10: a UUID URN, here of version 4 (RFC 9562 §5.4).
fn client_id(rng: &mut Rng) -> ClientId {
    let (high, low) = (rng.next_u64(), rng.next_u64());
    let urn = format!(
        "urn:uuid:{:08x}-{:04x}-4{:03x}-{:04x}-{:012x}",
        high >> 32,
        (high >> 16) & 0xffff,
        high & 0xfff,
        0x8000 | (low >> 50),
        low & 0xffff_ffff_ffff,
    );
    ClientId::new(&urn).expect("a UUID URN is neither empty nor long")
}
