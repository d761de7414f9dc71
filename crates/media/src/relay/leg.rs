//! What the relay knows of one leg, and the last step of everything sent to it.

use bytes::Bytes;
use mcptt_base::Time;
use serde::{Deserialize, Serialize};

use super::Sink;
use super::route::Route;
use super::throttle::Allowance;
use crate::amr::Packing;
use crate::floor::Message;

/// The second octet of an RTP header holds this bit and the payload type.
pub(super) const MARKER: u8 = 0x80;
const FLOOR_MESSAGES_PER_SECOND: u16 = 50;
/// Speech calls for a report every few seconds (RFC 3550 §6.2), and each goes to every other leg.
const SRTCP_PACKETS_PER_SECOND: u16 = 10;
/// A function may send as much as this many clients. One move of a full queue is 253 messages.
const CLIENTS_PER_FUNCTION: u16 = 40;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Leg {
    pub audio: Route,
    pub floor: Option<Route>,
    pub payload_type: u8,
    pub packing: Packing,
    /// Whether the leg sends SRTP, which any change would make fail its authentication.
    pub protected: bool,
    /// False while the leg's SDP direction refuses speech.
    pub listens: bool,
    pub floor_ssrc: Option<u32>,
    pub history: History,
}

/// The part of a leg that outlasts a new offer and answer.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct History {
    /// False at first and after a cut: the next packet then starts a burst for this listener.
    pub in_stream: bool,
    /// The last floor message sent before the floor address was learned.
    pub missed: Option<Bytes>,
    pub is_function: bool,
    floor_allowance: Allowance,
    srtcp_allowance: Allowance,
}

impl History {
    pub fn allows_floor_message(&mut self, now: Time) -> bool {
        self.floor_allowance.take(now, FLOOR_MESSAGES_PER_SECOND * self.shares())
    }

    pub fn allows_srtcp(&mut self, now: Time) -> bool {
        self.srtcp_allowance.take(now, SRTCP_PACKETS_PER_SECOND * self.shares())
    }

    fn shares(&self) -> u16 {
        if self.is_function { CLIENTS_PER_FUNCTION } else { 1 }
    }
}

impl Leg {
    pub fn routes(&self) -> impl Iterator<Item = &Route> {
        [&self.audio].into_iter().chain(&self.floor)
    }

    /// `packet` is valid RTP in this leg's packing. Only its marker and payload type are changed.
    pub fn send_speech(&mut self, packet: &mut [u8], marked: bool, sink: &mut impl Sink) {
        let marked = marked || !self.history.in_stream;
        packet[1] = self.payload_type | if marked { MARKER } else { 0 };
        self.send_unaltered(packet, sink);
    }

    pub fn send_unaltered(&mut self, speech: &[u8], sink: &mut impl Sink) {
        if self.listens {
            self.audio.send(speech, sink);
        }
        self.history.in_stream = self.listens;
    }

    /// `packet` is an encoded floor message. Only its SSRC is changed.
    pub fn send_floor(&mut self, packet: &mut [u8], ssrc: u32, sink: &mut impl Sink) {
        let Some(route) = &self.floor else { return };
        Message::set_ssrc(packet, self.floor_ssrc.unwrap_or(ssrc));
        route.send(packet, sink);
        self.history.missed = route.is_learning().then(|| Bytes::copy_from_slice(packet));
    }
}
