//! Requests that we answer (RFC 3261 §13.3.1.4, §17.2, RFC 6026 §7.1).

use mcptt_sip::{Content, Hop, Status};

use crate::sim::Sim;
use crate::wire::{request, tcp};

const UP_TO_T2: [u64; 10] = [500, 1500, 3500, 7500, 11_500, 15_500, 19_500, 23_500, 27_500, 31_500];

#[test]
fn a_repeated_invite_gets_the_latest_provisional_response() {
    let mut sim = Sim::new();
    assert_eq!(sim.invited("Timestamp: 54.2\r\n").get("Timestamp"), "54.2");
    sim.ask(request("INVITE", 1, ""), "100");
    sim.progress(Status::RINGING);
    let ringing = sim.expect("180");
    assert_eq!(sim.ask(request("INVITE", 1, ""), "180").text, ringing.text);
    sim.expect_events(&[]);
}

#[test]
fn timer_g_repeats_a_refusal_until_timer_h() {
    let mut sim = Sim::new();
    sim.invited("");
    sim.refuse(Status::BUSY_HERE);
    let busy = sim.expect("486");
    sim.run_to(32_000);
    sim.expect_copies(&busy, &UP_TO_T2);
    assert_eq!(sim.agent.size(), 0);
}

#[test]
fn an_ack_stops_timer_g_and_starts_timer_i() {
    let mut sim = Sim::new();
    sim.invited("");
    sim.refuse(Status::BUSY_HERE);
    let busy = sim.expect("486");
    sim.receive(busy.ack());
    sim.run_to(4999);
    sim.receive(request("INVITE", 1, ""));
    sim.receive(busy.ack());
    sim.run_to(5000);
    assert_eq!(sim.agent.size(), 0);
    sim.expect_clean_end();
}

#[test]
fn on_tcp_a_refusal_is_sent_once_and_timer_i_is_zero() {
    let mut sim = Sim::over(Hop::Client(tcp()));
    sim.invited("");
    sim.refuse(Status::BUSY_HERE);
    let busy = sim.expect("486");
    sim.run_to(10_000);
    sim.receive(busy.ack());
    sim.run_to(10_000);
    assert_eq!(sim.agent.size(), 0);
    sim.expect_clean_end();
}

#[test]
fn a_response_is_kept_for_repeated_requests_until_timer_j() {
    let mut sim = Sim::new();
    let inbound = sim.inbound(request("MESSAGE", 1, ""));
    sim.receive(request("MESSAGE", 1, ""));
    sim.expect_nothing();
    sim.agent.respond(sim.now, inbound.ticket, Status::OK, &Content::new());
    sim.agent.respond(sim.now, inbound.ticket, Status::FORBIDDEN, &Content::new());
    let ok = sim.expect("200");
    sim.run_to(31_999);
    assert_eq!(sim.ask(request("MESSAGE", 1, ""), "200").text, ok.text);
    sim.run_to(32_000);
    assert_eq!(sim.agent.size(), 0);
    sim.expect_clean_end();
}

#[test]
fn timer_j_is_zero_on_tcp() {
    let mut sim = Sim::over(Hop::Client(tcp()));
    let inbound = sim.inbound(request("MESSAGE", 1, ""));
    sim.agent.respond(sim.now, inbound.ticket, Status::OK, &Content::new());
    sim.run_to(0);
    assert_eq!(sim.agent.size(), 0);
}

#[test]
fn a_reused_branch_with_a_new_cseq_is_a_new_request() {
    let mut sim = Sim::new();
    let first = sim.inbound(request("MESSAGE", 1, ""));
    let second = sim.inbound(request("MESSAGE", 2, "").replace("z9hG4bK-2", "z9hG4bK-1"));
    assert_ne!(first.ticket, second.ticket);
}

#[test]
fn a_repeated_invite_is_absorbed_until_timer_l() {
    let (mut sim, _) = Sim::callee("");
    sim.run_to(31_999);
    sim.receive(request("INVITE", 1, ""));
    sim.expect_nothing();
    sim.expect_events(&[]);
    assert_eq!(sim.agent.size(), 2);
    sim.run_to(32_000);
    assert_eq!(sim.agent.size(), 1);
}

#[test]
fn a_2xx_is_repeated_on_any_transport_and_then_given_up_with_a_bye() {
    for mut sim in [Sim::new(), Sim::over(Hop::Client(tcp()))] {
        sim.invited("");
        sim.accept("ours");
        let ok = sim.expect("200");
        sim.run_to(31_999);
        sim.expect_copies(&ok, &UP_TO_T2);
        let bye = sim.expect_at(32_000, "BYE");
        sim.expect_events(&["Ended(Unacknowledged)"]);
        sim.receive(bye.reply(200, ""));
        sim.expect_clean_end();
    }
}

#[test]
fn the_ack_of_a_2xx_may_reuse_the_branch_of_the_invite() {
    let mut sim = Sim::new();
    sim.invited("");
    sim.accept("ours");
    let ack = sim.expect("200").follow("ACK", 1, "");
    sim.receive(ack.clone());
    sim.receive(ack);
    sim.run_to(40_000);
    sim.expect_events(&["Acknowledged"]);
    sim.expect_nothing();
}
