//! Connect, Disconnect and Acknowledge, with T55 and T56 (TS 24.380 §8.3, §9.3).

use mcptt_testkit::{Entry, Network, PreEstablished, Setup, Sim, millis, secs};

use crate::{CONNECT, DISCONNECT, expect_idle, expect_reusable, gather, ready, town};

/// The whole seconds, up to 20, at which a message is repeated.
fn repeats(sim: &Sim, session: &PreEstablished, subtype: u8) -> Vec<u64> {
    let first = session.expect_control(subtype);
    let is_repeated = |_: &u64| {
        sim.advance(millis(999));
        assert_eq!(session.call_control(), []);
        sim.advance(millis(1));
        session.call_control().iter().inspect(|again| assert_eq!(**again, first)).count() == 1
    };
    (1..=20).filter(is_repeated).collect()
}

fn with_other_timers() -> Setup {
    town().with_service(|service| {
        let timers = &mut service.pre_established;
        (timers.t55, timers.c55, timers.t56, timers.c56) = (secs(1), 4, secs(3), 2);
    })
}

#[test]
fn connect_is_repeated_until_c55_and_then_the_invitation_fails() {
    for (setup, expected) in [(town(), &[2, 4][..]), (with_other_timers(), &[1, 2, 3])] {
        let sim = setup.simulate();
        let [alice, bob] = ready(&sim, ["alice", "bob"]);
        let call = alice.phone.private_invite("bob").send();
        assert_eq!(repeats(&sim, &bob, CONNECT), expected);
        call.expect_final(480);
        expect_reusable(&sim, &alice, &bob);
    }
}

#[test]
fn a_caller_who_never_acknowledges_leaves_the_call_at_c55() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    alice.ask_for(Entry::group("fire"));
    bob.enter();
    sim.advance(millis(5999));
    bob.expect_quiet();
    sim.advance(millis(1));
    bob.expect_disconnect();
    let sent: Vec<u8> = alice.call_control().iter().map(|message| message.subtype).collect();
    assert_eq!(sent, [CONNECT; 3]);
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn the_last_connect_can_still_be_acknowledged() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    alice.ask_for(Entry::private("bob"));
    sim.advance(secs(5));
    assert_eq!(bob.call_control().len(), 3);
    (0..3).for_each(|_| bob.acknowledge(0));
    alice.enter();
    bob.expect_floor(mcptt_testkit::Floor::Idle);
    alice.talk_to(&[&bob]);
    sim.advance(secs(10));
    [&alice, &bob].iter().for_each(|session| session.expect_quiet());
}

#[test]
fn disconnect_is_repeated_until_c56_and_the_session_stays() {
    for (setup, expected) in [(town(), &[2, 4][..]), (with_other_timers(), &[3])] {
        let sim = setup.simulate();
        let [alice, bob] = ready(&sim, ["alice", "bob"]);
        alice.leaving(&gather(&alice, &[&bob])).expect(200);
        assert_eq!(repeats(&sim, &bob, DISCONNECT), expected);
        expect_reusable(&sim, &alice, &bob);
    }
}

#[test]
fn an_acknowledge_that_refuses_brings_disconnect_and_tells_the_caller() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    for (reason, status, warnings) in [(1, 486, &[][..]), (2, 480, &[110]), (3, 480, &[110])] {
        let call = alice.phone.private_invite("bob").send();
        let connect = bob.expect_control(CONNECT);
        bob.acknowledge(reason);
        assert_eq!(bob.expect_disconnect().field(1), connect.field(1));
        assert_eq!(call.expect_final(status).warnings(), warnings);
    }
    alice.ask_for(Entry::group("fire"));
    bob.enter();
    alice.expect_control(CONNECT);
    alice.acknowledge(2);
    _ = [&alice, &bob].map(PreEstablished::expect_disconnect);
    sim.advance(secs(10));
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn a_call_that_ends_before_the_acknowledge_changes_connect_for_disconnect() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let call = alice.phone.private_invite("bob").send();
    bob.expect_control(CONNECT);
    call.cancel();
    assert_eq!(repeats(&sim, &bob, DISCONNECT), [2, 4]);
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn the_next_connect_waits_until_disconnect_is_acknowledged_or_given_up() {
    for acknowledges in [true, false] {
        let sim = town().simulate();
        let [alice, bob] = ready(&sim, ["alice", "bob"]);
        alice.leaving(&gather(&alice, &[&bob])).expect(200);
        bob.expect_control(DISCONNECT);
        alice.ask_for(Entry::private("bob"));
        bob.expect_quiet();
        if acknowledges {
            bob.acknowledge(0);
        } else {
            sim.advance(secs(6));
            _ = [DISCONNECT; 2].map(|subtype| bob.expect_control(subtype));
        }
        alice.expect_quiet();
        bob.enter();
        alice.enter();
        alice.talk_to(&[&bob]);
    }
}

#[test]
fn a_call_that_ends_while_its_connect_waits_is_never_mentioned() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    alice.leaving(&gather(&alice, &[&bob])).expect(200);
    alice.phone.private_invite("bob").send().cancel();
    bob.expect_disconnect();
    sim.advance(secs(10));
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn a_refer_stops_t56() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    alice.leaving(&gather(&alice, &[&bob])).expect(200);
    bob.expect_control(DISCONNECT);
    gather(&bob, &[&alice]);
    sim.advance(secs(10));
    bob.expect_quiet();
}

#[test]
fn disconnect_says_why_the_call_has_ended() {
    let limit = Some(secs(10));
    let cases = [
        (town().with_group("fire", |fire| fire.hang_time = secs(10)), Entry::group("fire"), 4),
        (town().with_group("fire", |fire| fire.max_duration = limit), Entry::group("fire"), 7),
        (town().with_service(|all| all.private.max_duration = limit), Entry::private("bob"), 8),
    ];
    for (setup, entry, cause) in cases {
        let sim = setup.simulate();
        let [alice, bob] = ready(&sim, ["alice", "bob"]);
        alice.ask_for(entry);
        let connects = [&bob, &alice].map(PreEstablished::enter);
        sim.advance(secs(10));
        for (session, connect) in [&bob, &alice].into_iter().zip(connects) {
            let disconnect = session.expect_disconnect();
            // A BYE between servers can give only a private call's reason.
            let said = Some(cause).filter(|cause| sim.either(true, *cause == 8));
            assert_eq!(disconnect.reason_cause(), said);
            assert_eq!(disconnect.ids(), if said.is_some() { vec![1, 7] } else { vec![1] });
            assert_eq!(disconnect.field(1), connect.field(1));
        }
        expect_idle(&sim, &[&alice, &bob]);
    }
}

#[test]
fn de_affiliating_disconnects_and_may_end_the_call() {
    let sim = town().with_group("fire", |fire| fire.min_affiliated = 3).simulate();
    let [alice, bob, carol] = ready(&sim, ["alice", "bob", "carol"]);
    gather(&alice, &[&bob, &carol]);
    carol.phone.affiliate(&[]);
    carol.expect_disconnect();
    assert_eq!(
        [&alice, &bob].map(|other| other.expect_disconnect().reason_cause()),
        [sim.either(Some(6), None); 2]
    );
    expect_idle(&sim, &[&alice, &bob, &carol]);
}

#[test]
fn an_acknowledge_that_answers_nothing_changes_nothing() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    bob.acknowledge(1);
    gather(&alice, &[&bob]);
    bob.acknowledge(2);
    bob.talk_to(&[&alice]);
}

#[test]
fn connect_follows_the_sessions_sdp_in_ssrc_and_stream_numbers() {
    let sim = town().simulate();
    let ([alice], [phone]) = (ready(&sim, ["alice"]), sim.members("fire", ["bob"]));
    let invite = phone.pre_establishing().replace("mc_queueing", "mc_floor_ssrc=77;mc_queueing");
    let bob = PreEstablished::new(invite.replace("m=audio", "m=video 9 RTP/AVP 31\r\nm=audio"));
    gather(&alice, &[]);
    let connect = bob.enter();
    assert_eq!((connect.ssrc, connect.media_streams()), (77, [2, 3]));
    assert!(!bob.accepted.sdp("a=fmtp:MCPTT ").unwrap().ends_with("mc_floor_ssrc=0"));
}
