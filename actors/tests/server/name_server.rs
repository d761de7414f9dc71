//! A DNS server on a free loopback port, which is silent until it is given a zone.

use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use mcptt_actors::{NamedPeer, PeerAddress, Peers};
use mcptt_sip::Transport;

pub const CORE: &str = "core.mcptt.test";
/// In seconds.
const TTL: u8 = 1;

pub struct Record {
    name: String,
    kind: u8,
    data: Vec<u8>,
}

pub fn address(name: &str, host: IpAddr) -> Record {
    let (kind, data) = match host {
        IpAddr::V4(host) => (1, host.octets().into()),
        IpAddr::V6(host) => (28, host.octets().into()),
    };
    Record { name: name.into(), kind, data }
}

/// SRV records of the core, the first with the best priority, and their hosts' addresses.
pub fn services(service: &str, servers: &[SocketAddr]) -> Vec<Record> {
    services_of(CORE, service, servers)
}

pub fn services_of(name: &str, service: &str, servers: &[SocketAddr]) -> Vec<Record> {
    let records = |(priority, server): (u16, &SocketAddr)| {
        let host = format!("host{}.{name}", 9 - priority);
        let mut data = [priority, 0, server.port()].map(u16::to_be_bytes).concat();
        for label in host.split('.').chain([""]) {
            data.push(label.len() as u8);
            data.extend(label.bytes());
        }
        [Record { name: format!("{service}.{name}"), kind: 33, data }, address(&host, server.ip())]
    };
    // Backwards, so that neither the order of the records nor that of the names gives it away.
    (1..servers.len() as u16 + 1).zip(servers).rev().flat_map(records).collect()
}

pub enum Zone {
    Silent,
    Failing,
    Holding(Vec<Record>),
}

pub struct NameServer {
    address: SocketAddr,
    zone: Arc<Mutex<Zone>>,
}

impl NameServer {
    pub fn start() -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_read_timeout(Some(Duration::from_millis(10))).unwrap();
        let (address, zone) = (socket.local_addr().unwrap(), Arc::new(Mutex::new(Zone::Silent)));
        let shared = Arc::downgrade(&zone);
        std::thread::spawn(move || {
            let (mut waiting, mut buffer) = (Vec::new(), [0; 1500]);
            while let Some(zone) = shared.upgrade() {
                let received = socket.recv_from(&mut buffer);
                waiting.extend(received.map(|(length, from)| (buffer[..length].to_vec(), from)));
                let zone = zone.lock().unwrap();
                waiting.retain(|(query, from)| {
                    answer(query, &zone).map(|reply| socket.send_to(&reply, from)).is_none()
                });
            }
        });
        Self { address, zone }
    }

    pub fn set(&self, zone: Zone) {
        *self.zone.lock().unwrap() = zone;
    }

    /// A core that has the name [`CORE`] here.
    pub fn peers(&self, transport: Transport, port: Option<u16>) -> Peers {
        Peers {
            core: NamedPeer::new(transport, CORE, port).map(PeerAddress::Named),
            name_servers: vec![self.address],
            // Only a test that shortens it is to see a timeout.
            failover_timeout: Duration::from_secs(30),
            ..Peers::default()
        }
    }
}

/// RFC 1035 §4.1.
fn answer(query: &[u8], zone: &Zone) -> Option<Vec<u8>> {
    let (mut labels, mut at) = (Vec::new(), 12);
    while query[at] != 0 {
        labels.push(str::from_utf8(&query[at + 1..][..query[at].into()]).unwrap());
        at += 1 + usize::from(query[at]);
    }
    let (name, kind) = (labels.join("."), query[at + 2]);
    let (code, records) = match zone {
        Zone::Silent => return None,
        Zone::Failing => (2, &[][..]),
        Zone::Holding(all) => (if all.iter().any(|r| r.name == name) { 0 } else { 3 }, &all[..]),
    };
    let found: Vec<_> = records.iter().filter(|r| r.name == name && r.kind == kind).collect();
    let mut reply = vec![query[0], query[1], 0x85, 0x80 | code, 0, 1, 0, found.len() as u8];
    reply.extend([0; 4].iter().chain(&query[12..at + 5]));
    for Record { data, .. } in found {
        reply.extend([0xc0, 12, 0, kind, 0, 1, 0, 0, 0, TTL, 0, data.len() as u8]);
        reply.extend(data);
    }
    Some(reply)
}
