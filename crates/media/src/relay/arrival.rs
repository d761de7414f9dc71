//! Tells speech from the other things that reach an audio port.

use std::collections::BTreeSet;

use rtp_types::RtpPacket;

use super::leg::{Leg, MARKER};
use crate::amr;

const RTP_HEADER: usize = 12;
/// The RTCP header with its SSRC, and the SRTCP index (RFC 3711 §3.4).
const SHORTEST_SRTCP: usize = 12;
const STUN_COOKIE: [u8; 4] = [0x21, 0x12, 0xa4, 0x42];

pub(super) enum Arrival<'a> {
    Speech(RtpPacket<'a>),
    /// SRTP, of which only the header can be read.
    ProtectedSpeech,
    /// Not speech, but sent from the port on which the leg listens (RFC 6263 §4).
    KeepAlive,
    /// May come from a port of its own, so it says nothing of where the leg listens.
    Rtcp,
    Srtcp,
    Garbage,
}

impl<'a> Arrival<'a> {
    pub fn classify(datagram: &'a [u8], payload_types: &BTreeSet<u8>, from: &Leg) -> Self {
        match datagram {
            // RFC 5761 §4
            [0x80..=0xbf, 192..=223, ..] if from.protected && datagram.len() >= SHORTEST_SRTCP => {
                Self::Srtcp
            }
            [0x80..=0xbf, 192..=223, _, _, ..] => Self::Rtcp,
            // Clients also use a few zeros or a line end where the RFC has an empty datagram.
            _ if datagram.len() <= 4 => Self::KeepAlive,
            [0 | 1, _, _, _, rest @ ..] if rest.starts_with(&STUN_COOKIE) => Self::KeepAlive,
            _ if from.protected => Self::of_srtp(datagram, payload_types),
            _ => match RtpPacket::parse(datagram) {
                Ok(packet)
                    if payload_types.contains(&packet.payload_type())
                        && !packet.payload().is_empty()
                        && !amr::is_no_data(packet.payload(), from.packing) =>
                {
                    Self::Speech(packet)
                }
                Ok(_) => Self::KeepAlive,
                Err(_) => Self::Garbage,
            },
        }
    }

    /// The last octet belongs to the authentication tag, and is no padding count (RFC 3711 §3.1).
    fn of_srtp(datagram: &[u8], payload_types: &BTreeSet<u8>) -> Self {
        match datagram.split_first_chunk::<RTP_HEADER>() {
            Some(([0x80..=0xbf, second, ..], rest)) => {
                let is_speech = payload_types.contains(&(second & !MARKER)) && !rest.is_empty();
                if is_speech { Self::ProtectedSpeech } else { Self::KeepAlive }
            }
            _ => Self::Garbage,
        }
    }
}
