//! Bounds on what one leg can put in the session's mailbox, or have sent to the others.

use std::time::Duration;

use mcptt_base::{Table, Time, Timed};
use serde::{Deserialize, Serialize};

use super::{Report, Sink};
use crate::LegId;

pub(crate) const REPORT_EVERY: Duration = Duration::from_millis(500);
/// One packet's worth: reporting more often would throttle nothing.
const SHORTEST_INTERVAL: Duration = Duration::from_millis(20);

/// Counts a leg's packets of one kind, a second at a time.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct Allowance {
    renews: Time,
    left: u16,
}

impl Allowance {
    pub fn take(&mut self, now: Time, per_second: u16) -> bool {
        if now >= self.renews {
            *self = Self { renews: now + Duration::from_secs(1), left: per_second };
        }
        self.left.checked_sub(1).map(|left| self.left = left).is_some()
    }
}

/// Reports a burst's first packet at once, then the latest packet of each interval that had any.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Hearing {
    every: Duration,
    intervals: Table<LegId, Interval>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Interval {
    ends: Time,
    unreported: Option<Time>,
}

impl Default for Hearing {
    fn default() -> Self {
        Self { every: REPORT_EVERY, intervals: Table::default() }
    }
}

impl Hearing {
    pub fn set_interval(&mut self, every: Duration) {
        self.every = every.max(SHORTEST_INTERVAL);
    }

    pub fn packet(&mut self, now: Time, leg: LegId, sink: &mut impl Sink) {
        if self.intervals.update(leg, |interval| interval.unreported = Some(now)).is_none() {
            self.report(now, leg, now, sink);
        }
    }

    /// Makes the leg's next packet a first one.
    pub fn forget(&mut self, leg: LegId) {
        self.intervals.take(leg);
    }

    pub fn tick(&mut self, now: Time, sink: &mut impl Sink) {
        while let Some((leg, interval)) = self.intervals.take_due(now) {
            if let Some(at) = interval.unreported {
                self.report(now, leg, at, sink);
            }
        }
    }

    fn report(&mut self, now: Time, leg: LegId, at: Time, sink: &mut impl Sink) {
        sink.report(Report::Heard(leg, at));
        self.intervals.put(leg, Interval { ends: now + self.every, unreported: None });
    }
}

impl Timed for Interval {
    fn deadline(&self) -> Option<Time> {
        Some(self.ends)
    }
}

impl Timed for Hearing {
    fn deadline(&self) -> Option<Time> {
        self.intervals.deadline()
    }
}
