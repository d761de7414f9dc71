//! Private calls and functional aliases, with speech checked at the far end.

use mcptt_call::directory::Permission::{RemoteAmbientListening, TakeOverAlias};
use mcptt_testkit::{Device, Dialog, Floor, Network, Phone, Setup, expect_floor, millis, uri};

use crate::{Running, eventually, fire};

/// Bob is on TCP, and packs his speech the other way.
fn start(setup: &Setup) -> (Running, [Phone; 3]) {
    let running = Running::start(setup);
    let other = Device { octet_aligned: true, ..Device::tcp() };
    let devices = [("alice", Device::default()), ("bob", other), ("carol", Device::manual())];
    let phones = devices.map(|(user, device)| running.network().phone_with(user, device));
    phones.iter().for_each(|phone| _ = phone.log_in());
    (running, phones)
}

fn hang_up(running: &Running, leaver: &Dialog, other: &Dialog) {
    leaver.hang_up();
    other.expect_bye();
    eventually("the session has ended", || running.server.calls().is_empty());
}

#[test]
fn a_call_rings_is_declined_and_at_the_second_try_has_floor_control() {
    let (running, [_alice, bob, carol]) = start(&fire());
    let call = bob.private_invite("carol").send();
    let leg = carol.expect_call();
    leg.ring();
    call.expect(180);
    leg.decline_call();
    call.expect(480).warns(110);

    let [call, leg] = bob.private_call_with(&carol);
    call.talk_to(&[&leg]);
    leg.talk_to(&[&call]);
    hang_up(&running, &leg, &call);
}

#[test]
fn without_floor_control_both_are_heard_at_once() {
    let (running, [alice, bob, _carol]) = start(&fire());
    let [call, leg] = alice.duplex_call_with(&bob);
    call.converse_with(&leg);
    hang_up(&running, &call, &leg);
}

#[test]
fn the_maximum_duration_ends_a_call() {
    let setup = fire().with_service(|service| service.private.max_duration = Some(millis(1500)));
    let (running, [alice, bob, _carol]) = start(&setup);
    for leg in alice.private_call_with(&bob) {
        assert_eq!(leg.expect_bye().info("release-reason"), Some("private-call-expiry"));
    }
    eventually("the session has ended", || running.server.calls().is_empty());
}

#[test]
fn an_emergency_caller_is_heard_at_once() {
    let (running, [alice, bob, _carol]) = start(&fire());
    let call = alice.private_invite("bob").in_emergency().requesting_the_floor().send();
    let leg = bob.expect_call_with("emergency=true alert=false");
    leg.answer();
    call.expect_final(200).contains("mc_granted");
    leg.expect_floor(Floor::taken_by("alice"));
    call.speak("mayday");
    leg.expect_speech("mayday");
    hang_up(&running, &call, &leg);
}

#[test]
fn the_first_to_answer_is_heard() {
    let (running, [alice, bob, carol]) = start(&fire());
    let call = alice.first_to_answer_invite(&["bob", "carol"]).send();
    let [won, lost] = [bob.expect_call(), carol.expect_call()];
    lost.ring();
    call.expect(183);
    won.answer();
    assert_eq!(call.expect(200).info("mcptt-called-party-id"), Some(uri("bob").as_str()));
    lost.expect_cancel();
    expect_floor([&call, &won], Floor::Idle);
    won.talk_to(&[&call]);
    hang_up(&running, &won, &call);
}

#[test]
fn an_ambient_listener_hears_and_is_not_heard() {
    let setup = fire().with_user("alice", |alice| alice.permissions.allow(RemoteAmbientListening));
    let (running, [alice, bob, carol]) = start(&setup);
    carol.ambient_invite("bob", "remote-init").expect(403).warns(154);
    let call = alice.ambient_invite("bob", "remote-init").send();
    let leg = bob.expect_call();
    leg.received().has("Alert-Info", "<file:///dev/null>").has("Priv-Answer-Mode", "Auto");
    leg.answer();
    call.expect_final(200);
    leg.expect_floor(Floor::Granted);
    call.speak("psst");
    leg.speak("footsteps");
    call.expect_speech("footsteps");
    leg.expect_silence();
    hang_up(&running, &call, &leg);
}

#[test]
fn keys_and_srtp_arrive_unaltered() {
    let (running, [alice, _bob, carol]) = start(&fire());
    let invite = alice.private_invite("carol").full_duplex().with_mikey("ARoFAQ==");
    let call = invite.replace("RTP/AVP", "RTP/SAVP").send();
    let leg = carol.expect_call();
    assert_eq!(leg.received().contains("RTP/SAVP").sdp("a=key-mgmt:"), Some("mikey ARoFAQ=="));
    let answer = leg.response(200).with_sdp().full_duplex().with_mikey("AQEFAA==");
    answer.replace("RTP/AVP", "RTP/SAVP").send().expect_request("ACK");
    assert_eq!(call.expect_final(200).sdp("a=key-mgmt:"), Some("mikey AQEFAA=="));
    call.send_srtp_to(&leg);
    leg.send_srtp_to(&call);
    hang_up(&running, &call, &leg);
}

#[test]
fn a_call_to_an_alias_reaches_whoever_has_taken_it_over() {
    let setup = (fire().with_user("bob", |bob| bob.permissions.allow(TakeOverAlias)))
        .functional_alias("chief", &["bob", "carol"], |chief| {
            (chief.max_activations, chief.allow_take_over) = (Some(1), true);
        });
    let (running, [alice, bob, carol]) = start(&setup);
    assert_eq!(carol.take_aliases(&["chief"]), ["chief activated"]);
    let watch = carol.watch_aliases();
    bob.alias_publication(&["chief"]).taking_over().expect(200);
    assert!(watch.accept("NOTIFY").alias_statuses().is_empty());
    eventually("Bob knows", || bob.alias_statuses() == ["chief activated"]);

    let redirection = alice.private_invite("chief").calling_an_alias().expect(300);
    let holder = redirection.uri_in("Contact").unwrap();
    let [call, leg] = alice.private_invite(holder).redirected_from("chief").answered_by(&bob);
    assert_eq!(leg.received().info("called-functional-alias-URI"), Some(uri("chief").as_str()));
    assert_eq!(leg.talk_as(Some("chief"), &call), Some(uri("chief")));
    assert_eq!(call.talk_as(Some("chief"), &leg), None);
    hang_up(&running, &call, &leg);
}
