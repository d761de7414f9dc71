//! Manual commencement by an INVITE with Replaces (TS 24.379 §6.3.2.2.6.3 step 1, RFC 3891).

use mcptt_testkit::{Dialog, Entry, Floor, Network, PreEstablished, Sim, secs};

use crate::{expect_idle, expect_reusable, ready, ready_to_ring, town};

/// Alice's emergency call, on demand, and its INVITE to Bob.
fn emergency() -> (Sim, Dialog, PreEstablished, Dialog) {
    let sim = town().simulate();
    sim.restore_after_every_step();
    let ([alice], bob) = (sim.members("fire", ["alice"]), ready_to_ring(&sim, "bob"));
    let call = alice.invite("fire").in_emergency().send();
    let leg = bob.phone.expect_call();
    (sim, call, bob, leg)
}

#[track_caller]
fn expect_talk(call: &Dialog, leg: &Dialog) {
    call.expect_final(200);
    mcptt_testkit::expect_floor([call, leg], Floor::Idle);
    call.talk_to(&[leg]);
    leg.talk_to(&[call]);
}

#[test]
fn an_emergency_or_a_peril_replaces_the_session_and_keeps_its_ports() {
    for (indications, level) in [("emergency=true alert=false", 15), ("imminentperil=true", 10)] {
        let sim = town().simulate();
        let ([alice], bob) = (sim.members("fire", ["alice"]), ready_to_ring(&sim, "bob"));
        let call = alice.invite("fire").indicating(indications).at_level(level).send();
        let leg = bob.phone.expect_call_with(indications);
        let (invite, [call_id, ours, theirs]) = (leg.received(), bob.dialog_id());
        (invite.has("Replaces", &format!("{call_id};to-tag={ours};from-tag={theirs}")))
            .has("Answer-Mode", "Manual")
            .has_level(level);
        assert!(invite.session_identity().starts_with("sip:session-"));
        for medium in ["audio", "application"] {
            assert_eq!(invite.media_address(medium), bob.accepted.media_address(medium));
        }

        // The client keeps its ports too.
        leg.response(200).part("application/sdp", bob.sdp()).send().expect_request("ACK");
        bob.hang_up();
        expect_talk(&call, &bob);
        call.hang_up();
        leg.expect_bye();
        bob.expect_quiet();
        sim.expect_no_calls();
    }
}

#[test]
fn the_bye_of_the_old_dialog_may_overtake_the_200() {
    let (sim, call, bob, leg) = emergency();
    bob.hang_up();
    leg.answer();
    expect_talk(&call, &leg);
    leg.hang_up();
    call.expect_bye();
    sim.expect_no_calls();
}

#[test]
fn a_dialog_that_the_client_does_not_end_has_no_say_and_ends_with_the_call() {
    let (sim, call, bob, leg) = emergency();
    leg.answer();
    bob.re_invitation().expect(481);
    bob.refer(&[Entry::private("alice")]).expect(404);
    expect_talk(&call, &leg);
    call.hang_up();
    leg.expect_bye();
    bob.expect_bye();
    sim.expect_no_calls();
}

#[test]
fn the_new_dialog_is_a_call_leg_like_any_other() {
    let (_sim, call, bob, leg) = emergency();
    leg.answer();
    bob.hang_up();
    expect_talk(&call, &leg);
    call.re_invitation().ending_emergency().expect(200);
    leg.expect_change("emergency=false");

    leg.re_invitation().replace("IP4 127.0.0.1", "IP6 ::1").expect(488);
    leg.move_media();
    assert_eq!(leg.re_invitation().expect(200).media_address("audio"), Some(bob.server_audio()));
    leg.talk_to(&[&call]);
    call.talk_to(&[&leg]);
}

#[test]
fn a_refusal_or_a_cancel_leaves_the_session_as_it_was() {
    let sim = town().simulate();
    let ([alice], bob) = (ready(&sim, ["alice"]), ready_to_ring(&sim, "bob"));
    alice.ask_for(Entry::new("first-to-answer", "bob"));
    bob.phone.expect_call().refuse(486);
    alice.expect_disconnect();
    expect_reusable(&sim, &alice, &bob);

    alice.ask_for(Entry::new("first-to-answer", "bob"));
    let leg = bob.phone.expect_call();
    leg.ring();
    sim.advance(secs(30));
    leg.expect_cancel();
    alice.expect_disconnect();
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn a_refusal_after_the_bye_frees_the_ports() {
    let (sim, call, bob, leg) = emergency();
    bob.hang_up();
    leg.refuse(486);
    call.expect_final(486);
    sim.expect_no_calls();
}

#[test]
fn priv_answer_mode_manual_replaces_the_session_of_an_automatic_client() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    alice.ask_for(Entry::private("bob").header("Priv-Answer-Mode", "Manual"));
    let leg = bob.phone.expect_call();
    assert!(leg.received().has("Priv-Answer-Mode", "Manual").header("Replaces").is_some());
    leg.answer();
    bob.hang_up();
    let connect = alice.enter();
    leg.expect_floor(Floor::Idle);
    leg.talk_to(&[&alice]);

    // A new session can be set up at once.
    let next = bob.phone.pre_establish();
    alice.leaving(&connect).expect(200);
    leg.expect_bye();
    expect_idle(&sim, &[&alice, &next]);
}
