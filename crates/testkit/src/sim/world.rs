//! The servers on one clock, and the network that joins them to each other and to the phones.

use std::collections::{BTreeMap, VecDeque};
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use mcptt_base::{Rng, Time, earliest};
use mcptt_call::Config;
use mcptt_sip::{Delivery, Flow, Packet, Transport};

use super::SIP_PORT;
use super::outside::Transit;
use super::server::Server;
use crate::Message;

/// 2026-01-01T00:00:00Z.
const START: Duration = Duration::from_secs(1_767_225_600);
/// More steps than this at one instant are a loop.
const MOST_STEPS: usize = 1_000_000;
/// The port from which a server opens its connections.
const CONNECTING_PORT: u16 = 5070;
const NO_TCP_REMEMBERED_FOR: Duration = Duration::from_secs(600);

/// A SIP message that one server has sent to another, whether or not it arrived.
#[derive(Debug, Clone)]
pub struct Passage {
    pub from: IpAddr,
    pub to: IpAddr,
    pub tcp: bool,
    pub message: Message,
}

pub enum Parcel {
    Sip(Packet),
    Media { from: SocketAddr, to: SocketAddr, bytes: Vec<u8> },
}

/// How one server is joined to the others.
#[derive(Default)]
pub struct Link {
    pub cut: bool,
    pub delay: Duration,
    /// Until then, nobody tries to connect to it.
    pub without_tcp: Option<Time>,
}

type Loss = Box<dyn Fn(&Message) -> bool>;

pub struct World {
    pub now: Time,
    pub servers: Vec<Server>,
    pub held: bool,
    pub shuffle: Option<Rng>,
    pub passages: Vec<Passage>,
    pub losses: Vec<Loss>,
    /// What has gone to other addresses, once a test has asked for that.
    pub departures: Option<Vec<Transit>>,
    /// What has reached each of the phones' sockets.
    inboxes: BTreeMap<SocketAddr, VecDeque<Vec<u8>>>,
    /// Each with the flow as its receiver sees it.
    delayed: BTreeMap<Time, Vec<(Flow, Vec<u8>)>>,
    turn: usize,
}

impl World {
    pub fn new(servers: impl IntoIterator<Item = (IpAddr, Config)>) -> Self {
        let now = Time::EPOCH + START;
        let start = |(place, (ip, config))| Server::new(place, ip, config, now);
        let servers = servers.into_iter().enumerate().map(start).collect();
        let (held, shuffle, passages, losses, inboxes, delayed, turn) = Default::default();
        Self {
            now,
            servers,
            held,
            shuffle,
            passages,
            losses,
            departures: None,
            inboxes,
            delayed,
            turn,
        }
    }

    pub fn open(&mut self, ip: IpAddr, port: Option<u16>) -> SocketAddr {
        let free = u16::try_from(30_000 + self.inboxes.len()).unwrap();
        let address = (ip, port.unwrap_or(free)).into();
        assert!(self.server_at(address).is_none(), "a server has {address}");
        assert!(self.inboxes.insert(address, VecDeque::new()).is_none(), "{address} is in use");
        address
    }

    pub fn take(&mut self, address: SocketAddr) -> Option<Vec<u8>> {
        self.inboxes.get_mut(&address)?.pop_front()
    }

    fn server_at(&self, address: SocketAddr) -> Option<usize> {
        self.servers.iter().position(|server| {
            let is_sip = matches!(address.port(), SIP_PORT | CONNECTING_PORT);
            is_sip && server.ip(address.is_ipv4()) == Some(address.ip())
                || server.media.has_socket(address)
        })
    }

    /// `flow` is as the receiver sees it.
    pub fn arrive(&mut self, flow: Flow, bytes: &[u8]) {
        let Some(place) = self.server_at(flow.local) else {
            let (from, to, bytes) = (flow.remote, flow.local, bytes.into());
            return match (self.inboxes.get_mut(&to), &mut self.departures) {
                (Some(inbox), _) => inbox.push_back(bytes),
                (None, Some(departures)) => departures.push(Transit { from, to, bytes }),
                (None, None) => {}
            };
        };
        let server = &mut self.servers[place];
        match flow.local.port() {
            _ if server.is_down => {}
            SIP_PORT | CONNECTING_PORT => {
                let local = (flow.local.ip(), SIP_PORT).into();
                server.receive_sip(Flow { local, ..flow }, bytes);
            }
            _ => server.receive_media(flow, bytes),
        }
    }

    /// Sends on all that the servers have sent.
    pub fn carry(&mut self) {
        for _ in 0..MOST_STEPS {
            let mut servers = self.servers.iter_mut().enumerate();
            match servers.find_map(|(place, server)| Some((place, server.outbox.pop_front()?))) {
                Some((sender, Parcel::Sip(packet))) => self.carry_sip(sender, &packet),
                Some((sender, Parcel::Media { from, to, bytes })) => {
                    let flow = Flow { transport: Transport::Udp, local: to, remote: from };
                    match self.server_at(to) {
                        Some(receiver) => self.cross([sender, receiver], flow, bytes),
                        None => self.arrive(flow, &bytes),
                    }
                }
                None => return,
            }
        }
        panic!("a packet goes round for ever");
    }

    /// Chooses the transport as the real one does. A scripted peer takes no connection by surprise.
    fn carry_sip(&mut self, sender: usize, packet: &Packet) {
        let Flow { transport, local: mut from, remote: to } = packet.flow;
        let Some(receiver) = self.server_at(to) else {
            let is_severed = packet.delivery == Delivery::OnFlow
                && self.servers[sender].severed.contains(&packet.flow);
            if is_severed || transport != Transport::Udp && !self.inboxes.contains_key(&to) {
                return self.servers[sender].bounce(packet);
            }
            return self.arrive(Flow { transport, local: to, remote: from }, &packet.bytes);
        };
        let is_cut = [sender, receiver].iter().any(|&end| self.servers[end].link.cut);
        let without_tcp = &mut self.servers[receiver].link.without_tcp;
        let (transport, bytes) = match packet.delivery {
            Delivery::Connect if is_cut => return self.servers[sender].bounce(packet),
            Delivery::PreferTcp if *without_tcp > Some(self.now) => {
                (transport, packet.bytes.clone())
            }
            Delivery::PreferTcp if packet.retransmission => return,
            Delivery::PreferTcp if is_cut => {
                *without_tcp = Some(self.now + NO_TCP_REMEMBERED_FOR);
                (transport, packet.bytes.clone())
            }
            Delivery::PreferTcp => (Transport::Tcp, packet.bytes_for_tcp()),
            Delivery::Connect | Delivery::OnFlow => (transport, packet.bytes.clone()),
        };
        let (tcp, message) = (transport != Transport::Udp, Message::new(&bytes));
        if tcp && to.port() == SIP_PORT {
            from.set_port(CONNECTING_PORT);
        }
        let loss = self.losses.iter().position(|applies| applies(&message));
        self.passages.push(Passage { from: from.ip(), to: to.ip(), tcp, message });
        if loss.map(|at| self.losses.remove(at)).is_none() {
            let flow = Flow { transport, local: to, remote: from };
            self.cross([sender, receiver], flow, bytes.into());
        }
    }

    /// As with real sockets, a server takes nothing from itself.
    fn cross(&mut self, ends: [usize; 2], flow: Flow, bytes: Vec<u8>) {
        let [near, far] = ends.map(|end| &self.servers[end].link);
        match near.delay + far.delay {
            _ if near.cut || far.cut || ends[0] == ends[1] => {}
            Duration::ZERO => self.arrive(flow, &bytes),
            delay => self.delayed.entry(self.now + delay).or_default().push((flow, bytes)),
        }
    }

    pub fn run(&mut self) {
        self.carry();
        let finished = self.held || (0..MOST_STEPS).any(|_| !self.step());
        assert!(finished, "the cores keep each other busy for ever");
    }

    /// The servers take turns.
    pub fn step(&mut self) -> bool {
        let count = self.servers.len();
        let first = match &mut self.shuffle {
            Some(rng) if count > 1 => rng.next_u32() as usize,
            _ => self.turn + 1,
        };
        let mut places = (0..count).map(|offset| (first % count + offset) % count);
        let Some(place) = places.find(|&place| !self.servers[place].queue.is_empty()) else {
            return false;
        };
        self.turn = place;
        self.servers[place].step(self.shuffle.as_mut());
        self.carry();
        true
    }

    pub fn advance(&mut self, span: Duration) {
        let end = self.now + span;
        let mut steps = 0;
        while let Some(next) = self.deadline().filter(|next| *next <= end) {
            steps = if next > self.now { 0 } else { steps + 1 };
            assert!(steps < 1000, "a deadline that has come is never cleared");
            self.set_clock(self.now.max(next));
            for (flow, bytes) in self.delayed.remove(&next).unwrap_or_default() {
                self.arrive(flow, &bytes);
            }
            self.servers.iter_mut().for_each(Server::tick_relays);
            self.run();
            self.servers.iter_mut().for_each(Server::tick_cores);
            self.run();
        }
        self.set_clock(end);
    }

    fn set_clock(&mut self, now: Time) {
        self.now = now;
        self.servers.iter_mut().for_each(|server| server.set_clock(now));
    }

    pub fn deadline(&self) -> Option<Time> {
        let arrival = self.delayed.keys().next().copied();
        earliest(self.servers.iter().map(Server::deadline).chain([arrival]))
    }
}
