//! Admission by the controlling function: TS 24.379 §10.1.1.4.2 steps 3, 5 and 14, §6.3.5.2.

use mcptt_call::directory::GroupKind;
use mcptt_testkit::{Network, expect_nothing};

use crate::{TAGS, town};

#[test]
fn accept_contact_must_have_both_feature_tags() {
    let [alice, bob] = town().simulate().members("fire", ["alice", "bob"]);
    let (mcptt, icsi) = TAGS.split_once(';').unwrap();
    for tags in [mcptt, icsi, &TAGS.replace("icsi.mcptt", "icsi.mmtel")] {
        // A group that does not exist shows that this check comes first.
        let invite = alice.invite("navy").header("Accept-Contact", format!("*;{tags};require"));
        invite.expect(403).lacks("Warning");
    }
    bob.expect_nothing();
    alice.invite("fire").header("Accept-Contact", format!("*;{TAGS}")).expect(200);
}

#[test]
fn a_missing_accept_contact_can_be_made_a_fault() {
    let sim = town().with_service(|service| service.require_accept_contact = true).simulate();
    let [alice, _bob] = sim.members("fire", ["alice", "bob"]);
    alice.invite("fire").without("Accept-Contact").expect(403);
    alice.call("fire").expect(200);
}

#[test]
fn the_group_document_is_checked_in_the_order_of_the_clause() {
    let sim = town()
        .with_group("medics", |medics| medics.disabled = true)
        .with_member("police", "dave", |dave| dave.may_initiate = false)
        .simulate();
    let ([alice], dave) = (sim.members("police", ["alice"]), sim.phone("dave"));
    dave.log_in();
    let as_chat = |group| dave.invite(group).info("session-type", "chat");

    as_chat("navy").expect(404).warns(113);
    as_chat("medics").expect(403).warns(115);
    as_chat("fire").expect(403).warns(116);
    as_chat("police").expect(404).warns(117);
    dave.call("police").expect(403).warns(120);
    dave.affiliate(&["police"]);
    dave.call("police").expect(403).warns(119);

    expect_nothing([&alice, &dave]);
    sim.expect_no_calls();
}

#[test]
fn a_chat_group_is_not_called_as_a_prearranged_one() {
    let sim = town().with_group("fire", |fire| fire.kind = GroupKind::Chat).simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    alice.call("fire").expect(404).warns(118);
    bob.expect_nothing();
}

#[test]
fn the_calling_device_itself_must_be_affiliated() {
    let sim = town().simulate();
    let [_radio, _bob] = sim.members("fire", ["alice", "bob"]);
    let [desk] = sim.members("police", ["alice"]);
    desk.call("fire").expect(403).warns(120);
}

#[test]
fn a_member_who_may_not_initiate_is_still_invited() {
    let sim = town().with_member("fire", "bob", |bob| bob.may_initiate = false).simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    leg.talk_to(&[&call]);
}

#[test]
fn a_refusal_does_not_use_up_one_of_the_users_calls() {
    let sim = town().with_user("alice", |alice| alice.max_calls = 1).simulate();
    let [alice, _bob] = sim.members("fire", ["alice", "bob"]);
    alice.call("navy").expect(404);
    alice.call("fire").expect(200);
}
