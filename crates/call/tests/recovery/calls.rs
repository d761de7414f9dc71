//! Each kind of established call goes on, and nobody is asked to do anything.

use mcptt_call::directory::{GroupKind, Permission};
use mcptt_testkit::{Entry, Floor, Network, Setup, expect_floor, expect_nothing};

use crate::*;

#[test]
fn a_group_call_keeps_its_dialogs_ports_talker_and_queue() {
    let (sim, phones, [call, bobs, carols]) = in_call(&fire());
    take_floor(&bobs, &[&call, &carols]);
    carols.press();
    carols.expect_floor(Floor::Queued(1));
    for _ in 0..3 {
        restart_when_saved(&sim);
        expect_heard(&bobs, &[&call, &carols]);
    }
    expect_nothing(&phones);

    bobs.release();
    carols.expect_floor(Floor::Granted);
    expect_heard(&carols, &[&call, &bobs]);
    call.hang_up();
    bobs.hang_up();
    carols.expect_bye();
    expect_nothing_left(&sim);
}

#[test]
fn a_holder_whose_release_the_checkpoint_has_missed_is_asked_again() {
    let (sim, _phones, [call, bobs, carols]) = in_call(&fire());
    take_floor(&bobs, &[&call, &carols]);
    sim.advance(CHECKPOINT);
    bobs.release();
    expect_floor([&call, &bobs, &carols], Floor::Idle);
    sim.kill();
    sim.start();
    bobs.expect_floor(Floor::Granted);
    bobs.release();
    carols.press();
    carols.expect_floor(Floor::Granted);
}

#[test]
fn one_who_had_no_permission_has_none_afterwards() {
    let (sim, _, [call, bobs, carols]) = in_call(&fire());
    take_floor(&bobs, &[&call, &carols]);
    restart_when_saved(&sim);
    carols.speak("me too");
    call.expect_silence();
}

#[test]
fn a_member_who_calls_afterwards_joins_the_same_call() {
    let (sim, [.., carol], [call, bobs, carols]) = in_call(&fire());
    carols.hang_up();
    restart_when_saved(&sim);
    carol.expect_nothing();
    let again = carol.call("fire");
    again.expect(200).warns(123);
    again.expect_floor(Floor::Idle);
    again.talk_to(&[&call, &bobs]);
}

#[test]
fn a_call_that_had_ended_stays_ended() {
    let (sim, phones, [call, bobs, carols]) = in_call(&fire());
    sim.advance(CHECKPOINT);
    call.hang_up();
    bobs.hang_up();
    carols.expect_bye();
    restart_when_saved(&sim);
    expect_nothing(&phones);
    expect_nothing_left(&sim);
}

#[test]
fn a_chat_waits_on_for_company() {
    let (sim, [alice, bob, _]) = start(&fire().with_group("fire", |g| g.kind = GroupKind::Chat));
    let (alices, _) = alice.enter_chat("fire");
    restart_when_saved(&sim);
    let (bobs, _) = bob.enter_chat("fire");
    expect_floor([&alices, &bobs], Floor::Idle);
    alices.talk_to(&[&bobs]);
}

#[test]
fn a_private_call_goes_on() {
    let (sim, [alice, bob, _]) = start(&fire());
    let [call, bobs] = alice.private_call_with(&bob);
    restart_when_saved(&sim);
    bobs.talk_to(&[&call]);
    call.hang_up();
    bobs.expect_bye();
    expect_nothing_left(&sim);
}

#[test]
fn without_floor_control_both_may_still_talk() {
    let (sim, [alice, bob, _]) = start(&fire());
    let [call, bobs] = alice.duplex_call_with(&bob);
    restart_when_saved(&sim);
    call.converse_with(&bobs);
}

#[test]
fn a_first_to_answer_call_stays_with_the_one_who_has_answered() {
    let (sim, [alice, bob, carol]) = start(&fire());
    let call = alice.first_to_answer_invite(&["bob", "carol"]).send();
    let [bobs, carols] = [&bob, &carol].map(Phone::expect_call);
    carols.ring();
    bobs.answer();
    call.expect_final(200);
    carols.expect_cancel();
    expect_floor([&call, &bobs], Floor::Idle);
    restart_when_saved(&sim);
    call.talk_to(&[&bobs]);
    carol.expect_nothing();
}

#[test]
fn an_adhoc_call_goes_on_and_still_follows_its_criteria() {
    let setup = fire().functional_alias("medic", &CREW, |_| {});
    let (sim, [alice, bob, carol]) = start(&setup);
    bob.take_aliases(&["medic"]);
    let criteria = mcptt_testkit::uri("medic");
    let (call, [bobs], _) = alice.adhoc_invite().for_criteria(&criteria).convene([&bob]);
    restart_when_saved(&sim);
    call.talk_to(&[&bobs]);
    expect_nothing([&alice, &bob, &carol]);

    carol.take_aliases(&["medic"]);
    let carols = carol.enter_adhoc_call();
    carols.talk_to(&[&call, &bobs]);
}

#[test]
fn an_adhoc_call_can_still_be_modified() {
    let setup =
        fire().with_user("alice", |a| a.permissions.allow(Permission::ModifyAdhocParticipants));
    let (sim, [alice, bob, carol]) = start(&setup);
    let (call, [bobs], _) = alice.adhoc_invite().for_users(&["bob"]).convene([&bob]);
    restart_when_saved(&sim);
    call.modification(&["carol"], &[]).expect(200);
    carol.enter_adhoc_call().talk_to(&[&call, &bobs]);
}

#[test]
fn a_temporary_groups_call_goes_on() {
    let parts = ["north", "south"].map(|name| mcptt_testkit::uri(name).parse().unwrap());
    let setup = (Setup::new().group("north", &["alice"]).group("south", &["bob"]))
        .group("all", &[""; 0])
        .with_group("all", |all| all.constituents = parts.into());
    let sim = setup.simulate().with_store();
    let ([alice], [bob]) = (sim.members("north", ["alice"]), sim.members("south", ["bob"]));
    let (call, [bobs]) = alice.call_with("all", [&bob]);
    restart_when_saved(&sim);
    expect_nothing([&alice, &bob]);
    bobs.talk_to(&[&call]);
}

#[test]
fn a_pre_established_session_keeps_its_call_and_serves_the_next() {
    let (sim, [alice, bob, carol]) = start(&fire());
    carol.affiliate(&[]);
    let [alices, bobs] = [&alice, &bob].map(Phone::pre_establish);
    for _ in 0..2 {
        restart_when_saved(&sim);
        alices.ask_for(Entry::group("fire"));
        bobs.expect_connect();
        let connect = alices.enter();
        bobs.expect_floor(Floor::Idle);
        take_floor(&bobs, &[&alices]);

        restart_when_saved(&sim);
        expect_heard(&bobs, &[&alices]);
        alices.leaving(&connect).expect(200);
        bobs.expect_disconnect();
        alices.call_control().iter().for_each(|_| alices.acknowledge(0));
    }
    [alices, bobs].iter().for_each(|session| session.hang_up());
    expect_nothing_left(&sim);
}

#[test]
fn a_conference_subscription_goes_on_with_a_full_list_and_a_later_version() {
    let (sim, [alice, ..], [_, bobs, carols]) = in_call(&fire());
    let roster = alice.watch_call("fire", &bobs.received());
    restart_when_saved(&sim);
    let notify = roster.dialog.accept("NOTIFY");
    notify.contains("state=\"full\" version=\"1002\"").contains("sip:carol@");
    carols.hang_up();
    let notify = roster.dialog.accept("NOTIFY");
    assert!(!notify.contains("version=\"1003\"").text().contains("sip:carol@"));
}
