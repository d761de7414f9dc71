//! The members of one call take turns to talk.

use std::time::Duration;

use mcptt_base::{Time, earliest};
use mcptt_client::{Command, FRAME_TIME, FloorEvent};

use super::{Conversation, Effects, Failure, LateEntry, PATIENCE};
use crate::load::tally::Tally;
use crate::load::values::{Dice, Kind};

/// The next talker presses without having seen the floor free, since that news may be lost.
const LONGEST_HAND_OVER: Duration = Duration::from_secs(3);
const ASK_AGAIN_AFTER: Duration = Duration::from_millis(250);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Turn {
    /// The call has yet to gather.
    Waiting,
    Pausing {
        next: usize,
        until: Time,
    },
    Asking(Request),
    Talking {
        talker: usize,
        until: Time,
        rival: Rival,
    },
    /// The next talker waits to see the floor free, and so has heard the last one out.
    HandingOver {
        next: usize,
        since: Time,
        /// When it means to press. Its access counts from then, so a slow hand-over is not hidden.
        meant: Time,
    },
    Done,
}

/// The next talker, who does not wait for the floor to be free.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rival {
    None,
    PressesAt(Time),
    Waits,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Request {
    talker: usize,
    /// When the button was meant to go down, however late the generator was.
    since: Time,
    /// When the first Floor Request went.
    sent: Option<Time>,
    again: Option<Time>,
    origin: Origin,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Press,
    /// Its wait includes the set-up, and so is end-to-end access (TS 22.179 §6.15.3.2).
    Call,
    /// A wait behind another talker says nothing of the server, and is not timed.
    Rival,
}

impl Turn {
    pub fn asking(talker: usize, since: Time, origin: Origin) -> Self {
        Self::Asking(Request { talker, since, sent: None, again: None, origin })
    }

    /// Records how long a request has waited, now that it is granted or given up.
    pub fn time_request(self, now: Time, tally: &mut Tally) {
        let Self::Asking(Request { since, sent, origin, .. }) = self else { return };
        if origin == Origin::Press {
            tally.access.record(now - since);
        }
        if let Some(sent) = sent.filter(|_| origin != Origin::Rival) {
            tally.floor_grant.record(now - sent);
        }
    }
}

impl Conversation<'_> {
    pub(super) fn turn_deadline(&self) -> Option<Time> {
        match self.turn {
            Turn::Waiting | Turn::Done => None,
            Turn::Pausing { until, .. } => earliest([Some(until), self.ends]),
            Turn::Asking(request) => earliest([Some(request.since + PATIENCE), request.again]),
            // A late entrant is timed by hearing this burst, so it goes on.
            Turn::Talking { .. } if self.ledger.away.is_some() => None,
            Turn::Talking { until, rival: Rival::PressesAt(at), .. } => {
                earliest([Some(until), Some(at), self.ends])
            }
            Turn::Talking { until, .. } => earliest([Some(until), self.ends]),
            Turn::HandingOver { since, meant, .. } => {
                earliest([Some(meant.max(since + LONGEST_HAND_OVER)), self.ends])
            }
        }
    }

    pub(super) fn on_turn_deadline(&mut self, now: Time, out: &mut Effects) {
        match self.turn {
            Turn::Waiting | Turn::Done => {}
            Turn::Pausing { .. } | Turn::HandingOver { .. } if self.is_ending(now) => {
                self.turn = Turn::Done;
            }
            Turn::Pausing { next, until } => self.press(until, next, out),
            Turn::HandingOver { next, meant, .. } => self.press(meant, next, out),
            Turn::Asking(request) if request.since + PATIENCE <= now => {
                self.fail(now, Failure::NotGranted, out);
            }
            Turn::Asking(request) => {
                self.command(request.talker, Command::Press, out);
                self.turn = Turn::Asking(Request { again: None, ..request });
            }
            Turn::Talking { talker, until, .. } if now < until && !self.is_ending(now) => {
                self.command(self.after(talker), Command::Press, out);
                out.tally.rivals += 1;
                self.turn = Turn::Talking { talker, until, rival: Rival::Waits };
            }
            Turn::Talking { talker, rival, .. } => self.end_burst(now, talker, rival, out),
        }
    }

    pub(super) fn on_floor(
        &mut self,
        at: Time,
        member: usize,
        event: &FloorEvent,
        out: &mut Effects,
    ) {
        use FloorEvent::{Denied, Granted, Idle, Queued, Requested, Revoked, Taken, Unanswered};
        let floor = &mut out.tally.floor;
        match event {
            Granted => floor.granted += 1,
            Queued(_) => floor.queued += 1,
            Denied(_) => floor.denied += 1,
            Unanswered => floor.unanswered += 1,
            Revoked(_) => floor.revoked += 1,
            _ => {}
        }
        if let (Turn::Talking { talker, .. }, Idle | Taken(_)) = (self.turn, event)
            && member == self.after(talker)
        {
            self.next_sees_floor_free = *event == Idle;
        }
        match (self.turn, event) {
            (Turn::Asking(request), _) if request.talker == member => match event {
                Requested if request.sent.is_none() => {
                    self.turn = Turn::Asking(Request { sent: Some(at), ..request });
                }
                Granted => {
                    self.turn.time_request(at, &mut out.tally);
                    self.start_burst(at, member);
                }
                // A free floor means that the server has no such request, as after a restart.
                Denied(_) | Unanswered | Idle => {
                    let again = Some(at + ASK_AGAIN_AFTER);
                    self.turn = Turn::Asking(Request { again, ..request });
                }
                _ => {}
            },
            (Turn::Talking { talker, rival, .. }, Revoked(_) | Taken(_) | Idle)
                if member == talker =>
            {
                self.end_burst(at, talker, rival, out);
            }
            (Turn::Talking { talker, until, rival: Rival::Waits }, _)
                if member == self.after(talker) =>
            {
                if *event == Granted {
                    self.command(talker, Command::Release, out);
                    self.start_burst(at, member);
                } else if matches!(event, Denied(_) | Unanswered | Idle) {
                    self.turn = Turn::Talking { talker, until, rival: Rival::None };
                }
            }
            (Turn::HandingOver { next, meant, .. }, Idle) if member == next => {
                self.turn = Turn::Pausing { next, until: meant };
            }
            _ => {}
        }
    }

    fn press(&mut self, meant: Time, member: usize, out: &mut Effects) {
        self.command(member, Command::Press, out);
        self.turn = Turn::asking(member, meant, Origin::Press);
    }

    fn start_burst(&mut self, at: Time, talker: usize) {
        let length = self.workload.talk.draw(&mut self.rng).max(FRAME_TIME);
        // In the first burst a rival may be hearing the server's buffer, which a grant would cut.
        let is_contended = self.rng.chance(self.workload.contention)
            && self.first_grant.is_some()
            && self.kind != Kind::Broadcast
            && self.late_entry == LateEntry::None;
        let rival = if is_contended { Rival::PressesAt(at + length / 2) } else { Rival::None };
        self.first_grant.get_or_insert(at);
        self.next_sees_floor_free = false;
        self.turn = Turn::Talking { talker, until: at + length, rival };
    }

    fn end_burst(&mut self, now: Time, talker: usize, rival: Rival, out: &mut Effects) {
        let next = self.after(talker);
        self.turn = match (self.is_ending(now), rival) {
            (true, Rival::Waits) => {
                self.command(next, Command::Release, out);
                Turn::Done
            }
            (true, _) => Turn::Done,
            (false, Rival::Waits) => Turn::asking(next, now, Origin::Rival),
            (false, _) => {
                let pause = self.workload.pause.draw(&mut self.rng);
                self.outage.excuse(pause);
                match self.next_sees_floor_free {
                    true => Turn::Pausing { next, until: now + pause },
                    false => Turn::HandingOver { next, since: now, meant: now + pause },
                }
            }
        };
        self.command(talker, Command::Release, out);
    }

    fn after(&self, talker: usize) -> usize {
        let next = (talker + 1) % self.members.len();
        match self.kind {
            Kind::Broadcast => talker,
            _ if self.ledger.away == Some(next) => self.after(next),
            _ => next,
        }
    }
}
