//! The server configuration that matches a set of radios.

use mcptt_call::GroupId;
use mcptt_client::Profile;

/// TOML for a quiet server on one free loopback port. Each radio is a member of one group.
pub fn server_config<'a>(
    domain: &str,
    groups: impl IntoIterator<Item = (&'a GroupId, impl IntoIterator<Item = &'a Profile>)>,
) -> String {
    let mut text = format!("domain = {}\n", quoted(domain));
    text += "sip.listen = [\"udp://127.0.0.1:0\"]\nlog.level = \"warn\"\n";
    for (group, profiles) in groups {
        let mut members = Vec::new();
        for Profile { id, password, .. } in profiles {
            let id = quoted(id.as_str());
            text += &format!("\n[[users]]\nid = {id}\npassword = {}\n", quoted(password));
            members.push(id);
        }
        let (id, members) = (quoted(group.as_str()), members.join(", "));
        text += &format!("\n[[groups]]\nid = {id}\nmembers = [{members}]\n");
    }
    text
}

/// TOML reads the escapes that JSON writes.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}
