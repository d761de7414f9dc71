use std::sync::Arc;
use std::time::Duration;

use mcptt_call::GroupId;
use mcptt_call::body::{Body, McpttInfo, SessionType};
use mcptt_client::Condition::{self, Alert, Emergency, ImminentPeril};
use mcptt_client::Transition::{self, Begun, Ended};
use mcptt_client::{CallEvent, CallKind, CallRequest, Command, Event, Floor, FloorEvent, Notice};
use mcptt_media::floor::{Indicator, Kind, Message, Urgency};
use mcptt_media::relay::Channel;
use mcptt_media::sdp::{Description, FloorParameters};
use mcptt_sip::{
    self as sip, Change, Content, Handle, Method, Part, Request, SDP, SessionEvent, Status,
};

use crate::bench::{Bench, alice, ports};
use crate::calls::{CONNECTED, SERVER_AUDIO, answer, granted, sdp, to_alice};

const REQUESTED: Event = Event::Floor(FloorEvent::Requested);

fn fire() -> GroupId {
    "sip:fire@example.org".parse().unwrap()
}

fn notice(condition: Condition, transition: Transition, user: Option<&str>) -> Event {
    let user = user.map(|name| format!("sip:{name}@example.org").parse().unwrap());
    Event::Notice(Notice { condition, transition, user, group: Some(fire()) })
}

/// `emergency-ind`, `alert-ind` and `imminentperil-ind`.
type Indications = [Option<bool>; 3];

fn info_of(request: &Request) -> McpttInfo {
    McpttInfo::find(&request.parts().unwrap()).unwrap().unwrap()
}

/// The indications, the Resource-Priority, and whether the SDP asks for the floor.
fn gist(request: &Request) -> (Indications, Option<&str>, bool) {
    let (info, parts) = (info_of(request), request.parts().unwrap());
    let offer = Description::parse(&Part::find(&parts, SDP).unwrap().bytes).unwrap();
    (
        [info.emergency, info.alert, info.imminent_peril],
        request.header("Resource-Priority"),
        offer.floor_parameters().implicit_request,
    )
}

fn from_bob([emergency, alert, imminent_peril]: Indications) -> McpttInfo {
    McpttInfo {
        calling_user_id: "sip:bob@example.org".parse().ok(),
        calling_group_id: Some(fire()),
        emergency,
        alert,
        imminent_peril,
        ..McpttInfo::default()
    }
}

/// A radio in a normal call, without the floor.
fn listening() -> (Bench, Handle) {
    let mut bench = Bench::new(alice());
    let call = CallRequest::new(CallKind::Prearranged(fire()));
    bench.command(Command::Call(CallRequest { floor: Floor::NotRequested, ..call }));
    let handle = bench.request().unwrap().handle;
    bench.server.set_contact(handle, "<sip:session@127.0.0.1:5060>".into());
    accept(&mut bench, handle, FloorParameters::default());
    assert_eq!(bench.events(), [CONNECTED]);
    (bench, handle)
}

fn accept(bench: &mut Bench, handle: Handle, floor: FloorParameters) {
    bench.server.accept(bench.now, handle, sdp(floor));
    bench.exchange();
}

fn re_invite(bench: &mut Bench) -> Option<Arc<Request>> {
    std::iter::from_fn(|| bench.server.next_event()).find_map(|event| match event {
        sip::Event::Session(_, SessionEvent::Offered(request)) => Some(request),
        _ => None,
    })
}

/// Gives the status of the radio's response, and whether that has a body.
fn change(bench: &mut Bench, handle: Handle, change: Change) -> Option<(Status, bool)> {
    bench.server.change(bench.now, handle, change);
    bench.exchange();
    std::iter::from_fn(|| bench.server.next_event()).find_map(|event| match event {
        sip::Event::Session(_, SessionEvent::Changed(ok)) => Some((ok.status, !ok.body.is_empty())),
        _ => None,
    })
}

fn floor_messages(bench: &Bench) -> Vec<(Kind, Option<Indicator>)> {
    let sent = bench.out.media.iter().filter(|(channel, ..)| *channel == Channel::Floor);
    let packets = sent.flat_map(|(_, _, bytes)| Message::decode(bytes).flatten());
    packets.map(|packet| (packet.message.kind(), packet.message.indicator)).collect()
}

#[test]
fn a_call_can_start_as_an_emergency_or_an_imminent_peril() {
    for (urgency, condition, indications, priority) in [
        (Urgency::Emergency, Emergency, [Some(true), Some(false), None], "mcpttp.15"),
        (Urgency::ImminentPeril, ImminentPeril, [None, None, Some(true)], "mcpttp.10"),
    ] {
        let mut bench = Bench::new(alice());
        let call = CallRequest::new(CallKind::Prearranged(fire()));
        bench.command(Command::Call(CallRequest { urgency, ..call }));
        let invite = bench.request().unwrap();
        assert_eq!(gist(&invite.request), (indications, Some(priority), true));
        answer(&mut bench, invite.handle, FloorParameters::default());
        assert_eq!(bench.events(), [CONNECTED, notice(condition, Begun, Some("alice"))]);
    }
}

#[test]
fn a_chat_join_names_its_session_type_and_claims_no_priority() {
    let mut bench = Bench::new(alice());
    let call = CallRequest::new(CallKind::Chat(fire()));
    bench.command(Command::Call(CallRequest { floor: Floor::NotRequested, ..call }));
    let invite = bench.request().unwrap().request;
    assert_eq!(info_of(&invite).session_type, Some(SessionType::Chat));
    assert_eq!(gist(&invite), ([None; 3], None, false));
}

#[test]
fn a_broadcast_is_a_prearranged_call_with_the_indication() {
    let mut bench = Bench::new(alice());
    bench.command(Command::Call(CallRequest::new(CallKind::Broadcast(fire()))));
    let info = info_of(&bench.request().unwrap().request);
    assert_eq!((info.session_type, info.broadcast), (Some(SessionType::Prearranged), Some(true)));
}

#[test]
fn an_upgrade_asks_for_the_floor_and_a_downgrade_does_not() {
    let (mut bench, handle) = listening();
    bench.command(Command::Upgrade(Urgency::Emergency));
    let upgrade = re_invite(&mut bench).unwrap();
    assert_eq!(gist(&upgrade), ([Some(true), Some(false), None], Some("mcpttp.15"), true));
    assert_eq!(info_of(&upgrade).request_uri, Some(fire().into()));
    accept(&mut bench, handle, FloorParameters { implicit_request: true, ..Default::default() });
    assert_eq!(bench.events(), [REQUESTED, notice(Emergency, Begun, Some("alice"))]);
    bench.media(Channel::Floor, ports(SERVER_AUDIO).floor, &granted());
    bench.command(Command::Release);
    assert_eq!(bench.events()[..2], [Event::Floor(FloorEvent::Granted), Event::Spoke]);
    assert_eq!(floor_messages(&bench), [(Kind::Release, Some(Indicator::EMERGENCY))]);

    bench.command(Command::Downgrade);
    let cancel = re_invite(&mut bench).unwrap();
    assert_eq!(gist(&cancel), ([Some(false), None, None], Some("mcpttp.4"), false));
    accept(&mut bench, handle, FloorParameters::default());
    assert_eq!(bench.events(), [notice(Emergency, Ended, Some("alice"))]);
    bench.command(Command::Downgrade);
    assert!(re_invite(&mut bench).is_none());
}

#[test]
fn a_grant_may_overtake_the_answer_to_an_upgrade() {
    let (mut bench, _) = listening();
    bench.command(Command::Upgrade(Urgency::Emergency));
    bench.media(Channel::Floor, ports(SERVER_AUDIO).floor, &granted());
    assert_eq!(bench.events(), [REQUESTED, Event::Floor(FloorEvent::Granted), Event::Spoke]);
}

#[test]
fn an_implicit_request_that_is_not_accepted_is_made_explicitly() {
    let (mut bench, handle) = listening();
    bench.command(Command::Upgrade(Urgency::ImminentPeril));
    accept(&mut bench, handle, FloorParameters::default());
    assert_eq!(floor_messages(&bench), [(Kind::Request, Some(Indicator::IMMINENT_PERIL))]);
}

#[test]
fn a_refused_upgrade_leaves_the_call_as_it_was() {
    let (mut bench, handle) = listening();
    bench.command(Command::Upgrade(Urgency::Emergency));
    bench.server.refuse(bench.now, handle, Status::FORBIDDEN, &Content::new());
    bench.exchange();
    bench.advance(Duration::from_secs(5));
    let [REQUESTED, Event::Call(CallEvent::ChangeRefused(rejection))] = &bench.events()[..] else {
        panic!("not refused");
    };
    assert_eq!(rejection.status, Status::FORBIDDEN);
    bench.command(Command::Press);
    assert_eq!(floor_messages(&bench), [(Kind::Request, Some(Indicator::NORMAL))]);
}

#[test]
fn after_warning_149_the_info_says_what_stands() {
    let (mut bench, handle) = listening();
    bench.command(Command::Upgrade(Urgency::ImminentPeril));
    let warning = "399 example.org \"149 SIP INFO request pending\"";
    bench.server.accept(bench.now, handle, sdp(Default::default()).header("Warning", warning));
    bench.exchange();
    assert_eq!(bench.events(), [REQUESTED]);

    let info = McpttInfo { calling_user_id: None, ..from_bob([Some(true), None, Some(false)]) };
    bench.server.change(bench.now, handle, Change::Update(Content::new().part(info.to_part())));
    bench.intercept(|text| {
        text.replacen("UPDATE sip", "INFO sip", 1).replace(" UPDATE\r", " INFO\r")
    });
    assert!(bench.out.sip[0].starts_with(b"SIP/2.0 200 "));
    assert_eq!(bench.events(), [notice(Emergency, Begun, None)]);
}

#[test]
fn the_servers_re_invites_and_updates_are_accepted_and_reported() {
    let (mut bench, handle) = listening();
    let body = |indications| Content::new().part(from_bob(indications).to_part());
    let bob = Some("bob");
    for (indications, news) in [
        ([None, None, Some(true)], vec![notice(ImminentPeril, Begun, bob)]),
        ([Some(false), None, Some(false)], vec![notice(ImminentPeril, Ended, bob)]),
        ([Some(false), None, None], vec![]),
        ([Some(true), Some(false), None], vec![notice(Emergency, Begun, bob)]),
        (
            [Some(false), Some(false), None],
            vec![notice(Emergency, Ended, bob), notice(Alert, Ended, bob)],
        ),
    ] {
        let response = change(&mut bench, handle, Change::ReInvite(body(indications)));
        assert_eq!((response, bench.events()), (Some((Status::OK, true)), news));
    }
    let update = Change::Update(body([Some(true), Some(false), None]));
    assert_eq!(change(&mut bench, handle, update), Some((Status::OK, false)));
    assert_eq!(bench.events(), [notice(Emergency, Begun, bob)]);
}

#[test]
fn an_invitation_tells_of_the_groups_emergency() {
    let mut bench = Bench::new(alice());
    let content = sdp(Default::default()).part(from_bob([Some(true), Some(false), None]).to_part());
    let (handle, outbound) = (bench.server.new_handle(), to_alice(&bench, content));
    bench.server.invite(bench.now, handle, "<sip:session@127.0.0.1:5060>".into(), outbound);
    bench.exchange();
    let expected = [Event::Call(CallEvent::Joined), notice(Emergency, Begun, Some("bob"))];
    assert_eq!(bench.events()[1..], expected);
}

#[test]
fn a_message_outside_any_call_is_accepted_and_reported() {
    let mut bench = Bench::new(alice());
    let content = Content::new().part(from_bob([Some(true), Some(true), None]).to_part());
    let (handle, outbound) = (bench.server.new_handle(), to_alice(&bench, content));
    bench.server.request(bench.now, handle, Method::Message, outbound);
    bench.exchange();
    let Some(sip::Event::Response(_, response)) = bench.server.next_event() else {
        panic!("not answered");
    };
    assert_eq!(response.status, Status::OK);
    assert_eq!(bench.events(), [Emergency, Alert].map(|what| notice(what, Begun, Some("bob"))));
}
