//! The general floor control machine (TS 24.380 §6.3.4) and the dual floor beside it (§6.3.6):
//! how grants begin and end.

use mcptt_base::{Time, Timed, earliest};
use serde::{Deserialize, Serialize};

use super::arbitration::Opening;
use super::grant::{Delivery, Expiry, Grant, Repeat, Role};
use super::party::{Party, To};
use super::queue::Request;
use super::{Body, Mode, Output, RevokeCause, Server};
use crate::LegId;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) enum State {
    StartStop,
    Idle {
        t7: Option<Repeat>,
        t4: Option<Time>,
    },
    /// "Floor Taken" or "pending Floor Revoke": each grant knows which.
    Taken,
    /// The machine rests, and the controlling function behind this leg decides (§6.5).
    NonControlling {
        superior: LegId,
    },
    Releasing,
}

impl Timed for State {
    fn deadline(&self) -> Option<Time> {
        match self {
            Self::StartStop | Self::Taken | Self::NonControlling { .. } | Self::Releasing => None,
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
        self.announce(To::ALL, out);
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
        let Some(talker) = self.members.get(request.party) else { return };
        let role = if opening == Opening::Override { Role::Overriding } else { Role::Ordinary };
        let grant = Grant::new(now, request, talker, role, delivery, &self.config);
        if let Opening::CutIn(talker) = opening {
            self.cut_off(now, talker, RevokeCause::PreEmpted, out);
        }
        self.state = State::Taken;
        self.open_grant(now, grant, out);
        self.send_granted(now, request.party, out);
        self.announce_newest(To::all_but(request.party), out);
    }

    pub(super) fn open_grant(&mut self, now: Time, grant: Grant, out: &mut Vec<Output>) {
        self.members.update(grant.party(), |member| member.gain_floor());
        self.excuse_carrier(now, grant.party());
        self.grants.push(grant);
        self.permit_talkers(out);
    }

    /// Stops forwarding `party`, if it talks, and tells nobody.
    pub(super) fn close_grant(
        &mut self,
        now: Time,
        party: Party,
        out: &mut Vec<Output>,
    ) -> Option<Grant> {
        let index = self.grants.iter().position(|grant| grant.party() == party)?;
        let ended = self.grants.remove(index);
        self.members.update(party, |member| member.lose_floor(now));
        self.excuse_carrier(now, party);
        self.permit_talkers(out);
        Some(ended)
    }

    /// Ends the grant of `party`, if it talks. [`Self::settle`] then decides who is next.
    pub(super) fn end_grant(&mut self, now: Time, party: Party, out: &mut Vec<Output>) {
        let Some(ended) = self.close_grant(now, party, out) else { return };
        match (self.config.mode, &mut self.grants[..]) {
            // §6.3.4.4.3, §6.3.4.4.6
            (Mode::MultiTalker(_), others) => {
                let still_taken = !others.is_empty();
                self.announce_release(&ended, out);
                if still_taken {
                    self.announce(To::One(party), out);
                }
            }
            // §6.3.6.3.3, §6.3.6.3.6; or §6.3.4.3.2 and §6.3.6.3.9 if the overridden talker ends.
            (Mode::Dual, [other]) => {
                other.role = Role::Ordinary;
                let other = other.party();
                // Floor Idle would make a queued client forget its request (§6.2.4.9).
                let spared = self.queue.iter().map(|request| request.party).chain([party]);
                self.announce_idle(To::AllBut(spared.collect()), ended.role, out);
                // A client that does not follow two floors would now believe both free.
                self.announce(To::all_but(other), out);
            }
            _ => {}
        }
    }

    /// §6.3.4.5.2.
    pub(super) fn revoke(
        &mut self,
        now: Time,
        party: Party,
        cause: RevokeCause,
        out: &mut Vec<Output>,
    ) {
        let t3 = now + self.config.t3;
        if self.grant_mut(party).is_some_and(|grant| grant.revoke(t3)) {
            self.members.update(party, |member| member.revoke(now, cause, &self.config));
            self.tell(party, Body::Revoke { cause, phrase: None }, out);
        }
    }

    /// A revocation with no grace.
    fn cut_off(&mut self, now: Time, party: Party, cause: RevokeCause, out: &mut Vec<Output>) {
        self.tell(party, Body::Revoke { cause, phrase: None }, out);
        self.end_grant(now, party, out);
    }

    pub(super) fn tick_general(&mut self, now: Time, out: &mut Vec<Output>) {
        match &mut self.state {
            State::StartStop | State::Releasing => {}
            State::NonControlling { .. } => self.tick_errands(now, out),
            State::Idle { t7, t4 } => {
                // §6.3.4.3.5
                if t4.is_some_and(|at| at <= now) {
                    *t4 = self.config.t4.map(|t4| now + t4);
                    out.push(Output::Inactive);
                }
                // §6.3.4.3.4
                if let Some(due) = t7.filter(|t7| t7.at <= now) {
                    *t7 = due.again(now + self.config.t7, self.config.c7);
                    self.announce(To::ALL, out);
                }
            }
            State::Taken => {
                self.holders().into_iter().for_each(|party| self.tick_grant(now, party, out))
            }
        }
    }

    fn tick_grant(&mut self, now: Time, party: Party, out: &mut Vec<Output>) {
        let Some(grant) = self.grants.iter_mut().find(|grant| grant.party() == party) else {
            return;
        };
        let Some(expiry) = grant.expire(now, &self.config) else { return };
        // T3 follows neither T12 (§6.3.6.3.4) nor anything in an audio cut-in group (§11.1.3).
        let has_grace = grant.role == Role::Ordinary && self.config.mode != Mode::AudioCutIn;
        match expiry {
            Expiry::Ended => self.end_grant(now, party, out),
            Expiry::TooLong if has_grace => self.revoke(now, party, RevokeCause::BurstTooLong, out),
            Expiry::TooLong => self.cut_off(now, party, RevokeCause::BurstTooLong, out),
            Expiry::RepeatGranted => self.send_granted(now, party, out),
        }
        self.settle(now, out);
    }
}
