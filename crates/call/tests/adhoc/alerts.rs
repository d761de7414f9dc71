//! Ad hoc emergency alerts, and the groups that they make.

use mcptt_call::Group;
use mcptt_call::directory::Permission::{
    ActivateAdhocAlert, CancelAdhocAlert, CancelOwnAdhocAlert,
};
use mcptt_testkit::{Device, uri};

use crate::scene::{CHIEF, Scene, Variations, leave_office, logged_in, release, take_office, town};

#[test]
fn an_alert_reaches_every_device_of_the_listed_users_and_its_receipt_names_the_group() {
    let setup = town().with_user("alice", |alice| alice.organisation = Some("Station 7".into()));
    let scene = Scene::new(&setup);
    let second = logged_in(&scene.sim, "bob", Device::tcp());
    scene.alice.adhoc_alert(true).for_users(&["bob", "dave"]).with_location().expect(200);
    let receipt = scene.alice.expect_notice("alert=true");
    let group = receipt.contains("<adhoc-alert-ind-rcvd>true<").adhoc_group();
    assert!(group.starts_with("sip:adhoc-"), "{group}");
    let told = [&scene.bob, &second, &scene.dave];
    for phone in told {
        let notice = phone.expect_adhoc_alert(true, "alice", &group);
        assert_eq!(notice.has_location(true).info("mc-org"), Some("Station 7"));
    }
    scene.sim.expect_no_calls();
    scene.cancel_alert(&group, &told);
    scene.expect_nothing_left();
}

#[test]
fn an_alert_that_cannot_be_raised_leaves_nothing() {
    let scene = Scene::new(&town().limited_to(1).denying("erin", ActivateAdhocAlert));
    let alert = || scene.alice.adhoc_alert(true);
    alert().expect(403).warns(187);
    alert().for_criteria("diver").expect(403).warns(187);
    alert().for_criteria("medic").for_users(&["bob"]).expect(403).warns(187);
    alert().for_users(&["bob", "carol"]).expect(403).warns(189);
    scene.alice.adhoc_alert(false).expect(403).warns(195);
    for criteria in ["police", "diver"] {
        let refusal = scene.erin.adhoc_alert(true).for_criteria(criteria).expect(403);
        refusal.has_no_warning().indicates("alert=false").contains("<adhoc-alert-ind>false<");
    }
    scene.expect_nothing_left();
}

#[test]
fn an_alert_that_too_many_match_goes_to_as_many_as_fit() {
    let scene = Scene::new(&town().limited_to(1));
    let group = scene.alice.adhoc_alert(true).for_criteria("medic").raise_adhoc_alert();
    scene.bob.expect_adhoc_alert(true, "alice", &group);
    scene.cancel_alert(&group, &[&scene.bob]);
}

#[test]
fn an_identity_of_the_clients_own_making_is_replaced() {
    let scene = Scene::new(&town());
    let named = |raised| scene.alice.adhoc_alert(raised).info("mcptt-request-uri", &uri("mine"));
    let group = named(true).for_users(&["bob"]).raise_adhoc_alert();
    assert_ne!(group, uri("mine"));
    scene.bob.expect_adhoc_alert(true, "alice", &group);
    named(false).expect(200);
    scene.bob.expect_adhoc_alert(false, "alice", &group);
}

#[test]
fn users_hear_of_an_alert_when_they_come_to_match_and_of_its_end_when_they_stop() {
    let scene = Scene::new(&town());
    take_office(&scene.bob);
    let alert = scene.alice.adhoc_alert(true).for_criteria(CHIEF).with_location();
    let group = alert.raise_adhoc_alert();
    scene.bob.expect_adhoc_alert(true, "alice", &group);
    leave_office(&scene.bob);
    scene.bob.expect_adhoc_alert(false, "alice", &group).has_location(false);
    take_office(&scene.erin);
    scene.erin.expect_adhoc_alert(true, "alice", &group).has_location(true);
    scene.cancel_alert(&group, &[&scene.erin]);
    scene.expect_nothing_left();
}

#[test]
fn a_further_alert_goes_to_the_same_group_once_and_may_widen_it() {
    let scene = Scene::new(&town().limited_to(3));
    let group = scene.alert();
    let alert = || scene.alice.adhoc_alert(true).with_location();
    let named = alert().info("mcptt-request-uri", &group);
    let members = [&scene.bob, &scene.carol, &scene.dave];
    for (alert, told) in
        [(alert(), 2), (alert().for_criteria("medic"), 2), (named.for_users(&["dave"]), 3)]
    {
        assert_eq!(alert.raise_adhoc_alert(), group);
        for phone in &members[..told] {
            phone.expect_adhoc_alert(true, "alice", &group).has_location(true);
        }
        scene.expect_quiet();
    }
    alert().for_users(&["erin"]).expect(403).warns(189);
    alert().for_criteria("diver").expect(403).warns(187);
    scene.cancel_alert(&group, &members);
    scene.expect_nothing_left();
}

#[test]
fn a_further_alert_with_new_criteria_moves_it() {
    let scene = Scene::new(&town());
    let group = scene.alert();
    assert_eq!(scene.alice.adhoc_alert(true).for_criteria("north").raise_adhoc_alert(), group);
    for phone in [&scene.bob, &scene.carol, &scene.dave] {
        phone.expect_adhoc_alert(true, "alice", &group);
    }
    scene.carol.expect_adhoc_alert(false, "alice", &group);
    scene.cancel_alert(&group, &[&scene.bob, &scene.dave]);
    scene.expect_nothing_left();
}

#[test]
fn after_a_cancellation_the_next_alert_has_only_its_own_users() {
    let scene = Scene::new(&town());
    scene.cancel_alert(&scene.alert(), &[&scene.bob, &scene.carol]);
    let group = scene.alice.adhoc_alert(true).for_users(&["dave"]).raise_adhoc_alert();
    scene.dave.expect_adhoc_alert(true, "alice", &group);
    scene.bob.alert_group_invite(&group).expect(403).warns(116);
    scene.cancel_alert(&group, &[&scene.dave]);
}

#[test]
fn cancelling_needs_the_permission_and_membership() {
    let setup = (town().denying("alice", CancelOwnAdhocAlert))
        .allowing("carol", CancelAdhocAlert)
        .allowing("dave", CancelAdhocAlert);
    let scene = Scene::new(&setup);
    let group = scene.alert();
    let [own, bobs, carols, daves, _] = scene.phones().map(|phone| {
        (phone.adhoc_alert(false).info("mcptt-request-uri", &group))
            .info("originated-by", &uri("alice"))
    });
    for denied in [own, bobs] {
        denied.expect(403).indicates("alert=true").contains("<adhoc-alert-ind>true<");
    }
    daves.expect(403).warns(120);
    carols.expect(200);
    scene.carol.expect_notice("alert=false");
    for phone in [&scene.alice, &scene.bob] {
        let notice = phone.expect_adhoc_alert(false, "carol", &group);
        assert_eq!(notice.info("originated-by"), Some(&*uri("alice")));
    }
    scene.expect_nothing_left();
}

#[test]
fn the_group_lasts_until_the_last_members_alert_is_cancelled() {
    let scene = Scene::new(&town());
    let group = scene.alert();
    let others = [&scene.alice, &scene.carol];
    // A list has no effect on somebody else's group.
    let alert = scene.bob.adhoc_alert(true).info("mcptt-request-uri", &group).for_users(&["erin"]);
    assert_eq!(alert.raise_adhoc_alert(), group);
    others.iter().for_each(|phone| _ = phone.expect_adhoc_alert(true, "bob", &group));
    scene.cancel_alert(&group, &[&scene.bob, &scene.carol]);
    scene.bob.adhoc_alert(false).expect(200);
    scene.bob.expect_notice("alert=false");
    others.iter().for_each(|phone| _ = phone.expect_adhoc_alert(false, "bob", &group));
    scene.expect_nothing_left();
}

#[test]
fn an_alert_in_another_group_takes_the_place_of_the_last() {
    let scene = Scene::new(&town());
    let mut last = scene.alert();
    let mut told = vec![&scene.bob, &scene.carol];
    for phone in [&scene.dave, &scene.erin, &scene.dave] {
        let invite = scene.alice.adhoc_invite().for_users(&[&phone.name]).in_emergency().alerting();
        let (alice, [leg], answer) = invite.convene([phone]);
        told.iter().for_each(|phone| _ = phone.expect_adhoc_alert(false, "alice", &last));
        release(&[&alice, &leg]);
        assert_eq!((scene.sim.running::<Group>(), scene.sim.searches()), (1, 0));
        (last, told) = (answer.adhoc_group(), vec![phone]);
    }
    scene.cancel_alert(&last, &told);
    scene.expect_nothing_left();
}

#[test]
fn a_member_with_an_alert_stays_although_it_stops_matching() {
    let scene = Scene::new(&town());
    take_office(&scene.bob);
    let group = scene.alice.adhoc_alert(true).for_criteria(CHIEF).raise_adhoc_alert();
    scene.bob.expect_adhoc_alert(true, "alice", &group);
    scene.bob.message_to(&group).alerting().raise_adhoc_alert();
    scene.alice.expect_adhoc_alert(true, "bob", &group);
    leave_office(&scene.bob);
    scene.expect_quiet();
    scene.bob.alert_group_invite(&group).convene([&scene.alice]);
}

#[test]
fn only_so_many_requests_wait_behind_a_search() {
    let scene = Scene::new(&town());
    let requests: Vec<_> = scene.sim.at_once(|| {
        (0..258).map(|_| scene.alice.adhoc_alert(true).for_criteria("police").send()).collect()
    });
    requests[257].expect(500).has("Retry-After", "2");
    requests[..257].iter().for_each(|request| _ = request.expect(200));
}
