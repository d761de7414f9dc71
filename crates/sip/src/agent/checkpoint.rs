//! An agent that outlives its process.

use mcptt_base::{Rng, Time};

use super::{Agent, Events};
use crate::{Content, Status, Timers};

impl Agent {
    /// A copy without the transactions that are over, which are most of an agent's size.
    pub fn record(&self) -> Self {
        Self {
            transactions: self.transactions.record(|session| self.sessions.get(session).is_some()),
            sessions: self.sessions.clone(),
            subscriptions: self.subscriptions.clone(),
            watches: self.watches.clone(),
            events: Events::default(),
        }
    }

    /// Takes up a record that may be a little behind what the peers have seen. Whatever was deciding
    /// about a re-INVITE is gone, so that is refused with `status`.
    pub fn restore(&mut self, now: Time, timers: Timers, rng: Rng, status: Status, why: &Content) {
        (self.transactions.timers, self.transactions.rng) = (timers, rng);
        for handle in self.subscriptions.keys_where(|_| true) {
            self.subscriptions.update(handle, |subscription| subscription.dialog.skip_ahead());
        }
        for handle in self.watches.keys_where(|_| true) {
            self.watches.update(handle, |watch| watch.dialog.skip_ahead());
        }
        for handle in self.sessions.keys_where(|_| true) {
            self.sessions.update(handle, |session| session.dialog.skip_ahead());
            // A 200 that is held back has been decided, and its call counts on it.
            if !self.sessions.get(handle).is_some_and(|session| session.is_holding()) {
                self.refuse(now, handle, status, why);
            }
        }
    }
}
