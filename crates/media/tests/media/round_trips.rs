//! Any SDP, floor message or speech payload that can be written is read back.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use bytes::Bytes;
use mcptt_media::PortPair;
use mcptt_media::amr::{Packing, repack};
use mcptt_media::floor::{
    Body, DenyCause, Indicator, Kind, Message, MultiTalker, Position, RevokeCause, Source, Taken,
    TrackInfo,
};
use mcptt_media::sdp::{Description, Direction, FloorParameters};
use proptest::collection::vec;
use proptest::option::of;
use proptest::prelude::*;
use proptest::sample::select;

const PACKINGS: [Packing; 2] = [Packing::BandwidthEfficient, Packing::OctetAligned];
/// Each frame type that is not reserved, with its bits (TS 26.201).
const FRAMES: [(u8, usize); 12] = [
    (0, 132),
    (1, 177),
    (2, 253),
    (3, 285),
    (4, 317),
    (5, 365),
    (6, 397),
    (7, 461),
    (8, 477),
    (9, 40),
    (14, 0),
    (15, 0),
];

fn text() -> impl Strategy<Value = Arc<str>> {
    "[!-~é]{1,30}".prop_map(Arc::from)
}

/// Of the type that holds a tracking area.
fn location() -> impl Strategy<Value = Option<Bytes>> {
    of(any::<[u8; 6]>().prop_map(|data| [&[2], &data[..]].concat().into()))
}

fn taken() -> impl Strategy<Value = Body> {
    let lists = vec((text(), any::<u32>()), 1..4).prop_map(|talkers| {
        let (users, ssrcs): (Vec<_>, _) = talkers.into_iter().unzip();
        MultiTalker { functional_aliases: users.clone(), users, ssrcs, locations: None }.into()
    });
    (
        of(text()),
        any::<(Option<bool>, Option<u16>, Option<u32>)>(),
        of(text()),
        location(),
        of(lists),
    )
        .prop_map(
            |(party, (may_request, sequence, ssrc), functional_alias, location, multi_talker)| {
                Body::Taken(Taken {
                    party,
                    may_request,
                    sequence,
                    ssrc,
                    functional_alias,
                    location,
                    multi_talker,
                })
            },
        )
}

fn body() -> impl Strategy<Value = Body> {
    let position = prop_oneof![
        (1..=253u8).prop_map(Position::At),
        Just(Position::NotQueued),
        Just(Position::Unknown)
    ];
    let acknowledged = of(select(&[Kind::Granted, Kind::Taken, Kind::Release]));
    prop_oneof![
        (any::<Option<u8>>(), of(text()), location()).prop_map(
            |(priority, functional_alias, location)| {
                Body::Request { priority, functional_alias, location }
            }
        ),
        any::<(Option<u16>, Option<u32>, Option<u8>)>()
            .prop_map(|(seconds, ssrc, priority)| Body::Granted { seconds, ssrc, priority }),
        taken(),
        of(text()).prop_map(|phrase| Body::Deny { cause: DenyCause::QueueFull, phrase }),
        Just(Body::Release),
        any::<Option<u16>>().prop_map(|sequence| Body::Idle { sequence }),
        of(text()).prop_map(|phrase| Body::Revoke { cause: RevokeCause::PreEmpted, phrase }),
        of(text()).prop_map(|user| Body::RevokeRequest { user }),
        Just(Body::QueuePositionRequest),
        (position, any::<u8>())
            .prop_map(|(position, priority)| Body::QueuePositionInfo { position, priority }),
        (of(Just(Source::Participant)), acknowledged, location())
            .prop_map(|(source, kind, location)| Body::Ack { source, kind, location }),
        any::<Option<u8>>().prop_map(|indicator| Body::UnicastMediaFlowControl { indicator }),
        (any::<(Option<u16>, Option<u16>)>(), vec(text(), 0..4)).prop_map(
            |((purpose, response), users)| Body::QueuedFloorRequests { purpose, users, response }
        ),
        (of(text()), any::<Option<u32>>())
            .prop_map(|(user, ssrc)| Body::ReleaseMultiTalker { user, ssrc }),
    ]
}

fn address() -> impl Strategy<Value = SocketAddr> {
    let ip = prop_oneof![
        any::<u8>().prop_map(|host| IpAddr::from([127, 0, 0, host])),
        Just("::1".parse().unwrap())
    ];
    (ip, 1..=u16::MAX).prop_map(Into::into)
}

/// RFC 4867 §4.3 and §4.4, bit by bit.
fn pack(request: u8, frames: &[((u8, usize), bool, Vec<bool>)], packing: Packing) -> Vec<u8> {
    let nibble = |value: u8| (0..4).rev().map(move |bit| value >> bit & 1 == 1);
    let entries = frames.iter().enumerate().map(|(at, ((kind, _), good, _))| {
        [at + 1 < frames.len()].into_iter().chain(nibble(*kind)).chain([*good]).collect()
    });
    let speech = frames.iter().map(|((_, length), _, bits)| bits[..*length].to_vec());
    let mut bits: Vec<bool> = Vec::new();
    for element in [nibble(request).collect()].into_iter().chain(entries).chain(speech) {
        bits.extend::<Vec<bool>>(element);
        if packing == Packing::OctetAligned {
            bits.resize(bits.len().next_multiple_of(8), false);
        }
    }
    bits.resize(bits.len().next_multiple_of(8), false);
    bits.chunks(8).map(|octet| octet.iter().fold(0, |sum, bit| sum << 1 | u8::from(*bit))).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_floor_message_reads_back(
        body in body(),
        (ssrc, indicator) in any::<(u32, Option<u16>)>(),
        track in of((any::<bool>(), text(), vec(any::<u32>(), 1..4))),
    ) {
        let track_info = track.map(|(queueing, participant_type, references)| {
            TrackInfo { queueing, participant_type, references }.into()
        });
        let message = Message { indicator: indicator.map(Indicator), track_info, ..body.into() };
        let read: Vec<_> = Message::decode(&message.encode(ssrc)).flatten().map(|read| (read.ssrc, read.message)).collect();
        prop_assert_eq!(read, [(ssrc, message)]);
    }

    #[test]
    fn any_offer_reads_back(
        (audio, floor, payload_type, packing) in (address(), address(), 96..128u8, select(&PACKINGS)),
        (queueing, implicit_request, granted, no_floor_ctrl) in any::<(bool, bool, bool, bool)>(),
        (ssrc, floor_ssrc) in any::<(Option<u32>, Option<u32>)>(),
        (priority, mode_set, ptime) in (of(1..100u8), of(1..512u16), any::<Option<u16>>()),
        direction in select(&[Direction::SendRecv, Direction::SendOnly, Direction::RecvOnly, Direction::Inactive]),
    ) {
        let parameters = FloorParameters { queueing, priority, implicit_request, granted, ssrc, floor_ssrc, no_floor_ctrl };
        let mut offer = Description::offer(PortPair { audio, floor }, payload_type, packing, parameters);
        (offer.audio.format.mode_set, offer.audio.ptime, offer.audio.direction) = (mode_set, ptime, direction);
        prop_assert_eq!(Description::parse(&offer.write(1, 1)), Ok(offer));
    }

    #[test]
    fn any_frames_are_repacked_to_the_bit(
        request in 0..16u8,
        frames in vec((select(&FRAMES), any::<bool>(), vec(any::<bool>(), 477)), 1..4),
        from in select(&PACKINGS),
    ) {
        let mut repacked = Vec::new();
        prop_assert_eq!(repack(&pack(request, &frames, from), from, &mut repacked), Ok(()));
        prop_assert_eq!(repacked, pack(request, &frames, from.other()));
    }
}
