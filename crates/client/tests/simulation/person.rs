//! A radio, its sockets, and a user who presses its buttons at random.

mod whims;

use std::net::{IpAddr, SocketAddr};

use mcptt_base::{Time, Timed, earliest};
use mcptt_call::body::{AnswerMode, SessionType};
use mcptt_client::{CallEvent, Command, Details, Event, FRAME_TIME, Profile, Radio, Sink};
use mcptt_media::PortPair;
use mcptt_media::amr::Packing;
use mcptt_media::call_control::{Connect, Message};
use mcptt_media::relay::Channel;
use mcptt_sip::{Flow, Transport};
use mcptt_testkit::{Setup, Transit, password, uri};

pub use self::whims::KINDS;
use crate::dice::Dice;
use crate::speech::Audience;
use crate::town::{Name, STAFF, group_named, id};

pub const SIP: u16 = 5062;
pub const AUDIO: u16 = 4000;
const FLOOR: u16 = 4002;

pub struct Person {
    pub name: Name,
    radio: Radio,
    pub sockets: Sockets,
    /// Who may hear the call that the radio believes itself in.
    pub audience: Audience,
    /// What the radio has asked for, until it is answered.
    attempt: Option<&'static str>,
    is_logged_in: bool,
    is_in_call: bool,
    is_ringing: bool,
    is_pressing: bool,
    /// What a radio that ignores floor control sends: the last speech heard, under an SSRC that
    /// is its own for this call.
    echo: Option<Transit>,
    echo_ssrc: u32,
    /// When it next does so, and how many more times.
    babble: Option<(Time, usize)>,
}

pub struct Sockets {
    /// Behind NAT, not what the radio believes.
    pub ip: IpAddr,
    server: SocketAddr,
    pub sent: Vec<Transit>,
    events: Vec<Event>,
}

impl Sink for Sockets {
    fn signal(&mut self, message: &[u8]) {
        self.sent.push(Transit {
            from: (self.ip, SIP).into(),
            to: self.server,
            bytes: message.into(),
        });
    }

    fn send(&mut self, channel: Channel, to: SocketAddr, datagram: &[u8]) {
        let port = if channel == Channel::Audio { AUDIO } else { FLOOR };
        self.sent.push(Transit { from: (self.ip, port).into(), to, bytes: datagram.into() });
    }

    fn report(&mut self, event: Event) {
        if !matches!(event, Event::Spoke | Event::Heard(_)) {
            self.events.push(event);
        }
    }
}

impl Person {
    pub fn new(number: u8, name: Name, home: &Setup, dice: &mut Dice) -> Self {
        let (ip, server) = (IpAddr::from([127, 0, 1, number]), (home.ip(), 5060).into());
        let own = if dice.percent(20) { IpAddr::from([127, 9, 9, number]) } else { ip };
        let user = name.split('@').next().unwrap();
        let profile = Profile {
            answer_mode: if dice.percent(30) { AnswerMode::Manual } else { AnswerMode::Automatic },
            packing: dice.pick(&[Packing::BandwidthEfficient, Packing::OctetAligned]),
            floor_priority: dice.pick(&[None, Some(20)]),
            ..Profile::new(user, home.domain(), password(name)).unwrap()
        };
        let flow = Flow { transport: Transport::Udp, local: (own, SIP).into(), remote: server };
        let ports = PortPair { audio: (own, AUDIO).into(), floor: (own, FLOOR).into() };
        Self {
            name,
            radio: Radio::new(profile, flow, ports, dice.0.fork()),
            sockets: Sockets { ip, server, sent: Vec::new(), events: Vec::new() },
            audience: Audience::Staff,
            attempt: None,
            is_logged_in: false,
            is_in_call: false,
            is_ringing: false,
            is_pressing: false,
            echo: None,
            echo_ssrc: u32::from(number) << 16,
            babble: None,
        }
    }

    pub fn command(&mut self, now: Time, command: Command) {
        self.radio.command(now, command, &mut self.sockets);
    }

    pub fn receive(&mut self, now: Time, Transit { from, to, bytes }: Transit) {
        let Self { radio, sockets, .. } = self;
        match to.port() {
            SIP => radio.receive_sip(now, &bytes.into(), sockets),
            AUDIO => {
                radio.receive_media(now, Channel::Audio, from, &bytes, sockets);
                let bytes = [&bytes[..8], &self.echo_ssrc.to_be_bytes(), &bytes[12..]].concat();
                self.echo = Some(Transit { from: to, to: from, bytes });
            }
            _ => {
                radio.receive_media(now, Channel::Floor, from, &bytes, sockets);
                if let Some(Message::Connect(connect)) = Message::decode(&bytes) {
                    self.note_connect(&connect);
                }
            }
        }
    }

    /// A radio takes any Connect for the answer to its REFER, even one for a REFER that it has given
    /// up. What counts is which call the server has said that it is.
    fn note_connect(&mut self, connect: &Connect) {
        let is_taken = |event: &Event| matches!(event, Event::Call(CallEvent::Connected(_)));
        if self.sockets.events.iter().any(is_taken) {
            let group = connect.group.as_deref().and_then(|group| group_named(&id(group)));
            match (group, &self.audience) {
                (Some(group), _) => self.audience = Audience::Group(group),
                (None, Audience::Parties(_)) if connect.group.is_none() => {}
                (None, _) => self.audience = Audience::Staff,
            }
        }
    }

    pub fn deadline(&self) -> Option<Time> {
        earliest([self.radio.deadline(), self.babble.map(|(at, _)| at)])
    }

    pub fn tick(&mut self, now: Time) {
        if let Some((_, left)) = self.babble.take_if(|(at, _)| *at <= now) {
            self.sockets.sent.extend(self.echo.clone());
            self.babble = left.checked_sub(1).map(|left| (now + FRAME_TIME, left));
        }
        self.radio.tick(now, &mut self.sockets);
    }

    /// Takes in what the radio has reported. Gives each event, and what it counts as.
    pub fn catch_up(&mut self) -> Vec<(Event, Option<&'static str>)> {
        let events = std::mem::take(&mut self.sockets.events).into_iter();
        events.map(|event| (event.clone(), self.note(event))).collect()
    }

    fn note(&mut self, event: Event) -> Option<&'static str> {
        match event {
            Event::LoggedIn => self.is_logged_in = true,
            Event::LoggedOff | Event::Refused(..) => self.is_logged_in = false,
            Event::PreEstablished => return Some("pre-established sessions"),
            Event::Call(CallEvent::Invited(details)) => self.enter(audience_of(&details)),
            Event::Call(CallEvent::Ringing) => self.is_ringing = true,
            Event::Call(CallEvent::Connected(_)) => {
                self.is_in_call = true;
                return self.attempt.take();
            }
            Event::Call(CallEvent::Ended(_)) => {
                (self.is_in_call, self.is_ringing, self.is_pressing) = Default::default();
                (self.attempt, self.babble) = (None, None);
            }
            _ => {}
        }
        None
    }

    fn enter(&mut self, audience: Audience) {
        (self.audience, self.is_in_call) = (audience, true);
        (self.echo, self.echo_ssrc) = (None, self.echo_ssrc + 1);
    }
}

fn audience_of(details: &Details) -> Audience {
    use SessionType::{AmbientListening, FirstToAnswer, Private};
    let caller = details.caller.as_ref().map(|caller| caller.as_str());
    let caller = STAFF.into_iter().find(|name| Some(uri(name).as_str()) == caller);
    match (details.session_type, caller, details.group.as_ref().and_then(group_named)) {
        (Some(Private | FirstToAnswer | AmbientListening), Some(caller), _) => {
            Audience::Parties(vec![caller])
        }
        (.., Some(group)) => Audience::Group(group),
        _ => Audience::Staff,
    }
}
