//! The originating participating function (TS 24.379 §10.1.1.3.1.1, §6.3.2.1.5).

use std::collections::BTreeSet;
use std::net::IpAddr;

use mcptt_media::LegId;
use mcptt_sip::{Content, Handle, Inbound, Request, Status};
use tracing::info;

use super::User;
use super::call::{Call, Media, State, focus_contact, read_sdp};
use super::dispatch::Bodies;
use crate::body::{Body, ResourceList, SessionType};
use crate::directory::Permission;
use crate::feature_tags::AcceptContact;
use crate::link::{Acceptance, AnswerState, Invite, ToGroup};
use crate::warning::require;
use crate::{Config, Context, GroupId, PublicId, Reason, Refusal, SessionId, Warning};

impl User {
    pub(super) fn originate(&mut self, cx: &mut Context, inbound: &Inbound) -> Result<(), Refusal> {
        let (request, handle, profile) = (&inbound.request, inbound.handle, self.profile(cx));
        let bodies = Bodies::of(request)?;
        let client = self.sender(inbound.hop, bodies.info.client_id.as_ref())?;
        let (group, session_type) = called_group(cx.config, request, &bodies)?;
        if session_type != Some(SessionType::Chat) {
            require(profile.may(Permission::PrearrangedGroupCall), Reason::NoPrearrangedCalls)?;
        }
        let offer = read_sdp(&bodies.parts)?.ok_or(Status::NOT_ACCEPTABLE_HERE)?;
        // A group has one call at a time, however many of the user's devices are in it. Joining it
        // again adds none.
        let groups = self.calls.values().map(|call| &call.group);
        let others: BTreeSet<_> = groups.filter(|other| Some(*other) != group.as_ref()).collect();
        require(others.len() < profile.max_calls, Reason::TooManyCalls)?;
        let group = group.ok_or(Reason::NoControllingFunction)?;

        let media = Media::default();
        let state = State::Calling { privacy: asks_for_privacy(request) };
        let call =
            Call { group: group.clone(), client: client.clone(), session: None, state, media };
        for invitation in self.calls_where(|c| c.state == State::Inviting && c.is_beside(&call)) {
            self.agent.hang_up(cx.now, invitation);
            self.calls.entry(invitation).and_modify(|call| call.state = State::Yielded);
        }
        self.calls.insert(handle, call);
        let offer = self.note_remote(handle, offer).expect("the leg and its client are there");
        let accept_contact = match AcceptContact::of(request) {
            AcceptContact::Absent if !cx.config.service.require_accept_contact => {
                AcceptContact::Mcptt
            }
            stated => stated,
        };
        let invite = Invite {
            leg: LegId(handle.0),
            group: group.clone(),
            user: self.id.clone(),
            client,
            session_type,
            accept_contact,
            offer,
        };
        cx.tell_group(&group, ToGroup::Invite(invite.into()));
        Ok(())
    }

    pub(super) fn on_admitted(&mut self, session: SessionId, handle: Handle) {
        self.calls.entry(handle).and_modify(|call| call.session = Some(session));
        if let Some(hop) = self.agent.hop_of(handle) {
            self.agent.set_contact(handle, focus_contact(hop.flow(), session));
        }
    }

    /// §6.3.2.1.5.1.
    pub(super) fn on_progress(&mut self, cx: &Context, handle: Handle, privacy: bool) {
        let content = from_the_focus(cx, privacy).supporting("norefersub");
        self.agent.progress(cx.now, handle, Status::SESSION_PROGRESS, content);
    }

    /// §6.3.2.1.5.2. The agent adds the session timer's headers.
    pub(super) fn on_accept(
        &mut self,
        cx: &Context,
        session: SessionId,
        handle: Handle,
        acceptance: Acceptance,
    ) {
        self.on_admitted(session, handle);
        let Some(call) = self.calls.get_mut(&handle) else { return };
        let privacy = call.state == State::Calling { privacy: true };
        call.state = State::Established;
        let answer_state = acceptance.answer_state.map(|state| match state {
            AnswerState::Unconfirmed => "Unconfirmed",
            AnswerState::Confirmed => "Confirmed",
        });
        let content = from_the_focus(cx, privacy)
            .headers("P-Answer-State", answer_state)
            .supporting("tdialog, norefersub")
            .part(call.media.write(handle, acceptance.answer));
        let content = Warning::add_all(&acceptance.warnings, cx.config.domain(), content);
        self.agent.accept(cx.now, handle, content);
        if let Some(sdp) = call.media.write_again(handle) {
            self.agent.set_sdp(handle, sdp);
        }
    }

    /// Refuses the client's INVITE, which ends the leg, or its later offer, which does not.
    pub(super) fn on_refusal(&mut self, cx: &mut Context, handle: Handle, refusal: Refusal) {
        let Some(call) = self.calls.get(&handle) else { return };
        let status = refusal.status;
        info!(
            user = %self.id,
            group = %call.group,
            status = status.code(),
            warning = refusal.code(),
            "call refused"
        );
        self.agent.refuse(cx.now, handle, status, &refusal.into_content(cx.config.domain()));
        if call.state != State::Established {
            self.forget(cx, handle);
        }
    }
}

fn from_the_focus(cx: &Context, privacy: bool) -> Content {
    Content::new()
        .header("P-Asserted-Identity", format_args!("<{}>", cx.config.controlling))
        .headers("Privacy", privacy.then_some("id"))
}

/// RFC 3323 §4.2: the values are separated by semicolons.
fn asks_for_privacy(request: &Request) -> bool {
    let mut values = request.lines("Privacy").flat_map(|line| line.split([';', ',']));
    values.any(|value| value.trim().eq_ignore_ascii_case("id"))
}

/// The group belongs in `mcptt-request-uri`. Some clients put it in the Request-URI instead, and
/// some call it as they would a user: privately, in a resource list.
fn called_group(
    config: &Config,
    request: &Request,
    bodies: &Bodies,
) -> Result<(Option<GroupId>, Option<SessionType>), Refusal> {
    let to_function = PublicId::from_uri(request.uri()).as_ref() == Some(&config.participating);
    let in_uri = GroupId::from_uri(request.uri()).filter(|_| !to_function);
    let listed = ResourceList::find(&bodies.parts)?.and_then(|list| match list.0.as_slice() {
        [only] => Some(GroupId::from(only.clone())),
        _ => None,
    });
    let in_body = bodies.info.request_uri.clone().map(GroupId::from);
    let is_group = |id: &GroupId| config.directory.group(id).is_some();
    // RFC 3261 §8.2.2.1. Any user part will do: clients are provisioned with all kinds of them.
    let host = request.uri().host;
    let is_here = host.eq_ignore_ascii_case(config.domain())
        || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
    let names_group =
        in_uri.is_some() && in_body.as_ref().is_none_or(|id| Some(id) == in_uri.as_ref());
    require(to_function || is_here || names_group, Status::NOT_FOUND)?;
    match bodies.info.session_type {
        stated @ Some(SessionType::Prearranged | SessionType::Chat) => {
            Ok((in_body.or(listed).or(in_uri), stated))
        }
        None if to_function => Err(Reason::NoPreEstablishedSessions.into()),
        None => Ok((in_body.or(in_uri), None)),
        Some(SessionType::Private) if listed.as_ref().is_some_and(is_group) => Ok((listed, None)),
        Some(_) => Err(Reason::LocalPolicy.into()),
    }
}
