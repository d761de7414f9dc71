//! All the calls of a run, as pure state: starts each in a free group, and gives it its events.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use mcptt_base::{Rng, Time, Timed, earliest};
use mcptt_client::{CallEvent, Command, Event, Procedure};

use super::args::Workload;
use super::arrivals::{Arrivals, stagger};
use super::conversation::{Conversation, Effects, Stage};
use super::roster::Roster;
use crate::radio::{Agenda, Delays, Report};

/// After a failure, so that the group's radios are clear and a refusal is not met with a flood.
const REST: Duration = Duration::from_secs(1);
/// Then the sockets are read, however many more are due.
const MOST_STARTS_AT_ONCE: usize = 64;

pub struct Switchboard<'a> {
    roster: &'a Roster,
    workload: &'a Workload,
    /// `None` once no more calls are to start.
    arrivals: Option<Arrivals>,
    ramp_ends: Time,
    rng: Rng,
    /// By group.
    calls: Vec<Option<Box<Conversation<'a>>>>,
    /// A group without a call is here while it rests.
    agenda: Agenda,
    free: VecDeque<usize>,
    by_id: HashMap<&'a str, usize>,
    /// False if each group is to be called once.
    pub reuses_groups: bool,
    pub running: usize,
    /// Calls of the ramp that are still being set up.
    pioneers: usize,
}

impl<'a> Switchboard<'a> {
    pub fn new(roster: &'a Roster, workload: &'a Workload, start: Time) -> Self {
        let groups = roster.groups.len();
        let (calls, mut rng) = (workload.calls.unwrap_or(groups), Rng::new([workload.seed, 1]));
        let ramp =
            workload.ramp.unwrap_or(workload.rate.map_or(stagger(calls), |_| Duration::ZERO));
        let arrivals = match workload.rate {
            Some(rate) => Arrivals::rate(start, rate, ramp, rng.fork()),
            None => Arrivals::places(start, calls, ramp),
        };
        Self {
            roster,
            workload,
            arrivals: Some(arrivals),
            ramp_ends: start + ramp,
            rng,
            calls: roster.groups.iter().map(|_| None).collect(),
            agenda: Agenda::new(groups),
            free: (0..groups).collect(),
            by_id: roster.groups.iter().map(|group| group.id.as_str()).zip(0..).collect(),
            reuses_groups: true,
            running: 0,
            pioneers: 0,
        }
    }

    /// The ramp is over, and each of its calls is established or has failed.
    pub fn is_set_up(&self, now: Time) -> bool {
        let has_started_all = self.next_start().is_none_or(|at| at > self.ramp_ends);
        now >= self.ramp_ends && has_started_all && self.pioneers == 0
    }

    pub fn is_over(&self) -> bool {
        self.running == 0 && (self.arrivals.is_none() || self.free.is_empty())
    }

    /// Starts no more calls, and ends the running ones one after another.
    pub fn close(&mut self, now: Time) {
        self.arrivals = None;
        let (spacing, mut at) = (stagger(self.running) / self.running.max(1) as u32, now);
        for (group, call) in self.calls.iter_mut().enumerate() {
            let Some(call) = call else { continue };
            call.end_by(at);
            self.agenda.set(group, call.deadline());
            at += spacing;
        }
    }

    pub fn on_report(&mut self, Report { radio, at, event }: Report, out: &mut Effects) {
        if let Event::Refused(Procedure::Registration | Procedure::Subscription, _) = event {
            out.tally.users.lost += 1;
        }
        match self.roster.group_of(radio).filter(|group| self.calls[*group].is_some()) {
            Some(group) => {
                self.step(at, group, out, |call, out| call.on_event(at, radio, event, out))
            }
            // An invitation that has outlived its call.
            None if matches!(event, Event::Call(CallEvent::Joined | CallEvent::Ringing)) => {
                out.commands.push((radio, Command::HangUp));
            }
            None => {}
        }
    }

    /// Each call takes one step at most, so that it sees what its commands bring before the next.
    pub fn on_time(&mut self, now: Time, lag: &mut Delays, out: &mut Effects) {
        let due: Vec<_> = std::iter::from_fn(|| self.agenda.take_due(now)).collect();
        for (_, group) in due {
            match self.calls[group] {
                Some(_) => self.step(now, group, out, |call, out| call.on_deadline(now, out)),
                None => self.vacate(now, group),
            }
        }
        for _ in 0..MOST_STARTS_AT_ONCE {
            let Some(start) = self.arrivals.as_mut().and_then(|all| all.take_due(now)) else {
                break;
            };
            lag.record(now - start);
            self.start(start, out);
        }
    }

    pub fn on_crash(&mut self, at: Time, group: &str, out: &mut Effects) {
        if let Some(call) = self.by_id.get(group).and_then(|group| self.calls[*group].as_mut()) {
            call.outage.on_fault(at, false, &mut out.tally);
        }
    }

    pub fn on_restart(&mut self, at: Time, out: &mut Effects) {
        let established = self.calls.iter_mut().flatten().filter(|call| call.is_established());
        established.for_each(|call| call.outage.on_fault(at, true, &mut out.tally));
    }

    pub fn on_server_ready(&mut self) {
        self.calls.iter_mut().flatten().for_each(|call| call.outage.on_server_ready());
    }

    /// Fails the running calls, since the run cannot go on.
    pub fn abandon(&mut self, now: Time, out: &mut Effects) {
        for group in 0..self.calls.len() {
            self.step(now, group, out, |call, out| call.abandon(now, out));
        }
    }

    fn start(&mut self, start: Time, out: &mut Effects) {
        let rng = self.rng.fork();
        let Some(group) = self.free.pop_front() else {
            out.tally.calls.skipped += 1;
            return;
        };
        let who = (&self.roster.groups[group], &self.roster.profiles[..]);
        let call = Conversation::begin(self.workload, who, start, rng, out);
        self.agenda.set(group, call.deadline());
        self.calls[group] = Some(call.into());
        self.running += 1;
        self.pioneers += usize::from(start <= self.ramp_ends);
        out.tally.calls.peak = out.tally.calls.peak.max(self.running as u64);
    }

    fn step(
        &mut self,
        now: Time,
        group: usize,
        out: &mut Effects,
        act: impl FnOnce(&mut Conversation, &mut Effects),
    ) {
        let Some(call) = &mut self.calls[group] else { return };
        let was_pioneer = call.start <= self.ramp_ends && !call.is_established();
        act(call, out);
        let (stage, is_established) = (call.stage, call.is_established());
        self.pioneers -= usize::from(was_pioneer && (is_established || stage == Stage::Failed));
        self.agenda.set(group, call.deadline());
        if let Stage::Over | Stage::Failed = stage {
            call.outage.finish(&mut out.tally);
            self.calls[group] = None;
            self.running -= 1;
            match stage {
                Stage::Failed => self.agenda.set(group, Some(now + REST)),
                _ => self.vacate(now, group),
            }
        }
    }

    fn vacate(&mut self, now: Time, group: usize) {
        self.free.extend(self.reuses_groups.then_some(group));
        self.arrivals.iter_mut().for_each(|arrivals| arrivals.vacate(now));
    }

    fn next_start(&self) -> Option<Time> {
        self.arrivals.as_ref()?.deadline()
    }
}

impl Timed for Switchboard<'_> {
    fn deadline(&self) -> Option<Time> {
        earliest([self.agenda.deadline(), self.next_start()])
    }
}
