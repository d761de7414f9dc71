//! `[group_server]`: where the groups that are not configured here are fetched from.

use std::path::Path;
use std::time::Duration;

use config::ValueKind;
use mcptt_actors::{Authorities, BearerToken, GroupServer, XcapRoot};

use super::table::Table;
use super::values::{DAY, Invalid, Kind, TIMER, duration, invalid, parsed, path};

const URL: &str = "https://gms.example.org/xcap-root";
const TIMEOUT: Duration = Duration::from_secs(5);
/// A caller's INVITE waits for the answer, and its transaction lasts 32 s.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(30);
const REFRESH: Duration = Duration::from_secs(5 * 60);

/// The server, and how often it is asked again.
pub fn read(root: &mut Table<'_>, base: &Path) -> Option<(GroupServer, Duration)> {
    let is_wanted = root.has("group_server");
    root.table("group_server", |table| {
        let url = if is_wanted { table.require("url", url, URL) } else { table.get("url", url) };
        let token = table.get("token", token);
        let authorities = table.get("ca_file", authorities(base));
        let timeout = table.get("timeout", duration(*TIMER.start()..=LONGEST_TIMEOUT));
        let refresh = table.get("refresh", duration(Duration::from_secs(1)..=DAY));
        let root = url?;
        if !root.is_https() && authorities.is_some() {
            table.error(
                "ca_file",
                "is of no use with an http:// URL",
                "use https://, or remove it",
            );
        } else if !root.is_https() && !root.is_loopback() {
            let fault = "is not https://, so the token can be read and groups forged on the way";
            table.warn("url", fault, "use https://");
        }
        let server = GroupServer { root, token, authorities, timeout: timeout.unwrap_or(TIMEOUT) };
        Some((server, refresh.unwrap_or(REFRESH)))
    })
}

fn url(value: &ValueKind) -> Result<XcapRoot, Invalid> {
    let what = "an http:// or https:// URL with no user, query or fragment";
    parsed(value, what, &format!("\"{URL}\""), XcapRoot::new)
}

fn token(value: &ValueKind) -> Result<BearerToken, Invalid> {
    let example = "the text after \"Bearer \", with no spaces or line breaks";
    parsed(value, "a bearer token", example, BearerToken::new)
}

pub fn authorities(base: &Path) -> impl Kind<Authorities> {
    move |value: &ValueKind| {
        let fix = "name a PEM file of the certificates to trust";
        let pem = std::fs::read(path(base)(value)?)
            .map_err(|error| invalid(format!("cannot be read: {error}"), fix))?;
        let (pem, ..) = encoding_rs::UTF_8.decode(&pem);
        Authorities::from_pem(&pem)
            .ok_or_else(|| invalid("holds no certificate, or a bad one", fix))
    }
}
