//! A temporary group at one process, with a constituent at each.

use mcptt_testkit::{Dialog, Floor};

use crate::pair::{Link, Pair};
use crate::process::wait_for;
use crate::{CAROL, DAVE, FIRE, PATROL};

/// What comes before it depends on which of the two processes is quicker at a merge or a split.
#[track_caller]
fn await_floor(legs: &[&Dialog], wanted: &Floor) {
    for leg in legs {
        let what = format!("{wanted:?} at {}", leg.phone.name);
        wait_for(&what, || leg.floor_messages().contains(wanted).then_some(()));
    }
}

/// The talker has been granted the floor, or is about to be.
#[track_caller]
fn is_heard(talker: &Dialog, listeners: &[&Dialog]) {
    await_floor(&[talker], &Floor::Granted);
    await_floor(listeners, &Floor::taken_by(&talker.phone.name));
    talker.speak(&talker.phone.name[..3]);
    listeners.iter().for_each(|leg| _ = leg.expect_speech(&talker.phone.name[..3]));
}

#[test]
fn a_temporary_group_merges_a_running_call_shares_its_floor_and_splits_again() {
    let pair = Pair::start(Link::Tcp);
    let [alice, bob] = pair.members(FIRE, ["alice", "bob"]);
    let [carol, dave] = pair.members(PATROL, [CAROL, DAVE]);
    let (carols, [daves]) = carol.call_with(PATROL, [&dave]);
    carols.press();
    is_heard(&carols, &[&daves]);

    // Carol keeps the floor, which the town now arbitrates.
    let (alices, bobs) = (alice.call("flood"), bob.expect_call());
    bobs.answer();
    alices.expect_final(200);
    await_floor(&[&alices, &bobs], &Floor::taken_by(CAROL));
    bobs.press();
    await_floor(&[&bobs], &Floor::Queued(1));
    carols.speak("merged");
    for leg in [&alices, &bobs, &daves] {
        leg.expect_speech("merged");
    }
    carols.release();
    is_heard(&bobs, &[&alices, &carols, &daves]);
    bobs.release();
    daves.press();
    is_heard(&daves, &[&alices, &bobs, &carols]);

    // The town's call ends with its last member, and the police decide for themselves again.
    alices.hang_up();
    bobs.hang_up();
    daves.release();
    carols.press();
    is_heard(&carols, &[&daves]);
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
