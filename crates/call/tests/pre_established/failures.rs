//! Steps that panic, and supervisors that give up.

use mcptt_call::link::{Downward, ToUser};
use mcptt_call::{AnchorEvent, FanOut, Group, Session, SessionInput, User, UserInput};
use mcptt_testkit::{Entry, Network, PreEstablished, Sim, secs};

use crate::{CONNECT, expect_idle, expect_reusable, gather, ready, town};

#[test]
fn a_set_up_that_fails_is_refused_and_frees_its_ports() {
    let sim = town().simulate();
    let [alice] = sim.members("fire", ["alice"]);
    sim.fail_next::<User>(|_| true);
    alice.pre_establishing().expect(500);
    sim.fail_next::<User>(|input| matches!(input, UserInput::Anchor(_, AnchorEvent::Opened(_))));
    alice.pre_establishing().expect(480);
    sim.expect_no_calls();
}

#[test]
fn a_refer_that_fails_gets_500() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    sim.fail_next::<User>(|_| true);
    alice.refer(&[Entry::group("fire")]).expect(500).has("Retry-After", "2");
    sim.fail_next::<Group>(|_| true);
    alice.refer(&[Entry::new("adhoc", "bob")]).expect(500);
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn a_call_that_fails_to_start_ends_in_disconnect() {
    let faults: [fn(&Sim); 6] = [
        |sim| sim.fail_next::<Group>(|_| true),
        |sim| sim.fail_next::<Session>(|input| matches!(input, SessionInput::Join(_))),
        |sim| sim.fail_next::<Session>(|input| matches!(input, SessionInput::Opened(..))),
        |sim| sim.fail_next::<FanOut>(|_| true),
        |sim| sim.fail_next::<User>(|input| matches!(downward(input), Some(Downward::Invite(_)))),
        |sim| sim.fail_next::<User>(|input| matches!(downward(input), Some(Downward::Accept(_)))),
    ];
    for fault in faults {
        let sim = town().simulate();
        let [alice, bob] = ready(&sim, ["alice", "bob"]);
        fault(&sim);
        alice.ask_for(Entry::group("fire"));
        alice.expect_disconnect();
        sim.advance(secs(20));
        bob.call_control();
        expect_reusable(&sim, &alice, &bob);
    }
}

fn downward(input: &UserInput) -> Option<&Downward> {
    let UserInput::Link(ToUser::Leg { message, .. }) = input else { return None };
    Some(message)
}

#[test]
fn an_acknowledge_that_fails_ends_the_session_and_its_leg() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    alice.ask_for(Entry::private("bob"));
    bob.expect_control(CONNECT);
    sim.fail_next::<User>(|_| true);
    bob.acknowledge(0);
    bob.expect_bye();
    alice.expect_disconnect();
    expect_idle(&sim, &[&alice]);
}

#[test]
fn a_call_survives_a_crash_and_sessions_survive_the_call() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    gather(&alice, &[&bob]);
    sim.tell_calls(SessionInput::Crash);
    alice.talk_to(&[&bob]);
    sim.abandon::<Session>("session");
    _ = [&alice, &bob].map(PreEstablished::expect_disconnect);
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn a_user_that_is_given_up_frees_its_sessions() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    gather(&alice, &[&bob]);
    sim.abandon::<User>("alice");
    alice.expect_bye();
    bob.expect_disconnect();
    expect_idle(&sim, &[&bob]);
}
