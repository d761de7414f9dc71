//! Chat groups: TS 24.379 §10.1.2.3.1.1 and §10.1.2.4.1.1.

use mcptt_call::directory::Permission;
use mcptt_call::{Session, SessionInput};
use mcptt_testkit::{
    Dialog, Floor, Network, Phone, Setup, Sim, because, expect_floor, expect_nothing, secs,
};

use crate::crew::{CREW, with_lounge};
use crate::{NO_GROUPS, TAGS};

/// The crew has logged in, and is affiliated to nothing.
fn logged_in(setup: &Setup) -> (Sim, [Phone; 4]) {
    let sim = setup.simulate();
    let phones = CREW.map(|name| sim.phone(name));
    phones.iter().for_each(|phone| _ = phone.log_in());
    (sim, phones)
}

fn enter<const N: usize>(phones: [&Phone; N]) -> [Dialog; N] {
    let legs = phones.map(|phone| phone.enter_chat("lounge").0);
    expect_floor(&legs, Floor::Idle);
    legs
}

#[test]
fn members_join_one_session_at_once_and_nobody_is_invited() {
    let [alice, bob, carol] = with_lounge().simulate().members("lounge", ["alice", "bob", "carol"]);
    let (first, opened) = alice.enter_chat("lounge");
    expect_nothing([&bob, &carol]);
    let (second, joined) = bob.enter_chat("lounge");
    for answer in [&opened, &joined] {
        answer.has("Contact", &format!("<{}>;{TAGS};isfocus", opened.session_identity()));
        answer.has("Require", "timer").contains(";refresher=uac").contains("m=audio");
        answer.lacks("Warning").lacks("P-Answer-State");
        assert!(answer.list("Supported").contains(&"tdialog"), "{answer:?}");
    }
    expect_floor([&first, &second], Floor::Idle);
    second.talk_to(&[&first]);
    expect_nothing([&alice, &bob, &carol]);
}

#[test]
fn the_first_to_join_waits_alone_and_cannot_talk_yet() {
    let (sim, [alice, bob, ..]) = logged_in(&with_lounge());
    let [first] = enter([&alice]);
    first.press();
    first.expect_floor(Floor::Deny(3));
    sim.advance(secs(120));
    let [second] = enter([&bob]);
    first.floor_messages();
    first.talk_to(&[&second]);
}

#[test]
fn a_chat_outlasts_silence_and_its_first_member_but_not_its_last_but_one() {
    let setup = with_lounge().with_service(|service| service.release_when_initiator_leaves = true);
    let (sim, [alice, bob, carol, _]) = logged_in(&setup);
    let [first, second, third] = enter([&alice, &bob, &carol]);
    first.hang_up();
    sim.advance(secs(120));
    second.talk_to(&[&third]);
    second.hang_up();
    third.expect_bye();
    sim.expect_no_calls();
}

#[test]
fn a_chat_ends_with_a_member_who_waited_in_vain_or_at_tng3() {
    let setup = with_lounge().with_group("lounge", |chat| chat.max_duration = Some(secs(60)));
    let (sim, [alice, bob, ..]) = logged_in(&setup);
    enter([&alice])[0].hang_up();
    sim.expect_no_calls();

    let legs = enter([&alice, &bob]);
    sim.advance(secs(60));
    legs.iter().for_each(|leg| _ = leg.expect_bye());
    sim.expect_no_calls();
}

#[test]
fn joining_affiliates_until_the_member_says_otherwise() {
    let (_, [alice, bob, carol, _]) = logged_in(&with_lounge());
    let watch = alice.watch("presence");
    let [first, _, third] = enter([&alice, &bob, &carol]);
    assert_eq!(watch.accept("NOTIFY").affiliations(), ["lounge affiliated"]);
    first.hang_up();
    assert_eq!(alice.affiliations(), ["lounge affiliated"]);
    enter([&alice]);

    carol.affiliate(&[]);
    third.expect_bye();
    expect_nothing([&alice, &bob]);
}

#[test]
fn affiliating_during_a_chat_brings_no_invitation() {
    let (_, [alice, bob, carol, _]) = logged_in(&with_lounge());
    enter([&alice, &bob]);
    carol.affiliate(&["lounge"]);
    expect_nothing([&alice, &bob, &carol]);
}

#[test]
fn the_profile_must_allow_chat_calls_but_need_not_allow_others() {
    let setup = with_lounge()
        .with_user("alice", |alice| alice.permissions.deny(Permission::ChatGroupCall))
        .with_user("bob", |bob| bob.permissions.deny(Permission::PrearrangedGroupCall))
        .with_member("lounge", "bob", |bob| bob.may_initiate = false);
    let (_, [alice, bob, ..]) = logged_in(&setup);
    alice.chat_invite("lounge").expect(403).warns(108);
    assert_eq!(alice.affiliations(), NO_GROUPS);
    enter([&bob]);
}

#[test]
fn n2_is_checked_before_the_codec_and_only_for_a_new_affiliation() {
    let setup = with_lounge().with_user("alice", |alice| alice.max_affiliations = 1);
    let (sim, [alice, ..]) = logged_in(&setup);
    let without_codec = || alice.chat_invite("lounge").replace("AMR-WB/16000", "PCMA/8000");
    alice.affiliate(&["fire"]);
    without_codec().expect(486).warns(102);
    assert_eq!(alice.affiliations(), ["fire affiliated"]);
    sim.expect_no_calls();

    alice.affiliate(&["lounge"]);
    without_codec().expect(488);
    enter([&alice]);
}

#[test]
fn a_chat_counts_towards_n6() {
    let (_, [alice, bob, ..]) = logged_in(&with_lounge().with_user("bob", |b| b.max_calls = 1));
    alice.affiliate(&["fire"]);
    bob.affiliate(&["fire"]);
    alice.call_with("fire", [&bob]);
    bob.chat_invite("lounge").expect(486).warns(103);
    assert_eq!(bob.affiliations(), ["fire affiliated"]);
}

#[test]
fn whoever_may_not_join_gets_106_and_stays_unaffiliated() {
    let setup = with_lounge().with_member("lounge", "carol", |carol| carol.may_join = false);
    let (sim, [_, _, carol, dave]) = logged_in(&setup);
    for phone in [carol, dave] {
        phone.chat_invite("lounge").expect(403).warns(106);
        assert_eq!(phone.affiliations(), NO_GROUPS);
    }
    sim.expect_no_calls();
}

#[test]
fn another_focus_or_a_request_without_the_feature_tags_gets_403() {
    let (sim, [alice, ..]) = logged_in(&with_lounge());
    let focus = format!("<{}>;{TAGS};isfocus", alice.contact_uri());
    alice.chat_invite("lounge").header("Contact", focus).expect(403).warns(128);
    for one_tag in TAGS.split(';') {
        let invite = alice.chat_invite("lounge").header("Accept-Contact", format!("*;{one_tag}"));
        invite.expect(403).lacks("Warning");
    }
    assert_eq!(alice.affiliations(), NO_GROUPS);
    sim.expect_no_calls();
}

#[test]
fn a_refused_join_takes_back_its_own_affiliation_but_not_an_earlier_one() {
    let setup = with_lounge()
        .in_one_process(because::ANOTHERS_IDENTITY)
        .with_group("lounge", |chat| chat.max_participants = Some(2))
        .with_user("carol", |carol| carol.max_affiliations = 1);
    let (_, [alice, bob, carol, _]) = logged_in(&setup);
    let (_, session) = alice.enter_chat("lounge");
    enter([&bob]);
    carol.chat_invite("lounge").expect(486).warns(122);
    assert_eq!(carol.affiliations(), NO_GROUPS);
    // The group has forgotten it too.
    carol.rejoin_invite("lounge", &session).expect(403).warns(120);

    carol.affiliate(&["lounge"]);
    carol.chat_invite("lounge").expect(486).warns(122);
    assert_eq!(carol.affiliations(), ["lounge affiliated"]);
    expect_nothing([&alice, &bob]);
}

#[test]
fn a_refused_join_does_not_end_a_chat_that_began_without_that_affiliation() {
    let full = with_lounge().with_group("lounge", |chat| chat.max_participants = Some(2));
    let setups = [
        full.clone().with_member("lounge", "carol", |carol| carol.affiliation_required = true),
        full.with_group("lounge", |chat| chat.min_affiliated = 3),
    ];
    for setup in setups {
        let (_, [alice, bob, carol, _]) = logged_in(&setup);
        let legs = enter([&alice, &bob]);
        carol.chat_invite("lounge").expect(486).warns(122);
        expect_nothing([&alice, &bob]);

        // One that was really made does count (§6.3.8.1 item 4).
        carol.affiliate(&["lounge"]);
        carol.affiliate(&[]);
        legs.iter().for_each(|leg| _ = leg.expect_bye());
    }
}

#[test]
fn a_chat_ends_with_a_needed_affiliation_that_a_join_has_made() {
    let setup = with_lounge().with_group("lounge", |chat| chat.min_affiliated = 3);
    let (sim, [alice, bob, carol, _]) = logged_in(&setup);
    let legs = enter([&alice, &bob, &carol]);
    carol.affiliate(&[]);
    legs.iter().for_each(|leg| _ = leg.expect_bye());
    sim.expect_no_calls();
}

#[test]
fn a_higher_priority_displaces_in_a_chat_too() {
    let setup = with_lounge()
        .with_group("lounge", |chat| chat.max_participants = Some(2))
        .with_member("lounge", "carol", |carol| carol.priority = 5);
    let (_, [alice, bob, carol, _]) = logged_in(&setup);
    let [first, displaced, third] = enter([&alice, &bob, &carol]);
    displaced.expect_bye();
    third.talk_to(&[&first]);
    assert_eq!(bob.affiliations(), ["lounge affiliated"]);
}

#[test]
fn the_session_type_must_fit_the_group_or_be_left_to_it() {
    let (_, [alice, ..]) = logged_in(&with_lounge().in_one_process(because::NO_DOCUMENT));
    alice.call("lounge").expect(404).warns(118);
    alice.chat_invite("fire").expect(404).warns(117);
    assert_eq!(alice.affiliations(), NO_GROUPS);
    alice.invite("lounge").uri("lounge").without("session-type").expect(200);
    assert_eq!(alice.affiliations(), ["lounge affiliated"]);
}

#[test]
fn a_preconfigured_group_of_either_kind_takes_no_calls() {
    let setup = ["fire", "lounge"].into_iter().fold(with_lounge(), |setup, name| {
        setup.with_group(name, |group| group.preconfigured_only = true)
    });
    let sim = setup.simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    alice.call("fire").expect(403).warns(167);
    alice.chat_invite("lounge").expect(403).warns(167);
    assert_eq!(alice.affiliations(), ["fire affiliated"]);
    bob.expect_nothing();
    sim.expect_no_calls();
}

#[test]
fn a_join_that_cannot_be_handled_gets_500_and_affiliates_nobody() {
    let (sim, [alice, bob, ..]) = logged_in(&with_lounge());
    enter([&alice]);
    sim.fail_next::<Session>(|input| matches!(input, SessionInput::Join(_)));
    bob.chat_invite("lounge").expect(500).has("Retry-After", "2");
    assert_eq!(bob.affiliations(), NO_GROUPS);
    alice.expect_nothing();
    enter([&bob]);
}

#[test]
fn subscribers_hear_of_a_rejoin_to_a_chat_and_of_a_removal() {
    let (_, [alice, bob, carol, _]) = logged_in(&with_lounge());
    let (_, session) = alice.enter_chat("lounge");
    enter([&bob, &carol])[1].hang_up();
    let mut roster = alice.watch_call("lounge", &session);

    let back = carol.rejoin_invite("lounge", &session).send();
    back.expect(200).lacks("Warning");
    roster.expect_users(&["alice", "bob", "carol"]);
    carol.affiliate(&[]);
    back.expect_bye();
    roster.expect_users(&["alice", "bob"]);
    expect_nothing([&alice, &bob, &carol]);
}
