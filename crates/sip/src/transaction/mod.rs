//! The transaction layer (RFC 3261 §17, with the Accepted states of RFC 6026).

mod client;
mod server;

use std::sync::Arc;

use mcptt_base::{Rng, Table, Time, Timed, earliest};
use serde::{Deserialize, Serialize};

use self::client::ClientTransaction;
pub(crate) use self::client::Reply;
use self::server::ServerTransaction;
pub use self::server::Ticket;
use crate::head::{ReplyHead, RequestHead};
use crate::ids::{Branch, Tag};
use crate::{Content, Flow, Handle, Method, Owner, Packet, Request, Response, Status, Timers};

/// The most transactions of each kind that one agent keeps before it refuses new work.
const MAX_TRANSACTIONS: usize = 8192;

/// Who is told of a client transaction's responses.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Client {
    Session(Handle),
    Subscription(Handle),
    Application(Handle),
    Nobody,
}

/// A CANCEL shares its INVITE's branch but is a transaction of its own (§9.1).
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum ClientKey {
    Request(Branch),
    Cancel(Branch),
}

impl ClientKey {
    fn branch(self) -> Branch {
        let (Self::Request(branch) | Self::Cancel(branch)) = self;
        branch
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Transactions {
    pub owner: Owner,
    pub timers: Timers,
    pub rng: Rng,
    clients: Table<ClientKey, ClientTransaction>,
    servers: Table<Ticket, ServerTransaction>,
    #[serde(skip)]
    pub outbox: Vec<Packet>,
}

impl Transactions {
    pub fn new(owner: Owner, timers: Timers, rng: Rng) -> Self {
        Self {
            owner,
            timers,
            rng,
            clients: Table::default(),
            servers: Table::default(),
            outbox: Vec::new(),
        }
    }

    /// Without those whose repeats can do no harm to a call.
    pub fn record(&self, lasts: impl Fn(Handle) -> bool) -> Self {
        Self {
            clients: self.clients.filtered(|client| client.is_worth_keeping(&lasts)),
            servers: self.servers.filtered(ServerTransaction::is_worth_keeping),
            ..Self::new(self.owner, self.timers, self.rng.clone())
        }
    }

    pub fn len(&self) -> usize {
        self.clients.len() + self.servers.len()
    }

    pub fn is_full(&self) -> bool {
        self.clients.len().max(self.servers.len()) >= MAX_TRANSACTIONS
    }

    pub fn tag(&self, handle: Handle) -> Tag {
        Tag { owner: self.owner, handle }
    }

    fn new_branch(&mut self) -> Branch {
        Branch { owner: self.owner, unique: self.rng.next_u64() }
    }

    pub fn request(
        &mut self,
        now: Time,
        head: RequestHead,
        content: &Content,
        client: Client,
    ) -> Branch {
        let branch = self.new_branch();
        let packet = head.write(branch, content);
        self.start(now, ClientKey::Request(branch), head, packet, client);
        branch
    }

    fn start(
        &mut self,
        now: Time,
        key: ClientKey,
        head: RequestHead,
        packet: Packet,
        client: Client,
    ) {
        self.outbox.push(packet.clone());
        self.clients.put(key, ClientTransaction::new(now, &self.timers, head, packet, client));
    }

    /// Cancels an INVITE, as soon as it has had a provisional response (§9.1).
    pub fn cancel(&mut self, now: Time, branch: Branch) {
        self.with_client(now, ClientKey::Request(branch), |transaction, _, _| {
            transaction.want_cancel()
        });
    }

    /// Sends the ACK for a 2xx, and repeats it whenever that 2xx is repeated (§13.2.2.4).
    pub fn acknowledge(&mut self, reply: &Reply, head: &RequestHead) {
        let packet = head.write(self.new_branch(), &Content::new());
        self.outbox.push(packet.clone());
        let key = ClientKey::Request(reply.branch);
        self.clients.update(key, |transaction| transaction.keep_ack(&reply.response, packet));
    }

    /// A response that matches no transaction is dropped (RFC 6026 §7.2).
    pub fn on_response(&mut self, now: Time, response: Arc<Response>) -> Option<Reply> {
        // RFC 3261 §8.1.3.3: with a second Via, it was meant for someone behind a proxy.
        if response.list("Via").nth(1).is_some() {
            return None;
        }
        let branch = response.landmarks.branch?;
        let key = match response.method {
            Method::Cancel => ClientKey::Cancel(branch),
            _ => ClientKey::Request(branch),
        };
        self.with_client(now, key, |transaction, timers, outbox| {
            transaction.on_response(now, timers, branch, response, outbox)
        })?
    }

    fn with_client<R>(
        &mut self,
        now: Time,
        key: ClientKey,
        step: impl FnOnce(&mut ClientTransaction, &Timers, &mut Vec<Packet>) -> R,
    ) -> Option<R> {
        let (result, cancel, is_terminated) = self.clients.update(key, |transaction| {
            let result = step(transaction, &self.timers, &mut self.outbox);
            let cancel = match key {
                ClientKey::Request(branch) => transaction.take_cancel(now, &self.timers, branch),
                ClientKey::Cancel(_) => None,
            };
            (result, cancel, transaction.is_terminated())
        })?;
        if let Some((head, packet)) = cancel {
            self.start(now, ClientKey::Cancel(key.branch()), head, packet, Client::Nobody);
        }
        if is_terminated {
            self.clients.remove(key);
        }
        Some(result)
    }

    /// Whether `request` repeats, or as an ACK ends, a transaction here. If so, it is dealt with.
    pub fn absorb(&mut self, now: Time, request: &Request) -> bool {
        let absorb = |server: &mut ServerTransaction| {
            server.absorb(now, &self.timers, request, &mut self.outbox)
        };
        self.servers.update(Ticket::of(request), absorb).unwrap_or(false)
    }

    /// Opens a server transaction. `handle` becomes the To tag of the responses, if they need one.
    pub fn open(&mut self, request: &Request, flow: Flow, handle: Handle) -> Ticket {
        let (ticket, head) =
            (Ticket::of(request), ReplyHead::new(&request.headers, flow, self.tag(handle)));
        self.servers.put(ticket, ServerTransaction::new(request.method, head, handle));
        ticket
    }

    /// The INVITE transaction that `cancel` is aimed at, and its session (§9.2).
    pub fn cancelled_by(&self, cancel: &Request, flow: Flow) -> Option<(Ticket, Handle)> {
        let ticket = Ticket::of_invite(cancel);
        let invite = self.servers.get(ticket).filter(|invite| invite.came_from(flow))?;
        Some((ticket, invite.handle))
    }

    /// Sends a response and gives it back, unless the transaction has had its final one.
    pub fn respond(
        &mut self,
        now: Time,
        ticket: Ticket,
        status: Status,
        content: &Content,
    ) -> Option<Packet> {
        let respond =
            |server: &mut ServerTransaction| server.respond(now, &self.timers, status, content);
        let packet = self.servers.update(ticket, respond)??;
        self.outbox.push(packet.clone());
        Some(packet)
    }

    /// Runs timers until one ends a request, and gives that request's 408.
    pub fn tick(&mut self, now: Time) -> Option<Reply> {
        while let Some(ticket) = self.servers.due(now) {
            if self.servers.get(ticket).is_some_and(|server| server.has_ended(now)) {
                self.servers.remove(ticket);
            } else {
                self.servers.update(ticket, |server| server.repeat(now, &mut self.outbox));
            }
        }
        while let Some(key) = self.clients.due(now) {
            if self.clients.get(key).is_some_and(ClientTransaction::only_lingers) {
                self.clients.remove(key);
                continue;
            }
            let timeout = self.with_client(now, key, |transaction, _, outbox| {
                transaction.tick(now, key.branch(), outbox)
            });
            if let Some(timeout) = timeout.flatten() {
                return Some(timeout);
            }
        }
        None
    }
}

impl Timed for Transactions {
    fn deadline(&self) -> Option<Time> {
        earliest([self.clients.deadline(), self.servers.deadline()])
    }
}
