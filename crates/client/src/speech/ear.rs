//! Checks each packet that a listener receives.

use std::collections::BTreeMap;
use std::time::Duration;

use mcptt_base::Time;
use mcptt_media::amr::{self, Packing};
use rtp_types::RtpPacket;

use super::frame::Frame;
use super::{Coding, Frames, Voice};

/// What one packet on the audio port turned out to be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Heard {
    /// An intact frame, for the first time. `latency` holds only if both radios share a clock.
    Speech {
        voice: Voice,
        /// Counts the talker's frames in the call, from 0.
        number: u64,
        latency: Duration,
    },
    /// An intact frame that was heard before, or is too old to tell.
    Duplicate,
    Corrupt,
}

#[derive(Debug, Default)]
pub(crate) struct Ear {
    voices: BTreeMap<Voice, Window>,
    repacked: Vec<u8>,
}

impl Ear {
    pub fn hear(&mut self, now: Time, coding: Coding, datagram: &[u8]) -> Heard {
        let Some(Frame { voice, number, spoken }) = self.frame(coding, datagram) else {
            return Heard::Corrupt;
        };
        match self.voices.entry(voice).or_default().admit(number) {
            true => Heard::Speech { voice, number, latency: now - spoken },
            false => Heard::Duplicate,
        }
    }

    /// The frames of any well-formed packet.
    pub fn frames(&mut self, coding: Coding, datagram: &[u8]) -> Option<Frames> {
        let packet = RtpPacket::parse(datagram).ok()?;
        let payload = self.payload(coding, &packet, Packing::OctetAligned)?;
        Frames::read(packet.ssrc(), packet.timestamp(), payload)
    }

    fn frame(&mut self, coding: Coding, datagram: &[u8]) -> Option<Frame> {
        let packet = RtpPacket::parse(datagram).ok()?;
        Frame::verify(self.payload(coding, &packet, Packing::BandwidthEfficient)?)
    }

    fn payload<'a>(
        &'a mut self,
        coding: Coding,
        packet: &'a RtpPacket,
        wanted: Packing,
    ) -> Option<&'a [u8]> {
        if packet.payload_type() != coding.payload_type {
            return None;
        }
        if coding.packing == wanted {
            return Some(packet.payload());
        }
        self.repacked.clear();
        amr::repack(packet.payload(), coding.packing, &mut self.repacked).ok()?;
        Some(&self.repacked)
    }
}

/// Which of a talker's last 128 frames have been heard, as in RFC 3711 §3.3.2.
#[derive(Debug, Default)]
struct Window {
    newest: u64,
    /// Bit n stands for the frame n before the newest.
    heard: u128,
}

impl Window {
    fn admit(&mut self, number: u64) -> bool {
        let shifted = |bits: u128, by: u64| bits.checked_shl(by.try_into().ok()?);
        if number > self.newest {
            self.heard = shifted(self.heard, number - self.newest).unwrap_or(0);
            self.newest = number;
        }
        let Some(bit) = shifted(1, self.newest - number) else { return false };
        let is_new = self.heard & bit == 0;
        self.heard |= bit;
        is_new
    }
}
