//! Dialogs, route sets and BYE (RFC 3261 §12, §13.2.2.4, §15).

use mcptt_sip::{Hop, Owner, Status, Transport, parse};

use crate::sim::{CONTACT, Sim};
use crate::wire::{flow, request, udp};

const RECORD_ROUTE: &str =
    "Record-Route: <sip:a;lr>, \"x,y\" <sip:b;lr>;p\r\nRecord-Route: <sip:127.0.0.7:5070;lr>\r\n";
const IN_ORDER: [&str; 3] = ["<sip:a;lr>", "\"x,y\" <sip:b;lr>;p", "<sip:127.0.0.7:5070;lr>"];

#[test]
fn the_callee_keeps_the_record_route_order() {
    let (mut sim, ok) = Sim::callee(RECORD_ROUTE);
    assert_eq!((ok.all("Record-Route"), ok.get("Contact")), (IN_ORDER.to_vec(), CONTACT));
    sim.hang_up();
    let bye = sim.expect("BYE");
    assert_eq!(bye.start_line(), "BYE sip:bob@127.0.0.2 SIP/2.0");
    assert_eq!(bye.all("Route"), IN_ORDER);
    assert_eq!((bye.get("From"), bye.get("To")), (ok.get("To"), ok.get("From")));
    assert_eq!((bye.get("Call-ID"), bye.get("CSeq")), ("call-1", "1 BYE"));
    sim.receive(bye.reply(200, ""));
    sim.expect_clean_end();
}

#[test]
fn the_caller_reverses_it_and_sends_to_the_first_route() {
    let mut sim = Sim::over(Hop::Peer(udp()));
    let invite = sim.invite();
    sim.receive(invite.reply(180, "Record-Route: <sip:early;lr>\r\n"));
    let ack = sim.ask(invite.reply(200, RECORD_ROUTE), "ACK");
    sim.hang_up();
    for (wire, cseq) in [(ack, "1 ACK"), (sim.expect("BYE"), "2 BYE")] {
        assert_eq!(wire.all("Route"), [IN_ORDER[2], IN_ORDER[1], IN_ORDER[0]]);
        assert_eq!(wire.packet.flow, flow(Transport::Udp, "127.0.0.7:5070"));
        assert_eq!(wire.get("CSeq"), cseq);
    }
}

#[test]
fn a_strict_router_takes_the_request_uri() {
    let (mut sim, _) = Sim::callee("Record-Route: <sip:strict>, <sip:b;lr>\r\n");
    sim.hang_up();
    let bye = sim.expect("BYE");
    assert_eq!(bye.start_line(), "BYE sip:strict SIP/2.0");
    assert_eq!(bye.all("Route"), ["<sip:b;lr>", "<sip:bob@127.0.0.2>"]);
}

#[test]
fn a_refresh_moves_the_target_but_not_the_route_set() {
    let (mut sim, ok) = Sim::callee(RECORD_ROUTE);
    let update = ok.follow("UPDATE", 2, "Record-Route: <sip:new;lr>\r\n");
    sim.ask(update.replace("bob@127.0.0.2", "moved@h"), "200");
    sim.hang_up();
    let bye = sim.expect("BYE");
    assert_eq!(
        (bye.start_line(), bye.all("Route")),
        ("BYE sip:moved@h SIP/2.0", IN_ORDER.to_vec())
    );
}

#[test]
fn the_peers_addresses_are_written_back_as_they_came() {
    for uri in
        ["sip:a%40b@h", "sip:a;b=c@h", "sip:a@[::1]:5070;gr=urn:uuid:1-2;ob", "tel:+15550100"]
    {
        let from = format!("\"<B>\" <{uri}>;tag=bob");
        let contact = format!("<{uri}>;+sip.instance=\"<urn:x>\";+g.3gpp.icsi-ref=\"a%3Ab,c\"");
        let text = request("INVITE", 1, "").replace("<sip:bob@example.org>;tag=bob", &from);
        let mut sim = Sim::new();
        sim.inbound(text.replace("<sip:bob@127.0.0.2>", &contact));
        sim.expect("100");
        sim.accept("ours");
        let ok = sim.expect("200");
        sim.hang_up();
        let bye = sim.ask(ok.ack(), "BYE");
        assert_eq!((ok.get("From"), bye.get("To")), (&*from, &*from));
        assert_eq!(bye.start_line(), format!("BYE {uri} SIP/2.0"));
    }
}

#[test]
fn a_bye_ends_the_session_once() {
    let (mut sim, invite) = Sim::caller("");
    sim.ask(invite.follow("BYE", 1, ""), "200");
    sim.ask(invite.follow("BYE", 1, ""), "200");
    sim.ask(invite.follow("BYE", 2, ""), "481");
    sim.expect_events(&["Ended(Bye)"]);
    sim.expect_clean_end();
}

#[test]
fn requests_that_miss_the_dialog_or_come_out_of_order_leave_it_alone() {
    let (mut sim, ok) = Sim::callee("");
    sim.ask(ok.follow("BYE", 2, "").replace("tag=bob", "tag=eve"), "481");
    sim.ask(ok.follow("BYE", 3, "").replace("call-1", "call-2"), "481");
    sim.ask(request("BYE", 4, ""), "481");
    sim.ask(ok.follow("OPTIONS", 9, ""), "200");
    sim.ask(ok.follow("BYE", 8, ""), "500");
    sim.receive(ok.follow("INFO", 10, ""));
    sim.expect_events(&["Request"]);
}

#[test]
fn an_invite_without_a_contact_is_refused() {
    let mut sim = Sim::new();
    let refusal = sim.ask(request("INVITE", 1, "").replace("Contact", "Y"), "400");
    assert_eq!(refusal.start_line(), "SIP/2.0 400 Missing Contact Header");
    sim.receive(refusal.ack());
    sim.expect_clean_end();
}

#[test]
fn the_callees_bye_waits_for_the_ack() {
    let mut sim = Sim::new();
    sim.invited("");
    sim.accept("ours");
    let ok = sim.expect("200");
    sim.hang_up();
    sim.expect_nothing();
    let bye = sim.ask(ok.ack(), "BYE");
    sim.receive(bye.reply(200, ""));
    sim.expect_clean_end();
}

#[test]
fn a_bye_in_an_early_dialog_ends_the_invite() {
    let mut sim = Sim::new();
    sim.invited("");
    sim.progress(Status::RINGING);
    let bye = sim.expect("180").follow("BYE", 2, "");
    sim.ask(bye, "200");
    let ack = sim.expect("487").ack();
    sim.receive(ack);
    sim.expect_events(&["Ended(Bye)"]);
    sim.expect_clean_end();
}

#[test]
fn a_second_fork_is_acknowledged_and_released() {
    let (mut sim, invite) = Sim::caller("");
    let second = invite.reply_from("desk", 200, "Record-Route: <sip:a;lr>\r\n");
    let ack = sim.ask(second.clone(), "ACK");
    let bye = sim.expect("BYE");
    assert_eq!(bye.start_line(), "BYE sip:desk@127.0.0.2 SIP/2.0");
    assert_eq!((bye.get("To"), bye.get("CSeq")), ("<sip:bob@example.org>;tag=desk", "2 BYE"));
    assert_eq!(bye.get("Route"), "<sip:a;lr>");
    assert_eq!(sim.ask(second, "ACK").text, ack.text);
    sim.expect_events(&[]);
    sim.hang_up();
    assert_eq!(sim.expect("BYE").get("To"), "<sip:bob@example.org>;tag=bob");
}

#[test]
fn the_bye_to_a_second_fork_counts_past_its_pracks() {
    let mut sim = Sim::new();
    let invite = sim.invite();
    for rseq in [1, 2] {
        let extra = format!("Require: 100rel\r\nRSeq: {rseq}\r\n");
        sim.ask(invite.reply_from("desk", 183, &extra), "PRACK");
    }
    sim.ask(invite.reply(200, ""), "ACK");
    sim.ask(invite.reply_from("desk", 200, ""), "ACK");
    assert_eq!(sim.expect("BYE").get("CSeq"), "4 BYE");
}

#[test]
fn the_fork_that_answers_is_not_held_to_the_cseq_of_another() {
    let mut sim = Sim::new();
    let invite = sim.invite();
    sim.receive(invite.reply_from("desk", 180, ""));
    sim.ask(invite.follow("UPDATE", 500, "").replace("tag=bob", "tag=desk"), "200");
    sim.ask(invite.reply(200, ""), "ACK");
    sim.ask(invite.follow("BYE", 1, ""), "200");
}

#[test]
fn messages_name_the_agent_they_are_for() {
    let invite = Sim::new().invite();
    let owner = |text: String| parse(&text.into(), udp()).unwrap().owner();
    assert_eq!(owner(invite.reply(200, "")), Some(Owner(7)));
    assert_eq!(owner(invite.follow("BYE", 1, "")), Some(Owner(7)));
    assert_eq!(owner(request("INVITE", 1, "")), None);
}

#[test]
fn a_route_without_a_port_is_at_5061_on_tls() {
    let mut sim = Sim::over(Hop::Peer(flow(Transport::Tls, "127.0.0.2:5071")));
    let invite = sim.invite();
    let ack = sim.ask(invite.reply(200, "Record-Route: <sips:127.0.0.7;lr>\r\n"), "ACK");
    assert_eq!(ack.packet.flow, flow(Transport::Tls, "127.0.0.7:5061"));
}
