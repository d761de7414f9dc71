//! Connections, plain or TLS, accepted or opened. Each is a task with a bounded queue.

use std::convert::Infallible;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use dashmap::DashMap;
use futures_util::FutureExt;
use mcptt_base::Time;
use mcptt_call::{Effect, UserInput};
use mcptt_sip::{Delivery, Flow, Packet, Transport};
use socket2::{SockRef, Type};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::mpsc::{self, Receiver, Sender};
use tokio::time::{sleep, timeout};
use tracing::{debug, warn};

use super::stream::{converse, is_peer};
use super::{Bound, bounce, new_socket, outbox};
use crate::Counter;
use crate::router::Router;

/// Room for a large group's invitations on the one connection to a core.
const WRITE_QUEUE: usize = 4096;
/// Short, because a request that prefers TCP waits this long before it goes by UDP.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(2);
const NO_TCP_REMEMBERED_FOR: Duration = Duration::from_secs(600);
const MOST_REMEMBERED: usize = 1024;

pub struct Connections {
    open: DashMap<Flow, Sender<Packet>>,
    /// How many were accepted from each address.
    accepted: DashMap<IpAddr, usize>,
    /// Peers that did not take a connection, and when to try them again.
    without_tcp: DashMap<SocketAddr, Time>,
    /// Each listener's advertised address, and the host address that it is bound to.
    hosts: Vec<(SocketAddr, IpAddr)>,
}

impl Connections {
    pub fn new(listeners: &[Bound]) -> Self {
        let hosts = listeners.iter().map(|found| (found.advertised, found.endpoint.address.ip()));
        let (open, accepted, without_tcp) = Default::default();
        Self { open, accepted, without_tcp, hosts: hosts.collect() }
    }

    pub fn has(&self, flow: Flow) -> bool {
        self.open.contains_key(&flow)
    }

    /// A core or partner gets in even when clients have taken all the room.
    fn has_room_for(&self, router: &Router, host: IpAddr) -> bool {
        let limits = router.config.load().limits;
        let own = self.accepted.get(&host).map_or(0, |count| *count);
        match is_peer(router, host) {
            true => own < limits.connections,
            false => own < limits.connections_per_address && self.open.len() < limits.connections,
        }
    }
}

pub async fn listen(
    router: &Arc<Router>,
    listener: std::net::TcpListener,
    transport: Transport,
    local: SocketAddr,
) -> io::Result<Infallible> {
    let listener = TcpListener::from_std(listener)?;
    let connections = &router.transports.connections;
    loop {
        match listener.accept().await {
            Ok((_, remote)) if !connections.has_room_for(router, remote.ip()) => {
                router.counters.count(Counter::ConnectionsRefused);
            }
            Ok((stream, remote)) => {
                let flow = Flow { transport, local, remote };
                // Whoever registered from this address before, it was not on this connection.
                for flow in router.transports.peers.names_of(flow) {
                    router.transports.registered.remove(&flow);
                }
                *connections.accepted.entry(remote.ip()).or_default() += 1;
                connections.open.insert(flow, start(router, flow, Some(stream)));
            }
            Err(error) => {
                // Out of files, most likely, and the connection is still there to be accepted.
                warn!(%error, "cannot accept a connection");
                sleep(Duration::from_millis(250)).await;
            }
        }
    }
}

pub fn is_worth_trying(router: &Router, peer: SocketAddr) -> bool {
    let retry = router.transports.connections.without_tcp.get(&peer);
    retry.is_none_or(|retry| *retry <= router.clock.now())
}

pub fn send(router: &Arc<Router>, packet: Packet) {
    let open = &router.transports.connections.open;
    let flow = match packet.delivery {
        Delivery::PreferTcp => Flow { transport: Transport::Tcp, ..packet.flow },
        Delivery::OnFlow | Delivery::Connect => packet.flow,
    };
    let refused = match packet.delivery {
        Delivery::PreferTcp if packet.retransmission => None,
        Delivery::OnFlow => match open.get(&flow) {
            Some(queue) => queue.try_send(packet).err().map(|error| error.into_inner()),
            None => Some(packet),
        },
        Delivery::Connect | Delivery::PreferTcp => {
            let queue = open.entry(flow).or_insert_with(|| start(router, flow, None));
            queue.try_send(packet).err().map(|error| error.into_inner())
        }
    };
    refused.inspect(|packet| fall_back(router, packet));
}

fn fall_back(router: &Arc<Router>, packet: &Packet) {
    match packet.delivery {
        Delivery::PreferTcp => outbox::post(router, packet.clone()),
        Delivery::OnFlow | Delivery::Connect => bounce(router, packet),
    }
}

/// Runs the connection that `accepted` is, or else a new one.
fn start(router: &Arc<Router>, flow: Flow, accepted: Option<TcpStream>) -> Sender<Packet> {
    let (sender, mut queue) = mpsc::channel(WRITE_QUEUE);
    let router = router.clone();
    actix::spawn(async move {
        let Connections { open, accepted: counts, .. } = &router.transports.connections;
        let is_counted = accepted.is_some();
        match AssertUnwindSafe(run(&router, flow, accepted, &mut queue)).catch_unwind().await {
            Ok(Ok(())) => {}
            Ok(Err(error)) => debug!(to = %flow, %error, "connection ended"),
            // Its peer connects again.
            Err(_) => router.counters.count(Counter::Restarts),
        }
        counts.remove_if_mut(&flow.remote.ip(), |_, count| {
            *count -= usize::from(is_counted);
            *count == 0
        });
        queue.close();
        // The entry may be a newer connection's from the same address.
        if open.remove_if(&flow, |_, sender| sender.is_closed()).is_some() {
            for flow in router.transports.peers.names_of(flow) {
                let (_, owners) = router.transports.registered.remove(&flow).unzip();
                for owner in owners.unwrap_or_default() {
                    router.perform(router.shard(0), Effect::User(owner, UserInput::Closed(flow)));
                }
            }
        }
        while let Some(packet) = queue.recv().await {
            fall_back(&router, &packet);
        }
    });
    sender
}

async fn connect(router: &Router, flow: Flow) -> io::Result<TcpStream> {
    let Connections { hosts, without_tcp, .. } = &router.transports.connections;
    let attempt = async {
        // From the listener's address, which is the one that the peer trusts.
        let host = hosts.iter().find(|(local, _)| *local == flow.local);
        let &(_, host) = host.ok_or(io::ErrorKind::AddrNotAvailable)?;
        let socket = TcpSocket::from_std_stream(
            new_socket(host, Type::STREAM, router.operations.sip_dscp)?.into(),
        );
        socket.bind((host, 0).into())?;
        timeout(CONNECT_TIMEOUT, socket.connect(flow.remote)).await?
    };
    attempt.await.inspect_err(|_| {
        if without_tcp.len() >= MOST_REMEMBERED {
            without_tcp.clear();
        }
        without_tcp.insert(flow.remote, router.clock.now() + NO_TCP_REMEMBERED_FOR);
    })
}

/// Runs a connection until it ends.
async fn run(
    router: &Arc<Router>,
    flow: Flow,
    accepted: Option<TcpStream>,
    queue: &mut Receiver<Packet>,
) -> io::Result<()> {
    let is_ours = accepted.is_none();
    let stream = match accepted {
        Some(stream) => stream,
        None => connect(router, flow).await?,
    };
    stream.set_nodelay(true)?;
    SockRef::from(&stream).set_keepalive(true)?;
    if flow.transport != Transport::Tls {
        return converse(router, flow, stream, queue).await;
    }
    let credentials = router.transports.tls.as_ref().ok_or(io::ErrorKind::Unsupported)?;
    let peer = is_ours.then(|| router.transports.peers.server_name(flow.remote));
    // Boxed, so that the task of a plain connection has no room for a TLS one.
    Box::pin(async {
        let stream = credentials.shake_hands(stream, peer).await.inspect_err(|error| {
            router.counters.count(Counter::TlsHandshakesFailed);
            if is_ours {
                warn!(to = %flow, %error, "the TLS handshake with a peer failed");
            }
        })?;
        converse(router, flow, stream, queue).await
    })
    .await
}
