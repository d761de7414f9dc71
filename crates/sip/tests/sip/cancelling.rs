//! CANCEL and its races (RFC 3261 §9, RFC 5407 §3.1.2).

use mcptt_sip::{Hop, Transport};

use crate::sim::Sim;
use crate::wire::{flow, request};

#[test]
fn a_cancel_waits_for_a_provisional_response_and_the_487_is_acknowledged() {
    let mut sim = Sim::new();
    let invite = sim.invite();
    sim.hang_up();
    sim.expect_at(500, "INVITE");
    let cancel = sim.ask(invite.reply(180, ""), "CANCEL");
    assert_eq!(cancel.start_line(), "CANCEL sip:bob@example.org SIP/2.0");
    assert_eq!(cancel.get("CSeq"), "1 CANCEL");
    for name in ["Via", "From", "To", "Call-ID"] {
        assert_eq!(cancel.get(name), invite.get(name));
    }
    sim.receive(invite.reply(183, ""));
    sim.receive(cancel.reply(200, ""));
    sim.ask(invite.reply(487, ""), "ACK");
    sim.expect_clean_end();
}

#[test]
fn a_200_that_crosses_our_cancel_gets_ack_and_bye_along_the_route_set() {
    let mut sim = Sim::new();
    let invite = sim.invite();
    sim.receive(invite.reply(100, ""));
    sim.hang_up();
    let cancel = sim.expect("CANCEL");
    sim.ask(invite.reply(200, "Record-Route: <sip:a;lr>,<sip:b;lr>\r\n"), "ACK");
    let bye = sim.expect("BYE");
    assert_eq!(bye.all("Route"), ["<sip:b;lr>", "<sip:a;lr>"]);
    sim.receive(cancel.reply(481, ""));
    sim.receive(bye.reply(200, ""));
    sim.expect_clean_end();
}

#[test]
fn a_refusal_that_crosses_our_cancel_is_acknowledged_and_not_retried() {
    for (code, extra) in [(486, ""), (422, "Min-SE: 3600\r\n")] {
        let mut sim = Sim::new();
        let invite = sim.invite();
        sim.receive(invite.reply(100, ""));
        sim.hang_up();
        let cancel = sim.expect("CANCEL");
        sim.ask(invite.reply(code, extra), "ACK");
        assert_eq!(sim.expect_at(500, "CANCEL").text, cancel.text);
        sim.receive(cancel.reply(200, ""));
        sim.expect_clean_end();
    }
}

#[test]
fn a_200_before_any_provisional_response_needs_no_cancel() {
    let mut sim = Sim::new();
    let invite = sim.invite();
    sim.hang_up();
    sim.ask(invite.reply(200, ""), "ACK");
    let bye = sim.expect("BYE");
    sim.receive(bye.reply(200, ""));
    sim.expect_clean_end();
}

#[test]
fn endless_ringing_is_cancelled_and_a_missing_487_is_not_waited_for() {
    let mut sim = Sim::new();
    let invite = sim.invite();
    sim.receive(invite.reply(180, ""));
    let cancel = sim.expect_at(300_000, "CANCEL");
    sim.receive(cancel.reply(200, ""));
    sim.run_to(332_000);
    sim.expect_events(&["Progress 180", "Refused 408"]);
    sim.expect_clean_end();
}

#[test]
fn the_callers_cancel_gets_200_and_its_invite_487() {
    let mut sim = Sim::new();
    sim.invited("");
    let ok = sim.ask(request("CANCEL", 1, ""), "200");
    let terminated = sim.expect("487");
    assert_eq!((ok.get("CSeq"), terminated.get("CSeq")), ("1 CANCEL", "1 INVITE"));
    assert_eq!(ok.get("To"), terminated.get("To"));
    sim.ask(request("CANCEL", 1, ""), "200");
    sim.expect_events(&["Ended(Cancelled)"]);
    sim.accept("too late");
    sim.receive(terminated.ack());
    sim.expect_clean_end();
}

#[test]
fn a_cancel_that_crosses_our_200_changes_nothing() {
    let (mut sim, ok) = Sim::callee("");
    sim.ask(request("CANCEL", 1, ""), "200");
    sim.expect_events(&[]);
    sim.ask(ok.follow("OPTIONS", 2, ""), "200");
}

#[test]
fn a_cancel_for_another_branch_or_from_another_address_gets_481() {
    let mut sim = Sim::new();
    sim.invited("");
    sim.ask(request("CANCEL", 1, "").replace("z9hG4bK-1", "z9hG4bK-x"), "481");
    sim.hop = Hop::Client(flow(Transport::Udp, "127.0.0.66:5060"));
    sim.ask(request("CANCEL", 1, ""), "481");
    sim.expect_events(&[]);
}

#[test]
fn hanging_up_before_answering_is_a_480() {
    let mut sim = Sim::new();
    sim.invited("");
    sim.hang_up();
    let ack = sim.expect("480").ack();
    sim.receive(ack);
    sim.expect_clean_end();
}
