//! A partner that is down, slow or makes no sense costs only its own legs.

use mcptt_testkit::media_type::SDP;
use mcptt_testkit::{Device, Dialog, Draft, Floor, Network, Sim, millis, secs};

use crate::scripted::*;
use crate::{PAT, PATROL, POLICE, police, town};

#[test]
fn a_silent_partner_gives_504_after_the_partner_timeout() {
    let (sim, police) = start(town());
    let (alice, _) = police.enrol(&sim, "alice", Device::default());
    let (call, alert) = (alice.call(PATROL), alice.message_to(PATROL).alerting().send());
    sim.advance(secs(6) - millis(1));
    alice.expect_nothing();
    sim.advance(millis(1));
    assert_eq!(call.expect(504).start_line(), "SIP/2.0 504 Partner Not Responding");
    alert.expect(504);
    sim.expect_no_calls();
}

#[test]
fn an_affiliation_at_a_silent_partner_fails_and_holds_up_no_other() {
    let (sim, _police) = start(town());
    let alice = sim.phone("alice");
    alice.log_in();
    alice.publish_affiliations(&["fire", PATROL]).expect(200);
    assert_eq!(alice.affiliations(), ["fire affiliated", "patrol affiliating"]);
    sim.advance(secs(6));
    assert_eq!(alice.affiliations(), ["fire affiliated"]);
}

#[test]
fn a_partner_that_falls_silent_after_a_provisional_response_is_given_up() {
    let (sim, police) = start(town());
    let (alice, _) = police.enrol(&sim, "alice", Device::default());
    let (call, leg) = (alice.call(PATROL), police.expect_call());
    leg.response(100).send();
    sim.advance(secs(59));
    alice.expect_nothing();
    sim.advance(secs(1));
    call.expect(504);
    leg.expect_cancel();
    sim.expect_no_calls();
}

#[test]
fn an_invitation_that_the_partner_never_cancels_stops_ringing() {
    let (sim, police) = start(town());
    let (alice, _) = police.enrol(&sim, "alice", Device::manual());
    let (call, leg) = (police.inviting("alice").send(), alice.expect_call());
    leg.ring();
    sim.advance(secs(60));
    leg.expect_cancel();
    call.expect_final(480);
    sim.expect_no_calls();
}

#[test]
fn nonsense_gives_502_and_an_overloaded_partner_500() {
    type Reply = fn(&Dialog) -> Draft;
    let replies: [(Reply, u16); 7] = [
        (|leg| acceptance(leg).without_body(), 502),
        (|leg| acceptance(leg).body(SDP, "v=banana"), 502),
        (|leg| acceptance(leg).replace("AMR-WB/16000", "PCMU/8000"), 502),
        (|leg| leg.response(305), 502),
        (|leg| leg.response(407), 502),
        (|leg| leg.response(481), 502),
        (|leg| leg.response(503), 500),
    ];
    for (reply, status) in replies {
        let (sim, police) = start(town());
        let (alice, _) = police.enrol(&sim, "alice", Device::default());
        let (call, leg) = (alice.call(PATROL), police.expect_call());
        let is_accepted = reply(&leg).bytes().starts_with(b"SIP/2.0 200");
        reply(&leg).send().expect_request("ACK");
        call.expect(status);
        if is_accepted {
            leg.expect_bye();
        }
        sim.expect_no_calls();
    }
}

#[test]
fn a_local_call_waits_for_no_partner_and_outlasts_its_faults() {
    let faults: [fn(&Dialog); 4] = [
        |_| {},
        |leg| _ = leg.response(100).send(),
        |leg| leg.phone.send_raw("SIP/2.0 \u{0}\r\n\r\n"),
        |leg| _ = leg.response(200).body(SDP, "v=banana").send(),
    ];
    for fault in faults {
        let (sim, police) = start(town().with_group("fire", |fire| fire.hang_time = secs(600)));
        let [alice, bob] = sim.manual_members("fire", ["alice", "bob"]);
        police.affiliate_pat();
        let (before, (call, [leg])) = (sim.now(), alice.call_with("fire", [&bob]));
        fault(&police.expect_call());
        call.talk_to(&[&leg]);
        assert_eq!(sim.now(), before);

        sim.advance(secs(120));
        assert!(leg.floor_messages().iter().all(|message| *message == Floor::Idle));
        leg.talk_to(&[&call]);
        call.hang_up();
        leg.expect_bye();
        sim.expect_no_calls();
    }
}

#[test]
fn a_refresh_keeps_the_legs_of_a_live_partner_and_ends_those_of_a_dead_one() {
    let lasting = police().with_group(PATROL, |patrol| patrol.hang_time = secs(3600));
    let sim = Sim::partners([town(), lasting]);
    let [alice, bob, pat] = sim.members(PATROL, ["alice", "bob", PAT]);
    let (call, [bobs, pats]) = alice.call_with(PATROL, [&bob, &pat]);
    sim.advance(secs(200));
    call.talk_to(&[&bobs, &pats]);

    sim.cut_off(POLICE);
    sim.advance(secs(90));
    for leg in [call, bobs, pats] {
        leg.expect_bye();
    }
    sim.expect_no_calls();
}

#[test]
fn a_slow_partners_member_joins_late_and_holds_up_nobody() {
    let sim = Sim::partners([town(), police()]);
    let [alice, bob, pat] = sim.members("fire", ["alice", "bob", PAT]);
    sim.delay(POLICE, secs(2));
    let (call, [bobs]) = alice.call_with("fire", [&bob]);
    call.talk_to(&[&bobs]);
    pat.expect_nothing();

    sim.advance(secs(2));
    let pats = pat.expect_call();
    pats.answer();
    sim.advance(secs(10));
    call.press();
    call.speak("late");
    sim.advance(secs(2));
    assert_eq!(pats.heard().last().unwrap(), "late");
}
