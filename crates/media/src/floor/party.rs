//! Who a floor participant is to the server: a leg, or one of the many behind a function's leg.

use std::num::NonZeroU64;
use std::ops::RangeInclusive;

use mcptt_base::keyed_hash;
use serde::{Deserialize, Serialize};

use super::participant::Member;
use super::queue::Request;
use super::{Output, Participant, Server};
use crate::LegId;
use crate::relay::Command;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Party {
    pub leg: LegId,
    /// A digest of the references in its Track Info. A function can only confuse its own.
    track: Option<NonZeroU64>,
}

impl Party {
    pub fn behind(leg: LegId, references: &[u32]) -> Self {
        let bytes: Vec<u8> = references.iter().flat_map(|word| word.to_be_bytes()).collect();
        Self { leg, track: Some(NonZeroU64::MIN | keyed_hash([0, 0], &bytes)) }
    }

    pub fn all_behind(leg: LegId) -> RangeInclusive<Self> {
        Self { leg, track: Some(NonZeroU64::MIN) }..=Self { leg, track: Some(NonZeroU64::MAX) }
    }

    pub fn is_carried(self) -> bool {
        self.track.is_some()
    }
}

impl From<LegId> for Party {
    fn from(leg: LegId) -> Self {
        Self { leg, track: None }
    }
}

/// Whom a message is for.
#[derive(Clone)]
pub(super) enum To {
    One(Party),
    /// Never includes the superior.
    AllBut(Vec<Party>),
}

impl To {
    pub const ALL: Self = Self::AllBut(Vec::new());

    pub fn all_but(party: Party) -> Self {
        Self::AllBut(vec![party])
    }
}

impl Server {
    pub(super) fn admit(&mut self, leg: LegId, participant: Participant, out: &mut Vec<Output>) {
        if participant.is_function {
            out.push(Output::Relay(Command::MarkFunction(leg)));
        }
        self.members.put(leg.into(), Member::new(participant));
    }

    pub(super) fn forget(&mut self, party: Party) {
        self.carried.remove(&party);
        if let Some(reference) = self.members.take(party).and_then(|member| member.reference) {
            self.uplink.references.remove(&reference);
        }
    }

    /// Those behind the leg, and the leg itself.
    pub(super) fn parties_of(&self, leg: LegId) -> Vec<Party> {
        self.carried.range(Party::all_behind(leg)).copied().chain([leg.into()]).collect()
    }

    /// How a request by `party` ranks. A function makes none of its own, and cannot make its
    /// participants more urgent than the call.
    pub(super) fn request_of(&self, party: Party, wanted: Option<u8>) -> Option<Request> {
        let participant = self.participant(party).filter(|asker| !asker.is_function)?;
        let mut request = participant.request(party, wanted, &self.config);
        if party.is_carried() {
            request.urgency = request.urgency.min(self.urgency);
        }
        Some(request)
    }
}
