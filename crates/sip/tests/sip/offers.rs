//! Changing a session by re-INVITE and UPDATE, and the races (RFC 3261 §14, RFC 3311, RFC 5407).

use std::collections::BTreeSet;

use mcptt_sip::{Change, Content, Status};

use crate::sim::{CONTACT, Sim, at, sdp};
use crate::wire::{request, with_sdp};

#[test]
fn an_offer_is_the_applications_to_accept_or_refuse() {
    for method in ["INVITE", "UPDATE"] {
        let (mut sim, ok) = Sim::callee("");
        sim.receive(with_sdp(ok.follow(method, 2, ""), "bad"));
        sim.refuse(Status::NOT_ACCEPTABLE_HERE);
        sim.expect("488");
        sim.receive(with_sdp(ok.follow(method, 3, ""), "good"));
        sim.accept("new");
        assert_eq!(sim.expect("200").body(), "new");
        sim.expect_events(&["Offered", "Offered"]);
    }
}

#[test]
fn a_second_offer_before_our_answer_gets_500_with_retry_after() {
    let (mut sim, ok) = Sim::callee("");
    sim.receive(with_sdp(ok.follow("INVITE", 2, ""), "first"));
    let busy = sim.ask(with_sdp(ok.follow("UPDATE", 3, ""), "second"), "500");
    assert!(busy.get("Retry-After").parse::<u32>().unwrap() <= 10);
    sim.ask(ok.follow("BYE", 4, ""), "200");
    assert_eq!(sim.expect("487").get("CSeq"), "2 INVITE");
}

#[test]
fn an_early_update_without_an_offer_is_answered_with_our_contact() {
    let mut sim = Sim::new();
    sim.invited("");
    sim.progress(Status::RINGING);
    let update = sim.expect("180").follow("UPDATE", 2, "");
    assert_eq!(sim.ask(update, "200").get("Contact"), CONTACT);
}

#[test]
fn our_changes_go_one_at_a_time() {
    let (mut sim, _) = Sim::caller("");
    sim.change(Change::Update(sdp("second")));
    sim.change(Change::ReInvite(Content::new()));
    let update = sim.expect("UPDATE");
    sim.expect_nothing();
    let reinvite = sim.ask(update.reply(200, ""), "INVITE");
    assert_eq!((reinvite.get("CSeq"), reinvite.body()), ("3 INVITE", "second"));
    assert_eq!(sim.ask(reinvite.reply(200, ""), "ACK").get("CSeq"), "3 ACK");
    sim.expect_events(&["Changed 200", "Changed 200"]);
}

#[test]
fn a_refused_offer_is_not_offered_again() {
    let (mut sim, _) = Sim::caller("");
    sim.change(Change::ReInvite(sdp("refused")));
    let refusal = sim.expect("INVITE").reply(488, "");
    sim.ask(refusal, "ACK");
    sim.expect_events(&["Changed 488"]);
    assert_eq!(sim.expect_at(900_000, "INVITE").body(), "ours");
}

#[test]
fn crossing_offers_get_491_and_ours_is_retried_after_a_random_wait() {
    for ((mut sim, dialog), window) in [(Sim::caller(""), 2100..=4000), (Sim::callee(""), 0..=2000)]
    {
        let mut waits = BTreeSet::new();
        for round in 0..20 {
            let start = u64::from(round) * 10_000;
            sim.run_to(start);
            sim.change(Change::ReInvite(sdp("new")));
            let ours = sim.expect("INVITE");
            let pending = sim.ask(with_sdp(dialog.follow("INVITE", 2 + round, ""), "x"), "491");
            sim.receive(pending.ack());
            sim.ask(ours.reply(491, ""), "ACK");
            sim.run_to(start + 4000);
            let (sent, retry) = sim.take_all().remove(0);
            waits.insert((sent - at(start)).as_millis());
            assert_eq!(retry.body(), "new");
            assert_ne!(retry.get("CSeq"), ours.get("CSeq"));
            sim.ask(retry.reply(200, ""), "ACK");
            sim.expect_events(&["Changed 200"]);
        }
        assert!(waits.len() > 10 && waits.iter().all(|wait| window.contains(wait)), "{waits:?}");
    }
}

#[test]
fn an_offer_gets_491_while_the_one_in_our_200_is_unanswered() {
    let mut sim = Sim::new();
    sim.inbound(request("INVITE", 1, ""));
    sim.expect("100");
    sim.accept("our offer");
    let ok = sim.expect("200");
    sim.ask(with_sdp(ok.follow("UPDATE", 2, ""), "early"), "491");
    sim.ask(ok.follow("INVITE", 3, ""), "491");
    sim.receive(with_sdp(ok.ack(), "their answer"));
    sim.expect_events(&["Acknowledged"]);
}

#[test]
fn a_reinvite_may_overtake_an_ack_that_owes_no_answer() {
    let mut sim = Sim::new();
    sim.invited("");
    sim.accept("ours");
    let reinvite = sim.expect("200").follow("INVITE", 2, "");
    let ack = sim.ask(reinvite, "200").ack();
    sim.receive(ack);
    sim.run_to(40_000);
    sim.expect_nothing();
    sim.expect_events(&["Acknowledged"]);
}

#[test]
fn any_response_to_a_refresh_that_a_bye_crossed_is_only_acknowledged() {
    for code in [200, 481, 487, 491] {
        let (mut sim, invite) = Sim::caller("");
        let refresh = sim.expect_at(900_000, "INVITE");
        sim.ask(invite.follow("BYE", 1, ""), "200");
        sim.expect_events(&["Ended(Bye)"]);
        assert_eq!(sim.ask(refresh.reply(code, ""), "ACK").get("CSeq"), "2 ACK");
        sim.expect_clean_end();
    }
}

#[test]
fn a_refresh_that_crosses_our_bye_gets_481() {
    let (mut sim, ok) = Sim::callee("");
    sim.hang_up();
    let bye = sim.expect("BYE");
    sim.ask(ok.follow("UPDATE", 2, ""), "481");
    sim.receive(bye.reply(200, ""));
    sim.expect_clean_end();
}
