//! Holds what a group's members hear against what they have said.

use std::collections::BTreeMap;

use mcptt_client::{Heard, Profile, Voice};

use crate::load::tally::Tally;

pub struct Ledger {
    members: BTreeMap<Voice, usize>,
    /// Packets expected less packets received. A listener may report before the talker does.
    in_flight: i64,
}

impl Ledger {
    pub fn new(members: &[Profile]) -> Self {
        let voices = members.iter().map(|profile| Voice::of(&profile.id));
        Self { members: voices.zip(0..).collect(), in_flight: 0 }
    }

    pub fn is_settled(&self) -> bool {
        self.in_flight <= 0
    }

    pub fn count_sent(&mut self, tally: &mut Tally) {
        let listeners = self.members.len() - 1;
        tally.rtp.sent += 1;
        tally.rtp.expected += listeners as u64;
        self.in_flight += listeners as i64;
    }

    pub fn count_heard(&mut self, listener: usize, heard: Heard, tally: &mut Tally) {
        let is_owed = |voice| self.members.get(&voice).is_some_and(|talker| *talker != listener);
        match heard {
            Heard::Speech { voice, latency } if is_owed(voice) => {
                tally.rtp.received += 1;
                tally.mouth_to_ear.record(latency);
                self.in_flight -= 1;
            }
            Heard::Speech { .. } => tally.rtp.misdelivered += 1,
            Heard::Duplicate => tally.rtp.duplicated += 1,
            Heard::Corrupt => tally.rtp.corrupt += 1,
        }
    }
}
