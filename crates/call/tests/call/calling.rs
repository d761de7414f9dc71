//! The originating participating function: TS 24.379 §10.1.1.3.1.1 and §6.3.2.1.5.

use mcptt_call::directory::Permission;
use mcptt_testkit::media_type::SDP;
use mcptt_testkit::{Draft, Network, Phone, because, expect_nothing};

use crate::{TAGS, town};

const FOCUS: &str = "<sip:controlling@mcptt.example.org>";

/// An INVITE that names no group and offers no MCPTT codec.
fn hopeless(phone: &Phone) -> Draft {
    phone.invite("fire").without("mcptt-request-uri").replace("AMR-WB/16000", "G722/8000")
}

#[test]
fn the_checks_come_in_the_order_of_the_clause() {
    let sim = town()
        .with_user("carol", |carol| carol.permissions.deny(Permission::PrearrangedGroupCall))
        .with_user("alice", |alice| alice.max_calls = 1)
        .simulate();
    let carol = sim.phone("carol");
    carol.register().authenticated().expect(200);
    hopeless(&carol).expect(404).warns(141);
    carol.publish_settings().expect(200);
    hopeless(&carol).expect(403).warns(109);

    let [alice, bob] = sim.members("police", ["alice", "bob"]);
    let (call, _) = alice.call_with("police", [&bob]);
    hopeless(&alice).expect(488).lacks("Warning");
    alice.invite("fire").without("mcptt-request-uri").expect(486).warns(103);
    call.hang_up();
    alice.invite("fire").without("mcptt-request-uri").expect(404).warns(142);
    sim.expect_no_calls();
}

#[test]
fn a_warning_has_its_code_inside_the_quotes() {
    let [alice] = town().simulate().members("police", ["alice"]);
    let warning = "399 mcptt.example.org \"120 user is not affiliated to this group\"";
    alice.call("fire").expect(403).has("Warning", warning);
}

#[test]
fn an_invite_without_an_offer_is_not_acceptable() {
    let [alice, bob] = town().simulate().members("fire", ["alice", "bob"]);
    alice.invite("fire").without(SDP).expect(488);
    bob.expect_nothing();
}

#[test]
fn n6_counts_calls_received_but_refuses_only_calls_made() {
    let sim = town().with_user("bob", |bob| bob.max_calls = 1).simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    for phone in [&alice, &bob] {
        phone.affiliate(&["fire", "police", "medics"]);
    }

    let (_, [first]) = alice.call_with("fire", [&bob]);
    bob.call("medics").expect(486).warns(103);
    let (_, [second]) = alice.call_with("police", [&bob]);
    first.hang_up();
    second.hang_up();
    bob.call("medics").expect(200);
}

#[test]
fn one_call_on_two_devices_counts_once_towards_n6() {
    let sim = town()
        .with_user("bob", |bob| bob.max_calls = 2)
        .in_one_process(because::SEVERAL_DEVICES)
        .simulate();
    let [alice, radio, desk] = sim.members("fire", ["alice", "bob", "bob"]);
    for phone in [&alice, &radio] {
        phone.affiliate(&["fire", "police", "medics"]);
    }
    alice.call_with("fire", [&radio, &desk]);
    radio.call("police").expect(200);
    radio.call("medics").expect(486).warns(103);
}

#[test]
fn responses_come_from_the_focus_of_one_session() {
    let [alice, bob] = town().simulate().manual_members("fire", ["alice", "bob"]);
    let call = alice.invite("fire").header("Session-Expires", 600).send();
    let leg = bob.expect_call();
    let session = leg.received().uri_in("Contact").unwrap().to_owned();
    assert!(
        session.starts_with("sip:session-") && session.ends_with("@127.0.0.1:5060"),
        "{session}"
    );
    let contact = format!("<{session}>;{TAGS};isfocus");

    leg.ring();
    let progress = call.expect(183);
    progress.has("Contact", &contact).has("P-Asserted-Identity", FOCUS);
    assert_eq!(progress.has("Supported", "norefersub").lacks("Privacy").body(), "");

    leg.answer();
    let answer = call.expect(200);
    (answer.has("Contact", &contact).has("P-Asserted-Identity", FOCUS))
        .has("Require", "timer")
        .has("Session-Expires", "600;refresher=uac")
        .has("Supported", "tdialog, norefersub, timer")
        .has("Content-Type", "application/sdp")
        .lacks("P-Answer-State")
        .lacks("Privacy")
        .lacks("Warning");
}

#[test]
fn privacy_that_was_asked_for_is_confirmed() {
    let [alice, bob] = town().simulate().manual_members("fire", ["alice", "bob"]);
    let call = alice.invite("fire").header("Privacy", "header; id").send();
    let leg = bob.expect_call();
    leg.ring();
    call.expect(183).has("Privacy", "id");
    leg.answer();
    call.expect(200).has("Privacy", "id");
}

#[test]
fn the_callers_answer_mode_is_not_passed_on() {
    let [alice, bob] = town().simulate().manual_members("fire", ["alice", "bob"]);
    alice.invite("fire").header("Answer-Mode", "Auto").header("Priv-Answer-Mode", "Auto").send();
    bob.expect_call().received().has("Answer-Mode", "Manual").lacks("Priv-Answer-Mode");
}

#[test]
fn a_retransmitted_invite_starts_no_second_call() {
    let [alice, bob] = town().simulate().manual_members("fire", ["alice", "bob"]);
    let invite = alice.invite("fire");
    invite.clone().send();
    let call = invite.send();
    bob.expect_call().answer();
    call.expect(200).lacks("Warning");
    expect_nothing([&alice, &bob]);
}

#[test]
fn an_invite_that_is_not_for_this_participating_function_starts_no_call() {
    let [alice, bob] = town().simulate().members("fire", ["alice", "bob"]);
    alice.invite("fire").uri("sip:nobody@other.invalid").expect(404);
    alice.invite("fire").uri("non-controlling").expect(403).warns(100);
    bob.expect_nothing();
    alice.invite("fire").uri("sip:ptt@127.0.0.1").expect(200);
}

#[test]
fn a_call_without_a_floor_channel_is_not_started() {
    let [alice, bob] = town().simulate().members("fire", ["alice", "bob"]);
    alice.invite("fire").replace("udp MCPTT", "udp BFCP").expect(488);
    bob.expect_nothing();
}
