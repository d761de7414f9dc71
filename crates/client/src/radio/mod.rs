//! One client: hands each input to the procedure that it belongs to.

mod dispatch;
mod pre_established;

use std::collections::VecDeque;
use std::net::SocketAddr;

use bytes::Bytes;
use mcptt_base::{Rng, Time, Timed, earliest};
use mcptt_media::PortPair;
use mcptt_media::relay::Channel;
use mcptt_sip::{self as sip, Flow, Handle, Message, Method, Owner, Unreadable};

use crate::affiliation::Affiliations;
use crate::aliases::Aliases;
use crate::call::{Attempt, Call, Carrier, Phase};
use crate::login::Login;
use crate::pre_established::{Establishing, PreEstablished};
use crate::signalling::Signalling;
use crate::{Command, Profile, Repeated, Sink};

/// Beyond this, the refusal of the oldest goes unreported.
const MOST_ALERTS_PENDING: usize = 16;

/// A client with one SIP flow and one pair of media ports, and so one call at a time.
#[derive(Debug)]
pub struct Radio {
    sip: Signalling,
    login: Login,
    affiliations: Affiliations,
    aliases: Aliases,
    /// The MESSAGEs that await their responses.
    alerts: VecDeque<Handle>,
    establishing: Option<Box<Establishing>>,
    session: Option<Box<PreEstablished>>,
    call: Option<Call>,
    rejoin: Option<Box<Attempt>>,
}

impl Radio {
    pub fn new(profile: Profile, flow: Flow, ports: PortPair, rng: Rng) -> Self {
        let mut sip = Signalling::new(profile, flow, ports, rng);
        Self {
            login: Login::new(&mut sip),
            sip,
            affiliations: Affiliations::default(),
            aliases: Aliases::default(),
            alerts: VecDeque::new(),
            establishing: None,
            session: None,
            call: None,
            rejoin: None,
        }
    }

    /// What the radio's tags and branches carry, by which radios that share a flow are told apart.
    pub fn owner(&self) -> Owner {
        self.sip.owner
    }

    /// Where the server's media comes from, by which radios that share a port are told apart.
    pub fn media_peer(&self, channel: Channel) -> Option<SocketAddr> {
        self.call.as_ref().and_then(|call| call.media.peer(channel)).or_else(|| {
            let remote = &self.session.as_ref()?.remote;
            match channel {
                Channel::Audio => Some(remote.audio.address),
                Channel::Floor => remote.floor.map(|floor| floor.address),
            }
        })
    }

    pub fn command(&mut self, now: Time, command: Command, sink: &mut impl Sink) {
        let sip = &mut self.sip;
        match (command, &mut self.call) {
            (Command::LogIn, _) => self.login.log_in(now, sip),
            (Command::Register, _) => self.login.renew(now, sip),
            (Command::Affiliate(groups), _) => self.affiliations.replace(now, sip, groups),
            (Command::ActivateAliases(aliases), _) => self.aliases.replace(now, sip, aliases),
            (Command::TakeOverAlias(alias), _) => self.aliases.take_over(now, sip, alias),
            (Command::ActAs(alias), _) => sip.alias = alias,
            (Command::PreEstablish, _) => self.pre_establish(now),
            (Command::ReleasePreEstablished, _) => self.release_pre_established(now, sink),
            (Command::Alert(alert), _) => {
                self.alerts.truncate(MOST_ALERTS_PENDING - 1);
                self.alerts.push_front(alert.send(now, sip));
            }
            (Command::Call(request), None) => self.originate(now, request.into()),
            (Command::Rejoin, None) => {
                self.rejoin.clone().into_iter().for_each(|attempt| self.originate(now, *attempt));
            }
            (Command::Answer, Some(call)) => call.answer(now, sip, sink),
            (Command::HangUp, Some(call)) => call.hang_up(now, sip, sink),
            (Command::ReleaseForAll, Some(call)) => call.release_for_all(now, sip, sink),
            (Command::Modify(change), Some(call)) => call.modify(now, sip, change),
            (Command::Press, Some(call)) => call.media.press(now, sink),
            (Command::Release, Some(call)) => call.media.release(now, sink),
            (Command::Upgrade(urgency), Some(call)) => call.upgrade(now, sip, urgency, sink),
            (Command::Downgrade, Some(call)) => call.downgrade(now, sip),
            (Command::LogOff, _) => self.log_off(now, sink),
            (Command::Call(_) | Command::Rejoin, Some(_)) | (_, None) => {}
        }
        self.settle(now, sink);
    }

    /// Takes a datagram or frame from the radio's flow.
    pub fn receive_sip(&mut self, now: Time, bytes: &Bytes, sink: &mut impl Sink) {
        match sip::parse(bytes, self.sip.flow) {
            Ok(message) => self.receive_message(now, message, sink),
            Err(Unreadable::Refused { reply, .. }) => sink.signal(&reply.bytes),
            Err(Unreadable::Garbage) => {}
        }
    }

    pub fn receive_message(&mut self, now: Time, message: Message, sink: &mut impl Sink) {
        let hop = self.sip.hop();
        match &message {
            Message::Request(request)
                if request.method != Method::Ack && self.sip.agent.absorb(now, request) =>
            {
                sink.count_retransmission(Repeated::ByServer);
            }
            _ => self.sip.agent.receive(now, message, hop),
        }
        self.settle(now, sink);
    }

    pub fn receive_media(
        &mut self,
        now: Time,
        channel: Channel,
        source: SocketAddr,
        datagram: &[u8],
        sink: &mut impl Sink,
    ) {
        if channel == Channel::Floor
            && let Some(message) = self.call_control_in(source, datagram)
        {
            self.on_call_control(now, message, sink);
            self.settle(now, sink);
        } else if let Some(call) = &mut self.call {
            call.media.receive(now, channel, source, datagram, sink);
        }
    }

    pub fn tick(&mut self, now: Time, sink: &mut impl Sink) {
        if let Some(call) = &mut self.call {
            call.media.tick(now, sink);
        }
        self.login.tick(now, &mut self.sip);
        self.sip.agent.tick(now);
        self.settle(now, sink);
    }

    fn originate(&mut self, now: Time, attempt: Attempt) {
        self.call = Some(Call::originate(now, &mut self.sip, self.session.as_deref(), attempt));
    }

    fn log_off(&mut self, now: Time, sink: &mut impl Sink) {
        self.release_pre_established(now, sink);
        if let Some(call) = self.call.as_mut().filter(|call| !call.is_over()) {
            call.hang_up(now, &mut self.sip, sink);
        }
        self.login.log_off(now, &mut self.sip);
    }

    fn settle(&mut self, now: Time, sink: &mut impl Sink) {
        loop {
            self.review_call(now, sink);
            let Some(event) = self.sip.agent.next_event() else { break };
            if let Some(news) = self.dispatch(now, event, sink) {
                sink.report(news);
            }
        }
        for packet in self.sip.agent.take_packets() {
            if packet.retransmission {
                sink.count_retransmission(Repeated::ByRadio);
            }
            sink.signal(&packet.bytes);
        }
    }

    /// Does what a step of the call means for the rest of the radio.
    fn review_call(&mut self, now: Time, sink: &mut impl Sink) {
        let Some(call) = &mut self.call else { return };
        if let (Carrier::Replacing, Phase::Connected) = (&call.carrier, &call.phase) {
            // RFC 3891 §3.
            call.carrier = Carrier::OnDemand;
            self.release_pre_established(now, sink);
        }
        let Some(call) = self.call.take_if(|call| call.is_over()) else { return };
        self.rejoin = call.rejoin().map(Box::new).or(self.rejoin.take());
        if let Some(session) = self.session.as_mut().filter(|own| own.handle == call.handle) {
            // RFC 3264 §8: the dialog's SDP versions go on counting.
            session.local.origin = call.local.origin;
            (session.previous, session.leaving) = (call.identity, call.refer);
        }
        if let Phase::Redirected(attempt) = call.phase {
            self.originate(now, *attempt);
        }
    }
}

impl Timed for Radio {
    fn deadline(&self) -> Option<Time> {
        let media = self.call.as_ref().and_then(|call| call.media.deadline());
        earliest([self.sip.agent.deadline(), self.login.deadline(), media])
    }
}
