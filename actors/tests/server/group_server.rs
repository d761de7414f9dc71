//! Calls on groups whose documents come from a group management server (TS 24.379 §6.3.5.2).

use std::time::Duration;

use mcptt_actors::{Counter, GroupServer};
use mcptt_testkit::{Network, Phone, millis, secs};

use crate::http::{Http, document};
use crate::{HOSTS, Running, fire};

const NEVER: Duration = Duration::from_hours(1);

/// `fire` is configured here, and every other group is fetched.
fn start(server: GroupServer, refresh: Duration) -> (Running, [Phone; 2]) {
    let setup = fire().with_config(|config| config.group_refresh = Some(refresh));
    let running = Running::start_with(&setup, &HOSTS[..1], Some(server));
    let phones = running.network().members("fire", ["alice", "bob"]);
    (running, phones)
}

/// The first affiliation causes the fetch.
fn affiliate_to_far(http: &Http, phones: &[Phone; 2]) {
    phones[0].publish_affiliations(&["far"]).expect(200);
    http.expect().answer(200, &["ETag: \"1\""], &document("far", &["alice", "bob"]));
    phones.iter().for_each(|phone| phone.affiliate(&["far"]));
}

#[test]
fn a_call_on_a_fetched_group_costs_one_fetch() {
    let http = Http::start();
    let (_running, phones) = start(http.settings(), NEVER);
    affiliate_to_far(&http, &phones);
    let (call, [leg]) = phones[0].call_with("far", [&phones[1]]);
    call.talk_to(&[&leg]);
    assert!(http.is_quiet());
}

#[test]
fn a_document_that_is_not_there_gives_404_and_113() {
    let http = Http::start();
    let (running, [alice, _]) = start(http.settings(), NEVER);
    let call = alice.call("far");
    http.expect().answer(404, &[], "");
    call.expect_final(404).warns(113);
    assert_eq!(running.server.count(Counter::GroupFetchesFailed), 0);
}

#[test]
fn a_failure_gives_114_and_is_not_remembered() {
    let http = Http::start();
    let (running, [alice, _]) = start(http.settings(), NEVER);
    for (answer, refusal) in [(500, 500), (403, 403), (401, 500), (200, 502)] {
        let call = alice.call("far");
        http.expect().answer(answer, &[], "sorry");
        call.expect_final(refusal).warns(114);
    }
    assert_eq!(running.server.count(Counter::GroupFetchesFailed), 4);
}

#[test]
fn a_silent_server_gives_504_and_114() {
    let http = Http::start();
    let (_running, [alice, _]) =
        start(GroupServer { timeout: millis(100), ..http.settings() }, NEVER);
    alice.call("far").expect_final(504).warns(114);
}

#[test]
fn a_refresh_sends_the_etag_and_keeps_the_document_until_there_is_another() {
    let http = Http::start();
    let (_running, phones) = start(http.settings(), millis(20));
    affiliate_to_far(&http, &phones);
    let refresh = |etag| {
        let request = http.expect();
        assert_eq!(request.header("If-None-Match"), Some(etag));
        request
    };
    refresh("\"1\"").answer(304, &[], "");
    refresh("\"1\"").answer(500, &[], "");
    let unanswered = refresh("\"1\"");
    let (call, [leg]) = phones[0].call_with("far", [&phones[1]]);
    call.talk_to(&[&leg]);

    unanswered.answer(200, &["ETag: \"2\""], &document("far", &["alice"]));
    leg.expect_bye();
    refresh("\"2\"");
}

#[test]
fn a_slow_fetch_delays_no_other_groups_call() {
    let http = Http::start();
    let (running, phones) = start(GroupServer { timeout: secs(60), ..http.settings() }, NEVER);
    let [carol] = running.network().members("fire", ["carol"]);
    // Enough groups to have some on every arbiter.
    let waiting: Vec<_> = (0..8).map(|n| format!("slow-{n}")).collect();
    carol.publish_affiliations(&waiting.iter().map(String::as_str).collect::<Vec<_>>()).expect(200);
    let _unanswered: Vec<_> = waiting.iter().map(|_| http.expect()).collect();

    let (call, [leg]) = phones[0].call_with("fire", [&phones[1]]);
    call.talk_to(&[&leg]);
    call.hang_up();
    leg.expect_bye();
    affiliate_to_far(&http, &phones);
    let (call, [leg]) = phones[0].call_with("far", [&phones[1]]);
    call.talk_to(&[&leg]);
    assert_eq!(running.server.count(Counter::GroupFetchesFailed), 0);
}
