//! Real nodes on a real JetStream cluster of three servers. Each test needs `nats-server`.

mod cable;
mod dispatcher;
mod failing;
mod joining;
mod nats;
mod serving;
mod under_load;

use std::sync::{Mutex, MutexGuard, PoisonError};

use mcptt_testkit::{Device, Dialog, Network, Phone};
use serde_json::Value;

use self::nats::Nats;
use crate::server::{Server, wait_for};

struct Cluster {
    nodes: Vec<Server>,
    nats: Nats,
    /// Leases are in real time, and six processes are enough for two cores.
    _alone: MutexGuard<'static, ()>,
}

fn alone() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn node_file(settings: &str, servers: &[String], name: &str) -> String {
    format!("{settings}\n[cluster]\nnats = {servers:?}\nnode = '{name}'\n")
}

impl Cluster {
    fn start(settings: &str) -> Self {
        let (alone, nats) = (alone(), Nats::start(3, ""));
        let nodes =
            ["a", "b", "c"].map(|name| Server::start(&node_file(settings, &nats.urls(), name)));
        Self::of(nodes, nats, alone)
    }

    fn of(nodes: [Server; 3], nats: Nats, alone: MutexGuard<'static, ()>) -> Self {
        let cluster = Self { nodes: nodes.into(), nats, _alone: alone };
        cluster.settle();
        cluster
    }

    /// Until these nodes, and no others, share the slots evenly.
    #[track_caller]
    fn settle(&self) {
        wait_for("the slots to be shared out", || {
            let status = self.nodes[0].api("GET", "status").is(200);
            let nodes =
                status["nodes"].as_array().unwrap().iter().filter(|node| node["in_touch"] == true);
            let slots: Vec<_> = nodes.map(|node| node["slots"].as_u64().unwrap()).collect();
            let is_even = slots.iter().max()? - slots.iter().min()? <= 1;
            (slots.len() == self.nodes.len() && slots.iter().sum::<u64>() == 64 && is_even)
                .then_some(())
        });
    }

    /// Takes out the node that has the one group in use.
    fn owner(&mut self) -> Server {
        self.node_with("group")
    }

    /// Takes out the node that has the one actor of this kind.
    fn node_with(&mut self, kind: &str) -> Server {
        let status = self.nodes[0].api("GET", "status").is(200);
        let has_it = |shard: &Value| shard["actors"][kind]["running"] == 1;
        let mut nodes = status["nodes"].as_array().unwrap().iter();
        let place = nodes.position(|node| node["shards"].as_array().unwrap().iter().any(has_it));
        self.nodes.remove(place.unwrap())
    }

    /// Alice and Bob on a node each, and the third, which has their group.
    fn members_apart_from_their_group(&mut self) -> ([Phone; 2], Server) {
        let carol = self.nodes[0].network().member("fire", "carol", Device::default());
        let owner = self.owner();
        carol.affiliate(&[]);
        let member = |(node, name): (usize, _)| {
            self.nodes[node].network().member("fire", name, Device::default())
        };
        ([(0, "alice"), (1, "bob")].map(member), owner)
    }
}

/// Answers re-INVITEs until one has moved the media off `node`.
#[track_caller]
fn follow_away_from(node: &Server, leg: &Dialog) {
    while leg.server_audio().ip() == node.sip.ip() {
        leg.expect_request("INVITE");
        leg.answer();
    }
}
