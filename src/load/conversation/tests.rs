use mcptt_client::{AnswerState, FloorEvent, Heard, Rejection, Voice};
use mcptt_media::floor::Position;
use mcptt_sip::{Ending, Status};

use super::*;
use crate::load::Args;
use crate::load::roster::Roster;
use crate::load::tests::args;
use crate::radio::Delays;

const GRANTED: Event = Event::Floor(FloorEvent::Granted);
const IDLE: Event = Event::Floor(FloorEvent::Idle);
const JOINED: Event = Event::Call(CallEvent::Joined);
const CONNECTED: Event = Event::Call(CallEvent::Connected(AnswerState::Confirmed));
const RELEASED: Event = Event::Call(CallEvent::Ended(CallEnd::Remote(Ending::Bye)));

fn at(milliseconds: u64) -> Time {
    Time::EPOCH + Duration::from_millis(milliseconds)
}

/// The samples, and the longest in whole milliseconds.
fn seen(delays: &Delays) -> (u64, u64) {
    let figures = delays.percentiles();
    (figures.samples, figures.max.unwrap_or(0.0) as u64)
}

/// A call of three that was meant to start at 0.
struct Scene<'a> {
    call: Conversation<'a>,
    out: Effects,
}

fn scene(flags: &str, play: impl FnOnce(&mut Scene)) {
    let args: Args = args(&format!("--groups 1 --members 3 {flags}"));
    let (roster, mut out) = (Roster::new(&args).unwrap(), Effects::default());
    let who = (&roster.groups[0], &roster.profiles[..]);
    let call = Conversation::begin(&args.workload, who, at(0), Rng::new([1, 2]), &mut out);
    assert!(matches!(out.commands.drain(..).as_slice(), [(0, Command::Call(_))]));
    play(&mut Scene { call, out });
}

impl Scene<'_> {
    fn tell(&mut self, time: u64, member: usize, event: Event) {
        self.call.on_event(at(time), member, event, &mut self.out);
    }

    fn establish(&mut self) {
        [(10, 0, CONNECTED), (11, 0, GRANTED), (20, 1, JOINED), (30, 2, JOINED)]
            .into_iter()
            .for_each(|(time, member, event)| self.tell(time, member, event));
    }

    fn hear(&mut self, time: u64, listener: usize, talker: usize, number: u64) {
        self.hear_after(1, time, listener, talker, number);
    }

    fn hear_after(&mut self, delay: u64, time: u64, listener: usize, talker: usize, number: u64) {
        let (voice, latency) =
            (Voice::of(&self.call.members[talker].id), Duration::from_millis(delay));
        self.tell(time, listener, Event::Heard(Heard::Speech { voice, number, latency }));
    }

    /// The commands given by then.
    fn by(&mut self, time: u64) -> Vec<(usize, Command)> {
        while self.call.deadline().is_some_and(|deadline| deadline <= at(time)) {
            self.call.on_deadline(at(time), &mut self.out);
        }
        std::mem::take(&mut self.out.commands)
    }
}

#[test]
fn delays_count_from_when_a_press_was_meant_however_late_it_was_made() {
    scene("--talk 1s --pause 500ms", |scene| {
        scene.establish();
        assert_eq!(scene.by(1011), [(0, Command::Release)]);
        scene.tell(1012, 1, IDLE);
        assert_eq!(scene.by(1510), []);
        assert_eq!(scene.by(1600), [(1, Command::Press)]);
        scene.tell(1600, 1, Event::Floor(FloorEvent::Requested));
        scene.tell(1602, 1, GRANTED);
        let tally = &scene.out.tally;
        assert_eq!([seen(&tally.access), seen(&tally.floor_grant)], [(1, 91), (1, 2)]);
        assert_eq!([seen(&tally.setup), seen(&tally.end_to_end_access)], [(1, 30), (1, 20)]);
    });
}

#[test]
fn a_member_who_never_joins_is_owed_speech_and_fails_the_call() {
    scene("--talk 20s", |scene| {
        [(0, CONNECTED), (0, GRANTED), (1, JOINED), (0, Event::Spoke)]
            .into_iter()
            .for_each(|(member, event)| scene.tell(5, member, event));
        scene.hear(6, 1, 0, 0);
        assert_eq!(scene.by(10_000).len(), 3);
        let tally = &scene.out.tally;
        assert_eq!([tally.rtp.expected, tally.rtp.received], [2, 1]);
        assert_eq!([tally.calls.all.established, tally.calls.all.failed], [0, 1]);
        assert_eq!(seen(&tally.setup).1 / 1000, 10);
    });
}

#[test]
fn an_echo_a_repeat_and_a_frame_that_was_never_sent_are_bad() {
    scene("", |scene| {
        scene.establish();
        scene.tell(31, 0, Event::Spoke);
        scene.hear(32, 0, 0, 0);
        scene.hear(32, 1, 0, 1);
        scene.tell(32, 1, Event::Heard(Heard::Duplicate));
        assert_eq!([scene.out.tally.rtp.received, scene.out.tally.rtp.bad], [0, 3]);
    });
}

#[test]
fn a_refusal_is_counted_by_its_status_and_an_early_release_as_a_drop() {
    scene("", |scene| {
        let answer = Rejection { status: Status::FORBIDDEN, warnings: Vec::new() };
        scene.tell(3, 0, Event::Call(CallEvent::Ended(CallEnd::Refused(answer))));
        let tally = &scene.out.tally;
        assert_eq!([tally.calls.all.refused, tally.calls.all.dropped], [1, 0]);
        assert_eq!(tally.failures.values().next().unwrap().status, Some(403));
    });
    scene("", |scene| {
        scene.establish();
        scene.tell(40, 2, RELEASED);
        let calls = scene.out.tally.calls.all;
        assert_eq!([calls.refused, calls.dropped], [0, 1]);
    });
}

#[test]
fn a_floor_that_is_never_granted_drops_the_call_and_counts_as_the_whole_wait() {
    scene("--talk 1s", |scene| {
        scene.establish();
        scene.by(1011);
        assert_eq!(scene.by(4011), [(1, Command::Press)]);
        scene.tell(4011, 1, Event::Floor(FloorEvent::Requested));
        scene.tell(7011, 1, Event::Floor(FloorEvent::Unanswered));
        assert_eq!(scene.by(7261), [(1, Command::Press)]);
        scene.by(11_011);
        let tally = &scene.out.tally;
        assert_eq!(tally.calls.all.dropped, 1);
        assert_eq!([seen(&tally.access).1 / 1000, seen(&tally.floor_grant).1 / 1000], [10, 7]);
        assert_eq!(seen(&tally.end_to_end_access), (1, 20));
    });
}

#[test]
fn a_rival_presses_in_mid_burst_and_its_wait_in_the_queue_is_no_access_time() {
    scene("--talk 1s --contention 100%", |scene| {
        scene.establish();
        scene.by(1011);
        scene.tell(1020, 1, IDLE);
        scene.by(1020);
        scene.tell(1030, 1, GRANTED);
        assert_eq!(scene.by(1530), [(2, Command::Press)]);
        scene.tell(1531, 2, Event::Floor(FloorEvent::Queued(Position::At(1))));
        assert_eq!(scene.by(2030), [(1, Command::Release)]);
        scene.tell(2100, 2, GRANTED);
        assert_eq!((seen(&scene.out.tally.access), scene.out.tally.floor.queued), ((1, 19), 1));
    });
}

#[test]
fn a_late_entrant_is_owed_speech_from_the_first_frame_that_it_hears() {
    scene("--talk 100ms --late-entry 100%", |scene| {
        scene.establish();
        scene.tell(31, 0, Event::Spoke);
        scene.hear(32, 2, 0, 0);
        assert_eq!(scene.by(331), [(2, Command::HangUp)]);
        assert_eq!(scene.by(332), [(2, Command::Rejoin)]);
        (1..=4).for_each(|_| scene.tell(340, 0, Event::Spoke));
        scene.hear(350, 2, 0, 3);
        assert_eq!(seen(&scene.out.tally.late_entry), (1, 18));
        assert_eq!(scene.out.tally.rtp.expected, 5 + 3);
        assert_eq!(scene.by(350), [(0, Command::Release)]);
    });
}

#[test]
fn the_voice_gap_is_the_longest_silence_around_a_fault() {
    scene("--talk 20s", |scene| {
        scene.establish();
        for (number, time) in (0..).zip([100, 120, 520, 540, 1500, 1520]) {
            if time == 520 {
                scene.call.outage.on_fault(at(130), true, &mut scene.out.tally);
            } else if time == 1500 {
                scene.call.outage.excuse(Duration::from_millis(950));
            }
            scene.tell(time, 0, Event::Spoke);
            scene.hear(time, 1, 0, number);
        }
        let tally = &scene.out.tally;
        assert_eq!([seen(&tally.voice_gap), seen(&tally.restart_to_voice)], [(1, 400), (1, 390)]);
    });
}

#[test]
fn a_call_without_talk_ends_once_it_is_established_and_the_server_must_release_the_caller() {
    for (answer, stage) in [(Some(RELEASED), Stage::Over), (None, Stage::Failed)] {
        scene("--talk 0s --call-length 0s", |scene| {
            assert_eq!(scene.by(5), []);
            (0..)
                .zip([CONNECTED, JOINED, JOINED])
                .for_each(|(who, event)| scene.tell(9, who, event));
            assert_eq!(scene.by(9), [(1, Command::HangUp), (2, Command::HangUp)]);
            answer.into_iter().for_each(|event| scene.tell(10, 0, event));
            scene.by(10_009);
            assert_eq!((scene.call.stage, scene.out.tally.calls.all.dropped), (stage, 0));
        });
    }
}

#[test]
fn a_server_that_stalls_at_a_hand_over_is_charged_with_the_wait() {
    // Floor Idle comes late, or never.
    for (idle, pressed) in [(Some(3511), 3511), (None, 4011)] {
        scene("--talk 1s --pause 100ms", |scene| {
            scene.establish();
            scene.by(1011);
            assert_eq!(scene.by(pressed - 1), []);
            idle.into_iter().for_each(|time| scene.tell(time, 1, IDLE));
            assert_eq!(scene.by(pressed), [(1, Command::Press)]);
            scene.tell(pressed, 1, Event::Floor(FloorEvent::Requested));
            scene.tell(pressed + 2, 1, GRANTED);
            let (samples, longest) = seen(&scene.out.tally.access);
            assert!(samples == 1 && longest.abs_diff(pressed + 2 - 1111) <= 3, "{longest}");
            assert_eq!(seen(&scene.out.tally.floor_grant), (1, 2));
        });
    }
}

#[test]
fn a_floor_that_comes_free_in_mid_burst_is_taken_at_once_whoever_hears_of_it_first() {
    for order in [[0, 1], [1, 0]] {
        scene("--talk 1s", |scene| {
            scene.establish();
            order.into_iter().for_each(|member| scene.tell(500, member, IDLE));
            assert_eq!(scene.by(500), [(0, Command::Release), (1, Command::Press)]);
        });
    }
}

#[test]
fn a_floor_idle_from_before_the_burst_does_not_end_its_hand_over() {
    scene("--talk 1s", |scene| {
        scene.establish();
        scene.tell(31, 1, IDLE);
        scene.tell(32, 1, Event::Floor(FloorEvent::Taken(Default::default())));
        assert_eq!(scene.by(1011), [(0, Command::Release)]);
    });
}

#[test]
fn a_lost_floor_idle_does_not_cut_a_long_pause_short() {
    scene("--talk 1s --pause 5s", |scene| {
        scene.establish();
        scene.by(1011);
        assert_eq!(scene.by(6010), []);
        assert_eq!(scene.by(6011), [(1, Command::Press)]);
    });
}

#[test]
fn the_request_that_makes_a_call_is_end_to_end_access_only_even_if_it_times_out() {
    scene("", |scene| {
        scene.establish();
        let tally = &scene.out.tally;
        assert_eq!([seen(&tally.access), seen(&tally.end_to_end_access)], [(0, 0), (1, 20)]);
    });
    for (flags, samples) in [("", 1), ("--talk 0s", 0)] {
        scene(flags, |scene| {
            scene.by(10_000);
            let (tally, waited) = (&scene.out.tally, seen(&scene.out.tally.end_to_end_access));
            assert_eq!((waited.0, waited.1 / 1000), (samples, 10 * samples));
            assert_eq!((tally.calls.all.failed, seen(&tally.access).0), (1, 0));
        });
    }
}

#[test]
fn a_call_that_talks_on_unheard_after_a_fault_is_lost_unless_the_server_was_still_starting() {
    for (is_restart, is_ready, lost) in [(false, false, 1), (true, true, 1), (true, false, 0)] {
        scene("--talk 20s --call-length 1s", |scene| {
            scene.establish();
            scene.tell(99, 0, Event::Spoke);
            scene.call.outage.on_fault(at(99), is_restart, &mut scene.out.tally);
            if is_ready {
                scene.call.outage.on_server_ready();
            }
            // A frame that was on its way is no sign of recovery.
            scene.hear(if lost == 1 { 100 } else { 98 }, 1, 0, 0);
            (120..=1000).step_by(20).for_each(|time| scene.tell(time, 0, Event::Spoke));
            scene.by(1000);
            scene.by(3000);
            scene.call.outage.finish(&mut scene.out.tally);
            assert_eq!(scene.out.tally.calls.all.dropped, lost);
            assert_eq!(seen(&scene.out.tally.voice_gap), (lost, 900 * lost));
        });
    }
}

#[test]
fn jitter_follows_rfc_3550_within_each_talkers_stream() {
    scene("--talk 20s", |scene| {
        scene.establish();
        for (number, delay) in (0..).zip([1, 17, 17, 1]) {
            let sent = 100 + 20 * number;
            scene.tell(sent, 0, Event::Spoke);
            scene.hear_after(delay, sent + delay, 2, 0, number);
        }
        scene.tell(200, 1, Event::Spoke);
        scene.hear_after(90, 290, 2, 1, 0);
        // J += (|D| - J) / 16, for D of 16, 0 and -16 ms: 1, 0.9375 and 1.8789.
        let jitter = scene.out.tally.jitter.percentiles();
        assert_eq!((jitter.samples, jitter.p50, jitter.max), (3, Some(1.0), Some(1.878)));
    });
}
