//! What a run counts.

use std::collections::BTreeMap;
use std::time::Duration;

use hdrhistogram::Histogram;
use serde::Serialize;

#[derive(Default)]
pub struct Tally {
    pub calls: Calls,
    pub rtp: Rtp,
    pub setup: Delays,
    pub access: Delays,
    pub mouth_to_ear: Delays,
}

#[derive(Debug, Default, Clone, Serialize)]
pub struct Calls {
    pub attempted: u64,
    /// Every member was in the call.
    pub established: u64,
    /// At any stage, so an established call may be among them.
    pub failed: u64,
    /// How many calls failed for each reason. The wording may change, so scripts do not get it.
    #[serde(skip)]
    pub failures: BTreeMap<String, u64>,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Rtp {
    pub sent: u64,
    /// Each frame sent, once for every other member of the group, in the call or not.
    pub expected: u64,
    /// Intact, for the first time, and from another member of the listener's group.
    pub received: u64,
    pub duplicated: u64,
    pub corrupt: u64,
    /// The listener's own speech, or another group's.
    pub misdelivered: u64,
}

/// Microseconds, to three significant figures.
pub struct Delays(Histogram<u64>);

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Percentiles {
    pub samples: u64,
    /// Milliseconds. Without samples there is no figure, rather than a flattering zero.
    pub p50: Option<f64>,
    pub p95: Option<f64>,
    pub p99: Option<f64>,
    pub max: Option<f64>,
}

impl Default for Delays {
    fn default() -> Self {
        Self(Histogram::new_with_max(u32::MAX.into(), 3).expect("the bounds are valid"))
    }
}

impl Delays {
    pub fn record(&mut self, delay: Duration) {
        self.0.saturating_record(delay.as_micros().try_into().unwrap_or(u64::MAX));
    }

    pub fn percentiles(&self) -> Percentiles {
        let samples = self.0.len();
        let at =
            |quantile| (samples > 0).then(|| self.0.value_at_quantile(quantile) as f64 / 1000.0);
        Percentiles { samples, p50: at(0.5), p95: at(0.95), p99: at(0.99), max: at(1.0) }
    }
}
