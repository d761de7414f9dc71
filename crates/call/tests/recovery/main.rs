//! A process that is killed and started again on its store, and a configuration that is reloaded.

mod calls;
mod downtime;
mod flows;
mod partners;
mod reloading;
mod standing;
mod untimely_kills;

use std::time::Duration;

use mcptt_testkit::{Dialog, Floor, Network, Phone, Setup, Sim, millis};

const CREW: [&str; 3] = ["alice", "bob", "carol"];
/// Within this, whatever has changed is in the store.
const CHECKPOINT: Duration = Duration::from_millis(100);

fn fire() -> Setup {
    Setup::new().group("fire", &CREW)
}

fn start(setup: &Setup) -> (Sim, [Phone; 3]) {
    let sim = setup.simulate().with_store();
    let phones = sim.members("fire", CREW);
    (sim, phones)
}

/// Alice has called the other two, and the floor is idle.
fn in_call(setup: &Setup) -> (Sim, [Phone; 3], [Dialog; 3]) {
    let (sim, [alice, bob, carol]) = start(setup);
    let (call, [bobs, carols]) = alice.call_with("fire", [&bob, &carol]);
    (sim, [alice, bob, carol], [call, bobs, carols])
}

fn restart_when_saved(sim: &Sim) {
    restart_after(sim, millis(0));
}

fn restart_after(sim: &Sim, downtime: Duration) {
    sim.advance(CHECKPOINT);
    sim.kill();
    sim.advance(downtime);
    sim.start();
}

#[track_caller]
fn take_floor(talker: &Dialog, listeners: &[&Dialog]) {
    talker.press();
    talker.expect_floor(Floor::Granted);
    listeners.iter().for_each(|leg| _ = leg.expect_floor(Floor::taken_by(&talker.phone.name)));
}

#[track_caller]
fn expect_heard(talker: &Dialog, listeners: &[&Dialog]) {
    talker.speak("still here");
    listeners.iter().for_each(|leg| _ = leg.expect_speech("still here"));
}

#[track_caller]
fn expect_nothing_left(sim: &Sim) {
    sim.expect_no_calls();
    assert_eq!(sim.legs(), [""; 0]);
}
