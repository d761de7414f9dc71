//! The built-in registrar: RFC 3261 §10.3 and §22, RFC 8760, RFC 5626 §4.

use mcptt_call::User;
use mcptt_testkit::{Device, Network, password, secs};

use crate::{TAGS, town};

#[test]
fn either_digest_algorithm_logs_a_user_in() {
    for (line, algorithm) in ["algorithm=MD5", "algorithm=SHA-256"].into_iter().enumerate() {
        let alice = town().simulate().phone("alice");
        let register = alice.register();
        let refusal = register.clone().expect(401);
        let challenge = refusal.headers("WWW-Authenticate")[line];
        for field in [algorithm, "realm=\"mcptt.example.org\"", "qop=\"auth\""] {
            assert!(challenge.contains(field), "{challenge}");
        }
        let (contact, instance) = (alice.contact_uri(), &alice.client_id);
        (register.answering(challenge, &password("alice")).expect(200))
            .has(
                "Contact",
                &format!("<{contact}>;{TAGS};+sip.instance=\"<{instance}>\";expires=600000"),
            )
            .has("P-Associated-URI", "<sip:alice@mcptt.example.org>");
        alice.publish_settings().expect(200);
    }
}

#[test]
fn a_wrong_password_and_an_unknown_user_get_the_same_answers() {
    let sim = town().simulate();
    for name in ["alice", "nobody"] {
        let phone = sim.phone(name);
        let register = phone.register();
        let challenge = register.clone().expect(401);
        assert_eq!(challenge.headers("WWW-Authenticate").len(), 2);
        let refusal = register.answering(challenge.header("WWW-Authenticate").unwrap(), "guess");
        assert_eq!(refusal.expect(403).start_line(), "SIP/2.0 403 Forbidden");
        phone.publish_settings().expect(401);
    }
}

#[test]
fn a_challenge_costs_no_state() {
    let sim = town().simulate();
    sim.phone("alice").register().expect(401);
    assert_eq!(sim.running::<User>(), 0);
}

#[test]
fn credentials_cannot_be_used_twice_but_can_be_retransmitted() {
    let alice = town().simulate().phone("alice");
    let register = alice.register().authenticated();
    register.clone().expect(200);
    register.clone().send();
    assert_eq!(alice.repeats(), 1);
    register.again().expect(401).contains("stale=true");
}

#[test]
fn nobody_registers_another_users_address() {
    let alice = town().simulate().phone("alice");
    alice.register().header("To", "<sip:bob@mcptt.example.org>").authenticated().expect(403);
    alice.publish_settings().expect(401);
}

#[test]
fn an_expired_registration_logs_the_device_off() {
    let sim = town().simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    bob.register().header("Expires", 60).authenticated().expect(200).contains(";expires=60\r\n");

    sim.advance(secs(59));
    assert_eq!(bob.affiliations(), ["fire affiliated"]);
    sim.advance(secs(1));
    bob.subscribe("presence").expect(401);
    alice.call("fire").expect(480);
}

#[test]
fn the_longest_expiry_is_shortened_without_overflow() {
    let alice = town().simulate().phone("alice");
    let register = alice.register().header("Expires", u32::MAX).authenticated();
    register.expect(200).contains(";expires=600000\r\n");
}

#[test]
fn each_device_has_a_contact_and_removes_only_its_own() {
    let sim = town().simulate();
    let [radio, desk] = [sim.phone("alice"), sim.phone("alice")];
    radio.log_in();
    let listed = desk.register().authenticated().expect(200);
    assert_eq!(listed.headers("Contact").len(), 2);
    assert_eq!(listed.uri_in("Contact").unwrap(), desk.contact_uri());

    let listed = desk.register().header("Expires", 0).authenticated().expect(200);
    assert_eq!(listed.headers("Contact").len(), 1);
    desk.publish_settings().expect(401);
    radio.publish_settings().expect(200);
}

#[test]
fn a_star_removes_every_contact() {
    let sim = town().simulate();
    let [radio, desk] = sim.members("fire", ["alice", "alice"]);
    desk.register().header("Contact", "*").authenticated().expect(400);
    let register = desk.register().header("Contact", "*").header("Expires", 0);
    register.authenticated().expect(200).lacks("Contact");
    radio.publish_settings().expect(401);
}

#[test]
fn an_older_register_of_the_same_call_id_changes_nothing() {
    let alice = town().simulate().phone("alice");
    let register = alice.register();
    register.clone().authenticated().header("CSeq", "9 REGISTER").expect(200);
    register.again().header("Expires", 0).authenticated().expect(500);
    alice.publish_settings().expect(200);
}

#[test]
fn a_device_that_registers_from_a_new_flow_takes_everything_along() {
    let sim = town().simulate();
    let alice = sim.member("fire", "alice", Device::default());
    let bob = sim.member("fire", "bob", Device::tcp());
    let (call, [leg]) = alice.call_with("fire", [&bob]);

    bob.reconnect();
    let listed = bob.register().authenticated().expect(200);
    assert_eq!(listed.headers("Contact").len(), 1);
    call.hang_up();
    leg.expect_bye();

    alice.call("fire").expect(200);
    assert_eq!(bob.expect_call().received().request_uri(), bob.contact_uri());
}

#[test]
fn a_client_behind_nat_is_reached_where_it_sends_from() {
    let sim = town().simulate();
    let [alice] = sim.members("fire", ["alice"]);
    let bob = sim.member("fire", "bob", Device::behind_nat());
    let response = bob.request("OPTIONS").expect(200);
    response.contains("received=127.0.0.1").contains(&format!("rport={}", bob.address().port()));

    let (call, [leg]) = alice.call_with("fire", [&bob]);
    call.hang_up();
    assert_eq!(leg.expect_bye().request_uri(), bob.contact_uri());
}
