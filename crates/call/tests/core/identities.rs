//! Which user a public identity stands for, where access tokens decide it.

use mcptt_call::User;
use mcptt_testkit::{Network, secs, uri};

use crate::{asking, expect_unknown, fire, join, public, reporting};
use crate::{subscriber, third_party, with_tokens};

#[test]
fn the_token_names_the_user_and_the_core_names_the_address() {
    let (sim, signer) = with_tokens(fire());
    // Bob has Carol's radio, and Alice one that is in no profile.
    let (alice, bob) = (subscriber(&sim, "alice", "+4912345"), subscriber(&sim, "bob", "carol"));
    join(&alice, Some(&signer));
    bob.publish_settings().info("mcptt-access-token", &signer.token("bob")).expect(200);
    bob.affiliate(&["fire"]);

    let (call, [leg]) = alice.call_with("fire", [&bob]);
    let invitation = leg.received();
    assert_eq!(invitation.request_uri(), public("carol"));
    assert_eq!(invitation.uri_in("To").unwrap(), public("carol"));
    assert_eq!(invitation.info("mcptt-request-uri").unwrap(), uri("bob"));
    assert_eq!(invitation.info("mcptt-calling-user-id").unwrap(), uri("alice"));
    leg.talk_to(&[&call]);
}

#[test]
fn an_asserted_identity_alone_gets_nobody_in_even_if_it_is_the_profiles() {
    let (sim, signer) = with_tokens(fire());
    join(&subscriber(&sim, "alice", "+4912345"), Some(&signer));
    let other = subscriber(&sim, "alice", "alice");
    reporting(&other, 600, asking(&other)).expect(403).warns(101);
    reporting(&other, 600, other.register()).expect(200);
    other.publish_settings().expect(404).warns(141);
    other.subscribe("presence").expect(404).warns(141);
    expect_unknown(&other);
}

#[test]
fn a_second_client_under_a_bound_identity_needs_a_token_of_its_own() {
    let (sim, signer) = with_tokens(fire());
    let [radio, desk] = [(); 2].map(|()| subscriber(&sim, "alice", "alice"));
    join(&radio, Some(&signer));
    desk.publish_settings().expect(404);
    reporting(&desk, 600, asking(&desk)).expect(403).warns(101);
    reporting(&radio, 600, asking(&radio)).expect(200);
}

#[test]
fn each_device_is_reached_and_recognised_by_its_own_identity() {
    let (sim, signer) = with_tokens(fire());
    let phones = [("alice", "alice"), ("bob", "radio"), ("bob", "desk")];
    let [alice, radio, desk] = phones.map(|(user, identity)| subscriber(&sim, user, identity));
    [&alice, &radio, &desk].into_iter().for_each(|phone| join(phone, Some(&signer)));

    let (call, [on_radio, on_desk]) = alice.call_with("fire", [&radio, &desk]);
    assert_eq!(on_radio.received().request_uri(), public("radio"));
    assert_eq!(on_desk.received().request_uri(), public("desk"));
    desk.publish_settings().without_body().header("Expires", 0).expect(200);
    on_desk.expect_bye();
    expect_unknown(&desk);
    call.talk_to(&[&on_radio]);
}

#[test]
fn either_of_two_asserted_identities_finds_the_user() {
    let (sim, signer) = with_tokens(fire());
    let alice = subscriber(&sim, "alice", "+4912345");
    join(&alice, Some(&signer));
    let both = format!("<tel:+4912345>, \"A, B\" <{}>", alice.public_id);
    alice.publish_settings().header("P-Asserted-Identity", both).expect(200);
    assert_eq!(alice.affiliations(), ["fire affiliated"]);
}

#[test]
fn the_next_shift_takes_over_a_radio() {
    let (sim, signer) = with_tokens(fire());
    let phones = [("alice", "alice"), ("bob", "engine"), ("carol", "engine")];
    let [alice, bob, carol] = phones.map(|(user, identity)| subscriber(&sim, user, identity));
    [&alice, &bob].into_iter().for_each(|phone| join(phone, Some(&signer)));
    let (call, [leg]) = alice.call_with("fire", [&bob]);

    let register = asking(&carol).info("mcptt-access-token", &signer.token("carol"));
    reporting(&carol, 600, register).expect(200);
    leg.expect_bye();
    call.expect_bye();
    bob.subscribe("presence").expect(403);
    carol.affiliate(&["fire"]);
    let (_call, [leg]) = carol.call_with("fire", [&alice]);
    assert_eq!(leg.received().info("mcptt-calling-user-id").unwrap(), uri("carol"));
    bob.expect_nothing();
}

#[test]
fn a_client_that_moves_to_another_identity_gives_up_the_first() {
    let (sim, signer) = with_tokens(fire());
    let before = subscriber(&sim, "alice", "old");
    let mut after = before.clone();
    after.public_id = public("new");
    join(&before, Some(&signer));
    after.publish_settings().info("mcptt-access-token", &signer.token("alice")).expect(200);
    expect_unknown(&before);
    sim.advance(secs(600));
    assert_eq!(after.affiliations(), ["fire affiliated"]);
}

#[test]
fn an_identity_is_nobodys_again_however_its_binding_ends() {
    let (sim, signer) = with_tokens(fire());
    let alice = subscriber(&sim, "alice", "+4912345");
    let endings: [&dyn Fn(); 3] =
        [&|| _ = third_party(&alice, 0).expect(200), &|| sim.advance(secs(600)), &|| {
            sim.abandon::<User>("alice")
        }];
    for end in endings {
        join(&alice, Some(&signer));
        end();
        alice.subscribe("presence").expect(404).warns(141);
    }
}

#[test]
fn only_a_trusted_peer_can_assert_a_bound_identity() {
    let (sim, signer) = with_tokens(fire());
    join(&subscriber(&sim, "alice", "+4912345"), Some(&signer));
    let forged = format!("<{}>", public("+4912345"));
    sim.phone("alice").invite("fire").header("P-Asserted-Identity", forged).expect(401);
}

#[test]
fn a_subscriber_cannot_pose_as_another_users_participating_function() {
    let sim = crate::start(fire());
    let [alice, bob, carol] = crate::members(&sim, ["alice", "bob", "carol"]);
    let posing = alice.invite("fire").uri("controlling").info("mcptt-calling-user-id", &uri("bob"));
    posing.expect(403).warns(100);
    mcptt_testkit::expect_nothing([&bob, &carol]);
}
