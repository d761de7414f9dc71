//! Stands in for the store, and for the workers' saving: at once for a commit, and otherwise a
//! little after a change. So the records that a kill leaves are of different ages.

use std::collections::BTreeMap;
use std::time::Duration;

use mcptt_base::Time;
use mcptt_call::{Durable, Group, Session, Trunk, User};

use super::server::Server;
use super::shelf::Hosted;

/// From a core's first change until its record is taken.
const SETTLING: Duration = Duration::from_millis(30);
/// From the first record of a batch until the batch is written.
const GATHERING: Duration = Duration::from_millis(20);

/// A core's kind and name.
type Key = (&'static str, String);

#[derive(Default)]
pub struct Store {
    written: BTreeMap<Key, Vec<u8>>,
    /// `None` deletes.
    batch: BTreeMap<Key, Option<Vec<u8>>>,
    batch_due: Option<Time>,
}

pub fn record_of<C: Durable>(core: &C) -> Option<Vec<u8>> {
    Some(rmp_serde::to_vec(&core.record()?).expect("a record is plain data"))
}

impl Store {
    pub fn save<C: Hosted>(&mut self, now: Time, core: &C, keep: bool) {
        let Some(record) = C::RECORD else { return };
        self.write_if_due(now);
        self.batch.insert((C::KIND, core.name().to_string()), keep.then(|| record(core)).flatten());
        self.batch_due.get_or_insert(now + GATHERING);
    }

    pub fn write(&mut self) {
        self.batch_due = None;
        for (key, record) in std::mem::take(&mut self.batch) {
            match record {
                Some(bytes) => self.written.insert(key, bytes),
                None => self.written.remove(&key),
            };
        }
    }

    fn write_if_due(&mut self, now: Time) {
        if self.batch_due.is_some_and(|due| due <= now) {
            self.write();
        }
    }

    pub fn lose_batch(&mut self) {
        (self.batch, self.batch_due) = Default::default();
    }

    pub fn read<C: Durable>(&self) -> Vec<C> {
        let own = self.written.iter().filter(|((kind, _), _)| *kind == C::KIND);
        own.map(|(_, bytes)| rmp_serde::from_slice(bytes).expect("a record can be read")).collect()
    }
}

impl Server {
    /// After a step that has changed `core`.
    pub(super) fn note_change<C: Hosted>(&mut self, core: &C, commits: bool) {
        let (now, Some(store), Some(_)) = (self.now, &mut self.store, C::RECORD) else { return };
        if commits || core.is_finished() {
            store.save(now, core, !core.is_finished());
        }
        match commits {
            true => store.write(),
            false => _ = C::shelf(self).unsaved.entry(core.key()).or_insert(now + SETTLING),
        }
    }

    /// Nothing changes between two instants, so the saving in between can wait until the second.
    pub(super) fn set_clock(&mut self, now: Time) {
        self.now = now;
        let Some(mut store) = self.store.take() else { return };
        while let Some(due) = self.next_save().filter(|due| *due <= now) {
            self.save_due::<User>(&mut store, due);
            self.save_due::<Trunk>(&mut store, due);
            self.save_due::<Group>(&mut store, due);
            self.save_due::<Session>(&mut store, due);
        }
        store.write_if_due(now);
        self.store = Some(store);
    }

    fn next_save(&self) -> Option<Time> {
        (self.users.unsaved.values().chain(self.trunks.unsaved.values()))
            .chain(self.groups.unsaved.values().chain(self.sessions.unsaved.values()))
            .min()
            .copied()
    }

    fn save_due<C: Hosted>(&mut self, store: &mut Store, now: Time) {
        let shelf = C::shelf(self);
        let due: Vec<_> = shelf.unsaved.extract_if(.., |_, due| *due <= now).collect();
        due.iter()
            .filter_map(|(key, _)| shelf.get(key))
            .for_each(|core| store.save(now, core, true));
    }
}
