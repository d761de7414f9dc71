//! Our user's INVITE to a partner's controlling function, and the responses
//! (TS 24.379 §6.3.2.1.3, §10.1.1.3.1.1).

use std::time::Duration;

use mcptt_media::LegId;
use mcptt_sip::{Flow, Handle, Response, Status};

use super::call::{Call, State};
use super::media::{Leg, Side};
use super::{Trunk, convening, wire};
use crate::body::{McpttInfo, SessionType};
use crate::directory::GroupKind;
use crate::door::asserted_identities;
use crate::link::{Acceptance, AnswerState, Cause, Downward, Invite, Remarks};
use crate::participating::{Bodies, usable_sdp};
use crate::warning::require;
use crate::{Context, GroupId, PublicId, Reason, Refusal, SessionId, Warning, feature_tags};

const MOST_REDIRECTIONS: u8 = 3;
/// The INFO follows our ACK at once, so this allows for a few losses.
const WAIT_FOR_INFO: Duration = Duration::from_secs(2);

impl Trunk {
    /// The INVITE waits for its ports.
    pub(super) fn originate(&mut self, cx: &mut Context, invite: &Invite) -> Result<(), Refusal> {
        let partner =
            cx.config.controller_of(&invite.group).ok_or(Reason::NoControllingFunction)?;
        // §6.3.6. A partner may know no more than that one of the user's clients is affiliated.
        let is_anothers =
            self.memberships.contains_key(&invite.group) && !invite.sender.affiliating;
        require(!is_anothers || invite.constituent.is_some(), Reason::NotAffiliated)?;
        let uri = match invite.rejoins {
            Some(session) => self.identity_of(session).ok_or(Status::NOT_FOUND)?.0.into(),
            None => partner.controlling.to_string(),
        };
        let kind = match (&invite.sender.convenes, invite.session_type) {
            (Some(convening), _) => convening.kind,
            _ if invite.group.is_adhoc() => GroupKind::Adhoc,
            (_, Some(SessionType::Chat)) => GroupKind::Chat,
            _ => GroupKind::Prearranged,
        };
        // Until the partner names its session, this gives a CANCEL somewhere to go.
        let (id, dialog, session) =
            (invite.leg, self.agent.new_handle(), SessionId::mapped_from(&uri));
        let state = State::Calling(invite.clone().into(), uri, 0);
        let call = Call {
            asked: invite.sender.indications.clone().into(),
            alias: invite.sender.alias.clone(),
            told_alias: invite.sender.alias.clone(),
            ..Call::new(cx, (invite.group.clone(), kind), session, partner.flow, state)
        };
        self.calls.insert(dialog, call);
        self.legs
            .insert(id, Leg::new(dialog, invite.sender.client.clone(), Some(invite.offer.clone())));
        self.tell_leg(cx, id, Downward::Admitted);
        if invite.offer.anchor.is_none() {
            self.open(cx, id, Side::Near, invite.offer.family());
        }
        self.open(cx, id, Side::Far, partner.flow.local.into());
        Ok(())
    }

    /// The partner's own identity of a mapped session, and its group.
    pub(super) fn identity_of(&self, session: SessionId) -> Option<(&str, &GroupId)> {
        self.sessions
            .iter()
            .find(|(id, ..)| *id == session)
            .map(|(_, uri, group)| (uri.as_str(), group))
    }

    pub(super) fn send_invite(&mut self, cx: &mut Context, id: LegId) {
        let leg = &self.legs[&id];
        let (dialog, call) = (leg.dialog, &self.calls[&leg.dialog]);
        let (Some(_), Some(far), State::Calling(invite, uri, _)) =
            (leg.client_ports(), leg.far, call.state.clone())
        else {
            return;
        };
        let (flow, is_adhoc) = (call.flow, call.kind == GroupKind::Adhoc);
        self.aim_at_client(cx, id);
        self.expect_partner(cx, id, flow.remote.ip());
        let info = McpttInfo {
            session_type: invite.session_type.or(is_adhoc.then_some(SessionType::Adhoc)),
            broadcast: invite.broadcast.then_some(true),
            associated_group_id: invite.constituent.clone(),
            ..self.sent_by(&invite.group, &invite.sender)
        };
        let sdp = self
            .calls
            .get_mut(&dialog)
            .map(|call| call.media.write(dialog, invite.offer.sdp.clone().moved_to(far)));
        let to = info.request_uri.as_ref().map_or(uri.clone(), ToString::to_string);
        let content = convening::asking(cx, info, &invite.sender)
            .supporting("tdialog")
            .header("Recv-Info", "g.3gpp.mcptt-info")
            .parts(sdp);
        let outbound = self.outbound(cx, flow, &uri, &to, content);
        let contact = feature_tags::contact(&flow.local_uri("participating"))
            + if invite.from_focus { ";isfocus" } else { "" };
        self.agent.invite(cx.now, dialog, contact, outbound);
    }

    pub(super) fn on_progress(
        &mut self,
        cx: &mut Context,
        dialog: Handle,
        id: LegId,
        response: &Response,
    ) {
        // With SDP it only prepares for an UPDATE, which the client gets with its own 183.
        if let answer @ Some(_) = usable_sdp(response) {
            return self.move_partner(cx, dialog, id, answer);
        }
        if let State::Calling(..) = self.calls[&dialog].state {
            self.map_session(dialog, response);
            self.tell_leg(cx, id, Downward::Admitted);
            self.tell_leg(
                cx,
                id,
                if response.status == Status::RINGING {
                    Downward::Ringing
                } else {
                    Downward::Progress
                },
            );
        }
    }

    /// The 200 to an INVITE or a re-INVITE.
    pub(super) fn on_answered(
        &mut self,
        cx: &mut Context,
        dialog: Handle,
        id: LegId,
        response: &Response,
    ) {
        let early = self.calls[&dialog].media.remote.clone();
        let answer = usable_sdp(response).or(early).filter(|sdp| {
            self.legs[&id].far.is_some_and(|far| far.audio.is_ipv4() == sdp.audio.address.is_ipv4())
        });
        let (Some(answer), Some(near)) = (answer, self.legs[&id].client_ports()) else {
            return self.end_call(cx, dialog, Cause::Failure, wire::nonsense());
        };
        let is_first = matches!(self.calls[&dialog].state, State::Calling(..));
        if is_first {
            self.map_session(dialog, response);
            self.supersede(cx, id);
        }
        self.note_alert(cx, dialog);
        self.move_partner(cx, dialog, id, Some(answer.clone()));
        let Some(call) = self.calls.get_mut(&dialog) else { return };
        call.state = State::Established;
        let asked = std::mem::take(&mut call.asked);
        let states =
            [("Unconfirmed", AnswerState::Unconfirmed), ("Confirmed", AnswerState::Confirmed)];
        let correction = call.correction.take();
        let remarks = Remarks {
            answer_state: states
                .into_iter()
                .find(|(name, _)| response.lists("P-Answer-State", name))
                .map(|(_, state)| state),
            warnings: Warning::all_in(response),
            info: Bodies::of(response)
                .ok()
                .map(|bodies| bodies.info)
                .filter(|info| *info != McpttInfo::default()),
            correction,
            urgency: correction.or(asked.raises()).unwrap_or_default(),
            asserted: asserted_identities(response).find(|id| is_partners(cx, call.flow, id)),
            ..Remarks::default()
        };
        let waits = remarks
            .warnings
            .iter()
            .any(|warning| warning.code == Warning::from(Reason::InfoPending).code);
        call.held = Some((
            cx.now + WAIT_FOR_INFO,
            Acceptance { answer: answer.moved_to(near), kind: call.kind, remarks }.into(),
        ));
        if let Some(sdp) = call.media.write_again(dialog) {
            self.agent.set_sdp(dialog, sdp);
        }
        // A correction of what was no upgrade shows that the call is of the same kind as before.
        if !is_first && (correction.is_none() || asked.raises().is_some()) {
            self.restate(cx, id, &asked);
        }
        if !waits {
            self.release_held(cx, dialog, None);
        }
        self.follow_client(cx, id);
    }

    pub(super) fn release_held(
        &mut self,
        cx: &mut Context,
        dialog: Handle,
        pending: Option<McpttInfo>,
    ) {
        let Some((_, mut acceptance)) =
            self.calls.get_mut(&dialog).and_then(|call| call.held.take())
        else {
            return;
        };
        if pending.is_none() {
            // The client must not wait for an INFO that will never come.
            acceptance
                .remarks
                .warnings
                .retain(|warning| warning.code != Warning::from(Reason::InfoPending).code);
        }
        acceptance.remarks.pending = pending;
        self.legs_of(dialog)
            .into_iter()
            .for_each(|id| self.tell_leg(cx, id, Downward::Accept(acceptance.clone())));
    }

    pub(super) fn stop_waiting_for_info(&mut self, cx: &mut Context) {
        let due = self
            .calls
            .iter()
            .filter(|(_, call)| call.held.as_ref().is_some_and(|(until, _)| *until <= cx.now));
        for dialog in due.map(|(dialog, _)| *dialog).collect::<Vec<_>>() {
            self.release_held(cx, dialog, None);
        }
    }

    pub(super) fn on_refused(
        &mut self,
        cx: &mut Context,
        dialog: Handle,
        id: LegId,
        response: &Response,
    ) {
        let refusal = match response.status {
            Status::MOVED_TEMPORARILY if self.redirect(cx, dialog, id, response).is_some() => {
                return;
            }
            Status::MOVED_TEMPORARILY => Reason::NoControllingFunction.into(),
            _ => wire::refusal(response),
        };
        // An alert outlives a call that nobody has answered.
        if matches!(response.status.code(), 480 | 486) {
            self.note_alert(cx, dialog);
        }
        self.end_call(cx, dialog, Cause::NotStarted, refusal);
    }

    /// §6.3.2.1.10. Only a partner is followed, so no response can point us at a stranger.
    fn redirect(
        &mut self,
        cx: &mut Context,
        dialog: Handle,
        id: LegId,
        response: &Response,
    ) -> Option<()> {
        let target = response.contact()?.uri;
        let at_address = || {
            cx.config.partners.iter().find(|partner| {
                target.socket_address().is_some_and(|at| at.ip() == partner.flow.remote.ip())
            })
        };
        let partner = cx.config.partner(target.host).or_else(at_address)?;
        let mut call = self.calls.get(&dialog)?.clone();
        let State::Calling(invite, uri, count @ ..MOST_REDIRECTIONS) = &mut call.state else {
            return None;
        };
        (*uri, *count, call.flow) =
            (target.text.split('?').next()?.into(), *count + 1, partner.flow);
        // The group that answers for the one called may be named in the body.
        if let Some(group) = Bodies::of(response).ok().and_then(|bodies| bodies.info.request_uri) {
            invite.group = group.into();
        }
        let next = self.agent.new_handle();
        self.calls.remove(&dialog);
        self.calls.insert(next, call);
        self.legs.entry(id).and_modify(|leg| leg.dialog = next);
        self.send_invite(cx, id);
        Some(())
    }
}

/// Whether the partner on `flow` may assert this identity.
fn is_partners(cx: &Context, flow: Flow, id: &PublicId) -> bool {
    cx.config.partners.iter().filter(|partner| partner.flow == flow).any(|partner| {
        *id == partner.controlling || id.domain().eq_ignore_ascii_case(&partner.domain)
    })
}
