//! The request that a REFER asks for, as the headers of a URI describe it (RFC 3261 §19.1.5).

use bytes::Bytes;
use percent_encoding::percent_decode_str;

use crate::headers::{Headers, split_at_empty_line};
use crate::{BodyError, Envelope, Method, Part, Uri, body};

/// The REFER's own, whatever the URI says.
const KEPT: [&str; 5] = ["Via", "From", "To", "Call-ID", "Contact"];
/// The REFER's own, unless the URI has them.
const INHERITED: [&str; 6] =
    ["Accept-Contact", "Answer-Mode", "Priv-Answer-Mode", "Privacy", "Reason", "Resource-Priority"];

#[derive(Debug)]
pub struct Referral {
    /// It has no body.
    pub headers: Envelope,
    /// Of all `body` parameters. One that is not MIME itself has [`Referral::UNLABELLED`] for a
    /// type, since a URI may hold several and nothing ties a Content-Type to any of them.
    pub parts: Vec<Part>,
}

impl Referral {
    pub const UNLABELLED: &str = "application/octet-stream";

    pub fn has_body(uri: Uri) -> bool {
        fields(uri).any(|(name, _)| name.eq_ignore_ascii_case("body"))
    }

    pub fn new(refer: &Envelope, uri: Uri) -> Result<Self, BodyError> {
        let fields: Vec<(String, Bytes)> =
            fields(uri).map(|(name, value)| (name, percent_decode_str(value).collect())).collect();
        let values = |wanted: &'static str| {
            fields
                .iter()
                .filter(|(name, _)| name.eq_ignore_ascii_case(wanted))
                .map(|(_, value)| value)
        };
        let mut head = String::new();
        for name in KEPT.into_iter().chain(INHERITED) {
            let given = values(name).filter(|_| INHERITED.contains(&name));
            let given: Vec<_> = given.map(|value| String::from_utf8_lossy(value)).collect();
            let own = refer.lines(name).filter(|_| given.is_empty());
            for value in given.iter().map(AsRef::as_ref).chain(own) {
                head.extend([name, ": ", &value.replace(['\r', '\n'], " "), "\r\n"]);
            }
        }
        let mut parts = Vec::new();
        for value in values("body") {
            parts.extend(open(&value.slice_ref(value.trim_ascii_start()))?);
        }
        let (headers, _) = Headers::read(head.trim_end());
        let (method, cseq, body) = (Method::Invite, refer.cseq, Bytes::new());
        Ok(Self {
            headers: Envelope { method, cseq, body, headers, landmarks: Default::default() },
            parts,
        })
    }
}

/// The name of each of a URI's headers, and its value still escaped.
fn fields(uri: Uri<'_>) -> impl Iterator<Item = (String, &str)> {
    let fields = uri.headers.split('&').filter_map(|field| field.split_once('='));
    fields.map(|(name, value)| (percent_decode_str(name).decode_utf8_lossy().into_owned(), value))
}

/// A `body` parameter may be a bare multipart, or a MIME entity with its headers.
fn open(value: &Bytes) -> Result<Vec<Part>, BodyError> {
    let first = value.split(|byte| matches!(byte, b'\r' | b'\n')).next().unwrap_or_default();
    let first = String::from_utf8_lossy(first);
    let (head, content) = match first.strip_prefix("--") {
        Some(boundary) => {
            let boundary = crate::quote(boundary.trim_end());
            (format!("Content-Type: multipart/mixed;boundary={boundary}"), &value[..])
        }
        None if first.to_ascii_lowercase().starts_with("content-") => {
            let (head, content) = split_at_empty_line(value).ok_or(BodyError::MalformedHeader)?;
            (String::from_utf8_lossy(head).into_owned(), content)
        }
        None => return Ok(vec![Part::new(Referral::UNLABELLED, value.clone())]),
    };
    match Headers::read(&head) {
        (headers, None) => body::parts(&headers, &value.slice_ref(content)),
        (_, Some(_)) => Err(BodyError::MalformedHeader),
    }
}
