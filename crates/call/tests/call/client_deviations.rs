//! What deployed clients send in place of TS 24.379 annex F.1 and §6.2.1, and TS 24.380 §8.2.

use mcptt_testkit::media_type::{INFO, RESOURCE_LISTS, SDP};
use mcptt_testkit::{
    Device, Draft, Floor, Message, Network, Setup, because, expect_floor, uri, xml,
};

use crate::town;

/// Alice's changed INVITE must set up a working call from her to the group. Gives her 200.
#[track_caller]
fn still_calls(change: impl FnOnce(Draft) -> Draft) -> Message {
    let [alice, bob] = town().simulate().members("fire", ["alice", "bob"]);
    let call = change(alice.invite("fire")).send();
    let answer = call.expect(200);
    let leg = bob.expect_call();
    let elements = ["session-type", "mcptt-calling-user-id", "mcptt-calling-group-id"];
    let told = elements.map(|name| leg.received().info(name).unwrap().to_owned());
    assert_eq!(told, ["prearranged", &uri("alice"), &uri("fire")]);
    leg.answer();
    expect_floor([&call, &leg], Floor::Idle);
    call.talk_to(&[&leg]);
    answer
}

#[test]
fn mcptt_info_is_read_by_local_names_in_any_order_and_form() {
    still_calls(|invite| invite.replace(" xmlns=\"urn:3gpp:ns:mcpttInfo:1.0\"", ""));
    still_calls(|invite| invite.replace("<mcpttURI>", "\r\n ").replace("</mcpttURI>", "\t"));
    still_calls(|invite| invite.replace("mcptt-Params", "mcptt-params"));
    still_calls(|invite| invite.info("session-type", "pre-arranged"));
    still_calls(|invite| {
        (invite.info("imminentperil-ind", "false").info("alert-ind", "false"))
            .info("emergency-ind", "false")
            .info("mcptt-request-uri", &uri("fire"))
            .info("session-type", "prearranged")
    });
    still_calls(|invite| invite.info("functional-alias-URI", &uri("engine-7")));
}

#[test]
fn identities_that_the_server_knows_may_be_wrong_or_missing() {
    still_calls(|invite| invite.info("mcptt-calling-user-id", "Alice's radio"));
    still_calls(|invite| invite.without("mcptt-client-id"));
    still_calls(|invite| invite.info("mcptt-client-id", "urn:uuid:made-up-for-this-call"));
}

#[test]
fn the_group_may_be_named_in_other_places() {
    still_calls(|invite| invite.uri("fire").without("mcptt-request-uri"));
    still_calls(|invite| invite.uri("fire").without(INFO));
    still_calls(|invite| {
        (invite.info("session-type", "private").without("mcptt-request-uri"))
            .part(RESOURCE_LISTS, xml::resource_list(&["fire"]))
    });
}

#[test]
fn feature_tags_may_be_absent_or_not_percent_encoded() {
    still_calls(|invite| invite.without("Accept-Contact"));
    let plain = "*;+g.3gpp.mcptt, *;+g.3gpp.icsi-ref=\"urn:urn-7:3gpp-service.ims.icsi.mcptt\"";
    still_calls(|invite| invite.without("Accept-Contact").header("a", plain));
}

#[test]
fn draft_media_types_and_unknown_parts_are_taken_in_stride() {
    still_calls(|invite| {
        let info = invite.text_of(INFO);
        (invite.without(INFO).part("application/vnd.3gpp.mcptt-info", info))
            .part("application/vnd.3gpp.location-info+xml", "<location-info/>")
            .part("application/mikey", [0, 0xff, b'\r', b'\n', b'-', b'-', 0x80])
    });
}

#[test]
fn multipart_bodies_are_read_as_other_stacks_write_them() {
    still_calls(|invite| {
        let (sdp, info) = (invite.text_of(SDP), invite.text_of(INFO));
        let body = format!(
            "preamble\r\n--a b \r\ncontent-type: {INFO}; charset=UTF-8\r\n\
             Content-Disposition: render\r\n\r\n{info}\r\n\
             --a b\r\nContent-Type:Application/SDP\r\n\r\n{sdp}\r\n--a b--\r\nepilogue"
        );
        invite.body("Multipart/Mixed; boundary=\"a b\"", body)
    });
}

#[test]
fn a_very_large_invite_is_taken_on_udp() {
    still_calls(|invite| invite.part("application/octet-stream", [b'x'; 60_000]));
}

#[test]
fn sdp_is_read_as_handsets_write_it() {
    still_calls(|invite| invite.replace("udp MCPTT\r\n", "UDP MCPTT\r\na=floorid:0 mstrm:0\r\n"));
    still_calls(|invite| {
        invite.replace("i=speech\r\n", "").replace("a=ptime", "i=speech\r\na=ptime")
    });
    let answer = still_calls(|invite| invite.replace("RTP/AVP 97", "RTP/AVP 0 97"));
    assert!(answer.sdp("m=audio ").unwrap().ends_with(" RTP/AVP 97"));
    for spelling in ["mc_queing;", "mc_queueing:", "mc_novelty=1;mc_queueing; "] {
        let answer = still_calls(|invite| invite.replace("mc_queueing;", spelling));
        assert_eq!(answer.sdp("a=fmtp:MCPTT "), Some("mc_queueing;mc_priority=1"));
    }
}

#[test]
fn a_handset_without_a_negotiated_priority_gets_the_members_own() {
    let sim = town().with_member("fire", "bob", |bob| bob.priority = 10).simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let call = alice.call("fire");
    call.expect(200);
    let leg = bob.expect_call();
    leg.response(200).with_sdp().replace("mc_priority=10", "mc_priority=0").send();
    leg.expect_floor(Floor::Idle);
    leg.press_with_priority(0);
    assert_eq!(leg.expect_floor(Floor::Granted).field(0), Some(&[10, 0][..]));
}

#[test]
fn the_old_floor_field_ids_are_read_and_the_new_ones_sent() {
    let sim = town().with_member("fire", "bob", |bob| bob.priority = 10).simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let (_, [leg]) = alice.call_with("fire", [&bob]);
    leg.send_floor(0, &[(102, &[6, 0]), (116, &[0x80, 0])]);
    assert_eq!(leg.expect_floor(Floor::Granted).field(0), Some(&[6, 0][..]));
}

#[test]
fn a_client_that_never_gives_its_id_is_known_by_its_flow() {
    let sim = town().simulate();
    let ([alice], bob) = (sim.members("fire", ["alice"]), sim.phone("bob"));
    bob.register().authenticated().expect(200);
    for entity in ["random-1", "random-2"] {
        let publish = bob.publish_settings().without("mcptt-client-id");
        assert_eq!(publish.replace(&bob.client_id, entity).expect(200).body(), "");
    }
    bob.affiliate(&["fire"]);
    alice.call_with("fire", [&bob]);
    bob.expect_nothing();
}

#[test]
fn an_mcptt_id_may_be_a_telephone_number() {
    let sim = Setup::new()
        .group("fire", &["tel:+4912345", "bob"])
        .in_one_process(because::NO_DOMAIN)
        .simulate();
    let [caller, bob] =
        ["tel:+4912345", "bob"].map(|name| sim.member("fire", name, Device::default()));
    let (call, [leg]) = caller.call_with("fire", [&bob]);
    assert_eq!(leg.received().info("mcptt-calling-user-id"), Some("tel:+4912345"));
    call.talk_to(&[&leg]);
}
