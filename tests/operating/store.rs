//! A store that cannot be used, a disk that fills, and files that run out.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use mcptt_testkit::{Network, uri};
use rlimit::Resource;

use crate::server::{Server, own_host, serve, wait_for};
use crate::{CREW, fire};

/// SQLite's index of its log is no data, and every reader writes to it.
fn contents(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = paths.map(|path| (path.display().to_string(), fs::read(path).unwrap()));
    files.filter(|(name, bytes)| !name.ends_with("-shm") && !bytes.is_empty()).collect()
}

#[track_caller]
fn expect_refusal(server: &Server, fault: &str, fix: &str) {
    let before = contents(&server.path("data"));
    let mut refused = serve(&server.folder, (own_host(), 0).into());
    assert_eq!(refused.exit_code(), Some(1));
    let error = refused.says("error: mcptt.toml: data_dir: ");
    assert!(error.contains(fault) && error.contains(fix), "{error}");
    assert!(contents(&server.path("data")) == before, "the store has been written to");
}

fn stopped_with_a_login() -> Server {
    let mut server = Server::start(&fire(&CREW));
    server.network().phone("alice").log_in();
    server.process.signal("USR2");
    assert_eq!(server.process.exit_code(), Some(0));
    server
}

/// Every record that a stopped server's store has, outdated ones too.
pub fn unpacked(server: &Server) -> String {
    let store = rusqlite::Connection::open(server.path("data/mcptt.db")).unwrap();
    let mut query = store.prepare("SELECT size, records FROM batches").unwrap();
    let batches = query.query_map([], |row| <(usize, Vec<u8>)>::try_from(row)).unwrap();
    let unpack = |(size, packed): (usize, Vec<u8>)| lz4_flex::decompress(&packed, size).unwrap();
    String::from_utf8_lossy(&batches.map(Result::unwrap).flat_map(unpack).collect::<Vec<_>>())
        .into()
}

fn edit(server: &Server, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(server.path("data/mcptt.db")).unwrap();
    change(&mut bytes);
    fs::write(server.path("data/mcptt.db"), bytes).unwrap();
}

#[test]
fn a_store_in_use_stops_a_second_server() {
    let server = Server::start(&fire(&CREW));
    expect_refusal(&server, "is in use by another mcptt", "a folder of its own");
    server.network().phone("alice").log_in();
}

#[test]
fn a_newer_store_is_left_alone() {
    let server = stopped_with_a_login();
    // `user_version`, in SQLite's header.
    edit(&server, |bytes| bytes[60..64].copy_from_slice(&99u32.to_be_bytes()));
    expect_refusal(&server, "has format 99", "run a newer mcptt");
}

#[test]
fn a_damaged_store_is_left_alone() {
    let in_a_record = |bytes: &mut Vec<u8>| {
        let at = bytes.windows(9).position(|found| found == b"urn:uuid:").unwrap();
        bytes[at] ^= 1;
    };
    let damages: [fn(&mut Vec<u8>); 4] = [
        |bytes| *bytes = b"these are my notes, and no database at all".repeat(9),
        |bytes| bytes.truncate(5000),
        |bytes| bytes[4096..].fill(0x55),
        in_a_record,
    ];
    for damage in damages {
        let server = stopped_with_a_login();
        edit(&server, damage);
        expect_refusal(&server, "is damaged", "restore the folder from a backup");
    }
}

#[test]
fn what_was_acknowledged_survives_a_kill_straight_after() {
    let server = Server::start(&fire(&CREW));
    let [alice, bob] = server.network().members("fire", ["alice", "bob"]);
    alice.message_to("fire").alerting().expect(200);

    let server = server.restart();
    assert_eq!(bob.affiliations(), ["fire affiliated"]);
    let [carol] = server.network().members("fire", ["carol"]);
    let alert = carol.expect_notice("alert=true");
    assert_eq!(alert.info("mcptt-calling-user-id"), Some(uri("alice").as_str()));
}

#[test]
fn on_a_full_disk_calls_go_on_and_nothing_unsaved_is_acknowledged() {
    let server = Server::start(&fire(&CREW));
    let [alice, bob] = server.network().members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    let room = server.limit(Resource::FSIZE, 1);

    let carol = server.network().phone("carol");
    carol.register().authenticated().expect(500).has("Retry-After", "2");
    bob.publish_affiliations(&[]).expect(500);
    server.process.says("cannot write to the store");
    call.talk_to(&[&leg]);
    assert_eq!(bob.affiliations(), ["fire affiliated"]);

    server.limit(Resource::FSIZE, room);
    server.process.says("the store can be written to again");
    carol.log_in();
    let _server = server.restart();
    carol.publish_settings().expect(200);
    call.hang_up();
    leg.expect_bye();
}

#[test]
fn with_no_files_left_a_call_is_refused_and_the_next_may_succeed() {
    let server = Server::start(&fire(&CREW));
    let [alice, bob] = server.network().members("fire", ["alice", "bob"]);
    let room = server.limit(Resource::NOFILE, 3);
    alice.invite("fire").expect(500).has("Retry-After", "2");

    server.limit(Resource::NOFILE, room);
    wait_for("no call", || (server.api("GET", "calls").text == "[]").then_some(()));
    alice.call_with("fire", [&bob]);
}
