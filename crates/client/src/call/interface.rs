//! The calls that a user can ask for, and what they are told about them.

use std::fmt;

use mcptt_call::body::{McpttInfo, SessionType};
use mcptt_call::{GroupId, McpttId};
use mcptt_media::floor::Urgency;
use mcptt_sip::Ending;

use crate::Rejection;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CallRequest {
    pub kind: CallKind,
    pub urgency: Urgency,
    /// The button is down already, so the INVITE asks for the floor too (TS 24.379 §6.4).
    pub implicit_floor_request: bool,
}

impl CallRequest {
    /// A normal call, made by pressing the button.
    pub fn new(kind: CallKind) -> Self {
        Self { kind, urgency: Urgency::Normal, implicit_floor_request: true }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum CallKind {
    Prearranged(GroupId),
    /// Joins the group's session, to which nobody is invited.
    Chat(GroupId),
    /// A prearranged call in which only the caller may talk (§6.2.8.2).
    Broadcast(GroupId),
}

impl CallKind {
    pub(super) fn group(&self) -> &GroupId {
        let (Self::Prearranged(group) | Self::Chat(group) | Self::Broadcast(group)) = self;
        group
    }

    /// What the INVITE's mcptt-info says of this kind of call (§10.1.1.2.1.1, §10.1.2.2.1.1).
    pub(super) fn info(&self) -> McpttInfo {
        let session_type = match self {
            Self::Prearranged(_) | Self::Broadcast(_) => SessionType::Prearranged,
            Self::Chat(_) => SessionType::Chat,
        };
        McpttInfo {
            session_type: Some(session_type),
            request_uri: Some(self.group().clone().into()),
            broadcast: matches!(self, Self::Broadcast(_)).then_some(true),
            ..McpttInfo::default()
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum CallEvent {
    /// Followed at once by `Joined`, or else by `Ringing`.
    Invited {
        caller: Option<McpttId>,
        group: Option<GroupId>,
    },
    /// The call waits for [`Command::Answer`](crate::Command::Answer).
    Ringing,
    /// The radio has answered.
    Joined,
    /// The radio's own call was answered.
    Connected(AnswerState),
    /// An upgrade or a downgrade was refused, and the call goes on as it was.
    ChangeRefused(Rejection),
    Ended(CallEnd),
}

/// RFC 4964.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AnswerState {
    Confirmed,
    /// The server has answered for members who are yet to.
    Unconfirmed,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum CallEnd {
    HungUp,
    Refused(Rejection),
    /// The server's SDP answer had no speech stream that the radio can use.
    UnusableAnswer,
    Remote(Ending),
}

impl fmt::Display for CallEnd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Refused(rejection) => return write!(f, "refused with {rejection}"),
            Self::HungUp => "hung up",
            Self::UnusableAnswer => "answered without usable SDP",
            Self::Remote(Ending::Bye) => "released by the server",
            Self::Remote(Ending::Cancelled) => "cancelled by the server",
            Self::Remote(Ending::Unacknowledged) => "never acknowledged by the server",
            Self::Remote(Ending::Lost) => "lost",
        })
    }
}
