//! The keys of private and ad hoc calls, pre-established sessions and functional aliases.

use mcptt_call::directory::{Permission, Permissions, UserProfile};
use mcptt_call::{Adhoc, McpttId, PreEstablished, PrivateCalls};
use mcptt_testkit::secs;

use super::{CREW, accepted, assert_error, read, warnings};

const USER: &str = "[[users]]\nid = 'sip:c@x.org'\npassword = 'c'\n";
const ALIAS: &str = "[[functional_aliases]]\nid = 'sip:f@x.org'\n";

fn id(name: &str) -> McpttId {
    format!("sip:{name}@x.org").parse().unwrap()
}

fn user(keys: &str) -> UserProfile {
    let directory = accepted(&format!("{CREW}{USER}{keys}")).config.directory;
    directory.user(id("c").owner()).unwrap().clone()
}

#[test]
fn service_keys_reach_their_fields() {
    let settings = accepted(&format!(
        "{CREW}
        [service.private]
        hang_time = '1s'
        max_duration = '2s'
        max_duration_without_floor_control = '0s'
        emergency_time_limit = '3s'
        [service.adhoc]
        enabled = false
        max_participants = 4
        hang_time = '5s'
        max_duration = '6s'
        preconfigured_group = 'sip:g@x.org'
        barred = 'sip:a@x.org'
        key_users = ['sip:b@x.org']
        [service.pre_established]
        enabled = false
        connect_interval = '7s'
        connect_sends = 8
        disconnect_interval = '9s'
        disconnect_sends = 10"
    ));
    assert!(settings.warnings.is_empty());
    let private = PrivateCalls {
        hang_time: secs(1),
        max_duration: Some(secs(2)),
        max_duration_without_floor_control: None,
        emergency_time_limit: Some(secs(3)),
    };
    let adhoc = Adhoc {
        enabled: false,
        max_participants: 4,
        hang_time: secs(5),
        max_duration: Some(secs(6)),
        preconfigured_group: "sip:g@x.org".parse().ok(),
        barred: vec![id("a")],
        key_users: vec![id("b")],
    };
    let sessions = PreEstablished { enabled: false, t55: secs(7), c55: 8, t56: secs(9), c56: 10 };
    let service = settings.config.service;
    assert_eq!(
        (service.private, service.adhoc, service.pre_established),
        (private, adhoc, sessions)
    );
}

#[test]
fn a_limit_on_private_calls_covers_full_duplex_ones() {
    let private = accepted("service.private.max_duration = '1m'").config.service.private;
    assert_eq!(private.max_duration_without_floor_control, Some(secs(60)));
}

#[test]
fn user_keys_reach_their_fields() {
    let user = user(
        "tags = [' medic', 'north\u{a0}east']
        max_private_calls = 1
        emergency_recipient = 'sip:b@x.org'",
    );
    assert_eq!(user.tags, ["medic", "north east"]);
    assert_eq!((user.max_private_calls, user.dedicated.private_recipient), (1, Some(id("b"))));
    assert_eq!(user.permissions, Permissions::ordinary());
}

#[test]
fn a_call_list_shuts_out_everybody_else_in_its_own_direction() {
    let without = |permission| {
        let mut permissions = Permissions::ordinary();
        permissions.deny(permission);
        permissions
    };
    let caller = user("private_call_list = ['sip:a@x.org']");
    assert_eq!(caller.private_call_list, [id("a")]);
    assert_eq!(caller.permissions, without(Permission::PrivateCallToAnyUser));
    assert_eq!(user("private_call_list = []").permissions, caller.permissions);

    let callee = user("incoming_private_call_list = 'sip:b@x.org'");
    assert_eq!(callee.incoming_private_call_list, [id("b")]);
    assert_eq!(callee.permissions, without(Permission::ReceivePrivateCallFromAnyUser));

    let overruled = user("private_call_list = []\nallow = 'private-call-to-any-user'");
    assert_eq!(overruled.permissions, Permissions::ordinary());
}

#[test]
fn an_alias_has_no_limit_and_no_take_over_unless_it_says() {
    let directory = accepted(&format!("{CREW}{ALIAS}users = 'sip:a@x.org'")).config.directory;
    let alias = directory.alias(&"sip:f@x.org".parse().unwrap()).unwrap();
    assert_eq!(alias.users, [id("a")].into());
    assert_eq!((alias.max_activations, alias.allow_take_over), (None, false));
}

#[test]
fn dangling_and_duplicate_names_are_refused() {
    let (adhoc, twice) = ("[service.adhoc]\n", "['sip:a@x.org', 'sip:a@x.org']");
    let alias = |name| ALIAS.replace("sip:f@", &format!("sip:{name}@"));
    for (more, place, words) in [
        (format!("{ALIAS}users = ['sip:z@x.org']"), "functional_aliases[0].users[0]", "not a user"),
        (format!("{ALIAS}users = {twice}"), "functional_aliases[0].users[1]", "listed twice"),
        (format!("{ALIAS}{ALIAS}"), "functional_aliases[1].id", "first at f.toml: functional_"),
        (format!("{ALIAS}max_activations = 0"), "functional_aliases[0].max_activations", "from 1"),
        (alias("a"), "functional_aliases[0].id", "is also a user"),
        (alias("g"), "functional_aliases[0].id", "is also a group"),
        (alias("controlling"), "functional_aliases[0]", "own identities"),
        (format!("{adhoc}barred = 'sip:z@x.org'"), "service.adhoc.barred", "not a user"),
        (format!("{adhoc}key_users = {twice}"), "service.adhoc.key_users[1]", "listed twice"),
        (
            format!("{adhoc}preconfigured_group = 'sip:a@x.org'"),
            "service.adhoc.preconfigured_group",
            "not a group",
        ),
        (
            format!("{USER}emergency_recipient = 'sip:g@x.org'"),
            "users[2].emergency_recipient",
            "not a user",
        ),
        (format!("{USER}tags = 'medic, north'"), "users[2].tags", "no comma"),
        (format!("{USER}tags = ['a', 'a ']"), "users[2].tags[1]", "listed twice"),
        (format!("{USER}tags = 'sip:f@x.org'\n{ALIAS}"), "users[2].tags", "a functional alias"),
    ] {
        assert_error(read(&format!("{CREW}{more}")), place, words);
    }
}

#[test]
fn doubtful_settings_warn() {
    for (table, keys, words) in [
        (USER, "private_call_list = 'sip:z@x.org'", "sip:z@x.org is not a user"),
        (
            USER,
            "incoming_private_call_list = ['sip:a@x.org', 'sip:a@x.org']",
            "[1]: sip:a@x.org is",
        ),
        (USER, "private_call_list = []\nallow = 'private-call-to-any-user'", "has no effect"),
        (ALIAS, "", "nobody can activate it"),
        (ALIAS, "users = 'sip:a@x.org'\nallow_take_over = true", "set max_activations"),
    ] {
        let warnings = warnings(&accepted(&format!("{CREW}{table}{keys}")));
        assert!(matches!(&warnings[..], [only] if only.contains(words)), "{keys}: {warnings:?}");
    }
}
