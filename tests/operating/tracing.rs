//! A call's messages: for the ladder diagram, and for Homer.

use std::collections::BTreeMap;
use std::net::UdpSocket;

use mcptt_testkit::{Floor, Network, expect_floor, uri};

use crate::server::{PATIENCE, Server, own_host};
use crate::{CREW, fire};

#[test]
fn a_ladder_has_its_own_calls_sip_and_floor_messages_with_credentials_masked() {
    let server = Server::start(&format!("sip.t1 = '4s'\n{}", fire(&CREW)));
    let [alice, bob] = server.network().members("fire", ["alice", "bob"]);
    let credentials = r#"Digest username="alice", response="0123456789abcdef""#;
    let call = alice.invite("fire").header("Proxy-Authorization", credentials).send();
    let leg = bob.expect_call();
    leg.answer();
    call.expect_final(200);
    expect_floor([&call, &leg], Floor::Idle);
    leg.talk_to(&[&call]);
    let id = server.only_call();
    call.hang_up();
    leg.expect_bye();
    alice.call_with("fire", [&bob]);

    let rungs = server.rows(&format!("calls/{id}/messages"));
    let story = |name, protocol| {
        let own = rungs.iter().filter(|it| it["party"] == uri(name) && it["protocol"] == protocol);
        let lines = own.map(|it| format!("{} {}", it["direction"], it["title"]).replace('"', ""));
        let mut lines: Vec<_> = lines.filter(|line| !line.contains(" 100 ")).collect();
        // A member who answers before the caller is answered is told twice of the floor.
        lines.dedup();
        lines.join(", ")
    };
    assert_eq!(story("alice", "sip"), "in INVITE, out 200 OK, in ACK, in BYE, out 200 OK");
    assert_eq!(
        story("bob", "sip"),
        "out INVITE, in 200 As Scripted, out ACK, out BYE, in 200 As Scripted"
    );
    assert_eq!(
        story("bob", "floor"),
        "out Floor Idle, in Floor Request, out Floor Granted, in Floor Release, out Floor Idle"
    );
    let invite = rungs[0]["text"].as_str().unwrap();
    assert!(invite.contains("Proxy-Authorization: ****** ***") && !invite.contains("0123456789"));
    assert!(invite.contains("<session-type>prearranged</session-type>"), "{invite}");
}

/// By their types. Each has a vendor, a type and a length that counts those six bytes.
fn chunks(packet: &[u8]) -> BTreeMap<u8, &[u8]> {
    assert_eq!(packet[..6], [b"HEP3", &(packet.len() as u16).to_be_bytes()[..]].concat());
    let (mut chunks, mut rest) = (BTreeMap::new(), &packet[6..]);
    while let [0, 0, 0, kind, high, low, ..] = *rest {
        let (chunk, others) = rest.split_at(u16::from_be_bytes([high, low]).into());
        chunks.insert(kind, &chunk[6..]);
        rest = others;
    }
    assert!(rest.is_empty());
    chunks
}

#[test]
fn homer_gets_each_message_masked_and_its_absence_holds_up_no_call() {
    let collector = UdpSocket::bind((own_host(), 0)).unwrap();
    collector.set_read_timeout(Some(PATIENCE)).unwrap();
    let address = collector.local_addr().unwrap();
    let hep = format!("hep = {{ collector = '{address}', id = 258, password = 'key' }}");
    let server = Server::start(&format!("{hep}\n{}", fire(&CREW)));
    let phone = server.network().phone("carol");
    phone.register().authenticated().expect(200);

    let (inward, outward) = ([phone.address(), server.sip], [server.sip, phone.address()]);
    for (ends, text) in [
        (inward, "REGISTER sip:"),
        (outward, "SIP/2.0 401 "),
        (inward, "\r\nAuthorization: ****** ***"),
        (outward, "SIP/2.0 200 "),
    ] {
        let mut packet = [0; 4096];
        let length = collector.recv(&mut packet).unwrap();
        let chunks = chunks(&packet[..length]);
        let end = |(ip, port): (u8, u8)| {
            let ip: [u8; 4] = chunks[&ip].try_into().unwrap();
            (ip, u16::from_be_bytes(chunks[&port].try_into().unwrap())).into()
        };
        assert_eq!(ends, [(3, 7), (4, 8)].map::<_, std::net::SocketAddr>(end));
        let fixed: [&[u8]; 5] = [&[2], &[17], &[1], &[0, 0, 1, 2], b"key"];
        assert_eq!([1, 2, 11, 12, 14].map(|kind| chunks[&kind]), fixed);
        let message = str::from_utf8(chunks[&15]).unwrap();
        assert!(message.contains(text) && !message.contains("response="), "{message}");
    }

    drop(collector);
    let [alice, bob] = server.network().members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    call.talk_to(&[&leg]);
}
