//! Messages that are valid, however odd they look (RFC 3261 §7, RFC 4475 §3.1.1).

use mcptt_sip::{Address, Content, MAX_MESSAGE, Method, Status, reply_statelessly};

use crate::wire::{Wire, read, read_response, request, udp};

#[test]
fn compact_and_mixed_case_names_are_found() {
    let request = read(
        "MESSAGE sip:us@h SIP/2.0\r\nv: SIP/2.0/UDP a;branch=b\r\nF: <sip:bob@h>;TAG=1\r\n\
         t: sip:us@h\r\ni: id\r\ncSEQ: 4 MESSAGE\r\nm: <sip:bob@a>\r\nk: timer\r\nx: 90\r\n\
         o: presence\r\nc: text/plain\r\nl: 2\r\n\r\nhi",
    );
    assert_eq!((request.via().branch(), request.from().tag()), (Some("b"), Some("1")));
    assert_eq!((request.to().uri.text, request.call_id(), request.cseq), ("sip:us@h", "id", 4));
    assert_eq!(request.contact().unwrap().uri.text, "sip:bob@a");
    assert!(request.lists("Supported", "timer"));
    assert_eq!(request.seconds("Session-Expires"), Some(90));
    assert_eq!(request.header("Event"), Some("presence"));
    assert_eq!(request.parts().unwrap()[0].bytes, "hi");
}

#[test]
fn folding_and_white_space_may_come_anywhere() {
    let request = read(
        "\r\nOPTIONS sip:us@h SIP/2.0\r\nTo :\r\n sip:us@h ;  tag  = 7\r\n\
         From\t: \"B \\\\\\\"\"<sip:bob@h>\r\n\t;\r\n tag = 8\r\nCall-ID:id\r\n\
         CSeq: 0012\r\n  OPTIONS\r\nVia : SIP  / 2.0\r\n /TCP\r\n  a.example : 5070 ; branch = b\r\n\
         Subject:\r\nMax-Forwards: 000\r\n\r\n",
    );
    assert_eq!((request.to().tag(), request.from().tag()), (Some("7"), Some("8")));
    let via = request.via();
    assert_eq!((via.host, via.port, via.branch()), ("a.example", Some(5070), Some("b")));
    assert_eq!((request.cseq, request.header("Subject")), (12, Some("")));
}

#[test]
fn a_blank_continuation_line_adds_nothing() {
    let text =
        request("OPTIONS", 1, "Content-Length: 0\r\n \r\n").replace("-1\r\n", "-1\r\n\t\r\n");
    assert_eq!(read(text).call_id(), "call-1");
}

#[test]
fn lists_split_at_commas_outside_quotes_and_brackets() {
    let request = read(request(
        "REGISTER",
        1,
        "Via: SIP/2.0/SCTP b, SIP/2.0/UNKNOWN c\r\nContact: \"x, y\" <sip:a,b@h>;q=1 ,sip:c@h\r\n\
         Accept-Contact: *;+g.3gpp.icsi-ref=\"a,b\";require, *;+g.3gpp.mcptt\r\n",
    ));
    let after_first = |name| request.list(name).skip(1).collect::<Vec<_>>();
    assert_eq!(after_first("Via"), ["SIP/2.0/SCTP b", "SIP/2.0/UNKNOWN c"]);
    assert_eq!(after_first("Contact"), ["\"x, y\" <sip:a,b@h>;q=1", "sip:c@h"]);
    assert_eq!(after_first("Accept-Contact"), ["*;+g.3gpp.mcptt"]);
}

#[test]
fn a_wildcard_contact_is_kept_as_it_is() {
    let request = read(request("REGISTER", 1, "").replace("<sip:bob@127.0.0.2>", "*"));
    assert_eq!((request.header("Contact"), request.contact()), (Some("*"), None));
}

#[test]
fn any_kind_of_request_uri_is_kept_whole() {
    for uri in ["sip:[::1]:5070", "tel:+15550100", "sip:a%40b;c=d@h", "x.new-1:opaque"] {
        assert_eq!(
            read(request("OPTIONS", 1, "").replace("sip:us@127.0.0.1", uri)).uri().text,
            uri
        );
    }
}

#[test]
fn refer_to_may_name_a_body_part_or_carry_uri_headers() {
    for uri in ["cid:list1@example.org", "sip:bob@h?body=%3Ca%2F%3E&Priv-Answer-Mode=Auto"] {
        let request = read(request("REFER", 1, &format!("r: <{uri}>\r\n")));
        assert_eq!(request.header("Refer-To").and_then(Address::parse).unwrap().uri.text, uri);
    }
}

#[test]
fn the_largest_datagram_is_read_whole() {
    let head = request("INVITE", 1, "c: a/b\r\n");
    let body = "x".repeat(MAX_MESSAGE - head.len());
    assert_eq!(read(head + &body).body, body);
}

#[test]
fn content_length_bounds_the_body_and_udp_needs_none() {
    let second = request("INVITE", 2, "");
    let first = read(request("MESSAGE", 1, "l: 2\r\n") + "hi" + &second);
    assert_eq!((first.method, &first.body[..]), (Method::Message, &b"hi"[..]));
    assert_eq!(read(request("MESSAGE", 1, "") + "to the end\r\n").body, "to the end\r\n");
}

#[test]
fn a_latin_1_display_name_loses_no_header() {
    let text = request("OPTIONS", 1, "").replace("From: ", "From: \"J#rg\" ");
    let request = read(text.bytes().map(|b| if b == b'#' { 0xf6 } else { b }).collect::<Vec<_>>());
    assert_eq!((request.from().tag(), request.call_id()), (Some("bob"), "call-1"));
}

#[test]
fn long_values_and_unusual_characters_are_read() {
    let (long, id) = ("x".repeat(60_000), "a%b`'~()<>:\\\"/[]?{}@c");
    let extra = format!("X-!.%*_+`'~: {long}\r\nC%6Fntact: no address\r\n");
    let text = request("OPTIONS", 1, &extra).replace("call-1", id);
    let request = read(text.replace("To: ", "To: \"\\\0\\\x07 ☎\" "));
    assert_eq!((request.header("X-!.%*_+`'~"), request.call_id()), (Some(&*long), id));
    assert_eq!(request.list("Contact").count(), 1);
}

#[test]
fn delta_seconds_are_unsigned_and_saturate() {
    for value in ["4294967295", "4294967296", "99999999999999999999999"] {
        let request = read(request("PUBLISH", 1, &format!("Expires: {value}\r\n")));
        assert_eq!(request.seconds("Expires"), Some(u32::MAX));
    }
}

#[test]
fn a_reason_phrase_may_be_empty_or_anything() {
    for (line, code) in [("100 ", 100), ("200", 200), ("299 = 2³ × 5²", 299), ("699 x", 699)] {
        let text = request("BYE", 1, "").replace("BYE sip:us@127.0.0.1 SIP/2.0", "SIP/2.0 #");
        assert_eq!(read_response(text.replace('#', line)).status.code(), code);
    }
}

#[test]
fn every_status_is_in_the_class_of_its_first_digit() {
    for status in (100..700).map(|code| Status::new(code).unwrap()) {
        let classes = [status.is_provisional(), status.is_success()];
        assert_eq!(classes, [1, 2].map(|digit| status.code() / 100 == digit), "{status}");
    }
}

#[test]
fn a_stateless_response_is_repeatable_and_keeps_values_on_their_line() {
    let request = read(request("OPTIONS", 1, ""));
    let content = Content::new().header("Warning", "a\r\nEvil: b");
    let reply = || Wire::new(reply_statelessly(&request, udp(), Status::BUSY_HERE, &content));
    assert_eq!(reply(), reply());
    assert_eq!(reply().start_line(), "SIP/2.0 486 Busy Here");
    assert_eq!(reply().get("Warning"), "a  Evil: b");
    assert!(reply().get("To").starts_with("<sip:us@example.org>;tag="));
}
