//! Calls on pre-established sessions, with voice.

use std::net::UdpSocket;

use mcptt_actors::Counter;
use mcptt_call::directory::GroupKind;
use mcptt_testkit::{
    CallControl, Device, Entry, Floor, Network, PreEstablished, Setup, expect_floor, millis, secs,
};

use crate::{Running, eventually, fire};

/// However slowly the test runs, no Connect or Disconnect is repeated.
fn patient() -> Setup {
    fire().with_service(|service| {
        (service.pre_established.t55, service.pre_established.t56) = (secs(60), secs(60));
    })
}

fn session(running: &Running, user: &str, device: Device) -> PreEstablished {
    running.network().member("fire", user, device).pre_establish()
}

fn pair(running: &Running) -> [PreEstablished; 2] {
    ["alice", "bob"].map(|user| session(running, user, Device::default()))
}

#[track_caller]
fn await_free_ports(session: &PreEstablished) {
    for medium in ["audio", "application"] {
        let port = session.accepted.media_address(medium).unwrap();
        eventually("the port is free", || UdpSocket::bind(port).is_ok());
    }
}

#[test]
fn two_sessions_carry_every_kind_of_call_in_turn_and_then_free_their_ports() {
    let setup = (patient().group("lounge", &["alice", "bob"]))
        .with_group("lounge", |lounge| lounge.kind = GroupKind::Chat);
    let running = Running::start(&setup);
    let [alice, bob] = pair(&running);
    let kinds = [("prearranged", "fire"), ("private", "bob"), ("adhoc", "bob"), ("chat", "lounge")];
    for (round, (kind, target)) in kinds.repeat(4).into_iter().enumerate() {
        let entry = Entry::new(kind, target);
        let refer = if round < 8 { alice.refer(&[entry]) } else { alice.refer_to(&entry.uri()) };
        let refer = refer.send();
        if kind == "chat" {
            bob.ask_for(Entry::new(kind, target));
        }
        bob.enter();
        refer.expect(200);
        let connect = alice.enter();
        alice.talk_to(&[&bob]);
        bob.talk_to(&[&alice]);
        alice.leaving(&connect).expect(200);
        assert_eq!(bob.expect_disconnect().field(1), connect.field(1));
        eventually("the call has ended", || running.server.calls().is_empty());
    }
    for session in [alice, bob] {
        assert!(UdpSocket::bind(session.server_audio()).is_err());
        session.hang_up();
        await_free_ports(&session);
    }
    assert_eq!(running.server.count(Counter::Restarts), 0);
}

#[test]
fn one_call_mixes_on_demand_tcp_and_nat_members() {
    let running = Running::start(&patient());
    let alice = running.network().member("fire", "alice", Device::default());
    let bob = session(&running, "bob", Device { octet_aligned: true, ..Device::tcp() });
    let carol = session(&running, "carol", Device::behind_nat());
    // Its two keep-alives, which belong to no call.
    running.await_count(Counter::MediaNotSpeech, 2);

    let (call, []) = alice.call_with("fire", []);
    let [connect, _] = [&bob, &carol].map(PreEstablished::enter);
    call.talk_to(&[&bob, &carol]);
    bob.talk_to(&[&call, &carol]);
    carol.talk_to(&[&call, &bob]);

    carol.leaving(&connect).expect(200);
    carol.ask_for(Entry::group(connect.session_identity()));
    carol.enter();
    carol.talk_to(&[&call, &bob]);
    // Its ports close while the call that has borrowed them goes on.
    carol.hang_up();
    await_free_ports(&carol);
    bob.talk_to(&[&call]);
}

#[test]
fn an_implicit_request_is_granted_after_connect_and_the_first_words_are_kept() {
    let running = Running::start(&patient());
    let [alice, bob] = pair(&running);
    let sdp = alice.sdp().replace("mc_queueing", "mc_implicit_request");
    alice.ask_for(Entry::group("fire").sdp(sdp));
    alice.expect_connect();
    alice.expect_floor(Floor::Granted);
    alice.speak("first");
    bob.expect_connect();
    bob.expect_floor(Floor::taken_by("alice"));
    bob.expect_speech("first");
}

#[test]
fn a_private_call_without_floor_control_is_heard_both_ways() {
    let running = Running::start(&patient());
    let [alice, bob] = pair(&running);
    let sdp = alice.sdp().replace("mc_queueing;mc_priority=15", "mc_no_floor_ctrl");
    alice.ask_for(Entry::private("bob").sdp(sdp));
    assert_eq!([&bob, &alice].map(|end| end.expect_connect().media_streams()), [[1, 0]; 2]);
    alice.speak("hello");
    bob.speak("at once");
    bob.expect_speech("hello");
    alice.expect_speech("at once");
}

#[test]
fn a_manual_answer_comes_by_re_invite_and_an_emergency_by_replaces() {
    let running = Running::start(&patient());
    let alice = session(&running, "alice", Device::default());
    let bob = session(&running, "bob", Device::manual());
    alice.ask_for(Entry::private("bob"));
    bob.expect_request("INVITE").names("alice");
    bob.ring();
    bob.answer();
    let [connect, _] = [&bob, &alice].map(PreEstablished::enter);
    alice.talk_to(&[&bob]);
    bob.talk_to(&[&alice]);
    alice.leaving(&connect).expect(200);
    bob.expect_disconnect();

    let emergency = Entry::group("fire").info("emergency-ind", "true").info("alert-ind", "false");
    alice.refer(&[emergency]).at_level(15).expect(200);
    let leg = bob.phone.expect_call();
    assert!(leg.received().header("Replaces").unwrap().starts_with(bob.dialog_id()[0]));
    leg.answer();
    bob.hang_up();
    let connect = alice.expect_connect();
    alice.expect_change("emergency=true").has_level(15);
    expect_floor([&*alice, &leg], Floor::Idle);
    assert_eq!(leg.server_audio(), bob.server_audio());
    alice.talk_to(&[&leg]);
    leg.talk_to(&[&alice]);
    alice.leaving(&connect).expect(200);
    leg.expect_bye();
    await_free_ports(&bob);
}

#[test]
fn the_last_word_is_not_overtaken_by_the_release() {
    let running = Running::start(&patient());
    let [alice, bob] = pair(&running);
    alice.ask_for(Entry::group("fire"));
    _ = [&alice, &bob].map(PreEstablished::enter);
    for _ in 0..20 {
        alice.press();
        alice.expect_floor(Floor::Granted);
        (0..40).for_each(|word| _ = alice.speak(&word.to_string()));
        alice.release();
        (0..40).for_each(|word| _ = bob.expect_speech(&word.to_string()));
        alice.expect_floor(Floor::Idle);
    }
}

#[test]
fn an_unacknowledged_connect_is_repeated_and_then_given_up() {
    let setup = patient().with_service(|service| service.pre_established.t55 = millis(50));
    let running = Running::start(&setup);
    let [alice, bob] = pair(&running);
    alice.ask_for(Entry::private("bob"));
    let [first, second, third] = [CallControl::CONNECT; 3].map(|kind| bob.expect_control(kind));
    assert!(first == second && second == third);
    alice.expect_disconnect();
    bob.expect_quiet();
}

#[test]
fn a_call_carries_on_after_a_panic_and_a_stranger_is_not_heard() {
    let running = Running::start(&patient());
    let [alice, bob] = pair(&running);
    alice.ask_for(Entry::group("fire"));
    _ = [&alice, &bob].map(PreEstablished::enter);
    assert!(running.server.crash(running.server.calls()[0]));
    running.await_count(Counter::Restarts, 1);
    alice.press();
    alice.expect_floor(Floor::Granted);

    let stranger = UdpSocket::bind("127.0.0.7:0").unwrap();
    stranger.send_to(b"\x80\x61\0\x01\0\0\0\0\0\0\0\x01noise", alice.server_audio()).unwrap();
    running.await_count(Counter::MediaUnknownSource, 1);
    alice.speak("only");
    bob.expect_speech("only");
}
