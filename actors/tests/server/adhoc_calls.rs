//! Ad hoc group calls: from a list, from criteria, and from an alert's group.

use mcptt_call::directory::Permission;
use mcptt_testkit::{Device, Dialog, Network, Phone, Setup};

use crate::{Running, eventually, fire};

/// Bob and Carol are medics, and Alice may modify a call.
fn town() -> Setup {
    (fire().user("dave"))
        .with_user("alice", |alice| alice.permissions.allow(Permission::ModifyAdhocParticipants))
        .with_user("bob", |bob| bob.tags = vec!["medic".into(), "north".into()])
        .with_user("carol", |carol| carol.tags = vec!["medic".into()])
        .with_user("dave", |dave| dave.tags = vec!["north".into()])
}

/// They answer by hand, so that no speech is recorded and played late.
fn log_in(running: &Running) -> [Phone; 4] {
    [("alice", false), ("bob", false), ("carol", true), ("dave", false)].map(|(user, tcp)| {
        let phone = running.network().phone_with(user, Device { tcp, ..Device::manual() });
        phone.log_in();
        phone
    })
}

fn release(running: &Running, initiator: &Dialog, others: [&Dialog; 2]) {
    initiator.dissolution().expect(200);
    for leg in others {
        leg.expect_bye();
    }
    eventually("the session has ended", || running.server.calls().is_empty());
}

#[test]
fn listed_users_hear_each_other_as_they_are_added_removed_and_rejoin() {
    let running = Running::start(&town());
    let [alice, bob, carol, dave] = log_in(&running);
    let (call, [first, second], answer) =
        alice.adhoc_invite().for_users(&["bob", "carol"]).convene([&bob, &carol]);
    assert_eq!(second.received().adhoc_group(), answer.adhoc_group());
    call.talk_to(&[&first, &second]);

    call.modification(&["dave"], &["bob"]).expect(200);
    first.expect_bye();
    let third = dave.enter_adhoc_call();
    second.hang_up();
    let (second, [], _) = carol.adhoc_invite().uri(answer.session_identity()).convene([]);
    third.talk_to(&[&call, &second]);
    first.expect_silence();
    release(&running, &call, [&second, &third]);
}

#[test]
fn users_who_meet_the_criteria_hear_each_other_before_and_after_they_change() {
    let running = Running::start(&town());
    let [alice, bob, carol, dave] = log_in(&running);
    alice.adhoc_invite().for_criteria("diver").expect(403).warns(187);
    let (call, [first, second], answer) =
        alice.adhoc_invite().for_criteria("medic").convene([&bob, &carol]);
    assert_eq!(answer.criteria(), Some("medic"));
    second.talk_to(&[&call, &first]);

    call.adhoc_re_invitation().for_criteria("north").expect(200);
    second.expect_bye();
    let third = dave.enter_adhoc_call();
    call.talk_to(&[&first, &third]);
    second.expect_silence();
    release(&running, &call, [&first, &third]);
}

#[test]
fn an_alerts_group_takes_an_emergency_call_and_goes_with_the_alert() {
    let running = Running::start(&town());
    let [alice, bob, carol, _] = log_in(&running);
    let group = alice.adhoc_alert(true).for_criteria("medic").with_location().raise_adhoc_alert();
    for phone in [&bob, &carol] {
        phone.expect_adhoc_alert(true, "alice", &group).has_location(true);
    }
    let (call, [first, second], answer) =
        alice.alert_group_invite(&group).in_emergency().convene([&bob, &carol]);
    assert_eq!(answer.adhoc_group(), group);
    first.received().indicates("emergency=true alert=false").has_level(15);
    call.talk_to(&[&first, &second]);
    release(&running, &call, [&first, &second]);

    alice.adhoc_alert(false).expect(200);
    for phone in [&bob, &carol] {
        phone.expect_adhoc_alert(false, "alice", &group);
    }
    bob.alert_group_invite(&group).expect(403).warns(187);
}
