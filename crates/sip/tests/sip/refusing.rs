//! Messages that are not valid (RFC 3261 §8.2, §21.4.1, RFC 4475 §3.1.2, §3.3).

use mcptt_sip::{Unreadable, parse};

use crate::wire::{Wire, request, udp};

#[track_caller]
fn refusal(text: String) -> Wire {
    match parse(&text.clone().into(), udp()) {
        Err(Unreadable::Refused { reply, .. }) => Wire::new(*reply),
        other => panic!("{text} gave {other:?}"),
    }
}

#[test]
fn a_damaged_line_is_named_in_the_reason() {
    for (sound, damaged, status) in [
        ("Via:", "Y:", "400 Missing Via Header"),
        ("From:", "Y:", "400 Missing From Header"),
        ("To:", "Y:", "400 Missing To Header"),
        ("Call-ID:", "Y:", "400 Missing Call-ID Header"),
        ("CSeq:", "Y:", "400 Missing CSeq Header"),
        ("sip:us@127.0.0.1", "<sip:us@127.0.0.1>", "400 Malformed Request-URI"),
        ("sip:us@127.0.0.1", "sip:us@127.0.0.1; lr", "400 Malformed Request-URI"),
        ("sip:us@127.0.0.1", " sip:us@127.0.0.1 ", "400 Malformed Request-URI"),
        ("SIP/2.0/UDP ", "", "400 Malformed Via"),
        (":5060", ":70000", "400 Malformed Via"),
        ("From: ", "From: \"Bob ", "400 Malformed From"),
        ("<sip:us@example.org>", "<sip:us@example.org", "400 Malformed To"),
        ("call-1", "call 1", "400 Malformed Call-ID"),
        ("CSeq: 1", "CSeq: 4294967296", "400 Malformed CSeq"),
        ("CSeq: 1", "CSeq: -1", "400 Malformed CSeq"),
        ("CSeq: 1", "CSeq: +1", "400 Malformed CSeq"),
        ("1 INVITE", "1", "400 Malformed CSeq"),
        ("1 INVITE", "1 BYE", "400 CSeq Method Differs From Request Method"),
        ("<sip:bob@127.0.0.2>", "bob", "400 Malformed Contact"),
        ("INVITE", "DANCE!*_+`.%", "501 Not Implemented"),
        ("INVITE", "invite", "501 Not Implemented"),
        ("INVITE", "%49NVITE", "501 Not Implemented"),
        ("SIP/2.0\r", "SIP/3.1\r", "505 Version Not Supported"),
    ] {
        let reply = refusal(request("INVITE", 1, "").replace(sound, damaged));
        assert_eq!(reply.start_line(), format!("SIP/2.0 {status}"), "{damaged}");
    }
}

#[test]
fn a_bad_extra_line_is_named_in_the_reason() {
    for (line, reason) in [
        ("no colon", "Malformed Header Line"),
        ("Bad Name: x", "Malformed Header Line"),
        ("Subject: a\rVia: b", "Malformed Header Line"),
        ("To: <sip:other@h>", "Duplicate To Header"),
        ("f: <sip:other@h>", "Duplicate From Header"),
        ("Expires: 1\r\nExpires: 2", "Duplicate Expires Header"),
        ("i: other", "Duplicate Call-ID Header"),
        ("CSeq: 2 INVITE", "Duplicate CSeq Header"),
        ("l: 0\r\nContent-Length: 1", "Duplicate Content-Length Header"),
        ("Content-Length: -5", "Malformed Content-Length"),
        ("Content-Length: 1", "Body Shorter Than Content-Length"),
        ("Content-Length: 99999999999999999999", "Body Shorter Than Content-Length"),
        ("Max-Forwards: many", "Malformed Max-Forwards"),
        ("Expires: -1", "Malformed Expires"),
        ("Session-Expires: ;refresher=uac", "Malformed Session-Expires"),
        ("Min-SE: 1.5", "Malformed Min-SE"),
        ("Record-Route: <sip:a;lr>, b", "Malformed Record-Route"),
        (&["Y: y"; 251].join("\r\n"), "Too Many Headers"),
    ] {
        let reply = refusal(request("INVITE", 1, &format!("{line}\r\n")));
        assert_eq!(reply.start_line(), format!("SIP/2.0 400 {reason}"), "{line}");
    }
}

#[test]
fn a_refusal_copies_what_the_sender_matches_it_by() {
    assert_eq!(
        refusal(request("DANCE", 3, "").replace("us@example.org>", "us@example.org>;tag=x")).text,
        "SIP/2.0 501 Not Implemented\r\nVia: SIP/2.0/UDP 127.0.0.2:5060;branch=z9hG4bK-3\r\n\
         From: <sip:bob@example.org>;tag=bob\r\nTo: <sip:us@example.org>;tag=x\r\n\
         Call-ID: call-1\r\nCSeq: 3 DANCE\r\nContent-Length: 0\r\n\r\n"
    );
}

#[test]
fn garbage_and_broken_responses_and_acks_get_no_answer() {
    let response = |line| request("BYE", 1, "").replace("BYE sip:us@127.0.0.1 SIP/2.0", line);
    for text in [
        String::new(),
        "\r\n\r\n".into(),
        "\0\x01\0\0!\x12".into(),
        "GET / HTTP/1.1\r\nHost: h\r\n\r\n".into(),
        request("ACK", 1, "l: 9\r\n"),
        response("SIP/2.0 200 OK").replace("Call-ID", "Y"),
        response("SIP/2.0 4294967496 OK"),
        response("SIP/2.0 99 Low"),
        response("SIP/2.0 700 High"),
        response("SIP/2.0 +200 OK"),
        response("SIP/2.0 0200 OK"),
    ] {
        assert!(matches!(parse(&text.clone().into(), udp()), Err(Unreadable::Garbage)), "{text}");
    }
}
