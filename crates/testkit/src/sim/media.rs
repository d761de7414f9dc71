//! A real relay for each session, on made-up ports.

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;

use mcptt_base::{Time, Timed, earliest};
use mcptt_call::link::Family;
use mcptt_call::{Effect, MediaInput, PortError, SessionId, SessionInput};
use mcptt_media::PortPair;
use mcptt_media::relay::{Channel, DropReason, Ports, Relay, Report, Sink};
use mcptt_sip::Flow;

use super::server::{Job, Server, Wire};
use super::server_ip;

pub struct Media {
    relays: BTreeMap<SessionId, Relay>,
    pairs: BTreeMap<(SessionId, Ports), PortPair>,
    sockets: BTreeMap<SocketAddr, (SessionId, Ports, Channel)>,
    last_port: u16,
    pub limit: usize,
}

impl Default for Media {
    fn default() -> Self {
        let (relays, pairs, sockets) = Default::default();
        Self { relays, pairs, sockets, last_port: 9998, limit: usize::MAX }
    }
}

impl Media {
    pub fn start(&mut self, id: SessionId) {
        self.relays.insert(id, Relay::default());
    }

    pub fn close(&mut self, id: SessionId) {
        self.relays.remove(&id);
        self.pairs.retain(|(session, _), _| *session != id);
    }

    pub fn open_pairs(&self) -> usize {
        self.pairs.len()
    }

    pub fn deadline(&self) -> Option<Time> {
        earliest(self.relays.values().map(Timed::deadline))
    }

    fn open(&mut self, id: SessionId, ports: Ports, family: Family) -> Result<PortPair, PortError> {
        assert!(!self.pairs.contains_key(&(id, ports)), "{ports:?} opened twice");
        if self.pairs.len() >= self.limit {
            return Err(PortError::Exhausted);
        }
        let [audio, floor] = [Channel::Audio, Channel::Floor].map(|channel| {
            self.last_port += 2;
            let address = (server_ip(family == Family::V4), self.last_port).into();
            self.sockets.insert(address, (id, ports, channel));
            address
        });
        Ok(*self.pairs.entry((id, ports)).or_insert(PortPair { audio, floor }))
    }
}

impl Server {
    pub(super) fn tell_media(&mut self, id: SessionId, input: MediaInput) {
        match input {
            MediaInput::Open(ports, family) if self.media.relays.contains_key(&id) => {
                let opened = SessionInput::Opened(ports, self.media.open(id, ports, family));
                self.queue.push_back(Job::Effect(Effect::Session(id, opened)));
            }
            MediaInput::Open(..) => {}
            MediaInput::Close(ports) => _ = self.media.pairs.remove(&(id, ports)),
            MediaInput::Relay(command) => {
                self.with_relay(id, |relay, now, sink| relay.apply(now, command, sink));
            }
        }
    }

    pub(super) fn receive_media(&mut self, flow: Flow, bytes: &[u8]) {
        let socket = self.media.sockets.get(&flow.local);
        self.queue.extend(socket.map(|(id, ..)| Job::Datagram(*id, flow, bytes.into())));
    }

    pub(super) fn relay_datagram(&mut self, id: SessionId, flow: Flow, bytes: &[u8]) {
        let (_, ports, channel) = self.media.sockets[&flow.local];
        if self.media.pairs.contains_key(&(id, ports)) {
            self.with_relay(id, |relay, now, sink| {
                relay.receive(now, ports, channel, flow.remote, bytes, sink);
            });
        }
    }

    pub(super) fn tick_relays(&mut self) {
        for id in self.media.relays.keys().copied().collect::<Vec<_>>() {
            self.with_relay(id, |relay, now, sink| relay.tick(now, sink));
        }
    }

    fn with_relay(&mut self, id: SessionId, step: impl FnOnce(&mut Relay, Time, &mut Outlet)) {
        let Media { relays, pairs, .. } = &mut self.media;
        let mut outlet = Outlet { id, pairs, wire: &mut self.wire, queue: &mut self.queue };
        if let Some(relay) = relays.get_mut(&id) {
            step(relay, self.now, &mut outlet);
        }
    }
}

struct Outlet<'a> {
    id: SessionId,
    pairs: &'a BTreeMap<(SessionId, Ports), PortPair>,
    wire: &'a mut Wire,
    queue: &'a mut VecDeque<Job>,
}

impl Sink for Outlet<'_> {
    /// As with real sockets, nothing leaves a closed port, or goes to the other address family.
    fn send(&mut self, ports: Ports, _: Channel, to: SocketAddr, packet: &[u8]) {
        let pair = self.pairs.get(&(self.id, ports));
        if pair.is_some_and(|pair| pair.audio.is_ipv4() == to.is_ipv4()) {
            self.wire.counts.media_sent += 1;
            self.wire.put(to, packet);
        }
    }

    fn report(&mut self, report: Report) {
        self.queue.push_back(Job::Effect(Effect::Session(self.id, SessionInput::Media(report))));
    }

    fn dropped(&mut self, _: DropReason) {
        self.wire.counts.media_dropped += 1;
    }
}
