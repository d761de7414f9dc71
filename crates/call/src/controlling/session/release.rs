//! Legs that leave, and the release policy (TS 24.379 §6.3.8.1).

use mcptt_media::LegId;
use mcptt_sip::Status;
use tracing::{debug, info};

use super::legs::State;
use super::{Phase, Session};
use crate::link::Downward;
use crate::{Context, Effect, FanOutInput, GroupInput, Refusal};

/// Why a call ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    /// The originator gave up before the answer.
    Cancelled,
    TooFewAnswers,
    OneParticipantLeft,
    /// T4.
    Inactivity,
    NoPorts,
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
            State::Invited => {
                let (status, warning) = (refusal.status.code(), refusal.code());
                debug!(call = %self.id, %user, status, warning, "invitation failed");
                self.tell_fan_out(cx, FanOutInput::Failed(id, refusal));
            }
            State::Joined(_) => debug!(call = %self.id, %user, "left"),
        }
    }

    /// Ends every step: is anybody still expected, and is the call still worth keeping?
    pub(super) fn review(&mut self, cx: &mut Context) {
        let Phase::Running = self.phase else { return };
        if !self.legs.awaits_answers() {
            self.close_fan_out(cx);
        }
        let expecting = self.legs.awaits_answers() || !self.waiting.is_empty();
        self.floor.set_expecting_others(expecting);
        if self.legs.participants() <= usize::from(!expecting) {
            self.release(cx, Cause::OneParticipantLeft);
        }
    }

    pub(super) fn release(&mut self, cx: &mut Context, cause: Cause) {
        self.release_with(cx, cause, Refusal::congested());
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
        self.close_fan_out(cx);
        self.with_floor(cx, |floor, _, out| floor.release(out));
        for (id, leg) in self.legs.iter() {
            let last = match leg.state {
                State::Calling(_) => Downward::Refuse(refusal.clone()),
                State::Invited | State::Joined(_) => Downward::Release,
            };
            self.tell(cx, id, last);
        }
    }
}
