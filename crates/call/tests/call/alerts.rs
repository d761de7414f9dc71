//! Emergency alerts: TS 24.379 §12.1.2, §12.1.3, and §6.3.3.1.11, .12 and .20.

use mcptt_call::directory::GroupKind::Prearranged;
use mcptt_call::directory::Permission;
use mcptt_testkit::{Device, Draft, Network, Phone, uri};

use crate::NO_GROUPS;
use crate::crew::crew;
use crate::incident::{
    EMERGENCY, Scene, denying, expect_receipt, in_both_kinds, in_both_states, with_dispatcher,
};

const LOCATION: &str = "application/vnd.3gpp.mcptt-location-info+xml";

fn cancellation(phone: &Phone) -> Draft {
    phone.message_to("fire").indicating("alert=false")
}

#[test]
fn an_alert_reaches_the_other_affiliated_members_and_its_sender_gets_a_receipt() {
    let setup = crew().with_user("alice", |alice| alice.organisation = Some("Station 7".into()));
    in_both_kinds(&setup, |scene| {
        scene.alice.message_to("fire").alerting().expect(200).has_no_warning();
        expect_receipt(&scene.alice, "alert=true").has_location(false);
        for phone in [&scene.bob, &scene.carol] {
            let notice = phone.expect_notice("alert=true");
            notice.names("alice").has_location(true);
            notice.has("P-Asserted-Identity", &format!("<{}>", uri("controlling")));
            notice.has("P-Asserted-Service", "urn:urn-7:3gpp-service.ims.icsi.mcptt");
            notice.contains("*;+g.3gpp.mcptt;require;explicit").contains("*;+g.3gpp.icsi-ref=");
            assert_eq!(notice.info("mcptt-request-uri"), Some(uri(&phone.name).as_str()));
            assert_eq!(notice.info("mcptt-calling-group-id"), Some(uri("fire").as_str()));
            assert_eq!(notice.info("mc-org"), Some("Station 7"));
        }
        scene.expect_quiet();
        scene.sim.expect_no_calls();
    });
}

#[test]
fn an_alert_changes_no_call_and_reaches_participants_by_message() {
    in_both_kinds(&crew(), |scene| {
        let [first, second] = scene.normal_call();
        scene.alert();
        first.re_invitation().at_level(15).expect(403);
        second.talk_to(&[&first]);
    });
}

#[test]
fn an_alert_alone_in_a_re_invite_goes_out_by_message() {
    in_both_kinds(&crew(), |scene| {
        let [first, _] = scene.normal_call();
        for (value, located) in [("alert=true", true), ("alert=false", false)] {
            first.re_invitation().indicating(value).with_location().expect(200).has_no_warning();
            for notice in scene.expect_notices(&[&scene.bob, &scene.carol], value, "alice") {
                notice.has_location(located);
            }
        }
    });
}

#[test]
fn an_alert_alone_in_an_invite_goes_out_by_message_beside_a_normal_call() {
    in_both_kinds(&crew(), |scene| {
        scene.invite(&scene.alice).alerting().expect(200).has_no_warning();
        for phone in [&scene.bob, &scene.carol] {
            phone.expect_notice("alert=true").names("alice").has_location(true);
            if scene.kind == Prearranged {
                phone.expect_call_with("").received().lacks("Resource-Priority");
            }
        }
        scene.expect_quiet();
    });
}

#[test]
fn every_affiliated_device_is_told_and_only_the_sending_one_gets_the_receipt() {
    let scene = Scene::new(&crew(), Prearranged);
    let [own, other] = ["alice", "bob"].map(|user| scene.sim.member("fire", user, Device::tcp()));
    scene.alert();
    other.expect_notice("alert=true").names("alice");
    own.expect_nothing();
}

#[test]
fn an_alert_affiliates_its_sender() {
    in_both_kinds(&crew(), |scene| {
        scene.dave.message_to("fire").alerting().expect(200);
        expect_receipt(&scene.dave, "alert=true");
        assert_eq!(scene.dave.affiliations(), ["fire affiliated"]);
        scene.expect_notices(&[&scene.alice, &scene.bob, &scene.carol], "alert=true", "dave");
    });
}

#[test]
fn an_unauthorised_alert_gets_403_and_affiliates_nobody() {
    for setup in [
        denying("dave", Permission::ActivateEmergencyAlert),
        crew().with_user("dave", |dave| dave.dedicated.alert = uri("police").parse().ok()),
        crew().with_member("fire", "dave", |dave| dave.may_alert = false),
    ] {
        let scene = Scene::new(&setup, Prearranged);
        let refusal = scene.dave.message_to("fire").alerting().expect(403);
        refusal.indicates("alert=false").has_no_warning();
        assert_eq!(scene.dave.affiliations(), NO_GROUPS);
        scene.expect_quiet();
    }
}

#[test]
fn the_sender_and_the_group_are_checked() {
    let setup = (crew().user("erin").group("pattern", &["alice"]).group("closed", &["alice"]))
        .with_group("pattern", |group| group.preconfigured_only = true)
        .with_group("closed", |group| group.disabled = true);
    let scene = Scene::new(&setup, Prearranged);
    let (alert, erin) = (|group| scene.alice.message_to(group).alerting(), scene.sim.phone("erin"));
    erin.register().authenticated().expect(200);
    erin.message_to("fire").alerting().expect(404).warns(141);
    erin.publish_settings().expect(200);
    erin.message_to("fire").alerting().expect(403).warns(120);
    alert("fire").header("Accept-Contact", "*;+g.3gpp.mcptt").expect(403).has_no_warning();
    alert("pattern").expect(403).warns(168);
    alert("closed").expect(403).warns(115);
    alert("nowhere").expect(404).warns(113);
    assert_eq!(scene.alice.affiliations(), ["fire affiliated"]);
    assert_eq!(erin.affiliations(), NO_GROUPS);
    scene.expect_quiet();
}

#[test]
fn a_message_raises_no_state() {
    in_both_states(&crew(), |scene, state| {
        scene.alice.message_to("fire").indicating(state.stands).expect(403).warns(100);
        scene.alice.message_to("fire").indicating(state.stands).alerting().expect(200);
        expect_receipt(&scene.alice, "alert=true");
        scene.expect_notices(&[&scene.bob, &scene.carol], "alert=true", "alice");
        scene.normal_call();
    });
}

#[test]
fn a_location_of_up_to_32_kb_is_passed_on_and_the_alert_goes_out_in_any_case() {
    let scene = Scene::new(&crew(), Prearranged);
    let draft_type = "application/vnd.3gpp.location-info+xml";
    for (kind, length, passed) in
        [(LOCATION, 32 * 1024, true), (LOCATION, 32 * 1024 + 1, false), (draft_type, 100, true)]
    {
        let report = format!("{:<length$}", "<location-info/>");
        scene.alice.message_to("fire").indicating("alert=true").part(kind, &report).expect(200);
        expect_receipt(&scene.alice, "alert=true");
        for notice in scene.expect_notices(&[&scene.bob, &scene.carol], "alert=true", "alice") {
            assert_eq!(notice.part(LOCATION), passed.then_some(report.as_str()));
        }
    }
}

#[test]
fn a_member_who_affiliates_later_is_told_of_an_outstanding_alert() {
    let scene = Scene::new(&crew(), Prearranged);
    scene.alert();
    scene.alert();
    scene.dave.affiliate(&["fire"]);
    scene.expect_notices(&[&scene.dave], "alert=true", "alice")[0].has_location(true);
}

#[test]
fn a_user_cancels_its_own_alert_and_a_repetition_tells_nobody() {
    in_both_kinds(&crew(), |scene| {
        scene.alert();
        for told in [&[&scene.bob, &scene.carol][..], &[]] {
            cancellation(&scene.alice).expect(200).has_no_warning();
            expect_receipt(&scene.alice, "alert=false");
            scene.expect_notices(told, "alert=false", "alice");
        }
        assert!(scene.outstanding_alerts().is_empty());
    });
}

#[test]
fn a_dispatcher_cancels_the_alert_named_in_originated_by() {
    in_both_kinds(&with_dispatcher(), |scene| {
        scene.alert();
        cancellation(&scene.bob).info("originated-by", &uri("alice")).expect(200);
        expect_receipt(&scene.bob, "alert=false");
        for notice in scene.expect_notices(&[&scene.alice, &scene.carol], "alert=false", "bob") {
            assert_eq!(notice.info("originated-by"), Some(uri("alice").as_str()));
        }
        assert!(scene.outstanding_alerts().is_empty());
    });
}

#[test]
fn an_unauthorised_cancellation_gets_403_saying_that_the_alert_stands() {
    in_both_kinds(&denying("alice", Permission::CancelOwnEmergencyAlert), |scene| {
        scene.alert();
        let for_another = cancellation(&scene.bob).info("originated-by", &uri("alice"));
        for request in [cancellation(&scene.alice), for_another] {
            request.expect(403).indicates("alert=true").has_no_warning();
        }
        scene.expect_quiet();
        assert_eq!(scene.outstanding_alerts(), ["alice"]);
    });
}

#[test]
fn cancelling_the_alert_leaves_the_emergency_unless_that_is_asked_and_allowed() {
    let setup = denying("alice", Permission::CancelOwnGroupEmergency);
    for (setup, also, receipt) in
        [(crew(), "", "alert=false"), (setup, "emergency=false", "emergency=true alert=false")]
    {
        in_both_kinds(&setup, |scene| {
            let [_, second] = scene.call_with_alert();
            cancellation(&scene.alice).indicating(also).expect(200);
            expect_receipt(&scene.alice, receipt);
            scene.expect_notices(&[&scene.bob, &scene.carol], "alert=false", "alice");
            second.re_invitation().at_level(15).expect(200);
        });
    }
}

#[test]
fn a_message_may_end_the_emergency_although_it_may_not_end_the_alert() {
    in_both_kinds(&denying("alice", Permission::CancelOwnEmergencyAlert), |scene| {
        let legs = scene.call_with_alert();
        let refusal = cancellation(&scene.alice).indicating("emergency=false").expect(403);
        refusal.indicates("emergency=false alert=true");
        scene.expect_ended(&legs.each_ref(), &EMERGENCY);
        assert_eq!(scene.outstanding_alerts(), ["alice"]);
    });
}
