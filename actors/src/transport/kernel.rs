//! How many datagrams the kernel has dropped for want of room. Only Linux says.

use std::fs::{self, File};
use std::net::UdpSocket;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::sync::Arc;

const INODE_COLUMN: usize = 9;
const DROPS_COLUMN: usize = 12;

/// Blocks while the kernel lists every UDP socket of the host.
pub fn drops(sockets: &[Arc<UdpSocket>]) -> u64 {
    let inode = |socket: &Arc<UdpSocket>| {
        Some(File::from(socket.as_fd().try_clone_to_owned().ok()?).metadata().ok()?.ino())
    };
    let inodes: Vec<u64> = sockets.iter().filter_map(inode).collect();
    let tables = ["/proc/net/udp", "/proc/net/udp6"].map(fs::read_to_string);
    let column = |line: &str, index| line.split_whitespace().nth(index)?.parse::<u64>().ok();
    (tables.iter().flatten().flat_map(|table| table.lines()))
        .filter(|line| column(line, INODE_COLUMN).is_some_and(|inode| inodes.contains(&inode)))
        .filter_map(|line| column(line, DROPS_COLUMN))
        .sum()
}

/// Of all UDP sockets together.
pub fn drops_on_host() -> u64 {
    let [v4, v6] = ["/proc/net/snmp", "/proc/net/snmp6"]
        .map(|path| fs::read_to_string(path).unwrap_or_default());
    let mut udp = v4.lines().filter(|line| line.starts_with("Udp:")).map(str::split_whitespace);
    let v4 = udp.next().zip(udp.next()).into_iter().flat_map(|(names, values)| names.zip(values));
    let v6 = v6.lines().filter_map(|line| line.split_once(char::is_whitespace));
    (v4.chain(v6).filter(|(name, _)| matches!(*name, "InErrors" | "Udp6InErrors")))
        .filter_map(|(_, count)| count.trim().parse::<u64>().ok())
        .sum()
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn what_was_sent_is_either_read_or_counted() {
        let socket = Arc::new(UdpSocket::bind("127.0.0.1:0").unwrap());
        socket2::SockRef::from(&*socket).set_recv_buffer_size(4096).unwrap();
        socket.set_nonblocking(true).unwrap();
        let before = drops_on_host();
        for _ in 0..50 {
            socket.send_to(&[0; 1000], socket.local_addr().unwrap()).unwrap();
        }
        // The listing is read in pieces, and may skip a line while other sockets come and go.
        let dropped = (0..20).map(|_| drops(std::slice::from_ref(&socket))).find(|&n| n > 0);
        let read = std::iter::from_fn(|| socket.recv(&mut [0; 1]).ok()).count() as u64;
        assert_eq!(dropped, Some(50 - read));
        assert!(read < 50 && drops_on_host() - before >= 50 - read);
    }
}
