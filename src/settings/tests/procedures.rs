//! The keys of the group-call procedures, and of the group management server.

use mcptt_call::directory::{GroupDocument, Member, RequiredAction};
use mcptt_media::floor::Mode;
use mcptt_testkit::secs;

use super::{CREW, accepted, assert_error, read, under, warnings};

fn group(text: &str) -> GroupDocument {
    let directory = accepted(text).config.directory;
    GroupDocument::clone(directory.group(&"sip:g@x.org".parse().unwrap()).unwrap())
}

#[test]
fn policy_keys_reach_their_fields() {
    let text = "[service]
        priority_exceeds_limits = false
        strict_indications = true
        displace_lower_priority = false
        release_when_initiator_leaves = true";
    let service = accepted(text).config.service;
    assert!(!service.priority_exceeds_limits && !service.displace_lower_priority);
    assert!(service.strict_indications && service.release_when_initiator_leaves);

    let keys = "on_required_timeout = 'abandon'\npreconfigured_only = true\nmax_duration = '0s'";
    let group = group(&format!("{CREW}{keys}"));
    assert_eq!(group.on_required_timeout, RequiredAction::Abandon);
    assert_eq!((group.preconfigured_only, group.max_duration), (true, None));
}

#[test]
fn a_group_chooses_its_floor() {
    for (keys, mode) in [
        ("", Mode::Single),
        ("floor = 'dual'", Mode::Dual),
        ("floor = 'audio-cut-in'", Mode::AudioCutIn),
        ("floor = 'multi-talker'", Mode::MultiTalker(2)),
        ("floor = 'multi-talker'\nmax_talkers = 5", Mode::MultiTalker(5)),
    ] {
        assert_eq!(group(&format!("{CREW}{keys}")).floor_mode, mode);
    }
}

#[test]
fn a_members_own_rights_override_the_groups() {
    let members = "[{ id = 'sip:a@x.org', allow = 'initiate', affiliation_required = true },
                    { id = 'sip:b@x.org', deny = 'join' }]\ndeny = 'initiate'";
    let group = group(&CREW.replace("['sip:a@x.org', 'sip:b@x.org']", members));
    let [a, b] = ["sip:a@x.org", "sip:b@x.org"].map(|id| Member::new(id.parse().unwrap()));
    let expected = [
        Member { affiliation_required: true, ..a },
        Member { may_initiate: false, may_join: false, ..b },
    ];
    assert!(group.members.iter().eq(&expected), "{group:?}");
}

#[test]
fn keys_that_cannot_work_are_refused() {
    let user = "[[users]]\nid = 'sip:c@x.org'\ndedicated_groups.alert";
    let both = "[[groups]]\nid = 'sip:h@x.org'\nmembers = { id = 'sip:a@x.org', allow = 'join', deny = 'join' }";
    for (more, place, words) in [
        ("max_talkers = 3", "groups[0].max_talkers", "multi-talker"),
        ("deny = ['talk']", "groups[0].deny[0]", "\"initiate\" or"),
        ("min_affiliated = 3", "groups[0].min_affiliated", "3 affiliated members of 2"),
        ("max_participants = 1", "groups[0].max_participants", "limit to 2"),
        (both, "groups[1].members.deny", "both allowed and denied"),
        (&format!("{user} = 'sip:z@x.org'"), "users[2].dedicated_groups.alert", "not a group"),
        (&format!("{user} = 'sip:g@x.org'"), "users[2].dedicated_groups.alert", "as a member"),
        (
            "[service.resource_priority]\nnormal = 'a b.1'",
            "service.resource_priority.normal",
            ".15",
        ),
    ] {
        assert_error(read(&format!("{CREW}{more}")), place, words);
    }
}

#[test]
fn a_group_server_turns_fetching_on() {
    let without = accepted("");
    assert_eq!((without.config.group_refresh, without.network.group_server), (None, None));

    let text = "domain = 'x.org'
        group_server = { url = 'http://127.0.0.1:1/root/', timeout = '2s', refresh = '1m' }
        users = { id = 'sip:a@x.org', password = 'a', implicit_affiliations = 'sip:far@x.org' }";
    let settings = under(&[("MCPTT_GROUP_SERVER__TOKEN", "73519")], text).unwrap();
    assert_eq!(settings.config.group_refresh, Some(secs(60)));
    assert!(settings.warnings.is_empty());
    let server = settings.network.group_server.unwrap();
    assert_eq!((&*server.root.to_string(), server.timeout), ("http://127.0.0.1:1/root", secs(2)));
    assert!(server.token.is_some() && !format!("{server:?}").contains("73519"));
}

#[test]
fn a_group_server_must_be_usable() {
    let bad = ["127.0.0.1", "ftp://[::1]", "http://a:b@[::1]", "http://[::1]?a", "http://[::1]:x"];
    for url in bad {
        assert_error(read(&format!("group_server.url = '{url}'")), "group_server.url", "https://");
    }
    assert_error(read("group_server.token = 't'"), "group_server.url", "is missing");
    for (key, value, words) in [
        ("token", "Bearer t", "no spaces"),
        ("ca_file", "absent.pem", "cannot be read"),
        ("ca_file", "Cargo.toml", "holds no certificate"),
        ("timeout", "1m", "to 30s"),
    ] {
        let text = format!("[group_server]\nurl = 'https://127.0.0.1'\n{key} = '{value}'");
        assert_error(read(&text), &format!("group_server.{key}"), words);
    }
}

#[test]
fn doubtful_settings_warn() {
    for (text, words) in [
        ("group_server.url = 'http://192.0.2.1'", "use https://"),
        ("service.resource_priority.emergency = 'mcpttp.0'", "15 the highest"),
    ] {
        let warnings = warnings(&accepted(text));
        assert!(matches!(&warnings[..], [only] if only.contains(words)), "{text}: {warnings:?}");
    }
}
