//! What a request says about emergencies, imminent peril and alerts.

use mcptt_media::floor::Urgency;
use mcptt_sip::{Envelope, Part, Status};
use serde::{Deserialize, Serialize};
use tracing::warn;

use crate::body::McpttInfo;
use crate::link::Modification;
use crate::warning::require;
use crate::{McpttId, Reason, Refusal, Service};

pub(crate) const LOCATION: &str = "application/vnd.3gpp.mcptt-location-info+xml";
const DRAFT_LOCATION: &str = "application/vnd.3gpp.location-info+xml";
/// With a longer one, the requests that pass it on might not fit into a datagram.
const LONGEST_LOCATION: usize = 32 * 1024;

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct Indications {
    pub emergency: Option<bool>,
    pub alert: Option<bool>,
    pub imminent_peril: Option<bool>,
    pub originated_by: Option<McpttId>,
    /// `mcptt-calling-user-id`, which counts only from a function that speaks for its members.
    pub on_behalf_of: Option<McpttId>,
    /// `mc-org`, likewise.
    pub organisation: Option<String>,
    pub resource_priority: Option<Urgency>,
    /// Passed on unread (§6.3.3.1.12).
    pub location: Option<Part>,
    /// From a re-INVITE in an ad hoc call.
    pub modification: Option<Modification>,
}

impl Indications {
    pub(crate) fn of(
        service: &Service,
        request: &Envelope,
        info: &McpttInfo,
        parts: &[Part],
    ) -> Self {
        let location = Part::find(parts, LOCATION).or_else(|| Part::find(parts, DRAFT_LOCATION));
        let fits = |part: &&Part| {
            let fits = part.bytes.len() <= LONGEST_LOCATION;
            if !fits {
                warn!(bytes = part.bytes.len(), "location too long to pass on");
            }
            fits
        };
        Self {
            emergency: info.emergency,
            alert: info.alert,
            imminent_peril: info.imminent_peril,
            originated_by: info.originated_by.clone(),
            on_behalf_of: info.calling_user_id.clone(),
            organisation: info.organisation.clone(),
            resource_priority: service.resource_priority.claimed_by(request),
            location: location.filter(fits).map(|part| Part::new(LOCATION, part.bytes.to_vec())),
            modification: None,
        }
    }

    /// §6.3.3.1.17. Unless strict, only a contradiction is refused: a call for help is not turned
    /// away over a spare or missing `false`.
    pub(crate) fn validate(&self, service: &Service) -> Result<(), Refusal> {
        let valid = match (self.emergency, self.alert, self.imminent_peril) {
            (Some(true), _, Some(true)) | (_, Some(true), Some(true)) => false,
            (Some(true), None, _) | (Some(_), _, Some(_)) | (_, Some(_), Some(_)) => {
                !service.strict_indications
            }
            _ => true,
        };
        require(valid, Reason::InvalidCombination)
    }

    /// §10.1.1.4.2 step 12, §10.1.2.4.1.2 step 6: no priority without a call that warrants it.
    pub(crate) fn check_resource_priority(
        &self,
        service: &Service,
        group: Urgency,
    ) -> Result<(), Refusal> {
        let asked_for = self.resource_priority <= Some(self.raises().unwrap_or_default());
        require(asked_for || self.has_priority_of(service, group), Status::FORBIDDEN)
    }

    /// Compares the values, since two kinds of call may share one.
    pub(crate) fn has_priority_of(&self, service: &Service, urgency: Urgency) -> bool {
        let values = &service.resource_priority;
        self.resource_priority.is_some_and(|used| values.of(used) == values.of(urgency))
    }

    pub(crate) fn raises(&self) -> Option<Urgency> {
        match (self.emergency, self.imminent_peril) {
            (Some(true), _) => Some(Urgency::Emergency),
            (_, Some(true)) => Some(Urgency::ImminentPeril),
            _ => None,
        }
    }

    /// Whether it asks to end this in-progress state.
    pub(crate) fn cancels(&self, state: Urgency) -> bool {
        let indication = match state {
            Urgency::Normal => None,
            Urgency::ImminentPeril => self.imminent_peril,
            Urgency::Emergency => self.emergency,
        };
        indication == Some(false) && self.raises().is_none()
    }

    pub(crate) fn raises_alert(&self) -> bool {
        self.alert == Some(true)
    }

    /// Beside an emergency, `false` only says that there is no alert. Beside imminent peril alone
    /// it is spare.
    pub(crate) fn cancels_alert(&self) -> bool {
        let spare = self.imminent_peril.is_some() && self.emergency.is_none();
        self.alert == Some(false) && self.raises().is_none() && !spare
    }

    pub(crate) fn calls_for_help(&self) -> bool {
        self.raises().is_some() || self.raises_alert()
    }

    pub(crate) fn is_silent(&self) -> bool {
        self.emergency.or(self.alert).or(self.imminent_peril).is_none()
            && self.modification.is_none()
    }
}
