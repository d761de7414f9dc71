//! How an ad hoc call ends: TS 24.379 §6.3.8.1, §17.2.3.1.1 and §17.4.2.2 step 13.

use mcptt_call::directory::Permission::ModifyAdhocParticipants;
use mcptt_testkit::{Device, Dialog, because, millis, secs, uri};

use crate::scene::{Scene, Variations, logged_in, ringing, town};

#[track_caller]
fn expect_end(scene: &Scene, legs: &[Dialog]) {
    legs.iter().for_each(|leg| _ = leg.expect_bye());
    scene.expect_nothing_left();
}

#[test]
fn silence_for_the_hang_time_ends_it() {
    let scene = Scene::new(&town().with_adhoc(|adhoc| adhoc.hang_time = secs(20)));
    let legs = scene.medics_call();
    scene.sim.advance(secs(15));
    legs[1].talk_to(&[&legs[0], &legs[2]]);
    scene.sim.advance(secs(20) - millis(1));
    scene.expect_quiet();
    scene.sim.advance(millis(1));
    expect_end(&scene, &legs);
}

#[test]
fn it_outlives_its_initiator_and_ends_with_the_last_but_one() {
    let scene = Scene::new(&town());
    let [alice, bob, carol] = scene.medics_call();
    alice.hang_up();
    bob.talk_to(&[&carol]);
    bob.hang_up();
    expect_end(&scene, &[carol]);
}

#[test]
fn by_local_policy_it_ends_with_its_initiator() {
    let scene = Scene::new(&town().with_service(|s| s.release_when_initiator_leaves = true));
    let [alice, others @ ..] = scene.medics_call();
    alice.hang_up();
    expect_end(&scene, &others);
}

#[test]
fn by_local_policy_it_ends_when_a_key_user_has_left_on_every_device() {
    let key_users = ["bob", "dave"].map(|user| uri(user).parse().unwrap());
    let setup = town().in_one_process(because::SEVERAL_DEVICES);
    let scene = Scene::new(&setup.with_adhoc(|adhoc| adhoc.key_users = key_users.into()));
    let second = logged_in(&scene.sim, "bob", Device::tcp());
    let invite = scene.alice.adhoc_invite().for_users(&["bob", "carol", "dave", "erin"]);
    let (alice, [bob, second, carol, erin], _) =
        invite.convene([&scene.bob, &second, &scene.carol, &scene.erin]);
    scene.dave.expect_call().refuse(486);
    erin.hang_up();
    bob.hang_up();
    second.talk_to(&[&alice, &carol]);
    second.hang_up();
    expect_end(&scene, &[alice, carol]);
}

#[test]
fn tng3_runs_from_the_invite_and_is_not_restarted_by_a_modification() {
    let scene = Scene::manual(&town().with_adhoc(|adhoc| adhoc.max_duration = Some(secs(60))));
    let alice = scene.alice.adhoc_invite().for_criteria("police").send();
    let dave = ringing(&scene.dave);
    scene.sim.advance(secs(10));
    dave.answer();
    alice.expect_final(200);
    alice.modification(&["erin"], &[]).expect(200);
    let erin = scene.erin.enter_adhoc_call();
    scene.sim.advance(secs(50) - millis(1));
    scene.expect_quiet();
    scene.sim.advance(millis(1));
    expect_end(&scene, &[alice, dave, erin]);
}

#[test]
fn the_initiators_reason_ends_it_for_all_and_cancels_the_invitations() {
    let scene = Scene::new(&town().denying("alice", ModifyAdhocParticipants));
    let invite = scene.alice.adhoc_invite().for_users(&["bob", "carol", "dave"]);
    let (alice, others, _) = invite.convene([&scene.bob, &scene.carol]);
    let unanswered = ringing(&scene.dave);
    alice.dissolution().expect(200);
    unanswered.expect_cancel();
    expect_end(&scene, &others);
}

#[test]
fn from_another_user_the_reason_needs_the_right_to_modify() {
    let scene = Scene::new(&town().allowing("carol", ModifyAdhocParticipants));
    let invite = scene.alice.adhoc_invite().for_users(&["bob", "carol", "dave"]);
    let (alice, [bob, carol, dave], _) = invite.convene([&scene.bob, &scene.carol, &scene.dave]);
    bob.dissolution().expect(200);
    alice.talk_to(&[&carol, &dave]);
    carol.dissolution().expect(200);
    expect_end(&scene, &[alice, dave]);
}

#[test]
fn another_reason_only_leaves() {
    let scene = Scene::new(&town());
    let [alice, bob, carol] = scene.medics_call();
    alice.request("BYE").header("Reason", "SIP;cause=200;text=\"Battery low\"").expect(200);
    scene.expect_quiet();
    bob.talk_to(&[&carol]);
}

#[test]
fn a_caller_who_was_answered_early_is_hung_up_on_when_all_refuse() {
    let scene = Scene::new(&town());
    let alice = scene.alice.adhoc_invite().for_criteria("medic").send();
    alice.expect(200);
    scene.bob.expect_call().refuse(486);
    scene.alice.expect_nothing();
    scene.carol.expect_call().refuse(486);
    expect_end(&scene, &[alice]);
}
