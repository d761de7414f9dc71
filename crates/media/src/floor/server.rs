//! The floor control server of one call, as call control sees it.

use std::collections::BTreeSet;
use std::sync::Arc;

use mcptt_base::{Table, Time, Timed, earliest};
use serde::{Deserialize, Serialize};

use super::general::State;
use super::grant::{Delivery, Grant};
use super::non_controlling::Uplink;
use super::participant::{Member, Participant};
use super::party::{Party, To};
use super::queue::{Queue, Request};
use super::{Config, Implicit, Urgency};
use crate::LegId;
use crate::relay::Command;
use crate::sdp::FloorParameters;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Output {
    /// To be applied to the call's relay, in order.
    Relay(Command),
    /// T4 ran out. It has been restarted, in case call control keeps the call.
    Inactive,
}

/// Input for a leg that has not joined, or for which the state has no procedure, is discarded.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Server {
    pub(super) config: Config,
    pub(super) state: State,
    /// In the order in which they were made.
    pub(super) grants: Vec<Grant>,
    pub(super) members: Table<Party, Member>,
    /// The members who are behind non-controlling functions.
    pub(super) carried: BTreeSet<Party>,
    pub(super) queue: Queue,
    pub(super) uplink: Uplink,
    pub(super) expecting_others: bool,
    pub(super) temporary: bool,
    /// The last Message Sequence Number, which Floor Taken and Floor Idle share.
    pub(super) sequence: u16,
    pub(super) urgency: Urgency,
    pub(super) ssrc: u32,
}

impl Server {
    /// `ssrc` goes in the header of the server's messages.
    pub fn new(config: Config, ssrc: u32) -> Self {
        Self {
            config: config.within_limits(),
            state: State::StartStop,
            grants: Vec::new(),
            members: Table::default(),
            queue: Queue::default(),
            carried: BTreeSet::new(),
            uplink: Uplink::default(),
            expecting_others: false,
            temporary: false,
            sequence: 0,
            urgency: Urgency::Normal,
            ssrc,
        }
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    /// While invitations are pending, a lone participant may have the floor.
    pub fn set_expecting_others(&mut self, expecting: bool) {
        self.expecting_others = expecting;
    }

    /// The kind of call that the Floor Indicator of every later message shows.
    pub fn set_call_urgency(&mut self, urgency: Urgency) {
        self.urgency = urgency;
    }

    /// Whether the Floor Indicator of every later message shows a temporary group.
    pub fn set_temporary(&mut self, temporary: bool) {
        self.temporary = temporary;
    }

    /// Ranks the participant's later requests, and also its grant or its queued request. Those
    /// behind a function state their own urgency, and are ranked again under the call's.
    pub fn set_urgency(&mut self, now: Time, leg: LegId, urgency: Urgency, out: &mut Vec<Output>) {
        self.members.update(leg.into(), |member| member.participant.urgency = urgency);
        for party in self.parties_of(leg) {
            self.rank_again(now, party, out);
        }
    }

    pub(super) fn rank_again(&mut self, now: Time, party: Party, out: &mut Vec<Output>) {
        let Some(Request { urgency, .. }) = self.request_of(party, None) else { return };
        if self.superior().is_some() {
            self.ask_again(now, party, urgency, out);
        } else if let Some(grant) = self.grant_mut(party) {
            grant.request.urgency = urgency;
            self.settle(now, out);
        } else if let Some(queued) = self.queue.get(party).filter(|old| old.urgency != urgency) {
            self.request(now, Request { urgency, ..queued }, Delivery::UntilMedia, out);
        }
    }

    /// The functional alias that every later Floor Taken shows for the participant.
    pub fn set_alias(&mut self, leg: LegId, alias: Option<Arc<str>>) {
        self.members.update(leg.into(), |member| member.participant.alias = alias);
    }

    /// The implicit request of a re-INVITE that upgrades the call (TS 24.379 §6.4).
    pub fn implicit_request(&mut self, now: Time, leg: LegId, out: &mut Vec<Output>) -> Implicit {
        let party = leg.into();
        let Some(request) = self.request_of(party, None) else { return Implicit::NotAccepted };
        if self.superior().is_some() {
            return self.ask_implicitly(now, request, out);
        }
        match self.grant_of(party) {
            // Its Floor Release is on the way and would end a new grant too, so it must ask again.
            Some(grant) if grant.is_revoked() => return Implicit::NotAccepted,
            Some(_) => self.send_granted(now, party, out),
            // Floor Granted may overtake the SIP 200, and no Floor Request will be repeated.
            None if self.queue.contains(request) || self.refusal(request).is_none() => {
                // The location of a request that is over may be far out of date.
                if self.queue.get(party).is_none() {
                    self.members.update(party, |member| member.location = None);
                }
                self.request(now, request, Delivery::UntilMedia, out);
            }
            None => return Implicit::NotAccepted,
        }
        Implicit::Accepted
    }

    /// Adds a participant, whose leg the relay must already have (TS 24.380 §6.3.5.2.2).
    ///
    /// A refused implicit request gets no Floor Deny: the SDP answer shows that it was not
    /// accepted, and the participant is told the floor's state like any other. That of a
    /// function is always refused, since it does not say who is to talk.
    pub fn join(
        &mut self,
        now: Time,
        leg: LegId,
        participant: Participant,
        implicit_request: bool,
        out: &mut Vec<Output>,
    ) -> Implicit {
        if let State::Releasing = self.state {
            return Implicit::NotAccepted;
        }
        self.leave(now, leg, out);
        let party = leg.into();
        let grant_in_sdp = participant.parameters.granted;
        self.admit(leg, participant, out);
        let request = self.request_of(party, None).filter(|_| implicit_request);
        if self.superior().is_some() {
            self.brief(party, out);
            return request.map_or(Implicit::NotAccepted, |it| self.ask_implicitly(now, it, out));
        }

        let accepted = request.filter(|request| self.refusal(*request).is_none());
        if let Some(request) = accepted
            && let Some(opening) = self.opening(request)
        {
            // Floor Granted is sent in either case (§6.3.4.2.2, §6.3.4.4.2). It may overtake the
            // SIP 200 and be discarded, so it is repeated unless the 200 carries the grant too.
            let (delivery, outcome) = match grant_in_sdp {
                true => (Delivery::Once, Implicit::Granted),
                false => (Delivery::UntilMedia, Implicit::Accepted),
            };
            self.grant(now, request, opening, delivery, out);
            if self.config.is_multi_talker() && self.grants.len() > 1 {
                self.announce(To::One(party), out);
            }
            self.settle(now, out);
            return outcome;
        }
        match self.state {
            State::StartStop => self.enter_idle(now, out),
            _ => self.announce(To::One(party), out),
        }
        let Some(request) = accepted else { return Implicit::NotAccepted };
        self.request(now, request, Delivery::UntilMedia, out);
        Implicit::Accepted
    }

    /// The parameters for the SDP answer to `leg`, given what [`Self::join`] returned. After a
    /// re-offer, pass [`Implicit::NotAccepted`].
    pub fn answer(&self, leg: LegId, implicit: Implicit) -> FloorParameters {
        self.participant(leg.into()).map_or_else(FloorParameters::default, |participant| {
            let terms = participant.terms(&self.config);
            terms.answer(participant.parameters, implicit, participant.audio_ssrc)
        })
    }

    /// Takes the parameters of a new offer or answer. They apply to later requests.
    pub fn update(&mut self, leg: LegId, parameters: FloorParameters) {
        self.members.update(leg.into(), |member| member.participant.parameters = parameters);
    }

    /// Ends the participant's grant and drops its queued request (§6.3.5.8.2), and likewise for
    /// all behind a function. When the superior leaves, this server controls the floor again.
    pub fn leave(&mut self, now: Time, leg: LegId, out: &mut Vec<Output>) {
        if self.members.get(leg.into()).is_none() {
            return;
        }
        let parties = self.parties_of(leg);
        match self.superior() {
            Some(superior) if superior == leg => {
                self.forget(leg.into());
                self.take_control(now, out);
            }
            Some(_) => {
                for party in parties {
                    self.withdraw(now, party, out);
                    self.forget(party);
                }
            }
            None => {
                for &party in &parties {
                    self.forget(party);
                    self.queue.remove(party);
                }
                parties.into_iter().for_each(|party| self.end_grant(now, party, out));
                self.settle(now, out);
            }
        }
    }

    /// The call is being released: nothing more is forwarded or sent (§6.3.4.6.2).
    pub fn release(&mut self, out: &mut Vec<Output>) {
        self.state = State::Releasing;
        self.grants.clear();
        self.members = Table::default();
        self.carried.clear();
        self.queue = Queue::default();
        self.uplink = Uplink::default();
        self.permit_talkers(out);
    }

    /// After a checkpoint, for a relay that knows nothing. Speech that nobody was there to hear is no
    /// silence, so T1 starts again. The checkpoint may have missed a release: a holder who has let go
    /// answers the repeated grant with another, and the others need not wait for T1.
    pub fn resume(&mut self, now: Time, out: &mut Vec<Output>) {
        self.grants.iter_mut().for_each(|grant| grant.heard(now));
        self.permit_talkers(out);
        let standing = self.grants.iter().filter(|grant| !grant.is_revoked());
        standing.for_each(|grant| self.send_granted(now, grant.party(), out));
    }

    pub fn tick(&mut self, now: Time, out: &mut Vec<Output>) {
        // The general machine goes first, so that a grant that has ended is not revoked again.
        self.tick_general(now, out);
        self.tick_members(now, out);
    }

    /// The legs whose requests wait, the next to be granted first.
    pub fn queued(&self) -> impl Iterator<Item = LegId> {
        self.queue.iter().map(|request| request.party.leg)
    }

    /// The legs whose speech is forwarded.
    pub fn talkers(&self) -> impl Iterator<Item = LegId> + use<> {
        let mut legs = Vec::from_iter(self.superior());
        for leg in self.grants.iter().map(|grant| grant.party().leg) {
            if !legs.contains(&leg) {
                legs.push(leg);
            }
        }
        legs.into_iter()
    }

    pub(super) fn holders(&self) -> Vec<Party> {
        self.grants.iter().map(Grant::party).collect()
    }

    pub(super) fn grant_of(&self, party: Party) -> Option<&Grant> {
        self.grants.iter().find(|grant| grant.party() == party)
    }

    pub(super) fn grant_mut(&mut self, party: Party) -> Option<&mut Grant> {
        self.grants.iter_mut().find(|grant| grant.party() == party)
    }

    pub(super) fn participant(&self, party: Party) -> Option<&Participant> {
        self.members.get(party).map(|member| &member.participant)
    }

    pub(super) fn permit_talkers(&self, out: &mut Vec<Output>) {
        out.push(Output::Relay(Command::Permit {
            talkers: self.talkers().collect(),
            report_every: self.config.report_every(),
        }));
    }
}

impl Timed for Server {
    fn deadline(&self) -> Option<Time> {
        let of_grants = self.grants.iter().filter_map(Grant::deadline).min();
        earliest([
            self.state.deadline(),
            of_grants,
            self.members.deadline(),
            self.uplink.deadline(),
        ])
    }
}
