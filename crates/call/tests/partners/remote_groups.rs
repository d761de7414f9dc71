//! Calls on a group that a partner controls (TS 24.379 §10.1.1.3, §10.1.1.4).

use mcptt_testkit::{Network, Sim, uri};

use crate::{PAT, PATROL, police, town};

#[test]
fn a_call_on_a_partners_group_carries_voice_and_floor_control_both_ways() {
    let sim = Sim::partners([town(), police()]);
    let [alice, bob, pat] = sim.members(PATROL, ["alice", "bob", PAT]);
    assert_eq!(alice.affiliations(), ["patrol affiliated"]);

    let (call, [bobs, pats]) = alice.call_with(PATROL, [&bob, &pat]);
    let invite = sim.passed("INVITE");
    assert_eq!(invite.request_uri(), "sip:controlling@police.example.net");
    assert_eq!(invite.info("mcptt-request-uri"), Some(uri(PATROL).as_str()));
    assert_eq!(invite.info("mcptt-calling-user-id"), Some(uri("alice").as_str()));
    assert_eq!(sim.passed("INVITE").request_uri(), uri("participating"));

    call.talk_to(&[&bobs, &pats]);
    pats.talk_to(&[&call, &bobs]);

    call.hang_up();
    pats.hang_up();
    bobs.expect_bye();
    sim.expect_no_calls();
}

#[test]
fn a_private_call_to_a_partners_alias_finds_its_holder() {
    let chief = "chief@police.example.net";
    let sim = Sim::partners([town(), police().functional_alias(chief, &[PAT], |_| {})]);
    let [alice, pat] = sim.members(PATROL, ["alice", PAT]);
    alice.private_invite(chief).calling_an_alias().expect(403).warns(145);
    pat.take_aliases(&[chief]);
    let moved = alice.private_invite(chief).calling_an_alias().expect(300);
    assert_eq!(moved.info("mcptt-request-uri"), Some(&*uri(PAT)));

    let [call, leg] = alice.first_to_answer_invite(&[chief]).calling_an_alias().answered_by(&pat);
    assert_eq!(leg.received().info("called-functional-alias-URI"), Some(&*uri(chief)));
    call.talk_to(&[&leg]);
}

#[test]
fn private_and_ad_hoc_calls_cross_between_domains() {
    let divers = police().with_user(PAT, |pat| pat.tags = vec!["diver".into()]);
    let sim = Sim::partners([town(), divers]);
    let [alice, pat] = sim.members(PATROL, ["alice", PAT]);
    let [call, leg] = alice.private_call_with(&pat);
    leg.talk_to(&[&call]);
    leg.hang_up();
    call.expect_bye();

    let (call, [leg], _) = alice.adhoc_invite().for_criteria("diver").convene([&pat]);
    leg.talk_to(&[&call]);
    call.hang_up();
    leg.expect_bye();
    sim.expect_no_calls();
    assert_eq!(sim.searches(), 0);
}
