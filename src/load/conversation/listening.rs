//! What the members hear, and the one among them who enters late.

use std::time::Duration;

use mcptt_base::Time;
use mcptt_client::{Command, Heard};

use super::{Conversation, Effects, PATIENCE, Turn};

const AWAY_FOR: Duration = Duration::from_millis(300);

/// The last member leaves during a burst, and comes back to hear the rest of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LateEntry {
    None,
    Wanted,
    Away { until: Time },
    Returning { since: Time },
}

impl Conversation<'_> {
    pub(super) fn on_heard(&mut self, at: Time, member: usize, heard: Heard, out: &mut Effects) {
        let is_last = member == self.members.len() - 1;
        if let (LateEntry::Returning { since }, true) = (self.late_entry, is_last)
            && self.ledger.readmit(heard, &mut out.tally)
        {
            out.tally.late_entry.record(at - since);
            self.late_entry = LateEntry::None;
        }
        let Some(in_flight) = self.ledger.count_heard(member, heard, &mut out.tally) else {
            return;
        };
        self.outage.on_speech(at, &mut out.tally);
        // With nothing on its way, so that leaving loses no frame.
        if is_last && in_flight == 0 && self.late_entry == LateEntry::Wanted {
            if self.ledger.has_spoken(member) {
                // Its frames would be numbered from 0 again, and taken for repeats.
                self.late_entry = LateEntry::None;
            } else if self.is_established()
                && matches!(self.turn, Turn::Talking { talker, .. } if talker != member)
            {
                self.command(member, Command::HangUp, out);
                self.ledger.away = Some(member);
                self.late_entry = LateEntry::Away { until: at + AWAY_FOR };
            }
        }
    }

    pub(super) fn late_entry_deadline(&self) -> Option<Time> {
        match self.late_entry {
            LateEntry::None | LateEntry::Wanted => None,
            LateEntry::Away { until } => Some(until),
            LateEntry::Returning { since } => Some(since + PATIENCE),
        }
    }
}
