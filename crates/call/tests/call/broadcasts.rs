//! Broadcast group calls: TS 24.379 §4.12, and §6.3.8.1 for their end.

use mcptt_testkit::{
    Dialog, Floor, Network, Setup, Sim, expect_floor, expect_nothing, millis, secs,
};

use crate::crew::{crew, with_lounge};

/// Alice's broadcast to Bob and Carol, with the floor idle.
fn broadcast(setup: &Setup) -> (Sim, [Dialog; 3]) {
    let sim = setup.simulate();
    let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
    let call = alice.broadcast_invite("fire").send();
    call.expect(200).lacks("Warning");
    let legs = [call, bob.expect_call(), carol.expect_call()];
    legs[1..].iter().for_each(|leg| _ = leg.answer());
    expect_floor(&legs, Floor::Idle);
    (sim, legs)
}

#[test]
fn members_are_told_that_it_is_a_broadcast_and_only_the_originator_talks() {
    let (_, [call, bob, carol]) = broadcast(&crew());
    assert_eq!(bob.received().info("broadcast-ind"), Some("true"));
    bob.press();
    bob.expect_floor(Floor::Deny(5));

    call.press();
    call.expect_floor(Floor::Granted);
    let taken = carol.expect_floor(Floor::taken_by("alice"));
    assert_eq!(taken.field(5), Some(&[0, 0][..]), "permission to request the floor");
    assert_eq!(taken.field(13).unwrap()[0] & 0x40, 0x40, "the broadcast bit");
    bob.speak("heckle");
    call.speak("notice");
    assert_eq!(carol.heard(), ["notice"]);
    call.expect_silence();
}

#[test]
fn those_who_come_later_only_listen_too() {
    let setup = crew().with_member("fire", "carol", |carol| carol.priority = 200);
    let (sim, [call, _, left]) = broadcast(&setup);
    left.hang_up();
    let joined = left.phone.broadcast_invite("fire").requesting_the_floor().send();
    let answer = joined.expect(200);
    assert!(!answer.warns(123).text().contains("mc_granted"), "{answer:?}");
    let late = sim.members("fire", ["dave"])[0].expect_call();
    assert_eq!(late.received().info("broadcast-ind"), Some("true"));
    late.answer();

    for leg in [&joined, &late] {
        leg.expect_floor(Floor::Idle);
        leg.press();
        leg.expect_floor(Floor::Deny(5));
    }
    call.talk_to(&[&joined, &late]);
}

#[test]
fn subscriptions_get_480_with_105() {
    let (_, [call, bob, _]) = broadcast(&crew());
    for phone in [&call.phone, &bob.phone] {
        phone.subscribe_to_call("fire", &bob.received()).expect(480).warns(105);
        phone.expect_nothing();
    }
}

#[test]
fn it_ends_with_its_originator_and_the_next_call_is_an_ordinary_one() {
    let (sim, [call, bob, carol]) = broadcast(&crew());
    call.hang_up();
    bob.expect_bye();
    carol.expect_bye();
    sim.expect_no_calls();

    let (call, [leg]) = call.phone.call_with("fire", [&bob.phone]);
    assert_eq!(leg.received().info("broadcast-ind"), None);
    leg.talk_to(&[&call]);
}

#[test]
fn it_ends_at_t4() {
    let (sim, legs) = broadcast(&crew().with_group("fire", |fire| fire.hang_time = secs(10)));
    sim.advance(millis(9_999));
    expect_nothing(legs.iter().map(|leg| &leg.phone));
    sim.advance(millis(1));
    legs.iter().for_each(|leg| _ = leg.expect_bye());
    sim.expect_no_calls();
}

#[test]
fn the_indication_changes_neither_a_running_call_nor_a_chat() {
    let [alice, bob, carol] = with_lounge().simulate().members("fire", ["alice", "bob", "carol"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    carol.expect_call().refuse(486);
    carol.broadcast_invite("fire").expect(200).warns(123);
    leg.talk_to(&[&call]);

    let first = alice.chat_invite("lounge").info("broadcast-ind", "true").send();
    first.expect(200);
    let (second, _) = bob.enter_chat("lounge");
    expect_floor([&first, &second], Floor::Idle);
    second.talk_to(&[&first]);
}
