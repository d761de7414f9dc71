//! One entry of `[[users]]`.

use config::ValueKind;
use mcptt_call::McpttId;
use mcptt_call::directory::{Permission, Permissions, UserProfile};
use mcptt_sip::digest::{Realm, Secret};

use super::directory::UserEntry;
use super::example;
use super::inert::{self, Section};
use super::problem::{Place, Placed};
use super::table::Table;
use super::unknown::nearest;
use super::values::{Invalid, Kind, identity, invalid, number, parsed, text};

pub fn user(table: &mut Table<'_>, realm: &Realm) -> Option<UserEntry> {
    let id: Option<McpttId> = table.require("id", identity, "sip:alice@mcptt.example.org");
    // Without an ID, the other keys are still read for their errors.
    let mut user = UserProfile::new(id.clone().unwrap_or_else(super::nobody));
    table.set("public_id", &mut user.public_id, identity);
    table.set("max_calls", &mut user.max_calls, number(1..=10_000));
    table.set("max_affiliations", &mut user.max_affiliations, number(1..=100_000));
    user.max_devices = table.get("max_devices", number(1..=1000));
    let published_secret = credentials(table, realm, &mut user);
    permissions(table, &mut user.permissions);
    let implicit_affiliations = table.list("implicit_affiliations", identity);
    inert::read(table, Section::User);
    let place = table.place.clone();
    id.map(|_| UserEntry { place, profile: user, implicit_affiliations, published_secret })
}

/// Sets the user's secret, and returns its place if it is one of the example's.
fn credentials(table: &mut Table<'_>, realm: &Realm, user: &mut UserProfile) -> Option<Place> {
    let (name, has_digest) = (user.id.user_name(), table.has("digest"));
    let password = table.get("password", text);
    let digest = table.table("digest", |table| {
        if has_digest && !table.has("md5") && !table.has("sha256") {
            table.report.error(&table.place, "holds no hash", "give md5, sha256 or both");
        }
        Secret { md5: table.get("md5", hash(32)), sha256: table.get("sha256", hash(64)) }
    });
    if let Some(password) = password {
        if has_digest {
            table.error("digest", "is given as well as a password", "keep only one of the two");
        }
        user.secret = Some(Secret::from_password(name, &realm.name, &password));
        return example::publishes_password(&password).then(|| table.place_of("password"));
    }
    if digest == Secret::default() {
        return None;
    }
    if realm.algorithms.iter().all(|&algorithm| digest.hash(algorithm).is_none()) {
        let fault = "has no hash for any of sip.digest_algorithms";
        table.error("digest", fault, "add one, or offer its algorithm");
    }
    let published = example::publishes_digest(name, &realm.name, &digest);
    user.secret = Some(digest);
    published.then(|| table.place_of("digest"))
}

fn hash(digits: usize) -> impl Kind<String> {
    move |value: &ValueKind| {
        let what = format!("{digits} hexadecimal digits");
        parsed(value, &what, "the hash of USER:DOMAIN:PASSWORD, in quotes", |text| {
            let is_hash = text.len() == digits && text.bytes().all(|byte| byte.is_ascii_hexdigit());
            is_hash.then(|| text.to_ascii_lowercase())
        })
    }
}

fn permissions(table: &mut Table<'_>, permissions: &mut Permissions) {
    let allowed = permission_list(table, "allow");
    allowed.iter().for_each(|allowed| permissions.allow(allowed.value));
    for denied in permission_list(table, "deny") {
        if allowed.iter().any(|allowed| allowed.value == denied.value) {
            let fault = format!("\"{}\" is both allowed and denied", denied.value.name());
            table.report.error(&denied.place, fault, "remove it from one of the lists");
        }
        permissions.deny(denied.value);
    }
}

fn permission_list(table: &mut Table<'_>, key: &'static str) -> Vec<Placed<Permission>> {
    let names = table.list(key, permission_name);
    let in_effect = |Placed { place, value: name }| {
        let Some(value) = Permission::from_name(name) else {
            inert::warn(table.report, &place, name);
            return None;
        };
        Some(Placed { place, value })
    };
    names.into_iter().filter_map(in_effect).collect()
}

fn permission_name(value: &ValueKind) -> Result<&'static str, Invalid> {
    let written = text(value)?;
    let in_effect = || Permission::ALL.iter().map(|permission| permission.name());
    let names = || in_effect().chain(inert::PERMISSIONS.iter().copied());
    names().find(|name| name.eq_ignore_ascii_case(written.trim())).ok_or_else(|| {
        let fix = match nearest(written.trim_start_matches("allow-"), names()) {
            Some(near) => format!("did you mean \"{near}\"?"),
            None => format!("use one of: {}", in_effect().collect::<Vec<_>>().join(", ")),
        };
        invalid("unknown permission", fix)
    })
}
