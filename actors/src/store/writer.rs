//! The store's thread: group commits, and what to do while the disk takes nothing.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use mcptt_base::Time;
use mcptt_call::Slot;
use mcptt_call::view::CallRecord;
use prometheus_client::metrics::histogram::Histogram;
use tracing::{error, info};

use super::{
    Backend, Digest, Inbox, Key, MOST_CALLS_WAITING, Shared, checksum, digest, is_in, slot_of,
};
use crate::clock::Clock;
use crate::guard::attempt;

/// How long records that nobody waits for may gather.
const GATHERING: Duration = Duration::from_millis(40);
const RETRY: Duration = Duration::from_secs(1);
const SWEEP_EVERY: Duration = Duration::from_secs(1);
/// In place of a checksum.
pub(super) const UNKNOWN: u64 = 0;

pub struct Upkeep {
    pub clock: Clock,
    /// Of call records.
    pub retention: Duration,
    pub lag: Histogram,
}

pub(super) struct Writer {
    shared: Arc<Shared>,
    backend: Box<dyn Backend>,
    written: Written,
    /// Each with its checksum.
    unwritten: HashMap<Key, Option<(Vec<u8>, u64)>>,
    unfiled: Vec<CallRecord>,
    /// When the oldest of those two came.
    since: Option<Instant>,
    last_try: Instant,
    last_sweep: Instant,
    upkeep: Upkeep,
}

/// The checksums of what the backend has, so that what has not changed is not written.
#[derive(Default)]
pub(super) struct Written(HashMap<Digest, (u64, Option<Slot>)>);

impl Written {
    /// `None` if the backend has no such record.
    pub fn note(&mut self, kind: &str, name: &str, checksum: Option<u64>) {
        match checksum {
            Some(checksum) => self.0.insert(digest(kind, name), (checksum, slot_of(kind, name))),
            None => self.0.remove(&digest(kind, name)),
        };
    }

    fn checksum(&self, (kind, name): &Key) -> Option<u64> {
        self.0.get(&digest(kind, name)).map(|(checksum, _)| *checksum)
    }

    fn forget(&mut self, slots: &[Slot]) {
        self.0.retain(|_, (_, slot)| slot.is_none_or(|slot| !slots.contains(&slot)));
    }
}

impl Writer {
    pub fn new(
        shared: Arc<Shared>,
        backend: Box<dyn Backend>,
        written: Written,
        upkeep: Upkeep,
    ) -> Self {
        let ((unwritten, unfiled, since), now) = (Default::default(), Instant::now());
        Self {
            shared,
            backend,
            written,
            unwritten,
            unfiled,
            since,
            last_try: now,
            last_sweep: now,
            upkeep,
        }
    }

    pub fn run(mut self) {
        loop {
            let Inbox { records, calls, resets, since, waiting, closed } = self.next_batch();
            for (slots, keys) in resets {
                self.unwritten.retain(|(kind, name), _| !is_in(&slots, kind, name));
                self.written.forget(&slots);
                self.unfiled.retain(|call| !slots.contains(&Slot::of_call(call.head.id)));
                keys.iter().for_each(|(kind, name)| self.written.note(kind, name, Some(UNKNOWN)));
            }
            let mut is_whole = true;
            self.since = self.since.or(since);
            self.unfiled.extend(calls);
            self.unfiled.truncate(MOST_CALLS_WAITING);
            for (key, record) in records {
                // A record that cannot be encoded must not take the others with it.
                let Some(bytes) = attempt(|| record.map(|encode| encode())) else {
                    is_whole = false;
                    continue;
                };
                let sum = bytes.as_deref().map(checksum);
                match self.written.checksum(&key) == sum {
                    true => self.unwritten.remove(&key),
                    false => self.unwritten.insert(key, bytes.zip(sum)),
                };
            }
            // A backlog is not offered to a full disk for every request that comes.
            let is_due =
                closed || !self.shared.failing.load(Relaxed) || self.last_try.elapsed() >= RETRY;
            let is_written = self.unwritten.is_empty() && self.unfiled.is_empty();
            let saved = is_written || is_due && self.write(closed || !waiting.is_empty());
            waiting.into_iter().for_each(|waiter| _ = waiter.send(saved && is_whole));
            if let Some(since) = self.since.take_if(|_| saved) {
                self.upkeep.lag.observe(since.elapsed().as_secs_f64());
            }
            if closed {
                return;
            }
            self.sweep();
        }
    }

    fn sweep(&mut self) {
        let Upkeep { clock, retention, .. } = &self.upkeep;
        if self.last_sweep.elapsed() >= SWEEP_EVERY {
            let age = clock.now().since_epoch().saturating_sub(*retention);
            self.backend.sweep(Time::EPOCH + age);
            self.last_sweep = Instant::now();
        }
    }

    fn next_batch(&self) -> Inbox {
        let Shared { wake, .. } = &*self.shared;
        let is_calm = |inbox: &mut Inbox| inbox.waiting.is_empty() && !inbox.closed;
        let waited = wake.wait_timeout_while(self.shared.inbox(), RETRY, |inbox| {
            inbox.since.is_none() && is_calm(inbox)
        });
        let (inbox, _) = waited.unwrap_or_else(PoisonError::into_inner);
        // What came during the last write has gathered for that long already.
        let gathered = inbox.since.map_or(Duration::ZERO, |since| since.elapsed());
        let (mut inbox, _) = wake
            .wait_timeout_while(inbox, GATHERING.saturating_sub(gathered), is_calm)
            .unwrap_or_else(PoisonError::into_inner);
        let closed = inbox.closed;
        let records = HashMap::with_capacity_and_hasher(inbox.records.len(), Default::default());
        std::mem::replace(&mut *inbox, Inbox { closed, records, ..Inbox::default() })
    }

    fn write(&mut self, sync: bool) -> bool {
        self.last_try = Instant::now();
        let mut changes = self
            .unwritten
            .iter()
            .map(|(key, value)| (key, value.as_ref().map(|(bytes, _)| &bytes[..])));
        let outcome = self.backend.write(&mut changes, &self.unfiled, sync);
        self.unfiled.retain(|_| outcome.is_err());
        match (&outcome, self.shared.failing.swap(outcome.is_err(), Relaxed)) {
            (Err(why), false) => error!(
                why,
                "cannot write to the store; calls go on, and what must be saved is refused"
            ),
            (Ok(()), true) => info!("the store can be written to again"),
            _ => {}
        }
        for ((kind, name), value) in &self.unwritten {
            let sum = value.as_ref().map(|(_, sum)| *sum);
            self.written.note(kind, name, if outcome.is_ok() { sum } else { Some(UNKNOWN) });
        }
        if outcome.is_ok() {
            self.unwritten = HashMap::default();
        }
        outcome.is_ok()
    }
}
