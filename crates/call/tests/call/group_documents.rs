//! Groups whose document is at a group management server: TS 24.379 §6.3.5.2.

use mcptt_call::directory::{GroupDocument, GroupKind, Member};
use mcptt_call::{Fetched, Group, GroupInput};
use mcptt_testkit::{Dialog, Network, Phone, Sim, expect_nothing, millis, secs, uri};

use crate::NO_GROUPS;
use crate::crew::crew;

const THREE: [&str; 3] = ["alice", "bob", "carol"];

fn document(members: &[&str], etag: &str, change: fn(&mut GroupDocument)) -> Fetched {
    let mut document = GroupDocument::new(uri("remote").parse().unwrap());
    document.hang_time = secs(3600);
    for name in members {
        document.members.add(Member::new(uri(name).parse().unwrap())).unwrap();
    }
    change(&mut document);
    Fetched::Document { document: document.into(), etag: Some(etag.into()) }
}

fn logged_in() -> (Sim, [Phone; 3]) {
    let sim = crew().with_config(|config| config.group_refresh = Some(secs(60))).simulate();
    sim.restore_after_every_step();
    let phones = THREE.map(|name| sim.phone(name));
    phones.iter().for_each(|phone| _ = phone.log_in());
    (sim, phones)
}

/// There has been exactly one fetch since the last look.
#[track_caller]
fn expect_fetch(sim: &Sim, etag: Option<&str>) {
    assert_eq!(sim.fetches(), [(uri("remote").parse().unwrap(), etag.map(Into::into))]);
}

/// A call of three, whose group has just asked whether its document has changed.
fn refreshing_in_a_call() -> (Sim, [Dialog; 3]) {
    let (sim, [alice, bob, carol]) = logged_in();
    for phone in [&alice, &bob, &carol] {
        phone.publish_affiliations(&["remote"]).expect(200);
    }
    expect_fetch(&sim, None);
    sim.answer_fetch("remote", document(&THREE, "v1", |_| {}));
    let (call, [first, second]) = alice.call_with("remote", [&bob, &carol]);
    sim.advance(millis(59_999));
    assert_eq!(sim.fetches(), []);
    sim.advance(millis(1));
    expect_fetch(&sim, Some("v1"));
    (sim, [call, first, second])
}

#[test]
fn requests_wait_in_order_for_one_fetch_while_other_groups_carry_on() {
    let (sim, [alice, bob, carol]) = logged_in();
    for phone in [&alice, &bob, &carol] {
        phone.publish_affiliations(&["fire", "remote"]).expect(200);
    }
    carol.publish_affiliations(&["fire"]).expect(200);
    let call = alice.call("remote");
    alice.call_with("fire", [&bob, &carol]);
    assert_eq!(bob.affiliations(), ["fire affiliated", "remote affiliating"]);
    expect_nothing([&alice, &bob]);
    expect_fetch(&sim, None);

    sim.answer_fetch("remote", document(&THREE, "v1", |_| {}));
    call.expect(200);
    bob.expect_call().answer();
    assert_eq!(bob.affiliations(), ["fire affiliated", "remote affiliated"]);
    assert_eq!(carol.affiliations(), ["fire affiliated"]);
    carol.expect_nothing();
}

#[test]
fn a_failed_fetch_refuses_all_who_wait_and_is_not_remembered() {
    let outcomes = [
        (Fetched::NotFound, 404, 113),
        (Fetched::Failed(403), 403, 114),
        (Fetched::Failed(504), 504, 114),
        (Fetched::Failed(302), 500, 114),
        (Fetched::Failed(401), 500, 114),
        (Fetched::Failed(407), 500, 114),
        (Fetched::NotModified, 500, 114),
    ];
    let (sim, [alice, bob, _]) = logged_in();
    for (outcome, status, warning) in outcomes {
        let call = alice.chat_invite("remote").send();
        bob.publish_affiliations(&["remote"]).expect(200);
        expect_fetch(&sim, None);
        sim.answer_fetch("remote", outcome);
        call.expect(status).warns(warning);
        assert_eq!([alice.affiliations(), bob.affiliations()], [NO_GROUPS; 2]);
        assert_eq!(sim.running::<Group>(), 0);
    }
}

#[test]
fn a_document_that_the_group_fails_on_gets_114() {
    let (sim, [alice, ..]) = logged_in();
    let call = alice.call("remote");
    sim.fail_next::<Group>(|input| matches!(input, GroupInput::Fetched(_)));
    sim.answer_fetch("remote", document(&THREE, "v1", |_| {}));
    call.expect(500).warns(114);
}

#[test]
fn a_fetched_document_is_checked_like_any_other() {
    let (sim, [alice, bob, _]) = logged_in();
    let [member, outsider] = [&alice, &bob].map(|phone| phone.chat_invite("remote").send());
    sim.answer_fetch("remote", document(&["alice"], "v1", |chat| chat.kind = GroupKind::Chat));
    member.expect(200);
    outsider.expect(403).warns(106);
    assert_eq!(alice.affiliations(), ["remote affiliated"]);
}

#[test]
fn a_join_that_is_cancelled_during_the_fetch_leaves_nothing() {
    let (sim, [alice, ..]) = logged_in();
    alice.chat_invite("remote").send().cancel();
    sim.answer_fetch("remote", document(&THREE, "v1", |chat| chat.kind = GroupKind::Chat));
    assert_eq!(alice.affiliations(), NO_GROUPS);
    alice.expect_nothing();
    sim.expect_no_calls();
}

#[test]
fn the_cached_document_serves_during_a_refresh_and_after_one_that_brings_nothing() {
    let (sim, [call, first, second]) = refreshing_in_a_call();
    second.hang_up();
    second.phone.call("remote").expect(200).warns(123);
    for outcome in [Fetched::NotModified, Fetched::Failed(503)] {
        sim.answer_fetch("remote", outcome);
        let again = second.phone.call("remote");
        again.expect(200).warns(123);
        again.hang_up();
        sim.advance(secs(60));
        expect_fetch(&sim, Some("v1"));
    }
    first.talk_to(&[&call]);
}

#[test]
fn a_member_who_is_struck_from_the_list_loses_affiliation_and_call() {
    let (sim, [call, first, second]) = refreshing_in_a_call();
    sim.answer_fetch("remote", document(&THREE[..2], "v2", |_| {}));
    second.expect_bye();
    assert_eq!(second.phone.affiliations(), NO_GROUPS);
    second.phone.call("remote").expect(403).warns(116);
    expect_nothing([&call.phone, &first.phone]);
    sim.advance(secs(60));
    expect_fetch(&sim, Some("v2"));
}

#[test]
fn a_withdrawn_document_ends_the_call_and_every_affiliation() {
    let (sim, legs) = refreshing_in_a_call();
    sim.answer_fetch("remote", Fetched::NotFound);
    for leg in &legs {
        leg.expect_bye();
        assert_eq!(leg.phone.affiliations(), NO_GROUPS);
    }
    sim.expect_no_calls();
    assert_eq!(sim.running::<Group>(), 0);
    legs[0].phone.call("remote");
    expect_fetch(&sim, None);
}

#[test]
fn a_group_that_nobody_uses_is_forgotten_instead_of_refreshed() {
    let (sim, [alice, ..]) = logged_in();
    let call = alice.call("remote");
    expect_fetch(&sim, None);
    sim.answer_fetch("remote", document(&THREE, "v1", |_| {}));
    call.expect(403).warns(120);
    assert_eq!(sim.running::<Group>(), 1);
    sim.advance(secs(60));
    assert_eq!((sim.fetches(), sim.running::<Group>()), (vec![], 0));
}
