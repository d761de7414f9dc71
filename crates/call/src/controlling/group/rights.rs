//! Who may raise and cancel what (TS 24.379 §6.3.3.1.13).

use mcptt_media::floor::Urgency;

use crate::body::McpttInfo;
use crate::controlling::standing::Standing;
use crate::directory::{GroupDocument, Member, Permission, UserProfile};
use crate::{Config, GroupId, McpttId, Reason, Refusal};

/// What one user's profile and entry in the group document allow together.
pub(super) struct Rights<'a> {
    pub profile: &'a UserProfile,
    pub member: &'a Member,
    group: &'a GroupId,
}

impl<'a> Rights<'a> {
    pub fn of(
        config: &'a Config,
        document: &'a GroupDocument,
        user: &McpttId,
    ) -> Result<Self, Refusal> {
        Ok(Self {
            member: document.members.get(user).ok_or(Reason::NotAMember)?,
            profile: config.directory.user(user.owner()).ok_or(Reason::UserUnknown)?,
            group: &document.id,
        })
    }

    /// .2 and .5, with the refusals of §6.3.3.1.14.
    pub fn check_raising(&self, urgency: Option<Urgency>) -> Result<(), Refusal> {
        let (urgency, none) = (urgency.unwrap_or_default(), McpttInfo::default());
        let (in_group, denial) = match urgency {
            Urgency::Normal => return Ok(()),
            Urgency::ImminentPeril => (
                self.member.may_call_imminent_peril,
                McpttInfo { imminent_peril: Some(false), ..none },
            ),
            Urgency::Emergency => (
                self.member.may_call_emergency,
                McpttInfo { emergency: Some(false), alert: Some(false), ..none },
            ),
        };
        match in_group && self.profile.may_raise(urgency, self.group) {
            true => Ok(()),
            false => Err(Refusal::denying(&denial)),
        }
    }

    /// .1.
    pub fn may_alert(&self) -> bool {
        self.member.may_alert && self.profile.may_alert(self.group)
    }

    /// .3.
    pub fn may_cancel_alert_of(&self, user: &McpttId) -> bool {
        self.profile.may(match *user == self.member.id {
            true => Permission::CancelOwnEmergencyAlert,
            false => Permission::CancelEmergencyAlert,
        })
    }

    /// .4 and .6: the state of the whole group, whoever is in it.
    pub fn may_cancel_any(&self, standing: &Standing) -> bool {
        self.profile.may(match standing.urgency {
            Urgency::Emergency => Permission::CancelGroupEmergency,
            _ => Permission::CancelImminentPeril,
        })
    }

    pub fn may_cancel_own(&self, standing: &Standing) -> bool {
        standing.users.contains(&self.member.id)
            && self.profile.may(match standing.urgency {
                Urgency::Emergency => Permission::CancelOwnGroupEmergency,
                _ => Permission::CancelOwnImminentPeril,
            })
    }
}
