//! Server transactions (RFC 3261 §17.2, RFC 6026 §7.1).

use std::time::Duration;

use bytes::Bytes;
use mcptt_base::{Time, Timed, earliest, keyed_hash};
use serde::{Deserialize, Serialize};

use crate::head::ReplyHead;
use crate::timers::Backoff;
use crate::{Content, Flow, Handle, Method, Packet, Request, Status, Timers, method_name};

/// Names a server transaction, so that its request can be answered later.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Ticket(u64);

impl Ticket {
    pub(crate) fn of(request: &Request) -> Self {
        match request.method {
            Method::Ack => Self::of_invite(request),
            method => Self::hash(request, method),
        }
    }

    /// The INVITE that an ACK or CANCEL goes with.
    pub(super) fn of_invite(request: &Request) -> Self {
        Self::hash(request, Method::Invite)
    }

    /// §17.2.3. Call-ID and CSeq are added for senders whose branches are not unique.
    fn hash(request: &Request, method: Method) -> Self {
        let via = request.via();
        let numbers = u64::from(request.cseq) << 16 | u64::from(via.port.unwrap_or(0));
        let fields =
            [via.branch().unwrap_or_default(), via.host, request.call_id(), method_name(method)];
        Self(fields.iter().fold(0, |hash, field| keyed_hash([hash, numbers], field.as_bytes())))
    }
}

/// A user may have several that linger for 32 s, so what only some need is boxed.
#[derive(Debug, Clone, Serialize, Deserialize)]
enum State {
    /// Trying or Proceeding.
    Open {
        head: Box<ReplyHead>,
        provisional: Option<Bytes>,
    },
    Completed {
        response: Bytes,
        repeat: Option<Box<Backoff>>,
        ends: Time,
    },
    Confirmed {
        ends: Time,
    },
    /// A 2xx to an INVITE was sent; the session repeats it.
    Accepted {
        ends: Time,
    },
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct ServerTransaction {
    #[serde(with = "crate::method")]
    method: Method,
    flow: Flow,
    pub handle: Handle,
    state: State,
}

impl ServerTransaction {
    /// A repeat of an INVITE that has been accepted must not be taken for a second call.
    pub fn is_worth_keeping(&self) -> bool {
        matches!(self.state, State::Open { .. } | State::Accepted { .. })
    }

    pub fn new(method: Method, head: ReplyHead, handle: Handle) -> Self {
        Self {
            method,
            flow: head.flow,
            handle,
            state: State::Open { head: head.into(), provisional: None },
        }
    }

    pub fn came_from(&self, flow: Flow) -> bool {
        self.flow.remote.ip() == flow.remote.ip()
    }

    pub fn respond(
        &mut self,
        now: Time,
        timers: &Timers,
        status: Status,
        content: &Content,
    ) -> Option<Packet> {
        let State::Open { head, provisional } = &mut self.state else { return None };
        let response = head.write(status, content);
        let (invite, lossy) = (self.method == Method::Invite, !self.flow.transport.is_reliable());
        let ends =
            now + if invite || lossy { timers.transaction_timeout() } else { Duration::ZERO };
        if status.is_provisional() {
            *provisional = Some(response.bytes.clone());
        } else if invite && status.is_success() {
            self.state = State::Accepted { ends };
        } else {
            let repeat = (invite && lossy).then(|| Backoff::capped(now, timers).into());
            self.state = State::Completed { response: response.bytes.clone(), repeat, ends };
        }
        Some(response)
    }

    /// Deals with a request that matches; `false` leaves an ACK for a 2xx to its session.
    pub fn absorb(
        &mut self,
        now: Time,
        timers: &Timers,
        request: &Request,
        outbox: &mut Vec<Packet>,
    ) -> bool {
        match (&self.state, request.method) {
            (State::Accepted { .. }, Method::Ack) => return false,
            (State::Completed { .. }, Method::Ack) => {
                let reliable = self.flow.transport.is_reliable();
                let timer_i = if reliable { Duration::ZERO } else { timers.t4 };
                self.state = State::Confirmed { ends: now + timer_i }
            }
            (_, Method::Ack) | (State::Accepted { .. } | State::Confirmed { .. }, _) => {}
            (State::Open { provisional, .. }, _) => {
                outbox.extend(provisional.iter().map(|response| again(self.flow, response)))
            }
            (State::Completed { response, .. }, _) => outbox.push(again(self.flow, response)),
        }
        true
    }

    /// Timers H to L.
    pub fn has_ended(&self, now: Time) -> bool {
        match self.state {
            State::Open { .. } => false,
            State::Completed { ends, .. }
            | State::Confirmed { ends }
            | State::Accepted { ends } => ends <= now,
        }
    }

    /// Timer G.
    pub fn repeat(&mut self, now: Time, outbox: &mut Vec<Packet>) {
        if let State::Completed { response, repeat: Some(repeat), .. } = &mut self.state
            && repeat.fires(now)
        {
            outbox.push(again(self.flow, response));
        }
    }
}

fn again(flow: Flow, response: &Bytes) -> Packet {
    Packet::on_flow(flow, response.clone()).again()
}

impl Timed for ServerTransaction {
    fn deadline(&self) -> Option<Time> {
        match &self.state {
            State::Open { .. } => None,
            State::Completed { repeat, ends, .. } => {
                earliest([repeat.as_ref().map(|repeat| repeat.at), Some(*ends)])
            }
            State::Confirmed { ends } | State::Accepted { ends } => Some(*ends),
        }
    }
}
