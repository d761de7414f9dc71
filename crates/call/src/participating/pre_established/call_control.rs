//! Connect, Disconnect and Acknowledge, with T55 and T56 (TS 24.380 §9.3).

use std::sync::Arc;

use mcptt_base::{Time, Timed};
use mcptt_media::anchor;
use mcptt_media::call_control::{
    Connect, Message, ReasonCause, ReasonCode, SessionIdentity, SessionKind,
};
use mcptt_sip::{Handle, Status};
use serde::{Deserialize, Serialize};
use tracing::info;

use super::PreEstablishedSession;
use crate::body::SessionType;
use crate::link::{Notice, Upward};
use crate::participating::User;
use crate::participating::call::State;
use crate::{AnchorInput, Context, Reason};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct CallControl {
    pub ssrc: u32,
    /// The call that the client believes itself in, and must be told the end of.
    pub engaged: Option<SessionIdentity>,
    /// An Acknowledge does not say what it answers, so one message is outstanding at a time.
    outstanding: Option<Outstanding>,
    /// Waits for the last call's Disconnect to be acknowledged.
    next: Option<Box<Connect>>,
    /// For a re-INVITE once the client is in the call. Connect has no fields for an emergency.
    owed: Option<Arc<Notice>>,
    /// The last message has not been acknowledged, whether or not it is still being repeated.
    unheard: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Outstanding {
    message: Message,
    sends_left: u8,
    due: Time,
}

impl CallControl {
    pub fn new(ssrc: u32) -> Self {
        Self { ssrc, engaged: None, outstanding: None, next: None, owed: None, unheard: false }
    }

    /// A client that asks for a call, or answers one, has seen the last one end.
    pub fn stop_repeating(&mut self) {
        (self.outstanding, self.unheard) = (None, false);
    }

    /// Gives the call that the client still has to be told the end of.
    pub fn disengage(&mut self) -> Option<SessionIdentity> {
        self.outstanding.take_if(|sent| matches!(sent.message, Message::Connect(_)));
        (self.next, self.owed) = (None, None);
        self.engaged.take()
    }

    pub fn is_connecting(&self) -> bool {
        self.next.is_some()
            || matches!(self.outstanding, Some(Outstanding { message: Message::Connect(_), .. }))
    }

    pub fn may_believe_itself_in_a_call(&self) -> bool {
        self.unheard
    }

    pub fn is_idle(&self) -> bool {
        self.engaged.is_none() && self.outstanding.is_none()
    }
}

impl Timed for CallControl {
    fn deadline(&self) -> Option<Time> {
        self.outstanding.as_ref().map(|outstanding| outstanding.due)
    }
}

impl User {
    /// Where a re-INVITE waits while Connect is unacknowledged. Sooner, it would ring as a new call.
    pub(in crate::participating) fn after_connect(
        &mut self,
        call: Handle,
    ) -> Option<&mut Option<Arc<Notice>>> {
        let dialog = self.dialog_of(call);
        let control = &mut self.pre_established.get_mut(&dialog)?.control;
        control.is_connecting().then_some(&mut control.owed)
    }

    /// The fields that every Connect has.
    pub(super) fn connect_message(
        &self,
        carrier: Handle,
        call: Handle,
        kind: Option<SessionType>,
        has_floor_control: bool,
    ) -> Connect {
        let (call, (audio, floor)) =
            (&self.calls[&call], self.pre_established[&carrier].offer.stream_numbers());
        let kind = match kind {
            Some(SessionType::Prearranged) => SessionKind::Prearranged,
            Some(SessionType::Chat) => SessionKind::Chat,
            Some(SessionType::Adhoc) | None => SessionKind::None,
            Some(
                SessionType::Private | SessionType::FirstToAnswer | SessionType::AmbientListening,
            ) => SessionKind::Private,
        };
        let uri =
            self.agent.hop_of(carrier).zip(call.session).map(|(hop, id)| hop.flow().local_uri(id));
        Connect {
            session: SessionIdentity { kind, uri: uri.unwrap_or_default() },
            group: (!call.is_private()).then(|| call.group.to_string()),
            media_streams: Some((audio, if has_floor_control { floor } else { 0 })),
            ..Connect::default()
        }
    }

    pub(super) fn connect(
        &mut self,
        cx: &mut Context,
        carrier: Handle,
        connect: Connect,
        owed: Option<Arc<Notice>>,
    ) {
        let Some(session) = self.pre_established.get_mut(&carrier) else { return };
        (session.control.next, session.control.owed) = (Some(connect.into()), owed);
        self.send_waiting_connect(cx, carrier);
    }

    fn send_waiting_connect(&mut self, cx: &mut Context, carrier: Handle) {
        let Some(PreEstablishedSession { control, call, .. }) =
            self.pre_established.get_mut(&carrier)
        else {
            return;
        };
        let is_free = control.outstanding.is_none();
        let (Some(connect), Some(call)) = (control.next.take_if(|_| is_free), *call) else {
            return;
        };
        control.engaged = Some(connect.session.clone());
        let sends = cx.config.service.pre_established.c55;
        self.send_control(cx, carrier, Message::Connect(connect), sends);
        self.attach(cx, carrier, Some(call));
    }

    pub(super) fn disconnect(
        &mut self,
        cx: &mut Context,
        carrier: Handle,
        session: SessionIdentity,
        cause: Option<ReasonCause>,
    ) {
        let sends = cx.config.service.pre_established.c56;
        self.send_control(cx, carrier, Message::Disconnect { session, cause }, sends);
    }

    fn send_control(&mut self, cx: &mut Context, carrier: Handle, message: Message, sends: u8) {
        let Some(PreEstablishedSession { control, offer, .. }) =
            self.pre_established.get_mut(&carrier)
        else {
            return;
        };
        let timers = &cx.config.service.pre_established;
        let wait = if matches!(message, Message::Connect(_)) { timers.t55 } else { timers.t56 };
        let packet = message.encode(offer.floor_parameters().floor_ssrc.unwrap_or(control.ssrc));
        control.unheard = true;
        control.outstanding =
            Some(Outstanding { message, sends_left: sends.saturating_sub(1), due: cx.now + wait });
        self.tell_anchor(cx, carrier, AnchorInput::Do(anchor::Command::Send(packet)));
    }

    pub(super) fn on_acknowledge(&mut self, cx: &mut Context, carrier: Handle, reason: ReasonCode) {
        let Some(session) = self.pre_established.get_mut(&carrier) else { return };
        session.control.unheard = false;
        let acknowledged = session.control.outstanding.take().map(|sent| sent.message);
        let (Some(Message::Connect(_)), Some(call)) = (acknowledged, session.call) else {
            return self.send_waiting_connect(cx, carrier);
        };
        let (offer, owed) = (session.offer.clone(), session.control.owed.take());
        match (reason, self.calls.get_mut(&call)) {
            (ReasonCode::Accepted, Some(leg)) => {
                if std::mem::replace(&mut leg.state, State::Established) == State::Inviting {
                    self.pass_up(cx, call, offer, Upward::Answer);
                }
                owed.into_iter().for_each(|notice| self.send_re_invite(cx, call, notice));
            }
            (ReasonCode::Busy, _) => self.end(cx, call, Upward::Refuse(Status::BUSY_HERE.into())),
            _ => self.end(cx, call, Upward::Refuse(Reason::Declined.into())),
        }
    }

    pub(in crate::participating) fn repeat_call_control(&mut self, cx: &mut Context) {
        let due = self
            .pre_established
            .iter()
            .filter(|(_, session)| session.deadline().is_some_and(|at| at <= cx.now));
        for carrier in due.map(|(handle, _)| *handle).collect::<Vec<_>>() {
            let Some(session) = self.pre_established.get_mut(&carrier) else { continue };
            match (session.control.outstanding.take(), session.call) {
                (Some(Outstanding { message, sends_left: left @ 1.., .. }), _) => {
                    self.send_control(cx, carrier, message, left)
                }
                (Some(Outstanding { message: Message::Connect(_), .. }), Some(call)) => {
                    info!(user = %self.id, client = session.client.as_str(), "Connect not acknowledged");
                    (session.control.engaged, session.sighted) = Default::default();
                    // A NAT may have given the client other ports since it was last heard.
                    self.tell_anchor(cx, carrier, AnchorInput::Do(anchor::Command::Relearn));
                    self.end(cx, call, Upward::Refuse(Status::TEMPORARILY_UNAVAILABLE.into()));
                }
                _ => self.send_waiting_connect(cx, carrier),
            }
        }
    }
}
