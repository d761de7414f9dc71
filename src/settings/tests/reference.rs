//! Keeps the reference page in step with the code.

use mcptt_call::directory::Permission;

use super::super::{groups, inert};
use super::{read, under};

const PAGE: &str = include_str!("../../../docs/configuration.md");

#[test]
fn every_key_is_documented() {
    for stray in [
        "zzz = 1",
        "identities.zzz = 1",
        "sip.zzz = 1",
        "sip.tls.zzz = 1",
        "partners = [{ domain = 'y.org', address = 'udp://127.0.0.3', zzz = 1 }]",
        "media.zzz = 1",
        "tokens = { issuer = 'i', audience = 'a', jwks = 'https://127.0.0.1', zzz = 1 }",
        "log.zzz = 1",
        "admin.zzz = 1",
        "cluster = { nats = 'nats://127.0.0.1', node = 'a', zzz = 1 }",
        "hep.zzz = 1",
        "records.zzz = 1",
        "limits.zzz = 1",
        "service.zzz = 1",
        "service.floor.zzz = 1",
        "service.resource_priority.zzz = 1",
        "service.private.zzz = 1",
        "service.adhoc.zzz = 1",
        "service.pre_established.zzz = 1",
        "functional_aliases = [{ id = 'sip:f@x.org', zzz = 1 }]",
        "group_server = { url = 'http://127.0.0.1', zzz = 1 }",
        "users = [{ id = 'sip:a@x.org', dedicated_groups.zzz = 1 }]",
        "users = [{ id = 'sip:a@x.org', zzz = 1 }]",
        "groups = [{ id = 'sip:g@x.org', zzz = 1 }]",
        "groups = [{ id = 'sip:g@x.org', members = [{ id = 'sip:a@y.org', zzz = 1 }] }]",
    ] {
        let error = read(stray).unwrap_err().to_string();
        for key in error.split_once("use one of: ").unwrap().1.split(", ") {
            let forms = [format!("`{key}`"), format!("{key}]`"), format!("[{key}]]`")];
            assert!(forms.iter().any(|form| PAGE.contains(form)), "{key}, beside {stray}");
        }
    }
}

#[test]
fn every_permission_is_documented() {
    let in_effect = Permission::ALL.iter().map(|permission| permission.name());
    let rights = groups::RIGHTS.iter().map(|&(name, _)| name);
    for name in in_effect.chain(rights).chain(inert::PERMISSIONS.iter().copied()) {
        assert!(PAGE.contains(&format!("`{name}`")), "{name}");
    }
}

#[test]
fn the_example_on_the_page_is_good() {
    let (example, _) = PAGE.split_once("```toml").unwrap().1.split_once("```").unwrap();
    assert!(under(&[], example).unwrap().warnings.is_empty());
}
