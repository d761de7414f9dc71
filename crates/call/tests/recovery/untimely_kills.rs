//! Calls that were half set up, and records that disagree.

use mcptt_testkit::{Floor, Network, expect_nothing};

use crate::*;

#[test]
fn a_call_that_was_ringing_is_refused_and_cancelled() {
    let sim = fire().simulate().with_store();
    let [alice, bob] = sim.manual_members("fire", ["alice", "bob"]);
    let call = alice.call("fire");
    let leg = bob.expect_call();
    leg.ring();
    restart_when_saved(&sim);
    call.expect_final(500).has("Retry-After", "2");
    leg.expect_cancel();
    expect_nothing_left(&sim);
    alice.call_with("fire", [&bob]);
}

#[test]
fn an_answer_that_crosses_the_cancel_is_acknowledged_and_hung_up_on() {
    let sim = fire().simulate().with_store();
    let [alice, bob] = sim.manual_members("fire", ["alice", "bob"]);
    let call = alice.private_invite("bob").send();
    let leg = bob.expect_call();
    restart_when_saved(&sim);
    call.expect_final(500);
    leg.answer();
    leg.expect_bye();
    expect_nothing_left(&sim);
}

#[test]
fn a_member_who_was_still_ringing_in_a_running_call_is_invited_afresh() {
    let (sim, [alice, bob, carol]) = start(&fire());
    let call = alice.call("fire");
    let [bobs, ringing] = [&bob, &carol].map(Phone::expect_call);
    ringing.ring();
    bobs.answer();
    call.expect_final(200);
    restart_when_saved(&sim);
    ringing.expect_cancel();
    let carols = carol.expect_call();
    carols.answer();
    [&call, &bobs, &carols].iter().for_each(|leg| _ = leg.expect_floor(Floor::Idle));
    call.talk_to(&[&bobs, &carols]);
}

#[test]
fn a_member_whose_de_affiliation_only_its_own_record_shows_hears_no_more() {
    let (sim, [.., carol], [call, bobs, carols]) = in_call(&fire());
    sim.advance(CHECKPOINT);
    carol.publish_affiliations(&[]).expect(200);
    sim.restart();
    carols.expect_bye();
    call.talk_to(&[&bobs]);
    carols.expect_silence();
}

/// Its user says so before the restored call has told its relay of the leg.
#[test]
fn a_user_who_is_removed_while_the_server_is_down_hears_no_more() {
    let (sim, [alice, bob, _], [call, bobs, carols]) = in_call(&fire());
    sim.advance(CHECKPOINT);
    sim.kill();
    sim.reconfigure(&Setup::new().group("fire", &["alice", "bob"]));
    sim.start();
    carols.expect_bye();
    call.talk_to(&[&bobs]);
    carols.expect_silence();
    expect_nothing([&alice, &bob]);
}

#[test]
fn whenever_the_kill_comes_in_a_set_up_the_next_call_works() {
    for (steps, wait) in (0..24).flat_map(|steps| [0, 35, 55].map(|wait| (steps, wait))) {
        println!("after {wait} ms and {steps} steps");
        let (sim, [alice, bob, carol]) = start(&fire());
        alice.call("fire");
        let legs = [&bob, &carol].map(Phone::expect_call);
        sim.advance(millis(wait));
        sim.at_once(|| {
            legs.iter().for_each(|leg| _ = leg.response(200).with_sdp().send());
            // It commits, and so takes whatever else is ready to the disk.
            carol.publish_settings().send();
            sim.step(steps);
            sim.kill();
        });
        sim.start();
        sim.advance(mcptt_testkit::secs(70));
        expect_nothing_left(&sim);
        [&alice, &bob, &carol].iter().for_each(|phone| _ = phone.drain());
        bob.call_with("fire", [&alice, &carol]);
    }
}

#[test]
fn a_repeat_of_an_invite_that_was_accepted_starts_nothing() {
    let (sim, [alice, bob, _]) = start(&fire());
    let invite = alice.private_invite("bob");
    let [call, bobs] = invite.clone().answered_by(&bob);
    restart_when_saved(&sim);
    invite.send();
    expect_nothing([&alice, &bob]);
    call.talk_to(&[&bobs]);
}

#[test]
fn an_answer_whose_ack_was_lost_is_acknowledged_again() {
    let (sim, [alice, bob, _]) = start(&fire());
    alice.private_invite("bob").send();
    let answer = bob.expect_call().response(200).with_sdp();
    answer.clone().send().expect_request("ACK");
    restart_when_saved(&sim);
    answer.send();
    assert_eq!(bob.repeats(), 1);
}

#[test]
fn a_200_that_was_waiting_for_a_prack_is_still_sent() {
    let (sim, [alice, bob, carol]) = start(&fire());
    let invite = alice.invite("fire").in_emergency().without("Resource-Priority");
    let call = invite.header("Supported", "timer, 100rel").send();
    [&bob, &carol].iter().for_each(|phone| _ = phone.expect_call().answer());
    let progress = call.expect(183);
    restart_when_saved(&sim);
    call.prack(&progress);
    call.accept("UPDATE").has_level(15);
    call.expect(200);
}
