//! Connect, Disconnect and Acknowledge, with T55 and T56 (TS 24.380 §9.3).

use std::sync::Arc;

use mcptt_base::{Time, Timed};
use mcptt_media::call_control::{
    Connect, Message, ReasonCause, ReasonCode, SessionIdentity, SessionKind,
};
use mcptt_media::{LegId, anchor};
use mcptt_sip::{Content, Handle, Status};
use serde::{Deserialize, Serialize};
use tracing::info;

use super::{PreEstablishedSession, uri_of};
use crate::body::SessionType;
use crate::link::{Cause, Notice, Upward};
use crate::participating::User;
use crate::participating::call::{Call, Carrier, State};
use crate::{AnchorInput, Context, Onward, Reason, Refusal};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct CallControl {
    ssrc: u32,
    /// The call that the client believes itself in, and must be told the end of.
    pub engaged: Option<SessionIdentity>,
    /// An Acknowledge does not say what it answers, so one message is outstanding at a time.
    outstanding: Option<Outstanding>,
    /// Waits for the last call's Disconnect to be acknowledged.
    next: Option<Box<Connect>>,
    /// For a re-INVITE once the client is in the call. Connect has no fields for an emergency.
    owed: Option<Arc<Notice>>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Outstanding {
    message: Message,
    sends_left: u8,
    due: Time,
}

impl CallControl {
    pub fn new(ssrc: u32) -> Self {
        Self { ssrc, engaged: None, outstanding: None, next: None, owed: None }
    }

    /// A client that asks for a call has seen the last one end.
    pub fn stop_repeating(&mut self) {
        self.outstanding = None;
    }

    fn is_connecting(&self) -> bool {
        self.next.is_some()
            || matches!(self.outstanding, Some(Outstanding { message: Message::Connect(_), .. }))
    }
}

impl Timed for CallControl {
    fn deadline(&self) -> Option<Time> {
        self.outstanding.as_ref().map(|outstanding| outstanding.due)
    }
}

impl PreEstablishedSession {
    /// Where a re-INVITE waits while Connect is unacknowledged. Sooner, it would ring as a new call.
    pub fn after_connect(&mut self) -> Option<&mut Option<Arc<Notice>>> {
        self.control.is_connecting().then_some(&mut self.control.owed)
    }
}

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

    /// A call that is refused has no identity, so the session's own stands for it.
    pub(super) fn engage(&mut self, carrier: Handle) {
        let uri =
            self.agent.hop_of(carrier).map(|hop| uri_of(hop.flow(), carrier)).unwrap_or_default();
        if let Some(session) = self.pre_established.get_mut(&carrier) {
            session.control.engaged = Some(SessionIdentity { kind: SessionKind::None, uri });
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
        self.send_control(
            cx,
            carrier,
            Message::Connect(connect),
            cx.config.service.pre_established.c55,
        );
        self.attach(cx, carrier, Some(call));
    }

    /// From now on the ports carry this leg's media.
    pub(super) fn attach(&self, cx: &mut Context, carrier: Handle, call: Option<Handle>) {
        let leg = call.and_then(|call| {
            Some(Onward::to(self.calls.get(&call)?.session?, &self.id, LegId(call.0)))
        });
        self.tell_anchor(cx, carrier, AnchorInput::Do(anchor::Command::Attach(leg)));
    }

    fn send_control(&mut self, cx: &mut Context, carrier: Handle, message: Message, sends: u8) {
        let Some(PreEstablishedSession { control, .. }) = self.pre_established.get_mut(&carrier)
        else {
            return;
        };
        let timers = &cx.config.service.pre_established;
        let wait = if matches!(message, Message::Connect(_)) { timers.t55 } else { timers.t56 };
        let packet = message.encode(control.ssrc);
        control.outstanding =
            Some(Outstanding { message, sends_left: sends.saturating_sub(1), due: cx.now + wait });
        self.tell_anchor(cx, carrier, AnchorInput::Do(anchor::Command::Send(packet)));
    }

    pub(super) fn on_acknowledge(&mut self, cx: &mut Context, carrier: Handle, reason: ReasonCode) {
        let Some(session) = self.pre_established.get_mut(&carrier) else { return };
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
                    info!(user = %self.id, client = %session.client, "Connect not acknowledged");
                    session.control.engaged = None;
                    self.end(
                        cx,
                        call,
                        Upward::Refuse(Refusal::from(Status::TEMPORARILY_UNAVAILABLE)),
                    );
                }
                _ => self.send_waiting_connect(cx, carrier),
            }
        }
    }

    /// Frees the pre-established session that a leg is using, if any.
    pub(in crate::participating) fn vacate(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        cause: Option<ReasonCause>,
    ) {
        let Some(call) = self.calls.get_mut(&handle) else { return };
        let (carrier, was_replaced) = match std::mem::replace(&mut call.carrier, Carrier::OnDemand)
        {
            Carrier::OnDemand => return,
            Carrier::PreEstablished(carrier) => (carrier, false),
            Carrier::Replacing(carrier) => (carrier, call.state == State::Established),
        };
        let Some(session) = self.pre_established.get_mut(&carrier) else { return };
        session.call = None;
        if was_replaced || session.replaced {
            return self.release_pre_established(cx, carrier);
        }
        let control = &mut session.control;
        control.outstanding.take_if(|sent| matches!(sent.message, Message::Connect(_)));
        (control.next, control.owed) = (None, None);
        let engaged = control.engaged.take();
        // A re-INVITE about the call, in either direction, has been overtaken.
        self.agent.withdraw(cx.now, carrier);
        self.agent.refuse(cx.now, carrier, Status::REQUEST_TERMINATED, &Content::new());
        if let Some(answer) = session.answer(cx) {
            self.agent.set_sdp(carrier, session.media.write(carrier, answer));
        }
        self.attach(cx, carrier, None);
        if let Some(session) = engaged {
            self.send_control(
                cx,
                carrier,
                Message::Disconnect { session, cause },
                cx.config.service.pre_established.c56,
            );
        }
    }
}
