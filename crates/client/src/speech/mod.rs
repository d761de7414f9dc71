//! Speech: a recording, or well-formed AMR-WB frames whose bits say who spoke them, and when.

mod ear;
mod frame;
mod mouth;
mod recording;
#[cfg(test)]
mod tests;

use std::time::Duration;

use mcptt_base::keyed_hash;
use mcptt_call::McpttId;
use mcptt_media::sdp::{Audio, Packing};

pub(crate) use self::ear::Ear;
pub use self::ear::Heard;
pub(crate) use self::mouth::Mouth;
pub use self::recording::{Frames, Recorder, Recording, RecordingError};

/// The speech in one frame, and so in one packet.
pub const FRAME_TIME: Duration = Duration::from_millis(20);
const SAMPLES_PER_FRAME: u32 = 320;

/// What a radio says, and so what it makes of the speech of others.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Speech {
    /// A pattern that every listener verifies, and reports as [`Event::Heard`](crate::Event).
    Pattern,
    /// This, once in each call. What arrives is reported as [`Event::Received`](crate::Event).
    Recorded(Recording),
}

/// What tells one user's speech from another's, whatever a server does to the RTP header.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Voice(u64);

impl Voice {
    pub fn of(user: &McpttId) -> Self {
        Self(keyed_hash([0, 0], user.as_str().as_bytes()))
    }
}

/// How SDP agreed that frames are put into packets.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Coding {
    payload_type: u8,
    packing: Packing,
}

impl From<&Audio> for Coding {
    fn from(audio: &Audio) -> Self {
        Self { payload_type: audio.payload_type, packing: audio.packing }
    }
}
