//! The store's thread: group commits, and what to do while the disk takes nothing.

use std::collections::HashMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

use tracing::{error, info};

use super::{Backend, Inbox, Key, Shared, checksum};
use crate::guard::attempt;

/// How long records that nobody waits for may gather.
const GATHERING: Duration = Duration::from_millis(20);
const RETRY: Duration = Duration::from_secs(1);

pub(super) struct Writer {
    shared: Arc<Shared>,
    backend: Box<dyn Backend>,
    /// The checksums of what the backend has, so that what has not changed is not written.
    written: HashMap<(String, String), u64>,
    unwritten: HashMap<Key, Option<Vec<u8>>>,
    last_try: Instant,
}

fn owned((kind, name): &Key) -> (String, String) {
    ((*kind).into(), name.clone())
}

impl Writer {
    pub fn new(
        shared: Arc<Shared>,
        backend: Box<dyn Backend>,
        written: HashMap<(String, String), u64>,
    ) -> Self {
        Self { shared, backend, written, unwritten: HashMap::new(), last_try: Instant::now() }
    }

    pub fn run(mut self) {
        loop {
            let Inbox { records, waiting, closed } = self.next_batch();
            for (key, record) in records {
                // A record that cannot be encoded must not take the others with it.
                let Some(bytes) = attempt(|| record.map(|encode| encode())) else { continue };
                match self.written.get(&owned(&key)).copied() == bytes.as_deref().map(checksum) {
                    true => self.unwritten.remove(&key),
                    false => self.unwritten.insert(key, bytes),
                };
            }
            // A backlog is not offered to a full disk for every request that comes.
            let is_due =
                closed || !self.shared.failing.load(Relaxed) || self.last_try.elapsed() >= RETRY;
            let saved =
                self.unwritten.is_empty() || is_due && self.write(closed || !waiting.is_empty());
            waiting.into_iter().for_each(|waiter| _ = waiter.send(saved));
            if closed {
                return;
            }
        }
    }

    fn next_batch(&self) -> Inbox {
        let Shared { wake, .. } = &*self.shared;
        let idle = if self.unwritten.is_empty() { Duration::from_secs(3600) } else { RETRY };
        let is_calm = |inbox: &mut Inbox| inbox.waiting.is_empty() && !inbox.closed;
        let waited = wake.wait_timeout_while(self.shared.inbox(), idle, |inbox| {
            inbox.records.is_empty() && is_calm(inbox)
        });
        let (inbox, _) = waited.unwrap_or_else(PoisonError::into_inner);
        let (mut inbox, _) = wake
            .wait_timeout_while(inbox, GATHERING, is_calm)
            .unwrap_or_else(PoisonError::into_inner);
        let closed = inbox.closed;
        std::mem::replace(&mut *inbox, Inbox { closed, ..Inbox::default() })
    }

    fn write(&mut self, sync: bool) -> bool {
        self.last_try = Instant::now();
        let mut changes = self.unwritten.iter().map(|(key, bytes)| (key, bytes.as_deref()));
        let outcome = self.backend.write(&mut changes, sync);
        match (&outcome, self.shared.failing.swap(outcome.is_err(), Relaxed)) {
            (Err(why), false) => error!(
                why,
                "cannot write to the store; calls go on, and what must be saved is refused"
            ),
            (Ok(()), true) => info!("the store can be written to again"),
            _ => {}
        }
        for (key, bytes) in self.unwritten.extract_if(|_, _| outcome.is_ok()) {
            match bytes {
                Some(bytes) => self.written.insert(owned(&key), checksum(&bytes)),
                None => self.written.remove(&owned(&key)),
            };
        }
        outcome.is_ok()
    }
}
