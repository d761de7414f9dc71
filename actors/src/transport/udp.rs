//! SIP in datagrams. One task reads each listener; any arbiter writes to it.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::io::{self, ErrorKind};
use std::net::{SocketAddr, UdpSocket};
use std::sync::Arc;

use bytes::Bytes;
use mcptt_sip::{Flow, MAX_MESSAGE, PONG, Packet, Transport};
use rustix::io::Errno;
use tracing::debug;

use super::outbox;
use crate::Counter;
use crate::datagrams::send_all;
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
        b"\r\n\r\n" => outbox::post(router, Packet::on_flow(flow, Bytes::from_static(PONG))),
        b"\r\n" | b"" => {}
        _ => super::receive(router, flow, datagram),
    }
}

pub fn send(router: &Arc<Router>, packets: &[Packet]) {
    // A node may have been frozen, and have lost its calls, since they were posted.
    if router.is_muted() {
        return packets.iter().for_each(|_| router.counters.count(Counter::SipUnsent));
    }
    for packets in packets.chunk_by(|one, next| one.flow.local == next.flow.local) {
        let mut listeners = router.transports.datagrams.iter();
        let Some((_, socket)) = listeners.find(|(local, _)| *local == packets[0].flow.local) else {
            packets.iter().for_each(|packet| super::bounce(router, packet));
            continue;
        };
        let datagrams = packets.iter().map(|packet| (packet.flow.remote, &packet.bytes[..]));
        for (place, error) in send_all(socket, datagrams) {
            match error {
                Errno::WOULDBLOCK => router.counters.count(Counter::SipUnsent),
                _ => super::bounce(router, &packets[place]),
            }
        }
    }
}
