use std::time::Duration;

use super::{CREW, DOMAIN, assert_error, under, warnings};

#[test]
fn a_variable_beats_the_file() {
    let variables = [
        ("MCPTT_DOMAIN", "y.org"),
        ("MCPTT_WORKERS", "3"),
        ("MCPTT_SIP__CORE", "udp://127.0.0.2:5070"),
        ("MCPTT_SIP__TRUSTED_PEERS", "127.0.0.2, 127.0.0.3"),
        ("MCPTT_SERVICE__REQUIRE_ACCEPT_CONTACT", "true"),
        ("MCPTT_SERVICE__FLOOR__TALK_LIMIT", "1m"),
    ];
    let file =
        format!("{DOMAIN}workers = 1\nservice.floor = {{ talk_limit = '5s', grace = '1s' }}");
    let settings = under(&variables, &file).unwrap();
    let (config, network) = (settings.config, settings.network);
    assert_eq!((config.realm.name.as_str(), network.workers.get()), ("y.org", 3));
    assert_eq!(network.peers.core.unwrap().to_string(), "udp://127.0.0.2:5070");
    assert_eq!(config.trusted_peers.len(), 2);
    assert!(config.service.require_accept_contact);
    let floor = config.service.floor;
    assert_eq!([floor.t2, floor.t3], [60, 1].map(Duration::from_secs));
}

#[test]
fn an_empty_variable_restores_the_default() {
    let file = format!("{DOMAIN}sip = {{ core = 'udp://127.0.0.2', listen = 'udp://127.0.0.9' }}");
    let settings = under(&[("MCPTT_SIP__CORE", ""), ("MCPTT_SIP__LISTEN", "")], &file).unwrap();
    assert_eq!(settings.network, under(&[], DOMAIN).unwrap().network);
}

#[test]
fn an_error_names_the_variable() {
    for (name, key, words) in [
        ("MCPTT_WORKERS", "workers", "is not a whole number"),
        ("MCPTT_SIP__COER", "sip.coer", "did you mean MCPTT_SIP__CORE?"),
        ("MCPTT_SIP_CORE", "sip_core", "did you mean MCPTT_SIP__CORE?"),
        ("MCPTT_USERS", "users", "write it in the file"),
        ("MCPTT_USERS__0__PASSWORD", "users.0.password", "outside lists such as [[users]]"),
    ] {
        let result = under(&[(name, "hunter2")], &format!("{DOMAIN}{CREW}"));
        assert!(!result.as_ref().unwrap_err().to_string().contains("hunter2"));
        assert_error(result, &format!("{key} (set by {name})"), words);
    }
}

#[test]
fn variables_of_other_programs_do_not_stop_the_start() {
    // Kubernetes sets these for a service called mcptt.
    for name in ["MCPTT_PORT", "MCPTT_SERVICE_HOST", "MCPTT_SERVICE_PORT", "MCPTT_PORT_5060_UDP"] {
        let warnings = warnings(&under(&[(name, "1"), ("MCPTTX", "1")], DOMAIN).unwrap());
        let expected = format!("f.toml: {name} names no setting and is ignored");
        assert!(matches!(&warnings[..], [only] if only.starts_with(&expected)), "{warnings:?}");
    }
}
