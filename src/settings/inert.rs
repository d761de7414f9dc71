//! Permissions that are part of the format, but whose features this version lacks.

use super::problem::{Place, Report};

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
