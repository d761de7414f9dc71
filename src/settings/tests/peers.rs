//! The core and partners, by address and by name.

use mcptt_actors::CORE_STAND_INS;
use mcptt_call::directory::Permission;
use mcptt_testkit::millis;

use super::super::example;
use super::{CREW, accepted, assert_error, read, under, warnings};

const PARTNER: &str = "[[partners]]\ndomain = 'Y.org'\naddress = 'udp://127.0.0.3'\n";

#[test]
fn a_peer_is_an_address_or_a_name_with_or_without_a_port() {
    for (written, meant) in [
        ("udp://127.0.0.2", "udp://127.0.0.2:5060"),
        ("TCP://Core.x.test", "tcp://core.x.test"),
        ("udp://core.x.test.:5070", "udp://core.x.test.:5070"),
    ] {
        let peers = accepted(&format!("sip.core = '{written}'")).network.peers;
        assert_eq!(peers.core.unwrap().to_string(), meant);
    }
    for bad in ["x.test", "udp://127.0.0.256", "udp://x.test:0", "udp://x y", "udp://a@x.test"] {
        assert_error(read(&format!("sip.core = '{bad}'")), "sip.core", "tls://sip.example.net");
    }
}

#[test]
fn lookup_keys_reach_their_fields() {
    let text = "sip = { name_servers = ['127.0.0.9', '[::1]:5353'], failover_timeout = '800ms' }";
    let peers = accepted(text).network.peers;
    assert_eq!(peers.name_servers, ["127.0.0.9:53", "[::1]:5353"].map(|a| a.parse().unwrap()));
    assert_eq!(peers.failover_timeout, millis(800));
    let service = accepted("service.partner_timeout = '9s'").config.service;
    assert_eq!(service.partner_timeout, millis(9000));
}

#[test]
fn a_named_core_is_trusted_only_if_it_is_listed() {
    let unlisted = accepted("sip.core = 'udp://core.x.test'");
    assert!(!unlisted.config.trusts(CORE_STAND_INS.0.into()));
    assert!(warnings(&unlisted)[0].ends_with("add \"core.x.test\" to sip.trusted_peers"));

    let listed = accepted("sip = { core = 'udp://core.x.test', trusted_peers = 'Core.x.test' }");
    assert!(listed.config.trusts(CORE_STAND_INS.0.into()) && listed.warnings.is_empty());

    let other = read("sip = { core = 'udp://core.x.test', trusted_peers = 'edge.x.test' }");
    assert_error(other, "sip.trusted_peers", "the name in sip.core");
}

#[test]
fn a_partner_has_the_default_identities_unless_it_says() {
    let settings = accepted(&format!("{PARTNER}identities.controlling = 'sip:cf@y.org'"));
    let [partner] = &settings.config.partners[..] else { panic!("not one partner") };
    assert_eq!(partner.domain, "y.org");
    assert_eq!(partner.participating.as_str(), "sip:participating@y.org");
    assert_eq!(partner.controlling.as_str(), "sip:cf@y.org");
    let (domain, address) = &settings.network.peers.partners[0];
    assert_eq!((&**domain, &*address.to_string()), ("y.org", "udp://127.0.0.3:5060"));
    assert!(settings.warnings.is_empty());
}

#[test]
fn a_partners_users_and_groups_may_be_named_but_not_defined() {
    let keys =
        "password = 'a'\nimplicit_affiliations = 'sip:h@y.org'\nprivate_call_list = 'sip:p@y.org'";
    let crew = CREW.replace("password = 'a'", keys).replace("x.org']", "x.org', 'sip:p@y.org']");
    assert_eq!(warnings(&accepted(&format!("{crew}{PARTNER}"))), [""; 0]);

    let text = format!("{PARTNER}[[groups]]\nid = 'sip:p@y.org'");
    assert_error(read(&text), "groups[0].id", "is served there");
}

#[test]
fn a_partners_user_may_have_a_profile_but_no_login() {
    let entry = "[[users]]\nid = 'sip:p@y.org'\n";
    let settings = accepted(&format!("{PARTNER}{entry}allow = 'cancel-emergency-alert'"));
    assert_eq!(warnings(&settings), [""; 0]);
    let directory = settings.config.directory;
    let may =
        |id: &str| directory.profile_of(&id.parse().unwrap()).may(Permission::CancelEmergencyAlert);
    assert_eq!((may("sip:p@y.org"), may("sip:q@y.org"), directory.user_count()), (true, false, 0));

    let theirs = "implicit_affiliations = 'sip:h@y.org'";
    for key in ["password = 'p'", "public_id = 'sip:p@z.org'", "tags = 'medic'", theirs] {
        assert_error(read(&format!("{PARTNER}{entry}{key}")), "users[0]", "is served there");
    }
    assert_error(read(&format!("{PARTNER}{entry}{entry}")), "users[1].id", "listed twice");
}

#[test]
fn partners_that_cannot_work_are_refused() {
    for (text, place, words) in [
        (PARTNER.repeat(2), "partners[1].domain", "y.org is listed twice"),
        (PARTNER.replace("Y.org", "x.org"), "partners[0].domain", "own domain"),
        (PARTNER.replace("0.3", "0.1"), "partners[0].address", "own address"),
        (PARTNER.replace("udp://127.0.0.3", "tls://y.test"), "partners[0].address", "add a tls://"),
        ("[[partners]]\ndomain = 'y.org'".into(), "partners[0].address", "is missing"),
    ] {
        assert_error(read(&text), place, words);
    }
}

#[test]
fn the_example_has_no_peer_that_may_be_off_loopback() {
    let text = format!("{}{}", example::TEXT, PARTNER.replace("127.0.0.3", "y.test"));
    assert_error(under(&[], &text), "partners[0].address", "passwords are public");
}
