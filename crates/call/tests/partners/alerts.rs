//! Emergency alerts to and from a scripted partner (TS 24.379 §12.1.2, §12.1.3).

use mcptt_call::directory::Permission;
use mcptt_testkit::{Device, Network, uri};

use crate::scripted::*;
use crate::{PAT, PATROL, town};

#[test]
fn our_users_alert_goes_to_the_partners_group_and_its_receipt_comes_back() {
    let (sim, police) = start(town());
    let (alice, _) = police.enrol(&sim, "alice", Device::default());
    let alert = alice.message_to(PATROL).alerting().send();
    let message = police.expect_request("MESSAGE");
    (is_for(&message.received(), CONTROLLING, PATROL).names("alice"))
        .indicates("alert=true")
        .has_location(true);
    alice.expect_nothing();
    message.response(200).send();
    alert.expect(200);

    let receipt = police.telling("MESSAGE", "alice").indicating("alert=true");
    receipt.info("mcptt-client-id", &alice.client_id).info("alert-ind-rcvd", "true").expect(200);
    assert_eq!(alice.expect_notice("alert=true").info("alert-ind-rcvd"), Some("true"));

    let cancel = alice.message_to(PATROL).indicating("alert=false").send();
    police.expect_request("MESSAGE").response(403).indicating("alert=true").send();
    cancel.expect(403).indicates("alert=true");
}

#[test]
fn the_profile_is_applied_here_since_the_partner_does_not_have_it() {
    let denied = Permission::EmergencyGroupCall;
    let (sim, police) = start(town().with_user("alice", |alice| alice.permissions.deny(denied)));
    let (alice, _) = police.enrol(&sim, "alice", Device::default());
    alice.invite(PATROL).in_emergency().expect(403).indicates("emergency=false alert=false");
    police.expect_nothing();
}

#[test]
fn an_alert_in_the_partners_group_reaches_our_user() {
    let (sim, police) = start(town());
    let (alice, _) = police.enrol(&sim, "alice", Device::default());
    police.telling("MESSAGE", "alice").alerting().expect(200);
    let notice = alice.expect_notice("alert=true");
    notice.names(PAT).has_location(true);
    assert_eq!(notice.info("mcptt-calling-group-id"), Some(&*uri(PATROL)));
}

#[test]
fn alerts_in_our_group_go_to_and_come_from_the_partners_user() {
    let (sim, police) = start(town());
    let [alice] = sim.members("fire", ["alice"]);
    police.affiliate_pat();
    police.for_user("MESSAGE", PAT, "fire").alerting().expect(200);
    alice.expect_notice("alert=true").names(PAT).has_location(true);
    let receipt = police.expect_notice("alert=true");
    assert_eq!(receipt.info("mcptt-client-id"), Some(PATS_RADIO));

    alice.message_to("fire").alerting().expect(200);
    let notice = police.expect_notice("alert=true");
    is_for(&notice, "participating@police.example.net", PAT).names("alice").has_location(true);
}
