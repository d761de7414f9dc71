//! Step 1 of the procedures that begin a call, when the server has too much to do or is stopping.

use mcptt_call::Load;
use mcptt_call::directory::Permission;
use mcptt_testkit::{Entry, Floor, Network};

use crate::town;

const BUSY: [Load; 2] = [Load::Congested, Load::Swamped];

#[test]
fn a_normal_call_gets_500_with_retry_after_and_leaves_nothing() {
    for load in BUSY {
        let sim = town().simulate();
        let [alice, bob] = sim.members("fire", ["alice", "bob"]);
        sim.set_load(load);
        alice.invite("fire").expect(500).has("Retry-After", "2");
        alice.pre_establishing().expect(500).has("Retry-After", "2");
        bob.expect_nothing();
        sim.expect_no_calls();

        sim.set_load(Load::Normal);
        alice.call_with("fire", [&bob]);
    }
}

#[test]
fn a_call_by_refer_is_refused_too() {
    for load in BUSY {
        let sim = town().simulate();
        let [alice, bob] = sim.members("fire", ["alice", "bob"]);
        let session = alice.pre_establish();
        sim.set_load(load);
        session.refer(&[Entry::group("fire")]).expect(500).has("Retry-After", "2");
        bob.expect_nothing();
    }
}

#[test]
fn a_running_call_keeps_its_floor_and_can_be_ended() {
    for load in [Load::Congested, Load::Swamped, Load::Draining] {
        let sim = town().simulate();
        let [alice, bob] = sim.members("fire", ["alice", "bob"]);
        let (call, [leg]) = alice.call_with("fire", [&bob]);
        sim.set_load(load);
        leg.press();
        leg.expect_floor(Floor::Granted);
        leg.speak("go on");
        call.expect_speech("go on");
        call.hang_up();
        leg.expect_bye();
        sim.expect_no_calls();
    }
}

#[test]
fn only_an_authorised_call_for_help_gets_in() {
    for load in BUSY {
        let denied =
            town().with_user("bob", |bob| bob.permissions.deny(Permission::EmergencyGroupCall));
        let sim = denied.simulate();
        let [alice, bob] = sim.members("fire", ["alice", "bob"]);
        sim.set_load(load);
        bob.invite("fire").in_emergency().expect(403);
        alice.invite("fire").indicating("emergency=false").expect(500);
        sim.expect_no_calls();

        alice.message_to("fire").alerting().expect(200);
        bob.expect_notice("alert=true");
        let call = alice.invite("fire").in_emergency().send();
        bob.expect_call().answer();
        call.expect_final(200);
    }
}

#[test]
fn the_retransmission_of_an_admitted_invite_is_not_refused() {
    let sim = town().simulate();
    let [alice, bob] = sim.manual_members("fire", ["alice", "bob"]);
    let invite = alice.invite("fire");
    let call = invite.clone().send();
    sim.set_load(Load::Congested);
    alice.send_raw(invite.bytes());
    bob.expect_call().answer();
    call.expect_final(200);
}

#[test]
fn a_swamped_server_puts_off_logins_but_answers_a_balancer() {
    let sim = town().simulate();
    let alice = sim.phone("alice");
    sim.set_load(Load::Swamped);
    alice.register().expect(500).has("Retry-After", "2");
    alice.request("OPTIONS").expect(200);
}

#[test]
fn a_draining_server_sends_everybody_elsewhere() {
    let sim = town().simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    sim.set_load(Load::Draining);
    alice.request("OPTIONS").expect(503).has("Retry-After", "10");
    alice.invite("fire").expect(503);
    alice.invite("fire").in_emergency().expect(503);
    bob.expect_nothing();
}
