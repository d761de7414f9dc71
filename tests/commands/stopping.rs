//! A load that is cut short leaves nothing behind.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use crate::mcptt;

const PATIENCE: Duration = Duration::from_secs(60);

struct KilledOnDrop(Child);

impl Drop for KilledOnDrop {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// Signals a running load, and not its server. Gives the exit code and what it said afterwards.
fn cut_short(signal: &str) -> (Option<i32>, Vec<String>) {
    let folder = tempfile::tempdir().unwrap();
    let mut command = mcptt(&["load", "--groups", "1", "--members", "2", "--duration", "5m"]);
    command.env("TMPDIR", folder.path()).env_remove("RUST_LOG").stderr(Stdio::piped());
    let mut load = KilledOnDrop(command.spawn().unwrap());
    let (sender, lines) = mpsc::channel();
    let errors = BufReader::new(load.0.stderr.take().unwrap()).lines();
    std::thread::spawn(move || errors.map_while(Result::ok).try_for_each(|line| sender.send(line)));
    while !lines.recv_timeout(PATIENCE).unwrap().starts_with("Calling") {}

    let kill = format!("kill -s {signal} {}", load.0.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    // The server shares this pipe, so it closes only when both processes have gone.
    let last_words = std::iter::from_fn(|| match lines.recv_timeout(PATIENCE) {
        Err(RecvTimeoutError::Timeout) => panic!("a process outlived SIG{signal}"),
        line => line.ok(),
    });
    let last_words = last_words.collect();
    assert_eq!(folder.path().read_dir().unwrap().count(), 0, "a temporary file is left");
    (load.0.wait().unwrap().code(), last_words)
}

#[test]
fn an_interrupted_load_stops_its_server_and_fails() {
    assert_eq!(cut_short("INT"), (Some(1), vec!["error: interrupted".into()]));
}

#[test]
fn the_server_of_a_killed_load_stops_by_itself() {
    assert_eq!(cut_short("KILL"), (None, Vec::new()));
}
