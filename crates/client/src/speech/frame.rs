//! One 23.85 kbit/s frame as a bandwidth-efficient payload (RFC 4867 §4.3).

use std::time::Duration;

use mcptt_base::Time;

use super::Voice;

/// A mode request, one table of contents entry and 477 bits of speech.
const PAYLOAD_BYTES: usize = (4 + 6 + 477_usize).div_ceil(8);
/// No mode request; the last frame, of type 8, undamaged; then six bits of speech left at zero.
const HEADER: [u8; 2] = [0b1111_0100, 0b0100_0000];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Frame {
    pub voice: Voice,
    /// Counts the talker's frames in one call.
    pub number: u64,
    pub spoken: Time,
}

impl Frame {
    /// The three fields, then filler that depends on all of them, so that no bit goes unchecked.
    pub fn payload(self) -> [u8; PAYLOAD_BYTES] {
        let fields = [self.voice.0, self.number, self.spoken.since_epoch().as_micros() as u64];
        let seed = fields.into_iter().fold(0, |seed, field| mix(seed ^ field));
        let filler = std::iter::successors(Some(seed), |word| Some(mix(*word)));

        let mut payload = [0; PAYLOAD_BYTES];
        let (header, speech) = payload.split_at_mut(HEADER.len());
        header.copy_from_slice(&HEADER);
        for (chunk, word) in speech.chunks_mut(8).zip(fields.into_iter().chain(filler)) {
            chunk.copy_from_slice(&word.to_be_bytes()[..chunk.len()]);
        }
        // The last bit is padding.
        payload[PAYLOAD_BYTES - 1] &= !1;
        payload
    }

    /// `None` unless every bit is as [`Self::payload`] wrote it.
    pub fn verify(payload: &[u8]) -> Option<Self> {
        let (words, _) = payload.get(HEADER.len()..)?.as_chunks();
        let [voice, number, micros] = words.first_chunk()?.map(u64::from_be_bytes);
        let spoken = Time::EPOCH + Duration::from_micros(micros);
        Some(Self { voice: Voice(voice), number, spoken })
            .filter(|frame| frame.payload() == payload)
    }
}

/// A step of SplitMix64. It guards against accidents only, and runs for every packet heard.
fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}
