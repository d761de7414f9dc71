//! A call on an ad hoc alert's group: TS 24.379 §17.4.2.2 steps 7a and 12 iii.

use mcptt_call::directory::Permission::{AdhocGroupCall, LocationWhenTalking};
use mcptt_testkit::uri;

use crate::scene::{Scene, Variations, release, town};

#[test]
fn any_member_calls_the_group_as_often_as_the_alert_lasts() {
    let scene = Scene::new(&town());
    let group = scene.alert();
    let [alice, bob, carol, ..] = scene.phones();
    for (caller, others) in [(alice, [bob, carol]), (carol, [alice, bob])] {
        let (call, [first, second], answer) = caller.alert_group_invite(&group).convene(others);
        for message in [&answer, &first.received(), &second.received()] {
            assert_eq!((message.adhoc_group(), message.criteria()), (group.clone(), Some("medic")));
        }
        first.received().names(&caller.name);
        call.talk_to(&[&first, &second]);
        release(&[&call, &first, &second]);
        scene.sim.expect_no_calls();
    }
    scene.cancel_alert(&group, &[bob, carol]);
    alice.alert_group_invite(&group).expect(403).warns(187);
    scene.expect_nothing_left();
}

#[test]
fn the_group_may_be_named_in_a_list_or_the_request_uri() {
    let scene = Scene::new(&town());
    let group = scene.alert();
    let unnamed = || scene.alice.alert_group_invite(&group).without("mcptt-request-uri");
    for invite in [unnamed().for_users(&[&group]), unnamed().uri(&group)] {
        let (alice, [bob, carol], answer) = invite.convene([&scene.bob, &scene.carol]);
        assert_eq!(answer.adhoc_group(), group);
        release(&[&alice, &bob, &carol]);
    }
}

#[test]
fn the_checks_of_any_ad_hoc_call_apply_and_a_refusal_keeps_the_group() {
    let scene = Scene::new(&town().denying("bob", AdhocGroupCall));
    let group = scene.alert();
    scene.bob.alert_group_invite(&group).expect(403).warns(185);
    scene.dave.alert_group_invite(&group).expect(403).warns(116);
    let both = scene.alice.alert_group_invite(&group).for_users(&["dave"]).for_criteria("police");
    both.expect(403).warns(187);
    scene.cancel_alert(&group, &[&scene.bob, &scene.carol]);
}

#[test]
fn a_second_caller_joins_the_running_call_with_123() {
    let scene = Scene::new(&town());
    let group = scene.alert();
    let (alice, [bob], first) = scene.alice.alert_group_invite(&group).convene([&scene.bob]);
    scene.carol.expect_call().refuse(486);
    let (carol, [], second) = scene.carol.alert_group_invite(&group).convene([]);
    assert_eq!(second.warns(123).session_identity(), first.session_identity());
    carol.talk_to(&[&alice, &bob]);
}

#[test]
fn each_call_has_its_own_security_and_location() {
    let setup = (town().allowing("alice", LocationWhenTalking))
        .with_adhoc(|adhoc| adhoc.preconfigured_group = Some(uri("keys").parse().unwrap()));
    let scene = Scene::new(&setup);
    let group = scene.alert();
    let invite = || scene.alice.alert_group_invite(&group);
    let full = invite().adhoc_element("end-to-end-security", "true").with_location();
    for (invite, keys) in [(full.requesting_the_floor(), Some(&*uri("keys"))), (invite(), None)] {
        let alice = invite.send();
        assert_eq!(alice.expect(200).info("preconfigured-group-id"), keys);
        let [bob, carol] = [&scene.bob, &scene.carol].map(|phone| phone.expect_call());
        for leg in [&bob, &carol] {
            let invite = leg.received();
            assert_eq!(invite.has_location(keys.is_some()).info("preconfigured-group-id"), keys);
            leg.answer();
        }
        release(&[&alice, &bob, &carol]);
    }
}

#[test]
fn a_call_outlives_the_alert_and_then_takes_the_group_with_it() {
    let scene = Scene::new(&town());
    let group = scene.alert();
    let (alice, [bob, carol], _) =
        scene.alice.alert_group_invite(&group).convene([&scene.bob, &scene.carol]);
    scene.cancel_alert(&group, &[&scene.bob, &scene.carol]);
    bob.talk_to(&[&alice, &carol]);
    scene.end(&[&alice, &bob, &carol]);
}

#[test]
fn a_modification_changes_who_is_alerted_too() {
    let scene = Scene::new(&town());
    let group = scene.alert();
    let (alice, [bob, carol], _) =
        scene.alice.alert_group_invite(&group).convene([&scene.bob, &scene.carol]);
    alice.modification(&["dave"], &["bob"]).expect(200);
    bob.expect_bye();
    scene.bob.expect_adhoc_alert(false, "alice", &group);
    scene.dave.expect_adhoc_alert(true, "alice", &group);
    release(&[&alice, &carol, &scene.dave.enter_adhoc_call()]);
    scene.cancel_alert(&group, &[&scene.carol, &scene.dave]);
    scene.expect_nothing_left();
}

#[test]
fn a_user_who_was_removed_from_its_own_group_can_still_call_for_help() {
    let scene = Scene::new(&town());
    let group = scene.alert();
    let (alice, [bob, carol], _) =
        scene.alice.alert_group_invite(&group).convene([&scene.bob, &scene.carol]);
    alice.modification(&[], &["alice"]).expect(200);
    alice.expect_bye();
    bob.hang_up();
    carol.expect_bye();
    assert_eq!(scene.alice.adhoc_alert(true).raise_adhoc_alert(), group);
    for phone in [&scene.bob, &scene.carol] {
        phone.expect_adhoc_alert(true, "alice", &group);
    }
    scene.cancel_alert(&group, &[&scene.bob, &scene.carol]);
    scene.expect_nothing_left();
}
