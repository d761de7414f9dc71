//! Real panics in a session's handler. The injected fault strikes after the session has ended
//! every leg, so a call that carries on shows both that state is restored and that effects are not
//! performed.

use mcptt_actors::Counter;
use mcptt_testkit::{Floor, Network, millis};

use crate::{Running, eventually, fire};

#[test]
fn a_call_carries_on_after_its_session_panics() {
    let running = Running::start(&fire());
    let [alice, bob, carol] = running.network().members("fire", ["alice", "bob", "carol"]);
    let (call, [bobs, carols]) = alice.call_with("fire", [&bob, &carol]);
    call.press();
    call.expect_floor(Floor::Granted);
    bobs.expect_floor(Floor::taken_by("alice"));
    bobs.press();
    bobs.expect_floor(Floor::Queued(1));

    let session = running.server.calls()[0];
    assert!(running.server.crash(session));
    call.speak("during");
    running.await_count(Counter::Restarts, 1);
    call.speak("after");
    for leg in [&bobs, &carols] {
        leg.expect_speech("during");
        leg.expect_speech("after");
    }

    // The talker and the queue are as they were.
    call.release();
    bobs.expect_floor(Floor::Granted);
    assert_eq!(running.server.calls(), [session]);
    call.hang_up();
    bobs.hang_up();
    carols.expect_bye();
}

#[test]
fn a_call_that_is_still_ringing_is_set_up_after_a_panic() {
    let running = Running::start(&fire());
    let [alice, bob] = running.network().manual_members("fire", ["alice", "bob"]);
    let call = alice.call("fire");
    let leg = bob.expect_call();

    running.server.crash(running.server.calls()[0]);
    running.await_count(Counter::Restarts, 1);
    leg.answer();
    call.expect_final(200);
    call.expect_floor(Floor::Idle);
    leg.expect_floor(Floor::Idle);
    call.talk_to(&[&leg]);
}

#[test]
fn timers_run_after_a_restart() {
    let running = Running::start(&fire().with_service(|service| service.floor.t1 = millis(300)));
    let [alice, bob] = running.network().members("fire", ["alice", "bob"]);
    let (call, _legs) = alice.call_with("fire", [&bob]);
    call.press();
    call.expect_floor(Floor::Granted);

    running.server.crash(running.server.calls()[0]);
    running.await_count(Counter::Restarts, 1);
    call.expect_floor(Floor::Idle);
}

#[test]
fn a_session_past_its_budget_is_released_and_touches_no_other() {
    let running = Running::start(&fire().group("police", &["dave", "erin"]));
    let [alice, bob] = running.network().members("fire", ["alice", "bob"]);
    let [dave, erin] = running.network().members("police", ["dave", "erin"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    let doomed = running.server.calls()[0];
    let (other, [others_leg]) = dave.call_with("police", [&erin]);

    eventually("the session is given up", || !running.server.crash(doomed));
    call.expect_bye();
    leg.expect_bye();
    assert_eq!(running.server.count(Counter::Abandoned), 1);
    assert!(running.server.count(Counter::Restarts) >= 5);

    other.talk_to(&[&others_leg]);
    let (again, [leg]) = alice.call_with("fire", [&bob]);
    again.talk_to(&[&leg]);
}
