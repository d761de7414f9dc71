//! A partner's INVITE for our user (TS 24.379 §10.1.1.3.2, §6.3.2.2.4). It has one dialog, so of the
//! user's clients the first to answer gets the call.

use mcptt_media::LegId;
use mcptt_sip::{Content, Handle, Inbound, Status};

use super::call::{Call, State};
use super::media::{Leg, Side};
use super::{Trunk, wire};
use crate::body::{AmbientType, McpttInfo, SessionType};
use crate::directory::GroupKind;
use crate::identity::Convened;
use crate::link::{AnswerState, Cause, Downward, Invitation, Remote, Upward};
use crate::participating::{Bodies, SILENCE, check_powers, read_sdp};
use crate::warning::require;
use crate::{ClientId, Context, Reason, Refusal, SessionId, feature_tags};

impl Trunk {
    pub(super) fn terminate(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
        bodies: Bodies,
    ) -> Result<(), Refusal> {
        let (request, dialog, flow) = (&inbound.request, inbound.handle, inbound.hop.flow());
        cx.load.admit(bodies.info.calls_for_help())?;
        require(
            request.contact().is_some_and(|contact| contact.params.has("isfocus")),
            Reason::FocusNotAssigned,
        )?;
        let offer = read_sdp(&bodies.parts)?.ok_or(Status::NOT_ACCEPTABLE_HERE)?;
        let info = &bodies.info;
        check_powers(cx, request, info)?;
        let (group, kind) = match info.session_type {
            Some(
                SessionType::Private | SessionType::FirstToAnswer | SessionType::AmbientListening,
            ) => (
                Some(Convened::Private.new_id(&mut self.rng, cx.config.domain())),
                GroupKind::Private,
            ),
            Some(SessionType::Adhoc) => (info.calling_group_id.clone(), GroupKind::Adhoc),
            // A constituent's server is the focus for its members, unless it is we who have it.
            _ => (
                info.associated_group_id
                    .clone()
                    .filter(|id| cx.config.controller_of(id).is_some())
                    .or(info.calling_group_id.clone()),
                GroupKind::Prearranged,
            ),
        };
        let group = group.ok_or_else(|| {
            Refusal::because(Status::BAD_REQUEST, "Missing mcptt-calling-group-id")
        })?;
        require(!self.is_leaving(&group), Status::TEMPORARILY_UNAVAILABLE)?;
        let state = State::Ringing {
            notice: wire::notice(cx, request, bodies).into(),
            told: None,
            declined: false,
        };
        let mut call = Call::new(cx, (group, kind), SessionId::mapped_from(""), flow, state);
        call.media.remote = Some(offer);
        self.calls.insert(dialog, call);
        self.map_session(dialog, request);
        self.agent.set_contact(
            dialog,
            feature_tags::contact(&flow.local_uri(self.calls[&dialog].session)),
        );
        // The participating function first says which clients there are.
        let id = self.add_leg(dialog, ClientId::any());
        self.invite_client(cx, id);
        Ok(())
    }

    fn add_leg(&mut self, dialog: Handle, client: ClientId) -> LegId {
        let id = LegId(self.rng.next_u64());
        self.legs.insert(id, Leg::new(dialog, client, None));
        id
    }

    /// Waits for both pairs of ports, so that the 200 need not, and nothing that the client sends
    /// after its own can overtake it.
    pub(super) fn invite_client(&self, cx: &mut Context, id: LegId) {
        let Leg { dialog, client, near, far, insisted, .. } = &self.legs[&id];
        if !client.is_any() && near.and(*far).is_none() {
            return;
        }
        let call = &self.calls[dialog];
        let (State::Ringing { notice, .. }, Some(offer)) = (&call.state, &call.media.remote) else {
            return;
        };
        let invitation = Invitation {
            group: call.group.clone(),
            client: client.clone(),
            notice: notice.clone(),
            offer: near.iter().fold(offer.clone(), |offer, near| offer.moved_to(*near)),
            shared_ports: !insisted,
        };
        self.tell_leg(cx, id, Downward::Invite(invitation.into()));
    }

    pub(super) fn on_invited_client(
        &mut self,
        cx: &mut Context,
        dialog: Handle,
        id: LegId,
        message: Upward,
    ) {
        let call = &self.calls[&dialog];
        let family =
            call.media.remote.iter().fold(call.flow.local, |_, sdp| sdp.audio.address).into();
        match message {
            Upward::Fork(clients) => {
                self.legs.remove(&id);
                for client in clients {
                    let id = self.add_leg(dialog, client);
                    self.open(cx, id, Side::Near, family);
                    self.open(cx, id, Side::Far, family);
                }
            }
            Upward::NeedsPorts(family) => {
                self.legs.entry(id).and_modify(|leg| (leg.near, leg.insisted) = (None, true));
                self.close(cx, id, Side::Near);
                self.open(cx, id, Side::Near, family);
            }
            Upward::Progress(state) => {
                self.send_progress(cx, dialog, Status::SESSION_PROGRESS, state)
            }
            Upward::Ringing => self.send_progress(cx, dialog, Status::RINGING, None),
            Upward::Aliases { named, .. } => {
                self.calls.entry(dialog).and_modify(|call| call.alias = named);
            }
            Upward::Answer(remote) => self.on_client_answer(cx, dialog, id, remote),
            Upward::Refuse(refusal) => self.on_client_refusal(cx, dialog, id, refusal),
            Upward::Leave => {
                self.on_client_refusal(cx, dialog, id, Status::TEMPORARILY_UNAVAILABLE.into())
            }
            Upward::Offer(..) => {
                self.tell_leg(cx, id, Downward::Refuse(Status::REQUEST_PENDING.into()))
            }
            _ => {}
        }
    }

    /// §6.3.2.2.4.1, §6.3.2.2.5.2 steps 1 and 2.
    fn send_progress(
        &mut self,
        cx: &Context,
        dialog: Handle,
        status: Status,
        state: Option<AnswerState>,
    ) {
        let content = self.as_called_user(cx);
        let Some(Call { state: State::Ringing { notice, told, .. }, .. }) =
            self.calls.get_mut(&dialog)
        else {
            return;
        };
        if told.replace(status) != Some(status) || state.is_some() {
            let is_listened_to = notice.info.ambient == Some(AmbientType::RemoteInit);
            let content = content
                .headers("P-Answer-State", state.map(|_| "Unconfirmed"))
                .headers("Alert-Info", is_listened_to.then_some(SILENCE));
            self.agent.progress(cx.now, dialog, status, content);
        }
    }

    fn as_called_user(&self, cx: &Context) -> Content {
        let user = &cx.config.directory.profile_of(&self.subject).public_id;
        Content::new().header("P-Asserted-Identity", format_args!("<{user}>")).supporting("tdialog")
    }

    fn on_client_answer(&mut self, cx: &mut Context, dialog: Handle, id: LegId, remote: Remote) {
        for other in self.legs_of(dialog).into_iter().filter(|other| *other != id) {
            self.tell_leg(cx, other, Downward::Release(Cause::NotSelected));
            self.remove_leg(cx, other);
        }
        if remote.anchor.is_some() {
            self.close(cx, id, Side::Near);
        }
        self.legs.entry(id).and_modify(|leg| leg.remote = Some(remote));
        self.send_ok(cx, id);
    }

    fn on_client_refusal(&mut self, cx: &mut Context, dialog: Handle, id: LegId, refusal: Refusal) {
        self.remove_leg(cx, id);
        let Some(Call { state: State::Ringing { declined, .. }, .. }) = self.calls.get_mut(&dialog)
        else {
            return;
        };
        *declined |= refusal.is(Reason::Declined);
        let refusal = if *declined && !refusal.is(Reason::Declined) {
            Reason::Declined.into()
        } else {
            refusal
        };
        if self.legs_of(dialog).is_empty() {
            // These would be taken to be about the partner's request to us.
            let is_ours = matches!(refusal.status.code(), 300..=399 | 401 | 405 | 407 | 408 | 415 | 420..=423 | 481 | 503);
            let status = if is_ours { Status::TEMPORARILY_UNAVAILABLE } else { refusal.status };
            self.end_call(cx, dialog, Cause::Removed, Refusal { status, ..refusal });
        }
    }

    /// §6.3.2.2.4.2.
    fn send_ok(&mut self, cx: &mut Context, id: LegId) {
        let Leg { dialog, remote: Some(remote), far: Some(far), .. } = self.legs[&id].clone()
        else {
            return;
        };
        let content = self.as_called_user(cx);
        let Some(call) = self.calls.get_mut(&dialog) else { return };
        let (State::Ringing { told, .. }, Some(offer)) =
            (std::mem::replace(&mut call.state, State::Established), call.media.remote.clone())
        else {
            return;
        };
        call.told_alias.clone_from(&call.alias);
        let alias = call.alias.clone();
        // A pre-established session's description was made before there was an offer to answer.
        let mut answer = offer
            .answer(far, remote.sdp.floor_parameters())
            .with_keys_of(&remote.sdp)
            .without_grant();
        answer.audio = remote.sdp.moved_to(far).audio;
        let content =
            content
                .headers(
                    "P-Answer-State",
                    (told == Some(Status::SESSION_PROGRESS)).then_some("Confirmed"),
                )
                .part(call.media.write(dialog, answer))
                .parts(alias.map(|alias| {
                    McpttInfo { alias: Some(alias), ..McpttInfo::default() }.to_part()
                }));
        self.aim_at_client(cx, id);
        self.aim_at_partner(cx, id, &offer);
        self.agent.accept(cx.now, dialog, content);
        self.supersede(cx, id);
    }
}
