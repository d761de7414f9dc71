//! A peer that is known by name, and so has several addresses that change (RFC 3263).
//!
//! Agents and dialogs know it by a *stand-in*: one IP address that leads nowhere. The locator sits
//! between them and the sockets. It chooses a real address for what is sent to the stand-in, moves
//! to the next when that one fails, and gives what arrives from any of them a stand-in flow.

mod addresses;
mod arrival;
mod attempts;
mod failover;
mod memory;

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use mcptt_base::{Rng, Table, Time, Timed};

use self::addresses::Addresses;
pub use self::addresses::Target;
use self::attempts::{Attempts, Destination, Progress, attempt_of, replace};
use self::failover::Fate;
use self::memory::{DialogKey, Dialogs, Sources};
use crate::ids::Branch;
use crate::{Envelope, Flow, Message, Method, Packet, Request, Timers, Via, parse};

/// Past this, a request goes to the best address and to no other.
const MOST_REQUESTS: usize = 32_768;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Step {
    /// Its flow is a real one.
    Send(Packet),
    /// No address has taken this request.
    Fail(Packet),
    Failover {
        from: SocketAddr,
        to: SocketAddr,
        cause: Cause,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    Unreachable,
    Silence,
    /// A 503.
    Unavailable,
}

/// Why a message is taken for this peer's. Of peers that share a host, the greatest has it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Claim {
    Host,
    HostAndPort,
    /// It is of a transaction or dialog with that host, which may have left DNS since.
    Conversation,
}

#[derive(Debug)]
pub struct Locator {
    stand_in: IpAddr,
    timers: Timers,
    /// How long an address has to give any response.
    patience: Duration,
    rng: Rng,
    addresses: Addresses,
    sources: Sources,
    dialogs: Dialogs,
    requests: Table<Branch, Attempts>,
    steps: Vec<Step>,
}

impl Locator {
    /// Requests are for `stand_in` at its transport's default port.
    pub fn new(stand_in: IpAddr, timers: Timers, patience: Duration, rng: Rng) -> Self {
        let (addresses, sources, dialogs, requests, steps) = Default::default();
        Self { stand_in, timers, patience, rng, addresses, sources, dialogs, requests, steps }
    }

    /// Takes the outcome of a lookup. Requests that waited for it go at the next tick.
    pub fn locate(&mut self, now: Time, targets: Vec<Target>) {
        if !self.addresses.are_known() {
            for branch in self.requests.keys_where(|waiting| waiting.progress == Progress::Unsent) {
                self.requests.update(branch, |waiting| waiting.moves_on = Some(now));
            }
        }
        self.addresses.replace(targets);
    }

    /// Every address whose host [`Self::claim`] might recognise.
    pub fn addresses(&self) -> Vec<SocketAddr> {
        self.addresses.current_and_former().collect()
    }

    pub fn take_steps(&mut self) -> Vec<Step> {
        std::mem::take(&mut self.steps)
    }

    /// Takes a packet for the stand-in.
    pub fn send(&mut self, now: Time, packet: Packet) {
        if packet.bytes.starts_with(b"SIP/2.0 ") {
            return self.respond(packet);
        }
        let Ok(Message::Request(request)) = parse(&packet.bytes, packet.flow) else {
            return self.send_once(now, packet, None);
        };
        let Some((branch, _)) = attempt_of(&request) else {
            return self.send_once(now, packet, Some(&request));
        };
        let is_new =
            !packet.retransmission && !matches!(request.method, Method::Ack | Method::Cancel);
        if let Some(mut attempts) = self.requests.take(branch) {
            attempts.committed |= request.method == Method::Cancel;
            if attempts.progress != Progress::Unsent {
                self.steps.push(Step::Send(attempts.route(&packet, attempts.current)));
            }
            self.requests.put(branch, attempts);
        } else if is_new && self.requests.len() < MOST_REQUESTS {
            self.track(now, branch, packet, request);
        } else {
            self.send_once(now, packet, Some(&request));
        }
    }

    fn track(&mut self, now: Time, branch: Branch, packet: Packet, request: Arc<Request>) {
        let mut attempts = Attempts {
            branch,
            packet,
            request,
            plan: Vec::new(),
            current: 0,
            progress: Progress::Unsent,
            committed: false,
            unattended: false,
            repeat: None,
            moves_on: Some(now + self.patience),
            // No address is to get a request that its transaction has given up.
            ends: now + self.timers.patience.unwrap_or(self.timers.transaction_timeout()),
        };
        if !self.addresses.are_known() || self.begin(now, &mut attempts) == Fate::Kept {
            self.requests.put(branch, attempts);
        }
    }

    fn send_once(&mut self, now: Time, packet: Packet, request: Option<&Request>) {
        let best = self.plan(now, packet.flow, request).first().map(|best| best.route(&packet));
        self.steps.push(best.map_or(Step::Fail(packet), Step::Send));
    }

    /// A dialog stays with its server, and a flow with its source, for as long as they answer.
    fn plan(&mut self, now: Time, flow: Flow, request: Option<&Request>) -> Vec<Destination> {
        let dialog = request.and_then(|request| DialogKey::of(request, request.to()));
        let first = dialog.and_then(|key| self.dialogs.get(key));
        let first = first.or(self.sources.behind(flow.remote.port()));
        let mut rest = self.addresses.in_order(now, &mut self.rng);
        rest.retain(|&address| Some(address) != first && address.is_ipv4() == flow.local.is_ipv4());
        rest.sort_by_key(|address| first.is_some_and(|first| first.ip() != address.ip()));
        let destination =
            |address| Destination { address, listens: self.addresses.listens(address) };
        first.into_iter().chain(rest).map(destination).collect()
    }

    /// The response's top Via tells of the stand-in as the source, and must tell of the real one.
    fn respond(&mut self, mut packet: Packet) {
        let Some(source) = self.sources.behind(packet.flow.remote.port()) else {
            return self.steps.push(Step::Fail(packet));
        };
        packet.flow.remote = source;
        let bytes = packet.bytes.clone();
        let line = bytes.split(|&byte| byte == b'\n').nth(1).and_then(|l| str::from_utf8(l).ok());
        if let Some(written) = line.and_then(|line| line.trim_end().strip_prefix("Via: "))
            && let Some(via) = Via::parse(written)
        {
            let mut stamped = String::new();
            via.write_stamped(source, &mut stamped);
            packet.bytes = replace(&bytes, written, &stamped);
            if !packet.flow.transport.is_reliable() {
                packet.flow.remote = via.reply_address(source);
            }
        }
        self.steps.push(Step::Send(packet));
    }

    /// Hears that a request could not be sent. False if it is none of this locator's attempts.
    pub fn undeliverable(&mut self, now: Time, request: &Request) -> bool {
        let is_ours = |branch| self.requests.get(branch).is_some();
        let Some((branch, attempt)) = attempt_of(request).filter(|(branch, _)| is_ours(*branch))
        else {
            return false;
        };
        self.with(branch, |this, attempts| {
            let is_awaited = attempts.progress == Progress::Silent && attempts.current == attempt;
            match is_awaited && request.method == attempts.request.method {
                true => this.on_failure(now, attempts, Cause::Unreachable),
                false => Fate::Kept,
            }
        });
        true
    }

    pub fn tick(&mut self, now: Time) {
        while let Some((branch, mut attempts)) = self.requests.take_due(now) {
            if self.on_deadline(now, &mut attempts) == Fate::Kept {
                self.requests.put(branch, attempts);
            }
        }
    }

    fn with(&mut self, branch: Branch, step: impl FnOnce(&mut Self, &mut Attempts) -> Fate) {
        if let Some(mut attempts) = self.requests.take(branch)
            && step(self, &mut attempts) == Fate::Kept
        {
            self.requests.put(branch, attempts);
        }
    }
}

impl Timed for Locator {
    fn deadline(&self) -> Option<Time> {
        self.requests.deadline()
    }
}

fn may_be_in_dialog(message: &Envelope) -> bool {
    use Method::{Invite, Notify, Refer, Subscribe, Update};
    matches!(message.method, Invite | Subscribe | Refer | Notify | Update)
}
