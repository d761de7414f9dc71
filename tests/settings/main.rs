//! The real binary, given configurations as people write and save them.

mod checking;
mod fetching;
mod serving;

use std::path::Path;
use std::process::{Command, Output};

use tempfile::TempDir;

const EXAMPLE: &str = include_str!("../../config/example.toml");

/// A folder that holds `mcptt.toml`.
fn folder_with(contents: impl AsRef<[u8]>) -> TempDir {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join("mcptt.toml"), contents).unwrap();
    folder
}

/// The binary, free of the developer's own variables.
fn mcptt(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mcptt"));
    command.env_clear().current_dir(folder).args(arguments);
    command
}

#[derive(Debug, PartialEq)]
struct Outcome {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Outcome {
    #[track_caller]
    fn assert_refused(&self, place: &str, fix: &str) {
        assert_eq!((self.code, self.stdout.as_str()), (Some(1), ""), "{self:?}");
        let start = format!("error: {place}: ");
        let says_it = |line: &str| line.starts_with(&start) && line.contains(fix);
        assert!(self.stderr.lines().any(says_it), "{self:?}");
    }
}
