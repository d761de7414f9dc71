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
        let report = match measure(&at_load(args, load)) {
            Err(Error::Interrupted) if best.is_some() => None,
            outcome => Some(outcome?),
        };
        let Some(report) = report.filter(|report| !report.interrupted || best.is_none()) else {
            best.iter_mut().for_each(|best| (best.interrupted, best.passed) = (true, false));
            break;
        };
        let (passed, generator_saturated) = (report.passed, report.generator.saturated);
        let missed = report.missed();
        say(&if passed { "Passed".into() } else { format!("Missed {}", missed.join("; ")) });
        capacity.steps.push(Step { load, passed, generator_saturated, missed });
        if passed {
            capacity.found = load;
        } else {
            too_much = Some(load);
            capacity.limited_by =
                if generator_saturated { Limit::Generator } else { Limit::Server };
        }
        let next = next_load(capacity.found, too_much, most).filter(|_| !report.interrupted);
        if passed || capacity.found == 0 {
            best = Some(report);
        }
        let Some(next) = next else { break };
        load = next;
    }
    let mut report = best.expect("the first step gives a report");
    report.capacity = Some(capacity);
    Ok(report)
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
