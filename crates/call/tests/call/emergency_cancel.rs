//! Ending an in-progress state: TS 24.379 §10.1.2.4.1.2 steps 4, 5 and 11, and by MESSAGE.

use mcptt_call::directory::Permission;
use mcptt_testkit::uri;

use crate::crew::crew;
use crate::incident::{
    EMERGENCY, PERIL, denying, expect_info, expect_receipt, in_both_kinds, in_both_states,
    with_dispatcher,
};

const BOTH_END: &str = "emergency=false alert=false";

#[test]
fn the_only_user_in_the_state_ends_it() {
    in_both_states(&crew(), |scene, state| {
        let [first, second] = scene.call_in(state);
        let answer = (state.cancel)(first.re_invitation()).expect(200);
        answer.has_no_warning().indicates("").contains("m=audio");
        second.expect_change(state.call_ends).has_level(4).names("alice").contains("m=audio");
        scene.expect_notices(&[&scene.carol], state.ends, "alice");
        first.talk_to(&[&second]);
        scene.hang_up([first, second]);
        scene.normal_call();
    });
}

#[test]
fn a_dispatcher_ends_the_state_of_everybody_in_it() {
    in_both_states(&with_dispatcher(), |scene, state| {
        let [first, second] = scene.call_in(state);
        (state.cancel)(second.re_invitation()).expect(200).has_no_warning();
        first.expect_change(state.call_ends).has_level(4).names("bob");
        scene.expect_notices(&[&scene.carol], state.ends, "bob");

        (state.raise)(first.re_invitation()).expect(200);
        scene.expect_raised(&second, state.in_call);
    });
}

#[test]
fn another_users_cancellation_gets_403_saying_that_the_state_stands() {
    in_both_states(&crew(), |scene, state| {
        let [first, second] = scene.call_in(state);
        let refusal = (state.cancel)(second.re_invitation()).expect(403);
        refusal.indicates(state.stands).has_no_warning();
        scene.expect_quiet();
        second.re_invitation().at_level(state.level).expect(200);
        second.talk_to(&[&first]);
    });
}

#[test]
fn cancelling_ones_own_state_needs_the_permission() {
    for (permission, state) in [
        (Permission::CancelOwnGroupEmergency, &EMERGENCY),
        (Permission::CancelOwnImminentPeril, &PERIL),
    ] {
        in_both_kinds(&denying("alice", permission), |scene| {
            let [first, _] = scene.call_in(state);
            (state.cancel)(first.re_invitation()).expect(403).indicates(state.stands);
            scene.expect_quiet();
        });
    }
}

#[test]
fn of_two_users_in_the_state_the_second_to_cancel_ends_it() {
    in_both_states(&crew(), |scene, state| {
        let [first, second] = scene.call_in(state);
        (state.raise)(second.re_invitation()).expect(200);
        scene.expect_notices(&[&scene.alice, &scene.carol], state.stands, "bob");

        (state.cancel)(first.re_invitation()).expect(403).indicates(state.stands);
        scene.expect_quiet();
        (state.cancel)(second.re_invitation()).expect(200).has_no_warning();
        scene.expect_ended(&[&first], state);
    });
}

#[test]
fn cancelling_a_state_that_is_absent_gets_200_and_tells_nobody() {
    in_both_states(&crew(), |scene, state| {
        let [first, _] = scene.normal_call();
        (state.cancel)(first.re_invitation()).expect(200).has_no_warning().indicates("");
        scene.expect_quiet();
    });
}

#[test]
fn cancelling_one_state_leaves_the_other() {
    for (state, other) in [(&EMERGENCY, &PERIL), (&PERIL, &EMERGENCY)] {
        in_both_kinds(&crew(), |scene| {
            let [first, _] = scene.call_in(state);
            (other.cancel)(first.re_invitation()).expect(200).has_no_warning();
            first.accept("UPDATE").has_level(state.level);
            scene.expect_quiet();
        });
    }
}

#[test]
fn an_alert_stays_unless_it_is_cancelled_too() {
    in_both_kinds(&crew(), |scene| {
        let [first, second] = scene.call_with_alert();
        first.re_invitation().ending_emergency().expect(200);
        scene.expect_ended(&[&second], &EMERGENCY);
        assert_eq!(scene.outstanding_alerts(), ["alice"]);
    });
}

#[test]
fn the_emergency_and_its_alert_end_together() {
    in_both_kinds(&crew(), |scene| {
        let [first, second] = scene.call_with_alert();
        first.re_invitation().indicating(BOTH_END).at_level(4).expect(200).has_no_warning();
        second.expect_change(BOTH_END).has_level(4).has_location(false);
        scene.expect_notices(&[&scene.carol], BOTH_END, "alice");
        assert!(scene.outstanding_alerts().is_empty());
    });
}

#[test]
fn a_dispatcher_names_the_user_whose_alert_ends_with_the_emergency() {
    in_both_kinds(&with_dispatcher(), |scene| {
        let [first, second] = scene.call_with_alert();
        let request = second.re_invitation().indicating(BOTH_END).at_level(4);
        request.info("originated-by", &uri("alice")).expect(200).has_no_warning();
        for told in [first.expect_change(BOTH_END), scene.carol.expect_notice(BOTH_END)] {
            assert_eq!(told.names("bob").info("originated-by"), Some(uri("alice").as_str()));
        }
        scene.expect_quiet();
        assert!(scene.outstanding_alerts().is_empty());
    });
}

#[test]
fn an_alert_that_is_not_outstanding_is_not_reported_as_cancelled() {
    in_both_kinds(&crew(), |scene| {
        let [first, second] = scene.call_in(&EMERGENCY);
        first.re_invitation().indicating(BOTH_END).at_level(4).expect(200).has_no_warning();
        scene.expect_ended(&[&second], &EMERGENCY);
    });
}

#[test]
fn the_alert_ends_although_the_emergency_may_not() {
    in_both_kinds(&denying("alice", Permission::CancelOwnGroupEmergency), |scene| {
        let [first, _] = scene.call_with_alert();
        let refusal = first.re_invitation().indicating(BOTH_END).at_level(4).expect(403);
        refusal.indicates("emergency=true alert=false");
        scene.expect_notices(&[&scene.bob, &scene.carol], "alert=false", "alice");
        assert!(scene.outstanding_alerts().is_empty());
    });
}

#[test]
fn the_emergency_ends_although_the_alert_may_not() {
    in_both_kinds(&denying("alice", Permission::CancelOwnEmergencyAlert), |scene| {
        let [first, second] = scene.call_with_alert();
        let answer = first.re_invitation().indicating(BOTH_END).at_level(4).expect(200);
        answer.warns(149).indicates("alert=true");
        expect_info(&first, "alert=true");
        scene.expect_ended(&[&second], &EMERGENCY);
        assert_eq!(scene.outstanding_alerts(), ["alice"]);
    });
}

#[test]
fn if_neither_may_end_the_403_says_that_both_stand() {
    let setup = denying("alice", Permission::CancelOwnEmergencyAlert)
        .with_user("alice", |alice| alice.permissions.deny(Permission::CancelOwnGroupEmergency));
    in_both_kinds(&setup, |scene| {
        let [first, _] = scene.call_with_alert();
        let refusal = first.re_invitation().indicating(BOTH_END).at_level(4).expect(403);
        refusal.indicates("emergency=true alert=true");
        scene.expect_quiet();
        assert_eq!(scene.outstanding_alerts(), ["alice"]);
    });
}

#[test]
fn a_message_ends_the_state_that_a_call_has_left() {
    in_both_states(&crew(), |scene, state| {
        scene.hang_up(scene.call_in(state));
        scene.bob.message_to("fire").indicating(state.ends).expect(403).indicates(state.stands);
        scene.expect_quiet();

        scene.alice.message_to("fire").indicating(state.ends).expect(200);
        scene.alice.expect_notice(state.ends);
        scene.expect_notices(&[&scene.bob, &scene.carol], state.ends, "alice");
        scene.normal_call();
    });
}

#[test]
fn a_message_during_the_call_has_every_participant_re_invited() {
    in_both_kinds(&crew(), |scene| {
        let legs = scene.call_with_alert();
        scene.alice.message_to("fire").indicating(BOTH_END).expect(200);
        let receipt = expect_receipt(&scene.alice, BOTH_END);
        assert_eq!(receipt.info("emergency-ind-rcvd"), Some("true"));
        for leg in &legs {
            leg.expect_change(BOTH_END).has_level(4);
        }
        scene.expect_notices(&[&scene.carol], BOTH_END, "alice");
    });
}
