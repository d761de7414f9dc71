//! Runs a locator for each peer that has a name, between the procedures and the sockets.

use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock};

use bytes::Bytes;
use mcptt_base::{Rng, Time, Timed};
use mcptt_call::Config;
use mcptt_sip::locator::{Locator, Step, Target};
use mcptt_sip::{Flow, Message, Method, Packet, Request, Timers, parse};
use rustls::pki_types::ServerName;
use tokio::sync::Notify;
use tokio::time::timeout;
use tracing::info;

use super::Bound;
use crate::guard::attempt;
use crate::peer::stand_in;
use crate::router::Router;
use crate::{Counter, NamedPeer, PeerAddress, Peers};

pub struct Located {
    /// The core comes first, and so wins a tie.
    pub named: Vec<Arc<Peer>>,
    /// The hosts of peers that are configured by address. No name can take one of them away.
    fixed: Vec<IpAddr>,
}

pub struct Peer {
    pub address: NamedPeer,
    stand_in: IpAddr,
    is_core: bool,
    /// A copy of the locator's, so that clients' messages do not wait for its lock.
    addresses: RwLock<Vec<SocketAddr>>,
    locator: Mutex<Locator>,
    earlier_deadline: Notify,
}

impl Located {
    /// Gives the core and the partners in `config` their flows.
    pub fn new(peers: &Peers, listeners: &[Bound], config: &mut Config) -> Self {
        let (mut named, timers) = (Vec::<Arc<Peer>>::new(), config.timers);
        let towards_partners = Timers { patience: Some(config.service.partner_timeout), ..timers };
        let mut flow_to = |number, address: &PeerAddress| {
            let listener = listeners.iter().find(|from| address.is_reached_from(from.endpoint))?;
            let (transport, local) = (address.transport(), listener.advertised);
            let address = match address {
                PeerAddress::Fixed(to) => {
                    return Some(Flow { transport, local, remote: to.address });
                }
                PeerAddress::Named(address) => address,
            };
            let same = named.iter().find(|peer| peer.address == *address).map(|peer| peer.stand_in);
            let stand_in = same.unwrap_or_else(|| {
                let (stand_in, rng) = (stand_in(number, local.ip()), Rng::new(rand::random()));
                let timers = if number == 0 { timers } else { towards_partners };
                info!(peer = %address, %stand_in, "the log calls this peer by a stand-in address");
                named.push(Arc::new(Peer {
                    address: address.clone(),
                    stand_in,
                    is_core: number == 0,
                    addresses: RwLock::default(),
                    locator: Locator::new(stand_in, timers, peers.failover_timeout, rng).into(),
                    earlier_deadline: Notify::new(),
                }));
                stand_in
            });
            Some(Flow { transport, local, remote: (stand_in, transport.default_port()).into() })
        };
        config.core = peers.core.as_ref().and_then(|core| flow_to(0, core));
        for (number, (domain, address)) in (1..).zip(&peers.partners) {
            let partner = config.partners.iter_mut().find(|partner| partner.domain == *domain);
            if let Some((partner, flow)) = partner.zip(flow_to(number, address)) {
                partner.flow = flow;
            }
        }
        let flows = config.core.iter().chain(config.partners.iter().map(|partner| &partner.flow));
        Self { named, fixed: flows.map(|flow| flow.remote.ip()).collect() }
    }

    pub fn behind(&self, stand_in: IpAddr) -> Option<&Arc<Peer>> {
        self.named.iter().find(|peer| peer.stand_in == stand_in)
    }

    pub fn stands_for(&self, stand_in: IpAddr, host: IpAddr) -> bool {
        self.on(host).any(|peer| peer.stand_in == stand_in)
    }

    pub fn includes(&self, host: IpAddr) -> bool {
        self.fixed.contains(&host) || self.on(host).next().is_some()
    }

    /// The name that was configured, and never one that DNS gave (RFC 5922 §7.3).
    pub fn server_name(&self, address: SocketAddr) -> ServerName<'static> {
        let exact = self.named.iter().find(|peer| peer.has(|known| known == address));
        let on_host =
            || self.on(address.ip()).next().filter(|_| !self.fixed.contains(&address.ip()));
        match exact.or_else(on_host) {
            Some(peer) => ServerName::DnsName(peer.address.in_certificate.clone()),
            None => address.ip().into(),
        }
    }

    /// Every flow by which the procedures may know a real one.
    pub fn names_of(&self, flow: Flow) -> impl Iterator<Item = Flow> {
        self.on(flow.remote.ip()).filter_map(move |peer| peer.lock().known_as(flow)).chain([flow])
    }

    fn on(&self, host: IpAddr) -> impl Iterator<Item = &Arc<Peer>> {
        self.named.iter().filter(move |peer| peer.has(|known| known.ip() == host))
    }
}

impl Peer {
    pub fn locate(&self, now: Time, targets: Vec<Target>) {
        let mut locator = self.lock();
        locator.locate(now, targets);
        *self.addresses.write().unwrap_or_else(PoisonError::into_inner) = locator.addresses();
        self.earlier_deadline.notify_one();
    }

    pub fn send(&self, router: &Arc<Router>, packet: Packet) {
        self.drive(router, |locator, now| locator.send(now, packet));
    }

    pub async fn keep_time(self: Arc<Self>, router: Arc<Router>) {
        loop {
            let deadline = self.lock().deadline();
            match deadline {
                Some(at) => {
                    _ = timeout(at - router.clock.now(), self.earlier_deadline.notified()).await
                }
                None => self.earlier_deadline.notified().await,
            }
            self.drive(&router, Locator::tick);
        }
    }

    fn drive<R>(
        &self,
        router: &Arc<Router>,
        step: impl FnOnce(&mut Locator, Time) -> R,
    ) -> Option<R> {
        let mut locator = self.lock();
        let before = locator.deadline();
        let result = attempt(|| step(&mut locator, router.clock.now()));
        if locator.deadline().is_some_and(|after| before.is_none_or(|before| after < before)) {
            self.earlier_deadline.notify_one();
        }
        let steps = locator.take_steps();
        // A send that fails at once comes straight back here.
        drop(locator);
        if result.is_none() {
            router.counters.count(Counter::Restarts);
        }
        for step in steps {
            match step {
                Step::Send(packet) => super::transmit(router, packet),
                Step::Fail(packet) => super::refuse(router, &packet),
                Step::Failover { from, to, cause } => {
                    router.counters.count(Counter::Failovers);
                    info!(peer = %self.address, %from, %to, ?cause, "trying the next address");
                }
            }
        }
        result
    }

    fn has(&self, test: impl Fn(SocketAddr) -> bool) -> bool {
        self.addresses.read().unwrap_or_else(PoisonError::into_inner).iter().copied().any(test)
    }

    fn lock(&self) -> MutexGuard<'_, Locator> {
        self.locator.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A message from a socket as the procedures are to see it, unless it is not for them.
pub fn receive(router: &Arc<Router>, flow: Flow, bytes: &Bytes) -> Option<(Flow, Bytes)> {
    let (peers, source) = (&router.transports.peers, flow.remote);
    if peers.behind(source.ip()).is_some() {
        // No host has that address, so the packet is forged.
        router.counters.count(Counter::SipGarbage);
        return None;
    }
    let claimed = peers.on(source.ip()).next().and_then(|_| {
        let message = attempt(|| parse(bytes, flow))?.ok()?;
        let claims = peers.on(source.ip()).map(|peer| (peer.lock().claim(source, &message), peer));
        let (claim, peer) = claims.min_by_key(|(claim, _)| std::cmp::Reverse(*claim))?;
        claim.map(|_| (peer, message))
    });
    let Some((peer, message)) = claimed else { return Some((flow, bytes.clone())) };
    let trusts = |host| router.config.load().trusts(host);
    let registers = matches!(&message, Message::Request(first) if first.method == Method::Register);
    let is_client =
        router.transports.registered.contains_key(&flow) || registers && !trusts(peer.stand_in);
    // A core that is trusted by its addresses, and not by its name, must keep them.
    let keeps_address = is_client
        || peers.fixed.contains(&source.ip())
        || peer.is_core && trusts(source.ip()) && !trusts(peer.stand_in);
    peer.drive(router, |locator, now| {
        let bytes = locator.receive(now, source, &message, bytes)?;
        Some((if keeps_address { flow } else { locator.stand_in_for(flow) }, bytes))
    })?
}

/// Whether a locator has taken charge of a request that could not be sent to `host`.
pub fn fail_over(router: &Arc<Router>, host: IpAddr, request: &Request) -> bool {
    let undeliverable = |locator: &mut Locator, now| locator.undeliverable(now, request);
    router.transports.peers.on(host).any(|peer| peer.drive(router, undeliverable) == Some(true))
}

#[cfg(test)]
mod tests {
    use mcptt_call::Partner;
    use mcptt_sip::Transport::Udp;
    use mcptt_testkit::Setup;

    use super::*;
    use crate::{CORE_STAND_INS, Endpoint, Listener};

    #[test]
    fn peers_share_a_stand_in_only_if_they_share_an_address() {
        let endpoint = |text: &str| Endpoint { transport: Udp, address: text.parse().unwrap() };
        let named = |name| PeerAddress::Named(NamedPeer::new(Udp, name, None).unwrap());
        let (own, fixed) = (endpoint("127.0.0.1:0"), endpoint("127.0.0.3:5070"));
        let bound =
            Bound::all(&[Listener { endpoint: own, advertise: own.address.ip() }], crate::Dscp(0))
                .unwrap();
        let addresses = [named("a.test"), named("core.test"), PeerAddress::Fixed(fixed)];
        let domains = ["a.test", "b.test", "c.test"];
        let partners = domains.map(String::from).into_iter().zip(addresses).collect();
        let peers = Peers { core: Some(named("core.test")), partners, ..Peers::default() };
        let unbound = Flow { transport: Udp, local: own.address, remote: own.address };
        let mut config = Setup::new().config();
        config.partners = domains.map(|domain| Partner::new(domain, unbound).unwrap()).into();

        let located = Located::new(&peers, &bound, &mut config);
        let [a, b, c] = [0, 1, 2].map(|index| config.partners[index].flow);
        assert_eq!((config.core, b.remote.ip()), (Some(b), CORE_STAND_INS.0.into()));
        assert_eq!(located.behind(a.remote.ip()).unwrap().address.name(), "a.test");
        assert_eq!(c, Flow { local: bound[0].endpoint.address, remote: fixed.address, ..unbound });
    }
}
