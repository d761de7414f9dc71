//! The participant limit: TS 24.379 §6.3.5.5, §10.1.1.4.2 step 15 d and §10.1.1.4.4.3.

use mcptt_testkit::{Floor, Network, Setup, because, expect_floor, expect_nothing, secs};

use crate::crew::{CREW, limited_to, ringing};

fn with_priority(setup: Setup, name: &str, priority: u8) -> Setup {
    setup.with_member("fire", name, |member| member.priority = priority)
}

#[test]
fn the_list_is_cut_at_the_limit_and_the_200_says_122() {
    for manual in [false, true] {
        let sim = limited_to(3).simulate();
        let [alice, bob, carol, dave] =
            if manual { sim.manual_members("fire", CREW) } else { sim.members("fire", CREW) };
        let call = alice.call("fire");
        bob.expect_call().answer();
        carol.expect_call().answer();
        call.expect(200).has("Warning", "399 mcptt.example.org \"122 too many participants\"");
        dave.expect_nothing();
    }
}

#[test]
fn a_list_that_just_fits_brings_no_warning_however_many_devices_there_are() {
    let [alice, radio, desk, carol] =
        limited_to(3).simulate().members("fire", ["alice", "bob", "bob", "carol"]);
    alice.call("fire").expect(200).lacks("Warning");
    for phone in [radio, desk, carol] {
        phone.expect_call().answer();
    }
}

#[test]
fn seats_go_to_required_members_then_by_priority_then_in_list_order() {
    let names = ["alice", "zoe", "bob", "carol", "dave"];
    let setup = with_priority(Setup::new().group("fire", &names), "carol", 9)
        .with_member("fire", "dave", |dave| dave.required = true)
        .with_group("fire", |fire| fire.max_participants = Some(2));
    let sim = setup.simulate();
    let [alice, zoe, bob, carol, dave] = sim.manual_members("fire", names);
    let call = alice.call("fire");
    for next in [&dave, &carol, &zoe, &bob] {
        let leg = next.expect_call();
        expect_nothing([&alice, &zoe, &bob, &carol, &dave]);
        leg.refuse(486);
    }
    call.expect(486);
    sim.expect_no_calls();
}

#[test]
fn a_further_member_is_invited_when_one_leaves_or_never_answers() {
    let sim = limited_to(2).simulate();
    let [alice, bob, carol, dave] = sim.members("fire", CREW);
    let (call, [left]) = alice.call_with("fire", [&bob]);
    left.hang_up();
    let unanswered = ringing(&carol);
    assert_eq!(unanswered.received().info("mcptt-calling-user-id"), Some(&*alice.public_id));
    expect_nothing([&alice, &bob, &dave]);

    sim.advance(secs(30));
    unanswered.expect_cancel();
    let leg = dave.expect_call();
    leg.answer();
    leg.expect_floor(Floor::Idle);
    call.talk_to(&[&leg]);
    expect_nothing([&alice, &bob, &carol]);
}

#[test]
fn a_joiner_of_no_higher_priority_gets_486_and_disturbs_nobody() {
    let [alice, bob, carol, dave] = limited_to(3).simulate().members("fire", CREW);
    let (call, [first, second]) = alice.call_with("fire", [&bob, &carol]);
    dave.call("fire").expect(486).warns(122).lacks("Content-Type");
    expect_nothing([&alice, &bob, &carol]);
    call.talk_to(&[&first, &second]);
}

#[test]
fn a_participants_second_device_needs_no_seat() {
    let [radio, desk, bob] = limited_to(2).simulate().members("fire", ["alice", "alice", "bob"]);
    radio.call_with("fire", [&bob]);
    desk.call("fire").expect(200).warns(123);
    expect_nothing([&radio, &bob]);
}

#[test]
fn a_joiner_takes_the_last_unanswered_invitation_which_is_made_again_when_there_is_room() {
    let [alice, bob, carol, dave] = limited_to(3).simulate().manual_members("fire", CREW);
    let call = alice.call("fire");
    let [first, last] = [&bob, &carol].map(ringing);
    let own = dave.call("fire");
    own.expect(200).warns(123);
    last.expect_cancel();
    call.expect_final(200).warns(122);
    expect_nothing([&bob, &carol]);

    first.refuse(486);
    carol.expect_call().answer();
    expect_nothing([&alice, &bob, &dave]);
}

#[test]
fn a_required_members_invitation_keeps_its_seat() {
    let setup = limited_to(2).with_member("fire", "bob", |bob| bob.required = true);
    let sim = with_priority(setup, "carol", 9).simulate();
    let [alice, bob, carol] = sim.manual_members("fire", ["alice", "bob", "carol"]);
    let call = alice.call("fire");
    let leg = ringing(&bob);
    carol.call("fire").expect(486).warns(122);
    leg.answer();
    call.expect_final(200).warns(122);
}

#[test]
fn a_higher_priority_displaces_the_lowest_who_is_not_invited_back() {
    let setup = with_priority(with_priority(limited_to(3), "bob", 3), "dave", 5);
    let sim = with_priority(setup, "alice", 2).simulate();
    let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
    let (call, [kept, displaced]) = alice.call_with("fire", [&bob, &carol]);
    let mut roster = bob.watch_call("fire", &kept.received());
    let [dave] = sim.members("fire", ["dave"]);
    dave.expect_nothing();

    let own = dave.call("fire");
    own.expect(200).warns(123);
    displaced.expect_bye();
    roster.expect_users(&["alice", "bob", "dave"]);
    own.expect_floor(Floor::Idle);
    own.talk_to(&[&call, &kept]);
    displaced.expect_silence();

    own.hang_up();
    roster.expect_users(&["alice", "bob"]);
    expect_nothing([&alice, &bob, &carol, &dave]);
}

#[test]
fn a_displaced_talker_loses_the_floor_and_every_device() {
    let sim =
        with_priority(limited_to(2), "dave", 5).in_one_process(because::SEVERAL_DEVICES).simulate();
    let [alice, radio, desk] = sim.members("fire", ["alice", "bob", "bob"]);
    let (call, legs) = alice.call_with("fire", [&radio, &desk]);
    legs[0].press();
    call.expect_floor(Floor::taken_by("bob"));

    let [dave] = sim.members("fire", ["dave"]);
    dave.call("fire").expect(200).warns(123);
    legs.iter().for_each(|leg| _ = leg.expect_bye());
    expect_floor([&call], Floor::Idle);
    legs[0].speak("unheard");
    call.expect_silence();
}

#[test]
fn the_initiator_is_displaced_unless_the_call_would_end_with_them() {
    for ends_with_initiator in [false, true] {
        let sim = with_priority(with_priority(limited_to(2), "bob", 3), "dave", 5)
            .with_service(|service| service.release_when_initiator_leaves = ends_with_initiator)
            .simulate();
        let [alice, bob] = sim.members("fire", ["alice", "bob"]);
        let (call, [leg]) = alice.call_with("fire", [&bob]);
        let [dave] = sim.members("fire", ["dave"]);
        dave.call("fire").expect(200).warns(123);
        if ends_with_initiator { leg } else { call }.expect_bye();
        expect_nothing([&alice, &bob, &dave]);
    }
}

#[test]
fn local_policy_can_forbid_displacing() {
    let sim = with_priority(limited_to(2), "dave", 5)
        .with_service(|service| service.displace_lower_priority = false)
        .simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    alice.call_with("fire", [&bob]);
    let [dave] = sim.members("fire", ["dave"]);
    dave.call("fire").expect(486).warns(122);
    expect_nothing([&alice, &bob]);
}

#[test]
fn a_call_for_help_outranks_any_priority() {
    let sim = with_priority(with_priority(limited_to(2), "alice", 9), "bob", 8).simulate();
    let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    let help = carol.invite("fire").info("emergency-ind", "true");
    help.header("Resource-Priority", "mcpttp.15").expect(200).warns(123);
    leg.expect_bye();
    assert_eq!(call.expect_request("INVITE").info("emergency-ind"), Some("true"));
}
