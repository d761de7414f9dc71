//! How one server process stands.

use std::collections::BTreeMap;

use mcptt_call::view::Timestamp;
use mcptt_call::{Load, Slot};
use serde::{Deserialize, Serialize};

use super::Control;
use crate::Counter;
use crate::supervisor::Branch;

#[derive(Debug, Serialize, Deserialize)]
pub struct Node {
    pub name: String,
    /// How many of the 64 it serves.
    pub slots: usize,
    pub in_touch: bool,
    pub version: String,
    pub started: String,
    pub calls: usize,
    /// Those who are logged in.
    pub users: usize,
    pub emergencies: usize,
    pub backlog: usize,
    pub overloaded: bool,
    pub draining: bool,
    pub store_failing: bool,
    pub rtp_forwarded: u64,
    pub counters: BTreeMap<String, u64>,
    pub shards: Vec<Branch>,
}

impl Node {
    pub(crate) fn actors(&self) -> usize {
        self.shards.iter().flat_map(|shard| shard.actors.values()).map(|kind| kind.running).sum()
    }
}

impl Control {
    pub fn node(&self) -> Node {
        let (router, config) = (&self.0, self.0.config.load());
        let load = router.gauge.read(router.clock.now(), config.limits.queued);
        let total = |counter: &Counter| (counter.name().into(), self.count(*counter));
        Node {
            name: router.cluster.as_ref().map_or(&config.realm.name, |own| &own.name).clone(),
            slots: router.cluster.as_ref().map_or(Slot::COUNT, |own| own.slots()),
            in_touch: self.is_in_touch(),
            version: env!("CARGO_PKG_VERSION").into(),
            started: Timestamp(router.clock.started_at).to_string(),
            calls: router.actors.sessions.count(),
            users: router.actors.users.listed().len(),
            emergencies: router.actors.groups.listed().len(),
            backlog: router.gauge.backlog.get(),
            overloaded: matches!(load, Load::Congested | Load::Swamped),
            draining: self.is_draining(),
            store_failing: self.is_store_failing(),
            rtp_forwarded: router.observer.metrics.forwarded.get(),
            counters: Counter::ALL.iter().map(total).collect(),
            shards: router.shards.iter().map(|shard| shard.branch()).collect(),
        }
    }

    pub async fn nodes(&self) -> Vec<Node> {
        let mut nodes = vec![self.node()];
        if let Some(cluster) = &self.0.cluster {
            nodes.extend(cluster.other_nodes().await);
        }
        nodes.sort_by(|one, other| one.name.cmp(&other.name));
        nodes
    }

    /// Of this node, for Prometheus.
    pub fn metrics(&self) -> String {
        self.0.observer.metrics.encode(&self.node())
    }
}
