//! An overriding talker beside the overridden one (TS 24.380 §6.3.6).

use std::time::Duration;

use mcptt_media::floor::RevokeCause::{BurstTooLong, PreEmpted};
use mcptt_media::floor::{Config, DenyCause, Mode, Urgency};

use crate::sim::*;

const FIRST_FLOOR: u16 = 0x8400;
const SECOND_FLOOR: u16 = 0x8600;

/// Bob outranks Alice, who outranks nobody.
fn alice_talks(carol: Radio) -> Call {
    let (t11, t12) = (Duration::from_secs(2), Duration::from_secs(5));
    let config = Config { mode: Mode::Dual, t11, t12, ..config() };
    Call::configured(config, [radio(ALICE), radio(BOB).priority(5), carol]).with_alice_granted()
}

fn bob_overrides(carol: Radio) -> Call {
    let mut call = alice_talks(carol);
    call.request(BOB);
    assert_eq!(call.talkers(), [ALICE, BOB]);
    call.forget();
    call
}

#[test]
fn a_pre_emptive_request_is_granted_with_the_g_bit_and_revokes_nobody() {
    let mut call = alice_talks(radio(CAROL));
    call.request(BOB);
    let granted = "81cc0007 11223344 4d435054 01020005 0e060000 00020000 00020500 0d028600";
    call.expect_bytes(BOB, [granted]);
    let taken = "82cc000c 11223344 4d435054 04117369 703a3240 6578616d 706c652e 6f726700
                 05020001 08020005 0d028600 0e060000 00020000";
    call.expect_bytes(ALICE, [taken]);
    call.expect_bytes(CAROL, [taken]);

    call.request(BOB);
    call.expect_bytes(BOB, [granted]);
    call.expect_nothing();
}

#[test]
fn each_talker_hears_the_other_and_listeners_hear_both() {
    let mut call = bob_overrides(radio(CAROL));
    call.talk_together(&[ALICE, BOB], 20);
    call.expect(ALICE, [Speech(BOB, 0)]);
    call.expect(BOB, [Speech(ALICE, 0)]);
    call.expect(CAROL, [Speech(ALICE, 0), Speech(BOB, 0)]);
}

#[test]
fn the_end_of_the_override_frees_only_the_second_floor() {
    for end in [Call::release, Call::leave] {
        let mut call = bob_overrides(radio(CAROL));
        end(&mut call, BOB);
        call.expect_bytes(ALICE, ["85cc0004 11223344 4d435054 08020006 0d028600"]);
        call.expect_indicated(CAROL, [(Idle, SECOND_FLOOR), (Taken(ALICE), FIRST_FLOOR)]);
        call.talk_together(&[ALICE, BOB], 20);
        call.expect(CAROL, [Speech(ALICE, 0)]);
    }
}

#[test]
fn t11_ends_a_silent_override() {
    let mut call = bob_overrides(radio(CAROL));
    call.talk_together(&[ALICE, BOB], 520);
    call.talk(ALICE, 3000);
    assert_eq!(call.floor_timeline(ALICE), [(2500, Idle)]);
    assert_eq!(call.floor_timeline(BOB), [(2500, Taken(ALICE))]);
}

#[test]
fn t12_revokes_the_override_without_grace() {
    let mut call = bob_overrides(radio(CAROL));
    call.talk_together(&[ALICE, BOB], 4980);
    call.forget();
    call.advance(20);
    call.expect_indicated(BOB, [(Revoke(BurstTooLong), SECOND_FLOOR), (Taken(ALICE), FIRST_FLOOR)]);
    call.say(BOB);
    call.expect_indicated(ALICE, [(Idle, SECOND_FLOOR)]);
}

#[test]
fn when_the_overridden_talker_ends_the_other_holds_the_floor_on_its_own_timers() {
    let mut call = bob_overrides(radio(CAROL).queueing());
    call.request(CAROL);
    call.join(radio(DAVE));
    call.talk_together(&[ALICE, BOB], 1000);
    call.forget();
    call.release(ALICE);
    call.expect_indicated(ALICE, [(Taken(BOB), FIRST_FLOOR)]);
    call.expect_indicated(BOB, [(Idle, FIRST_FLOOR)]);
    call.expect_indicated(CAROL, [(Taken(BOB), FIRST_FLOOR)]);
    call.expect_indicated(DAVE, [(Idle, FIRST_FLOOR), (Taken(BOB), FIRST_FLOOR)]);

    call.talk(BOB, 4500);
    call.release(BOB);
    assert_eq!(call.timeline(BOB), [(5000, Revoke(BurstTooLong)), (5500, Taken(CAROL))]);
}

#[test]
fn a_request_that_is_not_pre_emptive_gets_no_second_floor() {
    let mut call = alice_talks(radio(CAROL));
    call.request(CAROL);
    call.expect(CAROL, [Deny(DenyCause::AnotherHasPermission)]);
    call.expect_nothing();
}

#[test]
fn a_third_requester_waits_for_the_second_floor_or_is_denied() {
    let mut call = bob_overrides(radio(CAROL).priority(5));
    call.request(CAROL);
    call.expect(CAROL, [Deny(DenyCause::AnotherHasPermission)]);
    call.expect_nothing();

    let mut call = bob_overrides(radio(CAROL).priority(3).queueing());
    call.request(CAROL);
    call.expect(CAROL, [Queued(1)]);
    call.expect_nothing();
    call.release(BOB);
    assert_eq!(call.talkers(), [ALICE, CAROL]);
    call.expect_indicated(ALICE, [(Idle, SECOND_FLOOR), (Taken(CAROL), SECOND_FLOOR)]);
}

#[test]
fn a_third_requester_above_both_revokes_the_lower_and_overrides_the_other() {
    let mut call = bob_overrides(radio(CAROL));
    call.upgrade(CAROL, Urgency::Emergency);
    call.expect(ALICE, [Revoke(PreEmpted)]);
    call.expect_nothing();
    call.release(ALICE);
    assert_eq!(call.talkers(), [BOB, CAROL]);
    call.expect_indicated(BOB, [(Idle, 0x1400), (Taken(CAROL), 0x1600)]);
    call.expect_indicated(CAROL, [(Taken(BOB), 0x1400), (Granted, 0x1600)]);
}

#[test]
fn a_late_joiner_is_told_of_both_floors() {
    let mut call = bob_overrides(radio(CAROL));
    call.join(radio(DAVE));
    call.expect_indicated(DAVE, [(Taken(ALICE), FIRST_FLOOR), (Taken(BOB), SECOND_FLOOR)]);
}
