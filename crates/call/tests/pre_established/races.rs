//! Requests that cross, in many orders. Each client keeps track of its call as a real one does.

use mcptt_call::Session;
use mcptt_testkit::{CallControl, Entry, PreEstablished, Sim, secs, uri};

use crate::{CONNECT, expect_idle, expect_reusable, gather, ready, ready_to_ring, ringing, town};

fn in_many_orders(race: impl Fn(&Sim, usize)) {
    town().in_many_orders(20, race);
}

/// Acknowledges whatever comes until nothing does. Gives the call that each client is then in.
fn settle<const N: usize>(sim: &Sim, sessions: [&PreEstablished; N]) -> [Option<CallControl>; N] {
    let mut calls = [const { None }; N];
    for _ in 0..8 {
        for (session, call) in sessions.iter().zip(&mut calls) {
            for message in session.call_control() {
                session.acknowledge(0);
                *call = Some(message).filter(|message| message.subtype == CONNECT);
            }
        }
        sim.advance(secs(1));
    }
    sessions.iter().for_each(|session| assert_eq!(session.call_control(), []));
    calls
}

fn status(refer: &mcptt_testkit::Dialog) -> u16 {
    refer.next_message().and_then(|response| response.status()).expect("a response")
}

#[test]
fn two_members_who_refer_at_once_meet_in_one_call() {
    in_many_orders(|sim, steps| {
        let [alice, bob] = ready(sim, ["alice", "bob"]);
        let [first, second] = sim.at_once(|| {
            let first = alice.refer(&[Entry::group("fire")]).send();
            sim.step(steps);
            [first, bob.refer(&[Entry::group("fire")]).send()]
        });
        assert!([first, second].iter().all(|refer| matches!(status(refer), 200 | 486)));
        let [own, other] = settle(sim, [&alice, &bob]).map(Option::unwrap);
        assert_eq!(own.session_identity(), other.session_identity());
        bob.talk_to(&[&alice]);
        alice.leaving(&own).expect(200);
        bob.expect_disconnect();
        expect_idle(sim, &[&alice, &bob]);
    });
}

#[test]
fn a_caller_who_gives_up_at_any_step_leaves_both_sessions_free() {
    for entry in [Entry::group("fire"), Entry::private("bob"), Entry::new("adhoc", "bob")] {
        in_many_orders(|sim, steps| {
            let [alice, bob] = ready(sim, ["alice", "bob"]);
            let (refer, leave) = sim.at_once(|| {
                let refer = alice.refer(std::slice::from_ref(&entry)).send();
                sim.step(steps);
                (refer, alice.refer_to(&format!("{};method=BYE", uri("fire"))).send())
            });
            assert!(matches!(status(&refer), 200 | 487));
            leave.expect(200);
            assert_eq!(settle(sim, [&bob]), [None]);
            alice.call_control();
            expect_reusable(sim, &alice, &bob);
        });
    }
}

#[test]
fn a_session_that_is_released_at_any_step_leaves_nothing() {
    for callee_goes in [false, true] {
        in_many_orders(|sim, steps| {
            let [alice, bob] = ready(sim, ["alice", "bob"]);
            let (goes, stays) = if callee_goes { (&bob, &alice) } else { (&alice, &bob) };
            sim.at_once(|| {
                alice.refer(&[Entry::group("fire")]).send();
                sim.step(steps);
                goes.request("BYE").send();
            });
            goes.expect(200);
            bob.phone.incoming().iter().for_each(|on_demand| on_demand.refuse(486));
            assert_eq!(settle(sim, [stays]), [None]);
            alice.phone.drain();
            expect_idle(sim, &[stays]);
        });
    }
}

#[test]
fn both_sides_leave_at_once() {
    in_many_orders(|sim, steps| {
        let [alice, bob] = ready(sim, ["alice", "bob"]);
        let connect = gather(&alice, &[&bob]);
        let refers = sim.at_once(|| {
            let first = alice.leaving(&connect).send();
            sim.step(steps);
            [first, bob.leaving(&connect).send()]
        });
        assert!(refers.iter().all(|refer| matches!(status(refer), 200 | 404)));
        assert_eq!(settle(sim, [&alice, &bob]), [None, None]);
        expect_reusable(sim, &alice, &bob);
    });
}

#[test]
fn a_call_straight_after_the_last_gets_the_media_of_its_own_call_only() {
    in_many_orders(|sim, steps| {
        let [alice, bob, carol] = ready(sim, ["alice", "bob", "carol"]);
        let connect = gather(&alice, &[&bob, &carol]);
        let refers = sim.at_once(|| {
            bob.press();
            let leave = alice.leaving(&connect).send();
            sim.step(steps);
            [leave, alice.refer(&[Entry::new("chat", "lounge")]).send()]
        });
        refers.iter().for_each(|refer| _ = refer.expect(200));
        assert_eq!(alice.enter().group(), Some(&*uri("lounge")));
        bob.speak("fire only");
        carol.expect_speech("fire only");
        alice.expect_silence();
        assert_eq!(alice.floor_messages(), []);
        assert_eq!(sim.running::<Session>(), 2);
    });
}

#[test]
fn an_answer_that_races_the_callers_leaving_always_ends_in_disconnect() {
    in_many_orders(|sim, steps| {
        let ([alice], bob) = (ready(sim, ["alice"]), ready_to_ring(sim, "bob"));
        alice.ask_for(Entry::private("bob"));
        ringing(&bob);
        let leave = sim.at_once(|| {
            let leave = alice.refer_to(&format!("{};method=BYE", uri("bob"))).send();
            sim.step(steps);
            bob.response(200).with_sdp().send();
            leave
        });
        leave.expect(200);
        while let Some(request) = bob.next_message() {
            if request.is_request("CANCEL") {
                bob.response_to(&request, 200).send();
            }
        }
        assert_eq!(bob.call_control().last().map(|last| last.subtype), Some(crate::DISCONNECT));
        bob.acknowledge(0);
        alice.call_control();
        expect_reusable(sim, &alice, &bob);
    });
}

#[test]
fn an_upgrade_that_races_the_end_of_the_call_is_answered() {
    in_many_orders(|sim, steps| {
        let [alice, bob] = ready(sim, ["alice", "bob"]);
        let connect = gather(&alice, &[&bob]);
        sim.at_once(|| {
            alice.leaving(&connect).send();
            sim.step(steps);
            bob.re_invitation().in_emergency().send();
        });
        let response = bob.next_message().expect("a response");
        assert!(matches!(response.status(), Some(200 | 404 | 487)), "{response:?}");
        bob.acknowledgement(&response).send();
        assert_eq!(settle(sim, [&bob]), [None]);
        _ = [&alice, &bob].map(|session| session.phone.drain());
        expect_idle(sim, &[&alice, &bob]);
    });
}
