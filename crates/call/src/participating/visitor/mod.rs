//! A partner's user, as our controlling function meets them: through the SIP of their own
//! participating function (TS 24.379 §6.3.3.1, §10.1.1.4).
//!
//! To a session, such a leg is like any other. So the same code keeps its dialog, with the partner
//! in the place of the user's one client. Only the initial requests differ, and they are here.

mod affiliation;
mod convening;
mod function;
mod watching;

use std::collections::BTreeMap;

use mcptt_base::Rng;
use mcptt_media::LegId;
use mcptt_sip::{Content, Flow, Handle, Hop, Inbound, Method, Outbound, Status};
use serde::{Deserialize, Serialize};

use self::affiliation::Memberships;
use self::function::{Role, is_from_superior};
use self::watching::Watch;
use super::User;
use super::binding::Binding;
use super::call::{Call, State, read_sdp};
use super::dispatch::{Bodies, Package, method_not_allowed};
use super::message::Pending;
use super::originating::asks_for_privacy;
use super::route::Place;
use super::terminating::answer_mode;
use crate::body::{FloorRequest, McpttInfo, SessionType};
use crate::link::{Invitation, Invite, RequestId, Sender, ToGroup};
use crate::warning::require;
use crate::{ClientId, Config, Context, GroupId, McpttId, Reason, Refusal, SessionId};

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct Visit {
    memberships: Memberships,
    /// It is a temporary group, and has addressed our non-controlling function.
    is_superior: bool,
    /// Our subscriptions to its conference events.
    watches: BTreeMap<Handle, Watch>,
}

impl Visit {
    pub fn is_over(&self) -> bool {
        self.memberships.is_empty()
    }
}

impl User {
    pub(super) fn visiting(id: McpttId, config: &Config, rng: Rng) -> Self {
        let way = config.partner(id.domain()).map(|partner| partner.flow).or(config.core);
        let mut user = Self {
            visit: Some(Box::default()),
            ..Self::blank(id.clone(), config.timers_towards_partners(), rng)
        };
        way.into_iter().for_each(|flow| user.route_by(flow));
        user
    }

    fn route_by(&mut self, flow: Flow) {
        self.bindings.insert(
            ClientId::any(),
            Binding::new(Place { hop: Hop::Peer(flow), origin: None, asserted: None }).into(),
        );
    }

    /// Where the requests go of a dialog that begins on `flow`. A user who is no partner's has been
    /// vouched for by a trusted peer, and is reached through that.
    pub(super) fn meet(&mut self, cx: &Context, flow: Flow) -> Hop {
        let way = cx.config.partner(self.id.domain()).map_or(flow, |partner| partner.flow);
        if self.bindings.is_empty() {
            self.route_by(way);
        }
        Hop::Peer(if way.remote.ip() == flow.remote.ip() { way } else { flow })
    }

    pub(super) fn on_partner_request(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
    ) -> Result<(), Refusal> {
        let bodies = Bodies::of(&inbound.request)?;
        self.visit.get_or_insert_default().is_superior |= is_from_superior(cx, &inbound.request);
        match (inbound.request.method, Package::of(&inbound.request)) {
            (Method::Invite, _) => self.on_partner_invite(cx, inbound, &bodies),
            (Method::Message, _) => self.on_partner_message(cx, inbound, &bodies),
            (Method::Subscribe, Ok(Package::Conference)) => {
                self.subscribe_to_conference(cx, inbound, &bodies.info)
            }
            (Method::Publish, Ok(Package::Presence)) => {
                self.on_publish_membership(cx, inbound, &bodies)
            }
            (Method::Subscribe, Ok(Package::Presence)) => {
                self.on_subscribe_to_membership(cx, inbound, &bodies.info)
            }
            (Method::Publish | Method::Subscribe, _) => Err(Status::BAD_EVENT.into()),
            _ => Err(method_not_allowed()),
        }
    }

    /// The "SIP INVITE request for controlling MCPTT function". The partner has made the
    /// participating function's checks.
    fn on_partner_invite(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
        bodies: &Bodies,
    ) -> Result<(), Refusal> {
        let (request, handle, info) = (&inbound.request, inbound.handle, &bodies.info);
        cx.load.admit(info.calls_for_help())?;
        let offer = read_sdp(&bodies.parts)?.ok_or(Status::NOT_ACCEPTABLE_HERE)?;
        let rejoins = SessionId::in_uri(request.uri());
        let (group, convenes) = match self
            .convened_by(cx, inbound, bodies, &offer)?
            .filter(|_| rejoins.is_none() && !is_from_superior(cx, request))
        {
            Some((group, convening)) => (group, Some(convening)),
            None => (own_group(cx, info)?, None),
        };
        let call = Call {
            convened: convenes.as_ref().map(|convening| convening.kind),
            alias: info.alias.clone(),
            ..Call::new(
                group.clone(),
                ClientId::any(),
                State::Calling { privacy: asks_for_privacy(request) },
            )
        };
        self.calls.insert(handle, call.into());
        let invite = Invite {
            leg: LegId(handle.0),
            offer: self.note_remote(cx, handle, offer).expect("the leg and its binding are there"),
            sender: Sender {
                convenes: convenes.map(Box::new),
                ..self.visiting_sender(cx, inbound, bodies, &group)
            },
            group: group.clone(),
            session_type: info
                .session_type
                .filter(|kind| matches!(kind, SessionType::Prearranged | SessionType::Chat)),
            rejoins,
            broadcast: info.broadcast == Some(true),
            constituent: info.associated_group_id.clone(),
            from_focus: request.contact().is_some_and(|contact| contact.params.has("isfocus")),
        };
        cx.tell_own_group(&group, ToGroup::Invite(invite.into()));
        Ok(())
    }

    fn on_partner_message(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
        bodies: &Bodies,
    ) -> Result<(), Refusal> {
        let group = own_group(cx, &bodies.info)?;
        let sender = Sender {
            convenes: self.convened_by_alert(cx, bodies)?.map(Box::new),
            ..self.visiting_sender(cx, inbound, bodies, &group)
        };
        require(!sender.indications.is_silent(), Reason::LocalPolicy)?;
        cx.tell_own_group(&group, ToGroup::Message(RequestId(inbound.handle.0), sender.into()));
        self.messages.insert(
            inbound.handle,
            Pending { ticket: inbound.ticket, client: ClientId::any(), group },
        );
        Ok(())
    }

    fn visiting_sender(
        &self,
        cx: &Context,
        inbound: &Inbound,
        bodies: &Bodies,
        group: &GroupId,
    ) -> Sender {
        let client = bodies.info.client_id.clone().unwrap_or_else(ClientId::any);
        let asked = bodies.indications(cx, &inbound.request);
        Sender {
            affiliating: true,
            is_superior: is_from_superior(cx, &inbound.request),
            alias: bodies.info.alias.clone(),
            ..self.as_sender(cx, &inbound.request, client, group, asked)
        }
    }

    /// The "SIP INVITE request for terminating participating MCPTT function" (§6.3.3.1.2).
    pub(super) fn invite_visitor(
        &mut self,
        cx: &Context,
        session: SessionId,
        handle: Handle,
        invitation: &Invitation,
    ) -> Result<(), Refusal> {
        require(!self.bindings.is_empty(), Status::NOT_FOUND)?;
        self.calls.insert(
            handle,
            Call {
                session: Some(session),
                ..Call::new(invitation.group.clone(), ClientId::any(), State::Inviting)
            }
            .into(),
        );
        let headers = invitation.notice.commencement.map(answer_mode).unwrap_or_default();
        let headers = headers.headers(
            "Recv-Info",
            (self.role(cx, Some(&invitation.group)) == Role::NonControlling)
                .then_some(FloorRequest::PACKAGE),
        );
        self.send_invite(
            cx,
            handle,
            &Invitation { client: ClientId::any(), ..invitation.clone() },
            headers,
        );
        Ok(())
    }

    pub(super) fn towards_partner(
        &self,
        cx: &Context,
        hop: Hop,
        from: &str,
        content: Content,
    ) -> Outbound {
        let partner = cx.config.partner(self.id.domain());
        let uri = match (self.role(cx, from.parse().ok().as_ref()), partner) {
            (Role::Controlling, Some(partner)) => partner.controlling.to_string(),
            (Role::NonControlling, Some(partner)) => partner.non_controlling.to_string(),
            (_, Some(partner)) => partner.participating.to_string(),
            (_, None) => format!("sip:participating@{}", self.id.domain()),
        };
        Outbound {
            uri,
            from: from.into(),
            to: self.id.to_string(),
            hop,
            routes: Vec::new(),
            cseq: 1,
            content,
        }
    }
}

/// We control our own groups, and are no way through to a third party's.
fn own_group(cx: &Context, info: &McpttInfo) -> Result<GroupId, Refusal> {
    let group = info.request_uri.clone().map(GroupId::from);
    let is_ours = |id: &GroupId| {
        id.domain().eq_ignore_ascii_case(cx.config.domain())
            || cx.config.controller_of(id).is_none()
    };
    group.filter(is_ours).ok_or(Reason::NoControllingFunction.into())
}
