//! From bytes to a message whose mandatory headers are known to be readable.

use std::sync::Arc;

use bytes::Bytes;

use crate::head::ReplyHead;
use crate::headers::{BlockError, Headers, split_at_empty_line};
use crate::message::Landmarks;
use crate::syntax::{is_token, seconds, value_and_params};
use crate::{Address, Content, Envelope, Flow, Message, Method, Packet, Request, Response};
use crate::{Status, Uri, Via, method};

/// The largest message accepted on any transport (RFC 3261 §18.1.1).
pub const MAX_MESSAGE: usize = 65_535;

/// What is wrong with a request. The text is the reason phrase of its refusal.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("Missing {0} Header")]
    Missing(&'static str),
    #[error("Malformed {0}")]
    Malformed(&'static str),
    #[error("Duplicate {0} Header")]
    Duplicate(&'static str),
    #[error("Too Many Headers")]
    TooManyHeaders,
    #[error("CSeq Method Differs From Request Method")]
    MethodMismatch,
    #[error("Body Shorter Than Content-Length")]
    Truncated,
    #[error("Message Too Large")]
    TooLarge,
    #[error("Not Implemented")]
    UnknownMethod,
    #[error("Version Not Supported")]
    UnknownVersion,
}

impl Fault {
    fn status(self) -> Status {
        match self {
            Self::TooLarge => Status::MESSAGE_TOO_LARGE,
            Self::UnknownMethod => Status::NOT_IMPLEMENTED,
            Self::UnknownVersion => Status::VERSION_NOT_SUPPORTED,
            _ => Status::BAD_REQUEST,
        }
    }

    fn reply(self, headers: &Headers, flow: Flow) -> Packet {
        ReplyHead::stateless(headers, flow).write(self.status(), &Content::new().reason(self))
    }
}

#[derive(Debug)]
pub enum Unreadable {
    /// Not SIP, or a broken response or ACK: nothing can be sent back.
    Garbage,
    /// A broken request, with the response that says so.
    Refused { fault: Fault, reply: Box<Packet> },
}

/// Reads one datagram or frame that arrived on `flow`.
pub fn parse(bytes: &Bytes, flow: Flow) -> Result<Message, Unreadable> {
    let trimmed = bytes.trim_ascii_start();
    let (head, rest) = split_at_empty_line(trimmed).unwrap_or((trimmed, &[]));
    // Display names in Latin-1 occur, and are no reason to refuse a call.
    let head = str::from_utf8(head).map_or_else(|_| String::from_utf8_lossy(head), Into::into);
    let (start_line, block) = head.split_once('\n').ok_or(Unreadable::Garbage)?;
    let start_line = StartLine::read(start_line.trim_end()).ok_or(Unreadable::Garbage)?;
    let (headers, block_error) = Headers::read(block);

    let checked = start_line.check().and_then(|stated| {
        let (method, cseq, landmarks) = check_headers(&headers, block_error, stated)?;
        Ok((method, cseq, landmarks, bytes.slice_ref(body_of(&headers, rest)?)))
    });
    match (checked, start_line) {
        (Ok((method, cseq, landmarks, body)), start_line) => {
            let envelope = Envelope { method, cseq, body, headers, landmarks };
            Ok(match start_line {
                StartLine::Request { uri, .. } => {
                    Message::Request(Arc::new(Request { uri: uri.into(), envelope }))
                }
                StartLine::Status(status) => {
                    Message::Response(Arc::new(Response { status, envelope }))
                }
            })
        }
        (Err(_), StartLine::Status(_) | StartLine::Request { method: "ACK", .. }) => {
            Err(Unreadable::Garbage)
        }
        (Err(fault), StartLine::Request { .. }) => {
            Err(Unreadable::Refused { fault, reply: fault.reply(&headers, flow).into() })
        }
    }
}

/// The refusal of a request of which only the header block could be read.
pub(crate) fn refuse_head(head: &[u8], flow: Flow, fault: Fault) -> Option<Packet> {
    let head = String::from_utf8_lossy(head.trim_ascii());
    let (start_line, block) = head.split_once('\n')?;
    match StartLine::read(start_line.trim_end())? {
        StartLine::Status(_) | StartLine::Request { method: "ACK", .. } => None,
        StartLine::Request { .. } => Some(fault.reply(&Headers::read(block).0, flow)),
    }
}

#[derive(Clone, Copy)]
enum StartLine<'a> {
    Request { method: &'a str, uri: &'a str, version: &'a str },
    Status(Status),
}

impl<'a> StartLine<'a> {
    fn read(line: &'a str) -> Option<Self> {
        let (first, rest) = line.split_once(' ')?;
        if first.eq_ignore_ascii_case("SIP/2.0") {
            let code = rest.split(' ').next().filter(|code| code.len() == 3)?;
            return Status::new(code.parse().ok()?).map(Self::Status);
        }
        let (uri, version) = rest.rsplit_once(' ').unwrap_or(("", rest));
        let is_sip = version.get(..4).is_some_and(|name| name.eq_ignore_ascii_case("SIP/"));
        (is_sip && is_token(first)).then_some(Self::Request { method: first, uri, version })
    }

    /// The method of a sound request line.
    fn check(self) -> Result<Option<Method>, Fault> {
        let Self::Request { method, uri, version } = self else { return Ok(None) };
        if &version[4..] != "2.0" {
            return Err(Fault::UnknownVersion);
        }
        let method = method::from_name(method).ok_or(Fault::UnknownMethod)?;
        Uri::parse(uri).ok_or(Fault::Malformed("Request-URI"))?;
        Ok(Some(method))
    }
}

fn check_headers(
    headers: &Headers,
    block_error: Option<BlockError>,
    request_method: Option<Method>,
) -> Result<(Method, u32, Landmarks), Fault> {
    match block_error {
        Some(BlockError::MalformedLine) => return Err(Fault::Malformed("Header Line")),
        Some(BlockError::TooManyLines) => return Err(Fault::TooManyHeaders),
        None => {}
    }
    let via = headers.list("Via").next().ok_or(Fault::Missing("Via"))?;
    let via = Via::parse(via).ok_or(Fault::Malformed("Via"))?;
    let address = |name| Address::parse(exactly_one(headers, name)?).ok_or(Fault::Malformed(name));
    let (_, to) = (address("From")?, address("To")?);
    let call_id = exactly_one(headers, "Call-ID")?;
    if call_id.is_empty() || !call_id.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(Fault::Malformed("Call-ID"));
    }
    let (cseq, method) = exactly_one(headers, "CSeq")?
        .split_once([' ', '\t'])
        .filter(|(number, _)| number.bytes().all(|byte| byte.is_ascii_digit()))
        .and_then(|(number, method)| Some((number.parse().ok()?, method.trim_start())))
        .ok_or(Fault::Malformed("CSeq"))?;
    let method = method::from_name(method)
        .filter(|method| request_method.is_none_or(|stated| stated == *method))
        .ok_or(Fault::MethodMismatch)?;
    if request_method.is_some() {
        check_optional_headers(headers)?;
    }
    Ok((method, cseq, Landmarks::of(via, to)))
}

fn check_optional_headers(headers: &Headers) -> Result<(), Fault> {
    for name in ["Max-Forwards", "Expires", "Session-Expires", "Min-SE"] {
        if let Some(value) = at_most_one(headers, name)? {
            seconds(value_and_params(value).0).ok_or(Fault::Malformed(name))?;
        }
    }
    for name in ["Contact", "Record-Route"] {
        let readable = |item| (name, item) == ("Contact", "*") || Address::parse(item).is_some();
        if !headers.list(name).all(readable) {
            return Err(Fault::Malformed(name));
        }
    }
    Ok(())
}

fn at_most_one<'a>(headers: &'a Headers, name: &'static str) -> Result<Option<&'a str>, Fault> {
    let mut lines = headers.lines(name);
    let first = lines.next();
    if lines.any(|line| Some(line) != first) { Err(Fault::Duplicate(name)) } else { Ok(first) }
}

fn exactly_one<'a>(headers: &'a Headers, name: &'static str) -> Result<&'a str, Fault> {
    at_most_one(headers, name)?.ok_or(Fault::Missing(name))
}

/// RFC 3261 §18.3: bytes beyond Content-Length are dropped, and too few are an error.
fn body_of<'a>(headers: &Headers, rest: &'a [u8]) -> Result<&'a [u8], Fault> {
    let Some(length) = at_most_one(headers, "Content-Length")? else { return Ok(rest) };
    let length = seconds(length).ok_or(Fault::Malformed("Content-Length"))?;
    rest.get(..length as usize).ok_or(Fault::Truncated)
}
