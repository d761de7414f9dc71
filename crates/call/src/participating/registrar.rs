//! The built-in registrar (RFC 3261 §10.3), which stands in for an IMS core.

use std::collections::BTreeSet;
use std::time::Duration;

use mcptt_base::{Time, Timed};
use mcptt_sip::{Address, Content, Fault, Flow, Hop, Inbound, Request, Status, Transport};
use serde::{Deserialize, Serialize};
use tracing::debug;

use super::User;
use super::authorisation::Reach;
use crate::warning::require;
use crate::{Context, Effect, PublicId, Refusal};

const DEFAULT_EXPIRES: u32 = 3600;
/// What an IMS client asks for (TS 24.229 §5.1.1.2.1).
const LONGEST_EXPIRES: u32 = 600_000;
/// Beyond this the stalest goes, so that a client that keeps restarting cannot lock its user out.
const MAX_REGISTRATIONS: usize = 64;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Registration {
    uri: String,
    /// The Contact's parameters, other than `expires`.
    params: String,
    /// `+sip.instance`, which names a device even when its address changes (RFC 5626 §4.1).
    instance: Option<String>,
    flow: Flow,
    call_id: String,
    cseq: u32,
    expires: Time,
}

impl Registration {
    fn new(now: Time, request: &Request, contact: Address, flow: Flow) -> Self {
        let asked = contact.params.get("expires").and_then(|seconds| seconds.parse().ok());
        let seconds = asked.or(request.seconds("Expires")).unwrap_or(DEFAULT_EXPIRES);
        let params =
            contact.params.iter().filter(|(name, _)| !name.eq_ignore_ascii_case("expires"));
        Self {
            uri: contact.uri.text.into(),
            params: params
                .flat_map(|(name, value)| {
                    [";", name, if value.is_empty() { "" } else { "=" }, value]
                })
                .collect(),
            instance: contact.params.get("+sip.instance").map(Into::into),
            flow,
            call_id: request.call_id().into(),
            cseq: request.cseq,
            expires: now + Duration::from_secs(seconds.min(LONGEST_EXPIRES).into()),
        }
    }

    fn is_same_device(&self, other: &Self) -> bool {
        match (&self.instance, &other.instance) {
            (Some(ours), Some(theirs)) => ours == theirs,
            _ => self.uri == other.uri,
        }
    }

    fn is_newer_than(&self, request: &Request) -> bool {
        self.call_id == request.call_id() && self.cseq > request.cseq
    }

    fn listed(&self, now: Time) -> String {
        format!("<{}>{};expires={}", self.uri, self.params, (self.expires - now).as_secs())
    }
}

impl Timed for Registration {
    fn deadline(&self) -> Option<Time> {
        Some(self.expires)
    }
}

impl User {
    pub(super) fn on_register(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
    ) -> Result<(), Refusal> {
        let (request, flow) = (&inbound.request, inbound.hop.flow());
        let record = PublicId::from_uri(request.to().uri);
        let own = [self.profile(cx).public_id.clone(), self.id.clone().into()];
        require(
            record.is_some_and(|record| own.contains(&record)),
            Refusal::because(Status::FORBIDDEN, "Address Of Record Is Another User's"),
        )?;
        require(
            !self.registrations.iter().any(|registration| registration.is_newer_than(request)),
            Refusal::because(Status::SERVER_INTERNAL_ERROR, "CSeq Out Of Order"),
        )?;

        let malformed = || Refusal::because(Status::BAD_REQUEST, Fault::Malformed("Contact"));
        if request.list("Contact").eq(["*"]) {
            require(request.seconds("Expires") == Some(0), malformed())?;
            self.deregister(cx, |_| true);
        } else {
            let contacts: Option<Vec<_>> = request.list("Contact").map(Address::parse).collect();
            for contact in contacts.ok_or_else(malformed)? {
                self.register(cx, Registration::new(cx.now, request, contact, flow), request);
            }
        }
        // The sender's own binding comes first, for clients that read no further.
        let listed =
            self.registrations.iter().rev().map(|registration| registration.listed(cx.now));
        let content = Content::new()
            .headers("Contact", listed)
            .header("P-Associated-URI", format_args!("<{}>", own[0]));
        self.agent.respond(cx.now, inbound.ticket, Status::OK, &content);
        Ok(())
    }

    fn register(&mut self, cx: &mut Context, new: Registration, request: &Request) {
        if new.expires <= cx.now {
            return self.deregister(cx, |old| old.is_same_device(&new));
        }
        debug!(user = %self.id, from = %new.flow, "registered");
        let flow = new.flow;
        // §10.2.4: a client keeps its Call-ID for as long as it runs.
        let restarted = self.registrations.iter().any(|old| {
            (old.is_same_device(&new) || old.uri == new.uri) && old.call_id != new.call_id
        });
        let old = self.registrations.iter().position(|old| old.is_same_device(&new));
        let old = old.map(|at| self.registrations.remove(at).flow);
        self.registrations.push(new);
        cx.emit(Effect::Registered(flow, self.id.owner()));

        if let Some(old) = old.filter(|&old| self.contact_on(old).is_none()) {
            // The device has reconnected, or its NAT binding has changed.
            cx.emit(Effect::Deregistered(old, self.id.owner()));
            self.agent.move_dialogs(old, flow);
            let moved = self.bindings.values_mut().filter(|b| b.hop == Hop::Client(old));
            moved.for_each(|binding| binding.move_to(Hop::Client(flow), request));
        }
        if restarted {
            self.set_reach(flow, Reach::Restarted);
        }
        if self.registrations.len() > MAX_REGISTRATIONS {
            let stalest = self.registrations[0].clone();
            self.deregister(cx, |registration| registration.is_same_device(&stalest));
        }
    }

    /// A refresh that we could not take must not cost the client its calls.
    pub(super) fn extend_registration(&mut self, now: Time, flow: Flow) {
        for registration in self.registrations.iter_mut().filter(|found| found.flow == flow) {
            registration.expires =
                registration.expires.max(now + Duration::from_secs(DEFAULT_EXPIRES.into()));
        }
    }

    /// A connection has died with the process, and its client will come back on another.
    pub(super) fn restore_registrations(&mut self, cx: &mut Context) {
        for flow in self.registrations.iter().map(|found| found.flow).collect::<Vec<_>>() {
            match flow.transport {
                Transport::Udp => cx.emit(Effect::Registered(flow, self.id.owner())),
                _ => self.set_reach(flow, Reach::Closed),
            }
        }
    }

    pub(super) fn expire_registrations(&mut self, cx: &mut Context) {
        let now = cx.now;
        self.deregister(cx, |registration| registration.expires <= now);
    }

    /// A device that is no longer registered is logged off too (TS 24.379 §7.3.2).
    pub(super) fn deregister(&mut self, cx: &mut Context, which: impl Fn(&Registration) -> bool) {
        let ended: Vec<_> = self.registrations.extract_if(.., |found| which(found)).collect();
        for Registration { flow, .. } in ended {
            if self.contact_on(flow).is_none() {
                debug!(user = %self.id, from = %flow, "deregistered");
                cx.emit(Effect::Deregistered(flow, self.id.owner()));
                self.log_off(cx, |_, binding| binding.hop == Hop::Client(flow));
            }
        }
    }

    /// A client that registered on UDP sends its large requests on TCP (RFC 3261 §18.1.1), and may
    /// close that connection at any time. This is the flow that it can be reached on.
    pub(super) fn registered_beside(&self, flow: Flow, request: &Request) -> Option<Flow> {
        let flows = self.registrations.iter().map(|registration| registration.flow);
        let beside: BTreeSet<Flow> = flows
            .filter(|other| other.transport == Transport::Udp && flow.transport != Transport::Udp)
            .filter(|other| other.remote.ip() == flow.remote.ip())
            .collect();
        let contact = request.contact().map(|contact| contact.uri.text);
        let is_named = |other: &&Flow| {
            request.via().sent_by() == Some(other.remote) || self.contact_on(**other) == contact
        };
        beside.iter().find(is_named).or(beside.first().filter(|_| beside.len() == 1)).copied()
    }

    /// The Contact most recently registered from `flow`.
    pub(super) fn contact_on(&self, flow: Flow) -> Option<&str> {
        let found = self.registrations.iter().rfind(|registration| registration.flow == flow);
        found.map(|registration| registration.uri.as_str())
    }
}
