//! A call at a partner, whichever side began it: what either side does in it, and its end.

use mcptt_media::LegId;
use mcptt_sip::{Content, Envelope, Handle, Inbound, Method, SessionEvent, Status};

use super::call::State;
use super::{Trunk, wire};
use crate::body::SessionType;
use crate::link::{Cause, Downward, ToUser, Upward};
use crate::participating::{Bodies, method_not_allowed, released_for, usable_sdp};
use crate::{Context, Refusal, SessionId};

/// How many sessions are remembered for a rejoin.
const REMEMBERED: usize = 16;

impl Trunk {
    pub(super) fn legs_of(&self, dialog: Handle) -> Vec<LegId> {
        self.legs.iter().filter(|(_, leg)| leg.dialog == dialog).map(|(id, _)| *id).collect()
    }

    pub(super) fn on_ports(&mut self, cx: &mut Context, id: LegId) {
        match self.calls.get(&self.legs[&id].dialog).map(|call| &call.state) {
            Some(State::Calling(..)) => self.send_invite(cx, id),
            Some(State::Ringing { .. }) => self.invite_client(cx, id),
            Some(State::Established) | None => {}
        }
    }

    /// Maps the session identity in a partner's Contact.
    pub(super) fn map_session(&mut self, dialog: Handle, message: &Envelope) {
        let (Some(call), Some(contact)) = (self.calls.get_mut(&dialog), message.contact()) else {
            return;
        };
        call.session = SessionId::mapped_from(&contact.uri.identity());
        self.sessions.retain(|(session, ..)| *session != call.session);
        self.sessions.truncate(REMEMBERED + self.legs.len());
        self.sessions.push_front((call.session, contact.uri.text.into(), call.group.clone()));
    }

    pub(super) fn on_upward(
        &mut self,
        cx: &mut Context,
        session: SessionId,
        id: LegId,
        message: Upward,
    ) {
        let Some(dialog) = self.legs.get(&id).map(|leg| leg.dialog) else {
            if !matches!(message, Upward::Leave | Upward::Dissolve | Upward::Refuse(_)) {
                cx.tell_user(
                    &self.subject,
                    ToUser::Leg { session, leg: id, message: Downward::Release(Cause::Removed) },
                );
            }
            return;
        };
        match (message, &self.calls[&dialog].state) {
            (message, State::Ringing { .. }) => self.on_invited_client(cx, dialog, id, message),
            (Upward::Leave | Upward::Refuse(_), _) => {
                self.remove_leg(cx, id);
                self.end_call(cx, dialog, Cause::Removed, Status::REQUEST_TERMINATED.into());
            }
            (Upward::Dissolve, _) => {
                self.agent.set_farewell(
                    dialog,
                    Content::new()
                        .header("Reason", "SIP;cause=200;text=\"User requested release\""),
                );
            }
            (Upward::Answer(remote), _) => {
                self.move_client(cx, id, remote);
                self.follow_client(cx, id);
            }
            (Upward::Aliases { named, .. }, _) => {
                self.calls.entry(dialog).and_modify(|call| call.alias = named);
                self.follow_client(cx, id);
            }
            (Upward::Offer(remote, asked), State::Established) => {
                if let Err(refusal) = self.send_offer(cx, dialog, id, remote, &asked) {
                    self.tell_leg(cx, id, Downward::Refuse(refusal));
                }
            }
            _ => {}
        }
    }

    pub(super) fn on_session_event(
        &mut self,
        cx: &mut Context,
        dialog: Handle,
        event: SessionEvent,
    ) {
        let (Some(call), Some(&id)) = (self.calls.get(&dialog), self.legs_of(dialog).first())
        else {
            return;
        };
        match (event, &call.state) {
            (SessionEvent::Progress(response), _) => self.on_progress(cx, dialog, id, &response),
            (SessionEvent::Answered(response), _) => self.on_answered(cx, dialog, id, &response),
            (SessionEvent::Refused(response), State::Calling(..)) => {
                self.on_refused(cx, dialog, id, &response)
            }
            (SessionEvent::Refused(response), _) => {
                self.tell_leg(cx, id, Downward::Refuse(wire::refusal(&response)))
            }
            (SessionEvent::Reprioritised(update), _) => {
                let correction = cx.config.service.resource_priority.claimed_by(&update);
                self.calls.entry(dialog).and_modify(|call| call.correction = correction);
            }
            (SessionEvent::Offered(request), _) => {
                if let Err(refusal) = self.on_offer(cx, dialog, id, &request) {
                    self.agent.refuse(
                        cx.now,
                        dialog,
                        refusal.status,
                        &refusal.into_content(cx.config.domain()),
                    );
                }
            }
            (SessionEvent::Acknowledged(ack), _) => {
                self.move_partner(cx, dialog, id, usable_sdp(&ack))
            }
            (SessionEvent::Changed(response), _) => self.move_partner(
                cx,
                dialog,
                id,
                usable_sdp(&response).filter(|_| response.status.is_success()),
            ),
            (SessionEvent::Request(inbound), _) => self.on_request_in_call(cx, dialog, &inbound),
            (SessionEvent::Leaving(bye), _) => {
                if let Some(cause) = Bodies::of(&bye).ok().and_then(|b| released_for(&b.info)) {
                    self.end_call(cx, dialog, cause, wire::nonsense());
                }
            }
            (SessionEvent::Withdrawn, _) => {}
            // A CANCEL gives no reason, but a client whose answer crosses it is owed one.
            (SessionEvent::Ended(_), State::Ringing { notice, .. })
                if notice.info.session_type == Some(SessionType::FirstToAnswer) =>
            {
                self.end_call(cx, dialog, Cause::NotSelected, wire::nonsense())
            }
            (SessionEvent::Ended(_), _) => {
                self.end_call(cx, dialog, Cause::Removed, wire::nonsense())
            }
        }
    }

    fn on_request_in_call(&mut self, cx: &mut Context, dialog: Handle, inbound: &Inbound) {
        match Bodies::of(&inbound.request) {
            _ if inbound.request.method != Method::Info => {
                self.refuse(cx, inbound, method_not_allowed())
            }
            Err(refusal) => self.refuse(cx, inbound, refusal),
            Ok(bodies) => {
                self.agent.respond(cx.now, inbound.ticket, Status::OK, &Content::new());
                if inbound.request.header("Info-Package").is_some() {
                    self.release_held(cx, dialog, Some(bodies.info));
                }
            }
        }
    }

    /// A partner that has let a call ring may never be heard from again.
    pub(super) fn give_up_unanswered(&mut self, cx: &mut Context) {
        let overdue = self.calls.iter().filter_map(|(dialog, call)| match call.state {
            _ if call.answer_by > cx.now => None,
            State::Calling(..) => Some((*dialog, wire::silence())),
            State::Ringing { .. } => Some((*dialog, Status::TEMPORARILY_UNAVAILABLE.into())),
            State::Established => None,
        });
        for (dialog, refusal) in overdue.collect::<Vec<_>>() {
            self.end_call(cx, dialog, Cause::Failure, refusal);
        }
    }

    /// One leg cannot go on.
    pub(super) fn fail_leg(&mut self, cx: &mut Context, id: LegId, refusal: Refusal) {
        let Some(dialog) = self.legs.get(&id).map(|leg| leg.dialog) else { return };
        if self.legs_of(dialog).len() == 1 {
            return self.end_call(cx, dialog, Cause::Failure, refusal);
        }
        self.tell_leg(cx, id, Downward::Release(Cause::Failure));
        self.remove_leg(cx, id);
    }

    /// `refusal` is for whichever side is still waiting for an answer.
    pub(super) fn end_call(
        &mut self,
        cx: &mut Context,
        dialog: Handle,
        cause: Cause,
        refusal: Refusal,
    ) {
        let Some(call) = self.calls.get(&dialog) else { return };
        let last = match call.state {
            State::Calling(..) => Downward::Refuse(refusal),
            State::Ringing { .. } => {
                self.agent.refuse(
                    cx.now,
                    dialog,
                    refusal.status,
                    &refusal.into_content(cx.config.domain()),
                );
                Downward::Release(cause)
            }
            State::Established => Downward::Release(cause),
        };
        for id in self.legs_of(dialog) {
            self.tell_leg(cx, id, last.clone());
            self.remove_leg(cx, id);
        }
        self.agent.hang_up(cx.now, dialog);
        self.calls.remove(&dialog);
    }

    /// The partner cannot tell our user's clients apart, so it cannot know that a new leg of one
    /// client takes the place of a leg that the client has lost track of.
    pub(super) fn supersede(&mut self, cx: &mut Context, id: LegId) {
        let (new, group) = (&self.legs[&id], &self.calls[&self.legs[&id].dialog].group);
        let earlier = self.legs.iter().filter(|(other, leg)| {
            **other != id && leg.client == new.client && self.calls[&leg.dialog].group == *group
        });
        for other in earlier.map(|(other, _)| *other).collect::<Vec<_>>() {
            self.fail_leg(cx, other, Status::BUSY_HERE.into());
        }
    }
}
