//! A user or a group with the keys of its TOML form, whichever way it was defined.

use std::mem::discriminant;
use std::time::Duration;

use jiff::SignedDuration;
use mcptt_call::directory::{GroupDocument, Member, Permission, Permissions, UserProfile};
use mcptt_media::floor::Mode;
use serde_json::{Value, json};

use super::groups::{ACTIONS, FLOORS, KINDS, RIGHTS};

/// Leaves out what says nothing, or could not be written back.
fn pruned(mut value: Value) -> Value {
    if let Value::Object(fields) = &mut value {
        fields.values_mut().for_each(|field| *field = pruned(field.take()));
        fields.retain(|_, field| ![Value::Null, json!([]), json!({})].contains(field));
    }
    value
}

fn name_of<T>(names: &[(&'static str, T)], value: &T) -> Option<&'static str> {
    names
        .iter()
        .find(|(_, named)| discriminant(named) == discriminant(value))
        .map(|(name, _)| *name)
}

fn span(duration: Duration) -> String {
    format!("{:#}", SignedDuration::try_from(duration).unwrap_or(SignedDuration::MAX))
}

/// Never with its password or hashes.
pub fn user(user: &UserProfile) -> Value {
    let ordinary =
        UserProfile { permissions: Permissions::ordinary(), ..UserProfile::new(user.id.clone()) };
    // A list takes away its permission, unless that is allowed by name.
    let is_ordinary = |permission| match permission {
        Permission::PrivateCallToAnyUser => user.private_call_list.is_empty(),
        Permission::ReceivePrivateCallFromAnyUser => user.incoming_private_call_list.is_empty(),
        _ => ordinary.may(permission),
    };
    let [allow, deny] = [true, false].map(|held| {
        let differing =
            Permission::ALL.iter().filter(|&&it| user.may(it) == held && is_ordinary(it) != held);
        differing.map(|permission| permission.name()).collect::<Vec<_>>()
    });
    let dedicated = &user.dedicated;
    pruned(json!({
        "id": user.id,
        "public_id": user.public_id,
        "max_calls": user.max_calls,
        "max_affiliations": user.max_affiliations,
        "max_devices": user.max_devices,
        "max_private_calls": user.max_private_calls,
        "implicit_affiliations": user.implicit_affiliations,
        "dedicated_groups": {
            "emergency": dedicated.emergency,
            "imminent_peril": dedicated.imminent_peril,
            "alert": dedicated.alert,
        },
        "organisation": user.organisation,
        "private_call_list": user.private_call_list,
        "incoming_private_call_list": user.incoming_private_call_list,
        "emergency_recipient": dedicated.private_recipient,
        "tags": user.tags,
        "allow": allow,
        "deny": deny,
    }))
}

/// An ordinary member is only an ID.
fn member(member: &Member) -> Value {
    if *member == Member::new(member.id.clone()) {
        return json!(member.id);
    }
    let denied = RIGHTS.iter().filter(|(_, right)| !*right.of(&mut member.clone()));
    pruned(json!({
        "id": member.id,
        "priority": member.priority,
        "receive_only": member.receive_only,
        "required": member.required,
        "affiliation_required": member.affiliation_required,
        "deny": denied.map(|(name, _)| *name).collect::<Vec<_>>(),
    }))
}

pub fn group(group: &GroupDocument) -> Value {
    let mut written = pruned(json!({
        "id": group.id,
        "kind": name_of(KINDS, &group.kind),
        "constituents": group.constituents,
        "disabled": group.disabled,
        "preconfigured_only": group.preconfigured_only,
        // The default is accepted even where it cannot be met.
        "min_to_start": Some(group.min_to_start).filter(|&least| least != 1),
        "min_affiliated": group.min_affiliated,
        "max_participants": group.max_participants,
        "required_timeout": span(group.required_timeout),
        "on_required_timeout": name_of(ACTIONS, &group.on_required_timeout),
        "hang_time": span(group.hang_time),
        "max_duration": group.max_duration.map(span),
        "emergency_time_limit": group.emergency_time_limit.map(span),
        "imminent_peril_time_limit": group.imminent_peril_time_limit.map(span),
        "floor": name_of(FLOORS, &group.floor_mode),
        "max_talkers": if let Mode::MultiTalker(most) = group.floor_mode { Some(most) } else { None },
    }));
    written["members"] = group.members.iter().map(member).collect();
    written
}
