//! What passes between a session and the participating function of one of its legs.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use mcptt_media::PortPair;
use mcptt_media::floor::{Talker, Urgency};
use mcptt_media::sdp::Description;
use serde::{Deserialize, Serialize};

use super::{Invitation, Notice};
use crate::body::McpttInfo;
use crate::directory::GroupKind;
use crate::{AliasId, AnchorId, ClientId, Indications, McpttId, PublicId, Refusal, Warning};

/// From a leg's participating function to its session.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Upward {
    /// The invited client cannot use the shared ports. Invite it again with a pair of its own.
    NeedsPorts(Family),
    /// The invitation was for any of the user's clients. Invite each of these instead.
    Fork(Vec<ClientId>),
    Progress(Option<AnswerState>),
    Ringing,
    /// The user's active functional aliases, and the one among them that the client has named.
    Aliases {
        named: Option<AliasId>,
        active: Vec<AliasId>,
    },
    /// The SDP answer to an invitation, or to a later offer of the session's.
    Answer(Remote),
    Refuse(Refusal),
    /// A re-INVITE or UPDATE, and its SDP if it has any.
    Offer(Option<Remote>, Box<Indications>),
    /// A non-controlling function's first response, and whether it has required members.
    Declared(bool),
    /// Its answer, which follows, is without some of them.
    Proceeded,
    /// A function has the 200 to its INVITE.
    Acknowledged,
    /// Who had the floor in the call that a non-controlling function has merged.
    Talking(Box<Talker>),
    /// Who is in the call by way of a function that is being watched.
    Participants(Arc<[McpttId]>),
    /// Restored from a record, and released unless the session has the leg too.
    Resume,
    /// The BYE that follows asks to end an ad hoc call for everybody (§17.2.3.1.1).
    Dissolve,
    /// CANCEL or BYE.
    Leave,
}

/// From a session to a leg's participating function.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Downward {
    Invite(Box<Invitation>),
    /// The session has an [`Invite`] but no answer yet, so a CANCEL now has somewhere to go.
    Admitted,
    Progress,
    Ringing,
    /// Tells a temporary group's controlling function whether there are required members.
    Declare(bool),
    /// Restored from a record. The answer is [`Upward::Leave`] unless the leg is established.
    Resume,
    /// Subscribes to a function's conference events.
    Watch,
    /// The 200 to an [`Invite`] or an [`Upward::Offer`].
    Accept(Box<Acceptance>),
    Refuse(Refusal),
    /// A re-INVITE that moves the leg's media to these ports.
    Move(PortPair),
    /// A re-INVITE that says what kind of call this now is (§6.3.3.1.6, §6.3.3.1.15).
    ReInvite(Arc<Notice>),
    /// The leg's own re-INVITE has changed the kind of call. If it overtook one of ours, which is
    /// now out of date, this follows that one.
    Restate(Arc<Notice>),
    /// CANCEL or BYE.
    Release(Cause),
}

/// Why a call or a leg ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Cause {
    /// The originator gave up before the answer.
    Cancelled,
    TooFewAnswers,
    OneParticipantLeft,
    InitiatorLeft,
    /// A user on whom an ad hoc call depends has left.
    KeyUserLeft,
    /// A participant asked for the call's release.
    Requested,
    /// Only this leg ends, while the call goes on.
    Removed,
    /// Another device or user has answered a private call.
    NotSelected,
    TooFewAffiliated,
    /// T4.
    Inactivity,
    /// TNG3.
    MaximumDuration,
    /// The first INVITE was refused after all.
    NotStarted,
    /// The group management server no longer has the group.
    GroupWithdrawn,
    /// An operator has ended the call, or the server is stopping.
    Administrator,
    /// A supervisor gave up on a part of the call.
    Failure,
}

impl Cause {
    /// In call records and metrics.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Cancelled => "cancelled",
            Self::TooFewAnswers => "too-few-answers",
            Self::OneParticipantLeft => "one-participant-left",
            Self::InitiatorLeft => "initiator-left",
            Self::KeyUserLeft => "key-user-left",
            Self::Requested => "requested",
            Self::Removed => "removed",
            Self::NotSelected => "not-selected",
            Self::TooFewAffiliated => "too-few-affiliated",
            Self::Inactivity => "inactivity",
            Self::MaximumDuration => "maximum-duration",
            Self::NotStarted => "not-started",
            Self::GroupWithdrawn => "group-withdrawn",
            Self::Administrator => "administrator",
            Self::Failure => "failure",
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Acceptance {
    pub answer: Description,
    pub kind: GroupKind,
    pub remarks: Remarks,
}

/// What a 200 says, or leads to, besides its SDP answer.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct Remarks {
    pub answer_state: Option<AnswerState>,
    pub warnings: Vec<Warning>,
    pub info: Option<McpttInfo>,
    /// For an INFO after the ACK (§6.3.3.1.18).
    pub pending: Option<McpttInfo>,
    /// The Resource-Priority for an UPDATE ahead of the 200 (§6.3.3.1.8).
    pub correction: Option<Urgency>,
    pub urgency: Urgency,
    /// The P-Asserted-Identity of a partner's controlling function.
    pub asserted: Option<PublicId>,
    /// For a floor-request INFO after the ACK.
    pub talker: Option<Box<Talker>>,
}

/// P-Answer-State (RFC 4964).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum AnswerState {
    Unconfirmed,
    Confirmed,
}

/// A client's side of the media.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Remote {
    pub sdp: Description,
    /// Where its SIP comes from; `None` if through a proxy.
    pub source: Option<IpAddr>,
    /// Its SIP shows a NAT, which may change ports even if the SDP names the right host.
    pub translated: bool,
    /// Its pre-established session, whose ports the leg uses.
    pub anchor: Option<(AnchorId, PortPair)>,
}

impl Remote {
    /// Whether packets will come from an address other than the one in the SDP.
    pub(crate) fn is_behind_nat(&self) -> bool {
        self.translated || self.source.is_some_and(|source| source != self.sdp.audio.address.ip())
    }

    pub(crate) fn family(&self) -> Family {
        self.sdp.audio.address.into()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Family {
    V4,
    V6,
}

impl From<IpAddr> for Family {
    fn from(address: IpAddr) -> Self {
        if address.is_ipv4() { Self::V4 } else { Self::V6 }
    }
}

impl From<SocketAddr> for Family {
    fn from(address: SocketAddr) -> Self {
        address.ip().into()
    }
}
