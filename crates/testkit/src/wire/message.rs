//! A SIP message as received. It is read strictly, since it is the server's own writing.

use std::fmt;
use std::net::SocketAddr;

use super::media_type::{INFO, PIDF, SDP};
use super::{between, xml};

#[derive(Clone, PartialEq, Eq)]
pub struct Message {
    text: String,
}

/// The length of the first message or keep-alive on a stream, once all of it is there.
pub fn length_on_stream(bytes: &[u8]) -> Option<usize> {
    if bytes.starts_with(b"\r\n") {
        return Some(2);
    }
    let head = bytes.windows(4).position(|four| four == b"\r\n\r\n")? + 4;
    let text = String::from_utf8_lossy(&bytes[..head]);
    let body = between(&text, "\r\nContent-Length: ", "\r\n").expect("a Content-Length");
    Some(head + body.parse::<usize>().unwrap()).filter(|length| *length <= bytes.len())
}

impl Message {
    pub fn new(bytes: &[u8]) -> Self {
        Self { text: String::from_utf8_lossy(bytes).into() }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn start_line(&self) -> &str {
        self.text.lines().next().unwrap_or_default()
    }

    /// `None` for a request.
    pub fn status(&self) -> Option<u16> {
        between(self.text.strip_prefix("SIP/2.0")?, " ", " ")?.parse().ok()
    }

    /// Of a request, or of the request that a response answers.
    pub fn method(&self) -> &str {
        self.header("CSeq").and_then(|value| value.split(' ').nth(1)).unwrap_or_default()
    }

    pub fn is_request(&self, method: &str) -> bool {
        self.start_line().split(' ').next() == Some(method)
    }

    pub fn request_uri(&self) -> &str {
        self.start_line().split(' ').nth(1).unwrap_or_default()
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers(name).into_iter().next()
    }

    /// The value of each line with this name.
    pub fn headers(&self, name: &str) -> Vec<&str> {
        let lines = self.text.split("\r\n").skip(1).take_while(|line| !line.is_empty());
        let fields = lines.filter_map(|line| line.split_once(':'));
        fields.filter(|(found, _)| *found == name).map(|(_, value)| value.trim()).collect()
    }

    /// The comma-separated items of all lines with this name, in order.
    pub fn list(&self, name: &str) -> Vec<&str> {
        self.headers(name).into_iter().flat_map(|line| line.split(',')).map(str::trim).collect()
    }

    /// The URI between a header's angle brackets.
    pub fn uri_in(&self, name: &str) -> Option<&str> {
        between(self.header(name)?, "<", ">")
    }

    /// The MCPTT warning codes (TS 24.379 §4.4).
    pub fn warnings(&self) -> Vec<u16> {
        let code = |value: &&str| between(value.strip_prefix("399 ")?, "\"", " ")?.parse().ok();
        self.headers("Warning").iter().filter_map(code).collect()
    }

    pub fn body(&self) -> &str {
        self.text.split_once("\r\n\r\n").map_or("", |(_, body)| body)
    }

    /// The media type and text of the body, or of each of its parts.
    pub fn parts(&self) -> Vec<(&str, &str)> {
        let Some(kind) = self.header("Content-Type") else { return Vec::new() };
        let Some((_, boundary)) = kind.split_once("boundary=") else {
            return vec![(kind, self.body())];
        };
        let delimiter = format!("--{}", boundary.trim_matches('"'));
        let parts = self.body().split(&delimiter).filter_map(|part| {
            let text = part.split_once("\r\n\r\n")?.1.strip_suffix("\r\n")?;
            Some((between(part, "Content-Type: ", "\r\n")?, text))
        });
        parts.collect()
    }

    pub fn part(&self, media_type: &str) -> Option<&str> {
        self.parts().into_iter().find(|(kind, _)| *kind == media_type).map(|(_, text)| text)
    }

    /// The value of an mcptt-info element.
    pub fn info(&self, name: &str) -> Option<&str> {
        xml::text_of(self.part(INFO)?, name)
    }

    /// Each entry of an affiliation document, as "fire affiliated".
    pub fn affiliations(&self) -> Vec<String> {
        let entry = |element: &str| {
            let group = between(element, "group=\"sip:", "@").expect("a group");
            format!("{group} {}", between(element, "status=\"", "\"").expect("a status"))
        };
        self.part(PIDF).unwrap_or_default().split(":affiliation ").skip(1).map(entry).collect()
    }

    /// The rest of the first SDP line that starts with `prefix`.
    pub fn sdp(&self, prefix: &str) -> Option<&str> {
        self.part(SDP)?.lines().find_map(|line| line.strip_prefix(prefix))
    }

    /// Where the sender receives `audio` or `application` packets.
    pub fn media_address(&self, medium: &str) -> Option<SocketAddr> {
        let port = self.sdp(&format!("m={medium} "))?.split(' ').next()?.parse().ok()?;
        Some(SocketAddr::new(self.sdp("c=IN ")?.split(' ').nth(1)?.parse().ok()?, port))
    }

    /// Asserts that this is the one line with this name.
    #[track_caller]
    pub fn has(&self, name: &str, value: &str) -> &Self {
        assert_eq!(self.headers(name), [value], "{name} of{self:?}");
        self
    }

    #[track_caller]
    pub fn lacks(&self, name: &str) -> &Self {
        assert_eq!(self.header(name), None, "{name} of{self:?}");
        self
    }

    /// Asserts that this is the one MCPTT warning.
    #[track_caller]
    pub fn warns(&self, code: u16) -> &Self {
        assert_eq!(self.warnings(), [code], "warnings of{self:?}");
        self
    }

    #[track_caller]
    pub fn contains(&self, text: &str) -> &Self {
        assert!(self.text.contains(text), "no {text:?} in{self:?}");
        self
    }
}

impl fmt::Debug for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{}\n", self.text)
    }
}
