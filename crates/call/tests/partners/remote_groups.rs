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
