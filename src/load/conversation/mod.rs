//! One call as pure state: the first member calls, all take turns to talk, and all hang up.

mod failure;
mod ledger;
mod listening;
mod outage;
mod setting_up;
#[cfg(test)]
mod tests;
mod turns;

use std::time::Duration;

use mcptt_base::{Rng, Time, Timed, earliest};
use mcptt_client::{CallEnd, CallEvent, Command, Condition, Event, Notice, Profile, Transition};

use self::failure::Failure;
use self::ledger::Ledger;
use self::listening::LateEntry;
use self::outage::Outage;
use self::turns::{Origin, Turn};
use super::args::Workload;
use super::roster::Group;
use super::tally::Tally;
use super::values::{Dice, Kind};

const CALLER: usize = 0;
/// Long enough for a SIP request to be sent five times.
const PATIENCE: Duration = Duration::from_secs(10);
/// Speech that has not come this long after the last burst is lost.
const DRAIN: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Effects {
    /// Each for a radio, by its position in the roster.
    pub commands: Vec<(usize, Command)>,
    pub tally: Tally,
}

/// With the time at which it began.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Running,
    Draining(Time),
    /// A group's emergency would outlast the call.
    Cancelling(Time),
    /// All but the caller have hung up, and the server is to release the call.
    Leaving(Time),
    Over,
    Failed,
}

pub struct Conversation<'a> {
    workload: &'a Workload,
    members: &'a [Profile],
    first_radio: usize,
    kind: Kind,
    is_emergency: bool,
    /// What the server has last told the caller of the emergency.
    emergency: Option<Transition>,
    rng: Rng,
    /// When it was meant to start. Delays count from then, so a late generator hides nothing.
    pub start: Time,
    ends: Option<Time>,
    pub stage: Stage,
    turn: Turn,
    /// A restarted server may free the floor in mid-burst, and the talker may be the last to know.
    next_sees_floor_free: bool,
    /// Members who are not in the call yet.
    absent: usize,
    first_grant: Option<Time>,
    first_answer: Option<Time>,
    late_entry: LateEntry,
    ledger: Ledger,
    pub outage: Outage,
}

impl<'a> Conversation<'a> {
    pub fn begin(
        workload: &'a Workload,
        (group, profiles): (&Group, &'a [Profile]),
        start: Time,
        mut rng: Rng,
        out: &mut Effects,
    ) -> Self {
        let is_emergency = rng.chance(workload.emergency);
        let kind = match workload.mix.draw(&mut rng) {
            _ if group.is_chat => Kind::Chat,
            Kind::Broadcast if is_emergency => Kind::Prearranged,
            kind => kind,
        };
        let members = &profiles[group.members.clone()];
        let members = if kind == Kind::Private { &members[..2] } else { members };
        let has_late_entry = rng.chance(workload.late_entry) && members.len() > 2;
        let mut call = Self {
            workload,
            members,
            first_radio: group.members.start,
            kind,
            is_emergency,
            emergency: None,
            start,
            ends: workload.length().map(|length| start + length.draw(&mut rng)),
            rng,
            stage: Stage::Running,
            turn: Turn::Waiting,
            next_sees_floor_free: false,
            absent: members.len(),
            first_grant: None,
            first_answer: None,
            late_entry: if has_late_entry { LateEntry::Wanted } else { LateEntry::None },
            ledger: Ledger::new(members),
            outage: Outage::new(start),
        };
        call.dial(group, out);
        call
    }

    pub fn is_established(&self) -> bool {
        self.absent == 0
    }

    pub fn end_by(&mut self, time: Time) {
        self.ends = earliest([self.ends, Some(time)]);
    }

    pub fn on_event(&mut self, at: Time, radio: usize, event: Event, out: &mut Effects) {
        let member = radio - self.first_radio;
        match event {
            _ if member >= self.members.len() => {}
            Event::Spoke => {
                self.ledger.count_sent(member, &mut out.tally);
                self.outage.on_sent(at);
            }
            Event::Heard(heard) => self.on_heard(at, member, heard, out),
            Event::Call(event) => self.on_call(at, member, event, out),
            Event::Floor(event) => {
                let was_granted = self.first_grant.is_some();
                self.on_floor(at, member, &event, out);
                if !was_granted {
                    self.time_end_to_end_access(out);
                }
            }
            Event::Notice(Notice { condition: Condition::Emergency, transition, .. })
                if member == CALLER =>
            {
                self.emergency = Some(transition);
                match (self.stage, transition) {
                    (Stage::Cancelling(_), Transition::Begun) => {
                        self.command(CALLER, Command::Downgrade, out)
                    }
                    (Stage::Cancelling(_), Transition::Ended) => self.leave(at, out),
                    _ => {}
                }
            }
            _ => {}
        }
    }

    pub fn on_deadline(&mut self, now: Time, out: &mut Effects) {
        let is_due = |deadline: Option<Time>| deadline.is_some_and(|at| at <= now);
        match (self.stage, self.late_entry) {
            (Stage::Over | Stage::Failed, _) => {}
            _ if is_due(self.setup_deadline()) => self.fail(now, Failure::NotEstablished, out),
            (Stage::Running, LateEntry::Away { until }) if until <= now => {
                self.command(self.members.len() - 1, Command::Rejoin, out);
                self.late_entry = LateEntry::Returning { since: until };
            }
            _ if is_due(self.late_entry_deadline()) => self.fail(now, Failure::NoLateEntry, out),
            (Stage::Running, _) if self.turn == Turn::Done => self.stage = Stage::Draining(now),
            (Stage::Running, _) => self.on_turn_deadline(now, out),
            (Stage::Draining(_), _) if self.outage.is_lasting() => {
                self.fail(now, Failure::VoiceLost, out);
            }
            (Stage::Draining(_), _) if self.must_cancel() => {
                self.stage = Stage::Cancelling(now);
                if self.emergency.is_some() {
                    self.command(CALLER, Command::Downgrade, out);
                }
            }
            (Stage::Draining(_), _) => self.leave(now, out),
            (Stage::Cancelling(_), _) => self.fail(now, Failure::NotCancelled, out),
            (Stage::Leaving(_), _) => self.fail(now, Failure::NotReleased, out),
        }
    }

    fn on_call(&mut self, at: Time, member: usize, event: CallEvent, out: &mut Effects) {
        match (event, self.stage) {
            (CallEvent::Ringing, _) => self.command(member, Command::Answer, out),
            (CallEvent::Joined, Stage::Leaving(_)) => self.command(member, Command::HangUp, out),
            (event @ (CallEvent::Connected(_) | CallEvent::Joined), _) if self.absent > 0 => {
                if event == CallEvent::Joined && self.first_answer.is_none() {
                    self.first_answer = Some(at);
                    self.time_end_to_end_access(out);
                }
                self.absent -= 1;
                if self.absent == 0 {
                    self.on_established(at, out);
                }
            }
            (CallEvent::Ended(CallEnd::HungUp), _) => {}
            (CallEvent::Ended(_), Stage::Leaving(_)) if member == CALLER => {
                self.stage = Stage::Over
            }
            (CallEvent::Ended(_), Stage::Leaving(_)) => {}
            (CallEvent::Ended(end), _) => self.fail(at, Failure::Ended(end), out),
            (CallEvent::ChangeRefused(answer), _) => {
                self.fail(at, Failure::CancelRefused(answer), out);
            }
            _ => {}
        }
    }

    fn must_cancel(&self) -> bool {
        self.is_emergency
            && self.emergency != Some(Transition::Ended)
            && matches!(self.kind, Kind::Prearranged | Kind::Chat)
    }

    fn leave(&mut self, now: Time, out: &mut Effects) {
        (CALLER + 1..self.members.len()).for_each(|it| self.command(it, Command::HangUp, out));
        self.stage = Stage::Leaving(now);
    }

    fn command(&self, member: usize, command: Command, out: &mut Effects) {
        out.commands.push((self.first_radio + member, command));
    }

    fn is_ending(&self, now: Time) -> bool {
        self.ends.is_some_and(|at| at <= now)
    }

    fn setup_deadline(&self) -> Option<Time> {
        (self.absent > 0).then(|| self.start + PATIENCE)
    }
}

impl Timed for Conversation<'_> {
    fn deadline(&self) -> Option<Time> {
        let waiting = earliest([self.setup_deadline(), self.late_entry_deadline()]);
        match self.stage {
            Stage::Over | Stage::Failed => None,
            // A short call may stop talking before its last member has answered.
            Stage::Running if self.turn == Turn::Done => waiting.or(self.ends),
            Stage::Running => earliest([waiting, self.turn_deadline()]),
            Stage::Draining(since) if self.ledger.is_settled() => Some(since),
            Stage::Draining(since) => Some(since + DRAIN),
            Stage::Cancelling(since) | Stage::Leaving(since) => Some(since + PATIENCE),
        }
    }
}
