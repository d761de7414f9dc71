//! Real speech, in the storage format of `.awb` files (RFC 4867 §5).

use std::collections::VecDeque;
use std::sync::Arc;

use mcptt_media::amr::frame_bits;

use super::SAMPLES_PER_FRAME;

const MAGIC: &[u8] = b"#!AMR-WB\n";
/// A frame header of type 15, undamaged.
const NO_DATA: u8 = 0x7c;
/// The bits of a frame header or table of contents entry that give its type and quality.
const TYPE_AND_QUALITY: u8 = 0x7c;
const ANOTHER_FOLLOWS: u8 = 0x80;
/// A second's worth: how late a frame may come, and the longest gap kept between two bursts.
const LONGEST_GAP: usize = 50;
/// A minute's worth, so that a wild timestamp within a burst cannot fill the disk.
const LONGEST_SILENCE: usize = 3000;

/// A frame header, then the speech.
type StoredFrame = Box<[u8]>;

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum RecordingError {
    #[error("it does not begin with #!AMR-WB, as single-channel AMR-WB speech does")]
    NotAmrWb,
    #[error("frame {0} is of a reserved type")]
    Reserved(usize),
    #[error("it ends in the middle of frame {0}")]
    Cut(usize),
}

#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct Recording(Arc<[StoredFrame]>);

impl Recording {
    pub fn parse(file: &[u8]) -> Result<Self, RecordingError> {
        let mut rest = file.strip_prefix(MAGIC).ok_or(RecordingError::NotAmrWb)?;
        let mut frames = Vec::new();
        while let Some((&header, after)) = rest.split_first() {
            let number = frames.len() + 1;
            let length = speech_bytes(header).ok_or(RecordingError::Reserved(number))?;
            let speech;
            (speech, rest) = after.split_at_checked(length).ok_or(RecordingError::Cut(number))?;
            frames.push(stored(header, speech));
        }
        Ok(Self(frames.into()))
    }

    /// A frame as an octet-aligned payload (§4.4) with no mode request. NO_DATA gives an empty
    /// one, since §4.3.2 would not have it sent.
    pub(super) fn payload(&self, index: usize) -> Option<Vec<u8>> {
        let frame = self.0.get(index)?;
        Some(if frame[0] >> 3 == NO_DATA >> 3 {
            Vec::new()
        } else {
            [&[0xf0], &frame[..]].concat()
        })
    }
}

/// The frames of one RTP packet.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Frames {
    ssrc: u32,
    timestamp: u32,
    frames: Vec<StoredFrame>,
}

impl Frames {
    /// `payload` is octet-aligned.
    pub(super) fn read(ssrc: u32, timestamp: u32, payload: &[u8]) -> Option<Self> {
        let rest = payload.get(1..)?;
        let last = rest.iter().position(|entry| entry & ANOTHER_FOLLOWS == 0)?;
        let (contents, mut rest) = rest.split_at(last + 1);
        let frame = |&entry: &u8| Some(stored(entry, rest.split_off(..speech_bytes(entry)?)?));
        let frames = contents.iter().map(frame).collect::<Option<_>>()?;
        rest.is_empty().then_some(Self { ssrc, timestamp, frames })
    }
}

/// Puts frames in the order of their timestamps, with NO_DATA for those that never come (§5.3).
#[derive(Debug)]
pub struct Recorder {
    /// The SSRC, and the timestamp that follows `recent`.
    stream: Option<(u32, u32)>,
    /// The floor has changed hands since the newest frame.
    is_between_bursts: bool,
    /// Kept back, so that a late packet can still take its place.
    recent: VecDeque<StoredFrame>,
    settled: Vec<u8>,
}

impl Default for Recorder {
    fn default() -> Self {
        Self {
            stream: None,
            is_between_bursts: false,
            recent: VecDeque::new(),
            settled: MAGIC.into(),
        }
    }
}

impl Recorder {
    pub fn add(&mut self, Frames { ssrc, mut timestamp, frames }: Frames) {
        for frame in frames {
            self.place(ssrc, timestamp, frame);
            timestamp = timestamp.wrapping_add(SAMPLES_PER_FRAME);
        }
        self.settle(LONGEST_GAP);
    }

    /// The wait for the next burst is not part of the speech.
    pub fn end_burst(&mut self) {
        self.is_between_bursts = true;
    }

    /// The next bytes of the file.
    pub fn take(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.settled)
    }

    /// The rest of the file.
    pub fn finish(mut self) -> Vec<u8> {
        self.settle(0);
        self.settled
    }

    fn place(&mut self, ssrc: u32, timestamp: u32, frame: StoredFrame) {
        let ahead = self.stream.filter(|(current, _)| *current == ssrc).map(|(_, next)| {
            timestamp.wrapping_sub(next).cast_signed() / SAMPLES_PER_FRAME.cast_signed()
        });
        let longest = if self.is_between_bursts { LONGEST_GAP } else { LONGEST_SILENCE };
        match ahead.map(|ahead| (ahead < 0, ahead.unsigned_abs() as usize)) {
            Some((true, behind @ ..=LONGEST_GAP)) => {
                if let Some(index) = self.recent.len().checked_sub(behind) {
                    self.recent[index] = frame;
                }
                return;
            }
            Some((false, gap)) if gap <= longest => {
                self.recent.extend(std::iter::repeat_n([NO_DATA].into(), gap));
            }
            _ => self.settle(0),
        }
        self.is_between_bursts = false;
        self.recent.push_back(frame);
        self.stream = Some((ssrc, timestamp.wrapping_add(SAMPLES_PER_FRAME)));
    }

    fn settle(&mut self, keep: usize) {
        let old = self.recent.len().saturating_sub(keep);
        self.settled.extend(self.recent.drain(..old).flatten());
    }
}

fn stored(header: u8, speech: &[u8]) -> StoredFrame {
    [&[header & TYPE_AND_QUALITY], speech].concat().into()
}

fn speech_bytes(header: u8) -> Option<usize> {
    Some(frame_bits((header >> 3) & 0x0f).ok()?.div_ceil(8))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One frame of comfort noise.
    fn noise(ssrc: u32, frame: u32, fill: u8) -> Frames {
        let timestamp = (u32::MAX - 400).wrapping_add(frame * 320);
        Frames::read(ssrc, timestamp, &[0xf0, 0x4c, fill, fill, fill, fill, fill]).unwrap()
    }

    #[test]
    fn a_late_frame_takes_its_place_and_a_missing_one_becomes_no_data() {
        let mut recorder = Recorder::default();
        let packets =
            [(1, 0, 10), (1, 3, 13), (1, 1, 11), (1, 3, 13), (1, 5000, 14), (2, 5002, 15)];
        packets.into_iter().for_each(|(ssrc, at, fill)| recorder.add(noise(ssrc, at, fill)));
        let frame = |fill| vec![0x4c, fill, fill, fill, fill, fill];
        let frames = [frame(10), frame(11), vec![0x7c], frame(13), frame(14), frame(15)].concat();
        assert_eq!(recorder.finish(), [b"#!AMR-WB\n", &frames[..]].concat());
    }

    #[test]
    fn a_long_silence_is_restored_within_a_burst_and_left_out_between_two() {
        let mut recorder = Recorder::default();
        recorder.add(noise(1, 0, 10));
        recorder.end_burst();
        recorder.add(noise(1, 100, 11));
        recorder.add(noise(1, 251, 12));
        let frame = |fill| vec![0x4c, fill, fill, fill, fill, fill];
        let frames = [frame(10), frame(11), vec![0x7c; 150], frame(12)].concat();
        assert_eq!(recorder.finish(), [b"#!AMR-WB\n", &frames[..]].concat());
    }

    #[test]
    fn a_packet_may_hold_several_frames_and_must_match_its_table_of_contents() {
        let payload = [0xf0, 0xcc, 0xfc, 0x4c, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2];
        let frames = Frames::read(1, 0, &payload).unwrap().frames.concat();
        assert_eq!(frames, [0x4c, 1, 1, 1, 1, 1, 0x7c, 0x4c, 2, 2, 2, 2, 2]);
        assert!((0..payload.len()).all(|cut| Frames::read(1, 0, &payload[..cut]).is_none()));
        assert_eq!(Frames::read(1, 0, &[&payload[..], &[0]].concat()), None);
    }

    #[test]
    fn a_bad_file_is_refused_with_the_frame_at_fault() {
        assert_eq!(Recording::parse(b"#!AMR\n\x3c"), Err(RecordingError::NotAmrWb));
        assert_eq!(Recording::parse(b"#!AMR-WB\n\x7c\x54"), Err(RecordingError::Reserved(2)));
        assert_eq!(Recording::parse(b"#!AMR-WB\n\x4c1234"), Err(RecordingError::Cut(1)));
    }
}
