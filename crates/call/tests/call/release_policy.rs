//! The release policy: TS 24.379 §6.3.8.1 items 3 to 5, and the affiliations that §6.3.5.5 asks for.

use mcptt_testkit::{Floor, Network, Setup, because, expect_nothing, millis, secs};

use crate::crew::{CREW, crew, limited_to, ringing};

fn ending_with_initiator(setup: Setup) -> Setup {
    setup.with_service(|service| service.release_when_initiator_leaves = true)
}

/// Two ways in which a call can depend on Dave's affiliation.
fn depending_on_dave() -> [Setup; 2] {
    [
        crew().with_group("fire", |fire| fire.min_affiliated = 4),
        crew().with_member("fire", "dave", |dave| dave.affiliation_required = true),
    ]
}

#[test]
fn by_local_policy_the_call_ends_with_its_initiator_and_with_nobody_else() {
    let sim = ending_with_initiator(crew()).simulate();
    let [alice, bob, carol, dave] = sim.members("fire", CREW);
    let (call, [kept, left]) = alice.call_with("fire", [&bob, &carol]);
    let invitation = ringing(&dave);
    left.hang_up();
    expect_nothing([&alice, &bob, &dave]);
    call.hang_up();
    kept.expect_bye();
    invitation.expect_cancel();
    sim.expect_no_calls();
}

#[test]
fn the_initiator_has_left_when_their_last_device_has_and_their_seat_is_not_offered() {
    let sim =
        ending_with_initiator(limited_to(3)).in_one_process(because::SEVERAL_DEVICES).simulate();
    let [radio, bob, carol, dave] = sim.members("fire", CREW);
    let (call, legs) = radio.call_with("fire", [&bob, &carol]);
    let [desk] = sim.members("fire", ["alice"]);
    let second = desk.expect_call();
    second.answer();
    call.hang_up();
    expect_nothing([&desk, &bob, &carol]);
    second.hang_up();
    legs.iter().for_each(|leg| _ = leg.expect_bye());
    dave.expect_nothing();
    sim.expect_no_calls();
}

#[test]
fn without_the_affiliations_that_it_needs_a_call_gets_112_and_invites_nobody() {
    for setup in depending_on_dave() {
        let sim = setup.simulate();
        let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
        alice.call("fire").expect(480).warns(112);
        expect_nothing([&bob, &carol]);
        sim.expect_no_calls();
    }
}

#[test]
fn the_call_ends_with_an_affiliation_that_it_needs_but_not_with_that_members_leg() {
    for setup in depending_on_dave() {
        let sim = setup.simulate();
        let [alice, bob, carol, dave] = sim.members("fire", CREW);
        let (call, [first, second, daves]) = alice.call_with("fire", [&bob, &carol, &dave]);
        daves.hang_up();
        expect_nothing([&alice, &bob, &carol]);
        dave.affiliate(&[]);
        [call, first, second].iter().for_each(|leg| _ = leg.expect_bye());
        sim.expect_no_calls();
    }
}

#[test]
fn affiliations_above_the_minimum_may_go() {
    let sim = crew().with_group("fire", |fire| fire.min_affiliated = 3).simulate();
    let [alice, bob, carol, dave] = sim.members("fire", CREW);
    let (_, [.., daves]) = alice.call_with("fire", [&bob, &carol, &dave]);
    dave.affiliate(&[]);
    daves.expect_bye();
    expect_nothing([&alice, &bob, &carol]);
}

#[test]
fn a_needed_affiliation_that_goes_during_set_up_gets_the_caller_112() {
    for setup in depending_on_dave() {
        let sim = setup.simulate();
        let [alice, others @ ..] = sim.manual_members("fire", CREW);
        let call = alice.call("fire");
        let legs = others.each_ref().map(ringing);
        others[2].affiliate(&[]);
        call.expect_final(480).warns(112);
        legs.iter().for_each(|leg| leg.expect_cancel());
        sim.expect_no_calls();
    }
}

#[test]
fn tng3_runs_from_the_invite_and_ends_the_call_even_in_mid_sentence() {
    let sim = crew().with_group("fire", |fire| fire.max_duration = Some(secs(20))).simulate();
    let [alice, bob, carol] = sim.manual_members("fire", ["alice", "bob", "carol"]);
    let call = alice.call("fire");
    let [leg, unanswered] = [&bob, &carol].map(ringing);
    sim.advance(secs(19));
    leg.answer();
    call.expect_final(200);
    leg.press();
    leg.expect_floor(Floor::Idle);
    leg.expect_floor(Floor::Granted);

    sim.advance(millis(999));
    expect_nothing([&alice, &bob, &carol]);
    sim.advance(millis(1));
    call.expect_bye();
    leg.expect_bye();
    unanswered.expect_cancel();
    sim.expect_no_calls();
}

#[test]
fn tng3_refuses_a_caller_who_is_still_waiting() {
    let sim = crew().with_group("fire", |fire| fire.max_duration = Some(secs(20))).simulate();
    let [alice, bob] = sim.manual_members("fire", ["alice", "bob"]);
    let call = alice.call("fire");
    let leg = ringing(&bob);
    sim.advance(secs(20));
    call.expect_final(480).lacks("Warning");
    leg.expect_cancel();
    sim.expect_no_calls();
}
