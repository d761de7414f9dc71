use mcptt_base::{Rng, Time};
use rtp_types::RtpPacket;

use super::*;

const CODING: Coding = Coding { payload_type: 97, packing: Packing::BandwidthEfficient };
const ALICE: Voice = Voice(1);

fn at(milliseconds: u64) -> Time {
    Time::EPOCH + Duration::from_millis(milliseconds)
}

fn burst(mouth: &mut Mouth, coding: Coding, from: Time, until: Time) -> Vec<Vec<u8>> {
    mouth.open(from);
    let packets =
        std::iter::from_fn(|| mouth.next_due(until, coding).map(<[u8]>::to_vec)).collect();
    mouth.close();
    packets
}

fn speech(coding: Coding, frames: u64) -> Vec<Vec<u8>> {
    burst(
        &mut Mouth::new(ALICE, Speech::Pattern, &mut Rng::new([1, 2])),
        coding,
        at(0),
        at(20 * frames - 1),
    )
}

#[test]
fn sequence_numbers_count_packets_and_timestamps_follow_the_clock() {
    let mut mouth = Mouth::new(ALICE, Speech::Pattern, &mut Rng::new([1, 2]));
    let packets =
        [(0, 39), (1000, 1000)].map(|(a, b)| burst(&mut mouth, CODING, at(a), at(b))).concat();
    let packets: Vec<_> = packets.iter().map(|bytes| RtpPacket::parse(bytes).unwrap()).collect();
    let since_first = |packet: &RtpPacket| {
        let sequence = packet.sequence_number().wrapping_sub(packets[0].sequence_number());
        (packet.marker_bit(), sequence, packet.timestamp().wrapping_sub(packets[0].timestamp()))
    };
    let headers: Vec<_> = packets.iter().map(since_first).collect();
    assert_eq!(headers, [(true, 0, 0), (false, 1, 320), (true, 2, 16_000)]);
}

#[test]
fn a_listener_learns_the_talker_and_the_delay_in_either_packing() {
    for (packing, length) in [(Packing::BandwidthEfficient, 73), (Packing::OctetAligned, 74)] {
        let coding = Coding { packing, ..CODING };
        let packet = &speech(coding, 2)[1];
        assert_eq!(packet.len(), length);
        let heard = Ear::default().hear(at(27), coding, packet);
        assert_eq!(
            heard,
            Heard::Speech { voice: ALICE, number: 1, latency: Duration::from_millis(7) }
        );
    }
}

#[test]
fn any_changed_bit_of_the_payload_and_any_cut_is_noticed() {
    let packet = &speech(CODING, 1)[0];
    let hear = |packet: &[u8]| Ear::default().hear(at(0), CODING, packet);
    for bit in 12 * 8..packet.len() * 8 {
        let mut damaged = packet.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert_eq!(hear(&damaged), Heard::Corrupt, "bit {bit}");
    }
    for length in 0..packet.len() {
        assert_eq!(hear(&packet[..length]), Heard::Corrupt, "{length} bytes");
    }
    assert_eq!(hear(&speech(Coding { payload_type: 98, ..CODING }, 1)[0]), Heard::Corrupt);
}

#[test]
fn a_reordered_frame_counts_and_a_repeated_one_does_not() {
    let (packets, mut ear) = (speech(CODING, 300), Ear::default());
    let counted = [0, 2, 1, 1, 2, 0, 299, 2, 298]
        .map(|number| ear.hear(at(6000), CODING, &packets[number]) != Heard::Duplicate);
    assert_eq!(counted, [true, true, true, false, false, false, true, false, true]);
}

#[test]
fn a_recording_is_sent_without_its_silences_and_recorded_with_them() {
    let file = b"#!AMR-WB\n\x4c12345\x7c\x7c\x4c67890";
    for packing in [Packing::BandwidthEfficient, Packing::OctetAligned] {
        let (coding, speech) = (Coding { packing, ..CODING }, Recording::parse(file).unwrap());
        let mut mouth = Mouth::new(ALICE, Speech::Recorded(speech), &mut Rng::new([1, 2]));
        let packets = burst(&mut mouth, coding, at(0), at(1000));
        assert!(mouth.is_spent() && packets.len() == 2);
        if packing == Packing::OctetAligned {
            assert_eq!(&packets[1][12..], b"\xf0\x4c67890");
        }
        let mut recorder = Recorder::default();
        packets.iter().for_each(|p| recorder.add(Ear::default().frames(coding, p).unwrap()));
        assert_eq!(recorder.finish(), file);
    }
}
