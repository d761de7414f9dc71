//! Message boundaries and keep-alives on a stream (RFC 3261 §18.3, RFC 5626 §4.4.1).

use std::time::Duration;

use bytes::{Buf, Bytes, BytesMut};
use mcptt_base::Time;

use crate::headers::{full_name, split_at_empty_line};
use crate::parse::refuse_head;
use crate::{Fault, Flow, MAX_MESSAGE, Packet};

/// The answer to a [`Frame::Ping`].
pub const PONG: &[u8] = b"\r\n";

/// The two halves of a ping come this close together; further apart, they are two pongs.
const PING_WINDOW: Duration = Duration::from_secs(1);

#[derive(Debug, PartialEq, Eq)]
pub enum Frame {
    Message(Bytes),
    Ping,
}

/// The stream has lost its boundaries and must be closed. `head` is the header block, if whole.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum FramingError {
    #[error("message larger than {MAX_MESSAGE} bytes")]
    TooLarge { head: Option<Bytes> },
    #[error("unreadable Content-Length")]
    BadLength { head: Bytes },
}

impl FramingError {
    /// What to tell the sender before closing, if it was sending a request that can be answered.
    pub fn reply(&self, flow: Flow) -> Option<Packet> {
        match self {
            Self::TooLarge { head } => refuse_head(head.as_ref()?, flow, Fault::TooLarge),
            Self::BadLength { head } => refuse_head(head, flow, Fault::Malformed("Content-Length")),
        }
    }
}

#[derive(Debug, Default)]
pub struct Framer {
    buffer: BytesMut,
    /// How much of the buffer is known to hold no empty line, so that a slow sender costs no rescan.
    searched: usize,
    /// The length of the message at the front, once its headers are in.
    expected: Option<usize>,
    lone_crlf: Option<Time>,
}

impl Framer {
    pub fn push(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
    }

    /// Whether it holds a part of a message.
    pub fn is_within_message(&self) -> bool {
        !self.buffer.is_empty()
    }

    /// The next whole frame. Call it until it gives `None` after every `push`.
    pub fn next(&mut self, now: Time) -> Result<Option<Frame>, FramingError> {
        while self.buffer.starts_with(b"\r\n") {
            self.buffer.advance(2);
            self.searched = 0;
            match self.lone_crlf.take() {
                Some(first) if now - first <= PING_WINDOW => return Ok(Some(Frame::Ping)),
                _ => self.lone_crlf = Some(now),
            }
        }
        if self.expected.is_none() {
            self.expected = self.measure()?;
        }
        let Some(length) = self.expected.take_if(|length| *length <= self.buffer.len()) else {
            return Ok(None);
        };
        (self.searched, self.lone_crlf) = (0, None);
        Ok(Some(Frame::Message(self.buffer.split_to(length).freeze())))
    }

    fn measure(&mut self) -> Result<Option<usize>, FramingError> {
        let Some((_, rest)) = split_at_empty_line(&self.buffer[self.searched..]) else {
            self.searched = self.buffer.len().saturating_sub(2);
            let too_large = self.buffer.len() > MAX_MESSAGE;
            return if too_large { Err(FramingError::TooLarge { head: None }) } else { Ok(None) };
        };
        let head = &self.buffer[..self.buffer.len() - rest.len()];
        let copy = || Bytes::copy_from_slice(head);
        match content_length(&String::from_utf8_lossy(head)) {
            Some(body) if head.len().saturating_add(body) <= MAX_MESSAGE => {
                Ok(Some(head.len() + body))
            }
            Some(_) => Err(FramingError::TooLarge { head: Some(copy()) }),
            None => Err(FramingError::BadLength { head: copy() }),
        }
    }
}

/// Zero if the header is absent; `None` if it is unreadable or given twice with different values.
fn content_length(head: &str) -> Option<usize> {
    let mut lines = head.lines().skip(1);
    let mut found = None;
    while let Some(line) = lines.next() {
        let Some((name, value)) = line.split_once(':') else { continue };
        if full_name(name.trim_end()).eq_ignore_ascii_case("Content-Length") {
            let value = if value.trim().is_empty() { lines.next()? } else { value };
            let length = crate::syntax::seconds(value.trim())? as usize;
            if found.replace(length).is_some_and(|earlier| earlier != length) {
                return None;
            }
        }
    }
    Some(found.unwrap_or(0))
}
