//! What operators are shown of calls, groups and users. The field names are the HTTP API's.

use std::fmt;
use std::time::Duration;

use mcptt_base::Time;
use mcptt_media::floor::Urgency;
use serde::{Serialize, Serializer};

use crate::{ClientId, GroupId, McpttId, PublicId, SessionId};

/// Written as in RFC 3339, in UTC, to the millisecond.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Timestamp(pub Time);

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let instant = jiff::Timestamp::UNIX_EPOCH.checked_add(self.0.since_epoch());
        write!(f, "{:.3}", instant.unwrap_or(jiff::Timestamp::MAX))
    }
}

impl Serialize for Timestamp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

fn as_text<S: Serializer>(value: &impl fmt::Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}

fn as_state<S: Serializer>(urgency: &Urgency, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(match urgency {
        Urgency::Normal => "normal",
        Urgency::ImminentPeril => "imminent-peril",
        Urgency::Emergency => "emergency",
    })
}

/// What a running call and its record have in common.
#[derive(Debug, Clone, Serialize)]
pub struct CallHead {
    #[serde(serialize_with = "as_text")]
    pub id: SessionId,
    /// `None` for a private call.
    pub group: Option<GroupId>,
    /// The `session-type`.
    pub kind: &'static str,
    pub broadcast: bool,
    pub initiator: Option<McpttId>,
    pub started: Timestamp,
    /// When the initiator got its 200.
    pub answered: Option<Timestamp>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Call {
    #[serde(flatten)]
    pub head: CallHead,
    #[serde(serialize_with = "as_state")]
    pub state: Urgency,
    pub participants: Vec<McpttId>,
    /// Those who have not answered yet.
    pub invited: Vec<McpttId>,
    pub talkers: Vec<McpttId>,
    pub queue: Vec<McpttId>,
}

#[derive(Debug, Clone, Serialize)]
pub struct CallRecord {
    #[serde(flatten)]
    pub head: CallHead,
    pub ended: Timestamp,
    pub cause: &'static str,
    /// One for each time that a device joined.
    pub participants: Vec<Span>,
    pub talk_bursts: Vec<Span>,
    pub state_changes: Vec<StateChange>,
    /// Entries that the three lists had no room for.
    pub omitted: u64,
}

#[derive(Debug, Clone, Serialize)]
pub struct Span {
    pub user: McpttId,
    pub from: Timestamp,
    pub until: Timestamp,
}

#[derive(Debug, Clone, Serialize)]
pub struct StateChange {
    pub at: Timestamp,
    #[serde(serialize_with = "as_state")]
    pub state: Urgency,
    pub by: Option<McpttId>,
}

/// What a step has to say to the metrics and the records. It changes no call.
#[derive(Debug)]
pub enum Observation {
    /// The initiator has been answered, this long after its INVITE.
    Answered(Duration),
    Ended(Box<CallRecord>),
}

/// A group's in-progress state and outstanding alerts.
#[derive(Debug, Clone, Serialize)]
pub struct Emergency {
    pub group: GroupId,
    #[serde(serialize_with = "as_state")]
    pub state: Urgency,
    /// Everybody who has indicated that state.
    pub users: Vec<McpttId>,
    pub alerts: Vec<McpttId>,
    /// TNG2.
    pub expires: Option<Timestamp>,
    pub call: Option<String>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Affiliation {
    pub group: GroupId,
    pub user: McpttId,
    pub clients: Vec<ClientId>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Binding {
    pub user: McpttId,
    pub client: ClientId,
    /// The identity that a trusted peer has asserted.
    pub public_id: Option<PublicId>,
    /// The client's own address, or that of the proxy in front of it.
    pub address: String,
    pub behind_nat: bool,
    pub groups: Vec<GroupId>,
}
