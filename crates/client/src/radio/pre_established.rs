//! Says which call each message on the pre-established session is about (TS 24.380 §9.2.2).
//!
//! SIP and call control take different paths, so either may overtake the other.

use std::net::SocketAddr;

use mcptt_base::Time;
use mcptt_media::call_control::{Connect, Message, ReasonCode};
use mcptt_sip::{Content, Envelope, Request, SessionEvent, Status};

use super::Radio;
use crate::call::{Call, Phase};
use crate::notice::info_in;
use crate::pre_established::Establishing;
use crate::sdp::description;
use crate::{CallEnd, Event, Procedure, Rejection, Sink};

impl Radio {
    pub(super) fn pre_establish(&mut self, now: Time) {
        if self.establishing.is_none() && self.session.is_none() {
            self.establishing = Some(Establishing::new(now, &mut self.sip).into());
        }
    }

    /// TS 24.379 §8.4.1.
    pub(super) fn release_pre_established(&mut self, now: Time, sink: &mut impl Sink) {
        let pending = self.establishing.take().map(|own| own.handle);
        let Some(handle) = pending.or(self.session.take().map(|own| own.handle)) else { return };
        self.sip.agent.hang_up(now, handle);
        if let Some(call) = self.call.as_mut().filter(|call| call.handle == handle) {
            call.end(CallEnd::HungUp, sink);
        }
        sink.report(Event::PreEstablishedReleased);
    }

    pub(super) fn on_establishing(&mut self, now: Time, event: SessionEvent) -> Option<Event> {
        let rejection = match event {
            SessionEvent::Answered(ok) => {
                let establishing = self.establishing.take()?;
                let handle = establishing.handle;
                self.session = establishing.on_answer(&mut self.sip, &ok).map(Box::new);
                if self.session.is_some() {
                    return Some(Event::PreEstablished);
                }
                self.sip.agent.hang_up(now, handle);
                Rejection { status: Status::NOT_ACCEPTABLE_HERE, warnings: Vec::new() }
            }
            SessionEvent::Refused(response) => response.as_ref().into(),
            SessionEvent::Ended(_) => {
                Rejection { status: Status::REQUEST_TERMINATED, warnings: Vec::new() }
            }
            _ => return None,
        };
        self.establishing = None;
        Some(Event::Refused(Procedure::PreEstablishment, rejection))
    }

    pub(super) fn on_pre_established(
        &mut self,
        now: Time,
        event: SessionEvent,
        sink: &mut impl Sink,
    ) -> Option<Event> {
        let (sip, session) = (&mut self.sip, self.session.as_mut()?);
        let message: Option<&Envelope> = match &event {
            SessionEvent::Offered(request) | SessionEvent::Acknowledged(request) => Some(request),
            SessionEvent::Changed(response) if response.status.is_success() => Some(response),
            _ => None,
        };
        message.and_then(description).iter().for_each(|sdp| session.follow(sdp));
        let is_gone = matches!(event, SessionEvent::Ended(_));
        let is_busy = self.call.is_some() || session.leaving.is_some();
        let call = self.call.as_mut().filter(|call| call.handle == session.handle);
        let is_connected = call.as_ref().is_some_and(|call| matches!(call.phase, Phase::Connected));
        match (event, call) {
            (SessionEvent::Offered(request), _) if !is_connected && names_a_call(&request) => {
                if is_busy {
                    sip.agent.refuse(now, session.handle, Status::BUSY_HERE, &Content::new());
                } else {
                    let handle = session.handle;
                    self.call = Call::invited(now, sip, handle, Some(session), &request, sink);
                }
            }
            (event, Some(call)) => call.on_session(now, sip, event, sink),
            (SessionEvent::Offered(request), None) => session.on_offer(now, sip, &request),
            (SessionEvent::Request(inbound), None) => {
                sip.agent.respond(now, inbound.ticket, Status::NOT_IMPLEMENTED, &Content::new());
            }
            (_, None) => {}
        }
        self.session.take_if(|_| is_gone).map(|_| Event::PreEstablishedReleased)
    }

    pub(super) fn call_control_in(&self, source: SocketAddr, datagram: &[u8]) -> Option<Message> {
        self.session.as_ref()?.remote.floor.filter(|channel| channel.address == source)?;
        Message::decode(datagram)
    }

    pub(super) fn on_call_control(&mut self, now: Time, message: Message, sink: &mut impl Sink) {
        let Some(session) = &self.session else { return };
        match message {
            Message::Connect(connect) => self.on_connect(now, &connect, sink),
            Message::Disconnect { session: named, cause } => {
                session.acknowledge(ReasonCode::Accepted, sink);
                let is_meant = |call: &&mut Call| match (&call.identity, &call.phase) {
                    _ if call.handle != session.handle => false,
                    (Some(identity), _) => *identity == named.uri,
                    (None, Phase::Ringing(_)) => false,
                    // A call that is refused has no identity, so any but the last one's will do.
                    (None, _) => session.previous.as_ref() != Some(&named.uri),
                };
                if let Some(call) = self.call.as_mut().filter(is_meant) {
                    call.end(CallEnd::Disconnected(cause), sink);
                }
            }
            Message::Acknowledge(_) => {}
        }
    }

    fn on_connect(&mut self, now: Time, connect: &Connect, sink: &mut impl Sink) {
        let Some(session) = &self.session else { return };
        let named = Some(&connect.session.uri);
        // One that answers our REFER, or follows our 200, names no inviting user.
        let is_new = connect.inviting_user.is_some()
            && !(session.leaving.is_some() && session.previous.as_ref() == named);
        match &mut self.call {
            None if is_new => {
                session.acknowledge(ReasonCode::Accepted, sink);
                self.call = Some(Call::connected(now, &mut self.sip, session, connect, sink));
            }
            // The user has hung up meanwhile.
            None => session.acknowledge(ReasonCode::NotAccepted, sink),
            Some(call) if call.handle != session.handle => {
                session.acknowledge(ReasonCode::Busy, sink);
            }
            Some(call) => match (&call.identity, &call.phase) {
                (Some(identity), _) if Some(identity) == named => {
                    session.acknowledge(ReasonCode::Accepted, sink);
                }
                // It has crossed our REFER, which will be refused. T55 then brings it again.
                (None, Phase::Calling(_)) if is_new => {}
                (None, Phase::Calling(_) | Phase::Connected) => {
                    session.acknowledge(ReasonCode::Accepted, sink);
                    call.on_connect(now, session, connect, sink);
                }
                _ => session.acknowledge(ReasonCode::Busy, sink),
            },
        }
    }
}

/// TS 24.379 §6.3.2.2.6.3.
fn names_a_call(request: &Request) -> bool {
    info_in(request).session_type.is_some()
}
