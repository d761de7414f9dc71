//! Taking over a functional alias that is at its limit (TS 24.379 §9A.2.2.3).

use mcptt_call::directory::Permission::TakeOverAlias;
use mcptt_testkit::Setup;

use crate::{NO_ALIASES, USERS, allowing, start, station};

fn bob_may_take_over() -> Setup {
    allowing(station(), "bob", TakeOverAlias)
}

#[test]
fn a_take_over_is_offered_first_and_both_users_are_told_of_it() {
    let (_sim, [alice, bob]) = start(&bob_may_take_over(), ["alice", "bob"]);
    alice.take_aliases(&["chief", "medic"]);
    let watch = alice.watch_aliases();
    assert_eq!(bob.take_aliases(&["chief"]), ["chief take-over-possible"]);
    alice.expect_nothing();

    bob.alias_publication(&["chief"]).taking_over().expect(200);
    assert_eq!(bob.alias_statuses(), ["chief activated"]);
    let lost = watch.accept("NOTIFY");
    assert_eq!(lost.alias_statuses(), ["medic activated"]);
    assert!(!lost.body().contains("p-id-fa"), "it answers no PUBLISH of hers");
}

#[test]
fn both_the_user_and_the_alias_must_allow_it() {
    let setup = allowing(bob_may_take_over(), "dave", TakeOverAlias).functional_alias(
        "driver",
        &USERS,
        |driver| driver.max_activations = Some(1),
    );
    let (_sim, [alice, bob, carol, dave]) = start(&setup, USERS);
    alice.take_aliases(&["chief", "driver"]);
    for (phone, alias) in [(&carol, "chief"), (&bob, "driver"), (&dave, "chief")] {
        phone.alias_publication(&[alias]).taking_over().expect(200);
        assert_eq!(phone.alias_statuses(), NO_ALIASES);
    }
    assert_eq!(alice.alias_statuses(), ["chief activated", "driver activated"]);
}

#[test]
fn only_the_longest_holder_gives_way_and_only_at_the_limit() {
    let setup = allowing(bob_may_take_over(), "alice", TakeOverAlias).functional_alias(
        "driver",
        &USERS,
        |driver| {
            (driver.max_activations, driver.allow_take_over) = (Some(2), true);
        },
    );
    let (_sim, [alice, bob, carol]) = start(&setup, ["alice", "bob", "carol"]);
    carol.take_aliases(&["driver"]);
    alice.alias_publication(&["driver"]).taking_over().expect(200);
    assert_eq!(carol.alias_statuses(), ["driver activated"]);
    bob.alias_publication(&["driver"]).taking_over().expect(200);
    let statuses = [&alice, &bob, &carol].map(|phone| phone.alias_statuses());
    assert_eq!(statuses, [&["driver activated"][..], &["driver activated"], &[]]);
}

#[test]
fn an_offer_that_is_dropped_or_declined_costs_the_holder_nothing() {
    let (_sim, [alice, bob]) = start(&bob_may_take_over(), ["alice", "bob"]);
    alice.take_aliases(&["chief"]);
    bob.alias_publication(&["chief"]).taking_over().replace(">true<", ">false<").expect(200);
    assert_eq!(bob.alias_statuses(), ["chief take-over-possible"]);
    let [_call, leg] = bob.private_invite("alice").acting_as("chief").answered_by(&alice);
    assert_eq!(leg.received().info("functional-alias-URI"), None);
    assert_eq!(bob.take_aliases(&[]), NO_ALIASES);
    assert_eq!(alice.alias_statuses(), ["chief activated"]);
}
