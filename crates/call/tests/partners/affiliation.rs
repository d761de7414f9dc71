//! Affiliation to and from a scripted partner (TS 24.379 §9.2.2.2.6, §9.2.2.2.7, §9.2.2.3).

use mcptt_call::User;
use mcptt_testkit::media_type::{FILTER, PIDF};
use mcptt_testkit::{Device, FOREVER, Network, secs};

use crate::scripted::*;
use crate::{PAT, PATROL, town};

#[test]
fn our_user_is_affiliated_when_the_partner_notifies_it() {
    let (sim, police) = start(town());
    let alice = sim.phone("alice");
    alice.log_in();
    alice.publish_affiliations(&[PATROL]).expect(200);

    let publication = police.expect_request("PUBLISH");
    (is_for(&publication.received(), CONTROLLING, PATROL).names("alice"))
        .has("Event", "presence")
        .has("Expires", "4294967295")
        .contains("entity=\"sip:patrol@police.example.net\"")
        .contains("<tuple id=\"sip:alice@mcptt.example.org\">")
        .contains(&format!("affiliation client=\"{}\"", alice.client_id));
    publication.response(200).header("Expires", FOREVER).send();
    let subscription = police.expect_request("SUBSCRIBE");
    let request = subscription.received();
    is_for(&request, CONTROLLING, PATROL).has("Event", "presence");
    assert!(request.part(FILTER).unwrap().contains("sip:alice@mcptt.example.org"));
    grant(&subscription);
    assert_eq!(alice.affiliations(), ["patrol affiliating"]);

    notify(&subscription, "presence", PIDF, &presence(PATROL, "alice", &[&alice.client_id]));
    assert_eq!(alice.affiliations(), ["patrol affiliated"]);
}

#[test]
fn leaving_is_published_and_ends_the_subscription() {
    let (sim, police) = start(town());
    let (alice, subscription) = police.enrol(&sim, "alice", Device::default());
    alice.publish_affiliations(&[]).expect(200);
    let publication = police.expect_request("PUBLISH");
    publication.received().has("Expires", "0");
    publication.response(200).send();
    subscription.expect_request("SUBSCRIBE").has("Expires", "0");
    assert_eq!(alice.affiliations(), [""; 0]);
}

#[test]
fn the_partner_may_refuse_an_affiliation_or_withdraw_it() {
    let (sim, police) = start(town());
    let (alice, subscription) = police.enrol(&sim, "alice", Device::default());
    notify(&subscription, "presence", PIDF, &presence(PATROL, "alice", &[]));
    assert_eq!(alice.affiliations(), [""; 0]);

    alice.publish_affiliations(&[PATROL]).expect(200);
    police.expect_request("PUBLISH").response(403).send();
    assert_eq!(alice.affiliations(), [""; 0]);
}

#[test]
fn a_partners_user_affiliates_is_notified_and_leaves_nothing_behind() {
    let (sim, police) = start(town());
    let granted = police.publishing(PAT, "fire", &[PATS_RADIO]).expect(200);
    assert!(granted.has("Expires", "4294967295").header("SIP-ETag").is_some());
    let subscription = police.for_user("SUBSCRIBE", PAT, "fire").header("Event", "presence");
    let subscription = subscription.header("Expires", FOREVER).send();
    subscription.expect(200);
    (subscription.accept("NOTIFY").contains("entity=\"sip:fire@mcptt.example.org\""))
        .contains("<tuple id=\"sip:pat@police.example.net\">")
        .contains(&format!("affiliation client=\"{PATS_RADIO}\" expires=\""))
        .contains("p-id>p-17<");

    police.publishing(PAT, "fire", &[]).expect(200);
    assert!(!subscription.accept("NOTIFY").text().contains(PATS_RADIO));
    police.calling(PAT, "fire").expect(403).warns(120);
    subscription.request("SUBSCRIBE").header("Event", "presence").header("Expires", 0).expect(200);
    subscription.accept("NOTIFY");
    sim.advance(secs(64));
    assert_eq!(sim.running::<User>(), 0);
}

#[test]
fn a_publication_needs_a_member_a_group_and_the_longest_expiry() {
    let (_, police) = start(town());
    police.publishing("sam@police.example.net", "fire", &[PATS_RADIO]).expect(403);
    police.publishing(PAT, "navy", &[PATS_RADIO]).expect(403);
    (police.publishing(PAT, "fire", &[PATS_RADIO]).header("Expires", 3600).expect(423))
        .has("Min-Expires", "4294967295");
}

#[test]
fn where_no_notify_is_to_be_had_the_200_to_the_publish_affiliates() {
    for refuses in [true, false] {
        let (sim, police) = start(town());
        let alice = sim.phone("alice");
        alice.log_in();
        alice.publish_affiliations(&[PATROL]).expect(200);
        police.expect_request("PUBLISH").response(200).header("Expires", FOREVER).send();
        let subscription = police.expect_request("SUBSCRIBE");
        if refuses {
            subscription.response(489).send();
        } else {
            grant(&subscription);
            sim.advance(secs(32));
        }
        assert_eq!(alice.affiliations(), ["patrol affiliated"]);
    }
}
