//! These only read addresses; none is bound or sent to.

use std::io::ErrorKind;

use mcptt_actors::StartError;
use mcptt_sip::digest::Secret;

use super::super::example::TEXT as EXAMPLE;
use super::{accepted, assert_error, read, under};

/// Each listener and media address, as `bound as advertised`.
fn resolved(text: &str) -> Vec<String> {
    let network = accepted(text).network;
    let sip = network.listeners.iter().map(|l| format!("{} as {}", l.endpoint, l.advertise));
    sip.chain(network.media.iter().map(|m| format!("{} as {}", m.bind, m.advertise))).collect()
}

#[test]
fn the_default_is_loopback_only() {
    let sip = ["udp://127.0.0.1:5060 as 127.0.0.1", "tcp://127.0.0.1:5060 as 127.0.0.1"];
    assert_eq!(resolved(""), [sip[0], sip[1], "127.0.0.1 as 127.0.0.1"]);

    let (default, example) = (accepted("").network, under(&[], EXAMPLE).unwrap());
    assert_eq!((default.peers.core.clone(), &default.media_ports), (None, &(20000..=29999)));
    assert_eq!(example.network, default);
    assert!(example.warnings.is_empty());
}

#[test]
fn media_follows_the_listeners_of_each_family() {
    let all = resolved("sip.listen = ['udp://127.0.0.1', 'udp://192.0.2.1', 'tcp://[::1]:5070']");
    assert_eq!(all[2..], ["tcp://[::1]:5070 as ::1", "192.0.2.1 as 192.0.2.1", "::1 as ::1"]);
}

#[test]
fn a_wildcard_takes_its_advertised_address_from_either_table() {
    for key in ["sip.advertise", "media.advertise"] {
        let all = resolved(&format!("sip.listen = 'udp://0.0.0.0'\n{key} = '192.0.2.1'"));
        assert_eq!(all, ["udp://0.0.0.0:5060 as 192.0.2.1", "0.0.0.0 as 192.0.2.1"]);
    }
}

#[test]
fn addresses_that_cannot_work_are_refused() {
    for (text, place, words) in [
        ("sip.listen = []", "sip.listen", "is empty"),
        ("sip.listen = '127.0.0.1:5060'", "sip.listen", "udp://127.0.0.1:5060"),
        ("sip.listen = 'udp://::1:5060'", "sip.listen", "tcp://[::1]:5060"),
        ("sip.listen = 'udp://0.0.0.0'", "sip.listen", "set sip.advertise"),
        ("sip.listen = ['udp://[::1]', 'udp://[::1]:5060']", "sip.listen[1]", "repeats"),
        ("sip.advertise = '::1'", "sip.advertise", "sip.listen has none"),
        ("sip.core = 'udp://127.0.0.1:5060'", "sip.core", "own address"),
        ("sip.core = 'udp://[::1]:5060'", "sip.core", "add an IPv6 udp:// address"),
        ("media.address = '0.0.0.0'", "media.address", "set media.advertise"),
        ("media.address = '224.0.0.1'", "media.address", "multicast"),
        ("media.address = ['127.0.0.1', '127.0.0.2']", "media.address[1]", "second IPv4"),
    ] {
        assert_error(read(text), place, words);
    }
}

#[test]
fn no_variable_takes_the_example_off_loopback() {
    for (name, value, key) in [
        ("MCPTT_SIP__LISTEN", "udp://[::1],udp://192.0.2.1", "sip.listen[1]"),
        ("MCPTT_SIP__LISTEN", "udp://[::ffff:192.0.2.1]", "sip.listen[0]"),
        ("MCPTT_SIP__ADVERTISE", "192.0.2.1", "sip.advertise[0]"),
        ("MCPTT_SIP__CORE", "udp://192.0.2.1", "sip.core"),
        ("MCPTT_MEDIA__ADDRESS", "192.0.2.1", "media.address[0]"),
        ("MCPTT_MEDIA__ADVERTISE", "192.0.2.1", "media.advertise[0]"),
    ] {
        let place = format!("{key} (set by {name})");
        assert_error(under(&[(name, value)], EXAMPLE), &place, "passwords are public");
    }
}

#[test]
fn a_copy_of_the_example_leaves_loopback_only_with_every_password_changed() {
    let copy = EXAMPLE.replace("127.0.0.1", "192.0.2.1");
    let changed = copy.replace("\"example-", "\"mine-");
    assert_eq!(under(&[], &changed).unwrap().config.directory.user_count(), 4);
    for (index, name) in ["alice", "bob", "carol", "dave"].into_iter().enumerate() {
        let one_left = changed.replace(&format!("mine-{name}"), &format!("example-{name}"));
        assert_error(under(&[], &one_left), "sip.listen[0]", &format!("(users[{index}].password)"));
    }
}

#[test]
fn hashing_an_example_password_does_not_hide_it() {
    let md5 = Secret::from_password("bob", "x.org", "example-bob").md5.unwrap();
    let user = format!("users = [{{ id = 'sip:bob@x.org', digest.md5 = '{md5}' }}]");
    let text = format!("sip.listen = 'udp://192.0.2.1'\n{user}");
    assert_error(read(&text), "sip.listen", "(users[0].digest)");
}

#[test]
fn a_failure_to_bind_is_traced_to_its_key() {
    let settings = accepted("sip.listen = ['udp://127.0.0.1', 'tcp://127.0.0.1']");
    let endpoint = settings.network.listeners[1].endpoint;
    let listen = |kind: ErrorKind| StartError::Listen { index: 1, endpoint, source: kind.into() };
    let address = endpoint.address.ip();
    let media = |kind: ErrorKind| StartError::Media { address, source: kind.into() };
    for (error, place, words) in [
        (listen(ErrorKind::AddrInUse), "sip.listen[1]", "stop the program that has the port"),
        (listen(ErrorKind::PermissionDenied), "sip.listen[1]", "above 1023"),
        (media(ErrorKind::AddrInUse), "media.ports", "choose another"),
        (media(ErrorKind::AddrNotAvailable), "media.address", "that this machine has"),
    ] {
        assert_error(Err(settings.addresses.explain(&error).into()), place, words);
    }
}
