//! PRACK (RFC 3262).

use mcptt_sip::Status;

use crate::sim::Sim;
use crate::wire::{Wire, request};

fn reliable_183() -> (Sim, Wire, u32) {
    let mut sim = Sim::new();
    sim.invited("Require: 100rel\r\n");
    sim.progress(Status::SESSION_PROGRESS);
    let progress = sim.expect("183");
    assert_eq!(progress.get("Require"), "100rel");
    let rseq = progress.get("RSeq").parse().unwrap();
    assert!((1..1 << 31).contains(&rseq));
    (sim, progress, rseq)
}

#[test]
fn each_reliable_response_gets_one_prack_in_order() {
    let mut sim = Sim::new();
    let invite = sim.invite();
    assert_eq!(invite.get("Supported"), "timer, 100rel");
    let reliable = |rseq: u32| invite.reply(183, &format!("Require: 100rel\r\nRSeq: {rseq}\r\n"));
    let prack = sim.ask(reliable(70), "PRACK");
    assert_eq!(prack.start_line(), "PRACK sip:bob@127.0.0.2 SIP/2.0");
    assert_eq!((prack.get("RAck"), prack.get("CSeq")), ("70 1 INVITE", "2 PRACK"));
    assert_eq!(prack.get("To"), "<sip:bob@example.org>;tag=bob");
    sim.receive(reliable(70));
    sim.receive(reliable(72));
    assert_eq!(sim.ask(reliable(71), "PRACK").get("RAck"), "71 1 INVITE");
    sim.expect_events(&["Progress 183", "Progress 183"]);
    assert_eq!(sim.ask(invite.reply(200, ""), "ACK").get("CSeq"), "1 ACK");
    sim.hang_up();
    assert_eq!(sim.expect("BYE").get("CSeq"), "4 BYE");
}

#[test]
fn each_fork_counts_its_own_rseq() {
    let mut sim = Sim::new();
    let invite = sim.invite();
    for fork in ["bob", "desk"] {
        let ringing = invite.reply_from(fork, 180, "Require: 100rel\r\nRSeq: 4294967295\r\n");
        assert!(sim.ask(ringing.clone(), "PRACK").get("To").ends_with(fork));
        sim.receive(ringing);
    }
    sim.expect_nothing();
}

#[test]
fn ours_is_repeated_with_doubling_and_then_the_invite_fails() {
    let (mut sim, progress, _) = reliable_183();
    sim.run_to(31_999);
    sim.expect_copies(&progress, &[500, 1500, 3500, 7500, 15_500, 31_500]);
    let ack = sim.expect_at(32_000, "500").ack();
    sim.receive(ack);
    sim.expect_events(&["Ended(Unacknowledged)"]);
    sim.expect_clean_end();
}

#[test]
fn a_prack_stops_the_copies_and_the_next_rseq_is_one_higher() {
    let (mut sim, progress, rseq) = reliable_183();
    sim.ask(progress.follow("PRACK", 2, &format!("RAck: {rseq} 1 INVITE\r\n")), "200");
    sim.run_to(40_000);
    sim.progress(Status::RINGING);
    assert_eq!(sim.expect("180").get("RSeq"), (rseq + 1).to_string());
}

#[test]
fn the_200_waits_for_the_matching_prack() {
    let (mut sim, progress, rseq) = reliable_183();
    sim.accept("ours");
    let wrong = ["0 1 INVITE".into(), format!("{rseq} 2 INVITE"), format!("{rseq} 1 BYE")];
    for (cseq, rack) in (2..).zip(wrong) {
        sim.ask(progress.follow("PRACK", cseq, &format!("RAck: {rack}\r\n")), "481");
    }
    let prack = progress.follow("PRACK", 5, &format!("RAck: {rseq} 1 INVITE\r\n"));
    assert_eq!(sim.ask(prack, "200").get("CSeq"), "5 PRACK");
    assert_eq!(sim.expect("200").body(), "ours");
}

#[test]
fn mere_support_leaves_provisional_responses_unreliable() {
    let mut sim = Sim::new();
    sim.invited("Supported: 100rel\r\n");
    sim.progress(Status::RINGING);
    assert!(sim.expect("180").all("RSeq").is_empty());
}

#[test]
fn a_cancel_ends_the_copies_and_the_200_that_was_waiting() {
    let (mut sim, ..) = reliable_183();
    sim.accept("ours");
    sim.ask(request("CANCEL", 1, ""), "200");
    let ack = sim.expect("487").ack();
    sim.receive(ack);
    sim.expect_events(&["Ended(Cancelled)"]);
    sim.expect_clean_end();
}
