//! One entry of `[[users]]`.

use std::collections::BTreeMap;

use config::ValueKind;
use mcptt_call::directory::{DedicatedGroups, Permission, Permissions, UserProfile};
use mcptt_call::documents::values::plain_spaces;
use mcptt_call::{GroupId, McpttId};
use mcptt_sip::digest::{Realm, Secret};

use super::directory::{Contacts, UserEntry};
use super::example;
use super::inert;
use super::problem::{Place, Placed, unplaced};
use super::table::Table;
use super::unknown::nearest;
use super::values::{Invalid, Kind, identity, invalid, number, parsed, text};

/// The keys for which a user profile document has elements.
const PROFILE_KEYS: [&str; 11] = [
    "max_calls",
    "max_affiliations",
    "max_devices",
    "organisation",
    "allow",
    "deny",
    "dedicated_groups",
    "implicit_affiliations",
    "private_call_list",
    "incoming_private_call_list",
    "emergency_recipient",
];

/// An entry whose ID is in `profiles` takes that profile from there, and adds what it cannot hold.
pub fn user(
    table: &mut Table<'_>,
    realm: &Realm,
    profiles: &mut BTreeMap<McpttId, UserEntry>,
) -> Option<UserEntry> {
    let id: Option<McpttId> = table.require("id", identity, "sip:alice@mcptt.example.org");
    let mut entry = match id.as_ref().and_then(|id| profiles.remove(id)) {
        Some(documented) => {
            refuse_profile(table, &documented.place);
            UserEntry { login: table.place.clone(), ..documented }
        }
        // Without an ID, the other keys are still read for their errors.
        None => profile(table, id.clone().unwrap_or_else(super::nobody)),
    };
    table.set("public_id", &mut entry.profile.public_id, identity);
    entry.published_secret = credentials(table, realm, &mut entry.profile);
    table.set("max_private_calls", &mut entry.profile.max_private_calls, number(1..=10_000));
    entry.tags = table.list("tags", tag);
    entry.profile.tags = unplaced(&entry.tags);
    id.map(|_| entry)
}

fn profile(table: &mut Table<'_>, id: McpttId) -> UserEntry {
    let mut user = UserProfile::new(id);
    table.set("max_calls", &mut user.max_calls, number(1..=10_000));
    table.set("max_affiliations", &mut user.max_affiliations, number(1..=100_000));
    user.max_devices = table.get("max_devices", number(1..=1000));
    user.organisation = table.get("organisation", text).as_deref().map(plain_spaces);
    let allowed = permissions(table, &mut user.permissions);
    let contacts = contacts(table, &mut user, &allowed);
    let dedicated = table.table("dedicated_groups", |t| dedicated_groups(t, &mut user.dedicated));
    let implicit_affiliations = table.list("implicit_affiliations", identity);
    let entry = UserEntry::new(table.place.clone(), user);
    UserEntry { implicit_affiliations, dedicated, contacts, ..entry }
}

/// Giving a list takes away the ordinary permission that would make it pointless.
fn contacts(table: &mut Table<'_>, user: &mut UserProfile, allowed: &[Permission]) -> Contacts {
    let mut list = |key, anybody: Permission| {
        if table.has(key) && allowed.contains(&anybody) {
            let fault = format!("has no effect while \"{}\" is allowed", anybody.name());
            table.warn(key, fault, "remove one of the two");
        } else if table.has(key) {
            user.permissions.deny(anybody);
        }
        table.list(key, identity)
    };
    let callees = list("private_call_list", Permission::PrivateCallToAnyUser);
    let callers = list("incoming_private_call_list", Permission::ReceivePrivateCallFromAnyUser);
    user.private_call_list = unplaced(&callees);
    user.incoming_private_call_list = unplaced(&callers);
    user.dedicated.private_recipient = table.get("emergency_recipient", identity);
    let place = table.place_of("emergency_recipient");
    let recipient = user.dedicated.private_recipient.clone().map(|value| Placed { place, value });
    Contacts { callees, callers, emergency_recipient: recipient }
}

/// Criteria are split at commas and trimmed, so a tag with a comma would never match.
fn tag(value: &ValueKind) -> Result<String, Invalid> {
    parsed(value, "one tag, with no comma", r#"["medic", "north"]"#, |text| {
        (!text.is_empty() && !text.contains(',')).then(|| plain_spaces(text))
    })
}

/// One user has one source of permissions, so that the document can be read as the whole truth.
fn refuse_profile(table: &mut Table<'_>, document: &Place) {
    for key in PROFILE_KEYS {
        if table.has(key) {
            let fault = format!("cannot be set for a user who has a profile at {document}");
            table.error(key, fault, "remove it here, and set it there");
            table.discard(key);
        }
    }
}

fn dedicated_groups(table: &mut Table<'_>, groups: &mut DedicatedGroups) -> Vec<Placed<GroupId>> {
    let DedicatedGroups { emergency, imminent_peril, alert, .. } = groups;
    let read = |(key, group): (_, &mut Option<GroupId>)| {
        *group = table.get(key, identity);
        Some(Placed { place: table.place_of(key), value: group.clone()? })
    };
    let keys = [("emergency", emergency), ("imminent_peril", imminent_peril), ("alert", alert)];
    keys.into_iter().filter_map(read).collect()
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

/// Returns those that are allowed by name.
fn permissions(table: &mut Table<'_>, permissions: &mut Permissions) -> Vec<Permission> {
    let allowed = permission_list(table, "allow");
    allowed.iter().for_each(|allowed| permissions.allow(allowed.value));
    for denied in permission_list(table, "deny") {
        if allowed.iter().any(|allowed| allowed.value == denied.value) {
            let fault = format!("\"{}\" is both allowed and denied", denied.value.name());
            table.report.error(&denied.place, fault, "remove it from one of the lists");
        }
        permissions.deny(denied.value);
    }
    unplaced(&allowed)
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
