//! Where cores' records outlive the process.
//!
//! Actors hand records over and go on. One thread writes all that have gathered in one transaction,
//! so many commits share one sync.

mod archive;
pub mod jetstream;
mod log;
mod sqlite;
mod writer;

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Instant;

use foldhash::HashMap;
use mcptt_base::Time;
use mcptt_call::view::CallRecord;
use mcptt_call::{Durable, Slot};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::oneshot;

use self::jetstream::JetStream;
use self::sqlite::Sqlite;
pub use self::writer::Upkeep;
use self::writer::{Writer, Written};
use crate::cluster::Applicant;
use crate::gauge::Gauge;
use crate::guard::attempt;
use crate::supervisor::Permanent;
use crate::{Page, Row};

/// Call records that may wait for a disk that takes nothing.
const MOST_CALLS_WAITING: usize = 50_000;
/// The weight up to which a core's record costs about as much as a step.
pub const LIGHT: usize = 32;

/// A kind of core, and its name.
type Key = (&'static str, String);
/// Stands for a [`Key`] in the tables that have every record.
type Digest = [u64; 2];
/// Each with its kind and its name.
pub type Rows = Vec<(String, String, Vec<u8>)>;
pub type Keys = Vec<(String, String)>;
/// Reads call records, and blocks.
type Archive = Box<dyn Fn(&Page) -> Result<Vec<Row>, String> + Send + Sync>;
/// Encodes a record, when the writer gets to it.
pub type Record = Box<dyn FnOnce() -> Vec<u8> + Send>;

/// Why a store cannot be used. It has not been written to.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    #[error("{0} is in use by another mcptt")]
    InUse(PathBuf),
    #[error("{path} has format {found}, and this mcptt reads only up to {known}")]
    Newer { path: PathBuf, found: u32, known: u32 },
    #[error("{path} is damaged ({why})")]
    Damaged { path: PathBuf, why: String },
    #[error("cannot open {path}: {why}")]
    Unusable { path: PathBuf, why: String },
}

impl StoreError {
    pub fn remedy(&self) -> &'static str {
        match self {
            Self::InUse(_) => "stop the other one, or give this one a folder of its own",
            Self::Newer { .. } => "run a newer mcptt",
            Self::Damaged { .. } => {
                "restore the folder from a backup, or move it away to start empty"
            }
            Self::Unusable { .. } => {
                "name a folder that this user can write to, on a disk with room"
            }
        }
    }
}

/// What holds the records.
trait Backend: Send {
    /// `None` deletes. After a failure, any of the changes may have been made.
    /// With `sync`, the changes are to survive a loss of power too.
    fn write(
        &mut self,
        changes: &mut dyn Iterator<Item = (&Key, Option<&[u8]>)>,
        calls: &[CallRecord],
        sync: bool,
    ) -> Result<(), String>;

    /// Called every second. Calls that ended `before` are not to be kept.
    fn sweep(&mut self, before: Time);
}

/// The records that a start has found.
pub struct Found {
    path: PathBuf,
    rows: Rows,
}

impl Found {
    pub fn in_cluster(rows: Rows) -> Self {
        Self { path: "the bucket of records".into(), rows }
    }

    pub fn keys(&self) -> Keys {
        self.rows.iter().map(|(kind, name, _)| (kind.clone(), name.clone())).collect()
    }

    pub fn take_all(&mut self) -> Rows {
        std::mem::take(&mut self.rows)
    }

    pub fn take<C: DeserializeOwned>(&mut self, wanted: &str) -> Result<Vec<C>, StoreError> {
        let damaged = |name, error| StoreError::Damaged {
            path: self.path.clone(),
            why: format!("{wanted} {name}: {error}"),
        };
        let rows = self.rows.extract_if(.., |(kind, ..)| kind == wanted);
        rows.map(|(_, name, bytes)| {
            rmp_serde::from_slice(&bytes).map_err(|error| damaged(name, error))
        })
        .collect()
    }
}

/// A store that has been read, and not yet written to.
pub struct Opened {
    backend: Sqlite,
    pub found: Found,
    written: Written,
}

impl Opened {
    pub fn at(folder: &Path) -> Result<Self, StoreError> {
        let (backend, rows) = Sqlite::open(folder)?;
        let mut written = Written::default();
        rows.iter().for_each(|(kind, name, bytes)| written.note(kind, name, Some(checksum(bytes))));
        Ok(Self { found: Found { path: backend.path().into(), rows }, backend, written })
    }

    /// Once its records have proved readable.
    pub fn start(mut self, upkeep: Upkeep, life: Permanent) -> Result<Store, StoreError> {
        self.backend.prepare()?;
        let path = self.found.path;
        let archive =
            Box::new(move |page: &Page| archive::read(&path, page).map_err(|e| e.to_string()));
        Ok(Store::start(Box::new(self.backend), self.written, archive, upkeep, life))
    }

    /// The call record with the next key, and that key.
    pub fn call_after(&self, key: &str) -> Result<Option<(String, String)>, StoreError> {
        self.backend.call_after(key)
    }
}

/// `None` for what belongs to no one node of a cluster.
fn slot_of(kind: &str, name: &str) -> Option<Slot> {
    (kind != crate::provisions::KIND).then(|| Slot::of_name(name))
}

fn is_in(slots: &[Slot], kind: &str, name: &str) -> bool {
    slot_of(kind, name).is_some_and(|slot| slots.contains(&slot))
}

fn digest(kind: &str, name: &str) -> Digest {
    let hash = xxhash_rust::xxh3::xxh3_128_with_seed(name.as_bytes(), checksum(kind.as_bytes()));
    [(hash >> 64) as u64, hash as u64]
}

fn checksum(bytes: &[u8]) -> u64 {
    xxhash_rust::xxh3::xxh3_64(bytes)
}

pub struct Store {
    archive: Archive,
    shared: Arc<Shared>,
    thread: Mutex<Option<JoinHandle<()>>>,
}

#[derive(Default)]
struct Shared {
    inbox: Mutex<Inbox>,
    wake: Condvar,
    failing: AtomicBool,
}

/// Bounded by the actors, since a newer record takes the place of an older.
#[derive(Default)]
struct Inbox {
    records: HashMap<Key, Option<Record>>,
    calls: Vec<CallRecord>,
    /// Slots that have come or gone, and the records that they have.
    resets: Vec<(Vec<Slot>, Keys)>,
    /// When the first of these came.
    since: Option<Instant>,
    waiting: Vec<oneshot::Sender<bool>>,
    closed: bool,
}

impl Shared {
    fn inbox(&self) -> MutexGuard<'_, Inbox> {
        self.inbox.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

thread_local! {
    /// A record's size is known only once it has been written.
    static DRAFT: RefCell<Vec<u8>> = RefCell::default();
}

/// Fields go by position, since their names would be most of a record. A later release can add one
/// at the end, with a default.
pub fn encoded(value: impl Serialize + Send + 'static) -> Record {
    Box::new(move || {
        DRAFT.with_borrow_mut(|draft| {
            draft.clear();
            rmp_serde::encode::write(draft, &value).expect("a record is plain data");
            draft.clone()
        })
    })
}

/// A light core is encoded at once, while it is in the cache.
pub fn record_of<C: Durable>(core: &C) -> Option<Record> {
    let encode = encoded(core.record()?);
    if core.weight() > LIGHT {
        return Some(encode);
    }
    // One that cannot be encoded fails the same way for either weight: on the store's thread.
    match attempt(encode) {
        Some(bytes) => Some(Box::new(|| bytes)),
        None => core.record().map(encoded),
    }
}

impl Store {
    fn start(
        backend: Box<dyn Backend>,
        written: Written,
        archive: Archive,
        upkeep: Upkeep,
        life: Permanent,
    ) -> Self {
        let shared = Arc::new(Shared::default());
        let writer = Writer::new(shared.clone(), backend, written, upkeep);
        // If the thread cannot be had, `life` is dropped, and the root hears.
        let thread = std::thread::Builder::new().name("store".into()).spawn(|| {
            writer.run();
            drop(life);
        });
        Self { archive, shared, thread: Mutex::new(thread.ok()) }
    }

    pub fn in_cluster(
        applicant: &Applicant,
        gauge: Arc<Gauge>,
        upkeep: Upkeep,
        life: Permanent,
    ) -> Self {
        let (Applicant { cluster, runtime, .. }, clock) = (applicant, upkeep.clock);
        let backend =
            JetStream::new(cluster.clone(), runtime.clone(), move || gauge.is_sure(clock.now()));
        let (nats, runtime) = (cluster.nats.clone(), runtime.clone());
        let archive = move |page: &Page| {
            runtime.block_on(jetstream::calls(&nats, page)).map_err(|e| e.to_string())
        };
        Self::start(Box::new(backend), Written::default(), Box::new(archive), upkeep, life)
    }

    /// Forgets what has been handed over for these slots. The backend has `keys` in them.
    pub fn reset(&self, slots: &[Slot], keys: Keys) {
        self.hand_over(|inbox| {
            inbox.records.retain(|(kind, name), _| !is_in(slots, kind, name));
            inbox.calls.retain(|call| !slots.contains(&Slot::of_call(call.head.id)));
            inbox.resets.push((slots.into(), keys));
        });
    }

    /// `None` deletes.
    pub fn save(&self, key: Key, record: Option<Record>) {
        self.hand_over(|inbox| inbox.records.insert(key, record));
    }

    /// False if there is no room for it.
    pub fn file(&self, call: CallRecord) -> bool {
        self.hand_over(|inbox| {
            let has_room = inbox.calls.len() < MOST_CALLS_WAITING;
            inbox.calls.extend(has_room.then_some(call));
            has_room
        })
    }

    fn hand_over<R>(&self, put: impl FnOnce(&mut Inbox) -> R) -> R {
        let mut inbox = self.shared.inbox();
        let (is_first, outcome) = (inbox.since.is_none(), put(&mut inbox));
        inbox.since.get_or_insert_with(Instant::now);
        drop(inbox);
        if is_first {
            self.shared.wake.notify_one();
        }
        outcome
    }

    /// Blocks.
    pub fn calls(&self, page: &Page) -> Result<Vec<Row>, String> {
        (self.archive)(page)
    }

    /// Saves at once, and says whether that has succeeded.
    pub fn commit(&self, key: Key, record: Option<Record>) -> oneshot::Receiver<bool> {
        self.wait_for(Some((key, record)))
    }

    /// Says whether all that has been handed over has been saved.
    pub fn flush(&self) -> oneshot::Receiver<bool> {
        self.wait_for(None)
    }

    fn wait_for(&self, record: Option<(Key, Option<Record>)>) -> oneshot::Receiver<bool> {
        let (done, outcome) = oneshot::channel();
        let mut inbox = self.shared.inbox();
        inbox.records.extend(record);
        inbox.since.get_or_insert_with(Instant::now);
        // Only a writer that hangs leaves any behind.
        if inbox.waiting.first().is_some_and(oneshot::Sender::is_closed) {
            inbox.waiting.retain(|waiter| !waiter.is_closed());
        }
        inbox.waiting.push(done);
        drop(inbox);
        self.shared.wake.notify_one();
        outcome
    }

    /// Whether the last write has failed.
    pub fn is_failing(&self) -> bool {
        self.shared.failing.load(Relaxed)
    }

    /// Writes what is left, and lets go of the folder.
    pub fn close(&self) {
        self.shared.inbox().closed = true;
        self.shared.wake.notify_one();
        let thread = self.thread.lock().unwrap_or_else(PoisonError::into_inner).take();
        thread.into_iter().for_each(|thread| _ = thread.join());
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.close();
    }
}
