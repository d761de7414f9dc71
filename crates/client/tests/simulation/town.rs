//! Two servers that are partners, with a group of each sort.

use std::fmt::Debug;
use std::str::FromStr;

use mcptt_call::GroupId;
use mcptt_call::directory::{GroupKind, Permission};
use mcptt_media::floor::Mode;
use mcptt_testkit::{DOMAIN, Setup, secs, uri};

pub type Name = &'static str;

pub const POLICE: &str = "police.example.net";
pub const DOMAINS: [&str; 2] = [DOMAIN, POLICE];
const PAT: Name = "pat@police.example.net";
const PAUL: Name = "paul@police.example.net";
pub const STAFF: [Name; 8] = ["alice", "bob", "carol", "dave", "erin", "frank", PAT, PAUL];
/// She is in no group and nobody calls her, but she tries every group.
pub const STRANGER: Name = "mallory";
/// Reloads take him out of `fire`, and put him back.
pub const PROBATIONER: Name = "bob";

pub const CHAT: Name = "chat";
pub const PATROL: Name = "patrol@police.example.net";
pub const TEMPORARY: Name = "incident";
pub const GROUPS: [Name; 5] = ["fire", "medics", CHAT, PATROL, TEMPORARY];
pub const ALIAS: Name = "chief";
pub const TAG: &str = "north";

pub fn id<T: FromStr<Err: Debug>>(name: &str) -> T {
    uri(name).parse().unwrap()
}

pub fn group_named(group: &GroupId) -> Option<Name> {
    GROUPS.into_iter().find(|name| uri(name) == group.as_str())
}

#[derive(Default, Clone, Copy)]
pub struct Town {
    pub probationer_is_out: bool,
}

impl Town {
    pub fn members(self, group: Name) -> Vec<Name> {
        match group {
            "fire" if self.probationer_is_out => vec!["alice", "carol", PAT],
            "fire" => vec!["alice", PROBATIONER, "carol", PAT],
            "medics" => vec!["carol", "dave", "erin", "frank"],
            CHAT => vec!["alice", "bob", "erin", "frank", PAUL],
            PATROL => vec![PAT, PAUL, "alice", "dave"],
            _ => [self.members("fire"), self.members("medics")].concat(),
        }
    }

    pub fn most_talkers(group: Name) -> usize {
        if matches!(group, "medics" | CHAT) { 2 } else { 1 }
    }

    pub fn setups(self) -> [Setup; 2] {
        let (home, police) = (Setup::new(), Setup::at(POLICE, [127, 0, 0, 3].into()));
        let (home_ip, police_ip) = (home.ip(), police.ip());
        let home = (["fire", "medics", CHAT].into_iter())
            .fold(home, |home, group| home.group(group, &self.members(group)))
            .with_member("fire", "carol", |carol| carol.priority = 20)
            .with_group("medics", |medics| {
                (medics.floor_mode, medics.max_participants) = (Mode::MultiTalker(2), Some(3));
            })
            .with_member("medics", "dave", |dave| dave.required = true)
            .with_group(CHAT, |chat| (chat.kind, chat.floor_mode) = (GroupKind::Chat, Mode::Dual))
            .group(TEMPORARY, &[""; 0])
            .with_group(TEMPORARY, |group| group.constituents = vec![id("fire"), id("medics")])
            .user(STRANGER)
            .functional_alias(ALIAS, &STAFF[..4], |alias| {
                (alias.max_activations, alias.allow_take_over) = (Some(2), true);
            });
        let police = police
            .group(PATROL, &self.members(PATROL))
            .with_group(PATROL, |patrol| patrol.floor_mode = Mode::AudioCutIn);
        [home.partnered_with(POLICE, police_ip), police.partnered_with(DOMAIN, home_ip)]
            .map(staffed)
    }
}

fn staffed(setup: Setup) -> Setup {
    let setup = setup.with_service(|service| service.emergency_time_limit = Some(secs(15)));
    STAFF.into_iter().enumerate().fold(setup, |setup, (place, name)| {
        setup.user(name).with_user(name, |user| {
            Permission::ALL.iter().for_each(|permission| user.permissions.allow(*permission));
            user.tags.extend((place % 2 == 0).then(|| TAG.into()));
        })
    })
}
