//! Emergencies when two things happen at once.

use mcptt_call::directory::GroupKind::Prearranged;
use mcptt_call::{Group, GroupInput, Session};
use mcptt_testkit::{Dialog, Message, Network, Phone, expect_nothing, secs};

use crate::crew::{crew, in_many_orders, ringing};
use crate::incident::{EMERGENCY, PERIL, Scene, in_both_kinds, with_dispatcher};

/// Accepts whatever the server asks of `leg` and its phone, and declines new calls, until the
/// retries after a 491 are over. Gives the requests and final responses of each leg's phone.
fn settle<const N: usize>(scene: &Scene, legs: [&Dialog; N]) -> [Vec<Message>; N] {
    let mut seen = legs.map(|_| Vec::new());
    for _ in 0..6 {
        for (leg, seen) in legs.iter().zip(&mut seen) {
            while let Some(message) = leg.next_message() {
                match (message.status(), message.method()) {
                    (Some(200..), "INVITE") => _ = leg.acknowledgement(&message).send(),
                    (Some(_), _) | (None, "ACK") => continue,
                    (None, "INVITE") => _ = leg.response(200).with_sdp().send(),
                    (None, _) => _ = leg.response_to(&message, 200).send(),
                }
                seen.push(message);
            }
            seen.extend(requests_to(&leg.phone));
        }
        scene.sim.advance(secs(1));
    }
    seen
}

/// Answers the MESSAGEs that have arrived, and declines the invitations.
fn requests_to(phone: &Phone) -> Vec<Message> {
    let answer = |dialog: Dialog| {
        match dialog.received().method() {
            "INVITE" => dialog.refuse(486),
            _ => _ = dialog.response(200).send(),
        }
        dialog.received()
    };
    std::iter::from_fn(|| phone.incoming()).map(answer).collect()
}

fn has_status(seen: &[Message], status: u16) -> bool {
    seen.iter().any(|message| message.status() == Some(status))
}

fn hears_of_emergency(seen: &[Message], user: &str) -> bool {
    seen.iter().any(|message| {
        let named = message.info("mcptt-calling-user-id").is_some_and(|id| id.contains(user));
        named && message.info("emergency-ind") == Some("true")
    })
}

#[test]
fn of_two_upgrades_at_once_the_first_invites_and_the_second_is_reported() {
    in_many_orders(&crew(), |sim, steps| {
        let scene = Scene::on(sim, Prearranged);
        let [first, second] = scene.normal_call();
        sim.at_once(|| {
            first.re_invitation().in_emergency().send();
            sim.step(steps);
            second.re_invitation().in_emergency().send();
        });
        let [alice, bob] = settle(&scene, [&first, &second]);
        assert!(has_status(&alice, 200) && hears_of_emergency(&bob, "alice"), "{alice:?}{bob:?}");
        // Bob's re-INVITE may have crossed the server's (RFC 3261 §14.2).
        let accepted = has_status(&bob, 200);
        assert!(accepted || has_status(&bob, 491), "{bob:?}");
        assert_eq!(hears_of_emergency(&alice, "bob"), accepted, "{alice:?}");
        let carol = scene.carol.drain();
        let count = |method| carol.iter().filter(|request| request.is_request(method)).count();
        assert_eq!((count("INVITE"), count("MESSAGE")), (1, usize::from(accepted)), "{carol:?}");
    });
}

#[test]
fn an_emergency_wins_over_a_peril_that_is_raised_at_the_same_moment() {
    in_many_orders(&crew(), |sim, steps| {
        let scene = Scene::on(sim, Prearranged);
        let [first, second] = scene.normal_call();
        let third = sim.at_once(|| {
            first.re_invitation().in_peril().send();
            sim.step(steps);
            scene.invite(&scene.dave).in_emergency().send()
        });
        let [alice, bob, dave] = settle(&scene, [&first, &second, &third]);
        assert!(has_status(&dave, 200), "{dave:?}");
        for seen in [alice, bob] {
            let last = seen.iter().rfind(|message| !message.indications().is_empty()).unwrap();
            assert_eq!(last.info("emergency-ind"), Some("true"), "{seen:?}");
        }
        second.re_invitation().at_level(15).expect(200);
    });
}

#[test]
fn an_emergency_call_that_crosses_a_normal_one_makes_one_emergency_call() {
    in_many_orders(&crew(), |sim, steps| {
        let scene = Scene::on(sim, Prearranged);
        let [first, second] = sim.at_once(|| {
            let first = scene.alice.call("fire");
            sim.step(steps);
            [first, scene.invite(&scene.dave).in_emergency().send()]
        });
        // News of the emergency may overtake an invitation that waits for a relay's ports.
        let (mut calls, news): (Vec<_>, Vec<_>) = std::iter::from_fn(|| scene.bob.incoming())
            .partition(|dialog| dialog.received().is_request("INVITE"));
        assert!(calls.len() == 1 && news.len() <= 1);
        news.iter().for_each(|message| _ = message.response(200).send());
        let third = calls.remove(0);
        third.response(200).with_sdp().send();
        let [alice, dave, mut bob] = settle(&scene, [&first, &second, &third]);
        bob.extend(news.iter().chain([&third]).map(|dialog| dialog.received()));
        assert!(has_status(&alice, 200) && has_status(&dave, 200), "{alice:?}{dave:?}");
        assert!(hears_of_emergency(&bob, "dave"), "{bob:?}");
        let raised = |message: &Message| message.header("Resource-Priority") == Some("mcpttp.15");
        assert!(alice.iter().any(raised), "{alice:?}");
        assert_eq!(sim.running::<Session>(), 1);
    });
}

#[test]
fn an_upgrade_that_crosses_the_end_of_the_call_is_either_told_or_not_made() {
    in_many_orders(&crew(), |sim, steps| {
        let scene = Scene::on(sim, Prearranged);
        let [first, second] = scene.normal_call();
        sim.at_once(|| {
            first.re_invitation().in_emergency().send();
            sim.step(steps);
            second.request("BYE").send();
        });
        let told = hears_of_emergency(&requests_to(&scene.carol), "alice");
        settle(&scene, [&first, &second]);
        sim.expect_no_calls();
        scene.invite(&scene.carol).at_level(15).expect(if told { 200 } else { 403 });
    });
}

#[test]
fn a_cancellation_that_crosses_a_new_emergency_leaves_everybody_with_the_same_view() {
    in_many_orders(&with_dispatcher(), |sim, steps| {
        let scene = Scene::on(sim, Prearranged);
        let [first, second] = scene.call_in(&EMERGENCY);
        let third = sim.at_once(|| {
            second.re_invitation().ending_emergency().send();
            sim.step(steps);
            scene.invite(&scene.carol).in_emergency().send()
        });
        let [alice, ..] = settle(&scene, [&first, &second, &third]);
        let last = alice.iter().rfind(|message| message.is_request("INVITE")).unwrap();
        let stands = last.info("emergency-ind") == Some("true");
        for leg in [&first, &second, &third] {
            leg.re_invitation().at_level(15).expect(if stands { 200 } else { 403 });
        }
    });
}

#[test]
fn a_member_who_is_ringing_gets_a_message_and_a_re_invite_after_answering() {
    let sim = crew().simulate();
    let [alice, bob, carol] = sim.manual_members("fire", ["alice", "bob", "carol"]);
    let call = alice.call("fire");
    let [second, third] = [&bob, &carol].map(ringing);
    second.answer();
    call.expect_final(200);
    call.re_invitation().in_emergency().expect(200);
    second.expect_change(EMERGENCY.in_call);
    carol.expect_notice("emergency=true").names("alice");
    third.answer();
    third.expect_change(EMERGENCY.in_call).has_level(15).names("alice");
    expect_nothing([&alice, &bob, &carol]);
}

#[test]
fn a_member_who_answers_after_the_cancellation_is_brought_back_to_normal() {
    in_both_kinds(&crew(), |scene| {
        let [first, second] = scene.normal_call();
        first.re_invitation().in_emergency().expect(200);
        second.expect_change(EMERGENCY.in_call);
        let third = ringing(&scene.carol);
        first.re_invitation().ending_emergency().expect(200);
        scene.expect_ended(&[&second], &EMERGENCY);
        third.answer();
        third.expect_change("emergency=false").has_level(4);
        scene.expect_quiet();
    });
}

#[test]
fn a_change_waits_for_the_answer_to_the_re_invite_before_it() {
    in_both_kinds(&crew(), |scene| {
        let [first, second] = scene.normal_call();
        first.re_invitation().in_peril().expect(200);
        second.expect_request("INVITE").indicates(PERIL.in_call);
        first.re_invitation().in_emergency().expect(200);
        scene.bob.expect_nothing();
        second.answer();
        second.expect_change("emergency=true alert=false imminentperil=false").has_level(15);
        scene.bob.expect_nothing();
    });
}

#[test]
fn a_re_invite_that_meets_491_is_sent_again() {
    in_both_kinds(&crew(), |scene| {
        let [first, second] = scene.normal_call();
        first.re_invitation().in_emergency().expect(200);
        second.expect_request("INVITE");
        second.refuse(491);
        scene.sim.advance(secs(4));
        second.expect_change(EMERGENCY.in_call).has_level(15).names("alice");
    });
}

#[test]
fn an_upgrade_that_the_group_fails_on_gets_500_and_can_be_repeated() {
    in_both_kinds(&crew(), |scene| {
        let [first, second] = scene.normal_call();
        scene.sim.fail_next::<Group>(|input| matches!(input, GroupInput::Petition(_)));
        assert!(first.re_invitation().in_emergency().expect(500).header("Retry-After").is_some());
        scene.expect_quiet();
        first.re_invitation().in_emergency().expect(200);
        scene.expect_raised(&second, EMERGENCY.in_call);
    });
}
