//! The terminating participating function: TS 24.379 §10.1.1.3.2, §6.3.2.2.3 to §6.3.2.2.6.

use mcptt_testkit::media_type::{INFO, SDP, SETTINGS};
use mcptt_testkit::{Device, Floor, Network, expect_floor, secs, uri};

use crate::{TAGS, town};

#[test]
fn an_invitation_has_the_headers_and_bodies_of_the_clause() {
    let [alice, bob] = town().simulate().members("fire", ["alice", "bob"]);
    let answer = alice.call("fire").expect(200);
    let invite = bob.expect_call().received();

    assert_eq!(invite.start_line(), format!("INVITE {} SIP/2.0", bob.contact_uri()));
    (invite.has("To", "<sip:bob@mcptt.example.org>"))
        .has("Contact", &format!("<{}>;{TAGS};isfocus", answer.uri_in("Contact").unwrap()))
        .has("P-Asserted-Identity", "<sip:controlling@mcptt.example.org>")
        .has("P-Asserted-Service", "urn:urn-7:3gpp-service.ims.icsi.mcptt")
        .has("Answer-Mode", "Auto")
        .has("Session-Expires", "1800")
        .has("Supported", "tdialog, norefersub, timer, 100rel");
    let icsi = "*;+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\";require;explicit";
    assert_eq!(invite.headers("Accept-Contact"), ["*;+g.3gpp.mcptt;require;explicit", icsi]);
    assert_eq!(invite.uri_in("From").unwrap(), uri("fire"));
    assert_eq!(invite.parts().iter().map(|(kind, _)| *kind).collect::<Vec<_>>(), [SDP, INFO]);
}

#[test]
fn an_automatic_invitee_lets_the_caller_be_answered_unconfirmed() {
    let [alice, bob] = town().simulate().members("fire", ["alice", "bob"]);
    alice.call("fire").expect(200).has("P-Answer-State", "Unconfirmed");
    bob.expect_call().answer();
    alice.expect_nothing();
}

#[test]
fn a_manual_invitee_keeps_the_caller_waiting() {
    let [alice, bob] = town().simulate().manual_members("fire", ["alice", "bob"]);
    let call = alice.call("fire");
    let leg = bob.expect_call();
    leg.received().has("Answer-Mode", "Manual");
    leg.response(100).send();
    alice.expect_nothing();
    leg.response(183).send();
    call.expect(183).lacks("P-Answer-State");
    leg.answer();
    call.expect(200).lacks("P-Answer-State");
}

#[test]
fn a_manual_client_may_say_unconfirmed_itself() {
    let [alice, bob] = town().simulate().manual_members("fire", ["alice", "bob"]);
    let call = alice.call("fire");
    bob.expect_call().response(183).header("P-Answer-State", "Unconfirmed").send();
    call.expect(200).has("P-Answer-State", "Unconfirmed");
}

#[test]
fn without_a_speech_buffer_no_answer_is_unconfirmed() {
    let sim = town().with_service(|service| service.speech_buffer = secs(0)).simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let call = alice.call("fire");
    call.expect(183);
    alice.expect_nothing();
    bob.expect_call().answer();
    call.expect(200).lacks("P-Answer-State");
}

#[test]
fn each_device_is_invited_in_its_own_latest_answer_mode() {
    let [alice, radio, desk] = town().simulate().members("fire", ["alice", "bob", "bob"]);
    desk.publish_settings().replace("automatic", "manual").expect(200);
    alice.call("fire");
    radio.expect_call().received().has("Answer-Mode", "Auto");
    desk.expect_call().received().has("Answer-Mode", "Manual");
}

#[test]
fn a_client_that_has_published_no_answer_mode_is_not_invited() {
    let sim = town().simulate();
    let ([alice], bob) = (sim.members("fire", ["alice"]), sim.phone("bob"));
    bob.register().authenticated().expect(200);
    bob.publish_settings().without(SETTINGS).expect(200);
    bob.affiliate(&["fire"]);

    alice.call("fire").expect(480).warns(146);
    bob.expect_nothing();
    sim.expect_no_calls();
}

#[test]
fn a_reliable_provisional_response_is_acknowledged_and_may_carry_the_answer() {
    let [alice, bob] = town().simulate().manual_members("fire", ["alice", "bob"]);
    let call = alice.call("fire");
    let leg = bob.expect_call();
    leg.response(183).header("Require", "100rel").header("RSeq", 7).with_sdp().send();
    leg.accept("PRACK").has("RAck", "7 1 INVITE");
    leg.response(200).send().expect_request("ACK");

    call.expect_final(200);
    expect_floor([&call, &leg], Floor::Idle);
    call.talk_to(&[&leg]);
}

#[test]
fn an_answer_without_usable_sdp_is_hung_up_on() {
    let sim = town().simulate();
    let [alice, bob] = sim.manual_members("fire", ["alice", "bob"]);
    let call = alice.call("fire");
    let leg = bob.expect_call();
    leg.response(200).with_sdp().replace("AMR-WB/16000", "G722/8000").send().expect_request("ACK");
    leg.expect_bye();
    call.expect(488);
    sim.expect_no_calls();
}

#[test]
fn an_invitation_is_repeated_on_udp_but_not_on_tcp() {
    let sim = town().simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let carol = sim.member("fire", "carol", Device::tcp());
    alice.call("fire").expect(200);
    sim.advance(secs(2));
    assert_eq!((bob.repeats(), carol.repeats()), (2, 0));
    carol.expect_call().received().contains("Via: SIP/2.0/TCP").contains(";transport=tcp>;+g.3gpp");
}
