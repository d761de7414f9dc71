//! Where a client behind NAT has turned out to be. A listener may never send again, so this has to
//! outlive the process that has learned it.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use crate::relay::Channel;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sighting {
    pub channel: Channel,
    /// It holds only for as long as the client's SDP names this address.
    pub declared: SocketAddr,
    pub actual: SocketAddr,
}

/// The latest of each channel.
#[derive(Debug, Default, Clone, Copy, Serialize, Deserialize)]
pub struct Sightings([Option<Sighting>; 2]);

impl Sightings {
    pub fn note(&mut self, sighting: Sighting) {
        self.0[sighting.channel as usize] = Some(sighting);
    }

    pub fn iter(self) -> impl Iterator<Item = Sighting> {
        self.0.into_iter().flatten()
    }
}
