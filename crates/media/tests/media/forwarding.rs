//! Who hears what, and what the session is told.

use std::time::Duration;

use mcptt_media::floor::{Body, Message};
use mcptt_media::relay::{Channel, Command, DropReason, Report};
use mcptt_media::sdp::{Direction, Packing};

use crate::sim::*;

fn granted() -> Call {
    Call::of([ALICE, BOB, CAROL].map(radio)).with_alice_granted()
}

fn heard(call: &Call) -> Vec<Report> {
    let reports = call.wire.reports.iter().filter(|report| matches!(report, Report::Heard(..)));
    reports.cloned().collect()
}

#[test]
fn speech_goes_from_the_floor_holder_to_the_others_only() {
    let mut call = granted();
    call.say(ALICE);
    call.expect(ALICE, []);
    call.expect(BOB, [Speech(ALICE, 0)]);
    call.say(BOB);
    call.expect(CAROL, [Speech(ALICE, 0)]);
    assert_eq!(call.wire.drops, [DropReason::NotPermitted]);
}

#[test]
fn packets_from_an_unknown_source_are_dropped() {
    let mut call = granted();
    let stranger = pair([192, 0, 2, 1], 9000);
    let speech = call.radio(ALICE).speech();
    call.send_from(stranger.audio, ALICE, Channel::Audio, &speech);
    call.send_from(stranger.floor, ALICE, Channel::Floor, &Message::from(Body::Release).encode(7));
    call.expect_nothing();
    assert_eq!(call.wire.drops, [DropReason::UnknownSource; 2]);
}

#[test]
fn a_removed_leg_neither_hears_nor_is_heard() {
    let mut call = granted();
    call.leave(BOB);
    call.say(ALICE);
    call.request(BOB);
    call.expect(BOB, []);
    assert_eq!(call.wire.drops, [DropReason::UnknownSource]);
}

#[test]
fn each_burst_keeps_its_talkers_ssrc_and_starts_with_a_marker() {
    let mut call = Call::of([ALICE, BOB, CAROL].map(radio));
    for talker in [ALICE, BOB, BOB] {
        call.request(talker);
        call.talk(talker, 40);
        call.release(talker);
    }
    let header = |sent: &Sent| (sent.rtp().ssrc(), sent.rtp().timestamp(), sent.rtp().marker_bit());
    let headers: Vec<_> = call.take_speech(CAROL).iter().map(header).collect();
    let expected = [
        (1, 0, true),
        (1, 320, false),
        (2, 0, true),
        (2, 320, false),
        (2, 640, true),
        (2, 960, false),
    ];
    assert_eq!(headers, expected);
}

#[test]
fn a_late_joiners_first_packet_is_marked_for_it_alone() {
    let mut call = Call::of([ALICE, CAROL].map(radio)).with_alice_granted();
    call.say(ALICE);
    call.join(radio(BOB));
    call.say(ALICE);
    assert!(call.take_speech(BOB)[0].rtp().marker_bit());
    assert!(!call.take_speech(CAROL)[1].rtp().marker_bit());
}

#[test]
fn each_leg_gets_its_own_payload_type_and_packing() {
    let bob = radio(BOB).codec(104, Packing::BandwidthEfficient);
    let carol = radio(CAROL).codec(118, Packing::OctetAligned);
    let mut call = Call::of([radio(ALICE), bob, carol]).with_alice_granted();
    call.say(ALICE);
    let packet = |call: &mut Call, leg| hex::encode(&call.take_speech(leg)[0].bytes);
    assert_eq!(packet(&mut call, BOB), "80e800000000000000000001f4c4488cd11540");
    assert_eq!(packet(&mut call, CAROL), "80f600000000000000000001f04c1122334455");

    call.release(ALICE);
    call.request(BOB);
    call.say(BOB);
    assert_eq!(packet(&mut call, ALICE), "80e100000000000000000002f04c1122334455");
}

#[test]
fn repacking_keeps_header_extensions_and_drops_padding() {
    let bob = radio(BOB).codec(97, Packing::BandwidthEfficient);
    let mut call = Call::of([radio(ALICE), bob]).with_alice_granted();
    let packet =
        hex::decode("b06100010000014000000001bede000110aa0000f04c1122334455000003").unwrap();
    call.send_bytes(ALICE, Channel::Audio, &packet);
    let expected = "90e100010000014000000001bede000110aa0000f4c4488cd11540";
    assert_eq!(hex::encode(&call.take_speech(BOB)[0].bytes), expected);
}

#[test]
fn speech_that_cannot_be_repacked_still_reaches_legs_of_its_own_packing() {
    let bob = radio(BOB).codec(97, Packing::BandwidthEfficient);
    let mut call = Call::of([radio(ALICE), bob, radio(CAROL)]).with_alice_granted();
    let packet = call.radio(ALICE).rtp(b"not AMR-WB");
    call.send_bytes(ALICE, Channel::Audio, &packet);
    call.expect(BOB, []);
    call.expect(CAROL, [Speech(ALICE, 0)]);
    assert_eq!(call.wire.drops, [DropReason::Malformed]);
}

#[test]
fn an_invitee_may_send_with_the_payload_type_that_it_was_offered() {
    let mut call = Call::of([radio(ALICE), radio(BOB).codec(104, Packing::OctetAligned)]);
    call.request(BOB);
    call.radio(BOB).payload_type = 97;
    call.say(BOB);
    call.expect(ALICE, [Taken(BOB), Speech(BOB, 0)]);
}

#[test]
fn keep_alives_and_rtcp_are_not_speech() {
    let mut call = granted();
    let datagrams = [
        "",
        "0d0a",
        "806100000000000000000001",
        "806100000000000000000001f07c",
        "806500000000000000000001010a00a0",
        "001100002112a442000000000000000000000001",
        "80c9000100000001",
    ];
    for datagram in datagrams {
        call.send_bytes(ALICE, Channel::Audio, &hex::decode(datagram).unwrap());
    }
    call.expect_nothing();
    assert_eq!(heard(&call), []);
    assert_eq!(call.wire.drops, [DropReason::NotSpeech; 7]);
}

#[test]
fn garbage_and_oversized_packets_are_dropped() {
    let mut call = granted();
    let oversized = call.radio(ALICE).rtp(&[0; 4000]);
    call.send_bytes(ALICE, Channel::Audio, &oversized);
    call.send_bytes(ALICE, Channel::Audio, b"0123456789abcdef");
    call.send_bytes(ALICE, Channel::Floor, b"0123456789abcdef");
    call.expect_nothing();
    assert_eq!(call.wire.drops, [DropReason::Malformed; 3]);
}

#[test]
fn a_leg_on_hold_gets_floor_messages_but_no_speech() {
    let mut call = granted();
    let mut held = radio(BOB).description();
    held.audio.direction = Direction::SendOnly;
    call.apply(radio(BOB).set_leg(held));
    call.say(ALICE);
    call.release(ALICE);
    call.expect(BOB, [Idle]);
}

#[test]
fn without_floor_control_both_sides_talk_at_once() {
    let mut call = Call::of([ALICE, BOB].map(radio));
    let report_every = Duration::from_secs(1);
    call.apply(Command::Permit { talkers: [ALICE, BOB].into(), report_every });
    call.say(ALICE);
    call.say(BOB);
    call.expect(ALICE, [Speech(BOB, 0)]);
    call.expect(BOB, [Speech(ALICE, 0)]);
}

#[test]
fn speech_is_reported_at_once_then_twice_a_second_then_for_its_last_packet() {
    let mut call = granted();
    call.talk(ALICE, 1200);
    call.advance(1000);
    call.say(ALICE);
    assert_eq!(heard(&call), [0, 480, 980, 1180, 2200].map(|ms| Report::Heard(ALICE, at(ms))));
}

#[test]
fn a_flood_of_floor_messages_is_bounded_for_that_leg_alone() {
    let mut call = Call::of([ALICE, BOB].map(radio));
    let datagram = Message::from(Body::QueuePositionRequest).encode(7).repeat(40);
    for _ in 0..100 {
        call.send_bytes(BOB, Channel::Floor, &datagram);
    }
    assert_eq!(call.wire.reports.len(), 50);
    assert_eq!(call.wire.drops, [DropReason::TooFrequent; 99]);

    call.request(ALICE);
    call.expect(ALICE, [Granted]);
    call.advance(1000);
    call.send(BOB, Body::QueuePositionRequest);
    call.expect(BOB, [Taken(ALICE), NotQueued]);
}
