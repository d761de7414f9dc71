//! A real relay for each session, on made-up ports.

use std::collections::{BTreeMap, VecDeque};
use std::net::{IpAddr, SocketAddr};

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

use super::server::{Counts, Job, Server};
use super::world::Parcel;

pub struct Media {
    relays: BTreeMap<SessionId, Relay>,
    pairs: BTreeMap<(SessionId, Ports), PortPair>,
    sockets: BTreeMap<SocketAddr, (Holder, Channel)>,
    anchors: BTreeMap<AnchorId, Berth>,
    borrowed: BTreeMap<(SessionId, Ports), AnchorId>,
    last_port: u16,
    pub limit: usize,
}

#[derive(Clone, Copy)]
enum Holder {
    Call(SessionId, Ports),
    Anchor(AnchorId),
}

struct Berth {
    pair: PortPair,
    anchor: Anchor<Onward>,
}

impl Berth {
    fn send(&mut self, from: Onward, channel: Channel, packet: &[u8]) -> Option<Parcel> {
        Some(parcel(self.pair, channel, self.anchor.route(from, channel, packet)?, packet))
    }
}

fn parcel(pair: PortPair, channel: Channel, to: SocketAddr, packet: &[u8]) -> Parcel {
    let from = if channel == Channel::Audio { pair.audio } else { pair.floor };
    Parcel::Media { from, to, bytes: packet.into() }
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

    /// Its addresses stay the server's, and are not handed out again.
    pub fn close_all(&mut self) {
        (self.relays, self.pairs, self.anchors, self.borrowed) = Default::default();
    }

    pub fn has_socket(&self, address: SocketAddr) -> bool {
        self.sockets.contains_key(&address)
    }

    pub fn open_pairs(&self) -> usize {
        self.pairs.len() + self.anchors.len()
    }

    pub fn deadline(&self) -> Option<Time> {
        earliest(self.relays.values().map(Timed::deadline))
    }

    fn open(
        &mut self,
        id: SessionId,
        ports: Ports,
        ip: Option<IpAddr>,
    ) -> Result<PortPair, PortError> {
        assert!(!self.pairs.contains_key(&(id, ports)), "{ports:?} opened twice");
        let pair = self.bind(Holder::Call(id, ports), ip)?;
        Ok(*self.pairs.entry((id, ports)).or_insert(pair))
    }

    fn bind(&mut self, holder: Holder, ip: Option<IpAddr>) -> Result<PortPair, PortError> {
        let ip = ip.ok_or(PortError::NoSuchFamily)?;
        if self.open_pairs() >= self.limit {
            return Err(PortError::Exhausted);
        }
        let [audio, floor] = [Channel::Audio, Channel::Floor].map(|channel| {
            self.last_port += 2;
            let address = (ip, self.last_port).into();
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
                let ip = self.ip(family == Family::V4);
                let opened = SessionInput::Opened(ports, self.media.open(id, ports, ip));
                self.queue.push_back(Job::Effect(Effect::Session(id, opened)));
            }
            MediaInput::Open(..) => {}
            MediaInput::Reopen(ports, pair) => _ = self.media.pairs.insert((id, ports), pair),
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
                let opened = self.media.bind(Holder::Anchor(id), self.ip(family == Family::V4));
                self.media
                    .anchors
                    .extend(opened.map(|pair| (id, Berth { pair, anchor: Anchor::default() })));
                self.tell_owner(id, AnchorEvent::Opened(opened));
            }
            AnchorInput::Do(command) => {
                if let Some(Berth { pair, anchor }) = self.media.anchors.get_mut(&id) {
                    anchor.apply(command, |to, packet| {
                        self.outbox.push_back(parcel(*pair, Channel::Floor, to, packet))
                    });
                }
            }
            AnchorInput::Reopen(pair) => {
                _ = self.media.anchors.insert(id, Berth { pair, anchor: Anchor::default() })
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
            Holder::Anchor(id) => match self.receive_at_anchor(id, channel, flow.remote, bytes) {
                Some(Arrival::Forward(Onward::Anchor(other), _)) => {
                    let other = self.media.anchors.get_mut(&other);
                    let sent =
                        other.and_then(|other| other.send(Onward::Anchor(id), channel, bytes));
                    return self.outbox.extend(sent);
                }
                Some(Arrival::Forward(Onward::Leg(call, leg), source)) => {
                    (call, Ports::Own(leg), source)
                }
                Some(Arrival::Acknowledged(reason)) => {
                    return self.tell_owner(id, AnchorEvent::Acknowledged(reason));
                }
                Some(Arrival::Dropped(_)) => return self.counts.media_dropped += 1,
                None => return,
            },
        };
        self.queue.push_back(Job::Datagram(
            call,
            Datagram { ports, channel, source, bytes: bytes.into() },
        ));
    }

    fn receive_at_anchor(
        &mut self,
        id: AnchorId,
        channel: Channel,
        source: SocketAddr,
        bytes: &[u8],
    ) -> Option<Arrival<Onward>> {
        let Berth { pair, anchor } = self.media.anchors.get_mut(&id)?;
        let arrival = anchor.receive(channel, source, bytes);
        let missed = anchor.take_missed();
        self.outbox.extend(missed.map(|(to, packet)| parcel(*pair, Channel::Floor, to, &packet)));
        if let Some(sighting) = anchor.take_sighting() {
            self.tell_owner(id, AnchorEvent::Sighted(sighting));
        }
        Some(arrival)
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
        let (outbox, counts, queue) = (&mut self.outbox, &mut self.counts, &mut self.queue);
        let mut outlet = Outlet { id, pairs, anchors, borrowed, outbox, counts, queue };
        if let Some(relay) = relays.get_mut(&id) {
            step(relay, self.now, &mut outlet);
        }
    }
}

struct Outlet<'a> {
    id: SessionId,
    pairs: &'a BTreeMap<(SessionId, Ports), PortPair>,
    anchors: &'a mut BTreeMap<AnchorId, Berth>,
    borrowed: &'a BTreeMap<(SessionId, Ports), AnchorId>,
    outbox: &'a mut VecDeque<Parcel>,
    counts: &'a mut Counts,
    queue: &'a mut VecDeque<Job>,
}

impl Sink for Outlet<'_> {
    /// As with real sockets, nothing leaves a closed port, or goes to the other address family.
    fn send(&mut self, ports: Ports, channel: Channel, to: SocketAddr, packet: &[u8]) {
        let sent = match (self.borrowed.get(&(self.id, ports)), ports) {
            (Some(id), Ports::Own(leg)) => self
                .anchors
                .get_mut(id)
                .and_then(|berth| berth.send(Onward::Leg(self.id, leg), channel, packet)),
            _ => self
                .pairs
                .get(&(self.id, ports))
                .filter(|pair| pair.audio.is_ipv4() == to.is_ipv4())
                .map(|pair| parcel(*pair, channel, to, packet)),
        };
        if let Some(parcel) = sent {
            self.counts.media_sent += 1;
            self.outbox.push_back(parcel);
        }
    }

    fn report(&mut self, report: Report) {
        self.queue.push_back(Job::Effect(Effect::Session(self.id, SessionInput::Media(report))));
    }

    fn dropped(&mut self, _: DropReason) {
        self.counts.media_dropped += 1;
    }
}
