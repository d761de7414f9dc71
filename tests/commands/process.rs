//! Commands that a test talks to while they run.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use crate::running::{Outcome, mcptt};

const PATIENCE: Duration = Duration::from_secs(60);

/// To that process alone.
pub fn signal(id: u32, name: &str) {
    let kill = format!("kill -s {name} {id}");
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

/// A field of proc_pid_status(5), unless the process has gone.
pub fn status(id: u32, field: &str) -> Option<String> {
    let text = std::fs::read_to_string(format!("/proc/{id}/status")).ok()?;
    text.lines().find_map(|line| Some(line.strip_prefix(field)?.strip_prefix(':')?.trim().into()))
}

pub struct Process {
    child: Child,
    lines: Receiver<String>,
}

impl Process {
    pub fn spawn(mut command: Command) -> Self {
        let (reader, writer) = std::io::pipe().unwrap();
        command.stdin(Stdio::piped()).stdout(writer.try_clone().unwrap()).stderr(writer);
        let (sender, lines) = mpsc::channel();
        let mut output = BufReader::new(reader).lines().map_while(Result::ok);
        std::thread::spawn(move || output.try_for_each(|line| sender.send(line)));
        Self { child: command.spawn().unwrap(), lines }
    }

    /// A server on a free port, and its URL.
    pub fn server(config: &Path, transport: &str) -> (Self, String) {
        let mut command = mcptt("serve --exit-on-stdin-close --config");
        command.arg(config).env("MCPTT_SIP__LISTEN", format!("{transport}://127.0.0.1:0"));
        let server = Self::spawn(command);
        let url = server.says("listening on ");
        (server, url)
    }

    /// Waits for a line with `text`, and gives what follows that.
    #[track_caller]
    pub fn says(&self, text: &str) -> String {
        let mut seen = Vec::new();
        while let Ok(line) = self.lines.recv_timeout(PATIENCE) {
            match line.split_once(text) {
                Some((_, rest)) => return rest.into(),
                None => seen.push(line),
            }
        }
        panic!("no {text:?} in {seen:#?}")
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// The one process that it has started.
    pub fn child(&self) -> u32 {
        let all = std::fs::read_dir("/proc").unwrap().flatten();
        let mut ids = all.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
        ids.find(|id| status(*id, "PPid") == Some(self.id().to_string())).unwrap()
    }

    pub fn signal(&self, name: &str) {
        signal(self.id(), name);
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    /// With the rest of what it says.
    pub fn outcome(mut self) -> Outcome {
        let lines = std::iter::from_fn(|| match self.lines.recv_timeout(PATIENCE) {
            Err(RecvTimeoutError::Timeout) => panic!("it does not end"),
            line => Some(line.ok()? + "\n"),
        });
        Outcome { text: lines.collect(), code: self.child.wait().unwrap().code() }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
