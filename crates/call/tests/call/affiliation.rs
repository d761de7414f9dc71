//! Affiliation: TS 24.379 §9.2.2.2.3 to §9.2.2.2.7, §9.2.2.2.15 and §9.2.2.3.3.

use mcptt_call::Group;
use mcptt_testkit::media_type::{FILTER, PIDF};
use mcptt_testkit::{Message, Network, secs, uri, xml};

use crate::{NO_GROUPS, town};

fn p_id(notify: &Message) -> Option<&str> {
    xml::text_of(notify.body(), "mcpttPI10:p-id")
}

#[test]
fn the_outcome_of_a_publication_comes_by_notify_with_its_p_id() {
    let alice = town().simulate().phone("alice");
    alice.log_in();
    let subscription = alice.watch("presence");

    let received = alice.publish_affiliations(&["fire"]).expect(200);
    assert!(received.has("Expires", "4294967295").header("SIP-ETag").is_some());
    for state in ["fire affiliating", "fire affiliated"] {
        let notify = subscription.accept("NOTIFY");
        assert_eq!(notify.has("Event", "presence").affiliations(), [state]);
        assert_eq!(p_id(&notify), Some("fire"));
    }
    alice.expect_nothing();

    subscription.request("SUBSCRIBE").header("Event", "presence").expect(200);
    assert_eq!(p_id(&subscription.accept("NOTIFY")), None);
}

#[test]
fn a_new_list_replaces_the_old() {
    let sim = town().simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let subscription = bob.watch("presence");
    bob.publish_affiliations(&["police"]).expect(200);
    let states = [(); 3].map(|()| subscription.accept("NOTIFY").affiliations());
    assert_eq!(states[0], ["fire deaffiliating", "police affiliating"]);
    assert_eq!(states[2], ["police affiliated"]);
    alice.call("fire").expect(480);
}

#[test]
fn anything_but_the_longest_expiry_is_too_brief() {
    let [alice] = town().simulate().members("fire", ["alice"]);
    let publish = || alice.publish_affiliations(&["police"]);
    for brief in [publish().without("Expires"), publish().header("Expires", u32::MAX - 1)] {
        brief.expect(423).has("Min-Expires", "4294967295");
    }
    assert_eq!(alice.affiliations(), ["fire affiliated"]);
}

#[test]
fn n2_counts_distinct_groups_over_all_devices_and_keeps_those_held() {
    let sim = town().with_user("alice", |alice| alice.max_affiliations = 2).simulate();
    let [radio] = sim.members("medics", ["alice"]);
    radio.affiliate(&["police", "fire", "medics"]);
    assert_eq!(radio.affiliations(), ["medics affiliated", "police affiliated"]);

    let desk = sim.phone("alice");
    desk.log_in();
    desk.affiliate(&["fire", "police"]);
    assert_eq!(
        desk.affiliations(),
        ["medics affiliated", "police affiliated", "police affiliated"]
    );
}

#[test]
fn expires_zero_leaves_every_group_with_or_without_a_body() {
    let sim = town().simulate();
    let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
    bob.publish_affiliations(&[]).without_body().header("Expires", 0).expect(200);
    carol.publish_affiliations(&["fire"]).header("Expires", 0).expect(200);
    assert_eq!([bob.affiliations(), carol.affiliations()], [NO_GROUPS; 2]);
    alice.call("fire").expect(480);
}

#[test]
fn a_refresh_keeps_the_groups() {
    let [alice] = town().simulate().members("fire", ["alice"]);
    let granted = alice.publish_affiliations(&["fire"]).expect(200);
    let tag = granted.header("SIP-ETag").unwrap();
    let refresh = || alice.publish_affiliations(&[]).without_body().header("SIP-If-Match", tag);
    refresh().expect(200);
    refresh().expect(412);
    assert_eq!(alice.affiliations(), ["fire affiliated"]);
}

#[test]
fn an_unknown_group_and_one_that_does_not_list_the_user_are_dropped() {
    let sim = town().simulate();
    let [dave] = sim.members("police", ["dave"]);
    for group in ["navy", "fire"] {
        let subscription = dave.watch("presence");
        dave.publish_affiliations(&["police", group]).expect(200);
        let pending = subscription.accept("NOTIFY").affiliations();
        assert_eq!(pending, [&format!("{group} affiliating"), "police affiliated"]);
        assert_eq!(subscription.accept("NOTIFY").affiliations(), ["police affiliated"]);
    }
    assert_eq!(sim.running::<Group>(), 2);
}

#[test]
fn a_filter_narrows_the_document_to_one_client() {
    let sim = town().simulate();
    let ([radio], [desk]) = (sim.members("fire", ["alice"]), sim.members("police", ["alice"]));
    let filter = format!(
        "<filter-set xmlns=\"urn:ietf:params:xml:ns:simple-filter\"><filter id=\"1\"><what>\
         <include type=\"xpath\">//pidf:presence/pidf:tuple[@id=\"{}\"]</include>\
         </what></filter></filter-set>",
        desk.client_id
    );
    let subscription = radio.subscribe("presence").part(FILTER, filter).send();
    subscription.expect(200);
    assert_eq!(subscription.accept("NOTIFY").affiliations(), ["police affiliated"]);
    assert_eq!(radio.affiliations(), ["fire affiliated", "police affiliated"]);
}

#[test]
fn a_subscription_that_has_run_out_hears_no_more() {
    let sim = town().simulate();
    let [alice] = sim.members("fire", ["alice"]);
    let subscription = alice.subscribe("presence").header("Expires", 60).send();
    subscription.expect(200);
    subscription.accept("NOTIFY");
    sim.advance(secs(60));
    subscription.accept("NOTIFY").has("Subscription-State", "terminated;reason=timeout");
    alice.affiliate(&["police"]);
    alice.expect_nothing();
}

#[test]
fn the_profiles_groups_are_joined_at_authorisation_and_only_then() {
    let groups = vec![uri("fire").parse().unwrap()];
    let sim = town().with_user("bob", |bob| bob.implicit_affiliations = groups).simulate();
    let ([alice], bob) = (sim.members("fire", ["alice"]), sim.phone("bob"));
    bob.log_in();
    alice.call_with("fire", [&bob]);

    bob.affiliate(&["police"]);
    bob.publish_settings().expect(200);
    assert_eq!(bob.affiliations(), ["police affiliated"]);
}

#[test]
fn nobody_affiliates_another_user() {
    let sim = town().simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    alice.publish_affiliations(&["police"]).info("mcptt-request-uri", &uri("bob")).expect(403);
    let document = xml::affiliations("bob", &bob.client_id, &["police"], "1");
    alice.publish_affiliations(&[]).part(PIDF, document).expect(200);
    assert_eq!([alice.affiliations(), bob.affiliations()], [["fire affiliated"]; 2]);
}

#[test]
fn a_client_must_be_authorised_first() {
    let alice = town().simulate().phone("alice");
    alice.register().authenticated().expect(200);
    alice.publish_affiliations(&["fire"]).expect(404).warns(141);
}

#[test]
fn a_functional_alias_document_leaves_the_affiliations_alone() {
    let [alice] = town().simulate().members("fire", ["alice"]);
    let alias = "<status><fa:functionalAlias xmlns:fa=\"urn:3gpp:ns:mcpttPresInfoFA:1.0\" \
                 functionalAliasID=\"sip:engine-7@mcptt.example.org\"/>";
    alice.publish_affiliations(&[]).replace("<status>", alias).expect(200);
    assert_eq!(alice.affiliations(), ["fire affiliated"]);
}

#[test]
fn the_last_of_several_quick_wishes_wins() {
    for seed in 0..20 {
        let sim = town().simulate();
        let [alice, bob] = sim.members("fire", ["alice", "bob"]);
        sim.shuffle(seed);
        let wishes: [&[&str]; 4] = [&["police"], &["fire", "medics"], &[], &["fire"]];
        sim.at_once(|| wishes.map(|groups| bob.publish_affiliations(groups).send()));
        assert_eq!(bob.affiliations(), ["fire affiliated"], "seed {seed}");
        alice.call("fire").expect(200);
    }
}
