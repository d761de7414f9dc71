//! Searches for the highest load that meets the thresholds: doubles it, and then bisects.

use serde::Serialize;

use super::progress::say;
use super::report::Report;
use super::{Args, Error};

/// The search ends when it is within this fraction of the answer.
const ONE_IN: usize = 20;

#[derive(Debug, Clone, Serialize)]
pub struct Capacity {
    /// The highest load that passed; 0 if none did.
    pub found: usize,
    pub unit: &'static str,
    pub limited_by: Limit,
    pub steps: Vec<Step>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Limit {
    Server,
    Generator,
    /// The most that the flag or the roster allows.
    Maximum,
}

#[derive(Debug, Clone, Serialize)]
pub struct Step {
    pub load: usize,
    pub passed: bool,
    pub generator_saturated: bool,
    pub missed: Vec<String>,
    /// Why the step could not be run to its end.
    pub error: Option<String>,
}

impl Step {
    fn new(load: usize, outcome: &Result<Report, Error>) -> Self {
        let (report, error) = match outcome {
            Ok(report) => (Some(report), report.error.clone()),
            Err(error) => (None, Some(error.to_string())),
        };
        Self {
            load,
            passed: report.is_some_and(|report| report.passed),
            generator_saturated: report.is_some_and(|report| report.generator.saturated),
            missed: report.map(Report::missed).unwrap_or_default(),
            error,
        }
    }

    /// In one line.
    pub fn failure(&self) -> String {
        match &self.error {
            Some(error) => error.lines().next().unwrap_or_default().into(),
            None => self.missed.join("; "),
        }
    }
}

/// Gives the report of the highest load that passed, or else of the last.
pub fn search(
    args: &Args,
    (most, groups): (usize, usize),
    mut measure: impl FnMut(&Args) -> Result<Report, Error>,
) -> Result<Report, Error> {
    let rate = args.workload.rate;
    let is_bound = rate.is_none() && args.radios.roster.is_some();
    let most = if is_bound { most.min(groups) } else { most };
    let unit = if rate.is_some() { "calls a second" } else { "calls" };
    let first = rate.map(|rate| rate.ceil() as usize).or(args.workload.calls).unwrap_or(groups);

    let mut capacity = Capacity { found: 0, unit, limited_by: Limit::Maximum, steps: Vec::new() };
    let (mut load, mut too_much, mut best) = (first.clamp(1, most.max(1)), None, None::<Report>);
    loop {
        say(&format!("\nTrying {load} {unit}"));
        let args = at_load(args, load);
        let outcome = match measure(&args) {
            // Before any step has run, the fault is not in the load.
            Err(error) if best.is_none() => return Err(error),
            outcome => outcome,
        };
        let (is_interrupted, limit) = match &outcome {
            Ok(report) => (report.interrupted, limit_of_report(report, &args, groups)),
            Err(error) => (matches!(error, Error::Interrupted), limit_of_error(error)),
        };
        if let Some(best) = best.as_mut().filter(|_| is_interrupted) {
            (best.interrupted, best.passed) = (true, false);
            break;
        }
        let step = Step::new(load, &outcome);
        say(&if step.passed { "Passed".into() } else { format!("Failed: {}", step.failure()) });
        if step.passed {
            capacity.found = load;
        } else {
            (too_much, capacity.limited_by) = (Some(load), limit);
        }
        if step.passed || capacity.found == 0 {
            best = outcome.ok().or(best);
        }
        capacity.steps.push(step);
        let next = next_load(capacity.found, too_much, most).filter(|_| !is_interrupted);
        let Some(next) = next else { break };
        load = next;
    }
    let mut report = best.expect("the first step gives a report");
    report.capacity = Some(capacity);
    Ok(report)
}

fn limit_of_error(error: &Error) -> Limit {
    match error {
        // Only the load differs from a step that could be run.
        Error::Input(_) => Limit::Maximum,
        Error::TooFewFiles { .. } | Error::Io(..) => Limit::Generator,
        _ => Limit::Server,
    }
}

fn limit_of_report(report: &Report, step: &Args, groups: usize) -> Limit {
    // With groups enough, arrivals are skipped because the server makes the calls last too long.
    let lacks_groups = step.radios.roster.is_some() && step.workload.groups_needed() > Some(groups);
    let mut missed = report.thresholds.iter().filter(|verdict| !verdict.passed);
    match report.error {
        Some(_) => Limit::Server,
        None if lacks_groups && missed.all(|it| it.condition.starts_with("calls.skipped ")) => {
            Limit::Maximum
        }
        None if report.generator.saturated => Limit::Generator,
        None => Limit::Server,
    }
}

fn next_load(passed: usize, failed: Option<usize>, most: usize) -> Option<usize> {
    match failed {
        None => (passed < most).then(|| most.min(2 * passed)),
        Some(failed) => (failed - passed > 1.max(passed / ONE_IN)).then(|| passed.midpoint(failed)),
    }
}

fn at_load(args: &Args, load: usize) -> Args {
    let mut args = args.clone();
    let idle_groups = args.workload.calls.and(args.radios.groups);
    match &mut args.workload.rate {
        Some(rate) => *rate = load as f64,
        None => args.workload.calls = Some(load),
    }
    args.radios.groups = match args.radios.roster {
        Some(_) => args.radios.groups,
        None => idle_groups.max(args.workload.groups_needed()),
    };
    args
}
