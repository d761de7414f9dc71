//! The media port range, handed out in pairs: an even port for speech, the next for floor control.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use mcptt_call::PortError;
use mcptt_call::link::Family;
use mcptt_media::PortPair;
use mcptt_media::relay::Channel;
use tracing::warn;

use super::socket::Socket;
use crate::transport::Bound;
use crate::{Dscp, MediaAddress, StartError};

pub struct PortPool {
    addresses: Vec<MediaAddress>,
    /// The ports of our SIP listeners.
    signalling: Vec<SocketAddr>,
    dscp: Dscp,
    first: u16,
    taken: Box<[AtomicBool]>,
    /// Pairs are taken in rotation, so a finished call's stragglers do not reach the next.
    cursor: AtomicUsize,
}

pub struct Pair {
    audio: Socket,
    floor: Socket,
    pub advertised: PortPair,
    /// After the sockets, so that they have closed when it is given back.
    lease: Lease,
}

struct Lease {
    pool: Arc<PortPool>,
    slot: usize,
}

impl PortPool {
    pub fn new(
        addresses: Vec<MediaAddress>,
        range: RangeInclusive<u16>,
        dscp: Dscp,
    ) -> Result<Self, StartError> {
        for &MediaAddress { bind: address, .. } in &addresses {
            UdpSocket::bind((address, 0))
                .map_err(|source| StartError::Media { address, source })?;
        }
        let first = range.start().saturating_add(range.start() % 2);
        let pairs = (usize::from(*range.end()) + 1).saturating_sub(first.into()) / 2;
        let taken = (0..pairs).map(|_| AtomicBool::new(false)).collect();
        // Servers that share a host and a range then seldom try the same ports.
        let cursor = AtomicUsize::new(rand::random::<u16>().into());
        Ok(Self { addresses, signalling: Vec::new(), dscp, first, taken, cursor })
    }

    pub fn beside(self, listeners: &[Bound]) -> Self {
        let datagrams = listeners.iter().filter(|found| !found.endpoint.transport.is_reliable());
        let signalling = datagrams.flat_map(|found| [found.endpoint.address, found.advertised]);
        Self { signalling: signalling.collect(), ..self }
    }

    /// Must be called on the arbiter that will read the sockets.
    pub fn open(self: &Arc<Self>, family: Family) -> Result<Pair, PortError> {
        let address = self.addresses.iter().find(|address| Family::from(address.bind) == family);
        let address = address.ok_or(PortError::NoSuchFamily)?;
        let start = self.cursor.load(SeqCst);
        for slot in (start..start + self.taken.len()).map(|slot| slot % self.taken.len()) {
            if self.taken[slot].swap(true, SeqCst) {
                continue;
            }
            self.cursor.store(slot + 1, SeqCst);
            match Pair::bind(*address, Lease { pool: self.clone(), slot }) {
                Ok(pair) => return Ok(pair),
                Err(error) if error.kind() == ErrorKind::AddrInUse => {}
                Err(error) => {
                    warn!(%error, "cannot open a media socket");
                    break;
                }
            }
        }
        Err(PortError::Exhausted)
    }

    pub fn first_host(&self) -> IpAddr {
        self.addresses.first().map_or([127, 0, 0, 1].into(), |address| address.bind)
    }

    /// The very pair that a restored call had. If that is on another host, or taken, then any.
    pub fn reopen(self: &Arc<Self>, ports: PortPair) -> Result<Pair, PortError> {
        self.take(ports).or_else(|_| self.open(ports.audio.into()))
    }

    fn take(self: &Arc<Self>, ports: PortPair) -> Result<Pair, PortError> {
        let address = self.addresses.iter().find(|address| address.advertise == ports.audio.ip());
        let address = address.ok_or(PortError::NoSuchFamily)?;
        let slot = ports.audio.port().checked_sub(self.first).map(|offset| usize::from(offset / 2));
        let slot = slot
            .filter(|slot| self.taken.get(*slot).is_some_and(|taken| !taken.swap(true, SeqCst)));
        Pair::bind(*address, Lease { pool: self.clone(), slot: slot.ok_or(PortError::Exhausted)? })
            .map_err(|_| PortError::Exhausted)
    }

    /// Whether `address` is one of our open media ports, or a SIP port.
    pub fn owns(&self, address: SocketAddr) -> bool {
        let (host, port) = (address.ip(), address.port());
        let reaches = |own: IpAddr| own == host || own.is_unspecified() && host.is_loopback();
        let slot = port.checked_sub(self.first).map(|offset| usize::from(offset / 2));
        slot.and_then(|slot| self.taken.get(slot)).is_some_and(|taken| taken.load(SeqCst))
            && self.addresses.iter().any(|own| reaches(own.bind) || own.advertise == host)
            || self.signalling.iter().any(|own| own.port() == port && reaches(own.ip()))
    }
}

impl Pair {
    fn bind(address: MediaAddress, lease: Lease) -> io::Result<Self> {
        let port = lease.pool.first + 2 * lease.slot as u16;
        let advertised = |port| SocketAddr::new(address.advertise, port);
        Ok(Self {
            audio: Socket::bind(address.bind, port, lease.pool.dscp)?,
            floor: Socket::bind(address.bind, port + 1, lease.pool.dscp)?,
            advertised: PortPair { audio: advertised(port), floor: advertised(port + 1) },
            lease,
        })
    }

    /// False if the packet could not go at once, or if somebody's SDP has aimed it at ourselves.
    pub fn send(&self, channel: Channel, to: SocketAddr, packet: &[u8]) -> bool {
        !self.lease.pool.owns(to) && self.socket(channel).send(to, packet)
    }

    pub fn socket(&self, channel: Channel) -> &Socket {
        match channel {
            Channel::Audio => &self.audio,
            Channel::Floor => &self.floor,
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.pool.taken[self.slot].store(false, SeqCst);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An address of its own keeps these fixed ports free of other tests.
    fn pool(host: [u8; 4], range: RangeInclusive<u16>) -> Arc<PortPool> {
        let address = MediaAddress { bind: host.into(), advertise: host.into() };
        PortPool::new(vec![address], range, Dscp(0)).unwrap().into()
    }

    #[test]
    fn pairs_run_out_and_come_back_and_others_ports_are_skipped() {
        actix::System::new().block_on(async {
            let [.., high, low] = std::process::id().to_be_bytes();
            let pool = pool([127, 77, high, low], 30001..=30006);
            let host = pool.addresses[0].bind;
            let _foreign = UdpSocket::bind((host, 30003)).unwrap();

            let pair = pool.open(Family::V4).unwrap();
            let PortPair { audio, floor } = pair.advertised;
            assert_eq!((audio.port(), floor.port()), (30004, 30005));
            assert!(pool.owns(audio) && pool.owns(floor) && !pool.owns((host, 30003).into()));
            assert!(!pool.owns(([127, 0, 0, 1], 30004).into()));
            assert_eq!(pool.open(Family::V4).err(), Some(PortError::Exhausted));
            assert_eq!(pool.open(Family::V6).err(), Some(PortError::NoSuchFamily));

            drop(pair);
            assert!(!pool.owns(audio));
            assert!(pool.open(Family::V4).is_ok());
        });
    }
}
