use std::fmt;
use std::net::SocketAddr;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

/// RFC 3261 §18.1.1: a larger request risks fragmentation on UDP.
const LARGE_REQUEST: usize = 1300;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Transport {
    Udp,
    Tcp,
    Tls,
}

impl Transport {
    /// RFC 3261 §19.1.2.
    pub fn default_port(self) -> u16 {
        if self == Self::Tls { 5061 } else { 5060 }
    }

    pub fn is_reliable(self) -> bool {
        self != Self::Udp
    }

    pub(crate) fn via_name(self) -> &'static str {
        match self {
            Self::Udp => "UDP",
            Self::Tcp => "TCP",
            Self::Tls => "TLS",
        }
    }
}

impl fmt::Display for Transport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Udp => "udp",
            Self::Tcp => "tcp",
            Self::Tls => "tls",
        })
    }
}

/// A connection, or a pair of UDP addresses (RFC 5626 §3). `local` is the address we advertise.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Flow {
    pub transport: Transport,
    #[serde(with = "mcptt_base::packed_address")]
    pub local: SocketAddr,
    #[serde(with = "mcptt_base::packed_address")]
    pub remote: SocketAddr,
}

impl Flow {
    /// A URI with this user part that brings a request back to our end of the flow.
    pub fn local_uri(&self, user: impl fmt::Display) -> String {
        match self.transport {
            Transport::Udp => format!("sip:{user}@{}", self.local),
            transport => format!("sip:{user}@{};transport={transport}", self.local),
        }
    }
}

impl fmt::Display for Flow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}", self.transport, self.remote)
    }
}

/// The neighbour that a request is sent to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Hop {
    /// Reachable on this flow and no other way, since it may be behind NAT.
    Client(Flow),
    /// A proxy or server, which listens for connections.
    Peer(Flow),
}

impl Hop {
    pub fn flow(self) -> Flow {
        let (Self::Client(flow) | Self::Peer(flow)) = self;
        flow
    }

    pub(crate) fn request(self, bytes: Bytes) -> Packet {
        let delivery = match self {
            Self::Client(_) => Delivery::OnFlow,
            Self::Peer(flow) if flow.transport.is_reliable() => Delivery::Connect,
            Self::Peer(_) if bytes.len() > LARGE_REQUEST => Delivery::PreferTcp,
            Self::Peer(_) => Delivery::OnFlow,
        };
        Packet { flow: self.flow(), delivery, retransmission: false, bytes }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Delivery {
    OnFlow,
    /// Open the flow's connection if there is none.
    Connect,
    /// Try TCP to the same address, and use the UDP flow if the peer has none.
    PreferTcp,
}

/// A message to send.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Packet {
    pub flow: Flow,
    pub delivery: Delivery,
    /// A copy sent against loss, which a move to TCP makes needless.
    pub retransmission: bool,
    pub bytes: Bytes,
}

impl Packet {
    pub fn on_flow(flow: Flow, bytes: Bytes) -> Self {
        Self { flow, delivery: Delivery::OnFlow, retransmission: false, bytes }
    }

    pub(crate) fn again(&self) -> Self {
        Self { retransmission: true, ..self.clone() }
    }

    /// This request for sending on TCP: its Via must name the transport used (RFC 3261 §18.1.1).
    pub fn bytes_for_tcp(&self) -> Bytes {
        const VIA: &[u8] = b"\r\nVia: SIP/2.0/";
        let mut bytes = self.bytes.to_vec();
        if let Some(at) = memchr::memmem::find(&bytes, VIA) {
            bytes[at + VIA.len()..][..3].copy_from_slice(b"TCP");
        }
        bytes.into()
    }
}
