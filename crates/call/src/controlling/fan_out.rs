//! The pending invitations of a call: how long to wait for each, and when the call may start.
//!
//! This is the second half of TS 24.379 §10.1.1.4.2. The session reports each outcome here and acts
//! on the verdicts, so that everything said to one leg comes from one place, in order.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};

use mcptt_base::{Table, Time, Timed};
use mcptt_media::LegId;
use mcptt_sip::Status;
use serde::{Deserialize, Serialize};

use super::session::Cause;
use crate::link::AnswerState;
use crate::{Context, Core, Effect, McpttId, Refusal, SessionId, SessionInput};

/// A session has at most one fan-out, but may have another after that has closed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct FanOutId {
    pub session: SessionId,
    pub(super) serial: u32,
}

impl Display for FanOutId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.session, self.serial)
    }
}

#[derive(Debug, Clone)]
pub enum FanOutInput {
    Invited(Vec<(LegId, McpttId)>),
    Progress(Option<AnswerState>),
    /// A member is in the call, by answering `leg` or by an INVITE that took its place.
    Answered {
        leg: Option<LegId>,
        user: McpttId,
    },
    Failed(LegId, Refusal),
    /// Nothing is pending any more.
    Close,
}

#[derive(Debug, Clone)]
pub enum Verdict {
    /// Members are being alerted.
    Progress,
    /// Answer the caller.
    Start(Option<AnswerState>),
    /// Too few can still answer. The caller gets this refusal, or a BYE if it has been answered.
    Abandon(Refusal),
    NoAnswer(LegId),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FanOut {
    id: FanOutId,
    pending: Table<LegId, Pending>,
    /// `None` once enough members have answered.
    set_up: Option<SetUp>,
    closed: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Pending {
    user: McpttId,
    gives_up: Time,
}

impl Timed for Pending {
    fn deadline(&self) -> Option<Time> {
        Some(self.gives_up)
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct SetUp {
    min_to_start: usize,
    /// Step 8's counter. A member with two devices is still one member.
    answered: BTreeSet<McpttId>,
    /// The members who may yet answer, and on how many legs.
    awaited: BTreeMap<McpttId, usize>,
    caller: Caller,
    /// The first refusal that would mean something to the caller.
    refusal: Option<Refusal>,
}

/// What the caller has been told.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
enum Caller {
    Nothing,
    Progress,
    Unconfirmed,
}

impl FanOut {
    /// `min_to_start` is `None` for invitations into a call that is already running.
    pub(super) fn new(id: FanOutId, min_to_start: Option<usize>) -> Self {
        let set_up = min_to_start.map(|min_to_start| SetUp {
            min_to_start,
            answered: BTreeSet::new(),
            awaited: BTreeMap::new(),
            caller: Caller::Nothing,
            refusal: None,
        });
        Self { id, pending: Table::default(), set_up, closed: false }
    }

    fn start_waiting(&mut self, leg: LegId, pending: Pending) {
        if let Some(set_up) = self.set_up.as_mut().filter(|s| !s.answered.contains(&pending.user)) {
            *set_up.awaited.entry(pending.user.clone()).or_default() += 1;
        }
        self.pending.put(leg, pending);
    }

    /// One of the user's legs will not be answered.
    fn count_out(&mut self, user: &McpttId) {
        let Some(SetUp { awaited, .. }) = &mut self.set_up else { return };
        match awaited.get_mut(user) {
            Some(legs @ 2..) => *legs -= 1,
            _ => _ = awaited.remove(user),
        }
    }

    fn on_progress(&mut self, cx: &mut Context, state: Option<AnswerState>) {
        let Some(set_up) = &mut self.set_up else { return };
        let buffers = !cx.config.service.speech_buffer.is_zero();
        let verdict = match (set_up.caller, state) {
            (Caller::Unconfirmed, _) => return,
            (_, Some(AnswerState::Unconfirmed)) if buffers => {
                set_up.caller = Caller::Unconfirmed;
                Verdict::Start(state)
            }
            (Caller::Nothing, _) => {
                set_up.caller = Caller::Progress;
                Verdict::Progress
            }
            (Caller::Progress, _) => return,
        };
        self.tell(cx, verdict);
    }

    fn judge(&mut self, cx: &mut Context) {
        let Some(set_up) = self.set_up.take() else { return };
        if set_up.answered.len() >= set_up.min_to_start {
            if set_up.caller != Caller::Unconfirmed {
                self.tell(cx, Verdict::Start(None));
            }
        } else if set_up.answered.len() + set_up.awaited.len() < set_up.min_to_start {
            let refusal = set_up.refusal.unwrap_or_else(|| Status::TEMPORARILY_UNAVAILABLE.into());
            self.tell(cx, Verdict::Abandon(refusal));
        } else {
            self.set_up = Some(set_up);
        }
    }

    fn tell(&self, cx: &mut Context, verdict: Verdict) {
        cx.emit(Effect::Session(self.id.session, SessionInput::Verdict(verdict)));
    }
}

/// A challenge, a timeout or a dead connection on another leg would mislead the caller.
fn concerns_the_caller(status: Status) -> bool {
    matches!(status.code(), 403 | 404 | 480 | 486 | 488 | 600..)
}

impl Core for FanOut {
    type Key = FanOutId;
    type Input = FanOutInput;
    const KIND: &'static str = "fan-out";

    fn key(&self) -> FanOutId {
        self.id
    }

    fn name(&self) -> &dyn Display {
        &self.id
    }

    fn handle(&mut self, cx: &mut Context, input: FanOutInput) {
        match input {
            FanOutInput::Invited(legs) => {
                let gives_up = cx.now + cx.config.service.no_answer_timeout;
                for (leg, user) in legs {
                    self.start_waiting(leg, Pending { user, gives_up });
                }
            }
            FanOutInput::Progress(state) => self.on_progress(cx, state),
            FanOutInput::Answered { leg, user } => {
                leg.and_then(|leg| self.pending.take(leg));
                if let Some(set_up) = &mut self.set_up {
                    set_up.awaited.remove(&user);
                    set_up.answered.insert(user);
                }
            }
            FanOutInput::Failed(leg, refusal) => {
                if let Some(pending) = self.pending.take(leg) {
                    self.count_out(&pending.user);
                }
                if let Some(set_up) = self.set_up.as_mut().filter(|s| s.refusal.is_none()) {
                    set_up.refusal = concerns_the_caller(refusal.status).then_some(refusal);
                }
            }
            FanOutInput::Close => (self.closed, self.set_up) = (true, None),
        }
        self.judge(cx);
    }

    fn tick(&mut self, cx: &mut Context) {
        while let Some((leg, pending)) = self.pending.take_due(cx.now) {
            self.count_out(&pending.user);
            self.tell(cx, Verdict::NoAnswer(leg));
        }
        self.judge(cx);
    }

    /// With one outcome missing, no verdict could be trusted.
    fn failed(&mut self, cx: &mut Context, _: FanOutInput) {
        self.abandon(cx);
    }

    fn abandon(&mut self, cx: &mut Context) {
        if self.set_up.take().is_some_and(|set_up| set_up.caller != Caller::Unconfirmed) {
            cx.emit(Effect::Session(self.id.session, SessionInput::Release(Cause::Failure)));
        }
        self.pending.iter().for_each(|(leg, _)| self.tell(cx, Verdict::NoAnswer(leg)));
        self.closed = true;
    }

    fn undeliverable(_: FanOutId, _: FanOutInput) -> Option<Effect> {
        None
    }

    fn is_finished(&self) -> bool {
        self.closed
    }

    fn weight(&self) -> usize {
        self.pending.len() + self.set_up.as_ref().map_or(0, |set_up| set_up.answered.len())
    }
}

impl Timed for FanOut {
    fn deadline(&self) -> Option<Time> {
        self.pending.deadline()
    }
}
