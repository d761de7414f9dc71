//! The main flows of the group procedures.

use mcptt_call::directory::{GroupKind, RequiredAction};
use mcptt_testkit::{Device, Floor, Network, Setup, expect_floor, millis, secs};

use crate::{Running, eventually, fire};

const THREE: [&str; 3] = ["alice", "bob", "carol"];

fn needing_bob(action: RequiredAction) -> Setup {
    fire().with_member("fire", "bob", |bob| bob.required = true).with_group("fire", |fire| {
        (fire.required_timeout, fire.on_required_timeout) = (millis(50), action);
    })
}

#[test]
fn tng1_lets_the_call_proceed_without_a_required_member() {
    let running = Running::start(&needing_bob(RequiredAction::Proceed));
    let [alice, bob, carol] = running.network().members("fire", THREE);
    let call = alice.call("fire");
    let [late, leg] = [bob.expect_call(), carol.expect_call()];
    leg.answer();
    call.expect_final(200).warns(111);
    late.answer();
    expect_floor([&call, &leg, &late], Floor::Idle);
    call.talk_to(&[&leg, &late]);
}

#[test]
fn tng1_abandons_the_call_without_a_required_member() {
    let running = Running::start(&needing_bob(RequiredAction::Abandon));
    let [alice, bob, carol] = running.network().members("fire", THREE);
    let call = alice.call("fire");
    let [missing, leg] = [bob.expect_call(), carol.expect_call()];
    missing.ring();
    leg.answer();
    call.expect_final(480).warns(112);
    leg.expect_bye();
    missing.expect_cancel();
    eventually("the session has ended", || running.server.calls().is_empty());
}

#[test]
fn a_full_call_admits_only_a_higher_priority() {
    let setup = (fire().with_group("fire", |fire| fire.max_participants = Some(2)))
        .with_member("fire", "carol", |carol| carol.priority = 5)
        .with_member("fire", "bob", |bob| bob.required = true)
        .with_group("fire", |fire| fire.required_timeout = secs(60));
    let running = Running::start(&setup);
    let [alice, bob, carol] = running.network().members("fire", THREE);
    let call = alice.call("fire");
    let displaced = bob.expect_call();
    displaced.answer();
    call.expect_final(200).warns(122);

    let own = carol.call("fire");
    own.expect(200).warns(123);
    displaced.expect_bye();
    bob.rejoin_invite("fire", &displaced.received()).expect(486).warns(122);
    expect_floor([&call, &own], Floor::Idle);
    own.talk_to(&[&call]);
}

#[test]
fn a_subscriber_sees_a_member_enter_late_and_be_removed() {
    let running = Running::start(&fire());
    let network = running.network();
    let [alice, bob] = network.members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    let mut roster = bob.watch_call("fire", &leg.received());
    assert_eq!(roster.users(), ["alice", "bob"]);

    let carol = network.member("fire", "carol", Device::tcp());
    let late = carol.expect_call();
    late.answer();
    roster.expect_users(&THREE);
    let carols = carol.watch_call("fire", &late.received());
    assert_eq!(carols.users(), THREE);
    late.expect_floor(Floor::Idle);
    late.talk_to(&[&call, &leg]);

    carol.affiliate(&[]);
    late.expect_bye();
    carols.expect_end();
    roster.expect_users(&["alice", "bob"]);
    call.hang_up();
    leg.expect_bye();
    roster.expect_end();
    bob.subscribe_to_call("fire", &leg.received()).expect(404).warns(137);
}

#[test]
fn members_meet_in_a_chat_which_affiliates_them() {
    let setup = fire().user("dave").with_group("fire", |fire| fire.kind = GroupKind::Chat);
    let running = Running::start(&setup);
    let [alice, bob, dave] = ["alice", "bob", "dave"].map(|name| running.network().phone(name));
    for phone in [&alice, &bob, &dave] {
        phone.log_in();
    }
    let [(first, _), (second, _)] = [&alice, &bob].map(|phone| phone.enter_chat("fire"));
    dave.chat_invite("fire").expect(403).warns(106);
    assert_eq!([bob.affiliations(), dave.affiliations()], [&["fire affiliated"][..], &[]]);
    expect_floor([&first, &second], Floor::Idle);
    second.talk_to(&[&first]);
    second.hang_up();
    first.expect_bye();
}

#[test]
fn a_broadcast_has_one_talker_and_no_subscribers_and_ends_with_its_originator() {
    let running = Running::start(&fire());
    let [alice, bob, carol] = running.network().members("fire", THREE);
    let call = alice.broadcast_invite("fire").send();
    call.expect(200);
    let [first, second] = [bob.expect_call(), carol.expect_call()];
    first.answer();
    second.answer();
    expect_floor([&call, &first, &second], Floor::Idle);
    first.press();
    first.expect_floor(Floor::Deny(5));
    call.talk_to(&[&first, &second]);
    bob.subscribe_to_call("fire", &first.received()).expect(480).warns(105);
    call.hang_up();
    first.expect_bye();
    second.expect_bye();
}
