//! One request, and the addresses at which it has been tried.

use std::net::SocketAddr;
use std::sync::Arc;

use bytes::Bytes;
use mcptt_base::{Time, Timed, earliest};

use crate::head::RequestHead;
use crate::ids::Branch;
use crate::timers::Backoff;
use crate::{Content, Delivery, Envelope, Flow, Hop, Method, Packet, Request};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Progress {
    /// The peer's name has not been looked up yet.
    Unsent,
    Silent,
    Proceeding,
    Answered,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Destination {
    pub address: SocketAddr,
    /// A connection may be opened to it.
    pub listens: bool,
}

#[derive(Debug, Clone)]
pub(super) struct Attempts {
    pub branch: Branch,
    /// As its transaction wrote it, for the stand-in.
    pub packet: Packet,
    pub request: Arc<Request>,
    pub plan: Vec<Destination>,
    /// The position in the plan of the attempt that the transaction hears from.
    pub current: usize,
    pub progress: Progress,
    /// It has rung or been cancelled, and is not to start again elsewhere.
    pub committed: bool,
    /// An INVITE's transaction has had a 100, and neither repeats it nor times out any longer.
    pub unattended: bool,
    pub repeat: Option<Backoff>,
    pub moves_on: Option<Time>,
    pub ends: Time,
}

impl Attempts {
    pub fn is_invite(&self) -> bool {
        self.request.method == Method::Invite
    }

    pub fn has_next(&self) -> bool {
        !self.committed && self.current + 1 < self.plan.len()
    }

    /// The request, or its CANCEL or ACK. Each attempt is a transaction of its own, and so has its
    /// own branch (RFC 3263 §4.3).
    pub fn route(&self, packet: &Packet, attempt: usize) -> Packet {
        let mut packet = self.plan[attempt].route(packet);
        if attempt > 0 {
            let branch = self.branch.to_string();
            packet.bytes = replace(&packet.bytes, &branch, &format!("{branch}.{attempt}"));
        }
        packet
    }

    /// A response as the transaction expects it.
    pub fn restore(&self, bytes: &Bytes, attempt: usize) -> Bytes {
        let branch = self.branch.to_string();
        replace(bytes, &format!("{branch}.{attempt}"), &branch)
    }

    /// The CANCEL or ACK for an attempt that the transaction does not hear from.
    pub fn sibling(&self, method: Method, to: &Envelope, attempt: usize) -> Packet {
        let request = &self.request;
        let head = RequestHead {
            method,
            uri: request.uri.as_str().into(),
            routes: request.list("Route").map(str::to_owned).collect(),
            from: request.header("From").unwrap_or_default().into(),
            to: to.header("To").unwrap_or_default().into(),
            call_id: request.call_id().into(),
            cseq: request.cseq,
            hop: Hop::Peer(self.packet.flow),
        };
        let packet = head.write(self.branch, &Content::new());
        self.route(&Packet { delivery: self.packet.delivery, ..packet }, attempt)
    }
}

impl Timed for Attempts {
    fn deadline(&self) -> Option<Time> {
        earliest([self.moves_on, self.repeat.map(|repeat| repeat.at), Some(self.ends)])
    }
}

impl Destination {
    pub fn route(self, packet: &Packet) -> Packet {
        let delivery = match packet.delivery {
            Delivery::Connect if !self.listens => Delivery::OnFlow,
            delivery => delivery,
        };
        Packet { flow: Flow { remote: self.address, ..packet.flow }, delivery, ..packet.clone() }
    }
}

/// The transaction's branch, and which attempt the message belongs to.
pub(super) fn attempt_of(message: &Envelope) -> Option<(Branch, usize)> {
    let text = message.via().branch()?;
    let (branch, attempt) = text.split_once('.').unwrap_or((text, "0"));
    Some((Branch::parse(branch)?, attempt.parse().ok()?))
}

/// Only the first occurrence.
pub(super) fn replace(bytes: &Bytes, from: &str, to: &str) -> Bytes {
    match memchr::memmem::find(bytes, from.as_bytes()) {
        Some(at) => [&bytes[..at], to.as_bytes(), &bytes[at + from.len()..]].concat().into(),
        None => bytes.clone(),
    }
}
