//! Call set-up, late entry and the implicit floor request (TS 24.380 §6.3.4.2.2, §6.3.5.2.2).

use mcptt_media::floor::{DenyCause, Implicit, RevokeCause};
use mcptt_media::sdp::FloorParameters;

use crate::sim::*;

fn inviting() -> Call {
    let mut call = Call::empty(config());
    call.server.set_expecting_others(true);
    call
}

#[test]
fn a_call_without_an_implicit_request_starts_idle() {
    let mut call = inviting();
    assert_eq!(call.join(radio(ALICE)), Implicit::NotAccepted);
    call.expect(ALICE, [Idle]);
}

#[test]
fn an_implicit_grant_is_repeated_in_case_it_overtook_the_200() {
    let mut call = inviting();
    assert_eq!(call.join(radio(ALICE).implicit_request()), Implicit::Accepted);
    call.advance(3999);
    assert_eq!(call.timeline(ALICE), [(0, Granted), (1000, Granted), (2000, Granted)]);
}

#[test]
fn a_grant_in_the_sdp_is_confirmed_by_one_floor_granted() {
    let mut call = inviting();
    let mut alice = radio(ALICE).implicit_request().queueing().priority(3).mc_priority(5);
    alice.parameters.granted = true;
    assert_eq!(call.join(alice), Implicit::Granted);
    let expected = FloorParameters {
        queueing: true,
        priority: Some(3),
        implicit_request: true,
        granted: true,
        ssrc: Some(1),
        ..FloorParameters::default()
    };
    assert_eq!(call.server.answer(ALICE, Implicit::Granted), expected);
    call.advance(3999);
    call.expect(ALICE, [Granted]);
}

#[test]
fn mc_granted_alone_is_no_request() {
    let mut alice = radio(ALICE);
    alice.parameters.granted = true;
    let mut call = inviting();
    assert_eq!(call.join(alice), Implicit::NotAccepted);
    call.expect(ALICE, [Idle]);
}

#[test]
fn the_caller_may_talk_alone_only_while_others_are_expected() {
    let mut call = inviting();
    call.join(radio(ALICE));
    call.request(ALICE);
    call.release(ALICE);
    call.server.set_expecting_others(false);
    call.request(ALICE);
    call.expect(ALICE, [Idle, Granted, Idle, Deny(DenyCause::OnlyOneParticipant)]);
}

#[test]
fn a_late_joiner_is_told_the_state_of_the_floor() {
    let mut call = Call::of([ALICE, BOB].map(radio));
    call.join(radio(CAROL));
    call.expect(CAROL, [Idle]);
    call.expect_nothing();

    let mut call = call.with_alice_granted();
    call.join(radio(DAVE));
    call.expect(DAVE, [Taken(ALICE)]);
    call.expect_nothing();
}

#[test]
fn a_refused_implicit_request_is_not_accepted() {
    let mut call = inviting();
    assert_eq!(call.join(radio(BOB).implicit_request().receive_only()), Implicit::NotAccepted);
    call.expect(BOB, [Idle]);

    call.join(radio(ALICE).implicit_request());
    assert_eq!(call.join(radio(CAROL).implicit_request()), Implicit::NotAccepted);
    call.expect(CAROL, [Taken(ALICE)]);
}

#[test]
fn an_implicit_request_can_queue_or_pre_empt() {
    let mut call = Call::of([ALICE, BOB].map(radio)).with_alice_granted();
    assert_eq!(call.join(radio(CAROL).implicit_request().queueing()), Implicit::Accepted);
    call.expect(CAROL, [Taken(ALICE), Queued(1)]);

    assert_eq!(call.join(radio(DAVE).implicit_request().priority(1)), Implicit::Accepted);
    call.expect(ALICE, [Revoke(RevokeCause::PreEmpted)]);
    call.release(ALICE);
    call.expect(DAVE, [Taken(ALICE), Granted]);
}

#[test]
fn a_re_offer_changes_what_later_requests_may_do() {
    let mut call = Call::of([ALICE, BOB].map(radio)).with_alice_granted();
    call.request(BOB);
    call.re_offer(BOB, |bob| bob.parameters.queueing = true);
    call.request(BOB);
    call.expect(BOB, [Deny(DenyCause::AnotherHasPermission), Queued(1)]);
}
