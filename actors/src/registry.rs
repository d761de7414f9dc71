//! From an identity to its actor's mailbox.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize};

use actix::Addr;
use dashmap::DashMap;
use foldhash::quality::RandomState;
use mcptt_call::Core;
use tokio::sync::oneshot;

use crate::gauge::Backlog;
use crate::worker::{Departure, Errand, Evict, Input, Look, Reconfigure, Resident, Worker};

/// What can be known of an actor without asking it.
#[derive(Default)]
pub struct Vitals {
    /// The inputs that are waiting. actix's own bound does not hold for an address that is shared.
    pub depth: AtomicUsize,
    /// [`Core::is_listed`], as of its last step.
    pub listed: AtomicBool,
}

pub struct Mailbox<C: Resident> {
    pub address: Addr<Worker<C>>,
    pub vitals: Arc<Vitals>,
    pub backlog: Backlog,
}

impl<C: Resident> Mailbox<C> {
    fn post(&self, input: C::Input) {
        self.vitals.depth.fetch_add(1, SeqCst);
        self.address.do_send(Input(input, self.backlog.add()));
    }
}

/// Inputs are posted under the entry's lock. So once a worker has removed its entry, everything
/// that was sent to it is in its mailbox, and none is lost between the two.
pub struct Registry<C: Resident>(DashMap<<C as Core>::Key, Mailbox<C>, RandomState>);

impl<C: Resident> Default for Registry<C> {
    fn default() -> Self {
        Self(DashMap::default())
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

    pub fn reconfigure(&self, errand: &Errand) {
        self.0.iter().for_each(|mailbox| mailbox.address.do_send(Reconfigure(errand.clone())));
    }

    pub fn reconfigure_one(&self, key: &C::Key) {
        self.0
            .get(key)
            .iter()
            .for_each(|mailbox| mailbox.address.do_send(Reconfigure(Errand::default())));
    }

    pub fn evict(&self, which: impl Fn(&C::Key) -> bool, departure: Departure, errand: &Errand) {
        let leaving = self.0.iter().filter(|mailbox| which(mailbox.key()));
        leaving.for_each(|mailbox| mailbox.address.do_send(Evict(departure, errand.clone())));
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn depth(&self, key: &C::Key) -> usize {
        self.0.get(key).map_or(0, |mailbox| mailbox.vitals.depth.load(SeqCst))
    }

    /// The sender is dropped if there is no such actor, or it finishes first.
    pub fn look<R: Send + 'static>(
        &self,
        key: &C::Key,
        read: impl FnOnce(&C) -> R + Send + 'static,
    ) -> oneshot::Receiver<R> {
        let (seen, view) = oneshot::channel();
        if let Some(mailbox) = self.0.get(key) {
            mailbox.address.do_send(Look(Box::new(|core| _ = seen.send(read(core)))));
        }
        view
    }

    pub fn listed(&self) -> Vec<C::Key> {
        let listed = self.0.iter().filter(|mailbox| mailbox.vitals.listed.load(Relaxed));
        listed.map(|entry| entry.key().clone()).collect()
    }

    pub fn keys(&self) -> Vec<C::Key> {
        self.0.iter().map(|entry| entry.key().clone()).collect()
    }
}
