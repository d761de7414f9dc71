//! One user or group as JSON, read by the code that reads it as TOML.

use std::collections::BTreeMap;

use mcptt_actors::{Defined, Definition};
use mcptt_call::{Config, Target};
use mcptt_sip::digest::Secret;
use serde_json::{Map, Value, json};

use super::directory::{self, GroupEntry, UserEntry};
use super::environment::Overrides;
use super::problem::{Errors, Place, Report, unplaced};
use super::table::{self, Table};
use super::{groups, users};

pub type Object = Map<String, Value>;

/// `null` counts as absent.
fn table_of(object: &Object) -> config::Map<String, config::Value> {
    let present = object.iter().filter(|(_, value)| !value.is_null());
    present.map(|(key, value)| (key.clone(), value_of(value))).collect()
}

fn value_of(value: &Value) -> config::Value {
    match value {
        Value::Null => config::ValueKind::Nil.into(),
        Value::Bool(flag) => (*flag).into(),
        Value::Number(number) => number.as_i64().map_or_else(|| number.as_f64().into(), Into::into),
        Value::String(text) => text.as_str().into(),
        Value::Array(items) => items.iter().map(value_of).collect::<Vec<_>>().into(),
        Value::Object(object) => table_of(object).into(),
    }
}

fn entry<T>(object: &Object, report: &Report, read: impl FnOnce(&mut Table<'_>) -> T) -> T {
    table::read_root(&Place::file("body"), table_of(object), &Overrides::default(), report, read)
}

fn user_entry(config: &Config, object: &Object, report: &Report) -> Option<UserEntry> {
    entry(object, report, |table| users::user(table, &config.realm, &mut BTreeMap::new()))
}

/// The body need not repeat the ID, but must not contradict it.
fn name(object: &mut Object, id: &Target, report: &Report) {
    let stated = object.insert("id".into(), id.as_str().into()).filter(|value| !value.is_null());
    if stated
        .is_some_and(|value| value.as_str().and_then(|text| text.parse().ok()).as_ref() != Some(id))
    {
        report.error(&Place::file("body").child("id"), "is not the ID in the path", "remove it");
    }
}

/// What is stored has hashes in place of a password. With neither, the user keeps those it has.
pub fn user(config: &Config, id: &Target, mut object: Object) -> Result<Definition, Errors> {
    let report = Report::default();
    name(&mut object, id, &report);
    let mut secret =
        config.directory.listed_user(&id.clone().into()).and_then(|old| old.secret.clone());
    if let Some(mut user) = user_entry(config, &object, &report) {
        secret = user.profile.secret.or(secret);
        user.profile.secret = secret.clone();
        directory::check_user(user, config, &report);
    }
    report.finish()?;
    object.remove("password");
    let digest = secret.map(|Secret { md5, sha256 }| json!({ "md5": md5, "sha256": sha256 }));
    object.insert("digest".into(), digest.into());
    Ok(Definition::User(Value::Object(object).to_string()))
}

pub fn group(config: &Config, id: &Target, mut object: Object) -> Result<Definition, Errors> {
    let report = Report::default();
    name(&mut object, id, &report);
    if let Some(group) = entry(&object, &report, groups::group) {
        directory::check_group(group, config, &report);
    }
    report.finish().map(|_| Definition::Group(Value::Object(object).to_string()))
}

/// Whatever it refers to may have gone since, which is no reason to lose it too.
pub fn read(config: &Config, definition: &Definition) -> Option<Defined> {
    let report = Report::default();
    match definition {
        Definition::User(json) => {
            let mut user = user_entry(config, &serde_json::from_str(json).ok()?, &report)?;
            user.profile.implicit_affiliations = unplaced(&user.implicit_affiliations);
            Some(Defined::User(user.profile.into()))
        }
        Definition::Group(json) => {
            let GroupEntry { mut document, members, .. } =
                entry(&serde_json::from_str(json).ok()?, &report, groups::group)?;
            members.into_iter().for_each(|member| _ = document.members.add(member.value));
            Some(Defined::Group(document))
        }
        Definition::Deleted => None,
    }
}
