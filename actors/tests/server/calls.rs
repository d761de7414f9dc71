//! Whole calls, with voice.

use std::net::UdpSocket;

use mcptt_actors::Counter;
use mcptt_testkit::{Device, Floor, Loopback, Network};

use crate::{HOSTS, Running, eventually, fire};

#[test]
fn members_on_udp_tcp_and_behind_nat_take_turns_and_the_call_leaves_nothing() {
    let running = Running::start(&fire());
    let network = running.network();
    let alice = network.member("fire", "alice", Device::default());
    let bob = network.member("fire", "bob", Device::tcp());
    let carol = network.member("fire", "carol", Device::behind_nat());

    let (call, [bobs, carols]) = alice.call_with("fire", [&bob, &carol]);
    call.talk_to(&[&bobs, &carols]);
    bobs.talk_to(&[&call, &carols]);
    carols.talk_to(&[&call, &bobs]);
    assert_eq!(call.server_audio(), bobs.server_audio());
    assert_ne!(call.server_audio(), carols.server_audio());

    call.hang_up();
    bobs.hang_up();
    carols.expect_bye();
    eventually("the session has ended", || running.server.calls().is_empty());
    for port in [call.server_audio(), carols.server_audio()] {
        eventually("the port is free", || UdpSocket::bind(port).is_ok());
    }
}

#[test]
fn one_call_joins_ipv4_and_ipv6() {
    let running = Running::start_on(&fire(), &HOSTS);
    let six = Loopback::new(running.address(2)).with_tcp(running.address(3));
    let alice = six.member("fire", "alice", Device::ipv6());
    let bob = six.member("fire", "bob", Device { tcp: true, ..Device::ipv6() });
    let carol = running.network().member("fire", "carol", Device::default());

    let (call, [bobs, carols]) = alice.call_with("fire", [&bob, &carol]);
    assert!(bobs.server_audio().is_ipv6() && carols.server_audio().is_ipv4());
    call.talk_to(&[&bobs, &carols]);
    carols.talk_to(&[&call, &bobs]);
}

#[test]
fn the_last_word_is_not_overtaken_by_the_release() {
    let running = Running::start(&fire());
    let [alice, bob] = running.network().members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    for _ in 0..20 {
        call.press();
        call.expect_floor(Floor::Granted);
        (0..40).for_each(|word| _ = call.speak(&word.to_string()));
        call.release();
        (0..40).for_each(|word| _ = leg.expect_speech(&word.to_string()));
        call.expect_floor(Floor::Idle);
    }
}

#[test]
fn media_from_a_stranger_is_dropped_and_counted() {
    let running = Running::start(&fire());
    let [alice, bob] = running.network().members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    call.press();
    call.expect_floor(Floor::Granted);

    let stranger = UdpSocket::bind("127.0.0.7:0").unwrap();
    stranger.send_to(b"\x80\x61\0\x01\0\0\0\0\0\0\0\x01noise", call.server_audio()).unwrap();
    running.await_count(Counter::MediaUnknownSource, 1);
    call.speak("only");
    leg.expect_speech("only");
}

#[test]
fn a_group_that_does_not_exist_refuses_every_caller() {
    let running = Running::start(&fire());
    let phones = running.network().members("fire", ["alice", "bob", "carol"]);
    // Its actor ends after one input, with the others' INVITEs in its mailbox.
    for _ in 0..20 {
        for call in phones.each_ref().map(|phone| phone.call("nowhere")) {
            call.expect(404).warns(113);
        }
    }
}
