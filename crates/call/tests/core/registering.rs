//! Third-party REGISTER: TS 24.379 §7.3.2.

use mcptt_call::{User, UserInput};
use mcptt_testkit::media_type::INFO;
use mcptt_testkit::{Draft, Network, Phone, secs, uri};

use crate::{SCSCF, asking, expect_unknown, fire, members, public, reporting, start};
use crate::{subscriber, third_party};

fn of_device(register: Draft, token: &str) -> Draft {
    register.header("Contact", format_args!("{SCSCF};+g.3gpp.registration-token=\"{token}\""))
}

fn is_bound(phone: &Phone) -> bool {
    let fetch = phone.subscribe("presence").header("Expires", 0).send();
    fetch.expect(200);
    fetch.accept("NOTIFY").body().contains(&phone.client_id)
}

#[test]
fn a_registered_client_can_call_but_has_no_settings_to_be_called_with() {
    let sim = start(fire());
    let ([bob], alice) = (members(&sim, ["bob"]), subscriber(&sim, "alice", "alice"));
    expect_unknown(&alice);
    assert_eq!(reporting(&alice, 600, asking(&alice)).expect(200).has("Expires", "600").body(), "");
    alice.affiliate(&["fire"]);

    bob.call("fire").expect(480).warns(146);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    assert_eq!(leg.received().info("mcptt-calling-user-id").unwrap(), uri("alice"));
    call.talk_to(&[&leg]);
}

#[test]
fn implicit_affiliations_wait_for_the_first_publish() {
    let groups = vec![uri("fire").parse().unwrap()];
    let sim = start(fire().with_user("alice", |alice| alice.implicit_affiliations = groups));
    let alice = subscriber(&sim, "alice", "alice");
    reporting(&alice, 600, asking(&alice)).expect(200);
    assert!(alice.affiliations().is_empty());
    alice.publish_settings().expect(200);
    assert_eq!(alice.affiliations(), ["fire affiliated"]);
}

#[test]
fn the_register_is_found_beside_the_cores_200_and_among_other_services() {
    let sim = start(fire());
    for (user, is_first) in [("alice", true), ("bob", false)] {
        let phone = subscriber(&sim, user, user);
        let register = (phone.register().part("application/vnd.3gpp.mcvideo-info+xml", "<v/>"))
            .info("mcptt-client-id", &phone.client_id)
            .part("application/mikey", [1, 0, 0xff, 0xfe]);
        let ok = "SIP/2.0 200 OK\r\nVia: SIP/2.0/UDP 127.0.0.1\r\nFrom: <sip:a@b>;tag=1\r\n\
            To: <sip:a@b>;tag=2\r\nCall-ID: c\r\nCSeq: 1 REGISTER\r\nContent-Length: 0\r\n\r\n";
        let mut messages = [register.bytes(), ok.into()];
        messages.rotate_left(usize::from(!is_first));
        let head = b"--outer\r\nContent-Type: message/sip\r\n\r\n";
        let parts = messages.map(|message| [&head[..], &message, b"\r\n"].concat());
        let body = [&parts.concat()[..], b"--outer--\r\n"].concat();
        third_party(&phone, 600).body("multipart/mixed;boundary=outer", body).expect(200);
        assert!(is_bound(&phone));
    }
}

#[test]
fn without_mcptt_info_nobody_is_authorised() {
    let sim = start(fire());
    for user in ["alice", "nobody"] {
        let phone = subscriber(&sim, user, user);
        third_party(&phone, 600).expect(200).has("Expires", "600");
        reporting(&phone, 600, phone.register()).expect(200);
        expect_unknown(&phone);
    }
}

#[test]
fn only_a_trusted_peers_own_register_is_believed() {
    let sim = start(fire());
    let (alice, mut stranger) = (subscriber(&sim, "alice", "alice"), sim.phone("alice"));
    stranger.public_id = public("alice");
    reporting(&stranger, 600, asking(&stranger)).expect(401);
    let passed_on = reporting(&alice, 600, asking(&alice));
    passed_on.also("Via", "SIP/2.0/UDP 127.0.0.9;branch=z9hG4bKclient").expect(401);
    expect_unknown(&alice);

    reporting(&alice, 600, asking(&alice)).expect(200);
    third_party(&stranger, 0).expect(401);
    assert!(is_bound(&alice));
}

#[test]
fn a_subscriber_who_is_no_user_or_claims_to_be_another_gets_101() {
    let sim = start(fire());
    let [nobody, alice] = ["nobody", "alice"].map(|name| subscriber(&sim, name, name));
    reporting(&nobody, 600, asking(&nobody)).expect(403).warns(101);
    let as_bob = asking(&alice).info("mcptt-request-uri", &uri("bob"));
    reporting(&alice, 600, as_bob).expect(403).warns(101);
    expect_unknown(&alice);
}

#[test]
fn a_broken_body_is_refused_for_what_it_is() {
    let alice = subscriber(&start(fire()), "alice", "alice");
    let garbage = third_party(&alice, 600).body("message/sip", "hello");
    garbage.expect(400).contains("Malformed message/sip Body");
    reporting(&alice, 600, alice.register().part(INFO, "<mcpttinfo")).expect(400);
    let encrypted = asking(&alice).replace("\"Normal\"", "\"Encrypted\"");
    reporting(&alice, 600, encrypted).expect(403).warns(140);
    expect_unknown(&alice);
}

#[test]
fn de_registration_ends_the_clients_call_and_affiliations() {
    let sim = start(fire());
    let [alice, bob] = members(&sim, ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    third_party(&bob, 0).expect(200).has("Expires", "0");
    leg.expect_bye();
    call.expect_bye();
    expect_unknown(&bob);
    alice.call("fire").expect(480);
    sim.expect_no_calls();
}

#[test]
fn a_binding_lasts_as_long_as_its_registration_and_a_refresh_needs_no_mcptt_info() {
    let sim = start(fire());
    let [alice] = members(&sim, ["alice"]);
    for refresh in [reporting(&alice, 600, alice.register()), third_party(&alice, 600)] {
        sim.advance(secs(599));
        refresh.expect(200);
    }
    sim.advance(secs(599));
    assert_eq!(alice.affiliations(), ["fire affiliated"]);
    sim.advance(secs(1));
    expect_unknown(&alice);
}

#[test]
fn a_client_that_was_authorised_by_publish_goes_with_its_registration_too() {
    let sim = start(fire());
    let [alice, bob] = ["alice", "bob"].map(|name| subscriber(&sim, name, name));
    third_party(&alice, 60).expect(200);
    [&alice, &bob].into_iter().for_each(|phone| _ = phone.publish_settings().expect(200));
    sim.advance(secs(60));
    expect_unknown(&alice);
    assert!(is_bound(&bob));
    reporting(&bob, 0, bob.register().header("Contact", "<sip:bob@127.0.0.9>")).expect(200);
    expect_unknown(&bob);
}

#[test]
fn registering_again_without_the_feature_tags_leaves_the_service() {
    let sim = start(fire());
    let [alice] = members(&sim, ["alice"]);
    let plain = alice.register().header("Contact", format_args!("<{}>", alice.contact_uri()));
    reporting(&alice, 600, plain).expect(200);
    expect_unknown(&alice);
}

#[test]
fn the_devices_of_one_identity_come_and_go_singly_up_to_the_limit() {
    let sim = start(fire().with_user("alice", |alice| alice.max_devices = Some(2)));
    let [radio, desk, spare] = [(); 3].map(|()| subscriber(&sim, "alice", "alice"));
    let register = |phone, token| of_device(reporting(phone, 600, asking(phone)), token);
    assert_eq!(register(&radio, "1").expect(200).info("multiple-devices-ind"), None);
    assert_eq!(register(&desk, "2").expect(200).info("multiple-devices-ind"), Some("true"));
    register(&spare, "3").expect(486).warns(164);
    register(&radio, "1").expect(200);

    of_device(third_party(&radio, 0), "3").expect(200);
    of_device(third_party(&radio, 0), "1").expect(200);
    register(&spare, "3").expect(200);
    assert_eq!([&radio, &desk, &spare].map(is_bound), [false, true, true]);
    reporting(&desk, 0, desk.register().header("Expires", 0)).expect(200);
    assert_eq!([&desk, &spare].map(is_bound), [false, true]);
}

#[test]
fn a_device_that_restarts_with_a_new_client_id_takes_its_own_place() {
    let sim = start(fire().with_user("alice", |alice| alice.max_devices = Some(1)));
    let [before, after] = [(); 2].map(|()| subscriber(&sim, "alice", "alice"));
    for phone in [&before, &after] {
        of_device(reporting(phone, 600, asking(phone)), "same").expect(200);
    }
    assert_eq!([&before, &after].map(is_bound), [false, true]);
}

#[test]
fn past_64_registrations_the_stalest_ends() {
    let alice = subscriber(&fire().simulate(), "alice", "alice");
    of_device(reporting(&alice, 600, asking(&alice)), "first").expect(200);
    for number in 0..64 {
        assert!(is_bound(&alice));
        of_device(third_party(&alice, 600), &number.to_string()).expect(200);
    }
    expect_unknown(&alice);
}

#[test]
fn a_register_that_cannot_be_taken_still_extends_or_ends_the_registration() {
    let sim = start(fire());
    let [alice] = members(&sim, ["alice"]);
    let fail = |seconds| {
        sim.fail_next::<User>(|input| matches!(input, UserInput::Sip { .. }));
        third_party(&alice, seconds).expect(500);
    };
    sim.advance(secs(599));
    fail(600);
    sim.advance(secs(599));
    assert!(is_bound(&alice));
    fail(0);
    expect_unknown(&alice);
}
