//! Back into a running call, by its session identity: TS 24.379 §17.3.2.1.1 step 7 c.

use mcptt_call::directory::Permission::{AdhocGroupCall, AdhocGroupCallParticipation};
use mcptt_testkit::{Device, Draft, Floor, Message, Phone, because};

use crate::scene::{Scene, Variations, logged_in, release, town};

fn rejoin(phone: &Phone, named_by: &Message) -> Draft {
    phone.adhoc_invite().uri(named_by.session_identity())
}

#[test]
fn a_user_who_left_rejoins_without_the_right_to_initiate() {
    let scene = Scene::new(&town().denying("bob", AdhocGroupCall));
    let [alice, bob, carol] = scene.medics_call();
    let invitation = bob.received();
    bob.hang_up();
    let (bob, [], answer) = rejoin(&scene.bob, &invitation).convene([]);
    assert_eq!(answer.has_no_warning().session_identity(), invitation.session_identity());
    assert_eq!(answer.adhoc_group(), invitation.adhoc_group());
    assert_eq!(answer.criteria(), Some("medic"));
    bob.talk_to(&[&alice, &carol]);
    scene.end(&[&alice, &bob, &carol]);
}

#[test]
fn one_who_declined_and_a_further_device_can_join_too() {
    let scene = Scene::new(&town());
    let invite = scene.alice.adhoc_invite().for_users(&["bob", "carol"]);
    let (alice, [bob], answer) = invite.convene([&scene.bob]);
    scene.carol.expect_call().refuse(486);
    let second = logged_in(&scene.sim, "alice", Device::tcp());
    let [carol, second] = [&scene.carol, &second].map(|p| rejoin(p, &answer).convene([]).0);
    second.talk_to(&[&bob, &carol]);
    alice.expect_floor(Floor::taken_by("alice"));
    scene.end(&[&second, &alice, &bob, &carol]);
}

#[test]
fn a_list_in_a_rejoin_calls_nobody() {
    let scene = Scene::new(&town());
    let ([alice, bob, carol], answer) = scene.listed_call();
    alice.hang_up();
    let (alice, [], _) = rejoin(&scene.alice, &answer).for_users(&["dave"]).convene([]);
    scene.end(&[&alice, &bob, &carol]);
}

#[test]
fn the_identities_let_in_no_stranger_and_nobody_who_was_removed() {
    let scene = Scene::new(&town().in_one_process(because::ANOTHERS_IDENTITY));
    let ([alice, bob, carol], answer) = scene.listed_call();
    let group = answer.adhoc_group();
    rejoin(&scene.dave, &answer).expect(404);
    rejoin(&scene.dave, &answer).info("mcptt-request-uri", &group).expect(403).warns(121);
    scene.dave.alert_group_invite(&group).in_emergency().expect(403).warns(116);
    scene.dave.invite(&group).expect(404).warns(142);

    alice.modification(&[], &["carol"]).expect(200);
    carol.expect_bye();
    rejoin(&scene.carol, &answer).expect(403).warns(120);
    scene.carol.alert_group_invite(&group).in_emergency().expect(403).warns(120);
    scene.carol.message_to(&group).alerting().expect(403).warns(120);
    scene.end(&[&alice, &bob]);
}

#[test]
fn a_member_who_may_not_take_part_gets_188_by_either_identity() {
    let scene = Scene::new(&town().denying("carol", AdhocGroupCallParticipation));
    let (alice, [bob], answer) =
        scene.alice.adhoc_invite().for_criteria("medic").convene([&scene.bob]);
    scene.carol.rejoin_invite(&answer.adhoc_group(), &answer).expect(403).warns(188);
    scene.carol.alert_group_invite(&answer.adhoc_group()).expect(403).warns(188);
    scene.end(&[&alice, &bob]);
}

#[test]
fn a_rejoin_is_subject_to_n6() {
    let scene = Scene::new(&town().with_user("bob", |bob| bob.max_calls = 1));
    let ([_, bob, _], answer) = scene.listed_call();
    bob.hang_up();
    let (own, [dave], _) = scene.bob.adhoc_invite().for_users(&["dave"]).convene([&scene.dave]);
    rejoin(&scene.bob, &answer).expect(486).warns(103);
    release(&[&own, &dave]);
    rejoin(&scene.bob, &answer).expect(200);
}

#[test]
fn a_call_that_has_ended_gives_404() {
    let scene = Scene::new(&town());
    let ([alice, bob, carol], answer) = scene.listed_call();
    scene.end(&[&alice, &bob, &carol]);
    rejoin(&scene.bob, &answer).expect(404);
    scene.bob.alert_group_invite(&answer.adhoc_group()).expect(403).warns(187);
    scene.expect_nothing_left();
}
