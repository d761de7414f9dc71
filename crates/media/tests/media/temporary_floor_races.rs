//! Any order of requests, merges, splits and losses leaves a temporary group's floor sound.

use mcptt_media::LegId;
use mcptt_media::floor::{Body, Config, Message, Mode, Urgency};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::checkpoints::restored;
use crate::sim::*;

const PEOPLE: [(LegId, LegId); 5] =
    [(EAST, ALICE), (EAST, BOB), (WEST, CAROL), (WEST, DAVE), (TOP, ERIN)];
const MODES: [(Mode, usize); 4] =
    [(Mode::Single, 1), (Mode::Dual, 2), (Mode::MultiTalker(2), 2), (Mode::AudioCutIn, 1)];

#[derive(Debug, Clone, Copy)]
enum Event {
    Rejoin,
    Request(u8),
    Release,
    Query,
    Say,
    Upgrade(Urgency),
    Wait(u64),
    /// With or without the INFO.
    Merge(bool),
    Split,
    Lossy(bool),
}

fn event() -> impl Strategy<Value = Event> {
    prop_oneof![
        1 => Just(Event::Rejoin),
        6 => (0..5u8).prop_map(Event::Request),
        3 => Just(Event::Release),
        1 => Just(Event::Query),
        3 => Just(Event::Say),
        1 => prop::sample::select(&[Urgency::Normal, Urgency::Emergency]).prop_map(Event::Upgrade),
        2 => (0..3000u64).prop_map(Event::Wait),
        3 => any::<bool>().prop_map(Event::Merge),
        1 => Just(Event::Split),
        1 => any::<bool>().prop_map(Event::Lossy),
    ]
}

fn person(leg: LegId) -> Radio {
    let radio = member(leg).priority(4).mc_priority(4);
    if leg == ALICE { radio.implicit_request() } else { radio.queueing() }
}

type Script = [((LegId, LegId), Event)];

fn play(
    mode: Mode,
    script: &Script,
    mut after_each: impl FnMut(&mut Network, &[LegId]),
) -> Network {
    let config = Config { mode, t4: None, queue_depth: 2, ..Config::default() };
    let [east, west] = [[ALICE, BOB], [CAROL, DAVE]].map(|legs| legs.map(person));
    let mut net = Network::configured(config, &[person(ERIN)], &east, &west);
    let mut merged = vec![TOP];
    for &((call, leg), event) in script {
        match event {
            Event::Rejoin => _ = net.on(call, |call| call.join(person(leg))),
            Event::Request(level) => net.on(call, |it| it.send(leg, Message::request(Some(level)))),
            Event::Release => net.on(call, |call| call.release(leg)),
            Event::Query => net.on(call, |call| call.send(leg, Body::QueuePositionRequest)),
            Event::Say => net.on(call, |call| call.say(leg)),
            Event::Upgrade(urgency) => _ = net.on(call, |call| call.upgrade(leg, urgency)),
            Event::Wait(millis) => net.advance(millis),
            Event::Merge(info) if !merged.contains(&call) => {
                merged.push(call);
                if let Some(talker) = net.merge(call, TOP).filter(|_| info) {
                    net.report(call, talker);
                } else {
                    net.advance(500);
                }
            }
            Event::Split if call != TOP => {
                merged.retain(|other| *other != call);
                net.split(call);
            }
            Event::Merge(_) | Event::Split => {}
            Event::Lossy(lossy) => net.lossy = lossy,
        }
        after_each(&mut net, &merged);
    }
    net
}

fn talkers(net: &Network, calls: &[LegId]) -> usize {
    let talks =
        |(call, leg): &&(LegId, LegId)| calls.contains(call) && net[*call].talkers().contains(leg);
    PEOPLE.iter().filter(talks).count()
}

fn script() -> impl Strategy<Value = Vec<((LegId, LegId), Event)>> {
    vec((prop::sample::select(&PEOPLE), event()), 0..50)
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..Default::default() })]

    #[test]
    fn without_loss_no_more_talk_than_the_mode_allows_and_the_floor_comes_free(
        mut script in script(),
        (mode, most) in prop::sample::select(&MODES),
    ) {
        script.retain(|(_, event)| !matches!(event, Event::Lossy(_)));
        let mut net = play(mode, &script, |net, merged| assert!(talkers(net, merged) <= most));
        net.advance(60_000);
        prop_assert_eq!(talkers(&net, &[TOP, EAST, WEST]), 0);
        prop_assert_eq!(net.calls.map(|call| call.deadline()), [None; 3]);
    }

    #[test]
    fn after_any_loss_a_split_leaves_calls_that_come_to_rest(
        script in script(),
        (mode, most) in prop::sample::select(&MODES),
    ) {
        let mut net = play(mode, &script, |_, _| {});
        for call in [EAST, WEST] {
            net.split(call);
            prop_assert!(net[call].talkers().len() <= most);
        }
        net.calls.iter_mut().for_each(|call| call.advance(60_000));
        prop_assert_eq!(net.calls.map(|it| (it.talkers().len(), it.deadline())), [(0, None); 3]);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, failure_persistence: None, ..Default::default() })]

    #[test]
    fn calls_restored_after_every_step_send_the_same_packets(
        script in script(),
        (mode, _) in prop::sample::select(&MODES),
    ) {
        let undisturbed = play(mode, &script, |_, _| {});
        let disturbed = play(mode, &script, |net, _| {
            for call in &mut net.calls {
                (call.server, call.relay) = (restored(&call.server), restored(&call.relay));
            }
        });
        prop_assert_eq!(disturbed.calls.map(|it| it.wire), undisturbed.calls.map(|it| it.wire));
    }
}
