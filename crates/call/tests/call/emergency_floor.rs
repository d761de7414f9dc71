//! What an emergency or imminent peril means for the floor: TS 24.379 §6.4, and TS 24.380
//! §4.1.1.4 and §8.2.3.15.

use mcptt_testkit::{Dialog, Floor, Setup, expect_floor, millis};

use crate::crew::crew;
use crate::incident::{EMERGENCY, PERIL, in_both_kinds, in_both_states};

const NORMAL_CALL: u16 = 0x8000;
const EMERGENCY_CALL: u16 = 0x1000;
const PERIL_CALL: u16 = 0x0800;
const QUEUEING: u16 = 0x0400;
const PRE_EMPTED: Floor = Floor::Revoke(4);

/// Bob has the highest floor priority that there is.
fn with_chief() -> Setup {
    crew().with_member("fire", "bob", |bob| bob.priority = 255)
}

/// Every message of one talk burst shows this kind of call.
#[track_caller]
fn expect_indicator(talker: &Dialog, listener: &Dialog, kind: u16) {
    talker.press();
    let granted = talker.expect_floor(Floor::Granted);
    let taken = listener.expect_floor(Floor::taken_by(&talker.phone.name));
    talker.release();
    let [idle, also_idle] = [talker, listener].map(|leg| leg.expect_floor(Floor::Idle));
    for packet in [granted, taken, idle, also_idle] {
        assert_eq!(packet.indicator(), kind | QUEUEING, "{packet:?}");
    }
}

#[track_caller]
fn take_floor(talker: &Dialog, listener: &Dialog) {
    talker.press();
    talker.expect_floor(Floor::Granted);
    listener.expect_floor(Floor::taken_by(&talker.phone.name));
}

#[test]
fn the_indicator_follows_upgrade_and_cancellation_whoever_talks() {
    for (state, kind) in [(&EMERGENCY, EMERGENCY_CALL), (&PERIL, PERIL_CALL)] {
        in_both_kinds(&crew(), |scene| {
            let [first, second] = scene.call_in(state);
            expect_indicator(&first, &second, kind);
            expect_indicator(&second, &first, kind);
            (state.cancel)(first.re_invitation()).expect(200);
            scene.expect_ended(&[&second], state);
            expect_indicator(&first, &second, NORMAL_CALL);
        });
    }
}

#[test]
fn a_call_shows_the_state_that_an_earlier_call_left_from_its_first_message() {
    for (state, kind) in [(&EMERGENCY, EMERGENCY_CALL), (&PERIL, PERIL_CALL)] {
        in_both_kinds(&crew(), |scene| {
            scene.hang_up(scene.call_in(state));
            let call = scene.invite(&scene.bob).at_level(state.level).send();
            call.expect(200);
            assert_eq!(call.expect_floor(Floor::Idle).indicator(), kind | QUEUEING);
        });
    }
}

#[test]
fn what_the_caller_says_before_anybody_answers_is_heard() {
    in_both_states(&crew(), |scene, state| {
        let call = (state.raise)(scene.invite(&scene.alice)).requesting_the_floor().send();
        call.expect(200).contains("mc_granted");
        call.speak("mayday");
        let leg = scene.bob.expect_call_with(state.in_call);
        leg.answer();
        leg.expect_floor(Floor::taken_by("alice"));
        scene.sim.advance(millis(200));
        leg.expect_speech("mayday");
    });
}

#[test]
fn an_upgrade_that_asks_for_the_floor_pre_empts_a_talker_of_any_priority() {
    in_both_states(&with_chief(), |scene, state| {
        let [first, second] = scene.normal_call();
        take_floor(&second, &first);
        let upgrade = (state.raise)(first.re_invitation()).requesting_the_floor();
        upgrade.expect(200).contains("mc_implicit_request");
        second.expect_floor(PRE_EMPTED);
        second.release();
        first.expect_floor(Floor::Queued(1));
        first.expect_floor(Floor::Granted);
        second.expect_floor(Floor::taken_by("alice"));
        first.speak("mayday");
        second.expect_speech("mayday");
    });
}

#[test]
fn an_upgrade_that_does_not_ask_leaves_the_talker_until_its_user_presses() {
    in_both_states(&with_chief(), |scene, state| {
        let [first, second] = scene.normal_call();
        take_floor(&second, &first);
        (state.raise)(first.re_invitation()).expect(200);
        assert_eq!(second.floor_messages(), []);
        first.press();
        second.expect_floor(PRE_EMPTED);
    });
}

#[test]
fn a_joiner_who_calls_for_help_pre_empts_the_talker() {
    in_both_states(&with_chief(), |scene, state| {
        let [first, second] = scene.normal_call();
        take_floor(&second, &first);
        let third = (state.raise)(scene.invite(&scene.carol)).requesting_the_floor().send();
        third.expect(200).contains("mc_implicit_request");
        second.expect_floor(PRE_EMPTED);
        second.release();
        expect_floor([&first, &second], Floor::taken_by("carol"));
        assert_eq!(third.floor_messages().last(), Some(&Floor::Granted));
    });
}

#[test]
fn a_refused_upgrade_does_not_touch_the_floor() {
    let setup = crew().with_member("fire", "alice", |alice| alice.may_call_emergency = false);
    in_both_kinds(&setup, |scene| {
        let [first, second] = scene.normal_call();
        take_floor(&second, &first);
        first.re_invitation().in_emergency().requesting_the_floor().expect(403);
        assert_eq!([first.floor_messages(), second.floor_messages()], [[], []]);
    });
}

#[test]
fn the_other_participants_of_an_emergency_call_wait_for_its_user() {
    in_both_states(&with_chief(), |scene, state| {
        let [first, second] = scene.call_in(state);
        take_floor(&first, &second);
        second.press();
        second.expect_floor(Floor::Queued(1));
        assert_eq!(first.floor_messages(), []);
    });
}

#[test]
fn an_emergency_pre_empts_a_talker_in_imminent_peril() {
    in_both_kinds(&crew(), |scene| {
        let [first, second] = scene.call_in(&PERIL);
        take_floor(&first, &second);
        second.re_invitation().in_emergency().requesting_the_floor().expect(200);
        assert_eq!(first.expect_floor(PRE_EMPTED).indicator(), EMERGENCY_CALL | QUEUEING);
    });
}

#[test]
fn a_second_user_in_emergency_waits_for_the_first() {
    in_both_kinds(&crew(), |scene| {
        let [first, second] = scene.call_in(&EMERGENCY);
        take_floor(&first, &second);
        second.re_invitation().in_emergency().requesting_the_floor().expect(200);
        second.expect_floor(Floor::Queued(1));
        assert_eq!(first.floor_messages(), []);
    });
}

#[test]
fn the_precedence_ends_with_the_state_and_a_cancellation_asks_for_no_floor() {
    in_both_states(&crew(), |scene, state| {
        let [first, second] = scene.call_in(state);
        (state.cancel)(first.re_invitation()).requesting_the_floor().expect(200);
        take_floor(&second, &first);
        first.press();
        first.expect_floor(Floor::Queued(1));
        assert_eq!(second.floor_messages(), []);
    });
}

#[test]
fn a_user_who_withdraws_from_a_shared_emergency_loses_its_precedence() {
    in_both_kinds(&crew(), |scene| {
        let [first, second] = scene.call_in(&EMERGENCY);
        second.re_invitation().in_emergency().expect(200);
        first.re_invitation().ending_emergency().expect(403);
        take_floor(&first, &second);
        second.press();
        first.expect_floor(PRE_EMPTED);
    });
}
