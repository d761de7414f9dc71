//! A file that results will go to, and that keeps what it holds until there are any.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

pub struct Destination {
    path: PathBuf,
    /// Kept open, since the reader of a pipe would take a close for the end.
    existing: Option<File>,
}

impl Destination {
    /// Fails now if the path cannot be written, so that no work is wasted on it.
    pub fn reserve(path: &Path) -> io::Result<Self> {
        let existing = match OpenOptions::new().write(true).open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                File::create(path)?;
                // A link to the new file stays.
                fs::remove_file(path.canonicalize()?)?;
                None
            }
            file => Some(file?),
        };
        Ok(Self { path: path.into(), existing })
    }

    /// Empties it.
    pub fn open(self) -> io::Result<File> {
        match self.existing {
            Some(file) if !file.metadata()?.is_file() => Ok(file),
            _ => File::create(self.path),
        }
    }
}
