//! Setting up and releasing a session (TS 24.379 §8.2.2, §8.4).

use mcptt_testkit::{Device, Entry, Network, PreEstablished, secs, uri};

use crate::{TAGS, answer_on_demand, expect_idle, expect_reusable, gather, ready, town};

#[test]
fn the_200_names_the_session_and_answers_the_offer() {
    let sim = town().simulate();
    let [alice] = ready(&sim, ["alice"]);
    let ok = &alice.accepted;
    assert!(alice.uri().starts_with("sip:pre-established-"), "{ok:?}");
    ok.has("Contact", &format!("<{}>;{TAGS};isfocus", alice.uri()))
        .has("P-Asserted-Identity", &format!("<{}>", uri("participating")))
        .has("Supported", "tdialog, norefersub, timer")
        .has("Require", "timer")
        .has("Content-Type", "application/sdp")
        .lacks("Privacy")
        .lacks("Warning");
    assert!(ok.header("Session-Expires").unwrap().ends_with(";refresher=uac"));
    assert!(ok.list("Allow").contains(&"REFER"));
    assert_eq!(ok.sdp("a=rtpmap:"), Some("97 AMR-WB/16000"));
    assert_eq!(ok.sdp("a=fmtp:MCPTT "), Some("mc_queueing;mc_priority=15"));
    expect_idle(&sim, &[&alice]);
}

#[test]
fn privacy_is_echoed_and_the_floor_is_never_granted_without_a_call() {
    let sim = town().simulate();
    let [alice] = sim.members("fire", ["alice"]);
    let invite = alice.pre_establishing().header("Privacy", "id").requesting_the_floor();
    let session = PreEstablished::new(invite);
    let parameters = session.accepted.has("Privacy", "id").sdp("a=fmtp:MCPTT ");
    assert_eq!(parameters, Some("mc_queueing;mc_priority=15;mc_implicit_request"));
    session.press();
    assert_eq!(session.floor_messages(), []);
}

#[test]
fn each_session_has_its_own_identity_and_ports() {
    let sim = town().simulate();
    let [first, other] = ready(&sim, ["alice", "bob"]);
    let second = first.phone.pre_establish();
    for (one, two) in [(&first, &second), (&first, &other), (&second, &other)] {
        assert_ne!(one.uri(), two.uri());
        assert_ne!(one.server_audio(), two.server_audio());
    }
}

#[test]
fn an_invite_that_fails_a_step_holds_no_ports() {
    let sim = town().simulate();
    let [alice] = sim.members("fire", ["alice"]);
    alice.pre_establishing().uri("sip:participating@elsewhere.example").expect(404);
    let unauthorised = sim.phone("bob");
    unauthorised.register().authenticated().expect(200);
    let refusal = unauthorised.pre_establishing().expect(403);
    refusal.warns(100).contains("due to user authorisation");

    alice.pre_establishing().replace("AMR-WB/16000", "PCMU/8000").expect(488);
    alice.pre_establishing().replace("udp MCPTT", "udp BFCP").expect(488);
    alice.pre_establishing().without_body().expect(488);
    alice.pre_establishing().body("application/sdp", "nonsense").expect(400);
    sim.limit_ports(0);
    alice.pre_establishing().expect(500).has("Retry-After", "2");
    sim.expect_no_calls();
}

#[test]
fn they_can_be_switched_off() {
    let sim = town().with_service(|service| service.pre_established.enabled = false).simulate();
    let [alice] = sim.members("fire", ["alice"]);
    let refusal = alice.pre_establishing().expect(403);
    refusal.warns(100).contains("due to pre-established session not supported");
    sim.expect_no_calls();
}

#[test]
fn a_cancel_or_a_missing_ack_frees_the_ports() {
    let sim = town().simulate();
    let [alice] = sim.members("fire", ["alice"]);
    let cancelled = sim.at_once(|| alice.pre_establishing().send().cancellation().send());
    cancelled.expect(200);
    cancelled.expect(487);
    sim.expect_no_calls();

    let unacknowledged = alice.pre_establishing().send();
    unacknowledged.expect_without_ack(200);
    sim.advance(secs(33));
    unacknowledged.expect_bye();
    sim.expect_no_calls();
}

#[test]
fn a_fifth_session_ends_the_oldest_idle_one() {
    let sim = town().simulate();
    let [oldest, bob] = ready(&sim, ["alice", "bob"]);
    gather(&oldest, &[&bob]);
    let [second, rest @ ..] = [(); 3].map(|()| oldest.phone.pre_establish());
    // Another device's are counted apart.
    let other = sim.member("police", "alice", Device::default()).pre_establish();
    oldest.phone.expect_nothing();

    let fifth = oldest.phone.pre_establish();
    second.expect_bye();
    oldest.talk_to(&[&bob]);
    rest.iter().chain([&fifth, &other]).for_each(PreEstablished::expect_quiet);
    assert_eq!(sim.open_ports(), sim.either(7, 9), "six sessions and the call");
}

#[test]
fn a_fifth_session_is_refused_while_four_are_in_calls() {
    let sim = town().simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let kinds = [Entry::group("fire"), Entry::new("chat", "lounge")];
    for entry in kinds.into_iter().chain([Entry::private("bob"), Entry::private("bob")]) {
        let session = alice.pre_establish();
        session.ask_for(entry);
        bob.incoming().iter().for_each(|leg| _ = leg.answer());
        session.expect_connect();
    }
    alice.pre_establishing().expect(486);
    alice.expect_nothing();
}

#[test]
fn after_a_bye_the_session_is_unknown_and_calls_come_on_demand() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    bob.hang_up();
    expect_idle(&sim, &[&alice]);
    bob.refer(&[Entry::group("fire")]).expect(404);

    gather(&alice, &[]);
    let leg = answer_on_demand(&bob.phone);
    alice.talk_to(&[&leg]);
    bob.expect_silence();
}

#[test]
fn a_bye_during_a_call_leaves_the_call_too() {
    let sim = town().simulate();
    let [alice, bob, carol] = ready(&sim, ["alice", "bob", "carol"]);
    gather(&alice, &[&bob, &carol]);
    alice.hang_up();
    bob.talk_to(&[&carol]);
    alice.expect_silence();
    carol.hang_up();
    bob.expect_disconnect();
    alice.expect_quiet();
    expect_idle(&sim, &[&bob]);
}

#[test]
fn logging_off_ends_every_session_of_the_client_and_its_call() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    gather(&alice, &[&bob]);
    let spare = alice.phone.pre_establish();
    alice.phone.publish_settings().header("Expires", 0).expect(200);
    alice.expect_bye();
    spare.expect_bye();
    bob.expect_disconnect();
    alice.refer(&[Entry::group("fire")]).expect(404).warns(141);
    expect_idle(&sim, &[&bob]);
}

#[test]
fn a_client_that_has_restarted_is_not_called_on_its_old_session() {
    let sim = town().simulate();
    let [alice, stale] = ready(&sim, ["alice", "bob"]);
    stale.phone.log_in();
    stale.expect_bye();
    let fresh = stale.phone.pre_establish();
    expect_reusable(&sim, &alice, &fresh);
    stale.expect_quiet();
}

#[test]
fn a_session_that_is_not_refreshed_expires() {
    let sim = town().simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let [kept, lapsed] = [&alice, &bob]
        .map(|phone| PreEstablished::new(phone.pre_establishing().header("Session-Expires", 120)));
    sim.advance(secs(60));
    kept.request("UPDATE").header("Session-Expires", 120).expect(200);
    sim.advance(secs(60));
    lapsed.expect_bye();
    expect_idle(&sim, &[&kept]);
}
