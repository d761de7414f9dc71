//! Header storage: rsip's untyped headers, looked up by name.

use rsip::Header;
use rsip::headers::UntypedHeader;

use crate::syntax::split_at_byte;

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
pub(crate) struct Headers(rsip::Headers);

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
        let mut headers = Vec::with_capacity(24);
        let mut error = None;
        let mut lines = block.lines().filter(|line| !line.is_empty()).peekable();
        while let Some(line) = lines.next() {
            let (name, value) = split_at_byte(line, b':').unwrap_or(("", ""));
            let (name, mut value) = (name.trim_end(), value.trim().to_owned());
            while let Some(folded) = lines.next_if(|next| next.starts_with([' ', '\t'])) {
                let folded = folded.trim();
                value
                    .extend([if value.is_empty() || folded.is_empty() { "" } else { " " }, folded]);
            }
            if headers.len() == MAX_HEADERS {
                return (Self(headers.into()), Some(BlockError::TooManyLines));
            }
            // A bare CR would start a new header in whatever we echo this value into.
            if crate::syntax::is_token(name) && memchr::memchr(b'\r', value.as_bytes()).is_none() {
                headers.push(header(full_name(name), value));
            } else {
                error = Some(BlockError::MalformedLine);
            }
        }
        (Self(headers.into()), error)
    }

    pub fn push(&mut self, name: &str, value: String) {
        self.0.push(header(name, value));
    }

    /// The value of each line with this name.
    pub fn lines<'a>(&'a self, name: &'static str) -> impl Iterator<Item = &'a str> {
        let named = move |(found, value): (&str, &'a str)| {
            found.eq_ignore_ascii_case(name).then_some(value)
        };
        self.0.iter().map(name_and_value).filter_map(named)
    }

    pub fn first(&self, name: &'static str) -> Option<&str> {
        self.lines(name).next()
    }

    /// Every item, whether they came on several lines or joined by commas.
    pub fn list(&self, name: &'static str) -> impl Iterator<Item = &str> {
        self.lines(name).flat_map(crate::split_list)
    }
}

/// Splits at the first empty line, with or without carriage returns.
pub(crate) fn split_at_empty_line(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    memchr::memchr_iter(b'\n', bytes).find_map(|at| {
        let (head, rest) = bytes.split_at(at + 1);
        Some((head, rest.strip_prefix(b"\r\n").or_else(|| rest.strip_prefix(b"\n"))?))
    })
}
