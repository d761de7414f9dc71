//! The two RTP payload formats of single-channel AMR-WB (RFC 4867 §4.3, §4.4).
//!
//! Both hold a codec mode request, a table of contents and the frames. They differ only in whether
//! each of those is padded to a whole octet.

use serde::{Deserialize, Serialize};

const MODE_REQUEST_BITS: usize = 4;
const ENTRY_BITS: usize = 6;
const NO_DATA: u8 = 15;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Packing {
    /// What SDP means unless it says `octet-align=1`.
    BandwidthEfficient,
    OctetAligned,
}

impl Packing {
    pub fn other(self) -> Self {
        match self {
            Self::BandwidthEfficient => Self::OctetAligned,
            Self::OctetAligned => Self::BandwidthEfficient,
        }
    }

    /// Where the next element starts, when the last one ended at bit `position`.
    fn align(self, position: usize) -> usize {
        match self {
            Self::BandwidthEfficient => position,
            Self::OctetAligned => position.next_multiple_of(8),
        }
    }
}

/// Why a payload is to be discarded (RFC 4867 §4.3.2, §4.5.1).
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum PayloadError {
    #[error("the payload's length does not match its table of contents")]
    Length,
    #[error("frame type {0} is reserved")]
    ReservedFrameType(u8),
}

/// Appends `payload`, which is packed as `from`, to `out` in the other packing.
///
/// After an error `out` ends in part of a payload.
pub fn repack(payload: &[u8], from: Packing, out: &mut Vec<u8>) -> Result<(), PayloadError> {
    let mut reader = Reader { payload, packing: from, position: 0 };
    let mut writer = Writer { position: out.len() * 8, packing: from.other(), out };
    copy(&mut reader, &mut writer, MODE_REQUEST_BITS)?;

    let mut contents = reader;
    loop {
        let entry = reader.entry()?;
        writer.put(entry.0, ENTRY_BITS);
        writer.end_element();
        if entry.is_last() {
            break;
        }
    }
    loop {
        let entry = contents.entry()?;
        copy(&mut reader, &mut writer, entry.frame_bits()?)?;
        if entry.is_last() {
            break;
        }
    }
    if reader.position.div_ceil(8) == payload.len() { Ok(()) } else { Err(PayloadError::Length) }
}

/// Whether the payload is a lone NO_DATA frame, which handsets send to hold a NAT binding open.
pub(crate) fn is_no_data(payload: &[u8], packing: Packing) -> bool {
    let mut reader = Reader { payload, packing, position: packing.align(MODE_REQUEST_BITS) };
    payload.len() == 2 && reader.entry().is_ok_and(|entry| entry.frame_type() == NO_DATA)
}

/// A table of contents entry: F (1 bit), FT (4) and Q (1).
#[derive(Clone, Copy)]
struct Entry(u8);

impl Entry {
    fn is_last(self) -> bool {
        self.0 & 0x20 == 0
    }

    fn frame_type(self) -> u8 {
        (self.0 >> 1) & 0x0f
    }

    fn frame_bits(self) -> Result<usize, PayloadError> {
        frame_bits(self.frame_type())
    }
}

/// TS 26.201: the nine speech modes, then comfort noise. Lost and absent frames are empty.
pub fn frame_bits(frame_type: u8) -> Result<usize, PayloadError> {
    const BITS: [usize; 10] = [132, 177, 253, 285, 317, 365, 397, 461, 477, 40];
    match frame_type {
        0..=9 => Ok(BITS[usize::from(frame_type)]),
        10..=13 => Err(PayloadError::ReservedFrameType(frame_type)),
        _ => Ok(0),
    }
}

fn copy(reader: &mut Reader, writer: &mut Writer, mut bits: usize) -> Result<(), PayloadError> {
    while bits > 0 {
        let step = bits.min(8);
        writer.put(reader.take(step)?, step);
        bits -= step;
    }
    reader.end_element();
    writer.end_element();
    Ok(())
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    payload: &'a [u8],
    packing: Packing,
    position: usize,
}

impl Reader<'_> {
    /// The next one to eight bits.
    fn take(&mut self, bits: usize) -> Result<u8, PayloadError> {
        if self.position + bits > self.payload.len() * 8 {
            return Err(PayloadError::Length);
        }
        let octet = |index: usize| self.payload.get(index).copied().unwrap_or(0);
        let window = u16::from_be_bytes([octet(self.position / 8), octet(self.position / 8 + 1)]);
        let value = (window << (self.position % 8)) >> (16 - bits);
        self.position += bits;
        Ok(value as u8)
    }

    fn entry(&mut self) -> Result<Entry, PayloadError> {
        let entry = Entry(self.take(ENTRY_BITS)?);
        self.end_element();
        Ok(entry)
    }

    fn end_element(&mut self) {
        self.position = self.packing.align(self.position);
    }
}

struct Writer<'a> {
    out: &'a mut Vec<u8>,
    packing: Packing,
    position: usize,
}

impl Writer<'_> {
    /// Appends the low one to eight bits of `value`.
    fn put(&mut self, value: u8, bits: usize) {
        let window = u16::from(value) << (16 - bits - self.position % 8);
        let first = self.position / 8;
        self.position += bits;
        self.out.resize(self.position.div_ceil(8), 0);
        for (octet, part) in self.out[first..].iter_mut().zip(window.to_be_bytes()) {
            *octet |= part;
        }
    }

    fn end_element(&mut self) {
        self.position = self.packing.align(self.position);
    }
}
