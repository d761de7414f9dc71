//! A group's in-progress states, and how the group and its session keep each other informed.
//!
//! The states outlive a call, so the group owns them. Only the session knows whether a request
//! finds room, so it asks the group for a ruling once it does.

use std::collections::BTreeSet;
use std::sync::Arc;

use mcptt_media::LegId;
use mcptt_media::floor::Urgency;
use serde::{Deserialize, Serialize};

use crate::body::McpttInfo;
use crate::link::{Notice, Remote};
use crate::{ClientId, Effect, GroupId, GroupInput, Indications, McpttId, Refusal, SessionId};

/// An emergency ends imminent peril, so the two in-progress states are one value.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct Standing {
    pub(super) urgency: Urgency,
    /// Who last raised `urgency`.
    pub(super) initiator: Option<McpttId>,
    /// Everybody who has indicated it.
    pub(super) users: BTreeSet<McpttId>,
}

impl Standing {
    pub(super) fn urgency_of(&self, user: &McpttId) -> Urgency {
        if self.users.contains(user) { self.urgency } else { Urgency::Normal }
    }
}

/// A request with indications, which a session puts to its group.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Petition {
    pub(super) session: SessionId,
    pub(super) leg: LegId,
    pub(super) user: McpttId,
    pub(super) client: ClientId,
    pub(super) is_function: bool,
    pub(super) indications: Indications,
    pub(super) occasion: Occasion,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) enum Occasion {
    /// The INVITE that starts a prearranged call, whose invitations will spread the news.
    SetUp,
    Join,
    ReInvite(Box<Option<Remote>>),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Ruling {
    pub(super) petition: Petition,
    pub(super) bulletin: Bulletin,
    /// If accepted, the indications that say what part of it was denied.
    pub(super) outcome: Result<Option<McpttInfo>, Refusal>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Bulletin {
    pub(super) group: GroupId,
    pub(super) standing: Standing,
    /// What the session is to tell every affiliated member, in or out of the call.
    pub(super) news: Option<News>,
}

impl Bulletin {
    /// Hands the news back to the group, for want of a session.
    pub(super) fn returned(self) -> Option<Effect> {
        self.news.map(|news| Effect::Group(self.group, GroupInput::Untold(news)))
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct News {
    /// As a MESSAGE would put it.
    pub(super) notice: Arc<Notice>,
    /// The user who caused it, and so needs no MESSAGE.
    pub(super) by: Option<McpttId>,
    /// Those of an ad hoc group, which may be gone by the time that the news is handed back.
    pub(super) members: Arc<[McpttId]>,
}
