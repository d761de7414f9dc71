//! Emergency and imminent-peril calls: the indicator, and urgency above priority
//! (TS 24.380 §4.1.1.4, §6.3.5.4.8, §8.2.3.15).

use mcptt_media::floor::RevokeCause::PreEmpted;
use mcptt_media::floor::Urgency::{Emergency, ImminentPeril, Normal};
use mcptt_media::floor::{DenyCause, Implicit};

use crate::sim::*;

/// Alice has the floor, at a higher priority than anybody's.
fn alice_talks() -> Call {
    let radios = [radio(ALICE).priority(200), radio(BOB), radio(CAROL).queueing()];
    Call::of(radios).with_alice_granted()
}

#[test]
fn the_indicator_follows_the_kind_of_call() {
    let mut call = Call::of([ALICE, BOB].map(radio));
    for urgency in [ImminentPeril, Emergency, Normal] {
        call.server.set_call_urgency(urgency);
        call.release(BOB);
    }
    call.expect_bytes(
        BOB,
        [
            "85cc0004 11223344 4d435054 08020003 0d020c00",
            "85cc0004 11223344 4d435054 08020004 0d021400",
            "85cc0004 11223344 4d435054 08020005 0d028400",
        ],
    );
}

#[test]
fn an_upgrade_pre_empts_a_normal_talker_of_any_priority() {
    let mut call = alice_talks();
    assert_eq!(call.upgrade(BOB, Emergency), Implicit::Accepted);
    call.expect_bytes(ALICE, ["86cc0004 11223344 4d435054 02020004 0d021400"]);
    call.release(ALICE);
    call.expect_indicated(BOB, [(Granted, 0x1400)]);
    call.expect_indicated(CAROL, [(Taken(BOB), 0x1400)]);

    call.request(ALICE);
    call.expect(ALICE, [Taken(BOB), Deny(DenyCause::AnotherHasPermission)]);
}

#[test]
fn an_emergency_user_pre_empts_by_joining_or_by_asking() {
    let mut call = alice_talks();
    assert_eq!(call.join(radio(DAVE).urgency(Emergency).implicit_request()), Implicit::Accepted);
    call.expect(ALICE, [Revoke(PreEmpted)]);

    let mut call = alice_talks();
    call.set_urgency(BOB, Emergency);
    call.expect_nothing();
    call.request(BOB);
    call.advance(3000);
    assert_eq!(call.timeline(BOB), [(3000, Granted)]);
}

#[test]
fn emergency_outranks_imminent_peril_and_equals_wait() {
    let mut call = alice_talks();
    call.upgrade(CAROL, ImminentPeril);
    call.release(ALICE);
    call.expect(CAROL, [Queued(1), Granted]);
    call.upgrade(BOB, Emergency);
    call.release(CAROL);
    call.expect(CAROL, [Revoke(PreEmpted), Taken(BOB)]);
    call.forget();

    call.upgrade(CAROL, Emergency);
    call.expect(CAROL, [Queued(1)]);
    call.expect_nothing();
}

#[test]
fn a_queued_request_is_ranked_anew_when_its_user_upgrades() {
    let mut call = alice_talks();
    call.request(CAROL);
    call.expect(ALICE, []);
    call.set_urgency(CAROL, Emergency);
    call.expect(ALICE, [Revoke(PreEmpted)]);
}

#[test]
fn a_talker_who_upgrades_keeps_the_floor_until_the_emergency_is_cancelled() {
    let radios = [radio(ALICE), radio(BOB).priority(9).queueing()];
    let mut call = Call::of(radios).with_alice_granted();
    assert_eq!(call.upgrade(ALICE, Emergency), Implicit::Accepted);
    call.request(BOB);
    call.expect(ALICE, [Granted]);
    call.expect(BOB, [Queued(1)]);

    call.set_urgency(ALICE, Normal);
    call.expect(ALICE, [Revoke(PreEmpted)]);
}

#[test]
fn the_grant_of_an_upgrade_is_repeated_since_it_may_overtake_the_200() {
    let mut call = Call::of([ALICE, BOB].map(radio));
    call.upgrade(BOB, Emergency);
    call.advance(1500);
    call.talk(BOB, 1000);
    assert_eq!(call.timeline(BOB), [(0, Granted), (1000, Granted)]);
}

#[test]
fn an_upgrade_promises_no_floor_to_a_listener_or_to_a_talker_being_revoked() {
    let radios = [radio(ALICE), radio(BOB).priority(9), radio(CAROL).receive_only()];
    let mut call = Call::of(radios).with_alice_granted();
    assert_eq!(call.upgrade(CAROL, Emergency), Implicit::NotAccepted);
    call.request(BOB);
    assert_eq!(call.upgrade(ALICE, Emergency), Implicit::NotAccepted);
    call.release(ALICE);
    call.request(ALICE);
    call.expect(ALICE, [Revoke(PreEmpted), Idle, Granted]);
}
