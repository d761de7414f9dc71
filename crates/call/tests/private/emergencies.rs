//! Emergency private calls (TS 24.379 §11.1.1.4, §6.3.3.1.13).

use mcptt_call::directory::Permission::*;
use mcptt_testkit::{Floor, Setup, expect_floor, expect_nothing, millis, secs, uri};

use crate::{denying, expect_nothing_left, ringing, start, station};

const EMERGENCY: &str = "emergency=true alert=false";
/// In the Floor Indicator.
const EMERGENCY_BIT: u16 = 0x1000;

fn tied(user: &str, recipient: &str) -> Setup {
    station().with_user(user, |profile| {
        profile.dedicated.private_recipient = uri(recipient).parse().ok()
    })
}

#[test]
fn the_invitation_and_the_floor_show_the_emergency() {
    let (sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    let call = alice.private_invite("bob").in_emergency().send();
    let leg = bob.expect_call_with(EMERGENCY);
    assert_eq!(leg.received().has_level(15).names("alice").info("mcptt-calling-group-id"), None);
    leg.answer();
    call.expect(200).has_no_warning();
    for side in [&call, &leg] {
        assert_ne!(side.expect_floor(Floor::Idle).indicator() & EMERGENCY_BIT, 0);
    }
    leg.press();
    leg.expect_floor(Floor::Granted);
    call.press();
    leg.expect_floor(Floor::Revoke(4));
    leg.release();
    call.speak("mayday");
    leg.expect_speech("mayday");

    // The state does not outlive the call.
    call.hang_up();
    leg.expect_bye();
    expect_nothing([&alice, &bob]);
    expect_nothing_left(&sim);
    alice.private_call_with(&bob)[1].received().indicates("").lacks("Resource-Priority");
}

#[test]
fn an_alert_travels_in_the_invitation_with_its_location() {
    let setup =
        station().with_user("alice", |alice| alice.organisation = Some("Fire North".into()));
    let (sim, [alice, bob]) = start(&setup, ["alice", "bob"]);
    let [call, leg] = alice.private_invite("bob").in_emergency().alerting().answered_by(&bob);
    let invite = leg.received();
    invite.indicates("emergency=true alert=true").has_location(true);
    assert_eq!(invite.info("mc-org"), Some("Fire North"));
    call.hang_up();
    leg.expect_bye();
    expect_nothing([&alice, &bob]);
    expect_nothing_left(&sim);
}

#[test]
fn an_alert_that_is_not_allowed_is_left_out_of_the_call() {
    let alerting_only = |user| {
        station().with_user("alice", |alice| {
            alice.dedicated.private_alert_recipient = uri(user).parse().ok()
        })
    };
    for setup in [denying(station(), "alice", ActivateEmergencyAlert), alerting_only("carol")] {
        let (_sim, [alice, bob]) = start(&setup, ["alice", "bob"]);
        let call = alice.private_invite("bob").in_emergency().alerting().send();
        bob.expect_call_with(EMERGENCY).answer();
        call.expect(200).warns(149);
        call.accept("INFO").indicates(EMERGENCY);
    }
    let (_sim, [alice, bob]) = start(&alerting_only("bob"), ["alice", "bob"]);
    alice.private_invite("bob").in_emergency().alerting().send();
    bob.expect_call_with("emergency=true alert=true");
}

#[test]
fn an_alert_without_an_emergency_reaches_only_a_user_who_may_be_called() {
    let setup = denying(station(), "carol", ReceivePrivateCallFromAnyUser);
    let (_sim, [alice, bob, carol]) = start(&setup, ["alice", "bob", "carol"]);
    alice.private_invite("carol").alerting().expect(403).warns(159);
    alice.private_invite("bob").alerting().send();
    bob.expect_call_with("alert=true").received().has_location(true).lacks("Resource-Priority");
    expect_nothing([&alice, &bob, &carol]);
}

#[test]
fn it_needs_the_permission_and_the_right_recipient() {
    for setup in [denying(station(), "alice", EmergencyPrivateCall), tied("alice", "carol")] {
        let (sim, [alice, bob]) = start(&setup, ["alice", "bob"]);
        alice
            .private_invite("bob")
            .in_emergency()
            .expect(403)
            .indicates("emergency=false alert=false");
        bob.expect_nothing();
        expect_nothing_left(&sim);
        let [call, leg] = alice.private_call_with(&bob);
        call.re_invitation().in_emergency().expect(403).indicates("emergency=false alert=false");
        bob.expect_nothing();
        call.talk_to(&[&leg]);
    }
    let (_sim, [alice, bob]) = start(&tied("alice", "bob"), ["alice", "bob"]);
    alice.private_invite("bob").in_emergency().send();
    bob.expect_call_with(EMERGENCY);
}

#[test]
fn imminent_peril_and_unwarranted_priority_are_refused() {
    let (sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    alice.private_invite("bob").in_peril().expect(403).indicates("imminentperil=false");
    alice.private_invite("bob").at_level(15).expect(403);
    alice
        .private_invite("bob")
        .in_emergency()
        .indicating("imminentperil=true")
        .expect(403)
        .warns(150);
    bob.expect_nothing();
    expect_nothing_left(&sim);
}

#[test]
fn it_is_exempt_from_the_callers_limit_but_not_from_the_called_users_profile() {
    let setup = denying(station(), "carol", ReceivePrivateCallFromAnyUser)
        .with_user("alice", |alice| alice.max_private_calls = 0);
    let (sim, [alice, bob, carol]) = start(&setup, ["alice", "bob", "carol"]);
    alice.private_invite("carol").in_emergency().alerting().expect(403).warns(159);
    carol.expect_nothing();
    expect_nothing_left(&sim);
    alice.private_invite("bob").in_emergency().answered_by(&bob);
}

#[test]
fn either_user_can_upgrade_the_call_and_either_can_cancel_that() {
    for (raiser, canceller) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        let (_sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
        let legs = alice.private_call_with(&bob);
        legs[raiser].re_invitation().in_emergency().expect(200).has_no_warning();
        let upgrade = legs[1 - raiser].expect_change(EMERGENCY);
        upgrade.has_level(15).names(&legs[raiser].phone.name);
        assert_eq!(upgrade.info("session-type"), Some("private"));
        legs[canceller].re_invitation().ending_emergency().expect(200);
        legs[1 - canceller].expect_change("emergency=false").has_level(4);
        expect_nothing([&alice, &bob]);
        legs[0].talk_to(&[&legs[1]]);
    }
}

#[test]
fn cancelling_needs_its_permission_even_for_ones_own() {
    let (_sim, [alice, bob]) =
        start(&denying(station(), "alice", CancelPrivateEmergencyCall), ["alice", "bob"]);
    let [call, _leg] = alice.private_invite("bob").in_emergency().answered_by(&bob);
    call.re_invitation().ending_emergency().expect(403).indicates("emergency=true");
    bob.expect_nothing();
}

#[test]
fn a_full_duplex_call_stays_so_in_an_emergency() {
    let (_sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    let [call, leg] = alice.duplex_call_with(&bob);
    call.re_invitation().full_duplex().in_emergency().expect(200);
    assert_eq!(leg.expect_request("INVITE").indicates(EMERGENCY).sdp("m=application"), None);
    leg.response(200).with_sdp().full_duplex().send().expect_request("ACK");
    call.converse_with(&leg);
}

#[test]
fn the_emergency_has_its_own_time_limit_and_suspends_the_calls() {
    let setup = station().with_service(|service| {
        service.emergency_time_limit = Some(secs(5));
        service.private.hang_time = secs(600);
        service.private.max_duration = Some(secs(20));
        service.private.emergency_time_limit = Some(secs(50));
    });
    let (sim, [alice, bob]) = start(&setup, ["alice", "bob"]);
    let legs = alice.private_invite("bob").in_emergency().answered_by(&bob);
    sim.advance(secs(50) - millis(1));
    expect_nothing([&alice, &bob]);
    sim.advance(millis(1));
    legs.iter().for_each(|leg| _ = leg.expect_change("emergency=false").has_level(4));
    sim.advance(secs(20) - millis(1));
    expect_nothing([&alice, &bob]);
    sim.advance(millis(1));
    legs.iter().for_each(|leg| _ = leg.expect_bye());
    expect_nothing_left(&sim);
}

#[test]
fn a_first_to_answer_call_can_be_an_emergency() {
    let (_sim, [alice, bob, carol]) = start(&station(), ["alice", "bob", "carol"]);
    let call = alice.first_to_answer_invite(&["bob", "carol"]).in_emergency().send();
    let [won, lost] = [&bob, &carol].map(|phone| phone.expect_call_with(EMERGENCY));
    lost.ring();
    won.answer();
    call.expect_final(200);
    lost.expect_cancel();
    call.re_invitation().ending_emergency().expect(200);
    won.expect_change("emergency=false");
    expect_nothing([&alice, &bob, &carol]);
}

#[test]
fn those_who_were_not_selected_have_no_part_in_a_later_emergency() {
    let (_sim, [alice, bob, carol]) = start(&tied("alice", "bob"), ["alice", "bob", "carol"]);
    let call = alice.first_to_answer_invite(&["bob", "carol"]).send();
    let [won, lost] = [&bob, &carol].map(ringing);
    won.answer();
    call.expect_final(200);
    lost.expect_cancel();
    expect_floor([&call, &won], Floor::Idle);

    call.re_invitation().in_emergency().expect(200);
    won.expect_change(EMERGENCY);
    won.re_invitation().in_emergency().alerting().expect(200);
    let notice = alice.expect_notice("emergency=true alert=true");
    assert_eq!(notice.names("bob").has_location(true).info("mcptt-calling-group-id"), None);
    carol.expect_nothing();
}
