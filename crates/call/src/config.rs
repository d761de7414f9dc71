//! Everything that the procedures are configured with.

use std::net::IpAddr;
use std::time::Duration;

use ipnet::IpNet;
use mcptt_media::floor;
use mcptt_sip::digest::Realm;
use mcptt_sip::{Flow, Timers};

use crate::PublicId;
use crate::directory::Directory;

#[derive(Debug, Clone)]
pub struct Config {
    /// Its name is the server's domain.
    pub realm: Realm,
    pub participating: PublicId,
    pub controlling: PublicId,
    pub non_controlling: PublicId,
    pub timers: Timers,
    /// Senders whose P-Asserted-Identity is believed.
    pub trusted_peers: Vec<IpNet>,
    /// The way to users who are not registered here. Without it, the peer that asserted them.
    pub core: Option<Flow>,
    pub service: Service,
    pub directory: Directory,
}

impl Config {
    pub(crate) fn domain(&self) -> &str {
        &self.realm.name
    }

    pub fn trusts(&self, address: IpAddr) -> bool {
        self.trusted_peers.iter().any(|range| range.contains(&address))
    }
}

/// The service configuration (TS 24.484 §8.4) and local policy.
#[derive(Debug, Clone)]
pub struct Service {
    /// T4 is each group's own.
    pub floor: floor::Config,
    /// The most speech kept after an unconfirmed answer. Zero turns unconfirmed answers off.
    pub speech_buffer: Duration,
    /// How long an invited member may take to answer.
    pub no_answer_timeout: Duration,
    /// Refuse an INVITE that has no Accept-Contact, rather than supply the feature tags for it.
    pub require_accept_contact: bool,
    /// The most devices that a user may have authorised, unless their profile says.
    pub max_devices: usize,
}

impl Default for Service {
    fn default() -> Self {
        Self {
            floor: floor::Config::default(),
            speech_buffer: Duration::from_secs(5),
            no_answer_timeout: Duration::from_secs(30),
            require_accept_contact: false,
            max_devices: 8,
        }
    }
}
