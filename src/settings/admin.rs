//! `[admin]` and `[limits]`.

use std::fmt;
use std::net::SocketAddr;

use config::ValueKind;
use mcptt_call::Limits;

use super::problem::Placed;
use super::table::Table;
use super::values::{Invalid, boolean, number, parsed, socket_address};

#[derive(Debug)]
pub struct Admin {
    pub listen: Placed<SocketAddr>,
    pub token: Option<Token>,
    pub fault_injection: bool,
}

#[derive(Clone)]
pub struct Token(pub String);

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(..)")
    }
}

/// `None` without `listen`, since a default port would keep a second server from starting.
pub fn admin(table: &mut Table<'_>) -> Option<Admin> {
    if !table.has("listen") && (table.has("token") || table.has("fault_injection")) {
        let fix = "add listen = \"127.0.0.1:8080\", or remove the table";
        table.report.warn(&table.place, "has no effect without `listen`", fix);
    }
    let (place, listen) = (table.place_of("listen"), table.get("listen", socket_address));
    let token = table.get("token", token);
    let fault_injection = table.get("fault_injection", boolean).unwrap_or(false);
    Some(Admin { listen: Placed { place, value: listen? }, token, fault_injection })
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
