//! An alias is shown if the client names it, and only while it is active (TS 24.379 §9A,
//! TS 24.380 §8.2.9).

use mcptt_call::directory::Permission::TakeOverAlias;
use mcptt_testkit::{Floor, Network, expect_floor, uri};

use crate::{allowing, start, station};

const ALIAS: &str = "functional-alias-URI";

#[test]
fn the_callers_alias_is_in_the_invitation_and_in_floor_taken() {
    let (_sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    alice.take_aliases(&["chief", "medic"]);
    let call = alice.private_invite("bob").acting_as("medic").requesting_the_floor().send();
    let leg = bob.expect_call();
    leg.received().names("alice").contains(
        "<anyExt><functional-alias-URI type=\"Normal\">\
         <mcpttURI>sip:medic@mcptt.example.org</mcpttURI></functional-alias-URI></anyExt>",
    );
    leg.answer();
    assert_eq!(call.expect(200).info(ALIAS), None);
    let taken = leg.expect_floor(Floor::taken_by("alice"));
    assert_eq!(taken.field(17), Some(&b"sip:medic@mcptt.example.org"[..]));
}

#[test]
fn the_called_user_names_an_alias_in_the_answer() {
    for (named, shown) in [("medic", Some(uri("medic"))), ("chief", None)] {
        let (_sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
        bob.take_aliases(&["medic"]);
        let call = alice.private_invite("bob").send();
        let leg = bob.expect_call();
        leg.response(200).with_sdp().acting_as(named).send().expect_request("ACK");
        assert_eq!(call.expect(200).info(ALIAS), shown.as_deref());
        expect_floor([&call, &leg], Floor::Idle);
        assert_eq!(leg.talk_as(None, &call), shown);
    }
}

#[test]
fn an_alias_that_is_not_named_or_not_the_users_is_not_shown() {
    let (_sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    alice.take_aliases(&["medic"]);
    bob.take_aliases(&["chief"]);
    let invite = || alice.private_invite("bob");
    for invite in [invite(), invite().acting_as("chief"), invite().acting_as("pilot")] {
        let [call, leg] = invite.answered_by(&bob);
        assert_eq!(leg.received().info(ALIAS), None);
        assert_eq!([call.talk_as(None, &leg), leg.talk_as(None, &call)], [None, None]);
    }
}

#[test]
fn a_floor_request_chooses_among_the_active_aliases_for_one_turn() {
    let setup = station().in_one_process("a partner knows only the alias that is named in SIP");
    let (_sim, [alice, bob]) = start(&setup, ["alice", "bob"]);
    alice.take_aliases(&["chief", "medic"]);
    bob.take_aliases(&["medic"]);
    let [call, leg] = alice.private_invite("bob").acting_as("medic").answered_by(&bob);
    assert_eq!(call.talk_as(Some("chief"), &leg), Some(uri("chief")));
    assert_eq!(call.talk_as(None, &leg), Some(uri("medic")));
    assert_eq!(call.talk_as(Some("pilot"), &leg), None);
    assert_eq!(leg.talk_as(Some("medic"), &call), Some(uri("medic")));
    assert_eq!(leg.talk_as(Some("chief"), &call), None);
    assert_eq!(leg.talk_as(None, &call), None);
}

#[test]
fn what_is_shown_follows_the_aliass_status_during_the_call() {
    let setup = allowing(station(), "carol", TakeOverAlias);
    let (_sim, [alice, bob, carol]) = start(&setup, ["alice", "bob", "carol"]);
    let [call, leg] = alice.private_invite("bob").acting_as("chief").answered_by(&bob);
    let shown = || [None, Some("chief")].map(|claim| call.talk_as(claim, &leg));
    let active = [Some(uri("chief")), Some(uri("chief"))];
    alice.take_aliases(&["chief"]);
    assert_eq!(shown(), active);
    alice.take_aliases(&[]);
    assert_eq!(shown(), [None, None]);
    alice.take_aliases(&["chief"]);
    assert_eq!(shown(), active);
    carol.alias_publication(&["chief"]).taking_over().expect(200);
    assert_eq!(shown(), [None, None]);
}

#[test]
fn a_re_invite_can_name_an_alias() {
    let (_sim, [alice, bob]) = start(&station(), ["alice", "bob"]);
    bob.take_aliases(&["medic"]);
    let [call, leg] = alice.private_call_with(&bob);
    leg.re_invitation().in_emergency().acting_as("medic").expect(200);
    let upgrade = call.expect_change("emergency=true alert=false");
    assert_eq!(upgrade.names("bob").info(ALIAS), Some(uri("medic").as_str()));
    // A refresh names none, and changes nothing.
    leg.re_invitation().expect(200);
    assert_eq!(leg.talk_as(None, &call), Some(uri("medic")));
}

#[test]
fn a_group_call_shows_the_aliases_of_its_caller_and_of_one_who_joins() {
    let sim = station().group("fire", &["alice", "bob", "carol"]).simulate();
    let [alice, bob, carol] = sim.manual_members("fire", ["alice", "bob", "carol"]);
    alice.take_aliases(&["chief"]);
    carol.take_aliases(&["medic"]);
    let [call, leg] = alice.invite("fire").acting_as("chief").answered_by(&bob);
    assert_eq!(leg.received().info(ALIAS), Some(uri("chief").as_str()));
    carol.expect_call().refuse(486);
    assert_eq!(call.talk_as(None, &leg), Some(uri("chief")));

    // A later invitation does not repeat an alias that has been given up.
    alice.take_aliases(&[]);
    carol.affiliate(&[]);
    carol.affiliate(&["fire"]);
    let late = carol.expect_call();
    assert_eq!(late.received().names("alice").info(ALIAS), None);
    late.refuse(486);
    let own = carol.invite("fire").acting_as("medic").requesting_the_floor().send();
    own.expect(200).warns(123);
    assert_eq!(leg.expect_floor(Floor::taken_by("carol")).functional_alias(), Some(uri("medic")));
}
