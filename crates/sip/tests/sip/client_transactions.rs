//! Requests that we send (RFC 3261 §17.1, RFC 6026 §7.2).

use std::time::Duration;

use mcptt_sip::{Content, Hop, Method, Timers};

use crate::sim::Sim;
use crate::wire::{Wire, read, tcp};

fn options(sim: &mut Sim) -> Wire {
    sim.agent.request(sim.now, sim.handle, Method::Options, sim.outbound(Content::new()));
    sim.expect("OPTIONS")
}

#[test]
fn a_request_has_the_mandatory_headers() {
    let wire = options(&mut Sim::new());
    let unique = &wire.get("Via").split_once("z9hG4bK0000000000000007").unwrap().1[..16];
    assert_eq!(
        wire.text.replace(unique, "*"),
        "OPTIONS sip:bob@example.org SIP/2.0\r\n\
         Via: SIP/2.0/UDP 127.0.0.1:5060;branch=z9hG4bK0000000000000007*;rport\r\n\
         Max-Forwards: 70\r\nFrom: <sip:us@example.org>;tag=00000000000000070000000000000009\r\n\
         To: <sip:bob@example.org>\r\nCall-ID: 0000000000000009-0000000000000007\r\n\
         CSeq: 1 OPTIONS\r\nContent-Length: 0\r\n\r\n"
    );
}

#[test]
fn timer_a_doubles_until_timer_b() {
    let mut sim = Sim::new();
    let invite = sim.invite();
    sim.run_to(31_999);
    sim.expect_copies(&invite, &[500, 1500, 3500, 7500, 15_500, 31_500]);
    sim.expect_events(&[]);
    sim.run_to(32_000);
    sim.expect_events(&["Refused 408"]);
    sim.expect_clean_end();
}

#[test]
fn timer_e_doubles_up_to_t2_until_timer_f() {
    let mut sim = Sim::new();
    let options = options(&mut sim);
    sim.run_to(31_999);
    let times = [500, 1500, 3500, 7500, 11_500, 15_500, 19_500, 23_500, 27_500, 31_500];
    sim.expect_copies(&options, &times);
    sim.expect_events(&[]);
    sim.run_to(32_000);
    sim.expect_events(&["Response 408"]);
    sim.expect_clean_end();
}

#[test]
fn a_provisional_response_slows_timer_e_to_t2() {
    let mut sim = Sim::new();
    let options = options(&mut sim);
    sim.receive(options.reply(100, ""));
    sim.run_to(9000);
    sim.expect_copies(&options, &[500, 4500, 8500]);
    sim.receive(options.reply(200, ""));
    sim.receive(options.reply(200, ""));
    sim.expect_events(&["Response 200"]);
    sim.expect_clean_end();
}

#[test]
fn the_timers_follow_the_configured_t1_and_t2() {
    let [t1, t2] = [100, 1600].map(Duration::from_millis);
    let mut sim = Sim::with_timers(Timers { t1, t2, ..Timers::default() });
    let options = options(&mut sim);
    sim.run_to(6400);
    sim.expect_copies(&options, &[100, 300, 700, 1500, 3100, 4700, 6300]);
    sim.expect_events(&["Response 408"]);
}

#[test]
fn a_final_response_repeated_within_timer_k_is_not_passed_up() {
    let mut sim = Sim::new();
    let options = options(&mut sim);
    sim.receive(options.reply(404, ""));
    sim.run_to(4999);
    sim.receive(options.reply(404, ""));
    sim.expect_events(&["Response 404"]);
    sim.expect_clean_end();
}

#[test]
fn nothing_is_repeated_on_tcp_but_timers_b_and_f_still_run() {
    for (send, outcome) in
        [(Sim::invite as fn(&mut Sim) -> Wire, "Refused 408"), (options, "Response 408")]
    {
        let mut sim = Sim::over(Hop::Client(tcp()));
        assert!(send(&mut sim).get("Via").starts_with("SIP/2.0/TCP "));
        sim.run_to(32_000);
        sim.expect_events(&[outcome]);
        sim.expect_clean_end();
    }
}

#[test]
fn a_refusal_is_acknowledged_in_its_transaction_until_timer_d() {
    let mut sim = Sim::new();
    let invite = sim.invite();
    let ack = sim.ask(invite.reply(486, ""), "ACK");
    assert_eq!(ack.start_line(), "ACK sip:bob@example.org SIP/2.0");
    assert_eq!((ack.get("Via"), ack.get("CSeq")), (invite.get("Via"), "1 ACK"));
    assert_eq!(ack.get("To"), "<sip:bob@example.org>;tag=bob");
    sim.run_to(31_999);
    assert_eq!(sim.ask(invite.reply(486, ""), "ACK").text, ack.text);
    sim.run_to(32_000);
    sim.receive(invite.reply(486, ""));
    sim.expect_events(&["Refused 486"]);
    sim.expect_clean_end();
}

#[test]
fn timer_d_is_zero_on_tcp() {
    let mut sim = Sim::over(Hop::Client(tcp()));
    let invite = sim.invite();
    sim.ask(invite.reply(603, ""), "ACK");
    assert_eq!(sim.agent.size(), 0);
}

#[test]
fn each_copy_of_a_2xx_is_acknowledged_until_timer_m() {
    let mut sim = Sim::new();
    let invite = sim.invite();
    let ack = sim.ask(invite.reply(200, ""), "ACK");
    assert_ne!(ack.get("Via"), invite.get("Via"));
    sim.run_to(31_999);
    sim.receive(invite.reply(180, ""));
    sim.receive(invite.reply(486, ""));
    assert_eq!(sim.ask(invite.reply(200, ""), "ACK").text, ack.text);
    sim.run_to(32_000);
    sim.receive(invite.reply(200, ""));
    sim.expect_nothing();
    sim.expect_events(&["Answered"]);
}

#[test]
fn responses_to_something_else_are_dropped() {
    for (ours, other) in [
        ("z9hG4bK0", "z9hG4bK1"),
        ("1 INVITE", "2 INVITE"),
        ("1 INVITE", "1 BYE"),
        (";rport", ";rport, SIP/2.0/UDP upstream"),
    ] {
        let mut sim = Sim::new();
        let invite = sim.invite();
        sim.receive(invite.reply(200, "").replace(ours, other));
        sim.expect_events(&[]);
        sim.expect_at(500, "INVITE");
    }
}

#[test]
fn a_transport_error_counts_as_503() {
    let mut sim = Sim::new();
    let options = options(&mut sim);
    sim.agent.receive(sim.now, read(options.text).undeliverable(), sim.hop);
    sim.expect_events(&["Response 503"]);
    sim.expect_clean_end();
}
