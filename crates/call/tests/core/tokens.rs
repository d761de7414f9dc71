//! What an access token is checked for: TS 24.379 §7.3.2, §7.3.3, RFC 7519, RFC 8725.

use mcptt_call::token::Algorithm;
use mcptt_call::{User, UserInput};
use mcptt_testkit::token::{AUDIENCE, Signer, base64url, claims, jwks};
use mcptt_testkit::{Draft, Network, Phone, Sim, secs};
use serde_json::{Value, json};

use crate::{asking, expect_unknown, fire, join, reporting, start, subscriber, with_tokens};

fn publishing(phone: &Phone, token: &str) -> Draft {
    phone.publish_settings().without("mcptt-request-uri").info("mcptt-access-token", token)
}

fn alices(name: &str, value: Value) -> Value {
    let mut claims = claims("alice");
    claims[name] = value;
    claims.as_object_mut().unwrap().retain(|_, value| !value.is_null());
    claims
}

fn in_seconds(sim: &Sim, seconds: i64) -> Value {
    json!(sim.now().since_epoch().as_secs() as i64 + seconds)
}

#[track_caller]
fn expect_refusal(sim: &Sim, token: &str) {
    let alice = subscriber(sim, "alice", "alice");
    let warning = "399 mcptt.example.org \"101 service authorisation failed\"";
    publishing(&alice, token).expect(403).has("Warning", warning);
    let register = asking(&alice).info("mcptt-access-token", token);
    reporting(&alice, 600, register).expect(403).has("Warning", warning);
    expect_unknown(&alice);
}

#[test]
fn each_claim_is_checked() {
    let (sim, signer) = with_tokens(fire());
    for (name, value) in [
        ("iss", json!("https://other.example.org")),
        ("aud", json!("another-server")),
        ("aud", json!([])),
        ("exp", in_seconds(&sim, 0)),
        ("exp", json!("4102444800")),
        ("exp", json!(-1)),
        ("nbf", in_seconds(&sim, 1)),
        ("nbf", json!("0")),
        ("mcptt_id", json!("sip:nobody@mcptt.example.org")),
        ("mcptt_id", json!("alice")),
    ] {
        expect_refusal(&sim, &signer.sign(&alices(name, value)));
    }
    for name in ["iss", "aud", "exp", "mcptt_id"] {
        expect_refusal(&sim, &signer.sign(&alices(name, Value::Null)));
    }
    for (name, value) in [
        ("aud", json!(["another-server", AUDIENCE])),
        ("exp", in_seconds(&sim, 1)),
        ("nbf", in_seconds(&sim, 0)),
    ] {
        let token = signer.sign(&alices(name, value));
        publishing(&subscriber(&sim, "alice", "alice"), &token).expect(200);
    }
}

#[test]
fn only_the_issuers_signature_will_do() {
    let (sim, signer) = with_tokens(fire());
    let (bobs, forger) = (signer.token("bob"), Signer::new("k"));
    let payload = base64url(claims("alice").to_string());
    let [header, _, signature] = bobs.split('.').collect::<Vec<_>>()[..] else { panic!() };
    for token in [
        forger.token("alice"),
        forger.sign_with(&json!({ "alg": "ES256", "jwk": forger.jwk() }), &claims("alice")),
        format!("{header}.{payload}.{signature}"),
        format!("{header}.{payload}."),
        format!("{}.{payload}.", base64url(r#"{"alg":"none"}"#)),
        signer.sign_with(&json!({ "alg": "HS256" }), &claims("alice")),
        signer.sign_with(&json!({ "alg": "ES256", "crit": ["x"], "x": 1 }), &claims("alice")),
        "e30.e30.e30".into(),
        "token".into(),
    ] {
        expect_refusal(&sim, &token);
    }
}

/// `vectors/make.sh` made these with OpenSSL, so that another library has signed what ours checks.
#[test]
fn every_algorithm_works_with_pem_and_jwk_keys_unless_it_is_left_out() {
    let pems = [
        include_str!("vectors/rsa.pem"),
        include_str!("vectors/p384.pem"),
        include_str!("vectors/ed25519.pem"),
    ];
    let [configured, published] = [&pems[..], &[]].map(|keys| start(fire().with_issuer(keys)));
    published.publish_keys(include_str!("vectors/jwks.json"));
    let strict = start(fire().with_issuer(&pems).with_config(|config| {
        config.issuer.as_mut().unwrap().algorithms = vec![Algorithm::ES256];
    }));
    let phones = [&configured, &published].map(|sim| subscriber(sim, "alice", "alice"));
    for line in include_str!("vectors/tokens.txt").lines() {
        let (_, token) = line.split_once(' ').unwrap();
        let (signed, signature) = token.rsplit_once('.').unwrap();
        for phone in &phones {
            publishing(phone, token).expect(200);
            publishing(phone, &format!("{signed}.AAAA{}", &signature[4..])).expect(403).warns(101);
        }
        expect_refusal(&strict, token);
    }
}

#[test]
fn a_published_key_is_used_only_as_the_issuer_says() {
    let (sim, signer) = (start(fire().with_issuer(&[])), Signer::new("k"));
    for (name, value) in [
        ("use", json!("enc")),
        ("key_ops", json!(["encrypt"])),
        ("alg", json!("ES384")),
        ("kid", json!("other")),
    ] {
        let mut key = signer.jwk();
        key[name] = value;
        sim.publish_keys(&json!({ "keys": [key] }).to_string());
        expect_refusal(&sim, &signer.token("alice"));
    }
    let odd = json!({ "keys": [{ "kty": "new" }, 7, { "kty": "oct", "k": "AA" }, signer.jwk()] });
    sim.publish_keys(&odd.to_string());
    let alice = subscriber(&sim, "alice", "alice");
    publishing(&alice, &signer.token("alice")).expect(200);

    sim.publish_keys(&jwks(&[&Signer::new("other"), &signer]));
    publishing(&alice, &signer.sign_with(&json!({ "alg": "ES256" }), &claims("alice"))).expect(200);
}

#[test]
fn the_binding_outlives_its_token_and_the_leeway_but_the_token_is_no_longer_taken() {
    let signer = Signer::new("k");
    let setup = fire().with_issuer(&[&signer.public_pem()]);
    let sim = start(setup.with_config(|config| config.issuer.as_mut().unwrap().leeway = secs(30)));
    let alice = subscriber(&sim, "alice", "alice");
    let token = signer.sign(&alices("exp", in_seconds(&sim, 60)));
    sim.advance(secs(89));
    publishing(&alice, &token).expect(200);
    sim.advance(secs(1));
    publishing(&alice, &token).expect(403).warns(101);
    alice.affiliate(&["fire"]);
    publishing(&alice, &token).header("Expires", 0).expect(200);
    expect_unknown(&alice);
}

#[test]
fn encryption_is_refused_first_then_the_limit_then_the_date() {
    let (sim, signer) = with_tokens(fire().with_service(|service| service.max_devices = 1));
    let [radio, desk] = ["alice", "desk"].map(|identity| subscriber(&sim, "alice", identity));
    join(&radio, Some(&signer));
    let expired = publishing(&desk, &signer.sign(&alices("exp", json!(1))));
    expired.clone().replace("\"Normal\"", "\"Encrypted\"").expect(403).warns(140);
    expired.again().expect(486).warns(164);
    publishing(&desk, &signer.token("alice")).expect(486).warns(164);
    expect_unknown(&desk);
    assert_eq!(radio.affiliations(), ["fire affiliated"]);
}

#[test]
fn a_client_that_logs_in_here_needs_no_token_but_may_not_show_a_bad_one() {
    let (sim, signer) = with_tokens(fire());
    let alice = sim.phone("alice");
    publishing(&alice, &signer.token("alice")).expect(401);
    alice.register().authenticated().expect(200);
    for token in [signer.token("bob"), signer.sign(&alices("exp", json!(1))), "x".into()] {
        publishing(&alice, &token).expect(403).warns(101);
    }
    expect_unknown(&alice);
    alice.publish_settings().expect(200);
    alice.reconnect();
    publishing(&alice, "x").authenticated().expect(403).warns(101);
    publishing(&alice, &signer.token("alice")).authenticated().expect(200);
}

#[test]
fn the_built_in_registrar_authorises_a_register_that_has_a_token() {
    let (sim, signer) = with_tokens(fire());
    let alice = sim.phone("alice");
    let register = |token: &str| asking(&alice).info("mcptt-access-token", token).authenticated();
    register(&signer.sign(&alices("exp", json!(1)))).expect(403).warns(101);
    alice.call("fire").expect(401);
    register(&signer.token("alice")).expect(200);
    alice.affiliate(&["fire"]);
    assert_eq!(alice.affiliations(), ["fire affiliated"]);
}

#[test]
fn an_authorisation_that_panics_is_answered_and_binds_nothing() {
    let (sim, signer) = with_tokens(fire());
    let alice = subscriber(&sim, "alice", "alice");
    sim.fail_next::<User>(|input| matches!(input, UserInput::Token { .. }));
    publishing(&alice, &signer.token("alice")).expect(500);
    expect_unknown(&alice);
}
