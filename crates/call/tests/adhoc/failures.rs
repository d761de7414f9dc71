//! Ad hoc calls when a step has panicked, or a supervisor gives up.

use mcptt_call::link::{Upward, UserList};
use mcptt_call::{Aliases, FanOut, Group, GroupInput, Session, SessionInput};
use mcptt_testkit::{Phone, Sim};

use crate::scene::{Scene, leave_office, take_office, town};

fn is_found(input: &GroupInput) -> bool {
    matches!(input, GroupInput::UserList(UserList::Found(_)))
}

#[test]
fn a_call_that_fails_to_start_gets_500_and_the_next_one_works() {
    let faults: [fn(&Sim); 5] = [
        |sim| sim.fail_next::<Group>(|_| true),
        |sim| sim.fail_next::<Group>(is_found),
        |sim| sim.fail_next::<Session>(|input| matches!(input, SessionInput::Join(_))),
        |sim| sim.fail_next::<Session>(|input| matches!(input, SessionInput::Opened(..))),
        |sim| sim.fail_next::<FanOut>(|_| true),
    ];
    for fault in faults {
        let scene = Scene::manual(&town().with_user("alice", |alice| alice.max_calls = 1));
        fault(&scene.sim);
        scene.alice.adhoc_invite().for_criteria("medic").expect(500).has("Retry-After", "2");
        for leg in scene.phones().into_iter().filter_map(Phone::incoming) {
            leg.ring();
            leg.expect_cancel();
        }
        scene.expect_nothing_left();
        scene.medics_call();
    }
}

#[test]
fn a_search_that_fails_has_found_nobody() {
    let scene = Scene::new(&town());
    scene.sim.fail_next::<Aliases>(|_| true);
    scene.alice.adhoc_invite().for_criteria("medic").expect(403).warns(187);
    scene.expect_nothing_left();
}

#[test]
fn a_modification_that_fails_gets_500_and_the_old_criteria_stay_in_force() {
    let faults: [fn(&Sim); 3] = [
        |sim| sim.fail_next::<Session>(|_| true),
        |sim| sim.fail_next::<Group>(|_| true),
        |sim| sim.fail_next::<Group>(is_found),
    ];
    for fault in faults {
        let scene = Scene::new(&town());
        let [alice, bob, carol] = scene.chiefs_call();
        fault(&scene.sim);
        alice.adhoc_re_invitation().for_criteria("police").expect(500);
        take_office(&scene.erin);
        scene.end(&[&alice, &bob, &carol, &scene.erin.enter_adhoc_call()]);
    }
}

#[test]
fn a_change_of_match_that_fails_is_caught_up_with() {
    let scene = Scene::new(&town());
    let [alice, bob, carol] = scene.chiefs_call();
    scene.sim.fail_next::<Group>(|_| true);
    leave_office(&scene.bob);
    bob.expect_bye();
    scene.end(&[&alice, &carol]);
}

#[test]
fn a_release_that_fails_still_ends_the_requesters_leg() {
    let scene = Scene::new(&town());
    let [alice, bob, carol] = scene.medics_call();
    scene.sim.fail_next::<Session>(|input| {
        matches!(input, SessionInput::Leg { message: Upward::Dissolve, .. })
    });
    alice.dissolution().expect(200);
    bob.hang_up();
    carol.expect_bye();
    scene.expect_nothing_left();
}

#[test]
fn the_group_goes_although_the_step_that_ends_it_fails() {
    let scene = Scene::new(&town());
    let [alice, bob, carol] = scene.medics_call();
    scene.sim.fail_next::<Group>(|input| matches!(input, GroupInput::SessionEnded { .. }));
    scene.end(&[&alice, &bob, &carol]);
}

#[test]
fn an_abandoned_group_or_session_hangs_up_and_leaves_nothing() {
    let endings: [fn(&Sim); 2] =
        [|sim| sim.abandon::<Group>("adhoc-"), |sim| sim.abandon::<Session>("session-")];
    for ending in endings {
        let scene = Scene::new(&town());
        let legs = scene.medics_call();
        ending(&scene.sim);
        legs.iter().for_each(|leg| _ = leg.expect_bye());
        scene.expect_nothing_left();
    }
}

#[test]
fn a_group_that_is_abandoned_during_its_search_refuses_all_who_wait() {
    let scene = Scene::new(&town());
    let requests = scene.sim.at_once(|| {
        let requests = [(); 2].map(|()| scene.alice.adhoc_alert(true).for_criteria("medic").send());
        while scene.sim.searches() < scene.sim.either(1, 2) {
            scene.sim.step(1);
        }
        scene.sim.abandon::<Group>("adhoc-");
        requests
    });
    requests.iter().for_each(|request| _ = request.expect(500));
    scene.expect_nothing_left();
}

#[test]
fn a_session_that_restarts_keeps_its_group_and_its_criteria() {
    let scene = Scene::new(&town());
    let [alice, bob, carol] = scene.chiefs_call();
    scene.sim.tell_calls(SessionInput::Crash);
    take_office(&scene.erin);
    let erin = scene.erin.enter_adhoc_call();
    erin.talk_to(&[&alice, &bob, &carol]);
    scene.end(&[&alice, &bob, &carol, &erin]);
}
