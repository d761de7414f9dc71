//! Refreshing and modifying a session, with and without a call (TS 24.379 §8.3, RFC 4028).

use mcptt_testkit::{Entry, Floor, Network, PreEstablished, secs};

use crate::{CONNECT, expect_reusable, gather, ready, town};

#[test]
fn a_refresh_changes_nothing_before_during_or_after_a_call() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let refresh = || {
        let (sdp, contact) = (alice.accepted.body(), alice.accepted.header("Contact").unwrap());
        assert_eq!(alice.re_invitation().expect(200).has("Contact", contact).body(), sdp);
        assert_eq!(alice.request("INVITE").expect(200).body(), sdp);
        assert_eq!(alice.request("UPDATE").with_sdp().expect(200).body(), sdp);
        assert_eq!(alice.request("UPDATE").expect(200).body(), "");
        bob.expect_quiet();
    };
    refresh();
    let connect = gather(&alice, &[&bob]);
    refresh();
    alice.talk_to(&[&bob]);
    alice.leaving(&connect).expect(200);
    bob.expect_disconnect();
    refresh();
}

#[test]
fn a_refresh_leaves_a_call_the_floor_parameters_of_its_refer() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    alice.ask_for(Entry::group("fire").sdp(alice.sdp().replace("mc_queueing;", "")));
    _ = [&alice, &bob].map(PreEstablished::enter);
    alice.re_invitation().expect(200);
    bob.press();
    alice.expect_floor(Floor::taken_by("bob"));
    alice.press();
    alice.expect_floor(Floor::Deny(1));
}

#[test]
fn the_server_refreshes_when_asked_to_and_the_call_goes_on() {
    let sim = town().simulate();
    let ([phone], [bob]) = (sim.members("fire", ["alice"]), ready(&sim, ["bob"]));
    let invite = phone.pre_establishing().header("Session-Expires", "120;refresher=uas");
    let alice = PreEstablished::new(invite.header("Allow", "INVITE, ACK, BYE"));
    gather(&alice, &[&bob]);
    sim.advance(secs(60));
    assert_eq!(alice.expect_request("INVITE").body(), alice.accepted.body());
    alice.move_media();
    alice.answer();
    alice.talk_to(&[&bob]);
    bob.talk_to(&[&alice]);
}

#[test]
fn a_session_that_expires_takes_its_leg_with_it() {
    let sim = town().simulate();
    let ([phone], [bob]) = (sim.members("fire", ["alice"]), ready(&sim, ["bob"]));
    let alice = PreEstablished::new(phone.pre_establishing().header("Session-Expires", 90));
    gather(&alice, &[&bob]);
    sim.advance(secs(61));
    alice.expect_bye();
    bob.expect_disconnect();
    crate::expect_idle(&sim, &[&bob]);
}

#[test]
fn new_ports_hold_at_every_stage_and_for_the_calls_after() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let moves = |session: &PreEstablished| {
        session.move_media();
        let answer = session.re_invitation().expect(200);
        assert_eq!(answer.body(), session.accepted.body());
    };
    moves(&bob);
    alice.ask_for(Entry::private("bob"));
    bob.expect_control(CONNECT);
    moves(&alice);
    moves(&bob);
    bob.acknowledge(0);
    let connect = alice.enter();
    bob.expect_floor(Floor::Idle);
    for _ in 0..2 {
        alice.talk_to(&[&bob]);
        bob.talk_to(&[&alice]);
        moves(&alice);
    }
    alice.leaving(&connect).expect(200);
    bob.expect_disconnect();
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn a_packing_that_changes_while_the_refer_is_pending_holds_for_its_call() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    alice.ask_for(Entry::private("bob"));
    let mut phone = alice.phone.clone();
    phone.device.octet_aligned = true;
    let alice = alice.named_by(&phone);
    alice.re_invitation().expect(200).contains("octet-align=1");
    _ = [&bob, &alice].map(PreEstablished::enter);
    bob.talk_to(&[&alice]);
    alice.talk_to(&[&bob]);
}

#[test]
fn new_floor_parameters_are_answered_and_used() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let answer = alice.re_invitation().replace("mc_queueing", "mc_implicit_request").expect(200);
    assert_eq!(answer.sdp("a=fmtp:MCPTT "), Some("mc_priority=15;mc_implicit_request"));
    assert_ne!(answer.sdp("o="), alice.accepted.sdp("o="));
    alice.ask_for(Entry::group("fire"));
    alice.expect_connect();
    alice.expect_floor(Floor::Granted);
    bob.expect_connect();
}

#[test]
fn an_offer_that_the_session_cannot_take_is_refused_and_changes_nothing() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    gather(&alice, &[&bob]);
    let changes =
        [("AMR-WB/16000", "PCMU/8000"), ("udp MCPTT", "udp BFCP"), ("IP4 127.0.0.1", "IP6 ::1")];
    for (from, to) in changes {
        alice.re_invitation().replace(from, to).expect(488);
    }
    alice.request("INVITE").body("application/sdp", "nonsense").expect(400);
    alice.request("INFO").expect(200);
    alice.talk_to(&[&bob]);
    bob.talk_to(&[&alice]);
}
