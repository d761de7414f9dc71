//! Moves a single node's store into a cluster that has not started yet.

use std::path::Path;
use std::time::Duration;

use actix::Arbiter;
use mcptt_call::Slot;

use super::joining::wait_on;
use super::keeper::read_roll;
use super::nats::{ClusterError, Membership, Nats, patiently};
use crate::StartError;
use crate::store::{Opened, jetstream};

#[derive(Debug, Clone, Copy)]
pub struct Imported {
    pub records: usize,
    pub calls: usize,
}

/// Must be called within an actix system. The folder is only read, and it can be run again after
/// a failure.
pub fn import(
    folder: &Path,
    membership: Membership,
    domain: &str,
    retention: Duration,
) -> Result<Imported, StartError> {
    let (mut store, domain, thread) = (Opened::at(folder)?, domain.to_owned(), Arbiter::new());
    let imported = wait_on(&thread, async move || {
        let nats = Nats::open(&membership, &domain, retention).await?;
        let (roll, _) = patiently(async || read_roll(&nats).await).await?;
        if Slot::all().any(|slot| roll.lease(slot).fence > 0) {
            return Err(ClusterError::NotEmpty.into());
        }
        let mut imported = Imported { records: 0, calls: 0 };
        for (kind, name, bytes) in store.found.take_all() {
            patiently(async || jetstream::import(&nats, &kind, &name, &bytes).await).await?;
            imported.records += 1;
        }
        let mut after = String::new();
        while let Some((key, json)) = store.call_after(&after)? {
            patiently(async || jetstream::file(&nats, &key, json.clone()).await).await?;
            (after, imported.calls) = (key, imported.calls + 1);
        }
        Ok(imported)
    });
    thread.stop();
    imported
}
