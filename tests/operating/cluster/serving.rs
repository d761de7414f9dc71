//! The nodes act as one server.

use mcptt_testkit::{Device, Entry, Network, uri};
use serde_json::json;

use super::Cluster;
use crate::server::{group, user, wait_for};
use crate::{CREW, fire};

#[test]
#[ignore = "needs nats-server"]
fn a_call_has_members_on_two_nodes_and_any_node_shows_and_releases_it() {
    let mut cluster = Cluster::start(&fire(&CREW));
    let ([alice, bob], owner) = cluster.members_apart_from_their_group();
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    assert_eq!(call.server_audio().ip(), owner.sip.ip());
    call.talk_to(&[&leg]);
    leg.talk_to(&[&call]);

    let id = owner.only_call();
    for node in &cluster.nodes {
        assert_eq!(node.column("calls", "participants"), [json!([uri("alice"), uri("bob")])]);
        assert_eq!(node.column("bindings", "user"), CREW.map(uri));
        assert!(
            node.column(&format!("calls/{id}/messages"), "title").contains(&"Floor Granted".into())
        );
    }
    cluster.nodes[0].api("DELETE", &format!("calls/{id}")).is(204);
    call.expect_bye();
    leg.expect_bye();
    let records = wait_for("the record", || cluster.nodes[1].rows("records").pop());
    assert_eq!((&records["id"], &records["cause"]), (&json!(id), &json!("administrator")));
    assert_eq!(cluster.nodes[1].api("GET", "records.jsonl").text.lines().count(), 1);
}

#[test]
#[ignore = "needs nats-server"]
fn two_callers_on_two_nodes_get_one_call_and_a_users_limits_hold_on_all() {
    let mut cluster = Cluster::start(&fire(&CREW));
    let limited = json!({ "max_calls": 1, "max_affiliations": 2 });
    cluster.nodes[2].put(&user("alice"), &limited).is(200);
    for name in ["police", "medics"] {
        cluster.nodes[2].add_group(name, &CREW).is(201);
    }
    for node in &cluster.nodes {
        wait_for("the group to be known", || {
            (node.api("GET", &group("medics")).status == 200).then_some(())
        });
    }
    let ([alice, bob], third) = cluster.members_apart_from_their_group();

    let calls = [&alice, &bob].map(|phone| phone.call("fire"));
    let answers = calls.each_ref().map(|call| call.expect_final(200));
    assert_eq!(
        answers[0].uri_in("Contact").unwrap()[..28],
        answers[1].uri_in("Contact").unwrap()[..28]
    );
    third.only_call();

    // Her second radio is on yet another node.
    let mut spare = third.network().phone("alice");
    spare.client_id += "2";
    spare.log_in();
    spare.affiliate(&["police"]);
    spare.invite("police").expect(486).warns(103);
    spare.publish_affiliations(&["police", "medics"]).send().expect_final(200);
    assert_eq!(third.column("affiliations?q=alice", "group"), ["fire", "police"].map(uri));
}

#[test]
#[ignore = "needs nats-server"]
fn pre_established_sessions_carry_calls_that_other_nodes_have() {
    let cluster = Cluster::start(&format!(
        "service.pre_established.connect_interval = '1m'\n{}",
        fire(&CREW)
    ));
    let session = |(node, name): (usize, _)| {
        cluster.nodes[node].network().member("fire", name, Device::default()).pre_establish()
    };
    let [alice, bob] = [(0, "alice"), (1, "bob")].map(session);
    // Each private call falls to a node at random.
    let mut is_apart = false;
    while !is_apart {
        alice.ask_for(Entry::private("bob"));
        let (connect, _) = (bob.enter(), alice.enter());
        alice.talk_to(&[&bob]);
        bob.talk_to(&[&alice]);
        let owner = cluster
            .nodes
            .iter()
            .find(|node| node.get("/metrics").text.contains("\nmcptt_calls_active 1"));
        is_apart = owner.unwrap().sip.ip() != alice.server_audio().ip();
        bob.leaving(&connect).expect(200);
        alice.expect_disconnect();
        wait_for("the call to end", || cluster.nodes[0].rows("calls").is_empty().then_some(()));
    }
}
