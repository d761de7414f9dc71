//! The general floor control machine (TS 24.380 §6.3.4) and the dual floor beside it (§6.3.6):
//! how grants begin and end.

use mcptt_base::{Time, Timed, earliest};
use serde::{Deserialize, Serialize};

use super::arbitration::Opening;
use super::grant::{Delivery, Expiry, Grant, Repeat, Role};
use super::queue::Request;
use super::{Body, Mode, Output, RevokeCause, Server};
use crate::LegId;
use crate::relay::Audience;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) enum State {
    StartStop,
    Idle {
        t7: Option<Repeat>,
        t4: Option<Time>,
    },
    /// "Floor Taken" or "pending Floor Revoke": each grant knows which.
    Taken,
    Releasing,
}

impl Timed for State {
    fn deadline(&self) -> Option<Time> {
        match self {
            Self::StartStop | Self::Taken | Self::Releasing => None,
            Self::Idle { t7, t4 } => earliest([t7.map(|t7| t7.at), *t4]),
        }
    }
}

impl Server {
    /// §6.3.4.3.2, when nobody waits.
    pub(super) fn enter_idle(&mut self, now: Time, out: &mut Vec<Output>) {
        self.state = State::Idle {
            t7: Repeat::start(now + self.config.t7, self.config.c7),
            t4: self.config.t4.map(|t4| now + t4),
        };
        self.announce(Audience::ALL, out);
    }

    /// §6.3.4.4.2, §6.3.4.4.7a, §6.3.6.3.2. The relay is opened first, so that no packet sent on
    /// Floor Granted is lost.
    pub(super) fn grant(
        &mut self,
        now: Time,
        request: Request,
        opening: Opening,
        delivery: Delivery,
        out: &mut Vec<Output>,
    ) {
        let Some(talker) = self.members.get(request.leg) else { return };
        let role = if opening == Opening::Override { Role::Overriding } else { Role::Ordinary };
        let grant = Grant::new(now, request, talker, role, delivery, &self.config);
        if let Opening::CutIn(talker) = opening {
            self.cut_off(now, talker, RevokeCause::PreEmpted, out);
        }
        self.state = State::Taken;
        self.grants.push(grant);
        self.members.update(request.leg, |member| member.gain_floor());
        self.permit_talkers(out);
        self.send_granted(now, request.leg, out);
        self.announce_newest(Audience::all_but(request.leg), out);
    }

    /// Stops forwarding `leg`, if it talks. [`Self::settle`] then decides who is next.
    pub(super) fn end_grant(&mut self, now: Time, leg: LegId, out: &mut Vec<Output>) {
        let Some(index) = self.grants.iter().position(|grant| grant.leg() == leg) else { return };
        let ended = self.grants.remove(index);
        self.members.update(leg, |member| member.lose_floor(now));
        self.permit_talkers(out);
        match (self.config.mode, &mut self.grants[..]) {
            // §6.3.4.4.3, §6.3.4.4.6
            (Mode::MultiTalker(_), others) => {
                let still_taken = !others.is_empty();
                self.announce_release(&ended, out);
                if still_taken {
                    self.announce(Audience::One(leg), out);
                }
            }
            // §6.3.6.3.3, §6.3.6.3.6; or §6.3.4.3.2 and §6.3.6.3.9 if the overridden talker ends.
            (Mode::Dual, [other]) => {
                other.role = Role::Ordinary;
                let other = other.leg();
                // Floor Idle would make a queued client forget its request (§6.2.4.9).
                let spared = self.queue.iter().map(|request| request.leg).chain([leg]);
                self.announce_idle(Audience::AllBut(spared.collect()), ended.role, out);
                // A client that does not follow two floors would now believe both free.
                self.announce(Audience::all_but(other), out);
            }
            _ => {}
        }
    }

    /// §6.3.4.5.2.
    pub(super) fn revoke(
        &mut self,
        now: Time,
        leg: LegId,
        cause: RevokeCause,
        out: &mut Vec<Output>,
    ) {
        let t3 = now + self.config.t3;
        if self.grant_mut(leg).is_some_and(|grant| grant.revoke(t3)) {
            self.members.update(leg, |member| member.revoke(now, cause, &self.config));
            self.tell(leg, Body::Revoke { cause, phrase: None }, out);
        }
    }

    /// A revocation with no grace.
    fn cut_off(&mut self, now: Time, leg: LegId, cause: RevokeCause, out: &mut Vec<Output>) {
        self.tell(leg, Body::Revoke { cause, phrase: None }, out);
        self.end_grant(now, leg, out);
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
            State::Taken => self.talkers().for_each(|leg| self.tick_grant(now, leg, out)),
        }
    }

    fn tick_grant(&mut self, now: Time, leg: LegId, out: &mut Vec<Output>) {
        let Some(grant) = self.grants.iter_mut().find(|grant| grant.leg() == leg) else { return };
        let Some(expiry) = grant.expire(now, &self.config) else { return };
        // T3 follows neither T12 (§6.3.6.3.4) nor anything in an audio cut-in group (§11.1.3).
        let has_grace = grant.role == Role::Ordinary && self.config.mode != Mode::AudioCutIn;
        match expiry {
            Expiry::Ended => self.end_grant(now, leg, out),
            Expiry::TooLong if has_grace => self.revoke(now, leg, RevokeCause::BurstTooLong, out),
            Expiry::TooLong => self.cut_off(now, leg, RevokeCause::BurstTooLong, out),
            Expiry::RepeatGranted => self.send_granted(now, leg, out),
        }
        self.settle(now, out);
    }
}
