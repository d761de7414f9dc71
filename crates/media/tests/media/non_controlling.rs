//! The non-controlling function towards a scripted controlling one (TS 24.380 §6.5).

use mcptt_media::LegId;
use mcptt_media::floor::RevokeCause::{NoPermission, PreEmpted};
use mcptt_media::floor::{self, Body, DenyCause, Implicit, Indicator, Message, Position};
use mcptt_media::relay::Channel;

use crate::sim::*;

const GRANTED: Body = Body::Granted { seconds: Some(30), ssrc: None, priority: None };
const IDLE: Body = Body::Idle { sequence: Some(900) };

fn taken(by: LegId) -> Body {
    Body::Taken(floor::Taken { ssrc: Some(by.0 as u32), ..floor::Taken::default() })
}

fn constituent(members: impl IntoIterator<Item = Radio>) -> Call {
    let mut call = Call::empty(config());
    assert_eq!(call.subordinate(function(TOP)), None);
    members.into_iter().for_each(|radio| _ = call.join(radio));
    call.expect_nothing();
    call
}

fn with_alice_talking() -> Call {
    let mut call = constituent([member(ALICE), member(BOB)]);
    call.request(ALICE);
    call.send(TOP, about(ALICE, GRANTED));
    call.forget();
    call
}

#[test]
fn messages_go_up_with_track_info_and_user_id_and_come_down_without() {
    let mut call = constituent([member(ALICE), member(BOB).queueing().priority(3).mc_priority(3)]);
    // The priority, the urgency and the identity that the client claims count for nothing.
    let claim = Message { user: Some("sip:chief@x.org".into()), ..Message::request(Some(200)) };
    call.send(BOB, about(ALICE, claim.with_indicator(Indicator::EMERGENCY)));
    let bob = "06117369 703a3240 6578616d 706c652e 6f726700 0b0e0107 756e6b6e 6f776e00 00000002";
    call.expect_bytes(TOP, [&format!("80cc000d 11223344 4d435054 00020300 {bob} 0d028000")]);
    call.expect_nothing();

    let track = "0b0e0107 756e6b6e 6f776e00 00000002";
    let queued = format!("99cc0008 00000007 4d435054 03020103 {track} 0d028500");
    call.send_bytes(TOP, Channel::Floor, &bytes(&queued));
    call.expect_bytes(BOB, ["89cc0004 11223344 4d435054 03020103 0d028500"]);
    call.expect_bytes(TOP, [&format!("8acc0008 11223344 4d435054 0a020003 0c020900 {track}")]);

    call.send(BOB, Body::QueuePositionRequest);
    call.send(BOB, Message::from(Body::Release).with_ack_required());
    let up = ["88", "94"].map(|first| format!("{first}cc000b 11223344 4d435054 {bob}"));
    call.expect_bytes(TOP, [&up[0], &up[1]]);
    call.expect_nothing();
    assert_eq!(call.deadline(), None);
}

#[test]
fn announcements_reach_all_in_this_functions_numbering_and_joiners_get_the_last() {
    let mut call = constituent([member(ALICE)]);
    call.send(TOP, Message::from(IDLE).with_indicator(Indicator(0x8100)));
    call.expect_bytes(ALICE, ["85cc0004 11223344 4d435054 08020001 0d028100"]);
    call.join(member(BOB));
    call.expect_bytes(BOB, ["85cc0004 11223344 4d435054 08020002 0d028100"]);

    call.send(TOP, taken(ERIN));
    call.join(member(CAROL));
    call.say(TOP);
    for leg in [ALICE, BOB, CAROL] {
        call.expect(leg, [Taken(ERIN), Speech(TOP, 0)]);
    }
    call.send(TOP, about(BOB, IDLE));
    call.expect_nothing();
}

#[test]
fn a_grant_alone_opens_the_relay_and_tells_the_others() {
    let mut call = constituent([member(ALICE), member(BOB)]);
    call.request(ALICE);
    call.say(ALICE);
    call.send(TOP, about(ALICE, GRANTED));
    call.say(ALICE);
    call.expect(ALICE, [Granted]);
    call.expect(BOB, [Taken(ALICE), Speech(ALICE, 1)]);
    call.expect(TOP, [Request(ALICE), Speech(ALICE, 1)]);
}

#[test]
fn it_runs_no_t1_t2_or_t4() {
    let mut call = with_alice_talking();
    call.talk(ALICE, 40_000);
    call.advance(40_000);
    call.expect(ALICE, []);
    assert_eq!(call.talkers(), [TOP, ALICE]);

    call.send(TOP, IDLE);
    assert_eq!(call.talkers(), [TOP]);
    call.advance(100_000);
    assert_eq!((call.deadline(), &call.inactive_at[..]), (None, &[][..]));
}

#[test]
fn a_revoked_talker_has_the_superiors_grace_and_is_then_stopped_here() {
    let mut call = with_alice_talking();
    call.send(TOP, about(ALICE, Body::Revoke { cause: PreEmpted, phrase: None }));
    call.say(ALICE);
    call.send(TOP, taken(ERIN));
    call.advance(600);
    call.say(ALICE);
    call.advance(500);
    call.expect(ALICE, [Revoke(PreEmpted), Taken(ERIN), Revoke(NoPermission)]);
    call.expect(TOP, [Speech(ALICE, 0)]);
}

#[test]
fn a_revoke_without_track_info_stops_the_talker() {
    let mut call = with_alice_talking();
    call.send(TOP, Body::Revoke { cause: NoPermission, phrase: None });
    call.expect(ALICE, [Revoke(NoPermission)]);
    assert_eq!(call.talkers(), [TOP]);
}

#[test]
fn a_receive_only_member_is_denied_here() {
    let mut call = constituent([]);
    assert_eq!(call.join(member(ALICE).receive_only().implicit_request()), Implicit::NotAccepted);
    call.request(ALICE);
    call.expect_indicated(ALICE, [(Deny(DenyCause::ReceiveOnly), 0x8500)]);
    call.expect_nothing();
}

#[test]
fn an_implicit_request_and_its_grant_are_repeated_since_no_client_will() {
    let mut call = constituent([]);
    let mut alice = member(ALICE).implicit_request();
    alice.parameters.granted = true;
    assert_eq!(call.join(alice), Implicit::Accepted);
    call.advance(600);
    call.send(TOP, about(ALICE, GRANTED));
    call.advance(1200);
    call.say(ALICE);
    call.advance(5000);
    assert_eq!(call.floor_timeline(TOP), [(0, Request(ALICE)), (500, Request(ALICE))]);
    assert_eq!(call.timeline(ALICE), [(600, Granted), (1600, Granted)]);
}

#[test]
fn a_request_that_the_superior_never_answers_is_denied_and_withdrawn() {
    let mut call = constituent([member(ALICE)]);
    call.request(ALICE);
    call.advance(60_000);
    assert_eq!(call.timeline(ALICE), [(6000, Deny(DenyCause::NoResources))]);
    let up = call.timeline(TOP);
    assert_eq!(up[11..], [(5500, Request(ALICE)), (6000, Release(ALICE))]);
}

#[test]
fn it_releases_for_those_who_leave_and_for_grants_that_nobody_wants() {
    let mut call = with_alice_talking();
    call.join(member(CAROL));
    call.request(BOB);
    let queued = Body::QueuePositionInfo { position: Position::At(1), priority: 0 };
    call.send(TOP, about(BOB, queued));
    [CAROL, BOB, ALICE].into_iter().for_each(|leg| call.leave(leg));
    call.expect(TOP, [Request(BOB), Release(BOB), Release(ALICE)]);

    call.send(TOP, about(BOB, GRANTED));
    call.expect(TOP, [Release(BOB)]);
    assert_eq!(call.talkers(), [TOP]);
}

#[test]
fn a_full_table_of_unanswered_participants_refuses_one_more() {
    let mut call = constituent([function(EAST)]);
    for number in 1000..1513 {
        call.send(EAST, about(LegId(number), Message::request(None)));
    }
    assert_eq!(call.take(TOP).len(), 512);
    call.expect(EAST, [Deny(DenyCause::NoResources)]);
}
