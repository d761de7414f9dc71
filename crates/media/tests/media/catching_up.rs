//! Buffered speech after an unconfirmed answer.

use std::ops::Range;
use std::time::Duration;

use mcptt_media::floor::{Config, DenyCause};
use mcptt_media::relay::{Channel, Command, DropReason};
use mcptt_media::sdp::Packing;

use crate::sim::*;

/// Alice has been answered and granted the floor, and no invitee has answered yet.
fn unconfirmed(recording_millis: u64) -> Call {
    let mut call = Call::empty(Config::default());
    call.server.set_expecting_others(true);
    call.join(radio(ALICE).implicit_request());
    call.apply(Command::StartRecording(Duration::from_millis(recording_millis)));
    call
}

/// Alice's packets, 20 ms apart from `start`.
fn paced(start: u64, packets: Range<u16>) -> Vec<(u64, Got)> {
    (start..).step_by(20).zip(packets.map(|sequence| Speech(ALICE, sequence))).collect()
}

#[test]
fn an_invitee_hears_from_the_first_word_at_the_original_pace_and_on_into_live_speech() {
    let mut call = unconfirmed(10_000);
    call.talk(ALICE, 1000);
    call.join(radio(BOB).catching_up());
    call.talk(ALICE, 2000);
    call.release(ALICE);
    call.advance(1500);
    let expected = [vec![(1000, Taken(ALICE))], paced(1020, 0..150), vec![(4020, Idle)]];
    assert_eq!(call.timeline(BOB), expected.concat());
}

#[test]
fn a_burst_that_ended_before_the_answer_is_played_as_taken_speech_idle() {
    let mut call = unconfirmed(10_000);
    call.talk(ALICE, 200);
    call.release(ALICE);
    call.advance(4300);
    call.join(radio(BOB).catching_up());
    call.advance(600);
    let expected = [vec![(4500, Taken(ALICE))], paced(4520, 0..10), vec![(4720, Idle)]];
    assert_eq!(call.timeline(BOB), expected.concat());
}

#[test]
fn each_invitee_has_its_own_lag_and_packing() {
    let mut call = unconfirmed(10_000);
    call.talk(ALICE, 100);
    call.join(radio(BOB).catching_up());
    call.talk(ALICE, 100);
    call.join(radio(CAROL).catching_up().codec(104, Packing::BandwidthEfficient));
    call.advance(1000);
    assert_eq!(call.timeline(BOB)[1..], paced(120, 0..10));
    let speech = call.take_speech(CAROL);
    assert_eq!((speech[0].at, speech.len()), (220, 10));
    for (index, packet) in speech.iter().map(Sent::rtp).enumerate() {
        assert_eq!((packet.payload_type(), packet.marker_bit()), (104, index == 0));
        assert_eq!(packet.payload(), BANDWIDTH_EFFICIENT);
    }
}

#[test]
fn with_nothing_recorded_there_is_no_lag() {
    let mut call = unconfirmed(10_000);
    call.advance(500);
    call.join(radio(BOB).catching_up());
    call.talk(ALICE, 100);
    assert_eq!(call.timeline(BOB), [vec![(500, Taken(ALICE))], paced(500, 0..5)].concat());
}

#[test]
fn a_leg_that_joins_by_itself_hears_the_present() {
    let mut call = unconfirmed(10_000);
    call.talk(ALICE, 1000);
    call.join(radio(BOB));
    call.say(ALICE);
    call.expect(BOB, [Taken(ALICE), Speech(ALICE, 50)]);
}

#[test]
fn the_lag_collapses_in_pauses() {
    let mut call = unconfirmed(10_000);
    call.talk(ALICE, 2000);
    call.join(radio(BOB).catching_up());
    // Bob is 2020 ms behind. The first pause of 1200 ms is played in 300; the second outlasts
    // the lag that is left.
    for _ in 0..2 {
        call.advance(1180);
        call.talk(ALICE, 100);
    }
    let speech = call.take_speech(BOB);
    let lag = |sequence: usize, spoken_at| speech[sequence].at - spoken_at;
    assert_eq!([lag(99, 1980), lag(100, 3180), lag(105, 4460)], [2020, 1120, 0]);
    let marked = speech.iter().filter(|sent| sent.rtp().marker_bit()).map(Sent::gist);
    assert_eq!(marked.collect::<Vec<_>>(), [0, 100, 105].map(|sequence| Speech(ALICE, sequence)));
}

#[test]
fn a_lag_of_a_few_frames_is_made_up_at_once() {
    let mut call = unconfirmed(10_000);
    call.talk(ALICE, 20);
    call.join(radio(BOB).catching_up());
    call.talk(ALICE, 200);
    let expected =
        [vec![(20, Taken(ALICE)), (40, Speech(ALICE, 0))], paced(40, 1..2), paced(40, 2..11)];
    assert_eq!(call.timeline(BOB), expected.concat());
}

#[test]
fn replies_overtake_the_backlog() {
    let mut call = unconfirmed(10_000);
    call.talk(ALICE, 2000);
    call.join(radio(BOB).catching_up());
    call.advance(100);
    call.request(BOB);
    let denied = Deny(DenyCause::AnotherHasPermission);
    assert_eq!(call.floor_timeline(BOB), [(2000, Taken(ALICE)), (2100, denied)]);
}

#[test]
fn a_grant_drops_the_backlog() {
    let mut call = unconfirmed(10_000);
    call.talk(ALICE, 2000);
    call.release(ALICE);
    call.join(radio(BOB).catching_up());
    call.advance(20);
    call.request(BOB);
    call.talk(BOB, 3000);
    call.expect(BOB, [Taken(ALICE), Speech(ALICE, 0), Granted]);
}

#[test]
fn a_full_recording_keeps_its_start_and_is_played_once() {
    let mut call = unconfirmed(200);
    call.talk(ALICE, 1000);
    call.join(radio(BOB).catching_up());
    call.join(radio(CAROL).catching_up());
    call.talk(ALICE, 100);
    call.advance(1000);
    assert_eq!(call.timeline(BOB)[1..], [paced(1020, 0..10), paced(1500, 50..55)].concat());
    assert_eq!(call.timeline(CAROL)[1..], paced(1000, 50..55));
}

#[test]
fn a_recording_is_bounded_by_bytes_too() {
    let mut call = unconfirmed(10_000);
    for _ in 0..2000 {
        let packet = call.radio(ALICE).rtp(&[0; 1000]);
        call.send_bytes(ALICE, Channel::Audio, &packet);
    }
    call.join(radio(BOB).catching_up());
    call.advance(100);
    let speech = call.take_speech(BOB);
    assert_eq!(speech[0].gist(), Speech(ALICE, 0));
    assert!((500..700).contains(&speech.len()), "{} packets", speech.len());
}

#[test]
fn a_leg_whose_line_overflows_skips_to_the_present() {
    let mut call = unconfirmed(10_000);
    call.talk(ALICE, 2000);
    call.join(radio(BOB).catching_up());
    for _ in 0..2000 {
        let packet = call.radio(ALICE).rtp(&[0; 1000]);
        call.send_bytes(ALICE, Channel::Audio, &packet);
    }
    assert_eq!(call.wire.drops, [DropReason::Backlog]);
    let timeline = call.timeline(BOB);
    assert_eq!(timeline[0], (2000, Taken(ALICE)));
    assert_eq!(timeline.last(), Some(&(2000, Speech(ALICE, 2099))));
}

#[test]
fn stopping_the_recording_lets_playout_finish_but_starts_no_more() {
    let mut call = unconfirmed(10_000);
    call.talk(ALICE, 200);
    call.join(radio(BOB).catching_up());
    call.apply(Command::StopRecording);
    call.join(radio(CAROL).catching_up());
    call.advance(1000);
    assert_eq!(call.timeline(BOB)[1..], paced(220, 0..10));
    call.expect(CAROL, [Taken(ALICE)]);
}

#[test]
fn a_re_offer_does_not_restart_playout_and_leaving_ends_it() {
    let mut call = unconfirmed(10_000);
    call.talk(ALICE, 1000);
    call.join(radio(BOB).catching_up());
    call.advance(100);
    call.re_offer(BOB, |_| {});
    call.advance(100);
    call.leave(BOB);
    call.advance(1000);
    assert_eq!(call.timeline(BOB)[1..], paced(1020, 0..10));
}

#[test]
fn a_stalled_relay_does_not_make_up_the_time_in_a_burst() {
    let mut call = unconfirmed(10_000);
    call.talk(ALICE, 200);
    call.join(radio(BOB).catching_up());
    call.advance(20);
    call.wire.now += 500;
    call.advance(1000);
    assert_eq!(call.timeline(BOB)[2..], paced(720, 1..10));
}
