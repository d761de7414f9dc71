//! Broadcast group calls: only the originator talks (TS 24.380 §6.3.4.4.2, §6.3.5.4.4).

use mcptt_media::floor::{Config, DenyCause, Implicit, Urgency};

use crate::sim::*;

fn broadcast() -> Call {
    let radios = [radio(ALICE), radio(BOB).receive_only().queueing().priority(9)];
    Call::configured(Config { broadcast: true, ..config() }, radios)
}

#[test]
fn a_broadcast_sets_the_b_bit_and_withholds_permission_to_request() {
    let mut call = broadcast();
    call.request(ALICE);
    call.expect_bytes(
        ALICE,
        ["81cc0007 11223344 4d435054 0102001e 0e060000 00010000 00020000 0d024400"],
    );
    call.expect_bytes(
        BOB,
        ["82cc000c 11223344 4d435054 04117369 703a3140 6578616d 706c652e 6f726700
          05020000 08020003 0d024400 0e060000 00010000"],
    );
    call.release(ALICE);
    call.expect_bytes(BOB, ["85cc0004 11223344 4d435054 08020004 0d024400"]);
}

#[test]
fn a_listener_to_a_broadcast_is_denied_whatever_its_priority_and_is_never_heard() {
    let mut call = broadcast();
    call.request(BOB);
    call.expect_bytes(BOB, ["83cc0004 11223344 4d435054 02020005 0d024400"]);

    let mut call = call.with_alice_granted();
    call.request(BOB);
    call.say(ALICE);
    call.expect(BOB, [Deny(DenyCause::ReceiveOnly), Speech(ALICE, 0)]);
    call.say(BOB);
    call.expect(ALICE, []);
    assert_eq!(call.join(radio(CAROL).receive_only().implicit_request()), Implicit::NotAccepted);
    call.expect_indicated(CAROL, [(Taken(ALICE), 0x4400)]);
}

#[test]
fn an_emergency_broadcast_shows_both_bits() {
    let mut call = broadcast();
    call.upgrade(ALICE, Urgency::Emergency);
    call.expect_indicated(BOB, [(Taken(ALICE), 0x5400)]);
}
