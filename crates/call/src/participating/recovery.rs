//! A user across a restart of the process, and across a change of the directory or the cluster.

use std::collections::BTreeSet;

use mcptt_base::Rng;
use mcptt_sip::digest::UsedNonces;
use mcptt_sip::{Handle, Hop, Status};
use tracing::info;

use super::User;
use super::call::State;
use super::subscription::Subscription;
use crate::body::AffiliationStatus::Affiliated;
use crate::link::Upward;
use crate::topology::Seen;
use crate::{
    Context, Core, Durable, Effect, GroupId, GroupInput, Refusal, SessionId, SessionInput, Slot,
};

impl Durable for User {
    fn record(&self) -> Option<Self> {
        let agent = self.agent.record();
        let is_there = match &self.visit {
            Some(visit) => !visit.is_over(),
            None => self.is_present(),
        };
        (is_there || agent.size() > 0).then(|| Self {
            id: self.id.clone(),
            agent,
            rng: self.rng.clone(),
            nonces: Default::default(),
            registrations: self.registrations.clone(),
            core_registrations: self.core_registrations.clone(),
            bindings: self.bindings.clone(),
            p_id: self.p_id.clone(),
            subscriptions: match self.subscriptions.iter().any(|own| own.conference().is_some()) {
                true => Vec::from_iter(self.subscriptions.iter().map(Subscription::record)).into(),
                false => self.subscriptions.clone(),
            },
            calls: self.calls.clone(),
            left: self.left.clone(),
            messages: self.messages.clone(),
            pre_established: self.pre_established.clone(),
            aliases: self.aliases.clone(),
            alert_group: self.alert_group.clone(),
            visit: self.visit.clone(),
            adhoc_alert: self.adhoc_alert.clone(),
            presence: Default::default(),
            seen: self.seen,
        })
    }

    fn restore(&mut self, cx: &mut Context, mut rng: Rng) {
        let timers = if self.visit.is_some() {
            cx.config.timers_towards_partners()
        } else {
            cx.config.timers
        };
        let Refusal { status, content, .. } = Refusal::congested();
        self.agent.restore(cx.now, timers, rng.fork(), status, &content);
        (self.rng, self.seen) = (rng, Seen::of(cx.config));
        // Only in a cluster does a nonce outlive the process that has made it.
        if cx.config.topology.is_some() {
            self.nonces = UsedNonces::after(cx.now).into();
        }
        self.restore_pre_established(cx);
        self.resume(cx, |_| true);
        self.reconfigure(cx);
    }
}

impl User {
    fn is_present(&self) -> bool {
        !self.registrations.is_empty()
            || !self.core_registrations.is_empty()
            || !self.bindings.is_empty()
    }

    /// Says again what the door and the actors in the `restored` places must know. `None` is this
    /// user's own trunk, and the partner behind it.
    fn resume(&mut self, cx: &mut Context, restored: impl Fn(Option<Slot>) -> bool) {
        let config = cx.config;
        let of_group =
            |id: &GroupId| restored(config.controller_of(id).is_none().then(|| Slot::of_group(id)));
        let of_call = |id: SessionId| restored((!id.is_mapped()).then(|| Slot::of_call(id)));
        self.restore_registrations(cx);
        self.restore_identities(cx);
        let unanswered = self.messages.iter().filter(|(_, pending)| of_group(&pending.group));
        for handle in unanswered.map(|(handle, _)| *handle).collect::<Vec<_>>() {
            self.on_reply(cx, handle, Err(Refusal::congested()));
        }
        let legs =
            self.calls_where(|call| call.session.map_or_else(|| of_group(&call.group), of_call));
        self.resume_calls(cx, legs);
        self.reaffiliate(cx, of_group);
        if restored(Some(Slot::OF_ALIASES)) {
            self.restore_aliases(cx);
        }
        let watched = self.subscriptions.iter().filter_map(Subscription::conference);
        for (session, id) in watched.filter(|(session, _)| of_call(*session)) {
            cx.tell_session(session, SessionInput::Subscribe(self.id.clone(), id));
        }
    }

    pub(super) fn follow_topology(&mut self, cx: &mut Context) {
        let Some(topology) = &cx.config.topology else { return };
        self.agent.rehome(cx.now, |flow| topology.rehome(flow));
        let places = self.bindings.values_mut().map(|binding| &mut binding.place.hop);
        for hop in places.chain(self.registrations.iter_mut().map(|found| &mut found.hop)) {
            if let Hop::Peer(flow) = hop {
                *flow = topology.rehome(*flow).unwrap_or(*flow);
            }
        }
        if let Some(has_moved) = self.seen.catch_up(cx.config) {
            self.resume(cx, |place| place.is_some_and(&has_moved));
        }
    }

    fn resume_calls(&mut self, cx: &mut Context, legs: Vec<Handle>) {
        for handle in legs {
            match self.calls.get(&handle).map(|call| call.state) {
                Some(State::Established) => self.tell_own_session(cx, handle, Upward::Resume),
                Some(State::Calling { .. }) => {
                    self.tell_own_session(cx, handle, Upward::Leave);
                    self.on_refusal(cx, handle, Refusal::congested());
                }
                Some(State::Inviting | State::Yielded) => {
                    self.agent.hang_up(cx.now, handle);
                    self.end(cx, handle, Upward::Refuse(Status::TEMPORARILY_UNAVAILABLE.into()));
                }
                None => {}
            }
        }
    }

    /// A group keeps no record of its affiliations, and learns them from ours. A partner has kept
    /// its own, and is asked only about what had not been settled.
    fn reaffiliate(&mut self, cx: &mut Context, is_restored: impl Fn(&GroupId) -> bool) {
        self.reaffiliate_visitor(cx);
        let entries = || self.bindings.values().flat_map(|binding| binding.groups.iter());
        for group in
            entries().map(|(group, _)| group).filter(|id| is_restored(id)).collect::<BTreeSet<_>>()
        {
            if entries().any(|(id, status)| id == group && *status != Affiliated) {
                self.publish_to_group(cx, group);
            } else if cx.config.controller_of(group).is_none() {
                let clients = self.bindings.keys().filter(|client| self.wants(client, group));
                cx.emit(Effect::Group(
                    group.clone(),
                    GroupInput::Reaffiliate(self.id.clone(), clients.cloned().collect()),
                ));
            }
        }
    }

    pub(super) fn follow_directory(&mut self, cx: &mut Context) {
        if self.visit.is_none() && !cx.config.serves(&self.id) && self.is_present() {
            info!(user = %self.id, "no longer in the directory");
            self.abandon(cx);
        }
        self.log_off_unfounded(cx);
    }
}
