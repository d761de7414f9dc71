//! What a user is told about a call.

use std::fmt;

use mcptt_call::body::{AmbientType, McpttInfo, SessionType};
use mcptt_call::{AliasId, GroupId, McpttId};
use mcptt_media::call_control::ReasonCause;
use mcptt_sip::Ending;

use crate::Rejection;

/// What the radio knows of a call.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct Details {
    pub session_type: Option<SessionType>,
    pub caller: Option<McpttId>,
    pub caller_alias: Option<AliasId>,
    pub called_alias: Option<AliasId>,
    /// Who took a private or first-to-answer call of the radio's.
    pub answered_by: Option<McpttId>,
    pub group: Option<GroupId>,
    /// Whose keys protect an ad hoc call.
    pub preconfigured_group: Option<GroupId>,
    /// The other end's MIKEY message, unread.
    pub mikey: Option<Vec<u8>>,
    pub ambient: Option<AmbientType>,
    /// Alert-Info asks that the user notice nothing (RFC 7462).
    pub silent: bool,
}

impl Details {
    /// From the mcptt-info of an invitation.
    pub(super) fn of(info: McpttInfo) -> Self {
        Self {
            session_type: info.session_type,
            caller: info.calling_user_id,
            caller_alias: info.alias,
            called_alias: info.called_alias,
            group: info.calling_group_id,
            preconfigured_group: info.preconfigured_group,
            ambient: info.ambient,
            ..Self::default()
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum CallEvent {
    /// Followed at once by `Joined`, or else by `Ringing`.
    Invited(Box<Details>),
    /// The call waits for [`Command::Answer`](crate::Command::Answer).
    Ringing,
    /// The radio has answered.
    Joined,
    /// The alias that the radio called is this user's, whom it now calls.
    Redirected(McpttId),
    /// The radio's own call is ringing at the other end.
    RingingBack,
    /// The radio's own call was answered.
    Connected(AnswerState),
    /// The server has said more of the call, such as who answered or which ad hoc group it is.
    Described(Box<Details>),
    /// The server has accepted a [`Modification`](crate::Modification).
    Modified,
    /// An upgrade, downgrade or modification was refused, and the call goes on as it was.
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
    /// The server has ended or refused a call on the pre-established session.
    Disconnected(Option<ReasonCause>),
}

impl fmt::Display for CallEnd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Refused(rejection) => return write!(f, "refused with {rejection}"),
            Self::Disconnected(Some(cause)) => return write!(f, "disconnected: {cause:?}"),
            Self::Disconnected(None) => "disconnected",
            Self::HungUp => "hung up",
            Self::UnusableAnswer => "answered without usable SDP",
            Self::Remote(Ending::Bye) => "released by the server",
            Self::Remote(Ending::Cancelled) => "cancelled by the server",
            Self::Remote(Ending::Unacknowledged) => "never acknowledged by the server",
            Self::Remote(Ending::Lost) => "lost",
        })
    }
}
