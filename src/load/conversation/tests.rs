use mcptt_client::{AnswerState, Heard, Rejection, Voice};
use mcptt_sip::Status;

use super::*;
use crate::load::roster::Roster;
use crate::load::tally::Rtp;

const RELEASED_BY_SERVER: CallEvent = CallEvent::Ended(CallEnd::Remote(Ending::Bye));

/// A call of three members, meant to last three seconds, whose INVITE has just been sent.
struct Bench {
    roster: Roster,
    call: Conversation,
    now: Time,
    out: Effects,
}

impl Bench {
    fn calling() -> Self {
        let (roster, now) = (Roster::new(2, 3), Time::EPOCH);
        let call = Conversation::new(&roster.groups[0], now..now + Duration::from_secs(3));
        let mut bench = Self { roster, call, now, out: Effects::default() };
        assert!(matches!(bench.time_out()[..], [(CALLER, Command::Call(_))]));
        bench
    }

    fn talking_to(listeners: &[usize]) -> Self {
        let mut bench = Self::calling();
        bench.report(CALLER, Event::Call(CallEvent::Connected(AnswerState::Unconfirmed)));
        bench.report(CALLER, Event::Floor(FloorEvent::Granted));
        for &member in listeners {
            bench.now += Duration::from_millis(1);
            bench.report(member, Event::Call(CallEvent::Joined));
        }
        bench
    }

    /// The second member has had the last turn, and one listener is yet to hear its one frame.
    fn draining() -> Self {
        let mut bench = Self::talking_to(&[1, 2]);
        assert_eq!(bench.time_out(), [(0, Command::Release)]);
        assert_eq!(bench.report(2, Event::Floor(FloorEvent::Idle)), []);
        assert_eq!(bench.report(1, Event::Floor(FloorEvent::Idle)), [(1, Command::Press)]);
        bench.report(1, Event::Floor(FloorEvent::Granted));
        assert_eq!(bench.time_out(), [(1, Command::Release)]);
        assert_eq!(bench.now.since_epoch(), Duration::from_secs(3));
        bench.report(1, Event::Spoke);
        bench.report(1, Event::Floor(FloorEvent::Released));
        assert_eq!(bench.report(0, bench.speech(0, 1)), []);
        bench
    }

    fn report(&mut self, member: usize, event: Event) -> Vec<(usize, Command)> {
        self.call.on_event(self.now, member, event, &mut self.out);
        std::mem::take(&mut self.out.commands)
    }

    fn time_out(&mut self) -> Vec<(usize, Command)> {
        self.now = self.call.deadline().expect("the call is not over");
        self.call.on_deadline(self.now, &mut self.out);
        std::mem::take(&mut self.out.commands)
    }

    fn speech(&self, group: usize, member: usize) -> Event {
        let voice = Voice::of(&self.roster.groups[group].members[member].id);
        Event::Heard(Heard::Speech { voice, latency: Duration::from_millis(1) })
    }

    /// Runs the call to its end with no further event.
    fn failures(&mut self) -> Vec<&str> {
        while self.call.deadline().is_some() {
            self.time_out();
        }
        self.out.tally.calls.failures.keys().map(String::as_str).collect()
    }
}

#[test]
fn members_hang_up_once_the_last_frame_is_heard() {
    let mut bench = Bench::draining();
    assert_eq!(bench.report(2, bench.speech(0, 1)), [(1, Command::HangUp), (2, Command::HangUp)]);
    bench.report(1, Event::Call(CallEvent::Ended(CallEnd::HungUp)));
    bench.report(CALLER, Event::Call(RELEASED_BY_SERVER));
    assert!(bench.failures().is_empty());
    let tally = &bench.out.tally;
    assert_eq!((tally.calls.established, tally.rtp.expected, tally.rtp.received), (1, 2, 2));
    assert_eq!(tally.setup.percentiles().max, Some(2.0), "set-up lasts until the last member");
}

#[test]
fn a_frame_that_never_comes_is_lost_and_a_call_that_is_never_released_fails() {
    let mut bench = Bench::draining();
    assert_eq!(bench.failures(), [Failure::NotReleased.to_string()]);
    assert_eq!((bench.out.tally.rtp.expected, bench.out.tally.rtp.received), (2, 1));
}

#[test]
fn only_new_and_intact_speech_of_another_member_counts_as_received() {
    let mut bench = Bench::talking_to(&[1, 2]);
    let (echo, other_group) = (bench.speech(0, 1), bench.speech(1, 0));
    for event in [echo, other_group, Event::Heard(Heard::Duplicate), Event::Heard(Heard::Corrupt)] {
        bench.report(1, event);
    }
    assert_eq!(
        bench.out.tally.rtp,
        Rtp { misdelivered: 2, duplicated: 1, corrupt: 1, ..Rtp::default() }
    );
}

#[test]
fn a_member_who_never_joins_fails_the_call_and_is_still_owed_its_speech() {
    let mut bench = Bench::talking_to(&[1]);
    bench.report(CALLER, Event::Spoke);
    bench.report(1, bench.speech(0, CALLER));
    assert_eq!(bench.failures(), [Failure::NotEstablished.to_string()]);
    let tally = &bench.out.tally;
    assert_eq!((tally.calls.established, tally.rtp.expected, tally.rtp.received), (0, 2, 1));
}

#[test]
fn a_quick_refusal_counts_as_the_slowest_set_up_and_access() {
    let mut bench = Bench::calling();
    let rejection = Rejection { status: Status::FORBIDDEN, warnings: Vec::new() };
    bench.report(CALLER, Event::Call(CallEvent::Ended(CallEnd::Refused(rejection))));
    assert_eq!(bench.failures(), ["a member's call was refused with 403 Forbidden"]);
    for delays in [&bench.out.tally.setup, &bench.out.tally.access] {
        assert!(delays.percentiles().p50 >= Some(10_000.0));
    }
}

#[test]
fn a_call_that_drops_fails_once() {
    let mut bench = Bench::talking_to(&[1, 2]);
    for member in 0..3 {
        bench.report(member, Event::Call(RELEASED_BY_SERVER));
    }
    assert_eq!((bench.out.tally.calls.established, bench.out.tally.calls.failed), (1, 1));
}
