//! Whose packets a session's ports take, and where they send.

use mcptt_testkit::{Device, Entry, Floor, Network, PreEstablished, secs};

use crate::{expect_idle, expect_reusable, gather, ready, town};

#[test]
fn a_nat_is_opened_once_for_all_calls() {
    let sim = town().simulate();
    let [alice, bob] =
        ["alice", "bob"].map(|user| sim.member("fire", user, Device::behind_nat()).pre_establish());
    expect_reusable(&sim, &alice, &bob);
    expect_reusable(&sim, &bob, &alice);
}

#[test]
fn a_nat_that_opens_late_gets_the_next_connect() {
    let sim = town().simulate();
    let ([alice], phone) =
        (ready(&sim, ["alice"]), sim.member("fire", "bob", Device::behind_nat()));
    // As `pre_establish`, without its keep-alives.
    let mut quiet = phone.clone();
    quiet.device.behind_nat = false;
    let invite = quiet.pre_establishing().replace("127.0.0.1", "127.9.9.9");
    let bob = PreEstablished::new(invite).named_by(&phone);
    alice.ask_for(Entry::private("bob"));
    bob.expect_quiet();
    bob.open_nat();
    sim.advance(secs(2));
    _ = [&bob, &alice].map(PreEstablished::enter);
    alice.talk_to(&[&bob]);
}

#[test]
fn ports_that_a_nat_has_changed_are_learned_again_after_c55() {
    let sim = town().simulate();
    let [alice] = ready(&sim, ["alice"]);
    let bob = sim.member("fire", "bob", Device::behind_nat()).pre_establish();
    bob.move_media();
    bob.open_nat();
    alice.ask_for(Entry::private("bob"));
    sim.advance(secs(6));
    alice.expect_disconnect();
    bob.open_nat();
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn a_call_joins_address_families_and_packings() {
    let sim = town().simulate();
    let alice = sim.member("fire", "alice", Device::ipv6()).pre_establish();
    let other = Device { octet_aligned: true, payload_type: 104, ..Device::default() };
    let bob = sim.member("fire", "bob", other).pre_establish();
    assert!(alice.server_audio().is_ipv6() && bob.server_audio().is_ipv4());
    expect_reusable(&sim, &alice, &bob);
    expect_reusable(&sim, &bob, &alice);
}

#[test]
fn another_host_cannot_acknowledge_or_talk_for_a_client() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let elsewhere = sim.bind([127, 0, 0, 7].into());
    alice.ask_for(Entry::private("bob"));
    let accepted = b"\x82\xcc\0\x03\0\0\0\x01MCPC\x06\x02\0\0";
    elsewhere.send(bob.accepted.media_address("application").unwrap(), accepted);
    alice.expect_quiet();

    _ = [&bob, &alice].map(PreEstablished::enter);
    bob.press();
    bob.expect_floor(Floor::Granted);
    elsewhere.send(bob.server_audio(), b"\x80\x61\0\x01\0\0\0\0\0\0\0\x01noise");
    alice.expect_silence();
    assert_eq!(sim.counts().media_dropped, 2);
}

#[test]
fn an_idle_session_carries_nothing_into_the_next_call() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    alice.press();
    alice.speak("before");
    expect_idle(&sim, &[&alice, &bob]);
    gather(&alice, &[&bob]);
    sim.advance(secs(1));
    bob.expect_silence();
    bob.talk_to(&[&alice]);
}
