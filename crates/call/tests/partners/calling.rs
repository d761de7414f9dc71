//! Our user calls a scripted partner's group (TS 24.379 §10.1.1.3.1.1, §6.3.2.1).

use mcptt_testkit::{Device, Floor, Network, Phone, Roster, Sim, uri};

use crate::scripted::*;
use crate::{PAT, PATROL, town};

fn enrolled() -> (Sim, Police, Phone) {
    let (sim, police) = start(town());
    let (alice, _) = police.enrol(&sim, "alice", Device::default());
    (sim, police, alice)
}

#[test]
fn the_invite_names_the_caller_and_offers_the_relays_ports() {
    let (_, police, alice) = enrolled();
    let call = alice.invite(PATROL).header("Answer-Mode", "Auto").in_emergency().with_location();
    let call = call.send();
    let invite = police.expect_call().received();
    is_for(&invite, CONTROLLING, PATROL)
        .has("P-Asserted-Identity", "<sip:alice@mcptt.example.org>")
        .lacks("Answer-Mode")
        .names("alice")
        .indicates("emergency=true alert=false")
        .has_level(15)
        .has_location(true)
        .contains("<session-type>prearranged</session-type>")
        .contains("*;+g.3gpp.mcptt;require;explicit");
    assert_eq!(invite.info("mcptt-client-id"), Some(&*alice.client_id));
    assert!(!invite.header("Contact").unwrap().contains("isfocus"));
    assert!(!call.sdp().contains(&format!("m=audio {}", invite.sdp("m=audio ").unwrap())));
}

#[test]
fn the_200_keeps_answer_state_warnings_and_asserted_identity_but_not_the_keys() {
    let (_, police, alice) = enrolled();
    let (call, leg) = (alice.call(PATROL), police.expect_call());
    leg.response(183).header("Contact", focus()).send();
    let early = call.expect(183);
    let ok = (acceptance(&leg).header("P-Answer-State", "Unconfirmed"))
        .header("P-Asserted-Identity", "<sip:controlling@police.example.net>")
        .also("Warning", warning("122 too many participants"))
        .also("Warning", warning("111 in the police's own words"));
    with_info(ok, &format!("<mc-org>Police</mc-org>{KEYS}")).send().expect_request("ACK");

    let answer = call.expect(200);
    (answer.has("P-Answer-State", "Unconfirmed"))
        .has("P-Asserted-Identity", "<sip:controlling@police.example.net>")
        .contains("\"111 in the police's own words\"");
    assert_eq!((answer.warnings(), answer.info("mc-org")), (vec![122, 111], Some("Police")));
    assert!(!answer.text().contains("GKTP") && !answer.text().contains("c2VjcmV0"));
    assert_eq!(early.session_identity(), answer.session_identity());
}

#[test]
fn the_session_identity_is_mapped_and_leads_back_to_the_partners() {
    let (sim, police, alice) = enrolled();
    let (call, leg, answer) = police.take_call(&alice);
    assert!(answer.session_identity().ends_with("@127.0.0.1:5060"));
    assert!(answer.header("Contact").unwrap().ends_with(";isfocus"));
    assert!(!answer.text().contains("call-4711") && !answer.text().contains("127.0.0.3"));
    call.hang_up();
    assert_eq!(leg.expect_bye().request_uri(), SESSION);
    sim.expect_no_calls();

    let (rejoin, leg) = (alice.rejoin_invite(PATROL, &answer).send(), police.expect_call());
    is_for(&leg.received(), SESSION, PATROL);
    acceptance(&leg).send().expect_request("ACK");
    assert_eq!(rejoin.expect(200).session_identity(), answer.session_identity());
    leg.hang_up();
    rejoin.expect_bye();
    sim.expect_no_calls();
}

#[test]
fn floor_messages_and_speech_pass_the_relay_unaltered() {
    let (_, police, alice) = enrolled();
    let (call, leg, _) = police.take_call(&alice);
    call.press_with_priority(7);
    assert_eq!(leg.expect_floor(Floor::Other(0)).fields, [(0, vec![7, 0])]);
    leg.send_floor(1, &[(1, &[0, 30])]);
    assert_eq!(call.expect_floor(Floor::Granted).fields, [(1, vec![0, 30])]);
    assert_eq!(call.speak("out"), leg.expect_speech("out"));
    assert_eq!(leg.speak("back"), call.expect_speech("back"));
}

#[test]
fn a_refusal_keeps_its_status_and_warning() {
    let (sim, police, alice) = enrolled();
    let (call, leg) = (alice.call(PATROL), police.expect_call());
    leg.response(403).header("Warning", warning("119 not you")).send().expect_request("ACK");
    call.expect(403).has("Warning", "399 mcptt.example.org \"119 not you\"");
    sim.expect_no_calls();
}

#[test]
fn a_cancel_is_passed_on() {
    let (sim, police, alice) = enrolled();
    let (call, leg) = (alice.call(PATROL), police.expect_call());
    leg.response(100).send();
    call.cancel();
    leg.expect_cancel();
    sim.expect_no_calls();
}

#[track_caller]
fn redirect(police: &Police, to: &str) {
    let moved = police.expect_call().response(302).header("Contact", format_args!("<{to}>"));
    moved.send().expect_request("ACK");
}

#[test]
fn a_302_is_followed_unseen_by_the_client() {
    let (_, police, alice) = enrolled();
    let call = alice.call(PATROL);
    redirect(&police, "sip:regrouped@police.example.net");
    let leg = police.expect_call();
    is_for(&leg.received(), "regrouped@police.example.net", PATROL).names("alice");
    acceptance(&leg).send().expect_request("ACK");
    call.expect(200);
    call.speak("moved");
    leg.expect_speech("moved");
}

#[test]
fn a_302_to_a_stranger_or_in_a_circle_gives_142() {
    let (sim, police, alice) = enrolled();
    for (target, times) in [("sip:controlling@127.0.0.9", 1), (&uri(CONTROLLING), 4)] {
        let call = alice.call(PATROL);
        (0..times).for_each(|_| redirect(&police, target));
        call.expect(404).warns(142);
        police.expect_nothing();
        sim.expect_no_calls();
    }
}

#[test]
fn a_group_in_nobodys_domain_gives_142() {
    let (_, police, alice) = enrolled();
    alice.call("fleet@navy.example.com").expect(404).warns(142);
    police.expect_nothing();
}

#[test]
fn a_device_that_is_not_affiliated_cannot_ride_on_another() {
    let (sim, police, _radio) = enrolled();
    let [desk] = sim.members("fire", ["alice"]);
    desk.call(PATROL).expect(403).warns(120);
    police.expect_nothing();
}

#[test]
fn conference_events_come_from_the_partners_session() {
    let (_, police, alice) = enrolled();
    let (_, _, answer) = police.take_call(&alice);
    let mut roster = Roster::new(alice.subscribe_to_call(PATROL, &answer).send());
    let subscription = police.expect_request("SUBSCRIBE");
    (is_for(&subscription.received(), SESSION, PATROL).names("alice"))
        .has("Event", "conference")
        .has("Accept", CONFERENCE);
    grant(&subscription);
    notify(&subscription, "conference", CONFERENCE, &participants(PATROL, 1, &["alice", PAT]));
    roster.dialog.expect(200);
    roster.expect_users(&["alice", "pat"]).contains("entity=\"sip:patrol@police.example.net\"");
    notify(&subscription, "conference", CONFERENCE, &participants(PATROL, 2, &["alice"]));
    roster.expect_users(&["alice"]);
    (subscription.request("NOTIFY").header("Event", "conference"))
        .header("Subscription-State", "terminated;reason=noresource")
        .expect(200);
    roster.expect_end();

    let refused = alice.subscribe_to_call(PATROL, &answer).send();
    police.expect_request("SUBSCRIBE").response(403).header("Warning", warning("138 no")).send();
    refused.expect(403).warns(138);
}
