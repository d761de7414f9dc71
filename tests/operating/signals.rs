//! Draining, stopping for an upgrade, and reloading.

use mcptt_testkit::{Floor, Network};

use crate::server::Server;
use crate::{CREW, fire};

#[test]
fn sigterm_takes_no_new_call_and_waits_for_the_running_one() {
    let mut server = Server::start(&format!("drain_timeout = '1h'\n{}", fire(&CREW)));
    let [alice, bob] = server.network().members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    let carol = server.network().phone("carol");
    carol.log_in();
    server.process.signal("TERM");
    server.process.says("stopping");

    server.get("/readyz").is(503);
    server.get("/healthz").is(200);
    carol.request("OPTIONS").expect(503);
    carol.invite("fire").expect(503).has("Retry-After", "10");
    call.talk_to(&[&leg]);
    call.hang_up();
    leg.expect_bye();
    assert_eq!(server.process.exit_code(), Some(0));
}

#[test]
fn calls_are_released_at_the_deadline_by_a_second_sigterm_and_by_sigint() {
    for (timeout, signals) in
        [("100ms", &["TERM"][..]), ("1h", &["TERM", "TERM"]), ("1h", &["INT"])]
    {
        let mut server = Server::start(&format!("drain_timeout = '{timeout}'\n{}", fire(&CREW)));
        let [alice, bob] = server.network().members("fire", ["alice", "bob"]);
        let (call, [leg]) = alice.call_with("fire", [&bob]);
        for signal in signals {
            server.process.signal(signal);
            server.process.says("stopping");
        }
        call.expect_bye();
        leg.expect_bye();
        assert_eq!(server.process.exit_code(), Some(0));
        assert_eq!(server.restart().api("GET", "calls").text, "[]");
    }
}

#[test]
fn sigusr2_stops_at_once_and_the_next_start_has_the_call() {
    let mut server = Server::start(&fire(&CREW));
    let [alice, bob] = server.network().members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    leg.press();
    leg.expect_floor(Floor::Granted);
    let id = server.only_call();
    server.process.signal("USR2");
    assert_eq!(server.process.exit_code(), Some(0));

    let server = server.restart();
    assert_eq!(server.only_call(), id);
    leg.speak("still here");
    call.expect_speech("still here");
    call.hang_up();
    leg.expect_bye();
}

#[test]
fn sighup_keeps_the_old_directory_for_a_bad_file_and_takes_a_good_one() {
    let server = Server::start(&fire(&CREW));
    let [alice, bob, carol] = server.network().members("fire", CREW);
    let (call, [bobs, carols]) = alice.call_with("fire", [&bob, &carol]);

    server.rewrite(&fire(&["alice", "bob", "nobody"]));
    server.process.signal("HUP");
    let why = server.process.says("not reloaded");
    assert!(
        why.contains("groups[0].members[2]: sip:nobody@mcptt.example.org is not a user"),
        "{why}"
    );
    call.talk_to(&[&bobs, &carols]);

    server.rewrite(&format!("workers = 7\n{}", fire(&["alice", "bob"])));
    server.process.signal("HUP");
    carols.expect_bye();
    call.talk_to(&[&bobs]);
    carol.invite("fire").expect(403).warns(116);
    server.process.says("change without a restart");
}
