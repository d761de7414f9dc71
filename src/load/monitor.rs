//! Follows a run over time and phase by phase.

use std::collections::BTreeMap;
use std::time::Duration;

use mcptt_base::Time;
use rustix::time::{ClockId, clock_gettime};
use serde::Serialize;

use super::child::{Census, Gauge, Usage};
use super::progress::Progress;
use super::tally::Tally;

const SHORTEST_INTERVAL: Duration = Duration::from_millis(500);
/// The full load is shown as about this many points, however long it lasts.
const POINTS: u32 = 600;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Phase {
    Login,
    Setup,
    Talk,
    Release,
    Check,
}

impl Phase {
    pub const ALL: [Self; 5] = [Self::Login, Self::Setup, Self::Talk, Self::Release, Self::Check];

    pub fn title(self) -> &'static str {
        ["Login", "Set-up", "Talk", "Release", "Check"][self as usize]
    }
}

/// What was done between two moments, and what it cost.
#[derive(Debug, Default, Clone, Copy, Serialize)]
pub struct Span {
    pub seconds: f64,
    pub legs: u64,
    pub packets: u64,
    pub generator_cpu_s: f64,
    pub server: Option<Usage>,
}

/// Rates and percentiles are those of the interval that ends at `at_s`.
#[derive(Debug, Clone, Serialize)]
pub struct Point {
    pub at_s: f64,
    pub phase: Phase,
    pub users: u64,
    pub calls: usize,
    pub failed: u64,
    pub faults: usize,
    pub rtp_expected_per_s: f64,
    pub rtp_received_per_s: f64,
    pub setup_p99_ms: Option<f64>,
    pub access_p99_ms: Option<f64>,
    pub mouth_to_ear_p99_ms: Option<f64>,
    pub generator_cpu_percent: f64,
    pub server_cpu_percent: Option<f64>,
    pub server_memory_mb: Option<f64>,
    pub server_threads: Option<u64>,
    pub server_open_files: Option<u64>,
    pub server_actors: Option<u64>,
}

/// The running totals at one moment.
#[derive(Clone, Copy)]
struct Mark {
    at: Time,
    legs: u64,
    expected: u64,
    received: u64,
    cpu: Duration,
    server: Option<Usage>,
}

impl Mark {
    fn new(at: Time, tally: &Tally, server: Option<Usage>) -> Self {
        let (legs, expected, received) = (tally.calls.legs, tally.rtp.expected, tally.rtp.received);
        Self { at, legs, expected, received, cpu: own_cpu(), server }
    }

    fn since(self, earlier: Self) -> Span {
        Span {
            seconds: (self.at - earlier.at).as_secs_f64(),
            legs: self.legs - earlier.legs,
            packets: self.received - earlier.received,
            generator_cpu_s: (self.cpu - earlier.cpu).as_secs_f64(),
            server: self.server.zip(earlier.server).map(|(now, then)| now.since(then)),
        }
    }
}

#[derive(Debug)]
pub struct ServerGone;

pub struct Monitor {
    gauge: Option<Gauge>,
    census: Option<Census>,
    progress: Progress,
    interval: Duration,
    started: Time,
    last_point: Mark,
    phase: (Phase, Mark),
    pub faults: usize,
    pub timeline: Vec<Point>,
    pub phases: BTreeMap<Phase, Span>,
}

impl Monitor {
    pub fn new(
        now: Time,
        server: Option<(Gauge, Census)>,
        length: Duration,
        radios: usize,
    ) -> Self {
        let (gauge, census) = server.unzip();
        let server = gauge.as_ref().and_then(Gauge::read);
        let mark = Mark { at: now, legs: 0, expected: 0, received: 0, cpu: own_cpu(), server };
        Self {
            gauge,
            census,
            progress: Progress::new(radios),
            interval: SHORTEST_INTERVAL.max(length / POINTS),
            started: now,
            last_point: mark,
            phase: (Phase::Login, mark),
            faults: 0,
            timeline: Vec::new(),
            phases: BTreeMap::new(),
        }
    }

    pub fn say(&self, line: &str) {
        self.progress.say(line);
    }

    /// Ends the current phase.
    pub fn enter(&mut self, next: Phase, now: Time, tally: &Tally) -> Result<(), ServerGone> {
        let mark = self.mark(now, tally)?;
        let (phase, began) = std::mem::replace(&mut self.phase, (next, mark));
        self.phases.insert(phase, mark.since(began));
        Ok(())
    }

    /// Ends the current phase of a run that cannot go on, with the server as it was last seen.
    pub fn break_off(&mut self, now: Time, tally: &Tally) {
        let (phase, began) = self.phase;
        let latest = if began.at < self.last_point.at { self.last_point } else { began };
        self.phases.insert(phase, Mark::new(now, tally, latest.server).since(began));
    }

    pub fn on_time(
        &mut self,
        now: Time,
        calls: usize,
        tally: &mut Tally,
    ) -> Result<(), ServerGone> {
        if now - self.last_point.at < self.interval {
            return Ok(());
        }
        let mark = self.mark(now, tally)?;
        let last = std::mem::replace(&mut self.last_point, mark);
        let Span { seconds, packets, generator_cpu_s, server, .. } = mark.since(last);
        let point = Point {
            at_s: (now - self.started).as_secs_f64(),
            phase: self.phase.0,
            users: tally.users.logged_in,
            calls,
            failed: tally.calls.all.failed,
            faults: self.faults,
            rtp_expected_per_s: (mark.expected - last.expected) as f64 / seconds,
            rtp_received_per_s: packets as f64 / seconds,
            setup_p99_ms: tally.setup.close_interval(),
            access_p99_ms: tally.access.close_interval(),
            mouth_to_ear_p99_ms: tally.mouth_to_ear.close_interval(),
            generator_cpu_percent: 100.0 * generator_cpu_s / seconds,
            server_cpu_percent: server.map(|server| 100.0 * server.cpu_s / seconds),
            server_memory_mb: server.map(|server| server.memory_mb),
            server_threads: server.map(|server| server.threads),
            server_open_files: server.map(|server| server.open_files),
            server_actors: self.census.as_ref().and_then(Census::read),
        };
        self.progress.show(&point);
        self.timeline.push(point);
        Ok(())
    }

    fn mark(&self, at: Time, tally: &Tally) -> Result<Mark, ServerGone> {
        let server = self.gauge.as_ref().map(|gauge| gauge.read().ok_or(ServerGone)).transpose()?;
        Ok(Mark::new(at, tally, server))
    }
}

/// Of the one thread that drives the radios.
fn own_cpu() -> Duration {
    clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap_or_default()
}
