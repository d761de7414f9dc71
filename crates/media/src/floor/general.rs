//! The general floor control machine, one per call (TS 24.380 §6.3.4).

use mcptt_base::{Time, Timed, earliest};
use serde::{Deserialize, Serialize};

use super::grant::{Delivery, Expiry, Grant, Repeat};
use super::queue::Request;
use super::{Body, DenyCause, Message, Output, RevokeCause, Server, Taken};
use crate::LegId;
use crate::relay::Audience;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) enum State {
    StartStop,
    Idle {
        t7: Option<Repeat>,
        t4: Option<Time>,
    },
    /// "Floor Taken" or "pending Floor Revoke": the grant knows which.
    Taken(Grant),
    Releasing,
}

impl State {
    pub fn grant(&self) -> Option<&Grant> {
        match self {
            Self::Taken(grant) => Some(grant),
            _ => None,
        }
    }
}

impl Timed for State {
    fn deadline(&self) -> Option<Time> {
        match self {
            Self::StartStop | Self::Releasing => None,
            Self::Idle { t7, t4 } => earliest([t7.map(|t7| t7.at), *t4]),
            Self::Taken(grant) => grant.deadline(),
        }
    }
}

impl Server {
    /// §6.3.4.3.2: the floor goes to the head of the queue, or becomes free.
    pub(super) fn enter_idle(&mut self, now: Time, out: &mut Vec<Output>) {
        let former_talker = self.talkers().next();
        if let Some(leg) = former_talker {
            self.members.update(leg, |member| member.lose_floor(now));
        }
        if let Some(next) = self.queue.head() {
            self.enter_taken(now, next, Delivery::UntilMedia, out);
            return self.withdraw(next.leg, out);
        }
        self.state = State::Idle {
            t7: Repeat::start(now + self.config.t7, self.config.c7),
            t4: self.config.t4.map(|t4| now + t4),
        };
        if former_talker.is_some() {
            self.permit_talkers(out);
        }
        self.announce(Audience::ALL, out);
    }

    /// §6.3.4.4.2. The relay is opened first, so that no packet sent on Floor Granted is lost.
    pub(super) fn enter_taken(
        &mut self,
        now: Time,
        request: Request,
        delivery: Delivery,
        out: &mut Vec<Output>,
    ) {
        self.state = State::Taken(Grant::new(now, request, delivery, &self.config));
        self.members.update(request.leg, |member| member.gain_floor());
        self.permit_talkers(out);
        self.send_granted(now, out);
        self.announce(Audience::AllBut(self.talkers().collect()), out);
    }

    /// A Floor Request from a participant that does not have the floor (§6.3.4.3.3, §6.3.5.4.4).
    pub(super) fn request(&mut self, now: Time, request: Request, out: &mut Vec<Output>) {
        // A retransmission keeps its place. A request at another priority starts afresh.
        if self.queue.contains(request) {
            if self.may_queue(request.leg) {
                self.tell(request.leg, self.queue.position_info(request.leg), out);
            }
            return;
        }
        self.queue.remove(request.leg);
        if let Some(cause) = self.refusal(request) {
            self.deny(request.leg, cause, out);
        } else if self.state.grant().is_none() {
            self.enter_taken(now, request, Delivery::Once, out);
        } else if self.pre_empts(request) {
            self.pre_empt(now, request, out);
        } else {
            self.queue.insert(request);
        }
        self.report_positions(out);
    }

    /// Why the request can neither be granted nor wait, if so.
    pub(super) fn refusal(&self, request: Request) -> Option<DenyCause> {
        let free = self.state.grant().is_none();
        if free && self.members.len() == 1 && !self.expecting_others {
            Some(DenyCause::OnlyOneParticipant)
        } else if self.participant(request.leg).is_some_and(|member| member.receive_only) {
            Some(DenyCause::ReceiveOnly)
        } else if free || self.pre_empts(request) {
            None
        } else if !self.may_queue(request.leg) {
            Some(DenyCause::AnotherHasPermission)
        } else {
            (self.queue.len() >= self.config.queue_depth.into()).then_some(DenyCause::QueueFull)
        }
    }

    /// A request must also outrank the head of the queue, which may have pre-empted already.
    fn pre_empts(&self, request: Request) -> bool {
        let talker = self.state.grant().map(|grant| grant.request);
        (request.priority >= self.config.preemptive_priority
            || talker.is_some_and(|talker| request.urgency > talker.urgency))
            && talker.into_iter().chain(self.queue.head()).all(|other| request.outranks(other))
    }

    /// §6.3.4.4.7. The head of the queue is the one place open to a request that may not queue.
    fn pre_empt(&mut self, now: Time, request: Request, out: &mut Vec<Output>) {
        self.revoke(now, RevokeCause::PreEmpted, out);
        if let Some(displaced) = self.queue.head().filter(|head| !self.may_queue(head.leg)) {
            self.queue.remove(displaced.leg);
            self.deny(displaced.leg, DenyCause::AnotherHasPermission, out);
        }
        self.queue.insert(request);
        if let Some(last) = self.queue.overflow(self.config.queue_depth.max(1).into()) {
            self.deny(last.leg, DenyCause::QueueFull, out);
        }
    }

    /// §6.3.4.5.2.
    fn revoke(&mut self, now: Time, cause: RevokeCause, out: &mut Vec<Output>) {
        if let State::Taken(grant) = &mut self.state
            && grant.revoke(now, &self.config)
        {
            let leg = grant.request.leg;
            self.members.update(leg, |member| member.revoke(now, cause, &self.config));
            self.tell(leg, Body::Revoke { cause, phrase: None }, out);
        }
    }

    pub(super) fn tick_general(&mut self, now: Time, out: &mut Vec<Output>) {
        match &mut self.state {
            State::StartStop | State::Releasing => {}
            State::Idle { t7, t4 } => {
                // §6.3.4.3.5
                if t4.is_some_and(|at| at <= now) {
                    *t4 = self.config.t4.map(|t4| now + t4);
                    out.push(Output::Inactive);
                }
                // §6.3.4.3.4
                if let Some(due) = t7.filter(|t7| t7.at <= now) {
                    *t7 = due.again(now + self.config.t7, self.config.c7);
                    self.announce(Audience::ALL, out);
                }
            }
            State::Taken(grant) => match grant.expire(now, &self.config) {
                Some(Expiry::Ended) => self.enter_idle(now, out),
                Some(Expiry::TooLong) => self.revoke(now, RevokeCause::BurstTooLong, out),
                Some(Expiry::RepeatGranted) => self.send_granted(now, out),
                None => {}
            },
        }
    }

    /// Takes any request of `leg` out of the queue.
    pub(super) fn withdraw(&mut self, leg: LegId, out: &mut Vec<Output>) {
        self.queue.remove(leg);
        self.report_positions(out);
    }

    /// Sends Floor Taken or Floor Idle, whichever is true.
    pub(super) fn announce(&mut self, to: Audience, out: &mut Vec<Output>) {
        self.sequence = self.sequence.wrapping_add(1);
        let sequence = Some(self.sequence);
        let body = match self.state.grant().and_then(|grant| self.participant(grant.request.leg)) {
            Some(talker) => Body::Taken(Taken {
                party: Some(talker.id.clone()),
                may_request: Some(true),
                sequence,
                ssrc: Some(talker.audio_ssrc),
                ..Taken::default()
            }),
            None => Body::Idle { sequence },
        };
        self.send(to, Message::from(body).with_indicator(self.indicator()), out);
    }

    pub(super) fn send_granted(&self, now: Time, out: &mut Vec<Output>) {
        let Some(grant) = self.state.grant() else { return };
        let Request { leg, priority, .. } = grant.request;
        let granted = Body::Granted {
            seconds: Some(grant.seconds_left(now, &self.config)),
            ssrc: self.participant(leg).map(|talker| talker.audio_ssrc),
            priority: Some(priority),
        };
        self.tell(leg, granted, out);
    }

    fn deny(&self, leg: LegId, cause: DenyCause, out: &mut Vec<Output>) {
        self.tell(leg, Body::Deny { cause, phrase: None }, out);
    }

    fn report_positions(&mut self, out: &mut Vec<Output>) {
        for (leg, info) in self.queue.take_changes() {
            if self.may_queue(leg) {
                self.tell(leg, info, out);
            }
        }
    }

    fn may_queue(&self, leg: LegId) -> bool {
        self.config.queueing()
            && self.participant(leg).is_some_and(|participant| participant.parameters.queueing)
    }
}
