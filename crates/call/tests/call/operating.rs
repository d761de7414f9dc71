//! What an operator sees of calls, and does to them.

use mcptt_call::SessionInput;
use mcptt_call::link::Cause;
use mcptt_call::view::Timestamp;
use mcptt_testkit::{Floor, Network, secs, uri};
use serde_json::json;

use crate::crew::crew;
use crate::incident::{EMERGENCY, in_both_kinds};
use crate::town;

#[test]
fn a_call_shows_who_is_in_it_who_talks_and_who_waits() {
    let sim = town().simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let [_carol] = sim.manual_members("fire", ["carol"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    leg.press();
    call.press();

    let view = serde_json::to_value(&sim.calls()[0]).unwrap();
    let shown = ["group", "kind", "state", "participants", "invited", "talkers", "queue"];
    assert_eq!(
        shown.map(|field| view[field].clone()),
        [
            json!(uri("fire")),
            json!("prearranged"),
            json!("normal"),
            json!([uri("alice"), uri("bob")]),
            json!([uri("carol")]),
            json!([uri("bob")]),
            json!([uri("alice")]),
        ]
    );
}

#[test]
fn a_record_has_the_stays_the_bursts_the_changes_and_the_cause() {
    let sim = town().simulate();
    let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
    let began = sim.now();
    let at = |seconds| Timestamp(began + secs(seconds));
    let (call, [bobs, carols]) = alice.call_with("fire", [&bob, &carol]);
    sim.advance(secs(1));
    bobs.press();
    bobs.expect_floor(Floor::Granted);
    sim.advance(secs(2));
    bobs.release();
    carols.hang_up();
    sim.advance(secs(1));
    call.re_invitation().in_emergency().expect(200);
    sim.advance(secs(1));
    assert_eq!(sim.call_records().len(), 0);
    sim.tell_calls(SessionInput::Release(Cause::Administrator));

    let [record] = &sim.call_records()[..] else { panic!("one call, one record") };
    let span = |user, from, until| json!({"user": uri(user), "from": at(from), "until": at(until)});
    assert_eq!(
        serde_json::to_value(record).unwrap(),
        json!({
            "id": record.head.id.to_string(),
            "group": uri("fire"),
            "kind": "prearranged",
            "broadcast": false,
            "initiator": uri("alice"),
            "started": at(0),
            "answered": at(0),
            "ended": at(5),
            "cause": "administrator",
            "participants": [span("alice", 0, 5), span("bob", 0, 5), span("carol", 0, 3)],
            "talk_bursts": [span("bob", 1, 3)],
            "state_changes": [{"at": at(4), "state": "emergency", "by": uri("alice")}],
            "omitted": 0,
        })
    );
}

#[test]
fn a_record_counts_the_bursts_that_it_has_no_room_for() {
    let sim = town().simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let (call, _legs) = alice.call_with("fire", [&bob]);
    for _ in 0..1002 {
        call.press();
        call.release();
        sim.advance(secs(1) / 10);
    }
    call.hang_up();
    let record = &sim.call_records()[0];
    assert_eq!((record.talk_bursts.len(), record.omitted), (1000, 2));
}

#[test]
fn a_removed_participant_gets_a_bye_and_the_call_goes_on() {
    let sim = town().simulate();
    let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
    let (call, [bobs, carols]) = alice.call_with("fire", [&bob, &carol]);
    sim.tell_calls(SessionInput::Remove(uri("carol").parse().unwrap()));
    carols.expect_bye();
    call.talk_to(&[&bobs]);
    carol.expect_nothing();
}

#[test]
fn clearing_an_emergency_ends_the_state_and_the_alerts_but_not_the_call() {
    in_both_kinds(&crew(), |scene| {
        let [first, second] = scene.call_with_alert();
        scene.sim.clear_emergency("fire");
        for phone in [&scene.alice, &scene.bob, &scene.carol] {
            let notice = phone.expect_notice("alert=false");
            assert_eq!(notice.info("originated-by"), Some(uri("alice").as_str()));
        }
        scene.expect_ended(&[&first, &second], &EMERGENCY);
        first.talk_to(&[&second]);
        assert_eq!(scene.outstanding_alerts(), [""; 0]);
    });
}
