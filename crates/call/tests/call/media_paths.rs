//! Which ports a leg gets, and what reaches it: NAT, IPv6, RFC 4867 packings, a full port range.

use mcptt_testkit::{Device, Dialog, Floor, Network, Sim, because, expect_nothing};

use crate::town;

/// Alice calls, and each of the three is heard by the other two.
fn everybody_is_heard(sim: &Sim, devices: [Device; 3]) -> [Dialog; 3] {
    let mut names = ["alice", "bob", "carol"].into_iter();
    let [alice, bob, carol] =
        devices.map(|device| sim.member("fire", names.next().unwrap(), device));
    let (call, [first, second]) = alice.call_with("fire", [&bob, &carol]);
    call.talk_to(&[&first, &second]);
    first.talk_to(&[&call, &second]);
    second.talk_to(&[&call, &first]);
    [call, first, second]
}

#[test]
fn legs_whose_addresses_can_be_believed_share_one_pair_of_ports() {
    let sim = town().trusting_the_core().simulate();
    everybody_is_heard(&sim, [Device::default(), Device::tcp(), Device::behind_core()]);
    assert_eq!(sim.open_ports(), sim.either(1, 7));
}

#[test]
fn each_leg_behind_nat_has_its_own_ports_for_as_long_as_it_lasts() {
    let sim = town().simulate();
    let on_tcp = Device { tcp: true, ..Device::behind_nat() };
    let [call, first, second] =
        everybody_is_heard(&sim, [Device::behind_nat(), Device::behind_nat(), on_tcp]);
    assert_eq!(sim.open_ports(), sim.either(4, 7));
    first.hang_up();
    assert_eq!(sim.open_ports(), sim.either(3, 5));
    call.hang_up();
    second.expect_bye();
    sim.expect_no_calls();
}

#[test]
fn the_floor_address_is_learned_from_a_floor_packet_and_apart_from_the_audio() {
    let sim = town().simulate();
    let [alice] = sim.members("fire", ["alice"]);
    let bob = sim.member("fire", "bob", Device::behind_nat());
    let call = alice.call("fire");
    call.expect(200);
    let leg = bob.expect_call();
    leg.answer();
    assert_eq!(leg.floor_messages(), []);

    leg.send_floor(8, &[]);
    leg.expect_floor(Floor::Idle);
    call.press();
    call.speak("lost");
    leg.expect_silence();
    leg.open_nat();
    call.speak("found");
    leg.expect_speech("found");
}

#[test]
fn each_listener_gets_its_own_payload_type_and_packing() {
    let numbered =
        |payload_type, octet_aligned| Device { payload_type, octet_aligned, ..Device::default() };
    everybody_is_heard(
        &town().simulate(),
        [numbered(97, false), numbered(104, false), numbered(116, true)],
    );
}

#[test]
fn an_ipv6_call_needs_no_ipv4_ports() {
    let sim = town().simulate();
    let [_, leg, _] = everybody_is_heard(&sim, [(); 3].map(|()| Device::ipv6()));
    leg.received().contains("c=IN IP6 ::1").contains("@[::1]:5060>");
    assert_eq!(sim.open_ports(), sim.either(1, 7));
}

#[test]
fn ipv4_and_ipv6_clients_meet_in_one_call() {
    let sim = town().simulate();
    let [call, first, second] =
        everybody_is_heard(&sim, [Device::default(), Device::ipv6(), Device::ipv6()]);
    second.hang_up();
    let back = second.phone.call("fire");
    back.expect(200).warns(123).contains("c=IN IP6 ::1");
    back.expect_floor(Floor::Idle);
    back.talk_to(&[&call, &first]);
}

#[test]
fn speech_from_an_unknown_source_is_dropped() {
    let sim = town().simulate();
    let [call, first, second] = everybody_is_heard(&sim, [(); 3].map(|()| Device::default()));
    call.press();
    call.move_media();
    call.speak("impostor");
    for leg in [&first, &second] {
        leg.expect_silence();
    }
    assert_eq!(sim.counts().media_dropped, 1);
}

#[test]
fn without_ports_the_caller_is_asked_to_try_again() {
    for (device, limit) in [(Device::default(), 0), (Device::behind_nat(), 1)] {
        let sim = town().in_one_process(because::SHARED_PORTS).simulate();
        let (alice, [bob]) = (sim.member("fire", "alice", device), sim.members("fire", ["bob"]));
        sim.limit_ports(limit);
        alice.call("fire").expect(500).has("Retry-After", "2");
        bob.expect_nothing();
        sim.expect_no_calls();

        sim.limit_ports(limit + 1);
        alice.call_with("fire", [&bob]);
    }
}

#[test]
fn without_ports_an_invitee_behind_nat_shares_the_calls_and_a_joiner_is_refused() {
    let sim = town().in_one_process(because::SHARED_PORTS).simulate();
    sim.limit_ports(1);
    let [call, first, second] =
        everybody_is_heard(&sim, [Device::default(), Device::default(), Device::behind_nat()]);
    second.hang_up();
    second.phone.call("fire").expect(500);
    call.talk_to(&[&first]);
}

#[test]
fn an_invitee_that_answers_in_a_family_that_it_was_not_offered_is_hung_up_on() {
    let sim = town().in_one_process(because::SHARED_PORTS).simulate();
    sim.limit_ports(1);
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let carol = sim.member("fire", "carol", Device::ipv6());
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    let unreachable = carol.expect_call();
    unreachable.answer();
    unreachable.expect_bye();
    call.talk_to(&[&leg]);
    expect_nothing([&alice, &bob]);
}

#[test]
fn a_second_invitee_whose_answer_shows_the_same_nat_is_moved_to_its_own_ports() {
    let sim = town().in_one_process(because::SHARED_PORTS).simulate();
    let [alice, mut bob, mut carol] = sim.members("fire", ["alice", "bob", "carol"]);
    // Their Via was right when they logged in.
    (bob.device.behind_nat, carol.device.behind_nat) = (true, true);
    let call = alice.call("fire");
    call.expect(200);
    let [first, second] = [&bob, &carol].map(|phone| phone.expect_call());
    first.answer();
    second.answer();
    second.expect_request("INVITE");
    second.answer();
    assert_ne!(second.server_audio(), first.server_audio());

    for leg in [&first, &second, &call] {
        leg.open_nat();
        leg.expect_floor(Floor::Idle);
    }
    call.talk_to(&[&first, &second]);
    second.talk_to(&[&call, &first]);
    expect_nothing([&alice, &bob, &carol]);
}

#[test]
fn the_callers_srtp_profile_and_key_are_offered_to_the_members() {
    let [alice, bob] = crate::town().simulate().members("fire", ["alice", "bob"]);
    let keyed = "a=key-mgmt:mikey AQIDBA==\r\nm=audio";
    let invite = alice.invite("fire").replace("RTP/AVP", "RTP/SAVP").replace("m=audio", keyed);
    invite.expect(200).contains("RTP/SAVP");
    bob.expect_call().received().contains("RTP/SAVP").contains(keyed);
}
