//! Whether the generator offered the load that was asked of it.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{figure, ratio};
use crate::load::monitor::{Phase, Span};
use crate::radio::Percentiles;

const MOST_LAG_MS: f64 = 20.0;
const MOST_CPU_PERCENT: f64 = 90.0;
/// A shorter set-up may keep a core busy and still delay nothing much.
const SHORTEST_SETUP_S: f64 = 0.1;

#[derive(Default, Serialize)]
pub struct Generator {
    pub saturated: bool,
    /// Of one core, under the full load.
    pub(super) cpu_percent: Option<f64>,
    pub(super) lag_ms: Percentiles,
    setup_cpu_percent: Option<f64>,
    setup_lag_p99_ms: Option<f64>,
    dropped: u64,
}

impl Generator {
    pub fn new(
        phases: &BTreeMap<Phase, Span>,
        lag_ms: Percentiles,
        setup_lag_p99_ms: Option<f64>,
        dropped: u64,
    ) -> Self {
        let cpu = |span: &Span| ratio(100.0 * span.generator_cpu_s, span.seconds);
        let setup = phases.get(&Phase::Setup).filter(|span| span.seconds >= SHORTEST_SETUP_S);
        let (cpu_percent, setup_cpu_percent) =
            (phases.get(&Phase::Talk).and_then(cpu), setup.and_then(cpu));
        let saturated = dropped > 0
            || is_behind(cpu_percent, lag_ms.p99)
            || is_behind(setup_cpu_percent, setup_lag_p99_ms);
        Self { saturated, cpu_percent, lag_ms, setup_cpu_percent, setup_lag_p99_ms, dropped }
    }

    pub(super) fn warning(&self) -> Option<String> {
        let (when, cpu, lag) = match is_behind(self.setup_cpu_percent, self.setup_lag_p99_ms) {
            true => (" while the calls were set up", self.setup_cpu_percent, self.setup_lag_p99_ms),
            false => ("", self.cpu_percent, self.lag_ms.p99),
        };
        let cpu = cpu.map(|cpu| format!("it used {cpu:.0} % of a core, ")).unwrap_or_default();
        let (lag, dropped) = (figure(lag.unwrap_or(0.0)), self.dropped);
        self.saturated.then(|| {
            format!(
                "The generator was the bottleneck{when}, so the figures understate the server: {cpu}its timers ran {lag} ms late at p99, and its sockets dropped {dropped} packets."
            )
        })
    }
}

fn is_behind(cpu_percent: Option<f64>, lag_p99_ms: Option<f64>) -> bool {
    cpu_percent > Some(MOST_CPU_PERCENT) || lag_p99_ms > Some(MOST_LAG_MS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_generator_that_is_behind_only_during_set_up_is_saturated() {
        let span = |seconds, generator_cpu_s| Span { seconds, generator_cpu_s, ..Span::default() };
        for (setup, lag, is_saturated) in [
            (span(2.0, 1.9), 1.0, true),
            (span(2.0, 0.5), 50.0, true),
            (span(2.0, 0.5), 1.0, false),
            (span(0.01, 0.01), 1.0, false),
        ] {
            let phases = [(Phase::Setup, setup), (Phase::Talk, span(30.0, 3.0))].into();
            let generator = Generator::new(&phases, Percentiles::default(), Some(lag), 0);
            assert_eq!(generator.saturated, is_saturated, "{setup:?}");
            let is_named = generator.warning().is_some_and(|text| text.contains("were set up"));
            assert_eq!(is_named, is_saturated);
        }
    }
}
