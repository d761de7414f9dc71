//! The fan-out and its outcome: TS 24.379 §10.1.1.4.2 from step 14, §6.3.5.5, RFC 3261 §9.

use mcptt_call::FanOut;
use mcptt_testkit::{
    Device, Floor, Network, Phone, Setup, because, expect_floor, expect_nothing, secs,
};

use crate::town;

fn needing_two() -> Setup {
    town().with_group("fire", |fire| fire.min_to_start = 2)
}

#[test]
fn only_the_other_affiliated_members_are_invited() {
    let sim = town().simulate();
    let [alice, her_desk, bob] = sim.members("fire", ["alice", "alice", "bob"]);
    let [his_desk, carol, dave] = sim.members("police", ["bob", "carol", "dave"]);
    alice.call_with("fire", [&bob]);
    expect_nothing([&alice, &her_desk, &bob, &his_desk, &carol, &dave]);
    assert_eq!(sim.running::<FanOut>(), 0);
}

#[test]
fn a_large_group_takes_two_messages_a_member_and_one_pair_of_ports() {
    let names: Vec<_> = (0..200).map(|number| format!("radio-{number}")).collect();
    let sim = Setup::new().group("all", &names).simulate();
    let phones: Vec<_> =
        names.iter().map(|name| sim.member("all", name, Device::default())).collect();
    let before = sim.counts().sip_sent;

    let call = phones[0].call("all");
    call.expect(200);
    let legs: Vec<_> = phones[1..].iter().map(Phone::expect_call).collect();
    legs.iter().for_each(|leg| _ = leg.answer());
    assert_eq!(
        (sim.counts().sip_sent - before, sim.open_ports()),
        sim.either((400, 1), (1399, 401))
    );
    expect_floor(legs.iter().chain([&call]), Floor::Idle);
    call.talk_to(&legs.iter().collect::<Vec<_>>());
}

#[test]
fn too_few_affiliated_members_are_not_even_invited() {
    let [alone] = town().simulate().members("fire", ["alice"]);
    alone.call("fire").expect(480);

    let [alice, radio, desk] = needing_two().simulate().members("fire", ["alice", "bob", "bob"]);
    alice.call("fire").expect(480);
    expect_nothing([&radio, &desk]);
}

#[test]
fn the_caller_waits_for_the_minimum_number_of_distinct_members() {
    let phones = needing_two()
        .in_one_process(because::SEVERAL_DEVICES)
        .simulate()
        .manual_members("fire", ["alice", "bob", "bob", "carol"]);
    let [alice, radio, desk, carol] = &phones;
    let call = alice.call("fire");
    let legs = [radio, desk, carol].map(Phone::expect_call);
    legs[0].answer();
    legs[1].answer();
    legs[0].press();
    alice.expect_nothing();
    assert_eq!(legs[0].floor_messages(), []);

    legs[2].answer();
    call.expect(200);
    expect_floor(legs.iter().chain([&call]), Floor::Idle);
    call.talk_to(&legs.each_ref());
}

#[test]
fn the_call_is_given_up_as_soon_as_the_minimum_is_out_of_reach() {
    let sim = needing_two().simulate();
    let [alice, bob, carol] = sim.manual_members("fire", ["alice", "bob", "carol"]);
    let call = alice.call("fire");
    let ringing = carol.expect_call();
    ringing.ring();
    bob.expect_call().refuse(486);
    call.expect_final(486);
    ringing.expect_cancel();
    sim.expect_no_calls();
}

#[test]
fn a_member_is_within_reach_while_any_of_their_devices_rings() {
    let phones = needing_two().simulate().manual_members("fire", ["alice", "bob", "bob", "carol"]);
    let [alice, radio, desk, carol] = &phones;
    let call = alice.call("fire");
    radio.expect_call().refuse(486);
    carol.expect_call().answer();
    desk.expect_call().answer();
    call.expect(200);
}

#[test]
fn an_unconfirmed_call_that_misses_its_minimum_is_released() {
    let sim = needing_two().simulate();
    let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
    let call = alice.call("fire");
    call.expect(200).has("P-Answer-State", "Unconfirmed");
    let leg = bob.expect_call();
    leg.answer();
    carol.expect_call().refuse(486);
    call.expect_bye();
    leg.expect_bye();
    sim.expect_no_calls();
}

#[test]
fn when_all_refuse_the_caller_gets_the_first_refusal_that_concerns_it() {
    let sim = town().simulate();
    let [alice, bob, carol] = sim.manual_members("fire", ["alice", "bob", "carol"]);
    let call = alice.call("fire");
    bob.expect_call().refuse(407);
    alice.expect_nothing();
    let declined = "399 radio \"110 user declined the call invitation\"";
    carol.expect_call().response(480).header("Warning", declined).send().expect_request("ACK");
    call.expect(480).has("Warning", &declined.replace("radio", "mcptt.example.org"));
    sim.expect_no_calls();
}

#[test]
fn when_all_refuse_after_an_unconfirmed_answer_the_caller_gets_a_bye() {
    let sim = town().simulate();
    let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
    let call = alice.call("fire");
    let answer = call.expect_without_ack(200);
    bob.expect_call().refuse(486);
    carol.expect_call().refuse(603);
    // RFC 3261 §15: not before the ACK.
    alice.expect_nothing();
    call.acknowledgement(&answer).send().expect_bye();
    sim.expect_no_calls();
}

#[test]
fn when_nobody_answers_the_invitations_are_cancelled() {
    let sim = town().simulate();
    let [alice, bob, _switched_off] = sim.manual_members("fire", ["alice", "bob", "carol"]);
    let call = alice.call("fire");
    let leg = bob.expect_call();
    leg.ring();
    call.expect(183);
    sim.advance(secs(29));
    expect_nothing([&alice, &bob]);
    sim.advance(secs(1));
    call.expect(480);
    leg.expect_cancel();
    sim.expect_no_calls();
}

#[test]
fn a_member_who_does_not_answer_is_dropped_and_the_call_goes_on() {
    let sim = town().with_service(|service| service.no_answer_timeout = secs(5)).simulate();
    let [alice, bob, carol] = sim.manual_members("fire", ["alice", "bob", "carol"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    let ringing = carol.expect_call();
    ringing.ring();
    sim.advance(secs(5));
    ringing.expect_cancel();
    assert_eq!(sim.running::<FanOut>(), 0);
    call.talk_to(&[&leg]);
}

#[test]
fn a_cancel_reaches_every_leg_and_each_487_gets_its_ack() {
    let sim = town().simulate();
    let [alice, bob, carol] = sim.manual_members("fire", ["alice", "bob", "carol"]);
    let call = alice.call("fire");
    let [early, late] = [&bob, &carol].map(Phone::expect_call);
    early.ring();
    call.cancel();
    sim.expect_no_calls();
    early.expect_cancel();

    // RFC 3261 §9.1: a CANCEL waits for a provisional response.
    carol.expect_nothing();
    late.ring();
    late.expect_cancel();
    sim.advance(secs(60));
    assert_eq!([&alice, &bob, &carol].map(Phone::repeats), [0; 3]);
}

#[test]
fn a_200_that_crosses_the_cancel_is_acknowledged_and_ended_along_its_route() {
    let sim = town().simulate();
    let [alice, bob] = sim.manual_members("fire", ["alice", "bob"]);
    let call = alice.call("fire");
    let leg = bob.expect_call();
    leg.ring();
    call.cancel();
    leg.accept("CANCEL");

    let routes = ["<sip:127.0.0.3;lr>", "<sip:127.0.0.4;lr>"];
    leg.response(200).header("Record-Route", routes.join(", ")).with_sdp().send();
    for request in [leg.expect_request("ACK"), leg.expect_bye()] {
        assert_eq!(request.list("Route"), [routes[1], routes[0]]);
    }
    sim.expect_no_calls();
}
