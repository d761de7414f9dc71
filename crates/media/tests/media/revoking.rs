//! Talking too long, and talking without permission (TS 24.380 §6.3.4.5, §6.3.5.6, §6.3.5.7).

use std::time::Duration;

use mcptt_media::floor::Config;
use mcptt_media::floor::RevokeCause::{BurstTooLong, NoPermission};

use crate::sim::*;

fn granted(config: Config) -> Call {
    Call::configured(config, [ALICE, BOB, CAROL].map(radio)).with_alice_granted()
}

fn t2_of_a_second() -> Config {
    Config { t2: Duration::from_secs(1), ..config() }
}

#[test]
fn t2_revokes_t8_repeats_and_t3_ends_the_burst() {
    let mut call = granted(config());
    call.advance(2000);
    call.talk(ALICE, 40_000);
    let revoke = Revoke(BurstTooLong);
    let expected = [(32_000, revoke), (33_000, revoke), (34_000, revoke), (35_000, Idle)];
    assert_eq!(call.timeline(ALICE), expected);
    // Speech is forwarded during the grace, and not after it.
    assert_eq!(call.take_speech(BOB).last().unwrap().at, 34_980);
}

#[test]
fn a_release_ends_the_grace_and_stops_t8() {
    let mut call = granted(t2_of_a_second());
    call.talk(ALICE, 1200);
    call.release(ALICE);
    call.advance(10_000);
    assert_eq!(call.timeline(ALICE), [(1000, Revoke(BurstTooLong)), (1200, Idle)]);
}

#[test]
fn silence_ends_the_grace_after_t1() {
    let mut call = granted(Config { t3: Duration::from_secs(20), ..t2_of_a_second() });
    call.talk(ALICE, 2000);
    call.advance(30_000);
    assert_eq!(call.floor_timeline(BOB), [(1980 + 4000, Idle)]);
}

#[test]
fn a_revoked_talker_cannot_ask_for_more() {
    let mut call = granted(t2_of_a_second());
    call.talk(ALICE, 1200);
    call.request(ALICE);
    call.expect(ALICE, [Revoke(BurstTooLong)]);
}

#[test]
fn speech_over_the_talker_is_dropped_and_revoked_until_c8() {
    let mut call = granted(config());
    call.say(BOB);
    call.advance(3999);
    let revoke = Revoke(NoPermission);
    assert_eq!(call.timeline(BOB), [(0, revoke), (1000, revoke), (2000, revoke)]);
    call.expect_nothing();
}

#[test]
fn a_release_stops_the_revokes_and_is_told_the_state_of_the_floor() {
    let mut call = granted(config());
    call.talk(BOB, 200);
    call.release(BOB);
    call.advance(3000);
    call.expect(BOB, [Revoke(NoPermission), Taken(ALICE)]);
}

#[test]
fn speech_after_ones_own_release_is_revoked() {
    let mut call = granted(config());
    call.release(ALICE);
    call.advance(200);
    call.say(ALICE);
    call.release(ALICE);
    call.advance(3000);
    call.expect(ALICE, [Idle, Revoke(NoPermission), Idle]);
    call.expect(BOB, [Idle]);
}

#[test]
fn the_last_packets_of_a_burst_may_trail_its_release() {
    let mut call = granted(config());
    call.talk(ALICE, 300);
    call.release(ALICE);
    call.talk(ALICE, 60);
    call.advance(3000);
    call.expect(ALICE, [Idle]);
}

#[test]
fn other_speech_on_an_idle_floor_is_only_dropped() {
    let mut call = Call::of([ALICE, BOB].map(radio));
    call.talk(BOB, 2000);
    call.expect_nothing();
}

#[test]
fn a_participant_who_spoke_out_of_turn_can_still_be_granted() {
    let mut call = granted(config());
    call.say(BOB);
    call.release(ALICE);
    call.request(BOB);
    call.advance(3000);
    call.expect(BOB, [Revoke(NoPermission), Idle, Granted]);
}

#[test]
fn speech_from_before_a_grant_does_not_start_t2() {
    let mut call = Call::configured(t2_of_a_second(), [ALICE, BOB].map(radio));
    call.talk(ALICE, 100);
    call.request(ALICE);
    call.serve(|server, now, out| server.heard(now, ALICE, at(80), out));
    call.advance(1000);
    call.talk(ALICE, 1200);
    assert_eq!(call.timeline(ALICE), [(100, Granted), (2100, Revoke(BurstTooLong))]);
}

#[test]
fn timers_of_zero_do_not_spin() {
    let zero = Duration::ZERO;
    let config = Config { t4: Some(zero), t7: zero, t8: zero, t20: zero, ..t2_of_a_second() };
    let mut call = granted(config);
    call.talk(ALICE, 5000);
    assert_eq!(call.floor_timeline(BOB), [(4000, Idle)]);
}
