//! When a call may start: the minimum to start, required members and TNG1 (TS 24.379 §6.3.3.3).

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use mcptt_base::{Time, Timed, earliest};
use mcptt_sip::Status;
use serde::{Deserialize, Serialize};

use super::Verdict;
use crate::directory::{GroupDocument, RequiredAction};
use crate::link::AnswerState;
use crate::{McpttId, Reason, Refusal};

/// How long a temporary group's call waits to hear whether a partner has required members.
const WAIT_FOR_DECLARATIONS: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct SetUp {
    min_to_start: usize,
    /// The counter of §10.1.1.4.2 step 8. A member with two devices is still one member.
    answered: BTreeSet<McpttId>,
    /// The members who may yet answer, and on how many legs.
    awaited: BTreeMap<McpttId, usize>,
    /// The required members who have not answered.
    missing: BTreeSet<McpttId>,
    /// `None` once it has expired.
    tng1: Option<Time>,
    action: RequiredAction,
    /// How a required member refused while TNG1 ran.
    required_refusal: Option<Status>,
    caller: Caller,
    /// The constituents that have not responded yet, and until when they are waited for.
    undeclared: BTreeSet<McpttId>,
    declare_by: Time,
    /// An unconfirmed answer that waits for them.
    deferred: bool,
    /// An invited member is in the temporary group's call by another way.
    elsewhere: bool,
    /// The refusal that would mean most to the caller.
    refusal: Option<Refusal>,
    is_private: bool,
}

/// What the caller has been told.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
enum Caller {
    Nothing,
    Progress,
    Unconfirmed,
}

impl SetUp {
    pub fn new(
        now: Time,
        document: &GroupDocument,
        required: BTreeSet<McpttId>,
        constituents: BTreeSet<McpttId>,
    ) -> Self {
        Self {
            min_to_start: document.min_to_start,
            answered: BTreeSet::new(),
            awaited: BTreeMap::new(),
            missing: required,
            tng1: Some(now + document.required_timeout),
            action: document.on_required_timeout,
            required_refusal: None,
            caller: Caller::Nothing,
            undeclared: constituents,
            declare_by: now + WAIT_FOR_DECLARATIONS,
            deferred: false,
            elsewhere: false,
            refusal: None,
            is_private: document.kind.is_private(),
        }
    }

    pub fn caller_is_answered(&self) -> bool {
        self.caller == Caller::Unconfirmed
    }

    pub fn answers(&self) -> usize {
        self.answered.len()
    }

    pub fn on_invited(&mut self, user: &McpttId) {
        if !self.answered.contains(user) {
            *self.awaited.entry(user.clone()).or_default() += 1;
        }
    }

    pub fn on_progress(&mut self, state: Option<AnswerState>) -> Option<Verdict> {
        let unconfirmed = state == Some(AnswerState::Unconfirmed) && self.missing.is_empty();
        if unconfirmed && !self.undeclared.is_empty() {
            self.deferred = true;
            return None;
        }
        let (told, verdict) = match self.caller {
            Caller::Nothing | Caller::Progress if unconfirmed => {
                (Caller::Unconfirmed, Verdict::Start(state))
            }
            Caller::Nothing => (Caller::Progress, Verdict::Progress),
            Caller::Progress | Caller::Unconfirmed => return None,
        };
        self.caller = told;
        Some(verdict)
    }

    /// It comes before a confirmed start, so that speech is kept for those yet to answer.
    pub fn take_deferred(&mut self) -> Option<Verdict> {
        let is_due = self.undeclared.is_empty()
            && !self.awaited.is_empty()
            && !matches!(self.verdict(), Some(Verdict::Abandon(_)))
            && std::mem::take(&mut self.deferred);
        is_due.then(|| self.on_progress(Some(AnswerState::Unconfirmed))).flatten()
    }

    /// Its answer then stands for those of its required members.
    pub fn on_declared(&mut self, constituent: &McpttId, required: bool) {
        self.undeclared.remove(constituent);
        if required && !self.caller_is_answered() && self.awaited.contains_key(constituent) {
            self.missing.insert(constituent.clone());
        }
    }

    pub fn on_answered(&mut self, user: &McpttId) {
        self.undeclared.remove(user);
        self.awaited.remove(user);
        self.missing.remove(user);
        self.answered.insert(user.clone());
    }

    pub fn on_failed(&mut self, user: &McpttId, refusal: Refusal) {
        self.undeclared.remove(user);
        match self.awaited.get_mut(user) {
            Some(legs @ 2..) => *legs -= 1,
            _ => _ = self.awaited.remove(user),
        }
        if refusal.is(Reason::InAnotherConstituent) {
            self.missing.remove(user);
            return self.elsewhere = true;
        }
        if self.tng1.is_some() && self.missing.contains(user) && !self.awaited.contains_key(user) {
            self.required_refusal.get_or_insert(refusal.status);
        }
        // In a private call the last device to give up says more than one that never rang, and
        // nothing says more than the user's own decline.
        let declined = Refusal::from(Reason::Declined).code();
        let yields = |kept: &Refusal| {
            self.is_private && kept.code() != declined
                || kept.status == refusal.status && kept.warnings.is_empty()
        };
        if self.refusal.as_ref().is_none_or(yields) {
            self.refusal = Some(refusal).filter(|refusal| concerns_the_caller(refusal.status));
        }
    }

    pub fn tick(&mut self, now: Time) {
        self.tng1.take_if(|expiry| *expiry <= now);
        self.undeclared.retain(|_| now < self.declare_by);
    }

    /// `None` while there is still something to wait for.
    pub fn verdict(&self) -> Option<Verdict> {
        let insists = self.action == RequiredAction::Abandon && !self.missing.is_empty();
        let abandoned = Refusal::from(Reason::RequiredMembersMissing);
        if let Some(status) = self.required_refusal.filter(|_| insists) {
            let status = if can_be_forwarded(status) { status } else { abandoned.status };
            return Some(Verdict::Abandon(Refusal { status, ..abandoned }));
        }
        let hopeless = self.answered.len() + self.awaited.len() < self.min_to_start;
        let enough = self.answered.len() >= self.min_to_start && self.undeclared.is_empty();
        let waited_out = self.tng1.is_none() || self.awaited.is_empty();
        if enough && self.missing.is_empty() {
            Some(Verdict::Start(None))
        } else if insists && (hopeless || enough && waited_out) {
            Some(Verdict::Abandon(abandoned))
        } else if hopeless && self.elsewhere && self.missing.is_empty() {
            Some(Verdict::Abandon(Reason::InAnotherConstituent.into()))
        } else if hopeless {
            let refusal = self.refusal.clone();
            Some(Verdict::Abandon(
                refusal.unwrap_or_else(|| Status::TEMPORARILY_UNAVAILABLE.into()),
            ))
        } else {
            (enough && waited_out).then_some(Verdict::Proceed)
        }
    }
}

impl Timed for SetUp {
    fn deadline(&self) -> Option<Time> {
        earliest([
            self.tng1.filter(|_| !self.missing.is_empty()),
            self.undeclared.first().map(|_| self.declare_by),
        ])
    }
}

/// A challenge, a timeout or a dead connection on another leg would mislead the caller.
fn concerns_the_caller(status: Status) -> bool {
    matches!(status.code(), 403 | 404 | 480 | 486 | 488 | 600..)
}

/// A required member's own status goes to the caller, unless the caller's SIP stack would act on it
/// (RFC 3261 §8.1.3.5), or look for a header that is not passed on.
fn can_be_forwarded(status: Status) -> bool {
    !matches!(status.code(), 0..=399 | 401 | 405 | 407 | 408 | 413 | 415 | 416 | 420..=423 | 491 | 503)
}
