//! From an identity to its actor's mailbox.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use actix::Addr;
use dashmap::DashMap;
use mcptt_call::Core;

use crate::worker::{Input, Reconfigure, Resident, Worker};

/// How many inputs are waiting. actix's own bound does not hold for an address that is shared.
#[derive(Default, Clone)]
pub struct Depth(Arc<AtomicUsize>);

impl Depth {
    pub fn get(&self) -> usize {
        self.0.load(SeqCst)
    }

    pub fn taken(&self) {
        self.0.fetch_sub(1, SeqCst);
    }
}

/// Counts one input as the server's queued work, until it has been dealt with or dropped.
pub struct Queued(Depth);

impl Drop for Queued {
    fn drop(&mut self) {
        self.0.taken();
    }
}

pub struct Mailbox<C: Resident> {
    /// Of all mailboxes.
    pub total: Depth,
    pub address: Addr<Worker<C>>,
    pub depth: Depth,
}

impl<C: Resident> Mailbox<C> {
    fn post(&self, input: C::Input) {
        self.depth.0.fetch_add(1, SeqCst);
        self.total.0.fetch_add(1, SeqCst);
        self.address.do_send(Input(input, Queued(self.total.clone())));
    }
}

/// Inputs are posted under the entry's lock. So once a worker has removed its entry, everything
/// that was sent to it is in its mailbox, and none is lost between the two.
pub struct Registry<C: Resident>(DashMap<<C as Core>::Key, Mailbox<C>>);

impl<C: Resident> Default for Registry<C> {
    fn default() -> Self {
        Self(DashMap::new())
    }
}

impl<C: Resident> Registry<C> {
    pub fn insert(&self, key: C::Key, mailbox: Mailbox<C>) {
        self.0.insert(key, mailbox);
    }

    pub fn remove(&self, key: &C::Key) {
        self.0.remove(key);
    }

    /// Gives the input back if there is no such actor.
    pub fn send(&self, key: &C::Key, input: C::Input) -> Option<C::Input> {
        let Some(mailbox) = self.0.get(key) else { return Some(input) };
        mailbox.post(input);
        None
    }

    /// Gives the input back if there is no such actor and `start` makes none.
    pub fn send_or_start(
        &self,
        key: &C::Key,
        input: C::Input,
        start: impl FnOnce(&C::Input) -> Option<Mailbox<C>>,
    ) -> Option<C::Input> {
        let input = self.send(key, input)?;
        let Ok(mailbox) = self.0.entry(key.clone()).or_try_insert_with(|| start(&input).ok_or(()))
        else {
            return Some(input);
        };
        mailbox.post(input);
        None
    }

    pub fn reconfigure(&self) {
        self.0.iter().for_each(|mailbox| mailbox.address.do_send(Reconfigure));
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn depth(&self, key: &C::Key) -> usize {
        self.0.get(key).map_or(0, |mailbox| mailbox.depth.get())
    }

    pub fn keys(&self) -> Vec<C::Key> {
        self.0.iter().map(|entry| entry.key().clone()).collect()
    }
}
