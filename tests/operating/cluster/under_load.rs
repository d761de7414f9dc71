//! `mcptt load` talks in many calls through one node, while others fail or are replaced.

use std::process::Command;
use std::time::Instant;

use mcptt_testkit::DOMAIN;
use serde_json::Value;

use super::Cluster;
use crate::server::{Process, Server, wait_for};

const MEMBERS: usize = 4;

/// `MCPTT_CLUSTER_CALLS` makes it a measurement.
fn calls() -> usize {
    std::env::var("MCPTT_CLUSTER_CALLS").map_or(12, |count| count.parse().unwrap())
}

fn directory() -> String {
    let group = |group| {
        let ids: Vec<_> =
            (0..MEMBERS).map(|member| format!("sip:u{group}-{member}@{DOMAIN}")).collect();
        let users: String =
            ids.iter().map(|id| format!("[[users]]\nid = '{id}'\npassword = 'p'\n")).collect();
        format!("{users}[[groups]]\nid = 'sip:g{group}@{DOMAIN}'\nmembers = {ids:?}\n")
    };
    format!(
        "service.floor.talk_limit = '5m'\nlog.level = 'info'\n{}",
        (0..calls()).map(group).collect::<String>()
    )
}

fn metric(node: &Server, name: &str) -> usize {
    let text = node.get("/metrics").text;
    text.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok()).unwrap()
}

/// Returns when every call has been talking for a while.
fn load(cluster: &Cluster, flags: &str) -> Process {
    let entry = &cluster.nodes[0];
    let mut command = Command::new(env!("CARGO_BIN_EXE_mcptt"));
    command.args(["load", "--roster", "mcptt.toml", "--json", "report.json", "--target"]);
    command.arg(format!("udp://{}", entry.sip)).args(flags.split(' ')).current_dir(&entry.folder);
    let load = Process::spawn(&mut command);
    wait_for("speech in every call", || {
        let forwarded: usize =
            cluster.nodes.iter().map(|node| metric(node, "mcptt_rtp_forwarded_total")).sum();
        (forwarded > calls() * MEMBERS * 75).then_some(())
    });
    load
}

/// The radios hang up in the end, which shows that every dialog is still good.
#[track_caller]
fn report_of(cluster: &Cluster, mut load: Process) -> Value {
    load.signal("INT");
    load.exit_code();
    let report: Value = serde_json::from_str(&cluster.nodes[0].read("report.json")).unwrap();
    let counts = ["dropped", "failed"].map(|count| &report["calls"][count]);
    assert!(counts == [0, 0] && report["users"]["lost"] == 0, "{}", report["calls"]);
    assert!(report["calls"]["established"].as_u64() >= Some(calls() as u64));
    wait_for("every call to end", || cluster.nodes[0].rows("calls").is_empty().then_some(()));
    report
}

/// Waits until each node is forwarding speech, and has only calls that were there before.
#[track_caller]
fn expect_the_same(cluster: &Cluster, calls: &[Value]) {
    cluster.settle();
    assert_eq!(cluster.nodes[0].column("calls", "id"), calls);
    for node in &cluster.nodes {
        let wanted =
            metric(node, "mcptt_rtp_forwarded_total") + metric(node, "mcptt_calls_active") * 100;
        wait_for("speech", || (metric(node, "mcptt_rtp_forwarded_total") >= wanted).then_some(()));
    }
    let sizes = cluster.nodes[0].column("calls", "participants");
    assert!(sizes.iter().all(|users| users.as_array().unwrap().len() == MEMBERS), "{sizes:?}");
}

/// If `moved` calls have each had one silence, this is its mean length.
fn gap_ms(report: &Value, moved: usize) -> u64 {
    let [expected, received] =
        ["expected", "received"].map(|count| report["rtp"][count].as_u64().unwrap());
    (expected - received) * 20 / (moved * (MEMBERS - 1)) as u64
}

#[test]
#[ignore = "needs nats-server"]
fn an_owner_killed_under_load_loses_no_call() {
    let mut cluster = Cluster::start(&directory());
    let load = load(&cluster, "--duration 5m --talk 4m");
    let before = cluster.nodes[0].column("calls", "id");
    let moved = metric(&cluster.nodes[2], "mcptt_calls_active");
    assert!(moved > 0);

    drop(cluster.nodes.pop());
    let killed = Instant::now();
    let active =
        || cluster.nodes.iter().map(|node| metric(node, "mcptt_calls_active")).sum::<usize>();
    wait_for("the calls to be taken over", || (active() == calls()).then_some(()));
    let restored = killed.elapsed();
    expect_the_same(&cluster, &before);
    let gap = gap_ms(&report_of(&cluster, load), moved);
    println!("{moved} of {} calls restored after {restored:.2?}; mean voice gap {gap} ms", calls());
}

#[test]
#[ignore = "needs nats-server"]
fn a_rolling_restart_drops_no_call() {
    let mut cluster = Cluster::start(&directory());
    let load = load(&cluster, "--duration 5m --talk 4m");
    let before = cluster.nodes[0].column("calls", "id");
    for place in [2, 1, 0] {
        let mut node = cluster.nodes.remove(place);
        node.process.signal("TERM");
        assert_eq!(node.process.exit_code(), Some(0));
        cluster.nodes.insert(place, node.restart());
        expect_the_same(&cluster, &before);
    }
    let gap = gap_ms(&report_of(&cluster, load), calls());
    println!("over three restarts each call has lost {gap} ms of voice on average");
}

#[test]
#[ignore = "needs nats-server"]
fn the_death_of_one_nats_server_touches_no_call() {
    let mut cluster = Cluster::start(&directory());
    // Calls keep ending and beginning, so that messages between the nodes are on their way.
    let load = load(&cluster, "--duration 5m --talk 1s --call-length 2s..4s");
    cluster.nats.kill(cluster.nats.leader());

    let ended = || cluster.nodes[0].api("GET", "records").text.matches(r#""cause""#).count();
    wait_for("records of later calls", || (ended() >= 4 * calls()).then_some(()));
    report_of(&cluster, load);
    assert!(cluster.nodes.iter().all(|node| !node.process.output().contains("struck off")));
}
