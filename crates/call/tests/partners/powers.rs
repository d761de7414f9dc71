//! What a partner's user may do to ours is decided by the profile that they have here.

use mcptt_call::directory::Permission;
use mcptt_testkit::{Draft, Network, Setup};

use crate::scripted::*;
use crate::{PAT, town};

const LISTENING: &str = "<ambient-listening-type>remote-init</ambient-listening-type>";

/// Pat's call to Alice, controlled by the partner and then by us.
fn calls(police: &Police, session_type: &str) -> [Draft; 2] {
    let controlled_there = police.inviting("alice").without("mcptt-calling-group-id");
    let left_to_us = police.calling(PAT, "fire").without("mcptt-request-uri").for_users(&["alice"]);
    [controlled_there, left_to_us].map(|invite| invite.info("session-type", session_type))
}

fn forcing(police: &Police, session_type: &str) -> [Draft; 2] {
    calls(police, session_type).map(|invite| invite.header("Priv-Answer-Mode", "Auto"))
}

fn allowing(permission: Permission) -> Setup {
    town().with_user(PAT, |pat| pat.permissions.allow(permission))
}

#[test]
fn an_ordinary_user_can_neither_listen_in_nor_force_an_answer() {
    let (sim, police) = start(town());
    let [alice] = sim.manual_members("fire", ["alice"]);
    for invite in forcing(&police, "ambient-listening") {
        invite.info("anyExt", LISTENING).expect(403).warns(154);
    }
    for invite in forcing(&police, "private") {
        invite.expect(403).warns(143);
    }
    alice.expect_nothing();
    sim.expect_no_calls();
}

#[test]
fn an_entry_here_allows_each() {
    for way in 0..2 {
        let (sim, police) = start(allowing(Permission::RemoteAmbientListening));
        let [alice] = sim.manual_members("fire", ["alice"]);
        forcing(&police, "ambient-listening")[way].clone().info("anyExt", LISTENING).send();
        alice.expect_call().received().has("Alert-Info", "<file:///dev/null>");

        let (sim, police) = start(allowing(Permission::ForceAutoAnswer));
        let [alice] = sim.manual_members("fire", ["alice"]);
        forcing(&police, "private")[way].clone().send();
        alice.expect_call().received().has("Priv-Answer-Mode", "Auto").lacks("Alert-Info");
    }
}

#[test]
fn no_other_kind_of_call_rings_silently() {
    let (sim, police) = start(allowing(Permission::RemoteAmbientListening));
    let [alice] = sim.manual_members("fire", ["alice"]);
    for invite in calls(&police, "private").into_iter().chain([police.inviting("alice")]) {
        invite.info("anyExt", LISTENING).expect(403).warns(154);
    }
    alice.expect_nothing();
}

/// §17.4.2.2 step 4.
#[test]
fn an_ad_hoc_call_that_is_left_to_us_needs_the_permission() {
    let denied = town().with_user(PAT, |pat| pat.permissions.deny(Permission::AdhocGroupCall));
    let (sim, police) = start(denied);
    let [alice] = sim.members("fire", ["alice"]);
    let [_, left_to_us] = calls(&police, "adhoc");
    left_to_us.expect(403).warns(185);
    alice.expect_nothing();
}
