//! The ports of a pre-established session, which serve one call after another.
//!
//! A call's relay sends through them directly, so listeners cost no second hop. The anchor knows
//! where the client is, takes out call control, and says which call the rest is for.

use std::collections::VecDeque;
use std::net::{IpAddr, SocketAddr};

use crate::call_control::{Message, ReasonCode};
use crate::relay::{Channel, DropReason};
use crate::{PortPair, Sighting};

/// A call may announce its floor just before the client is told of the call.
const MOST_HELD: usize = 8;

/// `C` names one leg of one call.
#[derive(Debug, Clone)]
pub enum Command<C> {
    /// The client's addresses by its SDP, and where its SIP comes from if not through a proxy.
    Aim(PortPair, Option<IpAddr>),
    /// Forgets the ports that the client has been heard from.
    Relearn,
    /// What an earlier anchor has given from [`Anchor::take_sighting`].
    Recall(Sighting),
    Attach(Option<C>),
    /// A call-control message.
    Send(Vec<u8>),
}

#[derive(Debug, PartialEq, Eq)]
pub enum Arrival<C> {
    /// For this call's relay, as if from this address.
    Forward(C, SocketAddr),
    Acknowledged(ReasonCode),
    Dropped(DropReason),
}

#[derive(Debug)]
pub struct Anchor<C> {
    /// Speech and floor control.
    paths: Option<[Path; 2]>,
    call: Option<C>,
    held: VecDeque<(C, Vec<u8>)>,
    sighting: Option<Sighting>,
    /// The last floor message that was sent before the client had been heard from.
    unconfirmed: Option<Vec<u8>>,
}

#[derive(Debug, Clone, Copy)]
struct Path {
    declared: SocketAddr,
    /// The host whose first packet may show a NAT's port instead.
    host: IpAddr,
    learned: Option<SocketAddr>,
}

impl<C> Default for Anchor<C> {
    fn default() -> Self {
        Self { paths: None, call: None, held: VecDeque::new(), sighting: None, unconfirmed: None }
    }
}

impl<C: Copy + Eq> Anchor<C> {
    /// `send` is for the floor channel.
    pub fn apply(&mut self, command: Command<C>, mut send: impl FnMut(SocketAddr, &[u8])) {
        let packets = match command {
            Command::Aim(PortPair { audio, floor }, source) => {
                let path = |(channel, declared): (Channel, SocketAddr)| {
                    let host = source.unwrap_or(declared.ip()).to_canonical();
                    let old = self
                        .path(channel)
                        .filter(|old| (old.declared, old.host) == (declared, host));
                    old.unwrap_or(Path { declared, host, learned: None })
                };
                self.paths = Some([(Channel::Audio, audio), (Channel::Floor, floor)].map(path));
                Vec::new()
            }
            Command::Relearn => {
                self.paths.iter_mut().flatten().for_each(|path| path.learned = None);
                Vec::new()
            }
            Command::Recall(Sighting { channel, declared, actual }) => {
                let path = self.paths.as_mut().map(|paths| &mut paths[channel as usize]);
                if let Some(path) = path.filter(|path| path.declared == declared) {
                    path.learned.get_or_insert(actual);
                }
                Vec::new()
            }
            Command::Attach(call) => {
                self.unconfirmed.take_if(|_| self.call != call);
                self.call = call;
                let (due, rest) =
                    self.held.drain(..).partition::<Vec<_>, _>(|(of, _)| Some(*of) == call);
                self.held = rest.into();
                due.into_iter().map(|(_, packet)| packet).collect()
            }
            Command::Send(packet) => vec![packet],
        };
        if let Some(to) = self.address(Channel::Floor) {
            packets.iter().for_each(|packet| send(to, packet));
        }
    }

    /// Where a packet of `call`'s goes, if anywhere for now.
    pub fn route(&mut self, call: C, channel: Channel, packet: &[u8]) -> Option<SocketAddr> {
        if self.call == Some(call) {
            if channel == Channel::Floor && self.path(channel).is_some_and(|p| p.learned.is_none())
            {
                self.unconfirmed = Some(packet.into());
            }
            return self.address(channel);
        }
        if channel == Channel::Floor {
            if self.held.len() == MOST_HELD {
                self.held.pop_front();
            }
            self.held.push_back((call, packet.into()));
        }
        None
    }

    pub fn receive(&mut self, channel: Channel, source: SocketAddr, datagram: &[u8]) -> Arrival<C> {
        let source = SocketAddr::new(source.ip().to_canonical(), source.port());
        let path = self.paths.as_mut().map(|paths| &mut paths[channel as usize]);
        let Some(path) = path.filter(|path| {
            source == path.declared
                || path.learned.map_or(source.ip() == path.host, |at| at == source)
        }) else {
            return Arrival::Dropped(DropReason::UnknownSource);
        };
        // RTCP may come from a port of its own, so it says nothing of where the client listens.
        let listens_there = channel == Channel::Floor || !matches!(datagram, [_, 192..=223, ..]);
        if listens_there && path.learned.replace(source).unwrap_or(path.declared) != source {
            self.sighting = Some(Sighting { channel, declared: path.declared, actual: source });
        }
        match (Message::decode(datagram).filter(|_| channel == Channel::Floor), self.call) {
            (Some(Message::Acknowledge(reason)), _) => Arrival::Acknowledged(reason),
            (Some(_), _) => Arrival::Dropped(DropReason::Malformed),
            (None, Some(call)) => Arrival::Forward(call, path.declared),
            (None, None) => Arrival::Dropped(DropReason::NotSpeech),
        }
    }

    /// Set if the last datagram has changed where packets go, which happens at most twice an aim.
    pub fn take_sighting(&mut self) -> Option<Sighting> {
        self.sighting.take()
    }

    /// After [`Anchor::receive`]: if that has shown a NAT, the state of the floor that was lost to it.
    pub fn take_missed(&mut self) -> Option<(SocketAddr, Vec<u8>)> {
        let Path { declared, learned, .. } = self.path(Channel::Floor)?;
        let (to, packet) = (learned?, self.unconfirmed.take()?);
        (to != declared).then_some((to, packet))
    }

    /// Expects the first packet from `host`, if the one that it was aimed at `stands_for` that one.
    pub fn narrow(
        &mut self,
        channel: Channel,
        host: IpAddr,
        stands_for: impl Fn(IpAddr) -> bool,
    ) -> bool {
        let path = self.paths.as_mut().map(|paths| &mut paths[channel as usize]);
        let path = path.filter(|path| path.learned.is_none() && stands_for(path.host));
        path.map(|path| path.host = host).is_some()
    }

    fn path(&self, channel: Channel) -> Option<Path> {
        self.paths.map(|paths| paths[channel as usize])
    }

    /// The kernel would deliver a packet for the unspecified address to this host.
    fn address(&self, channel: Channel) -> Option<SocketAddr> {
        let path = self.path(channel)?;
        Some(path.learned.unwrap_or(path.declared)).filter(|to| !to.ip().is_unspecified())
    }
}
