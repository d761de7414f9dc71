//! What each core does when a step of its own has panicked, or its supervisor gives up on it.

use mcptt_call::link::{Downward, ToGroup, ToUser, Upward};
use mcptt_call::{FanOut, FanOutInput, Group, GroupInput, Session, SessionInput, User, UserInput};
use mcptt_testkit::{Dialog, Floor, Network, Phone, Sim, expect_floor, expect_nothing, secs};

use crate::{NO_GROUPS, town};

fn three_members() -> (Sim, [Phone; 3]) {
    let sim = town().simulate();
    let phones = sim.manual_members("fire", ["alice", "bob", "carol"]);
    (sim, phones)
}

fn three_in_a_call() -> (Sim, [Dialog; 3]) {
    let (sim, [alice, bob, carol]) = three_members();
    let (call, [first, second]) = alice.call_with("fire", [&bob, &carol]);
    (sim, [call, first, second])
}

#[test]
fn a_call_that_fails_to_start_gets_500_and_the_next_one_works() {
    let faults: [fn(&Sim); 5] = [
        |sim| sim.fail_next::<User>(|_| true),
        |sim| sim.fail_next::<Group>(|_| true),
        |sim| sim.fail_next::<Session>(|input| matches!(input, SessionInput::Join(_))),
        // Were the INVITE tried again in a new session, a fault that recurs would never end.
        |sim| sim.fail_next::<Session>(|input| matches!(input, SessionInput::Opened(..))),
        |sim| sim.fail_next::<FanOut>(|_| true),
    ];
    for fault in faults {
        let (sim, [alice, bob, carol]) = three_members();
        fault(&sim);
        alice.call("fire").expect(500).has("Retry-After", "2");
        for leg in [&bob, &carol].into_iter().filter_map(Phone::incoming) {
            leg.ring();
            leg.expect_cancel();
        }
        sim.expect_no_calls();
        alice.call_with("fire", [&bob, &carol]);
    }
}

#[test]
fn a_user_that_fails_to_invite_counts_as_a_refusal() {
    let (sim, [alice, bob, carol]) = three_members();
    sim.fail_next::<User>(|input| {
        matches!(input, UserInput::Link(ToUser::Leg { message: Downward::Invite(_), .. }))
    });
    let call = alice.call("fire");
    bob.expect_nothing();
    carol.expect_call().refuse(486);
    call.expect(480);
    sim.expect_no_calls();
}

#[test]
fn a_user_that_fails_to_pass_on_the_outcome_still_ends_the_invite() {
    let (sim, [alice, bob, carol]) = three_members();
    sim.fail_next::<User>(|input| {
        matches!(
            input,
            UserInput::Link(
                ToUser::Refused { .. } | ToUser::Leg { message: Downward::Refuse(_), .. }
            )
        )
    });
    alice.call("navy").expect(480);

    sim.fail_next::<User>(|input| {
        matches!(input, UserInput::Link(ToUser::Leg { message: Downward::Accept(_), .. }))
    });
    let call = alice.call("fire");
    carol.expect_call().refuse(486);
    let leg = bob.expect_call();
    leg.answer();
    call.expect(480);
    leg.expect_bye();
    sim.expect_no_calls();
}

#[test]
fn an_abandoned_user_leaves_its_calls_and_must_log_in_again() {
    let (sim, [call, first, second]) = three_in_a_call();
    sim.abandon::<User>("bob");
    first.expect_bye();
    call.talk_to(&[&second]);
    first.phone.invite("fire").expect(401);
    first.phone.log_in();
    first.phone.call("fire").expect(403).warns(120);
}

#[test]
fn a_group_that_fails_to_affiliate_says_so() {
    let (sim, [alice, ..]) = three_members();
    sim.fail_next::<Group>(|input| matches!(input, GroupInput::Link(ToGroup::Affiliation { .. })));
    alice.affiliate(&["fire", "police"]);
    assert_eq!(alice.affiliations(), ["fire affiliated"]);
}

#[test]
fn a_group_that_fails_at_the_end_of_a_call_can_start_the_next() {
    let (sim, [call, first, second]) = three_in_a_call();
    sim.fail_next::<Group>(|_| true);
    sim.advance(secs(30));
    for leg in [&call, &first, &second] {
        leg.expect_bye();
    }
    let (next, [leg]) = call.phone.call_with("fire", [&first.phone]);
    next.talk_to(&[&leg]);
}

#[test]
fn an_abandoned_group_ends_its_call_and_its_affiliations() {
    let (sim, legs) = three_in_a_call();
    sim.abandon::<Group>("fire");
    sim.expect_no_calls();
    for leg in &legs {
        leg.expect_bye();
        assert_eq!(leg.phone.affiliations(), NO_GROUPS);
        leg.phone.affiliate(&["fire"]);
    }
    legs[0].phone.call_with("fire", [&legs[1].phone]);
}

#[test]
fn a_panic_in_a_session_is_undone_and_the_talker_carries_on() {
    let (sim, [call, first, second]) = three_in_a_call();
    call.press();
    sim.tell_calls(SessionInput::Crash);
    call.speak("still here");
    first.expect_speech("still here");
    call.release();
    assert_eq!(second.floor_messages(), [Floor::taken_by("alice"), Floor::Idle]);
    expect_nothing([&call.phone, &first.phone, &second.phone]);
}

#[test]
fn a_session_that_fails_on_one_legs_input_keeps_the_others() {
    let (sim, [alice, bob, carol]) = three_members();
    let (call, [first]) = alice.call_with("fire", [&bob]);
    let second = carol.expect_call();
    sim.fail_next::<Session>(|_| true);
    second.answer();
    second.expect_bye();

    sim.fail_next::<Session>(|_| true);
    carol.call("fire").expect(500);
    sim.fail_next::<Session>(|_| true);
    first.press();
    assert!(!first.floor_messages().contains(&Floor::Granted));
    first.talk_to(&[&call]);
}

#[test]
fn an_offer_that_failed_takes_effect_when_it_is_made_again() {
    let (sim, [call, first, second]) = three_in_a_call();
    sim.fail_next::<Session>(|input| {
        matches!(input, SessionInput::Leg { message: Upward::Offer(..), .. })
    });
    first.move_media();
    // A relay hides the move, so the offer must change something else too.
    let mut phone = first.phone.clone();
    phone.device.payload_type = 99;
    let first = first.on(&phone);
    first.request("INVITE").with_sdp().expect(500);
    first.request("INVITE").with_sdp().expect(200);
    call.talk_to(&[&first, &second]);
}

#[test]
fn an_abandoned_session_says_goodbye_to_every_leg_in_its_own_way() {
    let sim = town().with_group("fire", |fire| fire.min_to_start = 2).simulate();
    let [alice, bob, carol] = sim.manual_members("fire", ["alice", "bob", "carol"]);
    let call = alice.call("fire");
    let [answered, ringing] = [&bob, &carol].map(Phone::expect_call);
    answered.answer();
    ringing.ring();

    sim.abandon::<Session>("session");
    call.expect_final(500);
    answered.expect_bye();
    ringing.expect_cancel();
    sim.expect_no_calls();
    alice.call_with("fire", [&bob, &carol]);
}

#[test]
fn a_fan_out_that_is_lost_after_the_start_costs_only_the_pending_invitations() {
    let faults: [fn(&Sim, &Dialog); 2] = [
        |sim, leg| {
            leg.answer();
            sim.abandon::<FanOut>("session");
        },
        |sim, leg| {
            sim.fail_next::<FanOut>(|input| matches!(input, FanOutInput::Answered { .. }));
            leg.answer();
        },
    ];
    for fault in faults {
        let sim = town().simulate();
        let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
        let call = alice.call("fire");
        call.expect(200);
        let [leg, ringing] = [&bob, &carol].map(Phone::expect_call);
        ringing.ring();
        fault(&sim, &leg);
        ringing.expect_cancel();
        expect_floor([&call, &leg], Floor::Idle);
        call.talk_to(&[&leg]);
    }
}
