//! Starting and leaving calls by REFER (TS 24.379 §6.3.2.1.7, §10.1.1.3.1.2, §10.1.2.3.2.1,
//! §11.1.1.3.1.2, §17.3.2.2.1).

use mcptt_media::call_control::{Connect, SessionIdentity, SessionKind};
use mcptt_media::floor::Urgency;
use mcptt_media::sdp::Description;
use mcptt_sip::{Content, Handle, Inbound, Status};

use super::reference::{Action, Reference};
use super::{PreEstablishedSession, handle_in, uri_of};
use crate::body::{McpttInfo, SessionType};
use crate::directory::GroupKind;
use crate::identity::Convened;
use crate::link::{Acceptance, AnswerState, Notice, Remarks, Upward};
use crate::participating::User;
use crate::participating::binding::Binding;
use crate::participating::call::{Carrier, State, read_sdp};
use crate::participating::plan::{Origination, Plan};
use crate::warning::require;
use crate::{Context, Reason, Refusal, SessionId, Warning};

impl User {
    pub(in crate::participating) fn on_refer(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
    ) -> Result<(), Refusal> {
        require(!self.bindings.is_empty(), Reason::UserUnknown)?;
        let carrier = self.referred_session(inbound)?;
        let reference = Reference::read(cx, &inbound.request)?;
        match reference.action {
            Action::Call => self.call_by_refer(cx, inbound, carrier, &reference),
            Action::Leave => self.leave_by_refer(cx, inbound, carrier, &reference),
        }
    }

    /// The session of another user, or of another device, is as unknown as one that never was.
    fn referred_session(&self, inbound: &Inbound) -> Result<Handle, Refusal> {
        let request = &inbound.request;
        let named =
            if request.is_in_dialog() { Some(inbound.handle) } else { handle_in(request.uri()) };
        let is_usable = |session: &PreEstablishedSession| {
            let is_there = |own: &Binding| own.place.is_beyond(inbound.hop);
            let is_own = self.client_behind(inbound).is_none()
                || self.bindings.get(&session.client).is_some_and(|own| is_there(own));
            is_own && session.ports.is_some() && !session.replaced
        };
        let carrier = named
            .filter(|handle| self.pre_established.get(handle).is_some_and(is_usable))
            .ok_or_else(|| {
                Refusal::because(Status::NOT_FOUND, "No Such Pre-established Session")
            })?;
        // RFC 4538 §4.
        let is_target = request
            .header("Target-Dialog")
            .is_none_or(|value| self.agent.is_target(carrier, value));
        require(is_target, Refusal::because(Status::FORBIDDEN, "Wrong Target-Dialog"))?;
        Ok(carrier)
    }

    fn call_by_refer(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
        carrier: Handle,
        reference: &Reference,
    ) -> Result<(), Refusal> {
        let Reference { headers, listed, bodies, .. } = reference;
        let (session, own_sdp) = (&self.pre_established[&carrier], read_sdp(&bodies.parts));
        let (is_idle, inherits) = (session.call.is_none(), matches!(own_sdp, Ok(None)));
        let origination = Origination {
            headers,
            uri: reference.uri(),
            listed: listed.clone(),
            asked: bodies.indications(cx, headers),
            client: session.client.clone(),
            offer: own_sdp.map(|own| call_offer(session.offer.clone(), own)),
            info: bodies.info.clone(),
        };
        let mut plan = self.plan(cx, &origination)?;
        require(is_idle, Refusal::because(Status::BUSY_HERE, "Pre-established Session In Use"))?;
        if inherits {
            drop_what_does_not_apply(&mut plan);
        }

        // Only the answer can give an ad hoc group's identity, or say who holds an alias.
        let waits = plan.group.convened() == Some(Convened::Adhoc)
            || bodies.info.call_to_alias == Some(true);
        let call =
            if inbound.request.is_in_dialog() { self.agent.new_handle() } else { inbound.handle };
        let Some(mut referrer) = self.hold_refer(cx, inbound, carrier) else { return Ok(()) };
        self.originate(cx, call, origination, plan, Carrier::PreEstablished(carrier));
        self.occupy(carrier, call, Carrier::PreEstablished);
        // A call that is refused has no identity, so the session's own stands for it.
        let uri = uri_of(inbound.hop.flow(), carrier);
        self.pre_established.entry(carrier).and_modify(
            |PreEstablishedSession { control, .. }| {
                control.stop_repeating();
                control.engaged =
                    (!waits).then_some(SessionIdentity { kind: SessionKind::None, uri });
            },
        );
        if !waits {
            referrer = self.accept_refer(cx, referrer, Content::new());
        }
        self.calls.modify(&call, |call| call.referrer = Some(referrer));
        self.tell_referrer_in_dialog_to_wait(cx, referrer);
        Ok(())
    }

    /// §6.3.2.1.7. Before Connect the client knows no session identity, so another URI will do.
    fn leave_by_refer(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
        carrier: Handle,
        reference: &Reference,
    ) -> Result<(), Refusal> {
        let is_meant = |call: &Handle| {
            let call = &self.calls[call];
            match SessionId::in_uri(reference.uri()).zip(call.session) {
                Some((named, own)) => named == own,
                None => {
                    matches!(call.state, State::Calling { .. })
                        || self.pre_established[&carrier].control.is_connecting()
                }
            }
        };
        let call = self.carried_by(carrier).filter(is_meant).ok_or(Reason::NoSuchCall)?;
        let Some(referrer) = self.hold_refer(cx, inbound, carrier) else { return Ok(()) };
        self.conclude_refer(cx, referrer, Ok(Content::new()));
        self.pre_established.entry(carrier).and_modify(|session| session.control.engaged = None);
        self.on_leaving(cx, call, &reference.headers);
        self.end(cx, call, Upward::Leave);
        Ok(())
    }

    /// The controlling function's 200.
    pub(in crate::participating) fn on_referred_call_accepted(
        &mut self,
        cx: &mut Context,
        carrier: Handle,
        call: Handle,
        acceptance: Acceptance,
    ) {
        let Acceptance { answer, kind, remarks } = acceptance;
        let Remarks { answer_state, warnings, info, pending, urgency, .. } = remarks;
        let has_floor_control = answer.has_floor_control();
        let connect = Connect {
            // The re-INVITE below takes the place of the INFO that warning 149 promises.
            warning: warnings
                .iter()
                .find(|warning| **warning != Reason::InfoPending.into())
                .map(|warning| format!("{} {}", warning.code, warning.text)),
            confirmed: answer_state.map(|state| state == AnswerState::Confirmed),
            invited_user: info
                .as_ref()
                .and_then(|info| Some(info.called_party_id.as_ref()?.to_string())),
            ..self.connect_message(carrier, call, Some(kind.session_type()), has_floor_control)
        };
        let content = Warning::add_all(&warnings, cx.config.domain(), Content::new());
        self.tell_referrer(cx, call, Ok(content.parts(info.map(|info| info.to_part()))));
        let stated = McpttInfo {
            emergency: (urgency == Urgency::Emergency).then_some(true),
            imminent_peril: (urgency == Urgency::ImminentPeril).then_some(true),
            adhoc: kind == GroupKind::Adhoc,
            ..McpttInfo::default()
        };
        let owed = (urgency > Urgency::Normal || pending.is_some()).then(|| Notice {
            info: pending.unwrap_or(stated),
            resource_priority: Some(urgency),
            ..Notice::default()
        });
        self.connect(cx, carrier, connect, owed.map(Into::into));

        // The session may have been modified since the REFER.
        let audio = self.pre_established[&carrier].offer.audio;
        if let Some(mut sdp) = self.calls[&call].media.remote.clone().filter(|s| s.audio != audio) {
            sdp.audio = audio;
            let now = self.pre_established[&carrier].offer.floor;
            sdp.floor.iter_mut().zip(now).for_each(|(floor, now)| floor.address = now.address);
            self.pass_up(cx, call, sdp, Upward::Answer);
        }
    }
}

/// §6.3.2.1.1.2: the session's media, with the floor parameters and keys of the REFER's own SDP.
fn call_offer(mut offer: Description, own: Option<Description>) -> Description {
    let Some(own) = own else { return offer };
    if let Some(floor) = &mut offer.floor {
        floor.parameters = own.floor_parameters();
        floor.parameters.no_floor_ctrl = !own.has_floor_control();
    }
    offer.with_keys_of(&own)
}

/// Of the session's own parameters, `mc_no_floor_ctrl` is for private calls, and the implicit
/// request is not for a chat join or a rejoin (TS 24.380 §6.3.2.2).
fn drop_what_does_not_apply(plan: &mut Plan) {
    if let Some(floor) = &mut plan.offer.floor {
        floor.parameters.no_floor_ctrl &= plan.group.convened() == Some(Convened::Private);
        floor.parameters.implicit_request &=
            plan.rejoins.is_none() && plan.session_type != Some(SessionType::Chat);
    }
}
