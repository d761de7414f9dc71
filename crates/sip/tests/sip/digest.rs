//! Digest authentication (RFC 3261 §22, RFC 7616, RFC 8760).

use std::net::IpAddr;

use mcptt_sip::digest::{Algorithm, Realm, Secret, UsedNonces, Verdict, authorization};
use mcptt_sip::{Method, Status, reply_statelessly};
use rsip::headers::auth;
use rsip::services::DigestGenerator;

use crate::sim::{at, round_trip};
use crate::wire::{Wire, read, read_response, request, udp};

const PASSWORD: &str = "open sesame";
const URI: &str = "sip:example.org";

fn realm() -> Realm {
    let algorithms = vec![Algorithm::Sha256, Algorithm::Md5];
    Realm { name: "example.org".into(), algorithms, key: [123_456, 654_321] }
}

fn secret() -> Secret {
    Secret::from_password("bob", "example.org", PASSWORD)
}

fn bob() -> IpAddr {
    udp().remote.ip()
}

fn challenge(millis: u64, secret: Option<&Secret>, stale: bool) -> Wire {
    let register = read(request("REGISTER", 1, ""));
    let content = realm().challenge(at(millis), &register, bob(), secret, stale);
    Wire::new(reply_statelessly(&register, udp(), Status::UNAUTHORIZED, &content))
}

fn answer(challenge: &Wire, password: &str) -> String {
    authorization(&read_response(&challenge.text), URI, "bob", password, 255).unwrap()
}

fn answer_to(fields: &str) -> Option<String> {
    let lines = format!("WWW-Authenticate: Digest realm=\"example.org\", {fields}\r\n");
    let text = request("REGISTER", 1, &lines)
        .replace("REGISTER sip:us@127.0.0.1 SIP/2.0", "SIP/2.0 401 U");
    authorization(&read_response(text), URI, "bob", PASSWORD, 255)
}

fn verify(millis: u64, value: &str, source: IpAddr, used: &mut UsedNonces) -> Verdict {
    let register = read(request("REGISTER", 2, &format!("Authorization: {value}\r\n")));
    realm().verify(at(millis), &register, source, &secret(), used)
}

fn verify_once(millis: u64, value: &str) -> Verdict {
    verify(millis, value, bob(), &mut UsedNonces::default())
}

/// Credentials whose response rsip computed.
fn by_rsip(challenge: &Wire, algorithm: auth::Algorithm, name: &str, nc: u8) -> String {
    let nonce = challenge.text.split("nonce=\"").nth(1).unwrap().split('"').next().unwrap();
    let response = DigestGenerator {
        username: "bob",
        password: PASSWORD,
        nonce,
        uri: &URI.try_into().unwrap(),
        realm: "example.org",
        method: &Method::Register,
        qop: Some(&auth::AuthQop::Auth { cnonce: "c".into(), nc }),
        algorithm,
    }
    .compute();
    format!(
        "digest username=\"bob\",realm=\"example.org\",nonce=\"{nonce}\",uri=\"{URI}\",\
         response=\"{response}\",algorithm={name},qop=auth,nc={nc:08x},cnonce=\"c\""
    )
}

/// The values are RFC 7616 §3.4.1 worked through with Python's hashlib.
#[test]
fn responses_have_the_known_values() {
    for (name, response) in [
        ("MD5", "f0ee1a554f383f39707532614ad61daa"),
        ("SHA-256", "7769e692781c5a1d3475a2da8b93757a446703c7f4238607bb7e108cdd0a955e"),
    ] {
        assert_eq!(
            answer_to(&format!(
                "nonce=\"n0nce\", algorithm={name}, qop=\"auth-int, auth\", opaque=\"o\""
            ))
            .unwrap(),
            format!(
                "Digest username=\"bob\", realm=\"example.org\", nonce=\"n0nce\", uri=\"{URI}\", \
                 response=\"{response}\", algorithm={name}, qop=auth, nc=00000001, \
                 cnonce=\"00000000000000ff\", opaque=\"o\""
            )
        );
    }
}

#[test]
fn a_challenge_that_cannot_be_met_is_not_answered() {
    assert_eq!(answer_to("nonce=\"n\", algorithm=AKAv1-MD5, qop=\"auth\""), None);
    assert_eq!(answer_to("nonce=\"n\", qop=\"auth-int\""), None);
}

#[test]
fn responses_computed_by_rsip_are_accepted() {
    for (algorithm, name) in [(auth::Algorithm::Md5, "MD5"), (auth::Algorithm::Sha256, "SHA-256")] {
        let value = by_rsip(&challenge(0, None, false), algorithm, name, 1);
        assert_eq!(verify_once(0, &value), Verdict::Accepted, "{name}");
    }
}

#[test]
fn a_challenge_offers_what_the_user_can_be_checked_by() {
    let tails = |wire: Wire| -> Vec<String> {
        let lines = wire.all("WWW-Authenticate");
        lines.iter().map(|line| line.split_once("algorithm=").unwrap().1.into()).collect()
    };
    assert_eq!(tails(challenge(0, None, false)), ["SHA-256, qop=\"auth\"", "MD5, qop=\"auth\""]);
    let md5_only = Secret { sha256: None, ..secret() };
    assert_eq!(tails(challenge(0, Some(&md5_only), true)), ["MD5, qop=\"auth\", stale=true"]);
}

#[test]
fn a_wrong_password_or_altered_field_is_wrong() {
    let challenge = challenge(0, None, false);
    assert_eq!(verify_once(0, &answer(&challenge, "guess")), Verdict::Wrong);
    for (field, altered) in [("nc=00000001", "nc=00000002"), ("SHA-256", "MD5"), ("cnonce", "x")] {
        let value = answer(&challenge, PASSWORD).replace(field, altered);
        assert_eq!(verify_once(0, &value), Verdict::Wrong, "{altered}");
    }
}

#[test]
fn a_nonce_is_stale_when_old_foreign_or_used_from_elsewhere() {
    let value = answer(&challenge(0, None, false), PASSWORD);
    assert_eq!(verify_once(299_999, &value), Verdict::Accepted);
    assert_eq!(verify_once(300_000, &value), Verdict::Stale);
    let elsewhere = "127.0.0.66".parse().unwrap();
    assert_eq!(verify(0, &value, elsewhere, &mut UsedNonces::default()), Verdict::Stale);
    let foreign = answer_to(&format!("nonce=\"{}\"", "0".repeat(48))).unwrap();
    assert_eq!(verify_once(0, &foreign), Verdict::Stale);
}

#[test]
fn the_nonce_count_must_rise() {
    let (challenge, mut used) = (challenge(0, None, false), UsedNonces::default());
    let accepted = [1, 1, 3, 2, 3, 4].map(|nc| {
        let value = by_rsip(&challenge, auth::Algorithm::Md5, "MD5", nc);
        verify(0, &value, bob(), &mut used) == Verdict::Accepted
    });
    assert_eq!(accepted, [true, false, true, false, false, true]);
}

#[test]
fn a_forgotten_nonce_cannot_be_replayed() {
    let mut used = UsedNonces::default();
    let values: Vec<_> = (0..100).map(|ms| answer(&challenge(ms, None, false), PASSWORD)).collect();
    for verdict in [Verdict::Accepted, Verdict::Stale] {
        assert!(values.iter().all(|value| verify(100, value, bob(), &mut used) == verdict));
    }
}

#[test]
fn used_nonces_are_still_used_after_a_restore() {
    let (value, mut used) = (answer(&challenge(0, None, false), PASSWORD), UsedNonces::default());
    assert_eq!(verify(0, &value, bob(), &mut used), Verdict::Accepted);
    assert_eq!(verify(0, &value, bob(), &mut round_trip(&used)), Verdict::Stale);
}

#[test]
fn credentials_hold_for_their_method_and_are_found_among_other_realms() {
    let value = answer(&challenge(0, None, false), PASSWORD);
    let other = value.replace("realm=\"example.org\"", "realm=\"other\"");
    let lines = format!("Authorization: {other}\r\nProxy-Authorization: {value}\r\n");
    for (method, verdict) in [("REGISTER", Verdict::Accepted), ("INVITE", Verdict::Wrong)] {
        let (request, used) = (read(request(method, 2, &lines)), &mut UsedNonces::default());
        assert_eq!(realm().verify(at(0), &request, bob(), &secret(), used), verdict);
    }
}

#[test]
fn the_empty_credentials_of_an_ims_client_are_none() {
    let line = "Authorization: Digest username=\"bob\", realm=\"example.org\", response=\"\"\r\n";
    assert!(realm().credentials(&read(request("REGISTER", 1, line))).is_none());
}

#[test]
fn debug_output_hides_secrets() {
    assert_eq!(format!("{:?}", secret()), "Secret(..)");
    assert_eq!(format!("{:?}", realm()), "Realm { name: \"example.org\", .. }");
}
