//! A partner speaks for its own domain, a stranger for nobody, and neither can fill our memory.

use std::net::IpAddr;

use mcptt_call::directory::Permission;
use mcptt_call::{Trunk, User};
use mcptt_testkit::{Device, Network, secs, uri};

use crate::inquiries::{THEIRS, asking_for, listing, medics};
use crate::scripted::*;
use crate::{PAT, PATROL, town};

const NAVY: &str = "navy.example.com";
const NAVY_IP: [u8; 4] = [127, 0, 0, 4];
const NED: &str = "ned@navy.example.com";
const FLEET: &str = "fleet@navy.example.com";

#[test]
fn a_partner_cannot_speak_for_our_users_or_another_partners() {
    let setup = town().group("dock", &["alice", "bob", NED]);
    let (sim, police) = start(setup.partnered_with(NAVY, NAVY_IP.into()));
    let [alice, bob] = sim.members("dock", ["alice", "bob"]);
    for user in ["alice", NED, "eve@elsewhere.example"] {
        police.calling(user, "dock").expect(403).warns(100);
        police.publishing(user, "dock", &[PATS_RADIO]).expect(403).warns(100);
        police.for_user("MESSAGE", user, "dock").alerting().expect(403).warns(100);
        let private = police.inviting("bob").without("mcptt-calling-group-id");
        let private = private.info("session-type", "private");
        private.info("mcptt-calling-user-id", &uri(user)).expect(403).warns(100);
    }
    // Nor can it stand in for a core.
    police.shared_with("alice").invite("dock").uri("participating").expect(403).warns(100);
    mcptt_testkit::expect_nothing([&alice, &bob]);
}

#[test]
fn a_partner_cannot_speak_for_our_groups_or_another_partners() {
    let (sim, police) = start(town().partnered_with(NAVY, NAVY_IP.into()));
    let [alice] = sim.members("fire", ["alice"]);
    for group in ["fire", FLEET].map(uri) {
        let named = "mcptt-calling-group-id";
        police.inviting("alice").info(named, &group).expect(403).warns(100);
        police.telling("MESSAGE", "alice").info(named, &group).alerting().expect(403).warns(100);
        police.regrouping("fire").info(named, &group).expect(403).warns(100);
        asking_for(&police, &group, "medic").expect(403).warns(100);
    }
    // Ad hoc groups and those of a group management server are in no directory.
    for group in ["fire", "fetched"].map(uri) {
        let posing = police.inviting("alice").info("mcptt-calling-group-id", &group);
        posing.info("associated-group-id", &uri(PATROL)).expect(403).warns(100);
    }
    police.calling(PAT, "fire").info("associated-group-id", &uri(FLEET)).expect(403).warns(100);
    // We are no way through to a third party.
    police.calling(PAT, FLEET).expect(404).warns(142);
    alice.expect_nothing();
}

#[test]
fn an_identity_that_a_partner_asserts_outside_its_domain_is_not_passed_on() {
    let (sim, police) = start(town());
    let (alice, _) = police.enrol(&sim, "alice", Device::default());
    let (call, leg) = (alice.call(PATROL), police.expect_call());
    acceptance(&leg).header("P-Asserted-Identity", "<sip:chief@mcptt.example.org>").send();
    call.expect(200).has("P-Asserted-Identity", "<sip:controlling@mcptt.example.org>");
}

#[test]
fn neither_a_stranger_nor_a_client_reaches_the_controlling_functions() {
    let (sim, police) = start(town());
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    police.affiliate_pat();
    let stranger = Police(sim.peer(CONTROLLING, IpAddr::from([127, 0, 0, 9])));
    for sender in [&stranger, &Police(alice.clone())] {
        sender.calling(PAT, "fire").expect(403).warns(100);
        sender.publishing(PAT, "fire", &[]).expect(403).warns(100);
        sender.for_user("MESSAGE", PAT, "fire").alerting().expect(403).warns(100);
        sender.regrouping("fire").expect(403).warns(100);
    }
    stranger.inviting("bob").expect(401);
    mcptt_testkit::expect_nothing([&alice, &bob]);
}

#[test]
fn a_stranger_cannot_end_a_partners_leg() {
    let (sim, police) = start(town());
    let (alice, _) = police.enrol(&sim, "alice", Device::default());
    let (call, leg, _) = police.take_call(&alice);
    let stranger = sim.peer(CONTROLLING, IpAddr::from([127, 0, 0, 9]));
    leg.on(&stranger).request("BYE").expect(481);
    alice.expect_nothing();
    leg.hang_up();
    call.expect_bye();
}

#[test]
fn a_partner_can_make_us_hold_only_so_many_of_its_users() {
    let setup = town().group("dock", &[NED]).with_service(|service| service.max_visitors = 3);
    let (sim, police) = start(setup.partnered_with(NAVY, NAVY_IP.into()));
    police.affiliate_pat();
    let made_up = |n: u8| police.publishing(&format!("{n}@police.example.net"), "fire", &["x"]);
    (0..2).for_each(|n| _ = made_up(n).expect(403));
    (2..9).for_each(|n| _ = made_up(n).expect(500).has("Retry-After", "2"));
    assert_eq!(sim.running::<User>(), 3);

    // Those who are here go on, and so do other partners.
    police.affiliate_pat();
    Police(sim.peer(NED, NAVY_IP.into())).publishing(NED, "dock", &["x"]).expect(200);
    sim.advance(secs(32));
    made_up(2).expect(403);

    sim.abandon::<User>("pat@");
    made_up(3).expect(403);
    made_up(4).expect(403);
    made_up(5).expect(500);
}

#[test]
fn a_partner_can_make_us_hold_only_so_many_searches() {
    let (sim, police) = start(medics().with_service(|service| service.max_visitors = 2));
    let _bob = sim.members("fire", ["bob"]);
    for (number, status) in [200, 200, 500, 500].into_iter().enumerate() {
        asking_for(&police, &THEIRS.replace('7', &number.to_string()), "medic").expect(status);
        listing(&police, &format!("adhoc-{number}"), &[PAT]).expect(403).warns(195);
    }
    assert_eq!((sim.running::<Trunk>(), sim.searches()), (2, 2));
}

#[test]
fn a_receipt_for_an_alert_that_was_never_sent_ends_no_other() {
    let (sim, police) = start(town());
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let group = alice.adhoc_alert(true).for_users(&["bob"]).raise_adhoc_alert();
    bob.expect_adhoc_alert(true, "alice", &group);

    let theirs = format!("sip:adhoc-{:032x}@police.example.net", 7);
    let receipt = police.telling("MESSAGE", "alice").info("mcptt-calling-group-id", &theirs);
    receipt.indicating("alert=true").info("alert-ind-rcvd", "true").expect(200);
    bob.expect_nothing();
    alice.adhoc_alert(false).expect(200);
    bob.expect_adhoc_alert(false, "alice", &group);
}

#[test]
fn an_ad_hoc_group_remembers_only_so_many_of_a_partners_names() {
    let may_modify = Permission::ModifyAdhocParticipants;
    let (sim, _police) =
        start(town().with_user("alice", |user| user.permissions.allow(may_modify)));
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let (call, [bobs], _) = alice.adhoc_invite().for_users(&["bob"]).convene([&bob]);
    let removing = |numbers: std::ops::Range<u16>| {
        let names: Vec<_> = numbers.map(|n| format!("{n}@police.example.net")).collect();
        call.modification(&[], &names.iter().map(String::as_str).collect::<Vec<_>>())
    };
    // The two who are in the call count too.
    removing(0..600).expect(200);
    removing(600..1122).expect(200);
    removing(1122..1123).expect(403).warns(189);
    call.modification(&[PAT], &[]).expect(403).warns(189);
    call.modification(&[], &["bob"]).expect(200);
    bobs.expect_bye();
}
