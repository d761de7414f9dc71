//! Call records and metrics.

use mcptt_testkit::{Network, uri};
use serde_json::{Value, json};

use crate::server::{Server, wait_for};
use crate::{CREW, fire};

/// Alice and Bob talk once each, and she hangs up.
fn converse(server: &Server) {
    let [alice, bob] = server.network().members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    call.talk_to(&[&leg]);
    leg.talk_to(&[&call]);
    call.hang_up();
    leg.expect_bye();
}

#[test]
fn a_record_tells_the_story_of_its_call_in_every_format() {
    let server = Server::start(&fire(&CREW));
    let [alice, bob] = server.network().members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    call.talk_to(&[&leg]);
    leg.talk_to(&[&call]);
    leg.re_invitation().in_emergency().expect(200);
    call.accept("INVITE");
    let id = server.only_call();
    server.api("DELETE", &format!("calls/{id}")).is(204);
    let record = wait_for("the record", || server.rows("records").pop());

    let each = |list: &str, field: &str| -> Value {
        record[list].as_array().unwrap().iter().map(|entry| entry[field].clone()).collect()
    };
    let (alice, bob, fire) = (uri("alice"), uri("bob"), uri("fire"));
    assert_eq!(each("participants", "user"), json!([alice, bob]));
    assert_eq!(each("talk_bursts", "user"), json!([alice, bob]));
    assert_eq!(each("state_changes", "by"), json!([bob]));
    let [started, answered, ended] =
        ["started", "answered", "ended"].map(|field| record[field].as_str().unwrap());
    assert!([started, answered, ended].is_sorted());

    let server = server.restart();
    assert_eq!(server.api("GET", "records.jsonl").text, format!("{record}\n"));
    let csv = server.api("GET", "records.csv");
    assert_eq!(csv.headers["Content-Type"], "text/csv; charset=utf-8");
    assert_eq!(
        csv.text.replace('"', ""),
        format!(
            "id,group,kind,initiator,started,answered,ended,cause,participants,talk_bursts,state_changes\r\n\
             {id},{fire},prearranged,{alice},{started},{answered},{ended},administrator,{alice} {bob},2,emergency\r\n"
        )
    );
    for (query, count) in [(format!("since={ended}"), 1), (format!("until={ended}"), 0)] {
        assert_eq!(server.rows(&format!("records?{query}")).len(), count, "{query}");
    }
    assert_eq!(server.api("GET", "records.jsonl?since=2999-01-01T00:00:00Z").text, "");
}

#[test]
fn an_export_goes_on_past_its_first_page() {
    let server = Server::start(&fire(&CREW));
    let [alice, bob] = server.network().members("fire", ["alice", "bob"]);
    for _ in 0..3 {
        let [call, leg] = alice.private_call_with(&bob);
        call.hang_up();
        leg.expect_bye();
    }
    wait_for("the records", || (server.rows("records").len() == 3).then_some(()));
    let lines: String = server.rows("records").iter().map(|row| format!("{row}\n")).collect();
    assert_eq!(server.api("GET", "records.jsonl?limit=2").text, lines);
}

#[test]
fn a_record_goes_when_its_retention_is_over() {
    let server = Server::start(&fire(&CREW));
    converse(&server);
    wait_for("the record", || server.rows("records").pop());
    server.rewrite("records.retention = '1s'");
    let server = server.restart();
    wait_for("the sweep", || server.rows("records").is_empty().then_some(()));
}

#[test]
fn the_metrics_count_a_call_and_a_refusal_and_name_nobody() {
    let server = Server::start(&fire(&CREW));
    converse(&server);
    let carol = server.network().phone("carol");
    carol.log_in();
    carol.invite("fire").expect(403).warns(120);

    let expected = [
        r#"mcptt_calls_total{kind="prearranged",outcome="one-participant-left"} 1"#,
        r#"mcptt_refusals_total{status="403",warning="120"} 1"#,
        "mcptt_call_setup_seconds_count 1",
        "mcptt_floor_grant_seconds_count 2",
        "mcptt_rtp_forwarded_total 2",
        "mcptt_calls_active 0",
        "mcptt_users_active 3",
        "mcptt_mailbox_depth 0",
        "mcptt_restarts_total 0",
    ];
    let text = server.metrics_with(&expected);
    assert!(!text.contains("sip:") && !text.contains("mcptt_store_lag_seconds_count 0"), "{text}");
    assert!(text.lines().all(|line| line.starts_with("mcptt_") || line.starts_with('#')));

    let page = include_str!("../../docs/operations.md");
    for line in text.lines().filter_map(|line| line.strip_prefix("# TYPE mcptt_")) {
        let (name, kind) = line.split_once(' ').unwrap();
        let suffix = if kind == "counter" { "_total" } else { "" };
        assert!(page.contains(&format!("`{name}{suffix}`")), "{name} is not documented");
    }
}

#[test]
fn the_metrics_count_what_goes_wrong() {
    let settings = format!("admin.fault_injection = true\nsip.t1 = '50ms'\n{}", fire(&CREW));
    let server = Server::start(&settings);
    let [alice, bob] = server.network().members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    server.api("POST", &format!("calls/{}/crash", server.only_call())).is(202);
    leg.speak("unbidden");
    server.metrics_with(&[
        "mcptt_restarts_total 1",
        r#"mcptt_rtp_dropped_total{reason="not_permitted"} 1"#,
    ]);
    // Bob never answers his BYE.
    call.hang_up();
    let none = "\nmcptt_retransmissions_total 0\n";
    wait_for("a repeat", || (!server.get("/metrics").text.contains(none)).then_some(()));
}
