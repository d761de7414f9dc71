//! A pre-established session, and the calls that come to it (TS 24.379 clause 8, §6.3.2.2).

use mcptt_call::body::SessionType::{Prearranged, Private};
use mcptt_client::{CallEnd, CallKind, CallRequest, Command, Details, Event, Floor};
use mcptt_media::call_control::ReasonCause;
use mcptt_media::floor::Urgency;

use crate::air::{Air, crew};
use crate::private::to_bob;
use crate::told::*;

pub const ALONE: Event = ended(CallEnd::Disconnected(Some(ReasonCause::OneParticipant)));

fn ringing() -> Air {
    Air::new(&crew(), &["bob"]).pre_establish(&["bob"])
}

fn invites(messages: &[String]) -> usize {
    messages.iter().filter(|message| message.starts_with("INVITE")).count()
}

#[test]
fn a_session_is_an_invite_with_sdp_alone_and_a_bye_releases_it() {
    let mut air = Air::new(&crew(), &[]).pre_establish(&["alice"]);
    expect_text(
        &air.sent("alice", "INVITE sip:participating@mcptt.example.org SIP/2.0\r\n"),
        &["\r\nContent-Type: application/sdp\r\n", " udp MCPTT\r\na=fmtp:MCPTT mc_queueing\r\n"],
    );
    air.act("alice", Command::PreEstablish);
    assert_eq!(air.sim.open_ports(), 1);

    air.act("alice", Command::ReleasePreEstablished);
    air.expect("alice", [Event::PreEstablishedReleased]);
    air.sim.expect_no_calls();
    air.call("alice", private("bob"));
    air.listen("alice", &["bob"]);
}

#[test]
fn a_server_without_such_sessions_refuses_one() {
    let mut air = Air::new(&crew().with_service(|all| all.pre_established.enabled = false), &[]);
    air.act("alice", Command::PreEstablish);
    assert_eq!(refusal_in(&air.events("alice")).0, 403);
    air.call("alice", private("bob"));
    air.listen("alice", &["bob"]);
}

#[test]
fn releasing_the_session_or_logging_off_ends_its_call() {
    for command in [Command::ReleasePreEstablished, Command::LogOff] {
        let mut air = Air::new(&crew(), &[]).pre_establish(&["alice"]);
        air.call("alice", private("bob"));
        air.forget_events();
        air.act("alice", command);
        assert_eq!(air.events("alice")[..2], [HUNG_UP, Event::PreEstablishedReleased]);
        air.expect("bob", [RELEASED]);
        air.sim.expect_no_calls();
    }
}

#[test]
fn one_session_serves_call_after_call_without_another_invite() {
    let mut air = Air::new(&crew(), &[]).pre_establish(&["alice", "bob"]);
    for _ in 0..2 {
        air.call("alice", CallKind::Prearranged(id("fire")));
        let call = Details { group: Some(id("fire")), ..details(Prearranged) };
        air.expect("bob", [invited(call), JOINED]);
        air.listen("alice", &["bob", "carol", "dave"]);
        air.talk("bob", &["alice", "carol", "dave"]);
        air.talk("carol", &["alice", "bob", "dave"]);
        ["alice", "carol", "dave"].into_iter().for_each(|name| air.act(name, Command::HangUp));
        air.expect("bob", [ALONE]);

        air.call("bob", private("alice"));
        air.listen("bob", &["alice"]);
        air.act("alice", Command::HangUp);
        air.forget_events();
    }
    for name in ["alice", "bob"] {
        let unit = air.unit(name);
        assert_eq!((invites(&unit.sent), invites(&unit.received)), (1, 0));
    }
    assert_eq!(air.sim.open_ports(), 2);
}

#[test]
fn a_re_invite_rings_until_it_is_answered() {
    for floor in [Floor::NotRequested, Floor::Uncontrolled] {
        let mut air = ringing();
        air.act("alice", Command::Call(CallRequest { floor, ..to_bob() }));
        air.expect("bob", [invited(details(Private)), RINGING]);
        air.expect("alice", [RINGING_BACK]);
        air.act("bob", Command::Answer);
        let has_none = air.sent("bob", "SIP/2.0 200").contains("a=fmtp:MCPTT mc_no_floor_ctrl\r\n");
        assert_eq!(has_none, floor == Floor::Uncontrolled);
        air.talk("alice", &["bob"]);
        air.talk("bob", &["alice"]);

        air.act("bob", Command::HangUp);
        air.expect("bob", [JOINED, HUNG_UP]);
        air.expect("alice", [CONFIRMED, answered_by("bob", Private), RELEASED]);
        air.call("bob", private("carol"));
        air.listen("bob", &["carol"]);
    }
}

#[test]
fn the_session_outlives_a_call_that_is_declined_or_given_up() {
    let mut air = ringing();
    air.call("alice", private("bob"));
    air.act("bob", Command::HangUp);
    assert_eq!(refusal_in(&air.events("alice")), (480, vec![110]));
    air.expect("bob", [invited(details(Private)), RINGING, HUNG_UP]);

    air.call("alice", private("bob"));
    air.act("alice", Command::HangUp);
    assert!(air.sent("bob", "SIP/2.0").starts_with("SIP/2.0 487 "));
    air.expect("bob", [invited(details(Private)), RINGING, CANCELLED]);

    air.call("alice", CallKind::Prearranged(id("fire")));
    air.listen("alice", &["carol", "dave"]);
    air.act("bob", Command::Answer);
    air.talk("bob", &["alice", "carol", "dave"]);
    assert_eq!(air.events("bob")[1..], [RINGING, JOINED]);
}

#[test]
fn a_priority_call_replaces_the_session_only_if_it_is_answered() {
    let mut air = ringing();
    let emergency = Command::Call(CallRequest { urgency: Urgency::Emergency, ..to_bob() });
    air.act("alice", emergency.clone());
    air.act("bob", Command::HangUp);
    assert_eq!(air.sim.open_ports(), 1);

    air.act("alice", emergency);
    let invite = air.unit("bob").received.iter().rfind(|text| text.starts_with("INVITE")).unwrap();
    expect_text(invite, &["\r\nReplaces: "]);
    air.forget_events();
    air.act("bob", Command::Answer);
    air.expect("bob", [JOINED, Event::PreEstablishedReleased]);
    expect_text(&air.sent("bob", "BYE"), &["BYE sip:pre-established-"]);
    air.listen("alice", &["bob"]);
    air.talk("bob", &["alice"]);

    air.act("bob", Command::HangUp);
    air.sim.expect_no_calls();
    air.act("bob", Command::PreEstablish);
    air.expect("bob", [HUNG_UP, Event::PreEstablished]);
}
