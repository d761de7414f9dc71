//! Ambient listening: one side talks for the whole call (TS 24.380 §6.3.4.4.2, §8.2.3.7).

use mcptt_media::floor::{DenyCause, Implicit};

use crate::sim::*;

/// Alice is listened to, and has joined first.
fn ambient() -> Call {
    let mut call = Call::empty(config().ambient());
    assert_eq!(call.join(radio(ALICE).implicit_request()), Implicit::Accepted);
    call.join(radio(BOB).receive_only().queueing().priority(9));
    call
}

#[test]
fn the_grant_has_the_longest_duration_and_the_listener_may_not_ask() {
    let mut call = ambient();
    call.expect_bytes(
        ALICE,
        ["81cc0007 11223344 4d435054 0102ffff 0e060000 00010000 00020000 0d028000"],
    );
    call.expect_bytes(
        BOB,
        ["82cc000c 11223344 4d435054 04117369 703a3140 6578616d 706c652e 6f726700
          05020000 08020002 0d028000 0e060000 00010000"],
    );
    call.request(BOB);
    call.expect(BOB, [Deny(DenyCause::ReceiveOnly)]);
    call.say(BOB);
    call.expect(ALICE, []);
}

#[test]
fn neither_silence_nor_a_long_burst_ends_the_grant() {
    let mut call = ambient();
    call.advance(60_000);
    call.forget();
    call.talk(ALICE, 40_000);
    call.advance(3_600_000);
    call.expect(ALICE, []);
    assert_eq!(call.take_speech(BOB).len(), 2000);
    assert_eq!(call.talkers(), [ALICE]);
}

#[test]
fn a_listener_who_joins_first_waits_without_t4() {
    let mut call = Call::configured(config().ambient(), [radio(BOB).receive_only()]);
    call.advance(120_000);
    assert!(call.inactive_at.is_empty());
    call.join(radio(ALICE).implicit_request());
    call.say(ALICE);
    call.expect(BOB, [Taken(ALICE), Speech(ALICE, 0)]);
}
