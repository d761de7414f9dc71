//! The server under load: this binary's `serve`, in a process of its own.

use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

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
}

impl ChildServer {
    /// Also gives the server's UDP address, once it is ready.
    pub async fn start(config: &str) -> Result<(Self, SocketAddr), Error> {
        let failed = |error| Error::Io("start the server", error);
        // It goes as soon as the server has read it, so a run that is killed leaves no file.
        let file = tempfile::Builder::new().prefix("mcptt-load-").suffix(".toml").tempfile();
        let mut file = file.map_err(failed)?;
        file.write_all(config.as_bytes()).map_err(failed)?;
        let mut server = Self::spawn(file.path()).map_err(failed)?;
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

    fn spawn(config: &Path) -> io::Result<Self> {
        let mut command = Command::new(std::env::current_exe()?);
        command.args(["serve", "--exit-on-stdin-close", "--config"]).arg(config);
        // Overrides that are meant for a real server could move this one off loopback.
        for (name, _) in std::env::vars_os() {
            if name.to_string_lossy().to_ascii_uppercase().starts_with("MCPTT_") {
                command.env_remove(name);
            }
        }
        let mut process =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true).spawn()?;
        // Taken, since waiting for a child closes its input.
        Ok(Self { lifeline: process.stdin.take(), process })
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
