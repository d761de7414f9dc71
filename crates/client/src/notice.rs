//! What the server's mcptt-info says of emergencies (TS 24.379 §6.2.8.1, §10.1.1.2.1.6, §12.1.1.3).

use mcptt_call::body::{Body, McpttInfo};
use mcptt_call::{GroupId, McpttId};
use mcptt_media::floor::Urgency;
use mcptt_sip::Envelope;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Notice {
    pub condition: Condition,
    pub transition: Transition,
    /// Who began or ended it. Nobody is named when a time limit ran out.
    pub user: Option<McpttId>,
    pub group: Option<GroupId>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Condition {
    Emergency,
    ImminentPeril,
    Alert,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Transition {
    Begun,
    Ended,
}

impl Condition {
    pub(crate) fn of(urgency: Urgency) -> Option<Self> {
        match urgency {
            Urgency::Normal => None,
            Urgency::ImminentPeril => Some(Self::ImminentPeril),
            Urgency::Emergency => Some(Self::Emergency),
        }
    }

    /// The kind of call that it makes. An alert changes no call.
    pub(crate) fn urgency(self) -> Option<Urgency> {
        match self {
            Self::Emergency => Some(Urgency::Emergency),
            Self::ImminentPeril => Some(Urgency::ImminentPeril),
            Self::Alert => None,
        }
    }
}

impl Notice {
    /// `current` is the kind of call that the message arrived in.
    pub(crate) fn all_in(info: McpttInfo, current: Urgency) -> impl Iterator<Item = Self> {
        use Condition::{Alert, Emergency, ImminentPeril};
        use Transition::{Begun, Ended};
        let of_call = match (info.emergency, info.imminent_peril) {
            (Some(true), _) => Some((Emergency, Begun)),
            (_, Some(true)) => Some((ImminentPeril, Begun)),
            (Some(false), _) if current == Urgency::Emergency => Some((Emergency, Ended)),
            // §6.3.3.1.15: the end of an imminent peril denies an emergency too.
            (_, Some(false)) => Some((ImminentPeril, Ended)),
            (Some(false), None) => Some((Emergency, Ended)),
            (None, None) => None,
        };
        let of_alert = match info.alert {
            Some(true) => Some((Alert, Begun)),
            // §6.3.3.1.6: beside a new emergency, it says only that no alert was raised.
            Some(false) if info.emergency != Some(true) => Some((Alert, Ended)),
            _ => None,
        };
        of_call.into_iter().chain(of_alert).map(move |(condition, transition)| Self {
            condition,
            transition,
            user: info.calling_user_id.clone(),
            group: info.calling_group_id.clone(),
        })
    }
}

/// Empty if the message has none that can be read.
pub(crate) fn info_in(message: &Envelope) -> McpttInfo {
    message.parts().ok().and_then(|parts| McpttInfo::find(&parts).ok()?).unwrap_or_default()
}
