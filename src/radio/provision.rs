//! The server configuration that matches a set of radios.

use std::collections::BTreeMap;
use std::fmt;

use mcptt_call::GroupId;
use mcptt_client::Profile;

/// It is displayed as TOML.
pub struct Provision {
    settings: BTreeMap<String, String>,
    entries: String,
}

impl Provision {
    pub fn new(domain: &str, users: &[Profile]) -> Self {
        let entry = |Profile { id, password, .. }: &Profile| {
            format!("\n[[users]]\nid = {}\npassword = {}\n", quoted(id), quoted(password))
        };
        let settings = [("domain".into(), quoted(domain))].into();
        Self { settings, entries: users.iter().map(entry).collect() }
    }

    /// For a quiet server on one free loopback port, and one group of all its users.
    pub fn one_group(id: &GroupId, members: &[Profile]) -> Self {
        let mut provision = Self::new(id.domain(), members);
        provision.set("sip.listen", quoted("udp://127.0.0.1:0"));
        provision.set("log.level", quoted("warn"));
        provision.add_group(id, members, "");
        provision
    }

    /// `value` is TOML.
    pub fn set(&mut self, key: &str, value: impl fmt::Display) {
        self.settings.insert(key.into(), value.to_string());
    }

    /// `keys` is further lines of TOML.
    pub fn add_group(&mut self, id: &GroupId, members: &[Profile], keys: &str) {
        let members: Vec<_> = members.iter().map(|member| quoted(&member.id)).collect();
        let (id, members) = (quoted(id), members.join(", "));
        self.entries += &format!("\n[[groups]]\nid = {id}\nmembers = [{members}]\n{keys}");
    }
}

impl fmt::Display for Provision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.settings.iter().try_for_each(|(key, value)| writeln!(f, "{key} = {value}"))?;
        f.write_str(&self.entries)
    }
}

/// TOML reads the escapes that JSON writes.
pub fn quoted(text: impl fmt::Display) -> String {
    serde_json::Value::from(text.to_string()).to_string()
}
