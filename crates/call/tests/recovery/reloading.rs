//! The directory changes under running calls.

use mcptt_call::directory::Permission;
use mcptt_testkit::{Device, Floor, Network, Setup, expect_floor, expect_nothing};

use crate::*;

#[test]
fn the_same_configuration_changes_nothing() {
    let (sim, phones, [call, bobs, carols]) = in_call(&fire());
    take_floor(&bobs, &[&call, &carols]);
    sim.reconfigure(&fire());
    expect_heard(&bobs, &[&call, &carols]);
    expect_nothing(&phones);
}

#[test]
fn a_removed_member_loses_the_call_the_floor_and_its_affiliation() {
    let (sim, [.., carol], [call, bobs, carols]) = in_call(&fire());
    take_floor(&carols, &[&call, &bobs]);
    sim.reconfigure(&fire().group("fire", &["alice", "bob"]));
    carols.expect_bye();
    expect_floor([&call, &bobs], Floor::Idle);
    call.talk_to(&[&bobs]);
    carols.expect_silence();
    assert_eq!(carol.affiliations(), [""; 0]);
    carol.invite("fire").expect(403).warns(116);
}

#[test]
fn an_added_member_enters_the_running_call() {
    let (sim, _, [call, bobs, carols]) = in_call(&fire());
    sim.reconfigure(&fire().group("fire", &["alice", "bob", "carol", "dave"]));
    let daves = sim.member("fire", "dave", Device::default()).enter_adhoc_call();
    daves.talk_to(&[&call, &bobs, &carols]);
}

#[test]
fn a_removed_user_is_hung_up_on_and_logged_off_for_good() {
    let (sim, [alice, _, carol]) = start(&fire());
    let [call, carols] = alice.private_call_with(&carol);
    let session = carol.pre_establish();
    sim.reconfigure(&Setup::new().group("fire", &["alice", "bob"]));
    for leg in [&carols, &call, &session] {
        leg.expect_bye();
    }
    expect_nothing_left(&sim);
    carol.invite("fire").expect(401);

    sim.reconfigure(&fire());
    restart_when_saved(&sim);
    carol.invite("fire").expect(401);
    carol.log_in();
}

#[test]
fn a_removed_group_ends_its_call_and_its_affiliations() {
    let without = CREW.into_iter().fold(Setup::new(), Setup::user);
    for while_down in [false, true] {
        let (sim, [alice, ..], legs) = in_call(&fire());
        sim.advance(CHECKPOINT);
        while_down.then(|| sim.kill());
        sim.reconfigure(&without);
        sim.start();
        legs.iter().for_each(|leg| _ = leg.expect_bye());
        expect_nothing_left(&sim);
        assert_eq!(alice.affiliations(), [""; 0]);
        alice.invite("fire").expect(404).warns(113);
    }
}

#[test]
fn an_alias_is_taken_from_a_holder_who_may_no_longer_have_it() {
    let (sim, [alice, ..]) = start(&fire().functional_alias("chief", &CREW, |_| {}));
    alice.take_aliases(&["chief"]);
    sim.reconfigure(&fire().functional_alias("chief", &["bob"], |_| {}));
    assert_eq!(alice.alias_statuses(), [""; 0]);
}

#[test]
fn a_permission_is_withdrawn_at_once() {
    let (sim, [alice, ..]) = start(&fire());
    let deny = Permission::PrearrangedGroupCall;
    sim.reconfigure(&fire().with_user("alice", |alice| alice.permissions.deny(deny)));
    alice.invite("fire").expect(403).warns(109);
}

#[test]
fn one_who_is_removed_from_a_constituent_cannot_call_the_temporary_group() {
    let parts = ["fire", "medics"].map(|name| mcptt_testkit::uri(name).parse().unwrap());
    let setup = (fire().group("medics", &["alice"]).group("all", &[""; 0]))
        .with_group("all", |all| all.constituents = parts.into());
    let (sim, [.., carol]) = start(&setup);
    sim.reconfigure(&setup.group("fire", &["alice", "bob"]));
    carol.invite("all").in_emergency().expect(403).warns(116);
}
