//! The floor participant (TS 24.380 §6.2.4).
//!
//! Its user holds the button for as long as a request stands, so a grant from the queue is used
//! at once and T132 never runs.

#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use mcptt_base::{Time, Timed};
use mcptt_media::floor::{
    Body, DenyCause, Indicator, Kind, Message, Position, RevokeCause, Source,
};
use mcptt_media::sdp::FloorParameters;

/// T100 and T101 (§11.1.1).
const REPEAT_AFTER: Duration = Duration::from_secs(1);
/// C100 and C101, which count the first send.
const SENDS: u8 = 3;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum FloorEvent {
    /// The first Floor Request of a press has been sent.
    Requested,
    Granted,
    Queued(Position),
    Denied(DenyCause),
    /// T101 ran out for the last time.
    Unanswered,
    Revoked(RevokeCause),
    /// The user has given up the floor, or the request for it.
    Released,
    /// Somebody else has the floor; this is their MCPTT ID, unless it is withheld.
    Taken(Option<Arc<str>>),
    Idle,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Output {
    Send(Message),
    Tell(FloorEvent),
    UseSsrc(u32),
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
enum State {
    #[default]
    NoPermission,
    PendingRequest(Repeat),
    Queued,
    HasPermission,
    PendingRelease(Repeat),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Repeat {
    at: Time,
    sent: u8,
}

impl Repeat {
    fn after(now: Time, sent: u8) -> Self {
        Self { at: now + REPEAT_AFTER, sent }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Participant {
    /// The negotiated `mc_priority`, at which every request is made.
    pub priority: Option<u8>,
    state: State,
    /// The last Taken or Idle that the user was told of. The server repeats them.
    announced: Option<FloorEvent>,
}

impl Participant {
    pub fn has_permission(&self) -> bool {
        self.state == State::HasPermission
    }

    /// §6.2.4.2.2: the caller starts from what the SDP answer made of an implicit request.
    pub fn start(
        &mut self,
        now: Time,
        answer: FloorParameters,
        pressed: bool,
        out: &mut Vec<Output>,
    ) {
        match (answer.granted || answer.implicit_request, pressed) {
            (true, true) if answer.granted => self.gain_permission(out),
            (true, true) => self.state = State::PendingRequest(Repeat::after(now, 1)),
            (true, false) => self.send_release(now, 1, out),
            (false, true) => self.press(now, out),
            (false, false) => {}
        }
    }

    /// §6.2.4.3.5.
    pub fn press(&mut self, now: Time, out: &mut Vec<Output>) {
        if let State::NoPermission | State::PendingRelease(_) = self.state {
            self.send_request(now, 1, out);
            out.push(Output::Tell(FloorEvent::Requested));
        }
    }

    pub fn release(&mut self, now: Time, out: &mut Vec<Output>) {
        if let State::PendingRequest(_) | State::Queued | State::HasPermission = self.state {
            self.send_release(now, 1, out);
            out.push(Output::Tell(FloorEvent::Released));
        }
    }

    pub fn receive(&mut self, now: Time, message: Message, out: &mut Vec<Output>) {
        use State::{HasPermission, NoPermission, PendingRelease, PendingRequest, Queued};
        if message.ack_required {
            out.push(Output::Send(Message::ack(Source::Participant, message.kind())));
        }
        match (self.state, message.body) {
            (PendingRequest(_) | Queued, Body::Granted { ssrc, .. }) => {
                out.extend(ssrc.map(Output::UseSsrc));
                self.gain_permission(out);
            }
            (PendingRequest(_) | Queued, Body::Deny { cause, .. }) => {
                self.state = NoPermission;
                out.push(Output::Tell(FloorEvent::Denied(cause)));
            }
            (PendingRequest(_) | Queued, Body::QueuePositionInfo { position, .. }) => {
                self.state = if position == Position::NotQueued { NoPermission } else { Queued };
                out.push(Output::Tell(FloorEvent::Queued(position)));
            }
            (HasPermission, Body::Revoke { cause, .. }) => {
                self.send_release(now, 1, out);
                out.push(Output::Tell(FloorEvent::Revoked(cause)));
            }
            // The server believes that we talk, and would keep the others waiting for T1 or T8.
            (NoPermission, Body::Granted { .. } | Body::Revoke { .. }) => {
                self.send_release(now, 1, out);
            }
            (PendingRelease(_), Body::Ack { kind: Some(Kind::Release), .. }) => {
                self.state = NoPermission;
            }
            // An announcement may have crossed a request, which still awaits its own answer.
            (PendingRequest(_) | Queued, Body::Taken(taken)) => {
                self.announce(FloorEvent::Taken(taken.party), out);
            }
            (PendingRequest(_), Body::Idle { .. }) => self.announce(FloorEvent::Idle, out),
            (_, Body::Taken(taken)) => {
                self.state = NoPermission;
                self.announce(FloorEvent::Taken(taken.party), out);
            }
            (_, Body::Idle { .. }) => {
                self.state = NoPermission;
                self.announce(FloorEvent::Idle, out);
            }
            _ => {}
        }
    }

    pub fn tick(&mut self, now: Time, out: &mut Vec<Output>) {
        match self.state {
            _ if self.deadline().is_none_or(|at| now < at) => {}
            State::PendingRequest(Repeat { sent: SENDS.., .. }) => {
                self.state = State::NoPermission;
                out.push(Output::Tell(FloorEvent::Unanswered));
            }
            State::PendingRequest(t101) => self.send_request(now, t101.sent + 1, out),
            State::PendingRelease(Repeat { sent: SENDS.., .. }) => self.state = State::NoPermission,
            State::PendingRelease(t100) => self.send_release(now, t100.sent + 1, out),
            State::NoPermission | State::Queued | State::HasPermission => {}
        }
    }

    fn gain_permission(&mut self, out: &mut Vec<Output>) {
        (self.state, self.announced) = (State::HasPermission, None);
        out.push(Output::Tell(FloorEvent::Granted));
    }

    fn announce(&mut self, event: FloorEvent, out: &mut Vec<Output>) {
        if self.announced.replace(event.clone()).as_ref() != Some(&event) {
            out.push(Output::Tell(event));
        }
    }

    fn send_request(&mut self, now: Time, sent: u8, out: &mut Vec<Output>) {
        self.state = State::PendingRequest(Repeat::after(now, sent));
        out.push(Output::Send(Message::request(self.priority).with_indicator(Indicator::NORMAL)));
    }

    fn send_release(&mut self, now: Time, sent: u8, out: &mut Vec<Output>) {
        self.state = State::PendingRelease(Repeat::after(now, sent));
        let release = Message::from(Body::Release).with_ack_required();
        out.push(Output::Send(release.with_indicator(Indicator::NORMAL)));
    }
}

impl Timed for Participant {
    fn deadline(&self) -> Option<Time> {
        match self.state {
            State::PendingRequest(repeat) | State::PendingRelease(repeat) => Some(repeat.at),
            State::NoPermission | State::Queued | State::HasPermission => None,
        }
    }
}
