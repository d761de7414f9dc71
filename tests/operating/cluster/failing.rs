//! A node that dies, freezes or is cut off, and NATS that fails in part or in whole.

use mcptt_testkit::{Device, Dialog, Floor, Network, uri};

use super::cable::Cable;
use super::nats::Nats;
use super::{Cluster, alone, follow_away_from, node_file};
use crate::server::{Server, wait_for};
use crate::{CREW, fire};

#[test]
#[ignore = "needs nats-server"]
fn a_survivor_takes_over_the_call_with_its_talker_its_alert_and_its_members() {
    let mut cluster = Cluster::start(&fire(&CREW));
    let ([alice, bob], owner) = cluster.members_apart_from_their_group();
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    leg.press();
    leg.expect_floor(Floor::Granted);
    // Nothing tells a client when its call has been checkpointed.
    std::thread::sleep(mcptt_testkit::millis(500));
    alice.message_to("fire").alerting().expect(200);
    let id = owner.only_call();

    owner.process.signal("KILL");
    [&call, &leg].into_iter().for_each(|own| follow_away_from(&owner, own));
    leg.speak("still here");
    call.expect_speech("still here");

    cluster.settle();
    assert_eq!(cluster.nodes[0].only_call(), id);
    assert_eq!(cluster.nodes[1].column("affiliations", "user"), ["alice", "bob"].map(uri));
    assert_eq!(cluster.nodes[1].column("emergencies", "alerts")[0][0], uri("alice"));
    let carol = cluster.nodes[0].network().member("fire", "carol", Device::default());
    carol.expect_notice("alert=true");
    let late = carol.expect_call();
    late.answer();
    late.expect_floor(Floor::taken_by("bob"));
    call.hang_up();
    late.hang_up();
    leg.expect_bye();
}

#[test]
#[ignore = "needs nats-server"]
fn a_frozen_owner_comes_back_and_does_nothing_about_the_call_that_it_has_lost() {
    let mut cluster = Cluster::start(&brief());
    let ([alice, bob], owner) = cluster.members_apart_from_their_group();
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    std::thread::sleep(mcptt_testkit::millis(500));
    owner.process.signal("STOP");
    [&call, &leg].into_iter().for_each(|own| follow_away_from(&owner, own));
    leg.press();
    leg.expect_floor(Floor::Granted);
    std::thread::sleep(mcptt_testkit::secs(4));
    let _heard_so_far = [&call, &leg].map(|own| own.floor_messages());

    owner.process.signal("CONT");
    expect_quiet_return(cluster, owner, &call, &leg);
}

#[test]
#[ignore = "needs nats-server"]
fn an_owner_cut_off_from_nats_comes_back_and_does_nothing_about_the_call_that_it_has_lost() {
    let (alone, nats) = (alone(), Nats::start(1, ""));
    let cables = ["a", "b", "c"].map(|name| (name, Cable::to(nats.address(0))));
    let start =
        |(name, cable): &(&str, Cable)| Server::start(&node_file(&brief(), &[cable.url()], name));
    let nodes = cables.each_ref().map(start);
    let addresses = nodes.each_ref().map(|node| node.sip);
    let mut cluster = Cluster::of(nodes, nats, alone);
    let ([alice, bob], owner) = cluster.members_apart_from_their_group();
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    std::thread::sleep(mcptt_testkit::millis(500));

    let cut = cables[addresses.iter().position(|sip| *sip == owner.sip).unwrap()].1.cut();
    [&call, &leg].into_iter().for_each(|own| follow_away_from(&owner, own));
    leg.press();
    leg.expect_floor(Floor::Granted);
    owner.get("/readyz").is(503);
    owner.metrics_with(&["mcptt_calls_active 0"]);
    let _heard_so_far = [&call, &leg].map(|own| own.floor_messages());

    drop(cut);
    expect_quiet_return(cluster, owner, &call, &leg);
}

/// By the clock of a node that has lost it, a call is soon over, and it would send BYEs.
fn brief() -> String {
    fire(&CREW).replace("hang_time = '10m'", "hang_time = '6s'")
}

/// `leg` has the floor.
fn expect_quiet_return(mut cluster: Cluster, owner: Server, call: &Dialog, leg: &Dialog) {
    owner.process.says("dropping what others have taken over");
    cluster.nodes.push(owner);
    cluster.settle();
    // It has been given a share again, which may have this call in it.
    for own in [call, leg] {
        while let Some(message) = own.next_message() {
            assert!(message.is_request("INVITE"), "{message:?}");
            own.answer();
        }
        assert!(!own.floor_messages().contains(&Floor::Idle));
    }
    leg.speak("undisturbed");
    call.expect_speech("undisturbed");
    cluster.nodes[2].only_call();
    assert!(cluster.nodes[2].rows("records").is_empty());
    call.hang_up();
    leg.expect_bye();
}

#[test]
#[ignore = "needs nats-server"]
fn a_pre_established_session_moves_with_its_user_in_the_middle_of_a_call() {
    let patient = format!("service.pre_established.connect_interval = '1m'\n{}", fire(&CREW));
    let mut cluster = Cluster::start(&patient);
    cluster.nodes[0].network().phone("alice").log_in();
    let home = cluster.node_with("user");
    let alice = cluster.nodes[0].network().member("fire", "alice", Device::default());
    let bob = cluster.nodes[1].network().member("fire", "bob", Device::default());
    let session = alice.pre_establish();
    assert_eq!(session.server_audio().ip(), home.sip.ip());
    let (call, []) = bob.call_with("fire", []);
    let connect = session.enter();
    session.talk_to(&[&call]);
    std::thread::sleep(mcptt_testkit::millis(500));

    home.process.signal("KILL");
    [&*session, &call].into_iter().for_each(|own| follow_away_from(&home, own));
    cluster.settle();
    session.talk_to(&[&call]);
    call.talk_to(&[&session]);
    session.leaving(&connect).expect(200);
    call.expect_bye();
}

#[test]
#[ignore = "needs nats-server"]
fn a_connection_to_a_survivor_goes_on_serving_a_user_whose_node_has_died() {
    let mut cluster = Cluster::start(&fire(&CREW));
    cluster.nodes[0].network().phone("alice").log_in();
    let home = cluster.node_with("user");
    let alice = cluster.nodes[0].network().member("fire", "alice", Device::tcp());
    let bob = cluster.nodes[1].network().member("fire", "bob", Device::tcp());
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    std::thread::sleep(mcptt_testkit::millis(500));

    home.process.signal("KILL");
    [&call, &leg].into_iter().for_each(|own| follow_away_from(&home, own));
    cluster.settle();
    call.talk_to(&[&leg]);
    call.hang_up();
    leg.expect_bye();
    let (call, [leg]) = bob.call_with("fire", [&alice]);
    call.talk_to(&[&leg]);
}

#[test]
#[ignore = "needs nats-server"]
fn without_nats_calls_carry_on_and_the_rest_is_refused_until_it_is_back() {
    let mut cluster = Cluster::start(&fire(&CREW));
    let ([alice, bob], owner) = cluster.members_apart_from_their_group();
    cluster.nodes.push(owner);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    (0..3).for_each(|server| cluster.nats.kill(server));
    for node in &cluster.nodes {
        wait_for("it to notice", || (node.get("/readyz").status == 503).then_some(()));
    }

    call.talk_to(&[&leg]);
    let refusal = alice.publish_settings().expect(503);
    assert_eq!(refusal.start_line(), "SIP/2.0 503 Cluster Unreachable");
    cluster.nodes[0].add_group("police", &CREW).is(503);

    (0..3).for_each(|server| cluster.nats.revive(server));
    cluster.settle();
    wait_for("the store", || {
        (cluster.nodes[0].add_group("police", &CREW).status == 201).then_some(())
    });
    leg.talk_to(&[&call]);
    call.hang_up();
    leg.expect_bye();
    assert!(cluster.nodes.iter().all(|node| !node.process.output().contains("struck off")));
}
