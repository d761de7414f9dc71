//! One entry of `[[groups]]`.

use mcptt_call::directory::{GroupDocument, GroupKind, Member};
use mcptt_call::{GroupId, McpttId};

use super::directory::GroupEntry;
use super::inert::{self, Section};
use super::problem::Placed;
use super::table::Table;
use super::values::{TIMER, boolean, choice, duration, identity, number};

const KINDS: &[(&str, GroupKind)] =
    &[("prearranged", GroupKind::Prearranged), ("chat", GroupKind::Chat)];

pub fn group(table: &mut Table<'_>) -> Option<GroupEntry> {
    let id: Option<GroupId> = table.require("id", identity, "sip:fire-north@mcptt.example.org");
    let mut group = GroupDocument::new(id.clone().unwrap_or_else(super::nobody));
    let min_to_start = table.has("min_to_start").then(|| table.place_of("min_to_start"));
    table.set("kind", &mut group.kind, choice(KINDS));
    table.set("disabled", &mut group.disabled, boolean);
    table.set("min_to_start", &mut group.min_to_start, number(0..=1_000_000));
    table.set("hang_time", &mut group.hang_time, duration(TIMER));
    let members = table.tables("members", Some("id"), member);
    inert::read(table, Section::Group);
    id.map(|_| GroupEntry { place: table.place.clone(), document: group, members, min_to_start })
}

fn member(table: &mut Table<'_>) -> Option<Placed<Member>> {
    let id: Option<McpttId> = table.require("id", identity, "sip:alice@mcptt.example.org");
    let mut member = Member::new(id.clone().unwrap_or_else(super::nobody));
    table.set("priority", &mut member.priority, number(0..=u8::MAX));
    table.set("receive_only", &mut member.receive_only, boolean);
    table.set("may_initiate", &mut member.may_initiate, boolean);
    table.set("may_join", &mut member.may_join, boolean);
    inert::read(table, Section::Member);
    id.map(|_| Placed { place: table.place.clone(), value: member })
}
