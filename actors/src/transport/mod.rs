//! SIP on UDP, TCP and TLS: from a socket through the door to a user's mailbox, and back.

mod bind;
pub mod dns;
pub mod kernel;
mod peers;
mod stream;
mod tcp;
pub mod tls;
mod udp;

use std::collections::BTreeSet;
use std::net::{SocketAddr, UdpSocket};
use std::sync::{Arc, PoisonError};

use bytes::Bytes;
use dashmap::DashMap;
use mcptt_call::door::{Admission, Door, Postponed};
use mcptt_call::{Effect, UserInput};
use mcptt_sip::{Content, Delivery, Flow, Message, Method, Owner, Packet, Status};
use mcptt_sip::{parse, reply_statelessly};
use tracing::error;

use self::bind::Socket;
pub use self::bind::{Bound, new_socket};
pub use self::peers::Located;
use self::tls::Credentials;
use crate::Counter;
use crate::guard::attempt;
use crate::keys::Refresh;
use crate::router::Router;
use crate::supervisor::Permanent;

/// SIP from outside is refused when this many inputs are waiting for its user. Everything else in
/// a mailbox was caused by a message that got past this check.
const DEEPEST_MAILBOX: usize = 1024;

pub struct Transports {
    /// Each UDP listener, by the address that flows know it by.
    datagrams: Vec<(SocketAddr, Arc<UdpSocket>)>,
    connections: tcp::Connections,
    tls: Option<Credentials>,
    pub peers: Located,
    registered: DashMap<Flow, BTreeSet<Owner>>,
}

impl Transports {
    pub fn new(listeners: &[Bound], tls: Option<Credentials>, peers: Located) -> Self {
        let datagrams = listeners.iter().filter_map(|listener| match &listener.socket {
            Socket::Udp(socket) => Some((listener.advertised, socket.clone())),
            Socket::Tcp(_) => None,
        });
        Self {
            datagrams: datagrams.collect(),
            connections: tcp::Connections::new(listeners),
            tls,
            peers,
            registered: DashMap::new(),
        }
    }

    pub fn register(&self, flow: Flow, owner: Owner) {
        self.registered.entry(flow).or_default().insert(owner);
    }

    pub fn deregister(&self, flow: Flow, owner: Owner) {
        self.registered
            .remove_if_mut(&flow, |_, owners| owners.remove(&owner) && owners.is_empty());
    }

    pub async fn kernel_drops(&self) -> u64 {
        let sockets: Vec<_> = self.datagrams.iter().map(|(_, socket)| socket.clone()).collect();
        tokio::task::spawn_blocking(move || kernel::drops(&sockets)).await.unwrap_or(0)
    }
}

pub async fn listen(router: Arc<Router>, listener: Bound, _life: Permanent) {
    let Bound { socket, advertised, endpoint } = listener;
    let Err(error) = match socket {
        Socket::Udp(socket) => udp::listen(&router, socket, advertised).await,
        Socket::Tcp(socket) => tcp::listen(&router, socket, endpoint.transport, advertised).await,
    };
    error!(%endpoint, %error, "cannot listen any longer");
}

/// Takes one datagram, or one frame of a stream.
fn receive(router: &Arc<Router>, flow: Flow, bytes: &Bytes) {
    router.observer.received(router.clock.now(), flow, bytes);
    let Some((flow, bytes)) = peers::receive(router, flow, bytes) else { return };
    let Some(postponed) = admit(router, flow, &bytes) else { return };
    // A wait in hand must not keep a stopped server's sockets open.
    let weak = Arc::downgrade(router);
    router.keys.after_refresh(move |refresh| {
        let Some(router) = weak.upgrade() else { return };
        router.shard(0).arbiter.clone().spawn_fn(move || {
            let answer = match refresh {
                Refresh::Done => admit(&router, flow, &bytes).map(|again| again.refusal),
                Refresh::NoSource => Some(postponed.refusal),
                Refresh::Failed => Some(postponed.try_later),
            };
            answer.into_iter().for_each(|packet| send(&router, packet));
        });
    });
}

/// Gives back a request that needs a key which is not at hand.
fn admit(router: &Arc<Router>, flow: Flow, bytes: &Bytes) -> Option<Box<Postponed>> {
    let admission = attempt(|| {
        let (found, nobody) = (router.transports.registered.get(&flow), BTreeSet::new());
        let registered = found.as_deref().unwrap_or(&nobody);
        let ledger = &router.ledger.read().unwrap_or_else(PoisonError::into_inner);
        let (now, config, keys) =
            (router.clock.now(), &router.config.load(), &router.keys.current());
        let load = router.gauge.read(now, config.limits.queued);
        Door { now, load, config, flow, registered, ledger, keys }.admit(bytes)
    });
    match admission {
        Some(Admission::Deliver(owner, input)) => deliver(router, owner, input),
        Some(Admission::Trunk(owner, input))
            if router.actors.trunks.depth(&owner) < DEEPEST_MAILBOX =>
        {
            router.tell_trunk(owner, input)
        }
        // A partner repeats a request that gets no response.
        Some(Admission::Trunk(..)) => router.counters.count(Counter::SipOverflow),
        Some(Admission::Noted(entry, owner, input)) => {
            router.note(entry);
            deliver(router, owner, input);
        }
        Some(Admission::UnknownKey(postponed)) => return Some(postponed),
        Some(Admission::Reply(packet)) => send(router, packet),
        Some(Admission::Refused(entry, packet)) => {
            router.counters.count(Counter::LoginsFailed);
            router.note(entry);
            send(router, packet);
        }
        Some(Admission::Malformed(packet)) => {
            router.counters.count(Counter::SipMalformed);
            send(router, packet);
        }
        Some(Admission::Stray) => router.counters.count(Counter::SipStray),
        Some(Admission::Garbage) => router.counters.count(Counter::SipGarbage),
        // The door has no state to restore.
        None => router.counters.count(Counter::Restarts),
    }
    None
}

fn deliver(router: &Arc<Router>, owner: Owner, input: UserInput) {
    if router.actors.users.depth(&owner) < DEEPEST_MAILBOX {
        return router.tell_user(owner, input);
    }
    router.counters.count(Counter::SipOverflow);
    if let UserInput::Sip { message: Message::Request(request), flow, .. }
    | UserInput::Token { request, flow, .. } = input
        && request.method != Method::Ack
    {
        let content = Content::new().header("Retry-After", 1);
        send(router, reply_statelessly(&request, flow, Status::SERVICE_UNAVAILABLE, &content));
    }
}

/// Never waits: what finds no room is dropped, and left to the transaction's timers.
pub fn send(router: &Arc<Router>, packet: Packet) {
    match router.transports.peers.behind(packet.flow.remote.ip()) {
        Some(peer) => peer.send(router, packet),
        None => transmit(router, packet),
    }
}

/// For a packet whose flow is a real one.
fn transmit(router: &Arc<Router>, packet: Packet) {
    router.observer.sent(router.clock.now(), &packet);
    let on_tcp = match packet.delivery {
        Delivery::PreferTcp => tcp::is_worth_trying(router, packet.flow.remote),
        Delivery::OnFlow | Delivery::Connect => packet.flow.transport.is_reliable(),
    };
    if on_tcp { tcp::send(router, packet) } else { udp::send(router, &packet) }
}

/// A packet could not be sent. If it is a request to a peer with another address, that is tried.
fn bounce(router: &Arc<Router>, packet: &Packet) {
    match parse(&packet.bytes, packet.flow) {
        Ok(Message::Request(request))
            if peers::fail_over(router, packet.flow.remote.ip(), &request) => {}
        _ => refuse(router, packet),
    }
}

/// RFC 3261 §8.1.3.1: a request that cannot be sent has failed, and need not wait for its timer.
fn refuse(router: &Arc<Router>, packet: &Packet) {
    router.counters.count(Counter::SipUnsent);
    Effect::unsent(packet).into_iter().for_each(|failure| router.perform(router.shard(0), failure));
}
