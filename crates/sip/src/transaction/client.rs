//! Client transactions (RFC 3261 §17.1, RFC 6026 §7.2).

use std::sync::Arc;
use std::time::Duration;

use mcptt_base::{Time, Timed, earliest};
use serde::{Deserialize, Serialize};

use super::Client;
use crate::head::RequestHead;
use crate::ids::Branch;
use crate::timers::Backoff;
use crate::{Content, Delivery, Handle, Method, Packet, Response, Timers};

/// How long an INVITE may ring before it is cancelled, like a proxy's timer C (§16.6).
const RINGING_LIMIT: Duration = Duration::from_secs(300);
const TIMER_D: Duration = Duration::from_secs(32);
/// The most forks of one INVITE whose 2xx we acknowledge.
const MAX_FORKS: usize = 8;

/// A response for the transaction's user, with the request that it answers.
pub(crate) struct Reply {
    pub client: Client,
    pub branch: Branch,
    pub request: RequestHead,
    pub response: Arc<Response>,
    /// How many responses have carried an RSeq: no more PRACKs than that were sent.
    pub reliable_responses: u32,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
enum State {
    /// Calling or Trying, and Proceeding for a request other than INVITE.
    Sending {
        request: Packet,
        repeat: Option<Backoff>,
    },
    Proceeding,
    Completed {
        ack: Packet,
    },
    /// The ACK sent for each remote tag.
    Accepted {
        acks: Vec<(String, Packet)>,
    },
    Terminated,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
enum Cancel {
    NotWanted,
    Wanted,
    Sent,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct ClientTransaction {
    head: RequestHead,
    /// CANCEL and ACK must travel the way their INVITE did (§9.1, §17.1.1.3).
    delivery: Delivery,
    client: Client,
    state: State,
    cancel: Cancel,
    reliable_responses: u32,
    ends: Time,
}

impl ClientTransaction {
    pub fn new(
        now: Time,
        timers: &Timers,
        head: RequestHead,
        request: Packet,
        client: Client,
    ) -> Self {
        let backoff =
            if head.method == Method::Invite { Backoff::uncapped } else { Backoff::capped };
        let repeat = (!request.flow.transport.is_reliable()).then(|| backoff(now, timers));
        Self {
            head,
            delivery: request.delivery,
            client,
            state: State::Sending { request, repeat },
            cancel: Cancel::NotWanted,
            reliable_responses: 0,
            ends: now + timers.patience.unwrap_or(timers.transaction_timeout()),
        }
    }

    /// A callee who has missed our ACK would hang up (RFC 3261 §13.3.1.4), which matters only while
    /// its session lasts.
    pub fn is_worth_keeping(&self, lasts: impl Fn(Handle) -> bool) -> bool {
        match (&self.state, self.client) {
            (State::Accepted { .. }, Client::Session(session)) => lasts(session),
            (State::Sending { .. } | State::Proceeding | State::Accepted { .. }, _) => true,
            (State::Completed { .. } | State::Terminated, _) => false,
        }
    }

    /// It has had its final response, so its deadline is its end.
    pub fn only_lingers(&self) -> bool {
        matches!(self.state, State::Completed { .. } | State::Accepted { .. })
    }

    pub fn is_terminated(&self) -> bool {
        matches!(self.state, State::Terminated)
    }

    pub fn on_response(
        &mut self,
        now: Time,
        timers: &Timers,
        branch: Branch,
        response: Arc<Response>,
        outbox: &mut Vec<Packet>,
    ) -> Option<Reply> {
        if (response.method, response.cseq) != (self.head.method, self.head.cseq) {
            return None;
        }
        let (status, invite) = (response.status, self.head.method == Method::Invite);
        if status.is_provisional() && response.header("RSeq").is_some() {
            self.reliable_responses = self.reliable_responses.saturating_add(1);
        }
        match &mut self.state {
            State::Sending { repeat, .. } if !invite && status.is_provisional() => {
                repeat.iter_mut().for_each(Backoff::slow_down);
                return None;
            }
            // Timer K is not needed: it only absorbs repeats, and so does having no transaction.
            State::Sending { .. } if !invite => self.state = State::Terminated,
            State::Sending { .. } if status.is_provisional() => {
                (self.state, self.ends) = (State::Proceeding, now + RINGING_LIMIT);
            }
            State::Proceeding if status.is_provisional() => {}
            State::Sending { .. } | State::Proceeding if status.is_success() => {
                self.state = State::Accepted { acks: Vec::new() };
                self.ends = now + timers.transaction_timeout();
            }
            State::Sending { .. } | State::Proceeding => {
                let to = response.header("To").unwrap_or_default().into();
                let ack = self
                    .sibling(branch, &RequestHead { method: Method::Ack, to, ..self.head.clone() });
                outbox.push(ack.clone());
                let reliable = ack.flow.transport.is_reliable();
                self.state = if reliable { State::Terminated } else { State::Completed { ack } };
                self.ends = now + TIMER_D;
            }
            State::Completed { ack } if status.code() >= 300 => {
                outbox.push(ack.clone());
                return None;
            }
            State::Accepted { acks } if status.is_success() => {
                let tag = response.to().tag().unwrap_or_default();
                let known = acks.iter().find(|(acknowledged, _)| acknowledged == tag);
                outbox.extend(known.map(|(_, ack)| ack.clone()));
                if known.is_some() || acks.len() == MAX_FORKS {
                    return None;
                }
            }
            _ => return None,
        }
        Some(self.reply(branch, response))
    }

    pub fn keep_ack(&mut self, response: &Response, ack: Packet) {
        if let State::Accepted { acks } = &mut self.state {
            acks.reserve_exact(1);
            acks.push((response.to().tag().unwrap_or_default().into(), ack));
        }
    }

    pub fn want_cancel(&mut self) {
        if self.cancel == Cancel::NotWanted {
            self.cancel = Cancel::Wanted;
        }
    }

    /// The CANCEL, if one is wanted and may now be sent.
    pub fn take_cancel(
        &mut self,
        now: Time,
        timers: &Timers,
        branch: Branch,
    ) -> Option<(RequestHead, Packet)> {
        if self.cancel != Cancel::Wanted || !matches!(self.state, State::Proceeding) {
            return None;
        }
        (self.cancel, self.ends) = (Cancel::Sent, now + timers.transaction_timeout());
        let head = RequestHead { method: Method::Cancel, ..self.head.clone() };
        let packet = self.sibling(branch, &head);
        Some((head, packet))
    }

    pub fn tick(&mut self, now: Time, branch: Branch, outbox: &mut Vec<Packet>) -> Option<Reply> {
        if now < self.ends {
            if let State::Sending { request, repeat: Some(repeat) } = &mut self.state
                && repeat.fires(now)
            {
                outbox.push(request.again());
            }
            return None;
        }
        if matches!(self.state, State::Proceeding) && self.cancel != Cancel::Sent {
            self.cancel = Cancel::Wanted;
            return None;
        }
        let ended = std::mem::replace(&mut self.state, State::Terminated);
        matches!(ended, State::Sending { .. } | State::Proceeding)
            .then(|| self.reply(branch, self.head.timeout(branch)))
    }

    fn sibling(&self, branch: Branch, head: &RequestHead) -> Packet {
        Packet { delivery: self.delivery, ..head.write(branch, &Content::new()) }
    }

    fn reply(&self, branch: Branch, response: Arc<Response>) -> Reply {
        let Self { client, reliable_responses, .. } = *self;
        Reply { client, branch, request: self.head.clone(), response, reliable_responses }
    }
}

impl Timed for ClientTransaction {
    fn deadline(&self) -> Option<Time> {
        let repeat = match &self.state {
            State::Sending { repeat, .. } => repeat.map(|repeat| repeat.at),
            _ => None,
        };
        earliest([repeat, Some(self.ends)])
    }
}
