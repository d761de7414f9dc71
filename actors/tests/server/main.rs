//! The actors on real loopback sockets, spoken to by scripted phones.

mod adhoc_calls;
mod calls;
mod emergencies;
mod fetching;
mod group_calls;
mod group_server;
mod http;
mod key_rotation;
mod limits;
mod name_server;
mod named_partners;
mod named_peers;
mod pki;
mod pre_established;
mod private_calls;
mod restarts;
mod restarts_behind_core;
mod supervision;
mod tls;
mod transports;

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::{Duration, Instant};

use actix::{System, SystemRunner};
use mcptt_actors::{
    Counter, Endpoint, GroupServer, Listener, MediaAddress, Network, Peers, Server,
};
use mcptt_sip::Transport::{Tcp, Udp};
use mcptt_testkit::{Loopback, Setup};

const HOSTS: [IpAddr; 2] = [IpAddr::V4(Ipv4Addr::LOCALHOST), IpAddr::V6(Ipv6Addr::LOCALHOST)];

struct Running {
    server: Server,
    _system: SystemRunner,
}

impl Running {
    fn start(setup: &Setup) -> Self {
        Self::start_on(setup, &HOSTS[..1])
    }

    fn start_on(setup: &Setup, hosts: &[IpAddr]) -> Self {
        Self::start_with(setup, hosts, None)
    }

    fn start_with(setup: &Setup, hosts: &[IpAddr], group_server: Option<GroupServer>) -> Self {
        Self::start_changed(setup, hosts, |network| network.group_server = group_server)
    }

    fn start_changed(setup: &Setup, hosts: &[IpAddr], change: impl FnOnce(&mut Network)) -> Self {
        let listener = |host, transport| Listener {
            endpoint: Endpoint { transport, address: SocketAddr::new(host, 0) },
            advertise: host,
        };
        let mut network = Network {
            workers: 2.try_into().unwrap(),
            listeners: hosts.iter().flat_map(|&h| [listener(h, Udp), listener(h, Tcp)]).collect(),
            tls: None,
            peers: Peers::default(),
            media: hosts.iter().map(|&bind| MediaAddress { bind, advertise: bind }).collect(),
            media_ports: 20000..=29999,
            group_server: None,
            data_dir: None,
            key_source: None,
            cluster: None,
            operations: Default::default(),
        };
        change(&mut network);
        let system = System::new();
        let server = system.block_on(async { Server::start(network, setup.config()) }).unwrap();
        Self { server, _system: system }
    }

    fn address(&self, listener: usize) -> SocketAddr {
        self.server.listeners()[listener].address
    }

    fn network(&self) -> Loopback {
        Loopback::new(self.address(0)).with_tcp(self.address(1))
    }

    #[track_caller]
    fn await_count(&self, counter: Counter, count: u64) {
        eventually(&format!("{counter:?} is {count}"), || self.server.count(counter) == count);
    }
}

/// The limit is reached only when a test fails.
#[track_caller]
fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < Duration::from_secs(20), "waited in vain until {what}");
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// No timer takes the floor from a talker, however slowly the test runs.
fn fire() -> Setup {
    Setup::new().group("fire", &["alice", "bob", "carol"]).with_service(|service| {
        service.floor.t1 = Duration::from_secs(60);
        service.floor.c7 = 1;
    })
}
