//! A call at a partner, whichever side began it: later offers, and its end.

use std::sync::Arc;

use mcptt_base::{Time, Timed};
use mcptt_media::LegId;
use mcptt_media::floor::Urgency;
use mcptt_media::sdp::Description;
use mcptt_sip::{
    Change, Content, Envelope, Flow, Handle, Inbound, Method, Request, SessionEvent, Status,
};
use serde::{Deserialize, Serialize};

use super::{Trunk, wire};
use crate::body::McpttInfo;
use crate::directory::GroupKind;
use crate::link::{Acceptance, Cause, Downward, Invite, Notice, Remote, ToUser, Upward};
use crate::participating::{Bodies, Media, method_not_allowed, read_sdp, usable_sdp};
use crate::warning::require;
use crate::{AliasId, Context, GroupId, Indications, Refusal, SessionId};

/// How many sessions are remembered for a rejoin.
const REMEMBERED: usize = 16;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Call {
    pub group: GroupId,
    pub kind: GroupKind,
    pub session: SessionId,
    pub flow: Flow,
    pub state: State,
    /// Towards the partner.
    pub media: Media,
    /// What the partner's UPDATE has set, for the client's.
    pub correction: Option<Urgency>,
    /// A 200 that waits for the INFO that its warning 149 has promised.
    pub held: Option<(Time, Box<Acceptance>)>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) enum State {
    /// The client's INVITE, where it is being sent, and how many redirections it has had.
    Calling(Box<Invite>, String, u8),
    Ringing {
        notice: Arc<Notice>,
        /// The last provisional response.
        told: Option<Status>,
        /// That of the client which has answered.
        alias: Option<AliasId>,
    },
    /// With the kind of call that the client's last re-INVITE asked for.
    Established(Urgency),
}

impl Timed for Call {
    fn deadline(&self) -> Option<Time> {
        self.held.as_ref().map(|(until, _)| *until)
    }
}

impl Call {
    pub fn new(
        group: GroupId,
        kind: GroupKind,
        session: SessionId,
        flow: Flow,
        state: State,
    ) -> Self {
        Self {
            group,
            kind,
            session,
            flow,
            state,
            media: Media::default(),
            correction: None,
            held: None,
        }
    }
}

impl Trunk {
    pub(super) fn legs_of(&self, dialog: Handle) -> Vec<LegId> {
        self.legs.iter().filter(|(_, leg)| leg.dialog == dialog).map(|(id, _)| *id).collect()
    }

    pub(super) fn on_ports(&mut self, cx: &mut Context, id: LegId) {
        match self.calls.get(&self.legs[&id].dialog).map(|call| &call.state) {
            Some(State::Calling(..)) => self.send_invite(cx, id),
            Some(State::Ringing { .. }) if self.legs[&id].remote.is_some() => self.send_ok(cx, id),
            Some(State::Ringing { .. }) => self.invite_client(cx, id),
            Some(State::Established(_)) | None => {}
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
            (Upward::Answer(remote), _) => self.move_client(cx, id, remote),
            (Upward::Offer(remote, asked), State::Established(_)) => {
                if let Err(refusal) = self.send_offer(cx, dialog, id, remote, &asked) {
                    self.tell_leg(cx, id, Downward::Refuse(refusal));
                }
            }
            _ => {}
        }
    }

    fn move_client(&mut self, cx: &mut Context, id: LegId, remote: Remote) {
        self.legs.entry(id).and_modify(|leg| leg.remote = Some(remote));
        self.aim_at_client(cx, id);
    }

    fn send_offer(
        &mut self,
        cx: &mut Context,
        dialog: Handle,
        id: LegId,
        offer: Option<Remote>,
        asked: &Indications,
    ) -> Result<(), Refusal> {
        let (group, leg) = (self.calls[&dialog].group.clone(), &self.legs[&id]);
        wire::check_profile(cx, &group, &self.subject, asked)?;
        let (near, far) = leg.client_ports().zip(leg.far).ok_or(Status::REQUEST_PENDING)?;
        let sdp = offer.as_ref().map(|offer| offer.sdp.clone().moved_to(far));
        if let Some(offer) = offer {
            require(offer.family() == near.audio.into(), Status::NOT_ACCEPTABLE_HERE)?;
            self.move_client(cx, id, offer);
        }
        let info = self.about(&group);
        let Some(call) = self.calls.get_mut(&dialog) else { return Ok(()) };
        call.state = State::Established(asked.raises().unwrap_or_default());
        let content = Content::new().parts(sdp.map(|sdp| call.media.write(dialog, sdp)));
        self.agent.change(
            cx.now,
            dialog,
            Change::Invitation(wire::asking(cx, content, info, asked)),
        );
        Ok(())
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
                if Bodies::of(&bye).is_ok_and(|bodies| {
                    bodies.info.release_reason.as_deref() == Some("not selected for call")
                }) {
                    self.end_call(cx, dialog, Cause::NotSelected, wire::nonsense());
                }
            }
            (SessionEvent::Withdrawn, _) => {}
            (SessionEvent::Ended(_), _) => {
                self.end_call(cx, dialog, Cause::Removed, wire::nonsense())
            }
        }
    }

    pub(super) fn move_partner(
        &mut self,
        cx: &mut Context,
        dialog: Handle,
        id: LegId,
        sdp: Option<Description>,
    ) {
        if let Some(sdp) = sdp {
            self.aim_at_partner(cx, id, &sdp);
            self.calls.entry(dialog).and_modify(|call| call.media.remote = Some(sdp));
        }
    }

    /// The client's media stay as they are, so the partner need not wait for its answer.
    fn on_offer(
        &mut self,
        cx: &mut Context,
        dialog: Handle,
        id: LegId,
        request: &Request,
    ) -> Result<(), Refusal> {
        let bodies = Bodies::of(request)?;
        let offer = read_sdp(&bodies.parts)?;
        let wants_sdp = offer.is_some() || request.method == Method::Invite;
        self.move_partner(cx, dialog, id, offer);
        let sdp = self.calls.get_mut(&dialog).and_then(|call| call.media.write_again(dialog));
        self.agent.accept(cx.now, dialog, Content::new().parts(sdp.filter(|_| wants_sdp)));
        if bodies.info != McpttInfo::default() {
            self.release_held(cx, dialog, None);
            self.tell_leg(cx, id, Downward::ReInvite(wire::notice(cx, request, bodies).into()));
        }
        Ok(())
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
            State::Established(_) => Downward::Release(cause),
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
