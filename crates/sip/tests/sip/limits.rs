//! No peer can make an agent's tables grow without end.

use mcptt_sip::{Change, Content};

use crate::sim::{CONTACT, Sim};
use crate::wire::request;

const BOUND: u32 = 8192;

#[test]
fn with_full_transaction_tables_only_a_bye_gets_in() {
    let (mut sim, invite) = Sim::caller("");
    for cseq in 0..BOUND {
        sim.inbound(request("MESSAGE", cseq, ""));
    }
    let size = sim.agent.size();
    assert_eq!(sim.ask(request("MESSAGE", BOUND, ""), "503").get("Retry-After"), "5");
    assert_eq!(sim.agent.size(), size);
    sim.ask(invite.follow("BYE", 1, ""), "200");
}

#[test]
fn dialogs_that_outlive_their_transactions_are_bounded_too() {
    let (mut sim, invite) = Sim::caller("");
    for cseq in 1..BOUND {
        let inbound = sim.inbound(request("SUBSCRIBE", cseq, ""));
        sim.agent.accept_subscription(sim.now, &inbound, CONTACT.into());
        sim.expect("200");
        sim.expect_events(&["StateWanted"]);
    }
    sim.run_to(32_000);
    sim.ask(request("SUBSCRIBE", BOUND, ""), "503");
    sim.ask(request("INVITE", BOUND, ""), "503");
    sim.ask(invite.follow("UPDATE", 1, ""), "200");
}

#[test]
fn a_flood_of_reliable_responses_opens_a_bounded_number_of_pracks() {
    let mut sim = Sim::new();
    let invite = sim.invite();
    for rseq in 1..BOUND + 10 {
        sim.receive(invite.reply(183, &format!("Require: 100rel\r\nRSeq: {rseq}\r\n")));
    }
    assert_eq!(sim.agent.size(), BOUND as usize + 1);
}

#[test]
fn only_eight_forks_are_answered() {
    let (mut sim, invite) = Sim::caller("");
    (0..20).for_each(|fork| sim.receive(invite.reply_from(&format!("f{fork}"), 200, "")));
    assert_eq!(sim.take_all().iter().filter(|(_, wire)| wire.kind() == "BYE").count(), 7);
}

#[test]
fn waiting_changes_stay_bounded_after_a_491() {
    let (mut sim, _) = Sim::caller("");
    let queue = |sim: &mut Sim| (0..20).for_each(|_| sim.change(Change::Update(Content::new())));
    queue(&mut sim);
    let pending = sim.expect("UPDATE").reply(491, "");
    sim.receive(pending);
    queue(&mut sim);
    sim.run_to(4000);
    let mut sent = 0;
    while let Some((_, update)) = sim.take_all().pop() {
        sim.receive(update.reply(200, ""));
        sent += 1;
    }
    assert_eq!(sent, 4);
}
