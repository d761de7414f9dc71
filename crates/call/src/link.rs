//! The link between the participating and the controlling function.
//!
//! TS 24.379 has the two speak SIP. These types carry what that SIP means, so each procedure is
//! written once, and within one process costs no text and no second media hop.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use mcptt_media::floor::Urgency;
use mcptt_media::sdp::Description;
use mcptt_media::{LegId, PortPair};
use mcptt_sip::Part;
use serde::{Deserialize, Serialize};

use crate::body::{McpttInfo, SessionType};
use crate::feature_tags::AcceptContact;
use crate::{ClientId, GroupId, Indications, McpttId, Refusal, SessionId, Warning};

/// A client's MESSAGE or SUBSCRIBE, as its participating function knows it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct RequestId(pub u64);

/// A request outside any dialog, to the controlling function of a group.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum ToGroup {
    Invite(Box<Invite>),
    /// A MESSAGE that raises or cancels an alert, or ends an in-progress state (§12.1).
    Message(RequestId, Box<Sender>),
    /// §9.2.2.2.6: all of the user's clients that want the group; none, to de-affiliate.
    Affiliation {
        user: McpttId,
        clients: Vec<ClientId>,
    },
}

impl ToGroup {
    pub(crate) fn user(&self) -> &McpttId {
        match self {
            Self::Invite(invite) => &invite.sender.user,
            Self::Message(_, sender) => &sender.user,
            Self::Affiliation { user, .. } => user,
        }
    }
}

/// A message to the participating function that serves a user.
#[derive(Debug, Clone)]
pub enum ToUser {
    Leg {
        session: SessionId,
        leg: LegId,
        message: Downward,
    },
    /// The group refuses an [`Invite`] before any session has it.
    Refused {
        leg: LegId,
        refusal: Refusal,
    },
    /// §9.2.2.2.7: the clients that are now affiliated, or `None` for a refusal.
    Affiliation {
        group: GroupId,
        clients: Option<Vec<ClientId>>,
    },
    /// The response to a [`ToGroup::Message`].
    Replied(RequestId, Result<(), Refusal>),
    /// A MESSAGE for one client (§6.3.3.1.11).
    Message(ClientId, Arc<Notice>),
    Conference(RequestId, Conference),
}

/// Who sends an INVITE or a MESSAGE to a group, and what it asks for.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Sender {
    pub user: McpttId,
    pub client: ClientId,
    /// The participating function counts the client as affiliated or affiliating (§9.2.2.2.11).
    pub affiliating: bool,
    pub accept_contact: AcceptContact,
    pub indications: Indications,
}

/// The "SIP INVITE request for controlling MCPTT function of an MCPTT group".
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Invite {
    pub leg: LegId,
    pub group: GroupId,
    pub sender: Sender,
    /// `None` if the client named only the group, whose document then decides.
    pub session_type: Option<SessionType>,
    /// The session identity in the Request-URI.
    pub rejoins: Option<SessionId>,
    pub broadcast: bool,
    /// Its Contact has `isfocus`.
    pub from_focus: bool,
    pub offer: Remote,
}

/// What the controlling function tells members, in an INVITE, a re-INVITE or a MESSAGE.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct Notice {
    /// Without `mcptt-request-uri`, so that all recipients can share one.
    pub info: McpttInfo,
    pub location: Option<Part>,
    pub resource_priority: Option<Urgency>,
}

/// The "SIP INVITE request for terminating participating MCPTT function".
#[derive(Debug, Clone)]
pub struct Invitation {
    pub group: GroupId,
    pub client: ClientId,
    pub notice: Arc<Notice>,
    pub offer: Description,
    /// The offer's ports are the call's shared pair, and [`Upward::NeedsPorts`] may get others.
    pub shared_ports: bool,
}

/// From a session to one subscription to its conference events (§10.1.3).
#[derive(Debug, Clone)]
pub enum Conference {
    /// The first accepts the subscription.
    State(Arc<Participants>),
    Refused(Refusal),
    Ended,
}

/// One copy serves all subscribers, each of whom is told how it differs from what they know.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Participants {
    pub group: GroupId,
    /// Sorted.
    pub users: Arc<[McpttId]>,
}

/// From a leg's participating function to its session.
#[derive(Debug, Clone)]
pub enum Upward {
    /// The invited client cannot use the shared ports. Invite it again with a pair of its own.
    NeedsPorts(Family),
    Progress(Option<AnswerState>),
    /// The SDP answer to an invitation, or to a later offer of the session's.
    Answer(Remote),
    Refuse(Refusal),
    /// A re-INVITE or UPDATE, and its SDP if it has any.
    Offer(Option<Remote>, Box<Indications>),
    /// CANCEL or BYE.
    Leave,
}

/// From a session to a leg's participating function.
#[derive(Debug, Clone)]
pub enum Downward {
    Invite(Box<Invitation>),
    /// The session has an [`Invite`] but no answer yet, so a CANCEL now has somewhere to go.
    Admitted,
    Progress,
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
    Release,
}

#[derive(Debug, Clone)]
pub struct Acceptance {
    pub answer: Description,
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
