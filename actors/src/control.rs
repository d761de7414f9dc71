//! What the process and its operators may ask of a running server.

use std::sync::Arc;
use std::time::Duration;

use mcptt_call::link::Cause;
use mcptt_call::{Config, Session, SessionId, SessionInput, TrunkInput, view};
use tokio::sync::oneshot;
use tokio::time::{Instant, timeout_at};

use crate::Counter;
use crate::router::Router;
use crate::store::Store;
use crate::supervisor::Shard;

/// An actor that takes longer to say how it stands is left out.
const LONGEST_LOOK: Duration = Duration::from_secs(3);

#[derive(Clone)]
pub struct Control(pub(crate) Arc<Router>);

impl Control {
    /// Takes the users, groups, policy and limits of `config`. The rest needs a new start.
    pub fn reconfigure(&self, config: Config) {
        let Config { directory, service, limits, .. } = config;
        let running = Config::clone(&self.0.config.load());
        self.0.reconfigure(Config { directory, service, limits, ..running });
    }

    /// Whether every arbiter is taking its turns.
    pub fn is_healthy(&self) -> bool {
        self.0.shards.iter().all(Shard::is_responsive)
    }

    /// Whether the store's last write has failed.
    pub fn is_store_failing(&self) -> bool {
        self.0.store.as_ref().is_some_and(Store::is_failing)
    }

    /// From now on no call begins.
    pub fn drain(&self) {
        self.0.gauge.drain();
    }

    pub fn is_draining(&self) -> bool {
        self.0.gauge.is_draining()
    }

    /// Whether a call is running, even one that a partner controls, or a message is waiting.
    pub fn is_busy(&self) -> bool {
        let Router { actors, gauge, .. } = &*self.0;
        actors.sessions.count() + actors.trunks.listed().len() + gauge.backlog.get() > 0
    }

    pub fn calls(&self) -> Vec<SessionId> {
        self.0.actors.sessions.keys()
    }

    /// Those of `calls` that are still running, in the same order.
    pub async fn describe(&self, calls: &[SessionId]) -> Vec<view::Call> {
        gather(calls.iter().map(|id| self.0.actors.sessions.look(id, Session::view))).await
    }

    /// False if there is no such call.
    pub fn release(&self, call: SessionId) -> bool {
        self.tell(call, SessionInput::Release(Cause::Administrator))
    }

    pub fn release_all(&self) {
        self.calls().into_iter().for_each(|call| _ = self.release(call));
        let trunks = &self.0.actors.trunks;
        trunks.listed().iter().for_each(|trunk| _ = trunks.send(trunk, TrunkInput::Release));
    }

    /// Causes a real panic in the handler of a call's session. False if there is no such call.
    pub fn crash(&self, call: SessionId) -> bool {
        self.tell(call, SessionInput::Crash)
    }

    fn tell(&self, call: SessionId, input: SessionInput) -> bool {
        self.0.actors.sessions.send(&call, input).is_none()
    }

    pub fn count(&self, counter: Counter) -> u64 {
        self.0.counters.get(counter)
    }
}

async fn gather<R>(looks: impl Iterator<Item = oneshot::Receiver<R>>) -> Vec<R> {
    let (deadline, mut views) = (Instant::now() + LONGEST_LOOK, Vec::new());
    for look in looks.collect::<Vec<_>>() {
        views.extend(timeout_at(deadline, look).await.ok().and_then(Result::ok));
    }
    views
}
