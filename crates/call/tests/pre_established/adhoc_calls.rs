//! Ad hoc group calls, whose REFER waits for the call's answer (TS 24.379 §17.3.2.2.1).

use mcptt_call::directory::Permission;
use mcptt_testkit::{
    Draft, Entry, Floor, Network, PreEstablished, Setup, media_type, secs, uri, xml,
};

use crate::{answer_on_demand, expect_idle, expect_reusable, ready, town};

const CRITERIA: &str = "<call-participants-criterias>north</call-participants-criterias>";

fn tagged() -> Setup {
    town().with_user("bob", |bob| bob.tags = vec!["north".into()])
}

fn listing(session: &PreEstablished, users: &[&str]) -> Draft {
    session.refer(&users.iter().map(|user| Entry::new("adhoc", user)).collect::<Vec<_>>())
}

/// Item 1 b: the `cid:` URL stands for the REFER's own body.
fn describing(session: &PreEstablished) -> Draft {
    session.refer(&[]).without_body().info("session-type", "adhoc")
}

#[test]
fn the_200_waits_for_the_call_and_names_its_group() {
    let sim = town().simulate();
    let [alice] = ready(&sim, ["alice"]);
    let [bob, dave] = sim.manual_members("police", ["bob", "dave"]);
    let refer = listing(&alice, &["bob", "dave"]).send();
    let (bobs, daves) = (bob.expect_call(), dave.expect_call());
    bobs.ring();
    sim.advance(secs(3));
    alice.expect_quiet();

    bobs.answer();
    let ok = refer.expect(200);
    let group = ok.has("Refer-Sub", "false").info("mcptt-calling-group-id").unwrap();
    assert_eq!(bobs.received().info("mcptt-calling-group-id"), Some(group));
    let connect = alice.enter();
    assert_eq!((connect.session_type(), connect.group()), (0, Some(group)));
    daves.answer();
    mcptt_testkit::expect_floor([&bobs, &daves], Floor::Idle);
    alice.talk_to(&[&bobs, &daves]);
}

#[test]
fn every_way_to_name_the_participants_reaches_them() {
    let ways: [fn(&PreEstablished) -> Draft; 6] = [
        |alice| {
            let first = Entry::bare("carol").header("Priority", "normal");
            alice.refer(&[first, Entry::new("adhoc", "bob")])
        },
        |alice| describing(alice).info("anyExt", CRITERIA),
        |alice| describing(alice).info("anyExt", CRITERIA).with_location(),
        |alice| describing(alice).part(media_type::RESOURCE_LISTS, xml::resource_list(&["bob"])),
        |alice| alice.refer(&[Entry::new("adhoc", "participating").info("anyExt", CRITERIA)]),
        |alice| alice.refer_to(&Entry::new("adhoc", "bob").uri()),
    ];
    for way in ways {
        let sim = tagged().simulate();
        let [alice, bob] = ready(&sim, ["alice", "bob"]);
        let ok = way(&alice).expect(200);
        let connect = bob.enter();
        assert_eq!(connect.group(), ok.info("mcptt-calling-group-id"));
        assert_eq!(connect.inviting_user(), Some(&*uri("alice")));
        alice.enter();
        alice.talk_to(&[&bob]);
    }
}

#[test]
fn the_controlling_functions_refusal_is_the_refers_and_no_disconnect_follows() {
    let sim = tagged().with_service(|service| service.adhoc.max_participants = 2).simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    listing(&alice, &["bob", "carol", "dave"]).expect(403).warns(189);
    listing(&alice, &["nobody"]).expect(403).warns(187);
    alice.refer(&[]).info("session-type", "adhoc").expect(403).warns(187);
    describing(&alice).expect(403).warns(187);
    describing(&alice).info("anyExt", &CRITERIA.replace("north", "south")).expect(403).warns(187);
    let both = alice.refer(&[Entry::bare("carol")]).info("session-type", "adhoc");
    both.info("anyExt", CRITERIA).expect(403).warns(187);

    let [dave] = sim.manual_members("police", ["dave"]);
    let refer = listing(&alice, &["dave"]).send();
    dave.expect_call().refuse(486);
    refer.expect(486);
    let refer = listing(&alice, &["dave"]).send();
    let leg = dave.expect_call();
    leg.ring();
    sim.advance(secs(30));
    refer.expect(480);
    leg.expect_cancel();
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn the_participating_function_and_the_service_refuse_in_their_steps() {
    let alice_id = || uri("alice").parse().unwrap();
    let cases = [
        (town().with_service(|service| service.adhoc.barred = vec![alice_id()]), 403, 184),
        (town().with_user("alice", |alice| alice.max_calls = 0), 486, 103),
        (town().with_user("alice", |a| a.permissions.deny(Permission::AdhocGroupCall)), 403, 185),
        (town().with_service(|service| service.adhoc.enabled = false), 403, 186),
    ];
    for (setup, status, warning) in cases {
        let sim = setup.simulate();
        let [alice, bob] = ready(&sim, ["alice", "bob"]);
        listing(&alice, &["bob"]).expect(status).warns(warning);
        expect_idle(&sim, &[&alice, &bob]);
    }
}

#[test]
fn the_group_of_an_alert_is_named_by_the_entry() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let flag = "<adhoc-grp-emg-alert-grp-ind>true</adhoc-grp-emg-alert-grp-ind>";
    alice.refer(&[Entry::new("adhoc", "fire").info("anyExt", flag)]).expect(404).warns(142);

    let alert = alice.phone.message_to("fire").without("mcptt-request-uri");
    let list = xml::resource_list(&["bob"]);
    alert
        .info("session-type", "adhoc")
        .alerting()
        .part(media_type::RESOURCE_LISTS, list)
        .expect(200);
    let notice = bob.phone.expect_request("MESSAGE").received();
    let group = notice.info("mcptt-calling-group-id").unwrap();
    let ok = alice.ask_for(Entry::new("adhoc", group).info("anyExt", flag));
    assert_eq!(ok.info("mcptt-calling-group-id"), Some(group));
    assert_eq!(bob.enter().group(), Some(group));
}

#[test]
fn answer_modes_are_not_passed_on_and_a_location_is_with_an_implicit_request() {
    let sim = town()
        .with_user("alice", |alice| alice.permissions.allow(Permission::LocationWhenTalking))
        .simulate();
    let ([alice], [bob]) = (ready(&sim, ["alice"]), sim.manual_members("fire", ["bob"]));
    for (parameters, located) in [("mc_queueing", false), ("mc_implicit_request", true)] {
        let entry = Entry::new("adhoc", "bob").header("Answer-Mode", "Auto");
        let entry = entry.sdp(alice.sdp().replace("mc_queueing", parameters));
        let refer = alice.refer(&[entry]).with_location().send();
        let leg = bob.expect_call();
        leg.received().has("Answer-Mode", "Manual").has_location(located);
        leg.refuse(486);
        refer.expect(486);
    }
}

#[test]
fn leaving_while_the_refer_waits_ends_it_with_487() {
    let sim = town().simulate();
    let ([alice], [bob]) = (ready(&sim, ["alice"]), sim.manual_members("fire", ["bob"]));
    let refer = listing(&alice, &["bob"]).send();
    let leg = bob.expect_call();
    leg.ring();
    alice.refer_to(&format!("{};method=BYE", uri("bob"))).expect(200);
    refer.expect(487);
    leg.expect_cancel();
    expect_idle(&sim, &[&alice]);

    let refer = listing(&alice, &["bob"]).send();
    alice.hang_up();
    refer.expect(487);
    sim.expect_no_calls();
}

#[test]
fn a_participant_rejoins_and_the_initiator_adds_one_and_releases_all() {
    let sim = town()
        .with_user("alice", |alice| alice.permissions.allow(Permission::ModifyAdhocParticipants))
        .simulate();
    let [alice, bob, carol] = ready(&sim, ["alice", "bob", "carol"]);
    let [dave] = sim.members("police", ["dave"]);
    listing(&alice, &["bob", "carol"]).expect(200);
    let [connect, ..] = [&alice, &bob, &carol].map(PreEstablished::enter);
    bob.leaving(&connect).expect(200);
    let ok = bob.ask_for(Entry::bare(connect.session_identity()));
    assert_eq!(ok.info("mcptt-calling-group-id"), connect.group());
    bob.enter();

    let list = xml::resource_list(&[&format!("{};method=INVITE", uri("dave"))]);
    alice.re_invitation().part(media_type::RESOURCE_LISTS, list).expect(200);
    let added = answer_on_demand(&dave);
    bob.talk_to(&[&alice, &carol, &added]);

    let reason = "SIP;cause=200;text=\"User requested release\"";
    alice.leaving(&connect).header("Reason", reason).expect(200);
    _ = [&bob, &carol].map(PreEstablished::expect_disconnect);
    added.expect_bye();
    expect_idle(&sim, &[&alice, &bob, &carol]);
}

#[test]
fn the_preconfigured_group_follows_connect_in_a_re_invite() {
    let keys = uri("police");
    let sim = town()
        .with_service(|service| service.adhoc.preconfigured_group = Some(keys.parse().unwrap()))
        .simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let secure = "<end-to-end-security>true</end-to-end-security>";
    let ok = alice.ask_for(Entry::new("adhoc", "bob").info("anyExt", secure));
    assert_eq!(ok.info("preconfigured-group-id"), Some(&*keys));
    bob.enter();
    assert_eq!(bob.expect_change("").info("preconfigured-group-id"), Some(&*keys));
}
