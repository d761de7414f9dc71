//! Fetches group documents on threads of their own, so that no arbiter waits for HTTP or XML.

mod client;
mod server;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, SyncSender, TrySendError, sync_channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use mcptt_call::{Fetched, GroupId};
use tracing::{error, warn};

pub use self::client::agent;
use self::client::{Client, Failure};
pub use self::server::{Authorities, BearerToken, GroupServer, XcapRoot};

/// Its threads end once it is dropped and the fetches in hand are over.
pub struct Fetcher {
    queue: SyncSender<Job>,
    timeout: Duration,
}

struct Job {
    group: GroupId,
    etag: Option<String>,
    /// Jobs ahead in the queue have earlier deadlines, so none keeps this one waiting past its own.
    deadline: Instant,
    deliver: Box<dyn FnOnce(GroupId, Fetched) + Send>,
}

impl Fetcher {
    pub const THREADS: usize = 16;
    pub const MOST_WAITING: usize = 1024;

    pub fn start(server: GroupServer) -> Self {
        let (queue, jobs) = sync_channel(Self::MOST_WAITING);
        let timeout = server.timeout;
        let shared = Arc::new((Client::new(server), Mutex::new(jobs)));
        for _ in 0..Self::THREADS {
            let shared = shared.clone();
            let thread = std::thread::Builder::new().name("xcap".into());
            if let Err(error) = thread.spawn(move || work(&shared.0, &shared.1)) {
                error!(%error, "cannot start a thread to fetch group documents");
            }
        }
        Self { queue, timeout }
    }

    /// Never blocks. `deliver` is called exactly once, and at once if the queue is full.
    pub fn fetch(
        &self,
        group: GroupId,
        etag: Option<String>,
        deliver: impl FnOnce(GroupId, Fetched) + Send + 'static,
    ) {
        let deadline = Instant::now() + self.timeout;
        let job = Job { group, etag, deadline, deliver: Box::new(deliver) };
        if let Err(TrySendError::Full(job) | TrySendError::Disconnected(job)) =
            self.queue.try_send(job)
        {
            job.finish(Err(Failure::Overloaded));
        }
    }
}

fn work(client: &Client, jobs: &Mutex<Receiver<Job>>) {
    let next = || jobs.lock().ok()?.recv().ok();
    while let Some(job) = next() {
        let left = job.deadline.saturating_duration_since(Instant::now());
        let get = AssertUnwindSafe(|| client.get(&job.group, job.etag.as_deref(), left));
        let outcome = catch_unwind(get).unwrap_or(Err(Failure::Panic));
        job.finish(outcome);
    }
}

impl Job {
    fn finish(self, outcome: Result<Fetched, Failure>) {
        let fetched = outcome.unwrap_or_else(|failure| {
            warn!(group = %self.group, "cannot fetch the group's document: {failure}");
            Fetched::Failed(failure.status().as_u16())
        });
        (self.deliver)(self.group, fetched);
    }
}
