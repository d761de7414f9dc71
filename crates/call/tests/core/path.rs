//! The built-in registrar, with a proxy between it and its clients: RFC 3327.

use mcptt_testkit::{Device, Draft, Network, Phone, Sim, password, uri};

use crate::{fire, start};

/// A client whose requests come from the proxy's socket.
struct Proxied {
    phone: Phone,
    port: u16,
}

impl Proxied {
    fn new(proxy: &Phone, user: &str, port: u16) -> Self {
        let mut phone = proxy.shared_with(user);
        phone.client_id = format!("urn:uuid:{port}");
        Self { phone, port }
    }

    fn contact(&self) -> String {
        format!("sip:radio@127.0.0.9:{}", self.port)
    }

    fn path(&self) -> [String; 2] {
        [format!("<sip:{}@{};lr>", self.port, self.phone.address()), "<sip:edge.invalid;lr>".into()]
    }

    /// With the client's Via, and its answer to the challenge.
    fn pass_on(&self, request: Draft) -> Draft {
        let via = format!("SIP/2.0/UDP 127.0.0.9:{};branch=z9hG4bKc", self.port);
        let challenge = request.clone().also("Via", &via).expect(401);
        let secret = password(&self.phone.name);
        request.answering(challenge.header("WWW-Authenticate").unwrap(), &secret).also("Via", via)
    }

    fn register(&self, seconds: u32) {
        let register = (self.phone.register().header("Expires", seconds))
            .header("Contact", format_args!("<{}>", self.contact()))
            .header("Require", "path")
            .header("Path", self.path().join(", "));
        assert_eq!(self.pass_on(register).expect(200).list("Path"), self.path());
    }

    fn join(self) -> Self {
        self.register(600);
        self.pass_on(self.phone.publish_settings()).expect(200);
        self.pass_on(self.phone.publish_affiliations(&["fire"])).expect(200);
        self
    }
}

fn trusted_proxy(sim: &Sim) -> Phone {
    sim.phone_with("proxy", Device { behind_core: false, ..Device::behind_core() })
}

#[test]
fn each_device_behind_a_proxy_is_invited_along_its_own_path() {
    let sim = start(fire());
    let (proxy, [alice]) = (trusted_proxy(&sim), sim.members("fire", ["alice"]));
    let devices = [1001, 1002].map(|port| Proxied::new(&proxy, "bob", port).join());
    let call = alice.call("fire");
    let mut legs = [(); 2].map(|()| proxy.expect_call());
    legs.sort_by_key(|leg| leg.received().request_uri().to_owned());
    for (leg, device) in legs.iter().zip(&devices) {
        assert_eq!(leg.received().request_uri(), device.contact());
        assert_eq!(leg.received().list("Route"), device.path());
        leg.answer();
    }
    call.expect(200);

    devices[0].register(0);
    legs[0].expect_bye();
    proxy.expect_nothing();
    devices[1].register(0);
    legs[1].expect_bye();
    call.expect_bye();
}

#[test]
fn a_proxys_flow_is_not_its_only_users() {
    let sim = start(fire());
    let [alice] = sim.members("fire", ["alice"]);
    for (proxy, user) in [(trusted_proxy(&sim), "bob"), (sim.phone("proxy"), "carol")] {
        Proxied::new(&proxy, user, 1001).join().phone.call("fire").expect(401);
    }
    alice.expect_nothing();
}

#[test]
fn a_trusted_proxy_may_assert_a_client_that_is_registered_here() {
    let sim = start(fire());
    let (proxy, [alice]) = (trusted_proxy(&sim), sim.members("fire", ["alice"]));
    let bob = Proxied::new(&proxy, "bob", 1001);
    bob.register(600);
    for request in [bob.phone.publish_settings(), bob.phone.publish_affiliations(&["fire"])] {
        (request.also("Via", "SIP/2.0/UDP 127.0.0.9:1001;branch=z9hG4bKc"))
            .header("P-Asserted-Identity", "<sip:bob@ims.example.org>")
            .expect(200);
    }
    alice.call("fire").expect(200);
    let invitation = proxy.expect_call().received();
    assert_eq!(invitation.list("Route"), bob.path());
    assert_eq!(invitation.info("mcptt-request-uri").unwrap(), uri("bob"));
}

#[test]
fn only_a_trusted_proxys_path_leads_away_from_its_flow() {
    for is_trusted in [true, false] {
        let sim = start(fire());
        let proxy = if is_trusted { trusted_proxy(&sim) } else { sim.phone("proxy") };
        let (elsewhere, [alice]) = (trusted_proxy(&sim), sim.members("fire", ["alice"]));
        let (bob, path) = (Proxied::new(&proxy, "bob", 1001).join(), elsewhere.address());
        let path = format!("<sip:{path};lr>");
        let register = bob.phone.register().header("Contact", format_args!("<{}>", bob.contact()));
        bob.pass_on(register.header("Path", &path)).expect(200);

        alice.call("fire");
        let (reached, spared) = if is_trusted { (elsewhere, proxy) } else { (proxy, elsewhere) };
        reached.expect_call().received().has("Route", &path);
        spared.expect_nothing();
    }
}

#[test]
fn a_broken_path_registers_nothing() {
    let alice = start(fire()).phone("alice");
    alice.register().header("Path", "<nowhere").authenticated().expect(400).contains("Path");
    alice.call("fire").expect(401);
}
