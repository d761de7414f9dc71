//! A core that is known by name (RFC 3263), with a DNS server of the test's own.

use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener};

use mcptt_actors::{CORE_STAND_INS, Counter, Peers};
use mcptt_sip::Transport::{Tcp, Udp};
use mcptt_testkit::{Device, Dialog, Loopback, Network, Phone, millis};

use crate::name_server::{CORE, NameServer, Zone, address, services};
use crate::{HOSTS, Running, eventually, fire};

/// A server that trusts its core by name, and no address.
fn serve(hosts: &[IpAddr], peers: Peers) -> Running {
    let names = [IpAddr::V4(CORE_STAND_INS.0).into(), IpAddr::V6(CORE_STAND_INS.1).into()];
    let setup = fire().with_config(|config| config.trusted_peers = names.into());
    Running::start_changed(&setup, hosts, |network| network.peers = peers)
}

/// Bob, as one of the core's hosts speaks for him.
fn host(running: &Running, number: u8) -> Phone {
    let ip = Ipv4Addr::new(127, 0, 0, number).into();
    running.network().phone_with("bob", Device { ip, manual: true, ..Device::behind_core() })
}

/// Two hosts, in the order of their priority. Bob has logged in through the second.
fn two_hosts(change: impl FnOnce(&mut Peers)) -> (NameServer, Running, Phone, [Phone; 2]) {
    let dns = NameServer::start();
    let mut peers = dns.peers(Udp, None);
    change(&mut peers);
    let running = serve(&HOSTS[..1], peers);
    let hosts = [2, 3].map(|number| host(&running, number));
    dns.set(Zone::Holding(services("_sip._udp", &hosts.each_ref().map(Phone::address))));
    running.await_count(Counter::PeersMoved, 1);
    hosts[1].log_in();
    hosts[1].affiliate(&["fire"]);
    let alice = running.network().member("fire", "alice", Device::default());
    (dns, running, alice, hosts)
}

#[track_caller]
fn complete(call: &Dialog, leg: &Dialog) {
    leg.answer();
    call.expect_final(200);
    call.hang_up();
    leg.expect_bye();
}

#[test]
fn the_best_priority_gets_the_call_with_voice() {
    let (_dns, running, alice, [first, second]) = two_hosts(|_| ());
    let (call, [leg]) = alice.call_with("fire", [&first]);
    call.talk_to(&[&leg]);
    leg.hang_up();
    call.expect_bye();
    second.expect_nothing();
    assert_eq!(running.server.count(Counter::Failovers), 0);
}

#[test]
fn every_host_of_the_name_is_trusted_and_no_other() {
    let (_dns, running, _alice, hosts) = two_hosts(|_| ());
    for host in hosts {
        let source = host.address();
        let stamp = format!(";received={};rport={}\r\n", source.ip(), source.port());
        host.publish_settings().expect(200).contains(&stamp);
    }
    host(&running, 4).publish_settings().expect(401);
}

#[test]
fn a_503_is_acknowledged_and_the_next_host_keeps_the_dialog() {
    let (_dns, running, alice, [first, second]) = two_hosts(|_| ());
    let call = alice.call("fire");
    let refused = first.expect_call();
    refused.refuse(503);
    let leg = second.expect_call();
    assert_ne!(leg.received().header("Via"), refused.received().header("Via"));
    complete(&call, &leg);
    first.expect_nothing();
    running.await_count(Counter::Failovers, 1);
}

#[test]
fn a_silent_host_is_left_and_the_next_call_does_not_wait_for_it() {
    let (_dns, running, alice, [first, second]) = two_hosts(|p| p.failover_timeout = millis(1500));
    let call = alice.call("fire");
    first.expect_call();
    complete(&call, &second.expect_call());
    complete(&alice.call("fire"), &second.expect_call());
    first.expect_nothing();
    assert_eq!(running.server.count(Counter::Failovers), 1);
}

#[test]
fn refused_connections_fail_the_leg_once_every_address_has_been_tried() {
    let dns = NameServer::start();
    let free = |n| TcpListener::bind((Ipv4Addr::new(127, 0, 0, n), 0)).unwrap().local_addr();
    let closed: [SocketAddr; 2] = [2, 3].map(|number| free(number).unwrap());
    dns.set(Zone::Holding(services("_sip._tcp", &closed)));
    let running = serve(&HOSTS[..1], dns.peers(Tcp, None));
    running.await_count(Counter::PeersMoved, 1);
    let bob = host(&running, 2);
    bob.log_in();
    bob.affiliate(&["fire"]);
    running.network().member("fire", "alice", Device::default()).call("fire").expect_final(480);
    assert_eq!(running.server.count(Counter::Failovers), 1);
}

#[test]
fn a_host_that_leaves_dns_finishes_its_call_and_starts_no_other() {
    let (dns, running, alice, [first, second]) = two_hosts(|_| ());
    let (call, [leg]) = alice.call_with("fire", [&first]);
    dns.set(Zone::Holding(services("_sip._udp", &[second.address()])));
    running.await_count(Counter::PeersMoved, 2);

    first.publish_settings().expect(401);
    leg.hang_up();
    call.expect_bye();
    complete(&alice.call("fire"), &second.expect_call());
    first.expect_nothing();
}

#[test]
fn addresses_outlast_a_failing_name_server_but_not_the_end_of_the_name() {
    let (dns, running, alice, [first, _second]) = two_hosts(|_| ());
    dns.set(Zone::Failing);
    eventually("a lookup fails", || running.server.count(Counter::PeerLookupsFailed) > 0);
    complete(&alice.call("fire"), &first.expect_call());

    dns.set(Zone::Holding(Vec::new()));
    running.await_count(Counter::PeersMoved, 2);
    alice.call("fire").expect_final(480);
    first.expect_nothing();
}

#[test]
fn a_name_without_srv_records_is_found_by_its_addresses_of_either_family() {
    let dns = NameServer::start();
    let four = Ipv4Addr::new(127, 0, 0, 2).into();
    dns.set(Zone::Holding(vec![address(CORE, four), address(CORE, HOSTS[1])]));
    for port in [None, Some(5070)] {
        let running = serve(&HOSTS, dns.peers(Udp, port));
        running.await_count(Counter::PeersMoved, 1);
        host(&running, 2).log_in();
        let six = Device { ip: HOSTS[1], ..Device::behind_core() };
        Loopback::new(running.address(2)).phone_with("bob", six).log_in();
    }
}

#[test]
fn a_slow_name_server_delays_only_the_leg_that_needs_it() {
    let dns = NameServer::start();
    // This core is trusted by its address, so Bob can log in before the name is known.
    let running = Running::start_changed(&fire().trusting_the_core(), &HOSTS[..1], |network| {
        (network.workers, network.peers) = (1.try_into().unwrap(), dns.peers(Udp, None));
    });
    let bob = running.network().member("fire", "bob", Device::behind_core());
    let [alice, carol] = running.network().members("fire", ["alice", "carol"]);
    let (call, [carols]) = alice.call_with("fire", [&carol]);
    call.talk_to(&[&carols]);
    bob.expect_nothing();
    assert_eq!(running.server.count(Counter::PeerLookupsFailed), 0);

    dns.set(Zone::Holding(services("_sip._udp", &[bob.address()])));
    let bobs = bob.expect_call();
    bobs.answer();
    bobs.hang_up();
}
