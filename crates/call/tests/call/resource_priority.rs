//! Resource-Priority: TS 24.379 §10.1.1.4.2 step 12, §10.1.2.4.1.2 steps 3 a, 5 a and 6, and the
//! correction of §6.3.3.1.8.

use mcptt_testkit::{Dialog, Draft, Message};

use crate::crew::crew;
use crate::incident::{EMERGENCY, PERIL, expect_info, in_both_kinds, in_both_states};

fn reliable(draft: Draft) -> Dialog {
    draft.header("Supported", "timer, 100rel").send()
}

/// A reliable 183 with the answer, its PRACK, the UPDATE, and only then a 200 without SDP.
#[track_caller]
fn expect_correction(leg: &Dialog, level: u8) -> Message {
    let progress = leg.expect(183);
    progress.has("Require", "100rel").contains("m=audio");
    assert!(leg.next_message().is_none());
    leg.prack(&progress);
    let update = leg.expect_request("UPDATE");
    update.has_level(level);
    assert!(leg.next_message().is_none());
    leg.response_to(&update, 200).send();
    let answer = leg.expect(200);
    assert_eq!(answer.sdp("m=audio"), None);
    answer
}

#[test]
fn a_priority_without_its_indication_or_state_gets_403() {
    in_both_states(&crew(), |scene, state| {
        scene.invite(&scene.alice).at_level(state.level).expect(403).has_no_warning();
        scene.sim.expect_no_calls();
        let [first, second] = scene.normal_call();
        scene.invite(&scene.carol).at_level(state.level).expect(403).has_no_warning();
        first.re_invitation().at_level(state.level).expect(403).has_no_warning();
        scene.expect_quiet();
        first.talk_to(&[&second]);
    });
}

#[test]
fn imminent_peril_may_not_claim_emergency_priority() {
    in_both_kinds(&crew(), |scene| {
        scene.invite(&scene.alice).in_peril().at_level(15).expect(403);
        let [first, _] = scene.normal_call();
        first.re_invitation().in_peril().at_level(15).expect(403);
        scene.expect_quiet();
    });
}

#[test]
fn the_groups_state_warrants_its_own_priority_and_not_the_other() {
    for (state, other) in [(&EMERGENCY, &PERIL), (&PERIL, &EMERGENCY)] {
        in_both_kinds(&crew(), |scene| {
            let [_, second] = scene.call_in(state);
            second.re_invitation().at_level(other.level).expect(403);
            second.re_invitation().at_level(state.level).expect(200);
            scene.invite(&scene.carol).at_level(other.level).expect(403);
            scene.invite(&scene.carol).at_level(state.level).expect(200);
            scene.expect_quiet();
        });
    }
}

#[test]
fn normal_and_unknown_values_pass_uncorrected() {
    in_both_kinds(&crew(), |scene| {
        let [first, _] = scene.normal_call();
        for value in ["mcpttp.4", "mcpttq.15", "dsn.flash", "nonsense"] {
            first.re_invitation().header("Resource-Priority", value).expect(200);
            let third = scene.invite(&scene.carol).header("Resource-Priority", value).send();
            third.expect(200);
            third.hang_up();
        }
        scene.expect_quiet();
    });
}

#[test]
fn a_value_is_found_in_a_list_and_in_any_case() {
    in_both_kinds(&crew(), |scene| {
        let invite = || scene.invite(&scene.alice);
        let listed = |draft: Draft| draft.header("Resource-Priority", "dsn.flash, MCPTTP.15");
        listed(invite()).expect(403);
        reliable(listed(invite().in_emergency())).expect(200);
        scene.alice.expect_nothing();
    });
}

#[test]
fn the_values_come_from_the_service_configuration() {
    let setup = crew().with_service(|service| {
        service.resource_priority.emergency = "mcpttq.9".into();
        service.resource_priority.normal = "mcpttq.0".into();
    });
    in_both_kinds(&setup, |scene| {
        let [first, second] = scene.normal_call();
        first.re_invitation().header("Resource-Priority", "mcpttq.9").expect(403);
        first.re_invitation().in_emergency().expect(200);
        first.accept("UPDATE").has("Resource-Priority", "mcpttq.9");
        for request in scene.expect_raised(&second, EMERGENCY.in_call) {
            request.has("Resource-Priority", "mcpttq.9");
        }
        first.re_invitation().ending_emergency().expect(200);
        second.expect_change("emergency=false").has("Resource-Priority", "mcpttq.0");
    });
}

#[test]
fn a_missing_priority_is_corrected_before_the_200_and_the_members_do_not_wait() {
    in_both_states(&crew(), |scene, state| {
        let call = reliable((state.raise)(scene.invite(&scene.alice)).without("Resource-Priority"));
        for phone in [&scene.bob, &scene.carol] {
            phone.expect_call_with(state.in_call).received().has_level(state.level);
        }
        expect_correction(&call, state.level);
        scene.expect_quiet();
    });
}

#[test]
fn an_emergency_at_peril_priority_is_corrected() {
    in_both_kinds(&crew(), |scene| {
        let legs = scene.normal_call();
        expect_correction(&reliable(scene.invite(&scene.carol).in_emergency().at_level(10)), 15);
        for leg in &legs {
            leg.expect_change(EMERGENCY.in_call).has_level(15);
        }
        scene.expect_quiet();
    });
}

#[test]
fn a_joiner_who_knows_nothing_of_the_state_is_given_its_priority() {
    in_both_states(&crew(), |scene, state| {
        scene.call_in(state);
        expect_correction(&reliable(scene.invite(&scene.carol)), state.level);
        scene.expect_quiet();
    });
}

#[test]
fn an_upgrade_and_a_cancellation_are_corrected() {
    in_both_states(&crew(), |scene, state| {
        let [first, second] = scene.normal_call();
        reliable((state.raise)(first.re_invitation()).at_level(4));
        expect_correction(&first, state.level);
        scene.expect_raised(&second, state.in_call);

        reliable((state.cancel)(first.re_invitation()).at_level(state.level));
        expect_correction(&first, 4);
        scene.expect_ended(&[&second], state);
        first.talk_to(&[&second]);
    });
}

#[test]
fn without_100rel_the_update_follows_the_200() {
    in_both_states(&crew(), |scene, state| {
        let call = (state.raise)(scene.invite(&scene.alice)).at_level(4).send();
        call.expect(200).contains("m=audio");
        call.accept("UPDATE").has_level(state.level);
        scene.alice.expect_nothing();
    });
}

#[test]
fn a_client_with_neither_100rel_nor_update_is_not_corrected() {
    in_both_kinds(&crew(), |scene| {
        let invite = scene.invite(&scene.alice).in_emergency().at_level(4);
        invite.header("Allow", "INVITE, ACK, CANCEL, BYE").expect(200);
        scene.alice.expect_nothing();
        scene.bob.expect_call_with(EMERGENCY.in_call).received().has_level(15);
    });
}

#[test]
fn a_corrected_200_keeps_its_149_and_its_info() {
    in_both_kinds(&crew(), |scene| {
        scene.call_in(&EMERGENCY);
        let third = reliable(scene.invite(&scene.carol).in_peril());
        assert_eq!(expect_correction(&third, 15).warnings(), scene.join_warnings(&[149]));
        expect_info(&third, "emergency=true imminentperil=false");
        scene.expect_quiet();
    });
}

#[test]
fn a_refused_update_does_not_cost_the_call() {
    in_both_kinds(&crew(), |scene| {
        let call = reliable(scene.invite(&scene.alice).in_emergency().at_level(4));
        call.prack(&call.expect(183));
        call.response_to(&call.expect_request("UPDATE"), 403).send();
        call.expect(200);
        scene.alice.expect_nothing();
    });
}
