//! `tshark` reads the DSCP of what the server sends. Only a live capture has it.

use std::collections::BTreeSet;
use std::process::Command;

use mcptt_testkit::{Device, Loopback, Network, password, uri};

use crate::process::{Process, wait_for};
use crate::server::Server;

/// Each kind of packet in a call, with every mark that it bears. `host` is this test's alone.
fn marks(host: &str, settings: &str) -> Vec<String> {
    let user = |name| format!("[[users]]\nid = '{}'\npassword = '{}'\n", uri(name), password(name));
    let (users, members) = (["alice", "bob"].map(user).concat(), ["alice", "bob"].map(uri));
    let file = format!(
        "domain = 'mcptt.example.org'\nsip.listen = ['udp://{host}', 'tcp://{host}']\n\
         {settings}\n{users}[[groups]]\nid = '{}'\nmembers = {members:?}\n",
        uri("fire"),
    );
    let server = Server::start_with(&file, &[], &[]);
    let network = Loopback::new(server.address);

    let mut command = Command::new("tshark");
    command.args(["-n", "-l", "-i", "lo", "-a", "duration:60", "-f", &format!("src host {host}")]);
    command.args(["-T", "fields", "-e", "ip.dsfield.dscp", "-e", "udp.srcport"]);
    let mut tshark = Process::spawn("tshark", &mut command, &[]);
    let probe = network.phone("alice");
    wait_for("the capture to begin", || {
        tshark.assert_running();
        probe.register().expect(401);
        tshark.read("stdout").lines().next().map(drop)
    });

    let alice = network.member("fire", "alice", Device::default());
    let bob = network.member("fire", "bob", Device::tcp());
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    call.talk_to(&[&leg]);
    let describe = |line: &str| {
        let (mark, port) = line.strip_suffix('\n')?.split_once('\t')?;
        let kind = match port.parse::<u16>() {
            Err(_) => "TCP",
            Ok(5060) => "UDP",
            Ok(port) => ["speech", "floor"][usize::from(port % 2)],
        };
        Some(format!("{kind} {mark}"))
    };
    let seen = wait_for("all four kinds", || {
        let seen: BTreeSet<_> =
            tshark.read("stdout").split_inclusive('\n').filter_map(describe).collect();
        (seen.len() >= 4).then_some(seen)
    });
    tshark.terminate();
    seen.into_iter().collect()
}

#[test]
#[ignore = "needs tshark, and the right to capture"]
fn signalling_and_media_bear_their_marks() {
    let [.., high, low] = std::process::id().to_be_bytes();
    let host = format!("127.46.{high}.{low}");
    assert_eq!(marks(&host, ""), ["TCP 40", "UDP 40", "floor 46", "speech 46"]);
    let settings = "sip.dscp = 'af31'\nmedia.dscp = 5";
    let host = format!("127.47.{high}.{low}");
    assert_eq!(marks(&host, settings), ["TCP 26", "UDP 26", "floor 5", "speech 5"]);
}
