//! Everything that the procedures are configured with.

use std::net::IpAddr;
use std::time::Duration;

use ipnet::IpNet;
use mcptt_media::floor::{self, Urgency};
use mcptt_sip::digest::Realm;
use mcptt_sip::{Envelope, Flow, Timers};

use crate::directory::Directory;
use crate::token::Issuer;
use crate::{GroupId, Limits, McpttId, PublicId, Topology};

#[derive(Debug, Clone)]
pub struct Config {
    /// Its name is the server's domain.
    pub realm: Realm,
    pub participating: PublicId,
    pub controlling: PublicId,
    pub non_controlling: PublicId,
    pub timers: Timers,
    /// Senders whose P-Asserted-Identity is believed.
    pub trusted_peers: Vec<IpNet>,
    /// The way to users who are not registered here. Without it, the peer that asserted them.
    pub core: Option<Flow>,
    /// With one, an asserted identity is nobody's until an access token says whose it is.
    pub issuer: Option<Issuer>,
    pub partners: Vec<Partner>,
    pub service: Service,
    pub limits: Limits,
    /// Set in a cluster.
    pub topology: Option<Topology>,
    pub directory: Directory,
    /// If set, a group that is not in the directory is asked for at a group management server, and
    /// asked for again this often.
    pub group_refresh: Option<Duration>,
}

impl Config {
    pub(crate) fn domain(&self) -> &str {
        &self.realm.name
    }

    pub fn partner(&self, domain: &str) -> Option<&Partner> {
        self.partners.iter().find(|partner| partner.domain.eq_ignore_ascii_case(domain))
    }

    /// Whether our participating function serves this user.
    pub(crate) fn serves(&self, user: &McpttId) -> bool {
        self.directory.user(user.owner()).is_some()
    }

    /// Whether there is a way to call this user.
    pub(crate) fn reaches(&self, user: &McpttId) -> bool {
        self.serves(user)
            || self.partner(user.domain()).is_some_and(|partner| match partner.role {
                PartnerRole::Both => true,
                PartnerRole::Participating => self.directory.has_visitor(user),
                PartnerRole::Controlling => false,
            })
    }

    /// The partner that has this domain, unless that is our own too.
    pub(crate) fn foreign(&self, domain: &str) -> Option<&Partner> {
        self.partner(domain).filter(|partner| partner.role == PartnerRole::Both)
    }

    /// Whether there is a controlling function to ask about this group.
    pub(crate) fn has_controller_for(&self, group: &GroupId) -> bool {
        group.domain().eq_ignore_ascii_case(self.domain())
            || self.group_refresh.is_some()
            || self.directory.group(group).is_some()
            || self.controller_of(group).is_some()
    }

    /// The partner whose controlling function has this group; `None` if it is ours, or nobody's.
    pub(crate) fn controller_of(&self, group: &GroupId) -> Option<&Partner> {
        if self.partners.is_empty() || self.directory.group(group).is_some() {
            return None;
        }
        self.partner(group.domain()).filter(|partner| partner.role != PartnerRole::Participating)
    }

    /// The shortest session interval, since only a refresh shows that a partner has died.
    pub(crate) fn timers_towards_partners(&self) -> Timers {
        let (patience, session_expires) = (Some(self.service.partner_timeout), self.timers.min_se);
        Timers { patience, session_expires, ..self.timers }
    }

    pub fn trusts(&self, address: IpAddr) -> bool {
        self.trusted_peers.iter().any(|range| range.contains(&address))
    }
}

/// Another MCPTT system. It serves the users and groups of its domain, and speaks for no others.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Partner {
    /// In lower case.
    pub domain: String,
    pub role: PartnerRole,
    pub flow: Flow,
    pub participating: PublicId,
    pub controlling: PublicId,
    pub non_controlling: PublicId,
}

/// A partner with only one role has our own domain, and is the other half of this system. No setting
/// makes one: it lets the scenario tests run unchanged with SIP between the two functions.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub enum PartnerRole {
    #[default]
    Both,
    /// It serves the users.
    Participating,
    /// It controls the groups, and our users' private and ad hoc calls.
    Controlling,
}

impl Partner {
    /// With the default service identities. `None` if `domain` is no host name.
    pub fn new(domain: &str, flow: Flow) -> Option<Self> {
        let function = |name| format!("sip:{name}@{domain}").parse().ok();
        Some(Self {
            domain: domain.to_ascii_lowercase(),
            role: PartnerRole::default(),
            flow,
            participating: function("participating")?,
            controlling: function("controlling")?,
            non_controlling: function("non-controlling")?,
        })
    }
}

/// The service configuration (TS 24.484 §8.4) and local policy.
#[derive(Debug, Clone)]
pub struct Service {
    /// T4 is each group's own.
    pub floor: floor::Config,
    /// The most speech kept after an unconfirmed answer. Zero turns unconfirmed answers off.
    pub speech_buffer: Duration,
    /// How long an invited member may take to answer.
    pub no_answer_timeout: Duration,
    /// How long a partner may take to respond to a request in any way.
    pub partner_timeout: Duration,
    /// The most users and ad hoc groups of one partner that there is state for at a time.
    pub max_visitors: usize,
    /// Refuse an INVITE that has no Accept-Contact, rather than supply the feature tags for it.
    pub require_accept_contact: bool,
    /// The most devices that a user may have authorised, unless their profile says.
    pub max_devices: usize,
    /// TNG2.
    pub emergency_time_limit: Option<Duration>,
    pub resource_priority: ResourcePriorities,
    /// An authorised emergency or imminent-peril call, or an alert, is exempt from N2 and N6.
    pub priority_exceeds_limits: bool,
    /// Refuse every mix of indications that §6.3.3.1.17 forbids, and not only contradictions.
    pub strict_indications: bool,
    /// A user who joins a full call takes the place of one with a lower priority.
    pub displace_lower_priority: bool,
    /// §6.3.8.1 item 3.
    pub release_when_initiator_leaves: bool,
    pub private: PrivateCalls,
    pub adhoc: Adhoc,
    pub pre_established: PreEstablished,
}

/// The `private-call` element of the service configuration.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PrivateCalls {
    /// T4.
    pub hang_time: Duration,
    pub max_duration: Option<Duration>,
    pub max_duration_without_floor_control: Option<Duration>,
    /// `private-cancel-timeout`.
    pub emergency_time_limit: Option<Duration>,
}

/// The `adhoc-group-call` element of the service configuration, and local policy.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Adhoc {
    pub enabled: bool,
    /// Not counting the initiator.
    pub max_participants: usize,
    /// T4.
    pub hang_time: Duration,
    /// TNG3.
    pub max_duration: Option<Duration>,
    /// Whose keys serve a call with end-to-end security. By default, a preconfigured-only group's.
    pub preconfigured_group: Option<GroupId>,
    /// Users who may not make such calls, whatever their profiles say (§17.3.2.1.1 step 4).
    pub barred: Vec<McpttId>,
    /// A call ends when one of these users leaves it (§6.3.8.1, last item).
    pub key_users: Vec<McpttId>,
}

/// Counters include the first send (TS 24.380 §11).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PreEstablished {
    pub enabled: bool,
    /// Between repeats of Connect.
    pub t55: Duration,
    pub c55: u8,
    /// Between repeats of Disconnect.
    pub t56: Duration,
    pub c56: u8,
}

/// The Resource-Priority value (RFC 8101) of each kind of call, such as `mcpttp.15`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ResourcePriorities {
    pub normal: String,
    pub imminent_peril: String,
    pub emergency: String,
}

impl ResourcePriorities {
    pub(crate) fn of(&self, urgency: Urgency) -> &str {
        match urgency {
            Urgency::Normal => &self.normal,
            Urgency::ImminentPeril => &self.imminent_peril,
            Urgency::Emergency => &self.emergency,
        }
    }

    /// The kind of call that a request's Resource-Priority stands for. A value that two kinds share
    /// claims only the lower.
    pub(crate) fn claimed_by(&self, request: &Envelope) -> Option<Urgency> {
        let kinds = [Urgency::Normal, Urgency::ImminentPeril, Urgency::Emergency];
        let kind_of =
            |value: &str| kinds.into_iter().find(|k| self.of(*k).eq_ignore_ascii_case(value));
        request.list("Resource-Priority").filter_map(kind_of).max()
    }
}

impl Default for Service {
    fn default() -> Self {
        Self {
            floor: floor::Config::default(),
            speech_buffer: Duration::from_secs(5),
            no_answer_timeout: Duration::from_secs(30),
            partner_timeout: Duration::from_secs(6),
            max_visitors: 32_768,
            require_accept_contact: false,
            max_devices: 8,
            emergency_time_limit: None,
            resource_priority: ResourcePriorities {
                normal: "mcpttp.4".into(),
                imminent_peril: "mcpttp.10".into(),
                emergency: "mcpttp.15".into(),
            },
            priority_exceeds_limits: true,
            strict_indications: false,
            displace_lower_priority: true,
            release_when_initiator_leaves: false,
            private: PrivateCalls {
                hang_time: Duration::from_secs(30),
                max_duration: None,
                max_duration_without_floor_control: None,
                emergency_time_limit: None,
            },
            adhoc: Adhoc {
                enabled: true,
                max_participants: 100,
                hang_time: Duration::from_secs(30),
                max_duration: None,
                preconfigured_group: None,
                barred: Vec::new(),
                key_users: Vec::new(),
            },
            pre_established: PreEstablished {
                enabled: true,
                t55: Duration::from_secs(2),
                c55: 3,
                t56: Duration::from_secs(2),
                c56: 3,
            },
        }
    }
}
