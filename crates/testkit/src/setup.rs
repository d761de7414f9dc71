//! The configuration of a server under test.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr};

use mcptt_call::directory::{Directory, GroupDocument, Member, Members, UserProfile};
use mcptt_call::{Config, Limits, Partner, PartnerRole, Service};
use mcptt_sip::digest::{Algorithm, Realm, Secret};
use mcptt_sip::{Flow, Timers, Transport};

use crate::Sim;
use crate::sim::SIP_PORT;

pub const DOMAIN: &str = "mcptt.example.org";

/// Of the controlling server, when the roles are split.
const CONTROLLING: IpAddr = IpAddr::V4(Ipv4Addr::new(127, 0, 0, 33));

/// The identity of a user, group or function: `alice` in [`DOMAIN`], or `pat@police.example.net`.
/// A whole URI is left as it is.
pub fn uri(name: &str) -> String {
    match name {
        _ if name.contains(':') => name.into(),
        _ if name.contains('@') => format!("sip:{name}"),
        _ => format!("sip:{name}@{DOMAIN}"),
    }
}

/// Of the server that has this user. One who is named by a whole URI is [`DOMAIN`]'s.
pub(crate) fn domain_of(name: &str) -> &str {
    name.split_once('@').filter(|_| !name.contains(':')).map_or(DOMAIN, |(_, domain)| domain)
}

pub fn password(user: &str) -> String {
    format!("{user}-secret")
}

/// Why a test holds only [`Setup::in_one_process`].
pub mod because {
    pub const SEVERAL_DEVICES: &str = "a partner invites a user once, for whichever device answers";
    pub const ANOTHERS_IDENTITY: &str = "a session identity is mapped only for those who get it";
    pub const SHARED_PORTS: &str = "legs share no ports at a relaying participating function";
    pub const NO_DOMAIN: &str = "no partner can speak for an identity outside its domain";
    pub const NO_DOCUMENT: &str = "only the group's document says what the client has meant";
}

/// Where [`Setup::simulate`] puts the controlling function.
#[derive(Clone, Copy)]
enum Arrangement {
    OneProcess,
    Split,
}

impl Arrangement {
    fn asked_for() -> Self {
        match std::env::var("MCPTT_ARRANGEMENT").as_deref() {
            Ok("split") => Self::Split,
            Ok("") | Err(_) => Self::OneProcess,
            Ok(other) => panic!("MCPTT_ARRANGEMENT is {other:?}, but can only be \"split\""),
        }
    }
}

/// Builds a [`Config`]. Users and groups are named as for [`uri`].
#[derive(Clone)]
pub struct Setup {
    ip: IpAddr,
    arrangement: Arrangement,
    config: Config,
    users: BTreeMap<String, UserProfile>,
    groups: BTreeMap<String, GroupDocument>,
}

impl Default for Setup {
    fn default() -> Self {
        Self::at(DOMAIN, Ipv4Addr::LOCALHOST.into())
    }
}

impl Setup {
    pub fn new() -> Self {
        Self::default()
    }

    /// A server with a domain and an address of its own, for [`Sim::of`] and [`Sim::partners`].
    pub fn at(domain: &str, ip: IpAddr) -> Self {
        assert!(ip.is_loopback(), "{ip} is not a loopback address");
        let function = |name| format!("sip:{name}@{domain}").parse().unwrap();
        let algorithms = vec![Algorithm::Md5, Algorithm::Sha256];
        let config = Config {
            realm: Realm { name: domain.into(), algorithms, key: [1, 2] },
            participating: function("participating"),
            controlling: function("controlling"),
            non_controlling: function("non-controlling"),
            timers: Timers::default(),
            trusted_peers: Vec::new(),
            core: None,
            issuer: None,
            partners: Vec::new(),
            service: Service::default(),
            limits: Limits::default(),
            topology: None,
            directory: Directory::default(),
            group_refresh: None,
        };
        Self {
            ip,
            arrangement: Arrangement::asked_for(),
            config,
            users: BTreeMap::new(),
            groups: BTreeMap::new(),
        }
    }

    pub fn domain(&self) -> &str {
        &self.config.realm.name
    }

    pub fn ip(&self) -> IpAddr {
        self.ip
    }

    /// The partner is reached by UDP on its SIP port. It may be another server or a [`Sim::peer`].
    pub fn partnered_with(self, domain: &str, ip: IpAddr) -> Self {
        let [local, remote] = [self.ip, ip].map(|ip| (ip, SIP_PORT).into());
        let partner = Partner::new(domain, Flow { transport: Transport::Udp, local, remote });
        self.with_config(|config| config.partners.push(partner.expect("a host name")))
    }

    /// Adds a user with the ordinary profile, unless there is one of that name. For a user in
    /// another domain, it is the profile that the controlling function applies.
    pub fn user(mut self, name: &str) -> Self {
        self.users.entry(name.into()).or_insert_with(|| {
            let mut user = UserProfile::new(uri(name).parse().unwrap());
            user.secret =
                Some(Secret::from_password(user.id.user_name(), domain_of(name), &password(name)));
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
        for (name, user) in &self.users {
            match domain_of(name) == self.domain() {
                true => config.directory.add_user(user.clone()).unwrap(),
                false => config.directory.add_visitor(user.clone()).unwrap(),
            }
        }
        self.groups.values().for_each(|group| config.directory.add_group(group.clone()).unwrap());
        config
    }

    /// For a test that by its nature cannot hold when the roles are split.
    pub fn in_one_process(self, _reason: &str) -> Self {
        Self { arrangement: Arrangement::OneProcess, ..self }
    }

    /// One server; or with `MCPTT_ARRANGEMENT=split`, one for the users and one for the groups.
    pub fn simulate(&self) -> Sim {
        match self.arrangement {
            Arrangement::OneProcess => Sim::of([self.clone()]),
            Arrangement::Split => self.simulate_split(),
        }
    }

    /// Runs `race` with its second event after each number of steps below `most`: in order,
    /// shuffled, and with every core restored from its serialised state.
    pub fn in_many_orders(&self, most: usize, race: impl Fn(&Sim, usize)) {
        for (steps, seed) in (0..most).flat_map(|steps| (0..3).map(move |seed| (steps, seed))) {
            println!("after {steps} steps with seed {seed}");
            let sim = self.simulate();
            if seed > 0 {
                sim.shuffle(100 * seed + steps as u64);
            }
            if seed == 2 && steps % 4 == 0 {
                sim.restore_after_every_step();
            }
            race(&sim, steps);
        }
    }

    /// The two share the domain.
    fn simulate_split(&self) -> Sim {
        let users = Self { groups: BTreeMap::new(), ..self.clone() };
        let mut participating = users.partnered_with(self.domain(), CONTROLLING).config();
        participating.group_refresh = None;
        participating.partners.last_mut().unwrap().role = PartnerRole::Controlling;

        let groups = Self { ip: CONTROLLING, users: BTreeMap::new(), ..self.clone() };
        let mut controlling = groups.partnered_with(self.domain(), self.ip).config();
        controlling.partners.last_mut().unwrap().role = PartnerRole::Participating;
        (controlling.trusted_peers, controlling.core) = Default::default();
        for user in self.users.values() {
            controlling.directory.add_visitor(user.clone()).unwrap();
        }
        Sim::with_servers([(self.ip, participating), (CONTROLLING, controlling)])
    }
}
