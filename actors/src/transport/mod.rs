//! SIP on UDP, TCP and TLS: from a socket through the door to a user's mailbox, and back.

mod admission;
mod bind;
pub mod dns;
pub mod kernel;
pub mod outbox;
mod peers;
mod stream;
mod tcp;
pub mod tls;
mod udp;

use std::collections::BTreeSet;
use std::net::{SocketAddr, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytes::Bytes;
use dashmap::DashMap;
use foldhash::quality::RandomState;
use mcptt_call::{Effect, Slot, UserInput};
use mcptt_sip::{Delivery, Flow, Message, Owner, Packet, parse};
use tokio::task::spawn_blocking;
use tracing::error;

pub use self::admission::enter;
use self::bind::Socket;
pub use self::bind::{Bound, new_socket};
pub use self::peers::Located;
use self::tls::Credentials;
use crate::Counter;
use crate::cluster::{Destination, Letter};
use crate::router::Router;
use crate::supervisor::Permanent;

pub struct Transports {
    /// Each UDP listener, by the address that flows know it by.
    datagrams: Vec<(SocketAddr, Arc<UdpSocket>)>,
    connections: tcp::Connections,
    tls: Option<Credentials>,
    pub peers: Located,
    registered: DashMap<Flow, BTreeSet<Owner>, RandomState>,
    host_drops: AtomicU64,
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
            registered: DashMap::default(),
            host_drops: AtomicU64::new(0),
        }
    }

    pub fn deregister(&self, flow: Flow, owner: Owner) {
        self.registered
            .remove_if_mut(&flow, |_, owners| owners.remove(&owner) && owners.is_empty());
    }

    /// `None` if there can be no more than last time, since listing the host's sockets is costly.
    pub async fn kernel_drops(&self) -> Option<u64> {
        let on_host = spawn_blocking(kernel::drops_on_host).await.ok()?;
        if self.host_drops.swap(on_host, Relaxed) == on_host {
            return None;
        }
        let sockets: Vec<_> = self.datagrams.iter().map(|(_, socket)| socket.clone()).collect();
        spawn_blocking(move || kernel::drops(&sockets)).await.ok()
    }
}

pub fn register(router: &Arc<Router>, flow: Flow, owner: Owner) {
    // A restored user of a cluster cannot know whether its connection is still there.
    let transports = &router.transports;
    if router.cluster.is_some() && flow.transport.is_reliable() && !transports.connections.has(flow)
    {
        return router.perform(router.shard(0), Effect::User(owner, UserInput::Closed(flow)));
    }
    transports.registered.entry(flow).or_default().insert(owner);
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
    enter(router, flow, bytes, None);
}

/// Never waits: what finds no room is dropped, and left to the transaction's timers.
pub fn send(router: &Arc<Router>, packet: Packet) {
    if let Some(cluster) = &router.cluster {
        // A node that may have lost its calls answers what it is asked, but asks nothing.
        let (now, gauge) = (router.clock.now(), &router.gauge);
        let is_held =
            !gauge.is_sure(now) && (gauge.is_muted(now) || !packet.bytes.starts_with(b"SIP/"));
        if is_held || !cluster.has(packet.flow) {
            let destination =
                if is_held { Some(Destination::Held) } else { cluster.node_of(packet.flow) };
            return match destination {
                Some(destination) => cluster.post(router, destination, Letter::Send(packet)),
                // Its node may be back before the transaction gives up.
                None => router.counters.count(Counter::SipUnsent),
            };
        }
    }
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
    if on_tcp { tcp::send(router, packet) } else { outbox::post(router, packet) }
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
pub fn refuse(router: &Arc<Router>, packet: &Packet) {
    router.counters.count(Counter::SipUnsent);
    match (Effect::unsent(packet), &router.cluster) {
        (Some(Effect::User(owner, _) | Effect::Trunk(owner, _)), Some(cluster))
            if !cluster.admits(Slot::of_user(owner), false) =>
        {
            cluster.post(
                router,
                Destination::Slot(Slot::of_user(owner)),
                Letter::Unsent(packet.clone()),
            );
        }
        (failure, _) => {
            failure.into_iter().for_each(|effect| router.perform(router.shard(0), effect))
        }
    }
}
