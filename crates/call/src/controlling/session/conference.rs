//! Subscriptions to the call's conference events (TS 24.379 §10.1.3.4).
//!
//! Telling n subscribers of each of n arrivals would take n² messages. So the more subscribers there
//! are, the longer changes are collected before all are told at once.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use mcptt_base::{Time, Timed};
use serde::{Deserialize, Serialize};

use super::Session;
use super::legs::Legs;
use crate::link::{Conference, Participants, RequestId, ToUser};
use crate::warning::require;
use crate::{Context, McpttId, Reason, Refusal};

/// Up to this many subscribers hear of each change at once.
const FEW: usize = 32;
/// Beyond that, a call causes at most 500 notifications a second.
const PAUSE_PER_SUBSCRIPTION: Duration = Duration::from_millis(2);

/// Bounded by the participants, and by the subscriptions that each user may have.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct Subscribers {
    by_user: BTreeMap<McpttId, BTreeSet<RequestId>>,
    /// `None` if the participants have changed since it was made.
    snapshot: Option<Arc<Participants>>,
    owed: bool,
    paused_until: Option<Time>,
}

impl Subscribers {
    pub fn note_change(&mut self) {
        (self.snapshot, self.owed) = (None, !self.by_user.is_empty());
    }

    pub fn remove(&mut self, user: &McpttId, id: RequestId) {
        if self.by_user.get_mut(user).is_some_and(|ids| ids.remove(&id) && ids.is_empty()) {
            self.by_user.remove(user);
        }
    }

    pub fn has_any_but(&self, other: Option<&McpttId>) -> bool {
        self.by_user.keys().any(|user| Some(user) != other)
    }

    pub fn end_all(&mut self, cx: &mut Context) {
        for (user, ids) in std::mem::take(self).by_user {
            ids.into_iter()
                .for_each(|id| cx.tell_user(&user, ToUser::Conference(id, Conference::Ended)));
        }
    }
}

impl Timed for Subscribers {
    fn deadline(&self) -> Option<Time> {
        self.paused_until.filter(|_| self.owed)
    }
}

impl Session {
    pub(super) fn on_subscribe(&mut self, cx: &mut Context, user: McpttId, id: RequestId) {
        let reply = self.check_subscriber(&user).map_or_else(Conference::Refused, |()| {
            self.subscribers.by_user.entry(user.clone()).or_default().insert(id);
            self.conference_state_for(&user)
        });
        cx.tell_user(&user, ToUser::Conference(id, reply));
    }

    /// §10.1.3.4.1.
    fn check_subscriber(&self, user: &McpttId) -> Result<(), Refusal> {
        require(!self.is_broadcast(), Reason::NoSubscriptionInBroadcast)?;
        require(!self.document.kind.is_private(), Reason::MayNotWatchConference)?;
        let allowed = self.legs.of_user(user).any(|(_, leg)| leg.member.may_watch_conference);
        require(allowed && self.legs.is_present(user), Reason::MayNotWatchConference)
    }

    fn conference_state(&mut self) -> Conference {
        let snapshot = self.subscribers.snapshot.get_or_insert_with(|| {
            let reported = self.functions.values().flat_map(|function| function.users.iter());
            let users = match self.functions.is_empty() {
                true => self.legs.present_users().cloned().collect(),
                false => own_users(&self.legs)
                    .chain(reported)
                    .cloned()
                    .collect::<BTreeSet<_>>()
                    .into_iter()
                    .collect(),
            };
            Participants { group: self.document.id.clone(), users }.into()
        });
        Conference::State(snapshot.clone())
    }

    /// The controlling function is told only of our own, or one who had left would echo for ever.
    fn conference_state_for(&mut self, subscriber: &McpttId) -> Conference {
        if self.superior.as_ref().is_none_or(|superior| superior.temporary != *subscriber) {
            return self.conference_state();
        }
        Conference::State(
            Participants {
                group: self.document.id.clone(),
                users: own_users(&self.legs).cloned().collect(),
            }
            .into(),
        )
    }

    /// Only participants may watch, so a user's subscriptions end with their last leg.
    pub(super) fn on_departure(&mut self, cx: &mut Context, user: &McpttId) {
        if !self.legs.is_present(user) {
            for id in self.subscribers.by_user.remove(user).unwrap_or_default() {
                cx.tell_user(user, ToUser::Conference(id, Conference::Ended));
            }
            self.subscribers.note_change();
        }
    }

    /// §10.1.3.4.2.
    pub(super) fn notify_subscribers(&mut self, cx: &mut Context) {
        if !self.subscribers.owed || self.subscribers.paused_until.is_some_and(|end| end > cx.now) {
            return;
        }
        let all = self
            .subscribers
            .by_user
            .iter()
            .flat_map(|(user, ids)| ids.iter().map(move |id| (user.clone(), *id)));
        let all: Vec<_> = all.collect();
        for (user, id) in &all {
            let state = self.conference_state_for(user);
            cx.tell_user(user, ToUser::Conference(*id, state));
        }
        let told = all.len();
        let pause = PAUSE_PER_SUBSCRIPTION * u32::try_from(told).unwrap_or(u32::MAX);
        self.subscribers.owed = false;
        self.subscribers.paused_until = (told > FEW).then(|| cx.now + pause);
    }
}

/// §6.3.3.4: a function is no participant. In order.
fn own_users(legs: &Legs) -> impl Iterator<Item = &McpttId> {
    legs.present_users().filter(|user| legs.of_user(user).all(|(_, leg)| !leg.member.is_function))
}
