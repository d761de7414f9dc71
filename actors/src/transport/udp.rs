//! SIP in datagrams. One task reads each listener; any arbiter writes to it.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::io::{self, ErrorKind};
use std::net::{SocketAddr, UdpSocket};
use std::sync::Arc;

use bytes::Bytes;
use mcptt_sip::{Flow, MAX_MESSAGE, PONG, Packet, Transport};
use tracing::debug;

use crate::Counter;
use crate::gauge::Queued;
use crate::router::Router;

/// Datagrams admitted before the arbiter's actors get their turn.
const BURST: usize = 16;
/// Past either, datagrams stay with the kernel, which drops what it has no room for.
const MOST_WAITING: usize = 32_768;
const MOST_BYTES_WAITING: usize = 32 << 20;

/// Datagrams wait here and not in the kernel, where the server could not count them as its load.
#[derive(Default)]
struct Waiting {
    datagrams: VecDeque<(SocketAddr, Bytes, Queued)>,
    bytes: usize,
}

impl Waiting {
    fn fill(&mut self, router: &Router, socket: &tokio::net::UdpSocket, buffer: &mut [u8]) {
        while self.datagrams.len() < MOST_WAITING && self.bytes < MOST_BYTES_WAITING {
            let (length, remote) = match socket.try_recv_from(buffer) {
                Ok(received) => received,
                Err(error) if error.kind() == ErrorKind::WouldBlock => return,
                Err(error) => return debug!(%error, "cannot read a datagram"),
            };
            let datagram = Bytes::copy_from_slice(&buffer[..length]);
            self.datagrams.push_back((remote, datagram, router.gauge.backlog.add()));
            self.bytes += length;
        }
    }

    fn take(&mut self) -> Option<(SocketAddr, Bytes)> {
        let (remote, datagram, _) = self.datagrams.pop_front()?;
        self.bytes -= datagram.len();
        Some((remote, datagram))
    }
}

pub async fn listen(
    router: &Arc<Router>,
    socket: Arc<UdpSocket>,
    local: SocketAddr,
) -> io::Result<Infallible> {
    let socket = tokio::net::UdpSocket::from_std(socket.try_clone()?)?;
    let (mut buffer, mut waiting) = (vec![0; MAX_MESSAGE], Waiting::default());
    loop {
        match waiting.datagrams.is_empty() {
            true => socket.readable().await?,
            false => tokio::task::yield_now().await,
        }
        waiting.fill(router, &socket, &mut buffer);
        for (remote, datagram) in std::iter::from_fn(|| waiting.take()).take(BURST) {
            receive(router, Flow { transport: Transport::Udp, local, remote }, &datagram);
        }
    }
}

/// Clients hold their NAT bindings open with the keep-alives that RFC 5626 defines for streams.
fn receive(router: &Arc<Router>, flow: Flow, datagram: &Bytes) {
    match &datagram[..] {
        b"\r\n\r\n" => send(router, &Packet::on_flow(flow, Bytes::from_static(PONG))),
        b"\r\n" | b"" => {}
        _ => super::receive(router, flow, datagram),
    }
}

pub fn send(router: &Arc<Router>, packet: &Packet) {
    let Flow { local, remote, .. } = packet.flow;
    let socket = router.transports.datagrams.iter().find(|(address, _)| *address == local);
    match socket.map(|(_, socket)| socket.send_to(&packet.bytes, remote)) {
        Some(Ok(_)) => {}
        Some(Err(error)) if error.kind() == ErrorKind::WouldBlock => {
            router.counters.count(Counter::SipUnsent);
        }
        Some(Err(_)) | None => super::bounce(router, packet),
    }
}
