//! One group's call as pure state: the first member calls, and all take turns to talk.

mod ledger;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::time::Duration;

use mcptt_base::{Time, Timed, earliest};
use mcptt_call::GroupId;
use mcptt_client::{CallEnd, CallEvent, CallKind, CallRequest, Command, Event, FloorEvent};
use mcptt_sip::Ending;

use self::ledger::Ledger;
use super::roster::Group;
use super::tally::Tally;

const CALLER: usize = 0;
const BURST: Duration = Duration::from_secs(2);
/// Long enough for a SIP request to be sent five times.
const PATIENCE: Duration = Duration::from_secs(10);
/// Speech that has not come this long after the last burst is lost.
const DRAIN: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Effects {
    /// Each for a member, by position in the group.
    pub commands: Vec<(usize, Command)>,
    pub tally: Tally,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    Scheduled,
    Asking {
        talker: usize,
    },
    Talking {
        talker: usize,
    },
    /// The next talker presses on seeing the floor free, and so has heard the last one out.
    HandingOver {
        next: usize,
    },
    /// The last talker has been told to stop, and may yet report frames.
    Finishing {
        talker: usize,
    },
    Draining,
    /// All but the caller have hung up, and the server is to release the call.
    Leaving,
    Over,
}

#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error("not every member was in the call within {PATIENCE:?}")]
    NotEstablished,
    #[error("a member's call was {0}")]
    Ended(CallEnd),
    #[error("the floor was not granted")]
    NotGranted,
    #[error("a talker lost the floor")]
    FloorLost,
    #[error("the floor did not become free")]
    NotFreed,
    #[error("the server did not release the last participant")]
    NotReleased,
    #[error("a radio's socket failed: {0}")]
    Disconnected(std::io::ErrorKind),
}

pub struct Conversation {
    group: GroupId,
    members: usize,
    /// When the call is meant to start, and to stop talking.
    schedule: Range<Time>,
    phase: Phase,
    since: Time,
    /// Members who are not in the call yet.
    absent: usize,
    speech: Ledger,
}

impl Conversation {
    pub fn new(group: &Group, schedule: Range<Time>) -> Self {
        Self {
            group: group.id.clone(),
            members: group.members.len(),
            phase: Phase::Scheduled,
            since: schedule.start,
            schedule,
            absent: group.members.len(),
            speech: Ledger::new(&group.members),
        }
    }

    pub fn on_event(&mut self, at: Time, member: usize, event: Event, out: &mut Effects) {
        match event {
            Event::Spoke => self.speech.count_sent(&mut out.tally),
            Event::Heard(heard) => self.speech.count_heard(member, heard, &mut out.tally),
            _ if self.phase == Phase::Over => {}
            Event::Call(event) => self.on_call(at, member, event, out),
            Event::Floor(event) => self.on_floor(at, member, &event, out),
            Event::Disconnected(cause) => self.fail(at, Failure::Disconnected(cause), out),
            _ => {}
        }
        if self.phase == Phase::Draining && self.speech.is_settled() && self.absent == 0 {
            self.leave(at, out);
        }
    }

    pub fn on_deadline(&mut self, now: Time, out: &mut Effects) {
        match self.phase {
            Phase::Over => {}
            Phase::Scheduled => {
                let kind = CallKind::Prearranged(self.group.clone());
                out.commands.push((CALLER, Command::Call(CallRequest::new(kind))));
                out.tally.calls.attempted += 1;
                // Delays count from the intended start, so a generator that is late hides nothing.
                self.enter(self.schedule.start, Phase::Asking { talker: CALLER });
            }
            _ if self.setup_deadline().is_some_and(|at| at <= now) => {
                self.fail(now, Failure::NotEstablished, out);
            }
            Phase::Talking { talker } => {
                out.commands.push((talker, Command::Release));
                let next = (talker + 1) % self.members;
                match now < self.schedule.end {
                    true => self.enter(now, Phase::HandingOver { next }),
                    false => self.enter(now, Phase::Finishing { talker }),
                }
            }
            Phase::Draining => self.leave(now, out),
            Phase::Asking { .. } => self.fail(now, Failure::NotGranted, out),
            Phase::HandingOver { .. } | Phase::Finishing { .. } => {
                self.fail(now, Failure::NotFreed, out)
            }
            Phase::Leaving => self.fail(now, Failure::NotReleased, out),
        }
    }

    fn on_call(&mut self, at: Time, member: usize, event: CallEvent, out: &mut Effects) {
        match (event, self.phase) {
            (CallEvent::Connected(_) | CallEvent::Joined, _) if self.absent > 0 => {
                self.absent -= 1;
                if self.absent == 0 {
                    out.tally.calls.established += 1;
                    out.tally.setup.record(at - self.schedule.start);
                }
            }
            (CallEvent::Ended(CallEnd::Remote(Ending::Bye)), Phase::Leaving)
                if member == CALLER =>
            {
                self.enter(at, Phase::Over);
            }
            (CallEvent::Ended(CallEnd::HungUp), Phase::Leaving) => {}
            (CallEvent::Ended(end), _) => self.fail(at, Failure::Ended(end), out),
            _ => {}
        }
    }

    fn on_floor(&mut self, at: Time, member: usize, event: &FloorEvent, out: &mut Effects) {
        use FloorEvent::{Denied, Granted, Idle, Released, Revoked, Taken, Unanswered};
        match (self.phase, event) {
            (Phase::Asking { talker }, Granted) if member == talker => {
                out.tally.access.record(at - self.since);
                self.enter(at, Phase::Talking { talker });
            }
            (Phase::Asking { talker }, Denied(_) | Unanswered) if member == talker => {
                self.fail(at, Failure::NotGranted, out);
            }
            (Phase::Talking { talker }, Revoked(_) | Taken(_) | Idle) if member == talker => {
                self.fail(at, Failure::FloorLost, out);
            }
            (Phase::HandingOver { next }, Idle) if member == next => {
                out.commands.push((next, Command::Press));
                self.enter(at, Phase::Asking { talker: next });
            }
            (Phase::Finishing { talker }, Released) if member == talker => {
                self.enter(at, Phase::Draining)
            }
            _ => {}
        }
    }

    fn leave(&mut self, now: Time, out: &mut Effects) {
        let invited = (0..self.members).filter(|member| *member != CALLER);
        out.commands.extend(invited.map(|member| (member, Command::HangUp)));
        self.enter(now, Phase::Leaving);
    }

    /// What never came counts as the longest wait: to leave it out would improve the percentiles.
    fn fail(&mut self, now: Time, failure: Failure, out: &mut Effects) {
        if self.absent > 0 {
            out.tally.setup.record(PATIENCE.max(now - self.schedule.start));
        }
        if let Phase::Asking { .. } = self.phase {
            out.tally.access.record(PATIENCE.max(now - self.since));
        }
        out.tally.calls.failed += 1;
        *out.tally.calls.failures.entry(failure.to_string()).or_default() += 1;
        out.commands.extend((0..self.members).map(|member| (member, Command::HangUp)));
        self.enter(now, Phase::Over);
    }

    fn enter(&mut self, now: Time, phase: Phase) {
        (self.since, self.phase) = (now, phase);
    }

    fn setup_deadline(&self) -> Option<Time> {
        (self.absent > 0).then(|| self.schedule.start + PATIENCE)
    }
}

impl Timed for Conversation {
    fn deadline(&self) -> Option<Time> {
        let of_phase = match self.phase {
            Phase::Over => return None,
            Phase::Scheduled => self.since,
            Phase::Talking { .. } => self.schedule.end.min(self.since + BURST),
            // A short call may stop talking before its last member has answered.
            Phase::Draining if self.absent > 0 => return self.setup_deadline(),
            Phase::Draining => self.since + DRAIN,
            _ => self.since + PATIENCE,
        };
        earliest([Some(of_phase), self.setup_deadline()])
    }
}
