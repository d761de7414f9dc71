use std::time::Duration;

use mcptt_call::body::AnswerMode;
use mcptt_call::{Reason, Refusal, Warning};
use mcptt_client::{
    AnswerState, CallEnd, CallEvent, CallKind, CallRequest, Command, Event, FloorEvent, Heard,
    Profile,
};
use mcptt_media::floor::{Body, Message};
use mcptt_media::relay::Channel;
use mcptt_media::sdp::{Description, FloorParameters, Packing};
use mcptt_sip::{self as sip, Content, Ending, Handle, Outbound, Part, SDP, SessionEvent, Status};
use rtp_types::RtpPacket;

use crate::bench::{Bench, address, alice, ports};

pub const SERVER_AUDIO: u16 = 20_000;
pub const CONNECTED: Event = Event::Call(CallEvent::Connected(AnswerState::Confirmed));

pub fn sdp(floor: FloorParameters) -> Content {
    let sdp = Description::offer(ports(SERVER_AUDIO), 97, Packing::BandwidthEfficient, floor);
    Content::new().part(Part::new(SDP, sdp.write(1, 1)))
}

pub fn calling() -> (Bench, Handle) {
    let mut bench = Bench::new(alice());
    let kind = CallKind::Prearranged("sip:fire@example.org".parse().unwrap());
    bench.command(Command::Call(CallRequest::new(kind)));
    let handle = bench.request().unwrap().handle;
    (bench, handle)
}

pub fn answer(bench: &mut Bench, handle: Handle, floor: FloorParameters) {
    bench.server.set_contact(handle, "<sip:session@127.0.0.1:5060>".into());
    bench.server.accept(
        bench.now,
        handle,
        sdp(FloorParameters { implicit_request: true, ..floor }),
    );
    bench.exchange();
}

pub fn granted() -> Vec<u8> {
    Message::from(Body::Granted { seconds: Some(30), ssrc: None, priority: None }).encode(9)
}

pub fn to_alice(bench: &Bench, content: Content) -> Outbound {
    Outbound {
        uri: "sip:alice@127.0.0.1:4000".into(),
        from: "sip:fire@example.org".into(),
        to: "sip:alice@example.org".into(),
        hop: bench.hop,
        routes: Vec::new(),
        cseq: 1,
        content,
    }
}

/// Invites the radio, and gives the final response if it is a refusal.
fn invite(bench: &mut Bench, then: Option<Command>) -> Option<(Status, Vec<u16>)> {
    invite_with(bench, sdp(FloorParameters::default()), then)
}

pub fn invite_with(
    bench: &mut Bench,
    content: Content,
    then: Option<Command>,
) -> Option<(Status, Vec<u16>)> {
    let outbound = to_alice(bench, content);
    let handle = bench.server.new_handle();
    bench.server.invite(bench.now, handle, "<sip:session@127.0.0.1:5060>".into(), outbound);
    bench.exchange();
    then.into_iter().for_each(|command| bench.command(command));
    std::iter::from_fn(|| bench.server.next_event()).find_map(|event| match event {
        sip::Event::Session(_, SessionEvent::Refused(response)) => {
            Some((response.status, Warning::all_in(&response).iter().map(|w| w.code).collect()))
        }
        _ => None,
    })
}

#[test]
fn a_grant_that_overtakes_the_200_is_used_when_the_200_comes() {
    let (mut bench, handle) = calling();
    bench.media(Channel::Floor, ports(SERVER_AUDIO).floor, &granted());
    assert_eq!(bench.events(), []);

    answer(&mut bench, handle, FloorParameters { ssrc: Some(77), ..FloorParameters::default() });
    assert_eq!(bench.events(), [CONNECTED, Event::Floor(FloorEvent::Granted), Event::Spoke]);
    bench.advance(Duration::from_millis(99));
    assert_eq!(bench.out.media.len(), 5);
    for (channel, to, packet) in &bench.out.media {
        assert_eq!((*channel, *to), (Channel::Audio, address(SERVER_AUDIO)));
        assert_eq!(RtpPacket::parse(packet).unwrap().ssrc(), 77);
    }
}

#[test]
fn a_grant_from_another_address_is_ignored() {
    let (mut bench, handle) = calling();
    bench.media(Channel::Floor, address(9), &granted());
    answer(&mut bench, handle, FloorParameters::default());
    bench.media(Channel::Floor, address(9), &granted());
    assert_eq!(bench.events(), [CONNECTED]);
}

#[test]
fn speech_that_overtakes_the_200_is_heard() {
    let (mut talker, handle) = calling();
    answer(&mut talker, handle, FloorParameters { granted: true, ..FloorParameters::default() });

    let (mut listener, _) = calling();
    listener.media(Channel::Audio, address(SERVER_AUDIO), &talker.out.media[0].2);
    assert!(matches!(listener.events()[..], [Event::Heard(Heard::Speech { .. })]));
}

#[test]
fn a_user_who_answers_by_hand_may_decline_and_is_busy_once_in_a_call() {
    let mut bench = Bench::new(Profile { answer_mode: AnswerMode::Manual, ..alice() });
    let declined = invite(&mut bench, Some(Command::HangUp));
    assert_eq!(declined, Some((Status::TEMPORARILY_UNAVAILABLE, vec![110])));
    bench.events();

    assert_eq!(invite(&mut bench, Some(Command::Answer)), None);
    assert_eq!(bench.events()[1..], [CallEvent::Ringing, CallEvent::Joined].map(Event::Call));
    assert_eq!(invite(&mut bench, None), Some((Status::BUSY_HERE, Vec::new())));
}

#[test]
fn a_refusal_is_reported_with_its_warning() {
    let (mut bench, handle) = calling();
    let content = Refusal::from(Reason::NotAffiliated).into_content("example.org");
    bench.server.refuse(bench.now, handle, Status::FORBIDDEN, &content);
    bench.exchange();
    let [Event::Call(CallEvent::Ended(end))] = &bench.events()[..] else { panic!("not ended") };
    assert_eq!(
        end.to_string(),
        "refused with 403 Forbidden (120 user is not affiliated to this group)"
    );
}

#[test]
fn a_talker_falls_silent_when_the_server_ends_the_call() {
    let (mut bench, handle) = calling();
    answer(&mut bench, handle, FloorParameters { granted: true, ..FloorParameters::default() });
    assert_eq!(bench.events().last(), Some(&Event::Spoke));
    bench.server.hang_up(bench.now, handle);
    bench.exchange();
    bench.advance(Duration::from_secs(1));
    assert_eq!(bench.events(), [Event::Call(CallEvent::Ended(CallEnd::Remote(Ending::Bye)))]);
}

#[test]
fn an_answer_in_a_provisional_response_serves_a_200_that_has_none() {
    let (mut bench, handle) = calling();
    bench.server.set_contact(handle, "<sip:session@127.0.0.1:5060>".into());
    let granted = FloorParameters { granted: true, ..FloorParameters::default() };
    bench.server.progress(bench.now, handle, Status::SESSION_PROGRESS, sdp(granted));
    bench.exchange();
    bench.server.accept(bench.now, handle, Content::new());
    bench.exchange();
    assert_eq!(bench.events(), [CONNECTED, Event::Floor(FloorEvent::Granted), Event::Spoke]);
}
