//! A call's media plane: speech flows while the floor participant has permission or, without floor
//! control, while the button is down.

use std::net::SocketAddr;

use mcptt_base::{Time, Timed, earliest};
use mcptt_call::AliasId;
use mcptt_media::floor::{Message, Urgency};
use mcptt_media::relay::Channel;
use mcptt_media::sdp::{Description, FloorChannel, FloorParameters};

use crate::floor::{Output, Participant};
use crate::signalling::Signalling;
use crate::speech::{Coding, Ear, Mouth};
use crate::{Event, Heard, Sink, Voice};

/// Far more than a server sends in the time that its 200 takes.
const MAX_EARLY_MESSAGES: usize = 16;

#[derive(Debug)]
enum Link {
    /// The radio is ringing, and has given the server no address.
    Closed,
    /// Our offer is out. Media takes another path than the 200 and may overtake it, so speech is
    /// heard at once and floor messages wait for the SDP that gives them their meaning.
    Early {
        pressed: bool,
        messages: Vec<(SocketAddr, Message)>,
    },
    Open {
        audio: SocketAddr,
        floor: Option<FloorChannel>,
    },
}

#[derive(Debug)]
pub(crate) struct Media {
    link: Link,
    /// The call has no floor control, though the SDP of its pre-established session offers it.
    pub duplex: bool,
    coding: Coding,
    participant: Participant,
    mouth: Mouth,
    ear: Ear,
}

impl Media {
    pub fn new(sip: &mut Signalling, offer: &Description, alias: Option<AliasId>) -> Self {
        let mut participant = Participant::default();
        participant.alias = alias.map(Into::into);
        Self {
            link: Link::Closed,
            duplex: !offer.has_floor_control(),
            coding: Coding::from(&offer.audio),
            participant,
            mouth: Mouth::new(Voice::of(&sip.profile.id), sip.profile.speech.clone(), &mut sip.rng),
            ear: Ear::default(),
        }
    }

    /// For the caller, who may be holding the button already.
    pub fn early(self, pressed: bool) -> Self {
        Self { link: Link::Early { pressed, messages: Vec::new() }, ..self }
    }

    /// Takes the server's offer or answer, the first or a later one.
    pub fn connect(&mut self, now: Time, remote: &Description, sink: &mut impl Sink) {
        let parameters = remote.floor_parameters();
        self.coding = Coding::from(&remote.audio);
        self.participant.priority = parameters.priority;
        let floor = remote.floor.filter(|_| remote.has_floor_control() && !self.duplex);
        let open = Link::Open { audio: remote.audio.address, floor };
        let Link::Early { pressed, messages } = std::mem::replace(&mut self.link, open) else {
            return;
        };
        self.step(now, sink, |floor, out| floor.start(now, parameters, pressed, out));
        if pressed && floor.is_none() {
            self.press(now, sink);
        }
        for (source, message) in messages {
            self.receive_floor(now, source, message, sink);
        }
    }

    pub fn peer(&self, channel: Channel) -> Option<SocketAddr> {
        let Link::Open { audio, floor } = &self.link else { return None };
        match channel {
            Channel::Audio => Some(*audio),
            Channel::Floor => floor.map(|floor| floor.address),
        }
    }

    pub fn press(&mut self, now: Time, sink: &mut impl Sink) {
        match &mut self.link {
            Link::Closed => {}
            Link::Early { pressed, .. } => *pressed = true,
            Link::Open { floor: None, .. } => {
                self.mouth.open(now);
                self.speak(now, sink);
            }
            Link::Open { .. } => self.step(now, sink, |floor, out| floor.press(now, out)),
        }
    }

    pub fn release(&mut self, now: Time, sink: &mut impl Sink) {
        match &mut self.link {
            Link::Closed => {}
            Link::Early { pressed, .. } => *pressed = false,
            Link::Open { .. } => {
                // What was said before the button came up is not to be clipped.
                self.speak(now, sink);
                self.mouth.close();
                self.step(now, sink, |floor, out| floor.release(now, out));
            }
        }
    }

    /// TS 24.379 §6.4: the listener has asked for the floor on behalf of this radio.
    pub fn await_grant(&mut self, now: Time, sink: &mut impl Sink) {
        let asked = FloorParameters { implicit_request: true, ..FloorParameters::default() };
        self.step(now, sink, |floor, out| floor.start(now, asked, true, out));
    }

    pub fn set_urgency(&mut self, urgency: Urgency) {
        self.participant.urgency = urgency;
    }

    /// A re-INVITE that asks for the floor has been sent.
    pub fn imply_request(&mut self, now: Time, sink: &mut impl Sink) {
        self.step(now, sink, Participant::imply_request);
    }

    /// That re-INVITE was answered with these parameters.
    pub fn settle_implied_request(
        &mut self,
        now: Time,
        answer: FloorParameters,
        sink: &mut impl Sink,
    ) {
        self.step(now, sink, |floor, out| floor.settle_implied_request(now, answer, out));
    }

    /// That re-INVITE was refused.
    pub fn forget_implied_request(&mut self, now: Time, sink: &mut impl Sink) {
        self.step(now, sink, |floor, _| floor.forget_implied_request());
    }

    pub fn receive(
        &mut self,
        now: Time,
        channel: Channel,
        source: SocketAddr,
        datagram: &[u8],
        sink: &mut impl Sink,
    ) {
        match (channel, &self.link) {
            (_, Link::Closed) => {}
            (Channel::Audio, Link::Open { audio, .. }) if *audio != source => {}
            (Channel::Audio, _) if self.mouth.is_recorded() => {
                let frames = self.ear.frames(self.coding, datagram).map(Box::new);
                sink.report(frames.map_or(Event::Heard(Heard::Corrupt), Event::Received));
            }
            (Channel::Audio, _) => {
                sink.report(Event::Heard(self.ear.hear(now, self.coding, datagram)))
            }
            (Channel::Floor, _) => {
                for packet in Message::decode(datagram).flatten() {
                    self.receive_floor(now, source, packet.message, sink);
                }
            }
        }
    }

    pub fn tick(&mut self, now: Time, sink: &mut impl Sink) {
        match self.link {
            Link::Open { floor: None, .. } => self.speak(now, sink),
            _ => self.step(now, sink, |floor, out| floor.tick(now, out)),
        }
    }

    fn receive_floor(
        &mut self,
        now: Time,
        from: SocketAddr,
        message: Message,
        sink: &mut impl Sink,
    ) {
        match &mut self.link {
            Link::Early { messages, .. } if messages.len() < MAX_EARLY_MESSAGES => {
                messages.push((from, message));
            }
            Link::Open { floor: Some(channel), .. } if channel.address == from => {
                self.step(now, sink, |floor, out| floor.receive(now, message, out));
            }
            _ => {}
        }
    }

    fn step(
        &mut self,
        now: Time,
        sink: &mut impl Sink,
        act: impl FnOnce(&mut Participant, &mut Vec<Output>),
    ) {
        let Link::Open { floor: Some(channel), .. } = self.link else { return };
        let mut outputs = Vec::new();
        act(&mut self.participant, &mut outputs);
        for output in outputs {
            match output {
                Output::Send(message) => {
                    let ssrc = channel.parameters.floor_ssrc.unwrap_or(self.mouth.ssrc);
                    sink.send(Channel::Floor, channel.address, &message.encode(ssrc));
                }
                Output::UseSsrc(ssrc) => self.mouth.ssrc = ssrc,
                Output::Tell(event) => sink.report(Event::Floor(event)),
            }
        }
        match self.participant.has_permission() {
            true => self.mouth.open(now),
            false => self.mouth.close(),
        }
        self.speak(now, sink);
    }

    fn speak(&mut self, now: Time, sink: &mut impl Sink) {
        let Link::Open { audio, .. } = self.link else { return };
        let was_spent = self.mouth.is_spent();
        while let Some(packet) = self.mouth.next_due(now, self.coding) {
            sink.send(Channel::Audio, audio, packet);
            sink.report(Event::Spoke);
        }
        if self.mouth.is_spent() && !was_spent {
            sink.report(Event::Played);
        }
    }
}

impl Timed for Media {
    fn deadline(&self) -> Option<Time> {
        // A new offer can take the floor channel away, and nothing then runs the timers.
        let Link::Open { floor: Some(_), .. } = self.link else { return self.mouth.deadline() };
        earliest([self.participant.deadline(), self.mouth.deadline()])
    }
}
