//! Joining a running call: TS 24.379 §10.1.1.4.2 step 15.

use mcptt_call::Session;
use mcptt_testkit::{Floor, Network, expect_floor, expect_nothing};

use crate::town;

#[test]
fn a_member_who_left_joins_the_same_session_again() {
    let [alice, bob, carol] = town().simulate().members("fire", ["alice", "bob", "carol"]);
    let (call, [leg, left]) = alice.call_with("fire", [&bob, &carol]);
    left.hang_up();
    call.press();
    call.expect_floor(Floor::Granted);

    let back = carol.call("fire");
    let answer = back.expect(200);
    answer.warns(123).lacks("P-Answer-State");
    assert_eq!(answer.uri_in("Contact"), leg.received().uri_in("Contact"));
    back.expect_floor(Floor::taken_by("alice"));
    call.speak("welcome");
    back.expect_speech("welcome");
    left.expect_silence();
    expect_nothing([&alice, &bob, &carol]);
}

#[test]
fn joining_takes_an_affiliation_and_then_the_right_to_join() {
    let sim = town().with_member("fire", "carol", |carol| carol.may_join = false).simulate();
    let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
    let (call, [leg, left]) = alice.call_with("fire", [&bob, &carol]);
    left.hang_up();
    carol.call("fire").expect(403).warns(121);
    carol.affiliate(&[]);
    carol.call("fire").expect(403).warns(120);
    call.talk_to(&[&leg]);
}

#[test]
fn joining_does_not_take_the_right_to_initiate() {
    let sim = town().with_member("fire", "carol", |carol| carol.may_initiate = false).simulate();
    let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
    alice.call_with("fire", [&bob]);
    carol.expect_call().refuse(486);
    carol.call("fire").expect(200).warns(123);
}

#[test]
fn a_joiners_implicit_request_takes_an_idle_floor() {
    let [alice, bob, carol] = town().simulate().members("fire", ["alice", "bob", "carol"]);
    let (call, _) = alice.call_with("fire", [&bob]);
    carol.expect_call().refuse(486);
    carol.invite("fire").requesting_the_floor().expect(200).contains("mc_granted");
    call.expect_floor(Floor::taken_by("carol"));
}

#[test]
fn calling_the_group_while_being_invited_counts_as_the_answer() {
    let [alice, bob] = town().simulate().manual_members("fire", ["alice", "bob"]);
    let call = alice.call("fire");
    let invitation = bob.expect_call();
    invitation.ring();

    let own = bob.call("fire");
    own.expect(200).warns(123);
    invitation.expect_cancel();
    call.expect_final(200).lacks("Warning");
    expect_floor([&call, &own], Floor::Idle);
    own.talk_to(&[&call]);
}

#[test]
fn a_client_that_lost_its_leg_replaces_it_even_at_its_call_limit() {
    let sim = town().with_user("bob", |bob| bob.max_calls = 1).simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let (call, [lost]) = alice.call_with("fire", [&bob]);

    let new = bob.call("fire");
    new.expect(200).warns(123);
    lost.expect_bye();
    new.expect_floor(Floor::Idle);
    call.talk_to(&[&new]);
    lost.expect_silence();
}

#[test]
fn the_originator_cannot_call_again_before_it_has_its_answer() {
    let [alice, bob] = town().simulate().manual_members("fire", ["alice", "bob"]);
    let call = alice.call("fire");
    alice.call("fire").expect(491);
    bob.expect_call().answer();
    call.expect(200);
}

#[test]
fn the_originators_other_device_does_not_count_towards_the_minimum() {
    let sim = town().simulate();
    let [radio, desk, bob] = sim.manual_members("fire", ["alice", "alice", "bob"]);
    let call = radio.call("fire");
    let second = desk.call("fire");
    second.expect(200).warns(123);
    radio.expect_nothing();
    bob.expect_call().refuse(486);
    call.expect(486);
    second.expect_bye();
    assert_eq!(sim.running::<Session>(), 0);
}
