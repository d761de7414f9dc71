//! Several talkers at once (TS 24.380 §6.3.4.4.7a, §8.2.14).

use std::time::Duration;

use mcptt_media::LegId;
use mcptt_media::floor::RevokeCause::{BurstTooLong, PreEmpted};
use mcptt_media::floor::{Body, Config, DenyCause, Mode, Urgency};
use mcptt_media::relay::Command;

use crate::sim::*;

fn up_to(most: u8) -> Config {
    Config { mode: Mode::MultiTalker(most), t2: Duration::from_secs(10), ..config() }
}

/// Alice and then Bob have been granted the floor.
fn two_talk(most: u8, radios: impl IntoIterator<Item = Radio>) -> Call {
    let mut call = Call::configured(up_to(most), radios).with_alice_granted();
    call.request(BOB);
    assert_eq!(call.talkers(), [ALICE, BOB]);
    call.forget();
    call
}

#[test]
fn a_second_talker_is_granted_with_the_i_bit_and_both_are_listed() {
    let mut call = Call::configured(up_to(2), [ALICE, BOB, CAROL].map(radio)).with_alice_granted();
    call.request(BOB);
    call.expect_bytes(
        BOB,
        ["81cc0007 11223344 4d435054 0102000a 0e060000 00020000 00020000 0d028480"],
    );
    let taken = "82cc001a 11223344 4d435054 04117369 703a3240 6578616d 706c652e 6f726700
                 05020001 08020005 0d028480 0e060000 00020000
                 0f2502 11 7369703a31406578616d706c652e6f7267 11 7369703a32406578616d706c652e6f7267 00
                 100b 020000 00000001 00000002 000000";
    call.expect_bytes(ALICE, [taken]);
    call.expect_bytes(CAROL, [taken]);
}

#[test]
fn everybody_hears_every_talker_but_itself() {
    let mut call = two_talk(3, [ALICE, BOB, CAROL, DAVE].map(radio));
    call.request(CAROL);
    call.forget();
    call.talk_together(&[ALICE, BOB, CAROL], 20);
    call.expect(ALICE, [Speech(BOB, 0), Speech(CAROL, 0)]);
    call.expect(BOB, [Speech(ALICE, 0), Speech(CAROL, 0)]);
    call.expect(CAROL, [Speech(ALICE, 0), Speech(BOB, 0)]);
    call.expect(DAVE, [Speech(ALICE, 0), Speech(BOB, 0), Speech(CAROL, 0)]);
}

#[test]
fn each_end_is_announced_and_the_floor_is_idle_after_the_last() {
    for end in [Call::release, Call::leave] {
        let mut call = two_talk(2, [ALICE, BOB, CAROL].map(radio));
        end(&mut call, ALICE);
        let release = "8fcc000a 11223344 4d435054 06117369 703a3140 6578616d 706c652e 6f726700
                       0e060000 00010000 0d028480";
        call.expect_bytes(BOB, [release]);
        call.expect_bytes(CAROL, [release]);
        call.talk_together(&[ALICE, BOB], 20);
        call.release(BOB);
        call.expect(BOB, [Idle]);
        call.expect(CAROL, [Speech(BOB, 0), Finished(BOB), Idle]);
    }
}

#[test]
fn each_talker_has_its_own_t1_and_t2() {
    let mut call = two_talk(3, [ALICE, BOB, CAROL].map(radio));
    call.talk(ALICE, 2000);
    call.request(CAROL);
    call.talk_together(&[ALICE, CAROL], 8500);
    call.release(ALICE);
    call.talk(CAROL, 1600);
    assert_eq!(call.floor_timeline(BOB)[1], (4000, Taken(CAROL)));
    assert_eq!(call.floor_timeline(ALICE)[2], (10_000, Revoke(BurstTooLong)));
    assert_eq!(
        call.floor_timeline(CAROL)[1..],
        [(4000, Finished(BOB)), (10_500, Finished(ALICE)), (12_000, Revoke(BurstTooLong))]
    );
}

#[test]
fn at_the_limit_a_request_is_denied_or_waits_for_the_first_place() {
    let mut call = two_talk(2, [radio(ALICE), radio(BOB), radio(CAROL).queueing(), radio(DAVE)]);
    call.request(CAROL);
    call.request(DAVE);
    call.release(BOB);
    call.expect(CAROL, [Queued(1), Finished(BOB), Granted]);
    call.expect(DAVE, [Deny(DenyCause::AnotherHasPermission), Finished(BOB), Taken(CAROL)]);
    assert_eq!(call.talkers(), [ALICE, CAROL]);
}

#[test]
fn at_the_limit_a_pre_emptive_request_revokes_only_the_lowest_talker() {
    let mut call = two_talk(2, [radio(ALICE).priority(9), radio(BOB), radio(CAROL).priority(5)]);
    call.request(CAROL);
    call.expect(BOB, [Revoke(PreEmpted)]);
    call.expect_nothing();
    call.talk(ALICE, 3000);
    assert_eq!(call.floor_timeline(CAROL), [(3000, Finished(BOB)), (3000, Granted)]);
    assert_eq!(call.talkers(), [ALICE, CAROL]);
}

#[test]
fn two_pre_emptive_requests_take_a_place_each() {
    let radios = [radio(ALICE), radio(BOB), radio(CAROL).priority(5), radio(DAVE).priority(7)];
    let mut call = two_talk(2, radios);
    call.request(CAROL);
    call.expect(ALICE, [Revoke(PreEmpted)]);
    call.request(DAVE);
    call.expect(BOB, [Revoke(PreEmpted)]);
    call.expect_nothing();
    call.release(BOB);
    call.release(ALICE);
    assert_eq!(call.talkers(), [DAVE, CAROL]);
}

#[test]
fn a_member_without_the_permission_waits_for_an_idle_floor_and_holds_nobody_up() {
    let carol = radio(CAROL).without_multi_talker().queueing();
    let mut call = two_talk(3, [radio(ALICE), radio(BOB), carol, radio(DAVE)]);
    call.request(CAROL);
    call.expect(CAROL, [Queued(1)]);
    call.request(DAVE);
    call.release(ALICE);
    call.release(BOB);
    assert_eq!(call.talkers(), [DAVE]);
    call.release(DAVE);
    assert_eq!(call.talkers(), [CAROL]);
}

#[test]
fn an_emergency_user_without_the_permission_clears_the_floor() {
    let carol = radio(CAROL).without_multi_talker();
    let mut call = two_talk(3, [radio(ALICE), radio(BOB), carol, radio(DAVE)]);
    call.upgrade(CAROL, Urgency::Emergency);
    call.request(DAVE);
    call.expect(ALICE, [Revoke(PreEmpted)]);
    call.expect(BOB, [Revoke(PreEmpted)]);
    call.expect(DAVE, [Deny(DenyCause::AnotherHasPermission)]);
    call.advance(3000);
    assert_eq!(call.talkers(), [CAROL]);
}

#[test]
fn a_joiner_who_talks_at_once_learns_of_the_other_talkers() {
    let mut call = two_talk(3, [ALICE, BOB].map(radio));
    call.join(radio(CAROL).implicit_request());
    let [Body::Granted { .. }, Body::Taken(taken)] = &call.take_bodies(CAROL)[..] else {
        panic!("not granted and then told");
    };
    assert_eq!(taken.multi_talker.as_ref().unwrap().ssrcs, [1, 2, 3]);
}

#[test]
fn a_listener_who_is_catching_up_is_told_of_an_end_after_the_speech() {
    let mut call = two_talk(2, [ALICE, BOB].map(radio));
    call.apply(Command::StartRecording(Duration::from_secs(5)));
    call.talk(ALICE, 40);
    call.join(radio(CAROL).catching_up());
    call.release(ALICE);
    call.advance(500);
    call.expect(CAROL, [Taken(BOB), Speech(ALICE, 0), Speech(ALICE, 1), Finished(ALICE)]);
}

#[test]
fn the_work_of_a_grant_does_not_grow_with_the_listeners() {
    let outputs = |members| {
        let mut call = two_talk(3, (1..=members).map(LegId).map(radio));
        let mut out = Vec::new();
        call.server.implicit_request(at(0), CAROL, &mut out);
        call.server.leave(at(0), ALICE, &mut out);
        out.len()
    };
    assert_eq!([outputs(3), outputs(1000)], [6, 6]);
}
