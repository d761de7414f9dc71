//! Two servers that know each other by name, and speak TLS with certificates both ways.

use std::net::{Ipv4Addr, TcpListener};

use mcptt_actors::{ClientCertificates, Counter, Endpoint, Listener, NamedPeer, PeerAddress, Tls};
use mcptt_call::Partner;
use mcptt_call::directory::{GroupDocument, Member};
use mcptt_sip::{Flow, Transport};
use mcptt_testkit::{DOMAIN, Device, Network, Setup, secs, uri};
use tempfile::TempDir;

use crate::Running;
use crate::name_server::{NameServer, Zone, services_of};
use crate::pki::Authority;

const HOME: &str = "home.test";
const AWAY: &str = "away.test";
const GROUP: &str = "sip:fire@away.test";

struct World {
    dns: NameServer,
    authority: Authority,
    folder: TempDir,
}

impl World {
    fn new() -> Self {
        let (dns, authority) = (NameServer::start(), Authority::new("agencies"));
        Self { dns, authority, folder: TempDir::new().unwrap() }
    }

    /// The server `name` on 127.0.0.`number`, with a partner of `domain` at the name `other`.
    fn serve(&self, setup: Setup, name: &str, number: u8, domain: &str, other: &str) -> Running {
        let host = Ipv4Addr::new(127, 0, 0, number).into();
        let endpoint = Endpoint { transport: Transport::Tls, address: (host, 0).into() };
        let setup = setup.with_config(|config| {
            let Endpoint { transport, address } = endpoint;
            let unbound = Flow { transport, local: address, remote: address };
            config.partners.extend(Partner::new(domain, unbound));
            (config.service.partner_timeout, config.service.floor.t1) = (secs(60), secs(60));
            config.service.floor.c7 = 1;
        });
        let [own, roots] = [name, &format!("{name}.ca")].map(|file| self.folder.path().join(file));
        let issued = self.authority.issue(name);
        std::fs::write(&own, issued.certificate.pem() + &issued.key.serialize_pem()).unwrap();
        std::fs::write(&roots, self.authority.pem()).unwrap();
        Running::start_changed(&setup, &[host], |network| {
            network.listeners.push(Listener { endpoint, advertise: host });
            network.peers = self.dns.peers(Transport::Tls, None);
            let address = PeerAddress::Named(NamedPeer::new(Transport::Tls, other, None).unwrap());
            (network.peers.core, network.peers.partners) = (None, vec![(domain.into(), address)]);
            network.tls = Some(Tls {
                certificate: own.clone(),
                key: own,
                authorities: Some(roots.clone()),
                clients: ClientCertificates::Required(roots),
                reload_interval: secs(60),
            });
        })
    }

    fn home(&self) -> Running {
        self.serve(Setup::new().user("alice").user("bob"), HOME, 5, AWAY, AWAY)
    }
}

#[test]
fn users_talk_in_a_partners_group_past_its_dead_address() {
    let world = World::new();
    let controlling = Setup::new().with_config(|config| {
        let function = |name| format!("sip:{name}@{AWAY}").parse().unwrap();
        config.realm.name = AWAY.into();
        config.participating = function("participating");
        config.controlling = function("controlling");
        let mut group = GroupDocument::new(GROUP.parse().unwrap());
        for name in ["alice", "bob"] {
            group.members.add(Member::new(uri(name).parse().unwrap())).unwrap();
        }
        config.directory.add_group(group).unwrap();
    });
    let (home, away) = (world.home(), world.serve(controlling, AWAY, 6, DOMAIN, HOME));
    let dead = TcpListener::bind("127.0.0.7:0").unwrap().local_addr().unwrap();
    let mut zone = services_of(AWAY, "_sips._tcp", &[dead, away.address(2)]);
    zone.extend(services_of(HOME, "_sips._tcp", &[home.address(2)]));
    world.dns.set(Zone::Holding(zone));
    [&home, &away].iter().for_each(|server| server.await_count(Counter::PeersMoved, 1));

    let [alice, bob] = ["alice", "bob"].map(|name| home.network().phone(name));
    for phone in [&alice, &bob] {
        phone.log_in();
        let watch = phone.watch("presence");
        phone.publish_affiliations(&[GROUP]).expect(200);
        while !watch.accept("NOTIFY").body().contains("\"affiliated\"") {}
    }
    let (call, [leg]) = alice.call_with(GROUP, [&bob]);
    call.talk_to(&[&leg]);
    call.hang_up();
    leg.expect_bye();
    assert!(home.server.count(Counter::Failovers) > 0);
}

#[test]
fn a_partner_that_refuses_connections_fails_a_call_without_a_timeout() {
    let world = World::new();
    let dead = TcpListener::bind("127.0.0.7:0").unwrap().local_addr().unwrap();
    world.dns.set(Zone::Holding(services_of(AWAY, "_sips._tcp", &[dead])));
    let home = world.home();
    home.await_count(Counter::PeersMoved, 1);
    // A client on the partner's host is still a client.
    let alice = home.network().phone_with("alice", Device { ip: dead.ip(), ..Device::default() });
    alice.log_in();
    // RFC 3261 §16.7: a 503 is not passed on.
    alice.invite(GROUP).info("session-type", "chat").send().expect_final(500);
}
