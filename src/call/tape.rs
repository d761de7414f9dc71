//! The file of `--record`.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use mcptt_client::{Frames, Recorder};

use super::{Error, cannot};

pub struct Tape {
    name: String,
    file: Box<dyn Write>,
    recorder: Recorder,
    packets: u64,
    failure: Option<io::Error>,
}

impl Tape {
    /// Without a path, speech is only counted.
    pub fn create(path: Option<&Path>) -> Result<Self, Error> {
        let name = path.map(|path| path.display().to_string()).unwrap_or_default();
        let file: Box<dyn Write> = match path {
            Some(path) => Box::new(File::create(path).map_err(cannot(format!("write {name}")))?),
            None => Box::new(io::sink()),
        };
        Ok(Self { name, file, recorder: Recorder::default(), packets: 0, failure: None })
    }

    pub fn add(&mut self, frames: Frames) {
        self.packets += 1;
        self.recorder.add(frames);
        if let Err(error) = self.file.write_all(&self.recorder.take()) {
            self.failure = Some(error);
        }
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// Gives the number of packets.
    pub fn finish(mut self) -> Result<u64, Error> {
        let written =
            self.failure.map_or_else(|| self.file.write_all(&self.recorder.finish()), Err);
        written.map(|()| self.packets).map_err(cannot(format!("write {}", self.name)))
    }
}
