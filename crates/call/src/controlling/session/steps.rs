//! What a session does with each input, and with one that has failed or comes too late.

use std::fmt::Display;

use mcptt_base::{Time, Timed, earliest};
use mcptt_media::relay::Report;

use super::{Cause, Phase, Session, SessionInput};
use crate::link::{Conference, Downward, ToUser, Upward};
use crate::{Context, Core, Effect, GroupInput, Reason, Refusal, SessionId};

impl Core for Session {
    type Key = SessionId;
    type Input = SessionInput;
    const KIND: &'static str = "session";

    fn key(&self) -> SessionId {
        self.id
    }

    fn name(&self) -> &dyn Display {
        &self.id
    }

    fn handle(&mut self, cx: &mut Context, input: SessionInput) {
        match input {
            SessionInput::Join(join) => self.on_join(cx, *join),
            SessionInput::Leg { user, leg, message: Upward::Resume }
                if self.legs.get(leg).is_none() =>
            {
                cx.tell_user(
                    &user,
                    ToUser::Leg {
                        session: self.id,
                        leg,
                        message: Downward::Release(Cause::Removed),
                    },
                );
            }
            SessionInput::Leg { leg, message, .. } => self.on_upward(cx, leg, message),
            SessionInput::Affiliation { user, affiliate, entry } => {
                self.on_affiliation(cx, user, affiliate.map(|found| *found), entry);
            }
            SessionInput::QuorumLost(user) => self.on_quorum_lost(cx, &user),
            SessionInput::Particulars(particulars) => self.particulars = particulars,
            SessionInput::Published(notice) => self.tell_superior(cx, notice),
            SessionInput::Ruled(ruling) => self.on_ruling(cx, *ruling),
            SessionInput::Bulletin(bulletin) => self.on_bulletin(cx, *bulletin),
            SessionInput::Subscribe(user, id) => self.on_subscribe(cx, user, id),
            SessionInput::Unsubscribe(user, id) => self.subscribers.remove(&user, id),
            SessionInput::Verdict(verdict) => self.on_verdict(cx, verdict),
            SessionInput::Opened(ports, outcome) => self.on_opened(cx, ports, outcome),
            SessionInput::Moved(ports, pair) => self.on_moved(cx, ports, pair),
            SessionInput::Media(report) => self.on_report(cx, report),
            SessionInput::Release(cause) => self.release(cx, cause),
            SessionInput::Remove(user) => self.dismiss(cx, user),
            SessionInput::Resume(_) => {
                cx.emit(Effect::Group(self.document.id.clone(), GroupInput::Resumed(self.id)))
            }
            SessionInput::Revised(revision) => self.on_revised(cx, *revision),
            SessionInput::Congested => self.congested = true,
            SessionInput::Crash => {
                self.release(cx, Cause::Failure);
                panic!("injected fault");
            }
        }
        self.review(cx);
    }

    fn tick(&mut self, cx: &mut Context) {
        self.with_floor(cx, |floor, now, out| floor.tick(now, out));
        if self.tng3.is_some_and(|expiry| expiry <= cx.now) {
            self.release(cx, Cause::MaximumDuration);
        }
        self.notify_subscribers(cx);
    }

    fn failed(&mut self, cx: &mut Context, input: SessionInput) {
        match input {
            SessionInput::Join(join) => {
                self.turn_away(cx, &join, Refusal::congested());
                if self.origin.is_none() && self.waiting.is_empty() {
                    self.release(cx, Cause::Failure);
                }
            }
            SessionInput::Leg { leg, message: Upward::Offer(..), .. } => {
                self.tell(cx, leg, Downward::Refuse(Refusal::congested()));
            }
            SessionInput::Leg { message: Upward::Progress(_) | Upward::Ringing, .. } => {}
            SessionInput::Leg { leg, .. } => self.expel(cx, leg),
            // Better that a member has to join again than that a former one keeps listening.
            SessionInput::Affiliation { user, .. } => self.expel_user(cx, &user),
            SessionInput::Subscribe(user, id) => {
                cx.tell_user(
                    &user,
                    ToUser::Conference(id, Conference::Refused(Refusal::congested())),
                );
            }
            // The call cannot go on without these. The group can still spread their news.
            input @ (SessionInput::Ruled(_) | SessionInput::Bulletin(_)) => {
                self.release(cx, Cause::Failure);
                cx.effects.extend(Self::undeliverable(self.id, input));
            }
            SessionInput::Verdict(_)
            | SessionInput::Opened(..)
            | SessionInput::Moved(..)
            | SessionInput::Resume(_)
            | SessionInput::Revised(_)
            | SessionInput::Congested
            | SessionInput::QuorumLost(_)
            | SessionInput::Release(_) => {
                self.release(cx, Cause::Failure);
            }
            SessionInput::Published(_) | SessionInput::Remove(_) => {}
            // Clients repeat floor messages that get no answer.
            SessionInput::Media(_) | SessionInput::Unsubscribe(..) | SessionInput::Crash => {}
            SessionInput::Particulars(particulars) => self.particulars = particulars,
        }
        self.review(cx);
    }

    fn reconfigure(&mut self, cx: &mut Context) {
        self.follow_topology(cx);
    }

    fn abandon(&mut self, cx: &mut Context) {
        self.release(cx, Cause::Failure);
    }

    fn undeliverable(session: SessionId, input: SessionInput) -> Option<Effect> {
        match input {
            SessionInput::Join(join) => {
                let (group, returned) = (join.invite.group.clone(), vec![join.invite]);
                Some(Effect::Group(group, GroupInput::SessionEnded { session, returned }))
            }
            SessionInput::Leg {
                message: Upward::Leave | Upward::Dissolve | Upward::Refuse(_),
                ..
            } => None,
            SessionInput::Leg { user, leg, .. } => {
                let release =
                    ToUser::Leg { session, leg, message: Downward::Release(Cause::Removed) };
                Some(Effect::to_user(user, release))
            }
            SessionInput::Resume(group) => Some(Effect::Group(
                group?,
                GroupInput::SessionEnded { session, returned: Vec::new() },
            )),
            SessionInput::Ruled(ruling) => ruling.bulletin.returned(),
            SessionInput::Bulletin(bulletin) => bulletin.returned(),
            SessionInput::Subscribe(user, id) => {
                let refused =
                    ToUser::Conference(id, Conference::Refused(Reason::NoSuchCall.into()));
                Some(Effect::to_user(user, refused))
            }
            _ => None,
        }
    }

    /// A restored floor gives its talker the benefit of the doubt.
    fn is_fleeting(input: &SessionInput) -> bool {
        matches!(input, SessionInput::Media(Report::Heard(..)))
    }

    fn is_finished(&self) -> bool {
        matches!(self.phase, Phase::Released)
    }

    fn weight(&self) -> usize {
        self.legs.len() + self.affiliates.len() + self.history.len() / 16
    }
}

impl Timed for Session {
    fn deadline(&self) -> Option<Time> {
        earliest([self.floor.deadline(), self.tng3, self.subscribers.deadline()])
    }
}
