use std::time::Duration;

use mcptt_call::McpttId;
use mcptt_call::directory::{GroupKind, Member, Permission, Permissions, UserProfile};
use mcptt_media::floor;
use mcptt_sip::digest::{Algorithm, Secret};
use mcptt_sip::{Refresher, Timers};
use tracing::level_filters::LevelFilter;

use super::{CREW, Settings, accepted, warnings};
use crate::logging::{Format, Options};

const fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

fn user<'a>(settings: &'a Settings, id: &str) -> &'a UserProfile {
    settings.config.directory.user(id.parse::<McpttId>().unwrap().owner()).unwrap()
}

#[test]
fn a_domain_is_enough() {
    let Settings { config, log, warnings, .. } = accepted("");
    assert_eq!(config.realm.name, "x.org");
    assert_eq!(config.realm.algorithms, [Algorithm::Md5, Algorithm::Sha256]);
    assert_eq!(config.participating.as_str(), "sip:participating@x.org");
    assert_eq!(config.controlling.as_str(), "sip:controlling@x.org");
    assert_eq!(config.timers, Timers::default());
    assert_eq!(config.service.floor, floor::Config::default());
    assert!(config.trusted_peers.is_empty() && warnings.is_empty());
    assert_eq!(log, Options { format: Format::Text, level: LevelFilter::INFO });
}

#[test]
fn each_start_signs_its_nonces_with_a_new_key() {
    assert_ne!(accepted("").config.realm.key, accepted("").config.realm.key);
}

#[test]
fn signalling_keys_reach_their_fields() {
    let Settings { config, log, .. } = accepted(
        "identities = { participating = 'sip:pf@x.org', controlling = 'sip:cf@x.org' }
        log = { format = 'json', level = 'debug' }
        [sip]
        trusted_peers = ['127.0.0.2', '127.1.0.0/16', '::1']
        digest_algorithms = ['sha-256']
        t1 = '1s'
        t2 = '2s'
        t4 = '3s'
        session_expires = '10m'
        min_session_expires = '2m'
        refresher = 'uas'",
    );
    assert_eq!(config.participating.as_str(), "sip:pf@x.org");
    assert_eq!(config.controlling.as_str(), "sip:cf@x.org");
    let peers: Vec<_> = config.trusted_peers.iter().map(ToString::to_string).collect();
    assert_eq!(peers, ["127.0.0.2/32", "127.1.0.0/16", "::1/128"]);
    assert_eq!(config.realm.algorithms, [Algorithm::Sha256]);
    let Timers { t1, t2, t4, session_expires, min_se, refresher, .. } = config.timers;
    assert_eq!([t1, t2, t4], [1, 2, 3].map(secs));
    assert_eq!((session_expires, min_se, refresher), (600, 120, Refresher::Uas));
    assert_eq!(log, Options { format: Format::Json, level: LevelFilter::DEBUG });
}

#[test]
fn service_keys_reach_their_fields() {
    let settings = accepted(
        "[service]
        speech_buffer = '0s'
        no_answer_timeout = '9s'
        require_accept_contact = true
        max_devices = 2
        [service.floor]
        end_of_media = '1s'
        talk_limit = '2s'
        grace = '5s'
        idle_interval = '7s'
        revoke_interval = '8s'
        granted_interval = '20s'
        idle_sends = 7
        revoke_sends = 8
        granted_sends = 20
        queue_depth = 0
        priority_levels = 15
        preemptive_priority = 12",
    );
    let (service, floor) = (&settings.config.service, &settings.config.service.floor);
    assert_eq!([service.speech_buffer, service.no_answer_timeout], [0, 9].map(secs));
    assert_eq!((service.require_accept_contact, service.max_devices), (true, 2));
    let timers = [floor.t1, floor.t2, floor.t3, floor.t7, floor.t8, floor.t20];
    assert_eq!(timers, [1, 2, 5, 7, 8, 20].map(secs));
    assert_eq!([floor.c7, floor.c8, floor.c20], [7, 8, 20]);
    assert_eq!([floor.queue_depth, floor.priority_levels, floor.preemptive_priority], [0, 15, 12]);
}

#[test]
fn user_and_group_keys_reach_their_fields() {
    let settings = accepted(
        "[[users]]
        id = 'sip:a@X.org'
        public_id = 'tel:+1-555-0100'
        password = ' spaced '
        max_calls = 1
        max_affiliations = 2
        max_devices = 4
        implicit_affiliations = ['sip:g@x.org']
        allow = ['force-auto-answer']
        deny = ['emergency-group-call']
        [[groups]]
        id = 'sip:g@x.org'
        kind = 'chat'
        disabled = true
        min_to_start = 0
        hang_time = '5s'
        [[groups.members]]
        id = 'sip:a@x.org'
        priority = 10
        receive_only = true
        may_initiate = false
        may_join = false",
    );
    let (user, id) = (user(&settings, "sip:a@x.org"), "sip:g@x.org".parse().unwrap());
    let mut permissions = Permissions::ordinary();
    permissions.allow(Permission::ForceAutoAnswer);
    permissions.deny(Permission::EmergencyGroupCall);
    assert_eq!(user.permissions, permissions);
    assert_eq!(user.public_id.as_str(), "tel:+15550100");
    assert_eq!(user.secret, Some(Secret::from_password("a", "x.org", " spaced ")));
    assert_eq!((user.max_calls, user.max_affiliations, user.max_devices), (1, 2, Some(4)));

    let group = settings.config.directory.group(&id).unwrap();
    assert_eq!(user.implicit_affiliations, [id]);
    assert_eq!((group.kind, group.disabled), (GroupKind::Chat, true));
    assert_eq!((group.min_to_start, group.hang_time), (0, secs(5)));
    let Member { priority, receive_only, may_initiate, may_join, .. } =
        *group.members.get(&user.id).unwrap();
    assert_eq!((priority, receive_only, may_initiate, may_join), (10, true, false, false));
}

#[test]
fn a_stored_hash_stands_for_the_password() {
    let md5 = Secret::from_password("a", "x.org", "secret").md5.unwrap();
    let upper = md5.to_uppercase();
    let settings = accepted(&format!("[[users]]\nid = 'sip:a@x.org'\ndigest.md5 = '{upper}'"));
    let secret = Secret { md5: Some(md5), sha256: None };
    assert_eq!(user(&settings, "sip:a@x.org").secret, Some(secret));
}

#[test]
fn durations_are_short_or_iso_8601() {
    let forms = [("500ms", 500), ("1.5s", 1500), ("5m", 300_000), ("1h", 3_600_000)];
    for (text, millis) in forms.into_iter().chain([("PT30S", 30_000), ("PT1M0.5S", 60_500)]) {
        let service = accepted(&format!("service.no_answer_timeout = '{text}'")).config.service;
        assert_eq!(service.no_answer_timeout, Duration::from_millis(millis), "{text}");
    }
}

#[test]
fn keys_without_a_feature_warn_once_each() {
    let settings = accepted(&format!(
        "admin = {{ token = 't', fault_injection = false }}
        {CREW}
        [[users]]
        id = 'sip:c@x.org'
        password = 'c'
        allow = ['regroup']
        [[users]]
        id = 'sip:d@x.org'
        password = 'd'
        allow = ['regroup']"
    ));
    let warnings = warnings(&settings);
    assert_eq!(warnings.len(), 2, "{warnings:#?}");
    assert!(warnings.iter().all(|warning| warning.contains("has no effect")));
    let both = warnings.iter().find(|warning| warning.contains("users[2].allow")).unwrap();
    assert!(both.ends_with("(and 1 more like it)"), "{both}");
}

#[test]
fn doubtful_settings_warn() {
    for (text, words) in [
        ("sip.trusted_peers = '0.0.0.0/0'", "any host claim"),
        ("sip.core = 'udp://127.0.0.2'", "is not a trusted peer"),
        ("sip.min_session_expires = '2s'", "RFC 4028"),
        ("users = [{ id = 'sip:a@x.org' }]", "cannot log in"),
        ("groups = [{ id = 'sip:g@x.org' }]", "fewer than two members"),
        ("sip.listen = 'udp://192.0.2.1'\nmedia.address = '127.0.0.1'", "hear nothing"),
    ] {
        let warnings = warnings(&accepted(text));
        assert!(matches!(&warnings[..], [only] if only.contains(words)), "{text}: {warnings:?}");
    }
}
