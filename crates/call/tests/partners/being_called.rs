//! A scripted partner's controlling function invites our user (TS 24.379 §10.1.1.3.2, §6.3.2.2).

use mcptt_testkit::{Device, Floor, Network, uri};

use crate::scripted::*;
use crate::{PAT, PATROL, town};

#[test]
fn automatic_answer_gives_183_unconfirmed_at_once_and_the_keys_stay_here() {
    let (sim, police) = start(town());
    let (alice, _) = police.enrol(&sim, "alice", Device::default());
    let call = with_keys(police.inviting("alice")).send();
    call.expect(183).has("P-Answer-State", "Unconfirmed");

    let leg = alice.expect_call();
    let invite = leg.received();
    invite.names(PAT).has("Answer-Mode", "Auto");
    assert_eq!(invite.info("mcptt-calling-group-id"), Some(&*uri(PATROL)));
    assert!(invite.header("Contact").unwrap().ends_with(";isfocus"));
    for hidden in ["GKTP", "c2VjcmV0", "call-4711", "127.0.0.3"] {
        assert!(!invite.text().contains(hidden), "{hidden} in{invite:?}");
    }
    leg.answer();
    (call.expect(200).has("P-Answer-State", "Confirmed"))
        .has("P-Asserted-Identity", "<sip:alice@mcptt.example.org>");

    call.send_floor(2, &[(4, uri(PAT).as_bytes())]);
    leg.expect_floor(Floor::taken_by(PAT));
    call.speak("hello");
    leg.expect_speech("hello");
    leg.hang_up();
    assert_eq!(call.expect_bye().request_uri(), SESSION);
    sim.expect_no_calls();
}

#[test]
fn a_client_behind_nat_gets_the_floor_state_that_was_sent_before_it_could_be_reached() {
    let (sim, police) = start(town());
    let (alice, _) = police.enrol(&sim, "alice", Device::behind_nat());
    let (call, leg) = (police.inviting("alice").send(), alice.expect_call());
    leg.answer();
    call.expect_final(200);
    call.send_floor(2, &[(4, uri(PAT).as_bytes())]);
    assert_eq!(leg.floor_messages(), []);
    leg.open_nat();
    leg.open_nat();
    assert_eq!(leg.floor_messages(), [Floor::taken_by(PAT)]);
}

#[test]
fn manual_answer_rings_and_can_be_cancelled() {
    let (sim, police) = start(town());
    let (alice, _) = police.enrol(&sim, "alice", Device::manual());
    let (call, leg) = (police.inviting("alice").send(), alice.expect_call());
    leg.ring();
    call.expect(180).lacks("P-Answer-State");
    call.cancel();
    leg.expect_cancel();
    sim.expect_no_calls();
}

#[test]
fn an_invite_without_isfocus_gets_104() {
    let (sim, police) = start(town());
    let (alice, _) = police.enrol(&sim, "alice", Device::default());
    (police.inviting("alice").header("Contact", format_args!("<{SESSION}>")).expect(403))
        .has("Warning", "399 mcptt.example.org \"104 isfocus not assigned\"");
    alice.expect_nothing();
}

#[test]
fn a_user_who_is_unknown_or_not_logged_in_is_refused() {
    let (sim, police) = start(town());
    police.inviting("nobody").expect(404);
    police.inviting("bob").expect(480).warns(146);
    sim.expect_no_calls();
}

#[test]
fn every_device_rings_and_the_first_to_answer_has_the_call() {
    let (sim, police) = start(town());
    let [radio, desk] = sim.manual_members("fire", ["bob", "bob"]);
    let call = police.inviting("bob").send();
    let [lost, won] = [&radio, &desk].map(|phone| phone.expect_call());
    lost.ring();
    won.answer();
    call.expect_final(200);
    lost.expect_cancel();
    call.speak("hello");
    won.expect_speech("hello");
}

#[test]
fn a_decline_on_one_device_outranks_what_the_others_say() {
    let (sim, police) = start(town());
    let [radio, desk] = sim.manual_members("fire", ["bob", "bob"]);
    let call = police.inviting("bob").send();
    radio.expect_call().decline_call();
    desk.expect_call().refuse(486);
    call.expect(480).warns(110);
    sim.expect_no_calls();
}

#[test]
fn an_upgrade_reaches_the_client() {
    let (sim, police) = start(town());
    let (alice, _) = police.enrol(&sim, "alice", Device::default());
    let (call, leg, _) = police.take_call(&alice);
    let upgrade = leg.re_invitation().header("Contact", focus()).in_emergency();
    with_keys(upgrade.info("mcptt-calling-user-id", &uri(PAT))).expect(200);
    let change = call.expect_change("emergency=true alert=false");
    assert!(!change.names(PAT).has_level(15).text().contains("GKTP"));
}
