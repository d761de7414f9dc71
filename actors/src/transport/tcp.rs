//! Connections, accepted or opened. Each is a task with a bounded queue of messages to write.

use std::convert::Infallible;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use dashmap::DashMap;
use mcptt_base::Time;
use mcptt_call::UserInput;
use mcptt_sip::{Delivery, Flow, Frame, Framer, PONG, Packet, Transport};
use socket2::{SockRef, Type};
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::mpsc::{self, Receiver, Sender};
use tokio::time::{Instant, sleep, timeout};
use tracing::{debug, warn};

use super::{Bound, bounce, new_socket, udp};
use crate::Counter;
use crate::router::Router;

const MAX_CONNECTIONS: usize = 10_000;
/// Room for a large group's invitations on the one connection to a core.
const WRITE_QUEUE: usize = 4096;
/// Timer F: a peer that takes longer to send its first message, or to take one of ours, is gone.
const PATIENCE: Duration = Duration::from_secs(32);
/// How long a connection stays after its last message, if nobody has registered from it.
const STRANGERS_IDLE: Duration = Duration::from_secs(120);
/// Short, because a request that prefers TCP waits this long before it goes by UDP.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(2);
const NO_TCP_REMEMBERED_FOR: Duration = Duration::from_secs(600);
const MOST_REMEMBERED: usize = 1024;

pub struct Connections {
    open: DashMap<Flow, Sender<Packet>>,
    /// Peers that did not take a connection, and when to try them again.
    without_tcp: DashMap<SocketAddr, Time>,
    /// Each listener's advertised address, and the host address that it is bound to.
    hosts: Vec<(SocketAddr, IpAddr)>,
}

impl Connections {
    pub fn new(listeners: &[Bound]) -> Self {
        let hosts = listeners.iter().map(|found| (found.advertised, found.endpoint.address.ip()));
        Self { open: DashMap::new(), without_tcp: DashMap::new(), hosts: hosts.collect() }
    }
}

pub async fn listen(
    router: &Arc<Router>,
    listener: std::net::TcpListener,
    local: SocketAddr,
) -> io::Result<Infallible> {
    let listener = TcpListener::from_std(listener)?;
    let open = &router.transports.connections.open;
    loop {
        match listener.accept().await {
            Ok(_) if open.len() >= MAX_CONNECTIONS => {
                router.counters.count(Counter::ConnectionsRefused);
            }
            Ok((stream, remote)) => {
                let flow = Flow { transport: Transport::Tcp, local, remote };
                // Whoever registered from this address before, it was not on this connection.
                router.transports.registered.remove(&flow);
                open.insert(flow, start(router, flow, Some(stream)));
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
    let flow = Flow { transport: Transport::Tcp, ..packet.flow };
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
        Delivery::PreferTcp => udp::send(router, packet),
        Delivery::OnFlow | Delivery::Connect => bounce(router, packet),
    }
}

/// Runs the connection that `accepted` is, or else a new one.
fn start(router: &Arc<Router>, flow: Flow, accepted: Option<TcpStream>) -> Sender<Packet> {
    let (sender, mut queue) = mpsc::channel(WRITE_QUEUE);
    let router = router.clone();
    actix::spawn(async move {
        let Connections { open, .. } = &router.transports.connections;
        let run = async {
            let stream = match accepted {
                Some(stream) => stream,
                None => connect(&router, flow).await?,
            };
            converse(&router, flow, stream, &mut queue).await
        };
        if let Err(error) = run.await {
            debug!(to = %flow, %error, "connection ended");
        }
        queue.close();
        // The entry may be a newer connection's from the same address.
        if open.remove_if(&flow, |_, sender| sender.is_closed()).is_some() {
            let (_, owners) = router.transports.registered.remove(&flow).unzip();
            for owner in owners.unwrap_or_default() {
                router.tell_user(owner, UserInput::Closed(flow));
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
        let socket = TcpSocket::from_std_stream(new_socket(host, Type::STREAM)?.into());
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

async fn converse(
    router: &Arc<Router>,
    flow: Flow,
    mut stream: TcpStream,
    queue: &mut Receiver<Packet>,
) -> io::Result<()> {
    stream.set_nodelay(true)?;
    SockRef::from(&stream).set_keepalive(true)?;
    let mut reader = Reader { framer: Framer::default(), closes: Instant::now() + PATIENCE };
    let mut silence = std::pin::pin!(sleep(PATIENCE));
    loop {
        tokio::select! {
            biased;
            packet = queue.recv() => match packet {
                Some(packet) if packet.delivery == Delivery::PreferTcp => {
                    write(&mut stream, &packet.bytes_for_tcp()).await?;
                }
                Some(packet) => write(&mut stream, &packet.bytes).await?,
                None => return Ok(()),
            },
            ready = stream.readable() => {
                ready?;
                if !reader.read(router, flow, &mut stream).await? {
                    return Ok(());
                }
                tokio::task::yield_now().await;
            }
            () = &mut silence => {
                let now = Instant::now();
                if is_known(router, flow) {
                    reader.closes = now + STRANGERS_IDLE;
                } else if reader.closes <= now {
                    return Err(io::ErrorKind::TimedOut.into());
                }
                silence.as_mut().reset(reader.closes);
            }
        }
    }
}

fn is_known(router: &Router, flow: Flow) -> bool {
    router.transports.registered.contains_key(&flow) || router.config.trusts(flow.remote.ip())
}

struct Reader {
    framer: Framer,
    closes: Instant,
}

impl Reader {
    /// False when the peer has closed.
    async fn read(
        &mut self,
        router: &Arc<Router>,
        flow: Flow,
        stream: &mut TcpStream,
    ) -> io::Result<bool> {
        match self.fill(stream) {
            Ok(0) => return Ok(false),
            Err(error) if error.kind() != io::ErrorKind::WouldBlock => return Err(error),
            Ok(_) | Err(_) => {}
        }
        loop {
            match self.framer.next(router.clock.now()) {
                Ok(None) => return Ok(true),
                Ok(Some(Frame::Ping)) => write(stream, PONG).await?,
                Ok(Some(Frame::Message(bytes))) => {
                    self.closes = Instant::now() + STRANGERS_IDLE;
                    super::receive(router, flow, &bytes);
                }
                Err(error) => {
                    let reply = error.reply(flow);
                    let counter = reply.as_ref().map(|_| Counter::SipMalformed);
                    router.counters.count(counter.unwrap_or(Counter::SipGarbage));
                    if let Some(reply) = reply {
                        write(stream, &reply.bytes).await?;
                    }
                    return Err(io::Error::other(error));
                }
            }
        }
    }

    /// The buffer is on the stack, so an idle connection holds none.
    fn fill(&mut self, stream: &TcpStream) -> io::Result<usize> {
        let mut buffer = [0; 8192];
        stream.try_read(&mut buffer).inspect(|&length| self.framer.push(&buffer[..length]))
    }
}

async fn write(stream: &mut TcpStream, bytes: &[u8]) -> io::Result<()> {
    timeout(PATIENCE, stream.write_all(bytes)).await?
}
