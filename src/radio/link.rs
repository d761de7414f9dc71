//! A SIP flow to the server, which any number of radios may share.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, UdpSocket};
use std::sync::Arc;

use bytes::Bytes;
use mcptt_base::Time;
use mcptt_sip::{Flow, Transport};
use socket2::SockRef;

use super::Target;
use super::poller::Poller;
use super::stream::Stream;

/// The kernel gives no more than `net.core.rmem_max`.
const RECEIVE_BUFFER: usize = 4 << 20;

pub enum Arrival {
    Message(Bytes),
    Lost(io::Error),
    /// On a new connection, which the server does not know yet.
    Regained,
}

pub enum Socket {
    Datagrams(Arc<UdpSocket>),
    Stream(Box<Stream>),
}

pub struct Link {
    /// A new connection keeps it, so the server sees what it would of a client behind a NAT.
    pub flow: Flow,
    pub socket: Socket,
}

/// Our address on the way to `target`. Nothing is sent.
pub fn local_host(target: &Target) -> io::Result<IpAddr> {
    let any: IpAddr = match target.address.is_ipv4() {
        true => Ipv4Addr::UNSPECIFIED.into(),
        false => Ipv6Addr::UNSPECIFIED.into(),
    };
    let probe = UdpSocket::bind((any, 0))?;
    probe.connect(target.address)?;
    Ok(probe.local_addr()?.ip())
}

pub fn bind_udp(host: IpAddr) -> io::Result<Arc<UdpSocket>> {
    let socket = UdpSocket::bind((host, 0))?;
    socket.set_nonblocking(true)?;
    SockRef::from(&socket).set_recv_buffer_size(RECEIVE_BUFFER)?;
    Ok(socket.into())
}

impl Link {
    pub fn open(host: IpAddr, target: &Target, poller: &Poller, number: usize) -> io::Result<Self> {
        let (local, socket) = if target.transport == Transport::Udp {
            let socket = bind_udp(host)?;
            // Only a connected socket is told that nobody listens.
            socket.connect(target.address)?;
            poller.add_datagrams(&socket, number)?;
            (socket.local_addr()?, Socket::Datagrams(socket))
        } else {
            let stream = Stream::bind(host, number)?;
            (stream.local, Socket::Stream(stream.into()))
        };
        let flow = Flow { transport: target.transport, local, remote: target.address };
        Ok(Self { flow, socket })
    }

    pub fn send(&mut self, message: &[u8], target: &Target, poller: &Poller) {
        match &mut self.socket {
            // A datagram that cannot go is lost, and its transaction sends it again.
            Socket::Datagrams(socket) => _ = socket.send(message),
            Socket::Stream(stream) => stream.send(message, target, poller),
        }
    }

    pub fn on_ready(&mut self, now: Time, buffer: &mut [u8], arrivals: &mut Vec<Arrival>) {
        match &mut self.socket {
            // One only: to ask for another would mostly waste a system call.
            Socket::Datagrams(socket) => match socket.recv(buffer) {
                Ok(size) => {
                    arrivals.push(Arrival::Message(Bytes::copy_from_slice(&buffer[..size])))
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                Err(error) => arrivals.push(Arrival::Lost(error)),
            },
            Socket::Stream(stream) => stream.on_ready(now, buffer, arrivals),
        }
    }
}
