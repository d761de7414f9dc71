//! Prearranged and chat calls by REFER, and automatic commencement (TS 24.379 §10.1.1.3.1.2,
//! §10.1.2.3.2.1, §6.3.2.2.5.3).

use mcptt_testkit::{Entry, Floor, Network, PreEstablished, expect_floor, secs, uri};

use crate::{CONNECT, TAGS, answer_on_demand, expect_idle, gather, ready, town};

#[test]
fn a_refer_starts_a_call_that_needs_no_other_sip() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let before = sim.counts().sip_sent;
    (alice.ask_for(Entry::group("fire")))
        .has("Refer-Sub", "false")
        .has("Supported", "norefersub")
        .has("Contact", &format!("<{}>;{TAGS}", alice.uri()))
        .has("Content-Length", "0");

    let (own, invited) = (alice.enter(), bob.enter());
    for connect in [&own, &invited] {
        assert_eq!((connect.session_type(), connect.media_streams()), (3, [1, 2]));
        assert_eq!(connect.group(), Some(&*uri("fire")));
    }
    assert!(own.session_identity().starts_with("sip:session-"));
    assert_eq!(own.session_identity(), invited.session_identity());
    assert_eq!((own.ids(), own.answer_state()), (vec![0, 1, 3, 4], Some(0)));
    assert_eq!((invited.ids(), invited.inviting_user()), (vec![0, 1, 3, 5], Some(&*uri("alice"))));
    alice.talk_to(&[&bob]);
    bob.talk_to(&[&alice]);
    assert_eq!(sim.counts().sip_sent - before, sim.either(1, 10));
}

#[test]
fn connect_waits_for_an_answer_and_provisional_responses_are_discarded() {
    let sim = town().simulate();
    let ([alice], [bob]) = (ready(&sim, ["alice"]), sim.manual_members("fire", ["bob"]));
    alice.ask_for(Entry::group("fire"));
    let leg = bob.expect_call();
    leg.ring();
    alice.expect_quiet();
    leg.answer();
    assert_eq!(alice.enter().session_identity(), leg.received().session_identity());
    leg.expect_floor(Floor::Idle);
    alice.talk_to(&[&leg]);
}

#[test]
fn one_call_mixes_pre_established_and_on_demand_members() {
    let sim = town().simulate();
    let [alice, carol] = sim.members("fire", ["alice", "carol"]);
    let [bob] = ready(&sim, ["bob"]);
    let (call, [leg]) = alice.call_with("fire", [&carol]);
    bob.enter();
    call.talk_to(&[&bob, &leg]);
    bob.talk_to(&[&call, &leg]);
    call.hang_up();
    leg.hang_up();
    assert_eq!(bob.expect_disconnect().reason_cause(), sim.either(Some(5), None));
    expect_idle(&sim, &[&bob]);
}

#[test]
fn one_session_serves_call_after_call_of_every_kind() {
    let sim = town().simulate();
    sim.restore_after_every_step();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let mut identities = Vec::new();
    let kinds = ["prearranged", "private", "adhoc", "prearranged"].repeat(2);
    for (kind, (caller, callee)) in kinds.iter().zip([(&alice, &bob), (&bob, &alice)].repeat(4)) {
        let target = if *kind == "prearranged" { "fire" } else { &callee.phone.name };
        caller.ask_for(Entry::new(kind, target));
        callee.enter();
        let connect = caller.enter();
        caller.talk_to(&[callee]);
        callee.talk_to(&[caller]);
        caller.leaving(&connect).expect(200);
        assert_eq!(callee.expect_disconnect().field(1), connect.field(1));
        expect_idle(&sim, &[&alice, &bob]);
        assert!(!identities.contains(&connect.session_identity().to_owned()));
        identities.push(connect.session_identity().into());
    }
}

#[test]
fn the_sdp_in_a_refer_asks_for_the_floor_and_early_words_are_kept() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let sdp = alice.sdp().replace("mc_queueing", "mc_granted;mc_implicit_request;mc_queueing");
    alice.ask_for(Entry::group("fire").sdp(sdp));
    alice.expect_connect();
    alice.expect_floor(Floor::Granted);
    alice.speak("early");
    bob.expect_control(CONNECT);
    bob.expect_silence();
    bob.acknowledge(0);
    sim.advance(secs(1));
    bob.expect_floor(Floor::taken_by("alice"));
    bob.expect_speech("early");
}

#[test]
fn without_sdp_the_sessions_implicit_request_holds_but_not_for_a_chat_or_a_rejoin() {
    let sim = town().simulate();
    let [phone] = sim.members("fire", ["alice"]);
    let alice = PreEstablished::new(phone.pre_establishing().requesting_the_floor());
    let [bob, carol] = ready(&sim, ["bob", "carol"]);
    alice.ask_for(Entry::group("fire"));
    let connect = alice.expect_connect();
    alice.expect_floor(Floor::Granted);
    _ = [&bob, &carol].map(PreEstablished::expect_connect);
    alice.leaving(&connect).expect(200);

    let with_own_sdp = Entry::group("fire").sdp(alice.sdp());
    let rejoin = Entry::group(connect.session_identity());
    for entry in [with_own_sdp, rejoin, Entry::new("chat", "lounge")] {
        alice.ask_for(entry);
        let connect = alice.enter();
        assert_eq!(alice.floor_messages(), []);
        alice.leaving(&connect).expect(200);
    }
}

#[test]
fn being_called_is_no_request_for_the_floor() {
    let sim = town().simulate();
    let ([alice], [phone]) = (ready(&sim, ["alice"]), sim.members("fire", ["bob"]));
    let bob = PreEstablished::new(phone.pre_establishing().requesting_the_floor());
    gather(&alice, &[&bob]);
    alice.talk_to(&[&bob]);
}

#[test]
fn a_chat_join_affiliates_and_invites_nobody() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    alice.ask_for(Entry::new("chat", "lounge"));
    let first = alice.enter();
    assert_eq!((first.session_type(), first.group()), (4, Some(&*uri("lounge"))));
    assert_eq!(alice.phone.affiliations(), ["fire affiliated", "lounge affiliated"]);
    bob.expect_quiet();

    bob.ask_for(Entry::new("chat", "lounge"));
    assert_eq!(bob.enter().fields, first.fields);
    bob.talk_to(&[&alice]);
}

#[test]
fn a_joiner_is_warned_in_connect_and_a_rejoiner_is_not() {
    let sim = town().simulate();
    let [alice, bob, carol] = ready(&sim, ["alice", "bob", "carol"]);
    let first = gather(&alice, &[&bob, &carol]);
    let identity = first.session_identity();
    let ways = [
        (Entry::group("fire"), Some("123 MCPTT session already exists")),
        (Entry::group(identity), None),
        (Entry::bare(identity), None),
    ];
    for (entry, warning) in ways {
        carol.leaving(&first).expect(200);
        carol.ask_for(entry);
        let connect = carol.enter();
        assert_eq!((connect.session_identity(), connect.warning()), (identity, warning));
        carol.talk_to(&[&alice, &bob]);
    }
}

#[test]
fn a_rejoin_of_a_call_that_has_ended_or_never_was_fails() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let connect = gather(&alice, &[&bob]);
    alice.leaving(&connect).expect(200);
    bob.expect_disconnect();
    alice.ask_for(Entry::group(connect.session_identity()));
    alice.expect_disconnect();
    alice.refer(&[Entry::group("sip:session-0123@127.0.0.1")]).expect(404);
    expect_idle(&sim, &[&alice, &bob]);
}

#[test]
fn a_second_call_uses_another_session_or_else_an_invite() {
    let sim = town().simulate();
    let [alice, older] = ready(&sim, ["alice", "bob"]);
    let newer = older.phone.pre_establish();
    gather(&alice, &[&newer]);
    older.expect_quiet();

    let [dave] = sim.members("police", ["dave"]);
    older.phone.affiliate(&["fire", "police"]);
    let (police, []) = dave.call_with("police", []);
    assert_eq!(older.enter().group(), Some(&*uri("police")));
    let private = dave.private_invite("bob").send();
    let third = answer_on_demand(&older.phone);
    private.expect_final(200);
    expect_floor([&private], Floor::Idle);

    alice.talk_to(&[&newer]);
    police.talk_to(&[&older]);
    private.talk_to(&[&third]);
    [&*newer, &older, &third].iter().for_each(|leg| leg.expect_silence());
}

#[test]
fn a_broadcast_is_named_in_a_re_invite_and_its_listeners_cannot_talk() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    alice.ask_for(Entry::group("fire").info("broadcast-ind", "true"));
    alice.enter();
    bob.enter();
    assert_eq!(bob.expect_change("").info("broadcast-ind"), Some("true"));
    alice.talk_to(&[&bob]);
    bob.press();
    bob.expect_floor(Floor::Deny(5));
}

#[test]
fn the_identity_in_connect_serves_for_conference_events() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let connect = gather(&alice, &[&bob]);
    let subscribe = bob.phone.subscribe("conference").uri(connect.session_identity());
    let mut roster = mcptt_testkit::Roster::new(subscribe.without_body().send());
    roster.dialog.expect(200);
    roster.expect_notify();
    assert_eq!(roster.users(), ["alice", "bob"]);
}
