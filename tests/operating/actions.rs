//! What an operator does to calls, groups and the process, and the audit log of it.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;

use mcptt_testkit::{Floor, Network, uri};
use serde_json::{Value, json};

use crate::server::{Server, escaped, group, user};
use crate::{CREW, fire};

#[test]
fn a_participant_is_removed_and_the_queue_moves_up() {
    let server = Server::start(&fire(&CREW));
    let [alice, bob, carol] = server.network().members("fire", CREW);
    let (_call, [bobs, carols]) = alice.call_with("fire", [&bob, &carol]);
    bobs.press();
    carols.expect_floor(Floor::taken_by("bob"));
    carols.press();
    carols.expect_floor(Floor::Queued(1));
    let call = format!("calls/{}", server.only_call());
    let floor =
        || ["talkers", "queue"].map(|field| server.api("GET", &call).is(200)[field].clone());
    assert_eq!(floor(), [json!([uri("bob")]), json!([uri("carol")])]);

    let seat = format!("{call}/participants/{}", escaped("bob"));
    server.api("DELETE", &seat).is(204);
    bobs.expect_bye();
    assert_eq!(floor(), [json!([uri("carol")]), json!([])]);
    server.api("DELETE", &seat).is(404);
}

#[test]
fn an_emergency_and_its_alerts_are_cleared_for_good() {
    let server = Server::start(&fire(&CREW));
    let [alice, bob] = server.network().members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    call.re_invitation().indicating("emergency=true alert=true").at_level(15).expect(200);
    leg.expect_change("emergency=true alert=true");
    let expected = json!({
        "group": uri("fire"), "state": "emergency", "users": [uri("alice")],
        "alerts": [uri("alice")], "expires": null, "call": server.only_call(),
    });
    assert_eq!(server.rows("emergencies"), [expected]);

    let path = format!("emergencies/{}", escaped("fire"));
    server.api("DELETE", &path).is(204);
    leg.accept("INVITE").has_level(4);
    assert_eq!(server.column("calls", "state"), ["normal"]);
    server.restart().api("DELETE", &path).is(404);
}

#[test]
fn a_temporary_group_is_created_called_and_dissolved() {
    let server = Server::start(&fire(&["alice"]));
    server.add_group("police", &["bob"]).is(201);
    let [alice] = server.network().members("fire", ["alice"]);
    let [bob] = server.network().members("police", ["bob"]);
    server.put(&group("flood"), &json!({ "constituents": [uri("fire"), uri("police")] })).is(201);
    let (call, [leg]) = alice.call_with("flood", [&bob]);
    call.talk_to(&[&leg]);

    server.api("DELETE", &group("flood")).is(204);
    call.expect_bye();
    leg.expect_bye();
    alice.invite("flood").send().expect_final(404);
}

#[test]
fn a_drain_waits_for_the_call_however_often_it_is_asked_for() {
    let mut server = Server::start(&format!("drain_timeout = '1h'\n{}", fire(&CREW)));
    let [alice, bob] = server.network().members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    for _ in 0..2 {
        server.api("POST", "drain").is(202);
        server.get("/readyz").is(503);
        call.talk_to(&[&leg]);
    }
    call.hang_up();
    leg.expect_bye();
    assert_eq!(server.process.exit_code(), Some(0));
    assert_eq!(server.process.output().matches("stopping cause=\"the API\"").count(), 1);
}

#[test]
fn a_reload_of_a_bad_file_names_the_key_and_changes_nothing() {
    let server = Server::start(&fire(&CREW));
    server.rewrite(&fire(&["alice", "nobody"]));
    assert_eq!(server.api("POST", "reload").is(409)["field"], "groups[0].members[1]");
    assert_eq!(server.column("groups", "members"), [json!(CREW.map(uri))]);
}

#[test]
fn the_log_level_changes_at_once() {
    let server = Server::start("log.level = 'error'");
    assert_eq!(server.api("GET", "log-level").is(200), json!({ "level": "error" }));
    assert_eq!(server.put("log-level", &json!({ "level": "loud" })).is(400)["field"], "level");
    server.add_user("unseen");
    assert_eq!(server.put("log-level", &json!({ "level": "info" })).is(200)["level"], "info");
    server.add_user("logged");
    server.process.says(&uri("logged"));
    assert!(!server.process.output().contains("unseen"));
}

#[test]
fn the_audit_log_has_each_change_and_each_refused_one() {
    let server = Server::start("");
    let stored = server.put(&user("dave"), &json!({ "max_calls": 7 })).is(201);
    server.api("GET", "users").is(200);
    server.request("DELETE", &format!("/api/v1/{}", user("dave")), None, "").is(401);
    server.api("DELETE", &user("dave")).is(204);
    server.api("DELETE", &user("dave")).is(404);

    let entry = |line| {
        let entry: Value = serde_json::from_str(line).unwrap();
        entry["at"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
        assert!(entry["from"].as_str().unwrap().starts_with("127.0.0.1:"));
        assert_eq!(entry["path"], "/api/v1/users/sip:dave@mcptt.example.org");
        json!([entry["method"], entry["status"], entry["value"]])
    };
    assert_eq!(
        server.read("data/audit.log").lines().map(entry).collect::<Value>(),
        json!([["PUT", 201, stored], ["DELETE", 204, null], ["DELETE", 404, null]])
    );
    let mode = server.path("data/audit.log").metadata().unwrap().permissions().mode();
    assert_eq!(mode & 0o777, 0o600);
}

#[test]
fn with_a_certificate_the_interface_is_https_only() {
    let identity = rcgen::generate_simple_self_signed(["localhost".into()]).unwrap();
    let pem = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&pem, identity.cert.pem() + &identity.signing_key.serialize_pem()).unwrap();
    let server = Server::start(&format!("[admin]\ncertificate = {0:?}\nkey = {0:?}", pem.path()));
    let connect = || TcpStream::connect(server.admin.strip_prefix("https://").unwrap()).unwrap();
    let request = format!(
        "GET /api/v1/calls HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {}\r\n\r\n",
        server.token()
    );
    fn is_served(mut stream: impl Read + Write, request: &str) -> bool {
        let mut start = [0; 12];
        stream.write_all(request.as_bytes()).unwrap();
        stream.read_exact(&mut start).is_ok() && start == *b"HTTP/1.1 200"
    }

    let mut roots = rustls::RootCertStore::empty();
    roots.add(identity.cert.der().clone()).unwrap();
    #[allow(deprecated, reason = "as in the server")]
    let provider = rustls::crypto::ring::default_provider().into();
    let builder = rustls::ClientConfig::builder_with_provider(provider);
    let config =
        builder.with_safe_default_protocol_versions().unwrap().with_root_certificates(roots);
    let name = "localhost".try_into().unwrap();
    let client = rustls::ClientConnection::new(config.with_no_client_auth().into(), name);
    assert!(is_served(rustls::StreamOwned::new(client.unwrap(), connect()), &request));
    assert!(!is_served(connect(), &request));
}
