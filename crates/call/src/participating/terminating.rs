//! The terminating participating function (TS 24.379 §10.1.1.3.2, §6.3.2.2).

use mcptt_media::floor::Urgency;
use mcptt_sip::{Content, Handle, Hop, Response, Status};

use super::User;
use super::binding::Reach;
use super::call::{Call, State, focus_contact, usable_sdp};
use super::dispatch::Bodies;
use super::private::SILENCE;
use crate::body::{AmbientType, AnswerMode, McpttInfo, SessionType};
use crate::directory::{GroupKind, Permission};
use crate::feature_tags::{self, ICSI};
use crate::identity::Convened;
use crate::link::{AnswerState, Commencement, Family, Invitation, Notice, Upward};
use crate::warning::{Congested, require};
use crate::{ClientId, Context, McpttId, PublicId, Reason, Refusal, SessionId, Warning};

impl User {
    pub(super) fn terminate(
        &mut self,
        cx: &mut Context,
        session: SessionId,
        handle: Handle,
        invitation: Invitation,
    ) {
        let reply = self.invite_client(cx, session, handle, invitation);
        if let Some(reply) = reply.unwrap_or_else(|refusal| Some(Upward::Refuse(refusal))) {
            self.tell_session(cx, session, handle, reply);
        }
    }

    /// Gives whatever the session is to be told at once.
    fn invite_client(
        &mut self,
        cx: &mut Context,
        session: SessionId,
        handle: Handle,
        invitation: Invitation,
    ) -> Result<Option<Upward>, Refusal> {
        require(!self.agent.is_full(), Congested)?;
        if self.visit.is_some() {
            return self.invite_visitor(cx, session, handle, &invitation).map(|()| None);
        }
        if invitation.client.is_any() {
            return self.fork(cx, &invitation).map(Some);
        }
        let binding = self.bindings.get(&invitation.client).ok_or(Status::NOT_FOUND)?;
        require(binding.reach != Reach::Closed, Status::TEMPORARILY_UNAVAILABLE)?;
        let setting = binding.answer_mode.ok_or(Reason::NoServiceSettings)?;
        let call = Call {
            session: Some(session),
            listened_to: invitation.notice.info.ambient == Some(AmbientType::RemoteInit),
            ..Call::new(invitation.group.clone(), invitation.client.clone(), State::Inviting)
        };
        let info = &invitation.notice.info;
        let call = Call {
            convened: (info.session_type == Some(SessionType::Adhoc)).then_some(GroupKind::Adhoc),
            temporary: info.associated_group_id.as_ref().and(info.calling_group_id.clone()),
            ..call
        };
        require(
            !self.calls.values().any(|other| other.doubles(&call)),
            Reason::InAnotherConstituent,
        )?;
        let is_calling = |own: &Call| matches!(own.state, State::Calling { .. });
        if self.calls.values().any(|own| is_calling(own) && own.is_beside(&call)) {
            self.calls.insert(handle, Call { state: State::Yielded, ..call }.into());
            return Ok(None);
        }
        // A partner's invitation may arrive after the 200 to the INVITE that it has crossed.
        let has_joined = |own: &Call| {
            own.state == State::Established && own.session == call.session && own.is_beside(&call)
        };
        require(
            !session.is_mapped() || !self.calls.values().any(|own| has_joined(own)),
            Status::BUSY_HERE,
        )?;
        let commencement = invitation.notice.commencement.unwrap_or(match setting {
            AnswerMode::Automatic => Commencement::Automatic,
            AnswerMode::Manual => Commencement::Manual,
        });
        // §6.3.2.2.5.2 step 1: an answer is then so likely that the caller need not wait for it.
        let is_automatic = matches!(
            (commencement, setting),
            (Commencement::ForcedAutomatic, _) | (Commencement::Automatic, AnswerMode::Automatic)
        );
        let carrier = self.idle_pre_established(&invitation, is_automatic);
        if let (Hop::Client(flow), true, None) =
            (binding.place.hop, invitation.shared_ports, carrier)
        {
            let family = Family::from(flow.remote);
            if binding.behind_nat || family != invitation.offer.audio.address.into() {
                return Ok(Some(Upward::NeedsPorts(family)));
            }
        }

        self.calls.insert(handle, call.into());
        self.introduce_aliases(cx, handle);
        match carrier {
            Some(carrier) if is_automatic => self.connect_invited(cx, carrier, handle, &invitation),
            Some(carrier) => {
                self.ring_pre_established(cx, carrier, handle, &invitation, commencement)
            }
            None => self.send_invite(cx, handle, &invitation, answer_mode(commencement)),
        }
        Ok(is_automatic.then_some(Upward::Progress(Some(AnswerState::Unconfirmed))))
    }

    /// A private or ad hoc call is for a user, who is rung on every device (§11.1.1.3.2, §17.3.3).
    fn fork(&self, cx: &Context, invitation: &Invitation) -> Result<Upward, Refusal> {
        let has_settings = self.bindings.values().any(|binding| binding.answer_mode.is_some());
        require(has_settings, Reason::NoServiceSettings)?;
        let info = &invitation.notice.info;
        match info.session_type {
            _ if invitation.group.convened() == Some(Convened::Private) => {
                self.check_being_called(cx, info.calling_user_id.as_ref())?
            }
            Some(SessionType::Adhoc) => require(
                self.profile(cx).may(Permission::AdhocGroupCallParticipation),
                Reason::MayNotJoinAdhoc,
            )?,
            _ => {}
        }
        let clients: Vec<_> = self
            .bindings
            .keys()
            .filter(|client| self.is_concerned(client, info))
            .cloned()
            .collect();
        Ok(Upward::Fork(clients))
    }

    /// A partner addresses the user, but what it says about a group is for the affiliated clients.
    pub(super) fn is_concerned(&self, client: &ClientId, info: &McpttInfo) -> bool {
        let is_adhoc = info.adhoc || info.session_type == Some(SessionType::Adhoc);
        let groups = || info.calling_group_id.iter().chain(&info.associated_group_id);
        // If none is, the partner knows better: a temporary group may not name its constituent.
        let is_affiliated =
            self.bindings.keys().any(|other| groups().any(|group| self.wants(other, group)));
        is_adhoc || !is_affiliated || groups().any(|group| self.wants(client, group))
    }

    /// §6.3.2.2.3. The agent adds the session timer's headers.
    pub(super) fn send_invite(
        &mut self,
        cx: &Context,
        handle: Handle,
        invitation: &Invitation,
        headers: Content,
    ) {
        let Invitation { group, client, notice, offer, .. } = invitation;
        let (Some(call), Some(binding)) = (self.calls.get_mut(&handle), self.bindings.get(client))
        else {
            return;
        };
        let Some(session) = call.session else { return };
        let caller = notice.info.calling_user_id.as_ref().filter(|_| call.is_private());
        let content = from_function(&cx.config.controlling, headers)
            .headers("Alert-Info", call.listened_to.then_some(SILENCE))
            .supporting("tdialog, norefersub")
            .part(call.media.write(handle, offer.clone()));
        let from = caller.map_or(group.as_str(), McpttId::as_str);
        let outbound =
            self.towards(cx, &binding.place, from, self.with_notice(cx, content, notice));
        self.agent.invite(cx.now, handle, focus_contact(outbound.hop.flow(), session), outbound);
    }

    /// Adds what the controlling function has to say to this user (§6.3.2.2.9).
    pub(super) fn with_notice(&self, cx: &Context, content: Content, notice: &Notice) -> Content {
        let info = McpttInfo {
            request_uri: Some(self.id.clone().into()),
            called_alias: self.if_active(notice.info.called_alias.as_ref()),
            ..notice.info.clone()
        };
        with_priority(cx, content, notice.resource_priority)
            .part(info.to_part())
            .parts(notice.location.clone())
    }

    /// §6.3.2.2.6.2.
    pub(super) fn on_client_progress(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        response: &Response,
    ) {
        if let (Some(call), Some(early)) = (self.calls.get_mut(&handle), usable_sdp(response)) {
            call.media.remote = Some(early);
        }
        self.note_declaration(cx, handle, response);
        let unconfirmed = response.lists("P-Answer-State", "Unconfirmed");
        let progress = match response.status {
            Status::RINGING if !unconfirmed => Upward::Ringing,
            _ => Upward::Progress(unconfirmed.then_some(AnswerState::Unconfirmed)),
        };
        self.tell_own_session(cx, handle, progress);
    }

    pub(super) fn on_client_answer(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        response: &Response,
    ) {
        self.note_declaration(cx, handle, response);
        let Some(call) = self.calls.get_mut(&handle) else { return };
        call.state = State::Established;
        // RFC 3262 §5: the answer may have come in a provisional response.
        let early = call.media.remote.take().filter(|_| response.body.is_empty());
        self.name_alias(cx, handle, Bodies::of(response).ok().and_then(|bodies| bodies.info.alias));
        self.note_replacement(handle);
        match usable_sdp(response).or(early).filter(|sdp| self.suits_carrier(handle, sdp)) {
            Some(answer) => self.pass_up(cx, handle, answer, Upward::Answer),
            None => {
                self.agent.hang_up(cx.now, handle);
                self.end(cx, handle, Upward::Refuse(Status::NOT_ACCEPTABLE_HERE.into()));
            }
        }
    }

    pub(super) fn on_client_refusal(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        response: &Response,
    ) {
        let is_private = self.calls.get(&handle).is_some_and(|call| call.is_private());
        let refusal = match response.status.code() {
            // A caller knows a decline in only one form (§6.2.3.2).
            603 if is_private => Reason::Declined.into(),
            _ => Refusal { warnings: Warning::all_in(response), ..response.status.into() },
        };
        self.end(cx, handle, Upward::Refuse(refusal));
    }
}

/// RFC 5373.
pub(crate) fn answer_mode(commencement: Commencement) -> Content {
    let (name, value) = match commencement {
        Commencement::Automatic => ("Answer-Mode", "Auto"),
        Commencement::Manual => ("Answer-Mode", "Manual"),
        Commencement::ForcedAutomatic => ("Priv-Answer-Mode", "Auto"),
        Commencement::ForcedManual => ("Priv-Answer-Mode", "Manual"),
    };
    Content::new().header(name, value)
}

pub(super) fn from_function(function: &PublicId, content: Content) -> Content {
    feature_tags::with_accept_contact(content)
        .header("P-Asserted-Identity", format_args!("<{function}>"))
        .header("P-Asserted-Service", ICSI)
}

pub(crate) fn with_priority(cx: &Context, content: Content, urgency: Option<Urgency>) -> Content {
    let values = &cx.config.service.resource_priority;
    content.headers("Resource-Priority", urgency.map(|urgency| values.of(urgency)))
}
