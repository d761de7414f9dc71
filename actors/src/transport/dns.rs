//! Keeps each named peer's addresses current (RFC 3263 §4.2), so that no request waits for DNS.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use hickory_resolver::TokioResolver;
use hickory_resolver::config::{LookupIpStrategy, NameServerConfig, ResolverConfig};
use hickory_resolver::net::NetError;
use hickory_resolver::net::runtime::TokioRuntimeProvider;
use hickory_resolver::proto::rr::RData;
use mcptt_sip::Transport;
use mcptt_sip::locator::Target;
use tokio::task::JoinSet;
use tracing::{error, info, warn};

use super::peers::Peer;
use crate::router::Router;
use crate::{Counter, Endpoint, NamedPeer};

/// The bounds on a TTL.
const SOONEST: Duration = Duration::from_secs(1);
const LATEST: Duration = Duration::from_secs(60 * 60);
const LONGEST_RETRY: Duration = Duration::from_secs(30);
const MOST_HOSTS: usize = 16;
const MOST_ADDRESSES_OF_A_HOST: usize = 16;

/// Starts a task for each named peer, on the thread that this runs on.
pub async fn follow_all(router: Arc<Router>, servers: Vec<SocketAddr>, listeners: Vec<Endpoint>) {
    for peer in &router.transports.peers.named {
        match resolver(&servers, &listeners) {
            Ok(resolver) => _ = actix::spawn(follow(router.clone(), peer.clone(), resolver)),
            Err(error) => error!(peer = %peer.address, %error, "cannot start a DNS resolver"),
        }
    }
}

fn resolver(servers: &[SocketAddr], listeners: &[Endpoint]) -> Result<TokioResolver, NetError> {
    let configured = || {
        let server = |address: &SocketAddr| {
            let mut server = NameServerConfig::udp_and_tcp(address.ip());
            server.connections.iter_mut().for_each(|connection| connection.port = address.port());
            server
        };
        let config = ResolverConfig::from_name_servers(servers.iter().map(server).collect());
        TokioResolver::builder_with_config(config, TokioRuntimeProvider::default())
    };
    let mut builder = match servers {
        [] => TokioResolver::builder_tokio().unwrap_or_else(|error| {
            warn!(%error, "the system has no name servers; set sip.name_servers");
            configured()
        }),
        _ => configured(),
    };
    let has = |family: fn(&SocketAddr) -> bool| listeners.iter().any(|l| family(&l.address));
    builder.options_mut().ip_strategy = match (has(SocketAddr::is_ipv4), has(SocketAddr::is_ipv6)) {
        (true, true) => LookupIpStrategy::Ipv4AndIpv6,
        (true, false) => LookupIpStrategy::Ipv4Only,
        (false, _) => LookupIpStrategy::Ipv6Only,
    };
    builder.build()
}

async fn follow(router: Arc<Router>, peer: Arc<Peer>, resolver: TokioResolver) {
    let (mut hosts, mut retry) = (Vec::new(), SOONEST);
    loop {
        // The wait below is the only cache: a second would add its TTL, negative ones above all.
        resolver.clear_cache();
        let before = targets(&hosts);
        let mut round = Round { expires: Instant::now() + LATEST, failure: None };
        hosts = round.look_up(&resolver, &peer.address, hosts).await;
        let targets = targets(&hosts);
        peer.locate(router.clock.now(), targets.clone());
        if targets != before {
            let addresses: Vec<_> = targets.iter().flat_map(|target| &target.addresses).collect();
            info!(peer = %peer.address, ?addresses, "the peer's addresses have changed");
            router.counters.count(Counter::PeersMoved);
        }
        let mut pause = round.expires.saturating_duration_since(Instant::now()).max(SOONEST);
        let failure = round.failure.map(|error| error.to_string());
        match failure.or(targets.is_empty().then(|| "the name has no address".into())) {
            Some(cause) => {
                if retry == SOONEST {
                    warn!(peer = %peer.address, cause, "a lookup has failed, and will be repeated");
                }
                router.counters.count(Counter::PeerLookupsFailed);
                (pause, retry) = (pause.min(retry), LONGEST_RETRY.min(retry * 2));
            }
            None => retry = SOONEST,
        }
        tokio::time::sleep(pause).await;
    }
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Host {
    target: Target,
    name: String,
    port: u16,
}

impl Host {
    fn new(priority: u16, weight: u16, name: String, port: u16) -> Self {
        Self { target: Target { priority, weight, addresses: Vec::new() }, name, port }
    }
}

fn targets(hosts: &[Host]) -> Vec<Target> {
    let targets = hosts.iter().map(|host| host.target.clone());
    targets.filter(|target| !target.addresses.is_empty()).collect()
}

/// One pass over a peer's records. Where DNS fails to answer, what it said before stands.
struct Round {
    expires: Instant,
    failure: Option<NetError>,
}

impl Round {
    async fn look_up(
        &mut self,
        dns: &TokioResolver,
        peer: &NamedPeer,
        old: Vec<Host>,
    ) -> Vec<Host> {
        let mut lookups = JoinSet::new();
        for host in self.hosts(dns, peer, &old).await {
            let dns = dns.clone();
            lookups.spawn(async move { (dns.lookup_ip(host.name.as_str()).await, host) });
        }
        let mut hosts = Vec::new();
        for (outcome, mut host) in lookups.join_all().await {
            host.target.addresses = match outcome {
                Ok(found) => {
                    self.expires = self.expires.min(found.valid_until());
                    let usable =
                        found.iter().filter(|ip| !ip.is_unspecified() && !ip.is_multicast());
                    usable.map(|ip| SocketAddr::new(ip, host.port)).collect()
                }
                Err(error) => {
                    let same = |old: &&Host| (&old.name, old.port) == (&host.name, host.port);
                    let kept = old.iter().find(same).filter(|_| !error.is_no_records_found());
                    self.failure = Some(error);
                    kept.map(|old| old.target.addresses.clone()).unwrap_or_default()
                }
            };
            // Servers rotate their answers, which is no change.
            host.target.addresses.sort();
            host.target.addresses.truncate(MOST_ADDRESSES_OF_A_HOST);
            hosts.push(host);
        }
        hosts.sort();
        hosts
    }

    async fn hosts(&mut self, dns: &TokioResolver, peer: &NamedPeer, old: &[Host]) -> Vec<Host> {
        let port = peer.port.unwrap_or(peer.transport.default_port());
        let itself = vec![Host::new(0, 0, peer.name().into(), port)];
        let service = match peer.transport {
            _ if peer.port.is_some() => return itself,
            Transport::Udp => "_sip._udp",
            Transport::Tcp => "_sip._tcp",
            Transport::Tls => "_sips._tcp",
        };
        let found = match dns.srv_lookup(format!("{service}.{}", peer.name())).await {
            Ok(found) => found,
            Err(error) if error.is_no_records_found() => return itself,
            Err(error) => {
                self.failure = Some(error);
                // The hosts file may know the name, though no name server answers.
                return if old.is_empty() { itself } else { old.to_vec() };
            }
        };
        self.expires = self.expires.min(found.valid_until());
        let records = found.answers().iter().filter_map(|record| match &record.data {
            // RFC 2782: a target of "." says that there is no such service.
            RData::SRV(srv) if !srv.target.is_root() => {
                Some(Host::new(srv.priority, srv.weight, srv.target.to_ascii(), srv.port))
            }
            _ => None,
        });
        let mut hosts: Vec<_> = records.collect();
        hosts.sort();
        hosts.truncate(MOST_HOSTS);
        hosts
    }
}
