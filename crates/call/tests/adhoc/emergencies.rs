//! Emergency and imminent-peril ad hoc calls.

use mcptt_call::directory::Permission::{
    ActivateAdhocAlert, EmergencyAdhocGroupCall, EmergencyGroupCall, ImminentPerilAdhocGroupCall,
};
use mcptt_testkit::{Dialog, Draft, secs};

use crate::scene::{Scene, Variations, release, town};

const EMERGENCY: &str = "emergency=true alert=false";

#[test]
fn the_invitations_have_the_indication_in_both_spellings_and_its_priority() {
    let spellings: [fn(Draft) -> Draft; 2] =
        [Draft::in_emergency, |i| i.adhoc_element("adhoc-emergency-ind", "true").at_level(15)];
    for spelling in spellings {
        let scene = Scene::new(&town().denying("alice", EmergencyGroupCall));
        let invite = spelling(scene.alice.adhoc_invite().for_criteria("medic"));
        let (alice, [bob, carol], _) = invite.convene([&scene.bob, &scene.carol]);
        for invite in [bob.received(), carol.received()] {
            invite.indicates(EMERGENCY).has_level(15).contains("<adhoc-emergency-ind>true<");
        }
        scene.end(&[&alice, &bob, &carol]);
    }
}

#[test]
fn an_imminent_peril_call_has_its_own_indication_and_priority() {
    let scene = Scene::new(&town());
    let invite = scene.alice.adhoc_invite().for_users(&["bob"]).in_peril();
    let (alice, [bob], _) = invite.convene([&scene.bob]);
    bob.received().indicates("imminentperil=true").has_level(10);
    scene.end(&[&alice, &bob]);
}

#[test]
fn without_the_ad_hoc_permission_or_the_indication_a_priority_gets_403() {
    let setup = town().denying("alice", EmergencyAdhocGroupCall);
    let scene = Scene::new(&setup.denying("alice", ImminentPerilAdhocGroupCall));
    let invite = || scene.alice.adhoc_invite().for_criteria("medic");
    (invite().in_emergency().expect(403).indicates("emergency=false alert=false"))
        .contains("<adhoc-emergency-ind>false<");
    invite().in_peril().expect(403).indicates("imminentperil=false");
    invite().at_level(15).expect(403).indicates("");
    scene.expect_nothing_left();
}

#[test]
fn a_call_for_help_exceeds_n6() {
    let scene = Scene::new(&town().with_user("alice", |alice| alice.max_calls = 1));
    scene.listed_call();
    let invite = || scene.alice.adhoc_invite().for_users(&["dave"]);
    invite().expect(486).warns(103);
    invite().in_emergency().convene([&scene.dave]);
}

#[test]
fn an_upgrade_and_its_cancellation_reach_everybody_and_suspend_tng3() {
    let scene = Scene::new(&town().with_adhoc(|adhoc| adhoc.max_duration = Some(secs(60))));
    let [alice, bob, carol] = scene.medics_call();
    let change = |legs: [&Dialog; 2], indications| {
        legs.map(|leg| leg.expect_change(indications).names("bob").adhoc_group())
    };
    bob.adhoc_re_invitation().for_criteria("medic").in_emergency().expect(200);
    let [group, _] = change([&alice, &carol], EMERGENCY);
    assert_eq!(group, bob.received().adhoc_group());
    scene.sim.advance(secs(100));
    (carol.re_invitation().ending_emergency().expect(403).indicates("emergency=true"))
        .contains("<adhoc-emergency-ind>true<");
    bob.re_invitation().ending_emergency().expect(200);
    change([&alice, &carol], "emergency=false");
    scene.sim.advance(secs(60));
    [alice, bob, carol].iter().for_each(|leg| _ = leg.expect_bye());
    scene.expect_nothing_left();
}

#[test]
fn a_user_added_by_an_upgrade_is_invited_to_the_emergency() {
    let scene = Scene::new(&town());
    let ([alice, bob, carol], _) = scene.listed_call();
    alice.modification(&["dave"], &[]).in_emergency().expect(200);
    [&bob, &carol].iter().for_each(|leg| _ = leg.expect_change(EMERGENCY));
    let dave = scene.dave.enter_adhoc_call();
    dave.received().indicates(EMERGENCY).has_level(15);
    scene.end(&[&alice, &bob, &carol, &dave]);
}

#[test]
fn a_refused_re_invite_neither_modifies_nor_upgrades() {
    let scene = Scene::new(&town());
    let ([alice, bob, carol], _) = scene.listed_call();
    bob.modification(&["dave"], &[]).in_emergency().expect(403).warns(190);
    scene.expect_quiet();
    bob.re_invitation().in_emergency().expect(200);
    [&alice, &carol].iter().for_each(|leg| _ = leg.expect_change(EMERGENCY));
    alice.modification(&["dave"], &["bob"]).ending_emergency().expect(403);
    scene.end(&[&alice, &bob, &carol]);
}

#[test]
fn an_alert_in_the_invite_keeps_the_group_until_it_is_cancelled() {
    let scene = Scene::new(&town());
    let invite = scene.alice.adhoc_invite().for_criteria("police").in_emergency().alerting();
    let (alice, [dave], answer) = invite.convene([&scene.dave]);
    dave.received().indicates("emergency=true alert=true").has_location(true);
    release(&[&alice, &dave]);

    let group = answer.adhoc_group();
    let invite = scene.dave.alert_group_invite(&group).at_level(15);
    let (dave, [alice], _) = invite.convene([&scene.alice]);
    alice.received().indicates(EMERGENCY);
    release(&[&dave, &alice]);
    scene.cancel_alert(&group, &[&scene.dave]);
    scene.expect_nothing_left();
}

#[test]
fn an_unauthorised_alert_leaves_the_emergency_with_149_and_keeps_no_group() {
    let scene = Scene::new(&town().denying("alice", ActivateAdhocAlert));
    let invite = scene.alice.adhoc_invite().for_users(&["bob"]).in_emergency().alerting();
    let (alice, [bob], answer) = invite.convene([&scene.bob]);
    assert_eq!(answer.warns(149).adhoc_group(), bob.received().indicates(EMERGENCY).adhoc_group());
    alice.accept("INFO").indicates(EMERGENCY).contains("<adhoc-alert-ind>false<");
    scene.end(&[&alice, &bob]);
}
