//! The terminating participating function (TS 24.379 §10.1.1.3.2, §6.3.2.2).

use mcptt_media::floor::Urgency;
use mcptt_sip::{Content, Handle, Hop, Outbound, Response, Status};

use super::User;
use super::authorisation::Reach;
use super::call::{Call, Media, State, focus_contact, usable_sdp};
use crate::body::{AnswerMode, McpttInfo};
use crate::feature_tags::{self, ICSI};
use crate::link::{AnswerState, Family, Invitation, Notice, Upward};
use crate::warning::require;
use crate::{Context, Reason, Refusal, SessionId, Warning};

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
        cx: &Context,
        session: SessionId,
        handle: Handle,
        invitation: Invitation,
    ) -> Result<Option<Upward>, Refusal> {
        require(!self.agent.is_full(), Refusal::congested())?;
        let binding = self.bindings.get(&invitation.client).ok_or(Status::NOT_FOUND)?;
        require(binding.reach != Reach::Closed, Status::TEMPORARILY_UNAVAILABLE)?;
        let mode = binding.answer_mode.ok_or(Reason::NoServiceSettings)?;
        if let (Hop::Client(flow), true) = (binding.hop, invitation.shared_ports) {
            let family = Family::from(flow.remote);
            if binding.behind_nat || family != invitation.offer.audio.address.into() {
                return Ok(Some(Upward::NeedsPorts(family)));
            }
        }
        let mut call = Call {
            group: invitation.group.clone(),
            client: invitation.client.clone(),
            session: Some(session),
            state: State::Inviting,
            media: Media::default(),
            pending_info: None,
        };
        let is_calling = |own: &Call| matches!(own.state, State::Calling { .. });
        if self.calls.values().any(|own| is_calling(own) && own.is_beside(&call)) {
            self.calls.insert(handle, Call { state: State::Yielded, ..call });
            return Ok(None);
        }

        let sdp = call.media.write(handle, invitation.offer.clone());
        let content = self.with_notice(cx, invite_headers(cx, mode).part(sdp), &invitation.notice);
        let outbound = self.towards(cx, binding.hop, invitation.group.as_str(), content);
        self.agent.invite(cx.now, handle, focus_contact(outbound.hop.flow(), session), outbound);
        self.calls.insert(handle, call);
        // §6.3.2.2.5.2: an automatic answer is so likely that the caller need not wait for it.
        let unconfirmed = Upward::Progress(Some(AnswerState::Unconfirmed));
        Ok((mode == AnswerMode::Automatic).then_some(unconfirmed))
    }

    /// Adds what the controlling function has to say to this user (§6.3.2.2.9).
    pub(super) fn with_notice(&self, cx: &Context, content: Content, notice: &Notice) -> Content {
        let info = McpttInfo { request_uri: Some(self.id.clone().into()), ..notice.info.clone() };
        with_priority(cx, content, notice.resource_priority)
            .part(info.to_part())
            .parts(notice.location.clone())
    }

    /// A request to a client is for its public user identity. For one registered here we are the
    /// core too, and put its Contact in that identity's place (RFC 3261 §16.5).
    pub(super) fn towards(&self, cx: &Context, hop: Hop, from: &str, content: Content) -> Outbound {
        let to = self.profile(cx).public_id.to_string();
        let (hop, contact) = match hop {
            Hop::Client(flow) => (hop, self.contact_on(flow)),
            Hop::Peer(peer) => (Hop::Peer(cx.config.core.unwrap_or(peer)), None),
        };
        let uri = contact.map_or_else(|| to.clone(), str::to_owned);
        Outbound { uri, from: from.into(), to, hop, routes: Vec::new(), cseq: 1, content }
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
        let unconfirmed = response.lists("P-Answer-State", "Unconfirmed");
        let progress = Upward::Progress(unconfirmed.then_some(AnswerState::Unconfirmed));
        self.tell_own_session(cx, handle, progress);
    }

    pub(super) fn on_client_answer(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        response: &Response,
    ) {
        let Some(call) = self.calls.get_mut(&handle) else { return };
        call.state = State::Established;
        // RFC 3262 §5: the answer may have come in a provisional response.
        let early = call.media.remote.take().filter(|_| response.body.is_empty());
        match usable_sdp(response).or(early) {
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
        let refusal = Refusal { warnings: Warning::all_in(response), ..response.status.into() };
        self.end(cx, handle, Upward::Refuse(refusal));
    }
}

/// §6.3.2.2.3. The agent adds the session timer's headers.
fn invite_headers(cx: &Context, mode: AnswerMode) -> Content {
    let mode = match mode {
        AnswerMode::Automatic => "Auto",
        AnswerMode::Manual => "Manual",
    };
    from_controlling_function(cx).header("Answer-Mode", mode).supporting("tdialog, norefersub")
}

pub(super) fn from_controlling_function(cx: &Context) -> Content {
    feature_tags::with_accept_contact(Content::new())
        .header("P-Asserted-Identity", format_args!("<{}>", cx.config.controlling))
        .header("P-Asserted-Service", ICSI)
}

pub(super) fn with_priority(cx: &Context, content: Content, urgency: Option<Urgency>) -> Content {
    let values = &cx.config.service.resource_priority;
    content.headers("Resource-Priority", urgency.map(|urgency| values.of(urgency)))
}
