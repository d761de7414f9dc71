//! A source that keeps getting passwords wrong has to wait.

use mcptt_testkit::{Device, Message, Network, Phone, Sim, password, secs};

use crate::town;

fn three_tries() -> Sim {
    town().with_config(|config| config.limits.failed_logins = 3).simulate()
}

#[track_caller]
fn try_password(phone: &Phone, password: &str, status: u16) -> Message {
    let challenge = phone.register().expect(401);
    phone
        .register()
        .answering(challenge.header("WWW-Authenticate").unwrap(), password)
        .expect(status)
}

#[test]
fn past_the_limit_even_the_right_password_waits_out_the_minute() {
    let sim = three_tries();
    for name in ["alice", "bob", "nobody"] {
        try_password(&sim.phone(name), "guess", 403);
    }
    sim.advance(secs(20));
    let alice = sim.phone("alice");
    let refusal = try_password(&alice, &password("alice"), 503);
    assert_eq!(refusal.start_line(), "SIP/2.0 503 Too Many Failed Logins");
    refusal.has("Retry-After", "41");
    sim.phone_with("bob", Device { ip: [127, 0, 0, 7].into(), ..Device::default() }).log_in();

    sim.advance(secs(40));
    alice.log_in();
}

#[test]
fn those_who_have_logged_in_from_that_address_stay_in() {
    let sim = three_tries();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    (0..3).for_each(|_| _ = try_password(&sim.phone("carol"), "guess", 403));
    try_password(&alice, &password("alice"), 200);
    alice.call_with("fire", [&bob]);
}

#[test]
fn a_nonce_of_the_senders_own_tells_nothing_and_locks_nobody_out() {
    let sim = three_tries();
    let alice = sim.phone("alice");
    let made_up = r#"Digest realm="mcptt.example.org", nonce="0123", algorithm=MD5, qop="auth""#;
    for guess in ["a", "b", "c", "d", &password("alice")] {
        alice.register().answering(made_up, guess).expect(401).contains("stale=true");
    }
    alice.log_in();
}

#[test]
fn guesses_within_a_dialog_count_too() {
    let sim = three_tries();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let (call, _legs) = alice.call_with("fire", [&bob]);
    let stolen = call.on(&sim.phone("alice"));
    for status in [403, 403, 403, 503] {
        let challenge = stolen.request("BYE").expect(401);
        let challenge = challenge.header("WWW-Authenticate").unwrap();
        stolen.request("BYE").answering(challenge, "guess").expect(status);
    }
}
