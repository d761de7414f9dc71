//! One client's leg of a call: what both directions share.

use std::net::IpAddr;

use mcptt_base::Shared;
use mcptt_media::LegId;
use mcptt_media::floor::Talker;
use mcptt_media::sdp::Description;
use mcptt_sip::{Envelope, Flow, Handle, Hop, Part, SDP, SessionEvent, Status};
use serde::{Deserialize, Serialize};
use tracing::debug;

use super::User;
use super::pre_established::{Referrer, reason_cause};
use crate::body::McpttInfo;
use crate::directory::GroupKind;
use crate::identity::Convened;
use crate::link::{Cause, Downward, Remote, Upward};
use crate::{AliasId, ClientId, Context, GroupId, Refusal, SessionId, SessionInput, feature_tags};

/// How many ended calls are remembered for a rejoin.
const REMEMBERED: usize = 16;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Call {
    pub group: GroupId,
    pub client: ClientId,
    /// `None` until a session has taken the client's INVITE.
    pub session: Option<SessionId>,
    pub state: State,
    pub media: Media,
    /// What warning 149 has promised, for after the ACK.
    pub pending_info: Option<Box<McpttInfo>>,
    /// For a floor-request INFO, likewise.
    pub talker: Option<Box<Talker>>,
    /// The temporary group whose call this constituent's is a part of.
    pub temporary: Option<GroupId>,
    pub carrier: Carrier,
    /// Set until the REFER that asked for the call has been told its outcome.
    pub referrer: Option<Referrer>,
    /// Set if the client has asked for a private or ad hoc call, or is invited to an ad hoc one.
    pub convened: Option<GroupKind>,
    /// The functional alias that the client has named, which is shown while it is active.
    pub alias: Option<AliasId>,
    /// Ambient listening of which the user is not to know.
    pub listened_to: bool,
}

/// Whose dialog and ports a leg uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Carrier {
    OnDemand,
    PreEstablished(Handle),
    /// A dialog of its own, which takes the place and the ports of this pre-established session.
    Replacing(Handle),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum State {
    /// The client's INVITE awaits the controlling function.
    Calling {
        privacy: bool,
    },
    /// Our INVITE awaits the client.
    Inviting,
    /// An invitation that gave way to the client's own INVITE to the same group. It is not refused
    /// while that is pending, or two members who call at once could each turn the other down.
    Yielded,
    Established,
}

/// The last offer and answer.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(crate) struct Media {
    pub local: Option<Description>,
    version: u64,
    pub remote: Option<Description>,
}

impl Media {
    /// RFC 3264 §8: the version goes up when the description changes, and only then.
    pub fn write(&mut self, handle: Handle, local: Description) -> Part {
        self.version += u64::from(self.local.as_ref() != Some(&local));
        Part::new(SDP, self.local.insert(local).write(handle.0 >> 32, self.version))
    }

    /// The last description, for use after its offer and answer are over.
    pub fn write_again(&mut self, handle: Handle) -> Option<Part> {
        self.local.clone().map(|local| self.write(handle, local.without_grant()))
    }
}

/// The SDP among `parts`, if there is any.
pub(crate) fn read_sdp(parts: &[Part]) -> Result<Option<Description>, Refusal> {
    let parsed = Part::find(parts, SDP).map(|part| Description::parse(&part.bytes)).transpose();
    parsed.map_err(|error| match error.is_malformed() {
        true => Refusal::because(Status::BAD_REQUEST, "Malformed SDP Body"),
        false => Status::NOT_ACCEPTABLE_HERE.into(),
    })
}

pub(crate) fn usable_sdp(message: &Envelope) -> Option<Description> {
    read_sdp(&message.parts().ok()?).ok()?
}

/// §6.3.2.1.5, §6.3.2.2.3: both feature tags, `isfocus` and the MCPTT session identity.
pub(super) fn focus_contact(flow: Flow, session: SessionId) -> String {
    feature_tags::contact(&flow.local_uri(session)) + ";isfocus"
}

impl User {
    pub(super) fn on_downward(
        &mut self,
        cx: &mut Context,
        session: SessionId,
        handle: Handle,
        message: Downward,
    ) {
        let state = self.calls.get(&handle).map(|call| call.state);
        match (message, state) {
            (Downward::Invite(invitation), _) => self.terminate(cx, session, handle, *invitation),
            (Downward::Refuse(refusal), _) => {
                // Or the same offer, made again, would be taken for a refresh.
                self.calls.modify(&handle, |call| call.media.remote = None);
                self.on_refusal(cx, handle, refusal);
            }
            (Downward::Release(cause), _) => self.on_release(cx, handle, cause),
            // The client cancelled before we knew which session to tell.
            (_, None) => self.tell_session(cx, session, handle, Upward::Leave),
            (Downward::Resume, Some(State::Established)) => {}
            (Downward::Resume, _) => self.hang_up(cx, handle),
            (Downward::Admitted, _) => self.on_admitted(cx, session, handle),
            (Downward::Progress, _) => self.on_progress(cx, handle, Status::SESSION_PROGRESS),
            (Downward::Ringing, _) => self.on_progress(cx, handle, Status::RINGING),
            (Downward::Declare(required), _) => self.declare(cx, handle, required),
            (Downward::Watch, _) => self.watch_function(cx, handle),
            (Downward::Move(ports), _) => self.on_move(cx, handle, ports),
            (Downward::ReInvite(notice), _) => self.send_re_invite(cx, handle, notice),
            (Downward::Restate(notice), _) => self.restate(cx, handle, notice),
            (Downward::Accept(acceptance), _) => self.on_accept(cx, session, handle, *acceptance),
        }
    }

    fn on_release(&mut self, cx: &mut Context, handle: Handle, cause: Cause) {
        self.give_release_reason(handle, cause);
        self.agent.hang_up(cx.now, handle);
        self.vacate(cx, handle, reason_cause(cause, self.calls.get(&handle).map(|call| &**call)));
        self.forget(cx, handle);
    }

    /// The dialog that carries a leg's requests.
    pub(super) fn dialog_of(&self, handle: Handle) -> Handle {
        match self.calls.get(&handle).map(|call| call.carrier) {
            Some(Carrier::PreEstablished(session)) => session,
            _ => handle,
        }
    }

    pub(super) fn on_session_event(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        event: SessionEvent,
    ) {
        match event {
            SessionEvent::Progress(response) => self.on_client_progress(cx, handle, &response),
            SessionEvent::Answered(response) => self.on_client_answer(cx, handle, &response),
            SessionEvent::Refused(response) => self.on_client_refusal(cx, handle, &response),
            SessionEvent::Acknowledged(ack) => self.on_ack(cx, handle, &ack),
            SessionEvent::Changed(response) if response.status.is_success() => {
                self.on_later_answer(cx, handle, &response);
            }
            SessionEvent::Changed(_) | SessionEvent::Withdrawn | SessionEvent::Reprioritised(_) => {
            }
            SessionEvent::Offered(request) => {
                if let Err(refusal) = self.on_offer(cx, handle, &request) {
                    self.on_refusal(cx, handle, refusal);
                }
            }
            SessionEvent::Request(inbound)
                if self.is_floor_request(cx, handle, &inbound.request) =>
            {
                self.on_floor_request(cx, handle, &inbound)
            }
            SessionEvent::Request(inbound) => self.on_request_in_call(cx, &inbound),
            SessionEvent::Leaving(bye) => self.on_leaving(cx, handle, &bye),
            SessionEvent::Ended(ending) => {
                debug!(user = %self.id, ?ending, "leg ended by the client");
                self.end(cx, handle, Upward::Leave);
            }
        }
    }

    /// Gives the session the client's SDP.
    pub(super) fn pass_up(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        sdp: Description,
        message: impl FnOnce(Remote) -> Upward,
    ) {
        if let Some(remote) = self.note_remote(cx, handle, sdp) {
            self.tell_own_session(cx, handle, message(remote));
        }
    }

    /// `None` if the leg has ended.
    pub(super) fn note_remote(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        sdp: Description,
    ) -> Option<Remote> {
        let (source, carrier) = (self.source_of(handle), self.carrier_of(handle));
        let call = self.calls.get_mut(&handle)?;
        call.media.remote = Some(sdp.clone());
        if let Some(carrier) = carrier {
            return self.anchored(cx, carrier, sdp);
        }
        let binding = self.bindings.get_mut(&call.client)?;
        let remote = Remote { sdp, source, translated: binding.behind_nat, anchor: None };
        // Its next invitation then has ports of its own from the start.
        if remote.is_behind_nat() != binding.behind_nat {
            binding.behind_nat = remote.is_behind_nat();
        }
        Some(remote)
    }

    /// Where a dialog's SIP comes from, unless through a proxy.
    pub(super) fn source_of(&self, dialog: Handle) -> Option<IpAddr> {
        match self.agent.hop_of(dialog)? {
            Hop::Client(flow) => Some(flow.remote.ip()),
            Hop::Peer(_) => None,
        }
    }

    pub(super) fn hang_up_client(&mut self, cx: &mut Context, client: &ClientId) {
        self.release_pre_established_of(cx, client);
        for handle in self.calls_where(|call| call.client == *client) {
            self.hang_up(cx, handle);
        }
    }

    /// Ends a leg towards both the client and the session.
    pub(super) fn hang_up(&mut self, cx: &mut Context, handle: Handle) {
        self.agent.hang_up(cx.now, handle);
        self.end(cx, handle, Upward::Leave);
    }

    pub(super) fn end(&mut self, cx: &mut Context, handle: Handle, last: Upward) {
        self.tell_own_session(cx, handle, last);
        self.forget(cx, handle);
    }

    pub(super) fn forget(&mut self, cx: &mut Context, handle: Handle) {
        self.tell_referrer(cx, handle, Err(Status::REQUEST_TERMINATED.into()));
        self.vacate(cx, handle, None);
        self.unwatch_function(cx, handle);
        let Some(call) = self.calls.remove(&handle).map(Shared::into_inner) else { return };
        if let State::Calling { .. } = call.state {
            let yielded = |other: &Call| other.state == State::Yielded && other.is_beside(&call);
            for handle in self.calls_where(yielded) {
                self.end(cx, handle, Upward::Refuse(Status::BUSY_HERE.into()));
            }
            self.undo_implicit_affiliation(cx, &call.client, &call.group);
        } else if let Some(session) = call.session.filter(|_| !call.is_private()) {
            let earlier = self.left.iter().filter(|(_, group)| *group != call.group).cloned();
            self.left = [(session, call.group.clone())]
                .into_iter()
                .chain(earlier)
                .take(REMEMBERED)
                .collect();
        }
    }

    pub(super) fn calls_where(&self, test: impl Fn(&Call) -> bool) -> Vec<Handle> {
        self.calls.iter().filter(|(_, call)| test(call)).map(|(handle, _)| *handle).collect()
    }

    pub(super) fn tell_own_session(&self, cx: &mut Context, handle: Handle, message: Upward) {
        if let Some(session) = self.calls.get(&handle).and_then(|call| call.session) {
            self.tell_session(cx, session, handle, message);
        }
    }

    pub(super) fn tell_session(
        &self,
        cx: &mut Context,
        session: SessionId,
        handle: Handle,
        message: Upward,
    ) {
        let (user, leg) = (self.id.clone(), LegId(handle.0));
        cx.tell_session(session, SessionInput::Leg { user, leg, message });
    }
}

impl Call {
    /// Whether both would bring one client into one temporary group's call.
    pub fn doubles(&self, other: &Self) -> bool {
        let [one, another] =
            [self, other].map(|call| call.temporary.as_ref().unwrap_or(&call.group));
        one == another && self.group != other.group && self.client == other.client
    }

    pub fn new(group: GroupId, client: ClientId, state: State) -> Self {
        Self {
            group,
            client,
            session: None,
            state,
            media: Media::default(),
            pending_info: None,
            talker: None,
            temporary: None,
            carrier: Carrier::OnDemand,
            referrer: None,
            convened: None,
            alias: None,
            listened_to: false,
        }
    }

    pub fn is_private(&self) -> bool {
        self.group.convened() == Some(Convened::Private)
    }

    /// Whether both are one client's legs in one group.
    pub fn is_beside(&self, other: &Self) -> bool {
        self.group == other.group && self.client == other.client
    }
}
