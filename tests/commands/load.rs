//! `mcptt load` with a server of its own.

use crate::running::{Report, mcptt, outcome_of};

fn load(flags: &str) -> Report {
    Report::of(&mut mcptt(&format!("load {flags}")), 0)
}

#[test]
fn a_small_load_establishes_every_call_and_delivers_every_packet() {
    let page = tempfile::NamedTempFile::new().unwrap();
    let mut load = mcptt("load --groups 3 --members 4 --duration 3s --html");
    // The child server would refuse to start on this, if it inherited it.
    let report = Report::of(load.arg(page.path()).env("MCPTT_WORKERS", "none"), 0);
    let text = &report.text;
    assert!(text.contains("3 of 3, 0 failed") && text.contains("0 (0.000 %)"), "{text}");

    report.expect(&[("calls.attempted", 3), ("calls.established", 3), ("setup_ms.samples", 3)]);
    report.expect(&[("rtp.bad", 0), ("calls.legs", 12), ("phases.setup.legs", 12)]);
    assert_eq!(report.get("rtp.expected"), 3.0 * report.get("rtp.sent"));
    assert_eq!(report.get("rtp.received"), report.get("rtp.expected"));
    assert_eq!(report.get("mouth_to_ear_ms.samples"), report.get("rtp.received"));
    for delay in ["setup", "access", "end_to_end_access", "mouth_to_ear", "login"] {
        let figures =
            ["p50", "p95", "p99", "max"].map(|at| report.get(&format!("{delay}_ms.{at}")));
        assert!(figures[0] > 0.0 && figures.is_sorted(), "{delay}: {figures:?}");
    }
    assert!(
        report.get("server.cpu_us_per_packet") > 0.0 && report.get("server.peak_memory_mb") > 1.0
    );
    let files = |phase| report.get(&format!("phases.{phase}.server.open_files"));
    assert_eq!(files("talk") - files("login"), 6.0, "each call has two ports");

    let page = std::fs::read_to_string(page.path()).unwrap();
    assert_eq!(page.matches("<svg").count(), 8);
    assert!(!["http", "src=", "<script", "@import", "NaN"].iter().any(|it| page.contains(it)));
    assert!(page.contains("calls.established &gt; 0"));
    assert!(page.contains(">End-to-end access</span>"), "KPI 2 is not plotted");
}

#[test]
fn every_kind_of_call_runs_on_shared_sockets_with_emergencies_and_pre_established_sessions() {
    // A busy machine loses some speech where bursts this short change hands.
    let report = load(
        "--rate 15 --ramp 1s --duration 3s --members 3..5 --call-length 500ms..1500ms \
         --talk 200ms..400ms --pause 0s..50ms --contention 50% --late-entry 30% --emergency 20% \
         --mix prearranged,chat,broadcast,private,adhoc --pre-established 30% --sockets 7 \
         --threshold rtp.loss_percent<20",
    );
    for kind in ["prearranged", "chat", "broadcast", "private", "adhoc"] {
        assert!(report.get(&format!("calls.kinds.{kind}.established")) > 0.0, "{}", report.text);
    }
    for field in ["calls.emergency.established", "floor.queued", "late_entry_ms.samples"] {
        assert!(report.get(field) > 0.0, "{field}\n{}", report.text);
    }
    report.expect(&[("calls.failed", 0), ("rtp.bad", 0)]);
}

#[test]
fn calls_run_over_tcp_and_tls() {
    for transport in ["tcp", "tls"] {
        let report =
            load(&format!("--groups 3 --duration 500ms --sockets 5 --transport {transport}"));
        assert!(report.json["target"].as_str().unwrap().starts_with(transport));
        report.expect(&[("calls.established", 3), ("rtp.lost", 0)]);
    }
}

#[test]
fn calls_without_talk_churn_beside_idle_users_and_give_the_cost_of_a_leg() {
    let report = load(
        "--groups 4 --calls 2 --idle-users 9 --talk 0s --call-length 0s --duration 1s --seed 2",
    );
    report.expect(&[("users.logged_in", 29), ("calls.peak", 2), ("rtp.sent", 0)]);
    assert_eq!(report.get("calls.legs"), 5.0 * report.get("calls.attempted"));
    assert!(report.get("calls.attempted") > 2.0 && report.get("server.cpu_us_per_leg") > 0.0);
}

#[test]
fn a_missed_threshold_fails_the_run_and_is_named() {
    let flags =
        "load --groups 1 --talk 0s --duration 100ms --threshold rtp.bad=0 --threshold calls.peak>1";
    let report = Report::of(&mut mcptt(flags), 1);
    assert!(report.text.ends_with("error: missed calls.peak > 1 (1)\n"), "{}", report.text);
}

#[test]
fn the_search_finds_the_capacity_that_the_server_is_given() {
    let report = load(
        "--find-capacity 8 --calls 2 --members 2 --talk 0s --duration 20ms --settle 0s \
         --server-set limits.calls=3 --threshold setup_ms.max<10000",
    );
    report.expect(&[("capacity.found", 3), ("calls.established", 3)]);
    let steps = report.json["capacity"]["steps"].as_array().unwrap();
    assert_eq!(steps.iter().map(|step| &step["load"]).collect::<Vec<_>>(), [2, 4, 3]);
}

#[test]
fn a_load_that_cannot_run_says_why_before_it_starts() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("old.json"), "{}").unwrap();
    for (flags, code, message) in [
        ("--groups 0", 2, "'--groups <N>': 0 is not in 1.."),
        ("--members 1", 2, "'--members <M>': 1 is not in 2.."),
        ("--duration 30", 2, "a number with a unit"),
        ("--duration 0s", 2, "from 20ms to 24h"),
        ("--groups 100000 --members 100000", 2, "lower --groups or --members"),
        ("--groups 2 --calls 3", 2, "3 wanted, and there are 2"),
        ("--calls 2 --rate 3", 2, "not both"),
        ("--threshold access_ms<3", 2, "one of the fields of access_ms: max, p50"),
        ("--target udp://127.0.0.1", 2, "needs a --roster"),
        ("--json missing/report.json", 1, "cannot write missing/report.json"),
        ("--server-set limits.cals=3 --json old.json --html new.html", 1, "limits.cals"),
        ("--server-set limits.cals=3 --write-config new.toml", 2, "new.toml: limits.cals"),
    ] {
        let outcome = outcome_of(mcptt(&format!("load {flags}")).current_dir(&folder));
        let text = outcome.text;
        assert!(text.starts_with("error: ") && text.contains(message), "{flags}: {text}");
        assert_eq!(outcome.code, Some(code), "{flags}");
    }
    assert_eq!(std::fs::read(folder.path().join("old.json")).unwrap(), b"{}");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1, "a file is left");
}

#[test]
fn a_scenario_runs_under_the_flags_that_override_it_and_the_report_notes_what_it_lacked() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let text = "rate = 50\nmembers = 2\nduration = '200ms'\nlate_entry = '100%'\nseed = 7";
    std::fs::write(&file, text).unwrap();
    let mut load = mcptt("load --calls 2 --threshold rtp.loss_percent<100 --scenario");
    let report = Report::of(load.arg(file.path()), 0);
    report.expect(&[("calls.established", 2), ("members", 2), ("seed", 7)]);
    assert!(report.text.contains("--late-entry gave no late entry"), "{}", report.text);
}

#[test]
fn the_timeline_counts_the_actors_of_a_server_that_has_an_http_listener() {
    let report = load("--groups 3 --talk 0s --duration 5s --server-set admin.listen=127.0.0.1:0");
    let points = report.json["timeline"].as_array().unwrap();
    let most = points.iter().filter_map(|point| point["server_actors"].as_u64()).max();
    assert!(most >= Some(15 + 3), "an actor for each user and call: {most:?}");
}
