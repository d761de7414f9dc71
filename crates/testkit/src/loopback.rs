//! Real sockets, to a server that the test has started on this machine.

use std::cell::RefCell;
use std::io::{Read, Write};
use std::net::{IpAddr, SocketAddr, TcpStream, UdpSocket};
use std::rc::Rc;
use std::time::Duration;

use crate::wire::message::length_on_stream;
use crate::{Device, Network, Socket};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(20);

/// Phones do not retransmit, so a test must not send more at once than the server's socket holds.
#[derive(Debug, Clone, Copy)]
pub struct Loopback {
    udp: SocketAddr,
    tcp: SocketAddr,
}

impl Loopback {
    /// `server` is where it listens for SIP.
    pub fn new(server: SocketAddr) -> Self {
        Self { udp: local(server), tcp: server }
    }

    /// For a server whose TCP port is not its UDP port.
    pub fn with_tcp(self, server: SocketAddr) -> Self {
        Self { tcp: local(server), ..self }
    }
}

fn local(address: SocketAddr) -> SocketAddr {
    assert!(address.ip().is_loopback(), "{address} is not a loopback address");
    address
}

impl Network for Loopback {
    fn bind(&self, ip: IpAddr) -> Box<dyn Socket> {
        let socket = UdpSocket::bind(local((ip, 0).into())).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        Box::new(socket)
    }

    fn connect(&self, device: &Device) -> (Box<dyn Socket>, SocketAddr) {
        if !device.tcp {
            return (self.bind(device.ip), self.udp);
        }
        let stream = TcpStream::connect(self.tcp).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.set_nodelay(true).unwrap();
        (Box::new(Connection { stream, buffer: RefCell::default() }), self.tcp)
    }

    fn allow(&self, _: Duration) {}

    fn share(&self) -> Rc<dyn Network> {
        Rc::new(*self)
    }
}

impl Socket for UdpSocket {
    fn address(&self) -> SocketAddr {
        self.local_addr().unwrap()
    }

    fn send(&self, to: SocketAddr, bytes: &[u8]) {
        self.send_to(bytes, local(to)).unwrap();
    }

    fn receive(&self, wait: bool) -> Option<Vec<u8>> {
        self.set_nonblocking(!wait).unwrap();
        let mut buffer = vec![0; 65_535];
        let length = self.recv(&mut buffer).ok()?;
        Some(buffer[..length].to_vec())
    }
}

struct Connection {
    stream: TcpStream,
    buffer: RefCell<Vec<u8>>,
}

impl Socket for Connection {
    fn address(&self) -> SocketAddr {
        self.stream.local_addr().unwrap()
    }

    fn send(&self, _: SocketAddr, bytes: &[u8]) {
        self.stream.set_nonblocking(false).unwrap();
        (&self.stream).write_all(bytes).unwrap();
    }

    fn receive(&self, wait: bool) -> Option<Vec<u8>> {
        self.stream.set_nonblocking(!wait).unwrap();
        let mut buffer = self.buffer.borrow_mut();
        loop {
            if let Some(length) = length_on_stream(&buffer) {
                return Some(buffer.drain(..length).collect());
            }
            let mut segment = [0; 4096];
            let length = (&self.stream).read(&mut segment).ok().filter(|length| *length > 0)?;
            buffer.extend(&segment[..length]);
        }
    }
}
