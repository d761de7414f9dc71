//! Whole calls in groups that share the floor in other ways (TS 24.380 §6.3.4, §6.3.6).

use mcptt_media::floor::Mode;
use mcptt_testkit::{Dialog, Floor, Network, expect_floor};

use crate::crew::crew;

/// Alice has the floor. Only Bob may outrank her.
fn alice_talks(mode: Mode) -> [Dialog; 3] {
    let sim = (crew().with_group("fire", |fire| fire.floor_mode = mode))
        .with_member("fire", "bob", |bob| bob.priority = 9)
        .simulate();
    let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
    let (call, [bob, carol]) = alice.call_with("fire", [&bob, &carol]);
    call.press();
    call.expect_floor(Floor::Granted);
    expect_floor([&bob, &carol], Floor::taken_by("alice"));
    [call, bob, carol]
}

fn all_speak(legs: [&Dialog; 3]) -> [Vec<String>; 3] {
    legs.iter().for_each(|leg| _ = leg.speak(&leg.phone.name));
    legs.map(Dialog::heard)
}

#[test]
fn on_a_dual_floor_an_overriding_talker_is_heard_beside_the_first() {
    let [alice, bob, carol] = alice_talks(Mode::Dual);
    bob.press_with_priority(9);
    let granted = bob.expect_floor(Floor::Granted);
    assert_eq!(granted.field(13).unwrap()[0] & 0x02, 0x02, "the dual floor bit");
    expect_floor([&alice, &carol], Floor::taken_by("bob"));
    assert_eq!(all_speak([&alice, &bob, &carol]), [&["bob"][..], &["alice"], &["alice", "bob"]]);

    bob.release();
    alice.expect_floor(Floor::Idle);
    assert_eq!(all_speak([&alice, &bob, &carol]), [&[][..], &["alice"], &["alice"]]);
}

#[test]
fn a_multi_talker_group_grants_up_to_its_limit_and_queues_the_next() {
    let [alice, bob, carol] = alice_talks(Mode::MultiTalker(2));
    carol.press();
    let granted = carol.expect_floor(Floor::Granted);
    assert_eq!(granted.field(13).unwrap()[1] & 0x80, 0x80, "the multi-talker bit");
    expect_floor([&alice, &bob], Floor::taken_by("carol"));
    bob.press_with_priority(1);
    bob.expect_floor(Floor::Queued(1));
    alice.speak("alice");
    carol.speak("carol");
    let heard = [&alice, &bob, &carol].map(Dialog::heard);
    assert_eq!(heard, [&["carol"][..], &["alice", "carol"], &["alice"]]);

    alice.hang_up();
    expect_floor([&bob, &carol], Floor::Other(15));
    bob.expect_floor(Floor::Granted);
    assert_eq!(all_speak([&alice, &bob, &carol]), [&[][..], &["carol"], &["bob"]]);
}

#[test]
fn in_an_audio_cut_in_group_an_equal_takes_the_floor_at_once() {
    let [alice, bob, carol] = alice_talks(Mode::AudioCutIn);
    carol.press();
    alice.expect_floor(Floor::Revoke(4));
    carol.expect_floor(Floor::Granted);
    expect_floor([&alice, &bob], Floor::taken_by("carol"));
    assert_eq!(all_speak([&alice, &bob, &carol]), [&["carol"][..], &["carol"], &[]]);
}
