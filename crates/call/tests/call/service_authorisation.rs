//! Service authorisation and settings: TS 24.379 §7.3.3 to §7.3.6, RFC 3903.

use mcptt_testkit::media_type::SETTINGS;
use mcptt_testkit::{Device, Draft, Message, Network, Phone, because, secs, uri, xml};

use crate::{NO_GROUPS, town};

fn refresh(phone: &Phone, granted: &Message) -> Draft {
    let tag = granted.header("SIP-ETag").unwrap();
    phone.publish_settings().without_body().header("SIP-If-Match", tag)
}

#[test]
fn the_longest_publication_is_granted_whole_and_lasts() {
    let sim = town().trusting_the_core().simulate();
    let alice = sim.phone_with("alice", Device::behind_core());
    let granted = alice.log_in();
    assert_eq!(granted.has("Expires", "4294967295").body(), "");
    alice.affiliate(&["fire"]);

    sim.advance(secs(4_294_967_294));
    assert_eq!(alice.affiliations(), ["fire affiliated"]);
    sim.advance(secs(1));
    alice.call("fire").expect(404).warns(141);
}

#[test]
fn a_second_device_is_told_that_it_is_one_of_several() {
    let sim = town().simulate();
    assert_eq!(sim.phone("alice").log_in().info("multiple-devices-ind"), None);
    assert_eq!(sim.phone("alice").log_in().info("multiple-devices-ind"), Some("true"));
}

#[test]
fn the_profiles_device_limit_goes_before_the_services() {
    let setup = town().with_service(|service| service.max_devices = 1);
    let sim = setup.with_user("bob", |bob| bob.max_devices = Some(2)).simulate();
    for (name, limit) in [("alice", 1), ("bob", 2)] {
        let devices: Vec<_> =
            (0..limit).map(|_| sim.member("fire", name, Device::default())).collect();
        let extra = sim.phone(name);
        extra.register().authenticated().expect(200);
        extra.publish_settings().expect(486).warns(164);

        devices[0].publish_settings().expect(200);
        devices[0].publish_settings().header("Expires", 0).expect(200);
        extra.publish_settings().expect(200);
    }
}

#[test]
fn nobody_is_authorised_as_another_user() {
    let alice = town().simulate().phone("alice");
    alice.register().authenticated().expect(200);
    alice.publish_settings().info("mcptt-request-uri", &uri("bob")).expect(403).warns(101);
    alice.call("fire").expect(404).warns(141);
}

#[test]
fn an_access_token_may_stand_in_for_the_identity() {
    let alice = town().simulate().phone("alice");
    alice.register().authenticated().expect(200);
    let publish = alice.publish_settings().without("mcptt-request-uri");
    publish.info("mcptt-access-token", "e30.e30.e30").expect(200);
    alice.publish_affiliations(&["fire"]).expect(200);
}

#[test]
fn a_refresh_extends_the_binding_keeps_the_settings_and_retires_the_tag() {
    let sim = town().simulate();
    let [alice, bob] = sim.manual_members("fire", ["alice", "bob"]);
    let first = bob.publish_settings().header("Expires", 60).expect(200);
    sim.advance(secs(50));
    refresh(&bob, &first).header("Expires", 60).expect(200).has("Expires", "60");
    refresh(&bob, &first).expect(412);

    sim.advance(secs(59));
    alice.call("fire");
    let invitation = bob.expect_call();
    invitation.received().has("Answer-Mode", "Manual");
    invitation.ring();
    sim.advance(secs(1));
    invitation.expect_cancel();
    bob.call("fire").expect(404).warns(141);
}

#[test]
fn a_first_publication_needs_a_body() {
    let alice = town().simulate().phone("alice");
    alice.register().authenticated().expect(200);
    alice.publish_settings().without_body().expect(400).contains("Without Body");
}

#[test]
fn logging_off_ends_the_devices_calls_affiliations_and_subscriptions() {
    let sim = town().simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let granted = bob.publish_settings().expect(200);
    let subscription = bob.watch("presence");
    let (call, [leg]) = alice.call_with("fire", [&bob]);

    refresh(&bob, &granted).header("Expires", 0).expect(200).has("Expires", "0");
    leg.expect_bye();
    call.expect_bye();
    let last = subscription.accept("NOTIFY");
    assert_eq!(
        last.has("Subscription-State", "terminated;reason=noresource").affiliations(),
        NO_GROUPS
    );
    bob.expect_nothing();
    alice.call("fire").expect(480);
}

#[test]
fn logging_off_one_device_leaves_the_other_in_the_call() {
    let sim = town().in_one_process(because::SEVERAL_DEVICES).simulate();
    let [alice, radio, desk] = sim.members("fire", ["alice", "bob", "bob"]);
    let (call, [on_radio, on_desk]) = alice.call_with("fire", [&radio, &desk]);
    desk.publish_settings().without_body().header("Expires", 0).expect(200);
    on_desk.expect_bye();
    call.talk_to(&[&on_radio]);
    assert_eq!(radio.affiliations(), ["fire affiliated"]);
}

#[test]
fn a_subscriber_follows_the_settings_of_all_the_users_devices() {
    let sim = town().simulate();
    let [radio] = sim.members("fire", ["alice"]);
    let subscription = radio.subscribe("poc-settings").send();
    subscription.expect(200).has("Expires", "4294967295");
    let first = subscription.accept("NOTIFY");
    first.has("Event", "poc-settings").has("Subscription-State", "active;expires=4294967295");
    assert_eq!(xml::text_of(first.part(SETTINGS).unwrap(), "answer-mode"), Some("automatic"));

    let desk = sim.phone_with("alice", Device::manual());
    desk.log_in();
    subscription.accept("NOTIFY").contains(&radio.client_id).contains(">manual<");
    desk.publish_settings().header("Expires", 0).expect(200);
    assert!(!subscription.accept("NOTIFY").body().contains(&desk.client_id));
}

#[test]
fn nobody_follows_another_users_state() {
    let [alice] = town().simulate().members("fire", ["alice"]);
    for event in ["poc-settings", "presence"] {
        alice.subscribe(event).info("mcptt-request-uri", &uri("bob")).expect(403);
    }
    alice.expect_nothing();
}

#[test]
fn a_body_of_another_kind_authorises_nothing() {
    let alice = town().simulate().phone("alice");
    alice.register().authenticated().expect(200);
    let refusal = alice.publish_settings().body("text/plain", "automatic").expect(415);
    refusal.has("Accept", "application/poc-settings+xml");
    alice.call("fire").expect(404).warns(141);
}
