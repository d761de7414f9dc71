//! Calls that a radio starts and leaves by REFER (TS 24.379 §6.2.4.2, §10.1.2.2.2.1, §11.1.1.2.2.1).

use mcptt_call::body::AmbientType::{LocalInit, RemoteInit};
use mcptt_call::body::SessionType::{FirstToAnswer, Private};
use mcptt_call::directory::{GroupKind, Permission};
use mcptt_call::link::Commencement;
use mcptt_client::Condition::Emergency;
use mcptt_client::Transition::{Begun, Ended};
use mcptt_client::{CallEnd, CallKind, CallRequest, Command, Details, Floor, FloorEvent, Security};
use mcptt_media::floor::Urgency;
use mcptt_sip::percent_decode;
use mcptt_testkit::Setup;

use crate::air::{Air, CREW, crew};
use crate::private::{alice_may, to_bob};
use crate::told::*;

fn air(setup: &Setup) -> Air {
    Air::new(setup, &[]).pre_establish(&["alice", "bob"])
}

/// The start line and headers that every REFER of Alice's must have.
fn common_text(air: &mut Air) -> [String; 4] {
    let is_answer = |text: &&String| text.starts_with("SIP/2.0 200") && text.contains("v=0");
    let ok = air.unit("alice").received.iter().find(is_answer).unwrap();
    let tag = |header| between(between(ok, header, "\r\n"), ";tag=", ";");
    let (call_id, server, own) = (between(ok, "Call-ID: ", "\r\n"), tag("\nTo: "), tag("\nFrom: "));
    [
        format!("REFER {} SIP/2.0\r\n", between(ok, "Contact: <", ">")),
        format!("\r\nTarget-Dialog: {call_id};local-tag={server};remote-tag={own}\r\n"),
        "\r\nRefer-Sub: false\r\n".into(),
        "\r\nSupported: norefersub\r\n".into(),
    ]
}

#[test]
fn a_refer_points_at_a_list_whose_entry_describes_the_invite() {
    let mut air = air(&crew());
    let commencement = Some(Commencement::Automatic);
    air.act("alice", Command::Call(CallRequest { commencement, ..to_bob() }));
    let refer = air.sent("alice", "REFER");
    expect_text(&refer, &common_text(&mut air).each_ref().map(String::as_str));
    expect_text(
        &refer,
        &[
            &format!("\r\nContent-ID: <{}>\r\n", between(&refer, "\r\nRefer-To: <cid:", ">")),
            "\r\nRequire: multiple-refer\r\n",
            "\r\nP-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt\r\n",
            "\r\nContent-Type: application/resource-lists+xml\r\n",
            "<entry uri=\"sip:bob@mcptt.example.org?Answer-Mode=Auto&amp;",
            "&amp;Accept-Contact=%2A%3B%2Bg.3gpp.mcptt%3Brequire%3Bexplicit&amp;",
            "&amp;Accept-Contact=%2A%3B%2Bg.3gpp.icsi-ref%3D%22urn%253Aurn-7%253A3gpp-service.",
            "&amp;Content-Type=multipart%2Fmixed%3Bboundary%3D",
        ],
    );
    assert!(!between(&refer, "\r\nTo: ", "\r\n").contains("tag="));
    expect_text(
        &percent_decode(between(&refer, "&amp;body=", "\"")),
        &["Content-Type: application/sdp\r\n\r\nv=0\r\n", "<session-type>private</session-type>"],
    );
    air.listen("alice", &["bob"]);
}

#[test]
fn leaving_names_the_call_with_the_method_bye() {
    let mut air = Air::new(&crew(), &[]).pre_establish(&["alice"]);
    air.call("alice", CallKind::Prearranged(id("fire")));
    air.listen("alice", &["bob", "carol", "dave"]);
    air.act("alice", Command::HangUp);
    let invite = air.unit("bob").received.iter().rfind(|text| text.starts_with("INVITE")).unwrap();
    let refer_to =
        format!("\r\nRefer-To: <{};method=BYE>\r\n", between(invite, "\nContact: <", ">"));
    let refer = air.sent("alice", "REFER");
    expect_text(&refer, &common_text(&mut air).each_ref().map(String::as_str));
    expect_text(&refer, &[&refer_to, "\r\nContent-Length: 0\r\n"]);
    air.talk("bob", &["carol", "dave"]);

    air.act("alice", Command::Rejoin);
    air.talk("carol", &["alice", "bob", "dave"]);
}

#[test]
fn a_long_list_still_fits_a_datagram() {
    let names: Vec<_> = (0..99).map(|number| format!("user{number}")).collect();
    let mut users: Vec<_> = names.iter().map(String::as_str).collect();
    users.push("bob");
    let mut air = air(&crew());
    air.call("alice", adhoc(&users));
    assert!(air.sent("alice", "REFER").len() < 65_507);
    air.listen("alice", &["bob"]);
}

#[test]
fn a_chat_group_is_joined() {
    let setup = crew().group("yard", &CREW).with_group("yard", |yard| yard.kind = GroupKind::Chat);
    let mut air = air(&setup);
    let join =
        CallRequest { floor: Floor::NotRequested, ..CallRequest::new(CallKind::Chat(id("yard"))) };
    for name in ["alice", "bob", "carol"] {
        air.act(name, Command::Call(join.clone()));
        expect_connected(&air.events(name));
    }
    air.talk("bob", &["alice", "carol"]);
}

#[test]
fn only_the_caller_of_a_broadcast_talks() {
    let mut air = air(&crew());
    air.call("alice", CallKind::Broadcast(id("fire")));
    air.act("bob", Command::Press);
    assert!(matches!(air.unit("bob").floor.last(), Some(FloorEvent::Denied(_))));
    air.listen("alice", &["bob", "carol", "dave"]);
}

#[test]
fn a_call_without_floor_control_keeps_the_channel_and_the_next_has_floor_control_again() {
    let mut air = air(&crew());
    air.act("alice", Command::Call(CallRequest { floor: Floor::Uncontrolled, ..to_bob() }));
    let refer = air.sent("alice", "REFER");
    expect_text(&percent_decode(&refer), &["\r\na=fmtp:MCPTT mc_no_floor_ctrl\r\n"]);
    air.act("bob", Command::Press);
    air.talk("alice", &["bob"]);
    air.listen("bob", &["alice"]);
    assert!(air.unit("alice").floor.is_empty() && air.unit("bob").floor.is_empty());

    air.act("alice", Command::HangUp);
    air.call("bob", private("alice"));
    air.listen("bob", &["alice"]);
    assert_eq!(air.unit("bob").floor[0], FloorEvent::Granted);
}

#[test]
fn a_mikey_message_goes_up_in_the_refer_and_down_in_connect_for_one_call_only() {
    let mut air = air(&crew());
    let message: Vec<u8> = (0..=255).cycle().take(700).collect();
    let security = Some(Security::Mikey(message.clone()));
    air.act("alice", Command::Call(CallRequest { security, ..to_bob() }));
    air.expect("bob", [invited(Details { mikey: Some(message), ..details(Private) }), JOINED]);
    air.listen("alice", &["bob"]);
    air.act("bob", Command::HangUp);
    air.call("alice", private("bob"));
    air.expect("bob", [HUNG_UP, invited(details(Private)), JOINED]);
}

#[test]
fn connect_names_the_first_to_answer() {
    let mut air = air(&crew());
    air.call("alice", CallKind::FirstToAnswer(vec![id("bob"), id("carol")]));
    air.act("carol", Command::Answer);
    air.expect("alice", [CONFIRMED, answered_by("carol", FirstToAnswer)]);
    air.listen("alice", &["carol"]);
}

#[test]
fn either_end_of_ambient_listening_asks_for_it() {
    for (permission, kind, talker, listener) in [
        (Permission::RemoteAmbientListening, RemoteInit, "bob", "alice"),
        (Permission::LocalAmbientListening, LocalInit, "alice", "bob"),
    ] {
        let mut air = air(&alice_may(permission));
        air.call("alice", CallKind::AmbientListening(id("bob"), kind));
        air.listen(talker, &[listener]);
    }
}

#[test]
fn an_emergency_is_confirmed_and_cancelled_by_re_invite() {
    let (mut air, fire) = (air(&crew()), id("fire"));
    let call = CallRequest::new(CallKind::Prearranged(id("fire")));
    air.act("alice", Command::Call(CallRequest { urgency: Urgency::Emergency, ..call }));
    expect_text(&air.sent("alice", "REFER"), &["\r\nResource-Priority: mcpttp.15\r\n"]);
    for name in CREW {
        assert_eq!(
            air.events(name).last(),
            Some(&notice((Emergency, Begun), "alice", Some(&fire)))
        );
    }
    air.listen("alice", &["bob", "carol", "dave"]);

    air.act("alice", Command::Downgrade);
    for name in CREW {
        air.expect(name, [notice((Emergency, Ended), "alice", Some(&fire))]);
    }
    air.act("bob", Command::Upgrade(Urgency::Emergency));
    air.expect("alice", [notice((Emergency, Begun), "bob", Some(&fire))]);
    air.listen("bob", &["alice", "carol", "dave"]);
}

#[test]
fn a_refusal_comes_as_the_refers_response_or_as_disconnect() {
    let setup =
        crew().with_user("alice", |user| user.permissions.deny(Permission::FirstToAnswerCall));
    let mut air = Air::new(&setup, &["bob"]).pre_establish(&["alice"]);
    air.call("alice", CallKind::FirstToAnswer(vec![id("bob")]));
    assert_eq!(refusal_in(&air.events("alice")), (403, vec![156]));
    for _ in 0..2 {
        air.call("alice", private("bob"));
        air.act("bob", Command::HangUp);
        air.expect("alice", [ended(CallEnd::Disconnected(None))]);
    }
    air.call("alice", private("carol"));
    air.listen("alice", &["carol"]);
}
