//! The link between the participating and the controlling function.
//!
//! TS 24.379 has the two speak SIP. These types carry what that SIP means, so each procedure is
//! written once, and within one process costs no text and no second media hop.

mod convening;
mod leg;

use std::sync::Arc;

use mcptt_media::LegId;
use mcptt_media::floor::Urgency;
use mcptt_media::sdp::Description;
use mcptt_sip::Part;
use serde::{Deserialize, Serialize};

pub use self::convening::{AdhocAlert, Callees, Commencement, Convening, Modification, UserList};
pub use self::leg::{Acceptance, AnswerState, Cause, Downward, Family, Remarks, Remote, Upward};
use crate::body::{McpttInfo, SessionType};
use crate::feature_tags::AcceptContact;
use crate::{AliasId, ClientId, Context, GroupId, Indications, McpttId, Refusal, SessionId};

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
    pub(crate) fn refuse(&self, cx: &mut Context, group: &GroupId, refusal: Refusal) {
        let reply = match self {
            Self::Invite(invite) => ToUser::Refused { leg: invite.leg, refusal },
            Self::Message(id, _) => ToUser::Replied(*id, Err(refusal)),
            // Nobody is kept from leaving.
            Self::Affiliation { clients, .. } => ToUser::Affiliation {
                group: group.clone(),
                clients: clients.is_empty().then(Vec::new),
            },
        };
        cx.tell_user(self.user(), reply);
    }

    pub(crate) fn user(&self) -> &McpttId {
        match self {
            Self::Invite(invite) => &invite.sender.user,
            Self::Message(_, sender) => &sender.user,
            Self::Affiliation { user, .. } => user,
        }
    }
}

/// A message to the participating function that serves a user.
#[derive(Debug, Clone, Serialize, Deserialize)]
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
    /// §9.2.2.3.7, for a partner's user: no PUBLISH says that this client is affiliated.
    ImplicitlyAffiliated(GroupId, ClientId),
    /// The response to a [`ToGroup::Message`].
    Replied(RequestId, Result<(), Refusal>),
    /// A MESSAGE for one client (§6.3.3.1.11).
    Message(ClientId, Arc<Notice>),
    Conference(RequestId, Conference),
    Alias(AliasId, AliasOutcome),
    /// The user has raised this, by whatever request.
    Alerted(AdhocAlert),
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
    /// The functional alias that the user acts under, which is active.
    pub alias: Option<AliasId>,
    /// The sender is the controlling function of a temporary group, which `user` names.
    pub is_superior: bool,
    /// If the group is to be made for this request.
    pub convenes: Option<Box<Convening>>,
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
    /// The constituent through which the sender belongs to a temporary group.
    pub constituent: Option<GroupId>,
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
    /// `None` leaves it to the client's settings.
    pub commencement: Option<Commencement>,
}

/// The "SIP INVITE request for terminating participating MCPTT function".
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Invitation {
    pub group: GroupId,
    pub client: ClientId,
    pub notice: Arc<Notice>,
    pub offer: Description,
    /// The offer's ports are the call's shared pair, and [`Upward::NeedsPorts`] may get others.
    pub shared_ports: bool,
}

/// What the owner of a functional alias has done (§9A.2.2.3).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum AliasOutcome {
    Activated,
    TakeOverPossible,
    Refused,
    Deactivated,
    TakenOver,
}

/// From a session to one subscription to its conference events (§10.1.3).
#[derive(Debug, Clone, Serialize, Deserialize)]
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
