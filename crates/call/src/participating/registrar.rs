//! The built-in registrar (RFC 3261 §10.3), which stands in for an IMS core.

use std::collections::BTreeSet;
use std::time::Duration;

use mcptt_base::Time;
use mcptt_sip::{Address, Content, Fault, Flow, Hop, Inbound, Request, Status, Transport};
use tracing::debug;

use super::User;
use super::authorisation::Proof;
use super::binding::{Binding, Reach};
use super::dispatch::Bodies;
use super::registration::{DEFAULT_EXPIRES, Registration};
use super::route::Place;
use crate::body::PocSettings;
use crate::warning::require;
use crate::{Context, Effect, PublicId, Reason, Refusal};

/// Beyond this the stalest goes, so that a client that keeps restarting cannot lock its user out.
pub(super) const MAX_REGISTRATIONS: usize = 64;

impl User {
    pub(super) fn on_register(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
        proof: Proof,
    ) -> Result<(), Refusal> {
        let request = &inbound.request;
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

        let malformed = |name| Refusal::because(Status::BAD_REQUEST, Fault::Malformed(name));
        require(request.list("Path").all(|p| Address::parse(p).is_some()), malformed("Path"))?;
        let mut content = Content::new().headers("Path", request.list("Path"));
        if request.list("Contact").eq(["*"]) {
            require(request.seconds("Expires") == Some(0), malformed("Contact"))?;
            self.deregister(cx, |_| true);
        } else {
            let contacts: Option<Vec<_>> = request.list("Contact").map(Address::parse).collect();
            let contacts = contacts.ok_or_else(|| malformed("Contact"))?.into_iter();
            let new: Vec<_> = contacts
                .map(|contact| Registration::new(cx.now, request, contact, inbound.hop))
                .collect();
            // With a token, this is also the REGISTER that a core would pass on (TS 24.379 §7.3.2).
            require(proof.is_in_date(cx), Reason::AuthorisationFailed)?;
            let staying = new.iter().find(|new| proof.token.is_some() && new.expires > cx.now);
            let mut authorised = None;
            if let Some(place) = staying.map(Registration::place) {
                let info = Bodies::of(request)?.info;
                let client = self.name_client(inbound, &place, &info, &PocSettings::default());
                authorised = Some((client, place));
            }
            new.into_iter().for_each(|new| self.register(cx, new, request));
            if let Some((client, place)) = authorised {
                self.authorise(cx, &client, &place, proof)?;
                self.bind(cx, &client, place, request, proof);
                content = self.with_devices(content);
            }
        }
        // The sender's own binding comes first, for clients that read no further.
        let listed =
            self.registrations.iter().rev().map(|registration| registration.listed(cx.now));
        let content = content
            .headers("Contact", listed)
            .header("P-Associated-URI", format_args!("<{}>", own[0]));
        self.agent.respond(cx.now, inbound.ticket, Status::OK, &content);
        Ok(())
    }

    fn register(&mut self, cx: &mut Context, new: Registration, request: &Request) {
        if new.expires <= cx.now {
            return self.deregister(cx, |old| old.is_same_device(&new));
        }
        debug!(user = %self.id, from = %new.hop.flow(), "registered");
        // §10.2.4: a client keeps its Call-ID for as long as it runs.
        let restarted = self.registrations.iter().any(|old| {
            (old.is_same_device(&new) || old.uri == new.uri) && old.call_id != new.call_id
        });
        let old = self.registrations.iter().position(|old| old.is_same_device(&new));
        let old = old.map(|at| self.registrations.remove(at));
        self.registrations.reserve_exact(1);
        self.registrations.push(new.clone());
        if let Some(flow) = new.own_flow() {
            cx.emit(Effect::Registered(flow, self.id.owner()));
        }

        if let Some(old) = old.filter(|old| self.is_vacant(old)) {
            // The device has reconnected, or its NAT binding has changed.
            self.release_flow(cx, &old);
            if let Some((from, to)) = old.own_flow().zip(new.own_flow()) {
                self.agent.move_dialogs(from, to);
            }
            for binding in self.bindings.values_mut().filter(|found| old.is_at(&found.place)) {
                let asserted = binding.place.asserted.take();
                binding.move_to(Place { asserted, ..new.place() }, request);
            }
        }
        if restarted {
            let own = self.bindings.values_mut().filter(|found| new.is_at(&found.place));
            own.for_each(|binding| binding.reach = Reach::Restarted);
        }
        if self.registrations.len() > MAX_REGISTRATIONS {
            let stalest = self.registrations[0].clone();
            self.deregister(cx, |registration| registration.is_same_device(&stalest));
        }
    }

    /// A refresh that we could not take must not cost the client its calls.
    pub(super) fn extend_registration(&mut self, now: Time, flow: Flow) {
        let is_there = |found: &&mut Registration| {
            [Hop::Client(flow), Hop::Peer(flow)].into_iter().any(|hop| found.place().is_beyond(hop))
        };
        let until = now + Duration::from_secs(DEFAULT_EXPIRES.into());
        for registration in self.registrations.iter_mut().filter(is_there) {
            registration.expires = registration.expires.max(until);
        }
    }

    /// A connection has died with the process, and its client will come back on another. In a
    /// cluster it may be another node's, which says whether it has closed.
    pub(super) fn restore_registrations(&mut self, cx: &mut Context) {
        for registration in self.registrations.clone().iter() {
            let flow = registration.hop.flow();
            let may_last = flow.transport == Transport::Udp || cx.config.topology.is_some();
            match (may_last, registration.own_flow()) {
                (true, Some(own)) => cx.emit(Effect::Registered(own, self.id.owner())),
                (true, None) => {}
                (false, _) => self.set_reach(flow, Reach::Closed),
            }
        }
    }

    pub(super) fn expire_registrations(&mut self, cx: &mut Context) {
        let now = cx.now;
        self.deregister(cx, |registration| registration.expires <= now);
    }

    /// A device that is no longer registered is logged off too (TS 24.379 §7.3.2).
    pub(super) fn deregister(&mut self, cx: &mut Context, which: impl Fn(&Registration) -> bool) {
        if !self.registrations.iter().any(&which) {
            return;
        }
        let ended: Vec<_> = self.registrations.extract_if(.., |found| which(found)).collect();
        for ended in ended {
            if self.is_vacant(&ended) {
                debug!(user = %self.id, from = %ended.hop.flow(), "deregistered");
                self.release_flow(cx, &ended);
                // Behind a proxy, a client may have published from a port that it never registered.
                let is_last = !self.registrations.iter().any(|r| r.place().is_beyond(ended.hop));
                self.log_off(cx, |_, Binding { place, .. }| {
                    ended.is_at(place)
                        || is_last && place.asserted.is_none() && place.is_beyond(ended.hop)
                });
            }
        }
    }

    /// Whether no registration is left where `ended` was.
    fn is_vacant(&self, ended: &Registration) -> bool {
        let is_there =
            |other: &Registration| other.origin == ended.origin && other.is_at(&ended.place());
        !self.registrations.iter().any(is_there)
    }

    fn release_flow(&self, cx: &mut Context, ended: &Registration) {
        if let Some(flow) = ended.own_flow() {
            cx.emit(Effect::Deregistered(flow, self.id.owner()));
        }
    }

    /// A client that registered on UDP sends its large requests on TCP (RFC 3261 §18.1.1), and may
    /// close that connection at any time. This is the flow that it can be reached on.
    pub(super) fn registered_beside(&self, flow: Flow, request: &Request) -> Option<Flow> {
        let flows = self.registrations.iter().filter_map(Registration::own_flow);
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
    fn contact_on(&self, flow: Flow) -> Option<&str> {
        let found = self.registrations.iter().rfind(|found| found.own_flow() == Some(flow));
        found.map(|registration| registration.uri.as_str())
    }

    /// The latest registration of the client at `place`, or failing that through the same proxy.
    pub(super) fn registration_at(&self, place: &Place) -> Option<&Registration> {
        let beside = |found: &&Registration| place.asserted.is_none() && place.is_beyond(found.hop);
        let own = self.registrations.iter().rfind(|found| found.is_at(place));
        own.or_else(|| self.registrations.iter().rfind(beside))
    }
}
