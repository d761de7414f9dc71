//! TNG2 and TNG3: TS 24.379 §6.3.3.1.16 and §6.3.3.5.

use mcptt_testkit::{Dialog, Setup, millis, secs};

use crate::crew::crew;
use crate::incident::{EMERGENCY, PERIL, Scene, in_both_kinds};

fn with_tng2(seconds: u64) -> Setup {
    crew().with_service(|service| service.emergency_time_limit = Some(secs(seconds)))
}

fn with_tng3(setup: Setup, seconds: u64) -> Setup {
    setup.with_group("fire", |fire| fire.max_duration = Some(secs(seconds)))
}

/// Nothing happens until the last millisecond of this span.
#[track_caller]
fn wait_out(scene: &Scene, seconds: u64) {
    scene.sim.advance(secs(seconds) - millis(1));
    scene.expect_quiet();
    scene.sim.advance(millis(1));
}

#[track_caller]
fn expect_release(scene: &Scene, legs: &[Dialog]) {
    for leg in legs {
        leg.expect_bye();
    }
    scene.sim.expect_no_calls();
    scene.expect_quiet();
}

#[test]
fn tng2_ends_the_emergency_but_neither_the_call_nor_the_alert() {
    in_both_kinds(&with_tng2(60), |scene| {
        let [first, second] = scene.call_with_alert();
        wait_out(scene, 60);
        scene.expect_ended(&[&first, &second], &EMERGENCY);
        first.talk_to(&[&second]);
        assert_eq!(scene.outstanding_alerts(), ["alice"]);
    });
}

#[test]
fn tng2_starts_with_an_initial_invite() {
    in_both_kinds(&with_tng2(60), |scene| {
        let first = scene.invite(&scene.alice).in_emergency().send();
        first.expect(200);
        let second = scene.bob.expect_call();
        second.answer();
        scene.carol.expect_call().refuse(486);
        wait_out(scene, 60);
        scene.expect_ended(&[&first, &second], &EMERGENCY);
    });
}

#[test]
fn tng2_runs_on_after_the_call() {
    in_both_kinds(&with_tng2(60), |scene| {
        scene.hang_up(scene.call_in(&EMERGENCY));
        wait_out(scene, 60);
        for phone in [&scene.alice, &scene.bob, &scene.carol] {
            phone.expect_notice("emergency=false");
        }
        scene.normal_call();
    });
}

#[test]
fn a_further_emergency_does_not_restart_tng2() {
    in_both_kinds(&with_tng2(60), |scene| {
        let [first, second] = scene.call_in(&EMERGENCY);
        scene.sim.advance(secs(40));
        second.re_invitation().in_emergency().expect(200);
        scene.expect_notices(&[&scene.alice, &scene.carol], "emergency=true", "bob");
        wait_out(scene, 20);
        scene.expect_ended(&[&first, &second], &EMERGENCY);
    });
}

#[test]
fn a_cancellation_stops_tng2_and_the_next_emergency_has_all_of_it() {
    in_both_kinds(&with_tng2(60), |scene| {
        let [first, second] = scene.call_in(&EMERGENCY);
        scene.sim.advance(secs(40));
        first.re_invitation().ending_emergency().expect(200);
        scene.expect_ended(&[&second], &EMERGENCY);
        scene.sim.advance(secs(10));

        let third = scene.invite(&scene.carol).in_emergency().send();
        third.expect(200);
        first.expect_change(EMERGENCY.in_call);
        second.expect_change(EMERGENCY.in_call);
        wait_out(scene, 60);
        for leg in [&first, &second, &third] {
            leg.expect_change("emergency=false").has_level(4);
        }
        scene.expect_quiet();
    });
}

#[test]
fn a_group_can_have_its_own_limit_for_each_state() {
    let setup = with_tng2(60).with_group("fire", |fire| {
        fire.emergency_time_limit = Some(secs(90));
        fire.imminent_peril_time_limit = Some(secs(20));
    });
    for (state, limit) in [(&EMERGENCY, 90), (&PERIL, 20)] {
        in_both_kinds(&setup, |scene| {
            let [first, second] = scene.call_in(state);
            wait_out(scene, limit);
            scene.expect_ended(&[&first, &second], state);
        });
    }
}

#[test]
fn the_limit_of_a_peril_does_not_end_the_emergency_that_replaced_it() {
    let setup = crew().with_group("fire", |fire| fire.imminent_peril_time_limit = Some(secs(20)));
    in_both_kinds(&setup, |scene| {
        let [first, second] = scene.call_in(&PERIL);
        first.re_invitation().in_emergency().expect(200);
        second.expect_change("emergency=true alert=false imminentperil=false");
        scene.carol.expect_call().refuse(486);
        scene.sim.advance(secs(600));
        scene.expect_quiet();
    });
}

#[test]
fn an_emergency_stops_tng3_and_its_cancellation_restarts_it_in_full() {
    in_both_kinds(&with_tng3(crew(), 30), |scene| {
        let legs = scene.normal_call();
        scene.sim.advance(secs(20));
        legs[0].re_invitation().in_emergency().expect(200);
        scene.expect_raised(&legs[1], EMERGENCY.in_call);
        scene.sim.advance(secs(100));
        legs[0].re_invitation().ending_emergency().expect(200);
        scene.expect_ended(&[&legs[1]], &EMERGENCY);
        wait_out(scene, 30);
        expect_release(scene, &legs);
    });
}

#[test]
fn an_emergency_call_starts_tng3_only_when_tng2_expires() {
    in_both_kinds(&with_tng3(with_tng2(60), 30), |scene| {
        let legs = [scene.invite(&scene.alice).in_emergency().send(), scene.bob.expect_call()];
        legs[0].expect(200);
        legs[1].answer();
        scene.carol.expect_call().refuse(486);
        wait_out(scene, 60);
        scene.expect_ended(&legs.each_ref(), &EMERGENCY);
        wait_out(scene, 30);
        expect_release(scene, &legs);
    });
}

#[test]
fn imminent_peril_neither_starts_tng2_nor_stops_tng3() {
    in_both_kinds(&with_tng3(with_tng2(5), 30), |scene| {
        let legs = scene.normal_call();
        scene.sim.advance(secs(10));
        legs[0].re_invitation().in_peril().expect(200);
        scene.expect_raised(&legs[1], PERIL.in_call);
        wait_out(scene, 20);
        expect_release(scene, &legs);
    });
}
