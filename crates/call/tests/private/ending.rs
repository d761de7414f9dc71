//! The release of a private call (TS 24.379 §6.3.8.2, §11.1.3, §11.1.4).

use std::time::Duration;

use mcptt_testkit::{Dialog, Phone, Setup, expect_nothing, millis, secs};

use crate::{expect_nothing_left, start, station};

type SetUp = fn(&Phone, &Phone) -> [Dialog; 2];

fn limited() -> Setup {
    station().with_service(|service| {
        service.private.hang_time = secs(600);
        service.private.max_duration = Some(secs(60));
        service.private.max_duration_without_floor_control = Some(secs(90));
    })
}

#[test]
fn either_user_ends_the_call_for_both() {
    for set_up in [Phone::private_call_with as SetUp, Phone::duplex_call_with] {
        let (sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
        for leaver in [0, 1] {
            let legs = set_up(&alice, &bob);
            legs[leaver].hang_up();
            assert_eq!(legs[1 - leaver].expect_bye().body(), "");
            expect_nothing_left(&sim);
        }
    }
}

#[test]
fn each_kind_of_call_has_its_own_maximum_duration() {
    let kinds: [(SetUp, Duration); 2] =
        [(Phone::private_call_with, secs(60)), (Phone::duplex_call_with, secs(90))];
    for (set_up, longest) in kinds {
        let (sim, [alice, bob]) = start(&limited(), ["alice", "bob"]);
        let legs = set_up(&alice, &bob);
        sim.advance(longest - millis(1));
        expect_nothing([&alice, &bob]);
        sim.advance(millis(1));
        for leg in legs {
            leg.expect_bye()
                .contains("<anyExt><release-reason>private-call-expiry</release-reason>");
        }
        expect_nothing_left(&sim);
    }
}

#[test]
fn the_maximum_duration_counts_from_the_invite() {
    let (sim, [alice, bob]) = start(&limited(), ["alice", "bob"]);
    let call = alice.private_invite("bob").send();
    let leg = crate::ringing(&bob);
    sim.advance(secs(20));
    leg.answer();
    call.expect_final(200);
    sim.advance(secs(40));
    call.expect_bye();
    leg.expect_bye();
}

#[test]
fn an_idle_floor_ends_the_call_after_the_hang_time() {
    let setup = station().with_service(|service| service.private.hang_time = secs(12));
    let (sim, [alice, bob]) = start(&setup, ["alice", "bob"]);
    let [call, leg] = alice.private_call_with(&bob);
    sim.advance(secs(11));
    leg.talk_to(&[&call]);
    sim.advance(secs(12) - millis(1));
    expect_nothing([&alice, &bob]);
    sim.advance(millis(1));
    assert_eq!([call.expect_bye().body(), leg.expect_bye().body()], ["", ""]);
    expect_nothing_left(&sim);
}

#[test]
fn a_full_duplex_call_whose_clients_vanish_ends_by_the_session_timer() {
    let (sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    alice.duplex_call_with(&bob);
    sim.advance(secs(2 * 3600));
    expect_nothing_left(&sim);
}
