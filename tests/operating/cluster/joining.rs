//! Importing a single node's data, and what keeps a node from joining.

use std::fs;
use std::process::Command;

use mcptt_testkit::{Network, uri};
use serde_json::json;
use tempfile::TempDir;

use super::nats::Nats;
use super::{alone, node_file};
use crate::server::{Process, Server, group, own_host, serve, user, wait_for};
use crate::{CREW, fire};

fn import(server: &Server) -> (Option<i32>, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mcptt"));
    let mut process =
        Process::spawn(command.args(["import", "-c", "mcptt.toml"]).current_dir(&server.folder));
    (process.exit_code(), process.output())
}

#[test]
#[ignore = "needs nats-server"]
fn a_single_nodes_logins_call_directory_and_records_move_into_a_cluster() {
    let (_alone, nats, mut single) = (alone(), Nats::start(1, ""), Server::start(&fire(&CREW)));
    single.add_group("police", &CREW).is(201);
    let [alice, bob] = single.network().members("fire", ["alice", "bob"]);
    let (first, [leg]) = alice.call_with("fire", [&bob]);
    first.hang_up();
    leg.expect_bye();
    let (call, [leg]) = bob.call_with("fire", [&alice]);
    single.rewrite(&node_file(&fire(&CREW), &nats.urls(), "a"));
    assert!(import(&single).1.contains("is in use by another mcptt"));
    single.process.signal("USR2");
    assert_eq!(single.process.exit_code(), Some(0));

    assert_eq!(
        import(&single),
        (Some(0), "imported 4 records of state and 1 call records\n".into())
    );
    let node = single.restart();
    node.api("GET", &group("police")).is(200);
    assert_eq!(node.column("records", "initiator"), [uri("alice")]);
    call.talk_to(&[&leg]);
    call.hang_up();
    leg.expect_bye();

    node.process.signal("USR2");
    wait_for("the refusal", || import(&node).1.find("has data of its own"));
}

#[track_caller]
fn expect_refusal(file: &str, fault: &str) {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("mcptt.toml"), format!("domain = 'mcptt.example.org'\n{file}"))
        .unwrap();
    let mut refused = serve(&folder, (own_host(), 0).into());
    assert_eq!(refused.exit_code(), Some(1));
    assert!(refused.says("error: mcptt.toml: cluster: ").contains(fault), "{}", refused.output());
    assert!(!refused.output().contains("sesame"));
}

#[test]
#[ignore = "needs nats-server"]
fn a_node_needs_the_password_the_authority_and_a_name_of_its_own() {
    let (_alone, folder) = (alone(), TempDir::new().unwrap());
    let [certificate, key] = ["nats.pem", "nats.key"].map(|name| folder.path().join(name));
    // For every address that this process may give the server.
    let network = own_host().to_string().rsplit_once('.').unwrap().0.to_owned();
    let hosts: Vec<_> = (0..=255).map(|host| format!("{network}.{host}")).collect();
    let issued = rcgen::generate_simple_self_signed(hosts).unwrap();
    fs::write(&certificate, issued.cert.pem()).unwrap();
    fs::write(&key, issued.signing_key.serialize_pem()).unwrap();
    let guards = format!(
        "tls {{ cert_file: {certificate:?}, key_file: {key:?} }}\nauthorization {{ user: m, password: sesame }}"
    );
    let nats = Nats::start(1, &guards);
    let file = |keys: &str| node_file("", &nats.urls(), "a") + keys;
    let login = |password| format!("user = 'm'\npassword = '{password}'\n");
    let trusting = format!("ca_file = {certificate:?}\n");

    expect_refusal(&file(&login("sesame")), "cannot connect to NATS");
    expect_refusal(&file(&(login("sesame?") + &trusting)), "cannot connect to NATS");
    let node = Server::start(&file(&(login("sesame") + &trusting)));
    expect_refusal(&file(&(login("sesame") + &trusting)), "a running node has the same name");
    node.get("/readyz").is(200);
}

#[test]
#[ignore = "needs nats-server"]
fn what_is_too_large_for_nats_is_refused_by_the_import_and_by_the_api() {
    let (_alone, nats) = (alone(), Nats::start(1, "max_payload: 16KB"));
    let large = json!({ "tags": Vec::from_iter((0..3000).map(|tag| format!("tag{tag}"))) });
    let mut single = Server::start("");
    single.put(&user("dave"), &large).is(201);
    single.rewrite(&node_file("", &nats.urls(), "a"));
    single.process.signal("USR2");
    assert_eq!(single.process.exit_code(), Some(0));
    let (code, output) = import(&single);
    assert!(code == Some(1) && output.contains("dave@mcptt.example.org is too large"), "{output}");

    let node = single.restart();
    let refusal = node.put(&user("dave"), &large).is(503);
    assert!(refusal["error"].as_str().unwrap().contains("max_payload"), "{refusal}");
    node.api("GET", &user("dave")).is(404);
    node.add_user("dave");
}
