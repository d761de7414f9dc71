//! TS 24.379 §12.1.

use mcptt_call::GroupId;
use mcptt_call::directory::Permission;
use mcptt_client::Transition::{self, Begun, Ended};
use mcptt_client::{Alert, CallKind, Command, Condition, Event, Participants};

use crate::adhoc::{both_ways, request_of};
use crate::air::{Air, CREW, crew};
use crate::private::alice_may;
use crate::told::*;

fn alert(transition: Transition, user: &str, group: &GroupId) -> Event {
    notice((Condition::Alert, transition), user, Some(group))
}

/// Alice raises an ad hoc alert, and learns its group from the receipt.
fn raise(air: &mut Air, participants: Participants) -> GroupId {
    air.act("alice", Command::Alert(Alert::RaiseAdhoc(participants)));
    let events = air.events("alice");
    let [Event::Notice(receipt)] = &events[..] else { panic!("{events:?}") };
    let group = receipt.group.clone().unwrap();
    assert_eq!(events, [alert(Begun, "alice", &group)]);
    group
}

#[test]
fn a_group_is_alerted_until_the_sender_cancels() {
    let (mut air, fire) = (Air::new(&crew(), &[]), id("fire"));
    air.act("bob", Command::Alert(Alert::Raise(id("fire"))));
    expect_text(
        &air.sent("bob", "MESSAGE sip:participating@mcptt.example.org SIP/2.0\r\n"),
        &[
            "\r\nP-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt\r\n",
            "<mcptt-request-uri type=\"Normal\"><mcpttURI>sip:fire@mcptt.example.org</mcpttURI>",
            "<alert-ind type=\"Normal\"><mcpttBoolean>true</mcpttBoolean></alert-ind>",
            "<mcptt-client-id type=\"Normal\"><mcpttString>urn:uuid:",
            "Content-Type: application/vnd.3gpp.mcptt-location-info+xml\r\n",
            "<Report ReportType=\"Emergency\">",
        ],
    );
    air.act("bob", Command::Alert(Alert::Cancel(id("fire"), None)));
    for name in CREW {
        air.expect(name, [alert(Begun, "bob", &fire), alert(Ended, "bob", &fire)]);
    }
}

#[test]
fn anothers_alert_is_cancelled_only_by_one_who_may() {
    let mut air = Air::new(&alice_may(Permission::CancelEmergencyAlert), &[]);
    air.act("bob", Command::Alert(Alert::Raise(id("fire"))));
    air.forget_events();
    let cancel = Command::Alert(Alert::Cancel(id("fire"), Some(id("bob"))));
    air.act("carol", cancel.clone());
    assert_eq!(refusal_in(&air.events("carol")).0, 403);

    air.act("alice", cancel);
    let element = "<originated-by type=\"Normal\"><mcpttURI>sip:bob@mcptt.example.org</mcpttURI>";
    expect_text(&air.sent("alice", "MESSAGE"), &[element]);
    air.expect("bob", [alert(Ended, "alice", &id("fire"))]);
}

#[test]
fn the_group_of_an_ad_hoc_alert_can_be_called_until_the_alert_is_cancelled() {
    for mut air in both_ways(&crew()) {
        let group = raise(&mut air, Participants::Listed(vec![id("bob"), id("carol")]));
        expect_text(&air.sent("alice", "MESSAGE"), &["<adhoc-alert-ind>true</adhoc-alert-ind>"]);
        air.expect("bob", [alert(Begun, "alice", &group)]);
        air.expect("dave", []);

        air.call("alice", CallKind::AdhocAfterAlert(group.clone()));
        let element = "<adhoc-grp-emg-alert-grp-ind>true</adhoc-grp-emg-alert-grp-ind>";
        expect_text(&request_of(&mut air, "alice"), &[element]);
        assert_eq!(details_in(&air.events("bob")).group.as_ref(), Some(&group));
        air.listen("alice", &["bob", "carol"]);
        air.act("alice", Command::ReleaseForAll);
        air.forget_events();

        air.act("alice", Command::Alert(Alert::CancelAdhoc(group.clone(), None)));
        expect_text(&air.sent("alice", "MESSAGE"), &["<adhoc-alert-ind>false</adhoc-alert-ind>"]);
        air.expect("carol", [alert(Ended, "alice", &group)]);
        air.call("alice", CallKind::AdhocAfterAlert(group));
        assert_eq!(refusal_in(&air.events("alice")), (403, vec![187]));
    }
}

#[test]
fn an_ad_hoc_alert_goes_to_those_who_meet_its_criteria() {
    let mut air = Air::new(&crew().with_user("dave", |user| user.tags = vec!["medic".into()]), &[]);
    let group = raise(&mut air, Participants::Matching(vec!["medic".into()]));
    air.expect("dave", [alert(Begun, "alice", &group)]);
    air.expect("bob", []);
}
