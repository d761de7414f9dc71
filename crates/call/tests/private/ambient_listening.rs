//! Ambient listening (TS 24.379 §11.1.6, §6.3.2.2.5.2, §6.4).

use mcptt_call::directory::Permission::*;
use mcptt_testkit::media_type::RESOURCE_LISTS;
use mcptt_testkit::{Dialog, Floor, Phone, Setup, expect_nothing, secs};

use crate::{allowing, denying, expect_nothing_left, start, station};

const SILENCE: &str = "<file:///dev/null>";

/// Alice may listen to others, and Carol may have others listen to her.
fn control_room() -> Setup {
    allowing(allowing(station(), "alice", RemoteAmbientListening), "carol", LocalAmbientListening)
}

fn listen(listener: &Phone, target: &Phone) -> [Dialog; 2] {
    let call = listener.ambient_invite(&target.name, "remote-init").send();
    let leg = target.expect_call();
    leg.answer();
    call.expect_final(200);
    [call, leg]
}

#[test]
fn a_remote_request_opens_the_other_users_microphone_silently() {
    let (sim, [alice, bob]) = start(&control_room(), ["alice", "bob"]);
    let call = alice.ambient_invite("bob", "remote-init").send();
    let leg = bob.expect_call();
    let invite = leg.received();
    invite
        .has("Alert-Info", SILENCE)
        .has("Priv-Answer-Mode", "Auto")
        .lacks("Answer-Mode")
        .names("alice");
    assert_eq!(invite.info("session-type"), Some("ambient-listening"));
    invite
        .contains("<anyExt><ambient-listening-type>remote-init</ambient-listening-type></anyExt>");
    call.expect(183).has("Alert-Info", SILENCE);
    leg.answer();
    assert!(!call.expect(200).text().contains("mc_granted"));

    leg.expect_floor(Floor::Granted);
    let taken = call.expect_floor(Floor::taken_by("bob"));
    assert_eq!(taken.field(5), Some(&[0, 0][..]), "Permission to Request the Floor");
    leg.speak("footsteps");
    call.expect_speech("footsteps");
    call.hang_up();
    leg.expect_bye();
    expect_nothing_left(&sim);
}

#[test]
fn a_local_request_has_the_caller_heard() {
    let (_sim, [carol, bob]) = start(&control_room(), ["carol", "bob"]);
    let call = carol.ambient_invite("bob", "local-init").send();
    let leg = bob.expect_call();
    let invite = leg.received();
    assert_eq!(invite.lacks("Alert-Info").info("ambient-listening-type"), Some("local-init"));
    call.expect(183).lacks("Alert-Info");
    leg.answer();
    call.expect(200).contains("mc_granted");
    leg.expect_floor(Floor::taken_by("carol"));
    leg.press();
    leg.expect_floor(Floor::Deny(5));
    call.speak("footsteps");
    leg.expect_speech("footsteps");
}

#[test]
fn the_listener_is_never_heard() {
    let (_sim, [alice, bob]) = start(&control_room(), ["alice", "bob"]);
    let [call, leg] = listen(&alice, &bob);
    call.floor_messages();
    call.press_with_priority(15);
    call.expect_floor(Floor::Deny(5));
    call.speak("psst");
    leg.expect_silence();
    // Nor by asking for full duplex.
    alice.ambient_invite("bob", "remote-init").full_duplex().expect(488);
    bob.expect_nothing();
}

#[test]
fn only_the_maximum_duration_ends_it() {
    let setup =
        control_room().with_service(|service| service.private.max_duration = Some(secs(400)));
    let (sim, [alice, bob]) = start(&setup, ["alice", "bob"]);
    let [call, leg] = listen(&alice, &bob);
    for _ in 0..3 {
        leg.speak("still here");
        call.expect_speech("still here");
        sim.advance(secs(130));
    }
    expect_nothing([&alice, &bob]);
    sim.advance(secs(10));
    assert_eq!(call.expect_bye().info("release-reason"), Some("private-call-expiry"));
    leg.expect_bye();
    expect_nothing_left(&sim);
}

#[test]
fn each_direction_needs_its_own_permission() {
    let (sim, [alice, bob, carol]) = start(&control_room(), ["alice", "bob", "carol"]);
    let warning =
        "399 mcptt.example.org \"154 user not authorised to make ambient listening call\"";
    for invite in [
        bob.ambient_invite("alice", "remote-init"),
        bob.ambient_invite("alice", "local-init"),
        alice.ambient_invite("bob", "local-init"),
        carol.ambient_invite("bob", "remote-init"),
        alice.ambient_invite("bob", "remote-init").without("anyExt"),
    ] {
        invite.expect(403).has("Warning", warning);
    }
    alice.ambient_invite("bob", "sideways").expect(400);
    alice.ambient_invite("bob", "remote-init").without(RESOURCE_LISTS).expect(403).warns(145);
    expect_nothing([&alice, &bob, &carol]);
    expect_nothing_left(&sim);
}

#[test]
fn who_may_call_whom_applies_too() {
    let cases = [
        ("alice", PrivateCallToAnyUser, 144),
        ("bob", PrivateCallParticipation, 127),
        ("bob", ReceivePrivateCallFromAnyUser, 159),
    ];
    for (user, right, warning) in cases {
        let (sim, [alice, bob]) = start(&denying(control_room(), user, right), ["alice", "bob"]);
        alice.ambient_invite("bob", "remote-init").expect(403).warns(warning);
        bob.expect_nothing();
        expect_nothing_left(&sim);
    }
}

#[test]
fn being_listened_to_uses_up_none_of_the_users_calls() {
    let setup = control_room().with_user("bob", |bob| bob.max_private_calls = 1);
    let (_sim, [alice, bob, dave]) = start(&setup, ["alice", "bob", "dave"]);
    let [call, leg] = listen(&alice, &bob);
    let [own, far] = bob.private_call_with(&dave);
    own.talk_to(&[&far]);
    call.expect_silence();
    leg.speak("footsteps");
    call.expect_speech("footsteps");
}
