//! Private calls and aliases when a step panics, a supervisor gives up, or every core is restored
//! from its serialised state.

use mcptt_call::directory::Permission::RemoteAmbientListening;
use mcptt_call::link::{Downward, ToUser, Upward};
use mcptt_call::{
    AliasInput, Aliases, FanOut, Group, GroupInput, Session, SessionInput, Trunk, TrunkInput, User,
    UserInput,
};
use mcptt_testkit::{Floor, Sim, expect_floor, secs, uri};

use crate::{NO_ALIASES, allowing, expect_nothing_left, phones, ringing, start, station};

type Fault = fn(&Sim);

fn fail_upward(sim: &Sim, which: fn(&Upward) -> bool) {
    let fits = move |input: &SessionInput| matches!(input, SessionInput::Leg { message, .. } if which(message));
    // With the roles split, it is a trunk that hears from the user.
    match sim.either(false, true) {
        false => sim.fail_next::<Session>(fits),
        true => sim.fail_next::<Trunk>(
            move |input| matches!(input, TrunkInput::ToSession(_, input) if fits(input)),
        ),
    }
}

#[test]
fn a_failure_during_the_set_up_ends_only_that_call() {
    let faults: [(Fault, u16); 7] = [
        (|sim| sim.fail_next::<User>(|_| true), 500),
        (|sim| sim.fail_next::<Group>(|_| true), 500),
        (|sim| sim.fail_next::<Session>(|input| matches!(input, SessionInput::Join(_))), 500),
        (|sim| sim.fail_next::<Session>(|input| matches!(input, SessionInput::Opened(..))), 500),
        (|sim| sim.fail_next::<FanOut>(|_| true), 500),
        (|sim| fail_upward(sim, |message| matches!(message, Upward::Fork(_))), 480),
        (
            |sim| {
                sim.fail_next::<User>(|input| {
                    matches!(
                        input,
                        UserInput::Link(ToUser::Leg { message: Downward::Invite(_), .. })
                    )
                })
            },
            480,
        ),
    ];
    let setup = station().with_user("alice", |alice| alice.max_private_calls = 1);
    for (fault, status) in faults {
        let (sim, [alice, bob]) = start(&setup, ["alice", "bob"]);
        fault(&sim);
        alice.private_invite("bob").expect(status);
        if let Some(leg) = bob.incoming() {
            leg.ring();
            leg.expect_cancel();
        }
        expect_nothing_left(&sim);
        alice.private_call_with(&bob);
    }
}

#[test]
fn a_failure_at_one_answer_leaves_the_other_users_ringing() {
    let (sim, [alice, bob, carol]) = start(&station(), ["alice", "bob", "carol"]);
    let call = alice.first_to_answer_invite(&["bob", "carol"]).send();
    let [failed, won] = [&bob, &carol].map(ringing);
    fail_upward(&sim, |message| matches!(message, Upward::Answer(_)));
    failed.answer();
    failed.expect_bye();
    sim.fail_next::<Group>(|input| matches!(input, GroupInput::Selected(_)));
    won.answer();
    call.expect_final(200);
    expect_floor([&call, &won], Floor::Idle);
    call.talk_to(&[&won]);
}

#[test]
fn without_media_ports_the_call_gets_500() {
    let (sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    sim.limit_ports(0);
    alice.private_invite("bob").expect(500).has("Retry-After", "2");
    bob.expect_nothing();
    expect_nothing_left(&sim);
}

#[test]
fn a_full_duplex_call_survives_a_crash_of_its_session() {
    let (sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    let [call, leg] = alice.duplex_call_with(&bob);
    sim.tell_calls(SessionInput::Crash);
    call.converse_with(&leg);
}

#[test]
fn giving_up_on_any_part_of_a_call_ends_it_cleanly() {
    let faults: [Fault; 3] = [
        |sim| sim.abandon::<Session>("session"),
        |sim| sim.abandon::<Group>("private"),
        |sim| sim.abandon::<User>("bob"),
    ];
    for fault in faults {
        let (sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
        let legs = alice.private_call_with(&bob);
        fault(&sim);
        legs.iter().for_each(|leg| _ = leg.expect_bye());
        expect_nothing_left(&sim);
    }
}

#[test]
fn a_failed_activation_leaves_the_alias_free() {
    let faults: [Fault; 2] = [
        |sim| sim.fail_next::<Aliases>(|_| true),
        |sim| sim.fail_next::<User>(|input| matches!(input, UserInput::Link(ToUser::Alias(..)))),
    ];
    for fault in faults {
        let (sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
        fault(&sim);
        assert_eq!(alice.take_aliases(&["chief"]), NO_ALIASES);
        assert_eq!(bob.take_aliases(&["chief"]), ["chief activated"]);
        // So does a deactivation, all the same.
        fault(&sim);
        assert_eq!(bob.take_aliases(&[]), NO_ALIASES);
        assert_eq!(alice.take_aliases(&["chief"]), ["chief activated"]);
    }
}

#[test]
fn a_failed_search_for_the_holder_refuses_the_call() {
    let faults: [(Fault, u16); 2] = [
        (|sim| sim.fail_next::<Aliases>(|input| matches!(input, AliasInput::Find { .. })), 403),
        (|sim| sim.fail_next::<Group>(|input| matches!(input, GroupInput::UserList(..))), 500),
    ];
    for (fault, status) in faults {
        let (sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
        bob.take_aliases(&["chief"]);
        fault(&sim);
        alice.private_invite("chief").calling_an_alias().expect(status);
        expect_nothing_left(&sim);
        alice.private_invite("chief").calling_an_alias().expect(300);
    }
}

#[test]
fn giving_up_on_the_holder_or_on_the_aliases_frees_them() {
    let (sim, [alice, bob, carol]) = start(&station(), ["alice", "bob", "carol"]);
    alice.take_aliases(&["chief"]);
    sim.abandon::<User>("alice");
    assert_eq!(bob.take_aliases(&["chief"]), ["chief activated"]);
    sim.abandon::<Aliases>("aliases");
    assert_eq!(bob.alias_statuses(), NO_ALIASES);
    assert_eq!(carol.take_aliases(&["chief"]), ["chief activated"]);
}

#[test]
fn every_kind_of_call_runs_on_cores_that_are_restored_after_each_step() {
    let setup = allowing(station(), "alice", RemoteAmbientListening).with_service(|service| {
        service.private.max_duration_without_floor_control = Some(secs(60))
    });
    let sim = setup.simulate();
    sim.restore_after_every_step();
    let [alice, bob] = phones(&sim, ["alice", "bob"]);
    assert_eq!(
        [&alice, &bob].map(|phone| phone.take_aliases(&["medic"])),
        [["medic activated"]; 2]
    );
    alice.private_invite("medic").calling_an_alias().expect(300);

    let invite = alice.first_to_answer_invite(&["medic"]).calling_an_alias().in_emergency();
    let [call, leg] = invite.answered_by(&bob);
    assert_eq!(leg.talk_as(Some("medic"), &call), Some(uri("medic")));
    leg.hang_up();
    call.expect_bye();

    let call = alice.ambient_invite("bob", "remote-init").with_mikey("AAEC").send();
    let leg = bob.expect_call();
    leg.answer();
    call.expect_final(200);
    leg.send_srtp_to(&call);
    call.hang_up();
    leg.expect_bye();

    let [call, leg] = alice.duplex_call_with(&bob);
    call.converse_with(&leg);
    sim.advance(secs(60));
    call.expect_bye();
    leg.expect_bye();
    expect_nothing_left(&sim);
}
