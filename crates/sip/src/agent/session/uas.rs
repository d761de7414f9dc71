//! The requests that we receive in a session, and our responses.

use std::sync::Arc;

use mcptt_base::{Time, Timed};
use serde::{Deserialize, Serialize};

use super::held::Held;
use super::timer::Terms;
use super::{Phase, Role, Session};
use crate::agent::{Ending, Inbound, SessionEvent, Step};
use crate::timers::Backoff;
use crate::{Content, Method, Packet, Request, Status, Ticket};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Received {
    ticket: Ticket,
    #[serde(with = "crate::method")]
    method: Method,
    cseq: u32,
    terms: Terms,
    has_offer: bool,
    /// The RSeq of our next provisional response, if they must be reliable.
    next_rseq: Option<u32>,
    /// It is an INVITE whose sender can acknowledge a provisional response.
    pub allows_100rel: bool,
    pub held: Option<Held>,
    /// It has had a provisional response, so a person is to answer it.
    rings: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
enum Awaited {
    Ack { cseq: u32, with_answer: bool },
    Prack { rseq: u32, cseq: u32 },
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Repeated {
    awaited: Awaited,
    response: Packet,
    backoff: Backoff,
    gives_up: Time,
}

impl Repeated {
    fn awaits_answer(&self) -> bool {
        matches!(self.awaited, Awaited::Ack { with_answer: true, .. })
    }
}

impl Timed for Repeated {
    fn deadline(&self) -> Option<Time> {
        Some(self.backoff.at.min(self.gives_up))
    }
}

impl Received {
    /// `None` if the request was refused with 422.
    fn new(step: &mut Step, inbound: &Inbound) -> Option<Self> {
        let (request, ticket) = (&inbound.request, inbound.ticket);
        let Some(terms) = Terms::for_request(request, &step.transactions.timers) else {
            let content = Content::new().header("Min-SE", step.transactions.timers.min_se);
            step.respond(ticket, Status::SESSION_INTERVAL_TOO_SMALL, &content);
            return None;
        };
        let next_rseq = request.lists("Require", "100rel").then(|| first_rseq(step));
        let allows_100rel = request.method == Method::Invite
            && (next_rseq.is_some() || request.lists("Supported", "100rel"));
        Some(Self {
            ticket,
            method: request.method,
            cseq: request.cseq,
            terms,
            has_offer: !request.body.is_empty(),
            next_rseq,
            allows_100rel,
            held: None,
            rings: false,
        })
    }
}

/// RFC 3262 §3: it is below 2³¹.
fn first_rseq(step: &mut Step) -> u32 {
    1 + step.transactions.rng.next_u32() / 4
}

impl Session {
    /// `None` if the INVITE was refused.
    pub fn invited(step: &mut Step, inbound: &Inbound) -> Option<Self> {
        let dialog = step.open_dialog(inbound)?;
        let mut session = Self::new(dialog, String::new(), Role::Callee, &step.transactions.timers);
        session.received = Some(Received::new(step, inbound)?.into());
        session.note_allow(&inbound.request);
        // RFC 3261 §8.2.6.1.
        let trying = Content::new().headers("Timestamp", inbound.request.header("Timestamp"));
        step.respond(inbound.ticket, Status::TRYING, &trying);
        Some(session)
    }

    pub fn progress(&mut self, step: &mut Step, status: Status, content: Content) {
        // RFC 3262 §3: no second reliable response before the first is acknowledged.
        let may = self.repeated.is_none() && !self.is_holding();
        if let Some(invite) = self.received.as_mut().filter(|r| may && r.method == Method::Invite) {
            invite.rings = true;
            self.send_provisional(step, status, content);
        }
    }

    pub(super) fn progress_reliably(&mut self, step: &mut Step, content: Content) {
        if let Some(received) = &mut self.received {
            received.next_rseq.get_or_insert_with(|| first_rseq(step));
        }
        self.send_provisional(step, Status::SESSION_PROGRESS, content);
    }

    fn send_provisional(&mut self, step: &mut Step, status: Status, mut content: Content) {
        if self.phase == Phase::Early {
            content = self.dialog.with_record_route(content);
        }
        self.note_sdp(&content);
        let content = self.dress(content);
        let Some(Received { ticket, cseq, next_rseq, .. }) = self.received.as_deref_mut() else {
            return;
        };
        let Some(rseq) = *next_rseq else {
            step.respond(*ticket, status, &content);
            return;
        };
        *next_rseq = Some(rseq + 1);
        let response = step.respond(
            *ticket,
            status,
            &content.header("Require", "100rel").header("RSeq", rseq),
        );
        let backoff = Backoff::uncapped(step.now, &step.transactions.timers);
        self.repeated = repeated(step, Awaited::Prack { rseq, cseq: *cseq }, response, backoff);
    }

    pub fn accept(&mut self, step: &mut Step, content: Content) {
        if self.phase == Phase::Early && self.repeated.is_some() {
            self.hold(Held::until_prack(content));
        } else if let Some(received) = self.received.take() {
            self.send_ok(step, &received, content);
        }
    }

    fn send_ok(&mut self, step: &mut Step, received: &Received, mut content: Content) {
        if std::mem::replace(&mut self.phase, Phase::Confirmed) == Phase::Early {
            content = self.dialog.with_record_route(content);
        }
        self.note_sdp(&content);
        let content = self.dress(content).supporting("timer");
        let content = self.timer.grant(step.now, received.terms, content);
        let response = step.respond(received.ticket, Status::OK, &content);
        if received.method == Method::Invite {
            // RFC 3261 §13.3.1.4: on every transport, since a later hop may be UDP.
            let backoff = Backoff::capped(step.now, &step.transactions.timers);
            let awaited = Awaited::Ack { cseq: received.cseq, with_answer: !received.has_offer };
            self.repeated = repeated(step, awaited, response, backoff);
        }
    }

    pub fn refuse(&mut self, step: &mut Step, status: Status, content: &Content) {
        let Some(received) = self.received.take() else { return };
        step.respond(received.ticket, status, content);
        if self.phase == Phase::Early {
            self.phase = Phase::Over;
        }
    }

    pub(super) fn repeat_response(&mut self, step: &mut Step) {
        let Some(repeated) = &mut self.repeated else { return };
        if repeated.gives_up <= step.now {
            self.fail(step, Ending::Unacknowledged);
        } else if repeated.backoff.fires(step.now) {
            step.transactions.outbox.push(repeated.response.again());
        }
    }

    pub fn on_ack(&mut self, step: &mut Step, ack: Arc<Request>) {
        let named = |awaited| matches!(awaited, Awaited::Ack { cseq, .. } if cseq == ack.cseq);
        if self.repeated.take_if(|repeated| named(repeated.awaited)).is_some() {
            self.tell(step, SessionEvent::Acknowledged(ack));
        }
    }

    /// Unless it rings, a re-INVITE is answered too quickly for its CANCEL to be worth honouring
    /// (RFC 6141 §3.8).
    pub fn on_cancel(&mut self, step: &mut Step, invite: Ticket) {
        let Some(received) = self.received.as_ref().filter(|r| r.ticket == invite) else { return };
        if self.phase == Phase::Early {
            self.terminate(step);
            self.tell(step, SessionEvent::Ended(Ending::Cancelled));
        } else if received.rings {
            self.refuse(step, Status::REQUEST_TERMINATED, &Content::new());
            self.tell(step, SessionEvent::Withdrawn);
        }
    }

    pub fn on_request(&mut self, step: &mut Step, inbound: Inbound) {
        let ticket = inbound.ticket;
        if !self.dialog.admit(&inbound.request, inbound.hop) {
            step.respond(
                ticket,
                Status::SERVER_INTERNAL_ERROR,
                &Content::new().reason("CSeq Out Of Order"),
            );
            return;
        }
        match inbound.request.method {
            Method::Bye => {
                step.respond(ticket, Status::OK, &Content::new());
                if let Some(invite) = self.initial_invite() {
                    step.transactions.cancel(step.now, invite.branch);
                }
                self.terminate(step);
                if inbound.request.header("Reason").is_some() || !inbound.request.body.is_empty() {
                    self.tell(step, SessionEvent::Leaving(inbound.request));
                }
                self.tell(step, SessionEvent::Ended(Ending::Bye));
            }
            Method::PRack => self.on_prack(step, &inbound),
            _ if self.abandoned => {
                _ = step.respond(ticket, Status::DOES_NOT_EXIST, &Content::new())
            }
            Method::Invite | Method::Update => self.on_change(step, inbound),
            Method::Options => {
                _ = step.respond(ticket, Status::OK, &Content::new().header("Allow", super::ALLOW))
            }
            _ => self.tell(step, SessionEvent::Request(inbound)),
        }
    }

    /// RFC 3262 §3.
    fn on_prack(&mut self, step: &mut Step, inbound: &Inbound) {
        let mut words = inbound.request.header("RAck").unwrap_or_default().split_whitespace();
        let mut number = || words.next()?.parse().ok();
        let named = number().zip(number()).map(|(rseq, cseq)| Awaited::Prack { rseq, cseq });
        let named = named.filter(|_| words.next() == Some("INVITE"));
        let matched = self.repeated.take_if(|repeated| Some(repeated.awaited) == named).is_some();
        step.respond(
            inbound.ticket,
            if matched { Status::OK } else { Status::DOES_NOT_EXIST },
            &Content::new(),
        );
    }

    /// RFC 3261 §14.2 and RFC 3311 §5.2.
    fn on_change(&mut self, step: &mut Step, inbound: Inbound) {
        let (request, ticket) = (&inbound.request, inbound.ticket);
        let is_invite = request.method == Method::Invite;
        let negotiates = is_invite || !request.body.is_empty();
        // RFC 5407 §3.1.5: an offer in our 200 is open until the ACK brings its answer.
        let offering = self.sent.as_ref().is_some_and(|sent| sent.has_offer())
            || self.repeated.as_deref().is_some_and(Repeated::awaits_answer);
        if !negotiates && request.header("Resource-Priority").is_some() {
            self.tell(step, SessionEvent::Reprioritised(request.clone()));
        }
        if negotiates && offering {
            step.respond(ticket, Status::REQUEST_PENDING, &Content::new());
        } else if negotiates && self.received.is_some() {
            let content =
                Content::new().header("Retry-After", step.transactions.rng.next_u32() % 11);
            step.respond(ticket, Status::SERVER_INTERNAL_ERROR, &content);
        } else if self.phase == Phase::Early {
            // No session timer runs yet, so this UPDATE can only move the target.
            self.dialog.refresh_target(request);
            step.respond(ticket, Status::OK, &self.dress(Content::new()));
        } else if let Some(received) = Received::new(step, &inbound) {
            self.dialog.refresh_target(request);
            self.note_allow(request);
            if request.body.is_empty() {
                let offer = self.current_sdp().filter(|_| is_invite);
                self.send_ok(step, &received, Content::new().parts(offer));
            } else {
                self.received = Some(received.into());
                self.tell(step, SessionEvent::Offered(inbound.request));
            }
        }
    }
}

fn repeated(
    step: &Step,
    awaited: Awaited,
    response: Option<Packet>,
    backoff: Backoff,
) -> Option<Box<Repeated>> {
    let gives_up = step.now + step.transactions.timers.transaction_timeout();
    Some(Repeated { awaited, response: response?, backoff, gives_up }.into())
}
