//! Private and first-to-answer calls to a functional alias (TS 24.379 §11.1.1.4).

use mcptt_call::directory::Permission::*;
use mcptt_testkit::{Floor, Phone, expect_floor, expect_nothing, uri};

use crate::{USERS, denying, expect_nothing_left, ringing, start, station};

const CALLED: &str = "called-functional-alias-URI";

#[track_caller]
fn expect_redirection(caller: &Phone, alias: &str, holder: &str) {
    let response = caller.private_invite(alias).calling_an_alias().expect(300);
    response.has("Contact", &format!("<{}>", uri(holder))).has_no_warning();
    assert_eq!(response.info("mcptt-request-uri"), Some(uri(holder).as_str()));
}

#[test]
fn the_caller_is_told_who_holds_the_alias_and_calls_that_user() {
    let (sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    bob.take_aliases(&["chief"]);
    expect_redirection(&alice, "chief", "bob");
    bob.expect_nothing();
    expect_nothing_left(&sim);
    let [call, leg] = alice.private_invite("bob").redirected_from("chief").answered_by(&bob);
    assert_eq!(leg.received().info(CALLED), Some("sip:chief@mcptt.example.org"));
    call.talk_to(&[&leg]);
}

#[test]
fn the_longest_holder_other_than_the_caller_is_named() {
    let (_sim, [alice, bob, carol]) = start(&station(), ["alice", "bob", "carol"]);
    for phone in [&alice, &carol, &bob] {
        phone.take_aliases(&["medic"]);
    }
    expect_redirection(&bob, "medic", "alice");
    expect_redirection(&alice, "medic", "carol");
    carol.take_aliases(&[]);
    expect_redirection(&alice, "medic", "bob");
}

#[test]
fn an_alias_that_nobody_else_holds_cannot_be_called() {
    let setup = station().with_user("bob", |bob| bob.tags = vec![uri("pilot"), "night".into()]);
    let (sim, [alice, bob]) = start(&setup, ["alice", "bob"]);
    alice.take_aliases(&["chief"]);
    for alias in ["chief", "medic", "pilot", "bob"] {
        alice.private_invite(alias).calling_an_alias().expect(403).warns(145);
        alice.first_to_answer_invite(&[alias]).calling_an_alias().expect(403).warns(145);
    }
    // Without the indication it is taken for a user.
    bob.private_invite("chief").expect(404);
    expect_nothing([&alice, &bob]);
    expect_nothing_left(&sim);
}

#[test]
fn an_alias_gives_no_way_round_the_callers_profile() {
    let setup = denying(denying(station(), "alice", PrivateCallToAnyUser), "dave", PrivateCall);
    let (_sim, [alice, bob, dave]) = start(&setup, ["alice", "bob", "dave"]);
    bob.take_aliases(&["chief"]);
    dave.private_invite("chief").calling_an_alias().expect(403).warns(107);
    expect_redirection(&alice, "chief", "bob");
    alice.private_invite("bob").redirected_from("chief").expect(403).warns(144);
    alice.first_to_answer_invite(&["chief"]).calling_an_alias().expect(403).warns(153);
    bob.expect_nothing();
}

#[test]
fn the_called_alias_is_left_out_once_the_user_has_given_it_up() {
    let (_sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    bob.take_aliases(&["chief"]);
    expect_redirection(&alice, "chief", "bob");
    bob.take_aliases(&[]);
    alice.private_invite("bob").redirected_from("chief").send();
    assert_eq!(bob.expect_call().received().info(CALLED), None);
}

#[test]
fn a_first_to_answer_call_rings_those_who_hold_the_alias_at_its_start() {
    let (sim, [alice, bob, carol, dave]) = start(&station(), USERS);
    bob.take_aliases(&["medic"]);
    carol.take_aliases(&["medic"]);
    let call = dave.first_to_answer_invite(&["medic"]).calling_an_alias().send();
    let [lost, won] = [&bob, &carol].map(ringing);
    assert_eq!(won.received().info(CALLED), Some("sip:medic@mcptt.example.org"));
    alice.take_aliases(&["medic"]);
    won.answer();
    lost.expect_cancel();
    assert_eq!(call.expect_final(200).info("mcptt-called-party-id"), Some(uri("carol").as_str()));
    carol.take_aliases(&[]);
    expect_nothing([&alice, &bob, &carol, &dave]);
    expect_floor([&call, &won], Floor::Idle);
    won.talk_to(&[&call]);
    call.hang_up();
    won.expect_bye();
    expect_nothing_left(&sim);
}
