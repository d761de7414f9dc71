//! For a test that brings its own clients and network, and looks on from outside.

use std::net::SocketAddr;

use mcptt_base::Time;
use mcptt_call::{Core, GroupId, Trunk, User};
use mcptt_sip::{Flow, Transport};

use super::Sim;
use super::server::Server;
use super::shelf::Hosted;

/// A datagram.
#[derive(Debug, Clone)]
pub struct Transit {
    pub from: SocketAddr,
    pub to: SocketAddr,
    pub bytes: Vec<u8>,
}

impl Sim {
    pub fn inject(&self, Transit { from, to, bytes }: &Transit) {
        let flow = Flow { transport: Transport::Udp, local: *to, remote: *from };
        self.act(|world| world.arrive(flow, bytes));
    }

    /// Takes what has been sent to neither a server nor a phone since this was first asked.
    pub fn departures(&self) -> Vec<Transit> {
        self.world.borrow_mut().departures.replace(Vec::new()).unwrap_or_default()
    }

    /// The next timer of any core or relay.
    pub fn deadline(&self) -> Option<Time> {
        self.world.borrow().deadline()
    }

    /// The group of each running call.
    pub fn groups_in_call(&self) -> Vec<GroupId> {
        self.each(|server| {
            server.sessions.cores().map(|call| call.group().clone()).collect::<Vec<_>>()
        })
        .concat()
    }

    /// The user of each leg that a participating function holds, which is what N6 counts.
    pub fn legs(&self) -> Vec<String> {
        self.each(|server| [server.holders::<User>(), server.holders::<Trunk>()].concat()).concat()
    }

    /// The supervisor gives up on one core of this kind, if there is any.
    pub fn abandon_one<C: Hosted>(&self, choice: usize) {
        self.each(|server| {
            let names: Vec<_> =
                C::shelf(server).cores().map(|core| core.name().to_string()).collect();
            names.get(choice % names.len().max(1)).map(|name| server.abandon::<C>(name))
        });
        self.act(|_| {});
    }
}

impl Server {
    fn holders<C: Hosted>(&mut self) -> Vec<String> {
        let legs = |core: &C| {
            let state = serde_json::to_value(core).unwrap();
            let calls = state["calls"].as_object().expect("a table of calls");
            vec![format!("{} {}", C::KIND, Core::name(core)); calls.len()]
        };
        C::shelf(self).cores().flat_map(legs).collect()
    }
}
