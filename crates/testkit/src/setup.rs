//! The configuration of a server under test.

use std::collections::BTreeMap;

use mcptt_call::directory::{Directory, GroupDocument, Member, Members, UserProfile};
use mcptt_call::{Config, Service};
use mcptt_sip::Timers;
use mcptt_sip::digest::{Algorithm, Realm, Secret};

use crate::Sim;

pub const DOMAIN: &str = "mcptt.example.org";

/// The identity of a user, group or function. A whole URI is left as it is.
pub fn uri(name: &str) -> String {
    if name.contains(':') { name.into() } else { format!("sip:{name}@{DOMAIN}") }
}

pub fn password(user: &str) -> String {
    format!("{user}-secret")
}

/// Builds a [`Config`]. Users and groups are named as for [`uri`].
#[derive(Clone)]
pub struct Setup {
    config: Config,
    users: BTreeMap<String, UserProfile>,
    groups: BTreeMap<String, GroupDocument>,
}

impl Default for Setup {
    fn default() -> Self {
        let algorithms = vec![Algorithm::Md5, Algorithm::Sha256];
        let config = Config {
            realm: Realm { name: DOMAIN.into(), algorithms, key: [1, 2] },
            participating: uri("participating").parse().unwrap(),
            controlling: uri("controlling").parse().unwrap(),
            non_controlling: uri("non-controlling").parse().unwrap(),
            timers: Timers::default(),
            trusted_peers: Vec::new(),
            core: None,
            partners: Vec::new(),
            service: Service::default(),
            directory: Directory::default(),
            group_refresh: None,
        };
        Self { config, users: BTreeMap::new(), groups: BTreeMap::new() }
    }
}

impl Setup {
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a user with the ordinary profile, unless there is one of that name.
    pub fn user(mut self, name: &str) -> Self {
        self.users.entry(name.into()).or_insert_with(|| {
            let mut user = UserProfile::new(uri(name).parse().unwrap());
            user.secret = Some(Secret::from_password(user.id.user_name(), DOMAIN, &password(name)));
            user
        });
        self
    }

    /// Adds a prearranged group, and its members as users.
    pub fn group(mut self, name: &str, members: &[impl AsRef<str>]) -> Self {
        let mut group = GroupDocument::new(uri(name).parse().unwrap());
        for member in members.iter().map(AsRef::as_ref) {
            group.members.add(Member::new(uri(member).parse().unwrap())).unwrap();
            self = self.user(member);
        }
        self.groups.insert(name.into(), group);
        self
    }

    pub fn with_user(mut self, name: &str, change: impl FnOnce(&mut UserProfile)) -> Self {
        change(self.users.get_mut(name).expect("no such user"));
        self
    }

    pub fn with_group(mut self, name: &str, change: impl FnOnce(&mut GroupDocument)) -> Self {
        change(self.groups.get_mut(name).expect("no such group"));
        self
    }

    pub fn with_member(self, group: &str, name: &str, change: impl FnOnce(&mut Member)) -> Self {
        self.with_group(group, |group| {
            let mut list: Vec<Member> = group.members.iter().cloned().collect();
            change(list.iter_mut().find(|m| m.id.as_str() == uri(name)).expect("no such member"));
            group.members = Members::default();
            list.into_iter().for_each(|member| group.members.add(member).unwrap());
        })
    }

    pub fn with_service(self, change: impl FnOnce(&mut Service)) -> Self {
        self.with_config(|config| change(&mut config.service))
    }

    /// For everything but the directory, which is filled in last.
    pub fn with_config(mut self, change: impl FnOnce(&mut Config)) -> Self {
        change(&mut self.config);
        self
    }

    /// Believes the P-Asserted-Identity of a [`Device::behind_core`](crate::Device::behind_core).
    pub fn trusting_the_core(self) -> Self {
        self.with_config(|config| config.trusted_peers.push(crate::phone::CORE.into()))
    }

    pub fn config(&self) -> Config {
        let mut config = self.config.clone();
        self.users.values().for_each(|user| config.directory.add_user(user.clone()).unwrap());
        self.groups.values().for_each(|group| config.directory.add_group(group.clone()).unwrap());
        config
    }

    pub fn simulate(&self) -> Sim {
        Sim::new(self.config())
    }
}
