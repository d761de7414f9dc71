//! Who at a scripted partner meets an ad hoc call's criteria, and the reverse
//! (TS 24.379 §17.3.6, §17.4.6, §17.4.5.2.1).

use mcptt_testkit::media_type::RESOURCE_LISTS;
use mcptt_testkit::{Draft, Network, Setup, secs, uri};

use crate::scripted::*;
use crate::{PAT, town};

const PARTICIPATING: &str = "participating@police.example.net";
pub const THEIRS: &str = "sip:ad-hoc-7@police.example.net";

pub fn medics() -> Setup {
    town().with_user("bob", |bob| bob.tags = vec!["medic".into()])
}

fn wrapped(name: &str, value: &str) -> String {
    format!("<{name} type=\"Normal\"><mcpttString>{value}</mcpttString></{name}>")
}

pub fn asking_for(police: &Police, group: &str, criteria: &str) -> Draft {
    (police.asking("MESSAGE", CONTROLLING, "participating", group))
        .info("anyExt", &wrapped("req-type", "get-userlist-adhoc-group-call-request"))
        .for_criteria(criteria)
}

pub fn listing(police: &Police, group: &str, users: &[&str]) -> Draft {
    (police.asking("MESSAGE", PARTICIPATING, "controlling", group))
        .info("anyExt", &wrapped("resp-type", "get-userlist-adhoc-group-call-response"))
        .for_users(users)
}

#[test]
fn the_partner_is_asked_its_users_are_invited_and_it_hears_of_the_end() {
    let (sim, police) = start(town());
    let [alice] = sim.members("fire", ["alice"]);
    let call = alice.adhoc_invite().for_criteria("diver").send();
    let request = police.expect_notice("");
    let group = request.info("mcptt-request-uri").unwrap();
    is_for(&request, PARTICIPATING, group);
    assert_eq!(request.info("req-type"), Some("get-userlist-adhoc-group-call-request"));
    assert_eq!(request.criteria(), Some("diver"));

    listing(&police, group, &["bob"]).expect(403).warns(100);
    listing(&police, group, &[PAT]).expect(200);
    let leg = police.expect_call();
    is_for(&leg.received(), PARTICIPATING, PAT).contains("<session-type>adhoc<");
    leg.answer();
    assert_eq!(call.expect(200).adhoc_group(), group);

    let removal = wrapped("req-type", "adhoc-group-call-remove-participants-request");
    listing(&police, group, &[PAT]).info("anyExt", &removal).expect(200);
    leg.expect_bye();
    call.expect_bye();
    let last = police.expect_notice("");
    assert_eq!(last.info("req-type"), Some("adhoc-group-call-release-notification-request"));
    listing(&police, group, &[PAT]).expect(403).warns(195);
}

#[test]
fn a_silent_partner_delays_a_call_only_if_nobody_here_meets_the_criteria() {
    let (sim, _police) = start(medics());
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    alice.adhoc_invite().for_criteria("medic").convene([&bob]);

    let call = alice.adhoc_invite().for_criteria("diver").send();
    alice.expect_nothing();
    sim.advance(secs(6));
    call.expect(403).warns(187);
}

#[test]
fn the_partner_is_told_who_here_meets_its_criteria() {
    let (sim, police) = start(medics());
    let _bob = sim.members("fire", ["bob"]);
    asking_for(&police, THEIRS, "diver").expect(403).warns(187);
    asking_for(&police, THEIRS, "medic").expect(200);
    let list = police.expect_notice("");
    is_for(&list, CONTROLLING, THEIRS);
    assert_eq!(list.info("resp-type"), Some("get-userlist-adhoc-group-call-response"));
    assert!(list.part(RESOURCE_LISTS).unwrap().contains(&format!("uri=\"{}\"", uri("bob"))));
    assert_eq!(sim.searches(), 1);

    let release = wrapped("req-type", "adhoc-group-call-release-notification-request");
    asking_for(&police, THEIRS, "medic").info("anyExt", &release).expect(200);
    assert_eq!(sim.searches(), 0);
}

#[test]
fn our_user_in_the_partners_ad_hoc_call_can_ask_for_more_participants() {
    let (sim, police) = start(town());
    let [bob] = sim.members("fire", ["bob"]);
    let invite = police.inviting("bob").info("session-type", "adhoc");
    let (theirs, leg) = (invite.info("mcptt-calling-group-id", THEIRS).send(), bob.expect_call());
    leg.answer();
    theirs.expect_final(200);

    leg.modification(&["alice"], &[]).send();
    let change = theirs.expect_request("INVITE");
    change.names("bob").contains("uri=\"sip:alice@mcptt.example.org;method=INVITE\"");
    theirs.response(403).header("Warning", warning("190 not you")).send();
    leg.expect(403).warns(190);
}
