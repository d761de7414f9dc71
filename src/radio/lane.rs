//! A pair of media ports, which radios in different calls may share.

use std::io::{self, IoSliceMut};
use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::sync::Arc;
use std::time::Duration;

use mcptt_media::PortPair;
use mcptt_media::relay::Channel;
use quinn_udp::{BATCH_SIZE, RecvMeta, UdpSocketState};

use super::link::bind_udp;

/// The kernel may join a sender's datagrams into one of the largest size.
const SLOT: usize = 1 << 16;

pub struct Port {
    pub socket: Arc<UdpSocket>,
    state: UdpSocketState,
}

pub struct Lane {
    pub ports: PortPair,
    audio: Port,
    floor: Port,
}

impl Lane {
    pub fn open(host: IpAddr) -> io::Result<Self> {
        let open = || {
            let socket = bind_udp(host)?;
            io::Result::Ok(Port { state: UdpSocketState::new((&socket).into())?, socket })
        };
        let (audio, floor) = (open()?, open()?);
        let ports =
            PortPair { audio: audio.socket.local_addr()?, floor: floor.socket.local_addr()? };
        Ok(Self { ports, audio, floor })
    }

    pub fn port(&self, channel: Channel) -> &Port {
        match channel {
            Channel::Audio => &self.audio,
            Channel::Floor => &self.floor,
        }
    }
}

/// The datagrams of one `recvmmsg`.
pub struct Batch {
    bytes: Vec<u8>,
    headers: [RecvMeta; BATCH_SIZE],
    filled: usize,
}

impl Default for Batch {
    fn default() -> Self {
        Self { bytes: vec![0; SLOT * BATCH_SIZE], headers: Default::default(), filled: 0 }
    }
}

impl Batch {
    pub fn fill(&mut self, port: &Port) {
        let mut slots = self.bytes.chunks_mut(SLOT).map(IoSliceMut::new);
        let mut slots: [_; BATCH_SIZE] = std::array::from_fn(|_| slots.next().expect("it fits"));
        let filled = port.state.recv((&port.socket).into(), &mut slots, &mut self.headers);
        self.filled = filled.unwrap_or(0);
    }

    pub fn is_full(&self) -> bool {
        self.filled == BATCH_SIZE
    }

    /// Each with its source, and the kernel's time of arrival.
    pub fn datagrams(&self) -> impl Iterator<Item = (&[u8], SocketAddr, Option<Duration>)> {
        self.headers[..self.filled].iter().zip(self.bytes.chunks(SLOT)).flat_map(
            |(header, slot)| {
                let datagrams = slot[..header.len].chunks(header.stride.max(1));
                datagrams.map(|datagram| (datagram, header.addr, header.timestamp))
            },
        )
    }
}
