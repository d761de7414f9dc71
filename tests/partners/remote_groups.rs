//! Voice and floor control on a group that the other process controls.

use mcptt_testkit::{Floor, expect_floor};

use crate::pair::{Link, Pair};
use crate::{CAROL, DAVE, FIRE, PATROL};

fn each_calls_the_others_group(link: Link) {
    let pair = Pair::start(link);
    let [alice, bob, dave] = pair.members(PATROL, ["alice", "bob", DAVE]);
    assert_eq!(alice.affiliations(), ["patrol affiliated"]);
    let (call, [bobs, daves]) = alice.call_with(PATROL, [&bob, &dave]);
    assert_ne!(call.server_audio().ip(), daves.server_audio().ip());
    call.talk_to(&[&bobs, &daves]);
    daves.talk_to(&[&call, &bobs]);

    // One floor for both servers: Bob waits for Dave, and is then heard at both.
    daves.press();
    daves.expect_floor(Floor::Granted);
    expect_floor([&call, &bobs], Floor::taken_by(DAVE));
    bobs.press();
    bobs.expect_floor(Floor::Queued(1));
    daves.release();
    bobs.expect_floor(Floor::Granted);
    expect_floor([&call, &daves], Floor::taken_by("bob"));
    bobs.speak("next");
    call.expect_speech("next");
    daves.expect_speech("next");

    call.hang_up();
    daves.hang_up();
    bobs.expect_bye();

    bob.affiliate(&[FIRE]);
    let [carol] = pair.members(FIRE, [CAROL]);
    let (call, [bobs]) = carol.call_with(FIRE, [&bob]);
    call.talk_to(&[&bobs]);
    bobs.talk_to(&[&call]);
    bobs.hang_up();
    call.expect_bye();
}

#[test]
fn a_remote_group_carries_voice_and_floor_control_both_ways_over_udp() {
    each_calls_the_others_group(Link::Udp);
}

#[test]
fn a_remote_group_carries_voice_and_floor_control_both_ways_over_tcp() {
    each_calls_the_others_group(Link::Tcp);
}

#[test]
fn a_remote_group_carries_voice_and_floor_control_both_ways_over_tls() {
    each_calls_the_others_group(Link::Tls);
}

#[test]
fn a_partner_that_has_died_costs_only_its_own_legs() {
    let mut pair = Pair::start(Link::Tcp);
    let [alice, bob, _carol] = pair.members(FIRE, ["alice", "bob", CAROL]);
    alice.affiliate(&[FIRE, PATROL]);
    pair.police.kill();

    let (call, [bobs]) = alice.call_with(FIRE, [&bob]);
    let refusal = alice.call(PATROL);
    let status = crate::process::wait_for("a refusal", || refusal.next_message()).status();
    assert!(matches!(status, Some(500 | 504)), "{status:?}");
    call.talk_to(&[&bobs]);
}
