use std::time::Duration;

use clap::Parser;
use mcptt_base::{Rng, Time};

use super::arrivals::Arrivals;
use super::report::Report;
use super::thresholds::{Threshold, Verdict};
use super::values::{Kind, Mix, Spread};
use super::*;

#[derive(Parser)]
struct Flags {
    #[command(flatten)]
    args: Args,
}

pub fn args(flags: &str) -> Args {
    Flags::try_parse_from(["load"].into_iter().chain(flags.split_whitespace())).unwrap().args
}

#[test]
fn arrivals_follow_the_ramp_and_then_the_rate_and_repeat_with_the_seed() {
    let second = |n| Time::EPOCH + Duration::from_secs(n);
    let counts = |seed| {
        let ramp = Duration::from_secs(20);
        let mut arrivals = Arrivals::rate(Time::EPOCH, 1000.0, ramp, Rng::new([seed, 0]));
        [10, 20, 30].map(|end| std::iter::from_fn(|| arrivals.take_due(second(end))).count())
    };
    for (count, mean) in counts(1).into_iter().zip([2500, 7500, 10_000]) {
        assert!(count.abs_diff(mean) < 4 * mean.isqrt(), "{count} for {mean}");
    }
    assert!(counts(1) == counts(1) && counts(1) != counts(2));
}

#[test]
fn draws_follow_their_distributions() {
    let rng = &mut Rng::new([1, 2]);
    for (text, mean, above_5s) in [("2s", 2.0, 0), ("1s..5s", 3.0, 0), ("exp:2s", 2.0, 821)] {
        let spread: Spread = text.parse().unwrap();
        let draws: Vec<_> = (0..10_000).map(|_| spread.draw(rng).as_secs_f64()).collect();
        assert!((draws.iter().sum::<f64>() / 10_000.0 - mean).abs() < 0.1, "{text}");
        let long = draws.iter().filter(|draw| **draw > 5.0).count();
        assert!(long.abs_diff(above_5s) <= above_5s / 8, "{text}: {long}");
    }
    let mix: Mix = "chat=50, private=10%, adhoc=40".parse().unwrap();
    let private = (0..10_000).filter(|_| mix.draw(rng) == Kind::Private).count();
    assert!(private.abs_diff(2000) < 200 && mix.share(Kind::Chat) == 0.5, "{private}");
}

#[test]
fn a_threshold_replaces_only_the_default_on_its_subject_and_needs_a_figure() {
    let args = args("--threshold calls.failed_percent<1 --threshold access_ms.p99<=3.5");
    let report =
        serde_json::json!({ "calls": { "failed_percent": 0.5 }, "access_ms": { "p99": null } });
    let verdicts = Threshold::all_of(&args).into_iter().map(|threshold| threshold.judge(&report));
    let verdicts: Vec<_> = verdicts.map(|it| format!("{} {}", it.condition, it.passed)).collect();
    let defaults = [
        "users.lost = 0 false",
        "calls.established > 0 false",
        "rtp.received > 0 false",
        "rtp.bad = 0 false",
        "rtp.loss_percent <= 0.1 false",
    ];
    let own = ["calls.failed_percent < 1 true", "access_ms.p99 <= 3.5 false"];
    assert_eq!(verdicts, [&defaults[..], &own].concat());
}

/// The conditions of a run that an empty report misses.
fn required(flags: &str) -> String {
    let all = Threshold::all_of(&args(flags)).into_iter();
    let missed = all.map(|it| it.judge(&serde_json::json!({}))).filter(|it| !it.passed);
    missed.map(|verdict| verdict.condition).collect::<Vec<_>>().join("; ")
}

#[test]
fn the_defaults_fit_the_run() {
    for (flags, condition, holds) in [
        ("--talk 0s", "rtp.", false),
        ("--chaos crash", "rtp.loss_percent <= 0.1", true),
        ("--chaos kill", "rtp.loss_percent", false),
        ("--chaos kill", "rtp.bad = 0", true),
        ("--threshold calls.dropped=0", "calls.failed = 0", true),
        ("--threshold calls.refused<9", "calls.failed = 0", true),
        ("--chaos kill --threshold calls.dropped<3", "calls.dropped = 0", false),
        ("--chaos kill --threshold calls.failed<3", "calls.dropped = 0", false),
        ("--find-capacity", "mouth_to_ear_ms.p95", true),
        ("--find-capacity", "access_ms.p95", false),
    ] {
        assert_eq!(required(flags).contains(condition), holds, "{flags}: {}", required(flags));
    }
    let slow = serde_json::json!({ "access_ms": { "p95": 301 } });
    let all = Threshold::all_of(&args("--find-capacity"));
    assert!(all.iter().map(|it| it.judge(&slow)).any(|it| it.value == Some(301.0) && !it.passed));
}

/// The loads tried, and the outcome, where a run passes up to `capacity`.
fn search(flags: &str, most: usize, capacity: usize, is_generator: bool) -> (Vec<usize>, String) {
    let report = capacity::search(&args(flags), (most, 10), |step| {
        let load = step.workload.calls.or(step.workload.rate.map(|rate| rate as usize)).unwrap();
        assert!(step.radios.groups.unwrap() >= load);
        let mut report = Report::default();
        (report.passed, report.generator.saturated) = (load <= capacity, is_generator);
        Ok(report)
    });
    let report = report.unwrap();
    let found = report.capacity.unwrap();
    let loads = found.steps.iter().map(|step| step.load).collect();
    (loads, format!("{} {:?} {}", found.found, found.limited_by, report.passed))
}

#[test]
fn the_search_doubles_then_bisects_and_says_what_has_stopped_it() {
    let loads = vec![10, 20, 40, 80, 160, 120, 100, 110, 105];
    assert_eq!(search("", 1000, 107, false), (loads, "105 Server true".into()));
    assert_eq!(
        search("--rate 3", 1000, 7, true),
        (vec![3, 6, 12, 9, 7, 8], "7 Generator true".into())
    );
    assert_eq!(search("", 25, 107, false), (vec![10, 20, 25], "25 Maximum true".into()));
    assert_eq!(search("", 25, 0, false), (vec![10, 5, 2, 1], "0 Server false".into()));
}

/// What stops a search of 100 groups, in which each step above 30 ends as `fail` has it.
fn limit(flags: &str, fail: impl Fn(Report) -> Result<Report, Error>) -> capacity::Limit {
    let report = capacity::search(&args(flags), (1000, 100), |step| {
        let load = step.workload.calls.or(step.workload.rate.map(|rate| rate as usize)).unwrap();
        let mut report = Report::default();
        report.passed = load <= 30;
        if report.passed { Ok(report) } else { fail(report) }
    });
    let report = report.unwrap();
    let capacity = report.capacity.unwrap();
    assert!(report.passed && capacity.found == 30, "{capacity:?}");
    assert!(capacity.steps.iter().all(|step| step.passed == step.failure().is_empty()));
    capacity.limited_by
}

#[test]
fn an_error_at_a_higher_load_is_a_failed_step_and_at_the_first_ends_the_search() {
    use capacity::Limit::{Generator, Maximum, Server};
    let files = || Error::TooFewFiles { needed: 2000, limit: 1024 };
    let login = || Error::Login { user: "ann".into(), cause: "no answer".into() };
    assert_eq!(limit("--calls 10", |_| Err(files())), Generator);
    assert_eq!(limit("--calls 10", |_| Err(login())), Server);
    assert_eq!(limit("--calls 10", |_| Err(Error::Input("too many radios".into()))), Maximum);
    let first = capacity::search(&args(""), (1000, 10), |_| Err(login()));
    assert!(matches!(first, Err(Error::Login { .. })));
}

#[test]
fn arrivals_that_find_no_group_in_a_small_roster_are_not_the_servers_limit() {
    use capacity::Limit::{Maximum, Server};
    for (flags, missed, expected) in [
        ("--roster a.csv", &["calls.skipped = 0"][..], Maximum),
        ("--roster a.csv", &["calls.skipped = 0", "calls.failed = 0"], Server),
        ("--roster a.csv --call-length 0s", &["calls.skipped = 0"], Server),
        ("", &["calls.skipped = 0"], Server),
    ] {
        let verdict = |it: &&str| Verdict { condition: (*it).into(), value: None, passed: false };
        let found = limit(&format!("--rate 10 {flags}"), |mut report| {
            report.thresholds = missed.iter().map(verdict).collect();
            Ok(report)
        });
        assert_eq!(found, expected, "{flags} {missed:?}");
    }
}

fn scenario(text: &str, flags: &[&str]) -> Result<Args, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("day.toml");
    std::fs::write(&path, text).unwrap();
    let args = scenario::read(&path, flags.iter().map(Into::into))?;
    let in_file = args.radios.roster.as_ref().filter(|_| !flags.contains(&"--roster"));
    assert!(in_file.is_none_or(|roster| roster.starts_with(folder.path())));
    Ok(args)
}

#[test]
fn a_scenario_holds_flags_and_the_command_line_overrides_it() {
    let text = r#"
        rate = 2.5
        members = [3, "4..9"]
        roster = "users.csv"
        call-length = "exp:8s"
        pin = true
        mix = { private = 1, chat = 3 }
        threshold = ["rtp.lost=0"]
        server_set = { limits.calls = 7, log.level = "info", sip.trusted_peers = ["::1"] }
    "#;
    let mut args = scenario(text, &["--rate", "4", "--threshold", "rtp.bad=0"]).unwrap();
    assert_eq!(args.workload.rate, Some(4.0));
    assert_eq!(args.radios.members, "3,4..9".parse().ok());
    assert_eq!(args.workload.call_length, Some(Spread::Exponential(Duration::from_secs(8))));
    assert!(args.server.pin && args.workload.mix.share(Kind::Chat) == 0.75);
    assert_eq!(args.results.threshold.len(), 2);
    args.server.server_set.sort();
    let settings: Vec<_> = args.server.server_set.iter().map(|(k, v)| format!("{k}={v}")).collect();
    assert_eq!(settings, ["limits.calls=7", r#"log.level="info""#, r#"sip.trusted_peers=["::1"]"#]);
}

#[test]
fn a_mistake_in_a_scenario_names_the_file_and_the_key() {
    for (text, message) in [
        ("grups = 3", "day.toml: grups: unknown key; did you mean groups?"),
        ("duration = 30", "day.toml: duration: invalid value '30'"),
        ("pin = 'yes'", "day.toml: pin: write true or false"),
        ("groups = false", "day.toml: groups: is not a switch"),
        ("scenario = 'day.toml'", "day.toml: scenario: unknown key"),
        ("seed = 1\ntalk = 2s", "day.toml: line 2, column 8: is not valid TOML"),
    ] {
        let error = scenario(text, &[]).err().unwrap();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn the_example_scenario_is_a_workload_that_can_run() {
    let args = scenario(include_str!("../../config/busy-hour.toml"), &[]).unwrap();
    assert_eq!(args.check(), Ok(()));
    assert!(Roster::new(&args).unwrap().groups.iter().any(|group| group.is_chat));
}

#[test]
fn a_flag_drops_the_keys_of_a_scenario_that_it_excludes() {
    let busy_hour = include_str!("../../config/busy-hour.toml");
    for (text, flags) in [
        (busy_hour, "--calls 2"),
        (busy_hour, "--roster users.csv"),
        (busy_hour, "--talk 0s"),
        ("calls = 2\nfind_capacity = false", "--rate 3"),
        ("roster = 'users.csv'", "--members 3"),
        ("chaos = 'kill'\nfault-interval = '1s'", "--faults 2"),
        ("chaos = 'kill'\nfaults = 2", "--target udp://127.0.0.1 --roster users.csv"),
    ] {
        let args = scenario(text, &flags.split(' ').collect::<Vec<_>>()).unwrap();
        assert_eq!(args.check(), Ok(()), "{flags}");
    }
    let args = scenario(busy_hour, &["--calls", "2"]).unwrap();
    assert_eq!((args.workload.calls, args.radios.idle_users), (Some(2), Some(500)));
    assert!(scenario("calls = 2\nrate = 3", &[]).unwrap().check().is_err());
}
