//! Our group as a constituent of a scripted partner's temporary group
//! (TS 24.379 §10.1.1.5, §6.3.4, §10.1.3.5).

use mcptt_testkit::{Dialog, FOREVER, Floor, Network, Roster, Sim, expect_floor, uri};

use crate::constituents::FLOOR_REQUEST;
use crate::scripted::*;
use crate::{INCIDENT, PAT, PATROL, regrouping, town};

/// Alice and Bob are in a call of their own.
fn running() -> (Sim, Police, [Dialog; 2]) {
    let (sim, police) = start(town());
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    (sim, police, [call, leg])
}

#[track_caller]
fn merge(police: &Police, floor_state: &str) -> Dialog {
    let theirs = police.regrouping("fire").send();
    assert_eq!(theirs.expect_final(200).info("floor-state"), Some(floor_state));
    theirs
}

#[test]
fn members_are_invited_in_the_temporary_groups_name_to_a_session_of_ours() {
    let (sim, police) = start(town());
    let [alice] = sim.manual_members("fire", ["alice"]);
    let theirs = police.regrouping("fire").send();
    let progress = theirs.expect(183);
    progress.has("P-Asserted-Identity", "<sip:non-controlling@mcptt.example.org>");
    assert!(progress.list("Supported").contains(&"tdialog"));
    assert_eq!(progress.info("required"), None);

    let leg = alice.expect_call();
    let invite = leg.received();
    assert_eq!(invite.names(PAT).info("mcptt-calling-group-id"), Some(&*uri(INCIDENT)));
    assert_eq!(invite.info("associated-group-id"), Some(&*uri("fire")));
    assert!(!invite.text().contains("call-4711"));
    leg.answer();
    let answer = theirs.expect(200);
    answer.has("P-Asserted-Identity", "<sip:non-controlling@mcptt.example.org>");
    assert!(answer.header("Contact").unwrap().ends_with(";isfocus"));

    theirs.hang_up();
    leg.expect_bye();
    sim.expect_no_calls();
}

#[test]
fn required_members_are_signalled_in_the_183_and_awaited() {
    let (sim, police) = start(town().with_member("fire", "bob", |bob| bob.required = true));
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let theirs = police.regrouping("fire").send();
    assert_eq!(theirs.expect(183).info("required"), Some("true"));
    alice.expect_call().answer();
    assert!(police.drain().iter().all(|response| response.status() == Some(183)));
    bob.expect_call().answer();
    theirs.expect(200).has_no_warning();
}

#[test]
fn requests_go_up_with_track_info_and_answers_come_down_without() {
    let (_, police, [alices, bobs]) = running();
    let theirs = merge(&police, "floor-idle");
    alices.press();
    let request = theirs.expect_floor(Floor::Other(0));
    assert_eq!(request.field(6), Some(uri("alice").as_bytes()));
    let track = request.field(11).unwrap();
    assert_eq!((&track[..10], track.len()), (&b"\x01\x07unknown\0"[..], 14));
    assert!(!alices.floor_messages().contains(&Floor::Granted));

    theirs.send_floor(1, &[(1, &[0, 30]), (11, track)]);
    assert_eq!(alices.expect_floor(Floor::Granted).field(11), None);
    bobs.expect_floor(Floor::taken_by("alice"));
    alices.speak("up");
    theirs.expect_speech("up");
    bobs.expect_speech("up");

    alices.release();
    assert_eq!(theirs.expect_floor(Floor::Other(4)).field(11), Some(track));
    theirs.send_floor(2, &[(4, uri(PAT).as_bytes())]);
    expect_floor([&alices, &bobs], Floor::taken_by(PAT));
    theirs.speak("down");
    alices.expect_speech("down");
    bobs.expect_speech("down");
}

#[test]
fn a_merge_reports_the_talker_after_the_ack_and_a_split_gives_the_floor_back() {
    let (sim, police, [alices, bobs]) = running();
    alices.press();
    alices.expect_floor(Floor::Granted);
    bobs.expect_floor(Floor::taken_by("alice"));
    let theirs = police.regrouping("fire").send();
    let answer = theirs.expect_without_ack(200);
    assert_eq!(answer.has_no_warning().info("floor-state"), Some("floor-taken"));
    police.expect_nothing();
    theirs.acknowledgement(&answer).send();
    let info = theirs.accept("INFO");
    info.has("Info-Package", "g.3gpp.mcptt-floor-request").has("Content-Type", FLOOR_REQUEST);
    info.contains("<user-id>sip:alice@mcptt.example.org</user-id>");
    alices.speak("still");
    bobs.expect_speech("still");

    theirs.hang_up();
    mcptt_testkit::expect_nothing([&alices.phone, &bobs.phone]);
    alices.release();
    expect_floor([&alices, &bobs], Floor::Idle);
    bobs.talk_to(&[&alices]);
    alices.hang_up();
    bobs.expect_bye();
    sim.expect_no_calls();
}

#[test]
fn conference_events_pass_both_ways() {
    let (_, police, [_, bobs]) = running();
    let mut roster = bobs.phone.watch_call("fire", &bobs.received());
    merge(&police, "floor-idle");
    let ours = police.expect_request("SUBSCRIBE");
    is_for(&ours.received(), SESSION, INCIDENT).has("Event", "conference");
    grant(&ours);
    notify(&ours, "conference", CONFERENCE, &participants(INCIDENT, 1, &[PAT]));
    roster.catch_up();
    assert_eq!(roster.users(), ["alice", "bob", "pat"]);

    let subscribe = police.for_constituent("SUBSCRIBE", "fire").header("Event", "conference");
    let subscribe = subscribe.info("mcptt-calling-user-id", &uri(INCIDENT));
    let subscribe = subscribe.uri(bobs.received().session_identity()).header("Expires", FOREVER);
    let mut upward = Roster::new(subscribe.send());
    upward.dialog.expect(200);
    let first = upward.expect_users(&["alice", "bob"]);
    first.has("P-Asserted-Identity", "<sip:non-controlling@mcptt.example.org>");
    assert_eq!(first.info("mcptt-request-uri"), Some(&*uri(INCIDENT)));
}

#[test]
fn a_group_in_an_emergency_or_in_another_temporary_call_is_not_merged() {
    let (_, police, [alices, bobs]) = running();
    let theirs = merge(&police, "floor-idle");
    let rival =
        police.regrouping("fire").info("mcptt-calling-group-id", "sip:riot@police.example.net");
    rival.expect(403).warns(148);
    theirs.hang_up();

    alices.re_invitation().in_emergency().expect(200);
    bobs.expect_request("INVITE");
    bobs.answer();
    police.regrouping("fire").expect(403).warns(166);
}

#[test]
fn a_group_that_is_unknown_empty_or_temporary_is_refused() {
    let (_, police) = start(regrouping(town(), "flood", &["fire", PATROL]));
    police.regrouping("navy").expect(404).warns(113);
    police.regrouping("fire").expect(480);
    police.regrouping("flood").expect(482).warns(148);
}
