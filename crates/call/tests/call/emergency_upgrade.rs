//! Raising a call's priority by re-INVITE: TS 24.379 §10.1.2.4.1.2 steps 3 and 7 to 14.

use mcptt_call::directory::Permission;
use mcptt_testkit::{Device, Network, because, uri};

use crate::crew::{crew, limited_to};
use crate::incident::{
    EMERGENCY, PERIL, WITH_ALERT, denying, emergency_with_alert, expect_info, in_both_kinds,
    in_both_states,
};

#[test]
fn participants_are_re_invited_and_other_affiliated_members_invited() {
    in_both_states(&crew(), |scene, state| {
        let [first, second] = scene.normal_call();
        let ports = first.server_audio();
        let answer = (state.raise)(second.re_invitation()).with_location().expect(200);
        answer.has_no_warning().indicates("").contains("m=audio");
        assert!(answer.list("Supported").contains(&"tdialog"), "{answer:?}");
        for request in scene.expect_raised(&first, state.in_call) {
            request.has_level(state.level).names("bob").has_location(false).contains("m=audio");
            assert_eq!(request.info("mcptt-calling-group-id"), Some(uri("fire").as_str()));
        }
        assert_eq!(first.server_audio(), ports);
        second.talk_to(&[&first]);
    });
}

#[test]
fn a_member_who_accepts_the_invitation_hears_the_call() {
    in_both_states(&crew(), |scene, state| {
        let [first, second] = scene.normal_call();
        (state.raise)(first.re_invitation()).expect(200);
        second.expect_change(state.in_call);
        let third = scene.carol.expect_call_with(state.in_call);
        third.answer();
        third.floor_messages();
        first.talk_to(&[&second, &third]);
        scene.expect_quiet();
    });
}

#[test]
fn a_member_for_whom_there_is_no_room_gets_a_message() {
    in_both_states(&limited_to(2), |scene, state| {
        let first = scene.invite(&scene.alice).send();
        first.expect(200);
        let second = scene.seat_bob();
        (state.raise)(first.re_invitation()).expect(200).has_no_warning();
        second.expect_change(state.in_call);
        scene.expect_notices(&[&scene.carol], state.stands, "alice");
    });
}

#[test]
fn a_participants_other_device_gets_a_message() {
    in_both_kinds(&crew().in_one_process(because::SEVERAL_DEVICES), |scene| {
        let [first, second] = scene.normal_call();
        let spare = scene.sim.member("fire", "bob", Device::default());
        spare.incoming().inspect(|late_entry| late_entry.refuse(486));
        first.re_invitation().in_emergency().expect(200);
        scene.expect_raised(&second, EMERGENCY.in_call);
        spare.expect_notice("emergency=true").names("alice");
    });
}

#[test]
fn an_alert_travels_with_the_upgrade() {
    in_both_kinds(&crew(), |scene| {
        let [first, second] = scene.normal_call();
        emergency_with_alert(first.re_invitation()).expect(200).has_no_warning().indicates("");
        for request in scene.expect_raised(&second, WITH_ALERT) {
            request.names("alice").has_location(true);
        }
        assert_eq!(scene.outstanding_alerts(), ["alice"]);
    });
}

#[test]
fn an_unauthorised_alert_is_denied_in_the_200_and_again_in_an_info() {
    in_both_kinds(&denying("alice", Permission::ActivateEmergencyAlert), |scene| {
        let [first, second] = scene.normal_call();
        let answer = emergency_with_alert(first.re_invitation()).expect(200);
        answer.warns(149).indicates("emergency=true alert=false").contains("m=audio");
        expect_info(&first, "emergency=true alert=false");
        for request in scene.expect_raised(&second, EMERGENCY.in_call) {
            request.has_location(false);
        }
        assert!(scene.outstanding_alerts().is_empty());
    });
}

#[test]
fn a_further_user_is_reported_by_message_and_only_once() {
    in_both_states(&crew(), |scene, state| {
        let [_, second] = scene.call_in(state);
        (state.raise)(second.re_invitation()).expect(200).has_no_warning();
        scene.expect_notices(&[&scene.alice, &scene.carol], state.stands, "bob");
        (state.raise)(second.re_invitation()).expect(200).has_no_warning();
        scene.expect_quiet();
    });
}

#[test]
fn a_further_users_alert_is_in_that_message() {
    in_both_kinds(&crew(), |scene| {
        let [_, second] = scene.call_in(&EMERGENCY);
        emergency_with_alert(second.re_invitation()).expect(200).has_no_warning();
        for notice in scene.expect_notices(&[&scene.alice, &scene.carol], WITH_ALERT, "bob") {
            notice.has_location(true);
        }
        assert_eq!(scene.outstanding_alerts(), ["bob"]);
    });
}

#[test]
fn an_emergency_ends_imminent_peril_for_good() {
    in_both_kinds(&crew(), |scene| {
        let [first, second] = scene.call_in(&PERIL);
        second.re_invitation().in_emergency().expect(200).has_no_warning();
        let change = first.expect_change("emergency=true alert=false imminentperil=false");
        change.has_level(15).names("bob");
        scene.carol.expect_call_with(EMERGENCY.in_call).refuse(486);

        second.re_invitation().ending_emergency().expect(200);
        scene.expect_ended(&[&first], &EMERGENCY);
        first.re_invitation().at_level(10).expect(403);
    });
}

#[test]
fn imminent_peril_during_an_emergency_is_denied_but_keeps_emergency_priority() {
    in_both_kinds(&crew(), |scene| {
        let [_, second] = scene.call_in(&EMERGENCY);
        let answer = second.re_invitation().in_peril().expect(200);
        answer.warns(149).indicates("emergency=true imminentperil=false");
        second.accept("UPDATE").has_level(15);
        expect_info(&second, "emergency=true imminentperil=false");
        scene.expect_quiet();
    });
}

#[test]
fn an_upgrade_without_an_offer_is_given_one() {
    in_both_kinds(&crew(), |scene| {
        let [first, second] = scene.normal_call();
        let answer = first.request("INVITE").in_emergency().send().expect_without_ack(200);
        first.acknowledgement(answer.contains("m=audio")).with_sdp().send();
        scene.expect_raised(&second, EMERGENCY.in_call);
        first.talk_to(&[&second]);
    });
}

#[test]
fn an_upgrade_with_an_unacceptable_offer_raises_nothing() {
    in_both_kinds(&crew(), |scene| {
        let [first, _] = scene.normal_call();
        first.re_invitation().in_emergency().replace("AMR-WB/16000", "PCMA/8000").expect(488);
        scene.expect_quiet();
        first.re_invitation().at_level(15).expect(403);
    });
}

#[test]
fn a_participant_who_refuses_the_re_invite_stays_in_the_call() {
    in_both_kinds(&crew(), |scene| {
        let [first, second] = scene.normal_call();
        first.re_invitation().in_emergency().expect(200);
        second.expect_request("INVITE").indicates(EMERGENCY.in_call);
        second.refuse(488);
        first.talk_to(&[&second]);
        scene.bob.expect_nothing();
    });
}
