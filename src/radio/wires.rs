//! The sockets of a fleet, and what its radios put out.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;

use mcptt_base::Time;
use mcptt_client::{Event, Repeated, Sink};
use mcptt_media::relay::Channel;
use serde::Serialize;

use super::lane::Lane;
use super::link::{Link, Socket, local_host};
use super::poller::Poller;
use super::{Report, Target};

/// How many sockets the radios have between them. Radio `n` uses the `n`th of each, counting round.
#[derive(Debug, Clone, Copy)]
pub struct Sharing {
    pub flows: usize,
    /// Pairs of media ports. Two radios in one call must not have the same.
    pub lanes: usize,
}

impl Sharing {
    pub fn none(radios: usize) -> Self {
        Self { flows: radios, lanes: radios }
    }

    pub fn sockets(self) -> usize {
        self.flows + 2 * self.lanes
    }
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Retransmissions {
    pub sent: u64,
    pub received: u64,
}

pub struct Wires {
    pub target: Target,
    pub links: Vec<Link>,
    pub lanes: Vec<Lane>,
    /// Numbers the links, and after them the lanes' floor ports.
    pub control: Poller,
    /// Nothing waits on this, so that a server on this host does not pay to wake us for each packet.
    pub speech: Poller,
    /// Bounded, since a turn reads a bounded amount and its reports are taken before the next.
    pub reports: VecDeque<Report>,
    pub retransmissions: Retransmissions,
    unsent: u64,
}

impl Wires {
    pub fn open(target: &Target, Sharing { flows, lanes }: Sharing) -> io::Result<Self> {
        let (host, control, speech) = (local_host(target)?, Poller::new()?, Poller::new()?);
        let link = |number| Link::open(host, target, &control, number);
        let lane = |number| {
            let lane = Lane::open(host)?;
            speech.add_datagrams(&lane.port(Channel::Audio).socket, number)?;
            control.add_datagrams(&lane.port(Channel::Floor).socket, flows + number)?;
            Ok(lane)
        };
        Ok(Self {
            target: target.clone(),
            links: (0..flows).map(link).collect::<io::Result<_>>()?,
            lanes: (0..lanes).map(lane).collect::<io::Result<_>>()?,
            control,
            speech,
            reports: VecDeque::new(),
            retransmissions: Retransmissions::default(),
            unsent: 0,
        })
    }

    pub fn link_of(&self, radio: usize) -> usize {
        radio % self.links.len()
    }

    pub fn lane_of(&self, radio: usize) -> usize {
        radio % self.lanes.len()
    }

    /// Tries again the connections that are down. False once all are up.
    pub fn redial(&mut self) -> bool {
        self.links.iter_mut().fold(false, |any, link| match &mut link.socket {
            Socket::Stream(stream) => stream.redial(&self.target, &self.control) | any,
            Socket::Datagrams(_) => any,
        })
    }

    /// Datagrams for which our own sockets had no room.
    pub fn dropped(&self) -> u64 {
        let sip = self.links.iter().filter_map(|link| match &link.socket {
            Socket::Datagrams(socket) => Some(socket),
            Socket::Stream(_) => None,
        });
        let media = (self.lanes.iter())
            .flat_map(|lane| [Channel::Audio, Channel::Floor].map(|c| &lane.port(c).socket));
        self.unsent + mcptt_actors::kernel_drops(&sip.chain(media).cloned().collect::<Vec<_>>())
    }
}

pub struct Output<'a> {
    pub wires: &'a mut Wires,
    pub radio: usize,
    pub at: Time,
}

impl Sink for Output<'_> {
    fn signal(&mut self, message: &[u8]) {
        let link = self.wires.link_of(self.radio);
        self.wires.links[link].send(message, &self.wires.target, &self.wires.control);
    }

    fn send(&mut self, channel: Channel, to: SocketAddr, datagram: &[u8]) {
        let lane = &self.wires.lanes[self.wires.lane_of(self.radio)];
        let sent = lane.port(channel).socket.send_to(datagram, to);
        self.wires.unsent += u64::from(sent.is_err_and(|e| e.kind() == io::ErrorKind::WouldBlock));
    }

    fn report(&mut self, event: Event) {
        self.wires.reports.push_back(Report { radio: self.radio, at: self.at, event });
    }

    fn count_retransmission(&mut self, repeated: Repeated) {
        match repeated {
            Repeated::ByRadio => self.wires.retransmissions.sent += 1,
            Repeated::ByServer => self.wires.retransmissions.received += 1,
        }
    }
}
