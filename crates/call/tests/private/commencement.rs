//! Setting up a private call (TS 24.379 §11.1.1.3, §11.1.1.4, §6.3.2.2.5.2, §6.3.2.2.6.2).

use mcptt_call::directory::Permission::ForceAutoAnswer;
use mcptt_testkit::media_type::{INFO, RESOURCE_LISTS, SDP};
use mcptt_testkit::{Device, Floor, expect_floor, expect_nothing, millis, secs, uri, xml};

use crate::{allowing, expect_nothing_left, log_in, ringing, start, station};

#[test]
fn the_invitation_names_both_users_and_no_group() {
    let (_sim, [alice, bob, carol]) = start(&station(), ["alice", "bob", "carol"]);
    alice.private_invite("bob").info("mcptt-calling-user-id", &uri("carol")).send();
    let invite = bob.expect_call().received();
    assert_eq!(invite.request_uri(), bob.contact_uri());
    assert_eq!(invite.uri_in("From"), Some("sip:alice@mcptt.example.org"));
    invite
        .has("To", "<sip:bob@mcptt.example.org>")
        .has("P-Asserted-Identity", "<sip:controlling@mcptt.example.org>")
        .has("P-Asserted-Service", "urn:urn-7:3gpp-service.ims.icsi.mcptt")
        .lacks("Resource-Priority")
        .lacks("Alert-Info");
    assert!(invite.header("Contact").unwrap().ends_with(";isfocus"));
    assert_eq!(invite.headers("Accept-Contact").len(), 2);
    invite.contains(
        "<mcptt-Params><session-type>private</session-type>\
         <mcptt-request-uri type=\"Normal\"><mcpttURI>sip:bob@mcptt.example.org</mcpttURI></mcptt-request-uri>\
         <mcptt-calling-user-id type=\"Normal\"><mcpttURI>sip:alice@mcptt.example.org</mcpttURI></mcptt-calling-user-id>\
         </mcptt-Params>",
    );
    assert_eq!(invite.parts().iter().map(|(kind, _)| *kind).collect::<Vec<_>>(), [SDP, INFO]);
    expect_nothing([&alice, &carol]);
}

#[test]
fn the_caller_hears_ringing_and_then_who_has_answered() {
    let (_sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    let call = alice.private_invite("bob").send();
    let leg = ringing(&bob);
    let progress = call.expect(180);
    assert_eq!(progress.body(), "");
    alice.expect_nothing();
    leg.answer();
    let ok = call.expect(200);
    ok.has_no_warning().lacks("P-Answer-State");
    assert_eq!(ok.info("mcptt-called-party-id"), Some("sip:bob@mcptt.example.org"));
    for message in [&progress, &leg.received()] {
        assert_eq!(message.session_identity(), ok.session_identity());
    }
    expect_floor([&call, &leg], Floor::Idle);
}

#[test]
fn the_mode_is_the_callers_or_else_the_called_users_setting() {
    let cases = [
        // The caller's header, a manual device, the invitation's header, a 183 at once.
        ("", false, "Answer-Mode: Auto", true),
        ("", true, "Answer-Mode: Manual", false),
        ("Answer-Mode: Auto", false, "Answer-Mode: Auto", true),
        ("Answer-Mode: Auto", true, "Answer-Mode: Auto", false),
        ("Answer-Mode: Manual", false, "Answer-Mode: Manual", false),
        ("Answer-Mode: manual;require", false, "Answer-Mode: Manual", false),
        ("Answer-Mode: Whenever", true, "Answer-Mode: Manual", false),
        ("Priv-Answer-Mode: Auto", true, "Priv-Answer-Mode: Auto", true),
        ("Priv-Answer-Mode: Manual", false, "Priv-Answer-Mode: Manual", false),
    ];
    for (asked, manual, passed_on, early) in cases {
        let (sim, [alice]) = start(&allowing(station(), "alice", ForceAutoAnswer), ["alice"]);
        let bob = log_in(&sim, "bob", Device { manual, ..Device::default() });
        let headers = asked.split_once(": ").into_iter();
        let call = headers.fold(alice.private_invite("bob"), |d, (n, v)| d.header(n, v)).send();
        let leg = bob.expect_call();
        let invite = leg.received();
        let modes: Vec<_> = invite.text().lines().filter(|l| l.contains("Answer-Mode")).collect();
        assert_eq!(modes, [passed_on], "for {asked:?}");
        if early {
            call.expect(183).lacks("P-Answer-State").lacks("Alert-Info");
        }
        alice.expect_nothing();
        leg.answer();
        call.expect(200);
    }
}

#[test]
fn a_forced_answer_overrides_the_ordinary_mode() {
    let (_sim, [alice, bob]) =
        start(&allowing(station(), "alice", ForceAutoAnswer), ["alice", "bob"]);
    let invite = alice.private_invite("bob").header("Answer-Mode", "Manual");
    invite.header("Priv-Answer-Mode", "Auto").send();
    bob.expect_call().received().has("Priv-Answer-Mode", "Auto").lacks("Answer-Mode");
}

#[test]
fn an_unconfirmed_answer_does_not_start_the_call() {
    let (_sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    let call = alice.private_invite("bob").send();
    let leg = bob.expect_call();
    leg.response(183).header("P-Answer-State", "Unconfirmed").send();
    call.expect(183);
    leg.refuse(486);
    call.expect(486);
}

#[test]
fn ringing_is_reliable_for_a_caller_that_requires_it() {
    let (_sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    let call = alice.private_invite("bob").header("Require", "100rel").send();
    let leg = ringing(&bob);
    call.prack(call.expect(180).has("Require", "100rel"));
    leg.answer();
    call.expect(200);
}

#[test]
fn a_decline_reaches_the_caller_as_480_with_110() {
    for with_603 in [false, true] {
        let (sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
        let call = alice.private_invite("bob").send();
        let leg = ringing(&bob);
        if with_603 {
            leg.refuse(603)
        } else {
            leg.decline_call()
        }
        call.expect(180);
        let warning = "399 mcptt.example.org \"110 user declined the call invitation\"";
        call.expect(480).has("Warning", warning);
        expect_nothing_left(&sim);
    }
}

#[test]
fn a_failure_is_passed_on_unless_it_would_mislead_the_caller() {
    for (sent, got) in [(486, 486), (403, 403), (600, 600), (302, 480), (401, 480), (503, 480)] {
        let (sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
        let call = alice.private_invite("bob").send();
        bob.expect_call().refuse(sent);
        call.expect(got).has_no_warning();
        expect_nothing_left(&sim);
    }
}

#[test]
fn an_answer_without_a_usable_sdp_is_hung_up_on() {
    let (sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    let call = alice.private_invite("bob").send();
    let leg = bob.expect_call();
    leg.response(200).with_sdp().replace("AMR-WB/16000", "PCMU/8000").send().expect_request("ACK");
    leg.expect_bye();
    call.expect(488);
    expect_nothing_left(&sim);
}

#[test]
fn ringing_stops_at_the_no_answer_timeout() {
    let setup = station().with_service(|service| service.no_answer_timeout = secs(20));
    let (sim, [alice, bob]) = start(&setup, ["alice", "bob"]);
    let call = alice.private_invite("bob").send();
    let leg = ringing(&bob);
    call.expect(180);
    sim.advance(secs(20) - millis(1));
    expect_nothing([&alice, &bob]);
    sim.advance(millis(1));
    leg.expect_cancel();
    call.expect(480).has_no_warning();
    expect_nothing_left(&sim);
}

#[test]
fn the_caller_can_cancel_while_it_rings() {
    let (sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    let call = alice.private_invite("bob").send();
    let leg = ringing(&bob);
    call.cancel();
    leg.expect_cancel();
    expect_nothing_left(&sim);
}

#[test]
fn what_belongs_to_other_kinds_of_call_is_not_passed_on() {
    let (_sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    let invite = (alice.private_invite("bob").info("broadcast-ind", "true"))
        .info("anyExt", "<ambient-listening-type>remote-init</ambient-listening-type>")
        .part(RESOURCE_LISTS, xml::resource_list(&["sip:bob@MCPTT.example.org;user=ip"]));
    let [call, leg] = invite.answered_by(&bob);
    let invite = leg.received();
    invite.lacks("Alert-Info");
    assert_eq!([invite.info("broadcast-ind"), invite.info("ambient-listening-type")], [None; 2]);
    leg.talk_to(&[&call]);
}
