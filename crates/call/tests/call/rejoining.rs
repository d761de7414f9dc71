//! An INVITE to a session identity: TS 24.379 §10.1.1.4.5.1.

use mcptt_call::directory::Permission;
use mcptt_call::{Session, SessionInput};
use mcptt_testkit::{Dialog, Floor, Message, Network, Phone, Setup, Sim, because, expect_nothing};

use crate::crew::{crew, limited_to};

/// Alice's and Bob's legs of a call that Carol has left, and her invitation to it.
fn carol_has_left(setup: &Setup) -> (Sim, [Dialog; 2], Phone, Message) {
    let sim = setup.simulate();
    let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
    let (call, [leg, left]) = alice.call_with("fire", [&bob, &carol]);
    left.hang_up();
    (sim, [call, leg], carol, left.received())
}

#[test]
fn a_rejoin_gets_200_without_123_and_subscribers_are_told() {
    let (_, [call, leg], carol, session) = carol_has_left(&crew());
    let mut roster = leg.phone.watch_call("fire", &session);
    let back = carol.rejoin_invite("fire", &session).send();
    let answer = back.expect(200);
    answer.lacks("Warning").contains("m=audio");
    assert_eq!(answer.session_identity(), session.session_identity());
    roster.expect_users(&["alice", "bob", "carol"]);
    back.expect_floor(Floor::Idle);
    back.talk_to(&[&call, &leg]);
    expect_nothing([&call.phone, &leg.phone, &carol]);
}

#[test]
fn a_rejoin_needs_neither_the_groups_name_nor_the_right_to_make_calls() {
    let setup =
        crew().with_user("carol", |carol| carol.permissions.deny(Permission::PrearrangedGroupCall));
    let (_, _, carol, session) = carol_has_left(&setup);
    carol.call("fire").expect(403).warns(109);
    carol.rejoin_invite("fire", &session).without("mcptt-request-uri").expect(200);
}

#[test]
fn a_session_that_has_ended_gets_404_even_if_the_group_has_another() {
    let (sim, [call, leg], carol, session) = carol_has_left(&crew());
    call.hang_up();
    leg.expect_bye();
    carol.rejoin_invite("fire", &session).expect(404).lacks("Warning");
    expect_nothing([&call.phone, &leg.phone]);
    sim.expect_no_calls();

    call.phone.call_with("fire", [&leg.phone]);
    carol.expect_call().refuse(486);
    carol.rejoin_invite("fire", &session).expect(404).lacks("Warning");
}

#[test]
fn a_rejoin_needs_the_codec_and_the_feature_tags() {
    let (_, [call, leg], carol, session) = carol_has_left(&crew());
    carol.rejoin_invite("fire", &session).replace("AMR-WB/16000", "PCMA/8000").expect(488);
    let untagged = carol.rejoin_invite("fire", &session).header("Accept-Contact", "*;audio");
    untagged.expect(403).lacks("Warning");
    expect_nothing([&call.phone, &leg.phone]);
}

#[test]
fn the_right_to_join_is_checked_before_the_affiliation() {
    let setup = crew()
        .user("erin")
        .with_member("fire", "dave", |dave| dave.may_join = false)
        .in_one_process(because::ANOTHERS_IDENTITY);
    let (sim, [call, leg], carol, session) = carol_has_left(&setup);
    for unauthorised in ["dave", "erin"].map(|name| sim.phone(name)) {
        unauthorised.log_in();
        unauthorised.rejoin_invite("fire", &session).expect(403).warns(121);
    }
    carol.affiliate(&[]);
    carol.rejoin_invite("fire", &session).expect(403).warns(120);
    expect_nothing([&call.phone, &leg.phone]);
}

#[test]
fn a_rejoin_to_a_full_call_displaces_a_lower_priority_or_gets_486() {
    for priority in [2, 3] {
        let setup = (limited_to(3).with_member("fire", "carol", |c| c.priority = priority))
            .with_member("fire", "alice", |alice| alice.priority = 9)
            .with_member("fire", "bob", |bob| bob.priority = 9)
            .with_member("fire", "dave", |dave| dave.priority = 2);
        let (sim, [call, leg], carol, session) = carol_has_left(&setup);
        let [dave] = sim.members("fire", ["dave"]);
        let last = dave.expect_call();
        last.answer();

        let rejoin = carol.rejoin_invite("fire", &session);
        if priority > 2 {
            rejoin.expect(200).lacks("Warning");
            last.expect_bye();
        } else {
            rejoin.expect(486).warns(122);
        }
        expect_nothing([&call.phone, &leg.phone, &dave]);
    }
}

#[test]
fn a_rejoin_that_cannot_be_handled_gets_500_and_can_be_made_again() {
    let (sim, [call, leg], carol, session) = carol_has_left(&crew());
    sim.fail_next::<Session>(|input| matches!(input, SessionInput::Join(_)));
    carol.rejoin_invite("fire", &session).expect(500).has("Retry-After", "2");
    expect_nothing([&call.phone, &leg.phone]);
    carol.rejoin_invite("fire", &session).expect(200);
}
