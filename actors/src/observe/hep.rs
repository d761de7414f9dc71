//! Copies of SIP messages for Homer, in HEP version 3 over UDP.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::{fmt, io};

use mcptt_sip::Flow;

use super::masking::masked;
use super::{Direction, Traced};

#[derive(Clone, PartialEq, Eq)]
pub struct Hep {
    pub collector: SocketAddr,
    /// The capture agent's ID.
    pub id: u32,
    pub password: Option<String>,
}

impl fmt::Debug for Hep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Hep({}, {}, ..)", self.collector, self.id)
    }
}

/// The generic chunk types.
#[derive(Clone, Copy)]
enum Chunk {
    Family = 1,
    Protocol = 2,
    SourceV4 = 3,
    DestinationV4 = 4,
    SourceV6 = 5,
    DestinationV6 = 6,
    SourcePort = 7,
    DestinationPort = 8,
    Seconds = 9,
    Microseconds = 10,
    PayloadType = 11,
    Agent = 12,
    Password = 14,
    Payload = 15,
}

const SIP: u8 = 1;
const HEADER: usize = 6;

pub struct Collector(UdpSocket, Hep);

impl Collector {
    pub fn open(hep: Hep) -> io::Result<Self> {
        let any: IpAddr = match hep.collector.ip() {
            IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let socket = UdpSocket::bind((any, 0))?;
        socket.set_nonblocking(true)?;
        Ok(Self(socket, hep))
    }

    /// Never waits. False if the copy could not go at once.
    pub fn send(&self, message: &Traced<Flow>) -> bool {
        let Self(socket, hep) = self;
        encode(hep, message).is_some_and(|packet| socket.send_to(&packet, hep.collector).is_ok())
    }
}

/// `None` if it would not fit.
fn encode(
    hep: &Hep,
    Traced { at, direction, place: flow, bytes }: &Traced<Flow>,
) -> Option<Vec<u8>> {
    let (source, destination) = match direction {
        Direction::In => (flow.remote, flow.local),
        Direction::Out => (flow.local, flow.remote),
    };
    let mut packet = b"HEP3\0\0".to_vec();
    let mut put = |chunk: Chunk, value: &[u8]| {
        let head = [0, chunk as u16, (HEADER + value.len()) as u16];
        packet.extend(head.iter().flat_map(|word| word.to_be_bytes()));
        packet.extend(value);
    };
    put(Chunk::Family, &[if source.is_ipv4() { 2 } else { 10 }]);
    put(Chunk::Protocol, &[if flow.transport.is_reliable() { 6 } else { 17 }]);
    for (address, v4, v6) in [
        (source, Chunk::SourceV4, Chunk::SourceV6),
        (destination, Chunk::DestinationV4, Chunk::DestinationV6),
    ] {
        match address.ip() {
            IpAddr::V4(ip) => put(v4, &ip.octets()),
            IpAddr::V6(ip) => put(v6, &ip.octets()),
        }
    }
    put(Chunk::SourcePort, &source.port().to_be_bytes());
    put(Chunk::DestinationPort, &destination.port().to_be_bytes());
    put(Chunk::Seconds, &(at.since_epoch().as_secs() as u32).to_be_bytes());
    put(Chunk::Microseconds, &at.since_epoch().subsec_micros().to_be_bytes());
    put(Chunk::PayloadType, &[SIP]);
    put(Chunk::Agent, &hep.id.to_be_bytes());
    hep.password.iter().for_each(|password| put(Chunk::Password, password.as_bytes()));
    put(Chunk::Payload, &masked(bytes));
    let length = u16::try_from(packet.len()).ok()?;
    packet[4..HEADER].copy_from_slice(&length.to_be_bytes());
    Some(packet)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use mcptt_base::Time;
    use mcptt_sip::Transport;

    use super::*;

    #[test]
    fn a_packet_has_the_generic_chunks_in_network_order() {
        let [local, remote] = ["127.0.0.1:5060", "127.0.0.2:258"].map(|a| a.parse().unwrap());
        let hep = Hep { collector: local, id: 228, password: Some("pw".into()) };
        let message = Traced {
            at: Time::EPOCH + Duration::new(0x4e49_82cb, 120_000_000),
            direction: Direction::In,
            place: Flow { transport: Transport::Udp, local, remote },
            bytes: "INVITE".into(),
        };
        let expected: [&[u8]; 13] = [
            b"HEP3\x00\x71",
            b"\0\0\0\x01\0\x07\x02",
            b"\0\0\0\x02\0\x07\x11",
            b"\0\0\0\x03\0\x0a\x7f\0\0\x02",
            b"\0\0\0\x04\0\x0a\x7f\0\0\x01",
            b"\0\0\0\x07\0\x08\x01\x02",
            b"\0\0\0\x08\0\x08\x13\xc4",
            b"\0\0\0\x09\0\x0a\x4e\x49\x82\xcb",
            b"\0\0\0\x0a\0\x0a\0\x01\xd4\xc0",
            b"\0\0\0\x0b\0\x07\x01",
            b"\0\0\0\x0c\0\x0a\0\0\0\xe4",
            b"\0\0\0\x0e\0\x08pw",
            b"\0\0\0\x0f\0\x0cINVITE",
        ];
        assert_eq!(encode(&hep, &message), Some(expected.concat()));
        assert_eq!(encode(&hep, &Traced { bytes: vec![b'a'; 65_535].into(), ..message }), None);
    }
}
