//! Requests within a call: RFC 4028, RFC 3311, RFC 3262, RFC 3264 §8, RFC 3261 §12 and §14.

use mcptt_testkit::{Dialog, Floor, Network, Phone, Sim, expect_nothing, secs};

use crate::town;

/// Alice, Bob, and a hang time that outlasts any session timer.
fn long_calls() -> (Sim, [Phone; 2]) {
    let sim = town().with_group("fire", |fire| fire.hang_time = secs(86_400)).simulate();
    let phones = sim.manual_members("fire", ["alice", "bob"]);
    (sim, phones)
}

fn running_call() -> (Sim, Dialog, Dialog) {
    let (sim, [alice, bob]) = long_calls();
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    (sim, call, leg)
}

#[test]
fn a_refresh_of_any_form_from_either_side_leaves_the_call_as_it_is() {
    let (_sim, call, leg) = running_call();
    call.press();
    call.expect_floor(Floor::Granted);
    leg.expect_floor(Floor::taken_by("alice"));
    for side in [&call, &leg] {
        let before = side.server_audio();
        let first = side.request("INVITE").with_sdp().expect(200);
        assert!(first.sdp("o=").unwrap().contains(" 1 IN IP4"), "{first:?}");
        assert_eq!(side.request("UPDATE").with_sdp().expect(200).body(), first.body());
        assert_eq!(side.request("UPDATE").expect(200).has("Require", "timer").body(), "");

        let offer = side.request("INVITE").send().expect_without_ack(200);
        assert_eq!(offer.body(), first.body());
        side.acknowledgement(&offer).with_sdp().send();
        assert_eq!(side.server_audio(), before);
    }
    call.speak("still mine");
    leg.expect_speech("still mine");
    assert_eq!([call.floor_messages(), leg.floor_messages()], [[], []]);
    expect_nothing([&call.phone, &leg.phone]);
}

#[test]
fn media_follows_a_new_address_in_an_offer_or_an_answer() {
    let (_sim, call, leg) = running_call();
    for method in ["INVITE", "UPDATE"] {
        leg.move_media();
        leg.request(method).with_sdp().expect(200);
        call.talk_to(&[&leg]);
    }
    call.move_media();
    let offer = call.request("INVITE").send().expect_without_ack(200);
    call.acknowledgement(&offer).with_sdp().send();
    call.talk_to(&[&leg]);
}

#[test]
fn a_held_leg_hears_nothing_until_it_is_resumed() {
    let (_sim, call, leg) = running_call();
    call.press();
    let held = leg.request("INVITE").with_sdp().replace("a=ptime", "a=inactive\r\na=ptime");
    let answer = held.expect(200);
    assert!(answer.contains("a=inactive").sdp("o=").unwrap().contains(" 2 IN IP4"), "{answer:?}");
    call.speak("unheard");
    leg.request("INVITE").with_sdp().expect(200);
    call.speak("heard");
    leg.expect_speech("heard");
}

#[test]
fn an_unacceptable_offer_is_refused_and_the_call_goes_on() {
    let (_sim, call, leg) = running_call();
    call.request("INVITE").with_sdp().replace("AMR-WB/16000", "G722/8000").expect(488);
    call.request("UPDATE").with_sdp().replace("IP4 127.0.0.1", "IP6 ::1").expect(488);
    leg.talk_to(&[&call]);
}

#[test]
fn too_short_a_session_interval_gets_422() {
    let (_sim, [alice, bob]) = long_calls();
    alice.invite("fire").header("Session-Expires", 30).expect(422).has("Min-SE", "90");
    bob.expect_nothing();
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    call.request("UPDATE").header("Session-Expires", 30).expect(422).has("Min-SE", "90");
    call.talk_to(&[&leg]);
}

#[test]
fn an_invitees_422_is_met_with_a_longer_interval() {
    let (_sim, [alice, bob]) = long_calls();
    let call = alice.call("fire");
    bob.expect_call().response(422).header("Min-SE", 3600).send().expect_request("ACK");
    let leg = bob.expect_call();
    leg.received().has("Session-Expires", "3600");
    leg.answer();
    call.expect(200);
}

#[test]
fn a_caller_that_requires_100rel_is_answered_after_its_prack() {
    let (_sim, [alice, bob]) = long_calls();
    let call = alice.invite("fire").header("Require", "100rel").send();
    let leg = bob.expect_call();
    leg.ring();
    let progress = call.expect(183);
    progress.has("Require", "100rel");
    leg.answer();
    alice.expect_nothing();
    call.prack(&progress);
    call.expect(200).has("CSeq", "1 INVITE");
}

#[test]
fn a_session_lasts_while_it_is_refreshed() {
    let (sim, call, leg) = running_call();
    for _ in 0..3 {
        sim.advance(secs(900));
        leg.accept("UPDATE").has("Session-Expires", "1800;refresher=uac");
        call.request("UPDATE").expect(200);
    }
    sim.advance(secs(900));
    leg.accept("UPDATE");
    sim.advance(secs(867));
    call.phone.expect_nothing();
    sim.advance(secs(1));
    call.expect_bye();
    leg.expect_bye();
    sim.expect_no_calls();
}

#[test]
fn an_invitee_that_has_vanished_is_found_by_the_refresh() {
    let (sim, call, _vanished) = running_call();
    sim.advance(secs(900 + 32));
    call.expect_bye();
    sim.expect_no_calls();
}

#[test]
fn crossed_offers_get_491_and_the_server_tries_again() {
    let (sim, [alice, bob]) = long_calls();
    let call = alice.call("fire");
    let leg = bob.expect_call();
    leg.response(200).without("Allow").with_sdp().send().expect_request("ACK");
    call.expect(200);

    sim.advance(secs(900));
    leg.expect_request("INVITE");
    leg.request("INVITE").without("Allow").with_sdp().expect(491);
    leg.refuse(491);
    sim.advance(secs(4));
    leg.expect_request("INVITE");
    leg.move_media();
    leg.answer();
    call.expect_floor(Floor::Idle);
    call.talk_to(&[&leg]);
}

#[test]
fn the_answer_to_a_refresh_that_a_bye_overtook_is_harmless() {
    let (sim, call, leg) = running_call();
    sim.advance(secs(900));
    let refresh = leg.expect_request("UPDATE");
    leg.hang_up();
    leg.response_to(&refresh, 200).send();
    call.expect_bye();
    sim.advance(secs(3600));
    expect_nothing([&call.phone, &leg.phone]);
}

#[test]
fn the_callers_route_set_is_kept_in_order() {
    let (_sim, [alice, bob]) = long_calls();
    let routes = ["<sip:127.0.0.3;lr>", "<sip:127.0.0.4;lr>"];
    let call = alice.invite("fire").header("Record-Route", routes.join(",")).send();
    let leg = bob.expect_call();
    leg.answer();
    assert_eq!(call.expect(200).list("Record-Route"), routes);
    leg.hang_up();
    assert_eq!(call.expect_bye().list("Route"), routes);
}

#[test]
fn other_requests_are_answered_and_change_nothing() {
    let (_sim, call, leg) = running_call();
    call.request("OPTIONS").expect(200);
    call.request("INFO").expect(200);
    call.request("INFO").body("application/dtmf", "5").expect(415);
    call.request("INFO").header("Info-Package", "unheard-of").expect(469);
    call.request("MESSAGE").body("text/plain", "hello").expect(403);
    call.talk_to(&[&leg]);
    leg.phone.expect_nothing();
}

#[test]
fn a_refresh_does_not_grant_the_floor_again() {
    let [alice, _bob] = town().simulate().members("fire", ["alice", "bob"]);
    let call = alice.invite("fire").requesting_the_floor().send();
    call.expect(200).contains("mc_granted");
    let again = call.request("INVITE").with_sdp().requesting_the_floor().expect(200);
    assert_eq!(again.sdp("a=fmtp:MCPTT "), Some("mc_queueing;mc_priority=1"));
    assert_eq!(call.request("INVITE").expect(200).body(), again.body());
}
