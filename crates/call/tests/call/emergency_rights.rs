//! Who may call for help, and the limits that such a call may exceed: TS 24.379 §6.3.3.1.13,
//! §6.3.3.1.14, and notes 3 and 5 of §10.1.1.3.1.1.

use mcptt_call::GroupId;
use mcptt_call::directory::Permission;
use mcptt_testkit::{Network, Setup, uri};

use crate::NO_GROUPS;
use crate::crew::crew;
use crate::incident::{
    EMERGENCY, PERIL, Scene, State, denying, emergency_with_alert, expect_receipt, in_both_kinds,
    in_both_states,
};

fn group(name: &str) -> Option<GroupId> {
    Some(uri(name).parse().unwrap())
}

/// Each reason for which `user` may not raise a state: the profile's permission, the profile's
/// dedicated group, and the group document.
fn bars(user: &str) -> [(Setup, &'static State); 6] {
    [
        (denying(user, Permission::EmergencyGroupCall), &EMERGENCY),
        (crew().with_user(user, |user| user.dedicated.emergency = group("police")), &EMERGENCY),
        (crew().with_member("fire", user, |member| member.may_call_emergency = false), &EMERGENCY),
        (denying(user, Permission::ImminentPerilCall), &PERIL),
        (crew().with_user(user, |user| user.dedicated.imminent_peril = group("police")), &PERIL),
        (crew().with_member("fire", user, |member| member.may_call_imminent_peril = false), &PERIL),
    ]
}

#[test]
fn an_unauthorised_set_up_gets_403_and_changes_nothing() {
    for (setup, state) in bars("dave") {
        in_both_kinds(&setup, |scene| {
            let refusal = (state.raise)(scene.invite(&scene.dave)).expect(403);
            refusal.indicates(state.refused).has_no_warning();
            assert_eq!(scene.dave.affiliations(), NO_GROUPS);
            scene.sim.expect_no_calls();
            scene.normal_call();
        });
    }
}

#[test]
fn an_unauthorised_join_gets_403_and_nobody_is_told() {
    for (setup, state) in bars("carol") {
        in_both_kinds(&setup, |scene| {
            let [first, second] = scene.normal_call();
            let refusal = (state.raise)(scene.invite(&scene.carol)).expect(403);
            refusal.indicates(state.refused).has_no_warning();
            scene.expect_quiet();
            first.talk_to(&[&second]);
        });
    }
}

#[test]
fn an_unauthorised_upgrade_gets_403_and_the_call_goes_on() {
    for (setup, state) in bars("alice") {
        in_both_kinds(&setup, |scene| {
            let [first, second] = scene.normal_call();
            let refusal = (state.raise)(first.re_invitation()).expect(403);
            refusal.indicates(state.refused).has_no_warning();
            scene.expect_quiet();
            first.talk_to(&[&second]);
        });
    }
}

#[test]
fn a_dedicated_group_authorises_calls_on_that_group() {
    let setup = crew().with_user("alice", |alice| {
        let dedicated = &mut alice.dedicated;
        (dedicated.emergency, dedicated.imminent_peril) = (group("fire"), group("fire"));
        dedicated.alert = group("fire");
    });
    in_both_states(&setup, |scene, state| {
        scene.call_in(state);
        scene.alert();
    });
}

#[test]
fn an_authorised_alert_goes_out_although_its_upgrade_is_refused() {
    in_both_kinds(&denying("alice", Permission::EmergencyGroupCall), |scene| {
        let [first, _] = scene.normal_call();
        emergency_with_alert(first.re_invitation()).expect(403).indicates(EMERGENCY.refused);
        expect_receipt(&scene.alice, "alert=true");
        for notice in scene.expect_notices(&[&scene.bob, &scene.carol], "alert=true", "alice") {
            notice.has_location(true);
        }
        assert_eq!(scene.outstanding_alerts(), ["alice"]);
    });
}

#[test]
fn an_unauthorised_upgrade_with_an_unauthorised_alert_tells_nobody() {
    let setup =
        denying("alice", Permission::EmergencyGroupCall)
            .with_member("fire", "alice", |alice| alice.may_alert = false);
    in_both_kinds(&setup, |scene| {
        let [first, _] = scene.normal_call();
        emergency_with_alert(first.re_invitation()).expect(403).indicates(EMERGENCY.refused);
        scene.expect_quiet();
        assert!(scene.outstanding_alerts().is_empty());
    });
}

#[test]
fn the_alert_of_an_unauthorised_initial_invite_falls_with_it() {
    in_both_kinds(&denying("alice", Permission::EmergencyGroupCall), |scene| {
        emergency_with_alert(scene.invite(&scene.alice)).expect(403).indicates(EMERGENCY.refused);
        scene.expect_quiet();
        assert!(scene.outstanding_alerts().is_empty());
    });
}

/// Dave's N2 and N6 are one. A second group can use up either.
fn with_limits(exempt: bool) -> Setup {
    (crew().group("police", &["dave", "erin"]))
        .with_user("dave", |dave| (dave.max_affiliations, dave.max_calls) = (1, 1))
        .with_service(|service| service.priority_exceeds_limits = exempt)
}

fn use_up_n6(scene: &Scene) {
    scene.dave.affiliate(&["police", "fire"]);
    let [erin] = scene.sim.members("police", ["erin"]);
    scene.dave.call_with("police", [&erin]);
}

#[test]
fn a_call_for_help_exceeds_n2_if_policy_allows() {
    in_both_states(&with_limits(true), |scene, state| {
        scene.dave.affiliate(&["police"]);
        (state.raise)(scene.invite(&scene.dave)).expect(200).has_no_warning();
        scene.bob.expect_call_with(state.in_call);
        assert_eq!(scene.dave.affiliations(), ["fire affiliated", "police affiliated"]);
    });
    in_both_states(&with_limits(false), |scene, state| {
        scene.dave.affiliate(&["police"]);
        (state.raise)(scene.invite(&scene.dave)).expect(486).warns(102);
        assert_eq!(scene.dave.affiliations(), ["police affiliated"]);
        scene.normal_call();
    });
}

#[test]
fn a_call_for_help_exceeds_n6_if_policy_allows() {
    let setup = |exempt| with_limits(exempt).with_user("dave", |dave| dave.max_affiliations = 2);
    in_both_states(&setup(true), |scene, state| {
        use_up_n6(scene);
        scene.invite(&scene.dave).expect(486).warns(103);
        (state.raise)(scene.invite(&scene.dave)).expect(200).has_no_warning();
        scene.bob.expect_call_with(state.in_call);
    });
    in_both_states(&setup(false), |scene, state| {
        use_up_n6(scene);
        (state.raise)(scene.invite(&scene.dave)).expect(486).warns(103);
        scene.expect_quiet();
    });
}

#[test]
fn an_unauthorised_indication_lifts_no_limit() {
    let setup = with_limits(true).with_user("dave", |dave| {
        dave.max_affiliations = 2;
        dave.permissions.deny(Permission::EmergencyGroupCall);
    });
    in_both_kinds(&setup, |scene| {
        use_up_n6(scene);
        scene.invite(&scene.dave).in_emergency().expect(486).warns(103);
        scene.expect_quiet();
    });
}

#[test]
fn an_alert_exceeds_n2_if_policy_allows() {
    in_both_kinds(&with_limits(true), |scene| {
        scene.dave.affiliate(&["police"]);
        scene.dave.message_to("fire").alerting().expect(200);
        expect_receipt(&scene.dave, "alert=true");
        assert_eq!(scene.dave.affiliations(), ["fire affiliated", "police affiliated"]);
    });
    in_both_kinds(&with_limits(false), |scene| {
        scene.dave.affiliate(&["police"]);
        scene.dave.message_to("fire").alerting().expect(486).warns(102);
        scene.expect_quiet();
    });
}
