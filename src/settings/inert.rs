//! Keys that are part of the format, but whose features this version lacks.

use std::time::Duration;

use config::ValueKind;

use super::problem::{Place, Report};
use super::table::Table;
use super::values::{
    DAY, Invalid, boolean, choice, domain, duration, endpoint, number, parsed, socket_address, text,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Section {
    Top,
    Service,
    User,
    Group,
    Member,
}

type Check = fn(&mut Table<'_>, &'static str);

/// Checked and accepted, with a warning. When a feature arrives, its row moves to its section.
const NO_EFFECT: &[(Section, &str, Check)] = &[
    (Section::Top, "data_dir", |t, key| _ = t.get(key, text)),
    (Section::Top, "documents", |t, key| _ = t.get(key, text)),
    (Section::Top, "admin", |t, key| t.table(key, admin)),
    (Section::Top, "partners", |t, key| _ = t.tables(key, None, partner)),
    (Section::Service, "emergency_time_limit", |t, key| _ = t.get(key, time_limit)),
    (Section::Service, "resource_priority", |t, key| t.table(key, resource_priority)),
    (Section::Service, "adhoc", |t, key| t.table(key, adhoc)),
    (Section::User, "tags", |t, key| _ = t.list(key, text)),
    (Section::Group, "max_participants", |t, key| _ = t.get(key, participants)),
    (Section::Group, "required_timeout", |t, key| _ = t.get(key, time_limit)),
    (Section::Group, "on_required_timeout", |t, key| {
        _ = t.get(key, choice(&[("proceed", ()), ("abandon", ())]))
    }),
    (Section::Group, "max_duration", |t, key| _ = t.get(key, time_limit)),
    (Section::Member, "required", |t, key| _ = t.get(key, boolean)),
];

/// Refused, since a server that ignored them would not be the one that was asked for.
const UNSUPPORTED: &[(Section, &str, &str)] = &[
    (Section::Top, "cluster", "remove [cluster] to run a single node"),
    (Section::Group, "constituents", "list the group's own `members` instead"),
];

/// Permissions that a user can be given, but that no procedure here asks about.
pub const PERMISSIONS: &[&str] = &[
    "activate-adhoc-group-emergency-alert",
    "cancel-adhoc-group-emergency-alert",
    "location-info-when-talking",
    "override-of-transmission",
    "regroup",
    "request-affiliated-groups",
    "request-locally-initiated-ambient-listening",
    "request-remote-initiated-ambient-listening",
    "request-to-affiliate-other-users",
    "revoke-transmit",
    "takeover-functional-alias-other-user",
    "to-modify-adhoc-group-call-participants-info",
    "to-receive-non-acknowledged-users-information",
    "to-recv-adhoc-group-call-participants-info",
];

pub fn warn(report: &Report, place: &Place, name: &str) {
    let fault = format!("`{name}` has no effect in this version");
    report.warn(place, fault, "do not rely on it, or remove it");
}

pub fn read(table: &mut Table<'_>, section: Section) {
    for &(_, key, check) in NO_EFFECT.iter().filter(|row| row.0 == section) {
        if table.has(key) {
            warn(table.report, &table.place_of(key), key);
        }
        check(table, key);
    }
    for &(_, key, fix) in UNSUPPORTED.iter().filter(|row| row.0 == section) {
        if table.has(key) {
            table.error(key, "is not supported in this version", fix);
            table.discard(key);
        }
    }
}

fn admin(table: &mut Table<'_>) {
    table.get("listen", socket_address);
    table.get("token", text);
    table.get("fault_injection", boolean);
}

fn partner(table: &mut Table<'_>) -> Option<()> {
    table.require("domain", domain, "partner.example.net");
    table.require("address", endpoint, "udp://192.0.2.20:5060").map(drop)
}

fn resource_priority(table: &mut Table<'_>) {
    for key in ["normal", "imminent_peril", "emergency"] {
        table.get(key, priority_value);
    }
}

fn adhoc(table: &mut Table<'_>) {
    table.get("enabled", boolean);
    table.get("max_participants", participants);
    table.get("max_duration", time_limit);
}

/// RFC 4412 §3.1.
fn priority_value(value: &ValueKind) -> Result<(), Invalid> {
    parsed(value, "a namespace and a priority", r#""mcpttp.15""#, |text| {
        let (namespace, priority) = text.split_once('.')?;
        (!namespace.is_empty() && !priority.is_empty()).then_some(())
    })
}

fn participants(value: &ValueKind) -> Result<u32, Invalid> {
    number(1..=1_000_000)(value)
}

fn time_limit(value: &ValueKind) -> Result<Duration, Invalid> {
    duration(Duration::ZERO..=365 * DAY)(value)
}
