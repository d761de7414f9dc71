//! The checks of the originating and the terminating function (TS 24.379 §11.1.1.3).

use mcptt_call::directory::Permission::{self, *};
use mcptt_testkit::media_type::{RESOURCE_LISTS, SDP, SETTINGS};
use mcptt_testkit::{Draft, Network, Setup, expect_nothing, uri, xml};

use crate::{allowing, denying, expect_nothing_left, phones, ringing, start, station};

#[track_caller]
fn expect_refusal(setup: &Setup, edit: impl Fn(Draft) -> Draft, status: u16, warning: &str) {
    let (sim, [alice, bob]) = start(setup, ["alice", "bob"]);
    let refusal = edit(alice.private_invite("bob")).expect(status);
    match warning {
        "" => refusal.has_no_warning(),
        _ => refusal.has("Warning", &format!("399 mcptt.example.org \"{warning}\"")),
    };
    expect_nothing([&alice, &bob]);
    expect_nothing_left(&sim);
}

fn listing(users: &'static [&str]) -> impl Fn(Draft) -> Draft {
    |invite| invite.part(RESOURCE_LISTS, xml::resource_list(users))
}

#[test]
fn the_list_must_name_one_other_user() {
    let warning = "145 unable to determine called party";
    expect_refusal(&station(), |invite| invite.without(RESOURCE_LISTS), 403, warning);
    for users in [&[][..], &["bob", "carol"], &["bob", "bob"], &["alice"]] {
        expect_refusal(&station(), listing(users), 403, warning);
    }
    expect_refusal(&station(), listing(&["zoe"]), 404, "");
    expect_refusal(&station(), listing(&["http://127.0.0.1/bob"]), 400, "");
    expect_refusal(&station(), |invite| invite.part(RESOURCE_LISTS, "<resource-lists"), 400, "");
}

#[test]
fn the_originating_checks_come_in_order() {
    let checks: [(Permission, &str); 5] = [
        (PrivateCall, "107 user not authorised to make private calls"),
        (
            AutomaticCommencement,
            "125 user not authorised to make private call with automatic commencement",
        ),
        (
            ManualCommencement,
            "126 user not authorised to make private call with manual commencement",
        ),
        (ForceAutoAnswer, "143 not authorised to force auto answer"),
        (PrivateCallToAnyUser, "144 user not authorised to call this particular user"),
    ];
    let mut setup =
        (checks.iter().fold(station(), |all, (right, _)| denying(all, "alice", *right)))
            .with_user("alice", |alice| alice.max_private_calls = 0);
    expect_refusal(&setup, listing(&[]), 403, "145 unable to determine called party");
    for (right, warning) in checks {
        let mode = if right == AutomaticCommencement { "Auto" } else { "Manual" };
        let edit = |invite: Draft| {
            invite.header("Answer-Mode", mode).header("Priv-Answer-Mode", "Auto").without(SDP)
        };
        expect_refusal(&setup, edit, 403, warning);
        setup = allowing(setup, "alice", right);
    }
    expect_refusal(&setup, |invite| invite.replace("AMR-WB/16000", "PCMU/8000"), 488, "");
    expect_refusal(&setup, |invite| invite, 486, "124 maximum number of private calls reached");
}

#[test]
fn a_mode_needs_its_permission_only_if_it_is_asked_for() {
    let setup =
        denying(denying(station(), "alice", AutomaticCommencement), "alice", ManualCommencement);
    let (_sim, [alice, bob]) = start(&setup, ["alice", "bob"]);
    alice.private_invite("bob").header("Priv-Answer-Mode", "Manual").expect(403).warns(126);
    let [call, leg] = alice.private_call_with(&bob);
    call.talk_to(&[&leg]);
}

#[test]
fn a_restricted_user_calls_only_those_on_their_list() {
    let setup = denying(station(), "alice", PrivateCallToAnyUser)
        .with_user("alice", |alice| alice.private_call_list = vec![uri("bob").parse().unwrap()]);
    let (_sim, [alice, bob, carol]) = start(&setup, ["alice", "bob", "carol"]);
    alice.private_invite("carol").expect(403).warns(144);
    // Nor can such a user find out who exists.
    alice.private_invite("zoe").expect(403).warns(144);
    carol.expect_nothing();
    alice.private_call_with(&bob);
    carol.private_call_with(&alice);
}

#[test]
fn a_caller_must_be_authorised_for_the_service_and_ask_for_it() {
    let (sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    let carol = sim.phone("carol");
    carol.register().authenticated().expect(200);
    carol.private_invite("bob").expect(404).warns(141);
    alice.private_invite("bob").header("Accept-Contact", "*;+g.other;require").expect(403);
    bob.expect_nothing();
    expect_nothing_left(&sim);
}

#[test]
fn the_terminating_checks_come_in_order() {
    let setup = denying(station(), "bob", ReceivePrivateCallFromAnyUser);
    let warning = "159 user not authorised to be called by this originating user";
    expect_refusal(&setup, |invite| invite, 403, warning);
    let setup = denying(setup, "bob", PrivateCallParticipation);
    let warning = "127 user not authorised to be called in private call";
    expect_refusal(&setup, |invite| invite, 403, warning);

    let (sim, [alice]) = start(&setup, ["alice"]);
    let warning = "399 mcptt.example.org \"146 T-PF unable to determine the service settings for the called user\"";
    alice.private_invite("bob").expect(480).has("Warning", warning);
    let bob = sim.phone("bob");
    bob.register().authenticated().expect(200);
    bob.publish_settings().without(SETTINGS).expect(200);
    alice.private_invite("bob").expect(480).has("Warning", warning);
    bob.expect_nothing();
    expect_nothing_left(&sim);
}

#[test]
fn a_restricted_user_is_called_only_by_those_on_their_list() {
    let setup = denying(station(), "bob", ReceivePrivateCallFromAnyUser).with_user("bob", |bob| {
        bob.incoming_private_call_list = vec![uri("alice").parse().unwrap()];
    });
    let (_sim, [alice, bob, carol]) = start(&setup, ["alice", "bob", "carol"]);
    carol.private_invite("bob").info("mcptt-calling-user-id", &uri("alice")).expect(403).warns(159);
    bob.expect_nothing();
    alice.private_call_with(&bob);
}

#[test]
fn the_limit_counts_calls_in_both_directions_and_refuses_only_the_users_own() {
    let setup = station().with_user("alice", |alice| alice.max_private_calls = 2);
    let (sim, [alice, bob, carol, dave]) = start(&setup, crate::USERS);
    let [spare] = phones(&sim, ["alice"]);
    // It rings on two devices, and is one call.
    bob.private_invite("alice").send();
    let _incoming = [&alice, &spare].map(ringing);
    let [call, leg] = alice.private_call_with(&carol);
    spare.private_invite("dave").expect(486).warns(124);
    dave.expect_nothing();
    call.hang_up();
    leg.expect_bye();
    alice.private_call_with(&dave);
    carol.private_call_with(&alice);
}

#[test]
fn private_calls_and_group_calls_have_separate_limits() {
    let setup = (station().group("fire", &["alice", "bob"]))
        .with_user("alice", |alice| (alice.max_calls, alice.max_private_calls) = (1, 1));
    let sim = setup.simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let [private, private_leg] = alice.private_call_with(&bob);
    let (group, [group_leg]) = alice.call_with("fire", [&bob]);
    private.hang_up();
    private_leg.expect_bye();
    let [private, private_leg] = alice.private_call_with(&bob);
    private.talk_to(&[&private_leg]);
    group_leg.expect_silence();
    group_leg.talk_to(&[&group]);
    private.expect_silence();
    assert_eq!(alice.affiliations(), ["fire affiliated"]);
}

#[test]
fn nobody_can_join_or_watch_a_private_call() {
    let (sim, [alice, bob, carol]) = start(&station(), ["alice", "bob", "carol"]);
    let [call, leg] = alice.private_call_with(&bob);
    let [spare] = phones(&sim, ["bob"]);
    for (phone, (status, warning)) in
        [(&carol, sim.either((403, 138), (404, 137))), (&spare, (403, 138))]
    {
        phone.rejoin_invite("bob", &leg.received()).expect(404);
        phone.subscribe_to_call("bob", &leg.received()).expect(status).warns(warning);
    }
    expect_nothing([&alice, &bob]);
    call.talk_to(&[&leg]);
}
