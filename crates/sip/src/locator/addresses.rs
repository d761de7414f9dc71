//! What DNS last said of a peer, and the order in which to try its addresses (RFC 2782).

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;

use mcptt_base::{Rng, Time};

const MOST_FORMER: usize = 64;

/// An SRV record with its host's addresses, or the only host of a name that has no such record.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Target {
    pub priority: u16,
    pub weight: u16,
    pub addresses: Vec<SocketAddr>,
}

#[derive(Debug, Default)]
pub(super) struct Addresses {
    /// `None` until the first lookup has ended.
    targets: Option<Vec<Target>>,
    /// Addresses that have left DNS, but may still have dialogs.
    former: VecDeque<SocketAddr>,
    /// Until when an address is tried last.
    shunned: BTreeMap<SocketAddr, Time>,
}

impl Addresses {
    pub fn replace(&mut self, mut targets: Vec<Target>) {
        targets.sort_by_key(|target| (target.priority, target.weight));
        let before: Vec<_> = self.current().collect();
        self.targets = Some(targets);
        for address in before {
            if !self.listens(address) {
                self.former.push_front(address);
            }
        }
        self.former.truncate(MOST_FORMER);
        let current: Vec<_> = self.current().collect();
        self.shunned.retain(|address, _| current.contains(address));
    }

    pub fn are_known(&self) -> bool {
        self.targets.is_some()
    }

    pub fn current(&self) -> impl Iterator<Item = SocketAddr> {
        self.targets.iter().flatten().flat_map(|target| target.addresses.iter().copied())
    }

    pub fn current_and_former(&self) -> impl Iterator<Item = SocketAddr> {
        self.current().chain(self.former.iter().copied())
    }

    /// Whether it is a server's port, and not merely one that a connection came from.
    pub fn listens(&self, address: SocketAddr) -> bool {
        self.current_and_former().any(|known| known == address)
    }

    pub fn shun(&mut self, address: SocketAddr, until: Time) {
        if self.current().any(|known| known == address) {
            self.shunned.insert(address, until);
        }
    }

    /// Lowest priority first, at random by weight within one, and those that have failed last.
    pub fn in_order(&self, now: Time, rng: &mut Rng) -> Vec<SocketAddr> {
        let mut order = Vec::new();
        let targets = self.targets.as_deref().unwrap_or_default();
        for equals in targets.chunk_by(|one, other| one.priority == other.priority) {
            let mut left: Vec<_> = equals.iter().collect();
            while !left.is_empty() {
                order.extend(&left.remove(draw(&left, rng)).addresses);
            }
        }
        order.sort_by_key(|address| self.shunned.get(address).is_some_and(|until| now < *until));
        order
    }
}

/// A weight of zero has a small chance beside others, and an equal one among its like.
fn draw(targets: &[&Target], rng: &mut Rng) -> usize {
    let share = |target: &&Target| (u64::from(target.weight) * 100).max(1);
    let mut lot = rng.next_u64() % targets.iter().map(share).sum::<u64>();
    let wins = |target| lot.checked_sub(share(target)).map(|rest| lot = rest).is_none();
    targets.iter().position(wins).unwrap_or(0)
}
