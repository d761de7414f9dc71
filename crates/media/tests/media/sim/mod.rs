//! A floor control server and a relay, wired together as a session would, on a simulated clock.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

use mcptt_base::{Time, Timed, earliest};
use mcptt_media::LegId;
use mcptt_media::floor::{Body, Config, Implicit, Message, Output, Server, Talker, Urgency};
use mcptt_media::relay::{Channel, Command, Relay, Report};

mod expect;
mod network;
mod radio;
mod wire;

pub use network::*;
pub use radio::{BANDWIDTH_EFFICIENT, OCTET_ALIGNED, Radio, pair, radio};
pub use wire::Got::{self, *};
pub use wire::{Sent, Wire};

pub const ALICE: LegId = LegId(1);
pub const BOB: LegId = LegId(2);
pub const CAROL: LegId = LegId(3);
pub const DAVE: LegId = LegId(4);
pub const SERVER_SSRC: u32 = 0x1122_3344;

/// The defaults, without the repeats of Floor Idle that most tests do not care about.
pub fn config() -> Config {
    Config { c7: 1, ..Config::default() }
}

pub fn at(millis: u64) -> Time {
    Time::EPOCH + Duration::from_millis(millis)
}

/// All times are milliseconds since the start of the test.
pub struct Call {
    pub server: Server,
    pub relay: Relay,
    pub wire: Wire,
    pub inactive_at: Vec<u64>,
    radios: BTreeMap<LegId, Radio>,
    reports_handled: usize,
}

impl Call {
    pub fn empty(config: Config) -> Self {
        Self {
            server: Server::new(config, SERVER_SSRC),
            relay: Relay::default(),
            wire: Wire::default(),
            inactive_at: Vec::new(),
            radios: BTreeMap::new(),
            reports_handled: 0,
        }
    }

    /// A call that has been set up, with the floor idle.
    pub fn of(radios: impl IntoIterator<Item = Radio>) -> Self {
        Self::configured(config(), radios)
    }

    pub fn configured(config: Config, radios: impl IntoIterator<Item = Radio>) -> Self {
        let mut call = Self::empty(config);
        for radio in radios {
            call.join(radio);
        }
        call.forget();
        call
    }

    /// The same call, once Alice has been granted the floor.
    pub fn with_alice_granted(mut self) -> Self {
        self.request(ALICE);
        assert_eq!(self.talkers(), [ALICE]);
        self.forget();
        self
    }

    pub fn join(&mut self, radio: Radio) -> Implicit {
        self.apply(radio.set_leg(radio.description()));
        let (leg, participant) = (radio.leg, radio.participant());
        let implicit = radio.parameters.implicit_request;
        self.radios.insert(leg, radio);
        self.serve(|server, now, out| server.join(now, leg, participant, implicit, out))
    }

    pub fn subordinate(&mut self, superior: Radio) -> Option<Talker> {
        self.apply(superior.set_leg(superior.description()));
        let (leg, participant) = (superior.leg, superior.participant());
        self.radios.insert(leg, superior);
        self.serve(|server, now, out| server.subordinate(now, leg, participant, out))
    }

    pub fn leave(&mut self, leg: LegId) {
        self.apply(Command::RemoveLeg(leg));
        self.serve(|server, now, out| server.leave(now, leg, out));
    }

    pub fn radio(&mut self, leg: LegId) -> &mut Radio {
        self.radios.get_mut(&leg).unwrap()
    }

    pub fn re_offer(&mut self, leg: LegId, change: impl FnOnce(&mut Radio)) {
        change(self.radio(leg));
        let radio = self.radio(leg).clone();
        self.apply(radio.set_leg(radio.description()));
        self.server.update(leg, radio.parameters);
    }

    pub fn request(&mut self, leg: LegId) {
        self.send(leg, Message::request(None));
    }

    pub fn release(&mut self, leg: LegId) {
        self.send(leg, Body::Release);
    }

    pub fn send(&mut self, leg: LegId, message: impl Into<Message>) {
        self.send_bytes(leg, Channel::Floor, &message.into().encode(7));
    }

    pub fn send_bytes(&mut self, leg: LegId, channel: Channel, bytes: &[u8]) {
        let actual = self.radio(leg).actual;
        let source = if channel == Channel::Audio { actual.audio } else { actual.floor };
        self.send_from(source, leg, channel, bytes);
    }

    /// A datagram from `source` to the port that `leg` was given.
    pub fn send_from(&mut self, source: SocketAddr, leg: LegId, channel: Channel, bytes: &[u8]) {
        let ports = self.radio(leg).ports;
        self.relay.receive(at(self.wire.now), ports, channel, source, bytes, &mut self.wire);
        self.handle_reports();
    }

    /// One packet of speech.
    pub fn say(&mut self, leg: LegId) {
        let packet = self.radio(leg).speech();
        self.send_bytes(leg, Channel::Audio, &packet);
    }

    /// A packet now and every 20 ms, for this long.
    pub fn talk(&mut self, leg: LegId, millis: u64) {
        self.talk_together(&[leg], millis);
    }

    /// The same from several legs at once.
    pub fn talk_together(&mut self, legs: &[LegId], millis: u64) {
        for _ in 0..millis / 20 {
            legs.iter().for_each(|leg| self.say(*leg));
            self.advance(20);
        }
    }

    /// What a session does for a re-INVITE that upgrades the call and asks for the floor.
    pub fn upgrade(&mut self, leg: LegId, urgency: Urgency) -> Implicit {
        self.server.set_call_urgency(urgency);
        self.set_urgency(leg, urgency);
        self.serve(|server, now, out| server.implicit_request(now, leg, out))
    }

    pub fn set_urgency(&mut self, leg: LegId, urgency: Urgency) {
        self.serve(|server, now, out| server.set_urgency(now, leg, urgency, out));
    }

    pub fn advance(&mut self, millis: u64) {
        let end = self.wire.now + millis;
        while let Some(due) = self.deadline().filter(|due| *due <= at(end)) {
            self.wire.now = self.wire.now.max(due.since_epoch().as_millis() as u64);
            self.relay.tick(at(self.wire.now), &mut self.wire);
            self.handle_reports();
            self.serve(|server, now, out| server.tick(now, out));
        }
        self.wire.now = end;
    }

    pub fn deadline(&self) -> Option<Time> {
        earliest([self.server.deadline(), self.relay.deadline()])
    }

    pub fn apply(&mut self, command: Command) {
        self.relay.apply(at(self.wire.now), command, &mut self.wire);
    }

    pub fn serve<R>(&mut self, event: impl FnOnce(&mut Server, Time, &mut Vec<Output>) -> R) -> R {
        let mut out = Vec::new();
        let result = event(&mut self.server, at(self.wire.now), &mut out);
        for output in out {
            match output {
                Output::Relay(command) => self.apply(command),
                Output::Inactive => self.inactive_at.push(self.wire.now),
            }
        }
        result
    }

    fn handle_reports(&mut self) {
        while let Some(report) = self.wire.reports.get(self.reports_handled).cloned() {
            self.reports_handled += 1;
            self.serve(|server, now, out| match report {
                Report::Floor(leg, message) => server.receive(now, leg, message, out),
                Report::Heard(leg, at) => server.heard(now, leg, at, out),
                Report::Sighted(..) => {}
            });
        }
    }

    pub fn talkers(&self) -> Vec<LegId> {
        self.server.talkers().collect()
    }

    pub fn forget(&mut self) {
        self.wire.sent.clear();
    }
}
