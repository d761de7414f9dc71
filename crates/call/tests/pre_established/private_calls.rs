//! Calls between two users (TS 24.379 §11.1.1.3.1.2).

use mcptt_call::directory::Permission;
use mcptt_testkit::{Device, Entry, Floor, Network, PreEstablished, uri};

use crate::{
    CONNECT, KEY, answer_on_demand, expect_idle, expect_reusable, ready, ready_to_ring, ringing,
    town, without_floor_control,
};

#[test]
fn the_caller_is_connected_once_the_callee_has_acknowledged() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    alice.ask_for(Entry::private("bob").header("Answer-Mode", "Auto"));
    let invited = bob.expect_control(CONNECT);
    assert_eq!((invited.session_type(), invited.ids()), (1, vec![0, 1, 5]));
    assert_eq!(invited.inviting_user(), Some(&*uri("alice")));
    alice.expect_quiet();

    bob.acknowledge(0);
    let own = alice.enter();
    assert_eq!((own.field(1), own.media_streams()), (invited.field(1), [1, 2]));
    assert_eq!((own.invited_user(), own.group()), (Some(&*uri("bob")), None));
    bob.expect_floor(Floor::Idle);
    bob.talk_to(&[&alice]);
}

#[test]
fn the_answer_mode_in_the_uri_reaches_the_callee() {
    let sim = town()
        .with_user("alice", |alice| alice.permissions.allow(Permission::ForceAutoAnswer))
        .simulate();
    let ([alice], [bob]) = (ready(&sim, ["alice"]), sim.members("fire", ["bob"]));
    for (name, mode) in
        [("Answer-Mode", "Manual"), ("Answer-Mode", "Auto"), ("Priv-Answer-Mode", "Auto")]
    {
        alice.ask_for(Entry::private("bob").header(name, mode));
        let leg = bob.expect_call();
        leg.received().has(name, mode).names("alice");
        leg.refuse(486);
        assert_eq!(alice.expect_disconnect().reason_cause(), Some(0));
    }
    expect_idle(&sim, &[&alice]);
}

#[test]
fn a_forced_answer_connects_a_user_who_answers_manually() {
    let sim = town()
        .with_user("alice", |alice| alice.permissions.allow(Permission::ForceAutoAnswer))
        .simulate();
    let ([alice], bob) = (ready(&sim, ["alice"]), ready_to_ring(&sim, "bob"));
    alice.ask_for(Entry::private("bob").header("Priv-Answer-Mode", "Auto"));
    bob.enter();
    alice.enter();
    alice.talk_to(&[&bob]);
    bob.expect_quiet();
}

#[test]
fn a_call_without_floor_control_is_duplex_and_the_next_has_a_floor_again() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let no_line = alice.sdp().split("m=application").next().unwrap().to_owned();
    for sdp in [without_floor_control(&alice), no_line] {
        alice.ask_for(Entry::private("bob").sdp(sdp));
        assert_eq!(bob.expect_connect().media_streams(), [1, 0]);
        let connect = alice.expect_connect();
        assert_eq!(connect.media_streams(), [1, 0]);
        alice.speak("hello");
        bob.speak("at once");
        bob.expect_speech("hello");
        alice.expect_speech("at once");
        assert_eq!([alice.floor_messages(), bob.floor_messages()], [[], []]);
        bob.leaving(&connect).expect(200);
        alice.expect_disconnect();
        expect_reusable(&sim, &alice, &bob);
    }
}

#[test]
fn a_session_without_floor_control_has_it_in_group_calls() {
    let sim = town().simulate();
    let ([phone], [bob]) = (sim.members("fire", ["alice"]), ready(&sim, ["bob"]));
    let invite = phone.pre_establishing().replace("mc_queueing;mc_priority=15", "mc_no_floor_ctrl");
    let alice = PreEstablished::new(invite);
    assert_eq!(alice.accepted.sdp("a=fmtp:MCPTT "), Some("mc_no_floor_ctrl"));
    expect_reusable(&sim, &alice, &bob);
    alice.ask_for(Entry::private("bob"));
    assert_eq!(bob.expect_connect().media_streams(), [1, 0]);
}

#[test]
fn the_callers_mikey_message_is_in_connect_and_in_no_later_call() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let sdp = alice.sdp().replace("a=ptime", &format!("{KEY}a=ptime"));
    alice.ask_for(Entry::private("bob").sdp(sdp));
    assert_eq!(bob.enter().field(192), Some(&b"mikey-sakke"[..]));
    let connect = alice.enter();
    alice.talk_to(&[&bob]);
    // A refresh repeats the keys of the call.
    alice.re_invitation().replace("a=ptime", &format!("{KEY}a=ptime")).expect(200);
    alice.leaving(&connect).expect(200);
    bob.expect_disconnect();

    alice.ask_for(Entry::private("bob"));
    assert_eq!(bob.expect_connect().field(192), None);
}

#[test]
fn protected_speech_that_the_session_cannot_carry_comes_on_demand() {
    let with_key = format!("{KEY}a=ptime");
    let cases = [
        (Device { octet_aligned: true, ..Device::default() }, "a=ptime", with_key.as_str()),
        (Device { payload_type: 104, ..Device::default() }, "a=ptime", &with_key),
        (Device::default(), "RTP/AVP", "RTP/SAVP"),
        (Device::default(), "a=ptime", "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:a2V5\r\na=ptime"),
    ];
    for (device, from, to) in cases {
        let sim = town().simulate();
        let (alice, [bob]) = (sim.member("fire", "alice", device), ready(&sim, ["bob"]));
        alice.private_invite("bob").replace(from, to).send();
        bob.phone
            .expect_call()
            .received()
            .contains(to.trim_end_matches("a=ptime"))
            .lacks("Replaces");
        bob.expect_quiet();
    }
}

#[test]
fn the_first_to_answer_is_named_in_connect() {
    let sim = town().simulate();
    let ([alice], [bob, carol]) = (ready(&sim, ["alice"]), sim.members("fire", ["bob", "carol"]));
    alice.refer(&[Entry::new("first-to-answer", "bob"), Entry::bare("carol")]).expect(200);
    let slower = bob.expect_call();
    slower.ring();
    let winner = answer_on_demand(&carol);
    slower.expect_cancel();
    let connect = alice.enter();
    assert_eq!((connect.session_type(), connect.invited_user()), (1, Some(&*uri("carol"))));
    alice.talk_to(&[&winner]);
}

#[test]
fn ambient_listening_starts_by_refer_but_reaches_its_target_by_invite() {
    let sim = town()
        .with_user("alice", |alice| alice.permissions.allow(Permission::RemoteAmbientListening))
        .simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let kind = "<ambient-listening-type>remote-init</ambient-listening-type>";
    alice.ask_for(Entry::new("ambient-listening", "bob").info("anyExt", kind));
    let leg = bob.phone.expect_call();
    leg.received().has("Alert-Info", "<file:///dev/null>").lacks("Replaces");
    leg.answer();
    alice.expect_connect();
    leg.speak("rustle");
    alice.expect_speech("rustle");
    bob.expect_quiet();
}

#[test]
fn a_refer_for_an_alias_waits_to_say_who_holds_it() {
    let sim = town().functional_alias("driver", &["bob"], |_| {}).simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let flag = "<call-to-functional-alias-ind>true</call-to-functional-alias-ind>";
    let refer = || alice.refer(&[Entry::private("driver").info("anyExt", flag)]);
    refer().expect(403).warns(145);

    bob.phone.take_aliases(&["driver"]);
    let redirection = refer().expect(300);
    assert_eq!(redirection.info("mcptt-request-uri"), Some(&*uri("bob")));
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn an_alias_is_named_in_the_refer_or_in_a_re_invite() {
    let sim = town().functional_alias("driver", &["alice", "bob"], |_| {}).simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    [&alice, &bob].iter().for_each(|session| _ = session.phone.take_aliases(&["driver"]));
    let named = format!("<functional-alias-URI>{}</functional-alias-URI>", uri("driver"));
    alice.ask_for(Entry::private("bob").info("anyExt", &named));
    _ = [&bob, &alice].map(PreEstablished::enter);
    assert_eq!(alice.talk_as(None, &bob), Some(uri("driver")));
    assert_eq!(bob.talk_as(None, &alice), None);
    bob.re_invitation().acting_as("driver").expect(200);
    assert_eq!(bob.talk_as(None, &alice), Some(uri("driver")));
}

#[test]
fn the_devices_of_a_user_that_are_slower_are_freed() {
    let sim = town().simulate();
    let [alice, quick, slow] = ready(&sim, ["alice", "bob", "bob"]);
    let manual = ready_to_ring(&sim, "bob");
    alice.ask_for(Entry::private("bob"));
    slow.expect_control(CONNECT);
    ringing(&manual);
    quick.enter();
    slow.expect_disconnect();
    manual.expect_cancel();
    alice.enter();
    alice.talk_to(&[&quick]);
    slow.expect_silence();
    manual.expect_quiet();
}
