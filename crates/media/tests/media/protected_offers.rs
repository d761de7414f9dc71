//! SDP for private and pre-established calls: SRTP keys (RFC 4567, RFC 4568), and calls without
//! floor control (TS 24.380 §14).

use mcptt_media::PortPair;
use mcptt_media::sdp::*;

use crate::offer_answer::OFFER;
use crate::sim::pair;

/// The octets 1, 2, 3, 4.
const KEY: &str = "a=key-mgmt:mikey AQIDBA==\r\n";

fn server() -> PortPair {
    pair([198, 51, 100, 1], 20000)
}

/// The usual offer with this profile, and these lines for the session and for the speech.
fn offer(profile: &str, session: &str, speech: &str) -> Result<Description, SdpError> {
    let text = OFFER
        .replace("RTP/AVP", profile)
        .replace("m=audio", &format!("{session}m=audio"))
        .replace("m=application", &format!("{speech}m=application"));
    Description::parse(text.as_bytes())
}

fn text(description: &Description) -> String {
    String::from_utf8(description.write(7, 8).into()).unwrap()
}

fn onward(offer: &Description) -> Description {
    offer.onward_offer(server(), FloorParameters::default())
}

#[test]
fn the_profile_and_the_keys_reach_the_invitee_each_at_its_own_level() {
    let crypto = "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:AAAA|2^20\r\n";
    let expected = "v=0\r
o=- 7 8 IN IP4 198.51.100.1\r
s=-\r
c=IN IP4 198.51.100.1\r
t=0 0\r
a=key-mgmt:mikey AQIDBA==\r
m=audio 20000 RTP/SAVP 97\r
i=speech\r
a=rtpmap:97 AMR-WB/16000\r
a=fmtp:97 mode-change-capability=2;max-red=0\r
a=ptime:20\r
a=maxptime:240\r
a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:AAAA|2^20\r
m=application 20002 udp MCPTT\r
";
    let sent = onward(&offer("RTP/SAVP", KEY, crypto).unwrap());
    assert_eq!(text(&sent), expected);
    assert_eq!(Description::parse(expected.as_bytes()), Ok(sent));
}

#[test]
fn an_answer_keeps_the_profile_and_has_keys_only_if_given_the_other_ends() {
    let answer = offer("rtp/savp", KEY, "").unwrap().answer(server(), FloorParameters::default());
    assert!(text(&answer).contains("t=0 0\r\nm=audio 20000 RTP/SAVP 97\r\n"));
    assert_eq!(answer.mikey_message(), None);

    let callee = offer("RTP/AVP", "", "a=key-mgmt:mikey BQY=\r\n").unwrap();
    let keyed = answer.clone().with_keys_of(&callee);
    assert_eq!((keyed.is_savp(), keyed.mikey_message()), (true, Some(vec![5, 6])));
    let alike = answer.protected_like(&callee);
    assert_eq!((alike.is_savp(), alike.mikey_message()), (false, Some(vec![5, 6])));
}

#[test]
fn either_the_profile_or_a_key_makes_speech_protected() {
    let protected = |profile, key| offer(profile, key, "").unwrap().is_protected();
    assert!(protected("RTP/SAVP", "") && protected("RTP/AVP", KEY));
    assert!(!protected("RTP/AVP", "") && !protected("RTP/AVP", "a=key-mgmt\r\n"));
}

#[test]
fn the_mikey_message_is_the_streams_or_else_the_sessions() {
    let mikey = |session, speech| offer("RTP/SAVP", session, speech).unwrap().mikey_message();
    assert_eq!(mikey(KEY, ""), Some(vec![1, 2, 3, 4]));
    assert_eq!(mikey(KEY, "a=KEY-MGMT: MIKEY  BQY\r\n"), Some(vec![5, 6]));
    assert_eq!(mikey(KEY, "a=key-mgmt:other BQY=\r\n"), Some(vec![1, 2, 3, 4]));
    assert_eq!(mikey("a=key-mgmt:mikey !!\r\n", ""), None);
    assert_eq!(mikey("a=key-mgmt:mikey\r\n", ""), None);
}

#[test]
fn keys_are_bounded_and_cannot_add_lines_to_an_onward_offer() {
    let key = |length: usize| format!("a=key-mgmt:mikey {}\r\n", "A".repeat(length - 19));
    assert!(offer("RTP/SAVP", &key(4096), &key(4096)).is_ok());
    let error = offer("RTP/SAVP", &key(4096), &key(4097)).unwrap_err();
    assert_eq!((error.is_malformed(), error), (false, SdpError::KeysTooLong));

    let stray = offer("RTP/SAVP", "", "a=key-mgmt:mikey AQID\ra=inactive\r\n");
    assert!(stray.unwrap_err().is_malformed());
}

#[test]
fn a_call_without_floor_control_is_offered_onward_without_the_channel() {
    let usual = offer("RTP/AVP", "", "").unwrap();
    assert!(usual.has_floor_control());
    let pre_established = OFFER.replace("mc_queueing", "mc_no_floor_ctrl");
    let pre_established = Description::parse(pre_established.as_bytes()).unwrap();
    assert!(pre_established.floor.is_some());
    for offer in [usual.without_floor(), pre_established] {
        assert!(!offer.has_floor_control());
        assert!(!text(&onward(&offer)).contains("m=application"));
    }
}

#[test]
fn streams_are_numbered_from_one_with_refused_ones_counted() {
    let usual = offer("RTP/AVP", "", "").unwrap();
    assert_eq!(usual.stream_numbers(), (1, 2));
    assert_eq!(usual.without_floor().stream_numbers(), (1, 0));
    let video = "m=video 5000 RTP/AVP 31\r\n";
    assert_eq!(offer("RTP/AVP", video, video).unwrap().stream_numbers(), (2, 4));
}
