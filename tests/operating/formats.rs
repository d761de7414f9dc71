//! The store of every released format opens whole. A new format adds a file, and changes none.

use std::fs;

use mcptt_testkit::{Device, Entry, Network, uri};
use serde_json::json;
use tempfile::TempDir;

use crate::server::{Server, group, own_host, user};
use crate::{CREW, fire};

const STORES: [&[u8]; 1] = [include_bytes!("formats/1.db")];

/// Gives a stopped server whose store has some of everything that a single node keeps.
fn fill() -> Server {
    let mut server = Server::start(&fire(&CREW));
    server.add_user("dave");
    server.add_group("police", &["carol", "dave"]).is(201);
    let device = || Device { ip: [127, 0, 99, 1].into(), ..Device::default() };
    let [alice, bob] = ["alice", "bob"].map(|name| server.network().member("fire", name, device()));
    let (first, [leg]) = alice.call_with("fire", [&bob]);
    first.talk_to(&[&leg]);
    first.hang_up();
    leg.expect_bye();
    let (_call, [leg]) = bob.call_with("fire", [&alice]);
    leg.press();
    let _subscription = bob.watch("presence");

    let [carol, dave] =
        ["carol", "dave"].map(|name| server.network().member("police", name, device()));
    let sessions = [&carol, &dave].map(|phone| phone.pre_establish());
    sessions[0].ask_for(Entry::private("dave"));
    sessions.iter().rev().for_each(|session| _ = session.enter());
    dave.message_to("police").alerting().expect(200);
    server.process.signal("USR2");
    assert_eq!(server.process.exit_code(), Some(0));
    server
}

/// A start fails on any record that it cannot read. The logins and calls may have expired since.
#[track_caller]
fn expect_whole(store: &[u8], settings: &str) {
    let folder = TempDir::new().unwrap();
    fs::create_dir(folder.path().join("data")).unwrap();
    fs::write(folder.path().join("data/mcptt.db"), store).unwrap();
    fs::write(
        folder.path().join("mcptt.toml"),
        format!("records.retention = '36500d'\n{settings}"),
    )
    .unwrap();
    let server = Server::start_in(folder, (own_host(), 0).into());

    assert_eq!(server.process.says("restoring"), " users=4 calls=2");
    assert!(!server.process.output().contains("ERROR"));
    server.api("GET", &user("dave")).is(200);
    assert_eq!(
        server.api("GET", &group("police")).is(200)["members"],
        json!([uri("carol"), uri("dave")])
    );
    assert_eq!(server.column("emergencies", "alerts"), [json!([uri("dave")])]);
    let oldest = server.rows("records").pop().unwrap();
    assert_eq!(oldest["talk_bursts"][0]["user"], uri("alice"));
    server.network().phone("dave").log_in();
}

/// With `KEEP_STORE=FILE`, it also saves this release's store there.
#[test]
fn the_stores_of_this_release_and_of_every_earlier_one_open_whole() {
    let server = fill();
    let (own, settings) =
        (fs::read(server.path("data/mcptt.db")).unwrap(), server.read("mcptt.toml"));
    std::env::var_os("KEEP_STORE").into_iter().for_each(|file| fs::write(file, &own).unwrap());
    STORES.into_iter().chain([&own[..]]).for_each(|store| expect_whole(store, &settings));
}
