use std::sync::LazyLock;

use mcptt_media::floor::Urgency;
use mcptt_sip::digest::Secret;

use crate::identity::Convened;
use crate::{GroupId, McpttId, PublicId};

/// A user profile (TS 24.484 §8.3), with the credentials that the built-in registrar checks.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct UserProfile {
    pub id: McpttId,
    pub public_id: PublicId,
    /// Without one, the user can only be asserted by a trusted peer.
    pub secret: Option<Secret>,
    /// N6.
    pub max_calls: usize,
    /// N2.
    pub max_affiliations: usize,
    pub max_devices: Option<usize>,
    pub implicit_affiliations: Vec<GroupId>,
    pub permissions: Permissions,
    pub dedicated: DedicatedGroups,
    /// `MissionCriticalOrganization`, which the user's alerts carry.
    pub organisation: Option<String>,
    pub max_private_calls: usize,
    /// `PrivateCallList`: whom the user may call without `private-call-to-any-user`.
    pub private_call_list: Vec<McpttId>,
    /// `IncomingPrivateCallList`, likewise.
    pub incoming_private_call_list: Vec<McpttId>,
    /// What the criteria of an ad hoc call are matched against.
    pub tags: Vec<String>,
}

/// The one group on which a user may call for help in each way (TS 24.379 §6.3.3.1.13).
/// `None` is `UseCurrentlySelectedGroup`: any.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct DedicatedGroups {
    pub emergency: Option<GroupId>,
    pub imminent_peril: Option<GroupId>,
    pub alert: Option<GroupId>,
    /// `MCPTTPrivateRecipient`, for an emergency private call.
    pub private_recipient: Option<McpttId>,
    /// `PrivateEmergencyAlert`, for an alert in a private call.
    pub private_alert_recipient: Option<McpttId>,
}

impl UserProfile {
    /// A user with the ordinary permissions and limits.
    pub fn new(id: McpttId) -> Self {
        Self {
            public_id: id.clone().into(),
            id,
            secret: None,
            max_calls: 3,
            max_affiliations: 10,
            max_devices: None,
            implicit_affiliations: Vec::new(),
            permissions: Permissions::ordinary(),
            dedicated: DedicatedGroups::default(),
            organisation: None,
            max_private_calls: 3,
            private_call_list: Vec::new(),
            incoming_private_call_list: Vec::new(),
            tags: Vec::new(),
        }
    }

    pub(super) fn anybody() -> Self {
        Self::new("sip:anonymous@anonymous.invalid".parse().expect("a SIP URI"))
    }

    /// For the other server in a temporary group call, which has authorised its own user.
    pub(crate) fn of_function() -> &'static Self {
        static ALMIGHTY: LazyLock<UserProfile> = LazyLock::new(|| UserProfile {
            permissions: Permissions(u64::MAX),
            ..UserProfile::anybody()
        });
        &ALMIGHTY
    }

    pub fn may(&self, permission: Permission) -> bool {
        self.permissions.0 & permission.bit() != 0
    }

    /// The profile's half of §6.3.3.1.13.2 and .5, which is all of §6.3.2.1.8.1.
    pub(crate) fn may_raise(&self, urgency: Urgency, group: &GroupId) -> bool {
        let DedicatedGroups { emergency, imminent_peril, .. } = &self.dedicated;
        match (urgency, group.convened()) {
            (Urgency::Normal, _) => true,
            (Urgency::ImminentPeril, None) => {
                self.may_on(Permission::ImminentPerilCall, imminent_peril, group)
            }
            (Urgency::ImminentPeril, Some(Convened::Adhoc)) => {
                self.may(Permission::ImminentPerilAdhocGroupCall)
            }
            (Urgency::ImminentPeril, Some(Convened::Private)) => false,
            (Urgency::Emergency, None) => {
                self.may_on(Permission::EmergencyGroupCall, emergency, group)
            }
            (Urgency::Emergency, Some(Convened::Adhoc)) => {
                self.may(Permission::EmergencyAdhocGroupCall)
            }
            (Urgency::Emergency, Some(Convened::Private)) => {
                self.may(Permission::EmergencyPrivateCall)
            }
        }
    }

    /// The profile's half of §6.3.3.1.13.1.
    pub(crate) fn may_alert(&self, group: &GroupId) -> bool {
        match group.convened() {
            None => self.may_on(Permission::ActivateEmergencyAlert, &self.dedicated.alert, group),
            Some(Convened::Adhoc) => self.may(Permission::ActivateAdhocAlert),
            Some(Convened::Private) => self.may(Permission::ActivateEmergencyAlert),
        }
    }

    fn may_on(&self, permission: Permission, dedicated: &Option<GroupId>, group: &GroupId) -> bool {
        self.may(permission) && dedicated.as_ref().is_none_or(|only| only == group)
    }
}

macro_rules! permissions {
    (ordinary { $($ordinary:ident $o:literal,)* } granted { $($granted:ident $g:literal,)* }) => {
        /// An `allow-` element of a profile's ruleset, or a permission of local policy.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Permission { $($ordinary,)* $($granted,)* }

        impl Permission {
            const ORDINARY: &[Self] = &[$(Self::$ordinary,)*];
            pub const ALL: &[Self] = &[$(Self::$ordinary,)* $(Self::$granted,)*];

            /// The element's name without `allow-`.
            pub fn name(self) -> &'static str {
                match self { $(Self::$ordinary => $o,)* $(Self::$granted => $g,)* }
            }
        }
    };
}

permissions! {
    ordinary {
        PrearrangedGroupCall "prearranged-group-call",
        ChatGroupCall "chat-group-call",
        EmergencyGroupCall "emergency-group-call",
        ImminentPerilCall "imminent-peril-call",
        ActivateEmergencyAlert "activate-emergency-alert",
        CancelOwnGroupEmergency "cancel-own-group-emergency",
        CancelOwnImminentPeril "cancel-own-imminent-peril",
        CancelOwnEmergencyAlert "cancel-own-emergency-alert",
        ConferenceState "conference-state",
        PrivateCall "private-call",
        PrivateCallToAnyUser "private-call-to-any-user",
        PrivateCallParticipation "private-call-participation",
        ReceivePrivateCallFromAnyUser "to-receive-private-call-from-any-user",
        ManualCommencement "manual-commencement",
        AutomaticCommencement "automatic-commencement",
        EmergencyPrivateCall "emergency-private-call",
        CancelPrivateEmergencyCall "cancel-private-emergency-call",
        FirstToAnswerCall "request-first-to-answer-call",
        AdhocGroupCall "adhoc-group-call",
        AdhocGroupCallParticipation "adhoc-group-call-participation",
        EmergencyAdhocGroupCall "emergency-adhoc-group-call",
        ImminentPerilAdhocGroupCall "imminent-peril-adhoc-group-call",
        ActivateAdhocAlert "activate-adhoc-group-emergency-alert",
        CancelOwnAdhocAlert "cancel-own-adhoc-group-emergency-alert",
    }
    granted {
        CancelGroupEmergency "cancel-group-emergency",
        CancelImminentPeril "cancel-imminent-peril",
        CancelEmergencyAlert "cancel-emergency-alert",
        CancelAdhocAlert "cancel-adhoc-group-emergency-alert",
        ForceAutoAnswer "force-auto-answer",
        RemoteAmbientListening "request-remote-initiated-ambient-listening",
        LocalAmbientListening "request-locally-initiated-ambient-listening",
        ModifyAdhocParticipants "to-modify-adhoc-group-call-participants-info",
        TakeOverAlias "takeover-functional-alias-other-user",
        LocationWhenTalking "location-info-when-talking",
    }
}

impl Permission {
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|permission| permission.name() == name)
    }

    /// The lesser permission that a power over others includes. TS 24.484 has one flag for both.
    fn over_oneself(self) -> Self {
        match self {
            Self::CancelGroupEmergency => Self::CancelOwnGroupEmergency,
            Self::CancelImminentPeril => Self::CancelOwnImminentPeril,
            Self::CancelEmergencyAlert => Self::CancelOwnEmergencyAlert,
            Self::CancelAdhocAlert => Self::CancelOwnAdhocAlert,
            other => other,
        }
    }

    fn bit(self) -> u64 {
        1 << self as u32
    }
}

/// A set of permissions; the default is empty.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Permissions(u64);

impl Permissions {
    /// Every kind of call and alert, but no power over others.
    pub fn ordinary() -> Self {
        Self(Permission::ORDINARY.iter().map(|permission| permission.bit()).sum())
    }

    pub fn allow(&mut self, permission: Permission) {
        self.0 |= permission.bit() | permission.over_oneself().bit();
    }

    pub fn deny(&mut self, permission: Permission) {
        self.0 &= !(permission.bit() | permission.over_oneself().bit());
    }
}
