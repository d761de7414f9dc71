//! The participants behind a non-controlling function, whom only Track Info tells apart
//! (TS 24.380 §8.2.3.13). Each is a member from its first message until it has been idle a while.

use std::time::Duration;

use mcptt_base::Time;
use serde::{Deserialize, Serialize};

use super::participant::Member;
use super::party::{Party, To};
use super::{
    Body, DenyCause, Indicator, Kind, Message, Output, Participant, Server, Talker, TrackInfo,
    Urgency,
};
use crate::LegId;
use crate::sdp::FloorParameters;

/// More than can talk and queue at once.
const MOST_PER_FUNCTION: usize = 512;
/// Long enough for the answer to its last message to come back from a further function.
const KEPT_FOR: Duration = Duration::from_secs(10);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Carried {
    /// As last received, to be echoed.
    track: TrackInfo,
    pub kept_until: Time,
}

impl Carried {
    /// Whether its time is up. The time starts again, in case the participant is not idle.
    pub fn lapse(&mut self, now: Time) -> bool {
        let lapsed = self.kept_until <= now;
        if lapsed {
            self.kept_until = now + KEPT_FOR;
        }
        lapsed
    }
}

impl Server {
    /// The floor request with which the function on `leg` reports, by SIP INFO, who was talking
    /// when its call was merged into this one.
    pub fn request_for(&mut self, now: Time, leg: LegId, talker: Talker, out: &mut Vec<Output>) {
        let is_function = self.participant(leg.into()).is_some_and(|sender| sender.is_function);
        if !is_function || self.superior() == Some(leg) {
            return;
        }
        let message = Message {
            indicator: Some(Indicator(talker.indicator)),
            track_info: Some(TrackInfo::new(talker.queueing, talker.reference).into()),
            user: Some(talker.id),
            ..Message::request(Some(talker.priority))
        };
        if let Some(party) = self.carry(now, leg, &message, out) {
            self.members.update(party, |member| member.participant.audio_ssrc = talker.ssrc);
            self.receive_from(now, party, message, out);
        }
    }

    /// The member for whom the function on `leg` has sent this, brought up to date.
    pub(super) fn carry(
        &mut self,
        now: Time,
        leg: LegId,
        message: &Message,
        out: &mut Vec<Output>,
    ) -> Option<Party> {
        if !matches!(message.kind(), Kind::Request | Kind::Release | Kind::QueuePositionRequest) {
            return None;
        }
        let track = message.track_info.as_deref()?;
        let first_reference = *track.references.first()?;
        let party = Party::behind(leg, &track.references);
        let function = self.participant(leg.into())?.clone();
        let limit = function.negotiated_priority(&self.config).unwrap_or(function.priority);

        let mut member = match self.members.take(party) {
            Some(member) => member,
            None if self.make_room(leg) => Member::new(Participant {
                parameters: FloorParameters::default(),
                // References are random, and one of this server's is the SSRC that it assigned.
                audio_ssrc: first_reference,
                is_function: false,
                ..function
            }),
            None => {
                if message.kind() == Kind::Request {
                    let deny = Body::Deny { cause: DenyCause::NoResources, phrase: None };
                    let deny = Message { track_info: message.track_info.clone(), ..deny.into() };
                    self.send(To::One(leg.into()), deny, out);
                }
                return None;
            }
        };
        if let Body::Request { priority, functional_alias, .. } = &message.body {
            let asker = &mut member.participant;
            asker.id = message.user.as_ref().unwrap_or(&asker.id).clone();
            asker.priority = priority.unwrap_or(0).min(limit);
            asker.urgency = message.indicator.map_or(Urgency::Normal, Indicator::urgency);
            asker.parameters.queueing = track.queueing;
            asker.alias = functional_alias.clone();
        }
        member.carried = Some(Carried { track: track.clone(), kept_until: now + KEPT_FOR }.into());
        self.members.put(party, member);
        self.carried.insert(party);
        Some(party)
    }

    pub(super) fn track_of(&self, party: Party) -> Option<&TrackInfo> {
        Some(&self.members.get(party)?.carried.as_ref()?.track)
    }

    pub(super) fn is_idle(&self, party: Party) -> bool {
        self.grant_of(party).is_none()
            && self.queue.get(party).is_none()
            && !self.uplink.has_errand(party)
    }

    /// Speech is known by its leg, so the function is not to blame for it as a grant begins or ends.
    pub(super) fn excuse_carrier(&mut self, now: Time, party: Party) {
        if party.is_carried() {
            self.members.update(party.leg.into(), |function| function.lose_floor(now));
        }
    }

    fn make_room(&mut self, leg: LegId) -> bool {
        let mut behind = self.carried.range(Party::all_behind(leg)).copied();
        if behind.clone().count() < MOST_PER_FUNCTION {
            return true;
        }
        behind.find(|party| self.is_idle(*party)).map(|idle| self.forget(idle)).is_some()
    }
}
