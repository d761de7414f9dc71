//! Records as a circular log of compressed batches, each one row.
//!
//! A row for each record would cost a page of disk for each change. Here a write appends, and makes
//! room by taking up the oldest batches and appending again whatever in them is still current.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use lz4_flex::block::{compress_into, decompress_into, get_maximum_output_size};
use rusqlite::Connection;
use tracing::error;

use super::{Digest, Key, Rows, checksum, digest};

/// In bytes before compression, as are all sizes here.
const LONGEST_BATCH: usize = 256 << 10;
/// The log may be this many times as long as its current records, and [`SLACK`] more.
const GROWTH: usize = 3;
const SLACK: usize = 4 << 20;

#[derive(Debug, thiserror::Error)]
pub(super) enum LogError {
    #[error(transparent)]
    Sqlite(#[from] rusqlite::Error),
    #[error("batch {0} of its records has changed")]
    Damaged(i64),
}

/// A record's kind, name and value. Without a value, it is deleted.
type Entry<'a> = (&'a str, &'a str, Option<&'a [u8]>);

/// What the rows hold. It changes only once they have.
#[derive(Default)]
pub(super) struct Log {
    /// Oldest first.
    batches: VecDeque<Batch>,
    /// Where each current record is, and its size.
    homes: HashMap<Digest, (i64, usize)>,
    size: usize,
    current: usize,
    buffers: Buffers,
}

/// Kept from one write to the next, since memory of this size comes fresh from the kernel.
#[derive(Default)]
struct Buffers {
    plain: Vec<u8>,
    packed: Vec<u8>,
    loaded: Vec<u8>,
}

struct Batch {
    id: i64,
    size: usize,
    /// The size of its records that no later batch has replaced.
    current: usize,
}

/// What a transaction has done to the rows.
#[derive(Default)]
pub(super) struct Progress {
    added: Vec<Contents>,
    removed: usize,
}

#[derive(Default)]
struct Contents {
    id: i64,
    size: usize,
    /// The size is `None` for a deletion.
    entries: Vec<(Digest, Option<usize>)>,
}

impl Contents {
    fn note(&mut self, entry @ (kind, name, value): Entry) {
        let size = size_of_entry(entry);
        self.entries.push((digest(kind, name), value.map(|_| size)));
        self.size += size;
    }
}

impl Log {
    /// Gives the current records too.
    pub fn read(connection: &Connection) -> Result<(Self, Rows), LogError> {
        let mut query = connection.prepare("SELECT id FROM batches ORDER BY id")?;
        let (mut log, mut records) = (Self::default(), HashMap::default());
        for id in query.query_map([], |row| row.get(0))? {
            let mut contents = Contents { id: id?, ..Contents::default() };
            for entry @ (kind, name, value) in
                load(connection, contents.id, &mut log.buffers.loaded)?
            {
                contents.note(entry);
                match value {
                    Some(value) => {
                        records.insert(digest(kind, name), (kind.into(), name.into(), value.into()))
                    }
                    None => records.remove(&digest(kind, name)),
                };
            }
            log.add(contents);
        }
        Ok((log, records.into_values().collect()))
    }

    /// Within a transaction. If that is committed, [`Self::advance`] must follow.
    pub fn write(
        &mut self,
        connection: &Connection,
        changes: &mut dyn Iterator<Item = (&Key, Option<&[u8]>)>,
    ) -> Result<Progress, LogError> {
        let Buffers { plain, packed, loaded } = &mut self.buffers;
        let id = self.batches.back().map_or(1, |last| last.id + 1);
        let open = Contents { id, ..Contents::default() };
        plain.clear();
        let mut tail = Tail { connection, sealed: Vec::new(), open, plain, packed };
        for ((kind, name), value) in changes {
            tail.append((kind, name, value))?;
        }
        let changed: HashSet<_> = tail.all().flat_map(|all| &all.entries).map(|e| e.0).collect();
        // Twice what is written, so that the log shrinks even where all of it has to be moved.
        let allowance = 2 * tail.all().map(|contents| contents.size).sum::<usize>();
        let (mut due, mut removed) =
            (self.size.saturating_sub(GROWTH * self.current + SLACK).min(allowance), 0);
        while let Some(oldest) = self.batches.get(removed).filter(|_| due > 0) {
            let entries = match (oldest.current > 0).then(|| load(connection, oldest.id, loaded)) {
                // To keep it would bring nothing back, and stop every write and the next start.
                Some(Err(why @ LogError::Damaged(_))) => {
                    error!(%why, "the store has lost records; each is saved again when it changes");
                    Vec::new()
                }
                loaded => loaded.transpose()?.unwrap_or_default(),
            };
            for entry @ (kind, name, _) in entries {
                let key = digest(kind, name);
                let is_here = self.homes.get(&key).is_some_and(|(id, _)| *id == oldest.id);
                if is_here && !changed.contains(&key) {
                    tail.append(entry)?;
                }
            }
            connection.prepare_cached("DELETE FROM batches WHERE id = ?1")?.execute([oldest.id])?;
            (due, removed) = (due.saturating_sub(oldest.size), removed + 1);
        }
        tail.seal()?;
        Ok(Progress { added: tail.sealed, removed })
    }

    pub fn advance(&mut self, Progress { added, removed }: Progress) {
        added.into_iter().for_each(|contents| self.add(contents));
        for Batch { id, size, current } in self.batches.drain(..removed) {
            (self.size, self.current) = (self.size - size, self.current - current);
            // Only a damaged batch goes with records in it.
            if current > 0 {
                self.homes.retain(|_, (home, _)| *home != id);
            }
        }
    }

    fn add(&mut self, Contents { id, size, entries }: Contents) {
        let current = entries.iter().filter_map(|(_, size)| *size).sum();
        self.batches.push_back(Batch { id, size, current });
        (self.size, self.current) = (self.size + size, self.current + current);
        for (key, size) in entries {
            let replaced = match size {
                Some(size) => self.homes.insert(key, (id, size)),
                None => self.homes.remove(&key),
            };
            if let Some((home, size)) = replaced {
                let place = self.batches.partition_point(|batch| batch.id < home);
                self.batches[place].current -= size;
                self.current -= size;
            }
        }
    }
}

/// The batches that one transaction appends.
struct Tail<'a> {
    connection: &'a Connection,
    sealed: Vec<Contents>,
    open: Contents,
    plain: &'a mut Vec<u8>,
    packed: &'a mut Vec<u8>,
}

impl Tail<'_> {
    fn all(&self) -> impl Iterator<Item = &Contents> {
        self.sealed.iter().chain([&self.open])
    }

    /// Three fields, each after its length in four bytes. No record is empty, so that is a deletion.
    fn append(&mut self, entry @ (kind, name, value): Entry) -> rusqlite::Result<()> {
        if self.plain.len() + size_of_entry(entry) > LONGEST_BATCH {
            self.seal()?;
        }
        for field in [kind.as_bytes(), name.as_bytes(), value.unwrap_or_default()] {
            self.plain.extend((field.len() as u32).to_le_bytes());
            self.plain.extend_from_slice(field);
        }
        self.open.note(entry);
        Ok(())
    }

    fn seal(&mut self) -> rusqlite::Result<()> {
        if self.plain.is_empty() {
            return Ok(());
        }
        let room = get_maximum_output_size(self.plain.len());
        self.packed.resize(room.max(self.packed.len()), 0);
        let length =
            compress_into(self.plain, self.packed).expect("there is room for the worst case");
        let (id, packed) = (self.open.id, &self.packed[..length]);
        let mut insert =
            self.connection.prepare_cached("INSERT INTO batches VALUES (?1, ?2, ?3, ?4)")?;
        insert.execute((id, self.plain.len(), checksum(self.plain).cast_signed(), packed))?;
        self.plain.clear();
        let next = Contents { id: id + 1, ..Contents::default() };
        self.sealed.push(std::mem::replace(&mut self.open, next));
        Ok(())
    }
}

fn size_of_entry((kind, name, value): Entry) -> usize {
    3 * size_of::<u32>() + kind.len() + name.len() + value.map_or(0, <[u8]>::len)
}

fn load<'a>(
    connection: &Connection,
    id: i64,
    plain: &'a mut Vec<u8>,
) -> Result<Vec<Entry<'a>>, LogError> {
    let mut query =
        connection.prepare_cached("SELECT size, checksum, records FROM batches WHERE id = ?1")?;
    let is_whole = query.query_row([id], |row| {
        let (size, sum, packed): (usize, i64, _) =
            (row.get(0)?, row.get(1)?, row.get_ref(2)?.as_blob()?);
        // LZ4 packs no tighter, so a damaged size cannot take all memory.
        plain.resize(size.min(255 * packed.len()), 0);
        Ok(decompress_into(packed, plain).ok() == Some(size)
            && checksum(plain) == sum.cast_unsigned())
    })?;
    entries(plain).filter(|_| is_whole).ok_or(LogError::Damaged(id))
}

fn entries(mut bytes: &[u8]) -> Option<Vec<Entry<'_>>> {
    fn field<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
        let length = u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?);
        bytes.split_off(..length as usize)
    }
    fn entry<'a>(bytes: &mut &'a [u8]) -> Option<Entry<'a>> {
        let (kind, name) =
            (str::from_utf8(field(bytes)?).ok()?, str::from_utf8(field(bytes)?).ok()?);
        Some((kind, name, Some(field(bytes)?).filter(|value| !value.is_empty())))
    }
    std::iter::from_fn(|| (!bytes.is_empty()).then(|| entry(&mut bytes))).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use mcptt_base::Rng;

    use super::super::sqlite::MIGRATIONS;
    use super::*;

    fn empty() -> Connection {
        let connection = Connection::open_in_memory().unwrap();
        MIGRATIONS.iter().for_each(|step| connection.execute_batch(step).unwrap());
        connection
    }

    #[test]
    fn a_batch_is_fields_after_their_lengths() {
        let (connection, [a, b]) = (empty(), ["a", "b"].map(|name| ("user", name.to_owned())));
        let mut changes = [(&a, Some(&b"xy"[..])), (&b, None)].into_iter();
        Log::default().write(&connection, &mut changes).unwrap();
        let expected = b"\x04\0\0\0user\x01\0\0\0a\x02\0\0\0xy\x04\0\0\0user\x01\0\0\0b\0\0\0\0";
        let mut plain = Vec::new();
        assert_eq!(load(&connection, 1, &mut plain).unwrap()[1], ("user", "b", None));
        assert_eq!(plain, expected);
        assert_eq!(entries(&expected[..20]), None);
    }

    #[test]
    fn a_batch_that_is_damaged_in_use_takes_only_its_own_records_with_it() {
        let (connection, mut log) = (empty(), Log::default());
        let mut save = |name: &str, size| {
            let (key, value) = (("user", name.to_owned()), vec![7; size]);
            let progress = log.write(&connection, &mut [(&key, Some(&value[..]))].into_iter());
            log.advance(progress.unwrap());
        };
        ["lost", "kept"].into_iter().for_each(|name| save(name, 10));
        connection.execute_batch("UPDATE batches SET checksum = 0 WHERE id = 1").unwrap();
        assert!(matches!(Log::read(&connection), Err(LogError::Damaged(1))));
        (0..20).for_each(|_| save("busy", SLACK / 8));
        let (again, rows) = Log::read(&connection).unwrap();
        let mut names = Vec::from_iter(rows.into_iter().map(|(_, name, _)| name));
        names.sort();
        assert_eq!(names, ["busy", "kept"]);
        assert_eq!((log.homes.len(), log.current), (2, again.current));
    }

    /// A few records change all the time, many seldom, and some transactions fail.
    #[test]
    fn the_log_stays_short_and_loses_nothing_through_many_turns() {
        let (mut connection, mut rng) = (empty(), Rng::new([1, 2]));
        let (mut log, mut expected, mut written) = (Log::default(), BTreeMap::new(), 0);
        for round in 0..700u32 {
            let mut changes = BTreeMap::new();
            for _ in 0..8 {
                let among = if round < 30 || round % 50 == 0 { 200 } else { 10 };
                let value = round.to_le_bytes().repeat(1 + rng.next_u32() as usize % 4000);
                let key = ("user", (rng.next_u32() % among).to_string());
                changes.insert(key, Some(value).filter(|_| !rng.next_u32().is_multiple_of(5)));
            }
            let transaction = connection.transaction().unwrap();
            let mut listed = changes.iter().map(|(key, value)| (key, value.as_deref()));
            let progress = log.write(&transaction, &mut listed).unwrap();
            if round % 7 == 0 {
                continue;
            }
            transaction.commit().unwrap();
            log.advance(progress);
            for ((_, name), value) in changes {
                written += value.as_ref().map_or(0, Vec::len);
                match value {
                    Some(value) => expected.insert(name, value),
                    None => expected.remove(&name),
                };
            }
            assert!(log.size < 2 * GROWTH * log.current + SLACK + LONGEST_BATCH);
            if round % 100 == 99 {
                let (again, rows) = Log::read(&connection).unwrap();
                assert_eq!((again.size, again.current), (log.size, log.current));
                let found = BTreeMap::from_iter(rows.into_iter().map(|(_, name, v)| (name, v)));
                assert!(found == expected, "the records differ in round {round}");
                log = again;
            }
        }
        assert!(written > 3 * log.size, "the log has not turned");
    }
}
