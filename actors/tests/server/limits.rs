//! The limits that the actors keep: connections, slow senders, calls, and where media may go.

use std::io::{Read, Write};
use std::net::TcpStream;

use mcptt_actors::Counter;
use mcptt_testkit::{Device, Floor, Network, millis};

use crate::transports::{connect, options, read_head};
use crate::{Running, eventually, fire};

fn is_served(stream: &mut TcpStream) -> bool {
    _ = stream.write_all(options("l: 0").as_bytes());
    stream.peek(&mut [0]).is_ok_and(|length| length > 0)
        && read_head(stream).starts_with("SIP/2.0 200")
}

#[test]
fn a_connection_past_either_limit_is_closed_until_another_ends() {
    for [all, per_address] in [[2, 9], [9, 2]] {
        let running = Running::start(&fire().with_config(|config| {
            (config.limits.connections, config.limits.connections_per_address) = (all, per_address);
        }));
        let mut streams = [(); 3].map(|()| connect(&running));
        assert_eq!(streams.each_mut().map(is_served), [true, true, false]);
        assert_eq!(running.server.count(Counter::ConnectionsRefused), 1);
        drop(streams);
        eventually("there is room again", || is_served(&mut connect(&running)));
    }
}

#[test]
fn a_trusted_peer_is_not_held_to_a_clients_share_of_connections() {
    let running = Running::start(&fire().with_config(|config| {
        config.limits.connections_per_address = 1;
        config.trusted_peers.push("127.0.0.1/32".parse().unwrap());
    }));
    assert_eq!([(); 3].map(|()| connect(&running)).each_mut().map(is_served), [true; 3]);
}

#[test]
fn a_message_that_trickles_in_for_too_long_ends_even_a_trusted_peers_connection() {
    let running = Running::start(&fire().with_config(|config| {
        config.timers.t1 = millis(5);
        config.trusted_peers.push("127.0.0.1/32".parse().unwrap());
    }));
    let mut stream = connect(&running);
    assert!(is_served(&mut stream));
    stream.write_all(b"OPTIONS sip:mcptt.example.org SIP/2.0\r\nSubject: ").unwrap();
    eventually("it is closed", || stream.write_all(b"a").is_err());
    assert!(!stream.read(&mut [0]).is_ok_and(|length| length > 0));
    assert_eq!(running.server.count(Counter::SipGarbage), 0, "it was its size that ended it");
}

#[test]
fn past_the_limit_on_calls_only_a_call_for_help_starts() {
    let setup = fire().group("police", &["dave", "erin"]);
    let running = Running::start(&setup.with_config(|config| config.limits.calls = Some(1)));
    let [alice, bob] = running.network().members("fire", ["alice", "bob"]);
    let [dave, erin] = running.network().members("police", ["dave", "erin"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);

    dave.invite("police").expect(500).has("Retry-After", "2");
    let emergency = dave.invite("police").in_emergency().send();
    erin.expect_call().answer();
    emergency.expect_final(200);
    call.talk_to(&[&leg]);
}

#[test]
fn media_is_not_sent_to_our_own_sip_port() {
    let running = Running::start(&fire());
    let [alice, bob] = running.network().members("fire", ["alice", "bob"]);
    let invite = alice.invite("fire");
    let sdp = invite.text_of("application/sdp");
    let audio = sdp.lines().find(|line| line.starts_with("m=audio")).unwrap().split(' ').nth(1);
    let aimed = format!("m=audio {}", running.address(0).port());
    let call = invite.replace(&format!("m=audio {}", audio.unwrap()), &aimed).send();
    let leg = bob.expect_call();
    leg.answer();
    call.expect_final(200);
    leg.expect_floor(Floor::Idle);
    leg.press();
    leg.expect_floor(Floor::Granted);
    leg.speak("hello");

    running.await_count(Counter::MediaUnsent, 1);
    alice.request("OPTIONS").expect(200);
    assert_eq!(running.server.count(Counter::SipGarbage), 0);
}

#[test]
fn a_client_whose_connection_has_dropped_keeps_its_call() {
    let folder = tempfile::tempdir().unwrap();
    let running = crate::restarts::start(&fire(), folder.path(), None);
    let [alice] = running.network().members("fire", ["alice"]);
    let bob = running.network().member("fire", "bob", Device::tcp());
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    call.talk_to(&[&leg]);

    let _running = crate::restarts::start(&fire(), folder.path(), Some(running));
    leg.talk_to(&[&call]);
    bob.reconnect();
    bob.register().authenticated().expect(200);
    call.hang_up();
    leg.expect_bye();
}
