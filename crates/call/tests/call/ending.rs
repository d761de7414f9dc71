//! The release policy: TS 24.379 §6.3.8.1 items 1 and 2.

use mcptt_testkit::{Floor, Network, because, expect_nothing, millis, secs};

use crate::town;

#[test]
fn the_call_outlives_its_originator_and_ends_with_the_last_but_one() {
    let sim = town().simulate();
    let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
    let (call, [first, second]) = alice.call_with("fire", [&bob, &carol]);
    call.hang_up();
    first.talk_to(&[&second]);
    call.expect_silence();

    first.hang_up();
    second.expect_bye();
    expect_nothing([&alice, &bob, &carol]);
    sim.expect_no_calls();
}

#[test]
fn one_user_on_two_devices_is_one_participant() {
    let [alice, radio, desk] = town()
        .in_one_process(because::SEVERAL_DEVICES)
        .simulate()
        .members("fire", ["alice", "bob", "bob"]);
    let (call, legs) = alice.call_with("fire", [&radio, &desk]);
    call.hang_up();
    for leg in legs {
        leg.expect_bye();
    }
}

#[test]
fn the_last_participant_waits_for_those_still_invited() {
    let sim = town().simulate();
    let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    leg.hang_up();
    alice.expect_nothing();
    carol.expect_call().refuse(486);
    call.expect_bye();
    sim.expect_no_calls();
}

#[test]
fn with_no_participant_left_the_invitations_are_cancelled() {
    let sim = town().simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let call = alice.call("fire");
    call.expect(200);
    let leg = bob.expect_call();
    leg.ring();
    call.hang_up();
    leg.expect_cancel();
    sim.expect_no_calls();
}

#[test]
fn the_groups_hang_time_runs_from_the_end_of_the_last_burst() {
    let sim = town().with_group("fire", |fire| fire.hang_time = secs(10)).simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    sim.advance(secs(9));
    leg.talk_to(&[&call]);

    sim.advance(millis(9_999));
    expect_nothing([&alice, &bob]);
    sim.advance(millis(1));
    call.expect_bye();
    leg.expect_bye();
    sim.expect_no_calls();
}

#[test]
fn a_talker_who_leaves_frees_the_floor() {
    let [alice, bob, carol] = town().simulate().members("fire", ["alice", "bob", "carol"]);
    let (call, [leg, _]) = alice.call_with("fire", [&bob, &carol]);
    call.press();
    leg.expect_floor(Floor::taken_by("alice"));
    call.hang_up();
    leg.expect_floor(Floor::Idle);
}

#[test]
fn the_next_call_is_a_new_session() {
    let [alice, bob] = town().simulate().members("fire", ["alice", "bob"]);
    let (call, [old]) = alice.call_with("fire", [&bob]);
    call.hang_up();
    old.expect_bye();
    let (_, [new]) = bob.call_with("fire", [&alice]);
    assert_ne!(old.received().uri_in("Contact"), new.received().uri_in("Contact"));
    call.request("BYE").expect(481);
}

#[test]
fn a_caller_who_never_acknowledges_is_hung_up_on() {
    let sim = town().with_group("fire", |fire| fire.hang_time = secs(600)).simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let call = alice.call("fire");
    call.expect_without_ack(200);
    let leg = bob.expect_call();
    leg.answer();
    sim.advance(secs(32));
    call.expect_bye();
    leg.expect_bye();
    sim.expect_no_calls();
}
