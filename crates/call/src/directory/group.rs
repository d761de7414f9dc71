use std::collections::BTreeMap;
use std::time::Duration;

use mcptt_media::floor;
use serde::{Deserialize, Serialize};

use super::Conflict;
use crate::body::{AmbientType, SessionType};
use crate::{GroupId, McpttId};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum GroupKind {
    /// A call invites the affiliated members.
    Prearranged,
    /// Members join of their own accord.
    Chat,
    /// This and the rest are made for one call, and cannot be configured.
    Adhoc,
    Private,
    FirstToAnswer,
    AmbientListening(AmbientType),
}

impl GroupKind {
    /// Whether a call has two parties.
    pub(crate) fn is_private(self) -> bool {
        matches!(self, Self::Private | Self::FirstToAnswer | Self::AmbientListening(_))
    }

    pub(crate) fn session_type(self) -> SessionType {
        match self {
            Self::Prearranged => SessionType::Prearranged,
            Self::Chat => SessionType::Chat,
            Self::Adhoc => SessionType::Adhoc,
            Self::Private => SessionType::Private,
            Self::FirstToAnswer => SessionType::FirstToAnswer,
            Self::AmbientListening(_) => SessionType::AmbientListening,
        }
    }
}

/// What becomes of a call whose required members have not answered when TNG1 expires.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum RequiredAction {
    Proceed,
    Abandon,
}

/// A group document (TS 24.481 §7.2).
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct GroupDocument {
    pub id: GroupId,
    pub kind: GroupKind,
    pub disabled: bool,
    pub members: Members,
    /// How many invited members must answer before the call starts.
    pub min_to_start: usize,
    /// How many members must be affiliated for a call to start, or to go on.
    pub min_affiliated: usize,
    pub max_participants: Option<usize>,
    /// TNG1.
    pub required_timeout: Duration,
    pub on_required_timeout: RequiredAction,
    /// T4.
    pub hang_time: Duration,
    /// TNG3.
    pub max_duration: Option<Duration>,
    /// In place of the service's TNG2.
    pub emergency_time_limit: Option<Duration>,
    pub imminent_peril_time_limit: Option<Duration>,
    pub floor_mode: floor::Mode,
    /// `preconfigured-group-use-only`: a pattern for other groups, which itself takes no calls.
    pub preconfigured_only: bool,
    /// `on-network-temporary`: the groups that a temporary group is made of.
    pub constituents: Vec<GroupId>,
}

impl GroupDocument {
    /// An empty prearranged group with the default limits.
    pub fn new(id: GroupId) -> Self {
        Self {
            id,
            kind: GroupKind::Prearranged,
            disabled: false,
            members: Members::default(),
            min_to_start: 1,
            min_affiliated: 0,
            max_participants: None,
            required_timeout: Duration::from_secs(5),
            on_required_timeout: RequiredAction::Proceed,
            hang_time: Duration::from_secs(30),
            max_duration: None,
            emergency_time_limit: None,
            imminent_peril_time_limit: None,
            floor_mode: floor::Mode::Single,
            preconfigured_only: false,
            constituents: Vec::new(),
        }
    }

    pub fn is_temporary(&self) -> bool {
        !self.constituents.is_empty()
    }
}

/// One entry of a group's list, with what the group's rules allow it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Member {
    pub id: McpttId,
    /// `user-priority`; higher wins the floor.
    pub priority: u8,
    pub receive_only: bool,
    /// `on-network-required`: a call waits for this member's answer.
    pub required: bool,
    /// `on-network-affiliation-to-group-required`: no call starts unless this member is affiliated.
    pub affiliation_required: bool,
    /// `multi-talker-allowed`.
    pub multi_talker: bool,
    /// `allow-initiate-conference`.
    pub may_initiate: bool,
    /// `join-handling`.
    pub may_join: bool,
    /// `allow-MCPTT-emergency-call`.
    pub may_call_emergency: bool,
    /// `allow-imminent-peril-call`.
    pub may_call_imminent_peril: bool,
    /// `allow-MCPTT-emergency-alert`.
    pub may_alert: bool,
    /// `on-network-allow-conference-state`.
    pub may_watch_conference: bool,
    /// No user, but the other server in a temporary group call, under its group's identity.
    pub is_function: bool,
}

impl Member {
    /// It has applied its own members' priorities and rights, so it has them all.
    pub(crate) fn function(group: GroupId) -> Self {
        Self { priority: u8::MAX, is_function: true, ..Self::new(group.into()) }
    }

    pub fn new(id: McpttId) -> Self {
        Self {
            id,
            priority: 1,
            receive_only: false,
            required: false,
            affiliation_required: false,
            multi_talker: true,
            may_initiate: true,
            may_join: true,
            may_call_emergency: true,
            may_call_imminent_peril: true,
            may_alert: true,
            may_watch_conference: true,
            is_function: false,
        }
    }
}

/// A group's list, in the order in which it was written.
#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Members {
    list: Vec<Member>,
    positions: BTreeMap<McpttId, usize>,
}

impl Members {
    pub fn add(&mut self, member: Member) -> Result<(), Conflict> {
        if self.positions.contains_key(&member.id) {
            return Err(Conflict::Duplicate);
        }
        self.positions.insert(member.id.clone(), self.list.len());
        self.list.push(member);
        Ok(())
    }

    pub fn get(&self, id: &McpttId) -> Option<&Member> {
        self.positions.get(id).map(|&position| &self.list[position])
    }

    pub(crate) fn position(&self, id: &McpttId) -> Option<usize> {
        self.positions.get(id).copied()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Member> {
        self.list.iter()
    }
}
