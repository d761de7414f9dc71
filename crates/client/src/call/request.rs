//! The calls that a user can ask for.

use mcptt_call::body::AmbientType;
use mcptt_call::link::Commencement;
use mcptt_call::{AliasId, GroupId, McpttId};
use mcptt_media::floor::Urgency;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CallRequest {
    pub kind: CallKind,
    pub urgency: Urgency,
    pub floor: Floor,
    /// How the callee of a private call is to answer. By default, as its own settings say.
    pub commencement: Option<Commencement>,
    pub security: Option<Security>,
}

impl CallRequest {
    /// A normal call, made by pressing the button.
    pub fn new(kind: CallKind) -> Self {
        let (urgency, floor) = (Urgency::Normal, Floor::Requested);
        Self { kind, urgency, floor, commencement: None, security: None }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum CallKind {
    Prearranged(GroupId),
    /// Joins the group's session, to which nobody is invited.
    Chat(GroupId),
    /// A prearranged call in which only the caller may talk (TS 24.379 §6.2.8.2).
    Broadcast(GroupId),
    Private(Callee),
    FirstToAnswer(Vec<McpttId>),
    /// Rings all who hold the alias.
    FirstToAnswerAlias(AliasId),
    AmbientListening(McpttId, AmbientType),
    Adhoc(Participants),
    /// Calls the group that an ad hoc emergency alert has made.
    AdhocAfterAlert(GroupId),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Callee {
    User(McpttId),
    /// The server names a holder, whom the radio then calls.
    Alias(AliasId),
}

/// Whom an ad hoc group is made of.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Participants {
    Listed(Vec<McpttId>),
    /// The users who meet all of these criteria.
    Matching(Vec<String>),
}

/// A change to the participants of an ad hoc call (§17.2.6).
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Modification {
    Add(Vec<McpttId>),
    Remove(Vec<McpttId>),
    /// Replaces the criteria.
    Match(Vec<String>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Floor {
    /// The button is down already, so the request for the call asks for the floor too (§6.4).
    Requested,
    NotRequested,
    /// A private call without floor control, in which both may talk at once.
    Uncontrolled,
}

/// The radio only signals it: its speech stays in the clear, so that listeners can verify it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Security {
    /// A private call's key, as a MIKEY message for `a=key-mgmt` (RFC 4567).
    Mikey(Vec<u8>),
    /// An ad hoc call is to use the keys of a preconfigured group, which the server names.
    PreconfiguredGroup,
}
