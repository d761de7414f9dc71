//! The token issuer's keys change while the server runs.

use std::time::{Duration, Instant};

use mcptt_actors::{Authorities, Jwks, JwksUrl, KeySource};
use mcptt_testkit::token::{Signer, jwks};
use mcptt_testkit::{Device, Dialog, Network, Phone, millis, secs};

use crate::http::{Http, PATIENCE};
use crate::{HOSTS, Running, fire};

fn source(jwks: Jwks) -> KeySource {
    let (refresh, min_refresh) = (secs(3600), Duration::ZERO);
    KeySource { jwks, authorities: None, timeout: PATIENCE, refresh, min_refresh }
}

fn at(http: &Http, scheme: &str) -> KeySource {
    source(Jwks::Url(JwksUrl::new(&format!("{scheme}://{}/keys?v=2", http.address)).unwrap()))
}

fn start(source: KeySource) -> Running {
    let setup = fire().trusting_the_core().with_issuer(&[]);
    Running::start_changed(&setup, &HOSTS[..1], |network| network.key_source = Some(source))
}

fn phone(running: &Running, user: &str) -> Phone {
    running.network().phone_with(user, Device::behind_core())
}

fn log_in(phone: &Phone, signer: &Signer) -> Dialog {
    phone.publish_settings().info("mcptt-access-token", &signer.token(&phone.name)).send()
}

/// When this is answered, the door has seen all that the phone has sent.
fn flush(phone: &Phone) {
    phone.request("OPTIONS").expect(200);
}

/// A server that has read the set of `signer`'s key, and Alice, who has logged in with it.
fn started(http: &Http, source: KeySource, signer: &Signer) -> (Running, Phone) {
    let running = start(source);
    let (alice, first) = (phone(&running, "alice"), http.expect());
    assert_eq!(first.head[0], "GET /keys?v=2 HTTP/1.1");
    // She comes while the first read is in hand, and so waits for the second.
    let waiting = log_in(&alice, signer);
    flush(&alice);
    first.answer(200, &[], &jwks(&[signer]));
    http.expect().answer(200, &[], &jwks(&[signer]));
    waiting.expect(200);
    (running, alice)
}

#[test]
fn a_new_key_is_fetched_for_the_first_token_that_names_it_and_delays_nobody_else() {
    let (http, old, new) = (Http::start(), Signer::new("old"), Signer::new("new"));
    let (running, alice) = started(&http, at(&http, "http"), &old);
    let [bob, carol] = ["bob", "carol"].map(|user| phone(&running, user));
    let waiting = log_in(&carol, &new);
    let fetch = http.expect();

    log_in(&bob, &old).expect(200);
    [&alice, &bob].into_iter().for_each(|phone| phone.affiliate(&["fire"]));
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    fetch.answer(200, &[], &jwks(&[&new]));
    waiting.expect(200);
    assert!(http.is_quiet());

    let withdrawn = log_in(&bob, &old);
    http.expect().answer(200, &[], &jwks(&[&new]));
    withdrawn.expect(403).warns(101);
    leg.talk_to(&[&call]);
}

#[test]
fn unknown_keys_share_one_fetch_at_a_limited_rate() {
    let (http, signer, begun) = (Http::start(), Signer::new("k"), Instant::now());
    let limited = KeySource { min_refresh: millis(200), ..at(&http, "http") };
    let (_running, alice) = started(&http, limited, &signer);
    let first = log_in(&alice, &Signer::new("first"));
    let fetch = http.expect();
    let others: Vec<_> = (0..20).map(|n| log_in(&alice, &Signer::new(&n.to_string()))).collect();
    flush(&alice);
    fetch.answer(200, &[], &jwks(&[&signer]));
    http.expect().answer(200, &[], &jwks(&[&signer]));
    for refused in others.iter().chain([&first]) {
        refused.expect(403).warns(101);
    }
    assert!(begun.elapsed() >= millis(600), "four fetches in {:?}", begun.elapsed());
    assert!(http.is_quiet());
}

#[test]
fn a_failed_fetch_keeps_the_keys_and_asks_the_client_to_try_again() {
    let (http, signer) = (Http::start(), Signer::new("k"));
    let (_running, alice) = started(&http, at(&http, "http"), &signer);
    let (moved, huge) = (format!("Location: http://{}/", http.address), " ".repeat(2 << 20));
    for (status, body) in [(503, ""), (302, ""), (200, "<html>"), (200, &huge)] {
        let waiting = log_in(&alice, &Signer::new("new"));
        http.expect().answer(status, &[&moved], body);
        waiting.expect(500).has("Retry-After", "2");
        log_in(&alice, &signer).expect(200);
    }
}

#[test]
fn the_timer_withdraws_a_key_with_no_token_to_prompt_it() {
    let (http, signer) = (Http::start(), Signer::new("k"));
    let timed = KeySource { refresh: millis(20), ..at(&http, "http") };
    let (_running, alice) = started(&http, timed, &signer);
    // Under the same ID, so that no token can be what causes a fetch.
    let successor = Signer::new("k");
    http.expect().answer(200, &[], &jwks(&[&successor]));
    let _next = http.expect();
    log_in(&alice, &signer).expect(403).warns(101);
    log_in(&alice, &successor).expect(200);
}

#[test]
fn a_stranger_causes_no_fetch() {
    let (http, signer) = (Http::start(), Signer::new("k"));
    let (running, _alice) = started(&http, at(&http, "http"), &signer);
    let stranger = running.network().phone("bob");
    let publish =
        stranger.publish_settings().info("mcptt-access-token", &Signer::new("new").token("bob"));
    let challenge = publish.clone().expect(401);
    publish.answering(challenge.header("WWW-Authenticate").unwrap(), "guess").expect(403);
    assert!(http.is_quiet());
}

#[test]
fn keys_come_over_tls_only_from_a_server_that_is_trusted() {
    let ((http, certificate), signer) = (Http::start_tls(), Signer::new("k"));
    let doubting = start(at(&http, "https"));
    log_in(&phone(&doubting, "alice"), &signer).expect(500);
    assert!(http.is_quiet());
    let authorities = Authorities::from_pem(&certificate);
    started(&http, KeySource { authorities, ..at(&http, "https") }, &signer);
}

#[test]
fn a_file_of_keys_is_read_again() {
    let folder = tempfile::TempDir::new().unwrap();
    let (path, old, new) = (folder.path().join("keys"), Signer::new("old"), Signer::new("new"));
    std::fs::write(&path, jwks(&[&old])).unwrap();
    let running = start(source(Jwks::File(path.clone())));
    let alice = phone(&running, "alice");
    log_in(&alice, &old).expect(200);
    log_in(&alice, &new).expect(403).warns(101);
    std::fs::write(&path, jwks(&[&new])).unwrap();
    log_in(&alice, &new).expect(200);
    log_in(&alice, &old).expect(403).warns(101);
}
