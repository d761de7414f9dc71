//! Who may raise and cancel what (TS 24.379 §6.3.3.1.13).

use mcptt_media::floor::Urgency;

use crate::body::McpttInfo;
use crate::controlling::standing::Standing;
use crate::directory::{GroupDocument, GroupKind, Member, Permission, UserProfile};
use crate::{Config, McpttId, Reason, Refusal};

/// What one user's profile and entry in the group document allow together.
pub(super) struct Rights<'a> {
    pub profile: &'a UserProfile,
    pub member: &'a Member,
    document: &'a GroupDocument,
}

impl<'a> Rights<'a> {
    pub fn of(
        config: &'a Config,
        document: &'a GroupDocument,
        user: &McpttId,
    ) -> Result<Self, Refusal> {
        Ok(Self {
            member: document.members.get(user).ok_or(Reason::NotAMember)?,
            profile: config.directory.profile_of(user),
            document,
        })
    }

    pub fn of_function(document: &'a GroupDocument, member: &'a Member) -> Self {
        Self { profile: UserProfile::of_function(), member, document }
    }

    /// .2 and .5, with the refusals of §6.3.3.1.14.
    pub fn check_raising(&self, urgency: Option<Urgency>) -> Result<(), Refusal> {
        let (urgency, none) = (
            urgency.unwrap_or_default(),
            McpttInfo { adhoc: self.is_adhoc(), ..McpttInfo::default() },
        );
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
        match in_group
            && self.profile.may_raise(urgency, &self.document.id)
            && self.is_with(self.profile.dedicated.private_recipient.as_ref())
        {
            true => Ok(()),
            false => Err(Refusal::denying(&denial)),
        }
    }

    /// In a private call, an emergency and an alert may each be tied to one recipient.
    fn is_with(&self, recipient: Option<&McpttId>) -> bool {
        let only = recipient.filter(|_| self.document.kind.is_private());
        only.is_none_or(|only| {
            self.document.members.iter().all(|party| [only, &self.member.id].contains(&&party.id))
        })
    }

    fn is_adhoc(&self) -> bool {
        self.document.kind == GroupKind::Adhoc
    }

    /// .1.
    pub fn may_alert(&self) -> bool {
        self.member.may_alert
            && self.profile.may_alert(&self.document.id)
            && self.is_with(self.profile.dedicated.private_alert_recipient.as_ref())
    }

    /// .3.
    pub fn may_cancel_alert_of(&self, user: &McpttId) -> bool {
        self.profile.may(match (*user == self.member.id, self.is_adhoc()) {
            (true, false) => Permission::CancelOwnEmergencyAlert,
            (false, false) => Permission::CancelEmergencyAlert,
            (true, true) => Permission::CancelOwnAdhocAlert,
            (false, true) => Permission::CancelAdhocAlert,
        })
    }

    /// .4 and .6: the state of the whole group, whoever is in it.
    pub fn may_cancel_any(&self, standing: &Standing) -> bool {
        self.profile.may(match standing.urgency {
            _ if self.document.kind.is_private() => Permission::CancelPrivateEmergencyCall,
            Urgency::Emergency => Permission::CancelGroupEmergency,
            _ => Permission::CancelImminentPeril,
        })
    }

    pub fn may_cancel_own(&self, standing: &Standing) -> bool {
        !self.document.kind.is_private()
            && standing.users.contains(&self.member.id)
            && self.profile.may(match standing.urgency {
                Urgency::Emergency => Permission::CancelOwnGroupEmergency,
                _ => Permission::CancelOwnImminentPeril,
            })
    }
}
