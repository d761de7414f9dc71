//! Keeps the token issuer's published keys fresh, on a thread of its own.

mod source;

use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, TrySendError, sync_channel};
use std::sync::{Arc, PoisonError, RwLock};
use std::time::{Duration, Instant};

use mcptt_call::token::KeySet;
use tracing::{debug, error, warn};

pub use self::source::{Jwks, JwksUrl, KeySource};
use crate::guard::attempt;

const MOST_WAITING: usize = 1024;
/// After a failure, unless the refresh comes sooner anyway.
const RETRY: Duration = Duration::from_secs(30);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Refresh {
    Done,
    /// The read failed, or too many are waiting for it.
    Failed,
    NoSource,
}

type Waiter = Box<dyn FnOnce(Refresh) + Send>;
type Current = RwLock<Arc<KeySet>>;

/// Its thread ends once it is dropped and the read in hand is over.
pub struct Keys {
    current: Arc<Current>,
    waiters: Option<SyncSender<Waiter>>,
}

impl Keys {
    pub fn start(source: Option<KeySource>) -> Self {
        let current = Arc::<Current>::default();
        let waiters = source.map(|source| {
            let ((waiters, queue), current) = (sync_channel(MOST_WAITING), current.clone());
            let thread = std::thread::Builder::new().name("jwks".into());
            if let Err(error) = thread.spawn(move || keep_fresh(&source, &current, &queue)) {
                error!(%error, "cannot start a thread to read the token issuer's keys");
            }
            waiters
        });
        Self { current, waiters }
    }

    pub fn current(&self) -> Arc<KeySet> {
        self.current.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Never blocks. `then` is called once, after a read that began later than this call.
    pub fn after_refresh(&self, then: impl FnOnce(Refresh) + Send + 'static) {
        let Some(waiters) = &self.waiters else { return then(Refresh::NoSource) };
        if let Err(TrySendError::Full(then) | TrySendError::Disconnected(then)) =
            waiters.try_send(Box::new(then))
        {
            then(Refresh::Failed);
        }
    }
}

fn keep_fresh(source: &KeySource, current: &Current, queue: &Receiver<Waiter>) {
    let mut waiting: Vec<Waiter> = Vec::new();
    loop {
        let started = Instant::now();
        let outcome = refresh(source, current);
        waiting.drain(..).for_each(|then| then(outcome));
        let pause = if outcome == Refresh::Done { source.refresh } else { RETRY };
        match queue.recv_timeout(pause.min(source.refresh)) {
            Ok(first) => waiting.push(first),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
        // Requests wait out the limit, so that forged key IDs cannot get a new key's tokens refused.
        std::thread::sleep(source.min_refresh.saturating_sub(started.elapsed()));
        waiting.extend(queue.try_iter().take(MOST_WAITING));
    }
}

/// A failure leaves the keys as they were.
fn refresh(source: &KeySource, current: &Current) -> Refresh {
    match attempt(|| source.read()) {
        Some(Ok(keys)) => {
            debug!(jwks = %source.jwks, keys = keys.iter().len(), "read the token issuer's keys");
            *current.write().unwrap_or_else(PoisonError::into_inner) = keys.into();
            return Refresh::Done;
        }
        Some(Err(failure)) => warn!(jwks = %source.jwks, "the token issuer's key set {failure}"),
        None => {}
    }
    Refresh::Failed
}
