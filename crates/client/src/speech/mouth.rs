//! Sends a frame every 20 ms as an RTP stream (RFC 3550 §5.1, RFC 4867 §4.1).

use mcptt_base::{Rng, Time, Timed};
use mcptt_media::amr::{self, Packing};
use rtp_types::RtpPacketBuilder;

use super::frame::Frame;
use super::{Coding, FRAME_TIME, SAMPLES_PER_FRAME, Speech, Voice};

#[derive(Debug, Clone, Copy)]
struct Next {
    due: Time,
    starts_burst: bool,
}

#[derive(Debug)]
pub(crate) struct Mouth {
    pub ssrc: u32,
    voice: Voice,
    speech: Speech,
    sequence: u16,
    timestamp_offset: u32,
    frames: u64,
    next: Option<Next>,
    /// The recording has run out.
    is_spent: bool,
    packet: Vec<u8>,
}

impl Mouth {
    pub fn new(voice: Voice, speech: Speech, rng: &mut Rng) -> Self {
        Self {
            ssrc: rng.next_u32(),
            voice,
            speech,
            sequence: rng.next_u32() as u16,
            timestamp_offset: rng.next_u32(),
            frames: 0,
            next: None,
            is_spent: false,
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

    pub fn is_recorded(&self) -> bool {
        self.speech != Speech::Pattern
    }

    pub fn is_spent(&self) -> bool {
        self.is_spent
    }

    /// The next packet, if it is due. A frame is stamped with the time at which it was due, so a
    /// sender that falls behind skips nothing and hides no delay.
    pub fn next_due(&mut self, now: Time, coding: Coding) -> Option<&[u8]> {
        loop {
            let next = self.next.take_if(|next| next.due <= now)?;
            let is_silent = match &self.speech {
                Speech::Pattern => {
                    let frame = Frame { voice: self.voice, number: self.frames, spoken: next.due };
                    self.write(next, coding, &frame.payload(), Packing::BandwidthEfficient);
                    false
                }
                Speech::Recorded(recording) => {
                    let payload = recording.payload(self.frames as usize);
                    self.is_spent = payload.is_none();
                    let payload = payload?;
                    if !payload.is_empty() {
                        self.write(next, coding, &payload, Packing::OctetAligned);
                    }
                    payload.is_empty()
                }
            };
            self.frames += 1;
            self.next = Some(Next { due: next.due + FRAME_TIME, starts_burst: is_silent });
            if !is_silent {
                return Some(&self.packet);
            }
        }
    }

    fn write(&mut self, next: Next, coding: Coding, payload: &[u8], packing: Packing) {
        let micros = next.due.since_epoch().as_micros();
        let samples = micros * u128::from(SAMPLES_PER_FRAME) / FRAME_TIME.as_micros();
        self.packet.clear();
        RtpPacketBuilder::<&[u8], &[u8]>::new()
            .marker_bit(next.starts_burst)
            .payload_type(coding.payload_type)
            .sequence_number(self.sequence)
            .timestamp(self.timestamp_offset.wrapping_add(samples as u32))
            .ssrc(self.ssrc)
            .write_into_vec_unchecked(&mut self.packet);
        self.sequence = self.sequence.wrapping_add(1);
        if coding.packing == packing {
            self.packet.extend_from_slice(payload);
        } else {
            amr::repack(payload, packing, &mut self.packet).expect("our frames are well-formed");
        }
    }
}

impl Timed for Mouth {
    fn deadline(&self) -> Option<Time> {
        self.next.map(|next| next.due)
    }
}
