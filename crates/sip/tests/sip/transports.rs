//! Where messages go (RFC 3261 §18, RFC 3581).

use mcptt_sip::{Content, Delivery, Flow, Hop, Method, Part, Status, Transport, reply_statelessly};

use crate::sim::{CONTACT, Sim};
use crate::wire::{Wire, flow, read, request, tcp, udp};

#[test]
fn a_response_goes_where_the_via_and_the_source_say() {
    let (v4, v6) = ("127.0.0.2:4000", "[::1]:4000");
    for (source, via, stamped, destination) in [
        (v4, "127.0.0.2:5070", "127.0.0.2:5070", "127.0.0.2:5070"),
        (v4, "127.0.0.2", "127.0.0.2", "127.0.0.2:5060"),
        (v4, "127.0.0.2;rport;x", "127.0.0.2;x;received=127.0.0.2;rport=4000", v4),
        (v4, "127.0.1.9:5070", "127.0.1.9:5070;received=127.0.0.2", v4),
        (v4, "h;received=127.0.0.66;maddr=127.0.0.66", "h;maddr=127.0.0.66;received=127.0.0.2", v4),
        (v6, "[::1];rport", "[::1];received=::1;rport=4000", v6),
    ] {
        let vias = format!("{via}, SIP/2.0/TCP second;rport");
        let text = request("OPTIONS", 1, "").replace("127.0.0.2:5060;branch=z9hG4bK-1", &vias);
        let from = flow(Transport::Udp, source);
        let reply = Wire::new(reply_statelessly(&read(text), from, Status::OK, &Content::new()));
        assert_eq!(
            reply.all("Via"),
            [&format!("SIP/2.0/UDP {stamped}"), "SIP/2.0/TCP second;rport"]
        );
        assert_eq!(reply.packet.flow, flow(Transport::Udp, destination), "{via}");
    }
}

#[test]
fn on_tcp_a_response_stays_on_the_connection() {
    let connection = flow(Transport::Tcp, "127.0.0.2:40000");
    assert_eq!(Sim::over(Hop::Client(connection)).invited("").packet.flow, connection);
}

fn message_of_length(hop: Hop, length: usize) -> Wire {
    let send = |body: usize| {
        let mut sim = Sim::over(hop);
        let content = Content::new().part(Part::new("a/b", vec![b'x'; body]));
        sim.agent.request(sim.now, sim.handle, Method::Message, sim.outbound(content));
        sim.expect("MESSAGE")
    };
    send(500 + length - send(500).text.len())
}

#[test]
fn above_1300_bytes_tcp_is_preferred_towards_a_peer_only() {
    for (hop, length, delivery) in [
        (Hop::Peer(udp()), 1300, Delivery::OnFlow),
        (Hop::Peer(udp()), 1301, Delivery::PreferTcp),
        (Hop::Peer(tcp()), 1300, Delivery::Connect),
        (Hop::Client(udp()), 1301, Delivery::OnFlow),
        (Hop::Client(tcp()), 1301, Delivery::OnFlow),
    ] {
        let packet = message_of_length(hop, length).packet;
        assert_eq!((packet.bytes.len(), packet.delivery), (length, delivery));
    }
}

#[test]
fn a_request_moved_to_tcp_says_so_in_its_via() {
    let wire = message_of_length(Hop::Peer(udp()), 1301);
    assert_eq!(wire.packet.bytes_for_tcp(), wire.text.replace("SIP/2.0/UDP", "SIP/2.0/TCP"));
}

#[test]
fn cancel_and_ack_travel_the_way_of_their_large_invite() {
    let mut sim = Sim::over(Hop::Peer(udp()));
    let large = Content::new().part(Part::new("a/b", vec![b'x'; 4000]));
    sim.agent.invite(sim.now, sim.handle, CONTACT.into(), sim.outbound(large));
    let invite = sim.expect("INVITE");
    assert!(!invite.packet.retransmission && sim.expect_at(500, "INVITE").packet.retransmission);
    sim.hang_up();
    assert_eq!(sim.ask(invite.reply(100, ""), "CANCEL").packet.delivery, Delivery::PreferTcp);
    assert_eq!(sim.ask(invite.reply(487, ""), "ACK").packet.delivery, Delivery::PreferTcp);
}

#[test]
fn a_client_is_reached_on_its_latest_flow_whatever_its_contact() {
    let (mut sim, ok) = Sim::callee("");
    let [moved, registered] = ["127.0.0.9:7000", "127.0.0.9:8000"].map(|a| flow(Transport::Tcp, a));
    let options = ok.follow("OPTIONS", 2, "");
    assert!(sim.agent.has_dialog_on(&read(&options), udp()));
    assert!(!sim.agent.has_dialog_on(&read(&options), moved));
    sim.hop = Hop::Client(moved);
    sim.ask(options, "200");
    sim.agent.move_dialogs(moved, registered);
    sim.hang_up();
    assert_eq!(sim.expect("BYE").packet.flow, registered);
}

#[test]
fn our_ipv6_address_is_written_in_brackets() {
    let flow = Flow { local: "[::1]:5060".parse().unwrap(), ..flow(Transport::Tcp, "[::1]:4000") };
    let invite = Sim::over(Hop::Client(flow)).invite();
    assert!(invite.get("Via").starts_with("SIP/2.0/TCP [::1]:5060;branch=z9hG4bK"));
    assert_eq!(flow.local_uri("us"), "sip:us@[::1]:5060;transport=tcp");
}
