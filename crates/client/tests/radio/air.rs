//! Radios on the simulated server's network and clock.

use std::collections::BTreeMap;
use std::mem::take;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use mcptt_base::{Rng, Timed};
use mcptt_call::body::AnswerMode;
use mcptt_client::{
    CallKind, CallRequest, Command, Event, FloorEvent, Heard, Profile, Radio, Sink, Voice,
};
use mcptt_media::PortPair;
use mcptt_media::relay::Channel;
use mcptt_media::sdp::Description;
use mcptt_sip::{Flow, Transport};
use mcptt_testkit::{DOMAIN, Device, Network, Setup, Sim, Socket, millis, password};

use crate::told::id;

pub type Name = &'static str;
pub const CREW: [Name; 4] = ["alice", "bob", "carol", "dave"];

/// All four are users, and members of `fire`.
pub fn crew() -> Setup {
    Setup::new().group("fire", &CREW)
}

pub struct Air {
    pub sim: Sim,
    radios: BTreeMap<Name, (Radio, Unit)>,
}

/// A radio's sockets, and a record of what has passed through them.
pub struct Unit {
    sockets: [Box<dyn Socket>; 3],
    server: SocketAddr,
    /// The simulated network names no sender, so media counts as coming from the last SDP.
    sdp: Option<Description>,
    pre_established_sdp: Option<Description>,
    events: Vec<Event>,
    spoken: usize,
    heard: BTreeMap<Voice, usize>,
    pub floor: Vec<FloorEvent>,
    pub sent: Vec<String>,
    pub received: Vec<String>,
    /// The call-control packets that the radio has sent.
    pub acknowledgements: Vec<Vec<u8>>,
    /// How many more of them are lost.
    pub losses: usize,
    /// Floor and call control overtake SIP that is sent at the same instant.
    pub slow_sip: bool,
}

fn is_call_control(datagram: &[u8]) -> bool {
    datagram.get(8..12) == Some(b"MCPC")
}

impl Sink for Unit {
    fn signal(&mut self, message: &[u8]) {
        self.sent.push(String::from_utf8_lossy(message).into());
        self.sockets[0].send(self.server, message);
    }

    fn send(&mut self, channel: Channel, to: SocketAddr, datagram: &[u8]) {
        if is_call_control(datagram) {
            self.acknowledgements.push(datagram.into());
            if let Some(left) = self.losses.checked_sub(1) {
                return self.losses = left;
            }
        }
        self.sockets[if channel == Channel::Audio { 1 } else { 2 }].send(to, datagram);
    }

    fn report(&mut self, event: Event) {
        match event {
            Event::Spoke => self.spoken += 1,
            Event::Heard(Heard::Speech { voice, .. }) => *self.heard.entry(voice).or_default() += 1,
            Event::Heard(fault) => panic!("a frame was {fault:?}"),
            Event::Floor(event) => self.floor.push(event),
            event => self.events.push(event),
        }
    }
}

impl Unit {
    /// Gives the radio one waiting packet, if there is any.
    fn deliver(&mut self, radio: &mut Radio, sim: &Sim) -> Option<()> {
        let waiting = |index: usize| Some((index, self.sockets[index].receive(false)?));
        let order = if self.slow_sip { [2, 1, 0] } else { [0, 2, 1] };
        let (socket, bytes) = order.into_iter().find_map(waiting)?;
        if socket == 0 {
            self.note_sip(String::from_utf8_lossy(&bytes).into());
            radio.receive_sip(sim.now(), &bytes.into(), self);
            return Some(());
        }
        if is_call_control(&bytes) {
            self.sdp.clone_from(&self.pre_established_sdp);
        }
        let sdp = self.sdp.as_ref().expect("media follows SDP");
        let (channel, source) = match socket {
            1 => (Channel::Audio, sdp.audio.address),
            _ => (Channel::Floor, sdp.floor.expect("a floor channel").address),
        };
        radio.receive_media(sim.now(), channel, source, &bytes, self);
        Some(())
    }

    fn note_sip(&mut self, message: String) {
        if let Some(at) = message.find("v=0\r\n") {
            let sdp = message[at..].split("\r\n--").next().unwrap();
            self.sdp = Some(Description::parse(sdp.as_bytes()).unwrap());
            if message.contains("Contact: <sip:pre-established-") {
                self.pre_established_sdp.clone_from(&self.sdp);
            }
        }
        self.received.push(message);
    }
}

impl Air {
    /// The crew logs in and affiliates to `fire`. Those in `manual` answer by hand.
    pub fn new(setup: &Setup, manual: &[Name]) -> Self {
        let mut air = Self { sim: setup.simulate(), radios: BTreeMap::new() };
        for name in CREW {
            let mode =
                [AnswerMode::Automatic, AnswerMode::Manual][usize::from(manual.contains(&name))];
            air.add(name, mode);
            air.act(name, Command::LogIn);
            air.act(name, Command::Affiliate(vec![id("fire")]));
            air.expect(
                name,
                [Event::Registered, Event::LoggedIn, Event::Affiliated(vec![id("fire")])],
            );
        }
        air
    }

    pub fn pre_establish(mut self, names: &[Name]) -> Self {
        for name in names {
            self.act(name, Command::PreEstablish);
            self.expect(name, [Event::PreEstablished]);
        }
        self
    }

    pub fn unit(&mut self, name: Name) -> &mut Unit {
        &mut self.radios.get_mut(name).unwrap().1
    }

    pub fn act(&mut self, name: Name, command: Command) {
        self.at_once([(name, command)]);
    }

    /// No radio receives anything until all have acted.
    pub fn at_once<const N: usize>(&mut self, commands: [(Name, Command); N]) {
        for (name, command) in commands {
            let (radio, unit) = self.radios.get_mut(name).unwrap();
            radio.command(self.sim.now(), command, unit);
        }
        self.settle();
    }

    pub fn call(&mut self, name: Name, kind: CallKind) {
        self.act(name, Command::Call(CallRequest::new(kind)));
    }

    pub fn advance(&mut self, span: Duration) {
        for _ in 0..span.as_millis() / 10 {
            self.sim.advance(millis(10));
            let now = self.sim.now();
            for (radio, unit) in self.radios.values_mut() {
                if radio.deadline().is_some_and(|at| at <= now) {
                    radio.tick(now, unit);
                }
            }
            self.settle();
        }
    }

    /// What the radio has reported since it was last asked, but for speech and the floor.
    pub fn events(&mut self, name: Name) -> Vec<Event> {
        take(&mut self.unit(name).events)
    }

    #[track_caller]
    pub fn expect<const N: usize>(&mut self, name: Name, events: [Event; N]) {
        assert_eq!(self.events(name), events, "{name}");
    }

    pub fn forget_events(&mut self) {
        CREW.into_iter().for_each(|name| _ = self.events(name));
    }

    /// The radio's last message that starts so.
    #[track_caller]
    pub fn sent(&mut self, name: Name, start: &str) -> String {
        let found = self.unit(name).sent.iter().rfind(|message| message.starts_with(start));
        found.expect("no such message").clone()
    }

    /// `talker` holds the button for a while, and exactly `listeners` hear all that it has said.
    #[track_caller]
    pub fn talk(&mut self, talker: Name, listeners: &[Name]) {
        self.act(talker, Command::Press);
        self.listen(talker, listeners);
    }

    /// The same, for a radio that is talking already.
    #[track_caller]
    pub fn listen(&mut self, talker: Name, listeners: &[Name]) {
        self.advance(millis(200));
        self.act(talker, Command::Release);
        self.advance(millis(300));
        let (spoken, voice) = (take(&mut self.unit(talker).spoken), Voice::of(&id(talker)));
        assert!(spoken >= 10, "{talker} spoke {spoken} frames");
        for name in CREW {
            let heard = self.unit(name).heard.remove(&voice).unwrap_or(0);
            assert_eq!(heard, if listeners.contains(&name) { spoken } else { 0 }, "{name}");
        }
    }

    fn add(&mut self, name: Name, answer_mode: AnswerMode) {
        let (sip, server) = self.sim.connect(&Device::default());
        let [audio, floor] = [(); 2].map(|()| self.sim.bind(Ipv4Addr::LOCALHOST.into()));
        let radio = Radio::new(
            Profile { answer_mode, ..Profile::new(name, DOMAIN, password(name)).unwrap() },
            Flow { transport: Transport::Udp, local: sip.address(), remote: server },
            PortPair { audio: audio.address(), floor: floor.address() },
            Rng::new([self.radios.len() as u64, 7]),
        );
        let unit = Unit {
            sockets: [sip, audio, floor],
            server,
            sdp: None,
            pre_established_sdp: None,
            events: Vec::new(),
            spoken: 0,
            heard: BTreeMap::new(),
            floor: Vec::new(),
            sent: Vec::new(),
            received: Vec::new(),
            acknowledgements: Vec::new(),
            losses: 0,
            slow_sip: false,
        };
        self.radios.insert(name, (radio, unit));
    }

    fn settle(&mut self) {
        let (sim, radios) = (&self.sim, &mut self.radios);
        while radios.values_mut().filter_map(|(radio, unit)| unit.deliver(radio, sim)).count() > 0 {
        }
    }
}
