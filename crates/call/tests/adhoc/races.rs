//! Ad hoc calls and alerts when two things happen at once.

use mcptt_call::directory::Permission::ModifyAdhocParticipants;
use mcptt_call::{Group, Session};
use mcptt_testkit::{Dialog, Message, Phone, Setup};

use crate::scene::{CHIEF, Scene, Variations, publish_office, release, take_office, town};

/// Runs `race` with its second event after each number of steps: in order, shuffled, and with
/// every core restored from its serialised state.
fn in_many_orders(setup: &Setup, race: impl Fn(&Scene, usize)) {
    for (steps, seed) in (0..14).flat_map(|steps| (0..3).map(move |seed| (steps, seed))) {
        println!("after {steps} steps with seed {seed}");
        let scene = Scene::manual(setup);
        if seed > 0 {
            scene.sim.shuffle(100 * seed + steps as u64);
        }
        if seed == 2 && steps % 3 == 0 {
            scene.sim.restore_after_every_step();
        }
        race(&scene, steps);
    }
}

fn crossing<A, B>(
    scene: &Scene,
    steps: usize,
    first: impl FnOnce() -> A,
    second: impl FnOnce() -> B,
) -> (A, B) {
    scene.sim.at_once(|| {
        let first = first();
        scene.sim.step(steps);
        (first, second())
    })
}

/// The final response to the leg's INVITE, acknowledged.
fn outcome(leg: &Dialog) -> Message {
    let is_it = |message: &Message| message.method() == "INVITE" && message.status() >= Some(200);
    let response = std::iter::from_fn(|| leg.next_message()).find(is_it).expect("a response");
    leg.acknowledgement(&response).send();
    response
}

/// An invitation that has got out must be withdrawn.
fn expect_no_invitation(phone: &Phone) {
    if let Some(leg) = phone.incoming() {
        leg.ring();
        leg.expect_cancel();
    }
}

#[test]
fn a_cancel_at_any_moment_of_the_search_leaves_nothing() {
    in_many_orders(&town(), |scene, steps| {
        let call = scene.sim.at_once(|| {
            let call = scene.alice.adhoc_invite().for_criteria("medic").send();
            scene.sim.step(steps);
            call.cancellation().send()
        });
        assert_eq!(outcome(&call).status(), Some(487));
        [&scene.bob, &scene.carol].into_iter().for_each(expect_no_invitation);
        scene.expect_nothing_left();
    });
}

#[test]
fn an_alias_that_is_taken_during_set_up_gets_one_invitation() {
    in_many_orders(&town(), |scene, steps| {
        take_office(&scene.bob);
        let call = || scene.alice.adhoc_invite().for_criteria(CHIEF).send();
        let (alice, publish) = crossing(scene, steps, call, || publish_office(&scene.dave, true));
        publish.expect(200);
        let [bob, dave] = [&scene.bob, &scene.dave].map(Phone::enter_adhoc_call);
        alice.expect_final(200);
        scene.end(&[&alice, &bob, &dave]);
    });
}

#[test]
fn an_alias_that_is_given_up_during_set_up_keeps_no_invitation() {
    in_many_orders(&town(), |scene, steps| {
        take_office(&scene.bob);
        take_office(&scene.dave);
        let call = || scene.alice.adhoc_invite().for_criteria(CHIEF).send();
        let (alice, publish) = crossing(scene, steps, call, || publish_office(&scene.dave, false));
        publish.expect(200);
        expect_no_invitation(&scene.dave);
        let bob = scene.bob.enter_adhoc_call();
        alice.expect_final(200);
        scene.end(&[&alice, &bob]);
    });
}

#[test]
fn a_change_of_match_is_not_lost_behind_criteria_that_are_refused() {
    in_many_orders(&town(), |scene, steps| {
        let [alice, bob, carol] = scene.chiefs_call();
        let modify = || alice.adhoc_re_invitation().for_criteria("diver").send();
        let (_, publish) = crossing(scene, steps, modify, || publish_office(&scene.dave, true));
        publish.expect(200);
        alice.expect(403).warns(187);
        scene.end(&[&alice, &bob, &carol, &scene.dave.enter_adhoc_call()]);
    });
}

#[test]
fn new_criteria_that_cross_the_release_leave_nothing() {
    in_many_orders(&town(), |scene, steps| {
        let invite = scene.erin.adhoc_invite().for_users(&["alice"]);
        let (erin, [alice], _) = invite.convene([&scene.alice]);
        let modify = || alice.adhoc_re_invitation().for_criteria("police").send();
        crossing(scene, steps, modify, || erin.dissolution().send());
        erin.expect(200);
        outcome(&alice);
        scene.alice.drain();
        expect_no_invitation(&scene.dave);
        scene.expect_nothing_left();
    });
}

#[test]
fn a_rejoin_that_crosses_its_users_removal_does_not_stay() {
    in_many_orders(&town(), |scene, steps| {
        let ([alice, bob, carol], answer) = scene.listed_call();
        carol.hang_up();
        let remove = || alice.modification(&[], &["carol"]).send();
        let rejoin = || scene.carol.adhoc_invite().uri(answer.session_identity()).send();
        let (_, carol) = crossing(scene, steps, remove, rejoin);
        alice.expect(200);
        match outcome(&carol) {
            accepted if accepted.status() == Some(200) => _ = carol.expect_bye(),
            refused => _ = refused.warns(120),
        }
        scene.end(&[&alice, &bob]);
    });
}

#[test]
fn of_two_additions_for_the_last_place_one_gets_189() {
    in_many_orders(
        &town().limited_to(3).allowing("bob", ModifyAdhocParticipants),
        |scene, steps| {
            let ([alice, bob, carol], _) = scene.listed_call();
            let by_criteria = || alice.adhoc_re_invitation().for_criteria("police").send();
            crossing(scene, steps, by_criteria, || bob.modification(&["erin"], &[]).send());
            let outcomes = [&alice, &bob].map(|leg| outcome(leg).warnings());
            let added = match outcomes.each_ref().map(Vec::as_slice) {
                [[], [189]] => &scene.dave,
                [[189], []] => &scene.erin,
                other => panic!("{other:?}"),
            };
            scene.end(&[&alice, &bob, &carol, &added.enter_adhoc_call()]);
        },
    );
}

#[test]
fn two_who_call_an_alerts_group_at_once_get_one_call() {
    in_many_orders(&town(), |scene, steps| {
        let group = scene.alert();
        let call = |phone: &Phone| phone.alert_group_invite(&group).send();
        let (bob, carol) = crossing(scene, steps, || call(&scene.bob), || call(&scene.carol));
        let mut warnings = [&bob, &carol].map(|call| call.expect_final(200).warnings());
        warnings.sort();
        assert_eq!((warnings, scene.sim.running::<Session>()), ([vec![], vec![123]], 1));
        scene.alice.enter_adhoc_call();
    });
}

#[test]
fn a_cancellation_and_a_new_alert_do_not_overtake_the_first() {
    in_many_orders(&town(), |scene, steps| {
        let alert = |criteria| scene.alice.adhoc_alert(true).for_criteria(criteria).send();
        let second = || [scene.alice.adhoc_alert(false).send(), alert("police")];
        let (first, others) = crossing(scene, steps, || alert("south"), second);
        others.iter().chain([&first]).for_each(|request| _ = request.expect(200));
        for indications in ["alert=true", "alert=false"] {
            scene.alice.expect_notice(indications);
            scene.carol.expect_notice(indications);
        }
        let group = scene.alice.expect_notice("alert=true").adhoc_group();
        scene.dave.expect_adhoc_alert(true, "alice", &group);
        scene.cancel_alert(&group, &[&scene.dave]);
        scene.expect_nothing_left();
    });
}

#[test]
fn the_end_of_an_alert_is_told_although_the_call_and_the_group_end_with_it() {
    in_many_orders(&town(), |scene, steps| {
        let group = scene.alert();
        let invite = scene.alice.alert_group_invite(&group).in_emergency();
        let (_, [bob], _) = invite.convene([&scene.bob]);
        scene.carol.expect_call().refuse(486);
        let cancel = || scene.alice.adhoc_alert(false).indicating("emergency=false").send();
        crossing(scene, steps % 5, cancel, || bob.request("BYE").send());
        scene.carol.expect_notice("emergency=false alert=false");
        scene.carol.expect_nothing();
        assert_eq!((scene.sim.running::<Group>(), scene.sim.searches()), (0, 0));
    });
}

#[test]
fn of_alerts_in_two_groups_at_once_exactly_one_stands() {
    in_many_orders(&town(), |scene, steps| {
        let ([alice, ..], _) = scene.listed_call();
        let own = || scene.alice.adhoc_alert(true).for_users(&["dave"]).send();
        own();
        crossing(scene, steps, || alice.re_invitation().alerting().send(), own);
        let stands = |phone: &Phone| phone.drain().last().unwrap().indications() == "alert=true";
        assert_ne!(stands(&scene.bob), stands(&scene.dave));
    });
}

#[test]
fn a_whole_incident_survives_being_restored_after_every_step() {
    let scene = Scene::new(&town());
    scene.sim.restore_after_every_step();
    let group = scene.alert();
    let (alice, [bob, carol], answer) =
        scene.alice.alert_group_invite(&group).convene([&scene.bob, &scene.carol]);
    alice.adhoc_re_invitation().for_criteria("north").expect(200);
    carol.expect_bye();
    scene.carol.expect_adhoc_alert(false, "alice", &group);
    scene.dave.expect_adhoc_alert(true, "alice", &group);
    let dave = scene.dave.enter_adhoc_call();
    bob.hang_up();
    let (bob, [], _) = scene.bob.adhoc_invite().uri(answer.session_identity()).convene([]);
    bob.talk_to(&[&alice, &dave]);
    release(&[&alice, &bob, &dave]);
    scene.cancel_alert(&group, &[&scene.bob, &scene.dave]);
    scene.expect_nothing_left();
}
