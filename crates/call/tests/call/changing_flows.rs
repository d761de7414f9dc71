//! Clients that use a second transport, reconnect or restart, and must stay reachable.

use mcptt_testkit::{Device, Network, Phone, Sim};

use crate::town;

/// Bob, registered on UDP, and the connection on which he sends what is too large for that.
fn bob_with_a_side_connection(sim: &Sim) -> [Phone; 2] {
    let bob = sim.phone("bob");
    bob.register().authenticated().expect(200);
    let mut aside = sim.phone_with("bob", Device::tcp());
    aside.client_id = bob.client_id.clone();
    aside.publish_settings().authenticated().expect(200);
    bob.affiliate(&["fire"]);
    [bob, aside]
}

#[test]
fn a_client_is_invited_on_its_registered_flow_whatever_carried_its_settings() {
    let sim = town().simulate();
    let ([alice], [bob, aside]) =
        (sim.members("fire", ["alice"]), bob_with_a_side_connection(&sim));
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    aside.expect_nothing();

    bob.register().header("Expires", 0).authenticated().expect(200);
    leg.expect_bye();
    call.expect_bye();
}

#[test]
fn a_call_made_on_a_side_connection_is_ended_on_the_registered_flow() {
    let sim = town().simulate();
    let ([alice], [bob, aside]) =
        (sim.members("fire", ["alice"]), bob_with_a_side_connection(&sim));
    let call = aside.invite("fire").authenticated().send();
    call.expect(200);
    let leg = alice.expect_call();
    leg.answer();
    leg.hang_up();
    call.on(&bob).expect_bye();
    aside.expect_nothing();
}

#[test]
fn a_client_that_restarts_under_a_new_id_takes_its_predecessors_place() {
    let sim = town().simulate();
    let [alice, mut bob] = sim.members("fire", ["alice", "bob"]);
    for life in 0..12 {
        bob.client_id = format!("urn:uuid:life-{life}");
        bob.log_in();
        bob.affiliate(&["fire"]);
    }
    alice.call_with("fire", [&bob]);
    bob.expect_nothing();
}

#[test]
fn a_client_whose_connection_has_closed_is_not_invited_and_gives_way_at_the_limit() {
    let sim = town().with_user("bob", |bob| bob.max_devices = Some(1)).simulate();
    let [alice] = sim.members("fire", ["alice"]);
    let (old, new) =
        (sim.member("fire", "bob", Device::tcp()), sim.phone_with("bob", Device::tcp()));
    new.register().authenticated().expect(200);
    new.publish_settings().expect(486).warns(164);

    sim.disconnect(&old);
    alice.call("fire").expect(480);
    new.publish_settings().expect(200);
    new.affiliate(&["fire"]);
    alice.call_with("fire", [&new]);
    old.expect_nothing();
}

#[test]
fn a_call_follows_a_client_that_logs_in_again_with_another_contact() {
    let sim = town().simulate();
    let [alice] = sim.members("fire", ["alice"]);
    let bob = sim.member("fire", "bob", Device::tcp());
    let (call, [leg]) = alice.call_with("fire", [&bob]);

    bob.reconnect();
    let contact = format!("<{}>", bob.contact_uri());
    bob.register().header("Contact", contact).authenticated().expect(200);
    bob.publish_settings().expect(200);
    call.hang_up();
    leg.expect_bye();
}
