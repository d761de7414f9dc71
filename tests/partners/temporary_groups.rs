//! A temporary group at one process, with a constituent at each.

use mcptt_testkit::{Floor, expect_floor};

use crate::pair::{Link, Pair};
use crate::{CAROL, DAVE, FIRE, PATROL};

#[test]
fn a_temporary_group_merges_a_running_call_shares_its_floor_and_splits_again() {
    let pair = Pair::start(Link::Tcp);
    let [alice, bob] = pair.members(FIRE, ["alice", "bob"]);
    let [carol, dave] = pair.members(PATROL, [CAROL, DAVE]);
    let (carols, [daves]) = carol.call_with(PATROL, [&dave]);
    carols.press();
    carols.expect_floor(Floor::Granted);
    daves.expect_floor(Floor::taken_by(CAROL));

    // Carol keeps the floor, which the town now arbitrates.
    let (alices, [bobs]) = alice.call_with("flood", [&bob]);
    expect_floor([&alices, &bobs], Floor::taken_by(CAROL));
    bobs.press();
    bobs.expect_floor(Floor::Queued(1));
    carols.speak("merged");
    for leg in [&alices, &bobs, &daves] {
        leg.expect_speech("merged");
    }
    carols.release();
    bobs.expect_floor(Floor::Granted);
    expect_floor([&alices, &carols, &daves], Floor::taken_by("bob"));
    bobs.speak("next");
    for leg in [&alices, &carols, &daves] {
        leg.expect_speech("next");
    }
    bobs.release();
    expect_floor([&alices, &bobs, &carols, &daves], Floor::Idle);
    daves.talk_to(&[&alices, &bobs, &carols]);

    // A request that crosses the split is decided by the police all the same.
    alices.hang_up();
    bobs.hang_up();
    daves.talk_to(&[&carols]);
}

#[test]
fn a_temporary_group_calls_the_members_at_both_processes() {
    let pair = Pair::start(Link::Udp);
    let [alice, bob] = pair.members(FIRE, ["alice", "bob"]);
    let [dave] = pair.members(PATROL, [DAVE]);
    let (call, [bobs, daves]) = alice.call_with("flood", [&bob, &dave]);
    assert_ne!(call.server_audio().ip(), daves.server_audio().ip());
    call.talk_to(&[&bobs, &daves]);
    daves.talk_to(&[&call, &bobs]);
    call.hang_up();
    bobs.hang_up();
    daves.expect_bye();
}

#[test]
fn a_temporary_group_does_without_a_partner_that_has_stopped() {
    let mut pair = Pair::start(Link::Tcp);
    let [alice, bob] = pair.members(FIRE, ["alice", "bob"]);
    pair.police.stop();
    let (call, [bobs]) = alice.call_with("flood", [&bob]);
    call.talk_to(&[&bobs]);
}
