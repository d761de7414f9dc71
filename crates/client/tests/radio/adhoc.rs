//! TS 24.379 clause 17. Each test runs on demand and on pre-established sessions.

use mcptt_call::body::SessionType::Adhoc;
use mcptt_call::directory::Permission;
use mcptt_client::Condition::Emergency;
use mcptt_client::Transition::{Begun, Ended};
use mcptt_client::{
    CallEnd, CallEvent, CallKind, CallRequest, Command, Details, Event, Modification, Participants,
    Security,
};
use mcptt_media::floor::Urgency;
use mcptt_sip::percent_decode;
use mcptt_testkit::Setup;

use crate::air::{Air, CREW, Name, crew};
use crate::private::alice_may;
use crate::told::*;

/// On pre-established sessions, once with SIP ahead of call control and once behind it.
pub fn both_ways(setup: &Setup) -> [Air; 3] {
    let pre_established = |slow_sip| {
        let mut air = Air::new(setup, &[]).pre_establish(&CREW);
        CREW.into_iter().for_each(|name| air.unit(name).slow_sip = slow_sip);
        air
    };
    [Air::new(setup, &[]), pre_established(false), pre_established(true)]
}

/// The radio's last INVITE or REFER, without its escapes.
pub fn request_of(air: &mut Air, name: Name) -> String {
    let is_request =
        |text: &&String| ["INVITE", "REFER", "BYE"].iter().any(|m| text.starts_with(m));
    percent_decode(air.unit(name).sent.iter().rfind(is_request).unwrap()).into()
}

#[track_caller]
fn expect_put_out(air: &mut Air, name: Name) {
    let events = air.events(name);
    let is_disconnected =
        matches!(events[..], [Event::Call(CallEvent::Ended(CallEnd::Disconnected(_)))]);
    assert!(is_disconnected || events == [RELEASED], "{name}: {events:?}");
}

fn tagged(setup: Setup) -> Setup {
    setup
        .with_user("bob", |user| user.tags = vec!["medic".into(), "north".into()])
        .with_user("carol", |user| user.tags = vec!["medic".into()])
        .with_user("dave", |user| user.tags = vec!["diver".into()])
}

#[test]
fn a_call_to_a_list_tells_everybody_the_same_new_group() {
    for mut air in both_ways(&crew()) {
        air.call("alice", adhoc(&["bob", "carol"]));
        expect_text(
            &request_of(&mut air, "alice"),
            &["<session-type>adhoc</session-type>", "<entry uri=\"sip:carol@mcptt.example.org"],
        );
        let group = details_in(&air.events("alice")).group;
        assert!(group.is_some());
        for name in ["bob", "carol"] {
            air.expect(name, [invited(Details { group: group.clone(), ..details(Adhoc) }), JOINED]);
        }
        air.listen("alice", &["bob", "carol"]);
        air.talk("carol", &["alice", "bob"]);
    }
}

#[test]
fn criteria_choose_the_participants_and_new_ones_replace_them() {
    for mut air in both_ways(&tagged(alice_may(Permission::ModifyAdhocParticipants))) {
        let criteria = vec!["medic".into(), "north".into()];
        air.call("alice", CallKind::Adhoc(Participants::Matching(criteria)));
        let request = request_of(&mut air, "alice");
        let element = "<call-participants-criterias>medic,north</call-participants-criterias>";
        assert!(request.contains(element) && !request.contains("resource-lists"), "{request}");
        air.listen("alice", &["bob"]);
        air.forget_events();

        air.act("alice", Command::Modify(Modification::Match(vec!["diver".into()])));
        air.expect("alice", [MODIFIED]);
        expect_put_out(&mut air, "bob");
        air.talk("alice", &["dave"]);
    }
}

#[test]
fn criteria_that_nobody_meets_are_refused() {
    for mut air in both_ways(&crew()) {
        air.call("alice", CallKind::Adhoc(Participants::Matching(vec!["pilot".into()])));
        assert_eq!(refusal_in(&air.events("alice")), (403, vec![187]));
        air.call("alice", adhoc(&["bob"]));
        air.listen("alice", &["bob"]);
    }
}

#[test]
fn participants_are_added_and_removed_by_one_who_may() {
    for mut air in both_ways(&alice_may(Permission::ModifyAdhocParticipants)) {
        air.call("alice", adhoc(&["bob", "carol"]));
        air.listen("alice", &["bob", "carol"]);
        air.forget_events();
        air.act("bob", Command::Modify(Modification::Add(vec![id("dave")])));
        assert_eq!(refusal_in(&air.events("bob")), (403, vec![190]));

        air.act("alice", Command::Modify(Modification::Add(vec![id("dave")])));
        let entry = "<entry uri=\"sip:dave@mcptt.example.org;method=INVITE\"";
        expect_text(&air.sent("alice", "INVITE"), &[entry]);
        air.act("alice", Command::Modify(Modification::Remove(vec![id("bob")])));
        let entry = "<entry uri=\"sip:bob@mcptt.example.org;method=BYE\"";
        expect_text(&air.sent("alice", "INVITE"), &[entry]);
        air.expect("alice", [MODIFIED, MODIFIED]);
        expect_put_out(&mut air, "bob");
        air.talk("alice", &["carol", "dave"]);
    }
}

#[test]
fn one_who_has_left_rejoins_until_the_call_is_released_for_all() {
    for mut air in both_ways(&crew()) {
        air.call("alice", adhoc(&["bob", "carol"]));
        air.listen("alice", &["bob", "carol"]);
        air.act("bob", Command::HangUp);
        assert!(!request_of(&mut air, "bob").contains("Reason"));
        air.talk("alice", &["carol"]);
        air.forget_events();

        air.act("bob", Command::Rejoin);
        expect_text(&request_of(&mut air, "bob"), &["sip:session-"]);
        air.expect("bob", [CONFIRMED]);
        air.talk("bob", &["alice", "carol"]);

        air.act("alice", Command::ReleaseForAll);
        let reason = "SIP;cause=200;text=\"User requested release\"";
        expect_text(&request_of(&mut air, "alice"), &[reason]);
        air.expect("alice", [HUNG_UP]);
        expect_put_out(&mut air, "bob");
        expect_put_out(&mut air, "carol");
        air.act("bob", Command::Rejoin);
        assert_eq!(refusal_in(&air.events("bob")).0, 404);
    }
}

#[test]
fn end_to_end_security_names_a_preconfigured_group_to_everybody() {
    let setup =
        crew().group("keys", &CREW).with_group("keys", |keys| keys.preconfigured_only = true);
    for mut air in both_ways(&setup) {
        let security = Some(Security::PreconfiguredGroup);
        air.act(
            "alice",
            Command::Call(CallRequest { security, ..CallRequest::new(adhoc(&["bob"])) }),
        );
        let element = "<end-to-end-security>true</end-to-end-security>";
        expect_text(&request_of(&mut air, "alice"), &[element]);
        for name in ["alice", "bob"] {
            assert_eq!(details_in(&air.events(name)).preconfigured_group, Some(id("keys")));
        }
        air.listen("alice", &["bob"]);
    }
}

#[test]
fn an_emergency_has_the_ad_hoc_indication() {
    for mut air in both_ways(&crew()) {
        let call = CallRequest { urgency: Urgency::Emergency, ..CallRequest::new(adhoc(&["bob"])) };
        air.act("alice", Command::Call(call));
        let element = "<adhoc-emergency-ind>true</adhoc-emergency-ind>";
        expect_text(&request_of(&mut air, "alice"), &[element]);
        let group = details_in(&air.events("bob")).group;
        let begun = notice((Emergency, Begun), "alice", group.as_ref());
        assert_eq!(air.events("alice").last(), Some(&begun));
        air.listen("alice", &["bob"]);

        air.act("alice", Command::Downgrade);
        let element = "<adhoc-emergency-ind>false</adhoc-emergency-ind>";
        expect_text(&air.sent("alice", "INVITE"), &[element]);
        air.expect("bob", [notice((Emergency, Ended), "alice", group.as_ref())]);
    }
}
