//! A group of the demo, and its users.

use mcptt_call::GroupId;
use mcptt_client::Profile;

pub const DOMAIN: &str = "mcptt.example.org";

/// The user part of an MCPTT ID.
pub type Name = &'static str;

pub struct Cast {
    pub group: GroupId,
    pub names: Vec<Name>,
    pub members: Vec<Profile>,
}

impl Cast {
    pub fn new(group: &str, names: &[Name]) -> Self {
        let member = |&name: &Name| {
            let password = format!("{:032x}", rand::random::<u128>());
            Profile::new(name, DOMAIN, password).expect("the script's names suit a URI")
        };
        let group = format!("sip:{group}@{DOMAIN}").parse().expect("it is a SIP URI");
        Self { group, names: names.into(), members: names.iter().map(member).collect() }
    }

    pub fn server_config(&self) -> String {
        crate::radio::Provision::one_group(&self.group, &self.members).to_string()
    }
}
