//! When calls are meant to start.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use mcptt_base::{Rng, Time, Timed};

use super::values::Dice;

/// Shares no factor with a frame's 20 ms, so that the talkers do not all send at one instant.
const SPACING: Duration = Duration::from_millis(7);
const LONGEST_STAGGER: Duration = Duration::from_secs(10);

/// The time over which this many calls start, or end, unless the user says otherwise.
pub fn stagger(calls: usize) -> Duration {
    LONGEST_STAGGER.min(SPACING * calls as u32)
}

pub enum Arrivals {
    /// A call that ends gives its place to the next.
    Places(BinaryHeap<Reverse<Time>>),
    /// A Poisson process whose rate rises evenly during `ramp`. It never waits for the server.
    Rate { start: Time, rate: f64, ramp: f64, expected: f64, rng: Rng },
}

impl Arrivals {
    pub fn places(start: Time, calls: usize, ramp: Duration) -> Self {
        let place = |call| Reverse(start + ramp.mul_f64(call as f64 / calls as f64));
        Self::Places((0..calls).map(place).collect())
    }

    pub fn rate(start: Time, rate: f64, ramp: Duration, mut rng: Rng) -> Self {
        Self::Rate { start, rate, ramp: ramp.as_secs_f64(), expected: rng.exponential(), rng }
    }

    pub fn take_due(&mut self, now: Time) -> Option<Time> {
        let due = self.deadline().filter(|at| *at <= now)?;
        match self {
            Self::Places(places) => _ = places.pop(),
            Self::Rate { expected, rng, .. } => *expected += rng.exponential(),
        }
        Some(due)
    }

    pub fn vacate(&mut self, now: Time) {
        if let Self::Places(places) = self {
            places.push(Reverse(now));
        }
    }
}

impl Timed for Arrivals {
    fn deadline(&self) -> Option<Time> {
        match *self {
            Self::Places(ref places) => places.peek().map(|place| place.0),
            // The time by which `expected` calls would have come on average.
            Self::Rate { start, rate, ramp, expected, .. } => {
                let seconds = match expected / rate {
                    unramped if unramped < ramp / 2.0 => (2.0 * unramped * ramp).sqrt(),
                    unramped => unramped + ramp / 2.0,
                };
                Some(start + Duration::from_secs_f64(seconds))
            }
        }
    }
}
