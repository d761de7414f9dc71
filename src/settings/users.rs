//! One entry of `[[users]]`.

use std::collections::BTreeMap;

use config::ValueKind;
use mcptt_call::directory::{DedicatedGroups, Permission, Permissions, UserProfile};
use mcptt_call::documents::values::plain_spaces;
use mcptt_call::{GroupId, McpttId};
use mcptt_sip::digest::{Realm, Secret};

use super::directory::UserEntry;
use super::example;
use super::inert::{self, Section};
use super::problem::{Place, Placed};
use super::table::Table;
use super::unknown::nearest;
use super::values::{Invalid, Kind, identity, invalid, number, parsed, text};

/// The keys for which a user profile document has elements.
const PROFILE_KEYS: [&str; 8] = [
    "max_calls",
    "max_affiliations",
    "max_devices",
    "organisation",
    "allow",
    "deny",
    "dedicated_groups",
    "implicit_affiliations",
];

/// An entry whose ID is in `profiles` takes that profile from there, and adds only credentials.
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
    inert::read(table, Section::User);
    id.map(|_| entry)
}

fn profile(table: &mut Table<'_>, id: McpttId) -> UserEntry {
    let mut user = UserProfile::new(id);
    table.set("max_calls", &mut user.max_calls, number(1..=10_000));
    table.set("max_affiliations", &mut user.max_affiliations, number(1..=100_000));
    user.max_devices = table.get("max_devices", number(1..=1000));
    user.organisation = table.get("organisation", text).as_deref().map(plain_spaces);
    permissions(table, &mut user.permissions);
    let dedicated = table.table("dedicated_groups", |t| dedicated_groups(t, &mut user.dedicated));
    let implicit_affiliations = table.list("implicit_affiliations", identity);
    UserEntry { implicit_affiliations, dedicated, ..UserEntry::new(table.place.clone(), user) }
}

/// One user has one source of permissions, so that the document can be read as the whole truth.
fn refuse_profile(table: &mut Table<'_>, document: &Place) {
    for key in PROFILE_KEYS {
        if table.has(key) {
            let fault = format!("cannot be set for a user who has a profile at {document}");
            table.error(key, fault, "set it there, and keep only password, digest and public_id");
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
