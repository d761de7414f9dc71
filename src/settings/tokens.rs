//! `[tokens]`: whose access tokens are accepted, and the keys that they are checked against.

use std::path::Path;
use std::time::Duration;

use config::ValueKind;
use mcptt_actors::{Jwks, JwksUrl, KeySource};
use mcptt_call::token::{ALGORITHMS, Issuer, Key};

use super::group_server::authorities;
use super::problem::Placed;
use super::table::Table;
use super::values::{DAY, Kind, TIMER, choice, duration, invalid, parsed, path, text};

const ISSUER: &str = "https://idms.example.org";
const LEEWAY: Duration = Duration::from_secs(30);
const REFRESH: Duration = Duration::from_secs(5 * 60);
const MIN_REFRESH: Duration = Duration::from_secs(5);
const TIMEOUT: Duration = Duration::from_secs(5);
/// A request may wait for a fetch in hand, a pause and a fetch, and its transaction lasts 32 s.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

pub fn read(root: &mut Table<'_>, base: &Path) -> (Option<Issuer>, Option<KeySource>) {
    let is_wanted = root.has("tokens");
    root.table("tokens", |table| {
        if is_wanted && !table.has("audience") {
            table.error("audience", "is missing", "add the aud claim of this server's tokens");
        }
        if is_wanted && !table.has("keys") && !table.has("jwks") {
            table.error("jwks", "is missing", "name the issuer's JWK Set, or PEM files in keys");
        }
        let name = match is_wanted {
            true => table.require("issuer", text, ISSUER),
            false => table.get("issuer", text),
        };
        let audiences = values(table.filled_list("audience", text));
        let mut algorithms = values(table.filled_list("algorithms", choice(ALGORITHMS)));
        if algorithms.is_empty() {
            algorithms.extend(ALGORITHMS.iter().map(|&(_, algorithm)| algorithm));
        }
        let keys = values(table.filled_list("keys", key(base)));
        let leeway = table.get("leeway", duration(Duration::ZERO..=Duration::from_secs(600)));
        let leeway = leeway.unwrap_or(LEEWAY);
        (name.map(|name| Issuer { name, audiences, algorithms, keys, leeway }), source(table, base))
    })
}

fn values<T>(list: Option<Vec<Placed<T>>>) -> Vec<T> {
    list.into_iter().flatten().map(|item| item.value).collect()
}

fn source(table: &mut Table<'_>, base: &Path) -> Option<KeySource> {
    let jwks = table.get("jwks", jwks(base));
    let authorities = table.get("ca_file", authorities(base));
    let wait = || duration(*TIMER.start()..=LONGEST_WAIT);
    let timeout = table.get("timeout", wait()).unwrap_or(TIMEOUT);
    let min_refresh = table.get("min_refresh", wait()).unwrap_or(MIN_REFRESH);
    let refresh = table.get("refresh", duration(Duration::from_secs(1)..=DAY)).unwrap_or(REFRESH);
    let source = KeySource { jwks: jwks?, authorities, timeout, refresh, min_refresh };
    match &source.jwks {
        Jwks::Url(url) if url.is_https() => {}
        _ if source.authorities.is_some() => {
            table.error("ca_file", "is of use only with an https:// URL", "remove it");
        }
        Jwks::Url(url) if url.is_loopback() => {}
        Jwks::Url(_) => {
            let fault = "is not https://, so whoever is on the way can log in as any user";
            table.warn("jwks", fault, "use https://");
        }
        Jwks::File(_) => match source.read() {
            Ok(keys) if keys.iter().len() > 0 => {}
            Ok(_) => table.warn("jwks", "holds no public key for signatures", "add the issuer's"),
            Err(failure) => table.error("jwks", failure.to_string(), "name the issuer's JWK Set"),
        },
    }
    Some(source)
}

fn jwks(base: &Path) -> impl Kind<Jwks> {
    move |value: &ValueKind| match text(value)?.contains("://") {
        true => {
            let (what, example) = ("an http:// or https:// URL with no user", "/jwks.json");
            parsed(value, what, &format!("\"{ISSUER}{example}\""), JwksUrl::new).map(Jwks::Url)
        }
        false => path(base)(value).map(Jwks::File),
    }
}

fn key(base: &Path) -> impl Kind<Key> {
    move |value: &ValueKind| {
        let fix = "name a PEM file of one RSA, P-256, P-384 or Ed25519 public key";
        let pem = std::fs::read(path(base)(value)?)
            .map_err(|error| invalid(format!("cannot be read: {error}"), fix))?;
        let (pem, ..) = encoding_rs::UTF_8.decode(&pem);
        Key::from_pem(&pem).ok_or_else(|| invalid("is not one public key", fix))
    }
}
