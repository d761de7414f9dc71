//! SRTP and SRTCP pass byte for byte, since the server has no keys (RFC 3711 §3.1, §3.4).

use std::time::Duration;

use mcptt_media::LegId;
use mcptt_media::relay::{Channel, Command, DropReason};
use mcptt_media::sdp::{Description, Packing};

use crate::offer_answer::OFFER;
use crate::sim::*;

/// The padding bit is set and the tag ends in 255, which as a padding count would be impossible.
const SRTP: &str = "a0610001 00000140 00000001 deadbeef 0badcafe 010203ff";
/// A receiver report with no blocks, the E bit and index, and a tag.
const SRTCP: &str = "80c90001 00000002 80000001 01020304 05060708 090a";

fn protect(call: &mut Call, radio: &Radio) {
    let srtp = Description::parse(OFFER.replace("RTP/AVP", "RTP/SAVP").as_bytes()).unwrap();
    call.apply(radio.set_leg(radio.description().protected_like(&srtp)));
}

/// Alice has the floor. Clear speech would be renumbered and repacked for Bob.
fn protected_call() -> Call {
    let radios = [radio(ALICE), radio(BOB).codec(104, Packing::BandwidthEfficient)];
    let mut call = Call::of(radios.clone());
    radios.iter().for_each(|radio| protect(&mut call, radio));
    call.with_alice_granted()
}

fn send(call: &mut Call, leg: LegId, text: &str) {
    let packet = hex::decode(text.replace(' ', "")).unwrap();
    call.send_bytes(leg, Channel::Audio, &packet);
}

#[test]
fn srtp_keeps_its_marker_payload_type_and_packing_and_needs_the_floor() {
    let mut call = protected_call();
    send(&mut call, ALICE, SRTP);
    call.expect_bytes(BOB, [SRTP]);
    send(&mut call, BOB, SRTP);
    call.expect(ALICE, []);
    assert_eq!(call.wire.drops, [DropReason::NotPermitted]);
}

#[test]
fn srtp_holds_off_t1() {
    let mut call = protected_call();
    for _ in 0..6 {
        send(&mut call, ALICE, SRTP);
        call.advance(1000);
    }
    assert_eq!(call.talkers(), [ALICE]);
    call.advance(4000);
    assert_eq!(call.talkers(), []);
}

#[test]
fn buffered_srtp_is_played_unaltered() {
    let mut call = protected_call();
    call.apply(Command::StartRecording(Duration::from_secs(10)));
    send(&mut call, ALICE, SRTP);
    call.join(radio(CAROL).codec(99, Packing::BandwidthEfficient).catching_up());
    call.advance(100);
    let heard: Vec<_> =
        call.take_speech(CAROL).iter().map(|sent| hex::encode(&sent.bytes)).collect();
    assert_eq!(heard, [SRTP.replace(' ', "")]);
}

#[test]
fn a_listeners_srtcp_passes_within_an_allowance() {
    let mut call = protected_call();
    (0..11).for_each(|_| send(&mut call, BOB, SRTCP));
    call.expect_bytes(ALICE, [SRTCP; 10]);
    call.expect(BOB, []);
    assert_eq!(call.wire.drops, [DropReason::TooFrequent]);
    call.advance(1000);
    send(&mut call, BOB, SRTCP);
    call.expect_bytes(ALICE, [SRTCP]);
}

#[test]
fn what_is_not_srtp_speech_is_dropped() {
    for (text, reason) in [
        ("80610001 00000140 00000001", DropReason::NotSpeech),
        ("80000001 00000140 00000001 deadbeef", DropReason::NotSpeech),
        ("80c90001 00000002", DropReason::NotSpeech),
        ("80610001 00000140", DropReason::Malformed),
        ("40610001 00000140 00000001 deadbeef", DropReason::Malformed),
    ] {
        let mut call = protected_call();
        send(&mut call, ALICE, text);
        call.expect_nothing();
        assert_eq!(call.wire.drops, [reason], "{text}");
    }
}

#[test]
fn a_leg_that_negotiated_no_protection_cannot_pass_either_off() {
    let mut call = Call::of([ALICE, BOB].map(radio)).with_alice_granted();
    send(&mut call, ALICE, SRTP);
    send(&mut call, ALICE, SRTCP);
    call.expect_nothing();
    assert_eq!(call.wire.drops, [DropReason::Malformed, DropReason::NotSpeech]);
}
