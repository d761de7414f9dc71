//! The originating participating function (TS 24.379 §10.1.1.3.1.1, §10.1.2.3.1.1, §6.3.2.1.5).

use mcptt_media::LegId;
use mcptt_media::call_control::ReasonCause;
use mcptt_sip::{Content, Envelope, Handle, Inbound, Status};
use tracing::info;

use super::User;
use super::call::{Call, Carrier, State, focus_contact, read_sdp};
use super::dispatch::Bodies;
use super::plan::{Origination, Plan};
use super::private::SILENCE;
use super::terminating::with_priority;
use crate::body::{AmbientType, Body, ResourceList};
use crate::directory::GroupKind;
use crate::feature_tags::AcceptContact;
use crate::link::{Acceptance, AnswerState, Convening, Invite, Remarks, Sender, ToGroup};
use crate::{ClientId, Context, GroupId, Indications, PublicId, Refusal, SessionId, Warning};

impl User {
    pub(super) fn on_invite(&mut self, cx: &mut Context, inbound: &Inbound) -> Result<(), Refusal> {
        let request = &inbound.request;
        let bodies = Bodies::of(request)?;
        let client = self.sender(inbound, bodies.info.client_id.as_ref());
        let offer =
            read_sdp(&bodies.parts).and_then(|sdp| sdp.ok_or(Status::NOT_ACCEPTABLE_HERE.into()));
        let to_function =
            PublicId::from_uri(request.uri()).as_ref() == Some(&cx.config.participating);
        if to_function && bodies.info.session_type.is_none() {
            return self.pre_establish(cx, inbound, client.ok(), offer);
        }
        let client = client?;
        let origination = Origination {
            headers: request,
            uri: request.uri(),
            listed: ResourceList::find(&bodies.parts)?.unwrap_or_default().targets(),
            asked: bodies.indications(cx, request),
            info: bodies.info,
            client,
            offer,
        };
        let plan = self.plan(cx, &origination)?;
        self.originate(cx, inbound.handle, origination, plan, Carrier::OnDemand);
        Ok(())
    }

    /// Sends the controlling function its INVITE (§6.3.2.1.3, §6.3.2.1.4).
    pub(super) fn originate(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        origination: Origination,
        plan: Plan,
        carrier: Carrier,
    ) {
        let Origination { headers, info, asked, client, .. } = origination;
        let Plan { group, offer, session_type, rejoins, affiliates, convenes } = plan;
        if affiliates {
            self.begin_implicit_affiliation(&client, &group);
        }
        self.note_location(cx, &client, &asked);
        let constituent = self.vouched_constituent(cx, &client, &info);
        let state = State::Calling { privacy: asks_for_privacy(headers) };
        let call = Call {
            carrier,
            convened: convenes.as_ref().map(|convening| convening.kind),
            alias: info.alias.clone(),
            ..Call::new(group.clone(), client.clone(), state)
        };
        for invitation in self.calls_where(|c| c.state == State::Inviting && c.is_beside(&call)) {
            self.agent.hang_up(cx.now, invitation);
            self.vacate(cx, invitation, None);
            self.calls.modify(&invitation, |call| call.state = State::Yielded);
        }
        self.calls.insert(handle, call.into());
        let sender = Sender {
            alias: self.if_active(info.alias.as_ref()),
            convenes: convenes.map(Box::new),
            ..self.as_sender(cx, headers, client, &group, asked)
        };
        let invite = Invite {
            leg: LegId(handle.0),
            offer: self.note_remote(cx, handle, offer).expect("the leg and its client are there"),
            sender,
            group: group.clone(),
            session_type,
            rejoins,
            constituent,
            broadcast: info.broadcast == Some(true),
            from_focus: headers.contact().is_some_and(|contact| contact.params.has("isfocus")),
        };
        // Only we know who holds our functional aliases.
        let is_for_alias = invite.sender.convenes.as_deref().is_some_and(Convening::is_for_alias);
        match is_for_alias && cx.config.foreign(group.domain()).is_none() {
            true => cx.tell_own_group(&group, ToGroup::Invite(invite.into())),
            false => cx.tell_group(&group, ToGroup::Invite(invite.into())),
        }
    }

    pub(super) fn as_sender(
        &self,
        cx: &Context,
        request: &Envelope,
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
        Sender {
            user: self.id.clone(),
            client,
            affiliating,
            accept_contact,
            indications,
            alias: None,
            is_superior: false,
            convenes: None,
        }
    }

    pub(super) fn on_admitted(&mut self, cx: &mut Context, session: SessionId, handle: Handle) {
        if self.calls.get_mut(&handle).is_some_and(|call| call.session.replace(session).is_none()) {
            self.introduce_aliases(cx, handle);
        }
        if let Some(hop) = self.agent.hop_of(handle) {
            self.agent.set_contact(handle, focus_contact(hop.flow(), session));
        }
    }

    /// §6.3.2.1.5.1. A call made by REFER has no INVITE to answer, so nothing is sent for it.
    pub(super) fn on_progress(&mut self, cx: &Context, handle: Handle, status: Status) {
        let Some(call @ Call { state: State::Calling { privacy }, .. }) =
            self.calls.get(&handle).map(|call| &**call)
        else {
            return;
        };
        // §6.3.2.2.5.2 step 1 b.
        let listens = call.convened == Some(GroupKind::AmbientListening(AmbientType::RemoteInit));
        let content = from_the_focus(self.focus(cx, Some(&call.group)), *privacy)
            .headers("Alert-Info", listens.then_some(SILENCE))
            .supporting("norefersub");
        self.agent.progress(cx.now, handle, status, content);
    }

    /// §6.3.2.1.5.2. The agent adds the session timer's headers.
    pub(super) fn on_accept(
        &mut self,
        cx: &mut Context,
        session: SessionId,
        handle: Handle,
        acceptance: Acceptance,
    ) {
        self.on_admitted(cx, session, handle);
        let Some(call) = self.calls.get_mut(&handle) else { return };
        let before = std::mem::replace(&mut call.state, State::Established);
        let (client, group) = (call.client.clone(), call.group.clone());
        match (call.carrier, before) {
            (Carrier::PreEstablished(carrier), State::Calling { .. }) => {
                self.on_referred_call_accepted(cx, carrier, handle, acceptance)
            }
            _ => self.send_ok(cx, handle, acceptance, before == State::Calling { privacy: true }),
        }
        self.confirm_implicit_affiliation(cx, &client, &group);
    }

    fn send_ok(&mut self, cx: &Context, handle: Handle, acceptance: Acceptance, privacy: bool) {
        let focus = self.focus(cx, self.calls.get(&handle).map(|call| &call.group));
        let dialog = self.dialog_of(handle);
        let Some(call) = self.calls.get_mut(&handle) else { return };
        let Remarks { answer_state, warnings, info, pending, correction, talker, asserted, .. } =
            acceptance.remarks;
        (call.pending_info, call.talker) = (pending.map(Box::new), talker);
        let Some(media) = self.keep_offer(handle) else { return };
        let (sdp, later) = (media.write(dialog, acceptance.answer), media.write_again(dialog));
        let answer_state = answer_state.map(|state| match state {
            AnswerState::Unconfirmed => "Unconfirmed",
            AnswerState::Confirmed => "Confirmed",
        });
        // §17.3.2.1.1, step 4 of the 200.
        let asserted = match acceptance.kind {
            GroupKind::Adhoc => &cx.config.participating,
            _ => asserted.as_ref().unwrap_or(focus),
        };
        let content = from_the_focus(asserted, privacy)
            .headers("P-Answer-State", answer_state)
            .supporting("tdialog, norefersub")
            .part(sdp)
            .parts(info.map(|info| info.to_part()));
        let content = Warning::add_all(&warnings, cx.config.domain(), content);
        match correction {
            None => self.agent.accept(cx.now, dialog, content),
            Some(_) => {
                let update = with_priority(cx, Content::new(), correction);
                self.agent.accept_after_update(cx.now, dialog, content, update);
            }
        }
        later.into_iter().for_each(|sdp| self.agent.set_sdp(dialog, sdp));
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
        let ends_leg = call.state != State::Established;
        let dialog = if ends_leg { handle } else { self.dialog_of(handle) };
        self.agent.refuse(
            cx.now,
            dialog,
            status,
            &refusal.clone().into_content(cx.config.domain()),
        );
        if ends_leg {
            self.tell_referrer(cx, handle, Err(refusal));
            self.vacate(
                cx,
                handle,
                matches!(status.code(), 486 | 600).then_some(ReasonCause::Busy),
            );
            self.forget(cx, handle);
        } else if let Some(carrier) = self.carrier_of(handle) {
            self.undo_offer(cx, carrier);
        }
    }
}

fn from_the_focus(asserted: &PublicId, privacy: bool) -> Content {
    Content::new()
        .header("P-Asserted-Identity", format_args!("<{asserted}>"))
        .headers("Privacy", privacy.then_some("id"))
}

/// RFC 3323 §4.2: the values are separated by semicolons.
pub(super) fn asks_for_privacy(request: &Envelope) -> bool {
    let mut values = request.lines("Privacy").flat_map(|line| line.split([';', ',']));
    values.any(|value| value.trim().eq_ignore_ascii_case("id"))
}
