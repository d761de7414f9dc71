//! The controlling function towards a scripted non-controlling one (TS 24.380 §6.3.5, §8.2.3.13).

use mcptt_media::LegId;
use mcptt_media::floor::RevokeCause::{NoPermission, PreEmpted};
use mcptt_media::floor::{Body, DenyCause, Implicit, Indicator, Message, Talker, Urgency};
use mcptt_media::relay::{Channel, DropReason};

use crate::sim::*;

fn temporary(alice: Radio) -> Call {
    let mut call = Call::of([alice, function(EAST)]);
    call.server.set_temporary(true);
    call
}

fn ask(call: &mut Call, who: LegId, priority: u8) {
    call.send(EAST, about(who, Message::request(Some(priority))));
}

/// What the function got, and for whom.
fn answers(call: &mut Call) -> Vec<(Got, Option<LegId>)> {
    let whom = |sent: &Sent| Some(LegId(sent.floor().message.track_info?.references[0].into()));
    call.take(EAST).iter().map(|sent| (sent.gist(), whom(sent))).collect()
}

#[test]
fn an_answer_echoes_the_whole_track_info_and_floor_taken_names_the_user() {
    let mut call = temporary(member(ALICE));
    // Priority 5 for sip:b@x.org, of type "first", who came through two functions.
    let request = "80cc000d 00000007 4d435054 00020500 060b7369 703a6240 782e6f72 67000000
                   0b120105 66697273 74000000 cafe0001 cafe0002 0d028000";
    call.send_bytes(EAST, Channel::Floor, &bytes(request));

    let granted = "81cc000c 11223344 4d435054 0102001e 0e06cafe 00010000 00020500
                   0b120105 66697273 74000000 cafe0001 cafe0002 0d028500";
    let taken = "82cc000b 11223344 4d435054 040b7369 703a6240 782e6f72 67000000
                 05020001 08020003 0d028500 0e06cafe 00010000";
    call.expect_bytes(EAST, [granted, taken]);
    call.expect_bytes(ALICE, [taken]);

    let release = "94cc0007 00000007 4d435054 0b120105 66697273 74000000 cafe0001 cafe0002";
    call.send_bytes(EAST, Channel::Floor, &bytes(release));
    let ack = "8acc0009 11223344 4d435054 0a020002 0c020400
               0b120105 66697273 74000000 cafe0001 cafe0002";
    call.expect_bytes(EAST, [ack, "85cc0004 11223344 4d435054 08020004 0d028500"]);
}

#[test]
fn each_reference_is_a_participant_of_its_own() {
    let mut call = temporary(member(ALICE));
    [BOB, CAROL, DAVE].into_iter().for_each(|who| ask(&mut call, who, 0));
    let mut unable_to_queue = about(ERIN, Message::request(None));
    unable_to_queue.track_info.as_mut().unwrap().queueing = false;
    call.send(EAST, unable_to_queue);
    let busy = Deny(DenyCause::AnotherHasPermission);
    let expected = [
        (Granted, Some(BOB)),
        (Taken(BOB), None),
        (Queued(1), Some(CAROL)),
        (Queued(2), Some(DAVE)),
        (busy, Some(ERIN)),
    ];
    assert_eq!(answers(&mut call), expected);

    call.send(EAST, about(CAROL, Body::Release));
    assert_eq!(answers(&mut call), [(Taken(BOB), Some(CAROL)), (Queued(1), Some(DAVE))]);
    call.send(EAST, about(BOB, Body::Release));
    assert_eq!(answers(&mut call), [(Granted, Some(DAVE)), (Taken(DAVE), None)]);
    call.expect(ALICE, [Taken(BOB), Taken(DAVE)]);
}

#[test]
fn priority_is_capped_by_the_legs() {
    let mut call = temporary(member(ALICE).priority(9)).with_alice_granted();
    ask(&mut call, BOB, 200);
    call.expect(ALICE, []);
    assert!(matches!(call.take_bodies(EAST)[..], [Body::QueuePositionInfo { priority: 9, .. }]));

    call.re_offer(EAST, |east| east.parameters.priority = Some(4));
    ask(&mut call, CAROL, 200);
    assert!(matches!(call.take_bodies(EAST)[..], [Body::QueuePositionInfo { priority: 4, .. }]));
}

#[test]
fn urgency_counts_only_as_far_as_the_calls() {
    let mut call = temporary(member(ALICE)).with_alice_granted();
    call.send(EAST, about(BOB, Message::request(None).with_indicator(Indicator::EMERGENCY)));
    call.expect(ALICE, []);

    // The floor message overtook the SIP that makes the call an emergency.
    call.server.set_call_urgency(Urgency::Emergency);
    call.set_urgency(EAST, Urgency::Normal);
    call.expect(ALICE, [Revoke(PreEmpted)]);
}

#[test]
fn the_legs_speech_is_forwarded_only_while_one_behind_it_has_the_floor() {
    let mut call = temporary(member(ALICE).priority(5));
    ask(&mut call, BOB, 0);
    call.forget();
    call.say(EAST);
    call.expect(ALICE, [Speech(EAST, 0)]);

    call.request(ALICE);
    call.advance(3000);
    let revoke = (Revoke(PreEmpted), Some(BOB));
    assert_eq!(answers(&mut call), [revoke, revoke, revoke, (Taken(ALICE), None)]);
    call.advance(200);
    call.say(EAST);
    call.expect(ALICE, [Granted]);
    assert_eq!(answers(&mut call), [(Revoke(NoPermission), None)]);
}

#[test]
fn when_the_leg_leaves_so_do_its_talker_and_its_queue() {
    let mut call = temporary(member(ALICE).queueing());
    ask(&mut call, BOB, 0);
    ask(&mut call, CAROL, 0);
    call.request(ALICE);
    call.forget();
    call.leave(EAST);
    call.expect(ALICE, [Granted]);
    assert_eq!(call.talkers(), [ALICE]);
}

#[test]
fn the_function_itself_cannot_ask_and_a_client_cannot_speak_for_others() {
    let mut call = temporary(member(ALICE));
    assert_eq!(call.join(function(WEST).implicit_request()), Implicit::NotAccepted);
    call.expect(WEST, [Idle]);
    call.request(EAST);
    let (id, indicator) = ("sip:b@x.org".into(), 0x8000);
    let talker = Talker { id, ssrc: 2, priority: 0, reference: 2, queueing: true, indicator };
    call.serve(|server, now, out| server.request_for(now, ALICE, talker, out));
    call.expect_nothing();

    call.send(
        ALICE,
        Message { user: Some("sip:b@x.org".into()), ..about(BOB, Message::request(None)) },
    );
    assert_eq!(call.take(ALICE)[0].floor().message.track_info, None);
    call.expect(EAST, [Taken(ALICE)]);
}

#[test]
fn a_reported_talker_keeps_its_ssrc_and_is_answered_by_its_reference() {
    let mut call = temporary(member(ALICE));
    let (id, indicator) = ("sip:b@x.org".into(), 0x8000);
    let talker = Talker { id, ssrc: 2, priority: 0, reference: 77, queueing: true, indicator };
    call.serve(|server, now, out| server.request_for(now, EAST, talker, out));
    assert_eq!(answers(&mut call), [(Granted, Some(LegId(77))), (Taken(BOB), None)]);
}

#[test]
fn participants_are_bounded_in_number_and_forgotten_when_idle() {
    let size = |call: &Call| serde_json::to_string(&call.server).unwrap().len();
    let mut call = temporary(member(ALICE));
    let empty = size(&call);
    let crowd = |call: &mut Call, numbers: std::ops::Range<u64>| {
        numbers.for_each(|number| call.send(EAST, about(LegId(number), Body::Release)));
    };
    ask(&mut call, BOB, 0);
    crowd(&mut call, 1000..1600);
    let full = size(&call);
    crowd(&mut call, 1600..2800);
    assert!(size(&call) < full + full / 50);

    // Neither the crowd nor the time has displaced the talker.
    call.talk(EAST, 15_000);
    call.forget();
    call.send(EAST, about(BOB, Body::Release));
    call.expect(ALICE, [Idle]);
    call.advance(10_000);
    assert!(size(&call) < empty + 100);
}

#[test]
fn a_function_may_send_forty_times_what_a_client_may() {
    let mut call = temporary(member(ALICE));
    call.re_offer(EAST, |_| {});
    for _ in 0..2001 {
        call.send(EAST, about(BOB, Body::QueuePositionRequest));
    }
    assert_eq!(call.wire.drops, [DropReason::TooFrequent]);
}
