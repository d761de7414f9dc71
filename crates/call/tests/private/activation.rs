//! Activating and deactivating functional aliases (TS 24.379 §9A.2.2).

use mcptt_testkit::media_type::PIDF;
use mcptt_testkit::{FOREVER, Network, expect_nothing, uri, xml};

use crate::{NO_ALIASES, phones, start, station};

#[test]
fn a_subscriber_sees_each_step_with_the_publications_id() {
    let (_sim, [alice]) = start(&station(), ["alice"]);
    let watch = alice.watch_aliases();
    let ok = alice.alias_publication(&["medic"]).expect(200);
    assert!(ok.has("Expires", &FOREVER.to_string()).header("SIP-ETag").is_some());
    let pending = watch.accept("NOTIFY");
    assert_eq!(pending.alias_statuses(), ["medic activating"]);
    let done = watch.accept("NOTIFY");
    done.has("Event", "presence").has("Content-Type", PIDF).contains(&format!(
        "<presence xmlns=\"urn:ietf:params:xml:ns:pidf\" \
         xmlns:mcpttPIFA10=\"urn:3gpp:ns:mcpttPresInfoFA:1.0\" entity=\"sip:alice@mcptt.example.org\">\
         <tuple id=\"{}\"><status><mcpttPIFA10:functionalAlias \
         functionalAliasID=\"sip:medic@mcptt.example.org\" status=\"activated\" \
         expires=\"2162-02-07T06:28:15Z\"/></status></tuple>\
         <mcpttPIFA10:p-id-fa>fa:medic</mcpttPIFA10:p-id-fa></presence>",
        alice.client_id
    ));

    alice.alias_publication(&[]).expect(200);
    assert_eq!(watch.accept("NOTIFY").alias_statuses(), ["medic deactivating"]);
    let done = watch.accept("NOTIFY");
    assert_eq!(done.alias_statuses(), NO_ALIASES);
    assert_eq!(xml::text_of(done.body(), "mcpttPIFA10:p-id-fa"), Some("fa:"));
    alice.expect_nothing();
}

#[test]
fn each_list_replaces_the_last() {
    let (_sim, [alice]) = start(&station(), ["alice"]);
    assert_eq!(alice.take_aliases(&["medic", "medic"]), ["medic activated"]);
    let watch = alice.watch_aliases();
    assert_eq!(alice.take_aliases(&["medic", "chief"]), ["chief activated", "medic activated"]);
    assert_eq!(watch.accept("NOTIFY").alias_statuses(), ["chief activating", "medic activated"]);
    assert_eq!(alice.take_aliases(&["chief"]), ["chief activated"]);
}

#[test]
fn an_alias_that_is_unknown_or_not_for_the_user_is_left_out() {
    let (_sim, [alice, dave]) = start(&station(), ["alice", "dave"]);
    assert_eq!(alice.take_aliases(&["pilot", "medic"]), ["medic activated"]);
    let watch = dave.watch_aliases();
    assert_eq!(dave.take_aliases(&["medic"]), NO_ALIASES);
    assert_eq!(watch.accept("NOTIFY").alias_statuses(), ["medic activating"]);
    assert_eq!(watch.accept("NOTIFY").contains("fa:medic").alias_statuses(), NO_ALIASES);
}

#[test]
fn the_limit_counts_users_and_a_deactivation_makes_room() {
    let setup = station()
        .functional_alias("driver", &crate::USERS, |alias| alias.max_activations = Some(2));
    let (_sim, [alice, spare, bob, carol]) = start(&setup, ["alice", "alice", "bob", "carol"]);
    for phone in [&alice, &spare, &bob] {
        assert_eq!(phone.take_aliases(&["driver"]), ["driver activated"]);
    }
    assert_eq!(carol.take_aliases(&["driver", "medic"]), ["medic activated"]);
    bob.take_aliases(&[]);
    assert_eq!(carol.take_aliases(&["driver"]), ["driver activated"]);
}

#[test]
fn a_publication_that_breaks_the_rules_changes_nothing() {
    let (sim, [alice]) = start(&station(), ["alice"]);
    alice.take_aliases(&["chief"]);
    let watch = alice.watch_aliases();
    let publish = || alice.alias_publication(&["medic"]);
    for too_brief in [publish().header("Expires", 3600), publish().without("Expires")] {
        too_brief.expect(423).has("Min-Expires", "4294967295");
    }
    publish().info("mcptt-request-uri", &uri("bob")).expect(403);
    publish().header("SIP-If-Match", "stale").expect(412);
    publish().replace("sip:medic@", "medic at ").expect(400);
    publish().replace("</presence>", "").expect(400);
    let for_bob = || publish().replace("entity=\"sip:alice", "entity=\"sip:bob");
    for_bob().expect(200);
    for_bob().header("Expires", 0).expect(200);
    assert_eq!(watch.next_message(), None);
    assert_eq!(alice.alias_statuses(), ["chief activated"]);

    let bob = sim.phone("bob");
    bob.register().authenticated().expect(200);
    bob.alias_publication(&["medic"]).expect(404).warns(141);
    bob.alias_subscription().info("mcptt-request-uri", &uri("alice")).expect(403);
}

#[test]
fn the_entity_tag_refreshes_and_removes() {
    let (_sim, [alice]) = start(&station(), ["alice"]);
    let bare = |tag: &str| alice.alias_publication(&[]).without_body().header("SIP-If-Match", tag);
    let first = alice.alias_publication(&["medic"]).expect(200);
    let second = bare(first.header("SIP-ETag").unwrap()).expect(200);
    assert_eq!(alice.alias_statuses(), ["medic activated"]);
    bare(first.header("SIP-ETag").unwrap()).expect(412);
    let last = bare(second.header("SIP-ETag").unwrap()).header("Expires", 0).expect(200);
    assert_eq!(alice.alias_statuses(), NO_ALIASES);
    bare(last.header("SIP-ETag").unwrap()).expect(412);
}

#[test]
fn aliases_and_affiliations_share_the_event_and_nothing_else() {
    let sim = station().group("fire", &["alice"]).simulate();
    let [alice] = sim.members("fire", ["alice"]);
    let groups = alice.watch("presence");
    alice.take_aliases(&["medic"]);
    // With nothing listed and no id, only the namespace shows what is meant.
    alice.alias_publication(&[]).replace("<fa:p-id-fa>fa:</fa:p-id-fa>", "").expect(200);
    assert_eq!(alice.alias_statuses(), NO_ALIASES);
    alice.take_aliases(&["medic"]);
    alice.alias_publication(&["medic"]).header("Expires", 0).expect(200);
    assert_eq!(alice.alias_statuses(), NO_ALIASES);
    assert_eq!(groups.next_message(), None);
    assert_eq!(alice.affiliations(), ["fire affiliated"]);

    alice.take_aliases(&["medic"]);
    let aliases = alice.watch_aliases();
    alice.affiliate(&[]);
    assert_eq!(aliases.next_message(), None);
    assert_eq!(alice.alias_statuses(), ["medic activated"]);
}

#[test]
fn aliases_are_the_users_until_the_last_device_logs_off() {
    let (sim, [radio, desk, bob]) = start(&station(), ["alice", "alice", "bob"]);
    radio.take_aliases(&["chief"]);
    radio.publish_settings().header("Expires", 0).expect(200);
    let fetch = desk.alias_subscription().header("Expires", 0).send();
    fetch.expect(200);
    assert_eq!(
        fetch.accept("NOTIFY").contains(&desk.client_id).alias_statuses(),
        ["chief activated"]
    );
    assert_eq!(bob.take_aliases(&["chief"]), NO_ALIASES);

    desk.publish_settings().header("Expires", 0).expect(200);
    assert_eq!(bob.take_aliases(&["chief"]), ["chief activated"]);
    let [back] = phones(&sim, ["alice"]);
    assert_eq!(back.alias_statuses(), NO_ALIASES);
    expect_nothing([&radio, &desk]);
}
