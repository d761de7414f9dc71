//! `[cluster]`.

use std::num::NonZeroU16;
use std::path::Path;
use std::time::Duration;

use config::ValueKind;
use mcptt_actors::{Credentials, Membership, Secret};

use super::problem::unplaced;
use super::table::Table;
use super::values::{Invalid, duration, number, parsed, path, text};

const LEASE: Duration = Duration::from_secs(2);

pub fn read(root: &mut Table<'_>, base: &Path) -> Option<Membership> {
    let is_given = root.has("cluster");
    root.table("cluster", |table| {
        if is_given && !table.has("nats") {
            table.error("nats", "is missing", r#"add it, as in nats = ["nats://192.0.2.40:4222"]"#);
        }
        let servers = table.filled_list("nats", server);
        let node =
            if is_given { table.require("node", text, "a") } else { table.get("node", text) };
        let lease =
            table.get("lease", duration(Duration::from_millis(500)..=Duration::from_secs(60)));
        let (replicas, credentials) =
            (table.get("replicas", number(1..=5)), credentials(table, base));
        let [authorities, certificate, key] =
            ["ca_file", "certificate", "key"].map(|key| file(table, key, base));
        if certificate.is_some() != key.is_some() {
            let missing = if key.is_none() { "key" } else { "certificate" };
            table.error(missing, "is missing", "give both certificate and key, or neither");
        }
        Some(Membership {
            servers: unplaced(&servers?),
            node: node?,
            lease: lease.unwrap_or(LEASE),
            replicas,
            credentials,
            authorities,
            identity: certificate.zip(key),
        })
    })
}

/// A password in it would reach the log.
fn server(value: &ValueKind) -> Result<String, Invalid> {
    parsed(
        value,
        "a NATS URL without credentials",
        r#""nats://192.0.2.40:4222" or "tls://nats.example.org""#,
        |url| {
            let host = url.strip_prefix("nats://").or_else(|| url.strip_prefix("tls://"))?;
            let (name, port) =
                host.rsplit_once(':').filter(|_| !host.ends_with(']')).unwrap_or((host, "4222"));
            let is_plain = !name.is_empty() && !name.contains(['@', ' ', '/', ',', ';']);
            (is_plain && port.parse::<NonZeroU16>().is_ok()).then(|| url.into())
        },
    )
}

fn file(table: &mut Table<'_>, key: &'static str, base: &Path) -> Option<std::path::PathBuf> {
    let found = table.get(key, path(base))?;
    if let Err(error) = std::fs::File::open(&found) {
        table.error(
            key,
            format!("{} cannot be read: {error}", found.display()),
            "correct the path",
        );
    }
    Some(found)
}

fn credentials(table: &mut Table<'_>, base: &Path) -> Option<Credentials> {
    let [user, password, token] = ["user", "password", "token"].map(|key| table.get(key, text));
    match (user, password, token, file(table, "credentials_file", base)) {
        (None, None, None, None) => None,
        (Some(user), Some(password), None, None) => {
            Some(Credentials::Password(user, Secret(password)))
        }
        (None, None, Some(token), None) => Some(Credentials::Token(Secret(token))),
        (None, None, None, Some(file)) => Some(Credentials::File(file)),
        _ => {
            let fix = "give user and password, or token, or credentials_file";
            table.report.error(&table.place, "has no one whole set of credentials", fix);
            None
        }
    }
}
