use std::time::Duration;

use tokio::net::UdpSocket;

use super::*;

const PATIENCE: Duration = Duration::from_secs(30);

/// A radio that logs in to a socket of the test's own.
async fn logging_in() -> (UdpSocket, Fleet<()>, Handset) {
    let server = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    let mut fleet = Fleet::new(server.local_addr().unwrap());
    let profile = Profile::new("alice", "example.org", "secret".into()).unwrap();
    let handset = fleet.add((), profile).unwrap();
    handset.command(Command::LogIn).unwrap();
    (server, fleet, handset)
}

async fn receive(server: &UdpSocket) -> (String, SocketAddr) {
    let mut buffer = [0; 4096];
    let received = tokio::time::timeout(PATIENCE, server.recv_from(&mut buffer)).await;
    let (length, from) = received.unwrap().unwrap();
    (String::from_utf8_lossy(&buffer[..length]).into(), from)
}

#[test]
fn a_report_stays_small_since_every_frame_makes_one() {
    assert!(size_of::<Event>() <= 48, "{}", size_of::<Event>());
}

#[tokio::test]
async fn an_unanswered_request_is_repeated_from_the_address_that_it_names() {
    let (server, _fleet, _handset) = logging_in().await;
    let (register, from) = receive(&server).await;
    assert!(register.starts_with("REGISTER ") && register.contains(&format!("<sip:alice@{from}>")));
    assert_eq!(receive(&server).await, (register, from));
}

#[tokio::test]
async fn a_server_that_has_gone_is_reported_and_the_radio_stops() {
    let (server, mut fleet, handset) = logging_in().await;
    // Connected to itself, it keeps its port and refuses the radio as a closed one would.
    server.connect(server.local_addr().unwrap()).await.unwrap();
    let report = fleet.next_before(fleet.now() + PATIENCE).await.unwrap();
    assert_eq!(report.event, Event::Disconnected(io::ErrorKind::ConnectionRefused));
    assert!(handset.command(Command::LogIn).is_err());
}
