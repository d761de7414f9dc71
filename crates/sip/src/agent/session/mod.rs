//! An INVITE session, on either side (RFC 3261 §13 to §15, RFC 3262, RFC 3311, RFC 4028).

mod held;
mod timer;
mod uac;
mod uas;

use std::collections::VecDeque;
use std::sync::Arc;

use bytes::Bytes;
use mcptt_base::{Time, Timed, earliest};
use serde::{Deserialize, Serialize};

use self::timer::SessionTimer;
use self::uac::Sent;
use self::uas::{Received, Repeated};
use super::{Change, Ending, Event, SessionEvent, Step};
use crate::dialog::Dialog;
use crate::transaction::Client;
use crate::{Content, Envelope, Method, Part, SDP, Status, Timers};

const ALLOW: &str = "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, INFO, OPTIONS";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
enum Phase {
    /// The initial INVITE has had no final response.
    Early,
    Confirmed,
    Over,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
enum Role {
    Caller,
    Callee,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Session {
    pub dialog: Dialog,
    pub contact: Arc<str>,
    role: Role,
    phase: Phase,
    /// The application has hung up; the session stays only to finish that properly.
    abandoned: bool,
    /// What our BYE is to say.
    pub farewell: Option<Box<Content>>,
    pub local_sdp: Option<Bytes>,
    peer_allows_update: bool,
    timer: SessionTimer,
    /// The peer's INVITE or UPDATE that awaits our final response.
    received: Option<Box<Received>>,
    /// Our 2xx or reliable provisional response that awaits its ACK or PRACK.
    repeated: Option<Box<Repeated>>,
    /// Our INVITE or UPDATE that awaits a final response.
    sent: Option<Box<Sent>>,
    changes: VecDeque<Change>,
    /// After a 491, no change is sent before this time.
    paused_until: Option<Time>,
}

impl Session {
    fn new(dialog: Dialog, contact: String, role: Role, timers: &Timers) -> Self {
        Self {
            dialog,
            contact: contact.into(),
            role,
            phase: Phase::Early,
            abandoned: false,
            farewell: None,
            local_sdp: None,
            peer_allows_update: false,
            timer: SessionTimer::new(timers),
            received: None,
            repeated: None,
            sent: None,
            changes: VecDeque::new(),
            paused_until: None,
        }
    }

    pub fn is_over(&self) -> bool {
        self.phase == Phase::Over
    }

    pub fn hang_up(&mut self, step: &mut Step) {
        self.abandoned = true;
        match (self.phase, self.initial_invite()) {
            (Phase::Early, Some(invite)) => step.transactions.cancel(step.now, invite.branch),
            (Phase::Early, None) => {
                self.refuse(step, Status::TEMPORARILY_UNAVAILABLE, &Content::new())
            }
            _ => {}
        }
    }

    /// Our INVITE, while it can still be cancelled.
    fn initial_invite(&self) -> Option<&Sent> {
        self.sent.as_deref().filter(|_| (self.phase, self.role) == (Phase::Early, Role::Caller))
    }

    /// Sends a request that changes nothing, and whose outcome nobody needs.
    pub fn inform(&mut self, step: &mut Step, method: Method, content: &Content) {
        step.transactions.request(step.now, self.dialog.request(method), content, Client::Nobody);
    }

    /// Does whatever was waiting for the last step: a 200, a BYE, or the next change.
    pub fn proceed(&mut self, step: &mut Step) {
        self.advance_held(step);
        // §15: a callee's BYE must not overtake the ACK of its 2xx.
        if self.phase != Phase::Confirmed || self.repeated.is_some() {
            return;
        }
        if self.abandoned {
            self.bye(step);
        } else if self.sent.is_none() && self.received.is_none() && self.paused_until.is_none() {
            self.send_next_change(step);
        }
    }

    pub fn tick(&mut self, step: &mut Step) {
        self.paused_until.take_if(|until| *until <= step.now);
        self.repeat_response(step);
        if self.timer.has_expired(step.now) {
            self.fail(step, Ending::Lost);
        } else if self.timer.wants_refresh(step.now) && self.changes.is_empty() {
            let refresh = if self.peer_allows_update { Change::Update } else { Change::ReInvite };
            self.changes.push_back(refresh(Content::new()));
        }
    }

    /// Ends the session for a reason of our own, and says so to both sides.
    fn fail(&mut self, step: &mut Step, ending: Ending) {
        match self.phase {
            Phase::Early => self.refuse(step, Status::SERVER_INTERNAL_ERROR, &Content::new()),
            Phase::Confirmed => self.bye(step),
            Phase::Over => return,
        }
        self.tell(step, SessionEvent::Ended(ending));
    }

    fn bye(&mut self, step: &mut Step) {
        self.terminate(step);
        let farewell = self.farewell.take().unwrap_or_default();
        self.inform(step, Method::Bye, &farewell);
    }

    /// §15.1.2: a request still pending gets 487.
    fn terminate(&mut self, step: &mut Step) {
        self.refuse(step, Status::REQUEST_TERMINATED, &Content::new());
        self.phase = Phase::Over;
    }

    fn tell(&self, step: &mut Step, event: SessionEvent) {
        if !self.abandoned {
            step.events.push_back(Event::Session(step.handle, event));
        }
    }

    /// Adds the headers of every message that sets up or refreshes a session.
    fn dress(&self, content: Content) -> Content {
        content.header("Contact", &self.contact).header("Allow", ALLOW)
    }

    /// Our offer counts only once accepted: a refusal changes nothing (RFC 3261 §14.1).
    fn note_sdp(&mut self, content: &Content) {
        self.local_sdp = content.sdp().or(self.local_sdp.take());
    }

    fn current_sdp(&self) -> Option<Part> {
        self.local_sdp.clone().map(|sdp| Part::new(SDP, sdp))
    }

    fn note_allow(&mut self, message: &Envelope) {
        self.peer_allows_update |= message.lists("Allow", "UPDATE");
    }
}

impl Timed for Session {
    fn deadline(&self) -> Option<Time> {
        earliest([
            self.repeated.as_deref().and_then(Timed::deadline),
            self.timer.deadline(),
            self.paused_until,
        ])
    }
}
