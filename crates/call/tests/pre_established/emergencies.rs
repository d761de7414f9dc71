//! Emergency and imminent-peril calls, which Connect cannot describe.

use mcptt_call::directory::Permission;
use mcptt_testkit::{Draft, Entry, Floor, PreEstablished, secs};

use crate::{CONNECT, expect_idle, gather, ready, town};

const EMERGENCY: &str = "emergency=true alert=false";

fn emergency(session: &PreEstablished, entry: Entry, alert: &str) -> Draft {
    session.refer(&[entry.info("emergency-ind", "true").info("alert-ind", alert)]).at_level(15)
}

#[test]
fn a_re_invite_with_the_priority_follows_each_acknowledge() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    emergency(&alice, Entry::group("fire"), "false").expect(200);
    for (session, indications) in [(&alice, "emergency=true"), (&bob, EMERGENCY)] {
        session.expect_control(CONNECT);
        session.phone.expect_nothing();
        session.acknowledge(0);
        let change = session.expect_change(indications);
        assert_eq!(change.has_level(15).media_address("audio"), Some(session.server_audio()));
        assert_eq!(session.expect_floor(Floor::Idle).indicator() & 0x1000, 0x1000);
    }
    bob.received().names("alice");
    alice.talk_to(&[&bob]);
}

#[test]
fn a_peril_has_its_own_priority_even_if_the_refer_has_none() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    alice.ask_for(Entry::group("fire").info("imminentperil-ind", "true"));
    for session in [&alice, &bob] {
        session.enter();
        session.expect_change("imminentperil=true").has_level(10);
        session.expect_quiet();
    }
}

#[test]
fn private_and_ad_hoc_calls_can_be_emergencies() {
    for kind in ["private", "adhoc"] {
        let sim = town().simulate();
        let [alice, bob] = ready(&sim, ["alice", "bob"]);
        emergency(&alice, Entry::new(kind, "bob"), "false").expect(200);
        for session in [&bob, &alice] {
            session.enter();
            let change = session.expect_request("INVITE");
            assert_eq!(change.has_level(15).info("emergency-ind"), Some("true"));
            session.answer();
        }
        alice.talk_to(&[&bob]);
    }
}

#[test]
fn an_alert_that_is_denied_is_reported_in_the_re_invite_and_in_no_info() {
    let sim = town()
        .with_user("alice", |alice| alice.permissions.deny(Permission::ActivateEmergencyAlert))
        .simulate();
    let [alice, _bob] = ready(&sim, ["alice", "bob"]);
    emergency(&alice, Entry::group("fire"), "true").expect(200);
    assert_eq!(alice.enter().warning(), None);
    alice.expect_change(EMERGENCY).has_level(15);
    alice.expect_quiet();
}

#[test]
fn an_alerts_location_reaches_the_members() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    emergency(&alice, Entry::group("fire"), "true").with_location().expect(200);
    bob.enter();
    bob.expect_change("emergency=true alert=true").has_location(true);
}

#[test]
fn an_emergency_without_the_right_and_a_priority_without_one_are_disconnected() {
    let sim = town()
        .with_user("alice", |alice| alice.permissions.deny(Permission::EmergencyGroupCall))
        .simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let in_uri = Entry::group("fire").header("Resource-Priority", "mcpttp.15");
    for refer in [emergency(&alice, Entry::group("fire"), "false"), alice.refer(&[in_uri])] {
        refer.expect(200);
        alice.expect_disconnect();
        expect_idle(&sim, &[&alice, &bob]);
    }
}

#[test]
fn a_call_is_upgraded_and_downgraded_in_the_sessions_dialog() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    gather(&alice, &[&bob]);
    alice.press();
    alice.expect_floor(Floor::Granted);
    bob.expect_floor(Floor::taken_by("alice"));

    let ok = bob.re_invitation().in_emergency().requesting_the_floor().expect(200);
    ok.contains("mc_implicit_request").has("Contact", bob.accepted.header("Contact").unwrap());
    assert_eq!(ok.media_address("audio"), bob.accepted.media_address("audio"));
    alice.expect_change(EMERGENCY).has_level(15).names("bob");
    alice.expect_floor(Floor::Revoke(4));
    bob.expect_floor(Floor::Queued(1));
    alice.release();
    bob.expect_floor(Floor::Granted);
    bob.speak("help");
    alice.expect_speech("help");

    bob.re_invitation().ending_emergency().expect(200);
    alice.expect_change("emergency=false").has_level(4);
}

#[test]
fn an_upgrade_with_a_denied_alert_gets_149_and_an_info() {
    let sim = town()
        .with_user("bob", |bob| bob.permissions.deny(Permission::ActivateEmergencyAlert))
        .simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    gather(&alice, &[&bob]);
    bob.re_invitation().in_emergency().alerting().expect(200).warns(149);
    bob.accept("INFO").indicates(EMERGENCY);
}

#[test]
fn a_refused_upgrade_moves_no_media() {
    let sim = town()
        .with_user("bob", |bob| bob.permissions.deny(Permission::EmergencyGroupCall))
        .simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    gather(&alice, &[&bob]);
    let elsewhere = bob.phone.invite("fire").text_of("application/sdp");
    bob.request("INVITE").part("application/sdp", elsewhere).in_emergency().expect(403);
    alice.talk_to(&[&bob]);
    bob.talk_to(&[&alice]);
}

#[test]
fn an_upgrade_without_a_call_is_404() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    alice.re_invitation().in_emergency().expect(404).warns(137);
    expect_idle(&sim, &[&alice, &bob]);
}

#[test]
fn an_upgrade_waits_for_a_members_acknowledge_and_a_joiner_is_told_too() {
    let sim = town().simulate();
    let [alice, bob, carol] = ready(&sim, ["alice", "bob", "carol"]);
    alice.ask_for(Entry::group("fire"));
    let [connect, _] = [&bob, &carol].map(PreEstablished::enter);
    bob.re_invitation().in_emergency().expect(200);
    carol.expect_change(EMERGENCY);
    alice.phone.expect_nothing();
    alice.expect_connect();
    alice.expect_change(EMERGENCY);

    carol.leaving(&connect).expect(200);
    carol.ask_for(Entry::group("fire"));
    carol.enter();
    carol.expect_change("emergency=true").has_level(15);
}

#[test]
fn a_re_invite_that_is_still_owed_is_brought_up_to_date() {
    let sim = town().simulate();
    let [alice, _bob] = ready(&sim, ["alice", "bob"]);
    emergency(&alice, Entry::group("fire"), "false").expect(200);
    alice.re_invitation().ending_emergency().expect(200);
    alice.expect_connect();
    alice.expect_change("emergency=false").has_level(4);
}

/// A client would take it for a new call.
#[test]
fn no_re_invite_about_a_call_is_sent_after_its_disconnect() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let connect = gather(&alice, &[&bob]);
    alice.re_invitation().in_emergency().expect(200);
    bob.expect_request("INVITE");
    alice.re_invitation().ending_emergency().expect(200);
    alice.leaving(&connect).expect(200);
    bob.expect_disconnect();
    bob.refuse(491);
    sim.advance(secs(10));
    crate::expect_reusable(&sim, &alice, &bob);
}
