//! Private calls and aliases when two things happen at once.

use mcptt_call::directory::Permission::TakeOverAlias;
use mcptt_testkit::{Dialog, Floor, Message, Phone, Sim, expect_floor, expect_nothing, uri};

use crate::{NO_ALIASES, allowing, expect_nothing_left, in_many_orders, phones, ringing, station};

fn cross(sim: &Sim, steps: usize, first: impl FnOnce(), second: impl FnOnce()) {
    sim.at_once(|| {
        first();
        sim.step(steps);
        second();
    });
}

fn send_answer(leg: &Dialog) {
    leg.response(200).with_sdp().send();
}

/// Takes what the server has sent on a leg, and gives the BYE if there is one.
fn bye_on(leg: &Dialog) -> Option<Message> {
    let all: Vec<_> = std::iter::from_fn(|| leg.next_message()).collect();
    all.into_iter().find(|message| message.is_request("BYE"))
}

/// The final response to the leg's INVITE, acknowledged.
fn outcome(call: &Dialog) -> Message {
    let is_it = |message: &Message| message.method() == "INVITE" && message.status() >= Some(200);
    let response = std::iter::from_fn(|| call.next_message()).find(is_it).expect("a response");
    call.acknowledgement(&response).send();
    response
}

#[test]
fn of_two_answers_exactly_one_is_selected() {
    for callees in [["bob", "bob"], ["bob", "carol"]] {
        in_many_orders(&station(), |sim, steps| {
            let [alice, first, second] = phones(sim, ["alice", callees[0], callees[1]]);
            let call = match callees {
                ["bob", "bob"] => alice.private_invite("bob").send(),
                _ => alice.first_to_answer_invite(&callees).send(),
            };
            let legs = [&first, &second].map(ringing);
            cross(sim, steps, || send_answer(&legs[0]), || send_answer(&legs[1]));
            let ok = call.expect_final(200);
            let (won, bye) = match legs.each_ref().map(bye_on) {
                [None, Some(bye)] => (&legs[0], bye),
                [Some(bye), None] => (&legs[1], bye),
                byes => panic!("{byes:?}"),
            };
            assert_eq!(bye.info("release-reason"), Some("not selected for call"));
            assert_eq!(ok.info("mcptt-called-party-id"), Some(uri(&won.phone.name).as_str()));
            expect_floor([&call, won], Floor::Idle);
            won.talk_to(&[&call]);
            call.hang_up();
            won.expect_bye();
            expect_nothing_left(sim);
        });
    }
}

#[test]
fn an_answer_wins_whatever_decline_it_crosses() {
    in_many_orders(&station(), |sim, steps| {
        let [alice, radio, desk] = phones(sim, ["alice", "bob", "bob"]);
        let call = alice.private_invite("bob").send();
        let [declined, won] = [&radio, &desk].map(ringing);
        cross(sim, steps, || _ = declined.response(603).send(), || send_answer(&won));
        call.expect_final(200).has_no_warning();
        expect_floor([&call, &won], Floor::Idle);
        call.talk_to(&[&won]);
    });
}

#[test]
fn a_cancel_at_any_moment_of_the_set_up_leaves_nothing() {
    for to_alias in [false, true] {
        in_many_orders(&station(), |sim, steps| {
            let [alice, radio, desk] = phones(sim, ["alice", "bob", "bob"]);
            radio.take_aliases(&["medic"]);
            let call = sim.at_once(|| {
                let call = match to_alias {
                    true => alice.first_to_answer_invite(&["medic"]).calling_an_alias().send(),
                    false => alice.private_invite("bob").send(),
                };
                sim.step(steps);
                call.cancellation().send()
            });
            assert_eq!(outcome(&call).status(), Some(487));
            for leg in [&radio, &desk].into_iter().filter_map(Phone::incoming) {
                leg.ring();
                leg.expect_cancel();
            }
            expect_nothing_left(sim);
        });
    }
}

#[test]
fn an_answer_that_crosses_the_cancel_leaves_both_in_the_call_or_neither() {
    in_many_orders(&station(), |sim, steps| {
        let [alice, bob] = phones(sim, ["alice", "bob"]);
        let call = alice.private_invite("bob").send();
        let leg = ringing(&bob);
        cross(sim, steps, || send_answer(&leg), || _ = call.cancellation().send());
        match outcome(&call).status() {
            Some(200) => {
                assert_eq!(bye_on(&leg), None);
                call.request("BYE").send();
            }
            status => assert_eq!(status, Some(487)),
        }
        assert!(bye_on(&leg).is_some());
        expect_nothing_left(sim);
    });
}

#[test]
fn two_who_call_each_other_at_once_get_two_calls() {
    in_many_orders(&station(), |sim, steps| {
        let [alice, bob] = phones(sim, ["alice", "bob"]);
        let [hers, his] = sim.at_once(|| {
            let first = alice.private_invite("bob").send();
            sim.step(steps);
            [first, bob.private_invite("alice").send()]
        });
        alice.expect_call().refuse(486);
        his.expect(486);
        let leg = bob.expect_call();
        leg.answer();
        hers.expect(200);
        expect_floor([&hers, &leg], Floor::Idle);
        leg.talk_to(&[&hers]);
    });
}

#[test]
fn an_upgrade_that_crosses_the_other_users_bye_leaves_nothing() {
    in_many_orders(&station(), |sim, steps| {
        let [alice, bob] = phones(sim, ["alice", "bob"]);
        let [call, leg] = alice.private_call_with(&bob);
        let upgrade = || _ = call.re_invitation().in_emergency().alerting().send();
        cross(sim, steps, upgrade, || _ = leg.request("BYE").send());
        assert!(matches!(outcome(&call).status(), Some(200 | 487)));
        assert!(bye_on(&call).is_some());
        expect_nothing_left(sim);
    });
}

#[test]
fn of_two_who_want_the_last_activation_one_gets_it() {
    in_many_orders(&station(), |sim, steps| {
        let both = phones(sim, ["alice", "bob"]);
        let want = |phone: &Phone| _ = phone.alias_publication(&["chief"]).send();
        cross(sim, steps, || want(&both[0]), || want(&both[1]));
        assert_eq!(both.each_ref().map(Phone::alias_statuses).concat(), ["chief activated"]);
    });
}

#[test]
fn the_last_of_many_quick_publications_decides() {
    for count in [3, 4] {
        in_many_orders(&station(), |sim, steps| {
            let [alice, bob] = phones(sim, ["alice", "bob"]);
            sim.at_once(|| {
                for wish in [&["chief"][..], &[]].into_iter().cycle().take(count) {
                    alice.alias_publication(wish).send();
                    sim.step(steps / 4);
                }
            });
            let (held, free) = (vec!["chief activated".to_owned()], Vec::new());
            let expected = if count == 3 { (held, free) } else { (free, held) };
            assert_eq!((alice.alias_statuses(), bob.take_aliases(&["chief"])), expected);
        });
    }
}

#[test]
fn a_take_over_that_follows_at_once_is_not_lost() {
    in_many_orders(&allowing(station(), "bob", TakeOverAlias), |sim, steps| {
        let [alice, bob] = phones(sim, ["alice", "bob"]);
        alice.take_aliases(&["chief"]);
        let want = || bob.alias_publication(&["chief"]);
        cross(sim, steps, || _ = want().send(), || _ = want().taking_over().send());
        assert_eq!(bob.alias_statuses(), ["chief activated"]);
        assert_eq!(alice.alias_statuses(), NO_ALIASES);
    });
}

#[test]
fn an_alias_that_is_given_up_during_the_set_up_is_not_shown_on_the_floor() {
    in_many_orders(&station(), |sim, steps| {
        let [alice, bob] = phones(sim, ["alice", "bob"]);
        alice.take_aliases(&["chief"]);
        let (call, publication) = sim.at_once(|| {
            let call = alice.private_invite("bob").acting_as("chief").send();
            sim.step(steps);
            (call, alice.alias_publication(&[]).send())
        });
        publication.expect(200);
        let leg = bob.expect_call();
        leg.answer();
        call.expect(200);
        expect_floor([&call, &leg], Floor::Idle);
        assert_eq!(call.talk_as(None, &leg), None);
        expect_nothing([&alice, &bob]);
    });
}
