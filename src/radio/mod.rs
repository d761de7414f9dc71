//! Simulated radios on real UDP sockets, each driven by a task of its own.

#[cfg(test)]
mod call_tests;
mod clock;
mod driver;
mod provision;
mod sockets;
#[cfg(test)]
mod tests;

use std::io;
use std::net::SocketAddr;

use mcptt_base::{Rng, Time};
use mcptt_client::{Command, Event, Profile, Radio};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use self::clock::Clock;
pub use self::provision::server_config;
use self::sockets::Sockets;

/// SIP, RTP and floor control.
pub const SOCKETS_PER_RADIO: u64 = 3;
/// A script waits for the outcome of a command before it gives many more.
const MOST_COMMANDS_WAITING: usize = 16;
/// Past this many the radios wait, and their packets with them, so no report is ever dropped.
const MOST_REPORTS_WAITING: usize = 4096;

#[derive(Debug)]
pub struct Report<K> {
    pub radio: K,
    /// When it happened, however long the report then waited.
    pub at: Time,
    pub event: Event,
}

/// The means to command one radio. Dropping it switches the radio off.
pub struct Handset(mpsc::Sender<Command>);

#[derive(Debug, thiserror::Error)]
#[error("a simulated radio has stopped taking commands")]
pub struct Unresponsive;

impl Handset {
    /// Never waits, since the radio may itself be waiting for its reports to be read.
    pub fn command(&self, command: Command) -> Result<(), Unresponsive> {
        self.0.try_send(command).map_err(|_| Unresponsive)
    }
}

/// Radios that share a server, a clock and one stream of reports, in which a `K` names each.
pub struct Fleet<K> {
    server: SocketAddr,
    clock: Clock,
    reporter: mpsc::Sender<Report<K>>,
    reports: mpsc::Receiver<Report<K>>,
    drivers: JoinSet<()>,
}

impl<K: Copy + Send + 'static> Fleet<K> {
    /// `server` is a UDP listener on this host. The radios bind free ports of its IP address.
    pub fn new(server: SocketAddr) -> Self {
        let (reporter, reports) = mpsc::channel(MOST_REPORTS_WAITING);
        Self { server, clock: Clock::start(), reporter, reports, drivers: JoinSet::new() }
    }

    pub fn add(&mut self, name: K, profile: Profile) -> io::Result<Handset> {
        let sockets = Sockets::open(self.server)?;
        let radio = Radio::new(profile, sockets.flow, sockets.ports, Rng::new(rand::random()));
        let (handset, commands) = mpsc::channel(MOST_COMMANDS_WAITING);
        let driver = driver::Driver::new(radio, sockets, self.clock, commands);
        self.drivers.spawn(driver.run(name, self.reporter.clone()));
        Ok(Handset(handset))
    }

    pub fn now(&self) -> Time {
        self.clock.now()
    }

    /// The next report, or `None` once `deadline` has come, even if reports are waiting.
    pub async fn next_before(&mut self, deadline: Time) -> Option<Report<K>> {
        if self.now() >= deadline {
            return None;
        }
        // `recv` yields after 128 reports, and a thousand radios make more than that in the meantime.
        if let Ok(report) = self.reports.try_recv() {
            return Some(report);
        }
        let report = self.reports.recv();
        tokio::time::timeout_at(self.clock.instant(deadline), report).await.ok().flatten()
    }
}
