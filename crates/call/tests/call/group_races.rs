//! The group procedures when two things happen at once.

use mcptt_call::Session;
use mcptt_call::directory::RequiredAction::Abandon;
use mcptt_testkit::{Dialog, Floor, Message, Network, Phone, Roster, expect_floor, expect_nothing};

use crate::NO_GROUPS;
use crate::crew::{CREW, crew, in_many_orders, limited_to, needing_bob, ringing, with_lounge};

/// The final response to the leg's INVITE, acknowledged.
fn outcome(leg: &Dialog) -> Message {
    let is_it = |message: &Message| message.method() == "INVITE" && message.status() >= Some(200);
    let response = std::iter::from_fn(|| leg.next_message()).find(is_it).expect("a response");
    leg.acknowledgement(&response).send();
    response
}

#[test]
fn a_required_member_who_calls_at_the_same_moment_is_not_taken_to_have_refused() {
    in_many_orders(&needing_bob(Abandon), |sim, steps| {
        let [alice, bob] = sim.manual_members("fire", ["alice", "bob"]);
        let calls = sim.at_once(|| {
            let first = alice.call("fire");
            sim.step(steps);
            [first, bob.call("fire")]
        });
        let mut warnings = calls.each_ref().map(|call| call.expect_final(200).warnings());
        warnings.sort();
        assert_eq!(warnings, [vec![], vec![123]]);
    });
}

#[test]
fn an_answer_that_crosses_a_required_members_refusal_is_hung_up_on() {
    in_many_orders(&needing_bob(Abandon), |sim, steps| {
        let [alice, bob, carol] = sim.manual_members("fire", ["alice", "bob", "carol"]);
        let call = alice.call("fire");
        let [required, other] = [&bob, &carol].map(Phone::expect_call);
        sim.at_once(|| {
            required.response(486).send();
            sim.step(steps);
            other.response(200).with_sdp().send();
        });
        call.expect(486).warns(112);
        other.expect_request("ACK");
        other.expect_bye();
        sim.expect_no_calls();
    });
}

#[test]
fn of_two_who_want_the_last_seat_one_gets_it() {
    in_many_orders(&limited_to(3), |sim, steps| {
        let [alice, bob, carol, dave] = sim.members("fire", CREW);
        alice.call_with("fire", [&bob]);
        carol.expect_call().refuse(486);
        dave.expect_call().refuse(486);
        let calls = sim.at_once(|| {
            let first = carol.call("fire");
            sim.step(steps);
            [first, dave.call("fire")]
        });
        let mut outcomes = calls.each_ref().map(outcome).map(|r| (r.status(), r.warnings()));
        outcomes.sort();
        assert_eq!(outcomes, [(Some(200), vec![123]), (Some(486), vec![122])]);
        expect_nothing([&alice, &bob, &carol, &dave]);
    });
}

#[test]
fn an_answer_that_crosses_a_join_does_not_overfill_the_call() {
    in_many_orders(&limited_to(3), |sim, steps| {
        let [alice, bob, carol, dave] = sim.members("fire", CREW);
        let (_, [leg]) = alice.call_with("fire", [&bob]);
        let invitation = carol.expect_call();
        let own = sim.at_once(|| {
            let own = dave.call("fire");
            sim.step(steps / 3);
            invitation.response(200).with_sdp().send();
            own
        });
        invitation.expect_request("ACK");
        let joined = outcome(&own).status() == Some(200);
        if joined {
            invitation.expect_bye();
        }
        let third = if joined { "dave" } else { "carol" };
        assert_eq!(bob.watch_call("fire", &leg.received()).users(), ["alice", "bob", third]);
        expect_nothing([&alice, &bob, &carol, &dave]);
    });
}

#[test]
fn a_member_who_affiliates_as_the_call_starts_is_invited_once() {
    in_many_orders(&crew(), |sim, steps| {
        let [alice, _] = sim.members("fire", ["alice", "bob"]);
        let carol = sim.phone("carol");
        carol.log_in();
        let publication = sim.at_once(|| {
            alice.call("fire");
            sim.step(steps);
            carol.publish_affiliations(&["fire"]).send()
        });
        publication.expect(200);
        carol.expect_call().answer();
        carol.expect_nothing();
    });
}

#[test]
fn a_member_who_de_affiliates_as_the_call_starts_is_not_left_ringing() {
    in_many_orders(&crew(), |sim, steps| {
        let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
        let (call, publication) = sim.at_once(|| {
            let call = alice.call("fire");
            sim.step(steps);
            (call, carol.publish_affiliations(&[]).send())
        });
        publication.expect(200);
        if let Some(invitation) = carol.incoming() {
            invitation.ring();
            invitation.expect_cancel();
        }
        bob.expect_call().answer();
        assert_eq!(alice.watch_call("fire", &call.expect(200)).users(), ["alice", "bob"]);
    });
}

#[test]
fn two_who_open_a_chat_at_once_meet() {
    in_many_orders(&with_lounge(), |sim, steps| {
        let phones = ["alice", "bob"].map(|name| sim.phone(name));
        phones.iter().for_each(|phone| _ = phone.log_in());
        let legs = sim.at_once(|| {
            let first = phones[0].chat_invite("lounge").send();
            sim.step(steps);
            [first, phones[1].chat_invite("lounge").send()]
        });
        legs.iter().for_each(|leg| _ = leg.expect(200).lacks("Warning"));
        expect_floor(&legs, Floor::Idle);
        legs[0].talk_to(&[&legs[1]]);
        assert_eq!(sim.running::<Session>(), 1);
    });
}

#[test]
fn a_cancelled_chat_join_affiliates_only_if_it_was_answered() {
    in_many_orders(&with_lounge(), |sim, steps| {
        let [alice] = sim.members("lounge", ["alice"]);
        let (_, session) = alice.enter_chat("lounge");
        let bob = sim.phone("bob");
        bob.log_in();
        let leg = sim.at_once(|| {
            let leg = bob.chat_invite("lounge").send();
            sim.step(steps / 2);
            leg.cancellation().send()
        });
        if outcome(&leg).status() == Some(200) {
            assert_eq!(bob.affiliations(), ["lounge affiliated"]);
        } else {
            assert_eq!(bob.affiliations(), NO_GROUPS);
            let status = outcome(&bob.rejoin_invite("lounge", &session).send()).status();
            // The chat is over if it had counted Bob in before it heard of the CANCEL.
            assert_eq!(
                status,
                Some(if alice.drain().is_empty() { sim.either(403, 404) } else { 404 })
            );
        }
    });
}

#[test]
fn a_subscription_that_crosses_an_answer_ends_with_the_right_list() {
    in_many_orders(&crew(), |sim, steps| {
        let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
        let (_, [leg]) = alice.call_with("fire", [&bob]);
        let invitation = ringing(&carol);
        let subscriptions = sim.at_once(|| {
            let first = bob.subscribe_to_call("fire", &leg.received()).send();
            sim.step(steps / 2);
            invitation.response(200).with_sdp().send();
            [first, carol.subscribe_to_call("fire", &leg.received()).send()]
        });
        for mut roster in subscriptions.map(Roster::new) {
            roster.dialog.expect(200);
            roster.catch_up();
            assert_eq!(roster.users(), ["alice", "bob", "carol"]);
        }
    });
}

#[test]
fn a_subscription_that_crosses_the_end_of_the_call_is_refused_or_ended() {
    in_many_orders(&crew(), |sim, steps| {
        let [alice, bob] = sim.members("fire", ["alice", "bob"]);
        let (call, [leg]) = alice.call_with("fire", [&bob]);
        let mut roster = Roster::new(sim.at_once(|| {
            let subscription = bob.subscribe_to_call("fire", &leg.received()).send();
            sim.step(steps / 3);
            call.request("BYE").send();
            subscription
        }));
        let response = roster.dialog.next_message().expect("a response");
        let notifies = roster.catch_up();
        match notifies.last() {
            Some(last) => _ = last.has("Subscription-State", "terminated;reason=noresource"),
            None => _ = response.warns(137),
        }
        assert_eq!(response.status(), Some(if notifies.is_empty() { 404 } else { 200 }));
        sim.expect_no_calls();
    });
}
