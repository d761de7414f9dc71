//! The pending invitations of a call: how long to wait for each, and when the call may start.
//!
//! This is the second half of TS 24.379 §10.1.1.4.2. The session reports each outcome here and acts
//! on the verdicts, so that everything said to one leg comes from one place, in order.

mod set_up;

use std::fmt::{self, Display};

use mcptt_base::{Table, Time, Timed, earliest};
use mcptt_media::LegId;
use serde::{Deserialize, Serialize};

pub(super) use self::set_up::SetUp;
use crate::link::{AnswerState, Cause};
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
    /// Whether this constituent has required members.
    Declared(McpttId, bool),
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
    /// Answer the caller, although required members are missing.
    Proceed,
    /// The call cannot be set up. The caller gets this refusal, or a BYE if it has been answered.
    Abandon(Refusal),
    /// The leg counts until the session reports it failed, which may first invite somebody else.
    NoAnswer(LegId),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FanOut {
    id: FanOutId,
    pending: Table<LegId, Pending>,
    /// `None` once the call is set up or abandoned.
    set_up: Option<SetUp>,
    closed: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Pending {
    user: McpttId,
    gives_up: Option<Time>,
}

impl Timed for Pending {
    fn deadline(&self) -> Option<Time> {
        self.gives_up
    }
}

impl FanOut {
    /// `set_up` is `None` for invitations into a call that is already running.
    pub(super) fn new(id: FanOutId, set_up: Option<SetUp>) -> Self {
        Self { id, pending: Table::default(), set_up, closed: false }
    }

    fn judge(&mut self, cx: &mut Context) {
        if let Some(verdict) = self.set_up.as_mut().and_then(SetUp::take_deferred) {
            self.tell(cx, verdict);
        }
        let Some(verdict) = self.set_up.as_ref().and_then(SetUp::verdict) else { return };
        let answered = self.set_up.take().is_some_and(|set_up| set_up.caller_is_answered());
        if !answered || matches!(verdict, Verdict::Abandon(_)) {
            self.tell(cx, verdict);
        }
    }

    fn tell(&self, cx: &mut Context, verdict: Verdict) {
        cx.tell_session(self.id.session, SessionInput::Verdict(verdict));
    }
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
                let gives_up = Some(cx.now + cx.config.service.no_answer_timeout);
                for (leg, user) in legs {
                    self.set_up.iter_mut().for_each(|set_up| set_up.on_invited(&user));
                    self.pending.put(leg, Pending { user, gives_up });
                }
            }
            FanOutInput::Progress(state) => {
                let buffers = !cx.config.service.speech_buffer.is_zero();
                let state = state.filter(|_| buffers);
                if let Some(verdict) = self.set_up.as_mut().and_then(|s| s.on_progress(state)) {
                    self.tell(cx, verdict);
                }
            }
            FanOutInput::Declared(constituent, required) => {
                self.set_up.iter_mut().for_each(|set_up| set_up.on_declared(&constituent, required))
            }
            FanOutInput::Answered { leg, user } => {
                leg.and_then(|leg| self.pending.take(leg));
                self.set_up.iter_mut().for_each(|set_up| set_up.on_answered(&user));
            }
            FanOutInput::Failed(leg, refusal) => {
                if let (Some(pending), Some(set_up)) = (self.pending.take(leg), &mut self.set_up) {
                    set_up.on_failed(&pending.user, refusal);
                }
            }
            FanOutInput::Close => (self.closed, self.set_up) = (true, None),
        }
        self.judge(cx);
    }

    fn tick(&mut self, cx: &mut Context) {
        while let Some((leg, pending)) = self.pending.take_due(cx.now) {
            self.pending.put(leg, Pending { gives_up: None, ..pending });
            self.tell(cx, Verdict::NoAnswer(leg));
        }
        self.set_up.iter_mut().for_each(|set_up| set_up.tick(cx.now));
        self.judge(cx);
    }

    /// With one outcome missing, no verdict could be trusted.
    fn failed(&mut self, cx: &mut Context, _: FanOutInput) {
        self.abandon(cx);
    }

    fn abandon(&mut self, cx: &mut Context) {
        if self.set_up.take().is_some_and(|set_up| !set_up.caller_is_answered()) {
            cx.tell_session(self.id.session, SessionInput::Release(Cause::Failure));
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
        self.pending.len() + self.set_up.as_ref().map_or(0, SetUp::answers)
    }
}

impl Timed for FanOut {
    fn deadline(&self) -> Option<Time> {
        earliest([self.pending.deadline(), self.set_up.as_ref().and_then(Timed::deadline)])
    }
}
