//! What a core and its token issuer have told the server, across a restart.

use mcptt_testkit::token::Signer;
use mcptt_testkit::{Device, Draft, Network, Phone, Setup, password};

use crate::restarts::start;
use crate::{Running, fire};

fn with_tokens(signer: &Signer) -> Setup {
    fire().trusting_the_core().with_issuer(&[&signer.public_pem()])
}

fn subscriber(running: &Running, user: &str, identity: &str) -> Phone {
    let mut phone = running.network().phone_with(user, Device::behind_core());
    phone.public_id = format!("sip:{identity}@ims.example.org");
    phone
}

fn third_party(phone: &Phone, seconds: u32) -> Draft {
    (phone.request("REGISTER").without("P-Asserted-Identity"))
        .header("From", "<sip:scscf.ims.example.org>;tag=core")
        .header("To", format_args!("<{}>", phone.public_id))
        .header("Contact", "<sip:scscf.ims.example.org>")
        .header("Expires", seconds)
}

fn register(phone: &Phone, signer: &Signer) {
    let own = (phone.register().info("mcptt-client-id", &phone.client_id))
        .info("mcptt-access-token", &signer.token(&phone.name));
    third_party(phone, 600).body("message/sip", own.bytes()).expect(200);
}

#[test]
fn a_client_stays_bound_to_its_identity_until_the_core_says_otherwise() {
    let (folder, signer) = (tempfile::tempdir().unwrap(), Signer::new("k"));
    let running = start(&with_tokens(&signer), folder.path(), None);
    let (alice, bob) = (subscriber(&running, "alice", "1"), subscriber(&running, "bob", "2"));
    for phone in [&alice, &bob] {
        register(phone, &signer);
        phone.publish_settings().expect(200);
        phone.affiliate(&["fire"]);
    }

    let running = start(&with_tokens(&signer), folder.path(), Some(running));
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    assert_eq!(leg.received().request_uri(), "sip:2@ims.example.org");
    leg.talk_to(&[&call]);
    third_party(&bob, 0).expect(200);
    leg.expect_bye();
    call.expect_bye();

    let _running = start(&with_tokens(&signer), folder.path(), Some(running));
    bob.invite("fire").expect(404).warns(141);
    assert_eq!(alice.affiliations(), ["fire affiliated"]);
}

/// Were the desk's registration forgotten, the radio's end would take every client of the identity.
#[test]
fn a_registration_is_kept_before_any_client_is_bound() {
    let (folder, setup) = (tempfile::tempdir().unwrap(), fire().trusting_the_core());
    let running = start(&setup, folder.path(), None);
    let desk = running.network().phone_with("alice", Device::behind_core());
    let of = |device, seconds| {
        let contact =
            format!("<sip:scscf.ims.example.org>;+g.3gpp.registration-token=\"{device}\"");
        third_party(&desk, seconds).header("Contact", contact).expect(200);
    };
    of("desk", 600);
    of("radio", 600);

    let _running = start(&setup, folder.path(), Some(running));
    desk.publish_settings().expect(200);
    of("radio", 0);
    desk.affiliate(&["fire"]);
    of("desk", 0);
    desk.invite("fire").expect(404).warns(141);
}

#[test]
fn a_binding_does_not_outlast_the_rule_that_made_it() {
    let (folder, signer) = (tempfile::tempdir().unwrap(), Signer::new("k"));
    let on_trust = fire().trusting_the_core();
    let running = start(&on_trust, folder.path(), None);
    let [alice] = running.network().members("fire", ["alice"]);
    let bob = running.network().phone_with("bob", Device::behind_core());
    bob.publish_settings().expect(200);
    bob.affiliate(&["fire"]);

    let running = start(&with_tokens(&signer), folder.path(), Some(running));
    bob.invite("fire").expect(404).warns(141);
    alice.invite("fire").expect(480);
    let carol = subscriber(&running, "carol", "3");
    register(&carol, &signer);
    carol.publish_settings().expect(200);
    carol.affiliate(&["fire"]);

    let _running = start(&on_trust, folder.path(), Some(running));
    alice.invite("fire").expect(480);
    [bob, carol].iter().for_each(Phone::expect_nothing);
}

#[test]
fn a_path_is_kept_and_its_proxys_flow_is_still_nobodys() {
    let folder = tempfile::tempdir().unwrap();
    let running = start(&fire(), folder.path(), None);
    let ([alice], bob) =
        (running.network().members("fire", ["alice"]), running.network().phone("bob"));
    let pass_on = |request: Draft| {
        let via = "SIP/2.0/UDP 127.0.0.9:5060;branch=z9hG4bKc";
        let challenge = request.clone().also("Via", via).expect(401);
        let answer =
            request.answering(challenge.header("WWW-Authenticate").unwrap(), &password("bob"));
        answer.also("Via", via).expect(200);
    };
    let path = format!("<sip:{};lr>", bob.address());
    pass_on(bob.register().header("Path", &path));
    pass_on(bob.publish_settings());
    pass_on(bob.publish_affiliations(&["fire"]));

    let _running = start(&fire(), folder.path(), Some(running));
    bob.invite("fire").expect(401);
    alice.call("fire");
    bob.expect_call().received().has("Route", &path);
}
