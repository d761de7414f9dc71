//! Legs that leave, and the release policy (TS 24.379 §6.3.8.1).

use mcptt_media::LegId;
use mcptt_sip::Status;
use tracing::{debug, info};

use super::legs::State;
use super::{Phase, Session};
use crate::link::Downward;
use crate::{Context, Effect, FanOutInput, GroupInput, McpttId, Reason, Refusal};

/// Why a call ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    /// The originator gave up before the answer.
    Cancelled,
    TooFewAnswers,
    OneParticipantLeft,
    InitiatorLeft,
    TooFewAffiliated,
    /// T4.
    Inactivity,
    /// TNG3.
    MaximumDuration,
    /// The first INVITE was refused after all.
    NotStarted,
    /// The group management server no longer has the group.
    GroupWithdrawn,
    /// A supervisor gave up on a part of the call.
    Failure,
}

impl Session {
    /// Hangs up on a leg (§6.3.3.1.5).
    pub(super) fn expel(&mut self, cx: &mut Context, id: LegId) {
        self.tell(cx, id, Downward::Release);
        self.remove(cx, id, Status::REQUEST_TIMEOUT.into());
    }

    /// A leg has ended. If it was only invited, `refusal` is the outcome of that.
    pub(super) fn remove(&mut self, cx: &mut Context, id: LegId, refusal: Refusal) {
        let Some(leg) = self.disconnect(cx, id) else { return };
        let user = &leg.member.id;
        match leg.state {
            State::Calling(_) => self.release(cx, Cause::Cancelled),
            State::Invited(_) => {
                // First, so that the fan-out does not give up on a place that is being filled.
                self.fill_seats(cx, None);
                let (status, warning) = (refusal.status.code(), refusal.code());
                debug!(call = %self.id, %user, status, warning, "invitation failed");
                self.tell_fan_out(cx, FanOutInput::Failed(id, refusal));
            }
            State::Joined(_) => {
                debug!(call = %self.id, %user, "left");
                if !self.has_lost_initiator(cx) {
                    self.fill_seats(cx, None);
                }
            }
        }
    }

    /// Ends every step: is anybody still expected, and is the call still worth keeping?
    pub(super) fn review(&mut self, cx: &mut Context) {
        if let Phase::Running = self.phase {
            if !self.legs.awaits_answers() {
                self.close_fan_out(cx);
            }
            let expecting = self.legs.awaits_answers() || !self.waiting.is_empty();
            self.floor.set_expecting_others(expecting);
            self.gathered |= self.legs.participants() > 1;
            let may_be_alone = expecting || self.is_chat() && !self.gathered;
            if self.legs.participants() <= usize::from(!may_be_alone) {
                self.release(cx, Cause::OneParticipantLeft);
            } else if self.has_lost_initiator(cx) {
                self.release(cx, Cause::InitiatorLeft);
            }
        }
        self.notify_subscribers(cx);
    }

    /// Item 3. A broadcast has nobody else who could talk.
    pub(super) fn ends_with_initiator(&self, cx: &Context) -> bool {
        self.is_broadcast() || cx.config.service.release_when_initiator_leaves && !self.is_chat()
    }

    fn has_lost_initiator(&self, cx: &Context) -> bool {
        let gone = self.origin.as_ref().is_some_and(|origin| !self.legs.is_present(&origin.user));
        gone && self.ends_with_initiator(cx)
    }

    /// Item 4. A chat may run without its quorum, and a join that was refused never completed it.
    pub(super) fn on_quorum_lost(&mut self, cx: &mut Context, user: &McpttId) {
        if !self.is_chat() || !self.provisional.contains(user) {
            self.release(cx, Cause::TooFewAffiliated);
        }
    }

    pub(super) fn release(&mut self, cx: &mut Context, cause: Cause) {
        let refusal = match cause {
            Cause::Failure => Refusal::congested(),
            Cause::TooFewAffiliated => Reason::RequiredMembersMissing.into(),
            Cause::GroupWithdrawn => Reason::NoGroupDocument.into(),
            _ => Status::TEMPORARILY_UNAVAILABLE.into(),
        };
        self.release_with(cx, cause, refusal);
    }

    /// `refusal` is for the originator, if it has not been answered.
    pub(super) fn release_with(&mut self, cx: &mut Context, cause: Cause, refusal: Refusal) {
        if let Phase::Released = std::mem::replace(&mut self.phase, Phase::Released) {
            return;
        }
        info!(call = %self.id, group = %self.document.id, ?cause, "call released");
        if cause == Cause::Failure {
            // Any of these may be the cause, and would bring down one new session after another.
            for join in std::mem::take(&mut self.waiting) {
                self.turn_away(cx, &join, Refusal::congested());
            }
        }
        // The group hears first, so that a member who calls straight back starts a new call.
        let returned = self.waiting.drain(..).map(|join| join.invite).collect();
        let ended = GroupInput::SessionEnded { session: self.id, returned };
        cx.emit(Effect::Group(self.document.id.clone(), ended));
        self.reserve.clear();
        self.subscribers.end_all(cx);
        self.close_fan_out(cx);
        self.with_floor(cx, |floor, _, out| floor.release(out));
        for (id, leg) in self.legs.iter() {
            let last = match leg.state {
                State::Calling(_) => Downward::Refuse(refusal.clone()),
                State::Invited(_) | State::Joined(_) => Downward::Release,
            };
            self.tell(cx, id, last);
        }
    }
}
