//! SIP over TLS, to clients and to a core.

use std::io::Write;
use std::net::{SocketAddr, TcpStream};
use std::path::PathBuf;

use mcptt_actors::{ClientCertificates, Counter, Endpoint, Listener, PeerAddress, Peers, Tls};
use mcptt_sip::Transport;
use mcptt_testkit::{Device, Network, Phone, millis};
use tempfile::TempDir;

use crate::name_server::{CORE, NameServer, Zone, services};
use crate::pki::{Authority, Issued, Secure};
use crate::{HOSTS, Running, eventually, fire};

/// The server's TLS files.
struct Files {
    folder: TempDir,
    authority: Authority,
}

impl Files {
    fn new() -> Self {
        let files = Self { folder: TempDir::new().unwrap(), authority: Authority::new("first") };
        files.write("ca.pem", &files.authority.pem());
        files.install(&files.authority.issue("127.0.0.1"));
        files
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// In one step, so that the server sees one change.
    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path("new"), text).unwrap();
        std::fs::rename(self.path("new"), self.path(name)).unwrap();
    }

    fn install(&self, Issued { certificate, key }: &Issued) {
        self.write("server.pem", &(certificate.pem() + &key.serialize_pem()));
    }

    fn serve(&self, clients: ClientCertificates, peers: Peers) -> Running {
        Running::start_changed(&fire().trusting_the_core(), &HOSTS[..1], |network| {
            let endpoint = Endpoint { transport: Transport::Tls, address: (HOSTS[0], 0).into() };
            network.listeners.push(Listener { endpoint, advertise: HOSTS[0] });
            network.peers = peers;
            network.tls = Some(Tls {
                certificate: self.path("server.pem"),
                key: self.path("server.pem"),
                authorities: Some(self.path("ca.pem")),
                clients,
                reload_interval: millis(20),
            });
        })
    }

    fn core(&self, name: &str) -> (SocketAddr, Secure) {
        self.authority.core(Device::behind_core().ip, &self.authority.issue(name))
    }
}

#[test]
fn clients_on_tls_call_and_are_called_with_voice() {
    let files = Files::new();
    let running = files.serve(ClientCertificates::None, Peers::default());
    let (server, plain) = (running.address(2), running.network());
    let secure = files.authority.clients(server, None);
    let [alice, bob] = ["alice", "bob"].map(|name| secure.member("fire", name, Device::tcp()));
    let carol = plain.member("fire", "carol", Device::default());

    let (call, [bobs, carols]) = alice.call_with("fire", [&bob, &carol]);
    let invite = bobs.received();
    invite.contains(&format!("\r\nVia: SIP/2.0/TLS {server};"));
    assert!(invite.uri_in("Contact").unwrap().ends_with(&format!("@{server};transport=tls")));
    call.talk_to(&[&bobs, &carols]);
    bobs.talk_to(&[&call, &carols]);
    call.hang_up();
    carols.hang_up();
    bobs.expect_bye();
    // More than one TLS record, and more than one read.
    alice.request("OPTIONS").body("text/plain", [b'x'; 60_000]).expect(200);
}

#[test]
fn a_client_that_stalls_or_speaks_plain_sip_holds_up_no_other() {
    let files = Files::new();
    let running = files.serve(ClientCertificates::None, Peers::default());
    let [_stalled, mut plain] = [(); 2].map(|()| TcpStream::connect(running.address(2)).unwrap());
    plain.write_all(b"OPTIONS sip:mcptt.example.org SIP/2.0\r\n").unwrap();
    running.await_count(Counter::TlsHandshakesFailed, 1);
    assert_eq!(files.authority.clients(running.address(2), None).ping(), Ok(()));
}

#[test]
fn a_client_certificate_is_verified_if_shown_and_may_be_required() {
    let (files, radios) = (Files::new(), Authority::new("radios"));
    files.write("radios.pem", &radios.pem());
    let (good, foreign) = (radios.issue("radio.test"), files.authority.issue("radio.test"));
    for (clients, without, with_foreign) in [
        (ClientCertificates::None, true, true),
        (ClientCertificates::Optional(files.path("radios.pem")), true, false),
        (ClientCertificates::Required(files.path("radios.pem")), false, false),
    ] {
        let running = files.serve(clients.clone(), Peers::default());
        let network = |own| files.authority.clients(running.address(2), own);
        let admitted = [Some(&good), None, Some(&foreign)].map(|own| network(own).ping().is_ok());
        assert_eq!(admitted, [true, without, with_foreign], "{clients:?}");
        // A certificate says nothing of who the user is.
        network(Some(&good)).phone_with("alice", Device::tcp()).publish_settings().expect(401);
    }
}

#[test]
fn new_files_serve_new_connections_and_a_call_goes_on_through_good_and_bad_ones() {
    let (files, next) = (Files::new(), Authority::new("next"));
    let running = files.serve(ClientCertificates::None, Peers::default());
    let [old, new] = [&files.authority, &next].map(|ca| ca.clients(running.address(2), None));
    let [alice, bob] = ["alice", "bob"].map(|name| old.member("fire", name, Device::tcp()));
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    assert!(new.ping().unwrap_err().contains("UnknownIssuer"));

    files.install(&next.issue("127.0.0.1"));
    running.await_count(Counter::CertificatesReloaded, 1);
    assert_eq!(new.ping(), Ok(()));
    call.talk_to(&[&leg]);

    let [one, other] = [(); 2].map(|()| files.authority.issue("127.0.0.1"));
    files.install(&Issued { certificate: one.certificate, key: other.key });
    running.await_count(Counter::CertificatesRefused, 1);
    std::fs::remove_file(files.path("server.pem")).unwrap();
    running.await_count(Counter::CertificatesRefused, 2);
    assert_eq!(next.clients(running.address(2), None).ping(), Ok(()));

    files.install(&files.authority.issue("127.0.0.1"));
    running.await_count(Counter::CertificatesReloaded, 2);
    assert_eq!(old.ping(), Ok(()));
    leg.talk_to(&[&call]);
    call.hang_up();
    leg.expect_bye();
}

/// Alice is registered here, and Bob, who answers by hand, is behind the core.
fn alice_and_bob(running: &Running) -> Phone {
    running.network().member("fire", "bob", Device { manual: true, ..Device::behind_core() });
    running.network().member("fire", "alice", Device::default())
}

fn fixed(address: SocketAddr) -> Peers {
    let core = PeerAddress::Fixed(Endpoint { transport: Transport::Tls, address });
    Peers { core: Some(core), ..Peers::default() }
}

fn bob_at(core: &Secure) -> Phone {
    core.phone_with("bob", Device { tcp: true, ..Device::behind_core() })
}

#[test]
fn a_core_is_reached_by_tls_and_shown_our_certificate() {
    let files = Files::new();
    let (address, core) = files.core("127.0.0.2");
    let running = files.serve(ClientCertificates::None, fixed(address));
    let call = alice_and_bob(&running).call("fire");
    let leg = bob_at(&core).expect_call();
    leg.received().contains("\r\nVia: SIP/2.0/TLS ");
    leg.answer();
    call.expect_final(200);
    leg.hang_up();
    call.expect_bye();
}

#[test]
fn a_core_with_another_address_or_authority_in_its_certificate_gets_no_request() {
    let files = Files::new();
    for issued in [files.authority.issue("127.0.0.3"), Authority::new("other").issue("127.0.0.2")] {
        let (address, core) = files.authority.core(Device::behind_core().ip, &issued);
        let running = files.serve(ClientCertificates::None, fixed(address));
        let call = alice_and_bob(&running).call("fire");
        assert!(core.ping().is_err());
        call.expect_final(480);
        running.await_count(Counter::TlsHandshakesFailed, 1);
    }
}

#[test]
fn a_named_core_must_prove_its_own_name_and_not_that_of_an_srv_target() {
    let (files, dns) = (Files::new(), NameServer::start());
    let [(first, impostor), (second, core)] =
        ["host8.core.mcptt.test", CORE].map(|n| files.core(n));
    dns.set(Zone::Holding(services("_sips._tcp", &[first, second])));
    let running = files.serve(ClientCertificates::None, dns.peers(Transport::Tls, None));
    let call = alice_and_bob(&running).call("fire");
    assert!(impostor.ping().is_err());
    let leg = bob_at(&core).expect_call();
    leg.answer();
    call.expect_final(200);
    call.hang_up();
    leg.expect_bye();
    eventually("the session has ended", || running.server.calls().is_empty());
    running.await_count(Counter::Failovers, 1);
}
