//! Where the core and the partners are.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use mcptt_sip::Transport;
use rustls::pki_types::DnsName;

use crate::Endpoint;

/// The addresses by which the procedures know a core that has a name: trust them to trust it. They
/// are reserved (RFC 1112 §4, RFC 6666), and each named partner has one of those that follow.
pub const CORE_STAND_INS: (Ipv4Addr, Ipv6Addr) =
    (Ipv4Addr::new(240, 0, 0, 1), Ipv6Addr::new(0x100, 0, 0, 0, 0, 0, 0, 1));

/// Each peer is reached from the first listener that [`PeerAddress::is_reached_from`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Peers {
    pub core: Option<PeerAddress>,
    /// By domain. Each gives its flow to the partner of that domain in the configuration.
    pub partners: Vec<(String, PeerAddress)>,
    /// If there are none, the system's.
    pub name_servers: Vec<SocketAddr>,
    /// How long one address of a name has to give any response.
    pub failover_timeout: Duration,
}

impl Default for Peers {
    fn default() -> Self {
        let failover_timeout = Duration::from_secs(3);
        Self { core: None, partners: Vec::new(), name_servers: Vec::new(), failover_timeout }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum PeerAddress {
    Fixed(Endpoint),
    Named(NamedPeer),
}

impl PeerAddress {
    pub fn transport(&self) -> Transport {
        match self {
            Self::Fixed(endpoint) => endpoint.transport,
            Self::Named(peer) => peer.transport,
        }
    }

    pub fn is_reached_from(&self, listener: Endpoint) -> bool {
        let is_same_family = match self {
            Self::Fixed(peer) => peer.address.is_ipv4() == listener.address.is_ipv4(),
            Self::Named(_) => true,
        };
        is_same_family && self.transport() == listener.transport
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct NamedPeer {
    pub(crate) transport: Transport,
    /// A final dot keeps the system's search domains off it.
    name: String,
    pub(crate) in_certificate: DnsName<'static>,
    /// Without one, SRV records are asked for (RFC 3263 §4.2).
    pub(crate) port: Option<u16>,
}

impl NamedPeer {
    /// `None` unless `name` is an ASCII host name.
    pub fn new(transport: Transport, name: &str, port: Option<u16>) -> Option<Self> {
        let in_certificate = DnsName::try_from(name).ok()?.to_lowercase_owned();
        Some(Self { transport, name: name.to_ascii_lowercase(), in_certificate, port })
    }

    pub fn name(&self) -> &str {
        &self.name
    }
}

impl fmt::Display for PeerAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(endpoint) => endpoint.fmt(f),
            Self::Named(peer) => peer.fmt(f),
        }
    }
}

impl fmt::Display for NamedPeer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}", self.transport, self.name())?;
        self.port.iter().try_for_each(|port| write!(f, ":{port}"))
    }
}

/// The core's is number 0.
pub(crate) fn stand_in(number: u32, like: IpAddr) -> IpAddr {
    let (v4, v6) = CORE_STAND_INS;
    match like {
        IpAddr::V4(_) => Ipv4Addr::from_bits(v4.to_bits() + number).into(),
        IpAddr::V6(_) => Ipv6Addr::from_bits(v6.to_bits() + u128::from(number)).into(),
    }
}
