//! Requests through the core: RFC 3261 §12 and §16.10, RFC 3323, RFC 3325, RFC 6050.

use mcptt_call::Partner;
use mcptt_call::feature_tags::ICSI;
use mcptt_sip::{Flow, Transport};
use mcptt_testkit::{Device, Draft, Network, Phone, uri};

use crate::{fire, join, members, public, start, subscriber, with_tokens};

fn anonymously(invite: Draft) -> Draft {
    let from = "\"Anonymous\" <sip:anonymous@anonymous.invalid>;tag=1";
    invite.header("From", from).header("Privacy", "header; ID")
}

fn route(through: &Phone) -> String {
    format!("<sip:{};lr>", through.address())
}

#[test]
fn new_requests_go_to_the_core_unless_the_client_is_registered_here() {
    let sim = start(fire().with_config(|config| {
        // The simulation's first socket.
        let [local, remote] = ["127.0.0.1:5060", "127.0.0.2:30000"].map(|a| a.parse().unwrap());
        config.core = Some(Flow { transport: Transport::Udp, local, remote });
    }));
    let core = subscriber(&sim, "bob", "bob");
    let ([alice, bob], [carol]) = (members(&sim, ["alice", "bob"]), sim.members("fire", ["carol"]));

    alice.call("fire").expect(200);
    let invitation = core.expect_call().received();
    assert_eq!(invitation.request_uri(), public("bob"));
    (invitation.lacks("Route"))
        .has("P-Asserted-Identity", "<sip:controlling@mcptt.example.org>")
        .has("P-Asserted-Service", ICSI);
    assert_eq!(carol.expect_call().received().request_uri(), carol.contact_uri());

    let alert = carol.request("MESSAGE").info("mcptt-request-uri", &uri("fire"));
    alert.info("alert-ind", "true").expect(200);
    let mut told = [(); 2].map(|()| core.expect_request("MESSAGE").received());
    told.sort_by_key(|message| message.request_uri().to_owned());
    assert_eq!(told.each_ref().map(|message| message.request_uri()), ["alice", "bob"].map(public));
    bob.expect_nothing();
}

#[test]
fn a_call_follows_its_recorded_route_in_both_directions() {
    let sim = start(fire());
    let [alice, bob, carol] = members(&sim, ["alice", "bob", "carol"]);
    let proxy = subscriber(&sim, "proxy", "proxy");
    let (near, far) = (route(&proxy), "<sip:pcscf.ims.example.org;lr>");
    let invite = alice.invite("fire").header("Route", "<sip:127.0.0.1;lr>, <sip:odi@127.0.0.2;lr>");
    let call = invite.header("Record-Route", format_args!("{near}, {far}")).send();
    assert_eq!(call.expect(200).list("Record-Route"), [&near, far]);

    let leg = bob.expect_call();
    leg.response(200).with_sdp().also("Record-Route", far).also("Record-Route", &near).send();
    let ack = leg.on(&proxy).expect_request("ACK");
    assert_eq!((ack.request_uri(), ack.list("Route")), (&*bob.contact_uri(), vec![&*near, far]));
    carol.expect_call().refuse(486);

    leg.hang_up();
    let bye = call.on(&proxy).expect_bye();
    assert_eq!((bye.request_uri(), bye.list("Route")), (&*alice.contact_uri(), vec![&*near, far]));
    alice.expect_nothing();
    sim.expect_no_calls();
}

#[test]
fn notifications_follow_the_recorded_route() {
    let sim = start(fire());
    let ([alice], proxy) = (members(&sim, ["alice"]), subscriber(&sim, "proxy", "proxy"));
    let subscription = alice.subscribe("presence").header("Record-Route", route(&proxy)).send();
    subscription.expect(200).has("Record-Route", &route(&proxy));
    subscription.on(&proxy).accept("NOTIFY").has("Route", &route(&proxy));
}

#[test]
fn an_anonymous_caller_is_known_by_the_asserted_identity_which_nobody_else_is_told() {
    let sim = start(fire());
    let [alice, bob] = members(&sim, ["alice", "bob"]);
    anonymously(alice.invite("fire")).expect(200).has("Privacy", "id");
    let invitation = bob.expect_call().received();
    assert!(!invitation.text().contains(&public("alice")), "{invitation:?}");
}

#[test]
fn the_cores_cancel_finds_its_invite_with_no_identity_at_all() {
    let (sim, signer) = with_tokens(fire());
    let (alice, mut bob) = (subscriber(&sim, "alice", "+4912345"), subscriber(&sim, "bob", "bob"));
    bob.device.manual = true;
    [&alice, &bob].into_iter().for_each(|phone| join(phone, Some(&signer)));

    let call = anonymously(alice.invite("fire")).send();
    let invitation = bob.expect_call();
    invitation.ring();
    let cancel = || call.cancellation().without("P-Asserted-Identity");
    let stranger = sim.phone("alice");
    stranger.send_raw(cancel().bytes());
    stranger.expect(481);
    cancel().header("Via", "SIP/2.0/UDP 127.0.0.2;branch=z9hG4bKx;rport").send().expect_final(481);
    cancel().send().expect_final(200);
    call.expect(487);
    invitation.expect_cancel();
    sim.expect_no_calls();

    // Before the user's actor has even seen the INVITE.
    let call = sim.at_once(|| {
        let call = anonymously(alice.invite("fire")).send();
        call.cancellation().without("P-Asserted-Identity").send()
    });
    call.expect_final(200).contains(" CANCEL\r\n");
    call.expect(487);
    sim.expect_no_calls();
}

#[test]
fn an_asserted_service_counts_only_from_a_trusted_peer() {
    const TELEPHONY: &str = "urn:urn-7:3gpp-service.ims.icsi.mmtel";
    let sim = start(fire());
    let ([alice], bob) = (members(&sim, ["alice"]), sim.member("fire", "bob", Device::default()));
    alice.invite("fire").header("P-Asserted-Service", TELEPHONY).expect(403).warns(100);
    bob.expect_nothing();
    alice.publish_settings().header("P-Asserted-Service", ICSI).expect(200);

    bob.invite("fire").header("P-Asserted-Service", TELEPHONY).expect(200);
    alice.expect_call().received().has("P-Asserted-Service", ICSI);
}

#[test]
fn a_subscriber_who_is_no_user_cannot_pose_as_another_servers_function() {
    let sim = start(fire().with_config(|config| {
        let [local, remote] = ["127.0.0.1:5060", "127.0.0.3:5060"].map(|a| a.parse().unwrap());
        let flow = Flow { transport: Transport::Udp, local, remote };
        config.partners.extend(Partner::new("north.example.org", flow));
    }));
    let ([alice, bob], outsider) = (members(&sim, ["alice", "bob"]), subscriber(&sim, "x", "x"));
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    let session = leg.received().uri_in("Contact").unwrap().to_owned();
    let joining =
        outsider.invite("fire").uri(&session).info("mcptt-calling-user-id", &uri("carol"));
    joining.expect(404).warns(141);
    call.hang_up();
    leg.expect_bye();

    let calling = || {
        (outsider.invite("fire").info("mcptt-request-uri", &uri("bob")))
            .info("mcptt-calling-group-id", "sip:hill@north.example.org")
            .info("mcptt-calling-user-id", "sip:dave@north.example.org")
            .header("Contact", "<sip:call@127.0.0.3>;isfocus")
    };
    calling().expect(404).warns(141);
    bob.expect_nothing();
    let function = "<sip:controlling@north.example.org>";
    let response = calling().header("P-Asserted-Identity", function).send();
    bob.expect_call().answer();
    response.expect_final(200);
}
