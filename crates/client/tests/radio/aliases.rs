//! TS 24.379 clause 9A.

use mcptt_call::body::AliasStatus::{self, Activated, TakeOverPossible};
use mcptt_call::body::SessionType::Private;
use mcptt_call::directory::{FunctionalAlias, Permission};
use mcptt_client::{CallEvent, CallKind, Callee, Command, Details, Event, FloorEvent, Talker};
use mcptt_testkit::{Setup, uri};

use crate::adhoc::{both_ways, request_of};
use crate::air::{Air, CREW, Name};
use crate::private::alice_may;
use crate::told::*;

/// Anybody may be the one `chief`, or one of any number of `medic`s.
fn roles() -> Setup {
    let alias = |name, max_activations| FunctionalAlias {
        id: id(name),
        users: CREW.into_iter().map(id).collect(),
        max_activations,
        allow_take_over: true,
    };
    alice_may(Permission::TakeOverAlias).with_config(|config| {
        config.directory.add_alias(alias("chief", Some(1))).unwrap();
        config.directory.add_alias(alias("medic", None)).unwrap();
    })
}

fn activate(air: &mut Air, name: Name, alias: &str) {
    air.act(name, Command::ActivateAliases(vec![id(alias)]));
    expect_status(air, name, &[(alias, Activated)]);
}

#[track_caller]
fn expect_status(air: &mut Air, name: Name, statuses: &[(&str, AliasStatus)]) {
    let statuses = statuses.iter().map(|(alias, status)| (id(alias), *status)).collect();
    assert_eq!(air.events(name).last(), Some(&Event::Aliases(statuses)));
}

fn last_talker(air: &mut Air, listener: Name) -> Option<Talker> {
    air.unit(listener).floor.iter().rev().find_map(|event| match event {
        FloorEvent::Taken(talker) => Some(talker.clone()),
        _ => None,
    })
}

fn talker(user: &str, alias: Option<&str>) -> Option<Talker> {
    Some(Talker { user: Some(uri(user).into()), alias: alias.map(|alias| uri(alias).into()) })
}

#[test]
fn an_alias_is_activated_and_deactivated_beside_the_affiliations() {
    let mut air = Air::new(&roles(), &[]);
    activate(&mut air, "bob", "chief");
    expect_text(
        &air.sent("bob", "PUBLISH"),
        &[
            "\r\nEvent: presence\r\nExpires: 4294967295\r\n",
            "=\"urn:3gpp:ns:mcpttPresInfoFA:1.0\"",
            ":functionalAlias functionalAliasID=\"sip:chief@mcptt.example.org\"",
            ":p-id-fa>",
        ],
    );
    let element = "<request-type>functional-alias-status-determination</request-type>";
    expect_text(&air.sent("bob", "SUBSCRIBE"), &[element]);

    air.act("bob", Command::ActivateAliases(Vec::new()));
    expect_text(&air.sent("bob", "PUBLISH"), &["\r\nExpires: 0\r\n", "\r\nSIP-If-Match: "]);
    expect_status(&mut air, "bob", &[]);
    activate(&mut air, "carol", "chief");
    air.call("alice", CallKind::Prearranged(id("fire")));
    air.listen("alice", &["bob", "carol", "dave"]);
}

#[test]
fn an_alias_at_its_limit_is_taken_over_and_the_others_are_kept() {
    let mut air = Air::new(&roles(), &[]);
    activate(&mut air, "bob", "chief");
    air.act("alice", Command::ActivateAliases(vec![id("chief"), id("medic")]));
    expect_status(&mut air, "alice", &[("chief", TakeOverPossible), ("medic", Activated)]);

    air.act("alice", Command::TakeOverAlias(id("chief")));
    expect_text(&air.sent("alice", "PUBLISH"), &[":take-over>true</"]);
    expect_status(&mut air, "alice", &[("chief", Activated), ("medic", Activated)]);
    expect_status(&mut air, "bob", &[]);
    air.act("bob", Command::TakeOverAlias(id("chief")));
    expect_status(&mut air, "bob", &[]);
}

#[test]
fn caller_and_callee_are_shown_by_their_aliases_while_those_are_active() {
    let mut air = Air::new(&roles(), &[]);
    for (name, alias) in [("alice", "chief"), ("bob", "medic")] {
        activate(&mut air, name, alias);
        air.act(name, Command::ActAs(Some(id(alias))));
    }
    air.call("alice", private("bob"));
    let element = "<functional-alias-URI type=\"Normal\"><mcpttURI>sip:chief@mcptt.example.org<";
    expect_text(&air.sent("alice", "INVITE"), &[element]);
    let call = Details { caller_alias: Some(id("chief")), ..details(Private) };
    air.expect("bob", [invited(call), JOINED]);
    air.listen("alice", &["bob"]);
    assert_eq!(last_talker(&mut air, "bob"), talker("alice", Some("chief")));
    air.talk("bob", &["alice"]);
    assert_eq!(last_talker(&mut air, "alice"), talker("bob", Some("medic")));

    air.act("alice", Command::ActivateAliases(Vec::new()));
    air.talk("alice", &["bob"]);
    assert_eq!(last_talker(&mut air, "bob"), talker("alice", None));
}

#[test]
fn a_call_to_an_alias_follows_the_300_to_its_holder() {
    for mut air in both_ways(&roles()) {
        let to_chief = CallKind::Private(Callee::Alias(id("chief")));
        air.call("alice", to_chief.clone());
        let element = "<call-to-functional-alias-ind>true</call-to-functional-alias-ind>";
        expect_text(&request_of(&mut air, "alice"), &[element, "uri=\"sip:chief@"]);
        assert_eq!(refusal_in(&air.events("alice")), (403, vec![145]));

        activate(&mut air, "carol", "chief");
        air.call("alice", to_chief);
        let second = request_of(&mut air, "alice");
        let called = "<called-functional-alias-URI type=\"Normal\"><mcpttURI>sip:chief@";
        expect_text(&second, &[called, "uri=\"sip:carol@"]);
        assert!(!second.contains(element));
        assert_eq!(air.events("alice")[0], Event::Call(CallEvent::Redirected(id("carol"))));
        air.listen("alice", &["carol"]);
    }
}

#[test]
fn the_holder_who_first_answers_a_call_to_an_alias_talks_under_it() {
    let mut air = Air::new(&roles(), &[]);
    activate(&mut air, "bob", "medic");
    activate(&mut air, "dave", "medic");
    air.call("alice", CallKind::FirstToAnswerAlias(id("medic")));
    assert_eq!(details_in(&air.events("dave")).called_alias, Some(id("medic")));
    air.act("dave", Command::Answer);
    assert_eq!(air.events("bob").last(), Some(&CANCELLED));
    air.listen("alice", &["dave"]);
    air.talk("dave", &["alice"]);
    assert_eq!(last_talker(&mut air, "alice"), talker("dave", Some("medic")));
}
