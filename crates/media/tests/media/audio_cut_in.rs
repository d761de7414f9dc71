//! Audio cut-in groups: whoever asks last talks (TS 24.380 §6.3.4.4.7).

use std::time::Duration;

use mcptt_media::floor::RevokeCause::{BurstTooLong, PreEmpted};
use mcptt_media::floor::{Config, DenyCause, Implicit, Mode, Urgency};

use crate::sim::*;

fn cut_in() -> Config {
    Config { mode: Mode::AudioCutIn, ..config() }
}

fn alice_talks(alice: Radio) -> Call {
    Call::configured(cut_in(), [alice, radio(BOB).queueing(), radio(CAROL)]).with_alice_granted()
}

#[test]
fn any_request_cuts_in_at_once_whatever_the_priorities() {
    let mut call = alice_talks(radio(ALICE).priority(200));
    call.request(BOB);
    call.expect_bytes(
        ALICE,
        [
            "86cc0004 11223344 4d435054 02020004 0d028000",
            "82cc000c 11223344 4d435054 04117369 703a3240 6578616d 706c652e 6f726700
             05020001 08020005 0d028000 0e060000 00020000",
        ],
    );
    call.say(ALICE);
    call.say(BOB);
    call.expect(BOB, [Granted]);
    call.expect(CAROL, [Taken(BOB), Speech(BOB, 0)]);
}

#[test]
fn a_talker_who_was_cut_off_releases_without_harm_and_may_cut_back_in() {
    let mut call = alice_talks(radio(ALICE));
    call.request(BOB);
    call.release(ALICE);
    assert_eq!(call.talkers(), [BOB]);
    call.forget();
    call.request(ALICE);
    call.expect(ALICE, [Granted]);
    call.expect(BOB, [Revoke(PreEmpted), Taken(ALICE)]);
}

#[test]
fn an_emergency_talker_is_cut_off_only_by_another_and_nobody_queues() {
    let mut call = alice_talks(radio(ALICE).urgency(Urgency::Emergency));
    call.request(BOB);
    call.set_urgency(BOB, Urgency::ImminentPeril);
    call.request(BOB);
    call.expect(BOB, [Deny(DenyCause::AnotherHasPermission); 2]);
    call.expect_nothing();

    assert_eq!(call.upgrade(BOB, Urgency::Emergency), Implicit::Accepted);
    call.expect(ALICE, [Revoke(PreEmpted), Taken(BOB)]);
}

#[test]
fn a_joiner_cuts_in_by_its_implicit_request_and_is_not_offered_queueing() {
    let mut call = alice_talks(radio(ALICE));
    let implicit = call.join(radio(DAVE).queueing().implicit_request());
    call.expect(DAVE, [Granted]);
    assert_eq!(call.talkers(), [DAVE]);
    let answer = call.server.answer(DAVE, implicit);
    assert!(answer.implicit_request && !answer.queueing);
}

#[test]
fn a_burst_that_is_too_long_gets_no_grace() {
    let config = Config { t2: Duration::from_secs(1), ..cut_in() };
    let mut call = Call::configured(config, [ALICE, BOB].map(radio)).with_alice_granted();
    call.talk(ALICE, 1000);
    assert_eq!(call.timeline(ALICE), [(1000, Revoke(BurstTooLong)), (1000, Idle)]);
}
