//! What has been acknowledged is there after a kill at that very moment.

use mcptt_call::{User, UserInput};
use mcptt_testkit::{Draft, Network, expect_nothing, secs};

use crate::*;

#[test]
fn registrations_settings_and_affiliations_need_no_new_login() {
    let sim = fire().simulate().with_store();
    let [alice, bob] = ["alice", "bob"].map(|name| sim.phone(name));
    for phone in [&alice, &bob] {
        phone.register().authenticated().expect(200);
        sim.restart();
        phone.publish_settings().expect(200);
        sim.restart();
        phone.publish_affiliations(&["fire"]).expect(200);
        sim.restart();
        assert_eq!(phone.affiliations(), ["fire affiliated"]);
    }
    let (call, [bobs]) = alice.call_with("fire", [&bob]);
    call.talk_to(&[&bobs]);
}

#[test]
fn a_de_affiliation_and_a_log_off_are_not_undone() {
    let (sim, [alice, bob, carol]) = start(&fire());
    sim.advance(CHECKPOINT);
    bob.publish_affiliations(&[]).expect(200);
    carol.register().header("Expires", 0).authenticated().expect(200);
    sim.restart();
    alice.call("fire").expect(480);
    carol.invite("fire").expect(401);
    bob.expect_nothing();
}

#[test]
fn a_subscription_is_still_notified_with_a_higher_cseq() {
    let (sim, [alice, ..]) = start(&fire());
    let watch = alice.watch("presence");
    restart_when_saved(&sim);
    alice.publish_affiliations(&[]).expect(200);
    watch.accept("NOTIFY").has("CSeq", "1002 NOTIFY");
}

#[test]
fn an_alias_stays_its_holders_and_nobody_elses() {
    let setup = fire().functional_alias("chief", &CREW, |chief| chief.max_activations = Some(1));
    let (sim, [alice, bob, _]) = start(&setup);
    assert_eq!(alice.take_aliases(&["chief"]), ["chief activated"]);
    sim.restart();
    assert_eq!(bob.take_aliases(&["chief"]), [""; 0]);
    assert_eq!(alice.alias_statuses(), ["chief activated"]);
}

#[test]
fn an_alert_stays_outstanding_and_is_not_announced_again() {
    let (sim, [alice, bob, carol]) = start(&fire());
    carol.affiliate(&[]);
    sim.advance(CHECKPOINT);
    alice.message_to("fire").alerting().expect(200);
    alice.expect_request("MESSAGE").response(200).send();
    bob.expect_notice("alert=true");
    sim.restart();
    expect_nothing([&alice, &bob]);
    carol.affiliate(&["fire"]);
    carol.expect_notice("alert=true").names("alice");
}

#[test]
fn an_adhoc_alert_can_still_be_cancelled() {
    let (sim, [alice, bob, _]) = start(&fire());
    let group = alice.adhoc_alert(true).for_users(&["bob"]).raise_adhoc_alert();
    bob.expect_adhoc_alert(true, "alice", &group);
    sim.restart();
    alice.adhoc_alert(false).info("mcptt-request-uri", &group).expect(200);
    bob.expect_adhoc_alert(false, "alice", &group);
}

#[test]
fn an_emergency_outlives_the_call_that_the_kill_has_lost() {
    let (sim, [alice, bob, carol]) = start(&fire());
    alice.invite("fire").in_emergency().send().expect_final(200);
    sim.restart();
    [&alice, &bob, &carol].iter().for_each(|phone| _ = phone.drain());
    bob.call("fire");
    carol.expect_call().received().has_level(15);
}

#[test]
fn a_call_whose_record_is_older_than_its_emergency_learns_of_it_and_of_its_end() {
    let setup = fire().with_service(|service| service.emergency_time_limit = Some(secs(20)));
    let (sim, _, [call, bobs, carols]) = in_call(&setup);
    sim.advance(CHECKPOINT);
    call.re_invitation().in_emergency().expect(200);
    [&bobs, &carols].iter().for_each(|leg| _ = leg.expect_change("emergency=true alert=false"));
    sim.restart();
    for (level, wait) in [(15, 20), (4, 0)] {
        for leg in [&call, &bobs, &carols] {
            leg.expect_request("INVITE").has_level(level);
            leg.answer();
        }
        sim.advance(secs(wait));
    }
}

#[test]
fn a_refresh_that_cannot_be_saved_costs_no_call() {
    let refreshes: [fn(&Phone) -> Draft; 2] = [
        |phone| phone.register().header("Expires", 20).authenticated(),
        |phone| phone.publish_settings().header("Expires", 20),
    ];
    for refresh in refreshes {
        let (sim, phones, [call, bobs, carols]) = in_call(&fire());
        refresh(&phones[1]).expect(200);
        sim.advance(secs(10));
        let again = refresh(&phones[1]);
        sim.fail_next::<User>(|input| matches!(input, UserInput::Sip { .. }));
        again.expect(500);
        sim.advance(secs(15));
        expect_nothing(&phones);
        [&call, &bobs, &carols].iter().for_each(|leg| _ = leg.floor_messages());
        bobs.talk_to(&[&call, &carols]);
    }
}
