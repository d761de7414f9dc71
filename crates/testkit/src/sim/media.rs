//! A real relay for each session, on made-up ports.

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;

use mcptt_base::{Time, Timed, earliest};
use mcptt_call::link::Family;
use mcptt_call::{
    AnchorEvent, AnchorId, AnchorInput, Effect, MediaInput, Onward, PortError, SessionId,
    SessionInput,
};
use mcptt_media::PortPair;
use mcptt_media::anchor::{Anchor, Arrival};
use mcptt_media::relay::{Channel, DropReason, Ports, Relay, Report, Sink};
use mcptt_sip::Flow;

use super::server::{Job, Server, Wire};
use super::server_ip;

pub struct Media {
    relays: BTreeMap<SessionId, Relay>,
    pairs: BTreeMap<(SessionId, Ports), PortPair>,
    sockets: BTreeMap<SocketAddr, (Holder, Channel)>,
    anchors: BTreeMap<AnchorId, Anchor<Onward>>,
    borrowed: BTreeMap<(SessionId, Ports), AnchorId>,
    last_port: u16,
    pub limit: usize,
}

#[derive(Clone, Copy)]
enum Holder {
    Call(SessionId, Ports),
    Anchor(AnchorId),
}

pub struct Datagram {
    ports: Ports,
    channel: Channel,
    source: SocketAddr,
    bytes: Vec<u8>,
}

impl Default for Media {
    fn default() -> Self {
        let (relays, pairs, sockets, anchors, borrowed) = Default::default();
        Self { relays, pairs, sockets, anchors, borrowed, last_port: 9998, limit: usize::MAX }
    }
}

impl Media {
    pub fn start(&mut self, id: SessionId) {
        self.relays.insert(id, Relay::default());
    }

    pub fn close(&mut self, id: SessionId) {
        self.relays.remove(&id);
        self.borrowed.retain(|(session, _), _| *session != id);
        self.pairs.retain(|(session, _), _| *session != id);
    }

    pub fn open_pairs(&self) -> usize {
        self.pairs.len() + self.anchors.len()
    }

    pub fn deadline(&self) -> Option<Time> {
        earliest(self.relays.values().map(Timed::deadline))
    }

    fn open(&mut self, id: SessionId, ports: Ports, family: Family) -> Result<PortPair, PortError> {
        assert!(!self.pairs.contains_key(&(id, ports)), "{ports:?} opened twice");
        let pair = self.bind(Holder::Call(id, ports), family)?;
        Ok(*self.pairs.entry((id, ports)).or_insert(pair))
    }

    fn bind(&mut self, holder: Holder, family: Family) -> Result<PortPair, PortError> {
        if self.open_pairs() >= self.limit {
            return Err(PortError::Exhausted);
        }
        let [audio, floor] = [Channel::Audio, Channel::Floor].map(|channel| {
            self.last_port += 2;
            let address = (server_ip(family == Family::V4), self.last_port).into();
            self.sockets.insert(address, (holder, channel));
            address
        });
        Ok(PortPair { audio, floor })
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
            MediaInput::Borrow(leg, anchor) => {
                _ = self.media.borrowed.insert((id, Ports::Own(leg)), anchor)
            }
            MediaInput::Close(ports) => {
                self.media.pairs.remove(&(id, ports));
                self.media.borrowed.remove(&(id, ports));
            }
            MediaInput::Relay(command) => {
                self.with_relay(id, |relay, now, sink| relay.apply(now, command, sink));
            }
        }
    }

    pub(super) fn tell_anchor(&mut self, id: AnchorId, input: AnchorInput) {
        match input {
            AnchorInput::Open(family) => {
                let opened = self.media.bind(Holder::Anchor(id), family);
                self.media.anchors.extend(opened.map(|_| (id, Anchor::default())));
                self.tell_owner(id, AnchorEvent::Opened(opened));
            }
            AnchorInput::Do(command) => {
                if let Some(anchor) = self.media.anchors.get_mut(&id) {
                    anchor.apply(command, |to, packet| self.wire.put(to, packet));
                }
            }
            AnchorInput::Close => _ = self.media.anchors.remove(&id),
        }
    }

    fn tell_owner(&mut self, id: AnchorId, event: AnchorEvent) {
        self.queue.push_back(Job::Effect(Effect::from_anchor(id, event)));
    }

    pub(super) fn receive_media(&mut self, flow: Flow, bytes: &[u8]) {
        let Some(&(holder, channel)) = self.media.sockets.get(&flow.local) else { return };
        let (call, ports, source) = match holder {
            Holder::Call(call, ports) => (call, ports, flow.remote),
            Holder::Anchor(id) => match self
                .media
                .anchors
                .get_mut(&id)
                .map(|anchor| anchor.receive(channel, flow.remote, bytes))
            {
                Some(Arrival::Forward(Onward::Anchor(other), _)) => {
                    let to = self
                        .media
                        .anchors
                        .get_mut(&other)
                        .and_then(|other| other.route(Onward::Anchor(id), channel, bytes));
                    return to.into_iter().for_each(|to| self.wire.put(to, bytes));
                }
                Some(Arrival::Forward(Onward::Leg(call, leg), source)) => {
                    (call, Ports::Own(leg), source)
                }
                Some(Arrival::Acknowledged(reason)) => {
                    return self.tell_owner(id, AnchorEvent::Acknowledged(reason));
                }
                Some(Arrival::Dropped(_)) => return self.wire.counts.media_dropped += 1,
                None => return,
            },
        };
        self.queue.push_back(Job::Datagram(
            call,
            Datagram { ports, channel, source, bytes: bytes.into() },
        ));
    }

    pub(super) fn relay_datagram(&mut self, id: SessionId, datagram: &Datagram) {
        let Datagram { ports, channel, source, ref bytes } = *datagram;
        if self.media.pairs.contains_key(&(id, ports))
            || self.media.borrowed.contains_key(&(id, ports))
        {
            self.with_relay(id, |relay, now, sink| {
                relay.receive(now, ports, channel, source, bytes, sink)
            });
        }
    }

    pub(super) fn tick_relays(&mut self) {
        for id in self.media.relays.keys().copied().collect::<Vec<_>>() {
            self.with_relay(id, |relay, now, sink| relay.tick(now, sink));
        }
    }

    fn with_relay(&mut self, id: SessionId, step: impl FnOnce(&mut Relay, Time, &mut Outlet)) {
        let Media { relays, pairs, anchors, borrowed, .. } = &mut self.media;
        let mut outlet =
            Outlet { id, pairs, anchors, borrowed, wire: &mut self.wire, queue: &mut self.queue };
        if let Some(relay) = relays.get_mut(&id) {
            step(relay, self.now, &mut outlet);
        }
    }
}

struct Outlet<'a> {
    id: SessionId,
    pairs: &'a BTreeMap<(SessionId, Ports), PortPair>,
    anchors: &'a mut BTreeMap<AnchorId, Anchor<Onward>>,
    borrowed: &'a BTreeMap<(SessionId, Ports), AnchorId>,
    wire: &'a mut Wire,
    queue: &'a mut VecDeque<Job>,
}

impl Sink for Outlet<'_> {
    /// As with real sockets, nothing leaves a closed port, or goes to the other address family.
    fn send(&mut self, ports: Ports, channel: Channel, to: SocketAddr, packet: &[u8]) {
        let to = match (self.borrowed.get(&(self.id, ports)), ports) {
            (Some(id), Ports::Own(leg)) => self
                .anchors
                .get_mut(id)
                .and_then(|anchor| anchor.route(Onward::Leg(self.id, leg), channel, packet)),
            _ => self
                .pairs
                .get(&(self.id, ports))
                .filter(|pair| pair.audio.is_ipv4() == to.is_ipv4())
                .map(|_| to),
        };
        if let Some(to) = to {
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
