//! Calls to a client that has a pre-established session (TS 24.379 §6.3.2.2.5.3, §6.3.2.2.6.3).

use mcptt_media::call_control::Connect;
use mcptt_media::floor::Urgency;
use mcptt_sip::{Change, Content, Handle, Response};

use crate::Context;
use crate::link::{Commencement, Invitation, Notice};
use crate::participating::User;
use crate::participating::authorisation::Reach;
use crate::participating::call::Carrier;
use crate::participating::terminating::answer_mode;

fn is_urgent(notice: &Notice) -> bool {
    notice.resource_priority > Some(Urgency::Normal)
}

impl User {
    /// The client's newest session that is free and suits the call. Without one, it gets an INVITE.
    pub(in crate::participating) fn idle_pre_established(
        &self,
        invitation: &Invitation,
    ) -> Option<Handle> {
        let Invitation { client, notice, offer, .. } = invitation;
        // Only an INVITE can say that a call must not be shown.
        if notice.info.ambient.is_some() || self.bindings.get(client)?.reach != Reach::Live {
            return None;
        }
        let usable = self.pre_established.iter().filter(|(_, session)| {
            // Protected speech cannot be repacked.
            let fits = offer.is_savp() == session.offer.is_savp()
                && (!offer.is_protected() || offer.audio.format == session.offer.audio.format);
            session.client == *client && session.ports.is_some() && session.call.is_none() && fits
        });
        usable.max_by_key(|(_, session)| session.since).map(|(handle, _)| *handle)
    }

    pub(super) fn occupy(&mut self, carrier: Handle, call: Handle, how: fn(Handle) -> Carrier) {
        self.pre_established.entry(carrier).and_modify(|session| session.call = Some(call));
        self.calls.entry(call).and_modify(|call| call.carrier = how(carrier));
    }

    /// Automatic commencement: the client's Acknowledge is its answer.
    pub(in crate::participating) fn connect_invited(
        &mut self,
        cx: &mut Context,
        carrier: Handle,
        call: Handle,
        invitation: &Invitation,
    ) {
        let Invitation { notice, offer, .. } = invitation;
        self.occupy(carrier, call, Carrier::PreEstablished);
        let connect = Connect {
            inviting_user: notice.info.calling_user_id.as_ref().map(ToString::to_string),
            pck_message: offer.mikey_message(),
            ..self.connect_message(
                carrier,
                call,
                notice.info.session_type,
                offer.has_floor_control(),
            )
        };
        let says_more = is_urgent(notice)
            || notice.info.preconfigured_group.is_some()
            || notice.info.broadcast == Some(true);
        self.connect(cx, carrier, connect, says_more.then(|| notice.clone()));
    }

    /// Manual commencement: a re-INVITE, or for a priority call an INVITE with Replaces.
    pub(in crate::participating) fn ring_pre_established(
        &mut self,
        cx: &mut Context,
        carrier: Handle,
        call: Handle,
        invitation: &Invitation,
        commencement: Commencement,
    ) {
        let Some(session) = self.pre_established.get_mut(&carrier) else { return };
        let Some(mut offer) =
            session.answer(cx).map(|own| own.with_keys_of(&invitation.offer).without_grant())
        else {
            return;
        };
        let has_floor_control = invitation.offer.has_floor_control();
        offer
            .floor
            .iter_mut()
            .for_each(|floor| floor.parameters.no_floor_ctrl = !has_floor_control);
        if is_urgent(&invitation.notice) || commencement == Commencement::ForcedManual {
            let headers =
                answer_mode(commencement).headers("Replaces", self.agent.replaces(carrier));
            self.occupy(carrier, call, Carrier::Replacing);
            self.send_invite(cx, call, &Invitation { offer, ..invitation.clone() }, headers);
            return self.attach(cx, carrier, Some(call));
        }
        let content = Content::new()
            .supporting("tdialog, norefersub")
            .part(session.media.write(carrier, offer));
        self.occupy(carrier, call, Carrier::PreEstablished);
        let connect = self.connect_message(
            carrier,
            call,
            invitation.notice.info.session_type,
            has_floor_control,
        );
        self.pre_established
            .entry(carrier)
            .and_modify(|session| session.ringing = Some(connect.into()));
        self.agent.change(
            cx.now,
            carrier,
            Change::Invitation(self.with_notice(cx, content, &invitation.notice)),
        );
    }

    /// The 200 to that re-INVITE. Only Connect gives the client the call's session identity.
    pub(super) fn on_picked_up(
        &mut self,
        cx: &mut Context,
        carrier: Handle,
        call: Handle,
        response: &Response,
    ) {
        if let Some(connect) =
            self.pre_established.get_mut(&carrier).and_then(|session| session.ringing.take())
        {
            self.connect(cx, carrier, *connect, None);
        }
        self.on_client_answer(cx, call, response);
    }
}
