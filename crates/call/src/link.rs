//! The link between the participating and the controlling function.
//!
//! TS 24.379 has the two speak SIP. These types carry what that SIP means, so each procedure is
//! written once, and within one process costs no text and no second media hop.

use std::net::{IpAddr, SocketAddr};

use mcptt_media::sdp::Description;
use mcptt_media::{LegId, PortPair};
use serde::{Deserialize, Serialize};

use crate::body::SessionType;
use crate::feature_tags::AcceptContact;
use crate::{ClientId, GroupId, McpttId, Refusal, SessionId, Warning};

/// A request outside any dialog, to the controlling function of a group.
#[derive(Debug, Clone)]
pub enum ToGroup {
    Invite(Box<Invite>),
    /// §9.2.2.2.6: all of the user's clients that want the group; none, to de-affiliate.
    Affiliation {
        user: McpttId,
        clients: Vec<ClientId>,
    },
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
}

/// The "SIP INVITE request for controlling MCPTT function of an MCPTT group".
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Invite {
    pub leg: LegId,
    pub group: GroupId,
    pub user: McpttId,
    pub client: ClientId,
    /// `None` if the client named only the group, whose document then decides.
    pub session_type: Option<SessionType>,
    pub accept_contact: AcceptContact,
    pub offer: Remote,
}

/// The "SIP INVITE request for terminating participating MCPTT function".
#[derive(Debug, Clone)]
pub struct Invitation {
    pub group: GroupId,
    pub caller: McpttId,
    pub client: ClientId,
    pub session_type: SessionType,
    pub offer: Description,
    /// The offer's ports are the call's shared pair, and [`Upward::NeedsPorts`] may get others.
    pub shared_ports: bool,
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
    /// A re-INVITE or UPDATE.
    Offer(Remote),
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
    /// CANCEL or BYE.
    Release,
}

#[derive(Debug, Clone)]
pub struct Acceptance {
    pub answer: Description,
    pub answer_state: Option<AnswerState>,
    pub warnings: Vec<Warning>,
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
