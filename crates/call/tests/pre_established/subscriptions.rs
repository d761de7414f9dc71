//! The implicit subscription of a REFER that does not refuse one (RFC 3515, RFC 4488, RFC 6665).

use mcptt_testkit::{Dialog, Draft, Entry, Message, Network, PreEstablished, secs};

use crate::{TAGS, expect_idle, gather, ready, town};

const ACTIVE: &str = "active;expires=3600";
const OVER: &str = "terminated;reason=noresource";

fn subscribing(session: &PreEstablished, entry: Entry) -> Draft {
    session.refer(&[entry]).without("Refer-Sub").without("Supported")
}

fn in_dialog(session: &PreEstablished, entry: Entry) -> Draft {
    session.request("REFER").header("Refer-To", format_args!("<{}>", entry.uri()))
}

#[track_caller]
fn expect_notify(dialog: &Dialog, state: &str, fragment: &str) -> Message {
    let notify = dialog.accept("NOTIFY");
    notify.has("Subscription-State", state).has("Content-Type", "message/sipfrag;version=2.0");
    assert_eq!(notify.body(), format!("SIP/2.0 {fragment}\r\n"));
    notify
}

#[test]
fn the_sender_hears_that_the_call_is_tried_and_then_that_it_stands() {
    let sim = town().simulate();
    sim.restore_after_every_step();
    let ([alice], [bob]) = (ready(&sim, ["alice"]), sim.manual_members("fire", ["bob"]));
    let refer = subscribing(&alice, Entry::group("fire")).send();
    let ok = refer.expect(200);
    ok.lacks("Refer-Sub").has("Contact", &format!("<{}>;{TAGS}", alice.uri()));
    let first = expect_notify(&refer, ACTIVE, "100 Trying");
    first.has("Event", "refer").has("From", ok.header("To").unwrap());
    assert_eq!(first.request_uri(), alice.phone.contact_uri());
    alice.expect_quiet();

    bob.expect_call().answer();
    expect_notify(&refer, OVER, "200 OK");
    alice.enter();
    sim.advance(secs(60));
    alice.expect_quiet();
}

#[test]
fn a_refusal_is_reported_with_its_warning() {
    let sim = town().simulate();
    let [alice] = ready(&sim, ["alice"]);
    let refer = subscribing(&alice, Entry::group("police")).header("Refer-Sub", "true").send();
    refer.expect(200);
    expect_notify(&refer, ACTIVE, "100 Trying");
    let warning = "399 mcptt.example.org \"120 user is not affiliated to this group\"";
    expect_notify(&refer, OVER, &format!("403 Forbidden\r\nWarning: {warning}"));
    alice.expect_disconnect();
    expect_idle(&sim, &[&alice]);
}

#[test]
fn a_refer_that_is_refused_makes_no_subscription() {
    let sim = town().simulate();
    let [alice] = ready(&sim, ["alice"]);
    subscribing(&alice, Entry::group("fire")).without("Contact").expect(400);
    subscribing(&alice, Entry::new("adhoc", "nobody")).expect(403).warns(187);
    in_dialog(&alice, Entry::new("adhoc", "nobody")).expect(403).warns(187);
    sim.advance(secs(60));
    expect_idle(&sim, &[&alice]);
}

#[test]
fn a_refer_that_waits_or_leaves_gets_one_notify() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let refer = subscribing(&alice, Entry::new("adhoc", "bob")).send();
    assert!(refer.expect(200).info("mcptt-calling-group-id").is_some());
    expect_notify(&refer, OVER, "200 OK");
    bob.enter();

    let refer = alice.leaving(&alice.enter()).without("Refer-Sub").send();
    refer.expect(200).lacks("Refer-Sub");
    expect_notify(&refer, OVER, "200 OK");
    bob.expect_disconnect();
    expect_idle(&sim, &[&alice, &bob]);
}

#[test]
fn within_the_dialog_each_refer_is_told_apart_by_its_cseq() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    in_dialog(&alice, Entry::group("fire")).expect(200).has("CSeq", "2 REFER").lacks("Refer-Sub");
    expect_notify(&alice, ACTIVE, "100 Trying").has("Event", "refer;id=2");
    expect_notify(&alice, OVER, "200 OK").has("Event", "refer;id=2");
    let [connect, _] = [&alice, &bob].map(PreEstablished::enter);
    alice.talk_to(&[&bob]);

    let leave = Entry::bare(&format!("{};method=BYE", connect.session_identity()));
    in_dialog(&alice, leave).expect(200);
    expect_notify(&alice, OVER, "200 OK").has("Event", "refer;id=3");
    bob.expect_disconnect();

    let refusing = in_dialog(&alice, Entry::group("fire")).header("Refer-Sub", "false");
    refusing.expect(200).has("Refer-Sub", "false");
    alice.enter();
    alice.expect_quiet();
}

#[test]
fn a_subscription_can_be_refreshed_and_ended_and_the_call_goes_on() {
    for shares_dialog in [false, true] {
        let sim = town().simulate();
        let ([alice], [bob]) = (ready(&sim, ["alice"]), sim.manual_members("fire", ["bob"]));
        let form = if shares_dialog { in_dialog } else { subscribing };
        let dialog = form(&alice, Entry::group("fire")).send();
        let ok = dialog.expect(200);
        let first = expect_notify(&dialog, ACTIVE, "100 Trying");
        let subscribe = |seconds: u32| {
            (dialog.request("SUBSCRIBE").header("To", ok.header("To").unwrap()))
                .header("Event", first.header("Event").unwrap())
                .header("Expires", seconds)
        };
        subscribe(60).header("Event", "refer;id=99").expect(403);
        subscribe(60).expect(200).has("Expires", "60");
        expect_notify(&dialog, "active;expires=60", "100 Trying");
        subscribe(0).expect(200);
        expect_notify(&dialog, "terminated;reason=timeout", "100 Trying");

        bob.expect_call().answer();
        alice.enter();
        alice.expect_quiet();
    }
}

#[test]
fn no_subscription_starts_in_the_sessions_dialog() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    gather(&alice, &[&bob]);
    alice.request("SUBSCRIBE").header("Event", "refer").expect(403);
    alice.request("SUBSCRIBE").header("Event", "presence").expect(489);
    alice.talk_to(&[&bob]);
}

#[test]
fn a_subscription_ends_with_487_when_its_sender_logs_off() {
    for form in [in_dialog, subscribing] {
        let sim = town().simulate();
        let ([alice], _bob) = (ready(&sim, ["alice"]), sim.manual_members("fire", ["bob"]));
        let dialog = form(&alice, Entry::group("fire")).send();
        dialog.expect(200);
        expect_notify(&dialog, ACTIVE, "100 Trying");
        alice.phone.publish_settings().header("Expires", 0).expect(200);
        expect_notify(&dialog, OVER, "487 Request Terminated");
        alice.expect_bye();
        sim.expect_no_calls();
    }
}
