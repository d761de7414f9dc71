//! What a relay is told, and what it tells.

use std::collections::BTreeSet;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use mcptt_base::Time;
use serde::{Deserialize, Serialize};

use crate::floor::Message;
use crate::sdp::Description;
use crate::{LegId, Sighting};

/// One of the call's local port pairs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Ports {
    /// The pair of all legs that can be told apart by their source addresses.
    Shared,
    /// The pair of one leg whose address has to be learned.
    Own(LegId),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Channel {
    Audio,
    Floor,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Command {
    /// Adds a leg, or changes it after a new offer and answer.
    SetLeg {
        leg: LegId,
        ports: Ports,
        /// The other side's SDP.
        remote: Description,
        /// Where the leg's SIP comes from; `None` if through a proxy.
        signalling_source: Option<IpAddr>,
        /// Whether a new leg is played the recording before the live stream.
        catch_up: bool,
    },
    /// The leg leads to another function and carries the packets of many participants, so it may
    /// send more of them. This lasts until the leg is removed.
    MarkFunction(LegId),
    /// What an earlier relay has reported as [`Report::Sighted`].
    Recall(LegId, Ports, Sighting),
    RemoveLeg(LegId),
    /// Replaces the set of legs whose speech is forwarded.
    Permit {
        talkers: BTreeSet<LegId>,
        /// The interval of [`Report::Heard`] from now on.
        report_every: Duration,
    },
    /// Sends a floor message. A leg's `mc_floor_ssrc` takes the place of `ssrc`.
    Floor {
        to: Audience,
        ssrc: u32,
        message: Message,
    },
    /// Keeps up to this much speech, from its first packet, for legs that are yet to answer.
    StartRecording(Duration),
    /// Forgets the recording. Legs that are catching up carry on.
    StopRecording,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Audience {
    One(LegId),
    AllBut(BTreeSet<LegId>),
}

impl Audience {
    pub const ALL: Self = Self::AllBut(BTreeSet::new());

    pub fn all_but(leg: LegId) -> Self {
        Self::AllBut([leg].into())
    }
}

/// What the session needs to know. Each leg causes only a bounded number a second.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Report {
    Floor(LegId, Message),
    /// The leg has sent speech, permitted or not, most recently at this time.
    Heard(LegId, Time),
    /// On these ports, the leg is not where its SDP says.
    Sighted(LegId, Ports, Sighting),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum DropReason {
    UnknownSource,
    /// Neither RTP nor floor control, too large, or speech that cannot be repacked.
    Malformed,
    /// A keep-alive, unprotected RTCP, or RTP of another payload type.
    NotSpeech,
    NotPermitted,
    /// A floor message or an SRTCP packet beyond the leg's allowance.
    TooFrequent,
    /// A leg fell too far behind, and skipped to the live stream.
    Backlog,
}

/// Where a relay's effects go. Packets are lent, so that forwarding allocates nothing.
pub trait Sink {
    fn send(&mut self, ports: Ports, channel: Channel, to: SocketAddr, packet: &[u8]);
    fn report(&mut self, report: Report);
    fn dropped(&mut self, reason: DropReason);
}
