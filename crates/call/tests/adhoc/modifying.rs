//! Adding and removing participants by name: TS 24.379 §17.4.5.1.1.

use mcptt_call::directory::Permission::{AdhocGroupCallParticipation, ModifyAdhocParticipants};
use mcptt_testkit::{Device, Floor, expect_floor, uri};

use crate::scene::{Scene, Variations, logged_in, ringing, town};

#[test]
fn one_re_invite_adds_and_removes() {
    let scene = Scene::new(&town());
    let ([alice, bob, carol], answer) = scene.listed_call();
    let accepted = alice.modification(&["dave"], &["bob"]).expect(200);
    assert_eq!(accepted.has_no_warning().media_address("audio"), answer.media_address("audio"));
    bob.expect_bye();
    let dave = scene.dave.enter_adhoc_call();
    assert_eq!(dave.received().names("alice").adhoc_group(), answer.adhoc_group());
    dave.talk_to(&[&alice, &carol]);
    bob.expect_silence();
    scene.end(&[&alice, &carol, &dave]);
}

#[test]
fn it_needs_the_permission_even_from_the_initiator() {
    let setup =
        town().denying("alice", ModifyAdhocParticipants).allowing("bob", ModifyAdhocParticipants);
    let scene = Scene::new(&setup);
    let ([alice, bob, carol], _) = scene.listed_call();
    let warning = "399 mcptt.example.org \
        \"190 user is not authorised to initiate modify adhoc group call participants\"";
    alice.modification(&["dave"], &["bob"]).expect(403).has("Warning", warning);
    alice.adhoc_re_invitation().for_criteria("police").expect(403).warns(190);
    alice.talk_to(&[&bob, &carol]);
    bob.modification(&[], &["alice"]).expect(200);
    alice.expect_bye();
    scene.end(&[&bob, &carol]);
}

#[test]
fn going_over_the_limit_gets_189_and_changes_nothing() {
    let scene = Scene::new(&town().limited_to(2));
    let ([alice, bob, carol], _) = scene.listed_call();
    alice.modification(&["dave", "erin"], &["bob"]).expect(403).warns(189);
    // One who has hung up can come back, and so keeps a place.
    carol.hang_up();
    alice.modification(&["dave"], &[]).expect(403).warns(189);
    scene.expect_quiet();
    alice.modification(&["dave"], &["carol"]).expect(200);
    scene.end(&[&alice, &bob, &scene.dave.enter_adhoc_call()]);
}

#[test]
fn the_initiators_place_is_nobody_elses() {
    let scene = Scene::new(&town().limited_to(2).allowing("bob", ModifyAdhocParticipants));
    let ([_, bob, _], _) = scene.listed_call();
    bob.modification(&["dave"], &["alice"]).expect(403).warns(189);
    scene.expect_quiet();
}

#[test]
fn an_empty_list_another_method_or_criteria_beside_a_list_get_187() {
    let scene = Scene::new(&town());
    let ([alice, bob, carol], _) = scene.listed_call();
    alice.modification(&[], &[]).expect(403).warns(187);
    alice.modification(&["dave"], &[]).replace("=INVITE", "=REFER").expect(403).warns(187);
    alice.modification(&["dave"], &[]).for_criteria("police").expect(403).warns(187);
    scene.end(&[&alice, &bob, &carol]);
}

#[test]
fn the_method_may_be_a_uri_header_and_is_invite_by_default() {
    let scene = Scene::new(&town());
    let ([alice, bob, carol], _) = scene.listed_call();
    alice.adhoc_re_invitation().for_users(&["dave", &(uri("bob") + "?method=BYE")]).expect(200);
    bob.expect_bye();
    scene.end(&[&alice, &carol, &scene.dave.enter_adhoc_call()]);
}

#[test]
fn a_refresh_that_repeats_the_first_list_is_no_modification() {
    for setup in [town(), town().denying("alice", ModifyAdhocParticipants)] {
        let scene = Scene::new(&setup);
        let ([alice, bob, carol], _) = scene.listed_call();
        carol.hang_up();
        alice.adhoc_re_invitation().for_users(&["bob", "carol", "nobody"]).expect(200);
        scene.end(&[&alice, &bob]);
    }
}

#[test]
fn adding_calls_back_one_who_left_or_was_removed_and_leaves_a_participant_alone() {
    let scene = Scene::new(&town());
    let ([alice, bob, carol], _) = scene.listed_call();
    carol.hang_up();
    alice.modification(&["bob", "carol"], &[]).expect(200);
    scene.carol.enter_adhoc_call().hang_up();
    alice.modification(&[], &["carol"]).expect(200);
    alice.modification(&["carol"], &[]).expect(200);
    scene.end(&[&alice, &bob, &scene.carol.enter_adhoc_call()]);
}

#[test]
fn users_who_cannot_be_called_or_are_not_there_change_nothing() {
    let scene = Scene::new(&town().user("absent").denying("dave", AdhocGroupCallParticipation));
    let ([alice, bob, carol], _) = scene.listed_call();
    alice.modification(&["nobody", "absent", "dave", "erin"], &["erin", "stranger"]).expect(200);
    scene.end(&[&alice, &bob, &carol]);
}

#[test]
fn removal_ends_every_device_of_the_user_and_frees_its_floor() {
    let scene = Scene::new(&town());
    let second = logged_in(&scene.sim, "bob", Device::manual());
    let ([alice, bob, carol], _) = scene.listed_call();
    let unanswered = ringing(&second);
    bob.press();
    expect_floor([&alice, &carol], Floor::taken_by("bob"));
    alice.modification(&[], &["bob"]).expect(200);
    bob.expect_bye();
    unanswered.expect_cancel();
    expect_floor([&alice, &carol], Floor::Idle);
    bob.speak("still here");
    alice.expect_silence();
    scene.end(&[&alice, &carol]);
}

#[test]
fn a_call_outlives_the_replacement_of_all_the_others() {
    let scene = Scene::new(&town());
    let ([alice, bob, carol], _) = scene.listed_call();
    alice.modification(&["dave"], &["bob", "carol"]).expect(200);
    [bob, carol].iter().for_each(|leg| _ = leg.expect_bye());
    scene.end(&[&alice, &scene.dave.enter_adhoc_call()]);
}

#[test]
fn a_removal_that_ends_the_requesters_leg_is_answered_first() {
    for removed in [&["bob", "carol"][..], &["alice", "bob"]] {
        let scene = Scene::new(&town());
        let (legs, _) = scene.listed_call();
        legs[0].modification(&[], removed).expect(200);
        legs.iter().for_each(|leg| _ = leg.expect_bye());
        scene.expect_nothing_left();
    }
}

#[test]
fn a_list_in_a_prearranged_calls_re_invite_means_nothing() {
    let scene = Scene::new(&town().group("fire", &["alice", "bob"]));
    [&scene.alice, &scene.bob].iter().for_each(|phone| phone.affiliate(&["fire"]));
    let (alice, [bob]) = scene.alice.call_with("fire", [&scene.bob]);
    alice.modification(&["dave"], &["bob"]).expect(200);
    scene.expect_quiet();
    alice.talk_to(&[&bob]);
}
