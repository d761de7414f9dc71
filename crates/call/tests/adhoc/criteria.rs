//! Participants by criteria: TS 24.379 §17.4.2.2 step 12 ii, §17.4.6 and §17.4.5.2.1.

use mcptt_testkit::Phone;

use crate::scene::{CHIEF, Scene, Variations, leave_office, ringing, take_office, town};

#[test]
fn the_users_with_a_tag_are_invited_and_everybody_is_told_the_criteria() {
    let scene = Scene::new(&town());
    let invite = scene.alice.adhoc_invite().for_criteria("north");
    let (alice, [bob, dave], answer) = invite.convene([&scene.bob, &scene.dave]);
    for message in [&answer, &bob.received(), &dave.received()] {
        message.contains("<anyExt><call-participants-criterias>north</call-participants-crit");
        assert_eq!(message.adhoc_group(), answer.adhoc_group());
    }
    dave.talk_to(&[&alice, &bob]);
    assert_eq!(scene.sim.searches(), scene.sim.either(1, 2));
    scene.end(&[&alice, &bob, &dave]);
}

#[test]
fn a_user_must_meet_every_criterion_by_a_tag_or_an_active_alias() {
    let scene = Scene::manual(&town());
    scene.alice.adhoc_invite().for_criteria(CHIEF).expect(403).warns(187);
    take_office(&scene.carol);
    take_office(&scene.dave);
    let cases: [(String, &Phone); 4] = [
        ("medic,north".into(), &scene.bob),
        ("south , medic,".into(), &scene.carol),
        (format!("{CHIEF},north"), &scene.dave),
        (format!("medic,{CHIEF}"), &scene.carol),
    ];
    for (criteria, phone) in cases {
        let invite = scene.alice.adhoc_invite().for_criteria(&criteria);
        let (alice, [leg], answer) = invite.convene([phone]);
        assert_eq!(answer.criteria(), Some(&*criteria));
        scene.end(&[&alice, &leg]);
    }
}

#[test]
fn a_caller_who_meets_the_criteria_is_not_called_and_not_enough() {
    let scene = Scene::new(&town());
    scene.dave.adhoc_invite().for_criteria("police").expect(403).warns(187);
    take_office(&scene.bob);
    take_office(&scene.dave);
    let (dave, [bob], _) = scene.dave.adhoc_invite().for_criteria(CHIEF).convene([&scene.bob]);
    leave_office(&scene.dave);
    dave.talk_to(&[&bob]);
    scene.end(&[&dave, &bob]);
}

#[test]
fn more_matches_than_the_limit_give_189_unless_it_is_a_call_for_help() {
    let scene = Scene::new(&town().limited_to(1));
    let invite = || scene.alice.adhoc_invite().for_criteria("medic");
    invite().expect(403).warns(189);
    scene.expect_nothing_left();
    let (alice, [bob], _) = invite().in_emergency().convene([&scene.bob]);
    scene.end(&[&alice, &bob]);
}

#[test]
fn a_user_who_comes_to_match_is_invited_and_one_who_stops_is_removed() {
    let scene = Scene::new(&town());
    let [alice, bob, carol] = scene.chiefs_call();
    take_office(&scene.erin);
    let erin = scene.erin.enter_adhoc_call();
    assert_eq!(erin.received().names("alice").criteria(), Some(CHIEF));
    assert_eq!(erin.received().adhoc_group(), bob.received().adhoc_group());

    leave_office(&scene.bob);
    bob.expect_bye();
    erin.talk_to(&[&alice, &carol]);
    bob.expect_silence();
    scene.bob.adhoc_invite().uri(bob.received().session_identity()).expect(403).warns(120);
    take_office(&scene.bob);
    let bob = scene.bob.enter_adhoc_call();
    scene.end(&[&alice, &bob, &carol, &erin]);
    take_office(&scene.dave);
    scene.expect_nothing_left();
}

#[test]
fn an_alias_alone_does_not_bring_in_a_user_without_the_tag() {
    let scene = Scene::new(&town());
    take_office(&scene.bob);
    let invite = scene.alice.adhoc_invite().for_criteria(&format!("{CHIEF},north"));
    let (alice, [bob], _) = invite.convene([&scene.bob]);
    take_office(&scene.carol);
    take_office(&scene.dave);
    let dave = scene.dave.enter_adhoc_call();
    scene.end(&[&alice, &bob, &dave]);
}

#[test]
fn a_call_whose_last_match_goes_is_over_whether_ringing_or_answered() {
    let scene = Scene::manual(&town());
    take_office(&scene.bob);
    let call = scene.alice.adhoc_invite().for_criteria(CHIEF).send();
    let leg = ringing(&scene.bob);
    leave_office(&scene.bob);
    leg.expect_cancel();
    call.expect_final(480);
    scene.expect_nothing_left();

    let legs = scene.chiefs_call();
    leave_office(&scene.bob);
    leave_office(&scene.carol);
    legs.iter().for_each(|leg| _ = leg.expect_bye());
    scene.expect_nothing_left();
}

#[test]
fn a_user_who_has_hung_up_is_not_brought_back_by_criteria() {
    let scene = Scene::new(&town());
    let [alice, bob, carol] = scene.chiefs_call();
    bob.hang_up();
    leave_office(&scene.bob);
    take_office(&scene.bob);
    scene.expect_quiet();
    let bob = scene.bob.adhoc_invite().uri(bob.received().session_identity()).send();
    bob.expect(200);
    scene.end(&[&alice, &bob, &carol]);
}

#[test]
fn criteria_leave_alone_those_who_were_added_or_removed_by_name() {
    let scene = Scene::new(&town());
    let [alice, bob, carol] = scene.chiefs_call();
    alice.modification(&["dave"], &["bob"]).expect(200);
    bob.expect_bye();
    let dave = scene.dave.enter_adhoc_call();
    leave_office(&scene.bob);
    take_office(&scene.bob);
    take_office(&scene.dave);
    leave_office(&scene.dave);
    scene.end(&[&alice, &carol, &dave]);
}

#[test]
fn a_match_for_whom_there_is_no_room_is_left_out() {
    let scene = Scene::new(&town().limited_to(2));
    let [alice, bob, carol] = scene.chiefs_call();
    take_office(&scene.dave);
    scene.expect_quiet();
    leave_office(&scene.bob);
    bob.expect_bye();
    take_office(&scene.erin);
    let erin = scene.erin.enter_adhoc_call();
    scene.end(&[&alice, &carol, &erin]);
}
