//! An UPDATE ahead of the 200 (RFC 3311 §5.1), and requests whose outcome nobody needs.

use mcptt_sip::{Change, Content, Method, Status};

use crate::sim::{Sim, sdp};
use crate::wire::{Wire, request, with_sdp};

const RELIABLE: &str = "Supported: 100rel\r\n";

fn accept_after_update(sim: &mut Sim) {
    let update = Content::new().header("Resource-Priority", "mcpttp.15");
    sim.agent.accept_after_update(sim.now, sim.handle, sdp("ours").header("Subject", "ok"), update);
}

fn prack(sim: &mut Sim, progress: &Wire, cseq: u32) {
    sim.expect_nothing();
    let rack = format!("RAck: {} {}\r\n", progress.get("RSeq"), progress.get("CSeq"));
    sim.ask(progress.follow("PRACK", cseq, &rack), "200");
}

/// An INVITE whose 200 waits for the response to this UPDATE.
fn updating() -> (Sim, Wire) {
    let mut sim = Sim::new();
    sim.invited(RELIABLE);
    accept_after_update(&mut sim);
    let progress = sim.expect("183");
    assert_eq!((progress.get("Require"), progress.body()), ("100rel", "ours"));
    sim.restore();
    prack(&mut sim, &progress, 2);
    let update = sim.expect("UPDATE");
    sim.restore();
    (sim, update)
}

#[test]
fn the_answer_goes_in_a_reliable_183_and_the_200_follows_the_update() {
    let (mut sim, update) = updating();
    assert_eq!((update.get("Resource-Priority"), update.body()), ("mcpttp.15", ""));
    assert!(update.all("Session-Expires").is_empty());
    sim.receive(update.reply(100, ""));
    sim.expect_nothing();
    let ok = sim.ask(update.reply(200, ""), "200");
    assert_eq!((ok.get("CSeq"), ok.get("Subject"), ok.body()), ("1 INVITE", "ok", ""));
    sim.receive(ok.ack());
    sim.expect_events(&["Acknowledged"]);
    sim.change(Change::ReInvite(Content::new()));
    assert_eq!(sim.expect("INVITE").body(), "ours");
}

#[test]
fn the_200_follows_an_update_that_is_refused_or_never_answered() {
    for status in [405, 491, 500] {
        let (mut sim, update) = updating();
        assert_eq!(sim.ask(update.reply(status, ""), "200").get("CSeq"), "1 INVITE");
        sim.expect_events(&[]);
    }
    let (mut sim, _) = updating();
    sim.run_to(31_999);
    assert!(sim.take_all().iter().all(|(_, copy)| copy.kind() == "UPDATE"));
    assert_eq!(sim.expect_at(32_000, "200").get("CSeq"), "1 INVITE");
}

#[test]
fn it_waits_for_the_prack_of_an_earlier_response_and_no_other_comes_between() {
    let mut sim = Sim::new();
    sim.invited("Require: 100rel\r\n");
    sim.progress(Status::RINGING);
    let ringing = sim.expect("180");
    accept_after_update(&mut sim);
    prack(&mut sim, &ringing, 2);
    let progress = sim.expect("183");
    let rseq = |response: &Wire| response.get("RSeq").parse::<u32>().unwrap();
    assert_eq!(rseq(&progress), rseq(&ringing) + 1);
    prack(&mut sim, &progress, 3);
    sim.expect("UPDATE");
    sim.progress(Status::RINGING);
    sim.expect_nothing();
}

#[test]
fn a_cancel_or_our_hanging_up_takes_the_place_of_the_200() {
    let (mut sim, update) = updating();
    sim.ask(request("CANCEL", 1, ""), "200");
    let ack = sim.expect("487").ack();
    sim.receive(ack);
    sim.receive(update.reply(200, ""));
    sim.expect_events(&["Ended(Cancelled)"]);
    sim.expect_clean_end();

    let (mut sim, update) = updating();
    sim.hang_up();
    let ack = sim.expect("480").ack();
    sim.receive(ack);
    sim.receive(update.reply(200, ""));
    sim.expect_clean_end();
}

#[test]
fn a_re_invite_is_held_in_the_same_way_and_our_own_change_waits_for_it() {
    let (mut sim, first) = Sim::callee("");
    sim.receive(with_sdp(first.follow("INVITE", 2, RELIABLE), "new"));
    sim.expect_events(&["Offered"]);
    accept_after_update(&mut sim);
    sim.change(Change::ReInvite(Content::new()));
    let progress = sim.expect("183");
    prack(&mut sim, &progress, 3);
    let update = sim.expect("UPDATE");
    let ok = sim.ask(update.reply(200, ""), "200");
    assert_eq!(ok.get("CSeq"), "2 INVITE");
    sim.expect_nothing();
    assert!(sim.agent.has_waiting_change(sim.handle));
    sim.ask(ok.ack(), "INVITE");
    assert!(!sim.agent.has_waiting_change(sim.handle));
}

#[test]
fn a_peer_without_100rel_gets_the_update_after_its_ack_if_it_allows_one() {
    for (allow, updates) in [("Allow: INVITE, UPDATE\r\n", 1), ("Allow: INVITE\r\n", 0)] {
        let mut sim = Sim::new();
        sim.invited(allow);
        accept_after_update(&mut sim);
        let ok = sim.expect("200");
        assert_eq!(ok.body(), "ours");
        sim.expect_nothing();
        sim.receive(ok.ack());
        for _ in 0..updates {
            assert_eq!(sim.expect("UPDATE").get("Resource-Priority"), "mcpttp.15");
        }
        sim.expect_nothing();
    }
}

#[test]
fn an_info_goes_in_the_dialog_at_once_and_its_outcome_changes_nothing() {
    let (mut sim, ok) = Sim::callee("");
    sim.change(Change::ReInvite(Content::new()));
    let re_invite = sim.expect("INVITE");
    sim.agent.inform(
        sim.now,
        sim.handle,
        Method::Info,
        &Content::new().header("Info-Package", "x"),
    );
    let info = sim.expect("INFO");
    assert_eq!(info.start_line(), "INFO sip:bob@127.0.0.2 SIP/2.0");
    assert_eq!((info.get("From"), info.get("Call-ID")), (ok.get("To"), ok.get("Call-ID")));
    assert_eq!((re_invite.get("CSeq"), info.get("CSeq")), ("1 INVITE", "2 INFO"));
    assert_eq!(info.get("Info-Package"), "x");
    sim.receive(info.reply(469, ""));
    sim.expect_events(&[]);
    sim.ask(re_invite.reply(200, ""), "ACK");
    sim.expect_events(&["Changed 200"]);
}

#[test]
fn no_info_is_sent_once_the_session_has_ended() {
    let (mut sim, ok) = Sim::callee("");
    sim.ask(ok.follow("BYE", 2, ""), "200");
    sim.agent.inform(sim.now, sim.handle, Method::Info, &Content::new());
    sim.expect_nothing();
}
