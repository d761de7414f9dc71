//! An agent restored from its serialised state carries on as if nothing had happened.

use mcptt_sip::{Change, Content, Method, Status};

use crate::sim::{CONTACT, Sim, sdp};
use crate::wire::request;

#[test]
fn a_call_is_the_same_when_restored_after_every_step() {
    let call = |restore: fn(&mut Sim)| {
        let mut sim = Sim::new();
        sim.invited("Require: 100rel\r\nRecord-Route: <sip:a;lr>\r\nSession-Expires: 120\r\n");
        restore(&mut sim);
        sim.progress(Status::RINGING);
        sim.accept("ours");
        let ringing = sim.expect("180");
        restore(&mut sim);
        let rack = format!("RAck: {} 1 INVITE\r\n", ringing.get("RSeq"));
        sim.ask(ringing.follow("PRACK", 2, &rack), "200");
        let ok = sim.expect("200");
        restore(&mut sim);
        sim.expect_at(500, "200");
        sim.receive(ok.ack());
        sim.change(Change::Update(sdp("new")));
        let update = sim.expect("UPDATE");
        restore(&mut sim);
        sim.receive(update.reply(491, ""));
        for second in 1..100 {
            sim.run_to(second * 1000);
            restore(&mut sim);
        }
        assert_eq!(sim.agent.size(), 0);
        (ok, sim.take_all())
    };
    let restored = call(Sim::restore);
    assert_eq!(restored.1.last().unwrap().1.kind(), "BYE");
    assert_eq!(restored, call(|_| {}));
}

#[test]
fn a_restored_caller_still_cancels_and_repeats_its_ack() {
    let mut sim = Sim::new();
    let invite = sim.invite();
    sim.hang_up();
    sim.restore();
    assert_eq!(sim.expect_at(500, "INVITE").text, invite.text);
    let cancel = sim.ask(invite.reply(180, ""), "CANCEL");
    sim.restore();
    sim.receive(cancel.reply(200, ""));
    let ack = sim.ask(invite.reply(487, ""), "ACK");
    sim.restore();
    assert_eq!(sim.ask(invite.reply(487, ""), "ACK").text, ack.text);
    sim.expect_clean_end();
}

#[test]
fn a_restored_notifier_keeps_its_waiting_state_and_expiry() {
    let mut sim = Sim::new();
    let inbound = sim.inbound(request("SUBSCRIBE", 1, "o: presence\r\nExpires: 4294967295\r\n"));
    sim.agent.accept_subscription(sim.now, &inbound, CONTACT.into());
    sim.expect_events(&["StateWanted"]);
    sim.expect("200");
    ["one", "two"].into_iter().for_each(|state| sim.agent.notify(sim.now, sim.handle, sdp(state)));
    let first = sim.expect("NOTIFY");
    sim.restore();
    let second = sim.ask(first.reply(200, ""), "NOTIFY");
    assert_eq!((second.get("CSeq"), second.body()), ("2 NOTIFY", "two"));
    sim.receive(second.reply(200, ""));
    sim.restore();
    sim.run_to(4_294_967_294_999);
    sim.expect_events(&[]);
    sim.run_to(4_294_967_295_000);
    sim.expect_events(&["StateWanted"]);
}

#[test]
fn a_restored_subscriber_takes_its_notify() {
    let mut sim = Sim::new();
    sim.agent.request(sim.now, sim.handle, Method::Subscribe, sim.outbound(Content::new()));
    let subscribe = sim.expect("SUBSCRIBE");
    sim.restore();
    sim.receive(subscribe.reply(200, "Expires: 60\r\n"));
    sim.ask(subscribe.follow("NOTIFY", 1, "Subscription-State: active\r\n"), "200");
    sim.expect_events(&["Response 200", "Notified"]);
}
