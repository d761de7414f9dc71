//! Tells speech from the other things that reach an audio port, and renders it for listeners.

use std::collections::BTreeSet;

use bytes::Bytes;
use rtp_types::RtpPacket;
use serde::{Deserialize, Serialize};

use crate::amr::{self, Packing};

const PADDING_BIT: u8 = 0x20;
const STUN_COOKIE: [u8; 4] = [0x21, 0x12, 0xa4, 0x42];

pub(super) enum Arrival<'a> {
    Speech(RtpPacket<'a>),
    /// Not speech, but sent from the port on which the leg listens (RFC 6263 §4).
    KeepAlive,
    /// May come from a port of its own, so it says nothing of where the leg listens.
    Rtcp,
    Garbage,
}

impl<'a> Arrival<'a> {
    pub fn classify(datagram: &'a [u8], payload_types: &BTreeSet<u8>, packing: Packing) -> Self {
        match datagram {
            // RFC 5761 §4
            [0x80..=0xbf, 192..=223, _, _, ..] => Self::Rtcp,
            // Clients also use a few zeros or a line end where the RFC has an empty datagram.
            _ if datagram.len() <= 4 => Self::KeepAlive,
            [0 | 1, _, _, _, rest @ ..] if rest.starts_with(&STUN_COOKIE) => Self::KeepAlive,
            _ => match RtpPacket::parse(datagram) {
                Ok(packet)
                    if payload_types.contains(&packet.payload_type())
                        && !packet.payload().is_empty()
                        && !amr::is_no_data(packet.payload(), packing) =>
                {
                    Self::Speech(packet)
                }
                Ok(_) => Self::KeepAlive,
                Err(_) => Self::Garbage,
            },
        }
    }
}

/// Buffers that are reused from packet to packet.
#[derive(Debug, Default, Clone)]
pub(super) struct Scratch {
    original: Vec<u8>,
    repacked: Vec<u8>,
}

impl Scratch {
    /// A copy of `packet` that may be changed.
    pub fn copy(&mut self, packet: &[u8]) -> &mut [u8] {
        self.original.clear();
        self.original.extend_from_slice(packet);
        &mut self.original
    }
}

/// A talker's packet on its way out, repacked when the first listener needs that.
pub(super) struct Outgoing<'a> {
    packet: &'a RtpPacket<'a>,
    packing: Packing,
    scratch: &'a mut Scratch,
    repacking: Option<Result<(), amr::PayloadError>>,
}

impl<'a> Outgoing<'a> {
    pub fn new(
        datagram: &[u8],
        packet: &'a RtpPacket<'a>,
        packing: Packing,
        scratch: &'a mut Scratch,
    ) -> Self {
        scratch.copy(datagram);
        Self { packet, packing, scratch, repacking: None }
    }

    /// `None` if the payload had to be repacked and is not AMR-WB.
    pub fn packed(&mut self, packing: Packing) -> Option<&mut [u8]> {
        let Scratch { original, repacked } = &mut *self.scratch;
        if packing == self.packing {
            return Some(original);
        }
        let outcome = self.repacking.get_or_insert_with(|| {
            repacked.clear();
            repacked.extend_from_slice(&original[..self.packet.payload_offset()]);
            repacked[0] &= !PADDING_BIT;
            amr::repack(self.packet.payload(), self.packing, repacked)
        });
        outcome.is_ok().then_some(repacked)
    }

    pub fn store(&mut self, marked: bool) -> Stored {
        let mut copy = |packing| self.packed(packing).map(|packet| Bytes::copy_from_slice(packet));
        Stored {
            marked,
            octet_aligned: copy(Packing::OctetAligned),
            bandwidth_efficient: copy(Packing::BandwidthEfficient),
        }
    }
}

/// A packet kept for later, in both packings because its listeners are not all known yet.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Stored {
    pub marked: bool,
    octet_aligned: Option<Bytes>,
    bandwidth_efficient: Option<Bytes>,
}

impl Stored {
    pub fn packed(&self, packing: Packing) -> Option<&[u8]> {
        match packing {
            Packing::OctetAligned => self.octet_aligned.as_deref(),
            Packing::BandwidthEfficient => self.bandwidth_efficient.as_deref(),
        }
    }

    pub fn size(&self) -> usize {
        self.octet_aligned.iter().chain(&self.bandwidth_efficient).map(Bytes::len).sum()
    }
}
