//! Servers in different domains, and the SIP and media between them.

mod affiliation;
mod alerts;
mod being_called;
mod calling;
mod constituents;
mod faults;
mod inquiries;
mod non_controlling;
mod powers;
mod remote_groups;
mod scripted;
mod temporary_groups;
mod trust;
mod visitors;

use std::net::{IpAddr, Ipv4Addr};

use mcptt_testkit::{Setup, uri};

const POLICE: &str = "police.example.net";
const POLICE_IP: IpAddr = IpAddr::V4(Ipv4Addr::new(127, 0, 0, 3));
const PATROL: &str = "patrol@police.example.net";
const PAT: &str = "pat@police.example.net";
const INCIDENT: &str = "incident@police.example.net";

fn town() -> Setup {
    Setup::new().group("fire", &["alice", "bob", PAT])
}

fn police() -> Setup {
    Setup::at(POLICE, POLICE_IP).group(PATROL, &[PAT, "alice", "bob"])
}

fn regrouping(setup: Setup, temporary: &str, constituents: &[&str]) -> Setup {
    setup.group(temporary, &[""; 0]).with_group(temporary, |group| {
        group.constituents = constituents.iter().map(|name| uri(name).parse().unwrap()).collect();
    })
}
