//! Our temporary group, with a scripted non-controlling function for the partner's constituent
//! (TS 24.379 §10.1.1.4.2 step 14 f, §10.1.1.4.1.2, §10.1.3.4.3).

use mcptt_call::directory::RequiredAction;
use mcptt_testkit::{
    Dialog, Draft, FOREVER, Floor, Network, Roster, Setup, expect_floor, millis, secs, uri,
};

use crate::scripted::*;
use crate::{PAT, PATROL, regrouping, town};

pub const FLOOR_REQUEST: &str = "application/vnd.3gpp.mcptt-floor-request+xml";
/// Queueing, the participant type "unknown", and one reference (TS 24.380 §8.2.3.13).
const TRACK: &[u8] = b"\x01\x07unknown\0\0\0\x30\x39";

fn flood() -> Setup {
    regrouping(town(), "flood", &["fire", PATROL])
}

fn declaring(leg: &Dialog) -> Draft {
    leg.response(183).header("Contact", focus())
}

/// Alice calls, and Bob and the partner answer; the partner with this floor state.
fn three_legs(state: &str) -> (Police, [Dialog; 3]) {
    let (sim, police) = start(flood());
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let (call, bobs, theirs) = (alice.call("flood"), bob.expect_call(), police.expect_call());
    bobs.answer();
    acceptance(&theirs).info("floor-state", state).send().expect_request("ACK");
    call.expect_final(200);
    expect_floor([&call, &bobs, &theirs], Floor::Idle);
    (police, [call, bobs, theirs])
}

#[test]
fn the_partners_constituent_is_invited_once_and_ours_member_by_member() {
    let (police, [_, bobs, theirs]) = three_legs("floor-idle");
    let invite = theirs.received();
    (is_for(&invite, "non-controlling@police.example.net", PATROL).names("alice"))
        .has("P-Asserted-Identity", "<sip:controlling@mcptt.example.org>")
        .has("Recv-Info", "g.3gpp.mcptt-floor-request");
    assert!(invite.header("Contact").unwrap().ends_with(";isfocus"));
    for invite in [invite, bobs.received()] {
        assert_eq!(invite.info("mcptt-calling-group-id"), Some(&*uri("flood")));
    }
    police.expect_nothing();
}

#[test]
fn required_members_in_the_183_hold_the_caller_until_the_200() {
    let (sim, police) = start(flood());
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let (call, theirs) = (alice.call("flood"), police.expect_call());
    declaring(&theirs).info("required", "true").send();
    bob.expect_call().answer();
    sim.advance(secs(4));
    assert!(alice.drain().iter().all(|response| response.status() == Some(183)));
    acceptance(&theirs).send().expect_request("ACK");
    call.expect(200).has_no_warning();
}

#[test]
fn without_them_the_call_proceeds_with_111_or_is_abandoned_with_112() {
    for (action, status, code) in
        [(RequiredAction::Proceed, 200, 111), (RequiredAction::Abandon, 480, 112)]
    {
        let setup = flood().with_group("flood", |flood| flood.on_required_timeout = action);
        let (sim, police) = start(setup);
        let [alice, bob] = sim.members("fire", ["alice", "bob"]);
        let call = alice.call("flood");
        declaring(&police.expect_call()).info("required", "true").send();
        bob.expect_call().answer();
        sim.advance(secs(5));
        call.expect_final(status).warns(code);
    }
}

#[test]
fn a_183_without_required_members_lets_the_call_start_and_silence_costs_one_second() {
    for declares in [true, false] {
        let (sim, police) = start(flood());
        let [alice, bob] = sim.members("fire", ["alice", "bob"]);
        let (call, bobs) = (alice.call("flood"), bob.expect_call());
        bobs.answer();
        if declares {
            declaring(&police.expect_call()).send();
        } else {
            sim.advance(millis(999));
            alice.expect_nothing();
            sim.advance(millis(1));
        }
        call.expect_final(200);
        expect_floor([&call, &bobs], Floor::Idle);
        call.talk_to(&[&bobs]);
    }
}

#[test]
fn a_request_with_track_info_is_answered_with_it() {
    let (_, [call, bobs, theirs]) = three_legs("floor-idle");
    let pat = uri(PAT);
    let fields: &[(u8, &[u8])] = &[(6, pat.as_bytes()), (11, TRACK)];
    theirs.send_floor(0, fields);
    assert_eq!(theirs.expect_floor(Floor::Granted).field(11), Some(TRACK));
    for leg in [&call, &bobs] {
        let taken = leg.expect_floor(Floor::taken_by(PAT));
        assert_eq!((taken.field(11), taken.indicator() & 0x0100), (None, 0x0100));
    }
    theirs.speak("from afar");
    call.expect_speech("from afar");
    theirs.send_floor(4, fields);
    expect_floor([&call, &bobs], Floor::Idle);
}

#[test]
fn the_talker_of_a_merged_call_is_reported_by_info_and_gets_the_floor() {
    let (_, [call, _, theirs]) = three_legs("floor-taken");
    let info = || theirs.request("INFO").header("Info-Package", "g.3gpp.mcptt-floor-request");
    info().expect(400);
    let request = "<mcptt-floor-request xmlns=\"urn:3gpp:ns:mcpttFloorRequest:1.0\">\
        <floor-type>general</floor-type><ssrc>77</ssrc><floor-priority>1</floor-priority>\
        <user-id>sip:pat@police.example.net</user-id><track-info>\
        <queueing-capability>1</queueing-capability><participant-type>unknown</participant-type>\
        <floor-participant-reference>12345</floor-participant-reference></track-info>\
        <floor-indicator>32768</floor-indicator></mcptt-floor-request>";
    info().part(FLOOR_REQUEST, request).expect(200);
    assert_eq!(theirs.expect_floor(Floor::Granted).field(11), Some(TRACK));
    call.expect_floor(Floor::taken_by(PAT));
    theirs.speak("as I was saying");
    call.expect_speech("as I was saying");
}

#[test]
fn conference_events_pass_both_ways_and_list_no_function() {
    let (police, [call, bobs, theirs]) = three_legs("floor-idle");
    police.expect_nothing();
    let mut roster = bobs.phone.watch_call("flood", &bobs.received());
    assert_eq!(roster.users(), ["alice", "bob"]);
    let ours = police.expect_request("SUBSCRIBE");
    let request = ours.received();
    is_for(&request, SESSION, PATROL).has("Event", "conference").has("Expires", "4294967295");
    assert_eq!(request.info("mcptt-calling-group-id"), Some(&*uri("flood")));
    grant(&ours);
    notify(&ours, "conference", CONFERENCE, &participants(PATROL, 1, &[PAT]));
    roster.expect_users(&["alice", "bob", "pat"]);

    let subscribe = police.for_user("SUBSCRIBE", PATROL, "flood").header("Event", "conference");
    let subscribe = subscribe.uri(theirs.received().session_identity()).header("Expires", FOREVER);
    let mut upward = Roster::new(subscribe.send());
    upward.dialog.expect(200);
    let first = upward.expect_users(&["alice", "bob", "pat"]);
    assert_eq!(first.info("mcptt-request-uri"), Some(&*uri(PATROL)));

    theirs.hang_up();
    roster.expect_users(&["alice", "bob"]);
    upward.expect_end();
    ours.expect_request("SUBSCRIBE").has("Expires", "0");
    call.talk_to(&[&bobs]);
}
