//! The ways in which a REFER can describe a call (RFC 3515, RFC 5368, RFC 4538).

use mcptt_testkit::media_type::{INFO, SDP};
use mcptt_testkit::{Device, Draft, Entry, Floor, Network, PreEstablished, uri, xml};

use crate::{ready, town};

fn info() -> String {
    xml::info("<session-type>prearranged</session-type>")
}

fn with_body(session: &PreEstablished, body: &str) -> Draft {
    session.refer_to(&Entry::bare("fire").header("body", body).uri())
}

#[test]
fn each_form_starts_the_same_call() {
    let forms: [fn(&PreEstablished) -> Draft; 13] = [
        |alice| alice.refer(&[Entry::group("fire")]),
        |alice| alice.refer(&[Entry::group("fire").sdp(alice.sdp())]),
        |alice| alice.refer(&[Entry::bare("fire")]).info("session-type", "prearranged"),
        |alice| {
            let refer = alice.refer(&[]).without_body().info("session-type", "prearranged");
            refer.info("mcptt-request-uri", &uri("fire"))
        },
        // The one list is meant, whatever its Content-ID.
        |alice| alice.refer(&[Entry::group("fire")]).without("Content-ID"),
        |alice| alice.refer(&[Entry::group("fire")]).header("Content-ID", "<other@example.org>"),
        // The older form, also in the spelling of its time.
        |alice| alice.refer_to(&Entry::group("fire").uri()),
        |alice| alice.refer_to(&Entry::new("pre-arranged", "fire").uri()),
        |alice| alice.refer_to(&Entry::group(&format!("{};method=INVITE", uri("fire"))).uri()),
        |alice| alice.refer_to(&uri("fire")),
        |alice| with_body(alice, &format!("Content-Type: {INFO}\r\n\r\n{}", info())),
        |alice| alice.refer(&[Entry::group("fire")]).without("Target-Dialog"),
        |alice| {
            let [call_id, ours, theirs] = alice.dialog_id();
            let swapped = format!("{call_id};remote-tag={ours};local-tag={theirs}");
            alice.refer(&[Entry::group("fire")]).header("Target-Dialog", swapped)
        },
    ];
    for (number, form) in forms.into_iter().enumerate() {
        println!("form {number}");
        let sim = town().with_service(|service| service.floor.c7 = 1).simulate();
        let [alice, bob] = ready(&sim, ["alice", "bob"]);
        form(&alice).expect(200).has("Refer-Sub", "false");
        let connect = alice.enter();
        assert_eq!((connect.session_type(), connect.group()), (3, Some(&*uri("fire"))));
        bob.enter();
        alice.talk_to(&[&bob]);
    }
}

#[test]
fn the_sdp_is_found_wherever_the_refer_has_it() {
    let places: [fn(&PreEstablished, String) -> Draft; 3] = [
        |alice, sdp| alice.refer_to(&Entry::group("fire").sdp(sdp).uri()),
        |alice, sdp| alice.refer_to(&Entry::group("fire").header("body", &sdp).uri()),
        |alice, sdp| alice.refer(&[Entry::group("fire")]).part(SDP, sdp),
    ];
    for place in places {
        let sim = town().simulate();
        let [alice, _bob] = ready(&sim, ["alice", "bob"]);
        place(&alice, alice.sdp().replace("mc_queueing", "mc_implicit_request")).expect(200);
        alice.expect_connect();
        alice.expect_floor(Floor::Granted);
    }
}

#[test]
fn the_older_form_starts_chats_and_private_calls() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    alice.refer_to(&Entry::new("chat", "lounge").uri()).expect(200);
    let chat = alice.enter();
    assert_eq!(chat.session_type(), 4);
    alice.leaving(&chat).expect(200);

    alice.refer_to(&Entry::private("bob").header("Answer-Mode", "Auto").uri()).expect(200);
    assert_eq!([&bob, &alice].map(|session| session.enter().session_type()), [1, 1]);
    alice.talk_to(&[&bob]);
}

#[test]
fn the_feature_tags_may_be_in_the_uri_or_on_the_refer() {
    let sim = town().with_service(|service| service.require_accept_contact = true).simulate();
    let [alice] = ready(&sim, ["alice"]);
    let chat = || Entry::bare("lounge").info("session-type", "chat");
    alice.ask_for(chat());
    alice.expect_disconnect();

    let tags = format!("*;{};require;explicit", crate::TAGS);
    let on_refer = alice.refer(&[chat()]).header("Accept-Contact", tags);
    for refer in [on_refer, alice.refer(&[Entry::new("chat", "lounge")])] {
        refer.expect(200);
        alice.leaving(&alice.enter()).expect(200);
    }
}

#[test]
fn a_repeated_refer_starts_one_call() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let refer = alice.refer(&[Entry::group("fire")]);
    refer.clone().expect(200);
    refer.send();
    assert_eq!(alice.phone.repeats(), 1);
    for session in [&alice, &bob] {
        session.enter();
        session.expect_quiet();
    }
}

#[test]
fn it_works_over_tcp_and_from_behind_a_core() {
    let sim = town().trusting_the_core().simulate();
    let alice = sim.member("fire", "alice", Device::tcp()).pre_establish();
    let bob = sim.member("fire", "bob", Device::behind_core()).pre_establish();
    assert!(alice.uri().ends_with(";transport=tcp"));
    crate::expect_reusable(&sim, &alice, &bob);
    crate::expect_reusable(&sim, &bob, &alice);
}
