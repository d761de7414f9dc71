//! Servers in different domains, and the SIP and media between them.

mod remote_groups;

use std::net::{IpAddr, Ipv4Addr};

use mcptt_testkit::Setup;

const POLICE: &str = "police.example.net";
const POLICE_IP: IpAddr = IpAddr::V4(Ipv4Addr::new(127, 0, 0, 3));
const PATROL: &str = "patrol@police.example.net";
const PAT: &str = "pat@police.example.net";

fn town() -> Setup {
    Setup::new().group("fire", &["alice", "bob", PAT])
}

fn police() -> Setup {
    Setup::at(POLICE, POLICE_IP).group(PATROL, &[PAT, "alice", "bob"])
}
