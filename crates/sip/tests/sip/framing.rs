//! Messages and keep-alives on a stream (RFC 3261 §18.3, RFC 5626 §4.4.1).

use mcptt_sip::{Frame, Framer, FramingError, MAX_MESSAGE, PONG};

use crate::sim::at;
use crate::wire::request;

fn feed(framer: &mut Framer, millis: u64, bytes: &[u8]) -> Result<Vec<Frame>, FramingError> {
    framer.push(bytes);
    std::iter::from_fn(|| framer.next(at(millis)).transpose()).collect()
}

fn frames(text: &str) -> Result<Vec<Frame>, FramingError> {
    feed(&mut Framer::default(), 0, text.as_bytes())
}

#[test]
fn a_stream_may_be_cut_at_any_byte() {
    let messages = [
        request("MESSAGE", 1, "Content-Length: 6\r\n") + "\r\n\r\nhi",
        request("OPTIONS", 2, "l:0\r\n"),
        request("MESSAGE", 3, "Subject: a\r\n l: 9\r\nL :\r\n 2\r\n") + "\r\n",
        request("OPTIONS", 4, ""),
    ];
    let stream = format!("\r\n{}\r\n\r\n{}", messages[0], messages[1..].concat());
    let mut expected = Vec::from(messages.map(|text| Frame::Message(text.into())));
    expected.insert(1, Frame::Ping);
    let run = |pieces: &mut dyn Iterator<Item = &[u8]>| -> Vec<Frame> {
        let mut framer = Framer::default();
        pieces.flat_map(|piece| feed(&mut framer, 0, piece).unwrap()).collect()
    };
    for cut in 0..=stream.len() {
        let (front, back) = stream.as_bytes().split_at(cut);
        assert_eq!(run(&mut [front, back].into_iter()), expected, "cut at {cut}");
    }
    assert_eq!(run(&mut stream.as_bytes().chunks(1)), expected);
}

#[test]
fn two_pongs_far_apart_are_no_ping() {
    let mut framer = Framer::default();
    assert_eq!(PONG, b"\r\n");
    assert_eq!(feed(&mut framer, 0, PONG), Ok(vec![]));
    assert_eq!(feed(&mut framer, 30_000, PONG), Ok(vec![]));
    assert_eq!(feed(&mut framer, 60_000, b"\r\n\r\n\r\n\r\n"), Ok(vec![Frame::Ping, Frame::Ping]));
}

#[test]
fn the_largest_message_passes_and_one_byte_more_does_not() {
    let head = |body: usize| request("MESSAGE", 1, &format!("l: {body:05}\r\n"));
    let room = MAX_MESSAGE - head(0).len();
    let largest = head(room) + &"x".repeat(room);
    assert_eq!(frames(&largest), Ok(vec![Frame::Message(largest.clone().into())]));
    let over = head(room + 1);
    assert_eq!(frames(&over), Err(FramingError::TooLarge { head: Some(over.clone().into()) }));
}

#[test]
fn headers_without_end_are_cut_off() {
    assert_eq!(frames(&"x".repeat(MAX_MESSAGE + 1)), Err(FramingError::TooLarge { head: None }));
}

#[test]
fn an_unreadable_or_ambiguous_length_ends_the_stream() {
    for lines in ["l: -1\r\n", "l:\r\n", "l: 1\r\nContent-Length: 2\r\n"] {
        let head = request("MESSAGE", 1, lines);
        assert_eq!(frames(&head), Err(FramingError::BadLength { head: head.clone().into() }));
    }
}
