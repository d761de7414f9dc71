//! SIP in datagrams. One task reads each listener; any arbiter writes to it.

use std::convert::Infallible;
use std::io::{self, ErrorKind};
use std::net::{SocketAddr, UdpSocket};
use std::sync::Arc;

use bytes::Bytes;
use mcptt_sip::{Flow, MAX_MESSAGE, PONG, Packet, Transport};
use tracing::debug;

use crate::Counter;
use crate::router::Router;

/// Datagrams read before the arbiter's actors get their turn.
const BURST: usize = 16;

pub async fn listen(
    router: &Arc<Router>,
    socket: Arc<UdpSocket>,
    local: SocketAddr,
) -> io::Result<Infallible> {
    let socket = tokio::net::UdpSocket::from_std(socket.try_clone()?)?;
    let mut buffer = vec![0; MAX_MESSAGE];
    loop {
        for _ in 0..BURST {
            match socket.recv_from(&mut buffer).await {
                Ok((length, remote)) => {
                    let flow = Flow { transport: Transport::Udp, local, remote };
                    receive(router, flow, &buffer[..length]);
                }
                Err(error) => debug!(%error, "cannot read a datagram"),
            }
        }
        tokio::task::yield_now().await;
    }
}

/// Clients hold their NAT bindings open with the keep-alives that RFC 5626 defines for streams.
fn receive(router: &Arc<Router>, flow: Flow, datagram: &[u8]) {
    match datagram {
        b"\r\n\r\n" => send(router, &Packet::on_flow(flow, Bytes::from_static(PONG))),
        b"\r\n" | b"" => {}
        _ => super::receive(router, flow, &Bytes::copy_from_slice(datagram)),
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
