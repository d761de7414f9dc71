//! Subscriptions that wait for the application's verdict, and notifiers that pace themselves.

use mcptt_sip::{Content, Status, Termination};

use crate::sim::{CONTACT, Sim, sdp};
use crate::wire::{Wire, request};

fn subscribe() -> String {
    request("SUBSCRIBE", 1, "Event: conference\r\nExpires: 60\r\n")
}

fn held() -> Sim {
    let mut sim = Sim::new();
    let inbound = sim.inbound(subscribe());
    assert!(sim.agent.hold_subscription(sim.now, &inbound, CONTACT.into()));
    sim
}

fn notify(sim: &mut Sim, state: &'static str) {
    sim.agent.notify(sim.now, sim.handle, sdp(state));
}

/// Gives the first NOTIFY, unanswered.
fn grant(sim: &mut Sim) -> Wire {
    sim.agent.grant_subscription(sim.now, sim.handle);
    assert_eq!(sim.expect("200").get("Expires"), "60");
    sim.expect_events(&["StateWanted"]);
    notify(sim, "first");
    sim.expect("NOTIFY")
}

fn refuse(sim: &mut Sim) {
    let why = Content::new().header("Warning", "399 us \"no\"");
    sim.agent.refuse_subscription(sim.now, sim.handle, Status::FORBIDDEN, &why);
}

fn is_ready(sim: &mut Sim) -> bool {
    sim.agent.is_ready_to_notify(sim.handle)
}

#[test]
fn a_held_subscription_says_nothing_and_its_time_runs_from_the_grant() {
    let mut sim = held();
    notify(&mut sim, "too early");
    assert!(!is_ready(&mut sim));
    sim.run_to(500);
    sim.receive(subscribe());
    sim.restore();
    sim.expect_nothing();
    sim.expect_events(&[]);

    let first = grant(&mut sim);
    assert_eq!((first.get("Subscription-State"), first.body()), ("active;expires=60", "first"));
    sim.receive(first.reply(200, ""));
    sim.run_to(60_499);
    sim.expect_events(&[]);
    sim.run_to(60_500);
    sim.expect_events(&["StateWanted"]);
}

#[test]
fn a_refusal_is_repeated_for_a_retransmission_and_leaves_nothing() {
    let mut sim = held();
    refuse(&mut sim);
    let refusal = sim.expect("403");
    assert_eq!(refusal.get("Warning"), "399 us \"no\"");
    sim.expect_events(&["Ended"]);
    assert_eq!(sim.ask(subscribe(), "403").text, refusal.text);
    sim.agent.grant_subscription(sim.now, sim.handle);
    sim.expect_clean_end();
}

#[test]
fn only_the_first_verdict_counts() {
    let mut sim = held();
    let first = grant(&mut sim);
    sim.receive(first.reply(200, ""));
    sim.agent.grant_subscription(sim.now, sim.handle);
    refuse(&mut sim);
    sim.expect_nothing();
    sim.expect_events(&[]);
    assert!(is_ready(&mut sim));
}

#[test]
fn ending_a_held_subscription_refuses_it_without_a_notify() {
    let mut sim = held();
    sim.agent.end_subscription(sim.now, sim.handle, Termination::NoResource);
    sim.expect("480");
    sim.expect_events(&["Ended"]);
    sim.expect_clean_end();
}

#[test]
fn a_subscribe_without_a_contact_is_not_held() {
    let mut sim = Sim::new();
    let inbound = sim.inbound(subscribe().replace("\r\nContact:", "\r\nSubject:"));
    assert!(!sim.agent.hold_subscription(sim.now, &inbound, CONTACT.into()));
    sim.expect("400");
    sim.expect_clean_end();
}

#[test]
fn a_notifier_that_has_asked_is_woken_once_when_the_last_notify_is_answered() {
    let mut sim = held();
    let first = grant(&mut sim);
    assert!(!is_ready(&mut sim));
    notify(&mut sim, "waiting");
    sim.restore();
    let second = sim.ask(first.reply(200, ""), "NOTIFY");
    sim.receive(second.reply(100, ""));
    sim.expect_events(&[]);
    // RFC 6665 §4.2.2: this failure does not end the subscription.
    sim.receive(second.reply(500, ""));
    sim.expect_events(&["Ready"]);

    assert!(is_ready(&mut sim));
    notify(&mut sim, "third");
    let third = sim.expect("NOTIFY");
    sim.receive(third.reply(200, ""));
    sim.expect_events(&[]);
}

#[test]
fn a_subscription_that_has_ended_is_never_ready() {
    let mut sim = held();
    let first = grant(&mut sim);
    assert!(!is_ready(&mut sim));
    sim.receive(first.reply(481, ""));
    sim.expect_events(&["Ended"]);
    assert!(!is_ready(&mut sim));
}
