//! `[admin]`, `[limits]`, `[records]`, `[hep]` and the DSCP keys: what is the operator's.

use std::fmt;
use std::net::SocketAddr;
use std::path::Path;
use std::time::Duration;

use config::ValueKind;
use mcptt_actors::{ClientCertificates, Dscp, Hep, Operations, Tls, TlsFile};
use mcptt_call::Limits;

use super::problem::Placed;
use super::table::Table;
use super::values::{
    DAY, Invalid, boolean, duration, invalid, number, parsed, path, socket_address, text,
};

const TRACED: usize = 20_000;

#[derive(Debug)]
pub struct Admin {
    pub listen: Placed<SocketAddr>,
    pub token: Option<Token>,
    pub fault_injection: bool,
    pub tls: Option<Tls>,
}

#[derive(Clone)]
pub struct Token(pub String);

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(..)")
    }
}

/// `None` without `listen`, since a default port would keep a second server from starting.
pub fn admin(table: &mut Table<'_>, base: &Path, operations: &mut Operations) -> Option<Admin> {
    if !table.has("listen") && (table.has("token") || table.has("fault_injection")) {
        let fix = "add listen = \"127.0.0.1:8080\", or remove the table";
        table.report.warn(&table.place, "has no effect without `listen`", fix);
    }
    let (place, listen) = (table.place_of("listen"), table.get("listen", socket_address));
    let token = table.get("token", token);
    let fault_injection = table.get("fault_injection", boolean).unwrap_or(false);
    let (tls, traced) = (tls(table, base), table.get("trace_messages", number(0..=1_000_000)));
    let listen = Placed { place, value: listen? };
    if tls.is_none() && !listen.value.ip().is_loopback() {
        let fault = "is open to other hosts without TLS, so the token can be overheard";
        table.report.warn(&listen.place, fault, "set admin.certificate and admin.key");
    }
    operations.traced = traced.unwrap_or(TRACED);
    Some(Admin { listen, token, fault_injection, tls })
}

fn tls(table: &mut Table<'_>, base: &Path) -> Option<Tls> {
    let is_wanted = table.has("certificate") || table.has("key");
    let [certificate, key] =
        [("certificate", "admin.pem"), ("key", "admin.key")].map(|(key, example)| {
            if is_wanted {
                table.require(key, path(base), example)
            } else {
                table.get(key, path(base))
            }
        });
    let (certificate, key, clients) = (certificate?, key?, ClientCertificates::None);
    let tls = Tls { certificate, key, authorities: None, clients, reload_interval: Duration::MAX };
    if let Err(fault) = tls.check() {
        let key = if fault.file == TlsFile::Key { "key" } else { "certificate" };
        table.error(key, fault.to_string(), "name PEM files of a certificate and its private key");
    }
    Some(tls)
}

pub fn records(table: &mut Table<'_>, operations: &mut Operations) {
    table.set("retention", &mut operations.retention, duration(Duration::ZERO..=DAY * 36_500));
}

pub fn hep(table: &mut Table<'_>) -> Option<Hep> {
    let collector = match table.has("id") || table.has("password") {
        true => table.require("collector", socket_address, "192.0.2.30:9060"),
        false => table.get("collector", socket_address),
    };
    let (id, password) = (table.get("id", number(0..=u32::MAX)), table.get("password", text));
    Some(Hep { collector: collector?, id: id.unwrap_or(2001), password })
}

/// A number, or a name of RFC 2474, 2597 or 3246.
pub fn dscp(value: &ValueKind) -> Result<Dscp, Invalid> {
    let named = match text(value).unwrap_or_default().trim().to_ascii_uppercase().as_bytes() {
        b"EF" => Some(46),
        [b'C', b'S', class @ b'0'..=b'7'] => Some((class - b'0') * 8),
        [b'A', b'F', class @ b'1'..=b'4', drop @ b'1'..=b'3'] => {
            Some((class - b'0') * 8 + (drop - b'0') * 2)
        }
        _ => number(0..=63)(value).ok(),
    };
    let fix = r#"write a number from 0 to 63, or a name such as "EF", "CS5" or "AF31""#;
    named.map(Dscp).ok_or_else(|| invalid("is not a DSCP", fix))
}

/// No other could be sent in a header.
fn token(value: &ValueKind) -> Result<Token, Invalid> {
    parsed(
        value,
        "text of ASCII letters, digits and signs",
        "the output of `openssl rand -hex 32`",
        |text| {
            let is_plain = text.bytes().all(|byte| byte.is_ascii_graphic() || byte == b' ');
            (is_plain && !text.is_empty()).then(|| Token(text.into()))
        },
    )
}

pub fn limits(table: &mut Table<'_>) -> Limits {
    const MOST: usize = 10_000_000;
    let mut limits = Limits { calls: table.get("calls", number(1..=MOST)), ..Limits::default() };
    table.set("queued", &mut limits.queued, number(10..=MOST));
    table.set("connections", &mut limits.connections, number(1..=MOST));
    table.set("connections_per_address", &mut limits.connections_per_address, number(1..=MOST));
    table.set("failed_logins", &mut limits.failed_logins, number(1..=u32::MAX));
    limits
}
