//! Takes the listeners' ports, before anything else starts.

use std::io;
use std::net::{IpAddr, SocketAddr, TcpListener, UdpSocket};
use std::sync::Arc;

use mcptt_sip::Transport;
use socket2::{Domain, Type};
use tracing::info;

use crate::{Dscp, Endpoint, Listener, StartError};

/// Room for a few thousand clients that log in at once.
const DATAGRAM_BUFFER: usize = 8 << 20;
const BACKLOG: i32 = 4096;

pub struct Bound {
    pub endpoint: Endpoint,
    /// The local address of every flow through this listener.
    pub advertised: SocketAddr,
    pub(super) socket: Socket,
}

pub(super) enum Socket {
    Udp(Arc<UdpSocket>),
    Tcp(TcpListener),
}

impl Bound {
    pub fn all(listeners: &[Listener], dscp: Dscp) -> Result<Vec<Self>, StartError> {
        let bind = |(index, listener): (usize, &Listener)| {
            let endpoint = listener.endpoint;
            Self::new(listener, dscp).map_err(|source| StartError::Listen {
                index,
                endpoint,
                source,
            })
        };
        listeners.iter().enumerate().map(bind).collect()
    }

    fn new(&Listener { endpoint, advertise }: &Listener, dscp: Dscp) -> io::Result<Self> {
        let socket = match endpoint.transport {
            Transport::Udp => Socket::Udp(bind_udp(endpoint, dscp)?.into()),
            Transport::Tcp | Transport::Tls => Socket::Tcp(bind_tcp(endpoint.address, dscp)?),
        };
        let address = match &socket {
            Socket::Udp(socket) => socket.local_addr()?,
            Socket::Tcp(socket) => socket.local_addr()?,
        };
        let advertised = SocketAddr::new(advertise, address.port());
        Ok(Self { endpoint: Endpoint { address, ..endpoint }, advertised, socket })
    }
}

/// A non-blocking socket that serves one address family only.
pub fn new_socket(host: IpAddr, kind: Type, Dscp(class): Dscp) -> io::Result<socket2::Socket> {
    let socket =
        socket2::Socket::new(Domain::for_address((host, 0).into()), kind.nonblocking(), None)?;
    if host.is_ipv6() {
        socket.set_only_v6(true)?;
        socket.set_tclass_v6(u32::from(class) << 2)?;
    } else {
        socket.set_tos_v4(u32::from(class) << 2)?;
    }
    Ok(socket)
}

fn bind_udp(endpoint: Endpoint, dscp: Dscp) -> io::Result<UdpSocket> {
    let socket = new_socket(endpoint.address.ip(), Type::DGRAM, dscp)?;
    // Linux grants what it can of too large a size; other systems refuse it.
    _ = socket.set_recv_buffer_size(DATAGRAM_BUFFER);
    _ = socket.set_send_buffer_size(DATAGRAM_BUFFER);
    socket.bind(&endpoint.address.into())?;
    let granted = socket.recv_buffer_size()?;
    if granted < DATAGRAM_BUFFER {
        let wanted = DATAGRAM_BUFFER;
        info!(%endpoint, granted, wanted, "small receive buffer; raise net.core.rmem_max for more");
    }
    Ok(socket.into())
}

fn bind_tcp(address: SocketAddr, dscp: Dscp) -> io::Result<TcpListener> {
    let socket = new_socket(address.ip(), Type::STREAM, dscp)?;
    // Connections of the last run linger in TIME-WAIT, and must not prevent a new start.
    socket.set_reuse_address(true)?;
    socket.bind(&address.into())?;
    socket.listen(BACKLOG)?;
    Ok(socket.into())
}
