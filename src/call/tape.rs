//! The file of `--record`.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use mcptt_client::{CallEvent, Event, FloorEvent, Frames, Recorder};

use super::{Error, cannot};
use crate::radio::Destination;

#[derive(Default)]
pub struct Tape {
    name: String,
    /// Until there is a call, so that a failure to make one costs no earlier recording.
    reserved: Option<Destination>,
    file: Option<File>,
    recorder: Recorder,
    packets: u64,
    failure: Option<io::Error>,
}

impl Tape {
    /// Without a path, speech is only counted.
    pub fn new(path: Option<&Path>) -> Result<Self, Error> {
        let name = path.map(|path| path.display().to_string()).unwrap_or_default();
        let reserved = path.map(Destination::reserve).transpose();
        let reserved = reserved.map_err(cannot(format!("write {name}")))?;
        Ok(Self { name, reserved, ..Self::default() })
    }

    pub fn on_event(&mut self, event: &Event) {
        match event {
            Event::Call(CallEvent::Joined | CallEvent::Connected(_)) => self.write(&[]),
            // Not Floor Taken, which a burst's first frame may overtake.
            Event::Floor(FloorEvent::Idle | FloorEvent::Granted) => self.recorder.end_burst(),
            _ => {}
        }
    }

    pub fn add(&mut self, frames: Frames) {
        self.packets += 1;
        self.recorder.add(frames);
        let bytes = self.recorder.take();
        self.write(&bytes);
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// Gives the number of packets.
    pub fn finish(mut self) -> Result<u64, Error> {
        if self.file.is_some() {
            let rest = std::mem::take(&mut self.recorder).finish();
            self.write(&rest);
        }
        self.failure.map_or(Ok(self.packets), Err).map_err(cannot(format!("write {}", self.name)))
    }

    fn write(&mut self, bytes: &[u8]) {
        let mut write = || {
            if let Some(destination) = self.reserved.take() {
                self.file = Some(destination.open()?);
            }
            self.file.as_mut().map_or(Ok(()), |file| file.write_all(bytes))
        };
        if let Err(error) = write() {
            self.failure = Some(error);
        }
    }
}
