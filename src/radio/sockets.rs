//! One radio's three sockets.

use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::task::{Context, Poll};

use mcptt_media::PortPair;
use mcptt_media::relay::Channel;
use mcptt_sip::{Flow, Transport};
use socket2::SockRef;
use tokio::io::ReadBuf;

pub struct Sockets {
    pub flow: Flow,
    pub ports: PortPair,
    pub sip: Socket,
    audio: Socket,
    floor: Socket,
}

impl Sockets {
    pub fn open(server: SocketAddr) -> io::Result<Self> {
        let bind = || UdpSocket::bind((server.ip(), 0));
        let (sip, audio, floor) = (bind()?, bind()?, bind()?);
        // Only a connected socket is told that nobody listens.
        sip.connect(server)?;
        Ok(Self {
            flow: Flow { transport: Transport::Udp, local: sip.local_addr()?, remote: server },
            ports: PortPair { audio: audio.local_addr()?, floor: floor.local_addr()? },
            sip: Socket::new(sip)?,
            audio: Socket::new(audio)?,
            floor: Socket::new(floor)?,
        })
    }

    pub fn media(&self, channel: Channel) -> &Socket {
        match channel {
            Channel::Audio => &self.audio,
            Channel::Floor => &self.floor,
        }
    }
}

/// Sends go straight to the kernel: tokio would refuse them until it has seen the socket writable.
pub struct Socket(tokio::net::UdpSocket);

impl Socket {
    fn new(socket: UdpSocket) -> io::Result<Self> {
        socket.set_nonblocking(true)?;
        socket.try_into().map(Self)
    }

    pub fn poll_receive(
        &self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<io::Result<(usize, SocketAddr)>> {
        let mut buffer = ReadBuf::new(buffer);
        self.0.poll_recv_from(cx, &mut buffer).map_ok(|from| (buffer.filled().len(), from))
    }

    pub fn send(&self, datagram: &[u8]) -> io::Result<()> {
        lossy(SockRef::from(&self.0).send(datagram))
    }

    pub fn send_to(&self, datagram: &[u8], to: SocketAddr) -> io::Result<()> {
        lossy(SockRef::from(&self.0).send_to(datagram, &to.into()))
    }
}

/// A full send buffer loses the datagram, as a congested link would.
fn lossy(sent: io::Result<usize>) -> io::Result<()> {
    match sent {
        Err(error) if error.kind() != io::ErrorKind::WouldBlock => Err(error),
        _ => Ok(()),
    }
}
