//! Timers keep their time, and what has expired meanwhile ends.

use mcptt_testkit::{Floor, expect_nothing, secs};

use crate::*;

#[test]
fn the_maximum_duration_counts_from_the_start_of_the_call() {
    let (sim, phones, legs) =
        in_call(&fire().with_group("fire", |g| g.max_duration = Some(secs(20))));
    restart_after(&sim, secs(10));
    sim.advance(secs(10) - CHECKPOINT - millis(1));
    expect_nothing(&phones);
    sim.advance(millis(1));
    legs.iter().for_each(|leg| _ = leg.expect_bye());
    expect_nothing_left(&sim);
}

#[test]
fn a_call_whose_hang_time_has_passed_is_released() {
    let (sim, _, legs) = in_call(&fire());
    restart_after(&sim, secs(31));
    legs.iter().for_each(|leg| _ = leg.expect_bye());
    expect_nothing_left(&sim);
}

#[test]
fn a_talker_is_not_blamed_for_the_silence_but_must_speak_again() {
    let (sim, _, [call, bobs, carols]) = in_call(&fire());
    take_floor(&bobs, &[&call, &carols]);
    expect_heard(&bobs, &[&call, &carols]);
    restart_after(&sim, secs(10));
    sim.advance(secs(4) - millis(1));
    assert_eq!(call.floor_messages(), []);
    sim.advance(millis(1));
    call.expect_floor(Floor::Idle);
}

#[test]
fn a_registration_that_has_expired_is_gone_with_its_affiliations() {
    let (sim, [alice, bob, carol]) = start(&fire());
    carol.register().header("Expires", 60).authenticated().expect(200);
    restart_after(&sim, secs(61));
    carol.invite("fire").expect(401);
    alice.call_with("fire", [&bob]);
    carol.expect_nothing();
}

#[test]
fn a_subscription_that_has_expired_is_terminated() {
    let (sim, [alice, ..]) = start(&fire());
    let watch = alice.subscribe("presence").header("Expires", 60).send();
    watch.expect(200);
    watch.accept("NOTIFY");
    restart_after(&sim, secs(61));
    watch.accept("NOTIFY").has("Subscription-State", "terminated;reason=timeout");
}

#[test]
fn an_emergency_that_has_run_out_is_over() {
    let setup = fire().with_service(|service| service.emergency_time_limit = Some(secs(20)));
    let (sim, [alice, bob, carol]) = start(&setup);
    alice.invite("fire").in_emergency().send().expect_final(200);
    sim.kill();
    [&bob, &carol].iter().for_each(|phone| _ = phone.drain());
    sim.advance(secs(21));
    sim.start();
    carol.expect_notice("emergency=false");
}

#[test]
fn a_pre_established_session_that_nobody_has_refreshed_frees_its_ports() {
    let (sim, [alice, ..]) = start(&fire());
    let session = alice.pre_establish();
    restart_after(&sim, secs(1801));
    session.expect_bye();
    expect_nothing_left(&sim);
}
