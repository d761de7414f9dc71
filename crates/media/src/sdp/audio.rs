//! The speech stream: AMR-WB and its format parameters (RFC 4867 §8).

use std::fmt;
use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use super::{Packing, fmtp_items};

const HIGHEST_MODE: u8 = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Audio {
    #[serde(with = "mcptt_base::packed_address")]
    pub address: SocketAddr,
    pub payload_type: u8,
    pub packing: Packing,
    pub format: Format,
    /// Milliseconds of speech in a packet.
    pub ptime: Option<u16>,
    pub maxptime: Option<u16>,
    pub direction: Direction,
}

impl Audio {
    pub(super) fn new(address: SocketAddr, payload_type: u8, packing: Packing) -> Self {
        Self {
            address,
            payload_type,
            packing,
            format: Format {
                mode_change_capability: Some(2),
                max_red: Some(0),
                ..Format::default()
            },
            ptime: Some(20),
            maxptime: Some(240),
            direction: Direction::SendRecv,
        }
    }
}

/// The format parameters that concern only the codecs at either end, and so are passed on.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Format {
    /// Bit n allows mode n.
    pub mode_set: Option<u16>,
    pub mode_change_period: Option<u16>,
    pub mode_change_capability: Option<u16>,
    pub mode_change_neighbor: Option<u16>,
    pub max_red: Option<u16>,
}

impl Format {
    /// `None` if the parameters change the payload's layout in a way that cannot be relayed.
    pub(super) fn parse(text: &str) -> Option<(Packing, Self)> {
        let mut packing = Packing::BandwidthEfficient;
        let mut format = Self::default();
        for (name, value) in fmtp_items(text) {
            match (&*name, value) {
                ("octet-align", "1" | "") => packing = Packing::OctetAligned,
                ("crc" | "robust-sorting", "1") | ("interleaving", _) => return None,
                ("mode-set", _) => format.mode_set = parse_mode_set(value),
                ("mode-change-period", _) => format.mode_change_period = value.parse().ok(),
                ("mode-change-capability", _) => format.mode_change_capability = value.parse().ok(),
                ("mode-change-neighbor", _) => format.mode_change_neighbor = value.parse().ok(),
                ("max-red", _) => format.max_red = value.parse().ok(),
                _ => {}
            }
        }
        Some((packing, format))
    }

    pub(super) fn mode_list(&self) -> Option<String> {
        let set = self.mode_set?;
        let modes = (0..=HIGHEST_MODE).filter(|mode| set & (1 << mode) != 0);
        Some(modes.map(|mode| mode.to_string()).collect::<Vec<_>>().join(","))
    }
}

fn parse_mode_set(list: &str) -> Option<u16> {
    list.split(',').try_fold(0, |set, mode| {
        let mode = mode.trim().parse::<u8>().ok().filter(|mode| *mode <= HIGHEST_MODE)?;
        Some(set | (1 << mode))
    })
}

/// Which way speech may flow, seen from the side that wrote the description.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Direction {
    #[default]
    SendRecv,
    SendOnly,
    RecvOnly,
    Inactive,
}

impl Direction {
    pub fn receives(self) -> bool {
        matches!(self, Self::SendRecv | Self::RecvOnly)
    }

    /// RFC 3264 §6.1.
    pub(super) fn mirrored(self) -> Self {
        match self {
            Self::SendOnly => Self::RecvOnly,
            Self::RecvOnly => Self::SendOnly,
            same => same,
        }
    }

    pub(super) fn from_attribute(name: &str) -> Option<Self> {
        [Self::SendRecv, Self::SendOnly, Self::RecvOnly, Self::Inactive]
            .into_iter()
            .find(|direction| name.trim().eq_ignore_ascii_case(direction.attribute()))
    }

    fn attribute(self) -> &'static str {
        match self {
            Self::SendRecv => "sendrecv",
            Self::SendOnly => "sendonly",
            Self::RecvOnly => "recvonly",
            Self::Inactive => "inactive",
        }
    }
}

impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.attribute())
    }
}
