//! Authenticates what the door delivers, and hands each request to its procedure.

use mcptt_sip::digest::Verdict;
use mcptt_sip::{
    Content, Envelope, Event, Flow, Hop, Inbound, Message, Method, Part, Request, Status,
    method_name, reply_statelessly,
};
use tracing::{info, warn};

use super::User;
use super::authorisation::Proof;
use super::route::Origin;
use crate::body::{Body, McpttInfo};
use crate::door::{ALLOW, EVENTS, Evidence};
use crate::{Context, Effect, Indications, Refusal};

/// A request's body, with the part that nearly every procedure reads.
pub(crate) struct Bodies {
    pub parts: Vec<Part>,
    /// Empty if the request has none.
    pub info: McpttInfo,
}

impl Bodies {
    pub fn of(request: &Envelope) -> Result<Self, Refusal> {
        let parts =
            request.parts().map_err(|fault| Refusal::because(Status::BAD_REQUEST, fault))?;
        Self::from_parts(parts)
    }

    pub fn from_parts(parts: Vec<Part>) -> Result<Self, Refusal> {
        Ok(Self { info: McpttInfo::find(&parts)?.unwrap_or_default(), parts })
    }

    pub fn indications(&self, cx: &Context, request: &Envelope) -> Indications {
        Indications::of(&cx.config.service, request, &self.info, &self.parts)
    }
}

/// The event packages of PUBLISH and SUBSCRIBE.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Package {
    PocSettings,
    Presence,
    Conference,
}

impl Package {
    pub fn of(request: &Request) -> Result<Self, Refusal> {
        match request.header_with_params("Event") {
            Some((name, _)) if name.eq_ignore_ascii_case("poc-settings") => Ok(Self::PocSettings),
            Some((name, _)) if name.eq_ignore_ascii_case("presence") => Ok(Self::Presence),
            Some((name, _)) if name.eq_ignore_ascii_case("conference") => Ok(Self::Conference),
            _ => Err(bad_event()),
        }
    }
}

pub(super) fn bad_event() -> Refusal {
    Refusal::with(Status::BAD_EVENT, Content::new().header("Allow-Events", EVENTS))
}

pub(crate) fn method_not_allowed() -> Refusal {
    Refusal::with(Status::METHOD_NOT_ALLOWED, Content::new().header("Allow", ALLOW))
}

impl User {
    pub(super) fn on_sip(&mut self, cx: &mut Context, message: Message, flow: Flow, proof: Proof) {
        let evidence = proof.evidence;
        if let (Message::Request(request), Evidence::Claimed) = (&message, evidence) {
            if self.agent.absorb(cx.now, request) {
                return;
            }
            if let Err(Refusal { status, content, .. }) = self.authenticate(cx, request, flow) {
                return cx.emit(Effect::Send(reply_statelessly(request, flow, status, &content)));
            }
        }
        let hop = match (&message, evidence) {
            _ if self.visit.is_some() => self.meet(cx, flow),
            (_, Evidence::Asserted) => Hop::Peer(flow),
            (Message::Request(request), Evidence::Claimed)
                if Origin::of(request).is_some() && cx.config.trusts(flow.remote.ip()) =>
            {
                Hop::Peer(flow)
            }
            (Message::Request(request), Evidence::Claimed)
                if request.method != Method::Register =>
            {
                Hop::Client(self.registered_beside(flow, request).unwrap_or(flow))
            }
            _ => Hop::Client(flow),
        };
        self.agent.receive_on(cx.now, message, flow, hop);
        while let Some(event) = self.agent.next_event() {
            match event {
                Event::Request(inbound) => match self.on_request(cx, &inbound, proof) {
                    Err(refusal) => self.refuse(cx, &inbound, refusal),
                    Ok(()) if self.is_kept(&inbound.request) => cx.emit(Effect::Commit),
                    Ok(()) => {}
                },
                event => self.on_event(cx, event),
            }
        }
    }

    /// Whether its sender relies on the outcome even after a restart.
    fn is_kept(&self, request: &Request) -> bool {
        matches!(request.method, Method::Register | Method::Publish) && self.visit.is_none()
    }

    fn authenticate(&mut self, cx: &Context, request: &Request, flow: Flow) -> Result<(), Refusal> {
        // RFC 3261 §22.1: ACK and CANCEL cannot be sent again with credentials.
        if matches!(request.method, Method::Ack | Method::Cancel)
            || self.agent.has_dialog_on(request, flow)
        {
            return Ok(());
        }
        let (realm, source) = (&cx.config.realm, flow.remote.ip());
        let secret = self.profile(cx).secret.as_ref().ok_or(Status::FORBIDDEN)?;
        let challenge = |stale| {
            let content = realm.challenge(cx.now, request, source, Some(secret), stale);
            Err(Refusal::with(Status::UNAUTHORIZED, content))
        };
        if realm.credentials(request).is_none() {
            return challenge(false);
        }
        match realm.verify(cx.now, request, source, secret, &mut self.nonces) {
            Verdict::Accepted => Ok(()),
            Verdict::Stale => challenge(true),
            Verdict::Wrong => {
                warn!(user = %self.id, from = %flow, "wrong credentials");
                Err(Status::FORBIDDEN.into())
            }
        }
    }

    pub(super) fn on_event(&mut self, cx: &mut Context, event: Event) {
        match event {
            Event::Request(_) => unreachable!("only `on_sip` gives the agent a request"),
            Event::Session(handle, event) if self.pre_established.contains_key(&handle) => {
                self.on_pre_established_event(cx, handle, event);
            }
            Event::Session(handle, event) => self.on_session_event(cx, handle, event),
            Event::Subscription(handle, event) if self.is_watching(handle) => {
                self.on_function_event(cx, handle, event)
            }
            Event::Response(handle, response) if !response.status.is_success() => {
                self.stop_watching(cx, handle)
            }
            Event::Subscription(handle, event) => self.on_subscription_event(cx, handle, &event),
            Event::Response(..) => {}
        }
    }

    fn on_request(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
        proof: Proof,
    ) -> Result<(), Refusal> {
        match inbound.request.method {
            _ if self.visit.is_some() => self.on_partner_request(cx, inbound),
            Method::Register if proof.evidence == Evidence::Asserted => {
                self.on_third_party_register(cx, inbound, proof)
            }
            Method::Register => self.on_register(cx, inbound, proof),
            Method::Publish => match Package::of(&inbound.request)? {
                Package::PocSettings => self.on_publish_settings(cx, inbound, proof),
                Package::Presence => self.on_publish_presence(cx, inbound),
                Package::Conference => Err(bad_event()),
            },
            Method::Subscribe => self.on_subscribe(cx, inbound),
            Method::Message => self.on_message(cx, inbound),
            Method::Invite => self.on_invite(cx, inbound),
            Method::Refer => self.on_refer(cx, inbound),
            _ => Err(method_not_allowed()),
        }
    }

    pub(super) fn refuse(&mut self, cx: &Context, inbound: &Inbound, refusal: Refusal) {
        let (method, status) = (inbound.request.method, refusal.status);
        info!(
            user = %self.id,
            method = method_name(method),
            status = status.code(),
            warning = refusal.code(),
            "request refused"
        );
        let content = refusal.into_content(cx.config.domain());
        match method {
            Method::Invite => self.agent.refuse(cx.now, inbound.handle, status, &content),
            _ => self.agent.respond(cx.now, inbound.ticket, status, &content),
        }
    }
}
