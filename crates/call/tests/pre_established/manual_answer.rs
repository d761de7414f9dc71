//! Manual commencement by re-INVITE (TS 24.379 §6.3.2.2.6.3 steps 2 to 5).

use mcptt_testkit::{Entry, Floor, Network, PreEstablished, Sim, secs, uri};

use crate::{
    DISCONNECT, KEY, TAGS, expect_reusable, ready, ready_to_ring, ringing, town,
    without_floor_control,
};

fn pair() -> (Sim, PreEstablished, PreEstablished) {
    let sim = town().simulate();
    let ([alice], bob) = (ready(&sim, ["alice"]), ready_to_ring(&sim, "bob"));
    (sim, alice, bob)
}

#[test]
fn a_group_call_rings_in_the_sessions_dialog_and_connect_follows_the_200() {
    let (_sim, alice, bob) = pair();
    alice.ask_for(Entry::group("fire"));
    let invite = bob.expect_request("INVITE");
    (invite.has("Contact", &format!("<{}>;{TAGS};isfocus", bob.uri())))
        .has("P-Asserted-Identity", &format!("<{}>", uri("controlling")))
        .has("Supported", "tdialog, norefersub, timer, 100rel")
        .lacks("Answer-Mode")
        .lacks("Replaces")
        .names("alice");
    assert_eq!(invite.headers("Accept-Contact").len(), 2);
    assert_eq!(invite.info("session-type"), Some("prearranged"));
    assert_eq!(invite.info("mcptt-request-uri"), Some(&*uri("bob")));
    assert_eq!(invite.info("mcptt-calling-group-id"), Some(&*uri("fire")));
    assert_eq!(invite.part("application/sdp"), Some(bob.accepted.body()));
    bob.response(183).send();
    [&alice, &bob].iter().for_each(|session| session.expect_quiet());

    bob.answer();
    let connect = bob.enter();
    assert_eq!((connect.session_type(), connect.group()), (3, Some(&*uri("fire"))));
    assert_eq!(alice.enter().field(1), connect.field(1));
    bob.talk_to(&[&alice]);
}

#[test]
fn ringing_and_a_decline_reach_an_on_demand_caller() {
    let (sim, alice, bob) = pair();
    let call = alice.phone.private_invite("bob").send();
    ringing(&bob);
    call.expect(180);
    let declined = "399 radio \"110 user declined the call invitation\"";
    bob.response(480).header("Warning", declined).send().expect_request("ACK");
    call.expect(480).warns(110);
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn the_caller_can_ask_an_automatic_client_to_ring() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    alice.ask_for(Entry::private("bob").header("Answer-Mode", "Manual"));
    bob.expect_request("INVITE").lacks("Answer-Mode");
    bob.answer();
    _ = [&bob, &alice].map(PreEstablished::enter);
    alice.talk_to(&[&bob]);
}

#[test]
fn an_unconfirmed_183_lets_the_call_start() {
    let (_sim, alice, bob) = pair();
    alice.ask_for(Entry::group("fire"));
    bob.expect_request("INVITE");
    bob.response(183).header("P-Answer-State", "Unconfirmed").send();
    assert_eq!(alice.enter().answer_state(), Some(0));
}

#[test]
fn the_answer_may_move_the_media() {
    let (_sim, alice, bob) = pair();
    alice.ask_for(Entry::group("fire"));
    bob.expect_request("INVITE");
    bob.move_media();
    bob.answer();
    _ = [&bob, &alice].map(PreEstablished::enter);
    alice.talk_to(&[&bob]);
    bob.talk_to(&[&alice]);
}

#[test]
fn an_answer_that_cannot_be_used_ends_the_call_but_not_the_session() {
    for (from, to) in [("AMR-WB/16000", "PCMU/8000"), ("IP4 127.0.0.1", "IP6 ::1")] {
        let (sim, alice, bob) = pair();
        let call = alice.phone.private_invite("bob").send();
        bob.expect_request("INVITE");
        bob.response(200).with_sdp().replace(from, to).send().expect_request("ACK");
        call.expect_final(488);
        bob.expect_control(crate::CONNECT);
        bob.expect_disconnect();
        expect_reusable(&sim, &alice, &bob);
    }
}

#[test]
fn the_re_invite_is_cancelled_when_the_caller_gives_up_or_nobody_answers() {
    let (sim, alice, bob) = pair();
    let call = alice.phone.private_invite("bob").send();
    ringing(&bob);
    call.cancel();
    bob.expect_cancel();
    expect_reusable(&sim, &alice, &bob);

    alice.ask_for(Entry::private("bob"));
    ringing(&bob);
    sim.advance(secs(30));
    bob.expect_cancel();
    alice.expect_disconnect();
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn an_answer_that_crosses_the_cancel_gets_disconnect() {
    let (sim, alice, bob) = pair();
    let call = alice.phone.private_invite("bob").send();
    ringing(&bob);
    let identity = call.expect(180).session_identity().to_owned();
    call.cancel();
    bob.accept("CANCEL");
    bob.answer();
    assert_eq!(bob.expect_disconnect().session_identity(), identity);
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn the_next_call_rings_once_the_cancelled_one_is_over() {
    let (_sim, alice, bob) = pair();
    let call = alice.phone.private_invite("bob").send();
    ringing(&bob);
    call.cancel();
    alice.ask_for(Entry::group("fire"));
    bob.expect_cancel();
    assert_eq!(bob.expect_request("INVITE").info("session-type"), Some("prearranged"));
    bob.answer();
    _ = [&bob, &alice].map(PreEstablished::enter);
    alice.talk_to(&[&bob]);
}

#[test]
fn after_glare_the_call_rings_again_unless_it_has_ended() {
    let (sim, alice, bob) = pair();
    let call = alice.phone.private_invite("bob").send();
    bob.expect_request("INVITE");
    bob.re_invitation().expect(491);
    bob.refuse(491);
    sim.advance(secs(2));
    bob.expect_request("INVITE").names("alice");

    call.cancel();
    bob.refuse(491);
    sim.advance(secs(10));
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn a_client_that_may_have_missed_disconnect_is_rung_by_an_invite_of_its_own() {
    for wait in [0, 20] {
        let (sim, alice, bob) = pair();
        alice.ask_for(Entry::group("fire"));
        bob.expect_request("INVITE");
        bob.answer();
        let [connect, _] = [&bob, &alice].map(PreEstablished::enter);
        alice.leaving(&connect).expect(200);
        bob.expect_control(DISCONNECT);
        sim.advance(secs(wait));

        alice.ask_for(Entry::group("fire"));
        bob.phone.expect_call().received().has("Answer-Mode", "Manual").lacks("Replaces");
    }
}

#[test]
fn keys_and_duplex_are_offered_for_that_call_alone() {
    let (sim, alice, bob) = pair();
    let sdp = without_floor_control(&alice).replace("a=ptime", &format!("{KEY}a=ptime"));
    alice.ask_for(Entry::private("bob").sdp(sdp));
    bob.expect_request("INVITE").contains(KEY).contains("mc_no_floor_ctrl");
    bob.answer();
    let [connect, _] = [&bob, &alice].map(PreEstablished::expect_connect);
    assert_eq!(connect.media_streams(), [1, 0]);
    // The refresh repeats `mc_no_floor_ctrl`.
    bob.re_invitation().expect(200).contains("mc_no_floor_ctrl");
    bob.speak("duplex");
    alice.expect_speech("duplex");
    bob.leaving(&connect).expect(200);
    alice.expect_disconnect();

    let own = bob.request("INVITE").expect(200);
    assert_eq!(own.sdp("a=fmtp:MCPTT "), Some("mc_queueing;mc_priority=15"));
    assert_eq!(own.sdp("a=key-mgmt"), None);
    bob.ask_for(Entry::private("alice"));
    assert_eq!(alice.enter().media_streams(), [1, 2]);
    bob.enter();
    assert_eq!(sim.open_ports(), sim.either(3, 5));
}

#[test]
fn a_client_that_has_lost_the_dialog_loses_the_session() {
    let (sim, alice, bob) = pair();
    alice.ask_for(Entry::private("bob"));
    bob.expect_request("INVITE");
    bob.refuse(481);
    bob.expect_bye();
    alice.expect_disconnect();
    crate::expect_idle(&sim, &[&alice]);

    alice.ask_for(Entry::private("bob"));
    let leg = crate::answer_on_demand(&bob.phone);
    alice.expect_connect();
    alice.expect_floor(Floor::Idle);
    leg.talk_to(&[&alice]);
}

#[test]
fn a_member_who_is_being_rung_can_call_in_on_another_session() {
    let sim = town().simulate();
    let ([alice], spare) = (ready(&sim, ["alice"]), ready_to_ring(&sim, "bob"));
    let (rung, _carol) = (spare.phone.pre_establish(), sim.manual_members("fire", ["carol"]));
    alice.ask_for(Entry::group("fire"));
    ringing(&rung);
    rung.refer(&[Entry::group("fire")]).expect(486);
    spare.ask_for(Entry::group("fire"));
    rung.expect_cancel();
    _ = [&spare, &alice].map(PreEstablished::enter);
    spare.talk_to(&[&alice]);
    rung.expect_quiet();
}
