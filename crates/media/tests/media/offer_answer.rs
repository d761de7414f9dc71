//! SDP as clients write it, and as the server answers it (RFC 3264, TS 24.380 §14).

use std::net::Ipv6Addr;

use mcptt_media::PortPair;
use mcptt_media::sdp::*;

use crate::sim::pair;

pub const OFFER: &str = "v=0\r
o=alice 1 1 IN IP4 192.0.2.1\r
s=-\r
c=IN IP4 192.0.2.1\r
t=0 0\r
m=audio 40000 RTP/AVP 97\r
i=speech\r
a=rtpmap:97 AMR-WB/16000\r
a=fmtp:97 mode-change-capability=2;max-red=0\r
a=ptime:20\r
a=maxptime:240\r
m=application 40002 udp MCPTT\r
a=fmtp:MCPTT mc_queueing;mc_priority=5;mc_granted;mc_implicit_request\r
";

const TERMS: Terms =
    Terms { user_priority: 10, receive_only: false, priority_levels: 255, queueing: true };

fn server() -> PortPair {
    pair([198, 51, 100, 1], 20000)
}

fn parse(text: &str) -> Result<Description, SdpError> {
    Description::parse(text.as_bytes())
}

#[track_caller]
fn variant(from: &str, to: &str) -> Result<Description, SdpError> {
    assert!(OFFER.contains(from));
    parse(&OFFER.replace(from, to))
}

fn text(description: &Description) -> String {
    String::from_utf8(description.write(7, 8).into()).unwrap()
}

fn media_lines(description: &Description) -> Vec<String> {
    text(description).lines().filter(|line| line.starts_with("m=")).map(String::from).collect()
}

#[test]
fn a_typical_offer_is_answered() {
    let offer = parse(OFFER).unwrap();
    let parameters = TERMS.answer(offer.floor_parameters(), Implicit::Granted, 42);
    let expected = "v=0\r
o=- 7 8 IN IP4 198.51.100.1\r
s=-\r
c=IN IP4 198.51.100.1\r
t=0 0\r
m=audio 20000 RTP/AVP 97\r
i=speech\r
a=rtpmap:97 AMR-WB/16000\r
a=fmtp:97 mode-change-capability=2;max-red=0\r
a=ptime:20\r
a=maxptime:240\r
m=application 20002 udp MCPTT\r
a=fmtp:MCPTT mc_queueing;mc_priority=5;mc_granted;mc_implicit_request;mc_ssrc=42\r
";
    assert_eq!(text(&offer.answer(server(), parameters)), expected);
}

#[test]
fn a_clients_offer_reads_back_as_written_over_ipv4_and_ipv6() {
    let floor = FloorParameters {
        floor_ssrc: Some(u32::MAX),
        no_floor_ctrl: true,
        ..parse(OFFER).unwrap().floor_parameters()
    };
    let v6 = pair("2001:db8::1".parse::<Ipv6Addr>().unwrap(), 4000);
    for ports in [server(), v6, PortPair { floor: v6.floor, ..server() }] {
        let offer = Description::offer(ports, 104, Packing::OctetAligned, floor);
        assert_eq!(parse(&text(&offer)), Ok(offer));
    }
    let offer = Description::offer(v6, 97, Packing::OctetAligned, floor);
    assert!(text(&offer).contains("\r\nc=IN IP6 2001:db8::1\r\n"));
}

#[test]
fn the_deviations_of_real_clients_change_nothing() {
    let deviations = [
        ("\r\n", "\n"),
        ("udp MCPTT\r\n", "UDP MCPTT\r\na=floorid:0 mstrm:1\r\n"),
        ("mc_queueing", "mc_queing"),
        ("mc_queueing;mc_priority=5;mc_granted;", "mc_queueing:mc_priority=5:mc_granted:"),
        ("mc_granted;", " MC_GRANTED ; mc_unknown=3;"),
        ("i=speech\r\na=rtpmap:97 AMR-WB/16000", "a=rtpmap:97 amr-wb/16000/1\r\ni=speech"),
        ("RTP/AVP 97\r\n", "RTP/AVP 0 97\r\na=rtpmap:0 PCMU/8000\r\n"),
        ("max-red=0", "max-red=0; octet-align=0"),
        ("v=0", "\r\nv=0"),
    ];
    for (from, to) in deviations {
        assert_eq!(variant(from, to), Ok(parse(OFFER).unwrap()), "{to}");
    }
    let zero = variant("mc_priority=5", "mc_priority=0").unwrap();
    assert_eq!(zero.floor_parameters().priority, None);
}

#[test]
fn a_media_level_address_overrides_the_sessions() {
    let offer = variant("udp MCPTT\r\n", "udp MCPTT\r\nc=IN IP6 2001:db8::2\r\n").unwrap();
    assert_eq!(offer.audio.address.to_string(), "192.0.2.1:40000");
    assert_eq!(offer.floor.unwrap().address.to_string(), "[2001:db8::2]:40002");
}

#[test]
fn other_streams_are_refused_in_place_and_not_offered_onward() {
    let offer = variant(
        "m=audio 40000",
        "m=application 5 udp MCPTT\r\nm=video 6 RTP/AVP 31 32\r\nm=audio 7 RTP/AVP 0\r\nm=audio 8",
    );
    let offer = offer.unwrap();
    let expected = [
        "m=application 20002 udp MCPTT",
        "m=video 0 RTP/AVP 31",
        "m=audio 0 RTP/AVP 0",
        "m=audio 20000 RTP/AVP 97",
        "m=application 0 udp MCPTT",
    ];
    assert_eq!(media_lines(&offer.answer(server(), FloorParameters::default())), expected);
    assert_eq!(
        media_lines(&offer.onward_offer(server(), TERMS.offer())),
        [expected[3], expected[0]]
    );
}

#[test]
fn an_offer_without_floor_control_gets_none() {
    let offer = parse(&OFFER[..OFFER.find("m=application").unwrap()]).unwrap();
    assert_eq!(media_lines(&offer.answer(server(), TERMS.offer())), ["m=audio 20000 RTP/AVP 97"]);
    assert_eq!(offer.onward_offer(server(), TERMS.offer()).floor, None);
    assert_eq!(variant("application 40002", "application 0").unwrap().floor, None);
}

#[test]
fn the_answer_mirrors_the_direction() {
    let cases = [("sendonly", "recvonly"), ("recvonly", "sendonly"), ("inactive", "inactive")];
    for (offered, answered) in cases {
        for before in ["a=ptime", "m=audio"] {
            let offer = variant(before, &format!("a={offered}\r\n{before}")).unwrap();
            let answer = text(&offer.answer(server(), FloorParameters::default()));
            assert!(answer.contains(&format!("a={answered}\r\n")), "{answer}");
            let onward = offer.onward_offer(server(), FloorParameters::default());
            assert_eq!(onward.audio.direction, Direction::SendRecv);
        }
    }
}

#[test]
fn the_onward_offer_reuses_the_originators_audio_attributes() {
    let offer = variant("mode-change-capability=2", "mode-set=0,2,8; octet-align=1").unwrap();
    let onward = text(&offer.onward_offer(server(), TERMS.offer()));
    assert!(onward.contains("a=fmtp:97 octet-align=1;mode-set=0,2,8;max-red=0\r\na=ptime:20\r\n"));
    assert!(onward.ends_with("a=fmtp:MCPTT mc_queueing;mc_priority=10\r\n"), "{onward}");
}

#[test]
fn a_format_that_cannot_be_relayed_is_passed_over() {
    let first = "RTP/AVP 96 97\r\na=rtpmap:96 AMR-WB/16000\r\na=fmtp:96 interleaving=4\r\n";
    assert_eq!(variant("RTP/AVP 97\r\n", first).unwrap().audio.payload_type, 97);
}

#[test]
fn unusable_offers_are_told_from_malformed_ones() {
    let address = "c=IN IP4 192.0.2.1";
    let unusable = [
        ("AMR-WB/16000", "AMR/8000", SdpError::NoSpeechCodec),
        ("AMR-WB/16000", "AMR-WB/16000/2", SdpError::NoSpeechCodec),
        ("max-red=0", "crc=1", SdpError::NoSpeechCodec),
        ("RTP/AVP", "UDP/TLS/RTP/SAVP", SdpError::NoSpeechCodec),
        ("audio 40000", "audio 0", SdpError::NoSpeechCodec),
        ("97", "197", SdpError::NoSpeechCodec),
        (address, "c=IN IP4 224.2.1.1/127", SdpError::UnusableAddress),
        (address, "c=IN IP4 224.2.1.1", SdpError::UnusableAddress),
        (address, "c=IN IP6 ff0e::1", SdpError::UnusableAddress),
        (address, "c=IN IP6 ::ffff:224.2.1.1", SdpError::UnusableAddress),
        (address, "c=IN IP4 255.255.255.255", SdpError::UnusableAddress),
        (address, "c=IN IP4 radio.example.org", SdpError::UnusableAddress),
        ("t=0 0\r\n", &"m=video 6 RTP/AVP 31\r\n".repeat(15), SdpError::TooManyStreams),
    ];
    for (from, to, error) in unusable {
        assert!(!error.is_malformed());
        assert_eq!(variant(from, to), Err(error), "{to}");
    }
    for (from, to) in [("v=0", "hello"), ("40000", "70000"), ("c=IN IP4 192.0.2.1\r\n", "")] {
        assert!(variant(from, to).unwrap_err().is_malformed(), "{to}");
    }
}

#[test]
fn the_answered_priority_is_the_lowest_of_offer_member_and_hierarchy() {
    let answered = |terms: Terms, priority| {
        let offer = FloorParameters { priority, ..FloorParameters::default() };
        terms.answer(offer, Implicit::NotAccepted, 42).priority
    };
    assert_eq!(answered(TERMS, Some(5)), Some(5));
    assert_eq!(answered(TERMS, Some(50)), Some(10));
    assert_eq!(answered(Terms { priority_levels: 4, ..TERMS }, Some(50)), Some(4));
    assert_eq!(answered(Terms { user_priority: 200, ..TERMS }, Some(255)), Some(99));
    assert_eq!(answered(Terms { user_priority: 0, ..TERMS }, Some(5)), None);
    assert_eq!(answered(Terms { receive_only: true, ..TERMS }, Some(5)), None);
    assert_eq!(answered(TERMS, None), None);
}

#[test]
fn the_answer_adds_nothing_that_was_not_offered_and_agreed() {
    let none = FloorParameters::default();
    assert_eq!(TERMS.answer(none, Implicit::Granted, 42), none);

    let offer = FloorParameters { priority: None, ..parse(OFFER).unwrap().floor_parameters() };
    let terms = Terms { queueing: false, ..TERMS };
    assert_eq!(terms.answer(offer, Implicit::NotAccepted, 42), none);
    let accepted = FloorParameters { implicit_request: true, ssrc: Some(42), ..none };
    assert_eq!(terms.answer(offer, Implicit::Accepted, 42), accepted);

    let sharing = FloorParameters { floor_ssrc: Some(1), ..none };
    assert_eq!(terms.answer(sharing, Implicit::NotAccepted, 42).floor_ssrc, Some(42));

    let no_floor = FloorParameters { no_floor_ctrl: true, ..offer };
    let echoed = FloorParameters { no_floor_ctrl: true, ..none };
    assert_eq!(TERMS.answer(no_floor, Implicit::Granted, 42), echoed);
}
