use std::io::Read;
use std::net::{SocketAddr, TcpListener, UdpSocket};

use super::routes::Routes;
use super::*;

const PATIENCE: Duration = Duration::from_secs(30);

fn logging_in(target: &Target) -> Fleet {
    let profile = Profile::new("alice", "example.org", "secret".into()).unwrap();
    let mut fleet = Fleet::new(target, &[profile], Sharing::none(1)).unwrap();
    fleet.command(0, Command::LogIn);
    fleet
}

fn turn_until<T>(fleet: &mut Fleet, mut outcome: impl FnMut() -> io::Result<T>) -> T {
    let deadline = fleet.now() + PATIENCE;
    loop {
        match outcome() {
            Ok(value) => return value,
            Err(error) => assert!(fleet.now() < deadline, "{error}"),
        }
        fleet.turn(None);
    }
}

#[test]
fn a_report_stays_small_since_every_frame_makes_one() {
    assert!(size_of::<Event>() <= 48, "{}", size_of::<Event>());
}

#[test]
fn an_unanswered_request_is_repeated_from_the_address_that_it_names_and_counted() {
    let server = UdpSocket::bind("127.0.0.1:0").unwrap();
    server.set_nonblocking(true).unwrap();
    let mut fleet = logging_in(&Target::udp(server.local_addr().unwrap()));
    let mut receive = || {
        let mut buffer = [0; 4096];
        let (length, from) = turn_until(&mut fleet, || server.recv_from(&mut buffer));
        (String::from_utf8_lossy(&buffer[..length]).into_owned(), from)
    };
    let (register, from) = receive();
    assert!(register.starts_with("REGISTER ") && register.contains(&format!("<sip:alice@{from}>")));
    assert_eq!(receive(), (register, from));
    assert_eq!(fleet.retransmissions(), Retransmissions { sent: 1, received: 0 });
}

#[test]
fn a_request_that_the_server_repeats_is_answered_again_and_counted() {
    let server = UdpSocket::bind("127.0.0.1:0").unwrap();
    server.set_nonblocking(true).unwrap();
    let (address, mut buffer) = (server.local_addr().unwrap(), [0; 4096]);
    let mut fleet = logging_in(&Target::udp(address));
    let (_, radio) = turn_until(&mut fleet, || server.recv_from(&mut buffer));
    let request = format!(
        "OPTIONS sip:alice@{radio} SIP/2.0\r\nVia: SIP/2.0/UDP {address};branch=z9hG4bK1\r\n\
         Max-Forwards: 70\r\nFrom: <sip:server@example.org>;tag=1\r\n\
         To: <sip:alice@example.org>\r\nCall-ID: 1\r\nCSeq: 1 OPTIONS\r\nContent-Length: 0\r\n\r\n"
    );
    for repeats in 0..3 {
        server.send_to(request.as_bytes(), radio).unwrap();
        turn_until(&mut fleet, || {
            server.recv(&mut buffer)?;
            let is_answer = buffer.starts_with(b"SIP/2.0 ");
            is_answer.then_some(()).ok_or_else(|| io::Error::other("only REGISTER has come"))
        });
        assert_eq!(fleet.retransmissions().received, repeats);
    }
}

#[test]
fn a_connection_that_breaks_is_reported_and_made_again() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    server.set_nonblocking(true).unwrap();
    let url: ServerUrl = format!("tcp://{}", server.local_addr().unwrap()).parse().unwrap();
    let mut fleet = logging_in(&url.resolve(None).unwrap());
    let (mut first, _) = turn_until(&mut fleet, || server.accept());
    first.set_nonblocking(true).unwrap();
    let mut buffer = [0; 4096];
    turn_until(&mut fleet, || first.read(&mut buffer));
    assert!(buffer.starts_with(b"REGISTER sip:example.org SIP/2.0\r\nVia: SIP/2.0/TCP "));
    drop(first);
    let report = fleet.next_before(fleet.now() + PATIENCE).unwrap();
    assert_eq!(report.event, Event::Disconnected("the server has closed the connection".into()));
    turn_until(&mut fleet, || server.accept());
}

#[test]
fn media_that_overtakes_its_answer_waits_a_second_for_the_radio_of_that_lane() {
    let (mut routes, at) = (Routes::default(), |ms| Time::EPOCH + Duration::from_millis(ms));
    let server = SocketAddr::from(([127, 0, 0, 1], 20_000));
    for (lane, time, datagram) in [(0, 0, b"stale"), (0, 900, b"early"), (1, 900, b"other")] {
        assert_eq!(routes.listener((lane, server), at(time), datagram), None);
    }
    let claimed = routes.claim(at(1500), (0, server), 7);
    assert_eq!(claimed.iter().map(|early| &early.datagram).collect::<Vec<_>>(), [b"early"]);
    routes.give_up((0, server), 8);
    assert_eq!(routes.listener((0, server), at(1500), b""), Some(7));
}

#[test]
fn a_server_is_a_transport_a_host_and_perhaps_a_port() {
    let read = |text: &str| Some(text.parse::<ServerUrl>().ok()?.resolve(None).ok()?.to_string());
    assert_eq!(read("UDP://127.0.0.1").as_deref(), Some("udp://127.0.0.1:5060"));
    assert_eq!(read("tls://[::1]").as_deref(), Some("tls://[::1]:5061"));
    assert_eq!(read("tcp://[::1]:70").as_deref(), Some("tcp://[::1]:70"));
    for bad in ["127.0.0.1:5060", "sctp://127.0.0.1", "udp://::1:5060", "udp://127.0.0.1:0"] {
        assert_eq!(read(bad), None, "{bad}");
    }
}
