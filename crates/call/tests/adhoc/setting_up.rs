//! A call to a list of users: TS 24.379 §17.3.2.1.1, §17.4.2.1.1 and §17.4.2.2.

use mcptt_call::directory::Permission;
use mcptt_testkit::media_type::RESOURCE_LISTS;
use mcptt_testkit::{Device, Floor, Setup, because, expect_floor, secs, uri};

use crate::scene::{CHIEF, Scene, Variations, logged_in, release, ringing, take_office, town};

#[test]
fn the_listed_users_are_invited_to_a_new_group_and_hear_each_other() {
    let scene = Scene::new(&town());
    let invite = scene.alice.adhoc_invite().for_users(&["bob", "carol"]);
    let (alice, [bob, carol], answer) =
        invite.info("mcptt-calling-user-id", &uri("erin")).convene([&scene.bob, &scene.carol]);
    let group = answer.adhoc_group();
    assert!(group.starts_with("sip:adhoc-") && group.ends_with("@mcptt.example.org"), "{group}");
    answer.has("P-Asserted-Identity", "<sip:participating@mcptt.example.org>").has_no_warning();
    answer.contains(";isfocus").has("Require", "timer").contains("Session-Expires: ");
    assert_eq!((answer.criteria(), answer.info("preconfigured-group-id")), (None, None));
    for leg in [&bob, &carol] {
        let invite = leg.received();
        invite.has("P-Asserted-Identity", "<sip:controlling@mcptt.example.org>").names("alice");
        invite.contains(";isfocus").indicates("").lacks("Resource-Priority");
        assert_eq!(invite.info("session-type"), Some("adhoc"));
        assert_eq!(invite.info("mcptt-request-uri"), Some(&*uri(&leg.phone.name)));
        assert_eq!(invite.adhoc_group(), group);
        assert_eq!(invite.session_identity(), answer.session_identity());
        assert_eq!((invite.criteria(), invite.part(RESOURCE_LISTS)), (None, None));
    }
    alice.talk_to(&[&bob, &carol]);
    carol.talk_to(&[&alice, &bob]);
    scene.end(&[&alice, &bob, &carol]);
}

#[test]
fn each_call_gets_its_own_identity_whatever_the_client_proposes() {
    let scene = Scene::new(&town());
    let (first, [first_leg], answer) =
        scene.alice.adhoc_invite().for_users(&["bob"]).convene([&scene.bob]);
    for proposed in [answer.adhoc_group(), uri("my-own-group")] {
        let invite = (scene.dave.adhoc_invite().info("mcptt-request-uri", &proposed))
            .adhoc_element("adhoc-grp-emg-alert-grp-ind", "false");
        let (second, [leg], other) = invite.for_users(&["bob"]).convene([&scene.bob]);
        assert!(![&proposed, &answer.adhoc_group()].contains(&&other.adhoc_group()));
        second.talk_to(&[&leg]);
        first_leg.expect_silence();
        release(&[&second, &leg]);
    }
    scene.end(&[&first, &first_leg]);
}

#[test]
fn an_automatic_answerer_brings_an_unconfirmed_200_and_hears_the_first_words() {
    let scene = Scene::new(&town());
    let alice = scene.alice.adhoc_invite().for_users(&["bob"]).requesting_the_floor().send();
    let answer = alice.expect(200);
    answer.has("P-Answer-State", "Unconfirmed").contains("mc_granted");
    alice.speak("mayday");
    let bob = scene.bob.expect_call();
    assert_eq!(bob.received().adhoc_group(), answer.adhoc_group());
    bob.answer();
    scene.sim.advance(secs(1));
    bob.expect_floor(Floor::taken_by("alice"));
    bob.expect_speech("mayday");
}

#[test]
fn otherwise_the_first_answer_brings_the_200_and_the_rest_ring_on() {
    let scene = Scene::manual(&town());
    let alice = scene.alice.adhoc_invite().for_users(&["bob", "carol"]).send();
    let [bob, carol] = [&scene.bob, &scene.carol].map(ringing);
    alice.expect(183);
    scene.expect_quiet();
    carol.answer();
    let answer = alice.expect(200);
    assert_eq!(answer.lacks("P-Answer-State").adhoc_group(), bob.received().adhoc_group());
    bob.answer();
    expect_floor([&alice, &bob, &carol], Floor::Idle);
    bob.talk_to(&[&alice, &carol]);
}

#[test]
fn a_reliable_183_from_an_invited_user_gets_its_prack() {
    let scene = Scene::manual(&town());
    let alice = scene.alice.adhoc_invite().for_users(&["bob"]).send();
    let bob = scene.bob.expect_call();
    (bob.response(183).header("Require", "100rel").header("RSeq", 7))
        .header("P-Answer-State", "Unconfirmed")
        .send();
    bob.accept("PRACK").has("RAck", "7 1 INVITE");
    alice.expect(200).has("P-Answer-State", "Unconfirmed");
}

#[test]
fn the_caller_has_no_say_in_how_others_answer() {
    let scene = Scene::manual(&town().allowing("alice", Permission::ForceAutoAnswer));
    (scene.alice.adhoc_invite().for_users(&["bob"]))
        .header("Answer-Mode", "Auto")
        .header("Priv-Answer-Mode", "Auto")
        .send();
    scene.bob.expect_call().received().has("Answer-Mode", "Manual").lacks("Priv-Answer-Mode");
    scene.expect_quiet();
}

#[test]
fn the_caller_strangers_and_repeats_in_the_list_are_passed_over() {
    let scene = Scene::new(&town().user("absent"));
    let listed = ["bob", "alice", "nobody", "bob", "absent", "sip:zoe@elsewhere.example.net"];
    let (alice, [bob], _) = scene.alice.adhoc_invite().for_users(&listed).convene([&scene.bob]);
    scene.end(&[&alice, &bob]);
}

#[test]
fn every_device_of_an_invited_user_is_called_but_none_of_the_callers() {
    let scene = Scene::new(&town().in_one_process(because::SEVERAL_DEVICES));
    let [own, second, third] =
        [("alice", Device::tcp()), ("bob", Device::behind_nat()), ("bob", Device::manual())]
            .map(|(user, device)| logged_in(&scene.sim, user, device));
    let (alice, [first, second], _) =
        scene.alice.adhoc_invite().for_users(&["bob"]).convene([&scene.bob, &second]);
    third.expect_call().refuse(486);
    own.expect_nothing();
    alice.talk_to(&[&first, &second]);
    first.hang_up();
    second.talk_to(&[&alice]);
    second.hang_up();
    alice.expect_bye();
    scene.expect_nothing_left();
}

#[test]
fn the_callers_alias_is_passed_on_only_while_it_is_active() {
    let scene = Scene::new(&town());
    for shown in [None, Some(CHIEF)] {
        let invite = scene.alice.adhoc_invite().adhoc_element("functional-alias-URI", CHIEF);
        let (alice, [bob], _) = invite.for_users(&["bob"]).convene([&scene.bob]);
        assert_eq!(bob.received().info("functional-alias-URI"), shown);
        scene.end(&[&alice, &bob]);
        take_office(&scene.alice);
    }
}

#[test]
fn implicit_affiliation_needs_no_room_under_n2_and_is_not_the_clients_to_change() {
    let setup = town().with_user("bob", |bob| bob.max_affiliations = 0);
    let scene = Scene::new(&setup);
    let ([alice, bob, carol], answer) = scene.listed_call();
    for phone in [&scene.carol, &scene.dave] {
        phone.affiliate(&[&answer.adhoc_group()]);
        assert_eq!(phone.affiliations(), [""; 0]);
        phone.affiliate(&[]);
    }
    bob.talk_to(&[&alice, &carol]);
    scene.end(&[&alice, &bob, &carol]);
}

/// The preconfigured group in the 200 and in the INVITE, which must agree.
fn keys_for(setup: &Setup, secure: Option<&str>) -> Option<String> {
    let scene = Scene::new(setup);
    let invite = scene.alice.adhoc_invite().adhoc_element("preconfigured-group-id", &uri("own"));
    let invite = secure.into_iter().fold(invite, |i, v| i.adhoc_element("end-to-end-security", v));
    let (_, [bob], answer) = invite.for_users(&["bob"]).convene([&scene.bob]);
    let named = answer.info("preconfigured-group-id");
    assert_eq!(bob.received().info("preconfigured-group-id"), named);
    named.map(Into::into)
}

#[test]
fn end_to_end_security_names_a_preconfigured_group_to_everybody() {
    let patterns =
        [("keys-a", "dave"), ("keys-b", "alice")].iter().fold(town(), |s, (id, user)| {
            s.group(id, &[user]).with_group(id, |group| group.preconfigured_only = true)
        });
    let set = (patterns.clone())
        .with_adhoc(|adhoc| adhoc.preconfigured_group = Some(uri("keys-c").parse().unwrap()));
    assert_eq!(keys_for(&set, Some("true")), Some(uri("keys-c")));
    assert_eq!(keys_for(&patterns, Some("true")), Some(uri("keys-b")));
    assert_eq!(keys_for(&town(), Some("true")), Some(uri("own")));
    assert_eq!([keys_for(&set, Some("false")), keys_for(&set, None)], [None, None]);
}

#[test]
fn subscribers_see_participants_come_and_go() {
    let scene = Scene::new(&town());
    let invite = scene.alice.adhoc_invite().for_users(&["bob", "carol"]);
    let (alice, [bob], answer) = invite.convene([&scene.bob]);
    let group = answer.adhoc_group();
    let mut roster = scene.bob.watch_call(&group, &answer);
    assert_eq!(roster.users(), ["alice", "bob"]);
    let (status, warning) = scene.sim.either((403, 138), (404, 137));
    scene.dave.subscribe_to_call(&group, &answer).expect(status).warns(warning);

    let carol = scene.carol.enter_adhoc_call();
    let notify = roster.expect_users(&["alice", "bob", "carol"]);
    assert_eq!(notify.contains(&format!("entity=\"{group}\"")).adhoc_group(), group);
    alice.modification(&[], &["carol"]).expect(200);
    carol.expect_bye();
    roster.expect_users(&["alice", "bob"]);
    release(&[&alice, &bob]);
    roster.expect_end();
    scene.bob.subscribe_to_call(&group, &answer).expect(404).warns(137);
    scene.expect_nothing_left();
}
