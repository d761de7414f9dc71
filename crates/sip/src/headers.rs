//! Header storage: rsip's untyped headers, looked up by name.

use rsip::Header;
use rsip::headers::UntypedHeader;

use crate::syntax::{is_token, split_at_byte};

macro_rules! known_headers {
    ($($variant:ident $name:literal),*) => {
        fn header(name: &str, value: String) -> Header {
            $(if name.eq_ignore_ascii_case($name) {
                return Header::$variant(value.into());
            })*
            Header::Other(name.into(), value)
        }

        fn name_and_value(header: &Header) -> (&str, &str) {
            match header {
                $(Header::$variant(known) => ($name, known.value()),)*
                Header::Other(name, value) => (name, value),
                _ => unreachable!("`header` builds no other variant"),
            }
        }
    };
}

known_headers!(
    Via "Via", From "From", To "To", CallId "Call-ID", CSeq "CSeq", Contact "Contact",
    ContentLength "Content-Length", ContentType "Content-Type", MaxForwards "Max-Forwards",
    Accept "Accept", Allow "Allow", Authorization "Authorization", Event "Event",
    Expires "Expires", ProxyAuthorization "Proxy-Authorization", RecordRoute "Record-Route",
    Require "Require", Route "Route", SubscriptionState "Subscription-State",
    Supported "Supported", UserAgent "User-Agent", Warning "Warning",
    WwwAuthenticate "WWW-Authenticate"
);

/// The long form of a header name (RFC 3261 §7.3.3 and the IANA registry).
pub(crate) fn full_name(name: &str) -> &str {
    let [letter] = name.as_bytes() else { return name };
    match letter.to_ascii_lowercase() {
        b'a' => "Accept-Contact",
        b'b' => "Referred-By",
        b'c' => "Content-Type",
        b'd' => "Request-Disposition",
        b'e' => "Content-Encoding",
        b'f' => "From",
        b'i' => "Call-ID",
        b'j' => "Reject-Contact",
        b'k' => "Supported",
        b'l' => "Content-Length",
        b'm' => "Contact",
        b'o' => "Event",
        b'r' => "Refer-To",
        b's' => "Subject",
        b't' => "To",
        b'u' => "Allow-Events",
        b'v' => "Via",
        b'x' => "Session-Expires",
        _ => name,
    }
}

#[derive(Debug, Default, Clone)]
pub(crate) struct Headers {
    /// Each with the [`mark`] of its name.
    lines: Vec<(u64, Header)>,
    /// All their marks. Most of what a message is asked for, it does not have.
    marks: u64,
}

/// One bit, which few other names share. For a literal it is a constant.
#[inline]
fn mark(name: &str) -> u64 {
    let [first, last] = [name.bytes().next(), name.bytes().next_back()]
        .map(|letter| usize::from(letter.unwrap_or_default().to_ascii_lowercase()));
    1 << ((first * 3 + last + name.len() * 5) % 64)
}

/// A header block had a line without a name, a control character or too many lines.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum BlockError {
    MalformedLine,
    TooManyLines,
}

const MAX_HEADERS: usize = 256;

impl Headers {
    /// Reads a block of header lines, unfolding as it goes. What is readable is kept even after an
    /// error, so that the error can be reported to the sender.
    pub fn read(block: &str) -> (Self, Option<BlockError>) {
        let (mut headers, mut error) = (Self { lines: Vec::with_capacity(16), marks: 0 }, None);
        let mut lines = lines_of(block).peekable();
        while let Some(line) = lines.next() {
            let (name, value) = split_at_byte(line, b':').unwrap_or(("", ""));
            let (name, mut value) = (name.trim_ascii_end(), value.trim_ascii().to_owned());
            while let Some(folded) = lines.next_if(|next| next.starts_with([' ', '\t'])) {
                let folded = folded.trim();
                value
                    .extend([if value.is_empty() || folded.is_empty() { "" } else { " " }, folded]);
            }
            if headers.lines.len() == MAX_HEADERS {
                return (headers, Some(BlockError::TooManyLines));
            }
            // A bare CR would start a new header in whatever we echo this value into.
            if is_token(name) && memchr::memchr(b'\r', value.as_bytes()).is_none() {
                headers.push(full_name(name), value);
            } else {
                error = Some(BlockError::MalformedLine);
            }
        }
        (headers, error)
    }

    pub fn push(&mut self, name: &str, value: String) {
        self.marks |= mark(name);
        self.lines.push((mark(name), header(name, value)));
    }

    /// The value of each line with this name.
    #[inline]
    pub fn lines<'a>(&'a self, name: &'static str) -> impl Iterator<Item = &'a str> {
        let wanted = mark(name);
        let lines = if self.marks & wanted == 0 { &[][..] } else { &self.lines };
        lines.iter().filter(move |(mark, _)| *mark == wanted).filter_map(move |(_, header)| {
            let (found, value) = name_and_value(header);
            (found == name || found.eq_ignore_ascii_case(name)).then_some(value)
        })
    }

    pub fn first(&self, name: &'static str) -> Option<&str> {
        self.lines(name).next()
    }

    /// Every item, whether they came on several lines or joined by commas.
    pub fn list(&self, name: &'static str) -> impl Iterator<Item = &str> {
        self.lines(name).flat_map(crate::split_list)
    }
}

/// Those that are not empty, without their line ends.
fn lines_of(block: &str) -> impl Iterator<Item = &str> {
    let (ends, mut start) = (memchr::memchr_iter(b'\n', block.as_bytes()), 0);
    let lines = ends.chain([block.len()]).map(move |end| {
        let line = block.get(std::mem::replace(&mut start, end + 1)..end).unwrap_or_default();
        line.strip_suffix('\r').unwrap_or(line)
    });
    lines.filter(|line| !line.is_empty())
}

/// Splits at the first empty line, with or without carriage returns.
pub(crate) fn split_at_empty_line(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    memchr::memchr_iter(b'\n', bytes).find_map(|at| {
        let (head, rest) = bytes.split_at(at + 1);
        Some((head, rest.strip_prefix(b"\r\n").or_else(|| rest.strip_prefix(b"\n"))?))
    })
}
