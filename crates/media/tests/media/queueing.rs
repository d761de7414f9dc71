//! Waiting for the floor (TS 24.380 §6.3.5.4).

use mcptt_media::floor::{Body, Config, DenyCause, Indicator, Message, Position};

use crate::sim::*;

fn queueing(config: Config) -> Call {
    Call::configured(config, [ALICE, BOB, CAROL, DAVE].map(|leg| radio(leg).queueing()))
        .with_alice_granted()
}

#[test]
fn the_head_of_the_queue_is_granted_with_no_idle_between() {
    let mut call = queueing(config());
    call.request(BOB);
    call.request(CAROL);
    call.release(ALICE);
    call.expect(ALICE, [Taken(BOB)]);
    call.expect(BOB, [Queued(1), Granted]);
    call.expect(CAROL, [Queued(2), Taken(BOB), Queued(1)]);
}

#[test]
fn a_queued_grant_is_repeated_under_t20_until_c20() {
    let mut call = queueing(config());
    call.request(BOB);
    call.release(ALICE);
    call.advance(5000);
    let expected = [(0, Queued(1)), (0, Granted), (1000, Granted), (2000, Granted), (4000, Idle)];
    assert_eq!(call.timeline(BOB), expected);
}

#[test]
fn speech_stops_t20() {
    let mut call = queueing(config());
    call.request(BOB);
    call.release(ALICE);
    call.advance(1500);
    call.say(BOB);
    call.advance(3000);
    call.expect(BOB, [Queued(1), Granted, Granted]);
}

#[test]
fn higher_priority_goes_ahead_and_those_passed_are_told() {
    let members = [(ALICE, 9), (BOB, 2), (CAROL, 1), (DAVE, 2)];
    let radios = members.map(|(leg, priority)| radio(leg).queueing().priority(priority));
    let mut call = Call::of(radios).with_alice_granted();
    call.request(CAROL);
    call.request(BOB);
    call.request(DAVE);
    call.expect(BOB, [Queued(1)]);
    call.expect(CAROL, [Queued(1), Queued(2), Queued(3)]);
    let expected = Body::QueuePositionInfo { position: Position::At(2), priority: 2 };
    assert_eq!(call.take_bodies(DAVE), [expected]);
}

#[test]
fn a_repeated_request_keeps_its_place() {
    let mut call = queueing(Config { queue_depth: 2, ..config() });
    call.request(BOB);
    call.request(CAROL);
    call.request(BOB);
    call.expect(BOB, [Queued(1), Queued(1)]);
    call.expect(CAROL, [Queued(2)]);
}

#[test]
fn a_request_at_a_new_priority_replaces_the_old_one() {
    let radios = [ALICE, BOB, CAROL].map(|leg| radio(leg).queueing().priority(5).mc_priority(5));
    let mut call = Call::of(radios).with_alice_granted();
    call.send(BOB, Message::request(Some(2)));
    call.send(CAROL, Message::request(Some(1)));
    call.send(CAROL, Message::request(Some(3)));
    call.expect(BOB, [Queued(1), Queued(2)]);
    call.expect(CAROL, [Queued(2), Queued(1)]);
}

#[test]
fn a_full_queue_denies() {
    let mut call = queueing(Config { queue_depth: 1, ..config() });
    call.request(BOB);
    call.request(CAROL);
    call.expect(CAROL, [Deny(DenyCause::QueueFull)]);
}

#[test]
fn a_server_without_a_queue_denies_and_does_not_advertise_one() {
    let mut call = queueing(Config { queue_depth: 0, ..config() });
    call.request(BOB);
    let deny = &call.take(BOB)[0];
    assert_eq!(deny.gist(), Deny(DenyCause::AnotherHasPermission));
    assert_eq!(deny.floor().message.indicator, Some(Indicator::NORMAL));
}

#[test]
fn a_position_request_is_answered_queued_or_not() {
    let mut call = queueing(config());
    call.request(BOB);
    call.send(BOB, Body::QueuePositionRequest);
    call.send(CAROL, Body::QueuePositionRequest);
    call.expect(BOB, [Queued(1), Queued(1)]);
    call.expect(CAROL, [NotQueued]);
}

#[test]
fn a_release_withdraws_a_queued_request() {
    let mut call = queueing(config());
    call.request(BOB);
    call.request(CAROL);
    call.release(BOB);
    call.expect(BOB, [Queued(1), Taken(ALICE)]);
    call.release(ALICE);
    call.expect(CAROL, [Queued(2), Queued(1), Granted]);
}

#[test]
fn leaving_drops_a_queued_request() {
    let mut call = queueing(config());
    call.request(BOB);
    call.request(CAROL);
    call.leave(BOB);
    call.leave(ALICE);
    call.expect(CAROL, [Queued(2), Queued(1), Granted]);
}
