//! TS 24.379 §11.1.

use mcptt_call::body::AmbientType::{LocalInit, RemoteInit};
use mcptt_call::body::SessionType::{AmbientListening, FirstToAnswer, Private};
use mcptt_call::directory::Permission;
use mcptt_call::link::Commencement;
use mcptt_client::Condition::Emergency;
use mcptt_client::Transition::{Begun, Ended};
use mcptt_client::{CallKind, CallRequest, Command, Details, Floor, Security};
use mcptt_media::floor::Urgency;
use mcptt_testkit::{Setup, millis};

use crate::air::{Air, crew};
use crate::told::*;

pub fn alice_may(permission: Permission) -> Setup {
    crew().with_user("alice", |user| user.permissions.allow(permission))
}

pub fn to_bob() -> CallRequest {
    CallRequest::new(private("bob"))
}

#[test]
fn a_private_call_lists_its_callee_and_the_two_take_turns() {
    let mut air = Air::new(&crew(), &[]);
    let commencement = Some(Commencement::Automatic);
    air.act("alice", Command::Call(CallRequest { commencement, ..to_bob() }));
    expect_text(
        &air.sent("alice", "INVITE sip:participating@mcptt.example.org SIP/2.0\r\n"),
        &[
            "\r\nAnswer-Mode: Auto\r\n",
            "\r\nRequire: recipient-list-invite\r\n",
            "\r\nAccept-Contact: *;+g.3gpp.mcptt;require;explicit\r\n",
            "<session-type>private</session-type>",
            "Content-Type: application/resource-lists+xml\r\nContent-Disposition: recipient-list\r\n",
            "<entry uri=\"sip:bob@mcptt.example.org\"",
            "a=fmtp:MCPTT mc_queueing;mc_granted;mc_implicit_request\r\n",
        ],
    );
    expect_connected(&air.events("alice"));
    air.expect("bob", [invited(details(Private)), JOINED]);
    air.listen("alice", &["bob"]);
    air.talk("bob", &["alice"]);

    air.act("bob", Command::HangUp);
    air.expect("alice", [RELEASED]);
    air.act("alice", Command::Rejoin);
    air.expect("alice", []);
    air.sim.expect_no_calls();
}

#[test]
fn without_floor_control_both_talk_at_once() {
    let mut air = Air::new(&crew(), &[]);
    air.act("alice", Command::Call(CallRequest { floor: Floor::Uncontrolled, ..to_bob() }));
    assert!(!air.sent("alice", "INVITE").contains("m=application"));
    assert!(!air.sent("bob", "SIP/2.0 200").contains("m=application"));
    air.act("bob", Command::Press);
    air.talk("alice", &["bob"]);
    air.listen("bob", &["alice"]);
    assert!(air.unit("alice").floor.is_empty() && air.unit("bob").floor.is_empty());
}

#[test]
fn manual_commencement_rings_at_both_ends_until_the_callee_answers() {
    let mut air = Air::new(&crew(), &[]);
    let commencement = Some(Commencement::Manual);
    air.act("alice", Command::Call(CallRequest { commencement, ..to_bob() }));
    expect_text(&air.sent("alice", "INVITE"), &["\r\nAnswer-Mode: Manual\r\n"]);
    assert!(air.sent("bob", "SIP/2.0").starts_with("SIP/2.0 180 Ringing\r\n"));
    air.expect("bob", [invited(details(Private)), RINGING]);
    air.expect("alice", [RINGING_BACK]);

    air.act("bob", Command::Answer);
    air.expect("bob", [JOINED]);
    air.expect("alice", [CONFIRMED, answered_by("bob", Private)]);
    air.listen("alice", &["bob"]);
}

#[test]
fn a_ringing_call_is_declined_or_given_up() {
    let mut air = Air::new(&crew(), &["bob"]);
    air.call("alice", private("bob"));
    air.act("bob", Command::HangUp);
    assert_eq!(refusal_in(&air.events("alice")), (480, vec![110]));
    air.expect("bob", [invited(details(Private)), RINGING, HUNG_UP]);

    air.call("alice", private("bob"));
    air.act("alice", Command::HangUp);
    air.expect("bob", [invited(details(Private)), RINGING, CANCELLED]);
    air.sim.expect_no_calls();
}

#[test]
fn a_forced_answer_overrides_the_callee_if_the_caller_is_allowed_it() {
    let mut air = Air::new(&alice_may(Permission::ForceAutoAnswer), &["bob"]);
    let forced = CallRequest { commencement: Some(Commencement::ForcedAutomatic), ..to_bob() };
    air.act("carol", Command::Call(forced.clone()));
    assert_eq!(refusal_in(&air.events("carol")), (403, vec![143]));

    air.act("alice", Command::Call(forced));
    expect_text(&air.sent("alice", "INVITE"), &["\r\nPriv-Answer-Mode: Auto\r\n"]);
    air.expect("bob", [invited(details(Private)), JOINED]);
    air.listen("alice", &["bob"]);
}

#[test]
fn an_emergency_private_call_is_announced_and_cancelled() {
    let mut air = Air::new(&crew(), &[]);
    air.act("alice", Command::Call(CallRequest { urgency: Urgency::Emergency, ..to_bob() }));
    expect_text(
        &air.sent("alice", "INVITE"),
        &[
            "\r\nResource-Priority: mcpttp.15\r\n",
            "<emergency-ind type=\"Normal\"><mcpttBoolean>true</mcpttBoolean></emergency-ind>",
        ],
    );
    let begun = notice((Emergency, Begun), "alice", None);
    assert_eq!(air.events("alice").last(), Some(&begun));
    air.expect("bob", [invited(details(Private)), JOINED, begun]);
    air.listen("alice", &["bob"]);

    air.act("alice", Command::Downgrade);
    air.expect("alice", [notice((Emergency, Ended), "alice", None)]);
    air.expect("bob", [notice((Emergency, Ended), "alice", None)]);
    air.act("bob", Command::Upgrade(Urgency::Emergency));
    air.expect("alice", [notice((Emergency, Begun), "bob", None)]);
    air.listen("bob", &["alice"]);
}

#[test]
fn the_first_to_answer_gets_the_call_and_the_others_stop_ringing() {
    let mut air = Air::new(&crew(), &[]);
    air.call("alice", CallKind::FirstToAnswer(vec![id("bob"), id("carol")]));
    expect_text(&air.sent("alice", "INVITE"), &["<session-type>first-to-answer</session-type>"]);
    air.act("carol", Command::Answer);
    air.expect("alice", [CONFIRMED, answered_by("carol", FirstToAnswer)]);
    air.expect("bob", [invited(details(FirstToAnswer)), RINGING, CANCELLED]);
    air.expect("carol", [invited(details(FirstToAnswer)), RINGING, JOINED]);
    air.listen("alice", &["carol"]);
}

#[test]
fn a_radio_that_is_listened_to_answers_in_silence_and_talks_unasked() {
    let mut air = Air::new(&alice_may(Permission::RemoteAmbientListening), &["bob"]);
    air.call("alice", CallKind::AmbientListening(id("bob"), RemoteInit));
    expect_text(
        &air.sent("alice", "INVITE"),
        &[
            "<session-type>ambient-listening</session-type>",
            "<ambient-listening-type>remote-init</ambient-listening-type>",
            "mc_implicit_request",
        ],
    );
    let call = Details { ambient: Some(RemoteInit), silent: true, ..details(AmbientListening) };
    air.expect("bob", [invited(call), JOINED]);
    air.advance(millis(2000));
    air.listen("bob", &["alice"]);
}

#[test]
fn a_radio_lets_another_listen_to_it() {
    let mut air = Air::new(&alice_may(Permission::LocalAmbientListening), &[]);
    air.call("carol", CallKind::AmbientListening(id("bob"), LocalInit));
    assert_eq!(refusal_in(&air.events("carol")), (403, vec![154]));

    air.call("alice", CallKind::AmbientListening(id("bob"), LocalInit));
    let call = Details { ambient: Some(LocalInit), ..details(AmbientListening) };
    air.expect("bob", [invited(call), JOINED]);
    air.listen("alice", &["bob"]);
}

#[test]
fn a_mikey_message_reaches_the_callee_as_it_was() {
    let mut air = Air::new(&crew(), &[]);
    let message = vec![0x01, 0x1a, 0xff, 0x00];
    let security = Some(Security::Mikey(message.clone()));
    air.act("alice", Command::Call(CallRequest { security, ..to_bob() }));
    expect_text(&air.sent("alice", "INVITE"), &["\r\na=key-mgmt:mikey ARr/AA==\r\n"]);
    air.expect("bob", [invited(Details { mikey: Some(message), ..details(Private) }), JOINED]);
    air.listen("alice", &["bob"]);
    air.talk("bob", &["alice"]);
}
