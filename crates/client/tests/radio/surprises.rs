//! Redirections and pre-established sessions, with a scripted server that does the unusual.

use mcptt_client::{CallKind, CallRequest, Callee, Command, Event};
use mcptt_media::call_control::{Connect, Message};
use mcptt_media::relay::Channel;
use mcptt_media::sdp::FloorParameters;
use mcptt_sip::{Content, Handle, Method, Status};

use crate::bench::{Bench, address, alice, ports};
use crate::calls::{SERVER_AUDIO, answer, invite_with, sdp};
use crate::told::*;

fn establishing() -> (Bench, Handle) {
    let mut bench = Bench::new(alice());
    bench.command(Command::PreEstablish);
    let handle = bench.request().unwrap().handle;
    (bench, handle)
}

fn pre_established() -> (Bench, Handle) {
    let (mut bench, handle) = establishing();
    answer(&mut bench, handle, FloorParameters::default());
    assert_eq!(bench.events(), [Event::PreEstablished]);
    (bench, handle)
}

fn connect() -> Vec<u8> {
    let inviting_user = Some("sip:bob@example.org".into());
    Message::Connect(Connect { inviting_user, ..Connect::default() }.into()).encode(9)
}

#[test]
fn only_a_call_to_an_alias_is_redirected_and_only_once() {
    let mut bench = Bench::new(alice());
    bench.command(Command::Call(CallRequest::new(CallKind::Private(Callee::Alias(id("chief"))))));
    for listed in ["\"sip:chief@", "\"sip:bob@"] {
        let invite = bench.request().unwrap();
        expect_text(&String::from_utf8_lossy(&invite.request.body), &[listed]);
        let content = Content::new().header("Contact", "<sip:bob@example.org>");
        bench.server.refuse(bench.now, invite.handle, Status::MULTIPLE_CHOICES, &content);
        bench.exchange();
    }
    assert_eq!(refusal_in(&bench.events()).0, 300);
    assert!(bench.request().is_none());
}

#[test]
fn a_session_without_sdp_is_given_up() {
    let (mut bench, handle) = establishing();
    bench.server.set_contact(handle, "<sip:session@127.0.0.1:5060>".into());
    bench.server.accept(bench.now, handle, Content::new());
    bench.exchange();
    assert_eq!(refusal_in(&bench.events()).0, 488);
    assert_eq!(bench.server.hop_of(handle), None);
}

#[test]
fn connect_from_another_address_is_ignored() {
    let (mut bench, _) = pre_established();
    bench.media(Channel::Floor, address(9), &connect());
    assert!(bench.events().is_empty() && bench.out.media.is_empty());
    bench.media(Channel::Floor, ports(SERVER_AUDIO).floor, &connect());
    assert_eq!(bench.events().last(), Some(&JOINED));
}

#[test]
fn a_session_that_the_server_releases_takes_its_call_along_and_the_next_is_on_demand() {
    let (mut bench, handle) = pre_established();
    bench.media(Channel::Floor, ports(SERVER_AUDIO).floor, &connect());
    bench.server.hang_up(bench.now, handle);
    bench.exchange();
    assert_eq!(bench.events()[1..], [JOINED, RELEASED, Event::PreEstablishedReleased]);
    bench.command(Command::Call(CallRequest::new(private("bob"))));
    assert_eq!(bench.request().unwrap().request.method, Method::Invite);
}

#[test]
fn replaces_must_name_the_session() {
    let (mut bench, handle) = pre_established();
    let named = bench.server.replaces(handle).unwrap();
    let replacing = |value| sdp(FloorParameters::default()).header("Replaces", value);
    let other = replacing(named.replace("to-tag=", "to-tag=x"));
    assert_eq!(invite_with(&mut bench, other, None), Some((Status::DOES_NOT_EXIST, Vec::new())));
    assert_eq!(invite_with(&mut bench, replacing(named), None), None);
    assert_eq!(bench.events()[1..], [JOINED, Event::PreEstablishedReleased]);
    assert_eq!(bench.server.hop_of(handle), None);
}
