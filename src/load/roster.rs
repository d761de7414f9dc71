//! The users and groups of a run.

use mcptt_call::GroupId;
use mcptt_client::Profile;

use crate::radio;

const DOMAIN: &str = "load.example.org";

/// One radio's place in the roster.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Seat {
    pub group: usize,
    pub member: usize,
}

pub struct Group {
    pub id: GroupId,
    pub members: Vec<Profile>,
}

pub struct Roster {
    pub groups: Vec<Group>,
}

impl Roster {
    pub fn new(groups: u32, members: u32) -> Self {
        let password = format!("{:032x}", rand::random::<u128>());
        let group = |group| {
            let profile = |member| {
                Profile::new(&format!("user-{group}-{member}"), DOMAIN, password.clone())
                    .expect("the name suits a URI")
            };
            let id = format!("sip:group-{group}@{DOMAIN}").parse().expect("it is a SIP URI");
            Group { id, members: (1..=members).map(profile).collect() }
        };
        Self { groups: (1..=groups).map(group).collect() }
    }

    pub fn seats(&self) -> impl Iterator<Item = Seat> {
        let groups = self.groups.iter().enumerate();
        groups
            .flat_map(|(group, of)| (0..of.members.len()).map(move |member| Seat { group, member }))
    }

    pub fn profile(&self, seat: Seat) -> &Profile {
        &self.groups[seat.group].members[seat.member]
    }

    pub fn server_config(&self) -> String {
        radio::server_config(DOMAIN, self.groups.iter().map(|group| (&group.id, &group.members)))
    }
}
