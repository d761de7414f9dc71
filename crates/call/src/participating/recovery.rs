//! A user across a restart of the process, and across a change of the directory.

use std::collections::BTreeSet;

use mcptt_base::Rng;
use mcptt_sip::Status;
use mcptt_sip::digest::UsedNonces;
use tracing::info;

use super::User;
use super::call::State;
use super::subscription::Subscription;
use crate::body::AffiliationStatus::Affiliated;
use crate::link::Upward;
use crate::{Context, Core, Durable, Effect, GroupInput, Refusal, SessionInput};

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
            // No nonce outlives the process that has made it.
            nonces: UsedNonces::default(),
            registrations: self.registrations.clone(),
            core_registrations: self.core_registrations.clone(),
            bindings: self.bindings.clone(),
            p_id: self.p_id.clone(),
            subscriptions: self.subscriptions.iter().map(Subscription::record).collect(),
            calls: self.calls.clone(),
            left: self.left.clone(),
            messages: self.messages.clone(),
            pre_established: self.pre_established.clone(),
            aliases: self.aliases.clone(),
            alert_group: self.alert_group.clone(),
            visit: self.visit.clone(),
            adhoc_alert: self.adhoc_alert.clone(),
            presence: Default::default(),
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
        self.rng = rng;
        self.restore_registrations(cx);
        self.restore_identities(cx);
        self.restore_pre_established(cx);
        for handle in self.messages.keys().copied().collect::<Vec<_>>() {
            self.on_reply(cx, handle, Err(Refusal::congested()));
        }
        self.restore_calls(cx);
        self.reaffiliate(cx);
        self.restore_aliases(cx);
        for (session, id) in self.subscriptions.iter().filter_map(Subscription::conference) {
            cx.tell_session(session, SessionInput::Subscribe(self.id.clone(), id));
        }
        self.reconfigure(cx);
    }
}

impl User {
    fn is_present(&self) -> bool {
        !self.registrations.is_empty()
            || !self.core_registrations.is_empty()
            || !self.bindings.is_empty()
    }

    fn restore_calls(&mut self, cx: &mut Context) {
        for handle in self.calls_where(|_| true) {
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
    fn reaffiliate(&mut self, cx: &mut Context) {
        self.reaffiliate_visitor(cx);
        let entries = || self.bindings.values().flat_map(|binding| &binding.groups);
        for group in entries().map(|(group, _)| group).collect::<BTreeSet<_>>() {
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
