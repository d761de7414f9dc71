//! What a private or ad hoc call needs beyond a group call: who is to be in it.

use mcptt_sip::Part;
use serde::{Deserialize, Serialize};

use crate::body::McpttInfo;
use crate::directory::GroupKind;
use crate::{GroupId, McpttId};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Convening {
    pub kind: GroupKind,
    pub callees: Callees,
    pub commencement: Option<Commencement>,
    /// The elements that the invitations repeat.
    pub particulars: McpttInfo,
    /// §17.3.2.1.1 step 17.
    pub location: Option<Part>,
}

impl Convening {
    pub(crate) fn is_for_alias(&self) -> bool {
        self.kind.is_private() && matches!(self.callees, Callees::Matching(_))
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Callees {
    Listed(Vec<McpttId>),
    /// By criteria, separated by commas. A functional alias is a criterion.
    Matching(String),
    /// Those of an ad hoc group that an alert has made.
    Members,
    /// Neither a list nor criteria, or this list and criteria too.
    Undetermined(Vec<McpttId>),
}

/// Answer-Mode and Priv-Answer-Mode (RFC 5373).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Commencement {
    Automatic,
    Manual,
    ForcedAutomatic,
    ForcedManual,
}

/// A change of an ad hoc call's participants (§17.2.6).
#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Modification {
    pub added: Vec<McpttId>,
    pub removed: Vec<McpttId>,
    /// Entries without a method, which add only users who have never been in the group.
    pub listed: Vec<McpttId>,
    pub criteria: Option<String>,
}

/// One raising of an alert in an ad hoc group.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct AdhocAlert {
    pub group: GroupId,
    pub number: u64,
}

/// From a participating function that has been asked who meets some criteria (§17.3.6.1).
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum UserList {
    Found(Vec<McpttId>),
    /// §17.3.5.2.1.
    Added(Vec<McpttId>),
    Removed(Vec<McpttId>),
}
