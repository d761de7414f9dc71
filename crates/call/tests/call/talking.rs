//! Floor control and speech through negotiated SDP: TS 24.379 §6.4, TS 24.380 §6.3 and §14.

use mcptt_testkit::{Device, Floor, Network, Phone, millis, secs};

use crate::town;

#[test]
fn a_whole_call_survives_being_restored_after_every_step() {
    let sim = town().simulate();
    sim.restore_after_every_step();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let carol = sim.member("fire", "carol", Device { manual: true, ..Device::behind_nat() });
    let subscription = carol.watch("presence");
    let (call, [first, second]) = alice.call_with("fire", [&bob, &carol]);
    call.talk_to(&[&first, &second]);
    second.request("INVITE").with_sdp().expect(200);
    second.talk_to(&[&call, &first]);

    sim.advance(secs(30));
    for leg in [call, first, second] {
        leg.expect_bye();
    }
    carol.register().header("Expires", 0).authenticated().expect(200);
    subscription.accept("NOTIFY").contains("terminated");
    sim.expect_no_calls();
}

#[test]
fn the_answer_and_the_onward_offer_carry_each_members_terms() {
    let sim = town().with_member("fire", "alice", |alice| alice.priority = 7).simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let answer = alice.invite("fire").requesting_the_floor().expect(200);
    let terms = answer.sdp("a=fmtp:MCPTT ").unwrap();
    assert!(terms.starts_with("mc_queueing;mc_priority=7;mc_granted;mc_implicit_request;mc_ssrc="));

    let invite = bob.expect_call().received();
    let expected = "s=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n\
        m=audio 10000 RTP/AVP 97\r\ni=speech\r\na=rtpmap:97 AMR-WB/16000\r\n\
        a=fmtp:97 mode-change-capability=2;max-red=0\r\na=ptime:20\r\na=maxptime:240\r\n\
        m=application 10002 udp MCPTT\r\na=fmtp:MCPTT mc_queueing;mc_priority=1\r\n";
    // A relay's first two pairs are the caller's.
    let relayed = expected.replace("10000", "10008").replace("10002", "10010");
    invite.contains(sim.either(expected, &relayed));
}

#[test]
fn the_first_word_after_an_unconfirmed_answer_is_played_out_at_its_own_pace() {
    let sim = town().simulate();
    let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
    let call = alice.invite("fire").requesting_the_floor().send();
    call.expect(200).has("P-Answer-State", "Unconfirmed").contains("mc_granted");
    for word in ["don't", "shoot"] {
        call.speak(word);
        sim.advance(millis(20));
    }

    let legs = [&bob, &carol].map(Phone::expect_call);
    for leg in &legs {
        leg.answer();
        leg.expect_floor(Floor::taken_by("alice"));
        let mut words = leg.heard();
        assert!(words.len() < 2, "all at once: {words:?}");
        sim.advance(millis(100));
        words.extend(leg.heard());
        assert_eq!(words, ["don't", "shoot"]);
    }
    call.speak("yet");
    sim.advance(millis(300));
    for leg in legs {
        leg.expect_speech("yet");
    }
}

#[test]
fn a_burst_that_ended_before_anybody_answered_is_still_heard() {
    let sim = town().simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let call = alice.invite("fire").requesting_the_floor().send();
    call.expect(200);
    call.speak("mayday");
    sim.advance(millis(20));
    call.release();

    let leg = bob.expect_call();
    leg.answer();
    sim.advance(millis(100));
    leg.expect_speech("mayday");
    let floor = leg.floor_messages();
    assert_eq!(
        (floor.first(), floor.last()),
        (Some(&Floor::taken_by("alice")), Some(&Floor::Idle))
    );
}

#[test]
fn an_implicit_request_waits_for_the_call_to_start_and_then_wins() {
    let [alice, bob] = town().simulate().manual_members("fire", ["alice", "bob"]);
    let call = alice.invite("fire").replace("mc_queueing", "mc_implicit_request").send();
    let leg = bob.expect_call();
    assert_eq!(call.floor_messages(), []);
    leg.answer();

    let answer = call.expect(200);
    assert!(!answer.contains("mc_implicit_request").body().contains("mc_granted"));
    call.expect_floor(Floor::Granted);
    leg.expect_floor(Floor::taken_by("alice"));
}

#[test]
fn only_the_holder_is_heard_and_not_by_itself() {
    let [alice, bob, carol] = town().simulate().members("fire", ["alice", "bob", "carol"]);
    let (call, [first, second]) = alice.call_with("fire", [&bob, &carol]);
    call.press();
    first.expect_floor(Floor::taken_by("alice"));
    first.speak("me too");
    first.expect_floor(Floor::Revoke(3));
    call.speak("quiet");
    assert_eq!([first.heard(), second.heard()], [["quiet"]; 2]);
    call.expect_silence();
}

#[test]
fn each_talker_keeps_its_own_stream_and_each_burst_is_marked() {
    let [alice, bob, carol] = town().simulate().members("fire", ["alice", "bob", "carol"]);
    let (call, [leg, listener]) = alice.call_with("fire", [&bob, &carol]);
    for talker in [&call, &leg, &call] {
        talker.press();
        for (word, marked) in [("one", true), ("two", false)] {
            let (sent, heard) = (talker.speak(word), listener.expect_speech(word));
            assert_eq!(
                (heard.ssrc, heard.sequence, heard.marker),
                (sent.ssrc, sent.sequence, marked)
            );
        }
        talker.release();
    }
}

#[test]
fn a_request_is_queued_only_if_queueing_was_negotiated() {
    let sim = town().simulate();
    let alice = sim.member("fire", "alice", Device { floor: "mc_priority=1", ..Device::default() });
    let [bob, carol] = sim.members("fire", ["bob", "carol"]);
    let (call, [talker, waiting]) = alice.call_with("fire", [&bob, &carol]);
    talker.press();
    for (leg, reply) in [(&call, Floor::Deny(1)), (&waiting, Floor::Queued(1))] {
        leg.expect_floor(Floor::taken_by("bob"));
        leg.press();
        leg.expect_floor(reply);
    }
    talker.release();
    waiting.expect_floor(Floor::Granted);
    waiting.speak("my turn");
    call.expect_speech("my turn");
}

#[test]
fn the_group_documents_priority_decides_who_pre_empts() {
    let sim = town().with_member("fire", "bob", |bob| bob.priority = 10).simulate();
    let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
    let (call, [chief, pretender]) = alice.call_with("fire", [&bob, &carol]);
    call.press();
    call.expect_floor(Floor::Granted);
    pretender.press_with_priority(200);
    assert_eq!(pretender.floor_messages(), [Floor::taken_by("alice"), Floor::Queued(1)]);

    chief.press_with_priority(10);
    call.expect_floor(Floor::Revoke(4));
    call.release();
    assert_eq!(chief.floor_messages().last(), Some(&Floor::Granted));
    call.expect_floor(Floor::taken_by("bob"));
}

#[test]
fn a_receive_only_member_listens_but_is_denied_the_floor() {
    let sim = town().with_member("fire", "bob", |bob| bob.receive_only = true).simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    assert_eq!(leg.received().sdp("a=fmtp:MCPTT "), Some("mc_queueing"));
    leg.press();
    leg.expect_floor(Floor::Deny(5));
    call.talk_to(&[&leg]);
}

#[test]
fn the_services_floor_timers_apply() {
    let sim = town().with_service(|service| service.floor.t2 = secs(2)).simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let (call, _) = alice.call_with("fire", [&bob]);
    call.press();
    assert_eq!(call.expect_floor(Floor::Granted).field(1), Some(&[0, 2][..]));
    call.speak("and on");
    sim.advance(secs(2));
    call.expect_floor(Floor::Revoke(2));
}

#[test]
fn two_calls_of_one_user_do_not_mix() {
    let sim = town().simulate();
    let ([alice, carol], [dave]) =
        (sim.members("fire", ["alice", "carol"]), sim.members("police", ["dave"]));
    alice.affiliate(&["fire", "police"]);
    let (fire, [in_fire]) = carol.call_with("fire", [&alice]);
    let (police, [in_police]) = dave.call_with("police", [&alice]);
    fire.talk_to(&[&in_fire]);
    in_police.talk_to(&[&police]);
    for leg in [&fire, &in_fire, &police, &in_police] {
        leg.expect_silence();
    }
}
