//! The outcome of a run. Its JSON is promised to scripts; the wording of the rest may change.

mod chart;
mod generator;
mod html;
mod shortfalls;
mod tables;
mod text;

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Serialize;
use serde_json::Value;

use self::generator::Generator;
pub use self::tables::{figure, grouped};
use super::capacity::Capacity;
use super::chaos::Chaos;
use super::child::Usage;
use super::monitor::{Phase, Point, Span};
use super::run::Run;
use super::tally::{Calls, Failures, Floor, Rtp, Users};
use super::thresholds::{Threshold, Verdict};
use crate::radio::{Percentiles, Retransmissions};

#[derive(Default, Serialize)]
pub struct Report {
    pub passed: bool,
    pub interrupted: bool,
    /// Why the run broke off.
    pub error: Option<String>,
    target: String,
    /// The workload in words.
    #[serde(skip)]
    workload: String,
    groups: usize,
    /// Of the largest group.
    members: usize,
    duration_s: f64,
    seed: u64,
    users: Users,
    calls: CallCounts,
    failures: Vec<Failures>,
    floor: Floor,
    rtp: Delivery,
    sip_retransmissions: Retransmissions,
    login_ms: Percentiles,
    setup_ms: Percentiles,
    access_ms: Percentiles,
    end_to_end_access_ms: Percentiles,
    floor_grant_ms: Percentiles,
    mouth_to_ear_ms: Percentiles,
    late_entry_ms: Percentiles,
    jitter_ms: Percentiles,
    pub generator: Generator,
    server: Option<Server>,
    phases: BTreeMap<Phase, Span>,
    chaos: Option<Faults>,
    pub capacity: Option<Capacity>,
    pub thresholds: Vec<Verdict>,
    pub notes: Vec<String>,
    timeline: Vec<Point>,
}

#[derive(Default, Serialize)]
struct CallCounts {
    #[serde(flatten)]
    counts: Calls,
    failed_percent: Option<f64>,
}

#[derive(Default, Serialize)]
struct Delivery {
    #[serde(flatten)]
    counts: Rtp,
    lost: u64,
    loss_percent: Option<f64>,
}

#[derive(Default, Serialize)]
struct Server {
    cpu_s: f64,
    /// Of one core, under the full load.
    cpu_percent: Option<f64>,
    peak_memory_mb: f64,
    /// Only without talk, whose cost it would include.
    cpu_us_per_leg: Option<f64>,
    cpu_us_per_packet: Option<f64>,
}

#[derive(Default, Serialize)]
struct Faults {
    kind: Chaos,
    faults: usize,
    calls_lost: u64,
    voice_gap_ms: Percentiles,
    restart_ms: Percentiles,
    restart_to_voice_ms: Percentiles,
    checks: u64,
    checks_failed: u64,
}

fn ratio(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}

impl Report {
    pub fn new(run: &Run, error: Option<String>) -> Self {
        let (args, tally, phases) = (run.args, &run.out.tally, &run.monitor.phases);
        let (all, lost) = (tally.calls.all, tally.rtp.expected.saturating_sub(tally.rtp.received));
        let interrupted = run.interrupt.has_come();
        let duration = match interrupted || error.is_some() {
            true => Duration::from_millis(
                phases.get(&Phase::Talk).map_or(0, |talk| (talk.seconds * 1000.0) as u64),
            ),
            false => args.workload.duration,
        };
        let lag = run.fleet.lag.percentiles();
        let mut report = Self {
            interrupted,
            error,
            target: run.target.to_string(),
            workload: text::describe(args, run.roster, duration),
            groups: run.roster.groups.len(),
            members: run.roster.largest_group(),
            duration_s: duration.as_secs_f64(),
            seed: args.workload.seed,
            users: tally.users,
            calls: CallCounts {
                counts: tally.calls.clone(),
                failed_percent: ratio(100.0 * all.failed as f64, all.attempted as f64),
            },
            failures: tally.failures.values().cloned().collect(),
            floor: tally.floor,
            rtp: Delivery {
                counts: tally.rtp,
                lost,
                loss_percent: ratio(100.0 * lost as f64, tally.rtp.expected as f64),
            },
            sip_retransmissions: run.fleet.retransmissions(),
            login_ms: tally.login.percentiles(),
            setup_ms: tally.setup.percentiles(),
            access_ms: tally.access.percentiles(),
            end_to_end_access_ms: tally.end_to_end_access.percentiles(),
            floor_grant_ms: tally.floor_grant.percentiles(),
            mouth_to_ear_ms: tally.mouth_to_ear.percentiles(),
            late_entry_ms: tally.late_entry.percentiles(),
            jitter_ms: tally.jitter.percentiles(),
            generator: Generator::new(phases, lag, run.setup_lag_p99_ms, run.fleet.dropped()),
            server: Server::new(phases, tally.rtp.sent > 0),
            phases: phases.clone(),
            chaos: args.server.chaos.map(|kind| Faults {
                kind,
                faults: run.monitor.faults,
                calls_lost: all.dropped,
                voice_gap_ms: tally.voice_gap.percentiles(),
                restart_ms: tally.restart.percentiles(),
                restart_to_voice_ms: tally.restart_to_voice.percentiles(),
                checks: run.checks.attempted,
                checks_failed: run.checks.failed,
            }),
            timeline: run.monitor.timeline.clone(),
            ..Self::default()
        };
        let cause = report.error.as_ref().and_then(|error| error.lines().next());
        report.notes.extend(cause.map(|cause| format!("The run broke off: {cause}.")));
        report.notes.extend(run.roster.notes.iter().cloned().chain(report.generator.warning()));
        report.notes.extend(shortfalls::notes(args, tally));
        report.judge(&Threshold::all_of(args));
        report
    }

    /// Has every field that a threshold may name.
    pub fn specimen() -> Self {
        let span = Span { server: Some(Usage::default()), ..Span::default() };
        Self {
            server: Some(Server::default()),
            chaos: Some(Faults::default()),
            phases: Phase::ALL.map(|phase| (phase, span)).into(),
            ..Self::default()
        }
    }

    pub fn to_value(&self) -> Value {
        serde_json::to_value(self).expect("every key is a string")
    }

    pub fn missed(&self) -> Vec<String> {
        let missed = self.thresholds.iter().filter(|verdict| !verdict.passed);
        let value = |verdict: &Verdict| verdict.value.map_or("not measured".into(), figure);
        missed.map(|verdict| format!("{} ({})", verdict.condition, value(verdict))).collect()
    }

    fn judge(&mut self, thresholds: &[Threshold]) {
        let json = self.to_value();
        self.thresholds = thresholds.iter().map(|threshold| threshold.judge(&json)).collect();
        let is_whole = !self.interrupted && self.error.is_none();
        self.passed = is_whole && self.thresholds.iter().all(|verdict| verdict.passed);
    }
}

impl Server {
    fn new(phases: &BTreeMap<Phase, Span>, has_talk: bool) -> Option<Self> {
        let cpu = |span: &Span| span.server.map_or(0.0, |server| server.cpu_s);
        let (talk, last) = (phases.get(&Phase::Talk)?, phases.values().next_back()?.server?);
        let calling = || phases.range(Phase::Setup..=Phase::Release).map(|(_, span)| span);
        let legs = calling().map(|span| span.legs as f64).sum();
        Some(Self {
            cpu_s: phases.values().map(cpu).sum(),
            cpu_percent: ratio(100.0 * cpu(talk), talk.seconds),
            peak_memory_mb: last.peak_memory_mb,
            cpu_us_per_leg: ratio(1e6 * calling().map(cpu).sum::<f64>(), legs)
                .filter(|_| !has_talk),
            cpu_us_per_packet: ratio(1e6 * cpu(talk), talk.packets as f64),
        })
    }
}
