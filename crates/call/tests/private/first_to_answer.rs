//! First-to-answer calls (TS 24.379 §11.1.1.3, §11.1.1.4).

use mcptt_call::directory::Permission::*;
use mcptt_testkit::media_type::RESOURCE_LISTS;
use mcptt_testkit::{Device, Floor, expect_floor, expect_nothing, secs, uri};

use crate::{USERS, denying, expect_nothing_left, log_in, ringing, start, station};

#[test]
fn all_ring_and_the_first_to_answer_gets_the_call() {
    let (sim, [alice, bob, carol]) = start(&station(), ["alice", "bob", "carol"]);
    let dave = log_in(&sim, "dave", Device::default());
    let call = alice.first_to_answer_invite(&USERS[1..]).header("Answer-Mode", "Auto").send();
    let [first, second, third] = [&bob, &carol, &dave].map(|phone| {
        let leg = phone.expect_call();
        let invite = leg.received();
        invite.has("Priv-Answer-Mode", "Manual").lacks("Answer-Mode").names("alice");
        assert_eq!(invite.info("session-type"), Some("first-to-answer"));
        assert_eq!(invite.info("mcptt-request-uri"), Some(uri(&phone.name).as_str()));
        assert_eq!([invite.part(RESOURCE_LISTS), invite.info("mcptt-calling-group-id")], [None; 2]);
        leg
    });
    alice.expect_nothing();
    first.ring();
    call.expect(183);
    second.ring();
    third.ring();
    alice.expect_nothing();

    second.answer();
    let ok = call.expect(200);
    assert_eq!(
        ok.has_no_warning().info("mcptt-called-party-id"),
        Some("sip:carol@mcptt.example.org")
    );
    first.expect_cancel();
    third.expect_cancel();
    expect_floor([&call, &second], Floor::Idle);
    call.talk_to(&[&second]);
    second.hang_up();
    call.expect_bye();
    expect_nothing([&bob, &dave]);
    expect_nothing_left(&sim);
}

#[test]
fn an_answer_that_comes_second_is_told_that_it_was_not_selected() {
    let (_sim, [alice, bob, carol]) = start(&station(), ["alice", "bob", "carol"]);
    let call = alice.first_to_answer_invite(&["bob", "carol"]).send();
    let [won, lost] = [&bob, &carol].map(ringing);
    won.answer();
    call.expect_final(200);
    let cancel = lost.expect_request("CANCEL");
    assert_eq!(cancel.body(), "");
    lost.answer();
    lost.expect_bye()
        .contains("<anyExt><release-reason>not selected for call</release-reason></anyExt>");
    expect_floor([&call, &won], Floor::Idle);
    call.talk_to(&[&won]);
    lost.expect_silence();
    assert_eq!(lost.floor_messages(), []);
}

#[test]
fn it_needs_its_own_permission_and_a_list() {
    let (sim, [alice, bob]) =
        start(&denying(station(), "alice", FirstToAnswerCall), ["alice", "bob"]);
    let warning =
        "399 mcptt.example.org \"156 user not authorised to originate a first-to-answer call\"";
    alice.first_to_answer_invite(&["bob", "carol"]).expect(403).has("Warning", warning);
    bob.first_to_answer_invite(&[]).expect(403).warns(145);
    bob.first_to_answer_invite(&["bob"]).expect(403).warns(145);
    bob.first_to_answer_invite(&["yves", "zoe"]).expect(404);
    expect_nothing([&alice, &bob]);
    expect_nothing_left(&sim);
}

#[test]
fn users_whom_the_caller_may_not_call_are_left_out() {
    let setup = denying(station(), "alice", PrivateCallToAnyUser)
        .with_user("alice", |alice| alice.private_call_list = vec![uri("bob").parse().unwrap()]);
    let (_sim, [alice, bob, carol, dave]) = start(&setup, USERS);
    let warning = "399 mcptt.example.org \"153 user not authorised to call any of the users \
                   requested in the first-to-answer call\"";
    alice.first_to_answer_invite(&["carol", "dave"]).expect(403).has("Warning", warning);
    alice.first_to_answer_invite(&["carol", "bob"]).answered_by(&bob);
    expect_nothing([&carol, &dave]);
}

#[test]
fn entries_that_lead_nowhere_do_not_spoil_the_call() {
    let setup = denying(station(), "carol", PrivateCallParticipation);
    let (_sim, [alice, bob, carol]) = start(&setup, ["alice", "bob", "carol"]);
    let listed = ["zoe", "carol", "dave", "alice", "bob", "bob"];
    let [call, leg] = alice.first_to_answer_invite(&listed).answered_by(&bob);
    expect_nothing([&alice, &bob, &carol]);
    leg.talk_to(&[&call]);
}

#[test]
fn it_fails_only_when_all_have() {
    let (sim, [alice, bob, carol]) = start(&station(), ["alice", "bob", "carol"]);
    let call = alice.first_to_answer_invite(&["bob", "carol"]).send();
    bob.expect_call().decline_call();
    alice.expect_nothing();
    carol.expect_call().refuse(486);
    call.expect(480).warns(110);
    expect_nothing_left(&sim);
}

#[test]
fn nobody_answering_is_not_reported_as_one_users_refusal() {
    let setup = denying(station(), "carol", PrivateCallParticipation);
    let (sim, [alice, bob, _carol]) = start(&setup, ["alice", "bob", "carol"]);
    let call = alice.first_to_answer_invite(&["carol", "bob"]).send();
    let leg = ringing(&bob);
    sim.advance(secs(30));
    leg.expect_cancel();
    call.expect_final(480).has_no_warning();
    expect_nothing_left(&sim);
}

#[test]
fn cancelling_stops_all_the_ringing() {
    let (sim, [alice, bob, radio, desk]) = start(&station(), ["alice", "bob", "carol", "carol"]);
    let call = alice.first_to_answer_invite(&["bob", "carol"]).send();
    let legs = [&bob, &radio, &desk].map(ringing);
    call.cancel();
    legs.iter().for_each(|leg| leg.expect_cancel());
    expect_nothing_left(&sim);
}

#[test]
fn it_is_one_private_call_and_its_list_is_bounded() {
    let setup = (station().with_user("alice", |alice| alice.max_private_calls = 1))
        .with_service(|service| service.adhoc.max_participants = 2);
    let (_sim, [alice, bob, carol, dave]) = start(&setup, USERS);
    alice.first_to_answer_invite(&USERS[1..]).expect(403).warns(189);
    expect_nothing([&bob, &carol, &dave]);
    alice.first_to_answer_invite(&["bob", "carol"]).answered_by(&bob);
    alice.first_to_answer_invite(&["carol", "dave"]).expect(486).warns(124);
}
