//! Datagrams as the radios' sockets saw them, given to `tshark` as a file so that no privilege is
//! needed.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{Ipv4Addr, SocketAddr};
use std::process::Command;

use crate::process::Process;
use crate::sipp::Sipp;

pub struct Datagram {
    pub from: u16,
    pub to: u16,
    pub bytes: Vec<u8>,
}

/// Each socket's datagrams are in their true order, and a call's SDP comes before its media.
#[derive(Default)]
pub struct Capture {
    pub datagrams: Vec<Datagram>,
    /// Wireshark does not follow `m=application`, so it has to be told these.
    pub floor_ports: BTreeSet<u16>,
    pub sip_port: u16,
    /// How many messages of each SIPp's trace are here already.
    traced: BTreeMap<SocketAddr, usize>,
}

impl Capture {
    pub fn new(server: SocketAddr) -> Self {
        Self { sip_port: server.port(), ..Self::default() }
    }

    /// Adds what has passed between this radio and the server since the last time.
    pub fn add_signalling(&mut self, radio: &Sipp) {
        let (trace, port) = (radio.trace(), radio.address.port());
        let traced = self.traced.entry(radio.address).or_default();
        for entry in trace.split("\nUDP message ").skip(1 + *traced) {
            // "sent (412 bytes):" or "received [380] bytes :", a blank line, and the bytes.
            let (heading, rest) = entry.split_once("\n\n").unwrap();
            let length = heading.trim_matches(|c: char| !c.is_ascii_digit()).parse().unwrap();
            let (from, to) = match heading.starts_with("sent") {
                true => (port, self.sip_port),
                false => (self.sip_port, port),
            };
            self.datagrams.push(Datagram { from, to, bytes: rest.as_bytes()[..length].into() });
            *traced += 1;
        }
    }

    /// For each packet that passes the display filter, the values that it has for these fields.
    pub fn decode(&self, filter: &str, fields: &[&str]) -> Vec<Vec<String>> {
        let mut command = Command::new("tshark");
        command.args(["-n", "-r", "call.pcap", "-Y", filter, "-T", "fields"]);
        command.args(["-o", "amr.mode:Wideband AMR"]);
        for port in self.traced.keys().map(SocketAddr::port).chain([self.sip_port]) {
            command.args(["-d", &format!("udp.port=={port},sip")]);
        }
        for port in &self.floor_ports {
            command.args(["-d", &format!("udp.port=={port},rtcp")]);
        }
        command.args(fields.iter().flat_map(|field| ["-e", field]));
        let mut tshark = Process::spawn("tshark", &mut command, &[("call.pcap", &self.pcap())]);
        tshark.assert_succeeds();
        tshark.read("stdout").lines().map(|row| row.split('\t').map(Into::into).collect()).collect()
    }

    /// The number of each packet that is malformed or earns a warning, and what is said of it.
    pub fn faults(&self) -> Vec<Vec<String>> {
        let filter = "_ws.malformed || _ws.expert.severity >= warning";
        self.decode(filter, &["frame.number", "_ws.expert.message"])
    }

    /// The classic format, holding IPv4 packets 1 ms apart with their checksums left out.
    fn pcap(&self) -> Vec<u8> {
        const LINKTYPE_RAW: u32 = 101;
        let header = [0xa1b2_c3d4, 0x0002_0004, 0, 0, 0xffff, LINKTYPE_RAW];
        let mut file = header.map(u32::to_be_bytes).concat();
        for (millis, Datagram { from, to, bytes }) in (0..).zip(&self.datagrams) {
            let udp_length = u16::try_from(8 + bytes.len()).unwrap();
            let ip_length = 20 + udp_length;
            let record = [millis / 1000, millis % 1000 * 1000, ip_length.into(), ip_length.into()];
            file.extend(record.map(u32::to_be_bytes).concat());
            // Version 4 with no options; a time to live of 64, and UDP.
            file.extend([0x4500, ip_length, 0, 0, 0x4011, 0].map(u16::to_be_bytes).concat());
            file.extend([Ipv4Addr::LOCALHOST.octets(); 2].concat());
            file.extend([*from, *to, udp_length, 0].map(u16::to_be_bytes).concat());
            file.extend(bytes);
        }
        file
    }
}
