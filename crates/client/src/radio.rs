//! One client: hands each input to the procedure that it belongs to.

use std::net::SocketAddr;

use bytes::Bytes;
use mcptt_base::{Rng, Time, Timed, earliest};
use mcptt_media::PortPair;
use mcptt_media::floor::Urgency;
use mcptt_media::relay::Channel;
use mcptt_sip::{self as sip, Content, Flow, Method, Status, SubscriptionEvent, Unreadable};

use crate::affiliation::Affiliations;
use crate::call::Call;
use crate::login::Login;
use crate::signalling::Signalling;
use crate::{Command, Event, Notice, Profile, Sink};

/// A client with one SIP flow and one pair of media ports, and so one call at a time.
#[derive(Debug)]
pub struct Radio {
    sip: Signalling,
    ports: PortPair,
    login: Login,
    affiliations: Affiliations,
    call: Option<Call>,
}

impl Radio {
    pub fn new(profile: Profile, flow: Flow, ports: PortPair, rng: Rng) -> Self {
        let mut sip = Signalling::new(profile, flow, rng);
        let login = Login::new(&mut sip);
        Self { sip, ports, login, affiliations: Affiliations::default(), call: None }
    }

    pub fn command(&mut self, now: Time, command: Command, sink: &mut impl Sink) {
        let sip = &mut self.sip;
        match (command, &mut self.call) {
            (Command::LogIn, _) => self.login.log_in(now, sip),
            (Command::Affiliate(groups), _) => self.affiliations.replace(now, sip, groups),
            (Command::Call(request), None) => {
                self.call = Some(Call::originate(now, sip, self.ports, &request));
            }
            (Command::Answer, Some(call)) => call.answer(now, sip, sink),
            (Command::HangUp, Some(call)) => call.hang_up(now, sip, sink),
            (Command::Press, Some(call)) => call.media.press(now, sink),
            (Command::Release, Some(call)) => call.media.release(now, sink),
            (Command::Upgrade(urgency), Some(call)) => call.upgrade(now, sip, urgency, sink),
            (Command::Downgrade, Some(call)) => call.downgrade(now, sip),
            (Command::LogOff, call) => {
                if let Some(call) = call {
                    call.hang_up(now, sip, sink);
                }
                self.login.log_off(now, sip);
            }
            (Command::Call(_), Some(_)) | (_, None) => {}
        }
        self.settle(now, sink);
    }

    /// Takes a datagram or frame from the radio's flow.
    pub fn receive_sip(&mut self, now: Time, bytes: &Bytes, sink: &mut impl Sink) {
        match sip::parse(bytes, self.sip.flow) {
            Ok(message) => self.sip.agent.receive(now, message, self.sip.hop()),
            Err(Unreadable::Refused { reply, .. }) => sink.signal(&reply.bytes),
            Err(Unreadable::Garbage) => {}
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
        if let Some(call) = &mut self.call {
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

    fn settle(&mut self, now: Time, sink: &mut impl Sink) {
        loop {
            self.call.take_if(|call| call.is_over());
            let Some(event) = self.sip.agent.next_event() else { break };
            if let Some(news) = self.dispatch(now, event, sink) {
                sink.report(news);
            }
        }
        self.sip.agent.take_packets().iter().for_each(|packet| sink.signal(&packet.bytes));
    }

    fn dispatch(&mut self, now: Time, event: sip::Event, sink: &mut impl Sink) -> Option<Event> {
        let sip = &mut self.sip;
        match event {
            sip::Event::Response(handle, response) => {
                let news = self.login.on_response(now, sip, handle, &response);
                if news == Some(Event::LoggedOff) {
                    // TS 24.379 §7.3.5: the server has forgotten them too.
                    self.affiliations = Affiliations::default();
                }
                return news.or_else(|| self.affiliations.on_response(now, sip, handle, &response));
            }
            sip::Event::Subscription(handle, SubscriptionEvent::Notified(notify)) => {
                return self.affiliations.on_notify(sip, handle, &notify);
            }
            sip::Event::Subscription(handle, _) => self.affiliations.on_subscription_end(handle),
            sip::Event::Session(handle, event) => {
                let call = self.call.as_mut().filter(|call| call.handle == handle)?;
                call.on_session(now, sip, event, sink);
            }
            sip::Event::Request(inbound) => match inbound.request.method {
                Method::Invite if self.call.is_some() => {
                    sip.agent.refuse(now, inbound.handle, Status::BUSY_HERE, &Content::new());
                }
                Method::Invite => self.call = Call::invited(now, sip, self.ports, &inbound, sink),
                Method::Message => {
                    sip.agent.respond(now, inbound.ticket, Status::OK, &Content::new());
                    Notice::all_in(&inbound.request, Urgency::Normal)
                        .for_each(|notice| sink.report(Event::Notice(notice)));
                }
                Method::Options => {
                    sip.agent.respond(now, inbound.ticket, Status::OK, &Content::new())
                }
                _ => {
                    sip.agent.respond(now, inbound.ticket, Status::NOT_IMPLEMENTED, &Content::new())
                }
            },
        }
        None
    }
}

impl Timed for Radio {
    fn deadline(&self) -> Option<Time> {
        let media = self.call.as_ref().and_then(|call| call.media.deadline());
        earliest([self.sip.agent.deadline(), self.login.deadline(), media])
    }
}
