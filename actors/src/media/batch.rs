//! Gathers the packets that leave by one socket, such as a frame's copies, to send them together.

use std::cell::RefCell;
use std::net::SocketAddr;
use std::ops::Range;
use std::os::fd::AsFd;

use crate::datagrams::send_all;

const MOST: usize = 64;

/// The packets that are to leave by one socket.
#[derive(Default)]
pub struct Batch {
    bytes: Vec<u8>,
    packets: Vec<(SocketAddr, Range<usize>)>,
}

thread_local! {
    /// One for all of an arbiter's calls, so that it stays in the cache. It is empty whenever
    /// a relay yields.
    pub static BATCH: RefCell<Batch> = RefCell::default();
}

impl Batch {
    pub fn add(&mut self, to: SocketAddr, packet: &[u8]) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(packet);
        self.packets.push((to, start..self.bytes.len()));
    }

    pub fn len(&self) -> u64 {
        self.packets.len() as u64
    }

    pub fn is_full(&self) -> bool {
        self.packets.len() >= MOST
    }

    /// Gives how many have gone, and how many could not go at once.
    pub fn send(&mut self, socket: impl AsFd) -> (u64, u64) {
        let packets = self.packets.iter().map(|(to, at)| (*to, &self.bytes[at.clone()]));
        let unsent = send_all(socket, packets).len();
        let sent = self.packets.len() - unsent;
        self.bytes.clear();
        self.packets.clear();
        (sent as u64, unsent as u64)
    }
}

#[cfg(test)]
mod tests {
    use std::net::UdpSocket;

    use super::*;

    #[test]
    fn a_packet_that_cannot_go_holds_up_no_other() {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        let (own, mut batch) = (socket.local_addr().unwrap(), Batch::default());
        batch.add(own, b"one");
        batch.add((own.ip(), 0).into(), b"to port 0");
        batch.add(own, b"three");
        assert_eq!([batch.send(&socket), batch.send(&socket)], [(2, 1), (0, 0)]);
        for expected in [&b"one"[..], b"three"] {
            let mut buffer = [0; 16];
            let length = socket.recv(&mut buffer).unwrap();
            assert_eq!(&buffer[..length], expected);
        }
    }
}
