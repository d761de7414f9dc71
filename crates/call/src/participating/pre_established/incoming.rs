//! Calls to a client that has a pre-established session (TS 24.379 §6.3.2.2.5.3, §6.3.2.2.6.3).

use mcptt_media::call_control::Connect;
use mcptt_media::floor::Urgency;
use mcptt_media::sdp::Description;
use mcptt_sip::{Change, Content, Handle, Response};

use crate::Context;
use crate::link::{Commencement, Invitation, Notice};
use crate::participating::User;
use crate::participating::binding::Reach;
use crate::participating::call::{Carrier, usable_sdp};
use crate::participating::terminating::{answer_mode, from_function};

fn is_urgent(notice: &Notice) -> bool {
    notice.resource_priority > Some(Urgency::Normal)
}

/// SRTP is relayed as it is, so it has to be in the form that the session has agreed.
fn suits(session: &Description, call: &Description) -> bool {
    let form = |sdp: &Description| (sdp.audio.payload_type, sdp.audio.packing);
    call.is_savp() == session.is_savp() && (!call.is_protected() || form(call) == form(session))
}

impl User {
    /// The client's newest session that is free and suits the call. Without one, it gets an INVITE.
    pub(in crate::participating) fn idle_pre_established(
        &self,
        invitation: &Invitation,
        is_automatic: bool,
    ) -> Option<Handle> {
        let Invitation { client, notice, offer, .. } = invitation;
        // Connect cannot say that a call must not be shown, and has a field for MIKEY keys only.
        let needs_invite =
            notice.info.ambient.is_some() || offer.has_keys() && offer.mikey_message().is_none();
        if needs_invite || self.bindings.get(client)?.reach != Reach::Live {
            return None;
        }
        let usable = self.pre_established.iter().filter(|(_, session)| {
            let is_free = session.ports.is_some() && session.call.is_none();
            // A client that has missed the end of its last call would take a re-INVITE for one in
            // that, and be heard in this one. Connect waits its turn.
            let is_free =
                is_free && (is_automatic || !session.control.may_believe_itself_in_a_call());
            session.client == *client && is_free && suits(&session.offer, offer)
        });
        usable.max_by_key(|(_, session)| session.serial).map(|(handle, _)| *handle)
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
        let info = &notice.info;
        self.occupy(carrier, call, Carrier::PreEstablished);
        let connect = Connect {
            inviting_user: info.calling_user_id.as_ref().map(ToString::to_string),
            pck_message: offer.mikey_message(),
            ..self.connect_message(carrier, call, info.session_type, offer.has_floor_control())
        };
        let says_more =
            is_urgent(notice) || info.preconfigured_group.is_some() || info.broadcast == Some(true);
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
        let Invitation { notice, offer: wanted, .. } = invitation;
        let has_floor_control = wanted.has_floor_control();
        let connect =
            self.connect_message(carrier, call, notice.info.session_type, has_floor_control);
        let Some(session) = self.pre_established.get_mut(&carrier) else { return };
        let Some(own) = session.answer_to(cx, &session.offer) else { return };
        let mut offer = own.with_keys_of(wanted).without_grant();
        if let Some(floor) = &mut offer.floor {
            floor.parameters.no_floor_ctrl = !has_floor_control;
        }
        // Step 1.
        if is_urgent(notice) || commencement == Commencement::ForcedManual {
            let headers =
                answer_mode(commencement).headers("Replaces", self.agent.replaces(carrier));
            self.occupy(carrier, call, Carrier::Replacing);
            self.send_invite(cx, call, &Invitation { offer, ..invitation.clone() }, headers);
            return self.attach(cx, carrier, Some(call));
        }
        // Steps 2 to 5.
        session.ringing = Some(connect.into());
        let content = from_function(&cx.config.controlling, Content::new())
            .supporting("tdialog, norefersub")
            .part(session.media.write(carrier, offer));
        self.occupy(carrier, call, Carrier::PreEstablished);
        let content = self.with_notice(cx, content, notice);
        self.agent.change(cx.now, carrier, Change::Invitation(content));
    }

    /// The 200 to that re-INVITE. Only Connect gives the client the call's session identity.
    pub(super) fn on_picked_up(
        &mut self,
        cx: &mut Context,
        carrier: Handle,
        call: Handle,
        response: &Response,
    ) {
        let Some(session) = self.pre_established.get_mut(&carrier) else { return };
        let Some(connect) = session.ringing.take() else { return };
        session.control.stop_repeating();
        // The answer may move the floor channel, and the call may talk as soon as it has the answer.
        let answer = usable_sdp(response).or_else(|| self.calls[&call].media.remote.clone());
        if let Some(answer) = answer.filter(|answer| session.reaches(answer)) {
            self.anchored(cx, carrier, answer);
        }
        self.connect(cx, carrier, *connect, None);
        self.on_client_answer(cx, call, response);
    }

    /// The 200 to an INVITE with Replaces. The old dialog has no more say, even before its BYE.
    pub(in crate::participating) fn note_replacement(&mut self, call: Handle) {
        if let Some(Carrier::Replacing(carrier)) = self.calls.get(&call).map(|call| call.carrier) {
            self.pre_established.entry(carrier).and_modify(|session| session.replaced = true);
        }
    }
}
