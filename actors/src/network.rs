//! Where the server listens, and whom it reaches.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::time::Duration;

use mcptt_sip::Transport;

use crate::{GroupServer, Hep, KeySource, Peers, Tls, TlsFault};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Network {
    /// The number of arbiters.
    pub workers: NonZeroUsize,
    pub listeners: Vec<Listener>,
    /// Needed by a TLS listener.
    pub tls: Option<Tls>,
    pub peers: Peers,
    /// At most one of each address family.
    pub media: Vec<MediaAddress>,
    pub media_ports: RangeInclusive<u16>,
    pub group_server: Option<GroupServer>,
    /// The store's folder. Without one, nothing outlives the process.
    pub data_dir: Option<std::path::PathBuf>,
    /// Where the token issuer publishes its keys.
    pub key_source: Option<KeySource>,
    pub operations: Operations,
    /// The store is then the cluster's, and not in `data_dir`.
    pub cluster: Option<crate::Membership>,
}

/// What serves the operator and the network, and changes no call.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Operations {
    pub sip_dscp: Dscp,
    pub media_dscp: Dscp,
    pub hep: Option<Hep>,
    /// How many of the latest SIP messages are kept for ladder diagrams, and as many floor messages.
    pub traced: usize,
    /// How long call records are kept. With zero, none is made.
    pub retention: Duration,
}

/// A code point of RFC 2474, below 64.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Dscp(pub u8);

impl Default for Operations {
    /// The classes are those of RFC 4594 for signalling and telephony.
    fn default() -> Self {
        let retention = Duration::from_secs(30 * 24 * 60 * 60);
        Self { sip_dscp: Dscp(40), media_dscp: Dscp(46), hep: None, traced: 0, retention }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Endpoint {
    pub transport: Transport,
    pub address: SocketAddr,
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}", self.transport, self.address)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Listener {
    /// Port 0 takes a free port.
    pub endpoint: Endpoint,
    /// The address written in Via and Contact.
    pub advertise: IpAddr,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct MediaAddress {
    pub bind: IpAddr,
    /// The address written in SDP.
    pub advertise: IpAddr,
}

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    /// `index` is the position in [`Network::listeners`].
    #[error("cannot listen on {endpoint}: {source}")]
    Listen { index: usize, endpoint: Endpoint, source: std::io::Error },
    #[error("cannot open media ports on {address}: {source}")]
    Media { address: IpAddr, source: std::io::Error },
    #[error("cannot send to the HEP collector: {0}")]
    Hep(std::io::Error),
    #[error(transparent)]
    Cluster(#[from] crate::ClusterError),
    #[error(transparent)]
    Tls(#[from] TlsFault),
    #[error(transparent)]
    Store(#[from] crate::StoreError),
}
