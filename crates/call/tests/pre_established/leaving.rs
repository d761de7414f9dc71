//! Leaving a call by REFER (TS 24.379 §6.3.2.1.7).

use mcptt_testkit::{Entry, Floor, Network, expect_floor, secs, uri};

use crate::{CONNECT, expect_idle, expect_reusable, gather, ready, town};

fn bye(target: &str) -> String {
    format!("{};method=BYE", uri(target))
}

#[test]
fn a_talker_who_leaves_frees_the_floor_and_gets_no_disconnect() {
    let sim = town().simulate();
    let [alice, bob, carol] = ready(&sim, ["alice", "bob", "carol"]);
    let connect = gather(&alice, &[&bob, &carol]);
    alice.press();
    alice.expect_floor(Floor::Granted);
    expect_floor([&*bob, &carol], Floor::taken_by("alice"));
    alice.leaving(&connect).expect(200).has("Refer-Sub", "false").has("Supported", "norefersub");
    expect_floor([&*bob, &carol], Floor::Idle);

    alice.speak("too late");
    bob.talk_to(&[&carol]);
    sim.advance(secs(10));
    assert_eq!(alice.floor_messages(), []);
    [&alice, &bob].iter().for_each(|session| session.expect_silence());

    bob.refer(&[Entry::bare(&bye(connect.session_identity()))]).expect(200);
    carol.expect_disconnect();
    expect_idle(&sim, &[&alice, &bob, &carol]);
}

#[test]
fn only_the_call_that_is_named_is_left() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let earlier = gather(&alice, &[&bob]);
    alice.leaving(&earlier).expect(200);
    bob.expect_disconnect();
    alice.leaving(&earlier).expect(404).warns(137);

    gather(&alice, &[&bob]);
    alice.leaving(&earlier).expect(404).warns(137);
    alice.refer_to(&bye("bob")).expect(404).warns(137);
    alice.talk_to(&[&bob]);
}

#[test]
fn a_caller_gives_up_before_connect_with_any_uri_but_another_calls() {
    let sim = town().simulate();
    let ([alice], [bob]) = (ready(&sim, ["alice"]), sim.manual_members("fire", ["bob"]));
    alice.ask_for(Entry::group("fire"));
    let leg = bob.expect_call();
    leg.ring();
    alice.refer_to(&bye("sip:session-0123@127.0.0.1")).expect(404).warns(137);
    bob.expect_nothing();
    alice.refer_to(&bye("fire")).expect(200);
    leg.expect_cancel();
    expect_idle(&sim, &[&alice]);
}

#[test]
fn giving_up_may_cross_connect_and_stops_t55() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    alice.ask_for(Entry::group("fire"));
    bob.enter();
    alice.refer_to(&bye("fire")).expect(200);
    bob.expect_disconnect();
    alice.expect_control(CONNECT);
    sim.advance(secs(10));
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn an_invitee_may_leave_in_place_of_acknowledging() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    alice.ask_for(Entry::private("bob"));
    bob.leaving(&bob.expect_control(CONNECT)).expect(200);
    alice.expect_disconnect();
    sim.advance(secs(10));
    expect_reusable(&sim, &alice, &bob);
}
