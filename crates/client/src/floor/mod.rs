//! The floor participant (TS 24.380 §6.2.4).
//!
//! Its user holds the button for as long as a request stands, so a grant from the queue is used
//! at once and T132 never runs.

mod receive;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use mcptt_base::{Time, Timed};
use mcptt_media::floor::{Body, DenyCause, Indicator, Message, Position, RevokeCause, Urgency};
use mcptt_media::sdp::FloorParameters;

/// T100 and T101 (§11.1.1).
const REPEAT_AFTER: Duration = Duration::from_secs(1);
/// C100 and C101, which count the first send.
const SENDS: u8 = 3;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum FloorEvent {
    /// The first Floor Request of a press has been sent, or a re-INVITE that implies one.
    Requested,
    Granted,
    Queued(Position),
    Denied(DenyCause),
    /// T101 ran out for the last time.
    Unanswered,
    Revoked(RevokeCause),
    /// The user has given up the floor, or the request for it.
    Released,
    /// Somebody else has the floor.
    Taken(Talker),
    /// One of several talkers has finished. A dual floor does not name them.
    TalkerFinished(Option<Arc<str>>),
    Idle,
}

#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct Talker {
    /// The MCPTT ID, unless it is withheld.
    pub user: Option<Arc<str>>,
    pub alias: Option<Arc<str>>,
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
    /// The request is in a re-INVITE, whose answer a floor message may overtake.
    Implied,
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
    pub urgency: Urgency,
    /// The functional alias that every request names.
    pub alias: Option<Arc<str>>,
    state: State,
    /// The audio SSRC that the server assigned, by which it lists the talkers.
    ssrc: Option<u32>,
    /// "Overriding without revoke": the grant is the second of a dual floor (§6.2.4.4.2).
    overriding: bool,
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
        self.use_ssrc(answer.ssrc, out);
        match (answer.granted || answer.implicit_request, pressed) {
            (true, true) if answer.granted => self.gain_permission(out),
            (true, true) => self.state = State::PendingRequest(Repeat::after(now, 1)),
            (true, false) => self.send_release(now, 1, out),
            (false, true) => self.press(now, out),
            (false, false) => {}
        }
    }

    /// TS 24.379 §6.4. A request that stands already is ranked anew by the server.
    pub fn imply_request(&mut self, out: &mut Vec<Output>) {
        if let State::NoPermission | State::PendingRelease(_) = self.state {
            (self.state, self.overriding) = (State::Implied, false);
            out.push(Output::Tell(FloorEvent::Requested));
        }
    }

    pub fn settle_implied_request(
        &mut self,
        now: Time,
        answer: FloorParameters,
        out: &mut Vec<Output>,
    ) {
        match self.state {
            State::Implied if answer.granted || answer.implicit_request => {
                self.start(now, answer, true, out);
            }
            State::Implied => self.send_request(now, 1, out),
            _ => {}
        }
    }

    pub fn forget_implied_request(&mut self) {
        if self.state == State::Implied {
            self.state = State::NoPermission;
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
        if !matches!(self.state, State::NoPermission | State::PendingRelease(_)) {
            self.send_release(now, 1, out);
            out.push(Output::Tell(FloorEvent::Released));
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
            State::NoPermission | State::Implied | State::Queued | State::HasPermission => {}
        }
    }

    fn gain_permission(&mut self, out: &mut Vec<Output>) {
        (self.state, self.announced) = (State::HasPermission, None);
        out.push(Output::Tell(FloorEvent::Granted));
    }

    fn use_ssrc(&mut self, assigned: Option<u32>, out: &mut Vec<Output>) {
        self.ssrc = assigned.or(self.ssrc);
        out.extend(assigned.map(Output::UseSsrc));
    }

    fn indicator(&self) -> Indicator {
        let kind = match self.urgency {
            Urgency::Normal => Indicator::NORMAL,
            Urgency::ImminentPeril => Indicator::IMMINENT_PERIL,
            Urgency::Emergency => Indicator::EMERGENCY,
        };
        if self.overriding { kind | Indicator::DUAL_FLOOR } else { kind }
    }

    fn send_request(&mut self, now: Time, sent: u8, out: &mut Vec<Output>) {
        (self.state, self.overriding) = (State::PendingRequest(Repeat::after(now, sent)), false);
        let (priority, functional_alias) = (self.priority, self.alias.clone());
        let request = Message::from(Body::Request { priority, functional_alias, location: None });
        out.push(Output::Send(request.with_indicator(self.indicator())));
    }

    fn send_release(&mut self, now: Time, sent: u8, out: &mut Vec<Output>) {
        self.state = State::PendingRelease(Repeat::after(now, sent));
        let release = Message::from(Body::Release).with_ack_required();
        out.push(Output::Send(release.with_indicator(self.indicator())));
    }
}

impl Timed for Participant {
    fn deadline(&self) -> Option<Time> {
        match self.state {
            State::PendingRequest(repeat) | State::PendingRelease(repeat) => Some(repeat.at),
            State::NoPermission | State::Implied | State::Queued | State::HasPermission => None,
        }
    }
}
