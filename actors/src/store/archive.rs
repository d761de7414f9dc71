//! Call records, as JSON under a key that sorts by the time of the end.

use std::path::Path;

use mcptt_base::Time;
use mcptt_call::view::{CallRecord, Timestamp};
use rusqlite::{Connection, OpenFlags, Transaction};

use crate::{Page, Row};

/// So that a first sweep after a shorter retention does not hold up the commits.
const MOST_SWEPT: usize = 5000;

pub fn key_of(record: &CallRecord) -> String {
    format!("{} {}", record.ended, record.head.id)
}

pub fn json(record: &CallRecord) -> String {
    serde_json::to_string(record).expect("a record is plain data")
}

pub(super) fn file(transaction: &Transaction, calls: &[CallRecord]) -> rusqlite::Result<()> {
    let mut put = transaction.prepare_cached("INSERT OR REPLACE INTO calls VALUES (?1, ?2)")?;
    calls.iter().try_for_each(|record| put.execute((key_of(record), json(record))).map(drop))
}

pub(super) fn sweep(connection: &Connection, before: Time) -> rusqlite::Result<()> {
    let old = "DELETE FROM calls WHERE key IN (SELECT key FROM calls WHERE key < ?1 LIMIT ?2)";
    connection.prepare_cached(old)?.execute((Timestamp(before).to_string(), MOST_SWEPT)).map(drop)
}

/// Newest first. It blocks, on a connection of its own, and holds up no write.
pub(super) fn read(path: &Path, page: &Page) -> rusqlite::Result<Vec<Row>> {
    let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    let mut query = connection.prepare(
        "SELECT key, record FROM calls WHERE key < ?1 AND (?2 = '' OR instr(lower(record), ?2))
        ORDER BY key DESC LIMIT ?3",
    )?;
    let bounds = (page.after.as_deref().unwrap_or("~"), page.needle(), page.limit);
    let rows = query.query_map(bounds, |row| {
        let json: String = row.get(1)?;
        Ok(Row { key: row.get(0)?, value: serde_json::from_str(&json).unwrap_or_default() })
    })?;
    rows.collect()
}
