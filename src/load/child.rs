//! The server under load: this binary's `serve`, in a process of its own.

use std::io;
use std::net::SocketAddr;
use std::process::Stdio;
use std::time::Duration;

use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, ChildStdin, Command};
use tokio::time::timeout;

use super::Error;

const TIME_TO_START: Duration = Duration::from_secs(60);
const TIME_TO_STOP: Duration = Duration::from_secs(5);

pub struct ChildServer {
    process: Child,
    /// The server stops when this closes, so it does not outlive us even if we are killed.
    lifeline: Option<ChildStdin>,
    _folder: TempDir,
}

impl ChildServer {
    /// Also gives the server's UDP address, once it is ready.
    pub async fn start(config: &str) -> Result<(Self, SocketAddr), Error> {
        let failed = |error| Error::Io("start the server", error);
        let mut server = Self::spawn(config).map_err(failed)?;
        let announced = timeout(TIME_TO_START, server.announced_address()).await;
        match announced.map_err(io::Error::from).flatten().map_err(failed)? {
            Some(address) => Ok((server, address)),
            None => Err(server.stopped().await),
        }
    }

    /// Completes only if the server stops by itself.
    pub async fn stopped(&mut self) -> Error {
        let exit = self.process.wait().await;
        exit.map_or_else(|error| Error::Io("watch the server", error), Error::ServerStopped)
    }

    pub async fn stop(mut self) {
        self.lifeline = None;
        // Dropping the process kills it, should it take longer.
        _ = timeout(TIME_TO_STOP, self.process.wait()).await;
    }

    fn spawn(config: &str) -> io::Result<Self> {
        let folder = tempfile::Builder::new().prefix("mcptt-load-").tempdir()?;
        let file = folder.path().join("server.toml");
        std::fs::write(&file, config)?;

        let mut command = Command::new(std::env::current_exe()?);
        command.args(["serve", "--exit-on-stdin-close", "--config"]).arg(file);
        // Overrides that are meant for a real server could move this one off loopback.
        for (name, _) in std::env::vars_os() {
            if name.to_string_lossy().to_ascii_uppercase().starts_with("MCPTT_") {
                command.env_remove(name);
            }
        }
        let mut process =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true).spawn()?;
        // Taken, since waiting for a child closes its input.
        Ok(Self { lifeline: process.stdin.take(), process, _folder: folder })
    }

    /// `None` if the server's output ends before it is ready.
    async fn announced_address(&mut self) -> io::Result<Option<SocketAddr>> {
        let output = self.process.stdout.as_mut().expect("it was piped");
        let (mut lines, mut address) = (BufReader::new(output).lines(), None);
        while let Some(line) = lines.next_line().await? {
            if let Some(text) = line.strip_prefix("listening on udp://") {
                address = text.parse().ok();
            } else if line == "ready" {
                return address
                    .map(Some)
                    .ok_or_else(|| io::Error::other("it named no UDP address"));
            }
        }
        Ok(None)
    }
}
