//! Connect, Disconnect and Acknowledge on a pre-established session (TS 24.380 §8.3).

use mcptt_media::call_control::*;
use mcptt_media::floor;
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;

use crate::bad_input::damaged;

const SSRC: u32 = 0x1122_3344;
const ACCEPTED: &str = "82cc0003 11223344 4d435043 06020000";
const FULL_CONNECT: &str = "90cc0018 11223344 4d435043
    010c0373 69703a73 40782e6f 72670000  030b7369 703a6740 782e6f72 67000000
    00020102  02053134 39207800  04020001
    050b7369 703a6140 782e6f72 67000000  080b7369 703a6240 782e6f72 67000000
    c0000301 02030000";

fn bytes(text: &str) -> Vec<u8> {
    hex::decode(text.split_whitespace().collect::<String>()).unwrap()
}

fn decode(text: &str) -> Option<Message> {
    Message::decode(&bytes(text))
}

#[track_caller]
fn is_coded_as(message: Message, text: &str) {
    assert_eq!(hex::encode(message.encode(SSRC)), hex::encode(bytes(text)));
    assert_eq!(decode(text), Some(message));
}

fn session(kind: SessionKind, uri: &str) -> SessionIdentity {
    SessionIdentity { kind, uri: uri.into() }
}

fn bare(kind: SessionKind) -> Connect {
    Connect { session: session(kind, "s"), ..Connect::default() }
}

fn connect(connect: Connect) -> Message {
    Message::Connect(connect.into())
}

#[test]
fn a_connect_with_every_field() {
    let full = Connect {
        session: session(SessionKind::Prearranged, "sip:s@x.org"),
        group: Some("sip:g@x.org".into()),
        media_streams: Some((1, 2)),
        warning: Some("149 x".into()),
        confirmed: Some(true),
        inviting_user: Some("sip:a@x.org".into()),
        invited_user: Some("sip:b@x.org".into()),
        pck_message: Some(vec![1, 2, 3]),
    };
    is_coded_as(connect(full), FULL_CONNECT);
}

#[test]
fn each_session_type_and_an_unconfirmed_call_without_floor_control() {
    use SessionKind::{Chat, Prearranged, Private};
    for (kind, code) in [(SessionKind::None, 0), (Private, 1), (Prearranged, 3), (Chat, 4)] {
        is_coded_as(connect(bare(kind)), &format!("90cc0003 11223344 4d435043 01020{code}73"));
    }
    is_coded_as(
        connect(Connect { media_streams: Some((1, 0)), confirmed: Some(false), ..bare(Private) }),
        "90cc0005 11223344 4d435043 01020173 00020100 04020000",
    );
}

#[test]
fn a_key_message_has_a_two_octet_length() {
    let keyed = Connect { pck_message: Some(vec![0xab; 600]), ..bare(SessionKind::Private) };
    let text = format!("90cc009a 11223344 4d435043 01020173 c00258 {} 00", "ab".repeat(600));
    is_coded_as(connect(keyed), &text);
}

#[test]
fn a_disconnect_with_each_cause_and_with_none() {
    use ReasonCause::*;
    let disconnect =
        |cause| Message::Disconnect { session: session(SessionKind::Chat, "s"), cause };
    is_coded_as(disconnect(None), "91cc0003 11223344 4d435043 01020473");
    let timers = [(Inactivity, 4), (GroupCallTimer, 7), (PrivateCallDuration, 8)];
    let others = [(Busy, 0), (OneParticipant, 5), (TooFewAffiliated, 6), (Other(9), 9)];
    for (cause, code) in timers.into_iter().chain(others) {
        let text = format!("91cc0004 11223344 4d435043 01020473 0702000{code}");
        is_coded_as(disconnect(Some(cause)), &text);
    }
}

#[test]
fn an_acknowledge_with_each_reason() {
    use ReasonCode::*;
    for (reason, code) in [(Accepted, 0), (Busy, 1), (NotAccepted, 2), (Other(5), 5)] {
        let text = format!("82cc0003 11223344 4d435043 0602000{code}");
        is_coded_as(Message::Acknowledge(reason), &text);
    }
}

#[test]
fn unknown_and_malformed_fields_are_skipped_and_the_ack_bit_is_optional() {
    // An unknown short field and long field, a group that is not UTF-8, an Answer State of one
    // octet, a session type with no name, and a warning that overruns the packet.
    let odd = "80cc0008 11223344 4d435043 6301ff00 c10001ff 0302fffe 04010100 01020973 02096162";
    assert_eq!(decode(odd), Some(connect(bare(SessionKind::None))));
}

#[test]
fn what_is_not_a_whole_message_is_refused() {
    for (why, text) in [
        ("empty", ""),
        ("no Reason Code", "82cc0002 11223344 4d435043"),
        ("a short Reason Code", "82cc0003 11223344 4d435043 06010000"),
        ("no session in Connect", "90cc0003 11223344 4d435043 04020001"),
        ("an empty session", "90cc0003 11223344 4d435043 01000000"),
        ("no session in Disconnect", "91cc0003 11223344 4d435043 07020004"),
        ("subtype 3", "83cc0003 11223344 4d435043 06020000"),
        ("subtype 18", "92cc0003 11223344 4d435043 06020000"),
        ("floor control", "82cc0003 11223344 4d435054 06020000"),
        ("not APP", "82c90003 11223344 4d435043 06020000"),
        ("version 1", "42cc0003 11223344 4d435043 06020000"),
        ("truncated", "82cc0004 11223344 4d435043 06020000"),
        ("padding into the header", "a2cc0003 11223344 4d435043 060200ff"),
    ] {
        assert_eq!(decode(text), None, "{why}");
    }
    let as_floor: Vec<_> = floor::Message::decode(&bytes(ACCEPTED)).collect();
    assert_eq!(as_floor, [Err(floor::DecodeError::NotFloorControl)]);
}

#[test]
fn other_packets_in_the_datagram_do_not_hide_a_message() {
    let text = format!("80cc0002 11223344 4d435054  83cc0002 11223344 4d435043 {ACCEPTED}");
    assert_eq!(decode(&text), Some(Message::Acknowledge(ReasonCode::Accepted)));
}

#[test]
fn a_long_warning_is_cut_between_characters_and_other_long_values_are_left_out() {
    let long = Connect {
        session: session(SessionKind::Private, &"s".repeat(255)),
        group: Some("g".repeat(256)),
        warning: Some("é".repeat(200)),
        pck_message: Some(vec![0; 65_536]),
        ..Connect::default()
    };
    let left = Connect {
        session: session(SessionKind::Private, ""),
        warning: Some("é".repeat(127)),
        ..Connect::default()
    };
    assert_eq!(Message::decode(&connect(long).encode(SSRC)), Some(connect(left)));
}

fn any_session() -> impl Strategy<Value = SessionIdentity> {
    use SessionKind::{Chat, Prearranged, Private};
    let kind = prop::sample::select(vec![SessionKind::None, Private, Prearranged, Chat]);
    (kind, "[ -~]{0,254}").prop_map(|(kind, uri)| SessionIdentity { kind, uri })
}

prop_compose! {
    fn any_connect()(
        session in any_session(),
        [group, warning, inviting_user, invited_user]
            in prop::array::uniform4(option::of("[ -~]{1,255}|\\PC{1,60}")),
        (media_streams, confirmed) in any::<(Option<(u8, u8)>, Option<bool>)>(),
        pck_message in option::of(vec(any::<u8>(), 0..1500)),
    ) -> Connect {
        Connect {
            session, group, media_streams, warning, confirmed, inviting_user, invited_user,
            pck_message,
        }
    }
}

fn any_message() -> impl Strategy<Value = Message> {
    let cause = option::of((9..=u16::MAX).prop_map(ReasonCause::Other));
    prop_oneof![
        any_connect().prop_map(connect),
        (any_session(), cause).prop_map(|(session, cause)| Message::Disconnect { session, cause }),
        (3..=u16::MAX).prop_map(|code| Message::Acknowledge(ReasonCode::Other(code))),
    ]
}

proptest! {
    #[test]
    fn any_message_reads_back_as_written(message in any_message(), ssrc: u32) {
        let packet = message.encode(ssrc);
        let words = usize::from(u16::from_be_bytes([packet[2], packet[3]])) + 1;
        prop_assert_eq!(packet.len(), words * 4);
        prop_assert_eq!(&packet[4..8], ssrc.to_be_bytes());
        prop_assert_eq!(Message::decode(&packet), Some(message));
    }

    #[test]
    fn what_is_read_from_a_damaged_packet_can_be_written(packet in damaged(bytes(FULL_CONNECT))) {
        if let Some(message) = Message::decode(&packet) {
            prop_assert_eq!(Message::decode(&message.encode(SSRC)), Some(message));
        }
    }
}
