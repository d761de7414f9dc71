//! A media socket. tokio says when to read; reading and writing go straight to the kernel, because
//! tokio's own calls give up whenever its record of readiness is behind.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, SocketAddr};
use std::os::fd::{AsFd, BorrowedFd};
use std::task::{Context, Poll};

use rustix::net::{RecvFlags, SendFlags, recvfrom, sendto};
use socket2::Type;
use tokio::io::Interest;
use tokio::net::UdpSocket;

use crate::Dscp;
use crate::transport::new_socket;

pub struct Socket(UdpSocket);

impl AsFd for Socket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Socket {
    pub fn bind(host: IpAddr, port: u16, dscp: Dscp) -> io::Result<Self> {
        let socket = new_socket(host, Type::DGRAM, dscp)?;
        socket.bind(&SocketAddr::new(host, port).into())?;
        UdpSocket::from_std(socket.into()).map(Self)
    }

    /// Calls `read` if there may be datagrams, and has `task` woken when there are more.
    /// `read` says whether it has emptied the socket.
    pub fn when_readable(&self, task: &mut Context, mut read: impl FnMut() -> bool) {
        while let Poll::Ready(Ok(())) = self.0.poll_recv_ready(task) {
            let attempt = || if read() { Err(ErrorKind::WouldBlock.into()) } else { Ok(()) };
            if self.0.try_io(Interest::READABLE, attempt).is_ok() {
                return task.waker().wake_by_ref();
            }
        }
    }

    pub fn receive<'a>(&self, buffer: &'a mut [u8]) -> Option<(&'a [u8], SocketAddr)> {
        let (length, _, source) = recvfrom(&self.0, &mut *buffer, RecvFlags::empty()).ok()?;
        Some((&buffer[..length], source?.try_into().ok()?))
    }

    /// False if the packet could not go at once.
    pub fn send(&self, to: SocketAddr, packet: &[u8]) -> bool {
        sendto(&self.0, packet, SendFlags::empty(), &to).is_ok()
    }
}
