//! The talker's functional alias and location in Floor Taken (TS 24.380 §8.2.9).

use mcptt_media::LegId;
use mcptt_media::floor::{Body, Config, Mode, Taken as FloorTaken, Urgency};

use crate::sim::*;

const HERE: &[u8] = &[6, 1, 2, 3, 4, 5, 6];
const THERE: &[u8] = &[6, 9, 9, 9, 8, 8, 8];

fn chief(leg: LegId) -> Radio {
    Radio { alias: Some("sip:f@x.org"), shares_location: true, ..radio(leg) }
}

fn request_at(call: &mut Call, leg: LegId, location: &'static [u8]) {
    let functional_alias = Some("sip:claimed@x.org".into());
    let location = Some(location.into());
    call.send(leg, Body::Request { priority: None, functional_alias, location });
}

#[track_caller]
fn last_taken(call: &mut Call, leg: LegId) -> FloorTaken {
    match call.take_bodies(leg).pop() {
        Some(Body::Taken(taken)) => taken,
        other => panic!("{other:?}"),
    }
}

#[test]
fn floor_taken_shows_the_active_alias_and_the_location_of_the_request() {
    let mut call = Call::of([chief(ALICE), radio(BOB)]);
    request_at(&mut call, ALICE, HERE);
    call.expect_bytes(
        BOB,
        ["82cc0013 11223344 4d435054 04117369 703a3140 6578616d 706c652e 6f726700
          05020001 08020003 0d028400 0e060000 00010000
          110b7369 703a6640 782e6f72 67000000 13070601 02030405 06000000"],
    );
    call.join(radio(CAROL));
    assert_eq!(last_taken(&mut call, CAROL).location.as_deref(), Some(HERE));
}

#[test]
fn a_claimed_alias_and_a_location_that_may_not_be_shared_are_left_out() {
    let mut call = Call::of([ALICE, BOB].map(radio));
    request_at(&mut call, ALICE, HERE);
    let taken = last_taken(&mut call, BOB);
    assert_eq!((taken.functional_alias, taken.location), (None, None));
}

#[test]
fn a_change_of_alias_shows_in_the_next_floor_taken() {
    let mut call = Call::of([chief(ALICE), radio(BOB)]).with_alice_granted();
    for alias in [Some("sip:new@x.org"), None] {
        call.server.set_alias(ALICE, alias.map(Into::into));
        call.server.set_alias(DAVE, Some("sip:absent@x.org".into()));
        call.expect_nothing();
        call.release(BOB);
        assert_eq!(last_taken(&mut call, BOB).functional_alias.as_deref(), alias);
    }
}

#[test]
fn a_queued_request_keeps_its_latest_location() {
    let mut call = Call::of([radio(ALICE), chief(BOB).queueing()]).with_alice_granted();
    request_at(&mut call, BOB, HERE);
    request_at(&mut call, BOB, THERE);
    call.release(ALICE);
    assert_eq!(last_taken(&mut call, ALICE).location.as_deref(), Some(THERE));
}

#[test]
fn a_location_does_not_outlive_its_request() {
    let mut call = Call::of([chief(ALICE), radio(BOB)]);
    request_at(&mut call, ALICE, HERE);
    call.release(ALICE);
    call.upgrade(ALICE, Urgency::Emergency);
    assert_eq!(last_taken(&mut call, BOB).location, None);

    call.release(ALICE);
    request_at(&mut call, ALICE, HERE);
    call.release(ALICE);
    call.request(ALICE);
    assert_eq!(last_taken(&mut call, BOB).location, None);
}

fn multi_talker() -> Call {
    let config = Config { mode: Mode::MultiTalker(2), ..config() };
    Call::configured(config, [radio(ALICE), chief(BOB), radio(CAROL)]).with_alice_granted()
}

#[test]
fn the_lists_of_several_talkers_line_up() {
    let mut call = multi_talker();
    request_at(&mut call, BOB, HERE);
    call.expect_bytes(
        CAROL,
        ["82cc0028 11223344 4d435054 04117369 703a3240 6578616d 706c652e 6f726700
          05020001 08020005 0d028480 0e060000 00020000
          110b7369 703a6640 782e6f72 67000000 13070601 02030405 06000000
          0f2502 11 7369703a31406578616d706c652e6f7267 11 7369703a32406578616d706c652e6f7267 00
          100b 020000 00000001 00000002 000000
          120e02 00 0b 7369703a6640782e6f7267
          140902 00 06010203040506 00"],
    );
}

#[test]
fn a_location_of_the_wrong_size_stays_out_of_the_list() {
    let mut call = multi_talker();
    request_at(&mut call, BOB, &[6, 1, 2]);
    assert_eq!(last_taken(&mut call, CAROL).multi_talker.unwrap().locations, None);
}
