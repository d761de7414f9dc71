//! Kamailio is the core, with the two files in `config/` and nothing changed but their ports.

use std::net::{SocketAddr, TcpListener, TcpStream, UdpSocket};
use std::path::Path;
use std::process::Command;

use mcptt_testkit::token::{AUDIENCE, ISSUER, Signer, jwks};
use mcptt_testkit::{Device, Draft, Floor, Loopback, Network, Phone, uri};

use crate::process::{Process, wait_for};
use crate::server::Server;

const GROUP: &str = "fire-north";
/// Debian's is not on an ordinary user's path.
const DEBIANS: &str = "/usr/sbin/kamailio";

struct Deployment {
    core: SocketAddr,
    kamailio: Process,
    server: Server,
}

impl Deployment {
    fn start(variables: &[&str], files: &[(&str, &[u8])]) -> Self {
        let (tcp, udp) = wait_for("a port that is free on UDP and TCP", || {
            let tcp = TcpListener::bind("127.0.0.2:0").unwrap();
            UdpSocket::bind(tcp.local_addr().unwrap()).ok().map(|udp| (tcp, udp))
        });
        let core = udp.local_addr().unwrap();
        let ours = [
            "MCPTT_SIP__LISTEN=udp://127.0.0.1:0,tcp://127.0.0.1:0",
            &format!("MCPTT_SIP__CORE=udp://{core}"),
            "MCPTT_SERVICE__FLOOR__END_OF_MEDIA=1m",
            "MCPTT_LOG__LEVEL=trace",
        ];
        let file = include_str!("../../config/behind-a-core.toml");
        let server = Server::start_with(file, &[&ours, variables].concat(), files);

        let mut command =
            Command::new(if Path::new(DEBIANS).exists() { DEBIANS } else { "kamailio" });
        command.args(["-f", "kamailio.cfg", "-DD", "-E", "-Y", ".", "-w", "."]);
        command.args(["-A", &format!("CORE_PORT={}", core.port())]);
        command.args(["-A", &format!("MCPTT_URI=\"sip:{}\"", server.address)]);
        let file = include_bytes!("../../config/kamailio.cfg");
        drop((tcp, udp));
        let kamailio = Process::spawn("kamailio", &mut command, &[("kamailio.cfg", file)]);
        let mut deployment = Self { core, kamailio, server };
        // It binds its UDP port first.
        wait_for("Kamailio to listen", || {
            deployment.kamailio.assert_running();
            TcpStream::connect(core).ok()
        });
        deployment
    }

    /// A radio that knows only the core, on an address that the server does not trust.
    fn subscriber(&self, name: &str, manual: bool) -> Phone {
        let device = Device { ip: [127, 0, 0, 10].into(), manual, ..Device::default() };
        let mut phone = Loopback::new(self.core).phone_with(name, device);
        phone.public_id = format!("sip:{name}@ims.example.org");
        phone
    }

    /// The core answers a client before it tells the server.
    fn await_log(&self, event: &str, phone: &Phone) {
        let is_it = |line: &str| line.contains(event) && line.contains(&phone.client_id);
        wait_for(event, || self.server.process.read("stderr.log").lines().any(is_it).then_some(()));
    }
}

impl Drop for Deployment {
    fn drop(&mut self) {
        self.kamailio.terminate();
    }
}

fn register(phone: &Phone) -> Draft {
    phone.register().uri("sip:ims.example.org")
}

#[test]
#[ignore = "needs Kamailio"]
fn a_group_call_with_voice_and_access_tokens() {
    let signer = Signer::new("first");
    let (issuer, audience) =
        (format!("MCPTT_TOKENS__ISSUER={ISSUER}"), format!("MCPTT_TOKENS__AUDIENCE={AUDIENCE}"));
    let variables = [&issuer, &audience, "MCPTT_TOKENS__JWKS=jwks.json"];
    let running = Deployment::start(&variables, &[("jwks.json", jwks(&[&signer]).as_bytes())]);
    let tokens = [signer.token("alice"), signer.token("bob"), Signer::new("first").token("bob")];

    // Alice's token is in her REGISTER.
    let alice = running.subscriber("alice", false);
    let with_token = register(&alice).info("mcptt-access-token", &tokens[0]);
    with_token.info("mcptt-client-id", &alice.client_id).authenticated().expect(200);
    running.await_log("authorised", &alice);
    alice.publish_settings().expect(200);

    // Bob's is in his PUBLISH, and he has picked up Carol's radio.
    let mut bob = running.subscriber("carol", false);
    register(&bob).authenticated().expect(200);
    bob.name = "bob".into();
    bob.publish_settings().expect(404);
    bob.publish_settings().info("mcptt-access-token", &tokens[2]).expect(403).warns(101);
    bob.publish_settings().info("mcptt-access-token", &tokens[1]).expect(200);
    [&alice, &bob].into_iter().for_each(|phone| phone.affiliate(&[GROUP]));

    let (call, [leg]) = alice.call_with(GROUP, [&bob]);
    let invitation = leg.received();
    assert_eq!(invitation.uri_in("To"), Some("sip:carol@ims.example.org"));
    assert_eq!(invitation.info("mcptt-calling-user-id").unwrap(), uri("alice"));
    assert!(invitation.uri_in("Record-Route").unwrap().contains(&running.core.to_string()));
    call.talk_to(&[&leg]);
    leg.talk_to(&[&call]);
    call.hang_up();
    let bye = leg.expect_bye();
    assert!(bye.header("Via").unwrap().contains(&running.core.to_string()), "{bye:?}");

    let log = running.server.process.read("stderr.log");
    assert!(log.contains("access token refused: its signature is wrong"));
    assert!(tokens.iter().flat_map(|token| token.split('.')).all(|piece| !log.contains(piece)));
}

#[test]
#[ignore = "needs Kamailio"]
fn subscribers_are_known_by_the_identity_that_the_core_asserts() {
    let running = Deployment::start(&[], &[]);
    let [alice, bob] = ["alice", "bob"].map(|name| {
        let phone = running.subscriber(name, true);
        register(&phone).authenticated().expect(200);
        phone.publish_settings().expect(200);
        phone.affiliate(&[GROUP]);
        phone
    });

    alice.invite(GROUP).uri("controlling").expect(403).lacks("Warning");

    // Kamailio's CANCEL has neither a From nor an asserted identity to go by.
    let call = (alice.invite(GROUP).header("Privacy", "id"))
        .header("From", "\"Anonymous\" <sip:anonymous@anonymous.invalid>;tag=1")
        .header("P-Asserted-Identity", "<sip:carol@ims.example.org>")
        .send();
    let invitation = bob.expect_call();
    assert_eq!(invitation.received().info("mcptt-calling-user-id").unwrap(), uri("alice"));
    invitation.ring();
    call.cancel();
    invitation.expect_cancel();

    let (call, [leg]) = alice.call_with(GROUP, [&bob]);
    leg.press();
    leg.expect_floor(Floor::Granted);
    leg.speak("through the core");
    call.expect_speech("through the core");

    register(&bob).header("Expires", 0).authenticated().expect(200);
    running.await_log("logged off", &bob);
    call.expect_bye();
}
