//! The MCPTT media plane (TS 24.380) without sockets or clocks.
//!
//! A call's session negotiates each leg with [`sdp`] and arbitrates with a [`floor::Server`]. The
//! packets themselves pass through a [`relay::Relay`], which the session steers by commands and
//! which keeps forwarding while the session is busy or restarting.

use std::fmt;
use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

pub mod amr;
pub mod anchor;
mod app;
pub mod call_control;
pub mod floor;
pub mod relay;
pub mod sdp;
mod sighting;

pub use sighting::{Sighting, Sightings};

/// One participant's connection to one call.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct LegId(pub u64);

impl fmt::Display for LegId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:x}", self.0)
    }
}

/// Where one side receives speech and floor control, as written in its SDP.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct PortPair {
    pub audio: SocketAddr,
    pub floor: SocketAddr,
}
