//! A private call is for a user, who may have several devices (TS 24.379 §11.1.1.3.2).

use mcptt_testkit::media_type::SETTINGS;
use mcptt_testkit::{Device, Floor, Network, because, expect_floor, expect_nothing, secs};

use crate::{expect_nothing_left, log_in, phones, ringing, start, station};

#[test]
fn every_device_rings_and_the_first_answer_wins() {
    let (sim, [alice, spare, radio, desk]) = start(&station(), ["alice", "alice", "bob", "bob"]);
    let call = alice.private_invite("bob").send();
    let [lost, won] = [&radio, &desk].map(ringing);
    won.answer();
    lost.expect_cancel();
    call.expect_final(200);
    expect_floor([&call, &won], Floor::Idle);
    won.talk_to(&[&call]);
    won.hang_up();
    call.expect_bye();
    expect_nothing([&spare, &radio]);
    expect_nothing_left(&sim);
}

#[test]
fn each_device_is_invited_by_its_own_setting() {
    let (sim, [alice, desk]) = start(&station(), ["alice", "bob"]);
    let radio = log_in(&sim, "bob", Device::tcp());
    alice.private_invite("bob").send();
    radio.expect_call().received().has("Answer-Mode", "Auto");
    desk.expect_call().received().has("Answer-Mode", "Manual");
}

#[test]
fn a_decline_on_one_device_leaves_the_others_ringing() {
    let (_sim, [alice, radio, desk]) = start(&station(), ["alice", "bob", "bob"]);
    let call = alice.private_invite("bob").send();
    let [first, second] = [radio.expect_call(), desk.expect_call()];
    first.decline_call();
    expect_nothing([&alice, &desk]);
    second.answer();
    call.expect(200).has_no_warning();
}

#[test]
fn a_decline_outranks_whatever_the_other_devices_say() {
    let (sim, [alice, busy, radio, silent]) =
        start(&station().in_one_process(because::SEVERAL_DEVICES), ["alice", "bob", "bob", "bob"]);
    let call = alice.private_invite("bob").send();
    busy.expect_call().refuse(486);
    radio.expect_call().decline_call();
    let unanswered = ringing(&silent);
    sim.advance(secs(30));
    unanswered.expect_cancel();
    call.expect_final(480).warns(110);
    expect_nothing_left(&sim);
}

#[test]
fn a_device_that_cannot_be_invited_does_not_decide_the_outcome() {
    let (sim, [alice, radio]) = start(&station(), ["alice", "bob"]);
    let gone = log_in(&sim, "bob", Device::tcp());
    sim.disconnect(&gone);
    let unset = sim.phone("bob");
    unset.register().authenticated().expect(200);
    unset.publish_settings().without(SETTINGS).expect(200);

    let call = alice.private_invite("bob").send();
    radio.expect_call().refuse(486);
    call.expect(486).has_no_warning();
    let call = alice.private_invite("bob").send();
    let leg = ringing(&radio);
    sim.advance(secs(30));
    leg.expect_cancel();
    call.expect_final(480).has_no_warning();
    expect_nothing([&gone, &unset]);
    expect_nothing_left(&sim);
}

#[test]
fn a_device_that_logs_in_later_is_not_drawn_into_the_call() {
    let (sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    let [call, leg] = alice.private_call_with(&bob);
    expect_nothing(&phones(&sim, ["alice", "bob"]));
    call.talk_to(&[&leg]);
}

#[test]
fn logging_off_ends_the_ringing_or_the_call() {
    let (sim, [alice, bob, carol]) = start(&station(), ["alice", "bob", "carol"]);
    let call = alice.private_invite("bob").send();
    let leg = ringing(&bob);
    bob.publish_settings().header("Expires", 0).expect(200);
    leg.expect_cancel();
    call.expect_final(480);

    let [call, leg] = alice.private_call_with(&carol);
    alice.publish_settings().header("Expires", 0).expect(200);
    call.expect_bye();
    leg.expect_bye();
    expect_nothing_left(&sim);
}

#[test]
fn any_two_kinds_of_device_can_talk() {
    let kinds = [Device::tcp(), Device::ipv6(), Device::behind_nat(), Device::behind_core()];
    for (near, far) in kinds.iter().flat_map(|near| kinds.iter().map(move |far| (near, far))) {
        // The core hides which address family its user has.
        if near.ip.is_ipv6() && far.behind_core {
            continue;
        }
        println!("{near:?} calls {far:?}");
        let sim = station().trusting_the_core().simulate();
        let (alice, bob) = (log_in(&sim, "alice", near.clone()), log_in(&sim, "bob", far.clone()));
        let [call, leg] = alice.private_call_with(&bob);
        call.talk_to(&[&leg]);
        leg.talk_to(&[&call]);
        call.hang_up();
        leg.expect_bye();

        let [call, leg] = alice.duplex_call_with(&bob);
        // An RTP keep-alive opens a NAT (RFC 6263 §4.6).
        for side in [&call, &leg] {
            side.send_audio_bytes(&[0x80, 20, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1]);
        }
        call.converse_with(&leg);
        leg.hang_up();
        call.expect_bye();
        expect_nothing_left(&sim);
    }
}
