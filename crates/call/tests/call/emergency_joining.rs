//! Joining a running call with an indication: TS 24.379 §10.1.1.4.2 step 15 and §10.1.2.4.1.1.

use mcptt_call::directory::GroupKind::Prearranged;
use mcptt_call::directory::Permission;

use mcptt_testkit::because;

use crate::NO_GROUPS;
use crate::crew::{crew, limited_to};
use crate::incident::{
    EMERGENCY, PERIL, STATES, Scene, WITH_ALERT, denying, emergency_with_alert, expect_info,
    in_both_kinds, in_both_states, with_dispatcher,
};

#[test]
fn a_joiner_raises_the_state_and_the_participants_are_re_invited() {
    in_both_states(&crew(), |scene, state| {
        let legs = scene.normal_call();
        let answer = (state.raise)(scene.invite(&scene.carol)).expect(200);
        assert_eq!(answer.indicates("").warnings(), scene.join_warnings(&[]));
        for leg in &legs {
            leg.expect_change(state.in_call).has_level(state.level).names("carol");
        }
        scene.expect_quiet();
    });
}

#[test]
fn a_joiner_is_affiliated_implicitly_and_absent_members_are_invited() {
    in_both_states(&crew(), |scene, state| {
        let [first, second] = scene.normal_call();
        let answer = (state.raise)(scene.invite(&scene.dave)).expect(200);
        assert_eq!(answer.warnings(), scene.join_warnings(&[]));
        first.expect_change(state.in_call);
        for request in scene.expect_raised(&second, state.in_call) {
            request.has_level(state.level).names("dave");
        }
        assert_eq!(scene.dave.affiliations(), ["fire affiliated"]);
    });
}

#[test]
fn a_joiners_alert_travels_in_the_re_invites() {
    in_both_kinds(&crew(), |scene| {
        let legs = scene.normal_call();
        let answer = emergency_with_alert(scene.invite(&scene.carol)).expect(200);
        assert_eq!(answer.warnings(), scene.join_warnings(&[]));
        for leg in &legs {
            leg.expect_change(WITH_ALERT).names("carol").has_location(true);
        }
        scene.expect_quiet();
        assert_eq!(scene.outstanding_alerts(), ["carol"]);
    });
}

#[test]
fn a_joiners_unauthorised_alert_brings_149_and_an_info() {
    in_both_kinds(&denying("carol", Permission::ActivateEmergencyAlert), |scene| {
        let legs = scene.normal_call();
        let third = emergency_with_alert(scene.invite(&scene.carol)).send();
        assert_eq!(third.expect(200).warnings(), scene.join_warnings(&[149]));
        expect_info(&third, "emergency=true alert=false");
        for leg in &legs {
            leg.expect_change(EMERGENCY.in_call).has_location(false);
        }
        scene.expect_quiet();
    });
}

#[test]
fn a_further_user_in_the_same_state_is_reported_by_message() {
    in_both_states(&crew(), |scene, state| {
        scene.call_in(state);
        let answer = (state.raise)(scene.invite(&scene.dave)).expect(200);
        assert_eq!(answer.warnings(), scene.join_warnings(&[]));
        scene.expect_notices(&[&scene.alice, &scene.bob, &scene.carol], state.stands, "dave");
    });
}

#[test]
fn a_joiners_emergency_replaces_imminent_peril() {
    in_both_kinds(&crew(), |scene| {
        let legs = scene.call_in(&PERIL);
        scene.invite(&scene.carol).in_emergency().expect(200);
        for leg in &legs {
            let change = leg.expect_change("emergency=true alert=false imminentperil=false");
            change.has_level(15).names("carol");
        }
        scene.expect_quiet();
    });
}

#[test]
fn imminent_peril_joins_an_emergency_at_its_priority_with_149_and_an_info() {
    in_both_kinds(&crew(), |scene| {
        scene.call_in(&EMERGENCY);
        let third = scene.invite(&scene.carol).in_peril().send();
        assert_eq!(third.expect(200).warnings(), scene.join_warnings(&[149]));
        third.accept("UPDATE").has_level(15);
        expect_info(&third, "emergency=true imminentperil=false");
        scene.expect_quiet();
    });
}

#[test]
fn an_initial_invite_cancels_no_state() {
    in_both_states(&with_dispatcher(), |scene, state| {
        let [first, second] = scene.call_in(state);
        let third = scene.invite(&scene.carol).at_level(state.level).send();
        assert_eq!(third.expect(200).warnings(), scene.join_warnings(&[]));
        second.hang_up();
        (state.cancel)(scene.invite(&scene.bob)).at_level(state.level).expect(200);
        scene.expect_quiet();
        first.re_invitation().at_level(state.level).expect(200);
    });
}

#[test]
fn a_member_who_may_not_join_gets_121_whatever_the_indication() {
    let setup = crew().with_member("fire", "dave", |dave| dave.may_join = false);
    for state in STATES {
        let scene = Scene::new(&setup, Prearranged);
        scene.normal_call();
        (state.raise)(scene.invite(&scene.dave)).expect(403).warns(121);
        assert_eq!(scene.dave.affiliations(), NO_GROUPS);
        scene.expect_quiet();
    }
}

#[test]
fn a_call_for_help_displaces_a_participant_of_a_full_call() {
    in_both_states(&limited_to(2), |scene, state| {
        let first = scene.invite(&scene.alice).send();
        first.expect(200);
        let second = scene.seat_bob();
        scene.invite(&scene.carol).expect(486).warns(122);
        (state.raise)(scene.invite(&scene.carol)).expect(200);
        second.expect_bye();
        first.expect_change(state.in_call).names("carol");
        scene.expect_notices(&[&scene.bob], state.stands, "carol");
    });
}

#[test]
fn a_join_that_finds_no_room_raises_nothing_and_affiliates_nobody() {
    let setup = limited_to(2).with_service(|service| service.displace_lower_priority = false);
    in_both_states(&setup, |scene, state| {
        let first = scene.invite(&scene.alice).send();
        first.expect(200);
        scene.seat_bob();
        (state.raise)(scene.invite(&scene.dave)).expect(486).warns(122);
        assert_eq!(scene.dave.affiliations(), NO_GROUPS);
        scene.expect_quiet();
        first.re_invitation().at_level(state.level).expect(403);
    });
}

#[test]
fn a_rejoin_by_session_identity_can_raise_the_state() {
    in_both_states(&crew().in_one_process(because::ANOTHERS_IDENTITY), |scene, state| {
        let [first, second] = scene.normal_call();
        let refreshed = first.re_invitation().expect(200);
        let rejoin = scene.invite(&scene.carol).uri(refreshed.session_identity());
        (state.raise)(rejoin).expect(200).has_no_warning();
        for leg in [first, second] {
            leg.expect_change(state.in_call).has_level(state.level).names("carol");
        }
        scene.expect_quiet();
    });
}
