//! Request, grant, release and the timers around them (TS 24.380 §6.3.4, §6.3.5).

use std::time::Duration;

use mcptt_media::floor::{self, Body, Config, DenyCause, Indicator, Kind, Message, Source};

use crate::sim::*;

fn three() -> Call {
    Call::of([ALICE, BOB, CAROL].map(radio))
}

#[test]
fn a_free_floor_goes_to_whoever_asks() {
    let mut call = three();
    call.request(ALICE);
    call.expect(ALICE, [Granted]);
    call.expect(BOB, [Taken(ALICE)]);
    call.expect(CAROL, [Taken(ALICE)]);
}

#[test]
fn granted_and_taken_say_who_talks_and_for_how_long() {
    let mut call = Call::of([radio(ALICE).priority(5), radio(BOB)]);
    call.request(ALICE);

    let granted = call.take(ALICE)[0].floor();
    assert_eq!(granted.ssrc, SERVER_SSRC);
    assert_eq!(granted.message.indicator, Some(Indicator(0x8400)));
    let expected = Body::Granted { seconds: Some(30), ssrc: Some(1), priority: Some(5) };
    assert_eq!(granted.message.body, expected);
    let expected = floor::Taken {
        party: Some("sip:1@example.org".into()),
        may_request: Some(true),
        sequence: Some(3),
        ssrc: Some(1),
        ..floor::Taken::default()
    };
    assert_eq!(call.take_bodies(BOB), [Body::Taken(expected)]);

    call.release(ALICE);
    assert_eq!(call.take_bodies(BOB), [Body::Idle { sequence: Some(4) }]);
}

#[test]
fn a_lone_participant_is_denied() {
    let mut call = Call::of([radio(ALICE)]);
    call.request(ALICE);
    call.expect(ALICE, [Deny(DenyCause::OnlyOneParticipant)]);
}

#[test]
fn a_receive_only_member_is_denied_whether_the_floor_is_free_or_taken() {
    let mut call = Call::of([radio(ALICE), radio(BOB).receive_only().queueing().priority(9)]);
    call.request(BOB);
    call.request(ALICE);
    call.request(BOB);
    call.expect(BOB, [Deny(DenyCause::ReceiveOnly), Taken(ALICE), Deny(DenyCause::ReceiveOnly)]);
}

#[test]
fn a_taken_floor_is_denied_to_those_who_cannot_queue() {
    let mut call = three().with_alice_granted();
    call.request(BOB);
    call.expect(BOB, [Deny(DenyCause::AnotherHasPermission)]);
    call.expect_nothing();
}

#[test]
fn a_release_frees_the_floor_and_stops_the_talkers_timers() {
    let mut call = Call::configured(Config { t4: None, ..config() }, [ALICE, BOB].map(radio));
    call.request(ALICE);
    call.say(ALICE);
    call.release(ALICE);
    call.advance(1000);
    call.expect(ALICE, [Granted, Idle]);
    call.expect(BOB, [Taken(ALICE), Speech(ALICE, 0), Idle]);
    assert_eq!(call.deadline(), None);
}

#[test]
fn a_release_that_asks_for_an_ack_gets_one_in_every_state() {
    let mut call = three().with_alice_granted();
    let release = Message::from(Body::Release).with_ack_required();
    call.send(BOB, release.clone());
    call.expect(BOB, [Ack, Taken(ALICE)]);
    call.send(ALICE, release.clone());
    call.expect(ALICE, [Ack, Idle]);
    call.send(ALICE, release);
    let ack = Message::ack(Source::ControllingFunction, Kind::Release);
    assert_eq!(call.take(ALICE)[0].floor().message, ack);
}

#[test]
fn a_release_on_an_idle_floor_is_answered_with_idle() {
    let mut call = three();
    call.release(BOB);
    call.expect(BOB, [Idle]);
    call.expect_nothing();
}

#[test]
fn a_talker_who_asks_again_is_told_the_time_left() {
    let mut call = three().with_alice_granted();
    call.talk(ALICE, 10_000);
    call.forget();
    call.request(ALICE);
    let expected = Body::Granted { seconds: Some(20), ssrc: Some(1), priority: Some(0) };
    assert_eq!(call.take_bodies(ALICE), [expected]);
    call.expect_nothing();
}

#[test]
fn a_talker_who_never_speaks_loses_the_floor_after_t1() {
    let mut call = three().with_alice_granted();
    call.advance(5000);
    assert_eq!(call.timeline(ALICE), [(4000, Idle)]);
    assert_eq!(call.timeline(BOB), [(4000, Idle)]);
}

#[test]
fn t1_runs_from_the_last_packet_exactly() {
    let mut call = three().with_alice_granted();
    call.talk(ALICE, 6140);
    call.advance(10_000);
    assert_eq!(call.floor_timeline(BOB), [(6120 + 4000, Idle)]);
}

#[test]
fn a_short_t1_does_not_cut_off_a_steady_talker() {
    let config = Config { t1: Duration::from_millis(200), ..config() };
    let mut call = Call::configured(config, [ALICE, BOB].map(radio)).with_alice_granted();
    call.talk(ALICE, 2000);
    call.advance(1000);
    assert_eq!(call.floor_timeline(BOB), [(1980 + 200, Idle)]);
}

#[test]
fn a_talker_who_leaves_frees_the_floor() {
    let mut call = three().with_alice_granted();
    call.leave(ALICE);
    call.expect(BOB, [Idle]);
    call.expect(CAROL, [Idle]);
    call.expect_nothing();
}

#[test]
fn idle_is_repeated_under_t7_until_c7() {
    let mut call =
        Call::configured(Config::default(), [ALICE, BOB].map(radio)).with_alice_granted();
    call.release(ALICE);
    call.advance(20_000);
    assert_eq!(call.timeline(BOB), (0..10).map(|n| (n * 1000, Idle)).collect::<Vec<_>>());
}

#[test]
fn a_grant_stops_t7_and_t4() {
    let config = Config { t4: Some(Duration::from_secs(2)), ..Config::default() };
    let mut call = Call::configured(config, [ALICE, BOB].map(radio)).with_alice_granted();
    call.advance(3999);
    call.expect_nothing();
    call.advance(2001);
    assert_eq!(call.inactive_at, [6000]);
}

#[test]
fn t4_reports_inactivity_and_restarts() {
    let mut call = three();
    call.advance(61_000);
    assert_eq!(call.inactive_at, [30_000, 60_000]);
}

#[test]
fn a_released_call_forwards_and_sends_nothing_more() {
    let mut call = three().with_alice_granted();
    call.serve(|server, _, out| server.release(out));
    call.talk(ALICE, 100);
    call.request(BOB);
    call.join(radio(DAVE));
    call.advance(60_000);
    call.expect_nothing();
    assert_eq!(call.deadline(), None);
}

#[test]
fn messages_without_a_procedure_are_discarded() {
    let mut call = three();
    call.send(BOB, Body::QueuePositionRequest);
    call.expect_nothing();

    let mut call = call.with_alice_granted();
    call.send(ALICE, Body::QueuePositionRequest);
    call.send(ALICE, Message::ack(Source::Participant, Kind::Granted));
    call.send(BOB, Body::Idle { sequence: None });
    call.send(BOB, Body::Granted { seconds: None, ssrc: None, priority: None });
    call.serve(|server, now, out| server.receive(now, DAVE, Body::Release.into(), out));
    call.expect_nothing();
    assert_eq!(call.talkers(), [ALICE]);
}

#[test]
fn a_leg_gets_the_floor_ssrc_that_it_asked_for() {
    let mut bob = radio(BOB);
    bob.parameters.floor_ssrc = Some(99);
    let mut call = Call::of([radio(ALICE), bob, radio(CAROL)]);
    call.request(ALICE);
    assert_eq!(call.take(BOB)[0].floor().ssrc, 99);
    assert_eq!(call.take(CAROL)[0].floor().ssrc, SERVER_SSRC);
}

#[test]
fn a_turn_takes_as_many_commands_in_a_large_call_as_in_a_small_one() {
    let commands = |size| {
        let mut call = Call::of((1..=size).map(mcptt_media::LegId).map(radio));
        let mut out = Vec::new();
        call.server.receive(at(0), ALICE, Message::request(None), &mut out);
        call.server.receive(at(0), ALICE, Body::Release.into(), &mut out);
        out.len()
    };
    assert_eq!((commands(2), commands(1000)), (5, 5));
}
