//! Who talks, who waits and who gives way (TS 24.380 §6.3.4.4.7, §6.3.4.4.7a, §6.3.5.4.4).
//!
//! The work here grows with the talkers and the queue, and never with the listeners.

use mcptt_base::Time;

use super::general::State;
use super::grant::{Delivery, Grant};
use super::party::Party;
use super::queue::Request;
use super::{Body, DenyCause, Mode, Output, RevokeCause, Server};

/// A way to be granted the floor at once.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Opening {
    /// The floor is free, or has room for one more talker.
    Vacancy,
    /// The second floor of a dual floor.
    Override,
    /// In place of this talker.
    CutIn(Party),
}

/// A waiting request's right to the place of these talkers.
struct Claim {
    claimant: Party,
    talkers: Vec<Party>,
}

impl Server {
    /// A request from a participant that does not have the floor (§6.3.4.3.3, §6.3.5.4.4).
    pub(super) fn request(
        &mut self,
        now: Time,
        request: Request,
        delivery: Delivery,
        out: &mut Vec<Output>,
    ) {
        // A retransmission keeps its place. A request at another priority starts afresh.
        if self.queue.contains(request) {
            if self.may_queue(request.party) {
                self.tell(request.party, self.queue.position_info(request.party), out);
            }
            return;
        }
        self.queue.remove(request.party);
        if let Some(cause) = self.refusal(request) {
            self.deny(request.party, cause, out);
        } else if let Some(opening) = self.opening(request) {
            self.grant(now, request, opening, delivery, out);
        } else {
            self.queue.insert(request);
        }
        self.settle(now, out);
    }

    /// Why the request can neither be granted nor wait, if so.
    pub(super) fn refusal(&self, request: Request) -> Option<DenyCause> {
        // An ambient talker asks only once, and may join before its listener.
        let expecting_others = self.expecting_others || self.config.ambient;
        if self.grants.is_empty() && self.members.len() == 1 && !expecting_others {
            Some(DenyCause::OnlyOneParticipant)
        } else if self.participant(request.party).is_some_and(|member| member.receive_only) {
            Some(DenyCause::ReceiveOnly)
        } else if self.opening(request).is_some() || self.pre_empts(request) {
            None
        } else if !self.may_queue(request.party) {
            Some(DenyCause::AnotherHasPermission)
        } else {
            (self.queue.len() >= self.config.queue_depth.into()).then_some(DenyCause::QueueFull)
        }
    }

    pub(super) fn opening(&self, request: Request) -> Option<Opening> {
        match (self.config.mode, &self.grants[..]) {
            (_, []) => Some(Opening::Vacancy),
            (Mode::Dual, [holder]) => self.overrules(request, holder).then_some(Opening::Override),
            (Mode::AudioCutIn, [holder]) => (request.urgency >= holder.request.urgency)
                .then_some(Opening::CutIn(holder.party())),
            // Room that is being cleared for a pre-emptive request is kept for it.
            (Mode::MultiTalker(most), talkers) => (talkers.len() < most.into()
                && self.may_share(request.party)
                && self.claims(self.queue.ahead_of(request)).is_empty())
            .then_some(Opening::Vacancy),
            _ => None,
        }
    }

    /// Does what follows from any change to the grants, the queue or their ranks.
    pub(super) fn settle(&mut self, now: Time, out: &mut Vec<Output>) {
        while let Some((next, opening)) = self.next_from_queue() {
            self.queue.remove(next.party);
            self.grant(now, next, opening, Delivery::UntilMedia, out);
        }
        if self.grants.is_empty() && matches!(self.state, State::Taken) {
            self.enter_idle(now, out);
        }
        let claims = self.claims(self.queue.iter());
        for &talker in claims.iter().flat_map(|claim| &claim.talkers) {
            self.revoke(now, talker, RevokeCause::PreEmpted, out);
        }
        self.trim_queue(&claims, out);
        for (party, info) in self.queue.take_changes() {
            if self.may_queue(party) {
                self.tell(party, info, out);
            }
        }
    }

    fn next_from_queue(&self) -> Option<(Request, Opening)> {
        self.queue.iter().find_map(|request| Some((request, self.opening(request)?)))
    }

    /// A request with a claim may wait even if it cannot queue, and pushes others out.
    fn trim_queue(&mut self, claims: &[Claim], out: &mut Vec<Output>) {
        let mut room = usize::from(self.config.queue_depth).saturating_sub(claims.len());
        let has_claim = |party: &Party| claims.iter().any(|claim| claim.claimant == *party);
        let waiting = self.queue.iter().map(|request| request.party);
        for party in waiting.filter(|party| !has_claim(party)).collect::<Vec<_>>() {
            let cause = if !self.may_queue(party) {
                DenyCause::AnotherHasPermission
            } else if room == 0 {
                DenyCause::QueueFull
            } else {
                room -= 1;
                continue;
            };
            self.queue.remove(party);
            self.deny(party, cause, out);
        }
    }

    fn pre_empts(&self, request: Request) -> bool {
        let claims = self.claims(self.queue.ahead_of(request).chain([request]));
        claims.last().is_some_and(|claim| claim.claimant == request.party)
    }

    /// Pairs requests, best first, with the talkers that they pre-empt, lowest first. Among equal
    /// talkers, one who is being revoked anyway goes first, and then whoever has talked longest.
    fn claims(&self, requests: impl Iterator<Item = Request>) -> Vec<Claim> {
        let mut talkers: Vec<&Grant> = self.grants.iter().collect();
        talkers.sort_by_key(|grant| (grant.request.rank(), !grant.is_revoked()));
        let (mut unclaimed, mut claims) = (&talkers[..], Vec::new());
        for request in requests {
            if unclaimed.is_empty() {
                break;
            }
            let (outranked, revoked) = match self.config.mode {
                Mode::MultiTalker(_) if self.may_share(request.party) => (1, 1),
                // It will override whichever talker is left.
                Mode::Dual => (talkers.len(), 1),
                _ => (talkers.len(), talkers.len()),
            };
            if let Some((rivals, rest)) = unclaimed.split_at_checked(outranked)
                && rivals.iter().all(|rival| self.overrules(request, rival))
            {
                let talkers = rivals[..revoked].iter().map(|grant| grant.party()).collect();
                claims.push(Claim { claimant: request.party, talkers });
                unclaimed = rest;
            }
        }
        claims
    }

    /// Whether the request is pre-emptive towards this talker. Greater urgency always is.
    fn overrules(&self, request: Request, talker: &Grant) -> bool {
        request.outranks(talker.request)
            && (request.urgency > talker.request.urgency
                || request.priority >= self.config.preemptive_priority)
    }

    fn deny(&self, party: Party, cause: DenyCause, out: &mut Vec<Output>) {
        self.tell(party, Body::Deny { cause, phrase: None }, out);
    }

    fn may_share(&self, party: Party) -> bool {
        self.participant(party).is_some_and(|participant| participant.multi_talker)
    }

    fn may_queue(&self, party: Party) -> bool {
        self.config.queueing()
            && self.participant(party).is_some_and(|participant| participant.parameters.queueing)
    }
}
