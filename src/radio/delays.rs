//! Distributions of delay.

use std::time::Duration;

use hdrhistogram::Histogram;
use serde::Serialize;

/// Microseconds, to three significant figures.
pub struct Delays {
    earlier: Histogram<u64>,
    recent: Histogram<u64>,
}

#[derive(Debug, Default, Clone, PartialEq, Serialize)]
pub struct Percentiles {
    pub samples: u64,
    /// Milliseconds. Without samples there is no figure, rather than a flattering zero.
    pub p50: Option<f64>,
    pub p95: Option<f64>,
    pub p99: Option<f64>,
    pub max: Option<f64>,
    /// The delay at each number of nines (90 % is one), as far as the samples can tell.
    #[serde(skip)]
    pub curve: Vec<(f64, f64)>,
}

impl Default for Delays {
    fn default() -> Self {
        let empty = || Histogram::new_with_max(u32::MAX.into(), 3).expect("the bounds are valid");
        Self { earlier: empty(), recent: empty() }
    }
}

impl Delays {
    pub fn record(&mut self, delay: Duration) {
        self.recent.saturating_record(delay.as_micros().try_into().unwrap_or(u64::MAX));
    }

    /// The 99th percentile since this was last called.
    pub fn close_interval(&mut self) -> Option<f64> {
        let p99 = quantile(&self.recent, 0.99)?;
        self.earlier += &self.recent;
        self.recent.reset();
        Some(p99)
    }

    pub fn percentiles(&self) -> Percentiles {
        let all = self.earlier.clone() + &self.recent;
        let (samples, at) = (all.len(), |share| quantile(&all, share));
        let (nines, most) = ((0..=80).map(|step| f64::from(step) / 20.0), (samples as f64).log10());
        let curve = nines
            .take_while(|nines| *nines < most)
            .filter_map(|nines| Some((nines, at(1.0 - 10_f64.powf(-nines))?)))
            .chain(at(1.0).filter(|_| most <= 4.0).map(|max| (most, max)))
            .collect();
        Percentiles { samples, p50: at(0.5), p95: at(0.95), p99: at(0.99), max: at(1.0), curve }
    }
}

fn quantile(histogram: &Histogram<u64>, share: f64) -> Option<f64> {
    (!histogram.is_empty()).then(|| histogram.value_at_quantile(share) as f64 / 1000.0)
}
