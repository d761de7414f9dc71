//! Calls that begin as an emergency or in imminent peril: TS 24.379 §10.1.1.4.2 step 14 and
//! §10.1.2.4.1.1.

use mcptt_call::directory::GroupKind::{Chat, Prearranged};
use mcptt_call::directory::Permission;
use mcptt_testkit::{Network, expect_nothing, uri};

use crate::NO_GROUPS;
use crate::crew::{crew, limited_to};
use crate::incident::{
    EMERGENCY, PERIL, STATES, Scene, WITH_ALERT, denying, emergency_with_alert, expect_info,
    in_both_kinds, in_both_states,
};

#[test]
fn every_affiliated_member_is_invited_with_the_indication_and_its_priority() {
    in_both_states(&crew(), |scene, state| {
        let call = (state.raise)(scene.invite(&scene.alice)).with_location().send();
        call.expect(200).has_no_warning().indicates("").contains("m=audio");
        for phone in [&scene.bob, &scene.carol] {
            let leg = phone.expect_call_with(state.in_call);
            let invitation = leg.received();
            invitation.has_level(state.level).names("alice").has_location(false);
            assert_eq!(invitation.info("mcptt-calling-group-id"), Some(uri("fire").as_str()));
            let kind = if scene.kind == Prearranged { "prearranged" } else { "chat" };
            assert_eq!(invitation.info("session-type"), Some(kind));
            leg.answer();
        }
        scene.expect_quiet();
    });
}

#[test]
fn an_alert_travels_in_the_invitations_with_location_and_organisation() {
    let setup = crew().with_user("alice", |alice| alice.organisation = Some("Station 7".into()));
    in_both_kinds(&setup, |scene| {
        emergency_with_alert(scene.invite(&scene.alice)).expect(200).has_no_warning();
        for phone in [&scene.bob, &scene.carol] {
            let invitation = phone.expect_call_with(WITH_ALERT).received();
            invitation.has_level(15).names("alice").has_location(true);
            assert_eq!(invitation.info("mc-org"), Some("Station 7"));
        }
        scene.expect_quiet();
        assert_eq!(scene.outstanding_alerts(), ["alice"]);
    });
}

#[test]
fn an_unauthorised_alert_leaves_the_emergency_and_brings_149_and_an_info_after_the_ack() {
    in_both_kinds(&denying("alice", Permission::ActivateEmergencyAlert), |scene| {
        let call = emergency_with_alert(scene.invite(&scene.alice)).send();
        let answer = call.expect_without_ack(200);
        answer.warns(149).contains("149 SIP INFO request pending");
        scene.alice.expect_nothing();
        call.acknowledgement(&answer).send();
        expect_info(&call, "emergency=true alert=false");
        for phone in [&scene.bob, &scene.carol] {
            phone.expect_call_with(EMERGENCY.in_call).received().has_location(false);
        }
        scene.expect_quiet();
        assert!(scene.outstanding_alerts().is_empty());
    });
}

#[test]
fn a_confirmed_answer_carries_149_too() {
    let sim = denying("alice", Permission::ActivateEmergencyAlert).simulate();
    let [alice, bob] = sim.manual_members("fire", ["alice", "bob"]);
    let call = emergency_with_alert(alice.invite("fire")).send();
    bob.expect_call_with(EMERGENCY.in_call).answer();
    call.expect_final(200).warns(149);
    expect_info(&call, "emergency=true alert=false");
    expect_nothing([&alice, &bob]);
}

#[test]
fn the_state_outlives_the_call_and_marks_the_next_one() {
    for state in STATES {
        let scene = Scene::new(&crew(), Prearranged);
        scene.hang_up(scene.call_in(state));
        scene.expect_quiet();

        scene.invite(&scene.bob).at_level(state.level).expect(200).has_no_warning();
        for phone in [&scene.alice, &scene.carol] {
            phone.expect_call_with(state.in_call).received().has_level(state.level).names("bob");
        }
        scene.expect_quiet();
    }
}

#[test]
fn a_second_user_who_starts_a_call_in_the_same_state_is_named_in_the_invitations() {
    for state in STATES {
        let scene = Scene::new(&crew(), Prearranged);
        scene.hang_up(scene.call_in(state));
        (state.raise)(scene.invite(&scene.bob)).expect(200).has_no_warning();
        for phone in [&scene.alice, &scene.carol] {
            phone.expect_call_with(state.in_call).received().names("bob");
        }
        scene.expect_quiet();
    }
}

#[test]
fn imminent_peril_in_a_group_in_emergency_starts_an_emergency_call_with_149() {
    let scene = Scene::new(&crew(), Prearranged);
    scene.hang_up(scene.call_in(&EMERGENCY));
    let call = scene.invite(&scene.bob).in_peril().send();
    call.expect(200).warns(149);
    call.accept("UPDATE").has_level(15);
    expect_info(&call, "emergency=true imminentperil=false");
    for phone in [&scene.alice, &scene.carol] {
        phone.expect_call_with(EMERGENCY.in_call).received().has_level(15);
    }
    scene.expect_quiet();
}

#[test]
fn an_emergency_call_replaces_the_peril_that_an_earlier_call_left() {
    in_both_kinds(&crew(), |scene| {
        scene.hang_up(scene.call_in(&PERIL));
        let call = scene.invite(&scene.bob).in_emergency().send();
        call.expect(200).has_no_warning();
        let leg = scene.alice.expect_call_with(EMERGENCY.in_call);
        leg.answer();
        scene.carol.expect_call_with(EMERGENCY.in_call).refuse(486);

        call.re_invitation().ending_emergency().expect(200);
        scene.expect_ended(&[&leg], &EMERGENCY);
        call.re_invitation().at_level(10).expect(403);
    });
}

#[test]
fn a_caller_who_is_not_affiliated_is_affiliated_implicitly() {
    in_both_states(&crew(), |scene, state| {
        (state.raise)(scene.invite(&scene.dave)).expect(200).has_no_warning();
        for phone in [&scene.alice, &scene.bob, &scene.carol] {
            phone.expect_call_with(state.in_call).received().names("dave");
        }
        assert_eq!(scene.dave.affiliations(), ["fire affiliated"]);
        scene.expect_quiet();
    });
}

#[test]
fn a_call_for_help_does_not_replace_membership_or_the_right_to_initiate() {
    let setup = crew().user("erin").with_member("fire", "dave", |dave| dave.may_initiate = false);
    for state in STATES {
        let scene = Scene::new(&setup, Prearranged);
        let erin = scene.sim.phone("erin");
        erin.log_in();
        for (phone, warning) in [(&erin, 116), (&scene.dave, 119)] {
            (state.raise)(scene.invite(phone)).expect(403).warns(warning);
            assert_eq!(phone.affiliations(), NO_GROUPS);
        }
        scene.expect_quiet();
        scene.normal_call();
    }
}

#[test]
fn members_beyond_the_participant_limit_get_a_message() {
    in_both_states(&limited_to(2), |scene, state| {
        let answer = (state.raise)(scene.invite(&scene.alice)).expect(200);
        let cut = Vec::from_iter((scene.kind == Prearranged).then_some(122));
        assert_eq!(answer.warnings(), cut);
        scene.bob.expect_call_with(state.in_call).answer();
        scene.expect_notices(&[&scene.carol], state.stands, "alice");
    });
}

#[test]
fn with_nobody_to_invite_the_call_gets_480_but_the_state_is_set() {
    for state in STATES {
        let sim = crew().simulate();
        let [alice] = sim.members("fire", ["alice"]);
        (state.raise)(alice.invite("fire")).expect(480).has_no_warning();
        sim.expect_no_calls();

        let [bob] = sim.members("fire", ["bob"]);
        bob.invite("fire").at_level(state.level).expect(200);
        alice.expect_call_with(state.in_call).received().has_level(state.level);
    }
}

#[test]
fn a_late_entrant_is_invited_to_the_call_as_it_stands() {
    for state in STATES {
        let scene = Scene::new(&crew(), Prearranged);
        let [first, second] = scene.normal_call();
        (state.raise)(second.re_invitation()).expect(200);
        scene.expect_raised(&first, state.in_call);
        scene.dave.affiliate(&["fire"]);
        scene.dave.expect_call_with(state.in_call).received().has_level(state.level).names("bob");
        scene.expect_quiet();
    }
}

#[test]
fn a_chat_that_reopens_in_the_same_state_invites_nobody() {
    for state in STATES {
        let scene = Scene::new(&crew(), Chat);
        scene.hang_up(scene.call_in(state));
        (state.raise)(scene.invite(&scene.bob)).expect(200).has_no_warning();
        scene.expect_notices(&[&scene.alice, &scene.carol], state.stands, "bob");
    }
}

#[test]
fn without_media_ports_a_call_for_help_gets_500_and_raises_nothing() {
    in_both_states(&crew(), |scene, state| {
        scene.sim.limit_ports(0);
        (state.raise)(scene.invite(&scene.dave)).expect(500);
        assert_eq!(scene.dave.affiliations(), NO_GROUPS);
        scene.sim.limit_ports(8);
        scene.normal_call();
    });
}

#[test]
fn without_the_groups_quorum_a_call_for_help_gets_112_and_raises_nothing() {
    let setup = crew().with_member("fire", "dave", |dave| dave.affiliation_required = true);
    let scene = Scene::new(&setup, Prearranged);
    emergency_with_alert(scene.invite(&scene.alice)).expect(480).warns(112);
    scene.expect_quiet();
    scene.invite(&scene.alice).at_level(15).expect(403);
}
