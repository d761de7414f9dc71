//! Floor control, full duplex and end-to-end protection in a private call (TS 24.379 §11.1.1,
//! §11.1.2).

use mcptt_testkit::{Device, Draft, Floor, secs};

use crate::{expect_nothing_left, log_in, start, station};

const CALLERS_KEY: &str = "ARoFAQ+/cGNrLW9mLWFsaWNl==";
const CALLEES_KEY: &str = "AQEFAHZlcmlmaWVkLWJ5LWJvYg==";

fn secure(draft: Draft) -> Draft {
    draft.replace("RTP/AVP", "RTP/SAVP")
}

#[test]
fn the_two_take_turns() {
    let (_sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    let [call, leg] = alice.private_call_with(&bob);
    call.press();
    call.expect_floor(Floor::Granted);
    leg.expect_floor(Floor::taken_by("alice"));
    leg.press();
    leg.expect_floor(Floor::Queued(1));
    call.speak("one");
    leg.expect_speech("one");
    call.release();
    leg.expect_floor(Floor::Granted);
    leg.speak("two");
    call.expect_speech("two");
    call.speak("out of turn");
    leg.expect_silence();
}

#[test]
fn an_implicit_request_is_granted_with_the_answer() {
    let (sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    let call = alice.private_invite("bob").requesting_the_floor().send();
    let leg = crate::ringing(&bob);
    assert!(!leg.received().sdp("a=fmtp:MCPTT ").unwrap().contains("mc_implicit_request"));
    // Longer than T1, which must not run yet.
    sim.advance(secs(20));
    assert_eq!(call.floor_messages(), []);
    leg.answer();
    call.expect_final(200).contains("mc_granted").contains("mc_implicit_request");
    leg.expect_floor(Floor::taken_by("alice"));
    call.speak("hello");
    leg.expect_speech("hello");
}

#[test]
fn without_floor_control_both_speak_at_once() {
    let (sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    let call = alice.private_invite("bob").full_duplex().send();
    let leg = bob.expect_call();
    assert_eq!(leg.received().sdp("m=application"), None);
    leg.response(200).with_sdp().full_duplex().send().expect_request("ACK");
    assert_eq!(call.expect(200).sdp("m=application"), None);
    call.converse_with(&leg);
    // Neither a long turn nor a long silence is cut short.
    for _ in 0..200 {
        call.speak("and on");
        leg.expect_speech("and on");
        sim.advance(secs(1));
    }
    sim.advance(secs(300));
    call.converse_with(&leg);
    assert_eq!([call.floor_messages(), leg.floor_messages()], [[], []]);
    call.hang_up();
    leg.expect_bye();
    expect_nothing_left(&sim);
}

#[test]
fn full_duplex_speech_is_repacked_in_both_directions() {
    let (sim, [alice]) = start(&station(), ["alice"]);
    let device = Device { payload_type: 104, octet_aligned: true, ..Device::default() };
    let [call, leg] = alice.duplex_call_with(&log_in(&sim, "bob", device));
    call.converse_with(&leg);
}

#[test]
fn a_floor_channel_that_disclaims_floor_control_means_full_duplex() {
    let (sim, [bob]) = start(&station(), ["bob"]);
    let alice = log_in(&sim, "alice", Device { floor: "mc_no_floor_ctrl", ..Device::default() });
    let call = alice.private_invite("bob").send();
    let leg = bob.expect_call();
    assert_eq!(leg.received().sdp("m=application"), None);
    leg.response(200).with_sdp().full_duplex().send().expect_request("ACK");
    assert_eq!(call.expect(200).sdp("a=fmtp:MCPTT "), Some("mc_no_floor_ctrl"));
    call.press();
    assert_eq!(call.floor_messages(), []);
    call.converse_with(&leg);
}

#[test]
fn a_full_duplex_call_can_move_its_media_but_not_take_up_floor_control() {
    let (_sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    let [call, leg] = alice.duplex_call_with(&bob);
    leg.move_media();
    leg.re_invitation().full_duplex().expect(200);
    call.converse_with(&leg);
    assert_eq!(call.re_invitation().expect(200).sdp("m=application "), Some("0 udp MCPTT"));
    call.converse_with(&leg);
    bob.expect_nothing();
}

#[test]
fn mikey_messages_and_srtp_pass_untouched() {
    for profile in [secure, std::convert::identity] {
        let (_sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
        let invite = profile(alice.private_invite("bob").with_mikey(CALLERS_KEY));
        let is_savp = invite.text_of("application/sdp").contains("RTP/SAVP");
        let call = invite.send();
        let leg = bob.expect_call();
        assert_eq!(leg.received().sdp("a=key-mgmt:mikey "), Some(CALLERS_KEY));
        profile(leg.response(200).with_sdp().with_mikey(CALLEES_KEY)).send().expect_request("ACK");
        let ok = call.expect(200);
        assert_eq!(ok.sdp("a=key-mgmt:mikey "), Some(CALLEES_KEY));
        assert!(!ok.text().contains(CALLERS_KEY));
        for message in [&ok, &leg.received()] {
            assert_eq!(message.text().contains("RTP/SAVP"), is_savp);
        }
        for (talker, listener) in [(&call, &leg), (&leg, &call)] {
            talker.press();
            talker.send_srtp_to(listener);
            talker.release();
        }
    }
}

#[test]
fn an_answer_without_keys_gives_the_caller_none() {
    let (_sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    let call = alice.private_invite("bob").full_duplex().with_mikey(CALLERS_KEY).send();
    let leg = bob.expect_call();
    leg.response(200).with_sdp().full_duplex().send().expect_request("ACK");
    assert_eq!(call.expect(200).sdp("a=key-mgmt"), None);
    call.send_srtp_to(&leg);
    leg.send_srtp_to(&call);
}

#[test]
fn the_key_may_come_from_the_user_who_answers_first() {
    let (_sim, [alice, bob, carol]) = start(&station(), ["alice", "bob", "carol"]);
    let call = alice.first_to_answer_invite(&["bob", "carol"]).full_duplex().send();
    let [won, lost] = [bob.expect_call(), carol.expect_call()];
    for (leg, key) in [(&won, CALLEES_KEY), (&lost, "bG9zZXI=")] {
        leg.response(200).with_sdp().full_duplex().with_mikey(key).send().expect_request("ACK");
    }
    assert_eq!(call.expect(200).sdp("a=key-mgmt:mikey "), Some(CALLEES_KEY));
    call.send_srtp_to(&won);
    won.send_srtp_to(&call);
    lost.expect_silence();
}

#[test]
fn a_key_that_the_called_user_cannot_verify_fails_the_call() {
    let (sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    let call = alice.private_invite("bob").with_mikey(CALLERS_KEY).send();
    let warning = "\"136 authentication of the MIKEY-SAKKE I_MESSAGE failed\"";
    bob.expect_call().response(488).header("Warning", format!("399 radio {warning}")).send();
    call.expect(488).has("Warning", &format!("399 mcptt.example.org {warning}"));
    expect_nothing_left(&sim);
}
