//! Effective priority, and taking the floor from a talker (TS 24.380 §6.3.4.4.7).

use mcptt_media::floor::RevokeCause::PreEmpted;
use mcptt_media::floor::{Body, Config, DenyCause, Message};

use crate::sim::*;

/// Alice has the floor, and each of the others outranks the one before.
fn ranked(config: Config, prepare: fn(Radio) -> Radio) -> Call {
    let radios = [ALICE, BOB, CAROL].map(|leg| prepare(radio(leg).priority(leg.0 as u8)));
    Call::configured(config, radios).with_alice_granted()
}

fn effective_priority(config: Config, radio_of_alice: Radio, requested: Option<u8>) -> u8 {
    let mut call = Call::configured(config, [radio_of_alice, radio(BOB)]);
    call.send(ALICE, Message::request(requested));
    match call.take_bodies(ALICE)[..] {
        [Body::Granted { priority: Some(priority), .. }] => priority,
        ref other => panic!("not granted: {other:?}"),
    }
}

#[test]
fn a_higher_priority_revokes_the_talker_and_is_granted_on_its_release() {
    let mut call = ranked(config(), Radio::queueing);
    call.request(BOB);
    call.expect(ALICE, [Revoke(PreEmpted)]);
    call.expect(BOB, [Queued(1)]);
    call.release(ALICE);
    call.expect(BOB, [Granted]);
    call.advance(3500);
    call.expect(ALICE, [Taken(BOB)]);
}

#[test]
fn pre_emption_needs_no_queueing_and_completes_after_t3() {
    let mut call = ranked(Config { queue_depth: 0, ..config() }, |radio| radio);
    call.advance(2000);
    call.request(BOB);
    call.advance(500);
    call.request(BOB);
    call.advance(2500);
    // T1 would have run out at 4000, had the Revoke not stopped it.
    assert_eq!(call.timeline(BOB), [(5000, Granted)]);
}

#[test]
fn an_equal_priority_does_not_pre_empt() {
    let mut call = ranked(config(), |radio| radio.priority(7));
    call.request(BOB);
    call.expect(BOB, [Deny(DenyCause::AnotherHasPermission)]);
    call.expect_nothing();
}

#[test]
fn a_priority_below_the_threshold_only_queues() {
    let mut call = ranked(Config { preemptive_priority: 3, ..config() }, Radio::queueing);
    call.request(BOB);
    call.expect(ALICE, []);
    call.request(CAROL);
    call.expect(ALICE, [Revoke(PreEmpted)]);
    call.expect(BOB, [Queued(1), Queued(2)]);
}

#[test]
fn a_still_higher_priority_displaces_the_first_without_extending_the_grace() {
    let mut call = ranked(config(), |radio| radio);
    call.request(BOB);
    call.advance(500);
    call.request(CAROL);
    call.advance(2500);
    let denied = Deny(DenyCause::AnotherHasPermission);
    assert_eq!(call.timeline(BOB), [(500, denied), (3000, Taken(CAROL))]);
    assert_eq!(call.timeline(CAROL), [(3000, Granted)]);
}

#[test]
fn pre_emption_pushes_the_last_request_out_of_a_full_queue() {
    let config = Config { queue_depth: 1, preemptive_priority: 3, ..config() };
    let mut call = ranked(config, Radio::queueing);
    call.request(BOB);
    call.request(CAROL);
    call.expect(BOB, [Queued(1), Deny(DenyCause::QueueFull)]);
    call.expect(CAROL, [Queued(1)]);
}

#[test]
fn the_requested_priority_is_capped_by_what_was_negotiated() {
    let alice = |offered| radio(ALICE).priority(8).mc_priority(offered);
    assert_eq!(effective_priority(config(), alice(5), Some(3)), 3);
    assert_eq!(effective_priority(config(), alice(5), Some(0)), 0);
    assert_eq!(effective_priority(config(), alice(5), Some(200)), 5);
    assert_eq!(effective_priority(config(), alice(50), Some(200)), 8);
    assert_eq!(effective_priority(Config { priority_levels: 4, ..config() }, alice(5), Some(9)), 4);
}

#[test]
fn without_a_negotiated_or_requested_priority_the_configured_one_applies() {
    let alice = || radio(ALICE).priority(8);
    assert_eq!(effective_priority(config(), alice(), Some(0)), 8);
    assert_eq!(effective_priority(config(), alice(), Some(200)), 8);
    assert_eq!(effective_priority(config(), alice().mc_priority(0), Some(0)), 8);
    assert_eq!(effective_priority(config(), alice().mc_priority(5), None), 8);
}
