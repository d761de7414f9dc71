//! The machine towards each floor participant (TS 24.380 §6.3.5).

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use mcptt_base::{Time, Timed, earliest};
use serde::{Deserialize, Serialize};

use super::carried::Carried;
use super::grant::Delivery;
use super::party::{Party, To};
use super::queue::Request;
use super::{Body, Config, Kind, Message, Output, RevokeCause, Server, Source, Urgency};
use crate::LegId;
use crate::sdp::{FloorParameters, Terms};

/// Speech and floor control use different ports, so a burst's last packets may trail its end.
const STRAGGLERS: Duration = Duration::from_millis(100);

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Participant {
    /// The MCPTT ID.
    pub id: Arc<str>,
    /// The member's configured `user-priority`.
    pub priority: u8,
    pub urgency: Urgency,
    pub receive_only: bool,
    /// `multi-talker-allowed`: may talk beside others in a multi-talker group.
    pub multi_talker: bool,
    /// As in the participant's own SDP, offer or answer. The server applies its limits to them.
    pub parameters: FloorParameters,
    /// The SSRC that Floor Granted assigns and Floor Taken announces.
    pub audio_ssrc: u32,
    /// The active functional alias for Floor Taken. Call control judges a Floor Request's claim.
    pub alias: Option<Arc<str>>,
    /// `allow-location-info-when-talking`: Floor Taken passes on the Floor Request's location.
    pub shares_location: bool,
    /// A non-controlling function, whose messages speak for the participants behind it. They
    /// inherit `receive_only`, `multi_talker` and `shares_location`, and `priority` is their limit.
    pub is_function: bool,
}

impl Participant {
    pub(super) fn terms(&self, config: &Config) -> Terms {
        config.terms(self.priority, self.receive_only)
    }

    /// The `mc_priority` that was agreed.
    pub(super) fn negotiated_priority(&self, config: &Config) -> Option<u8> {
        self.parameters.priority.and_then(|level| self.terms(config).cap(level))
    }

    /// Handsets send Floor Priority 0 without having negotiated any, and do not mean "lowest".
    pub(super) fn request(&self, party: Party, wanted: Option<u8>, config: &Config) -> Request {
        let negotiated = self.negotiated_priority(config);
        let priority = wanted.zip(negotiated).map_or(self.priority, |(one, cap)| one.min(cap));
        Request { party, urgency: self.urgency, priority }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Member {
    pub participant: Participant,
    /// From its latest Floor Request, if the others may know it.
    pub location: Option<Bytes>,
    /// Set for a participant behind a non-controlling function.
    pub carried: Option<Box<Carried>>,
    /// What stands for it in Track Info, once something of its own has been passed up.
    pub reference: Option<u32>,
    state: State,
    /// Whether the participant has sent Floor Release since it was last granted the floor.
    released: bool,
    /// RTP up to this time is the tail of a burst that has ended.
    tolerated_until: Option<Time>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
enum State {
    /// "Not permitted and Floor Idle" or "and Floor Taken": the general machine knows which.
    NotPermitted,
    Permitted,
    PendingRevoke {
        cause: RevokeCause,
        t8: Time,
    },
    /// "Not permitted but sends media".
    SendsMedia {
        t8: Time,
        revokes: u8,
    },
}

impl Member {
    pub fn new(participant: Participant) -> Self {
        Self {
            participant,
            location: None,
            carried: None,
            reference: None,
            state: State::NotPermitted,
            released: false,
            tolerated_until: None,
        }
    }

    pub fn gain_floor(&mut self) {
        self.state = State::Permitted;
        self.released = false;
    }

    pub fn revoke(&mut self, now: Time, cause: RevokeCause, config: &Config) {
        self.state = State::PendingRevoke { cause, t8: now + config.t8 };
    }

    pub fn lose_floor(&mut self, now: Time) {
        self.state = State::NotPermitted;
        self.tolerated_until = Some(now + STRAGGLERS);
    }

    pub fn release(&mut self, now: Time) {
        self.lose_floor(now);
        self.released = true;
    }

    pub fn locate(&mut self, location: Option<Bytes>) {
        self.location = location.filter(|_| self.participant.shares_location);
    }

    fn t8(&self) -> Option<Time> {
        match self.state {
            State::NotPermitted | State::Permitted => None,
            State::PendingRevoke { t8, .. } | State::SendsMedia { t8, .. } => Some(t8),
        }
    }

    /// T8 (§6.3.5.6.3, §6.3.5.7.3): the cause of the Floor Revoke to repeat, if any.
    fn repeat_revoke(&mut self, now: Time, config: &Config) -> Option<RevokeCause> {
        self.t8().filter(|due| *due <= now)?;
        let t8 = now + config.t8;
        let (state, cause) = match self.state {
            State::PendingRevoke { cause, .. } => (State::PendingRevoke { cause, t8 }, Some(cause)),
            State::SendsMedia { revokes, .. } if revokes < config.c8 => {
                (State::SendsMedia { t8, revokes: revokes + 1 }, Some(RevokeCause::NoPermission))
            }
            // The relay drops the media regardless, so giving up costs the others nothing.
            State::SendsMedia { .. } => (State::NotPermitted, None),
            untimed => (untimed, None),
        };
        self.state = state;
        cause
    }
}

impl Timed for Member {
    fn deadline(&self) -> Option<Time> {
        earliest([self.t8(), self.carried.as_ref().map(|carried| carried.kept_until)])
    }
}

impl Server {
    /// A floor message from `leg`.
    pub fn receive(&mut self, now: Time, leg: LegId, message: Message, out: &mut Vec<Output>) {
        let Some(sender) = self.participant(leg.into()) else { return };
        if !sender.is_function {
            self.receive_from(now, leg.into(), message, out);
        } else if self.superior() == Some(leg) {
            self.pass_down(now, message, out);
        } else if let Some(party) = self.carry(now, leg, &message, out) {
            self.receive_from(now, party, message, out);
        }
    }

    pub(super) fn receive_from(
        &mut self,
        now: Time,
        party: Party,
        message: Message,
        out: &mut Vec<Output>,
    ) {
        if self.superior().is_some() {
            return self.pass_up(now, party, message, out);
        }
        let Some(member) = self.members.get(party) else { return };
        match (member.state, message.body) {
            // A client that ignores Floor Revoke when it has no floor must still be able to ask.
            (
                State::NotPermitted | State::SendsMedia { .. },
                Body::Request { priority, location, .. },
            ) => {
                let Some(request) = self.request_of(party, priority) else { return };
                self.members.update(party, |member| member.locate(location));
                self.request(now, request, Delivery::Once, out);
            }
            // §6.3.4.4.8, §6.3.6.3.7: the Floor Granted was lost.
            (State::Permitted, Body::Request { .. }) => {
                self.send_granted(now, party, out);
                // A non-controlling function has no other way to say that its talker's urgency changed.
                if party.is_carried() {
                    self.rank_again(now, party, out);
                }
            }
            (state, Body::Release) => {
                if message.ack_required {
                    let ack = Message::ack(Source::ControllingFunction, Kind::Release);
                    self.send(To::One(party), ack, out);
                }
                self.receive_release(now, party, state, out);
            }
            // §6.3.5.4.7
            (State::NotPermitted | State::SendsMedia { .. }, Body::QueuePositionRequest)
                if !self.grants.is_empty() =>
            {
                self.tell(party, self.queue.position_info(party), out);
            }
            _ => {}
        }
    }

    fn receive_release(&mut self, now: Time, party: Party, state: State, out: &mut Vec<Output>) {
        self.members.update(party, |member| member.release(now));
        match state {
            // §6.3.4.4.6, §6.3.4.5.4
            State::Permitted | State::PendingRevoke { .. } => self.end_grant(now, party, out),
            // §6.3.5.3.7, §6.3.5.4.5, §6.3.5.7.4
            State::NotPermitted | State::SendsMedia { .. } => {
                self.announce(To::One(party), out);
                self.queue.remove(party);
            }
        }
        self.settle(now, out);
    }

    /// The relay has had RTP from `leg`, most recently at `last_packet_at`.
    pub fn heard(&mut self, now: Time, leg: LegId, last_packet_at: Time, out: &mut Vec<Output>) {
        let mut permitted = self.superior() == Some(leg);
        for grant in self.grants.iter_mut().filter(|grant| grant.party().leg == leg) {
            grant.heard(last_packet_at);
            self.uplink.heard(grant.party());
            permitted = true;
        }
        let Some(member) = self.members.get(leg.into()).filter(|_| !permitted) else { return };
        // §6.3.5.3.8, §6.3.5.4.6
        if matches!(member.state, State::NotPermitted)
            && (member.released || !self.grants.is_empty() || self.uplink.is_taken())
            && member.tolerated_until < Some(last_packet_at)
        {
            let state = State::SendsMedia { t8: now + self.config.t8, revokes: 1 };
            self.members.update(leg.into(), |member| member.state = state);
            let cause = RevokeCause::NoPermission;
            self.tell(leg.into(), Body::Revoke { cause, phrase: None }, out);
        }
    }

    pub(super) fn tick_members(&mut self, now: Time, out: &mut Vec<Output>) {
        while let Some((party, mut member)) = self.members.take_due(now) {
            let cause = member.repeat_revoke(now, &self.config);
            let lapsed = member.carried.as_mut().is_some_and(|carried| carried.lapse(now));
            self.members.put(party, member);
            if let Some(cause) = cause {
                self.tell(party, Body::Revoke { cause, phrase: None }, out);
            }
            if lapsed && self.is_idle(party) {
                self.forget(party);
            }
        }
    }
}
