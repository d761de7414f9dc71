//! Where each leg is, and which leg a packet is from.

use std::collections::BTreeSet;
use std::net::{IpAddr, SocketAddr};

use serde::{Deserialize, Serialize};

use super::{Channel, Ports, Report, Sink};
use crate::{LegId, Sighting};

/// The path between one local port and one leg.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Route {
    ports: Ports,
    channel: Channel,
    /// The address in the leg's SDP.
    declared: SocketAddr,
    state: State,
    /// Of two legs that name one address, the first keeps it.
    seniority: u64,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
enum State {
    Believed,
    /// Waiting for a first packet, from this host if it is known.
    Learning(Option<IpAddr>),
    Learned(SocketAddr),
}

impl Route {
    pub fn new(
        ports: Ports,
        channel: Channel,
        declared: SocketAddr,
        signalling_source: Option<IpAddr>,
        seniority: u64,
    ) -> Self {
        let source = signalling_source.map(|ip| ip.to_canonical());
        let doubtful = source.is_some_and(|ip| ip != declared.ip().to_canonical());
        let learns = doubtful || ports != Ports::Shared;
        let state = if learns { State::Learning(source) } else { State::Believed };
        Self { ports, channel, declared, state, seniority }
    }

    /// Keeps what `old` had established, unless the leg has moved.
    pub fn succeeding(self, old: Option<Self>) -> Self {
        match old.filter(|old| (old.ports, old.declared) == (self.ports, self.declared)) {
            Some(old @ Self { state: State::Learned(_), .. }) => old,
            Some(old) => Self { seniority: old.seniority, ..self },
            None => self,
        }
    }

    pub fn is_learning(&self) -> bool {
        matches!(self.state, State::Learning(_))
    }

    pub fn send(&self, packet: &[u8], sink: &mut impl Sink) {
        // The kernel would deliver a packet for the unspecified address to this host.
        let to = self.remote();
        if !to.ip().is_unspecified() {
            sink.send(self.ports, self.channel, to, packet);
        }
    }

    fn remote(&self) -> SocketAddr {
        match self.state {
            State::Learned(address) => address,
            State::Believed | State::Learning(_) => self.declared,
        }
    }

    fn claim(&self, leg: LegId) -> Claim {
        let origin = (self.ports, self.channel, canonical(self.remote()));
        Claim { origin, doubtful: self.is_learning(), seniority: self.seniority, leg }
    }

    fn learner(&self, leg: LegId) -> Option<Learner> {
        let State::Learning(host) = self.state else { return None };
        Some(((self.ports, self.channel, host), leg))
    }
}

/// Ordered so that the best claim to an origin comes first.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Claim {
    origin: (Ports, Channel, SocketAddr),
    doubtful: bool,
    seniority: u64,
    leg: LegId,
}

type Learner = ((Ports, Channel, Option<IpAddr>), LegId);

/// The routes, indexed by what an arriving packet shows.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct Sources {
    claims: BTreeSet<Claim>,
    learners: BTreeSet<Learner>,
}

impl Sources {
    pub fn add(&mut self, leg: LegId, route: &Route) {
        self.claims.insert(route.claim(leg));
        self.learners.extend(route.learner(leg));
    }

    pub fn remove(&mut self, leg: LegId, route: &Route) {
        self.claims.remove(&route.claim(leg));
        if let Some(learner) = route.learner(leg) {
            self.learners.remove(&learner);
        }
    }

    /// The leg at `source`, or else the only one that might turn out to be there.
    pub fn identify(&self, ports: Ports, channel: Channel, source: SocketAddr) -> Option<LegId> {
        let source = canonical(source);
        let origin = (ports, channel, source);
        let best = Claim { origin, doubtful: false, seniority: 0, leg: LegId(0) };
        if let Some(claim) = self.claims.range(best..).next().filter(|claim| claim.origin == origin)
        {
            return Some(claim.leg);
        }
        let mut candidates = [Some(source.ip()), None].into_iter().flat_map(|host| {
            let key = (ports, channel, host);
            self.learners.range((key, LegId(0))..=(key, LegId(u64::MAX)))
        });
        let (_, leg) = candidates.next()?;
        candidates.next().is_none().then_some(*leg)
    }

    /// Fixes a learning route at `source`. True if packets have been going elsewhere.
    pub fn learn(
        &mut self,
        leg: LegId,
        route: &mut Route,
        source: SocketAddr,
        sink: &mut impl Sink,
    ) -> bool {
        if !route.is_learning() {
            return false;
        }
        self.fix(leg, route, source);
        let Route { ports, channel, declared, .. } = *route;
        let moved = canonical(source) != canonical(declared);
        if moved {
            sink.report(Report::Sighted(
                leg,
                ports,
                Sighting { channel, declared, actual: source },
            ));
        }
        moved
    }

    pub fn recall(&mut self, leg: LegId, route: &mut Route, ports: Ports, sighting: Sighting) {
        let Sighting { channel, declared, actual } = sighting;
        if route.is_learning()
            && (route.ports, route.channel, route.declared) == (ports, channel, declared)
        {
            self.fix(leg, route, actual);
        }
    }

    fn fix(&mut self, leg: LegId, route: &mut Route, address: SocketAddr) {
        self.remove(leg, route);
        route.state = State::Learned(address);
        self.add(leg, route);
    }
}

/// A dual-stack socket reports an IPv4 peer as an IPv4-mapped IPv6 address.
fn canonical(address: SocketAddr) -> SocketAddr {
    SocketAddr::new(address.ip().to_canonical(), address.port())
}
