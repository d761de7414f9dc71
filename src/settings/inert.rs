//! Keys that are part of the format, but whose features this version lacks.

use super::problem::{Place, Report};
use super::table::Table;

/// Refused, since a server that ignored them would not be the one that was asked for.
const UNSUPPORTED: &[(&str, &str)] = &[("cluster", "remove [cluster] to run a single node")];

/// Permissions that a user can be given, but that no procedure here asks about.
pub const PERMISSIONS: &[&str] = &[
    "override-of-transmission",
    "regroup",
    "request-affiliated-groups",
    "request-to-affiliate-other-users",
    "revoke-transmit",
    "to-receive-non-acknowledged-users-information",
    "to-recv-adhoc-group-call-participants-info",
];

pub fn warn(report: &Report, place: &Place, name: &str) {
    let fault = format!("`{name}` has no effect in this version");
    report.warn(place, fault, "do not rely on it, or remove it");
}

pub fn read(table: &mut Table<'_>) {
    for &(key, fix) in UNSUPPORTED {
        if table.has(key) {
            table.error(key, "is not supported in this version", fix);
            table.discard(key);
        }
    }
}
