//! The embedded store: one SQLite file in WAL mode.

use std::fmt::Display;
use std::fs::{DirBuilder, File, TryLockError};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use mcptt_base::Time;
use mcptt_call::view::CallRecord;
use rusqlite::config::DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE;
use rusqlite::{Connection, ErrorCode, OptionalExtension};

use super::log::{Log, LogError};
use super::{Backend, Key, Rows, StoreError, archive};

const FILE: &str = "mcptt.db";
/// "MCPT", which tells the file from another program's.
const APPLICATION: u32 = 0x4d43_5054;
/// The format's version is the number of these that have been applied. A release only adds to them.
pub(super) const MIGRATIONS: &[&str] = &["
    CREATE TABLE batches (
    id INTEGER PRIMARY KEY, size INTEGER NOT NULL, checksum INTEGER NOT NULL, records BLOB NOT NULL);
    CREATE TABLE calls (key TEXT NOT NULL PRIMARY KEY, record TEXT NOT NULL)"];

pub(super) struct Sqlite {
    connection: Connection,
    path: PathBuf,
    log: Log,
    syncs: Option<bool>,
    /// The folder's lock, which the kernel lets go of however the process ends.
    _folder: File,
}

fn unusable(path: &Path, why: impl Display) -> StoreError {
    StoreError::Unusable { path: path.into(), why: why.to_string() }
}

fn explain(path: &Path, error: &rusqlite::Error) -> StoreError {
    match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => StoreError::InUse(path.into()),
        Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase | ErrorCode::Unknown) | None => {
            StoreError::Damaged { path: path.into(), why: error.to_string() }
        }
        Some(_) => unusable(path, error),
    }
}

fn pragma(connection: &Connection, name: &str) -> rusqlite::Result<u32> {
    connection.pragma_query_value(None, name, |row| row.get(0))
}

impl Sqlite {
    /// Migrations are made in a transaction that only [`Self::prepare`] commits, so a store whose
    /// records prove unreadable is left as it was.
    pub fn open(folder: &Path) -> Result<(Self, Rows), StoreError> {
        // The records say who is where, and with whom.
        DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(folder)
            .map_err(|error| unusable(folder, error))?;
        let lock = File::open(folder).map_err(|error| unusable(folder, error))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => StoreError::InUse(folder.into()),
            TryLockError::Error(error) => unusable(folder, error),
        })?;
        let path = folder.join(FILE);
        let connection = Connection::open(&path).map_err(|error| explain(&path, &error))?;
        let mut store = Self { connection, path, log: Log::default(), syncs: None, _folder: lock };
        let version = store.inspect().map_err(|error| explain(&store.path, &error))??;
        store.migrate(version).map_err(|error| explain(&store.path, &error))?;
        let rows;
        (store.log, rows) = Log::read(&store.connection).map_err(|error| match error {
            LogError::Sqlite(error) => explain(&store.path, &error),
            damage => store.damaged(damage),
        })?;
        Ok((store, rows))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn call_after(&self, key: &str) -> Result<Option<(String, String)>, StoreError> {
        let next = "SELECT key, record FROM calls WHERE key > ?1 ORDER BY key LIMIT 1";
        let found = self.connection.query_row(next, [key], |row| row.try_into()).optional();
        found.map_err(|error| explain(&self.path, &error))
    }

    fn damaged(&self, why: impl Display) -> StoreError {
        StoreError::Damaged { path: self.path.clone(), why: why.to_string() }
    }

    /// Gives the format's version.
    fn inspect(&self) -> rusqlite::Result<Result<usize, StoreError>> {
        let connection = &self.connection;
        connection.set_db_config(SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        let (application, found) =
            (pragma(connection, "application_id")?, pragma(connection, "user_version")?);
        let is_new = application == 0 && found == 0 && pragma(connection, "schema_version")? == 0;
        let known = MIGRATIONS.len() as u32;
        if application != APPLICATION && !is_new {
            return Ok(Err(self.damaged("it is not a store of mcptt")));
        } else if found > known {
            return Ok(Err(StoreError::Newer { path: self.path.clone(), found, known }));
        }
        let verdict: String =
            connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?;
        Ok(if verdict == "ok" {
            Ok(found as usize)
        } else {
            Err(self.damaged(verdict.replace('\n', " ")))
        })
    }

    fn migrate(&self, version: usize) -> rusqlite::Result<()> {
        if version == 0 {
            self.connection.pragma_update(None, "journal_mode", "WAL")?;
        }
        self.connection.execute_batch("BEGIN")?;
        if version < MIGRATIONS.len() {
            MIGRATIONS[version..]
                .iter()
                .try_for_each(|step| self.connection.execute_batch(step))?;
            self.connection.pragma_update(None, "application_id", APPLICATION)?;
            self.connection.pragma_update(None, "user_version", MIGRATIONS.len() as u32)?;
        }
        Ok(())
    }

    pub fn prepare(&mut self) -> Result<(), StoreError> {
        // 8 MiB of pages, so that the oldest batch seldom has to be read to be deleted.
        let committed = self.connection.execute_batch("COMMIT; PRAGMA cache_size = -8192");
        let configured = committed
            .and_then(|()| self.connection.set_db_config(SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false));
        configured.map(drop).map_err(|error| explain(&self.path, &error))
    }

    fn try_write(
        &mut self,
        changes: &mut dyn Iterator<Item = (&Key, Option<&[u8]>)>,
        calls: &[CallRecord],
        sync: bool,
    ) -> Result<(), LogError> {
        if self.syncs.replace(sync) != Some(sync) {
            self.connection.pragma_update(
                None,
                "synchronous",
                if sync { "FULL" } else { "NORMAL" },
            )?;
        }
        let transaction = self.connection.transaction()?;
        let progress = self.log.write(&transaction, changes)?;
        archive::file(&transaction, calls)?;
        transaction.commit()?;
        self.log.advance(progress);
        Ok(())
    }
}

impl Backend for Sqlite {
    fn write(
        &mut self,
        changes: &mut dyn Iterator<Item = (&Key, Option<&[u8]>)>,
        calls: &[CallRecord],
        sync: bool,
    ) -> Result<(), String> {
        self.try_write(changes, calls, sync)
            .map_err(|error| format!("{}: {error}", self.path.display()))
    }

    fn sweep(&mut self, before: Time) {
        // What stays is tried again, and a disk that fails is reported by the next write.
        _ = archive::sweep(&self.connection, before);
    }
}
