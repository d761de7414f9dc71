//! Message bodies and their multipart form (RFC 2046 §5.1, RFC 5621).

use std::borrow::Cow;

use bytes::Bytes;
use memchr::memmem;
use serde::{Deserialize, Serialize};

use crate::headers::{Headers, split_at_empty_line};
use crate::syntax::value_and_params;
use crate::unquote;

pub const SDP: &str = "application/sdp";

const PLAIN_TEXT: &str = "text/plain";
const MAX_PARTS: usize = 32;
const MAX_NESTING: usize = 4;

/// The text is the reason phrase of the 400.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum BodyError {
    #[error("Missing Content-Type Header")]
    MissingType,
    #[error("Multipart Without Boundary Parameter")]
    MissingBoundary,
    #[error("Multipart Boundary Not Found In Body")]
    BoundaryNotFound,
    #[error("Malformed Multipart Header")]
    MalformedHeader,
    #[error("Too Many Multipart Parts")]
    TooManyParts,
}

/// One body, or one leaf of a multipart body.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Part {
    /// In lower case, without parameters.
    pub media_type: String,
    pub disposition: Option<String>,
    pub bytes: Bytes,
}

impl Part {
    pub fn new(media_type: &str, bytes: impl Into<Bytes>) -> Self {
        Self { media_type: media_type.into(), disposition: None, bytes: bytes.into() }
    }

    pub fn find<'a>(parts: &'a [Self], media_type: &str) -> Option<&'a Self> {
        parts.iter().find(|part| part.media_type == media_type)
    }

    pub(crate) fn write_headers(&self, out: &mut Vec<u8>) {
        let disposition = self.disposition.as_deref().map(|value| ("Content-Disposition: ", value));
        for (name, value) in [("Content-Type: ", &*self.media_type)].into_iter().chain(disposition)
        {
            [name, value, "\r\n"].iter().for_each(|text| out.extend_from_slice(text.as_bytes()));
        }
    }
}

pub(crate) fn parts(headers: &Headers, body: &Bytes) -> Result<Vec<Part>, BodyError> {
    let mut parts = Vec::new();
    if !body.is_empty() {
        headers.first("Content-Type").ok_or(BodyError::MissingType)?;
        collect(headers, PLAIN_TEXT, body.clone(), 0, &mut parts)?;
    }
    Ok(parts)
}

fn collect(
    headers: &Headers,
    default_type: &str,
    body: Bytes,
    depth: usize,
    out: &mut Vec<Part>,
) -> Result<(), BodyError> {
    if out.len() == MAX_PARTS || depth > MAX_NESTING {
        return Err(BodyError::TooManyParts);
    }
    let content_type = without_comments(headers.first("Content-Type").unwrap_or(default_type));
    let (media_type, params) = value_and_params(&content_type);
    let mut media_type = media_type.to_ascii_lowercase();
    media_type.retain(|c| !matches!(c, ' ' | '\t'));
    if !media_type.starts_with("multipart/") {
        let disposition = headers.first("Content-Disposition").map(str::to_owned);
        out.push(Part { media_type, disposition, bytes: body });
        return Ok(());
    }
    let boundary = params.get("boundary").map(unquote).filter(|boundary| !boundary.is_empty());
    // RFC 2046 §5.1.5.
    let default_type = if media_type == "multipart/digest" { "message/rfc822" } else { PLAIN_TEXT };
    for section in sections(&body, &boundary.ok_or(BodyError::MissingBoundary)?)? {
        let (head, content) = match section {
            [b'\r', b'\n', content @ ..] | [b'\n', content @ ..] => (&[][..], content),
            _ => split_at_empty_line(section).unwrap_or((section, &[])),
        };
        let (headers, None) = Headers::read(&String::from_utf8_lossy(head)) else {
            return Err(BodyError::MalformedHeader);
        };
        collect(&headers, default_type, body.slice_ref(content), depth + 1, out)?;
    }
    Ok(())
}

/// RFC 2045 §5.1: a Content-Type may hold comments in parentheses, which nest.
fn without_comments(value: &str) -> Cow<'_, str> {
    if !value.contains('(') {
        return value.into();
    }
    let (mut depth, mut quoted, mut escaped) = (0usize, false, false);
    let outside = |c: &char| {
        let was_outside = depth == 0;
        match c {
            _ if escaped => escaped = false,
            '\\' => escaped = true,
            '"' if was_outside => quoted = !quoted,
            '(' if !quoted => depth += 1,
            ')' if !was_outside => depth -= 1,
            _ => {}
        }
        was_outside && depth == 0
    };
    value.chars().filter(outside).collect()
}

/// What lies between the delimiters. The line end before a delimiter belongs to the delimiter.
fn sections<'a>(body: &'a [u8], boundary: &str) -> Result<Vec<&'a [u8]>, BodyError> {
    let delimiter = format!("--{boundary}");
    let mut sections = Vec::new();
    let mut open: Option<usize> = None;
    for at in memmem::find_iter(body, &delimiter).filter(|&at| at == 0 || body[at - 1] == b'\n') {
        let after = &body[at + delimiter.len()..];
        let (tail, next) =
            after.split_at(memchr::memchr(b'\n', after).map_or(after.len(), |n| n + 1));
        let closing = match tail.trim_ascii_end() {
            b"" => false,
            b"--" => true,
            _ => continue,
        };
        if let Some(start) = open {
            let section = &body[start..at];
            let section = section.strip_suffix(b"\n").unwrap_or(section);
            // With bare line feeds, a final CR is content.
            let crlf = tail.ends_with(b"\r\n") || body[..start].ends_with(b"\r\n");
            sections.push(section.strip_suffix(b"\r").filter(|_| crlf).unwrap_or(section));
        }
        if closing {
            return Ok(sections);
        }
        open = Some(body.len() - next.len());
    }
    // Some stacks leave out the closing delimiter.
    let last = &body[open.ok_or(BodyError::BoundaryNotFound)?..];
    sections.extend(Some(last).filter(|last| !last.trim_ascii().is_empty()));
    Ok(sections)
}

/// Joins `parts` with a boundary that occurs in none of them.
pub(crate) fn write_multipart(parts: &[Part]) -> Part {
    let boundary = (0u32..)
        .map(|n| format!("mcptt-boundary-{n}"))
        .find(|candidate| {
            parts.iter().all(|p| memmem::find(&p.bytes, candidate.as_bytes()).is_none())
        })
        .expect("bounded parts cannot hold every boundary");
    let mut body = Vec::with_capacity(parts.iter().map(|part| part.bytes.len() + 128).sum());
    for part in parts {
        [b"--", boundary.as_bytes(), b"\r\n"]
            .iter()
            .for_each(|bytes| body.extend_from_slice(bytes));
        part.write_headers(&mut body);
        [b"\r\n", &part.bytes[..], b"\r\n"].iter().for_each(|bytes| body.extend_from_slice(bytes));
    }
    [b"--", boundary.as_bytes(), b"--\r\n"].iter().for_each(|bytes| body.extend_from_slice(bytes));
    Part::new(&format!("multipart/mixed;boundary={boundary}"), body)
}
