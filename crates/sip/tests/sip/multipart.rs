//! Bodies (RFC 2046 §5.1, RFC 5621).

use mcptt_sip::{BodyError, Content, Part, SDP, Status, reply_statelessly};
use proptest::prelude::*;

use crate::wire::{Wire, read, read_response, request, udp};

const MIXED: &str = "multipart/mixed;boundary=b";

fn parts(content_type: &str, body: &str) -> Result<Vec<Part>, BodyError> {
    read(request("MESSAGE", 1, &format!("c: {content_type}\r\n")) + body).parts()
}

fn written(parts: &[Part]) -> Wire {
    let content = Content::new().parts(parts.to_vec());
    Wire::new(reply_statelessly(&read(request("OPTIONS", 1, "")), udp(), Status::OK, &content))
}

#[test]
fn delimiters_are_read_however_a_stack_writes_them() {
    for body in [
        "--b\r\nContent-Type: a/b\r\n\r\none\r\n--b\r\n\r\ntwo\r\n--b--\r\n",
        "preamble\r\n--b\r\nContent-Type: a/b\r\n\r\none\r\n--b\r\n\r\ntwo\r\n--b--\r\nend\r\n--b\r\nx",
        "\r\n--b \t\r\ncontent-type:\r\n A/B; x=y\r\n\r\none\r\n--b \r\n\r\ntwo\r\n--b-- ",
        "--b\nContent-Type: a/b\n\none\n--b\n\ntwo\n--b--",
        "--b\r\nContent-Type: a/b\r\nContent-Length: 99\r\n\r\none\r\n--b\r\n\r\ntwo",
    ] {
        let expected = vec![Part::new("a/b", "one"), Part::new("text/plain", "two")];
        assert_eq!(parts(MIXED, body), Ok(expected), "{body}");
    }
}

#[test]
fn a_boundary_may_be_quoted_and_hold_punctuation() {
    let content_type = "Multipart/Related; type=\"a;b\" ; BOUNDARY = \"'(x)+_,-./:=? y\"";
    let body = "--'(x)+_,-./:=? y\r\n\r\none\r\n--'(x)+_,-./:=? y--";
    assert_eq!(parts(content_type, body), Ok(vec![Part::new("text/plain", "one")]));
}

#[test]
fn comments_in_a_content_type_mean_nothing() {
    let body = "--b\r\nContent-Type: (a; (nested \\) one)) a/b (\"another)\r\n\r\none\r\n--b--";
    assert_eq!(parts("multipart/mixed;boundary=b (why)", body), Ok(vec![Part::new("a/b", "one")]));
}

#[test]
fn the_parts_of_a_digest_are_messages_by_default() {
    let found = parts("multipart/digest;boundary=b", "--b\r\n\r\none\r\n--b--");
    assert_eq!(found, Ok(vec![Part::new("message/rfc822", "one")]));
}

#[test]
fn text_that_resembles_a_delimiter_is_content() {
    let content = "x --b\r\n--bb\r\n--b--x\r\n";
    let found = parts(MIXED, &format!("--b\r\n\r\n{content}\r\n--b--"));
    assert_eq!(found, Ok(vec![Part::new("text/plain", content)]));
}

#[test]
fn parts_may_be_empty() {
    let found = parts(MIXED, "--b\r\nContent-Type: a/b\r\n\r\n--b\r\n\r\n--b--");
    assert_eq!(found, Ok(vec![Part::new("a/b", ""), Part::new("text/plain", "")]));
}

#[test]
fn nesting_is_opened_to_four_levels() {
    let nested = |levels| {
        let leaf = ("a/b".to_owned(), "leaf".to_owned());
        let (content_type, body) = (0..levels).fold(leaf, |(inner, body), n| {
            let body = format!("--b{n}\r\nContent-Type: {inner}\r\n\r\n{body}\r\n--b{n}--");
            (format!("multipart/mixed;boundary=b{n}"), body)
        });
        parts(&content_type, &body)
    };
    assert_eq!(nested(4), Ok(vec![Part::new("a/b", "leaf")]));
    assert_eq!(nested(5), Err(BodyError::TooManyParts));
}

#[test]
fn the_number_of_parts_is_bounded() {
    let many = |count| parts(MIXED, &("--b\r\n\r\nx\r\n".repeat(count) + "--b--"));
    assert_eq!(many(32).unwrap().len(), 32);
    assert_eq!(many(33), Err(BodyError::TooManyParts));
}

#[test]
fn a_broken_body_names_its_fault() {
    assert_eq!(read(request("MESSAGE", 1, "") + "x").parts(), Err(BodyError::MissingType));
    assert_eq!(parts("multipart/mixed", "x"), Err(BodyError::MissingBoundary));
    assert_eq!(parts(MIXED, "--c\r\n\r\nx\r\n--c--"), Err(BodyError::BoundaryNotFound));
    assert_eq!(parts(MIXED, "--b\r\nno colon\r\n\r\nx\r\n--b--"), Err(BodyError::MalformedHeader));
}

#[test]
fn two_parts_are_written_as_multipart_mixed() {
    let list = Part { disposition: Some("recipient-list".into()), ..Part::new("a/b", "two") };
    let wire = written(&[Part::new(SDP, "one"), list]);
    assert_eq!(wire.get("Content-Type"), "multipart/mixed;boundary=mcptt-boundary-0");
    assert_eq!(wire.get("Content-Length"), wire.body().len().to_string());
    assert_eq!(
        wire.body(),
        "--mcptt-boundary-0\r\nContent-Type: application/sdp\r\n\r\none\r\n--mcptt-boundary-0\r\n\
         Content-Type: a/b\r\nContent-Disposition: recipient-list\r\n\r\ntwo\r\n--mcptt-boundary-0--\r\n"
    );
}

#[test]
fn binary_parts_stay_intact_even_if_they_hold_our_boundary() {
    let every_byte = Part::new("a/b", (0..=255).chain(*b"\r\n\r").collect::<Vec<u8>>());
    let both = [every_byte, Part::new("c/d", "\r\n--mcptt-boundary-0\r\n")];
    for sent in [&both[..1], &both] {
        assert_eq!(read_response(written(sent).packet.bytes).parts().unwrap(), sent);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_parts_are_read_as_they_were_written(
        contents in prop::collection::vec("(\r|\n|\r\n|--|--mcptt-boundary-[01]|x| ){0,8}", 2..5),
    ) {
        let sent: Vec<_> = contents.into_iter().map(|text| Part::new("a/b", text)).collect();
        prop_assert_eq!(read_response(written(&sent).packet.bytes).parts(), Ok(sent));
    }

    #[test]
    fn no_part_is_made_of_anything_but_its_body(body in "(\r|\n|\r\n|--|--b|c: a/b|x| ){1,16}") {
        for part in parts(MIXED, &body).unwrap_or_default() {
            prop_assert!(body.contains(std::str::from_utf8(&part.bytes).unwrap()));
        }
    }
}
