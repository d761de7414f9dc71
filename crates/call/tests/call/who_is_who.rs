//! Whose a request is: by its flow, its credentials, or a trusted peer's word (RFC 3325).

use mcptt_sip::{Flow, Transport};
use mcptt_testkit::{Device, Network, uri};

use crate::town;

const ALICE: &str = "<sip:alice@mcptt.example.org>";

#[test]
fn a_forged_asserted_identity_gets_nobody_in() {
    let sim = town().trusting_the_core().simulate();
    let [_alice, bob] = sim.members("fire", ["alice", "bob"]);
    let forger = sim.phone("alice");
    for request in [forger.publish_settings(), forger.subscribe("presence"), forger.invite("fire")]
    {
        request.header("P-Asserted-Identity", ALICE).expect(401);
    }
    bob.expect_nothing();
}

#[test]
fn no_peer_is_trusted_by_default() {
    let alice = town().simulate().phone_with("alice", Device::behind_core());
    alice.publish_settings().expect(401);
}

#[test]
fn a_registered_user_stays_who_they_are_whatever_they_write() {
    let sim = town().simulate();
    let [_alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
    (bob.invite("fire").header("From", format!("{ALICE};tag=1")))
        .header("P-Asserted-Identity", ALICE)
        .info("mcptt-calling-user-id", &uri("alice"))
        .expect(200);
    assert_eq!(carol.expect_call().received().info("mcptt-calling-user-id").unwrap(), uri("bob"));
}

#[test]
fn a_request_from_another_flow_needs_credentials() {
    let sim = town().simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    alice.reconnect();
    let invite = alice.invite("fire").authenticated();
    bob.expect_nothing();
    invite.expect(200);
    bob.expect_call();
}

#[test]
fn from_picks_among_the_users_of_one_flow() {
    let sim = town().simulate();
    let [alice, carol] = sim.members("fire", ["alice", "carol"]);
    let bob = alice.shared_with("bob");
    bob.log_in();
    bob.affiliate(&["police"]);

    assert_eq!(alice.affiliations(), ["fire affiliated"]);
    assert_eq!(bob.affiliations(), ["police affiliated"]);
    alice.shared_with("carol").invite("fire").expect(401);
    bob.call("fire").expect(403).warns(120);
    carol.expect_nothing();
}

#[test]
fn nobody_ends_another_users_leg_by_copying_its_dialog() {
    let sim = town().simulate();
    let [alice, bob, carol] = sim.manual_members("fire", ["alice", "bob", "carol"]);
    let call = alice.call("fire");
    call.on(&carol).cancellation().expect(481);
    let legs = [bob.expect_call(), carol.expect_call()];
    legs.iter().for_each(|leg| _ = leg.answer());
    call.expect(200);

    call.on(&carol).request("BYE").authenticated().expect(403);
    call.request("UPDATE").expect(200);
    bob.expect_nothing();
}

#[test]
fn users_behind_a_trusted_peer_are_known_by_their_public_identity() {
    let public = "sip:+4912345@ims.example.org";
    let setup = town().trusting_the_core().with_user("bob", |bob| {
        (bob.public_id, bob.secret) = (public.parse().unwrap(), None);
    });
    let sim = setup.simulate();
    let alice = sim.member("fire", "alice", Device::behind_core());
    let mut bob = alice.shared_with("bob");
    bob.public_id = public.into();
    bob.log_in();
    bob.affiliate(&["fire"]);

    let (call, [leg]) = alice.call_with("fire", [&bob]);
    assert_eq!(leg.received().request_uri(), public);
    assert_eq!(leg.received().info("mcptt-request-uri").unwrap(), uri("bob"));
    leg.talk_to(&[&call]);
}

#[test]
fn a_trusted_peer_cannot_assert_a_user_who_does_not_exist() {
    let sim = town().trusting_the_core().simulate();
    sim.phone_with("nobody", Device::behind_core()).call("fire").expect(404).warns(141);
}

#[test]
fn a_peers_request_without_an_asserted_identity_is_challenged() {
    let alice = town().trusting_the_core().simulate().phone_with("alice", Device::behind_core());
    alice.publish_settings().without("P-Asserted-Identity").expect(401);
}

#[test]
fn invitations_for_asserted_users_go_to_the_configured_core() {
    let setup = town().trusting_the_core().with_config(|config| {
        // The simulation's first socket.
        let [local, remote] = ["127.0.0.1:5060", "127.0.0.2:30000"].map(|a| a.parse().unwrap());
        config.core = Some(Flow { transport: Transport::Udp, local, remote });
    });
    let sim = setup.simulate();
    let core = sim.phone_with("bob", Device::behind_core());
    let [alice, bob] = ["alice", "bob"].map(|name| sim.member("fire", name, Device::behind_core()));

    alice.call("fire").expect(200);
    assert_eq!(core.expect_call().received().request_uri(), uri("bob"));
    bob.expect_nothing();
}

#[test]
fn a_client_cannot_address_the_controlling_function() {
    let sim = town().simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    alice.invite("fire").uri("controlling").expect(403).warns(100);
    bob.expect_nothing();
}
