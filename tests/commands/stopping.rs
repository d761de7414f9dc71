//! A load that is cut short, or held up.

use std::net::UdpSocket;
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

use crate::process::{Process, signal, status};
use crate::running::mcptt;

/// A load in mid-call, with its temporary folder and its server's address.
fn talking() -> (Process, TempDir, String) {
    let folder = tempfile::tempdir().unwrap();
    let mut command = mcptt("load --groups 2 --members 3 --duration 5m --json report.json");
    command.env("TMPDIR", folder.path()).current_dir(&folder);
    let load = Process::spawn(command);
    let address = load.says("udp://");
    load.says("Holding the load");
    (load, folder, address)
}

fn interrupt(load: Process, folder: &TempDir) -> (String, Value) {
    load.signal("INT");
    let outcome = load.outcome();
    assert!(
        outcome.code == Some(1) && outcome.text.ends_with("error: interrupted\n"),
        "{}",
        outcome.text
    );
    let json = std::fs::read(folder.path().join("report.json")).unwrap();
    (outcome.text, serde_json::from_slice(&json).unwrap())
}

#[test]
fn an_interrupted_load_hangs_up_reports_and_leaves_nothing_behind() {
    let (load, folder, address) = talking();
    let (text, json) = interrupt(load, &folder);
    assert!(text.contains("Hanging up") && text.contains("2 of 2, 0 failed"), "{text}");
    assert_eq!([&json["interrupted"], &json["passed"]], [true, false]);
    assert!(json["duration_s"].as_f64().unwrap() < 60.0 && !text.contains("for 300s"), "{text}");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1, "a temporary file is left");
    UdpSocket::bind(address).expect("the server has gone");
}

#[test]
fn the_server_of_a_killed_load_stops_by_itself() {
    let (load, _folder, address) = talking();
    load.signal("KILL");
    let deadline = Instant::now() + Duration::from_secs(60);
    while UdpSocket::bind(&address).is_err() {
        assert!(Instant::now() < deadline, "the server lives on");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[test]
fn a_generator_that_falls_behind_says_so_and_hides_no_delay() {
    let (load, folder, _) = talking();
    load.signal("STOP");
    std::thread::sleep(Duration::from_millis(500));
    load.signal("CONT");
    let (text, json) = interrupt(load, &folder);
    assert!(text.contains("The generator was the bottleneck"), "{text}");
    assert!(json["mouth_to_ear_ms"]["max"].as_f64().unwrap() > 400.0, "{text}");
}

#[test]
fn a_second_interrupt_ends_the_load_at_once_and_leaves_nothing_behind() {
    let (mut load, folder, _) = talking();
    let server = load.child();
    // Hanging up now takes as long as the radios' patience.
    signal(server, "STOP");
    load.signal("INT");
    load.says("Hanging up");
    while !load.has_ended() {
        load.signal("INT");
        std::thread::sleep(Duration::from_millis(50));
    }
    assert_eq!(status(server, "State"), None);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0, "a file is left");
    assert_eq!(load.outcome().code, Some(1));
}

#[test]
fn a_load_whose_server_dies_still_reports_and_fails() {
    let (load, folder, _) = talking();
    signal(load.child(), "KILL");
    let outcome = load.outcome();
    let (text, error) = (outcome.text, "the server stopped (signal: 9 (SIGKILL))");
    assert!(outcome.code == Some(1) && text.contains(&format!("error: {error}")), "{text}");
    let json = std::fs::read(folder.path().join("report.json")).unwrap();
    let json: Value = serde_json::from_slice(&json).unwrap();
    assert!(json["passed"] == false && json["error"].as_str().unwrap().starts_with(error));
    assert_eq!([&json["calls"]["established"], &json["calls"]["dropped"]], [2, 2]);
    assert!(json["duration_s"].as_f64().unwrap() < 60.0, "{text}");
}
