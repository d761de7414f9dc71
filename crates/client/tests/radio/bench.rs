use std::net::SocketAddr;
use std::time::Duration;

use bytes::Bytes;
use mcptt_base::{Rng, Time, Timed};
use mcptt_client::{Command, Event, Profile, Radio, Sink};
use mcptt_media::PortPair;
use mcptt_media::relay::Channel;
use mcptt_sip::{self as sip, Agent, Content, Flow, Hop, Inbound, Owner, Status, Transport};

pub fn address(port: u16) -> SocketAddr {
    ([127, 0, 0, 1], port).into()
}

pub fn ports(audio: u16) -> PortPair {
    PortPair { audio: address(audio), floor: address(audio + 2) }
}

pub fn alice() -> Profile {
    Profile::new("alice", "example.org", "secret".into()).unwrap()
}

#[derive(Default)]
pub struct Output {
    pub sip: Vec<Bytes>,
    pub media: Vec<(Channel, SocketAddr, Vec<u8>)>,
    events: Vec<Event>,
}

impl Sink for Output {
    fn signal(&mut self, message: &[u8]) {
        self.sip.push(Bytes::copy_from_slice(message));
    }

    fn send(&mut self, channel: Channel, to: SocketAddr, datagram: &[u8]) {
        self.media.push((channel, to, datagram.into()));
    }

    fn report(&mut self, event: Event) {
        self.events.push(event);
    }
}

pub struct Bench {
    pub now: Time,
    pub server: Agent,
    pub hop: Hop,
    pub out: Output,
    radio: Radio,
}

impl Bench {
    pub fn new(profile: Profile) -> Self {
        let flow = Flow { transport: Transport::Tcp, local: address(4000), remote: address(5060) };
        Self {
            now: Time::EPOCH,
            server: Agent::new(Owner(1), sip::Timers::default(), Rng::new([1, 2])),
            hop: Hop::Client(Flow { local: flow.remote, remote: flow.local, ..flow }),
            out: Output::default(),
            radio: Radio::new(profile, flow, ports(4002), Rng::new([3, 4])),
        }
    }

    pub fn command(&mut self, command: Command) {
        self.radio.command(self.now, command, &mut self.out);
        self.exchange();
    }

    pub fn media(&mut self, channel: Channel, source: SocketAddr, datagram: &[u8]) {
        self.radio.receive_media(self.now, channel, source, datagram, &mut self.out);
    }

    pub fn advance(&mut self, span: Duration) {
        let until = self.now + span;
        while let Some(at) = self.radio.deadline().filter(|at| *at <= until) {
            self.now = at;
            self.radio.tick(at, &mut self.out);
            self.exchange();
        }
        self.now = until;
    }

    /// Carries SIP both ways until neither side has more to say.
    pub fn exchange(&mut self) {
        loop {
            for packet in self.server.take_packets() {
                self.radio.receive_sip(self.now, &packet.bytes, &mut self.out);
            }
            if self.out.sip.is_empty() {
                return;
            }
            for bytes in self.out.sip.drain(..) {
                let message =
                    sip::parse(&bytes, self.hop.flow()).expect("a radio writes valid SIP");
                self.server.receive(self.now, message, self.hop);
            }
        }
    }

    /// The next request outside a dialog that the server has received.
    pub fn request(&mut self) -> Option<Inbound> {
        std::iter::from_fn(|| self.server.next_event()).find_map(|event| match event {
            sip::Event::Request(inbound) => Some(inbound),
            _ => None,
        })
    }

    /// Answers the next request, and gives it.
    #[track_caller]
    pub fn respond(&mut self, status: Status, content: Content) -> Inbound {
        let inbound = self.request().expect("the radio has sent a request");
        self.server.respond(self.now, inbound.ticket, status, &content);
        self.exchange();
        inbound
    }

    /// Takes the SIP that the server has written, so that a test can change it on its way.
    pub fn intercept(&mut self, change: impl Fn(String) -> String) {
        for packet in self.server.take_packets() {
            let text = change(String::from_utf8_lossy(&packet.bytes).into());
            self.radio.receive_sip(self.now, &text.into(), &mut self.out);
        }
    }

    pub fn events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.out.events)
    }
}
