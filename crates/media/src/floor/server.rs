//! The floor control server of one call, as call control sees it.

use std::sync::Arc;

use mcptt_base::{Table, Time, Timed, earliest};
use serde::{Deserialize, Serialize};

use super::general::State;
use super::grant::{Delivery, Grant};
use super::participant::{Member, Participant};
use super::queue::{Queue, Request};
use super::{Config, Implicit, Urgency};
use crate::LegId;
use crate::relay::{Audience, Command};
use crate::sdp::FloorParameters;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[expect(clippy::large_enum_variant, reason = "nearly all are commands; a box would cost each one")]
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
    pub(super) members: Table<LegId, Member>,
    pub(super) queue: Queue,
    pub(super) expecting_others: bool,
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
            expecting_others: false,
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

    /// Ranks the participant's later requests, and also its grant or its queued request.
    pub fn set_urgency(&mut self, now: Time, leg: LegId, urgency: Urgency, out: &mut Vec<Output>) {
        self.members.update(leg, |member| member.participant.urgency = urgency);
        if let Some(grant) = self.grant_mut(leg) {
            grant.request.urgency = urgency;
            self.settle(now, out);
        } else if let Some(queued) = self.queue.get(leg).filter(|old| old.urgency != urgency) {
            self.request(now, Request { urgency, ..queued }, Delivery::UntilMedia, out);
        }
    }

    /// The functional alias that every later Floor Taken shows for the participant.
    pub fn set_alias(&mut self, leg: LegId, alias: Option<Arc<str>>) {
        self.members.update(leg, |member| member.participant.alias = alias);
    }

    /// The implicit request of a re-INVITE that upgrades the call (TS 24.379 §6.4).
    pub fn implicit_request(&mut self, now: Time, leg: LegId, out: &mut Vec<Output>) -> Implicit {
        let Some(participant) = self.participant(leg) else { return Implicit::NotAccepted };
        let request = participant.request(leg, None, &self.config);
        match self.grant_of(leg) {
            // Its Floor Release is on the way and would end a new grant too, so it must ask again.
            Some(grant) if grant.is_revoked() => return Implicit::NotAccepted,
            Some(_) => self.send_granted(now, leg, out),
            // Floor Granted may overtake the SIP 200, and no Floor Request will be repeated.
            None if self.queue.contains(request) || self.refusal(request).is_none() => {
                // The location of a request that is over may be far out of date.
                if self.queue.get(leg).is_none() {
                    self.members.update(leg, |member| member.location = None);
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
    /// accepted, and the participant is told the floor's state like any other.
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
        let request = participant.request(leg, None, &self.config);
        let grant_in_sdp = participant.parameters.granted;
        self.members.put(leg, Member::new(participant));

        let accepted = implicit_request && self.refusal(request).is_none();
        if accepted && let Some(opening) = self.opening(request) {
            // Floor Granted is sent in either case (§6.3.4.2.2, §6.3.4.4.2). It may overtake the
            // SIP 200 and be discarded, so it is repeated unless the 200 carries the grant too.
            let (delivery, outcome) = match grant_in_sdp {
                true => (Delivery::Once, Implicit::Granted),
                false => (Delivery::UntilMedia, Implicit::Accepted),
            };
            self.grant(now, request, opening, delivery, out);
            if self.config.is_multi_talker() && self.grants.len() > 1 {
                self.announce(Audience::One(leg), out);
            }
            self.settle(now, out);
            return outcome;
        }
        match self.state {
            State::StartStop => self.enter_idle(now, out),
            _ => self.announce(Audience::One(leg), out),
        }
        if !accepted {
            return Implicit::NotAccepted;
        }
        self.request(now, request, Delivery::UntilMedia, out);
        Implicit::Accepted
    }

    /// The parameters for the SDP answer to `leg`, given what [`Self::join`] returned. After a
    /// re-offer, pass [`Implicit::NotAccepted`].
    pub fn answer(&self, leg: LegId, implicit: Implicit) -> FloorParameters {
        self.participant(leg).map_or_else(FloorParameters::default, |participant| {
            let terms = participant.terms(&self.config);
            terms.answer(participant.parameters, implicit, participant.audio_ssrc)
        })
    }

    /// Takes the parameters of a new offer or answer. They apply to later requests.
    pub fn update(&mut self, leg: LegId, parameters: FloorParameters) {
        self.members.update(leg, |member| member.participant.parameters = parameters);
    }

    /// Ends the participant's grant and drops its queued request (§6.3.5.8.2).
    pub fn leave(&mut self, now: Time, leg: LegId, out: &mut Vec<Output>) {
        if self.members.take(leg).is_none() {
            return;
        }
        self.queue.remove(leg);
        self.end_grant(now, leg, out);
        self.settle(now, out);
    }

    /// The call is being released: nothing more is forwarded or sent (§6.3.4.6.2).
    pub fn release(&mut self, out: &mut Vec<Output>) {
        self.state = State::Releasing;
        self.grants.clear();
        self.members = Table::default();
        self.queue = Queue::default();
        self.permit_talkers(out);
    }

    pub fn tick(&mut self, now: Time, out: &mut Vec<Output>) {
        // The general machine goes first, so that a grant that has ended is not revoked again.
        self.tick_general(now, out);
        self.tick_members(now, out);
    }

    /// The legs whose speech is forwarded.
    pub fn talkers(&self) -> impl Iterator<Item = LegId> + use<> {
        self.grants.iter().map(Grant::leg).collect::<Vec<_>>().into_iter()
    }

    pub(super) fn grant_of(&self, leg: LegId) -> Option<&Grant> {
        self.grants.iter().find(|grant| grant.leg() == leg)
    }

    pub(super) fn grant_mut(&mut self, leg: LegId) -> Option<&mut Grant> {
        self.grants.iter_mut().find(|grant| grant.leg() == leg)
    }

    pub(super) fn participant(&self, leg: LegId) -> Option<&Participant> {
        self.members.get(leg).map(|member| &member.participant)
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
        earliest([self.state.deadline(), of_grants, self.members.deadline()])
    }
}
