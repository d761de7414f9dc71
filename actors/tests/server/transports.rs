//! What happens between a socket and the door.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::time::Duration;

use mcptt_actors::Counter;
use mcptt_testkit::{Device, Network, Phone};

use crate::{Running, eventually, fire};

const PATIENCE: Option<Duration> = Some(Duration::from_secs(20));

pub fn connect(running: &Running) -> TcpStream {
    let stream = TcpStream::connect(running.address(1)).unwrap();
    stream.set_read_timeout(PATIENCE).unwrap();
    stream.set_nodelay(true).unwrap();
    stream
}

pub fn options(length_header: &str) -> String {
    format!(
        "OPTIONS sip:mcptt.example.org SIP/2.0\r\nv: SIP/2.0/TCP 127.0.0.1;branch=z9hG4bK1\r\n\
         f: <sip:a@example.org>;tag=1\r\nt: <sip:b@example.org>\r\ni: 1\r\nCSeq: 1 OPTIONS\r\n\
         {length_header}\r\n\r\n"
    )
}

pub fn read_head(stream: &mut TcpStream) -> String {
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") {
        let mut byte = [0];
        stream.read_exact(&mut byte).unwrap();
        head.extend(byte);
    }
    String::from_utf8(head).unwrap()
}

#[test]
fn garbage_is_counted_and_gets_no_answer() {
    let running = Running::start(&fire());
    let alice = running.network().phone("alice");
    alice.send_raw(b"\x00\x01\xff not SIP");
    alice.send_raw("GET / HTTP/1.1\r\n\r\n");
    alice.request("OPTIONS").without("Call-ID").send();
    alice.expect(400).contains("400 Missing Call-ID Header");
    alice.request("OPTIONS").expect(200);
    alice.expect_nothing();
    running.await_count(Counter::SipGarbage, 2);
    running.await_count(Counter::SipMalformed, 1);
}

#[test]
fn a_ping_gets_a_pong_on_both_transports() {
    let running = Running::start(&fire());
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(PATIENCE).unwrap();
    socket.send_to(b"\r\n\r\n", running.address(0)).unwrap();
    let mut pong = [0; 8];
    let length = socket.recv(&mut pong).unwrap();
    assert_eq!(&pong[..length], b"\r\n");

    let mut stream = connect(&running);
    stream.write_all(format!("\r\n\r\n{}", options("l:0")).as_bytes()).unwrap();
    assert!(read_head(&mut stream).starts_with("\r\nSIP/2.0 200 "));
}

#[test]
fn a_message_may_arrive_a_byte_at_a_time() {
    let running = Running::start(&fire());
    let mut stream = connect(&running);
    options("l:0").bytes().for_each(|byte| stream.write_all(&[byte]).unwrap());
    assert!(read_head(&mut stream).starts_with("SIP/2.0 200 "));
}

#[test]
fn a_stream_that_cannot_be_framed_is_told_why_and_closed() {
    let running = Running::start(&fire());
    for (header, status) in [
        ("Content-Length: 70000", "513 Message Too Large"),
        ("Content-Length: many", "400 Malformed Content-Length"),
    ] {
        let mut stream = connect(&running);
        stream.write_all(options(header).as_bytes()).unwrap();
        let mut all = String::new();
        stream.read_to_string(&mut all).unwrap();
        assert!(all.starts_with(&format!("SIP/2.0 {status}\r\n")), "{all}");
        assert!(all.contains("\r\nCSeq: 1 OPTIONS\r\n"), "{all}");
    }
}

#[test]
fn an_invite_of_60000_bytes_is_read_from_one_datagram() {
    let running = Running::start(&fire());
    let [alice, bob] = running.network().members("fire", ["alice", "bob"]);
    alice.invite("fire").part("application/octet-stream", [0xa5; 60_000]).expect(200);
    bob.expect_call();
}

#[test]
fn an_invitation_fails_without_a_timeout_when_its_connection_has_closed() {
    let setup = fire().with_service(|service| service.no_answer_timeout = Duration::from_secs(600));
    let running = Running::start(&setup);
    let alice = running.network().member("fire", "alice", Device::default());
    let bob = running.network().member("fire", "bob", Device { manual: true, ..Device::tcp() });
    // The server closes a stream that has lost its boundaries.
    bob.send_raw(options("l: none"));
    running.await_count(Counter::SipMalformed, 1);

    alice.call("fire").expect_final(480);
}

fn behind_a_core() -> (Running, Phone) {
    let running = Running::start(&fire().trusting_the_core());
    let alice = running.network().member("fire", "alice", Device::default());
    (running, alice)
}

#[test]
fn a_large_request_goes_to_a_peer_on_tcp() {
    let (running, alice) = behind_a_core();
    let with_tcp = |_| {
        let bob = running.network().phone_with("bob", Device::behind_core());
        Some((TcpListener::bind(bob.address()).ok()?, bob))
    };
    let (listener, bob) = (0..20).find_map(with_tcp).unwrap();
    bob.log_in();
    bob.affiliate(&["fire"]);

    alice.call("fire");
    listener.set_nonblocking(true).unwrap();
    let mut accepted = None;
    eventually("the server connects", || listener.accept().map(|c| accepted = Some(c.0)).is_ok());
    let mut stream = accepted.unwrap();
    stream.set_read_timeout(PATIENCE).unwrap();
    let head = read_head(&mut stream);
    assert!(head.starts_with("INVITE sip:bob@mcptt.example.org "), "{head}");
    assert!(head.contains("\r\nVia: SIP/2.0/TCP "), "{head}");
    bob.expect_nothing();
}

#[test]
fn a_peer_without_tcp_gets_large_requests_on_udp_from_then_on() {
    let (running, alice) = behind_a_core();
    let bob = running.network().member("fire", "bob", Device::behind_core());
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    assert!(leg.received().text().len() > 1300);
    leg.received().contains("\r\nVia: SIP/2.0/UDP ");
    call.hang_up();
    leg.expect_bye();

    // Were TCP tried again, it would now take the INVITE.
    let _listener = TcpListener::bind(bob.address());
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    call.talk_to(&[&leg]);
}
