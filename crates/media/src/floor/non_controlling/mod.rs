//! The server as a non-controlling function (TS 24.380 §6.5): it decides nothing, and stands between
//! its participants and the controlling function, the *superior*.
//!
//! Its grants only mirror the superior's, to steer the relay. A grant from before the merge is
//! *inherited* until the superior has answered for it.

mod announcements;
mod downward;
mod errand;
mod picture;
mod upward;

use std::cmp::Reverse;
use std::sync::Arc;

use mcptt_base::Time;
use serde::{Deserialize, Serialize};

use super::general::State;
use super::grant::{Delivery, Grant, Role};
use super::party::To;
use super::queue::Request;
use super::{Body, Indicator, Mode, Output, Participant, RevokeCause, Server};
use crate::LegId;

pub(super) use errand::Uplink;
use errand::{Errand, Stage};

/// Who was talking when a call was merged: what the floor request in the SIP INFO says.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Talker {
    /// The MCPTT ID.
    pub id: Arc<str>,
    /// The SSRC of its speech.
    pub ssrc: u32,
    pub priority: u8,
    /// The Floor Participant Reference and the Queueing Capability of its Track Info.
    pub reference: u32,
    pub queueing: bool,
    /// The bits of the Floor Indicator.
    pub indicator: u16,
}

impl Server {
    /// Hands the floor to the controlling function behind `superior` (§6.5.2), until that leg
    /// leaves. This takes the place of [`Self::join`] for the leg, which the relay must have.
    ///
    /// The talker that is returned should be reported by SIP INFO. Requests that were queued
    /// follow once the superior has answered for it, so that they cannot take its place.
    pub fn subordinate(
        &mut self,
        now: Time,
        superior: LegId,
        participant: Participant,
        out: &mut Vec<Output>,
    ) -> Option<Talker> {
        if let State::Releasing = self.state {
            return None;
        }
        for leg in self.superior().into_iter().chain([superior]) {
            self.leave(now, leg, out);
        }
        self.admit(superior, Participant { is_function: true, ..participant }, out);
        self.state = State::NonControlling { superior };

        let revoked = self.grants.iter().filter(|grant| grant.is_revoked()).map(Grant::party);
        let revoked: Vec<_> = revoked.collect();
        revoked.iter().for_each(|party| _ = self.close_grant(now, *party, out));
        self.grants.sort_by_key(|grant| Reverse(grant.request.rank()));
        for grant in &mut self.grants {
            grant.stop_timers();
            grant.role = Role::Ordinary;
            self.uplink.errands.push(Errand::held(now, grant.request, Delivery::Once));
        }
        let queue = std::mem::take(&mut self.queue);
        let queued = queue.iter().map(|request| Errand::held(now, request, Delivery::UntilMedia));
        self.uplink.errands.extend(queued);
        self.permit_talkers(out);
        if self.grants.is_empty() && !revoked.is_empty() {
            self.after_inherited(now, out);
        }

        let Grant { request, ssrc, .. } = *self.grants.first()?;
        let reference = self.reference_of(request.party)?;
        let talker = self.participant(request.party)?;
        Some(Talker {
            id: talker.id.clone(),
            ssrc,
            priority: request.priority,
            reference,
            queueing: talker.parameters.queueing,
            indicator: Indicator::of(request.urgency).0,
        })
    }

    pub(super) fn superior(&self) -> Option<LegId> {
        match self.state {
            State::NonControlling { superior } => Some(superior),
            _ => None,
        }
    }

    /// The call is split (§6.3.2.3). Talkers carry on, as many as this group allows, and the
    /// requests that the superior had not granted are decided here.
    pub(super) fn take_control(&mut self, now: Time, out: &mut Vec<Output>) {
        self.state = State::Taken;
        let mut errands = self.uplink.disconnect();
        let room = match self.config.mode {
            Mode::Single | Mode::AudioCutIn => 1,
            Mode::Dual => 2,
            Mode::MultiTalker(most) => most.into(),
        };
        for party in self.holders().into_iter().skip(room) {
            self.tell(party, Body::Revoke { cause: RevokeCause::PreEmpted, phrase: None }, out);
            self.close_grant(now, party, out);
            errands.retain(|errand| errand.request.party != party);
        }
        let mut revoked = Vec::new();
        for Errand { request, stage, .. } in errands {
            match self.grant_of(request.party) {
                Some(_) => self.restart_grant(now, request),
                None => self.queue.insert(request),
            }
            if let Stage::Revoked(cause) = stage {
                revoked.push((request.party, cause));
            }
        }
        self.permit_talkers(out);
        if !self.grants.is_empty() {
            self.announce(To::AllBut(self.holders()), out);
        }
        revoked.into_iter().for_each(|(party, cause)| self.revoke(now, party, cause, out));
        self.settle(now, out);
    }

    fn restart_grant(&mut self, now: Time, request: Request) {
        let index = self.grants.iter().position(|grant| grant.party() == request.party);
        let Some((index, member)) = index.zip(self.members.get(request.party)) else { return };
        let overrides = self.config.mode == Mode::Dual && index > 0;
        let role = if overrides { Role::Overriding } else { Role::Ordinary };
        let mut grant = Grant::new(now, request, member, role, Delivery::Once, &self.config);
        grant.ssrc = self.grants[index].ssrc;
        self.grants[index] = grant;
    }
}
