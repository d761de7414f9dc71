//! A leg takes a pre-established session, and gives it back.

use mcptt_media::call_control::ReasonCause;
use mcptt_media::{LegId, anchor};
use mcptt_sip::{Content, Handle, Status};

use crate::link::Cause;
use crate::participating::User;
use crate::participating::call::{Call, Carrier};
use crate::{AnchorInput, Context, Onward};

pub(in crate::participating) fn reason_cause(
    cause: Cause,
    call: Option<&Call>,
) -> Option<ReasonCause> {
    Some(match cause {
        Cause::Inactivity => ReasonCause::Inactivity,
        Cause::OneParticipantLeft => ReasonCause::OneParticipant,
        Cause::TooFewAffiliated => ReasonCause::TooFewAffiliated,
        Cause::MaximumDuration if call?.is_private() => ReasonCause::PrivateCallDuration,
        Cause::MaximumDuration => ReasonCause::GroupCallTimer,
        _ => return None,
    })
}

impl User {
    /// The pre-established session whose ports a leg uses.
    pub(in crate::participating) fn carrier_of(&self, call: Handle) -> Option<Handle> {
        match self.calls.get(&call)?.carrier {
            Carrier::OnDemand => None,
            Carrier::PreEstablished(carrier) | Carrier::Replacing(carrier) => Some(carrier),
        }
    }

    pub(super) fn occupy(&mut self, carrier: Handle, call: Handle, how: fn(Handle) -> Carrier) {
        self.pre_established.entry(carrier).and_modify(|session| session.call = Some(call));
        self.calls.modify(&call, |call| call.carrier = how(carrier));
    }

    /// From now on the ports carry this leg's media.
    pub(super) fn attach(&self, cx: &mut Context, carrier: Handle, call: Option<Handle>) {
        let leg = call.and_then(|call| {
            Some(Onward::to(self.calls.get(&call)?.session?, &self.id, LegId(call.0)))
        });
        self.tell_anchor(cx, carrier, AnchorInput::Do(anchor::Command::Attach(leg)));
    }

    /// Frees the pre-established session that a leg is using, if any.
    pub(in crate::participating) fn vacate(
        &mut self,
        cx: &mut Context,
        call: Handle,
        cause: Option<ReasonCause>,
    ) {
        let Some(carrier) = self.carrier_of(call) else { return };
        self.calls.modify(&call, |call| call.carrier = Carrier::OnDemand);
        self.undo_offer(cx, carrier);
        let Some(session) = self.pre_established.get_mut(&carrier) else { return };
        session.call = None;
        if session.replaced {
            return self.release_pre_established(cx, carrier);
        }
        // A re-INVITE about the call, in either direction, has been overtaken.
        let ringing = session.ringing.take().map(|connect| connect.session);
        if self.agent.withdraw(cx.now, carrier) {
            session.withdrawn = ringing;
        }
        self.agent.refuse(cx.now, carrier, Status::REQUEST_TERMINATED, &Content::new());
        if let Some(sdp) = session.describe(cx, carrier) {
            self.agent.set_sdp(carrier, sdp);
        }
        let engaged = session.control.disengage();
        self.attach(cx, carrier, None);
        engaged.into_iter().for_each(|identity| self.disconnect(cx, carrier, identity, cause));
    }

    /// A user whose answer has crossed the CANCEL takes itself for a participant.
    pub(super) fn on_withdrawal_over(&mut self, cx: &mut Context, carrier: Handle, status: Status) {
        let Some(session) = self.pre_established.get_mut(&carrier) else { return };
        let misled = session.withdrawn.take().filter(|_| status.is_success());
        if let Some(identity) = misled.filter(|_| session.control.is_idle()) {
            self.disconnect(cx, carrier, identity, None);
        }
    }
}
