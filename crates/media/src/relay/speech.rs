//! Renders a talker's packet for its listeners, at once or later.

use bytes::Bytes;
use rtp_types::RtpPacket;
use serde::{Deserialize, Serialize};

use super::Sink;
use super::leg::Leg;
use crate::amr::{self, Packing};

const PADDING_BIT: u8 = 0x20;

/// Buffers that are reused from packet to packet.
#[derive(Debug, Default, Clone)]
pub(super) struct Scratch {
    original: Vec<u8>,
    repacked: Vec<u8>,
}

impl Scratch {
    /// A copy of `packet` that may be changed.
    fn copy(&mut self, packet: &[u8]) -> &mut [u8] {
        self.original.clear();
        self.original.extend_from_slice(packet);
        &mut self.original
    }
}

/// A talker's packet on its way out.
pub(super) enum Outgoing<'a> {
    Clear(Clear<'a>),
    Protected(&'a [u8]),
}

impl Outgoing<'_> {
    /// False if the payload had to be repacked and is not AMR-WB.
    pub fn send(&mut self, to: &mut Leg, sink: &mut impl Sink) -> bool {
        match self {
            Self::Clear(clear) => {
                let marked = clear.marked;
                let Some(packet) = clear.packed(to.packing) else { return false };
                to.send_speech(packet, marked, sink);
            }
            Self::Protected(packet) => to.send_unaltered(packet, sink),
        }
        true
    }

    pub fn store(&mut self) -> Stored {
        match self {
            Self::Clear(clear) => Stored::Clear {
                marked: clear.marked,
                octet_aligned: clear.copy(Packing::OctetAligned),
                bandwidth_efficient: clear.copy(Packing::BandwidthEfficient),
            },
            Self::Protected(packet) => Stored::Protected(Bytes::copy_from_slice(packet)),
        }
    }
}

/// Unprotected speech, repacked when the first listener needs that.
pub(super) struct Clear<'a> {
    packet: &'a RtpPacket<'a>,
    packing: Packing,
    marked: bool,
    scratch: &'a mut Scratch,
    repacking: Option<Result<(), amr::PayloadError>>,
}

impl<'a> Clear<'a> {
    pub fn new(
        datagram: &[u8],
        packet: &'a RtpPacket<'a>,
        packing: Packing,
        starts_burst: bool,
        scratch: &'a mut Scratch,
    ) -> Self {
        scratch.copy(datagram);
        let marked = starts_burst || packet.marker_bit();
        Self { packet, packing, marked, scratch, repacking: None }
    }

    fn packed(&mut self, packing: Packing) -> Option<&mut [u8]> {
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

    fn copy(&mut self, packing: Packing) -> Option<Bytes> {
        self.packed(packing).map(|packet| Bytes::copy_from_slice(packet))
    }
}

/// A packet kept for later.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) enum Stored {
    /// In both packings, because its listeners are not all known yet.
    Clear {
        marked: bool,
        octet_aligned: Option<Bytes>,
        bandwidth_efficient: Option<Bytes>,
    },
    Protected(Bytes),
}

impl Stored {
    /// False if the payload could not be put in the leg's packing.
    pub fn send(&self, to: &mut Leg, scratch: &mut Scratch, sink: &mut impl Sink) -> bool {
        match self {
            Self::Clear { marked, octet_aligned, bandwidth_efficient } => {
                let packet = match to.packing {
                    Packing::OctetAligned => octet_aligned,
                    Packing::BandwidthEfficient => bandwidth_efficient,
                };
                let Some(packet) = packet else { return false };
                to.send_speech(scratch.copy(packet), *marked, sink);
            }
            Self::Protected(packet) => to.send_unaltered(packet, sink),
        }
        true
    }

    pub fn size(&self) -> usize {
        match self {
            Self::Clear { octet_aligned, bandwidth_efficient, .. } => {
                octet_aligned.iter().chain(bandwidth_efficient).map(Bytes::len).sum()
            }
            Self::Protected(packet) => packet.len(),
        }
    }
}
