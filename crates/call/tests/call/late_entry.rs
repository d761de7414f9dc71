//! Members who affiliate or cease to during a call: TS 24.379 §10.1.1.4.6 and §10.1.1.4.4.3.

use mcptt_testkit::{Floor, Network, Phone, because, expect_nothing, uri};

use crate::crew::{CREW, crew, limited_to, ringing};

#[test]
fn a_member_who_affiliates_is_invited_into_the_running_call() {
    let sim = crew().simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    leg.press();
    leg.expect_floor(Floor::Granted);
    leg.speak("earlier");

    let [carol] = sim.members("fire", ["carol"]);
    let late = carol.expect_call();
    let invite = late.received();
    assert_eq!(invite.session_identity(), leg.received().session_identity());
    assert_eq!(invite.info("session-type"), Some("prearranged"));
    let named = ["mcptt-request-uri", "mcptt-calling-user-id", "mcptt-calling-group-id"];
    let names = named.map(|element| invite.info(element).unwrap().to_owned());
    assert_eq!(names, ["carol", "alice", "fire"].map(uri));
    late.answer();
    late.expect_floor(Floor::taken_by("bob"));
    leg.speak("later");
    assert_eq!(late.heard(), ["later"]);
    assert_eq!(call.heard(), ["earlier", "later"]);
    expect_nothing([&alice, &bob, &carol]);
}

#[test]
fn a_late_entrants_refusal_concerns_nobody_and_publishing_again_brings_no_invitation() {
    let sim = crew().simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    let [carol] = sim.members("fire", ["carol"]);
    carol.expect_call().refuse(486);
    carol.affiliate(&["fire"]);
    expect_nothing([&alice, &bob, &carol]);
    call.talk_to(&[&leg]);
}

#[test]
fn a_late_entrants_answer_can_start_the_call() {
    let sim = crew().simulate();
    let [alice, bob] = sim.manual_members("fire", ["alice", "bob"]);
    let call = alice.call("fire");
    let [carol] = sim.manual_members("fire", ["carol"]);
    bob.expect_call().refuse(486);
    alice.expect_nothing();
    carol.expect_call().answer();
    call.expect(200).lacks("Warning");
}

#[test]
fn only_a_participants_new_device_is_invited_even_to_a_full_call() {
    let sim = limited_to(2).in_one_process(because::SEVERAL_DEVICES).simulate();
    let [alice, radio] = sim.members("fire", ["alice", "bob"]);
    alice.call_with("fire", [&radio]);
    let [desk] = sim.members("fire", ["bob"]);
    desk.expect_call().answer();
    expect_nothing([&alice, &radio]);
}

#[test]
fn a_late_entrant_waits_for_a_seat_as_long_as_they_stay_affiliated() {
    let sim = limited_to(2).simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let (_, [leg]) = alice.call_with("fire", [&bob]);
    let [carol, dave] = sim.members("fire", ["carol", "dave"]);
    carol.affiliate(&[]);
    expect_nothing([&carol, &dave]);
    leg.hang_up();
    dave.expect_call().answer();
    expect_nothing([&alice, &bob, &carol]);
}

const WAYS_OUT: [fn(&Phone); 3] = [
    |phone| phone.affiliate(&[]),
    |phone| _ = phone.publish_settings().header("Expires", 0).send().expect(200),
    |phone| _ = phone.register().header("Expires", 0).authenticated().expect(200),
];

#[test]
fn a_participant_who_de_affiliates_or_logs_off_is_removed_and_replaced() {
    for way_out in WAYS_OUT {
        let [alice, bob, carol, dave] = limited_to(3).simulate().members("fire", CREW);
        let (call, [kept, removed]) = alice.call_with("fire", [&bob, &carol]);
        let mut roster = bob.watch_call("fire", &kept.received());
        way_out(&carol);
        removed.expect_bye();
        roster.expect_users(&["alice", "bob"]);
        dave.expect_call().ring();
        call.talk_to(&[&kept]);
        removed.expect_silence();
        expect_nothing([&alice, &bob, &carol]);
    }
}

#[test]
fn an_invitation_is_withdrawn_from_one_who_de_affiliates_or_logs_off() {
    for way_out in WAYS_OUT {
        let [alice, bob, carol] = crew().simulate().members("fire", ["alice", "bob", "carol"]);
        alice.call_with("fire", [&bob]);
        let invitation = ringing(&carol);
        way_out(&carol);
        invitation.expect_cancel();
        expect_nothing([&alice, &bob, &carol]);
    }
}

#[test]
fn only_the_device_that_de_affiliates_is_removed() {
    let [alice, radio, desk] = crew()
        .in_one_process(because::SEVERAL_DEVICES)
        .simulate()
        .members("fire", ["alice", "bob", "bob"]);
    let (call, [kept, removed]) = alice.call_with("fire", [&radio, &desk]);
    desk.publish_affiliations(&[]).expect(200);
    removed.expect_bye();
    call.talk_to(&[&kept]);
    expect_nothing([&alice, &radio]);
}

#[test]
fn a_caller_who_de_affiliates_before_the_answer_takes_the_call_along() {
    let sim = crew().simulate();
    let [alice, bob] = sim.manual_members("fire", ["alice", "bob"]);
    let call = alice.call("fire");
    let leg = ringing(&bob);
    alice.affiliate(&[]);
    call.expect_final(480);
    leg.expect_cancel();
    sim.expect_no_calls();
}
