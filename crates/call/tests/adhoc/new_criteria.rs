//! A re-INVITE with new criteria: TS 24.379 §17.4.5.1.1.

use mcptt_call::directory::Permission::ModifyAdhocParticipants;

use crate::scene::{CHIEF, Scene, Variations, leave_office, take_office, town};

#[test]
fn new_criteria_replace_the_old_and_are_named_from_then_on() {
    let scene = Scene::new(&town());
    let [alice, bob, carol] = scene.chiefs_call();
    alice.adhoc_re_invitation().for_criteria("north").expect(200);
    carol.expect_bye();
    let dave = scene.dave.enter_adhoc_call();
    assert_eq!(dave.received().criteria(), Some("north"));
    take_office(&scene.erin);
    leave_office(&scene.bob);
    dave.talk_to(&[&alice, &bob]);

    alice.adhoc_re_invitation().for_criteria(CHIEF).expect(200);
    [bob, dave].iter().for_each(|leg| _ = leg.expect_bye());
    let [carol, erin] = [&scene.carol, &scene.erin].map(|phone| phone.enter_adhoc_call());
    scene.end(&[&alice, &carol, &erin]);
}

#[test]
fn criteria_add_to_a_list_without_removing_from_it() {
    let scene = Scene::new(&town());
    let ([alice, bob, carol], _) = scene.listed_call();
    alice.adhoc_re_invitation().for_criteria("police").expect(200);
    scene.end(&[&alice, &bob, &carol, &scene.dave.enter_adhoc_call()]);
}

#[test]
fn the_requester_stays_although_it_does_not_meet_its_own_criteria() {
    let scene = Scene::new(&town().allowing("bob", ModifyAdhocParticipants));
    let [alice, bob, carol] = scene.medics_call();
    bob.adhoc_re_invitation().for_criteria("police").expect(200);
    carol.expect_bye();
    scene.end(&[&alice, &bob, &scene.dave.enter_adhoc_call()]);
}

#[test]
fn criteria_that_nobody_meets_get_187_and_the_old_ones_stay_in_force() {
    let scene = Scene::new(&town());
    let [alice, bob, carol] = scene.chiefs_call();
    alice.adhoc_re_invitation().for_criteria("diver").expect(403).warns(187);
    scene.expect_quiet();
    take_office(&scene.erin);
    let erin = scene.erin.enter_adhoc_call();
    assert_eq!(erin.received().criteria(), Some(CHIEF));
    scene.end(&[&alice, &bob, &carol, &erin]);
}

#[test]
fn criteria_that_too_many_meet_get_189_and_are_not_followed() {
    let scene = Scene::new(&town().limited_to(3));
    let ([alice, bob, carol], _) = scene.listed_call();
    take_office(&scene.dave);
    take_office(&scene.erin);
    alice.adhoc_re_invitation().for_criteria(CHIEF).expect(403).warns(189);
    assert_eq!(scene.sim.searches(), 0);
    leave_office(&scene.erin);
    take_office(&scene.erin);
    scene.end(&[&alice, &bob, &carol]);
}

#[test]
fn a_refresh_that_repeats_the_criteria_needs_no_permission() {
    let scene = Scene::new(&town());
    let [alice, bob, carol] = scene.medics_call();
    bob.adhoc_re_invitation().for_criteria("medic").expect(200);
    alice.adhoc_re_invitation().for_criteria("medic,north").expect(200);
    carol.expect_bye();
    bob.adhoc_re_invitation().for_criteria("medic").expect(200);
    bob.adhoc_re_invitation().for_criteria("south").expect(403).warns(190);
    scene.end(&[&alice, &bob]);
}
