//! Clients on a connection, behind NAT and behind a core.

use mcptt_testkit::token::Signer;
use mcptt_testkit::{Device, Entry, Floor, Network};

use crate::*;

#[test]
fn a_client_on_tcp_keeps_its_call_when_it_reconnects() {
    let sim = fire().simulate().with_store();
    let [alice, bob] = ["alice", "bob"].map(|name| sim.member("fire", name, Device::tcp()));
    let (call, [bobs]) = alice.call_with("fire", [&bob]);
    restart_when_saved(&sim);
    call.talk_to(&[&bobs]);

    for phone in [&alice, &bob] {
        phone.reconnect();
        phone.register().authenticated().expect(200);
    }
    call.hang_up();
    bobs.expect_bye();
    expect_nothing_left(&sim);
    bob.call_with("fire", [&alice]);
}

#[test]
fn a_subscriber_on_tcp_hears_of_changes_again_when_it_has_reconnected() {
    let sim = fire().simulate().with_store();
    let alice = sim.member("fire", "alice", Device::tcp());
    let [bob, carol] = sim.members("fire", ["bob", "carol"]);
    let (_call, [bobs, carols]) = alice.call_with("fire", [&bob, &carol]);
    let roster = alice.watch_call("fire", &bobs.received());
    restart_when_saved(&sim);
    alice.reconnect();
    alice.register().authenticated().expect(200);
    carols.hang_up();
    roster.dialog.accept("NOTIFY").contains("state=\"full\"").contains("<user-count>2<");
}

#[test]
fn silent_listeners_behind_nat_still_hear() {
    let sim = fire().simulate().with_store();
    let [alice] = sim.members("fire", ["alice"]);
    let [bob, carol] = ["bob", "carol"].map(|name| sim.member("fire", name, Device::behind_nat()));
    let (call, [bobs, carols]) = alice.call_with("fire", [&bob, &carol]);
    for _ in 0..2 {
        restart_when_saved(&sim);
        call.talk_to(&[&bobs, &carols]);
    }
}

#[test]
fn an_address_that_a_new_offer_has_replaced_is_not_recalled() {
    let sim = fire().simulate().with_store();
    let ([alice], bob) =
        (sim.members("fire", ["alice"]), sim.member("fire", "bob", Device::behind_nat()));
    let (call, [bobs]) = alice.call_with("fire", [&bob]);
    bobs.move_media();
    bobs.re_invitation().expect(200);
    restart_when_saved(&sim);
    bobs.open_nat();
    call.talk_to(&[&bobs]);
}

#[test]
fn a_pre_established_session_behind_nat_is_still_reached() {
    let sim = fire().simulate().with_store();
    let [alice, bob] = ["alice", "bob"].map(|name| sim.member("fire", name, Device::behind_nat()));
    let [alices, bobs] = [&alice, &bob].map(Phone::pre_establish);
    restart_when_saved(&sim);
    alices.ask_for(Entry::group("fire"));
    bobs.expect_connect();
    alices.enter();
    bobs.expect_floor(Floor::Idle);
    alices.talk_to(&[&bobs]);
}

#[test]
fn the_door_knows_again_whose_identity_a_token_has_bound() {
    let signer = Signer::new("k");
    let setup = fire().trusting_the_core().with_issuer(&[&signer.public_pem()]);
    let sim = setup.simulate().with_store();
    let [alice, bob] = [("alice", 1), ("bob", 2)].map(|(name, handset)| {
        let mut phone = sim.phone_with(name, Device::behind_core());
        phone.public_id = format!("sip:handset-{handset}@ims.example.org");
        phone.publish_settings().info("mcptt-access-token", &signer.token(name)).expect(200);
        phone.affiliate(&["fire"]);
        phone
    });
    sim.restart();
    let (call, [bobs]) = alice.call_with("fire", [&bob]);
    restart_when_saved(&sim);
    call.talk_to(&[&bobs]);
    bobs.hang_up();
    call.expect_bye();
}

#[test]
fn a_client_on_tcp_learns_of_an_emergency_that_began_while_it_was_away() {
    let sim = fire().simulate().with_store();
    let ([alice], bob) = (sim.members("fire", ["alice"]), sim.member("fire", "bob", Device::tcp()));
    let (call, [bobs]) = alice.call_with("fire", [&bob]);
    restart_when_saved(&sim);
    call.re_invitation().in_emergency().expect(200);
    bob.reconnect();
    bob.register().authenticated().expect(200);
    call.press();
    assert_eq!(bobs.expect_floor(Floor::taken_by("alice")).indicator() & 0x1000, 0x1000);
    expect_heard(&call, &[&bobs]);
}
