//! What the process and its operators may ask of a running server.

mod directory;
mod lists;
mod node;

use std::sync::Arc;

use mcptt_call::link::Cause;
use mcptt_call::{GroupId, GroupInput, McpttId, SessionId, SessionInput, TrunkInput};
use serde::{Deserialize, Serialize};

pub use self::directory::Unsaved;
pub use self::lists::{Listing, Page, Row};
pub use self::node::Node;
use crate::Counter;
use crate::router::Router;
use crate::store::Store;
use crate::supervisor::Shard;

/// What an operator does to a call or a group.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Action {
    Release(SessionId),
    Remove(SessionId, McpttId),
    Crash(SessionId),
    ClearEmergency(GroupId),
}

#[derive(Clone)]
pub struct Control(pub(crate) Arc<Router>);

impl Control {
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
        self.0.cluster.iter().for_each(|cluster| cluster.nudge());
    }

    /// False while a node cannot tell whether it is still in its cluster.
    pub fn is_in_touch(&self) -> bool {
        self.0.gauge.is_sure(self.0.clock.now())
    }

    /// Whether it is a node that others are taking over from.
    pub fn is_handing_over(&self) -> bool {
        self.is_in_touch() && self.0.cluster.iter().any(|cluster| cluster.is_handing_over())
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

    /// False if there is nothing of that name to act on.
    pub async fn act(&self, action: Action) -> bool {
        match (self.act_here(action.clone()).await, &self.0.cluster) {
            (false, Some(cluster)) => cluster.act_elsewhere(action).await,
            (found, _) => found,
        }
    }

    pub(crate) async fn act_here(&self, action: Action) -> bool {
        let actors = &self.0.actors;
        match action {
            Action::Release(call) => self.release(call),
            Action::Crash(call) => self.crash(call),
            Action::Remove(call, user) => {
                let view = actors.sessions.look(&call, |session| session.view()).await;
                view.is_ok_and(|view| {
                    view.participants.contains(&user) || view.invited.contains(&user)
                }) && self.tell(call, SessionInput::Remove(user))
            }
            Action::ClearEmergency(id) => {
                let emergency = || actors.groups.look(&id, |group| group.emergency());
                let found = emergency().await.is_ok_and(|emergency| emergency.is_some());
                // The second look waits behind the commit.
                _ = found.then(|| actors.groups.send(&id, GroupInput::Clear));
                _ = emergency().await;
                found
            }
        }
    }

    fn release(&self, call: SessionId) -> bool {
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
