//! Reaching legs whose SDP holds an address that is not theirs.

use std::net::{Ipv4Addr, SocketAddr};

use mcptt_media::floor::{Kind, Message, Source};
use mcptt_media::relay::{Channel, DropReason, Ports};

use crate::sim::*;

fn with_bob(bob: Radio) -> Call {
    Call::of([radio(ALICE), bob]).with_alice_granted()
}

fn open_floor_port(call: &mut Call) {
    call.send(BOB, Message::ack(Source::Participant, Kind::Taken));
}

/// Where Alice's next packet goes.
fn destinations(call: &mut Call) -> Vec<SocketAddr> {
    call.forget();
    call.say(ALICE);
    call.wire.sent.drain(..).map(|sent| sent.to).collect()
}

#[test]
fn packets_go_to_the_sdp_address_until_another_is_learned() {
    let bob = radio(BOB).behind_nat().on_own_ports();
    let mut call = with_bob(bob.clone());
    assert_eq!(destinations(&mut call), [bob.declared.audio]);
    call.send_bytes(BOB, Channel::Audio, &[]);
    call.say(ALICE);
    let sent = &call.take_speech(BOB)[0];
    assert_eq!(sent.ports, Ports::Own(BOB));
    assert!(sent.rtp().marker_bit());
}

#[test]
fn the_floor_address_is_learned_apart_from_audio_and_the_missed_message_resent() {
    let bob = radio(BOB).behind_nat().on_own_ports();
    let mut call = with_bob(bob.clone());
    open_floor_port(&mut call);
    open_floor_port(&mut call);
    call.expect(BOB, [Taken(ALICE)]);
    assert_eq!(destinations(&mut call), [bob.declared.audio]);
}

#[test]
fn nothing_is_resent_if_the_sdp_address_was_right() {
    let mut call = with_bob(radio(BOB).on_own_ports());
    open_floor_port(&mut call);
    call.expect_nothing();
}

#[test]
fn speech_without_permission_teaches_the_audio_address_only() {
    let bob = radio(BOB).behind_nat().on_own_ports();
    let mut call = with_bob(bob.clone());
    call.say(BOB);
    assert_eq!(call.wire.sent[0].to, bob.declared.floor);
    assert_eq!(destinations(&mut call), [bob.actual.audio]);
}

#[test]
fn invalid_packets_and_rtcp_teach_nothing() {
    let bob = radio(BOB).behind_nat().on_own_ports();
    let mut call = with_bob(bob.clone());
    let receiver_report = [0x80, 0xc9, 0, 1, 0, 0, 0, 1];
    for channel in [Channel::Audio, Channel::Floor] {
        call.send_bytes(BOB, channel, &receiver_report);
        call.send_bytes(BOB, channel, b"0123456789abcdef");
    }
    call.send_bytes(BOB, Channel::Floor, &[]);
    call.say(ALICE);
    call.release(ALICE);
    call.expect(BOB, []);
}

#[test]
fn an_address_is_learned_once_and_only_from_the_signalling_host() {
    let bob = radio(BOB).behind_nat().on_own_ports();
    let mut call = with_bob(bob.clone());
    call.send_from(pair([198, 51, 100, 7], 4000).audio, BOB, Channel::Audio, &[]);
    call.send_bytes(BOB, Channel::Audio, &[]);
    call.send_from(pair(bob.actual.audio.ip(), 9000).audio, BOB, Channel::Audio, &[]);
    assert_eq!(destinations(&mut call), [bob.actual.audio]);
    let unknown = DropReason::UnknownSource;
    assert_eq!(call.wire.drops, [unknown, DropReason::NotSpeech, unknown]);
}

#[test]
fn behind_a_proxy_a_leg_learns_from_any_host_but_only_on_its_own_ports() {
    let bob = Radio { signalling_source: None, ..radio(BOB).behind_nat() };
    let mut call = with_bob(bob.clone());
    call.send_bytes(BOB, Channel::Audio, &[]);
    assert_eq!(destinations(&mut call), [bob.declared.audio]);

    let mut call = with_bob(bob.clone().on_own_ports());
    call.send_bytes(BOB, Channel::Audio, &[]);
    assert_eq!(destinations(&mut call), [bob.actual.audio]);
}

#[test]
fn on_the_shared_ports_a_leg_learns_only_if_no_other_could_be_the_sender() {
    let [bob, carol] = [BOB, CAROL].map(|leg| radio(leg).behind_nat());
    let mut call = Call::of([radio(ALICE), bob.clone(), carol.clone()]).with_alice_granted();
    call.send_bytes(BOB, Channel::Audio, &[]);
    assert_eq!(destinations(&mut call), [bob.declared.audio, carol.declared.audio]);

    call.leave(CAROL);
    call.send_bytes(BOB, Channel::Audio, &[]);
    assert_eq!(destinations(&mut call), [bob.actual.audio]);
}

#[test]
fn a_re_offer_resets_learning_only_if_the_address_changes() {
    let bob = radio(BOB).behind_nat().on_own_ports();
    let mut call = with_bob(bob.clone());
    call.send_bytes(BOB, Channel::Audio, &[]);
    call.re_offer(BOB, |_| {});
    assert_eq!(destinations(&mut call), [bob.actual.audio]);

    let (declared, actual) = (pair([10, 0, 0, 9], 4000), pair(bob.actual.audio.ip(), 9000));
    call.re_offer(BOB, |bob| (bob.declared, bob.actual) = (declared, actual));
    assert_eq!(destinations(&mut call), [declared.audio]);
    call.send_bytes(BOB, Channel::Audio, &[]);
    assert_eq!(destinations(&mut call), [actual.audio]);
}

#[test]
fn naming_another_legs_address_does_not_capture_its_packets() {
    let alice = radio(ALICE);
    let doubtful = Radio { declared: alice.declared, ..radio(BOB).behind_nat() };
    let later = Radio { declared: alice.declared, ..radio(CAROL) };
    let mut call = Call::of([doubtful, alice, later]);
    call.re_offer(ALICE, |_| {});
    call.request(ALICE);
    assert_eq!(call.talkers(), [ALICE]);
}

#[test]
fn nothing_is_sent_to_the_unspecified_address() {
    let bob = Radio { declared: pair(Ipv4Addr::UNSPECIFIED, 4000), ..radio(BOB) };
    let mut call = with_bob(bob.clone());
    assert_eq!(destinations(&mut call), []);
    call.send_bytes(BOB, Channel::Audio, &[]);
    assert_eq!(destinations(&mut call), [bob.actual.audio]);
}

#[test]
fn an_ipv4_leg_is_recognised_on_a_dual_stack_socket() {
    let mapped = Ipv4Addr::new(192, 0, 2, 1).to_ipv6_mapped();
    let alice = radio(ALICE);
    let alice = Radio { actual: pair(mapped, alice.actual.audio.port()), ..alice };
    let mut call = Call::of([alice, radio(BOB)]);
    call.request(ALICE);
    call.say(ALICE);
    call.expect(BOB, [Taken(ALICE), Speech(ALICE, 0)]);
}
