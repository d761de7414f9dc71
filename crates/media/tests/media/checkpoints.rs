//! State is plain data: a call restored from JSON carries on as if nothing had happened.

use std::time::Duration;

use mcptt_media::floor::{Config, Mode};
use mcptt_media::relay::Command;
use mcptt_media::sdp::{Description, Packing};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::sim::*;

pub fn restored<T: Serialize + DeserializeOwned>(value: &T) -> T {
    serde_json::from_str(&serde_json::to_string(value).unwrap()).unwrap()
}

fn busy_call(mode: Mode, between_steps: fn(&mut Call)) -> Wire {
    let steps: [fn(&mut Call); 10] = [
        |call| call.server.set_expecting_others(true),
        |call| _ = call.join(radio(ALICE).implicit_request()),
        |call| call.apply(restored(&Command::StartRecording(Duration::from_secs(5)))),
        |call| call.talk(ALICE, 700),
        |call| _ = call.join(radio(BOB).catching_up().codec(99, Packing::BandwidthEfficient)),
        |call| _ = call.join(radio(CAROL).behind_nat().on_own_ports().queueing()),
        |call| call.request(CAROL),
        |call| _ = call.join(radio(DAVE).priority(3).implicit_request()),
        |call| call.talk(CAROL, 300),
        |call| call.talk(ALICE, 3100),
    ];
    let mut call = Call::empty(Config { mode, ..Config::default() });
    for step in steps {
        step(&mut call);
        between_steps(&mut call);
    }
    call.advance(40_000);
    call.wire
}

#[test]
fn a_call_restored_after_every_step_sends_the_same_packets() {
    for mode in [Mode::Single, Mode::Dual, Mode::MultiTalker(2), Mode::AudioCutIn] {
        let undisturbed = busy_call(mode, |_| {});
        let disturbed = busy_call(mode, |call| {
            call.server = restored(&call.server);
            call.relay = restored(&call.relay);
        });
        let least = if mode == Mode::AudioCutIn { 50 } else { 400 };
        assert!(undisturbed.sent.len() > least, "{mode:?}");
        assert_eq!(disturbed, undisturbed, "{mode:?}");
    }
}

#[test]
fn descriptions_and_commands_survive_json() {
    let bob = radio(BOB).queueing().on_own_ports();
    let description: Description = restored(&bob.description());
    assert_eq!(description, bob.description());
    assert_eq!(restored(&bob.set_leg(description.clone())), bob.set_leg(description));
}
