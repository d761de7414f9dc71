//! Whatever one phone sends, in whatever order, nothing panics and no other call notices.

use mcptt_testkit::{Device, Dialog, Draft, Network, Phone, Setup, expect_nothing, millis, secs};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

#[derive(Debug, Clone)]
enum Damage {
    Byte(Index, u8),
    Cut(Index),
    DropLine(Index),
    RepeatLine(Index),
    Value(Index, &'static str),
}

fn damage() -> impl Strategy<Value = Damage> {
    let values = select(vec!["", "0", "-1", "4294967296", "*", "<", "\"", ";tag=", "é", "<sip:@>"]);
    prop_oneof![
        any::<(Index, u8)>().prop_map(|(at, byte)| Damage::Byte(at, byte)),
        any::<Index>().prop_map(Damage::Cut),
        any::<Index>().prop_map(Damage::DropLine),
        any::<Index>().prop_map(Damage::RepeatLine),
        (any::<Index>(), values).prop_map(|(at, value)| Damage::Value(at, value)),
    ]
}

impl Damage {
    /// Content-Length goes first, so that a damaged body is still read.
    fn apply(&self, bytes: &[u8]) -> Vec<u8> {
        let lines = bytes.split_inclusive(|byte| *byte == b'\n');
        let mut lines: Vec<_> =
            lines.filter(|line| !line.starts_with(b"Content-Length")).map(<[u8]>::to_vec).collect();
        let (mut whole, count) = (lines.concat(), lines.len());
        match self {
            Self::Byte(at, byte) => *at.get_mut(&mut whole) = *byte,
            Self::Cut(at) => whole.truncate(at.index(whole.len())),
            Self::DropLine(at) => _ = lines.remove(at.index(count)),
            Self::RepeatLine(at) => lines.insert(at.index(count), at.get(&lines).clone()),
            Self::Value(at, value) => {
                let line = at.get_mut(&mut lines);
                line.truncate(line.iter().position(|b| b":=".contains(b)).map_or(0, |end| end + 1));
                line.extend(value.bytes().chain(*b"\r\n"));
            }
        }
        if let Self::Byte(..) | Self::Cut(_) = self { whole } else { lines.concat() }
    }
}

const KINDS: u8 = 16;

/// One of the things that a client sends. `own` is a call that it made, `leg` one that it got.
fn draft(kind: u8, phone: &Phone, own: &Dialog, leg: &Dialog) -> Draft {
    match kind {
        0 => phone.invite("police").requesting_the_floor(),
        1 => phone.invite("fire"),
        2 => phone.publish_settings(),
        3 => phone.publish_settings().header("Expires", 0),
        4 => phone.publish_affiliations(&["police", "fire"]),
        5 => phone.subscribe("presence"),
        6 => phone.register(),
        7 => own.cancellation(),
        8 => own.request("BYE"),
        9 => own.request("INVITE").with_sdp(),
        10 => leg.request("UPDATE").with_sdp(),
        11 => leg.request("BYE"),
        12 => leg.response(183).header("Require", "100rel").header("RSeq", 1).with_sdp(),
        13 => leg.response(200).with_sdp(),
        14 => leg.response(486),
        _ => own.request("INVITE"),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 128, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn one_phones_traffic_never_disturbs_another_groups_call(
        steps in vec((0..KINDS, proptest::option::of(damage()), 0..2000u64), 1..24),
        replays in vec(any::<Index>(), 0..8),
        seed: u64,
    ) {
        let sim = Setup::new()
            .group("fire", &["alice", "bob"])
            .group("police", &["bob", "dave", "erin"])
            .group("medics", &["dave", "erin"])
            .with_group("fire", |fire| fire.hang_time = secs(600))
            .simulate();
        // No damage to an IPv4 address in SDP can name one of their sockets.
        let [alice, bob] = ["alice", "bob"].map(|name| sim.member("fire", name, Device::ipv6()));
        let (call, [bystander]) = alice.call_with("fire", [&bob]);
        let [dave, erin] = sim.members("police", ["dave", "erin"]);
        for phone in [&dave, &erin] { phone.affiliate(&["police", "medics"]); }
        let (own, _) = dave.call_with("police", [&erin]);
        erin.call("medics").expect(200);
        let leg = dave.expect_call();
        sim.shuffle(seed);

        let mut sent = Vec::new();
        for (kind, damage, pause) in steps {
            let bytes = draft(kind, &dave, &own, &leg).bytes();
            dave.send_raw(damage.map_or_else(|| bytes.clone(), |damage| damage.apply(&bytes)));
            sent.push(bytes);
            sim.advance(millis(pause));
        }
        sim.at_once(|| replays.iter().for_each(|at| dave.send_raw(at.get(&sent))));
        sim.advance(secs(120));

        call.talk_to(&[&bystander]);
        expect_nothing([&alice, &bob]);
        call.hang_up();
        bystander.expect_bye();
        sim.expect_no_calls();
    }
}
