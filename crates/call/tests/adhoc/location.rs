//! The caller's location: TS 24.379 §17.3.2.1.1 step 17 and §17.4.2.1.1 step 6.

use mcptt_call::directory::Permission::LocationWhenTalking;
use mcptt_testkit::{Draft, Floor, Setup};

use crate::scene::{Scene, Variations, town};

fn sharing() -> Setup {
    town().allowing("alice", LocationWhenTalking)
}

/// Bob's invitation has the location, or not.
#[track_caller]
fn is_located(scene: &Scene, finish: impl FnOnce(Draft) -> Draft, located: bool) {
    let alice = finish(scene.alice.adhoc_invite().for_users(&["bob"])).send();
    alice.expect(200);
    let bob = scene.bob.expect_call();
    bob.received().has_location(located);
    bob.answer();
    scene.end(&[&alice, &bob]);
}

#[test]
fn a_report_is_passed_on_only_with_the_permission_and_an_implicit_floor_request() {
    let talking = |invite: Draft| invite.with_location().requesting_the_floor();
    is_located(&Scene::new(&sharing()), talking, true);
    is_located(&Scene::new(&town()), talking, false);
    is_located(&Scene::new(&sharing()), Draft::with_location, false);
    let no_report = |invite| talking(invite).replace("Report", "Request");
    is_located(&Scene::new(&sharing()), no_report, false);
}

#[test]
fn without_a_report_the_last_known_location_is_used() {
    for (setup, located) in [(sharing(), true), (town(), false)] {
        let scene = Scene::new(&setup);
        is_located(&scene, Draft::requesting_the_floor, false);
        scene.alice.request("MESSAGE").with_location().expect(200);
        is_located(&scene, Draft::requesting_the_floor, located);
        is_located(&scene, |invite| invite, false);
    }
}

#[test]
fn a_user_who_is_added_later_gets_no_location() {
    let scene = Scene::new(&sharing());
    let invite = scene.alice.adhoc_invite().for_criteria("police").with_location();
    let alice = invite.requesting_the_floor().send();
    alice.expect(200);
    scene.dave.expect_call().received().has_location(true);
    alice.modification(&["erin"], &[]).expect(200);
    scene.erin.expect_call().received().has_location(false);
}

#[test]
fn floor_taken_has_the_talkers_location_only_with_the_permission() {
    const COORDINATES: &[u8] = &[6, 1, 2, 3, 4, 5, 6];
    for (setup, shown) in [(sharing(), Some(COORDINATES)), (town(), None)] {
        let ([alice, bob, _], _) = Scene::new(&setup).listed_call();
        alice.send_floor(0, &[(19, COORDINATES)]);
        assert_eq!(bob.expect_floor(Floor::taken_by("alice")).field(19), shown);
    }
}
