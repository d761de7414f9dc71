//! The originating participating function (TS 24.379 §10.1.1.3.1.1, §10.1.2.3.1.1, §6.3.2.1.5).

use std::collections::BTreeSet;
use std::net::IpAddr;

use mcptt_media::LegId;
use mcptt_sip::{Content, Handle, Inbound, Request, Status};
use tracing::info;

use super::User;
use super::call::{Call, Media, State, focus_contact, read_sdp};
use super::dispatch::Bodies;
use super::terminating::with_priority;
use crate::body::{Body, ResourceList, SessionType};
use crate::directory::{GroupKind, Permission};
use crate::feature_tags::AcceptContact;
use crate::link::{Acceptance, AnswerState, Invite, Remarks, Sender, ToGroup};
use crate::warning::require;
use crate::{
    ClientId, Config, Context, GroupId, Indications, PublicId, Reason, Refusal, SessionId, Warning,
};

impl User {
    pub(super) fn originate(&mut self, cx: &mut Context, inbound: &Inbound) -> Result<(), Refusal> {
        let (request, handle, profile) = (&inbound.request, inbound.handle, self.profile(cx));
        let bodies = Bodies::of(request)?;
        let client = self.sender(inbound.hop, bodies.info.client_id.as_ref())?;
        let rejoins = SessionId::in_uri(request.uri());
        let (group, session_type) = match rejoins {
            Some(session) => (Some(self.group_of(session, &bodies)?), None),
            None => called_group(cx.config, request, &bodies)?,
        };
        let kind = group.as_ref().and_then(|id| Some(cx.config.directory.group(id)?.kind));
        let is_chat =
            session_type.map_or(kind == Some(GroupKind::Chat), |t| t == SessionType::Chat);
        match is_chat {
            true => require(profile.may(Permission::ChatGroupCall), Reason::NoChatCalls)?,
            // A rejoin initiates nothing.
            false if rejoins.is_some() => {}
            false => {
                require(profile.may(Permission::PrearrangedGroupCall), Reason::NoPrearrangedCalls)?
            }
        }
        let asked = bodies.indications(cx, request);
        let has_priority =
            group.as_ref().zip(asked.raises()).is_some_and(|(id, u)| profile.may_raise(u, id));
        let affiliates = rejoins.is_none() && (is_chat || has_priority);
        let n2 = group
            .iter()
            .filter(|_| affiliates)
            .try_for_each(|id| self.check_n2(cx, id, has_priority));
        // The two procedures check N2 at different steps.
        n2.clone().or_else(|refusal| require(!is_chat, refusal))?;
        let offer = read_sdp(&bodies.parts)?.ok_or(Status::NOT_ACCEPTABLE_HERE)?;
        self.check_n6(cx, group.as_ref(), has_priority)?;
        n2?;
        let group = group.ok_or(Reason::NoControllingFunction)?;

        if affiliates {
            self.begin_implicit_affiliation(&client, &group);
        }
        let call = Call {
            group: group.clone(),
            client: client.clone(),
            session: None,
            state: State::Calling { privacy: asks_for_privacy(request) },
            media: Media::default(),
            pending_info: None,
        };
        for invitation in self.calls_where(|c| c.state == State::Inviting && c.is_beside(&call)) {
            self.agent.hang_up(cx.now, invitation);
            self.calls.entry(invitation).and_modify(|call| call.state = State::Yielded);
        }
        self.calls.insert(handle, call);
        let invite = Invite {
            leg: LegId(handle.0),
            offer: self.note_remote(handle, offer).expect("the leg and its client are there"),
            sender: self.as_sender(cx, request, client, &group, asked),
            group: group.clone(),
            session_type,
            rejoins,
            broadcast: bodies.info.broadcast == Some(true),
            from_focus: request.contact().is_some_and(|contact| contact.params.has("isfocus")),
        };
        cx.tell_group(&group, ToGroup::Invite(invite.into()));
        Ok(())
    }

    /// A group has one call at a time, however many of the user's devices are in it. Joining it
    /// again adds none.
    fn check_n6(
        &self,
        cx: &Context,
        group: Option<&GroupId>,
        has_priority: bool,
    ) -> Result<(), Refusal> {
        let groups = self.calls.values().map(|call| &call.group);
        let others: BTreeSet<_> = groups.filter(|other| Some(*other) != group).collect();
        let fits =
            others.len() < self.profile(cx).max_calls || Self::exceeds_limits(cx, has_priority);
        require(fits, Reason::TooManyCalls)
    }

    /// The group of a session that is being rejoined.
    fn group_of(&self, session: SessionId, bodies: &Bodies) -> Result<GroupId, Refusal> {
        let current = self.calls.values().filter_map(|call| Some((call.session?, &call.group)));
        let mut known = current.chain(self.left.iter().map(|(id, group)| (*id, group)));
        let known = known.find(|(id, _)| *id == session).map(|(_, group)| group.clone());
        known.or(bodies.info.request_uri.clone().map(GroupId::from)).ok_or(Status::NOT_FOUND.into())
    }

    pub(super) fn as_sender(
        &self,
        cx: &Context,
        request: &Request,
        client: ClientId,
        group: &GroupId,
        indications: Indications,
    ) -> Sender {
        let accept_contact = match AcceptContact::of(request) {
            AcceptContact::Absent if !cx.config.service.require_accept_contact => {
                AcceptContact::Mcptt
            }
            stated => stated,
        };
        let affiliating = self.wants(&client, group);
        Sender { user: self.id.clone(), client, affiliating, accept_contact, indications }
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
        Acceptance { answer, remarks }: Acceptance,
    ) {
        self.on_admitted(session, handle);
        let Some(call) = self.calls.get_mut(&handle) else { return };
        let privacy = call.state == State::Calling { privacy: true };
        let Remarks { answer_state, warnings, info, pending, correction } = remarks;
        (call.state, call.pending_info) = (State::Established, pending.map(Box::new));
        let answer_state = answer_state.map(|state| match state {
            AnswerState::Unconfirmed => "Unconfirmed",
            AnswerState::Confirmed => "Confirmed",
        });
        let content = from_the_focus(cx, privacy)
            .headers("P-Answer-State", answer_state)
            .supporting("tdialog, norefersub")
            .part(call.media.write(handle, answer))
            .parts(info.map(|info| info.to_part()));
        let content = Warning::add_all(&warnings, cx.config.domain(), content);
        match correction {
            None => self.agent.accept(cx.now, handle, content),
            Some(_) => {
                let update = with_priority(cx, Content::new(), correction);
                self.agent.accept_after_update(cx.now, handle, content, update);
            }
        }
        let (client, group) = (call.client.clone(), call.group.clone());
        if let Some(sdp) = call.media.write_again(handle) {
            self.agent.set_sdp(handle, sdp);
        }
        self.confirm_implicit_affiliation(cx, &client, &group);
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
