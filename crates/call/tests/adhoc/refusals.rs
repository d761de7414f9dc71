//! Calls that do not come about: TS 24.379 §17.3.2.1.1 and §17.4.2.2 steps 1 to 7a.

use mcptt_call::directory::Permission::{AdhocGroupCall, AdhocGroupCallParticipation};
use mcptt_testkit::media_type::{RESOURCE_LISTS, SDP};
use mcptt_testkit::{Device, Draft, Network, Phone, Setup, secs, uri};

use crate::scene::{Scene, Variations, release, ringing, town};

const NO_SUCH_GROUP: &str = "sip:adhoc-0123456789abcdef0123456789abcdef@mcptt.example.org";

fn to_bob(alice: &Phone) -> Draft {
    alice.adhoc_invite().for_users(&["bob"])
}

fn barring_alice(setup: Setup) -> Setup {
    setup.with_adhoc(|adhoc| adhoc.barred.push(uri("alice").parse().unwrap()))
}

/// Nobody is told, and nothing is left.
#[track_caller]
fn is_refused(setup: &Setup, invite: impl Fn(&Phone) -> Draft, status: u16, warning: &str) {
    let scene = Scene::new(setup);
    let response = invite(&scene.alice).expect(status);
    match warning {
        "" => response.has_no_warning(),
        _ => response.has("Warning", &format!("399 mcptt.example.org \"{warning}\"")),
    };
    scene.expect_nothing_left();
}

const W142: &str = "142 unable to determine the controlling function";
const W184: &str = "184 user not authorised to make adhoc group calls";
const W185: &str = "185 user not authorised to initiate the adhoc group call";
const W186: &str = "186 the MCPTT system do not support adhoc group call";
const W187: &str = "187 can't determine the adhoc group participants";
const W189: &str = "189 maximum number of allowed adhoc group participants exceeded";

#[test]
fn a_client_without_a_binding_gets_141() {
    let sim = town().simulate();
    let alice = sim.phone_with("alice", Device::default());
    alice.register().authenticated().expect(200);
    to_bob(&alice).expect(404).warns(141);
    sim.expect_no_calls();
}

#[test]
fn local_policy_gives_184_before_anything_else_is_looked_at() {
    let setup = barring_alice(town()).denying("alice", AdhocGroupCall);
    is_refused(&setup, |alice| to_bob(alice).replace("AMR-WB", "G722"), 403, W184);
}

#[test]
fn an_offer_without_the_codec_or_floor_control_gets_488() {
    let unauthorised = town().denying("alice", AdhocGroupCall);
    is_refused(&unauthorised, |alice| to_bob(alice).replace("AMR-WB", "G722"), 488, "");
    is_refused(&town(), |alice| to_bob(alice).without(SDP), 488, "");
    let speech_only = |alice: &Phone| {
        let invite = alice.adhoc_invite().for_criteria("medic");
        let sdp = invite.text_of(SDP);
        invite.part(SDP, sdp.split("m=application").next().unwrap())
    };
    is_refused(&town(), speech_only, 488, "");
}

#[test]
fn n6_counts_ad_hoc_and_group_calls_together() {
    let setup = town().group("fire", &["alice", "bob"]).with_user("alice", |a| a.max_calls = 1);
    let scene = Scene::new(&setup);
    [&scene.alice, &scene.bob].iter().for_each(|phone| phone.affiliate(&["fire"]));
    let (alice, [bob], _) = to_bob(&scene.alice).convene([&scene.bob]);
    to_bob(&scene.alice).expect(486).warns(103);
    scene.alice.invite("fire").expect(486).warns(103);
    release(&[&alice, &bob]);
    scene.alice.call_with("fire", [&scene.bob]);
    to_bob(&scene.alice).expect(486).warns(103);
}

#[test]
fn refused_cancelled_and_ended_calls_do_not_count_for_n6() {
    let single = |setup: Setup, user| setup.with_user(user, |user| user.max_calls = 1);
    let scene = Scene::manual(&["alice", "bob"].into_iter().fold(town(), single));
    scene.alice.adhoc_invite().for_criteria("diver").expect(403).warns(187);
    let (cancelled, leg) = (to_bob(&scene.alice).send(), ringing(&scene.bob));
    cancelled.cancel();
    leg.expect_cancel();
    let declined = to_bob(&scene.alice).send();
    scene.bob.expect_call().refuse(603);
    declined.expect_final(603);
    let ([alice, bob, carol], _) = scene.listed_call();
    scene.end(&[&alice, &bob, &carol]);
    let (bob, [alice], _) = scene.bob.adhoc_invite().for_users(&["alice"]).convene([&scene.alice]);
    scene.end(&[&bob, &alice]);
    scene.listed_call();
}

#[test]
fn an_alert_group_call_that_names_no_ad_hoc_group_gets_142() {
    let setup = town().denying("alice", AdhocGroupCall);
    is_refused(&setup, |alice| alice.alert_group_invite("fire"), 404, W142);
    is_refused(&setup, |a| a.alert_group_invite("fire").without("mcptt-request-uri"), 404, W142);
}

#[test]
fn a_profile_without_the_permission_gets_185_even_if_the_service_is_off() {
    let setup = town().denying("alice", AdhocGroupCall).with_adhoc(|adhoc| adhoc.enabled = false);
    is_refused(&setup, to_bob, 403, W185);
}

#[test]
fn an_accept_contact_without_both_feature_tags_gets_403() {
    let tag = "*;+g.3gpp.mcptt;require;explicit";
    is_refused(&town(), |alice| to_bob(alice).header("Accept-Contact", tag), 403, "");
}

#[test]
fn a_service_without_ad_hoc_calls_gives_186_to_every_form() {
    let setup = town().limited_to(0).with_adhoc(|adhoc| adhoc.enabled = false);
    is_refused(&setup, to_bob, 403, W186);
    is_refused(&setup, |alice| alice.adhoc_invite().for_criteria("medic"), 403, W186);
    is_refused(&setup, |alice| alice.alert_group_invite(NO_SUCH_GROUP), 403, W186);
    is_refused(&setup, |alice| alice.adhoc_alert(true).for_users(&["bob"]), 403, W186);
}

#[test]
fn a_list_over_the_limit_gets_189_and_the_initiator_does_not_count() {
    let setup = town().limited_to(2);
    let three = |alice: &Phone| alice.adhoc_invite().for_users(&["bob", "carol", "dave"]);
    is_refused(&setup, three, 403, W189);
    is_refused(&setup, |alice| three(alice).for_criteria("medic"), 403, W189);
    let scene = Scene::new(&setup);
    let invite = scene.alice.adhoc_invite().for_users(&["alice", "bob", "carol", "bob"]);
    invite.convene([&scene.bob, &scene.carol]).2.has_no_warning();
}

#[test]
fn participants_who_cannot_be_determined_give_187() {
    let forms: [fn(&Phone) -> Draft; 8] = [
        Phone::adhoc_invite,
        |alice| to_bob(alice).for_criteria("medic"),
        |alice| alice.adhoc_invite().for_users(&[]),
        |alice| alice.adhoc_invite().for_users(&["alice"]),
        |alice| alice.adhoc_invite().for_users(&["nobody"]),
        |alice| alice.adhoc_invite().for_criteria("medic,police"),
        |alice| alice.adhoc_invite().for_criteria(" , "),
        |alice| alice.alert_group_invite(NO_SUCH_GROUP),
    ];
    forms.into_iter().for_each(|form| is_refused(&town(), form, 403, W187));
}

#[test]
fn an_unreadable_list_or_overlong_criteria_get_400() {
    let forms: [fn(&Phone) -> Draft; 3] = [
        |alice| alice.adhoc_invite().part(RESOURCE_LISTS, "<resource-lists><list>"),
        |alice| alice.adhoc_invite().for_users(&["bob", "mailto:carol@example.org"]),
        |alice| alice.adhoc_invite().for_criteria(&"medic,".repeat(400)),
    ];
    forms.into_iter().for_each(|form| is_refused(&town(), form, 400, ""));
}

#[test]
fn a_user_who_may_not_take_part_is_not_called_and_alone_gives_188() {
    let setup = town().denying("bob", AdhocGroupCallParticipation);
    is_refused(&setup, to_bob, 403, "188 user is not allowed to participate in adhoc group call");
    let scene = Scene::new(&setup);
    let (alice, [carol], _) =
        scene.alice.adhoc_invite().for_criteria("medic").convene([&scene.carol]);
    scene.end(&[&alice, &carol]);
}

#[test]
fn a_call_that_nobody_takes_is_refused() {
    let scene = Scene::manual(&town().user("absent"));
    scene.alice.adhoc_invite().for_users(&["absent"]).expect(480).warns(146);

    let call = scene.alice.adhoc_invite().for_criteria("medic").send();
    let warning = "399 radio \"110 user declined the call invitation\"";
    let declined = scene.bob.expect_call().response(480).header("Warning", warning).send();
    declined.expect_request("ACK");
    let unanswered = ringing(&scene.carol);
    scene.sim.advance(secs(30));
    unanswered.expect_cancel();
    call.expect_final(480).warns(110);
    scene.expect_nothing_left();
}

#[test]
fn without_media_ports_a_call_gets_500() {
    let scene = Scene::new(&town());
    scene.sim.limit_ports(0);
    scene.alice.adhoc_invite().for_criteria("medic").expect(500).has("Retry-After", "2");
    scene.expect_nothing_left();
}
