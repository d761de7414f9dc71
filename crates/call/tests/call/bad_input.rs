//! Requests that cannot be served: RFC 3261 §8.2, §11, §21.4 and RFC 6665 §8.3.2.

use mcptt_call::User;
use mcptt_testkit::media_type::{PIDF, SDP};
use mcptt_testkit::{Network, expect_nothing};

use crate::town;

#[test]
fn a_malformed_request_gets_a_400_that_names_the_fault() {
    let sim = town().simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let invite = || alice.invite("fire");
    for (request, reason) in [
        (invite().without("Call-ID"), "Missing Call-ID Header"),
        (invite().header("CSeq", "1 BYE"), "CSeq Method Differs From Request Method"),
        (invite().header("Expires", "soon"), "Malformed Expires"),
        (invite().without("Contact"), "Missing Contact Header"),
        (invite().part(SDP, "hello"), "Malformed SDP Body"),
        (alice.subscribe("presence").without("Contact"), "Missing Contact Header"),
        (alice.publish_affiliations(&[]).without(PIDF), "Missing pidf Body"),
        (
            alice.publish_settings().replace("automatic", "never"),
            "Malformed poc-settings Body: bad value in answer-mode",
        ),
        (
            alice.publish_affiliations(&["fire"]).replace("group=", "team="),
            "Malformed pidf Body: bad value in affiliation",
        ),
    ] {
        request.send();
        assert_eq!(alice.expect(400).start_line(), format!("SIP/2.0 400 {reason}"));
    }
    invite().send_edited(|text| text[..text.len() - 9].into()).expect(400).contains("Body Shorter");
    invite().body("multipart/mixed", "--").expect(400).contains("oundary");
    bob.expect_nothing();
    assert_eq!(alice.affiliations(), ["fire affiliated"]);
}

#[test]
fn an_unknown_method_is_not_implemented_and_a_stray_bye_has_no_call() {
    let [alice] = town().simulate().members("fire", ["alice"]);
    alice.request("SHOUT").expect(501);
    alice.request("BYE").expect(481);
}

#[test]
fn an_unknown_required_extension_gets_420_in_and_out_of_a_call() {
    let [alice, bob] = town().simulate().members("fire", ["alice", "bob"]);
    let invite = alice.invite("fire").header("Require", "timer, telepathy");
    invite.expect(420).has("Unsupported", "telepathy");
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    call.request("BYE").header("Require", "telepathy").expect(420);
    call.talk_to(&[&leg]);
}

#[test]
fn an_unknown_scheme_or_event_is_refused_as_such() {
    let [alice] = town().simulate().members("fire", ["alice"]);
    alice.invite("fire").uri("mailto:fire@mcptt.example.org").expect(416);
    for request in [alice.subscribe("dialog"), alice.publish_settings().without("Event")] {
        request.expect(489).has("Allow-Events", "poc-settings, presence, conference");
    }
}

#[test]
fn options_is_answered_for_anybody_without_state() {
    let sim = town().simulate();
    let answer = sim.phone("nobody").request("OPTIONS").expect(200);
    for (header, item) in [("Allow", "INVITE"), ("Supported", "timer"), ("Accept", SDP)] {
        assert!(answer.list(header).contains(&item), "{answer:?}");
    }
    assert_eq!(sim.running::<User>(), 0);
}

#[test]
fn garbage_and_stray_messages_are_dropped_and_counted() {
    let sim = town().simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    let before = sim.counts();
    alice.send_raw([0xff; 100]);
    alice.send_raw("GET / HTTP/1.1\r\n\r\n");
    alice.request("ACK").send();
    alice
        .request("OPTIONS")
        .send_edited(|text| format!("SIP/2.0 200 OK\r\n{}", text.split_once("\r\n").unwrap().1));

    let after = sim.counts();
    assert_eq!((after.garbage - before.garbage, after.stray - before.stray), (2, 2));
    expect_nothing([&alice, &bob]);
    call.talk_to(&[&leg]);
}
