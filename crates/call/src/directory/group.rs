use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Conflict;
use crate::{GroupId, McpttId};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum GroupKind {
    /// A call invites the affiliated members.
    Prearranged,
    /// Members join of their own accord.
    Chat,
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
    /// T4.
    pub hang_time: Duration,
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
            hang_time: Duration::from_secs(30),
        }
    }
}

/// One entry of a group's list, with what the group's rules allow it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Member {
    pub id: McpttId,
    /// `user-priority`; higher wins the floor.
    pub priority: u8,
    pub receive_only: bool,
    /// `allow-initiate-conference`.
    pub may_initiate: bool,
    /// `join-handling`.
    pub may_join: bool,
}

impl Member {
    pub fn new(id: McpttId) -> Self {
        Self { id, priority: 1, receive_only: false, may_initiate: true, may_join: true }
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

    pub fn iter(&self) -> impl Iterator<Item = &Member> {
        self.list.iter()
    }
}
