use std::fmt::{self, Display, Write};
use std::io;

use bytes::Bytes;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use serde::{Deserialize, Serialize};

use crate::body::{self, Part, SDP};

/// Of what RFC 3261 §25.1 allows in a URI header, only these are safe in every reader.
const HEADER_ESCAPES: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');
/// In bytes: those of an INVITE, so that they are not moved again and again as they grow.
const USUAL_HEADERS: usize = 512;

/// What an application adds to a message: headers beyond the mandatory ones, and body parts.
#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[must_use]
pub struct Content {
    headers: String,
    /// Kept apart so that the agent's option tags and the application's share one line.
    supported: String,
    parts: Vec<Part>,
    pub(crate) reason: Option<String>,
}

/// Keeps a value on its line, whatever a user put into it.
struct OneLine<'a>(&'a mut String);

impl Write for OneLine<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if memchr::memchr2(b'\r', b'\n', text.as_bytes()).is_none() {
            self.0.push_str(text);
        } else {
            self.0.push_str(&text.replace(['\r', '\n'], " "));
        }
        Ok(())
    }
}

impl Content {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn header(mut self, name: &str, value: impl Display) -> Self {
        if self.headers.is_empty() {
            self.headers.reserve(USUAL_HEADERS);
        }
        self.headers.extend([name, ": "]);
        let _ = write!(OneLine(&mut self.headers), "{value}");
        self.headers.push_str("\r\n");
        self
    }

    /// One header line for each value, so none for `None`.
    pub fn headers(self, name: &str, values: impl IntoIterator<Item = impl Display>) -> Self {
        values.into_iter().fold(self, |content, value| content.header(name, value))
    }

    /// Adds option tags to the Supported header.
    pub fn supporting(mut self, tags: &'static str) -> Self {
        self.supported.extend([if self.supported.is_empty() { "" } else { ", " }, tags]);
        self
    }

    /// Adds a body part. Two or more make a `multipart/mixed` body, in the order given.
    pub fn part(self, part: Part) -> Self {
        self.parts([part])
    }

    pub fn parts(mut self, parts: impl IntoIterator<Item = Part>) -> Self {
        self.parts.extend(parts);
        self
    }

    /// Replaces a response's usual reason phrase.
    pub fn reason(mut self, phrase: impl Display) -> Self {
        let _ = write!(OneLine(self.reason.insert(String::new())), "{phrase}");
        self
    }

    /// The headers and body as what follows `?` in a URI (RFC 3261 §19.1.1).
    pub fn to_uri_headers(&self) -> String {
        let multipart = (self.parts.len() > 1).then(|| body::write_multipart(&self.parts));
        let body = multipart.iter().chain(&self.parts).take(1).flat_map(|part| {
            [("Content-Type", part.media_type.as_bytes()), ("body", &part.bytes[..])]
        });
        let headers = self.headers.lines().filter_map(|line| line.split_once(": "));
        let fields = headers.map(|(name, value)| (name, value.as_bytes())).chain(body);
        let field = |(name, value)| format!("{name}={}", percent_encode(value, HEADER_ESCAPES));
        fields.map(field).collect::<Vec<_>>().join("&")
    }

    pub(crate) fn first_part(mut self, part: Option<Part>) -> Self {
        self.parts.splice(..0, part);
        self
    }

    pub(crate) fn take_sdp(&mut self) -> Option<Part> {
        self.parts.extract_if(.., |part| part.media_type == SDP).next()
    }

    pub(crate) fn sdp(&self) -> Option<Bytes> {
        Part::find(&self.parts, SDP).map(|part| part.bytes.clone())
    }

    /// Completes the message whose start line and mandatory headers are `head`.
    pub(crate) fn write_after(&self, head: &[&str]) -> Bytes {
        let multipart = (self.parts.len() > 1).then(|| body::write_multipart(&self.parts));
        let body = multipart.as_ref().or(self.parts.first());
        let bytes = body.map_or(&[][..], |part| &part.bytes);
        let supported = ["Supported: ", &self.supported, "\r\n"]
            .into_iter()
            .filter(|_| !self.supported.is_empty());
        let lines = head.iter().copied().chain([self.headers.as_str()]).chain(supported);
        let room = if body.is_some() { 96 } else { 24 };
        let mut out =
            Vec::with_capacity(lines.clone().map(str::len).sum::<usize>() + bytes.len() + room);
        lines.for_each(|text| out.extend_from_slice(text.as_bytes()));
        if let Some(part) = body {
            part.write_headers(&mut out);
        }
        let _ =
            io::Write::write_fmt(&mut out, format_args!("Content-Length: {}\r\n\r\n", bytes.len()));
        out.extend_from_slice(bytes);
        out.into()
    }
}
