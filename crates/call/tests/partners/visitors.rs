//! A scripted partner's user in our calls (TS 24.379 §10.1.1.4, §6.3.3.1.2, §10.1.3.4).

use mcptt_testkit::{FOREVER, Floor, Network, Roster, expect_floor, millis, uri};

use crate::scripted::*;
use crate::{PAT, town};

#[test]
fn the_partners_183_unconfirmed_answers_the_caller_whose_first_words_are_kept() {
    let (sim, police) = start(town());
    let [alice] = sim.members("fire", ["alice"]);
    police.affiliate_pat();
    let (call, leg) = (alice.invite("fire").requesting_the_floor().send(), police.expect_call());
    let invite = leg.received();
    (is_for(&invite, "participating@police.example.net", PAT).names("alice"))
        .has("P-Asserted-Identity", "<sip:controlling@mcptt.example.org>");
    assert_eq!(invite.info("mcptt-calling-group-id"), Some(&*uri("fire")));
    assert!(invite.header("Contact").unwrap().ends_with(";isfocus"));
    alice.expect_nothing();

    leg.response(183).header("P-Answer-State", "Unconfirmed").send();
    call.expect(200).has("P-Answer-State", "Unconfirmed");
    call.speak("first");
    leg.answer();
    leg.expect_floor(Floor::taken_by("alice"));
    sim.advance(millis(100));
    leg.expect_speech("first");
    call.hang_up();
    leg.expect_bye();
    sim.expect_no_calls();
}

#[test]
fn its_user_calls_talks_watches_and_rejoins() {
    let (sim, police) = start(town());
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    police.affiliate_pat();
    let call = police.calling(PAT, "fire").send();
    let answer = call.expect(200);
    answer.has("P-Asserted-Identity", "<sip:controlling@mcptt.example.org>");
    let [alices, bobs] = [&alice, &bob].map(|phone| phone.expect_call());
    for leg in [&alices, &bobs] {
        leg.received().names(PAT);
        leg.answer();
    }
    expect_floor([&call, &alices, &bobs], Floor::Idle);
    call.talk_to(&[&alices, &bobs]);
    bobs.talk_to(&[&call, &alices]);

    let subscribe = police.for_user("SUBSCRIBE", PAT, "fire").uri(answer.session_identity());
    let subscribe = subscribe.header("Event", "conference").header("Accept", CONFERENCE);
    let mut roster = Roster::new(subscribe.header("Expires", FOREVER).send());
    roster.dialog.expect(200);
    let notify = roster.expect_users(&["alice", "bob", "pat"]);
    assert_eq!(notify.info("mcptt-request-uri"), Some(&*uri(PAT)));
    call.hang_up();
    roster.expect_end();

    police.calling(PAT, "fire").uri(answer.session_identity()).expect(200).has_no_warning();
}

#[test]
fn its_user_meets_the_groups_checks_and_can_cancel() {
    let (sim, police) = start(town());
    let [alice] = sim.manual_members("fire", ["alice"]);
    police.calling(PAT, "fire").expect(403).warns(120);
    police.calling("sam@police.example.net", "fire").expect(403).warns(116);
    police.calling(PAT, "navy").expect(404).warns(113);

    police.affiliate_pat();
    let (call, leg) = (police.calling(PAT, "fire").send(), alice.expect_call());
    leg.ring();
    call.expect(183);
    call.cancel();
    leg.expect_cancel();
    sim.expect_no_calls();
}

#[test]
fn a_private_call_to_its_user_rings_and_brings_back_the_decline() {
    let (sim, police) = start(town());
    let [alice] = sim.members("fire", ["alice"]);
    let call = alice.private_invite(PAT).header("Answer-Mode", "Manual").send();
    let leg = police.expect_call();
    (is_for(&leg.received(), "participating@police.example.net", PAT).names("alice"))
        .has("Answer-Mode", "Manual")
        .contains("<session-type>private</session-type>");
    leg.ring();
    call.expect(180);
    leg.response(480).header("Warning", warning("110 declined")).send().expect_request("ACK");
    call.expect(480).warns(110);
    sim.expect_no_calls();
}
