//! The coding of floor control messages (TS 24.380 §8).

use bytes::Bytes;
use mcptt_media::floor::*;

const SSRC: u32 = 0x1122_3344;

fn bytes(text: &str) -> Vec<u8> {
    hex::decode(text.replace(' ', "")).unwrap()
}

fn decode(text: &str) -> Vec<Result<Message, DecodeError>> {
    Message::decode(&bytes(text)).map(|packet| packet.map(|packet| packet.message)).collect()
}

#[track_caller]
fn assert_coding(message: impl Into<Message>, text: &str) {
    let message = message.into();
    assert_eq!(hex::encode(message.encode(SSRC)), text.replace(' ', ""));
    let decoded: Vec<_> = Message::decode(&bytes(text)).collect();
    assert_eq!(decoded, [Ok(Packet { ssrc: SSRC, message })]);
}

#[test]
fn the_common_messages_match_their_literal_bytes() {
    assert_coding(
        Message::request(Some(5)).with_indicator(Indicator::NORMAL),
        "80cc0004 11223344 4d435054 00020500 0d028000",
    );
    let granted = Body::Granted { seconds: Some(30), ssrc: Some(0xaabb_ccdd), priority: Some(5) };
    assert_coding(
        Message::from(granted)
            .with_ack_required()
            .with_indicator(Indicator::NORMAL | Indicator::QUEUEING),
        "91cc0007 11223344 4d435054 0102001e 0e06aabb ccdd0000 00020500 0d028400",
    );
    assert_coding(
        Body::Taken(Taken {
            party: Some("sip:a@x.org".into()),
            may_request: Some(true),
            sequence: Some(7),
            ..Taken::default()
        }),
        "82cc0008 11223344 4d435054 040b7369 703a6140 782e6f72 67000000 05020001 08020007",
    );
    assert_coding(
        Body::Deny { cause: DenyCause::AnotherHasPermission, phrase: None },
        "83cc0003 11223344 4d435054 02020001",
    );
    assert_coding(
        Message::ack(Source::ControllingFunction, Kind::Release),
        "8acc0004 11223344 4d435054 0a020002 0c020400",
    );
    assert_coding(Message::from(Body::Release).with_ack_required(), "94cc0002 11223344 4d435054");
    assert_coding(Body::Idle { sequence: Some(0x0102) }, "85cc0003 11223344 4d435054 08020102");
    assert_coding(
        Body::Revoke { cause: RevokeCause::PreEmpted, phrase: Some("go".into()) },
        "86cc0004 11223344 4d435054 02040004 676f0000",
    );
    assert_coding(Body::QueuePositionRequest, "88cc0002 11223344 4d435054");
    assert_coding(
        Body::QueuePositionInfo { position: Position::NotQueued, priority: 3 },
        "89cc0003 11223344 4d435054 0302fe03",
    );
}

#[test]
fn track_info_pads_the_participant_type() {
    let track_info =
        TrackInfo { queueing: true, participant_type: "first".into(), references: vec![9] };
    assert_coding(
        Message { track_info: Some(Box::new(track_info)), ..Body::Release.into() },
        "84cc0006 11223344 4d435054 0b0e0105 66697273 74000000 00000009",
    );
}

#[test]
fn the_rarer_messages_and_fields_survive_a_round_trip() {
    let user = || Some("sip:a@x.org".into());
    let location = || Some(Bytes::from_static(&[6, 1, 2, 3, 4, 5, 6]));
    let users = || vec!["sip:a@x.org".into(), "sip:bb@x.org".into()];
    let lists = MultiTalker {
        users: users(),
        ssrcs: vec![1, 2],
        functional_aliases: users(),
        locations: Some(Bytes::from_static(&[2, 0, 0])),
    };
    let bodies = [
        Body::Request { priority: None, functional_alias: user(), location: location() },
        Body::Taken(Taken {
            may_request: Some(false),
            ssrc: Some(5),
            functional_alias: user(),
            location: location(),
            multi_talker: Some(Box::new(lists)),
            ..Taken::default()
        }),
        Body::Deny { cause: DenyCause::Other(255), phrase: user() },
        Body::RevokeRequest { user: user() },
        Body::Ack { source: None, kind: Some(Kind::Taken), location: location() },
        Body::UnicastMediaFlowControl { indicator: Some(0x80) },
        Body::QueuedFloorRequests { purpose: Some(1), users: users(), response: Some(2) },
        Body::ReleaseMultiTalker { user: user(), ssrc: Some(5) },
    ];
    for message in bodies.map(Message::from) {
        assert_eq!(decode(&hex::encode(message.encode(SSRC))), [Ok(message)]);
    }
}

#[test]
fn the_old_field_ids_are_accepted() {
    assert_eq!(
        decode("80cc0004 11223344 4d435054 66020500 74028000"),
        [Ok(Message::request(Some(5)).with_indicator(Indicator::NORMAL))]
    );
    assert_eq!(
        decode("82cc0005 11223344 4d435054 6a026162 6c020001 6f020007"),
        decode("82cc0005 11223344 4d435054 04026162 05020001 08020007")
    );
}

#[test]
fn unknown_and_malformed_fields_are_skipped() {
    let fields = [
        "63010900 00020500",          // an unknown id
        "c80003aa bbcc0000 00020500", // an unknown id with a two-octet length
        "00010900 00020500",          // a priority of the wrong length
        "1102fffe 00020500",          // an alias that is not UTF-8
        "00020500 0dff8000",          // a length that overruns the packet
        "00020500 00000000",          // trailing zeros
    ];
    for fields in fields {
        let words = 2 + bytes(fields).len() / 4;
        let decoded = decode(&format!("80cc{words:04x} 11223344 4d435054 {fields}"));
        assert_eq!(decoded, [Ok(Message::request(Some(5)))], "{fields}");
    }
}

#[test]
fn a_datagram_may_hold_several_packets_and_a_bad_one_hides_no_other() {
    let packets = [
        "84cc0002 11223344 4d435054",
        "8ccc0002 11223344 4d435054",
        "90cc0002 11223344 4d435054",
        "80c90001 11223344",
        "80cc0002 11223344 4d435043",
        "88cc0002 11223344 4d435054",
        "80cc0004 11223344 4d435054",
    ];
    let expected = [
        Ok(Body::Release.into()),
        Err(DecodeError::UnknownSubtype(12)),
        Err(DecodeError::UnknownSubtype(16)),
        Err(DecodeError::NotFloorControl),
        Err(DecodeError::NotFloorControl),
        Ok(Body::QueuePositionRequest.into()),
        Err(DecodeError::Truncated),
    ];
    assert_eq!(decode(&packets.concat()), expected);
}

#[test]
fn padding_is_removed_unless_its_count_is_impossible() {
    assert_eq!(decode("a4cc0003 11223344 4d435054 00000004"), [Ok(Body::Release.into())]);
    assert_eq!(decode("a4cc0003 11223344 4d435054 000000ff"), [Err(DecodeError::Truncated)]);
}

#[test]
fn what_the_wire_cannot_carry_is_left_out() {
    let long = || Some("x".repeat(256).into());
    let taken = Message::from(Body::Taken(Taken { party: long(), ..Taken::default() }));
    assert_eq!(taken.encode(SSRC), bytes("82cc0002 11223344 4d435054"));
    let deny = Message::from(Body::Deny { cause: DenyCause::QueueFull, phrase: long() });
    assert_eq!(deny.encode(SSRC), bytes("83cc0003 11223344 4d435054 02020007"));
    let request = Message::request(None).with_ack_required();
    assert_eq!(request.encode(SSRC), bytes("80cc0002 11223344 4d435054"));
}
