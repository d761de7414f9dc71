//! Things that happen at the same instant, with the actors taking their turns in many orders.

use mcptt_call::Session;
use mcptt_testkit::{Device, Dialog, Floor, Network, Phone, Sim, expect_nothing};

use crate::town;

/// Runs `race` with its second event after each number of steps, in order and shuffled.
fn in_every_order(device: &Device, race: impl Fn(&Sim, [Phone; 3], usize)) {
    for (steps, seed) in (0..16).flat_map(|steps| (0..4).map(move |seed| (steps, seed))) {
        println!("{device:?} after {steps} steps with seed {seed}");
        let sim = town().simulate();
        let phones = ["alice", "bob", "carol"].map(|name| sim.member("fire", name, device.clone()));
        if seed > 0 {
            sim.shuffle(100 * seed + steps as u64);
        }
        race(&sim, phones, steps);
    }
}

fn both_call(sim: &Sim, [alice, bob, carol]: [Phone; 3], steps: usize) {
    let calls = sim.at_once(|| {
        let first = alice.call("fire");
        sim.step(steps);
        [first, bob.call("fire")]
    });
    let mut warnings = calls.each_ref().map(|call| call.expect_final(200).warnings());
    warnings.sort();
    assert_eq!(warnings, [vec![], vec![123]]);

    // An invitation that went out before the member's own INVITE came in is withdrawn.
    for crossed in [&alice, &bob].into_iter().filter_map(Phone::incoming) {
        crossed.answer();
        crossed.expect_bye();
    }
    let leg = carol.expect_call();
    leg.answer();
    for leg in calls.iter().chain([&leg]) {
        leg.open_nat();
        leg.expect_floor(Floor::Idle);
    }
    calls[1].talk_to(&[&calls[0], &leg]);
    expect_nothing([&alice, &bob, &carol]);
    let own_pairs = if alice.device.behind_nat { 3 } else { 0 };
    assert_eq!((sim.running::<Session>(), sim.open_ports()), (1, sim.either(1 + own_pairs, 7)));
}

#[test]
fn two_members_who_call_at_once_get_one_call() {
    in_every_order(&Device::default(), both_call);
}

#[test]
fn two_manual_members_who_call_at_once_get_one_call() {
    in_every_order(&Device::manual(), both_call);
}

#[test]
fn two_members_behind_nat_who_call_at_once_get_one_call() {
    in_every_order(&Device::behind_nat(), both_call);
}

#[test]
fn a_caller_who_cancels_at_once_leaves_nothing_ringing() {
    in_every_order(
        &Device { manual: true, ..Device::behind_nat() },
        |sim, [alice, bob, carol], steps| {
            let call = sim.at_once(|| {
                let call = alice.call("fire");
                sim.step(steps);
                call.cancellation().send()
            });
            call.expect(200);
            call.expect(487);
            for leg in [&bob, &carol].into_iter().filter_map(Phone::incoming) {
                leg.ring();
                leg.expect_cancel();
            }
            sim.expect_no_calls();
        },
    );
}

#[test]
fn a_member_who_calls_as_the_call_ends_joins_it_or_starts_the_next() {
    in_every_order(&Device::default(), |sim, [alice, bob, carol], steps| {
        let (call, [leg, left]) = alice.call_with("fire", [&bob, &carol]);
        left.hang_up();
        let own = sim.at_once(|| {
            let own = carol.call("fire");
            sim.step(steps / 4);
            call.request("BYE").send();
            own
        });
        let listener = if own.expect(200).warnings() == [123] {
            leg
        } else {
            leg.expect_bye();
            let next = bob.expect_call();
            next.answer();
            next.expect_floor(Floor::Idle);
            next
        };
        own.expect_floor(Floor::Idle);
        own.talk_to(&[&listener]);
        // A relay has ports for each client, Alice's too while she is being invited.
        let relayed = if alice.incoming().is_some() { 6 } else { 4 };
        assert_eq!((sim.running::<Session>(), sim.open_ports()), (1, 1 + sim.either(0, relayed)));
    });
}

#[test]
fn an_answer_that_crosses_the_callers_cancel_is_hung_up_on() {
    in_every_order(&Device::manual(), |sim, [alice, bob, carol], steps| {
        let call = alice.call("fire");
        carol.expect_call().refuse(486);
        let leg = bob.expect_call();
        sim.at_once(|| {
            leg.response(200).with_sdp().send();
            sim.step(steps);
            call.cancellation().send();
        });
        let responses = [(); 2].map(|()| call.next_message().unwrap());
        let outcome = responses.iter().find(|response| response.method() == "INVITE").unwrap();
        call.acknowledgement(outcome).send();
        if outcome.status() == Some(200) {
            call.hang_up();
        }
        leg.expect_request("ACK");
        leg.expect_bye();
        sim.expect_no_calls();
    });
}

#[test]
fn everybody_hanging_up_at_once_gets_an_answer() {
    in_every_order(&Device::default(), |sim, [alice, bob, carol], steps| {
        let (call, [first, second]) = alice.call_with("fire", [&bob, &carol]);
        let legs = [call, first, second];
        sim.at_once(|| {
            for leg in &legs {
                leg.request("BYE").send();
                sim.step(steps / 4);
            }
        });
        for leg in &legs {
            let messages = std::iter::from_fn(|| Dialog::next_message(leg));
            let statuses: Vec<_> = messages.filter_map(|message| message.status()).collect();
            assert!(matches!(statuses[..], [200 | 481]), "{statuses:?}");
        }
        sim.expect_no_calls();
    });
}
