//! The probes, the token, and calls over HTTP.

use std::os::unix::fs::PermissionsExt;

use mcptt_testkit::{Network, uri};
use serde_json::json;

use crate::server::Server;
use crate::{CREW, fire};

#[test]
fn only_the_probes_need_no_token() {
    let server = Server::start(&fire(&CREW));
    server.get("/healthz").is(200);
    server.get("/readyz").is(200);
    let token = server.token();
    for wrong in [None, Some(""), Some(&token[1..]), Some(&format!("{token}0"))] {
        for path in ["/api/v1/calls", "/api/v1/no-such-thing", "/%61pi/v1/calls"] {
            let reply = server.request("GET", path, wrong, "");
            assert!(reply.is(401)["error"].as_str().unwrap().contains("Bearer"));
            assert_eq!(reply.headers["WWW-Authenticate"], "Bearer");
        }
    }
    assert_eq!(server.api("GET", "calls").is(200), json!([]));
}

#[test]
fn a_generated_token_is_private_and_outlives_the_process() {
    let server = Server::start("");
    let (token, file) = (server.token(), server.path("data/admin-token"));
    assert_eq!((token.len(), file.metadata().unwrap().permissions().mode() & 0o777), (64, 0o600));
    assert!(!server.process.output().contains(&token));
    server.restart().request("GET", "/api/v1/calls", Some(&token), "").is(200);
}

#[test]
fn a_configured_token_is_the_only_one() {
    let server = Server::start("admin.token = 'sesame'");
    server.request("GET", "/api/v1/calls", Some("sesame"), "").is(200);
    assert!(!server.path("data/admin-token").exists());
}

#[test]
fn a_call_is_listed_and_released() {
    let server = Server::start(&fire(&CREW));
    let [alice, bob] = server.network().members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    let listed = &server.api("GET", "calls").is(200)[0];
    assert_eq!(listed["group"], uri("fire"));
    assert_eq!(listed["participants"], json!([uri("alice"), uri("bob")]));

    let path = format!("calls/{}", server.only_call());
    server.api("POST", &format!("{path}/crash")).is(403);
    server.api("DELETE", &path).is(204);
    call.expect_bye();
    leg.expect_bye();
    assert_eq!(server.api("DELETE", "calls/nonsense").is(404)["field"], "id");
}

#[test]
fn an_injected_panic_is_logged_with_its_cause_and_the_call_goes_on() {
    let server = Server::start(&format!("admin.fault_injection = true\n{}", fire(&CREW)));
    let [alice, bob] = server.network().members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    let id = server.only_call();
    server.api("POST", &format!("calls/{id}/crash")).is(202);
    let details = server.process.says("restarting from the last good state");
    assert_eq!(details, format!(r#" actor="session" name={id} cause="injected fault""#));
    call.talk_to(&[&leg]);
    server.api("POST", "calls/session-1/crash").is(404);
}
