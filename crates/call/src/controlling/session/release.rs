//! Legs that leave, and the release policy (TS 24.379 §6.3.8.1).

use mcptt_media::LegId;
use mcptt_sip::Status;
use tracing::{debug, info};

use super::legs::State;
use super::{Phase, Session};
use crate::directory::{GroupKind, Permission};
use crate::link::{Cause, Downward};
use crate::{Context, Effect, FanOutInput, GroupInput, McpttId, Reason, Refusal};

impl Session {
    /// Hangs up on a leg (§6.3.3.1.5).
    pub(super) fn expel(&mut self, cx: &mut Context, id: LegId) {
        self.tell(cx, id, Downward::Release(Cause::Removed));
        self.remove(cx, id, Status::REQUEST_TIMEOUT.into());
    }

    /// The user is not invited again, but may call in.
    pub(super) fn dismiss(&mut self, cx: &mut Context, user: McpttId) {
        self.expel_user(cx, &user);
        self.departed.extend((self.document.kind == GroupKind::Adhoc).then_some(user));
    }

    pub(super) fn on_leave(&mut self, cx: &mut Context, id: LegId) {
        let joined = self.legs.get(id).filter(|leg| matches!(leg.state, State::Joined(_)));
        let user = joined.map(|leg| leg.member.id.clone());
        self.remove(cx, id, Status::TEMPORARILY_UNAVAILABLE.into());
        if self.document.kind == GroupKind::Adhoc {
            self.departed.extend(user.filter(|user| !self.legs.is_present(user)));
        }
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
                let is_key = self.document.kind == GroupKind::Adhoc
                    && cx.config.service.adhoc.key_users.contains(user);
                if is_key && !self.legs.is_present(user) {
                    self.release(cx, Cause::KeyUserLeft);
                } else if !self.has_lost_initiator(cx) {
                    self.fill_seats(cx, None);
                }
            }
        }
    }

    /// Only the initiator, or one who may remove participants, ends an ad hoc call for all.
    pub(super) fn on_dissolve(&mut self, cx: &mut Context, id: LegId) {
        let Some(user) = self.legs.get(id).map(|leg| &leg.member.id) else { return };
        let profile = cx.config.directory.profile_of(user);
        let may = self.is_initiator(user) || profile.may(Permission::ModifyAdhocParticipants);
        if may && self.document.kind == GroupKind::Adhoc {
            self.disconnect(cx, id);
            self.release(cx, Cause::Requested);
        }
    }

    /// Ends every step: is anybody still expected, and is the call still worth keeping?
    pub(super) fn review(&mut self, cx: &mut Context) {
        if let Phase::Running = self.phase {
            if !self.legs.awaits_answers() {
                self.close_fan_out(cx);
            }
            let expecting = self.legs.awaits_answers()
                || !self.reserve.is_empty() && !self.is_full()
                || !self.waiting.is_empty();
            self.floor.set_expecting_others(expecting);
            self.gathered |= self.legs.participants() > 1;
            let may_be_alone = expecting || self.is_chat() && !self.gathered;
            if self.legs.participants() <= usize::from(!may_be_alone) {
                self.release(cx, Cause::OneParticipantLeft);
            } else if self.has_lost_initiator(cx) {
                self.release(cx, Cause::InitiatorLeft);
            }
        }
        self.watch_functions(cx);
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
        self.file_record(cx, cause);
        if cause == Cause::Failure {
            // Any of these may be the cause, and would bring down one new session after another.
            for join in std::mem::take(&mut self.waiting) {
                self.turn_away(cx, &join, Refusal::congested());
            }
        }
        self.split(cx);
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
                State::Invited(_) | State::Joined(_) => Downward::Release(cause),
            };
            self.tell(cx, id, last);
        }
    }
}
