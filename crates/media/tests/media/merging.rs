//! A running call joins a temporary group, and leaves it again (TS 24.380 §6.5.2.3, §6.3.2.3).

use mcptt_media::floor::RevokeCause::{BurstTooLong, PreEmpted};
use mcptt_media::floor::{Body, Config, DenyCause, Mode, Position, Talker};

use crate::sim::*;

/// Alice talks in the east and Bob waits, while Carol listens. Dave is at the controlling function.
fn busy_east() -> Network {
    let east = [member(ALICE).queueing().priority(2), member(BOB).queueing(), member(CAROL)];
    let mut net = Network::of(&[member(DAVE).priority(2), member(ERIN)], &east, &[]);
    net[EAST].request(ALICE);
    net[EAST].request(BOB);
    net.forget();
    net
}

fn merged_with_alice_talking() -> Network {
    let mut net = busy_east();
    let talker = net.merge(EAST, TOP).unwrap();
    net.report(EAST, talker);
    net.forget();
    net
}

#[test]
fn the_talker_carries_on_and_the_queue_follows_it() {
    let mut net = busy_east();
    let talker = net.merge(EAST, TOP).unwrap();
    let (id, indicator) = ("sip:1@example.org".into(), 0x8000);
    assert_eq!(
        talker,
        Talker { id, ssrc: 1, priority: 2, reference: 1, queueing: true, indicator }
    );
    net.expect_nothing();
    net.on(EAST, |east| east.say(ALICE));
    net.on(EAST, |east| east.join(member(ERIN)));
    net[EAST].expect(ERIN, [Taken(ALICE)]);

    net.report(EAST, talker);
    net.on(EAST, |east| east.say(ALICE));
    net.on(EAST, |east| east.release(ALICE));
    net[EAST].expect(ALICE, [Granted, Taken(BOB)]);
    net[EAST].expect(BOB, [Speech(ALICE, 0), Taken(ALICE), Queued(1), Speech(ALICE, 1), Granted]);
    net[TOP].expect(DAVE, [Taken(ALICE), Speech(ALICE, 1), Taken(BOB)]);
}

#[test]
fn without_the_info_the_talker_still_asks_before_the_queue() {
    let mut net = busy_east();
    net.merge(EAST, TOP);
    net.advance(1000);
    assert_eq!(net[EAST].timeline(ALICE), [(500, Granted)]);
    net[EAST].expect(BOB, [Taken(ALICE), Queued(1)]);
}

#[test]
fn a_talker_in_the_temporary_group_ends_the_constituents() {
    let mut net = busy_east();
    net[TOP].request(DAVE);
    let talker = net.merge(EAST, TOP).unwrap();
    net.report(EAST, talker);
    net[EAST].expect(ALICE, [Revoke(PreEmpted), Taken(DAVE), Taken(DAVE)]);
    assert_eq!(net[EAST].talkers(), [EAST]);
    net[EAST].expect(CAROL, [Taken(DAVE)]);

    net.forget();
    net.on(TOP, |top| top.release(DAVE));
    net[EAST].expect(BOB, [Granted]);
}

#[test]
fn a_talker_there_ends_the_constituents_on_a_multi_talker_floor_too() {
    let config = Config { mode: Mode::MultiTalker(2), ..config() };
    let mut net =
        Network::configured(config, &[DAVE, ERIN].map(member), &[ALICE, BOB].map(member), &[]);
    net[TOP].request(DAVE);
    net[EAST].request(ALICE);
    net.forget();
    net.merge(EAST, TOP);
    net[EAST].expect(ALICE, [Revoke(PreEmpted), Taken(DAVE)]);
}

#[test]
fn any_answer_but_a_grant_is_a_revoke_to_the_talker() {
    let answers = [
        (Body::Deny { cause: DenyCause::AnotherHasPermission, phrase: None }, PreEmpted),
        (Body::QueuePositionInfo { position: Position::At(1), priority: 0 }, PreEmpted),
        (Body::Revoke { cause: BurstTooLong, phrase: None }, BurstTooLong),
    ];
    for (answer, cause) in answers {
        let mut call = Call::of([member(ALICE), member(BOB)]).with_alice_granted();
        call.subordinate(function(TOP));
        call.send(TOP, about(ALICE, answer));
        call.say(ALICE);
        call.expect(ALICE, [Revoke(cause), Idle]);
        call.expect(BOB, [Idle]);
        call.expect_nothing();
    }
}

#[test]
fn a_talker_about_whom_the_superior_says_nothing_talks_on() {
    let mut call = Call::of([member(ALICE), member(BOB)]).with_alice_granted();
    call.subordinate(function(TOP));
    call.advance(60_000);
    call.expect(ALICE, []);
    assert_eq!((call.talkers(), call.deadline()), (vec![TOP, ALICE], None));
}

#[test]
fn an_info_that_comes_after_the_talkers_release_holds_nobody_up() {
    let mut net = busy_east();
    let talker = net.merge(EAST, TOP).unwrap();
    net.on(EAST, |east| east.release(ALICE));
    net[EAST].expect(BOB, [Granted]);
    net.on(EAST, |east| east.release(BOB));
    net.report(EAST, talker);
    assert_eq!(net[TOP].talkers(), []);
    net[EAST].expect(CAROL, [Idle, Taken(BOB), Idle, Taken(ALICE), Idle]);
}

#[test]
fn a_talker_who_is_being_revoked_is_not_reported() {
    let mut call = Call::of([member(ALICE), member(BOB).priority(5)]).with_alice_granted();
    call.request(BOB);
    call.forget();
    assert_eq!(call.subordinate(function(TOP)), None);
    call.expect(ALICE, [Idle]);
    call.expect(TOP, [Request(BOB)]);
    call.expect_nothing();
}

#[test]
fn after_a_split_the_talker_keeps_the_floor_with_new_timers_and_the_queue_is_local() {
    let mut net = merged_with_alice_talking();
    net.talk(EAST, ALICE, 20_000);
    net.forget();
    net.split(EAST);
    net[TOP].expect(DAVE, [Idle]);
    net[EAST].expect_indicated(BOB, [(Taken(ALICE), 0x8400), (Queued(1), 0x8400)]);

    net.advance(20);
    net.talk(EAST, ALICE, 31_000);
    let [(at, Revoke(BurstTooLong)), ..] = net[EAST].timeline(ALICE)[..] else { panic!() };
    assert!((50_000..=50_520).contains(&at), "{at}");
    net.forget();
    net[EAST].release(ALICE);
    net[EAST].expect(BOB, [Granted]);
}

#[test]
fn after_a_split_t1_ends_a_silent_talker() {
    let mut net = merged_with_alice_talking();
    net.advance(3000);
    net.split(EAST);
    net.advance(4000);
    assert_eq!(net[EAST].timeline(CAROL), [(3000, Taken(ALICE)), (7000, Taken(BOB))]);
}

#[test]
fn after_a_split_a_remote_talker_is_gone_and_t4_runs_again() {
    let mut net = Network::of(&[member(DAVE)], &[member(ALICE), member(BOB)], &[]).merged();
    net.on(TOP, |top| top.request(DAVE));
    net.advance(1000);
    net.forget();
    net.split(EAST);
    net[EAST].expect_indicated(ALICE, [(Idle, 0x8400)]);
    assert_eq!(net[EAST].talkers(), []);
    net.advance(30_000);
    assert_eq!(net[EAST].inactive_at, [31_000]);
}

#[test]
fn a_split_completes_a_revocation() {
    let mut net = merged_with_alice_talking();
    net.on(TOP, |top| top.join(member(CAROL).priority(8).implicit_request()));
    net.split(EAST);
    net.advance(3000);
    let told = net[EAST].timeline(ALICE);
    assert_eq!((told[0], told.last()), ((0, Revoke(PreEmpted)), Some(&(3000, Taken(BOB)))));
}

#[test]
fn a_split_leaves_no_more_talkers_than_the_group_allows() {
    let mut net = Network::of(&[], &[member(ALICE), member(BOB)], &[]);
    net[TOP] = Call::empty(Config { mode: Mode::MultiTalker(2), ..config() });
    net.merge(EAST, TOP);
    net.on(EAST, |east| east.request(ALICE));
    net.on(EAST, |east| east.request(BOB));
    net.forget();
    net.split(EAST);
    net[EAST].expect(BOB, [Revoke(PreEmpted), Taken(ALICE)]);
    assert_eq!(net[EAST].talkers(), [ALICE]);
}
