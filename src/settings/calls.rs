//! The tables of `[service]` for the other kinds of call, and `[[functional_aliases]]`.

use std::collections::BTreeSet;

use mcptt_call::directory::FunctionalAlias;
use mcptt_call::{Adhoc, PreEstablished, PrivateCalls};

use super::directory::{AdhocNames, AliasEntry};
use super::problem::{Placed, unplaced};
use super::table::Table;
use super::values::{TIMER, boolean, duration, identity, number, time_limit};

pub fn private(table: &mut Table<'_>, private: &mut PrivateCalls) {
    table.set("hang_time", &mut private.hang_time, duration(TIMER));
    // Whoever limits private calls means all of them, unless they say otherwise.
    if let Some(limit) = table.get("max_duration", time_limit) {
        (private.max_duration, private.max_duration_without_floor_control) = (limit, limit);
    }
    let full_duplex = &mut private.max_duration_without_floor_control;
    table.set("max_duration_without_floor_control", full_duplex, time_limit);
    table.set("emergency_time_limit", &mut private.emergency_time_limit, time_limit);
}

pub fn adhoc(table: &mut Table<'_>, adhoc: &mut Adhoc) -> AdhocNames {
    table.set("enabled", &mut adhoc.enabled, boolean);
    table.set("max_participants", &mut adhoc.max_participants, number(1..=1_000_000));
    table.set("hang_time", &mut adhoc.hang_time, duration(TIMER));
    table.set("max_duration", &mut adhoc.max_duration, time_limit);
    adhoc.preconfigured_group = table.get("preconfigured_group", identity);
    let place = table.place_of("preconfigured_group");
    let group = adhoc.preconfigured_group.clone().map(|value| Placed { place, value });
    let (barred, key_users) = (table.list("barred", identity), table.list("key_users", identity));
    (adhoc.barred, adhoc.key_users) = (unplaced(&barred), unplaced(&key_users));
    AdhocNames { group, barred, key_users }
}

pub fn pre_established(table: &mut Table<'_>, sessions: &mut PreEstablished) {
    table.set("enabled", &mut sessions.enabled, boolean);
    table.set("connect_interval", &mut sessions.t55, duration(TIMER));
    table.set("connect_sends", &mut sessions.c55, number(1..=u8::MAX));
    table.set("disconnect_interval", &mut sessions.t56, duration(TIMER));
    table.set("disconnect_sends", &mut sessions.c56, number(1..=u8::MAX));
}

pub fn alias(table: &mut Table<'_>) -> Option<AliasEntry> {
    let id = table.require("id", identity, "sip:incident-commander@mcptt.example.org");
    let users = table.list("users", identity);
    let has_limit = table.has("max_activations");
    let max_activations = table.get("max_activations", number(1..=1_000_000));
    let allow_take_over = table.get("allow_take_over", boolean).unwrap_or(false);
    if allow_take_over && !has_limit {
        let fault = "has no effect, since the alias has room for everybody";
        table.warn("allow_take_over", fault, "set max_activations, or remove it");
    }
    let set = BTreeSet::from_iter(unplaced(&users));
    let alias = FunctionalAlias { id: id?, users: set, max_activations, allow_take_over };
    Some(AliasEntry { place: table.place.clone(), alias, users })
}
