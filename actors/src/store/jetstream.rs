//! A cluster's store: one key of a JetStream bucket for each record, and a stream of call records.
//!
//! Each value carries the fence of the lease that it was written under, and is replaced only by
//! compare-and-set. So a node that has lost a slot cannot overwrite what the new holder has saved,
//! even with a write that was under way when it froze.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use async_nats::jetstream::kv::UpdateErrorKind;
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::stream::RawMessageErrorKind;
use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use mcptt_base::{Time, keyed_hash};
use mcptt_call::Slot;
use mcptt_call::view::CallRecord;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::runtime::Handle;
use tracing::error;

use super::writer::UNKNOWN;
use super::{Backend, Key, Rows, archive, checksum, slot_of};
use crate::cluster::Cluster;
use crate::cluster::nats::{ClusterError, Nats, decode, encode, failed};
use crate::{Page, Row};

const FORMAT: u32 = 1;
/// What [`Stored`] adds to a name and a value, at most.
const STORED_BYTES: usize = 128;
const IN_FLIGHT: usize = 128;
/// A deletion is a value too, for as long as a write from a former holder might be on its way.
const TOMBSTONES_LAST: Duration = Duration::from_secs(60);
/// The most call records that one search reads.
const MOST_SEARCHED: usize = 100_000;

#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    fence: u64,
    kind: String,
    name: String,
    value: Option<Bytes>,
}

/// `None` is the directory's, which any node writes.
fn folder(slot: Option<Slot>) -> String {
    slot.map_or("directory".into(), |slot| slot.index().to_string())
}

/// A key can hold few of the signs of a URI.
fn key_of(kind: &str, name: &str) -> String {
    let [high, low] = [1, 2].map(|half| keyed_hash([half, 0], name.as_bytes()));
    format!("{}.{kind}.{high:016x}{low:016x}", folder(slot_of(kind, name)))
}

/// Gives the new revision. `revision` is a guess at the present one.
async fn put(nats: &Nats, stored: &Stored, mut revision: u64) -> Result<u64, ClusterError> {
    let (key, bytes) = (key_of(&stored.kind, &stored.name), encode(stored).unwrap_or_default());
    if !nats.has_room_for(bytes.len()) {
        return Err(ClusterError::TooLarge(format!("{} {}", stored.kind, stored.name)));
    }
    loop {
        match nats.records.update(&key, bytes.clone(), revision).await {
            Err(error) if error.kind() == UpdateErrorKind::WrongLastRevision => {}
            outcome => return outcome.map_err(failed),
        }
        let present = nats.records.entry(&key).await.map_err(failed)?;
        if present
            .iter()
            .any(|entry| decode(&entry.value).is_ok_and(|its: Stored| its.fence > stored.fence))
        {
            return Err(failed("another node has taken over"));
        }
        revision = present.map_or(0, |entry| entry.revision);
    }
}

/// What can never be written must not hold up all the rest.
fn or_skip<T>(outcome: Result<T, ClusterError>, instead: T) -> Result<T, ClusterError> {
    match outcome {
        Err(error @ ClusterError::TooLarge(_)) => {
            error!(%error, remedy = error.remedy(), "not saved");
            Ok(instead)
        }
        outcome => outcome,
    }
}

/// Whether the directory can take a record of this name and size.
pub fn has_room_for(nats: &Nats, name: &str, bytes: usize) -> bool {
    nats.has_room_for(bytes + name.len() + STORED_BYTES)
}

async fn erase(nats: &Nats, revision: u64) {
    let subject = format!("STREAM.MSG.DELETE.{}", nats.records.stream_name);
    _ = nats
        .jetstream
        .request::<_, _, Value>(subject, &json!({ "seq": revision, "no_erase": true }))
        .await;
}

/// All of one slot, or of the directory.
pub async fn read(nats: &Nats, slot: Option<Slot>) -> Result<Rows, ClusterError> {
    let (subjects, mut next, mut rows) =
        (format!("{}{}.>", nats.records.prefix, folder(slot)), 1, Rows::new());
    loop {
        let message =
            match nats.records.stream.get_first_raw_message_by_subject(&subjects, next).await {
                Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => {
                    return Ok(rows);
                }
                found => found.map_err(failed)?,
            };
        match decode(&message.payload)? {
            Stored { format: format @ 2.., .. } => {
                return Err(ClusterError::Unreadable(format!("it has format {format}")));
            }
            Stored { kind, name, value: Some(value), .. } => rows.push((kind, name, value.into())),
            // Whoever wrote it may never get to it.
            Stored { .. } => {
                let nats = nats.clone();
                tokio::spawn(async move {
                    tokio::time::sleep(TOMBSTONES_LAST).await;
                    erase(&nats, message.sequence).await;
                });
            }
        }
        next = message.sequence + 1;
    }
}

pub async fn import(nats: &Nats, kind: &str, name: &str, bytes: &[u8]) -> Result<(), ClusterError> {
    let value = Some(Bytes::copy_from_slice(bytes));
    put(nats, &Stored { format: FORMAT, fence: 0, kind: kind.into(), name: name.into(), value }, 0)
        .await
        .map(drop)
}

/// JetStream drops a repeat of the same `key`.
pub async fn file(nats: &Nats, key: &str, json: String) -> Result<(), ClusterError> {
    if !nats.has_room_for(json.len()) {
        return Err(ClusterError::TooLarge(format!("call record {key}")));
    }
    let message = PublishMessage::build().message_id(key).payload(json.into());
    let sent = nats.jetstream.send_publish(format!("{}.calls", nats.prefix), message).await;
    sent.map_err(failed)?.await.map(drop).map_err(failed)
}

/// Newest first. A key ends with its place in the stream, where the next page begins.
pub async fn calls(nats: &Nats, page: &Page) -> Result<Vec<Row>, ClusterError> {
    let (state, after) =
        (nats.calls.get_info().await.map_err(failed)?.state, page.after.as_deref());
    let place: Option<u64> = after.and_then(|key| key.split(' ').nth(2)?.parse().ok());
    let places = (state.first_sequence.max(1)..place.unwrap_or(state.last_sequence + 1)).rev();
    let (needle, until) = (&page.needle(), after.filter(|_| place.is_none()));
    let read = async |place| {
        let json = match nats.calls.get_raw_message(place).await {
            Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => return Ok(None),
            found => found.map_err(failed)?.payload,
        };
        let value: Value = serde_json::from_slice(&json).unwrap_or_default();
        let [ended, id] = ["ended", "id"].map(|field| value[field].as_str().unwrap_or_default());
        let key = format!("{ended} {id} {place}");
        let is_found = String::from_utf8_lossy(&json).to_lowercase().contains(needle);
        Ok((is_found && until.is_none_or(|until| *key < *until)).then_some(Row { key, value }))
    };
    let found = stream::iter(places.take(MOST_SEARCHED))
        .map(read)
        .buffered(IN_FLIGHT.min(page.limit.max(16)));
    found.try_filter_map(async |row| Ok(row)).take(page.limit).try_collect().await
}

pub struct JetStream {
    cluster: Arc<Cluster>,
    runtime: Handle,
    is_sure: Box<dyn Fn() -> bool + Send>,
    /// Each record's revision, fence and checksum, so that a batch that fails half-way is not begun afresh.
    known: HashMap<Key, (u64, u64, u64)>,
    /// As of the last sweep.
    fences: [u64; Slot::COUNT],
    tombstones: VecDeque<(Instant, u64)>,
}

impl JetStream {
    pub fn new(
        cluster: Arc<Cluster>,
        runtime: Handle,
        is_sure: impl Fn() -> bool + Send + 'static,
    ) -> Self {
        let (known, tombstones) = Default::default();
        Self {
            cluster,
            runtime,
            is_sure: Box::new(is_sure),
            known,
            fences: [0; Slot::COUNT],
            tombstones,
        }
    }
}

impl Backend for JetStream {
    fn write(
        &mut self,
        changes: &mut dyn Iterator<Item = (&Key, Option<&[u8]>)>,
        calls: &[CallRecord],
        _: bool,
    ) -> Result<(), String> {
        let Self { cluster, known, tombstones, .. } = self;
        if !(self.is_sure)() || !cluster.nats.is_connected() {
            return Err("this node is out of touch with the cluster".into());
        }
        let due = changes.filter_map(|(key @ (kind, name), value)| {
            let slot = slot_of(kind, name);
            let fence = slot.map_or(0, |slot| cluster.fences[slot.index()].load(SeqCst));
            let (revision, old_fence, old_sum) = known.get(key).copied().unwrap_or_default();
            let is_due = slot.is_none()
                || fence > 0 && (old_fence, Some(old_sum)) != (fence, value.map(checksum));
            let (kind, name, value) =
                ((*kind).into(), name.clone(), value.map(Bytes::copy_from_slice));
            is_due.then_some((key, Stored { format: FORMAT, fence, kind, name, value }, revision))
        });
        let (due, nats) = (due.collect::<Vec<_>>(), &cluster.nats);
        // A write that seems to fail may have been made, and then going back is a change too.
        for (key, ..) in &due {
            known.get_mut(*key).into_iter().for_each(|(.., sum)| *sum = UNKNOWN);
        }
        let written = self.runtime.block_on(async {
            let write = async |(key, stored, revision)| {
                or_skip(put(nats, &stored, revision).await, revision).map(|new| (key, stored, new))
            };
            let mut writes = stream::iter(due).map(write).buffer_unordered(IN_FLIGHT);
            while let Some((key, Stored { fence, value, .. }, revision)) = writes.try_next().await?
            {
                match value {
                    Some(value) => {
                        _ = known.insert(Key::clone(key), (revision, fence, checksum(&value)))
                    }
                    None => {
                        known.remove(key);
                        tombstones.push_back((Instant::now(), revision));
                    }
                }
            }
            let filed = stream::iter(calls).map(async |call| {
                or_skip(file(nats, &archive::key_of(call), archive::json(call)).await, ())
            });
            filed.buffered(IN_FLIGHT).try_collect::<()>().await
        });
        written.map_err(|error| error.to_string())
    }

    /// The stream forgets calls by itself, so this is the time to clear away tombstones, and what
    /// is known of slots that have gone.
    fn sweep(&mut self, _: Time) {
        let fences = self.cluster.fences.each_ref().map(|fence| fence.load(SeqCst));
        if std::mem::replace(&mut self.fences, fences) != fences {
            self.known.retain(|(kind, name), (_, fence, _)| {
                slot_of(kind, name).is_none_or(|slot| fences[slot.index()] == *fence)
            });
        }
        let old = self.tombstones.partition_point(|(since, _)| since.elapsed() >= TOMBSTONES_LAST);
        let (old, nats): (Vec<_>, _) =
            (self.tombstones.drain(..old).collect(), self.cluster.nats.clone());
        self.runtime.spawn(async move {
            for (_, revision) in old {
                erase(&nats, revision).await;
            }
        });
    }
}
