//! No input panics, and whatever is accepted can be written and read again.

use std::time::Duration;

use mcptt_media::LegId;
use mcptt_media::amr::{Packing, repack};
use mcptt_media::floor::{Body, Config, Message, Mode, Urgency};
use mcptt_media::relay::{Channel, Command};
use mcptt_media::sdp::Description;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;

use crate::offer_answer::OFFER;
use crate::sim::*;

/// Random bytes would fail the first check, so these start from something valid.
pub fn damaged(original: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    let cut = prop::option::weighted(0.3, any::<Index>());
    (vec(any::<(Index, u8)>(), 0..4), cut).prop_map(move |(edits, cut)| {
        let mut bytes = original.clone();
        for (index, byte) in edits {
            *index.get_mut(&mut bytes) = byte;
        }
        bytes.truncate(cut.map_or(usize::MAX, |cut| cut.index(bytes.len())));
        bytes
    })
}

/// A sound header around fields of known ids and arbitrary values.
fn floor_packet() -> impl Strategy<Value = Vec<u8>> {
    let value = vec(prop_oneof![0..4u8, any::<u8>()], 0..12);
    (0x80..0xc0u8, vec((0..26u8, value), 0..8)).prop_map(|(first, fields)| {
        let mut packet = [&[first, 204, 0, 0, 0, 0, 0, 7][..], b"MCPT"].concat();
        for (id, value) in fields {
            packet.extend([id, value.len() as u8]);
            packet.extend(value);
            packet.resize(packet.len().next_multiple_of(4), 0);
        }
        packet[3] = (packet.len() / 4 - 1) as u8;
        packet
    })
}

fn datagram() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![
        vec(any::<u8>(), 0..64),
        floor_packet(),
        floor_packet().prop_flat_map(damaged),
        damaged(radio(ALICE).speech()),
    ]
}

#[derive(Debug, Clone)]
enum Event {
    Join,
    Leave,
    Request(u8),
    Release,
    Say,
    Upgrade(Urgency),
    Wait(u64),
    Bytes(Channel, Vec<u8>),
}

fn event() -> impl Strategy<Value = Event> {
    let channel = prop_oneof![Just(Channel::Audio), Just(Channel::Floor)];
    prop_oneof![
        1 => Just(Event::Join),
        1 => Just(Event::Leave),
        4 => (0..5u8).prop_map(Event::Request),
        2 => Just(Event::Release),
        4 => Just(Event::Say),
        1 => prop::sample::select(&[Urgency::Normal, Urgency::Emergency]).prop_map(Event::Upgrade),
        2 => (0..3000u64).prop_map(Event::Wait),
        4 => (channel, datagram()).prop_map(|(channel, bytes)| Event::Bytes(channel, bytes)),
    ]
}

/// Each mode, and how many talkers it allows.
const MODES: [(Mode, usize); 4] =
    [(Mode::Single, 1), (Mode::Dual, 2), (Mode::MultiTalker(2), 2), (Mode::AudioCutIn, 1)];

fn member(leg: LegId) -> Radio {
    let radio = radio(leg).priority(4).mc_priority(4);
    match leg {
        ALICE => radio.implicit_request(),
        BOB => radio.queueing().codec(99, Packing::BandwidthEfficient).catching_up(),
        CAROL => radio.queueing().behind_nat().on_own_ports(),
        _ => radio.without_multi_talker(),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_accepted_sdp_can_be_answered(text in damaged(OFFER.into())) {
        if let Ok(offer) = Description::parse(&text) {
            let answer = offer.answer(pair([198, 51, 100, 1], 20000), offer.floor_parameters());
            let read = Description::parse(&answer.write(1, 1));
            prop_assert_eq!(read.map(|read| (read.audio, read.floor)), Ok((answer.audio, answer.floor)));
        }
    }

    #[test]
    fn any_decoded_floor_message_can_be_encoded(datagram in datagram()) {
        for packet in Message::decode(&datagram).flatten() {
            let again: Vec<_> = Message::decode(&packet.message.encode(packet.ssrc)).collect();
            prop_assert_eq!(again, [Ok(packet)]);
        }
    }

    #[test]
    fn any_repacked_payload_can_be_packed_back(
        payload in prop_oneof![vec(any::<u8>(), 0..70), damaged(OCTET_ALIGNED.into())],
        from in prop_oneof![Just(Packing::OctetAligned), Just(Packing::BandwidthEfficient)],
    ) {
        let (mut there, mut back, mut again) = (Vec::new(), Vec::new(), Vec::new());
        if repack(&payload, from, &mut there).is_ok() {
            prop_assert_eq!(repack(&there, from.other(), &mut back), Ok(()));
            prop_assert_eq!(repack(&back, from, &mut again), Ok(()));
            prop_assert_eq!(again, there);
        }
    }

    #[test]
    fn after_any_events_only_the_talker_is_heard_and_the_floor_comes_free(
        events in vec(((1..=4u64).prop_map(LegId), event()), 0..60),
        (mode, most_talkers) in prop::sample::select(&MODES),
    ) {
        let config = Config { mode, t4: None, queue_depth: 1, ..Config::default() };
        let mut call = Call::configured(config, [ALICE, BOB, CAROL, DAVE].map(member));
        call.apply(Command::StartRecording(Duration::from_secs(5)));
        for (leg, event) in events {
            call.forget();
            let may_talk = call.talkers().contains(&leg);
            let takes_time = matches!(event, Event::Wait(_));
            match event {
                Event::Join => _ = call.join(member(leg)),
                Event::Leave => call.leave(leg),
                Event::Request(priority) => call.send(leg, Message::request(Some(priority))),
                Event::Release => call.send(leg, Body::Release),
                Event::Say => call.say(leg),
                Event::Upgrade(urgency) => _ = call.upgrade(leg, urgency),
                Event::Wait(millis) => call.advance(millis),
                Event::Bytes(channel, bytes) => call.send_bytes(leg, channel, &bytes),
            }
            let spoke = call.wire.sent.iter().any(|sent| sent.channel == Channel::Audio);
            prop_assert!(!spoke || may_talk || takes_time);
            prop_assert!(call.talkers().len() <= most_talkers);
        }
        call.advance(60_000);
        prop_assert_eq!(call.talkers(), []);
        prop_assert_eq!(call.deadline(), None);
    }
}
