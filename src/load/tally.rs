//! What a run counts.

use std::collections::BTreeMap;

use clap::ValueEnum;
use serde::Serialize;

use super::values::Kind;
use crate::radio::Delays;

#[derive(Default)]
pub struct Tally {
    pub users: Users,
    pub calls: Calls,
    /// Bounded, as a server's own words are kept for a status and warning code once.
    pub failures: BTreeMap<(Option<u16>, Option<u16>, String), Failures>,
    pub floor: Floor,
    pub rtp: Rtp,
    /// Presses in the middle of another's burst.
    pub rivals: u64,
    /// Radios that have made a pre-established session.
    pub pre_established: u64,
    pub login: Delays,
    pub setup: Delays,
    pub access: Delays,
    pub end_to_end_access: Delays,
    pub floor_grant: Delays,
    pub mouth_to_ear: Delays,
    pub late_entry: Delays,
    pub jitter: Delays,
    pub voice_gap: Delays,
    pub restart: Delays,
    pub restart_to_voice: Delays,
}

#[derive(Debug, Default, Clone, Copy, Serialize)]
pub struct Users {
    pub logged_in: u64,
    /// Refusals to renew a registration or a subscription.
    pub lost: u64,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Outcomes {
    pub attempted: u64,
    /// Every member was in the call.
    pub established: u64,
    /// At any stage, so an established call may be among them.
    pub failed: u64,
    /// Failed, by a refusal before they were established.
    pub refused: u64,
    /// Failed, between being established and hanging up.
    pub dropped: u64,
}

#[derive(Debug, Clone, Serialize)]
pub struct Calls {
    #[serde(flatten)]
    pub all: Outcomes,
    /// Due when every group was busy.
    pub skipped: u64,
    pub peak: u64,
    /// The participants of the calls that were established.
    pub legs: u64,
    pub kinds: BTreeMap<Kind, Outcomes>,
    pub emergency: Outcomes,
}

impl Default for Calls {
    fn default() -> Self {
        let none = Outcomes::default();
        let kinds = Kind::value_variants().iter().map(|kind| (*kind, none)).collect();
        Self { all: none, skipped: 0, peak: 0, legs: 0, kinds, emergency: none }
    }
}

impl Calls {
    pub fn count(&mut self, kind: Kind, is_emergency: bool, count: impl Fn(&mut Outcomes)) {
        count(&mut self.all);
        count(self.kinds.entry(kind).or_default());
        if is_emergency {
            count(&mut self.emergency);
        }
    }
}

/// The calls that have failed in one way.
#[derive(Debug, Clone, Serialize)]
pub struct Failures {
    pub count: u64,
    pub status: Option<u16>,
    pub warning: Option<u16>,
    pub reason: String,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Floor {
    pub granted: u64,
    pub queued: u64,
    pub denied: u64,
    pub unanswered: u64,
    pub revoked: u64,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Rtp {
    pub sent: u64,
    /// Each frame sent, once for every other member who should be in the call.
    pub expected: u64,
    /// Intact, for the first time, and from another member of the listener's call.
    pub received: u64,
    /// Repeated, damaged, the listener's own or another call's.
    pub bad: u64,
}
