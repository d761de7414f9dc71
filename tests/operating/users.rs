//! Users and groups through the API.

use mcptt_testkit::{Network, password, uri};
use rlimit::Resource;
use serde_json::{Value, json};

use crate::server::{Server, group, user, wait_for};
use crate::{CREW, fire};

fn keys(object: &Value) -> Vec<&str> {
    object.as_object().unwrap().keys().map(String::as_str).collect()
}

/// `written` must have every key of `schema` but those in `unread`, and none at its default.
fn round_trip(server: &Server, path: &str, written: &Value, schema: &str, unread: &[&str]) {
    let document = server.get("/openapi.json").is(200);
    let mut documented = keys(&document["components"]["schemas"][schema]["properties"]);
    documented.retain(|key| !unread.contains(key));
    assert_eq!(keys(written), documented);
    assert_eq!(server.put(path, written).is(200), *written);
    assert_eq!(server.api("GET", path).is(200), *written);
}

#[test]
fn every_key_is_read_back_as_it_was_written_and_outlives_the_process() {
    let server = Server::start(&fire(&CREW));
    let alice = json!({
        "id": uri("alice"), "public_id": "sip:a@ims.example.org", "organisation": "Brigade Süd",
        "max_calls": 4, "max_affiliations": 5, "max_devices": 6, "max_private_calls": 7,
        "implicit_affiliations": [uri("fire")],
        "dedicated_groups": { "emergency": uri("fire"), "imminent_peril": uri("fire"), "alert": uri("fire") },
        "private_call_list": [uri("bob")], "incoming_private_call_list": [uri("carol")],
        "emergency_recipient": uri("bob"), "tags": ["medic", "north"],
        "allow": ["force-auto-answer"], "deny": ["chat-group-call"],
    });
    round_trip(&server, &user("alice"), &alice, "User", &["password", "digest"]);

    let bob = json!({
        "id": uri("bob"), "priority": 9, "receive_only": true, "required": true,
        "affiliation_required": true, "deny": ["initiate", "emergency-alert"],
    });
    let all = json!({
        "id": uri("all"), "kind": "chat", "members": [uri("alice"), bob], "constituents": [uri("fire")],
        "disabled": true, "preconfigured_only": true, "min_to_start": 0, "min_affiliated": 2,
        "max_participants": 30, "required_timeout": "1s 500ms", "on_required_timeout": "abandon",
        "hang_time": "1m 30s", "max_duration": "2h", "emergency_time_limit": "5m",
        "imminent_peril_time_limit": "4m", "floor": "multi-talker", "max_talkers": 3,
    });
    server.put(&group("all"), &json!({})).is(201);
    round_trip(&server, &group("all"), &all, "Group", &["deny"]);

    let server = server.restart();
    assert_eq!(server.api("GET", &user("alice")).is(200), alice);
    assert_eq!(server.api("GET", &group("all")).is(200), all);
}

#[test]
fn what_the_files_define_can_be_put_back_unchanged() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/config/documents");
    let others = ["bob", "carol"].map(|name| format!("[[users]]\nid = '{}'\n", uri(name)));
    let server = Server::start(&format!("documents = '{folder}'\n{}", others.concat()));
    for (list, path, count) in [("users", user as fn(&str) -> String, 4), ("groups", group, 2)] {
        let entries = server.rows(list);
        assert_eq!(entries.len(), count);
        for entry in entries {
            assert_eq!(server.put(&path(entry["id"].as_str().unwrap()), &entry).is(200), entry);
        }
    }
}

#[test]
fn a_change_takes_effect_at_once_even_in_a_running_call() {
    let server = Server::start(&fire(&CREW));
    let [alice, bob, carol] = server.network().members("fire", CREW);
    let (call, [bobs, carols]) = alice.call_with("fire", [&bob, &carol]);
    server.add_user("dave");
    server.add_group("fire", &["alice", "bob", "dave"]).is(200);
    carols.expect_bye();
    call.talk_to(&[&bobs]);
    let [dave] = server.network().members("fire", ["dave"]);
    let daves = dave.expect_call();
    daves.answer();

    server.api("DELETE", &user("bob")).is(204);
    bobs.expect_bye();
    server.api("GET", &user("bob")).is(404);
    bob.invite("fire").send().expect_final(401);
    server.api("DELETE", &group("fire")).is(204);
    call.expect_bye();
    daves.expect_bye();
    alice.invite("fire").send().expect_final(404);
}

#[test]
fn a_change_that_cannot_be_stored_is_refused_and_never_happens() {
    let server = Server::start("");
    let room = server.limit(Resource::FSIZE, 1);
    server.put(&user("dave"), &json!({})).is(503);
    server.api("GET", &user("dave")).is(404);
    server.limit(Resource::FSIZE, room);
    wait_for("the store", || (server.put(&user("erin"), &json!({})).status == 201).then_some(()));
    assert_eq!(server.restart().column("users", "id"), [uri("erin")]);
}

#[test]
fn the_api_overrides_the_files_until_that_is_withdrawn() {
    let server = Server::start(&fire(&CREW));
    server.put(&user("alice"), &json!({ "max_calls": 9 })).is(200);
    server.api("DELETE", &user("carol")).is(204);
    server.add_user("dave");
    server.add_user("erin");
    server.api("DELETE", &user("erin")).is(204);
    let max_calls = |server: &Server| server.column("users", "max_calls");

    server.rewrite(&fire(&CREW).replace("password", "max_calls = 5\npassword"));
    server.api("POST", "reload").is(204);
    assert_eq!(max_calls(&server), [9, 5, 3]);
    let server = server.restart();
    assert_eq!(server.column("users", "id"), ["alice", "bob", "dave"].map(uri));
    assert_eq!(server.column("overrides", "kind"), ["user", "deleted", "user"]);
    // She has kept the password that the file gave her.
    server.network().phone("alice").log_in();

    for name in ["alice", "carol", "dave"] {
        server.api("DELETE", &user(name).replace("users", "overrides")).is(204);
    }
    server.api("DELETE", &user("bob").replace("users", "overrides")).is(404);
    assert_eq!(max_calls(&server), [5, 5, 5]);
    assert_eq!(server.restart().column("users", "id"), CREW.map(uri));
}

#[test]
fn an_error_names_its_field_and_changes_nothing() {
    let server = Server::start(&fire(&CREW));
    let (dave, team) = (user("dave"), group("team"));
    for (path, body, field, says) in [
        (&dave, json!({ "max_calls": 0 }), "max_calls", "1 to"),
        (&dave, json!({ "max_cals": 1 }), "max_cals", "max_calls"),
        (&dave, json!({ "allow": ["private-call", "fly"] }), "allow[1]", "unknown permission"),
        (&dave, json!({ "digest": { "md5": "xyz" } }), "digest.md5", "32 hexadecimal"),
        (&dave, json!({ "id": uri("erin") }), "id", "in the path"),
        (&dave, json!({ "public_id": uri("bob") }), "public_id", "their own"),
        (&dave, json!([]), "body", "JSON object"),
        (&user("fire"), json!({}), "id", "also a group"),
        (&"users/dave".into(), json!({}), "id", "SIP URI"),
        (&group("bob"), json!({}), "id", "also a user"),
        (&team, json!({ "members": [uri("bob"), uri("zed")] }), "members[1]", "not a user"),
        (&team, json!({ "hang_time": "soon" }), "hang_time", "30s"),
        (&team, json!({ "constituents": [uri("team")] }), "constituents[0]", "loop"),
    ] {
        let refusal = server.put(path, &body).is(400);
        assert_eq!(refusal["field"], field, "{refusal}");
        assert!(refusal["error"].as_str().unwrap().contains(says), "{refusal}");
    }
    assert_eq!(server.api("GET", "overrides").text, "[]");
    assert_eq!(server.api("DELETE", &dave).is(404)["field"], "id");
}

#[test]
fn no_password_is_kept_and_no_hash_is_returned_logged_or_audited() {
    // printf 'dave:mcptt.example.org:dave-secret' | md5sum
    const HASH: &str = "c88895bb3ca6ff94bcae5e8aabed3b1f";
    let (mut server, secret) = (Server::start(""), password("dave"));
    server.put("log-level", &json!({ "level": "trace" })).is(200);
    let mut shown = String::new();
    for (body, status) in [
        (json!({ "password": secret }), 201),
        (json!({ "digest": { "md5": HASH } }), 200),
        (json!({ "pasword": secret }), 400),
        (json!({ "password": [secret] }), 400),
        (json!({ "digest": HASH }), 400),
        (json!({ "digest": { "sha256": HASH } }), 400),
        (json!(secret), 400),
    ] {
        shown += &server.put(&user("dave"), &body).is(status).to_string();
        server.network().phone("dave").log_in();
    }
    shown += &(server.api("GET", "users").text + &server.api("GET", &user("dave")).text);
    server.process.signal("USR2");
    server.process.exit_code();
    shown += &(server.process.output() + &server.read("data/audit.log"));
    for hidden in [&secret, HASH, &server.token()] {
        assert!(!shown.contains(hidden), "{hidden} is in {shown}");
    }
    let files = server.read("data/mcptt.db") + &server.read("data/mcptt.db-wal");
    let stored = files + &crate::store::unpacked(&server);
    assert!(stored.contains(HASH) && !stored.contains(&secret));
}
