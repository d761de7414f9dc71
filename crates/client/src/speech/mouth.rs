//! Sends a frame every 20 ms as an RTP stream (RFC 3550 §5.1, RFC 4867 §4.1).

use mcptt_base::{Rng, Time, Timed};
use mcptt_media::amr::{self, Packing};
use rtp_types::RtpPacketBuilder;

use super::frame::Frame;
use super::{Coding, FRAME_TIME, Voice};

const SAMPLES_PER_MILLISECOND: u128 = 16;

#[derive(Debug, Clone, Copy)]
struct Next {
    due: Time,
    starts_burst: bool,
}

#[derive(Debug)]
pub(crate) struct Mouth {
    pub ssrc: u32,
    voice: Voice,
    first_sequence: u16,
    timestamp_offset: u32,
    frames: u64,
    next: Option<Next>,
    packet: Vec<u8>,
}

impl Mouth {
    pub fn new(voice: Voice, rng: &mut Rng) -> Self {
        Self {
            ssrc: rng.next_u32(),
            voice,
            first_sequence: rng.next_u32() as u16,
            timestamp_offset: rng.next_u32(),
            frames: 0,
            next: None,
            packet: Vec::new(),
        }
    }

    /// Starts a burst, unless one is running.
    pub fn open(&mut self, now: Time) {
        self.next.get_or_insert(Next { due: now, starts_burst: true });
    }

    pub fn close(&mut self) {
        self.next = None;
    }

    /// The next packet, if it is due. A frame is stamped with the time at which it was due, so a
    /// sender that falls behind skips nothing and hides no delay.
    pub fn next_due(&mut self, now: Time, coding: Coding) -> Option<&[u8]> {
        let Next { due, starts_burst } = self.next.filter(|next| next.due <= now)?;
        let payload = Frame { voice: self.voice, number: self.frames, spoken: due }.payload();
        let samples = due.since_epoch().as_micros() * SAMPLES_PER_MILLISECOND / 1000;

        self.packet.clear();
        RtpPacketBuilder::<&[u8], &[u8]>::new()
            .marker_bit(starts_burst)
            .payload_type(coding.payload_type)
            .sequence_number(self.first_sequence.wrapping_add(self.frames as u16))
            .timestamp(self.timestamp_offset.wrapping_add(samples as u32))
            .ssrc(self.ssrc)
            .write_into_vec_unchecked(&mut self.packet);
        match coding.packing {
            Packing::BandwidthEfficient => self.packet.extend_from_slice(&payload),
            Packing::OctetAligned => {
                amr::repack(&payload, Packing::BandwidthEfficient, &mut self.packet)
                    .expect("our own frames are well-formed");
            }
        }
        self.frames += 1;
        self.next = Some(Next { due: due + FRAME_TIME, starts_burst: false });
        Some(&self.packet)
    }
}

impl Timed for Mouth {
    fn deadline(&self) -> Option<Time> {
        self.next.map(|next| next.due)
    }
}
