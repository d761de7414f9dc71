//! What the server takes on, and what it turns away when it has too much to do.

use mcptt_sip::{Content, Status};

use crate::Refusal;
use crate::warning::{Congested, require};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Limits {
    /// The most calls at once, beyond which only emergency and imminent-peril calls start.
    pub calls: Option<usize>,
    /// The waiting messages at which the server is [`Load::Congested`].
    pub queued: usize,
    pub connections: usize,
    pub connections_per_address: usize,
    /// From one source, in a minute.
    pub failed_logins: u32,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            calls: None,
            queued: 2000,
            connections: 10_000,
            connections_per_address: 1024,
            failed_logins: 100,
        }
    }
}

/// Whatever it is, requests within a dialog and floor control are served.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub enum Load {
    #[default]
    Normal,
    /// Only calls for help begin. The user's core refuses the others, since only it can tell a new
    /// INVITE from the retransmission of one that it has taken.
    Congested,
    /// Even that costs too much, so the door refuses whatever cannot be a call for help.
    Swamped,
    /// The server is about to stop, and clients should go to another.
    Draining,
}

impl Load {
    /// Step 1 of each procedure that begins a call. Whether its sender may call for help is checked
    /// later, as always.
    pub(crate) fn admit(self, calls_for_help: bool) -> Result<(), Refusal> {
        match self {
            Self::Normal => Ok(()),
            Self::Congested | Self::Swamped => require(calls_for_help, Congested),
            Self::Draining => Err(Self::unavailable()),
        }
    }

    pub(crate) fn unavailable() -> Refusal {
        Refusal::with(Status::SERVICE_UNAVAILABLE, Content::new().header("Retry-After", 10))
    }
}
