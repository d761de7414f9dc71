//! Emergency calls and alerts.

use mcptt_testkit::{Device, Floor, Network, millis};

use crate::{Running, fire};

const EMERGENCY: &str = "emergency=true alert=false";

#[test]
fn an_emergency_call_affiliates_its_caller_and_brings_the_alert_over_udp_and_tcp() {
    let running = Running::start(&fire());
    let network = running.network();
    let alice = network.phone("alice");
    alice.log_in();
    let bob = network.member("fire", "bob", Device::default());
    let carol = network.member("fire", "carol", Device::tcp());

    let call = alice.invite("fire").in_emergency().alerting().send();
    call.expect_final(200).has_no_warning();
    let legs = [&bob, &carol].map(|phone| phone.expect_call_with("emergency=true alert=true"));
    for leg in &legs {
        leg.received().has_level(15).names("alice").has_location(true);
        leg.answer();
        assert_eq!(leg.expect_floor(Floor::Idle).indicator(), 0x1400);
    }
    call.expect_floor(Floor::Idle);
    call.talk_to(&[&legs[0], &legs[1]]);
    assert_eq!(alice.affiliations(), ["fire affiliated"]);
}

#[test]
fn an_upgrade_pre_empts_the_talker_and_a_cancel_makes_the_call_normal_again() {
    let running = Running::start(&fire());
    let [alice, bob, carol] = running.network().members("fire", ["alice", "bob", "carol"]);
    let (call, [bobs, carols]) = alice.call_with("fire", [&bob, &carol]);
    carols.hang_up();
    bobs.press();
    bobs.expect_floor(Floor::Granted);
    call.expect_floor(Floor::taken_by("bob"));

    call.re_invitation().in_emergency().requesting_the_floor().expect(200);
    bobs.expect_change(EMERGENCY).has_level(15);
    carol.expect_call_with(EMERGENCY).refuse(486);
    bobs.expect_floor(Floor::Revoke(4));
    bobs.release();
    call.expect_floor(Floor::Queued(1));
    assert_eq!(call.expect_floor(Floor::Granted).indicator(), 0x1400);
    bobs.expect_floor(Floor::taken_by("alice"));
    call.speak("mayday");
    bobs.expect_speech("mayday");

    bobs.re_invitation().ending_emergency().expect(403).indicates("emergency=true");
    call.re_invitation().ending_emergency().expect(200);
    bobs.expect_change("emergency=false").has_level(4);
    carol.expect_notice("emergency=false");
    call.release();
    assert_eq!(bobs.expect_floor(Floor::Idle).indicator(), 0x8400);
}

#[test]
fn a_missing_priority_is_corrected_before_the_200_and_a_denied_alert_reported_after_it() {
    let running = Running::start(&fire().with_member("fire", "alice", |a| a.may_alert = false));
    let [alice, bob] = running.network().members("fire", ["alice", "bob"]);
    let invite = alice.invite("fire").indicating("emergency=true").alerting();
    let call = invite.header("Supported", "100rel").send();
    call.prack(call.expect(183).contains("m=audio"));
    call.accept("UPDATE").has_level(15);
    call.expect(200).warns(149);
    call.accept("INFO").indicates(EMERGENCY);
    bob.expect_call_with(EMERGENCY).received().has_level(15).has_location(false);
}

#[test]
fn tng2_runs_in_the_groups_actor() {
    let setup = fire().with_service(|service| service.emergency_time_limit = Some(millis(100)));
    let running = Running::start(&setup);
    let [alice, bob] = running.network().members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    call.re_invitation().in_emergency().expect(200);
    leg.expect_change(EMERGENCY);
    leg.expect_change("emergency=false");
    call.expect_change("emergency=false");
}

#[test]
fn an_alert_is_passed_on_confirmed_and_cancelled() {
    let running = Running::start(&fire());
    let [alice, bob] = running.network().members("fire", ["alice", "bob"]);
    alice.message_to("fire").alerting().expect(200);
    bob.expect_notice("alert=true").names("alice").has_location(true);
    assert_eq!(alice.expect_notice("alert=true").info("alert-ind-rcvd"), Some("true"));

    let carol = running.network().member("fire", "carol", Device::tcp());
    carol.expect_notice("alert=true").has_location(true);

    alice.message_to("fire").indicating("alert=false").expect(200);
    for phone in [&alice, &bob, &carol] {
        phone.expect_notice("alert=false");
    }
}
