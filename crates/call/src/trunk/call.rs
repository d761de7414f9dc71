//! What a trunk knows of one dialog with a partner.

use std::sync::Arc;

use mcptt_base::{Time, Timed};
use mcptt_media::floor::Urgency;
use mcptt_sip::{Flow, Status};
use serde::{Deserialize, Serialize};

use crate::directory::GroupKind;
use crate::link::{Acceptance, Invite, Notice};
use crate::participating::Media;
use crate::{AliasId, Context, GroupId, Indications, SessionId};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Call {
    pub group: GroupId,
    pub kind: GroupKind,
    pub session: SessionId,
    pub flow: Flow,
    pub state: State,
    pub answer_by: Time,
    /// Towards the partner.
    pub media: Media,
    /// By the client's INVITE or re-INVITE, until the partner has answered that.
    pub asked: Box<Indications>,
    /// The functional alias that the client acts under.
    pub alias: Option<AliasId>,
    /// The one that the partner knows of.
    pub told_alias: Option<AliasId>,
    /// What the partner's UPDATE has set, for the client's.
    pub correction: Option<Urgency>,
    /// A 200 that waits for the INFO that its warning 149 has promised.
    pub held: Option<(Time, Box<Acceptance>)>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) enum State {
    /// The client's INVITE, where it is being sent, and how many redirections it has had.
    Calling(Box<Invite>, String, u8),
    Ringing {
        notice: Arc<Notice>,
        /// The last provisional response.
        told: Option<Status>,
        /// On one device, which says more than whatever the others do.
        declined: bool,
    },
    Established,
}

impl Timed for Call {
    fn deadline(&self) -> Option<Time> {
        match self.state {
            State::Established => self.held.as_ref().map(|(until, _)| *until),
            State::Calling(..) | State::Ringing { .. } => Some(self.answer_by),
        }
    }
}

impl Call {
    pub fn new(
        cx: &Context,
        (group, kind): (GroupId, GroupKind),
        session: SessionId,
        flow: Flow,
        state: State,
    ) -> Self {
        Self {
            group,
            kind,
            session,
            flow,
            state,
            // The partner's own limit is to come first, and may be longer than ours.
            answer_by: cx.now + 2 * cx.config.service.no_answer_timeout,
            media: Media::default(),
            asked: Box::default(),
            alias: None,
            told_alias: None,
            correction: None,
            held: None,
        }
    }
}
