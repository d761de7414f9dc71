//! Conference events: TS 24.379 §10.1.3 and §6.3.3.4, and RFC 4575.

use mcptt_call::directory::Permission;
use mcptt_call::{Session, SessionInput};
use mcptt_testkit::{
    Dialog, Draft, FOREVER, Message, Network, Roster, Setup, Sim, because, expect_nothing, secs,
    uri,
};

use crate::crew::{crew, ringing, with_lounge};

/// Alice and Bob are in a call, and Carol is ringing. The message names the session.
fn two_and_one_ringing(setup: &Setup) -> (Sim, [Dialog; 3], Message) {
    let sim = setup.simulate();
    let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    let session = leg.received();
    (sim, [call, leg, ringing(&carol)], session)
}

fn renewal(roster: &Roster, seconds: u32) -> Draft {
    roster.dialog.request("SUBSCRIBE").header("Event", "conference").header("Expires", seconds)
}

#[test]
fn the_first_notify_lists_those_in_the_call_and_not_those_invited() {
    let (_, [alice, bob, carol], session) = two_and_one_ringing(&crew());
    let subscription = bob.phone.subscribe_to_call("fire", &session).send();
    let accepted = subscription.expect(200);
    accepted.has("Expires", "4294967295");
    assert_eq!(accepted.session_identity(), session.session_identity());

    let notify = subscription.accept("NOTIFY");
    (notify.has("Event", "conference").has("Expires", "3600"))
        .has("Subscription-State", "active;expires=4294967295")
        .has("P-Asserted-Identity", "<sip:controlling@mcptt.example.org>")
        .has("P-Preferred-Service", "urn:urn-7:3gpp-service.ims.icsi.mcptt");
    assert_eq!(notify.info("mcptt-calling-group-id"), Some(&*uri("fire")));
    assert_eq!(notify.info("mcptt-request-uri"), Some(&*uri("bob")));
    let document = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n\
        <conference-info xmlns=\"urn:ietf:params:xml:ns:conference-info\" \
        entity=\"sip:fire@mcptt.example.org\" state=\"full\" version=\"1\">\
        <conference-description/>\
        <conference-state><user-count>2</user-count></conference-state>\
        <users state=\"full\">\
        <user entity=\"sip:alice@mcptt.example.org\">\
        <endpoint entity=\"sip:alice@mcptt.example.org\"><status>connected</status></endpoint>\
        </user>\
        <user entity=\"sip:bob@mcptt.example.org\">\
        <endpoint entity=\"sip:bob@mcptt.example.org\"><status>connected</status></endpoint>\
        </user>\
        </users></conference-info>";
    assert_eq!(notify.conference_info(), Some(document));
    expect_nothing([&alice.phone, &bob.phone, &carol.phone]);
}

#[test]
fn each_subscriber_hears_of_an_answer_a_bye_and_a_join_in_full() {
    let (_, [alice, bob, carol], session) = two_and_one_ringing(&crew());
    let mut rosters = [&alice, &bob].map(|leg| leg.phone.watch_call("fire", &session));
    let mut expect_users = |users: &[&str]| {
        rosters.iter_mut().for_each(|r| _ = r.expect_users(users).contains("state=\"full\" ver"));
    };
    carol.answer();
    expect_users(&["alice", "bob", "carol"]);
    carol.hang_up();
    expect_users(&["alice", "bob"]);
    carol.phone.call("fire").expect(200);
    expect_users(&["alice", "bob", "carol"]);
    expect_nothing([&alice.phone, &bob.phone, &carol.phone]);
}

#[test]
fn a_refusal_and_a_second_device_are_no_news() {
    let (sim, [alice, _, carol], session) =
        two_and_one_ringing(&crew().in_one_process(because::SEVERAL_DEVICES));
    alice.phone.watch_call("fire", &session);
    carol.refuse(486);
    let second = sim.members("fire", ["bob"])[0].expect_call();
    second.answer();
    second.hang_up();
    alice.phone.expect_nothing();
}

#[test]
fn a_chat_has_conference_events_too() {
    let [alice, bob] = with_lounge().simulate().members("lounge", ["alice", "bob"]);
    let (_, session) = alice.enter_chat("lounge");
    let mut roster = alice.watch_call("lounge", &session);
    assert_eq!(roster.users(), ["alice"]);
    bob.enter_chat("lounge");
    roster.expect_users(&["alice", "bob"]).contains("entity=\"sip:lounge@mcptt.example.org\"");
}

#[test]
fn a_fetch_gets_the_list_once() {
    let (_, [_, bob, carol], session) = two_and_one_ringing(&crew());
    let mut fetch =
        Roster::new(bob.phone.subscribe_to_call("fire", &session).header("Expires", 0).send());
    fetch.dialog.expect(200).has("Expires", "0");
    fetch.expect_users(&["alice", "bob"]).has("Subscription-State", "terminated;reason=timeout");
    carol.answer();
    bob.phone.expect_nothing();
}

#[test]
fn a_refresh_gets_the_list_again_and_sets_when_the_subscription_expires() {
    let (sim, [_, bob, carol], session) = two_and_one_ringing(&crew());
    let mut roster = bob.phone.watch_call("fire", &session);
    renewal(&roster, 10).expect(200).has("Expires", "10");
    roster.expect_users(&["alice", "bob"]).has("Subscription-State", "active;expires=10");
    sim.advance(secs(10));
    roster.expect_notify().has("Subscription-State", "terminated;reason=timeout");
    carol.answer();
    bob.phone.expect_nothing();
}

#[test]
fn ending_one_subscription_leaves_the_other() {
    let (_, [_, bob, carol], session) = two_and_one_ringing(&crew());
    let [mut ended, mut kept] = [(); 2].map(|()| bob.phone.watch_call("fire", &session));
    renewal(&ended, 0).expect(200);
    ended.expect_users(&["alice", "bob"]).has("Subscription-State", "terminated;reason=timeout");
    carol.answer();
    kept.expect_users(&["alice", "bob", "carol"]);
    renewal(&ended, FOREVER).expect(481);
    bob.phone.expect_nothing();
}

#[test]
fn a_subscription_ends_when_its_user_leaves_and_when_the_call_does() {
    let (sim, legs, session) = two_and_one_ringing(&crew());
    legs[2].answer();
    let [mut alice, mut bob, carol] = legs.each_ref().map(|l| l.phone.watch_call("fire", &session));
    legs[2].hang_up();
    carol.expect_end();
    alice.expect_users(&["alice", "bob"]);
    bob.expect_users(&["alice", "bob"]);

    legs[0].hang_up();
    legs[1].expect_bye();
    alice.expect_end();
    bob.expect_end();
    expect_nothing(legs.iter().map(|leg| &leg.phone));
    sim.expect_no_calls();
}

#[test]
fn a_slow_subscriber_gets_one_notify_for_all_that_it_missed() {
    let (sim, [_, bob, carol], session) = two_and_one_ringing(&crew());
    let mut roster = bob.phone.watch_call("fire", &session);
    carol.answer();
    let unanswered = roster.dialog.expect_request("NOTIFY");
    roster.read(&unanswered);
    sim.members("fire", ["dave"])[0].expect_call().answer();
    carol.hang_up();
    bob.phone.expect_nothing();

    roster.dialog.response_to(&unanswered, 200).send();
    roster.expect_users(&["alice", "bob", "dave"]);
    bob.phone.expect_nothing();
}

#[test]
fn a_subscriber_that_disowns_a_notify_gets_no_more_and_stays_in_the_call() {
    let (_, [alice, bob, carol], session) = two_and_one_ringing(&crew());
    let roster = bob.phone.watch_call("fire", &session);
    carol.answer();
    roster.dialog.response_to(&roster.dialog.expect_request("NOTIFY"), 481).send();
    carol.hang_up();
    bob.phone.expect_nothing();
    bob.talk_to(&[&alice]);
}

#[test]
fn a_call_that_does_not_exist_gets_404_with_137() {
    let (_, [alice, bob, carol], session) = two_and_one_ringing(&crew());
    let by_name = || bob.phone.subscribe_to_call("fire", &session).uri("participating").send();
    let mut roster = Roster::new(by_name());
    roster.dialog.expect(200);
    roster.expect_users(&["alice", "bob"]);
    carol.refuse(486);
    alice.hang_up();
    bob.expect_bye();
    roster.expect_end();

    bob.phone.subscribe_to_call("fire", &session).expect(404).warns(137);
    by_name().expect(404).warns(137);
    bob.phone.expect_nothing();
}

#[test]
fn only_a_participant_whom_group_and_profile_allow_may_subscribe() {
    let setup = (crew().user("erin"))
        .with_member("fire", "alice", |alice| alice.may_watch_conference = false)
        .with_user("bob", |bob| bob.permissions.deny(Permission::ConferenceState));
    let (sim, [alice, bob, carol], session) = two_and_one_ringing(&setup);
    let outsider = sim.phone("erin");
    outsider.log_in();
    let phones = [&alice.phone, &bob.phone, &carol.phone, &outsider];
    for phone in &phones[..3] {
        phone.subscribe_to_call("fire", &session).expect(403).warns(138).lacks("Content-Type");
    }
    let (status, warning) = sim.either((403, 138), (404, 137));
    outsider.subscribe_to_call("fire", &session).expect(status).warns(warning);
    carol.answer();
    expect_nothing(phones);
    assert_eq!(carol.phone.watch_call("fire", &session).users(), ["alice", "bob", "carol"]);
}

#[test]
fn a_subscriber_must_accept_conference_info_if_it_says_what_it_accepts() {
    let (_, [_, bob, _], session) = two_and_one_ringing(&crew());
    let subscribe = || bob.phone.subscribe_to_call("fire", &session);
    subscribe().header("Accept", "application/pidf+xml").expect(406);
    subscribe().header("Accept", "text/plain, application/*;q=0.5").expect(200);
    subscribe().without("Accept").expect(200);
}

#[test]
fn a_subscription_that_the_session_fails_on_gets_500_and_can_be_made_again() {
    let (sim, [_, bob, _], session) = two_and_one_ringing(&crew());
    sim.fail_next::<Session>(|input| matches!(input, SessionInput::Subscribe(..)));
    bob.phone.subscribe_to_call("fire", &session).expect(500).has("Retry-After", "2");
    assert_eq!(bob.phone.watch_call("fire", &session).users(), ["alice", "bob"]);
}
