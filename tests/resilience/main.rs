//! The real binary under load, while its sessions panic, it is killed, or it is asked too much.

#[path = "../commands/running.rs"]
mod running;

use std::sync::{Mutex, PoisonError};

use running::{Report, mcptt};

/// Also gives the server's log.
fn load(flags: &str) -> (Report, String) {
    // One at a time, since each keeps two cores of a debug build busy.
    static MACHINE: Mutex<()> = Mutex::new(());
    let _machine = MACHINE.lock().unwrap_or_else(PoisonError::into_inner);
    let log = tempfile::NamedTempFile::new().unwrap();
    let report = Report::of(mcptt(&format!("load {flags} --server-log")).arg(log.path()), 0);
    (report, std::fs::read_to_string(log.path()).unwrap())
}

#[test]
fn a_thousand_session_panics_lose_no_call_and_no_packet() {
    let (report, log) =
        load("--groups 50 --members 2 --ramp 2s --duration 10s --chaos crash --faults 1000");
    assert_eq!(log.matches("restarting from the last good state").count(), 1000);
    report.expect(&[("chaos.faults", 1000), ("chaos.calls_lost", 0), ("chaos.checks", 50)]);
    report.expect(&[("calls.attempted", 50), ("calls.established", 50), ("rtp.lost", 0)]);
}

fn survives_kills(kills: u32, flags: &str) {
    let common = "--groups 20 --members 4 --talk 500ms..3s --duration 2s --chaos kill";
    let (report, _) = load(&format!("{common} --faults {kills} {flags}"));
    report.expect(&[("chaos.restart_ms.samples", kills), ("chaos.calls_lost", 0)]);
    report.expect(&[("calls.attempted", 20), ("calls.established", 20), ("calls.failed", 0)]);
    // Every radio has logged in once, and each is reached by a new call at the end.
    report.expect(&[("login_ms.samples", 80), ("chaos.checks", 20), ("chaos.checks_failed", 0)]);
    assert!(report.get("chaos.restart_to_voice_ms.samples") >= 20.0, "{}", report.text);
}

#[test]
fn ten_kills_under_load_lose_no_established_call_and_nothing_acknowledged() {
    survives_kills(10, "--pre-established 25% --mix prearranged=3,chat,private,adhoc");
}

#[test]
fn clients_on_tls_keep_their_calls_when_they_connect_again() {
    survives_kills(2, "--transport tls");
}

#[test]
fn at_three_times_capacity_admitted_calls_are_healthy_emergencies_pass_and_memory_levels_off() {
    // A short T1 ends transactions after 6.4 s, not 32, so that memory has time to level off.
    let (report, _) = load(
        "--server-set limits.calls=10 --server-set sip.t1=100ms --rate 30 --call-length 1s \
         --groups 150 --members 3 --talk 500ms --emergency 5% --duration 30s \
         --threshold calls.failed_percent<90 --threshold calls.dropped=0",
    );
    let (text, refused) = (&report.text, report.get("calls.refused"));
    assert!(refused > report.get("calls.attempted") / 2.0, "{text}");
    assert_eq!(report.json["failures"].as_array().unwrap().len(), 1, "{text}");
    assert_eq!(report.json["failures"][0]["status"], 500, "{text}");
    assert!(report.get("calls.emergency.established") > 20.0, "{text}");
    report.expect(&[("calls.emergency.failed", 0), ("rtp.lost", 0), ("floor.unanswered", 0)]);

    let timeline = report.json["timeline"].as_array().unwrap().iter();
    let memory: Vec<_> = (timeline.filter(|point| point["phase"] == "talk"))
        .map(|point| point["server_memory_mb"].as_f64().unwrap())
        .collect();
    let (earlier, last) = memory.split_at(memory.len() * 2 / 3);
    let peak = |part: &[f64]| part.iter().copied().reduce(f64::max).unwrap();
    // The allocator takes and gives back memory in steps of about 4 MB.
    assert!(peak(last) < peak(earlier) + 5.0, "{memory:?}");
}
