//! A recorded call: SIPp signals, while the test speaks and asks for the floor. The packets are
//! written out here, so that the server's own encoder is not on both sides.

use std::net::{Ipv4Addr, UdpSocket};

use crate::call::Call;
use crate::capture::{Capture, Datagram};
use crate::server::Server;
use crate::sipp::{Sipp, port};

pub const ALICE: usize = 0;
pub const BOB: usize = 1;
pub const CAROL: usize = 2;

// Subtypes (TS 24.380 §8.2.2).
const REQUEST: u8 = 0;
const TAKEN: u8 = 2;
const RELEASE: u8 = 4;
const ACK_REQUIRED: u8 = 0x10;

pub struct Recording {
    pub capture: Capture,
    /// The SIP, speech and floor ports of Alice, Bob and Carol.
    pub ports: [[u16; 3]; 3],
}

pub fn record() -> Recording {
    let server = Server::start("udp://127.0.0.1:0");
    let mut capture = Capture::new(server.address);
    let mut call = Call::set_up(&server);
    call.radios().into_iter().for_each(|radio| capture.add_signalling(radio));
    Talk { call: &call, capture: &mut capture }.take_turns();
    call.hang_up();
    call.radios().into_iter().for_each(|radio| capture.add_signalling(radio));
    let ports = |radio: &Sipp| [radio.address.port(), port(&radio.speech), port(&radio.floor)];
    Recording { capture, ports: call.radios().map(ports) }
}

struct Talk<'a> {
    call: &'a Call,
    capture: &'a mut Capture,
}

impl Talk<'_> {
    /// Waits for the right number of packets. What they say is for `tshark` to tell.
    fn take_turns(&mut self) {
        // Alice's INVITE asked for the floor.
        self.await_floor(&[ALICE, BOB, CAROL]);
        self.speak(ALICE, self.call.joined[ALICE].numbers[2], [BOB, CAROL]);

        // Bob did not agree to queueing.
        self.request(BOB, 1);
        self.await_floor(&[BOB]);
        if self.last_packet()[0] == 0x80 | TAKEN {
            // A member who answers before the caller is answered is told twice who talks.
            self.await_floor(&[BOB]);
        }

        // Carol outranks Alice, and waits in the queue until Alice lets go.
        self.request(CAROL, 10);
        self.await_floor(&[ALICE, CAROL]);
        self.send_floor(ALICE, RELEASE | ACK_REQUIRED, &[]);
        self.await_floor(&[ALICE, ALICE, BOB, CAROL]);
        self.speak(CAROL, self.ssrc_just_granted(), [ALICE, BOB]);

        self.send_floor(CAROL, RELEASE, &[]);
        self.await_floor(&[ALICE, BOB, CAROL]);
    }

    fn last_packet(&self) -> &[u8] {
        &self.capture.datagrams.last().unwrap().bytes
    }

    /// The SSRC field of the last packet received (TS 24.380 §8.2.3.16).
    fn ssrc_just_granted(&self) -> u32 {
        let fields = &self.last_packet()[12..];
        let at = fields.chunks(4).position(|word| word[..2] == [14, 6]).expect("an SSRC field");
        u32::from_be_bytes(fields[4 * at + 2..][..4].try_into().unwrap())
    }

    fn request(&mut self, who: usize, priority: u8) {
        self.send_floor(who, REQUEST, &[0, 2, priority, 0]);
    }

    /// An RTCP APP packet (TS 24.380 §8.1.2).
    fn send_floor(&mut self, who: usize, subtype: u8, fields: &[u8]) {
        let words = u8::try_from(2 + fields.len() / 4).unwrap();
        let header = [0x80 | subtype, 204, 0, words, 0, 0, 0, 1 + who as u8];
        let packet = [&header[..], b"MCPT", fields].concat();
        self.send(&self.call.radios()[who].floor, self.call.joined[who].numbers[1], packet);
    }

    fn await_floor(&mut self, receivers: &[usize]) {
        for &who in receivers {
            let socket = &self.call.radios()[who].floor;
            self.capture.floor_ports.insert(port(socket));
            self.receive(socket, self.call.joined[who].numbers[1]);
        }
    }

    /// Three frames of octet-aligned AMR-WB at 12.65 kbit/s (RFC 4867 §4.4).
    fn speak(&mut self, who: usize, ssrc: u32, listeners: [usize; 2]) {
        let (radios, joined) = (self.call.radios(), &self.call.joined);
        for number in 1..=3_u16 {
            let mut packet = vec![0x80, if number == 1 { 0x80 | 97 } else { 97 }];
            packet.extend(number.to_be_bytes());
            packet.extend((320 * u32::from(number)).to_be_bytes());
            packet.extend(ssrc.to_be_bytes());
            packet.extend([0xf0, 0x14]);
            packet.extend([number as u8; 31]);
            packet.push(0);
            self.send(&radios[who].speech, joined[who].numbers[0], packet);
            for listener in listeners {
                self.receive(&radios[listener].speech, joined[listener].numbers[0]);
            }
        }
    }

    fn send(&mut self, socket: &UdpSocket, to: u32, bytes: Vec<u8>) {
        let to = to.try_into().unwrap();
        socket.send_to(&bytes, (Ipv4Addr::LOCALHOST, to)).unwrap();
        self.capture.datagrams.push(Datagram { from: port(socket), to, bytes });
    }

    fn receive(&mut self, socket: &UdpSocket, from: u32) {
        let mut buffer = [0; 2048];
        let (length, source) = socket.recv_from(&mut buffer).expect("a packet from the server");
        assert_eq!(u32::from(source.port()), from, "media must come from the port in the SDP");
        let bytes = buffer[..length].into();
        self.capture.datagrams.push(Datagram { from: source.port(), to: port(socket), bytes });
    }
}
