//! One floor over a controlling function and two non-controlling ones (TS 24.380 §6.3.4, §6.5).

use mcptt_media::floor::RevokeCause::{BurstTooLong, PreEmpted};
use mcptt_media::floor::{Body, Config, Implicit, Message, Mode, Urgency};

use crate::sim::*;

/// Alice and Bob are in the east, Carol in the west, and Dave is at the controlling function.
fn separate(mode: Mode) -> Network {
    let east = [member(ALICE).queueing(), member(BOB).queueing()];
    let west = [member(CAROL).queueing().priority(5)];
    Network::configured(Config { mode, ..config() }, &[member(DAVE)], &east, &west)
}

fn with_alice_talking(mode: Mode) -> Network {
    let mut net = separate(mode).merged();
    net.on(EAST, |east| east.request(ALICE));
    net.forget();
    net
}

#[test]
fn everybody_hears_a_talker_once_and_is_told_once() {
    let mut net = separate(Mode::Single).merged();
    net.on(EAST, |east| east.request(ALICE));
    net[EAST].expect_indicated(ALICE, [(Granted, 0x8500)]);
    net.on(EAST, |east| east.say(ALICE));
    net.on(EAST, |east| east.send(ALICE, Message::from(Body::Release).with_ack_required()));
    net[EAST].expect(ALICE, [Ack, Idle]);
    for (call, leg) in [(EAST, BOB), (WEST, CAROL), (TOP, DAVE)] {
        net[call].expect(leg, [Taken(ALICE), Speech(ALICE, 0), Idle]);
    }
    net.expect_nothing();
}

#[test]
fn floor_taken_names_the_talker_and_its_alias_everywhere() {
    let mut net = separate(Mode::Single).merged();
    net[EAST].server.set_alias(ALICE, Some("sip:chief@example.org".into()));
    net.on(EAST, |east| east.request(ALICE));
    for (call, leg) in [(EAST, BOB), (WEST, CAROL), (TOP, DAVE)] {
        let [Body::Taken(taken)] = &net[call].take_bodies(leg)[..] else { panic!("leg {leg}") };
        assert_eq!(taken.party.as_deref(), Some("sip:1@example.org"));
        assert_eq!(taken.functional_alias.as_deref(), Some("sip:chief@example.org"));
    }
}

#[test]
fn one_queue_and_one_ranking_span_the_constituents() {
    let mut net = with_alice_talking(Mode::Single);
    net.on(EAST, |east| east.request(BOB));
    net.on(WEST, |west| west.request(CAROL));
    net.on(EAST, |east| east.send(BOB, Body::QueuePositionRequest));
    net.on(EAST, |east| east.release(ALICE));
    net.on(WEST, |west| west.leave(CAROL));
    net[EAST].expect(ALICE, [Revoke(PreEmpted), Taken(CAROL), Taken(BOB)]);
    net[EAST].expect(BOB, [Queued(1), Queued(2), Queued(2), Taken(CAROL), Queued(1), Granted]);
    net[WEST].expect(CAROL, [Queued(1), Granted]);
}

#[test]
fn the_answer_to_an_idle_release_goes_to_its_sender_only() {
    let mut net = with_alice_talking(Mode::Single);
    net.on(EAST, |east| east.release(BOB));
    net[EAST].expect(BOB, [Taken(ALICE)]);
    net.expect_nothing();
}

#[test]
fn the_controlling_function_times_the_talker_and_the_silence() {
    let mut net = with_alice_talking(Mode::Single);
    net.talk(EAST, ALICE, 34_000);
    let told = net[EAST].floor_timeline(ALICE);
    assert_eq!((told[0], told[3]), ((30_000, Revoke(BurstTooLong)), (33_000, Idle)));
    assert_eq!(net[EAST].take_speech(BOB).len(), 1650);
    net.advance(30_000);
    assert_eq!(net.calls.map(|call| call.inactive_at), [vec![63_000], vec![], vec![]]);
}

#[test]
fn an_emergency_in_a_constituent_pre_empts_and_is_not_pre_empted() {
    let mut net = with_alice_talking(Mode::Single);
    net[TOP].server.set_call_urgency(Urgency::Emergency);
    assert_eq!(net.on(EAST, |east| east.upgrade(BOB, Urgency::Emergency)), Implicit::Accepted);
    net[EAST].expect_indicated(ALICE, [(Revoke(PreEmpted), 0x1500)]);

    let mut net = with_alice_talking(Mode::Single);
    net[TOP].server.set_call_urgency(Urgency::Emergency);
    net.on(EAST, |east| east.set_urgency(ALICE, Urgency::Emergency));
    net.on(WEST, |west| west.request(CAROL));
    net[EAST].expect(ALICE, [Granted]);
    net[WEST].expect(CAROL, [Queued(1)]);
}

#[test]
fn on_a_dual_floor_either_talker_outlasts_the_other() {
    for (first, second) in [((EAST, ALICE), (WEST, CAROL)), ((WEST, CAROL), (EAST, ALICE))] {
        let mut net = with_alice_talking(Mode::Dual);
        net.on(WEST, |west| west.request(CAROL));
        net.on(WEST, |west| west.join(member(ERIN)));
        net[WEST].expect_indicated(ERIN, [(Taken(ALICE), 0x8500), (Taken(CAROL), 0x8700)]);
        net.on(EAST, |east| east.request(BOB));
        net.forget();

        net.on(first.0, |call| call.release(first.1));
        assert_eq!(net[second.0].talkers(), [second.0, second.1]);
        // Bob is queued, so he gets no Floor Idle.
        net[EAST].expect(BOB, [Taken(second.1)]);
        net.on(second.0, |call| call.release(second.1));
        net[EAST].expect(BOB, [Granted]);
    }
}

#[test]
fn several_talk_at_once_and_a_joiner_learns_who_is_left() {
    let mut net = with_alice_talking(Mode::MultiTalker(3));
    net.on(EAST, |east| east.request(BOB));
    net.on(WEST, |west| west.request(CAROL));
    assert_eq!(net[EAST].talkers(), [EAST, ALICE, BOB]);
    net.forget();

    net.on(WEST, |west| west.release(CAROL));
    net.on(EAST, |east| east.release(ALICE));
    net.on(EAST, |east| east.say(BOB));
    net[WEST].expect(CAROL, [Taken(BOB), Finished(ALICE), Speech(BOB, 0)]);
    net.on(WEST, |west| west.join(member(ERIN)));
    let [Body::Taken(taken)] = &net[WEST].take_bodies(ERIN)[..] else { panic!() };
    assert_eq!((taken.ssrc, &taken.multi_talker.as_ref().unwrap().ssrcs), (Some(2), &vec![2]));
}

#[test]
fn audio_cut_in_passes_the_floor_within_one_constituent() {
    let mut net = with_alice_talking(Mode::AudioCutIn);
    net.on(EAST, |east| east.request(BOB));
    net[EAST].expect(ALICE, [Revoke(PreEmpted), Taken(BOB)]);
    assert_eq!(net[EAST].talkers(), [EAST, BOB]);
}

#[test]
fn a_constituent_may_have_constituents_of_its_own() {
    let mut net = separate(Mode::Single);
    net.merge(WEST, EAST);
    net.merge(EAST, TOP);
    net.forget();
    net.on(WEST, |west| west.request(CAROL));
    net.on(WEST, |west| west.say(CAROL));
    net[WEST].expect(CAROL, [Granted]);
    net.split(WEST);
    for (call, leg) in [(EAST, ALICE), (TOP, DAVE)] {
        net[call].expect(leg, [Taken(CAROL), Speech(CAROL, 0), Idle]);
    }
}
