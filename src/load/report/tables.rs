//! The report as tables, which the terminal and the page both show.

use super::{Faults, Report};
use crate::load::capacity::{Capacity, Limit};
use crate::load::chaos::Chaos;
use crate::load::tally::{Floor, Outcomes};
use crate::radio::Percentiles;

pub const PASSED: &str = "passed";
pub const MISSED: &str = "missed";

pub struct Table {
    pub title: &'static str,
    /// Of the columns after the first, which hold figures. Without them a row is a name and text.
    pub headings: &'static [&'static str],
    pub rows: Vec<Vec<String>>,
}

/// With commas between the thousands.
pub fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// About three significant figures.
pub fn figure(number: f64) -> String {
    match number {
        _ if number >= 100.0 || number.fract() == 0.0 => grouped(number.round() as u64),
        10.0.. => format!("{number:.1}"),
        0.1.. => format!("{number:.2}"),
        _ => format!("{number:.3}"),
    }
}

pub fn optional(number: Option<f64>) -> String {
    number.map_or("-".into(), figure)
}

impl Report {
    pub(super) fn tables(&self) -> Vec<Table> {
        let failures = self.failures.iter().map(|it| vec![it.reason.clone(), grouped(it.count)]);
        let thresholds = self.thresholds.iter().map(|verdict| {
            let outcome = if verdict.passed { PASSED } else { MISSED };
            vec![verdict.condition.clone(), optional(verdict.value), outcome.into()]
        });
        let tables = [
            self.capacity.as_ref().map(steps),
            Some(self.summary()),
            Some(self.delay_table()),
            Some(self.kinds()).filter(|table| table.rows.len() > 1),
            Some(Table { title: "Failures", headings: &["calls"], rows: failures.collect() }),
            Some(self.phase_table()),
            Some(Table {
                title: "Thresholds",
                headings: &["value", ""],
                rows: thresholds.collect(),
            }),
        ];
        tables.into_iter().flatten().filter(|table| !table.rows.is_empty()).collect()
    }

    /// Those that were measured, each with its target in TS 22.179 §6.15, if it has one.
    pub(super) fn delays(&self) -> Vec<(&'static str, &Percentiles, Option<f64>)> {
        let mut delays = vec![
            ("Access time", &self.access_ms, Some(300.0)),
            ("End-to-end access", &self.end_to_end_access_ms, Some(1000.0)),
            ("Mouth to ear", &self.mouth_to_ear_ms, Some(300.0)),
            ("Late entry", &self.late_entry_ms, Some(350.0)),
            ("Set-up", &self.setup_ms, None),
            ("Floor grant", &self.floor_grant_ms, None),
            ("Jitter", &self.jitter_ms, None),
            ("Login", &self.login_ms, None),
        ];
        if let Some(chaos) = &self.chaos {
            delays.push(("Voice gap", &chaos.voice_gap_ms, None));
            delays.push(("Restart", &chaos.restart_ms, None));
            delays.push(("Restart to voice", &chaos.restart_to_voice_ms, None));
        }
        delays.retain(|(_, delay, _)| delay.samples > 0);
        delays
    }

    fn summary(&self) -> Table {
        let (calls, rtp, again) = (&self.calls.counts, &self.rtp, self.sip_retransmissions);
        let mut rows = Vec::new();
        let mut row = |name: &str, text: String| rows.push(vec![name.into(), text]);
        row("Radios", format!("{} logged in", grouped(self.users.logged_in)));
        let [made, tried, failed, peak] =
            [calls.all.established, calls.all.attempted, calls.all.failed, calls.peak].map(grouped);
        row("Calls established", format!("{made} of {tried}, {failed} failed, {peak} at once"));
        if let Some(percent) = rtp.loss_percent {
            let [received, expected, bad] =
                [rtp.counts.received, rtp.counts.expected, rtp.counts.bad].map(grouped);
            row("RTP packets", format!("{received} of {expected} received, {bad} bad"));
            row("Packet loss", format!("{} ({percent:.3} %)", grouped(rtp.lost)));
            let Floor { granted, queued, denied, unanswered, revoked } = self.floor;
            let refusals = format!("{denied} denied, {unanswered} unanswered, {revoked} revoked");
            row("Floor", format!("{} granted, {queued} queued, {refusals}", grouped(granted)));
        }
        row("SIP retransmissions", format!("{} sent, {} received", again.sent, again.received));
        if let Some(Faults { kind, faults, calls_lost, checks, checks_failed, .. }) = self.chaos {
            let kind = if kind == Chaos::Kill { "Kills" } else { "Session crashes" };
            row(kind, format!("{} injected, {calls_lost} calls lost", grouped(faults as u64)));
            row(
                "Afterwards",
                format!("{} of {checks} groups called in full", checks - checks_failed),
            );
        }
        if let Some(server) = &self.server {
            let (cpu, memory) = (optional(server.cpu_percent), figure(server.peak_memory_mb));
            row("Server", format!("{cpu} % of a core under load, {memory} MB at most"));
            server
                .cpu_us_per_leg
                .inspect(|us| row("Server CPU", format!("{} µs a leg", figure(*us))));
            (server.cpu_us_per_packet)
                .inspect(|us| row("Server CPU", format!("{} µs a delivered packet", figure(*us))));
        }
        let (cpu, lag) =
            (optional(self.generator.cpu_percent), optional(self.generator.lag_ms.p99));
        row("Generator", format!("{cpu} % of a core under load, {lag} ms late at p99"));
        Table { title: "Summary", headings: &[], rows }
    }

    fn delay_table(&self) -> Table {
        let row = |(name, delay, target): (&str, &Percentiles, Option<f64>)| {
            let figures =
                [delay.p50, delay.p95, delay.p99, delay.max, Some(delay.samples as f64), target];
            [name.into()].into_iter().chain(figures.map(optional)).collect()
        };
        let headings = &["p50", "p95", "p99", "max", "samples", "TS 22.179"];
        Table { title: "Delay in ms", headings, rows: self.delays().into_iter().map(row).collect() }
    }

    fn kinds(&self) -> Table {
        let calls = &self.calls.counts;
        let kinds = calls.kinds.iter().map(|(kind, calls)| (format!("{kind:?}"), calls));
        let all = kinds.chain([("Emergencies among them".into(), &calls.emergency)]);
        let rows = all.filter(|(_, calls)| calls.attempted > 0).map(|(name, calls)| {
            let Outcomes { attempted, established, failed, refused, dropped } = *calls;
            let counts = [attempted, established, failed, refused, dropped].map(grouped);
            [name].into_iter().chain(counts).collect()
        });
        let headings = &["attempted", "established", "failed", "refused", "dropped"];
        Table { title: "Kinds of call", headings, rows: rows.collect() }
    }

    fn phase_table(&self) -> Table {
        let rows = self.phases.iter().map(|(phase, span)| {
            let ours = [span.seconds, span.legs as f64, span.packets as f64];
            let server = span.server.map(|it| [it.cpu_s, it.memory_mb, it.open_files as f64]);
            let figures = ours.into_iter().chain(server.into_iter().flatten()).map(figure);
            [phase.title().into()].into_iter().chain(figures).collect()
        });
        let headings = &["seconds", "legs", "packets", "server CPU s", "MB", "files"];
        let headings = if self.server.is_some() { &headings[..] } else { &headings[..3] };
        Table { title: "Phases", headings, rows: rows.collect() }
    }
}

fn steps(capacity: &Capacity) -> Table {
    let rows = capacity.steps.iter().map(|step| {
        let load = format!("{} {}", grouped(step.load as u64), capacity.unit);
        let why = if step.generator_saturated { ", with the generator saturated" } else { "" };
        vec![load, if step.passed { PASSED.into() } else { step.failure() + why }]
    });
    Table { title: "Capacity search", headings: &[], rows: rows.collect() }
}

pub fn conclusion(Capacity { found, unit, limited_by, .. }: &Capacity) -> String {
    let found = format!("{} {unit}", grouped(*found as u64));
    match limited_by {
        Limit::Server => format!("Capacity: {found}"),
        Limit::Generator => {
            format!("Capacity: at least {found}; the generator could offer no more")
        }
        Limit::Maximum => format!("Capacity: at least {found}; MAX or the roster allows no more"),
    }
}
