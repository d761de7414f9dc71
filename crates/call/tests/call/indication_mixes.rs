//! Which indications may come together: TS 24.379 §6.3.3.1.17.

use mcptt_testkit::Setup;

use crate::crew::crew;
use crate::incident::{EMERGENCY, PERIL, State, in_both_kinds, in_both_states};

const CONTRADICTIONS: [&str; 4] = [
    "emergency=true imminentperil=true",
    "emergency=true alert=false imminentperil=true",
    "emergency=true alert=true imminentperil=true",
    "alert=true imminentperil=true",
];

/// Invalid mixes whose meaning is plain, and that meaning.
const UNTIDY: [(&str, &State); 5] = [
    ("emergency=true", &EMERGENCY),
    ("emergency=true alert=false imminentperil=false", &EMERGENCY),
    ("alert=false imminentperil=true", &PERIL),
    ("emergency=false imminentperil=true", &PERIL),
    ("emergency=false alert=false imminentperil=true", &PERIL),
];

fn strict() -> Setup {
    crew().with_service(|service| service.strict_indications = true)
}

/// At set-up, on joining and in a re-INVITE.
fn expect_150(setup: &Setup, mix: &str) {
    println!("with {mix}");
    in_both_kinds(setup, |scene| {
        scene.invite(&scene.alice).indicating(mix).expect(403).warns(150);
        scene.sim.expect_no_calls();
        let [first, second] = scene.normal_call();
        scene.invite(&scene.carol).indicating(mix).expect(403).warns(150);
        first.re_invitation().indicating(mix).expect(403).warns(150);
        scene.expect_quiet();
        first.talk_to(&[&second]);
    });
}

#[test]
fn a_contradiction_gets_150_even_when_lenient() {
    for mix in CONTRADICTIONS {
        expect_150(&crew(), mix);
        expect_150(&strict(), mix);
    }
}

#[test]
fn when_strict_a_spare_or_missing_element_gets_150() {
    UNTIDY.iter().for_each(|(mix, _)| expect_150(&strict(), mix));
    expect_150(&strict(), "emergency=false imminentperil=false");
    expect_150(&strict(), "alert=false imminentperil=false");
}

#[test]
fn when_strict_the_valid_mixes_pass() {
    in_both_states(&strict(), |scene, state| {
        let [first, second] = scene.call_in(state);
        (state.cancel)(first.re_invitation()).expect(200);
        scene.expect_ended(&[&second], state);
    });
    in_both_kinds(&strict(), |scene| {
        let [first, second] = scene.call_with_alert();
        first.re_invitation().indicating("emergency=false alert=false").at_level(4).expect(200);
        second.expect_change("emergency=false alert=false");
    });
}

#[test]
fn by_default_an_untidy_call_for_help_is_passed_on_in_valid_form() {
    for (mix, state) in UNTIDY {
        println!("with {mix}");
        in_both_kinds(&crew(), |scene| {
            let invite = scene.invite(&scene.alice).indicating(mix).at_level(state.level);
            invite.expect(200).has_no_warning();
            scene.bob.expect_call_with(state.in_call).received().has_level(state.level);
        });
        in_both_kinds(&crew(), |scene| {
            let [first, second] = scene.normal_call();
            let upgrade = first.re_invitation().indicating(mix).at_level(state.level);
            upgrade.expect(200).has_no_warning();
            scene.expect_raised(&second, state.in_call);
        });
    }
}

#[test]
fn a_spare_false_beside_imminent_peril_cancels_no_alert() {
    in_both_kinds(&crew(), |scene| {
        scene.alert();
        let [first, second] = scene.normal_call();
        first.re_invitation().in_peril().indicating("alert=false").expect(200);
        scene.expect_raised(&second, PERIL.in_call);
        first.re_invitation().ending_peril().indicating("alert=false").expect(200);
        scene.expect_ended(&[&second], &PERIL);
        assert_eq!(scene.outstanding_alerts(), ["alice"]);
    });
}

#[test]
fn a_spare_false_beside_imminent_peril_cancels_no_emergency() {
    in_both_kinds(&crew(), |scene| {
        let [first, _] = scene.call_in(&EMERGENCY);
        let request = first.re_invitation().indicating("emergency=false imminentperil=true");
        request.at_level(15).expect(200).warns(149).indicates("emergency=true imminentperil=false");
        first.accept("INFO");
        scene.expect_quiet();
    });
}

#[test]
fn by_default_false_for_both_states_ends_whichever_stands() {
    in_both_states(&crew(), |scene, state| {
        let [first, second] = scene.call_in(state);
        let request = first.re_invitation().indicating("emergency=false imminentperil=false");
        request.at_level(4).expect(200).has_no_warning();
        scene.expect_ended(&[&second], state);
    });
}

#[test]
fn by_default_an_invite_with_every_element_false_is_a_normal_call() {
    in_both_kinds(&crew(), |scene| {
        let mix = "emergency=false alert=false imminentperil=false";
        scene.invite(&scene.alice).indicating(mix).expect(200).has_no_warning();
        scene.seat_bob();
        scene.carol.incoming().inspect(|leg| _ = leg.received().indicates(""));
        scene.expect_quiet();
    });
}
