//! SUBSCRIBE and NOTIFY (RFC 6665).

use mcptt_sip::{Content, Method, Termination};

use crate::sim::{CONTACT, Sim, sdp};
use crate::wire::{Wire, request};

const EVENT: &str = "Event: presence;id=4\r\n";

fn notify(sim: &mut Sim, state: &'static str) {
    sim.agent.notify(sim.now, sim.handle, sdp(state));
}

fn wanted_notify(sim: &mut Sim) -> Wire {
    sim.expect_events(&["StateWanted"]);
    notify(sim, "state");
    sim.expect("NOTIFY")
}

/// Bob's subscription: our 200, and our first NOTIFY, unanswered.
fn subscribed(extra: &str) -> (Sim, Wire, Wire) {
    let mut sim = Sim::new();
    let inbound = sim.inbound(request("SUBSCRIBE", 1, &format!("{EVENT}{extra}")));
    sim.agent.accept_subscription(sim.now, &inbound, CONTACT.into());
    let (ok, first) = (sim.expect("200"), wanted_notify(&mut sim));
    (sim, ok, first)
}

#[track_caller]
fn expect_last_notify(sim: &mut Sim, reason: &str) {
    let last = wanted_notify(sim);
    assert_eq!(last.get("Subscription-State"), format!("terminated;reason={reason}"));
    sim.expect_events(&["Ended"]);
    sim.receive(last.reply(200, ""));
    sim.expect_clean_end();
}

fn watching() -> (Sim, Wire) {
    let mut sim = Sim::new();
    sim.agent.request(sim.now, sim.handle, Method::Subscribe, sim.outbound(Content::new()));
    let subscribe = sim.expect("SUBSCRIBE");
    (sim, subscribe)
}

#[test]
fn a_subscription_gets_200_and_a_notify_in_its_dialog() {
    for (extra, seconds) in [("", "3600"), ("Expires: 4294967295\r\n", "4294967295")] {
        let (_, ok, first) = subscribed(&format!("{extra}Record-Route: <sip:a;lr>\r\n"));
        assert_eq!((ok.get("Expires"), ok.get("Record-Route")), (seconds, "<sip:a;lr>"));
        assert_eq!(first.start_line(), "NOTIFY sip:bob@127.0.0.2 SIP/2.0");
        assert_eq!(first.get("Subscription-State"), format!("active;expires={seconds}"));
        assert_eq!((first.get("Event"), first.get("Contact")), ("presence;id=4", CONTACT));
        assert_eq!((first.get("From"), first.get("Route")), (ok.get("To"), "<sip:a;lr>"));
    }
}

#[test]
fn a_fetch_gets_one_final_notify() {
    let (mut sim, _, only) = subscribed("Expires: 0\r\n");
    assert_eq!(only.get("Subscription-State"), "terminated;reason=timeout");
    sim.receive(only.reply(200, ""));
    sim.expect_events(&["Ended"]);
    sim.expect_clean_end();
}

#[test]
fn a_refresh_moves_the_expiry() {
    let (mut sim, ok, first) = subscribed("Expires: 60\r\n");
    sim.receive(first.reply(200, ""));
    sim.run_to(50_000);
    sim.ask(ok.follow("SUBSCRIBE", 2, &format!("{EVENT}Expires: 60\r\n")), "200");
    let second = wanted_notify(&mut sim);
    sim.receive(second.reply(200, ""));
    sim.run_to(109_999);
    sim.expect_events(&[]);
    sim.run_to(110_000);
    expect_last_notify(&mut sim, "timeout");
}

#[test]
fn the_subscriber_can_end_it() {
    let (mut sim, ok, first) = subscribed("");
    sim.receive(first.reply(200, ""));
    sim.ask(ok.follow("SUBSCRIBE", 2, &format!("{EVENT}Expires: 0\r\n")), "200");
    expect_last_notify(&mut sim, "timeout");
    sim.ask(ok.follow("SUBSCRIBE", 3, EVENT), "481");
}

#[test]
fn the_notifier_can_end_it() {
    let (mut sim, _, first) = subscribed("");
    sim.receive(first.reply(200, ""));
    sim.agent.end_subscription(sim.now, sim.handle, Termination::NoResource);
    expect_last_notify(&mut sim, "noresource");
}

#[test]
fn another_event_in_the_dialog_does_not_touch_the_subscription() {
    let (mut sim, ok, _) = subscribed("");
    sim.ask(ok.follow("SUBSCRIBE", 2, "Event: conference;id=4\r\nExpires: 0\r\n"), "403");
    sim.ask(ok.follow("SUBSCRIBE", 3, "Event: presence;id=5\r\nExpires: 0\r\n"), "403");
    sim.expect_events(&[]);
}

#[test]
fn notifications_wait_their_turn_and_only_the_newest_are_kept() {
    let (mut sim, _, mut last) = subscribed("");
    let states = ["0", "1", "2", "3", "4", "5", "6", "7", "8", "9"];
    states.iter().for_each(|state| notify(&mut sim, state));
    for state in &states[2..] {
        sim.expect_nothing();
        last = sim.ask(last.reply(200, ""), "NOTIFY");
        assert_eq!(last.body(), *state);
    }
}

#[test]
fn a_disowned_or_unanswered_notify_ends_the_subscription() {
    let (mut sim, _, first) = subscribed("");
    sim.receive(first.reply(481, ""));
    sim.expect_events(&["Ended"]);
    sim.expect_clean_end();

    let (mut sim, ..) = subscribed("");
    sim.run_to(32_000);
    sim.expect_events(&["Ended"]);
    assert_eq!(sim.agent.size(), 0);
}

#[test]
fn as_subscriber_we_take_a_notify_even_before_the_200() {
    let (mut sim, subscribe) = watching();
    sim.ask(subscribe.follow("NOTIFY", 1, "Subscription-State: active\r\n"), "200");
    sim.receive(subscribe.reply(200, "Expires: 4294967295\r\n"));
    sim.run_to(1_000_000_000);
    sim.ask(subscribe.follow("NOTIFY", 2, "Subscription-State: terminated;reason=x\r\n"), "200");
    sim.ask(subscribe.follow("NOTIFY", 3, "Subscription-State: active\r\n"), "481");
    sim.expect_events(&["Notified", "Response 200", "Notified", "Ended"]);
    sim.expect_clean_end();
}

#[test]
fn a_refused_subscribe_leaves_nothing() {
    let (mut sim, subscribe) = watching();
    sim.receive(subscribe.reply(489, ""));
    sim.ask(subscribe.follow("NOTIFY", 1, ""), "481");
    sim.expect_events(&["Response 489"]);
    sim.expect_clean_end();
}

#[test]
fn our_subscription_ends_at_timer_n_without_a_notify() {
    let (mut sim, subscribe) = watching();
    sim.receive(subscribe.reply(200, "Expires: 600\r\n"));
    sim.run_to(31_999);
    sim.expect_events(&["Response 200"]);
    sim.run_to(32_000);
    sim.expect_events(&["Ended"]);
    sim.expect_clean_end();
}

#[test]
fn our_subscription_ends_when_its_last_notify_is_overdue() {
    let (mut sim, subscribe) = watching();
    sim.receive(subscribe.reply(200, "Expires: 600\r\n"));
    sim.ask(subscribe.follow("NOTIFY", 1, "Subscription-State: active;expires=60\r\n"), "200");
    sim.run_to(91_999);
    sim.expect_events(&["Response 200", "Notified"]);
    sim.run_to(92_000);
    sim.expect_events(&["Ended"]);
    sim.expect_clean_end();
}
