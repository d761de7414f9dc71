//! Acknowledged set-up: TS 24.379 §6.3.3.3.

use mcptt_call::directory::RequiredAction::{self, Abandon, Proceed};
use mcptt_testkit::{
    Dialog, Floor, Network, Setup, Sim, expect_floor, expect_nothing, millis, secs,
};

use crate::crew::{CREW, needing_bob, ringing};

/// Alice's call, and the ringing legs of Bob, Carol and Dave.
fn ring_all(setup: &Setup) -> (Sim, Dialog, [Dialog; 3]) {
    let sim = setup.simulate();
    let [alice, others @ ..] = sim.manual_members("fire", CREW);
    let call = alice.call("fire");
    let legs = others.each_ref().map(ringing);
    call.expect(183);
    (sim, call, legs)
}

fn needing_bob_and_two(action: RequiredAction) -> Setup {
    needing_bob(action).with_group("fire", |fire| fire.min_to_start = 2)
}

#[test]
fn the_call_starts_when_every_required_member_has_answered_and_tng1_stops() {
    let setup = needing_bob(Abandon).with_member("fire", "carol", |carol| carol.required = true);
    let (sim, call, [bob, carol, dave]) = ring_all(&setup);
    bob.answer();
    call.phone.expect_nothing();
    carol.answer();
    call.expect(200).lacks("Warning").lacks("P-Answer-State").contains("m=audio");

    sim.advance(secs(10));
    dave.answer();
    expect_floor([&call, &bob, &carol, &dave], Floor::Idle);
    call.talk_to(&[&bob, &carol, &dave]);
    expect_nothing([&call.phone, &bob.phone, &carol.phone, &dave.phone]);
}

#[test]
fn automatic_answers_bring_no_unconfirmed_200_while_a_required_member_is_missing() {
    let [alice, bob, carol] =
        needing_bob(Proceed).simulate().members("fire", ["alice", "bob", "carol"]);
    let call = alice.call("fire");
    carol.expect_call().answer();
    call.expect(183);
    alice.expect_nothing();
    bob.expect_call().answer();
    call.expect(200).lacks("Warning").lacks("P-Answer-State");
}

#[test]
fn nobody_waits_for_a_required_member_who_is_not_affiliated_or_is_the_caller() {
    for pair in [["alice", "carol"], ["bob", "carol"]] {
        let [caller, _] = needing_bob(Abandon).simulate().members("fire", pair);
        caller.call("fire").expect(200).has("P-Answer-State", "Unconfirmed").lacks("Warning");
    }
}

#[test]
fn the_required_members_answer_does_not_stand_in_for_the_minimum() {
    let (sim, call, [bob, carol, _]) = ring_all(&needing_bob_and_two(Abandon));
    bob.answer();
    sim.advance(secs(10));
    call.phone.expect_nothing();
    carol.answer();
    call.expect(200).lacks("Warning");
}

#[test]
fn on_expiry_the_call_proceeds_with_111_and_the_required_member_may_still_come() {
    let (sim, call, [bob, carol, dave]) = ring_all(&needing_bob(Proceed));
    carol.answer();
    sim.advance(millis(4_999));
    call.phone.expect_nothing();
    sim.advance(millis(1));
    call.expect(200).contains("m=audio").has(
        "Warning",
        "399 mcptt.example.org \"111 group call proceeded without all required group members\"",
    );
    expect_nothing([&bob.phone, &carol.phone, &dave.phone]);

    bob.answer();
    expect_floor([&call, &bob, &carol], Floor::Idle);
    call.talk_to(&[&bob, &carol]);
}

#[test]
fn on_expiry_the_call_is_abandoned_with_112_a_bye_and_cancels() {
    let (sim, call, [bob, carol, dave]) = ring_all(&needing_bob(Abandon));
    carol.answer();
    sim.advance(millis(4_999));
    expect_nothing([&call.phone, &bob.phone, &carol.phone, &dave.phone]);
    sim.advance(millis(1));
    call.expect(480).warns(112).lacks("Content-Type");
    carol.expect_bye();
    bob.expect_cancel();
    dave.expect_cancel();
    assert_eq!(carol.floor_messages(), []);
    sim.expect_no_calls();
}

#[test]
fn after_expiry_the_action_waits_for_the_minimum() {
    for (action, status, warning) in [(Proceed, 200, 111), (Abandon, 480, 112)] {
        let (sim, call, [_, carol, dave]) = ring_all(&needing_bob_and_two(action));
        carol.answer();
        sim.advance(secs(10));
        call.phone.expect_nothing();
        dave.answer();
        call.expect(status).warns(warning);
    }
}

#[test]
fn a_required_member_who_completes_the_minimum_after_expiry_saves_the_call() {
    let (sim, call, [bob, carol, _]) = ring_all(&needing_bob_and_two(Abandon));
    carol.answer();
    sim.advance(secs(10));
    bob.answer();
    call.expect(200).lacks("Warning");
}

#[test]
fn a_minimum_that_is_out_of_reach_ends_the_wait() {
    for (action, status, warnings) in [(Proceed, 486, vec![]), (Abandon, 480, vec![112])] {
        let (sim, call, [bob, carol, dave]) = ring_all(&needing_bob_and_two(action));
        carol.refuse(486);
        call.phone.expect_nothing();
        dave.refuse(603);
        assert_eq!(call.expect(status).warnings(), warnings);
        bob.expect_cancel();
        sim.expect_no_calls();
    }
}

#[test]
fn under_abandon_a_required_members_refusal_is_forwarded_at_once() {
    for status in [403, 486, 500, 603] {
        let (sim, call, [bob, carol, dave]) = ring_all(&needing_bob(Abandon));
        carol.answer();
        bob.refuse(status);
        call.expect(status).warns(112);
        carol.expect_bye();
        dave.expect_cancel();
        bob.phone.expect_nothing();
        sim.expect_no_calls();
    }
}

#[test]
fn a_refusal_that_the_callers_stack_would_act_on_becomes_480() {
    for status in [302, 401, 405, 407, 408, 413, 415, 416, 420, 421, 422, 423, 491, 503] {
        let (_, call, [bob, ..]) = ring_all(&needing_bob(Abandon));
        bob.refuse(status);
        call.expect(480).warns(112);
    }
}

#[test]
fn under_proceed_a_refusal_leaves_tng1_running_for_the_others() {
    let (sim, call, [bob, carol, dave]) = ring_all(&needing_bob(Proceed));
    carol.answer();
    bob.refuse(486);
    sim.advance(millis(4_999));
    call.phone.expect_nothing();
    sim.advance(millis(1));
    call.expect(200).warns(111);
    expect_nothing([&bob.phone, &carol.phone, &dave.phone]);
}

#[test]
fn under_proceed_the_last_response_ends_the_wait_whoever_gives_it() {
    for bob_is_last in [false, true] {
        let (_, call, [bob, carol, dave]) = ring_all(&needing_bob(Proceed));
        let mut responses: [&dyn Fn(); 2] = [&|| bob.refuse(486), &|| _ = dave.answer()];
        responses.rotate_left(usize::from(bob_is_last));
        carol.answer();
        responses[0]();
        call.phone.expect_nothing();
        responses[1]();
        call.expect(200).warns(111).contains("m=audio");
    }
}

#[test]
fn a_required_member_has_refused_only_when_all_their_devices_have() {
    let sim = needing_bob(Abandon).simulate();
    let [alice, radio, desk] = sim.manual_members("fire", ["alice", "bob", "bob"]);
    let call = alice.call("fire");
    radio.expect_call().refuse(486);
    alice.expect_nothing();
    desk.expect_call().answer();
    call.expect(200).lacks("Warning");
}

#[test]
fn a_required_member_who_calls_in_has_answered() {
    let (_, call, [bob, ..]) = ring_all(&needing_bob(Abandon));
    bob.phone.call("fire").expect(200).warns(123);
    bob.expect_cancel();
    call.expect(200).lacks("Warning");
}

#[test]
fn a_required_member_who_de_affiliates_has_refused() {
    let (sim, call, legs) = ring_all(&needing_bob(Abandon));
    legs[0].phone.affiliate(&[]);
    call.expect(480).warns(112);
    legs.iter().for_each(Dialog::expect_cancel);
    sim.expect_no_calls();
}

#[test]
fn a_call_that_lacks_a_required_member_and_room_carries_both_warnings() {
    let setup = needing_bob(Proceed).with_group("fire", |fire| fire.max_participants = Some(3));
    let sim = setup.simulate();
    let [alice, _, carol, dave] = sim.manual_members("fire", CREW);
    let call = alice.call("fire");
    carol.expect_call().answer();
    sim.advance(secs(5));
    assert_eq!(call.expect(200).warnings(), [111, 122]);
    dave.expect_nothing();
}

#[test]
fn a_subscriber_knows_the_waiting_caller_already_and_hears_of_the_late_required_member() {
    let (sim, call, [bob, carol, _]) = ring_all(&needing_bob(Proceed));
    carol.answer();
    let mut roster = carol.phone.watch_call("fire", &carol.received());
    assert_eq!(roster.users(), ["alice", "carol"]);
    sim.advance(secs(5));
    call.expect(200).warns(111);
    carol.phone.expect_nothing();

    bob.answer();
    roster.expect_users(&["alice", "bob", "carol"]);
    bob.hang_up();
    roster.expect_users(&["alice", "carol"]);
    call.phone.expect_nothing();
}

#[test]
fn nobody_waits_for_a_required_member_who_has_no_seat() {
    let setup = (needing_bob(Abandon).with_member("fire", "carol", |carol| carol.required = true))
        .with_group("fire", |fire| fire.max_participants = Some(2));
    let [alice, bob, carol] = setup.simulate().manual_members("fire", ["alice", "bob", "carol"]);
    let call = alice.call("fire");
    bob.expect_call().answer();
    assert_eq!(call.expect_final(200).warnings(), [122]);
    carol.expect_nothing();
}
