//! Who is in the cluster, and who holds each slot.
//!
//! It is one value in JetStream, which every node rewrites by compare-and-set several times a
//! second. That write renews all of the node's leases, and can never succeed once another node's
//! write has taken them away.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use mcptt_call::Slot;
use serde::{Deserialize, Serialize};

/// A process that has been struck off comes back as another node.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId {
    pub process: u64,
    pub life: u32,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Card {
    pub name: String,
    /// Its listeners, as advertised.
    pub sip: Vec<SocketAddr>,
    pub tunnel: SocketAddr,
    pub leaving: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Member {
    pub card: Card,
    pub beat: u64,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lease {
    pub holder: Option<NodeId>,
    /// The generation in which it was granted. Every record that its holder writes carries it.
    pub fence: u64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Roll {
    /// The key of digest nonces, which one node makes and another checks.
    pub secret: [u64; 2],
    pub generation: u64,
    pub members: BTreeMap<NodeId, Member>,
    leases: Vec<Lease>,
}

impl Roll {
    pub fn new(secret: [u64; 2]) -> Self {
        let leases = vec![Lease::default(); Slot::COUNT];
        Self { secret, generation: 0, members: BTreeMap::new(), leases }
    }

    pub fn lease(&self, slot: Slot) -> Lease {
        self.leases.get(slot.index()).copied().unwrap_or_default()
    }

    pub fn slots_of(&self, node: NodeId) -> impl Iterator<Item = Slot> {
        Slot::all().filter(move |slot| self.lease(*slot).holder == Some(node))
    }

    pub fn staying(&self) -> impl Iterator<Item = (NodeId, &Card)> {
        let cards = self.members.iter().map(|(id, member)| (*id, &member.card));
        cards.filter(|(_, card)| !card.leaving)
    }

    pub fn at_address(&self, sip: SocketAddr) -> Option<NodeId> {
        self.members.iter().find(|(_, member)| member.card.sip.contains(&sip)).map(|(id, _)| *id)
    }

    /// Renews a node's entry, or with no `card` removes it. `released` are leases that it gives up.
    pub fn renew(
        &mut self,
        me: NodeId,
        card: Option<Card>,
        dead: &[NodeId],
        released: &[(Slot, u64)],
    ) {
        let before = (self.cards(), self.leases.clone());
        let beat = self.members.remove(&me).map_or(0, |member| member.beat + 1);
        self.members.retain(|id, _| !dead.contains(id));
        self.members.extend(card.map(|card| (me, Member { card, beat })));
        for (slot, lease) in Slot::all().zip(&mut self.leases) {
            let is_released = released.contains(&(slot, lease.fence));
            lease.holder.take_if(|holder| is_released || !self.members.contains_key(holder));
        }
        for slot in Slot::all() {
            if let (None, Some((heir, _))) = (self.lease(slot).holder, self.poorest()) {
                self.leases[slot.index()] =
                    Lease { holder: Some(heir), fence: self.generation + 1 };
            }
        }
        self.generation += u64::from(before != (self.cards(), self.leases.clone()));
    }

    fn cards(&self) -> Vec<(NodeId, Card)> {
        self.members.iter().map(|(id, member)| (*id, member.card.clone())).collect()
    }

    fn poorest(&self) -> Option<(NodeId, usize)> {
        self.staying().map(|(id, _)| (id, self.slots_of(id).count())).min_by_key(|(_, held)| *held)
    }

    /// The slots that `me` should hand over. The last node to leave keeps its own.
    pub fn surplus(&self, me: NodeId) -> Vec<Slot> {
        let (Some((_, fewest)), held) = (self.poorest(), self.slots_of(me).count()) else {
            return Vec::new();
        };
        let share = Slot::COUNT.div_ceil(self.staying().count());
        let richest = self.members.keys().copied().max_by_key(|id| self.slots_of(*id).count());
        let count = match self.staying().any(|(id, _)| id == me) {
            false => held,
            true if held > share => held - share,
            // One at a time, or they would give each other more than they take.
            true if held > fewest + 1 && richest == Some(me) => 1,
            true => 0,
        };
        self.slots_of(me).take(count).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn node(process: u64) -> NodeId {
        NodeId { process, life: 0 }
    }

    fn card(leaving: bool) -> Option<Card> {
        Some(Card {
            name: String::new(),
            sip: Vec::new(),
            tunnel: ([127, 0, 0, 1], 1).into(),
            leaving,
        })
    }

    /// One turn of a node that hands over what it should.
    fn turn(roll: &mut Roll, me: NodeId, leaving: bool) {
        let released: Vec<_> =
            roll.surplus(me).iter().map(|&slot| (slot, roll.lease(slot).fence)).collect();
        roll.renew(me, card(leaving), &[], &released);
    }

    fn of(count: u64) -> Roll {
        let mut roll = Roll::new([0, 0]);
        for _ in 0..Slot::COUNT {
            (0..count).for_each(|process| turn(&mut roll, node(process), false));
        }
        roll
    }

    #[test]
    fn slots_spread_evenly_and_then_stay_put() {
        for count in [1, 2, 3, 9] {
            let mut roll = of(count);
            let mut held: Vec<_> = (0..count).map(|n| roll.slots_of(node(n)).count()).collect();
            held.sort_unstable();
            assert!(
                held[held.len() - 1] - held[0] <= 1 && held.iter().sum::<usize>() == 64,
                "{held:?}"
            );
            let generation = roll.generation;
            (0..count).for_each(|process| turn(&mut roll, node(process), false));
            assert_eq!(roll.generation, generation);
        }
    }

    #[test]
    fn only_a_dead_nodes_slots_move_and_their_fences_rise() {
        let (before, mut roll) = (of(3), of(3));
        roll.renew(node(0), card(false), &[node(2)], &[]);
        for (old, new) in Slot::all().map(|slot| (before.lease(slot), roll.lease(slot))) {
            match old.holder == Some(node(2)) {
                true => {
                    assert!(new.fence > old.fence && new.holder.is_some_and(|id| id != node(2)))
                }
                false => assert_eq!(new, old),
            }
        }
    }

    #[test]
    fn a_leaving_node_hands_over_everything_unless_it_is_the_last() {
        let mut roll = of(2);
        for process in [0, 0, 1, 1] {
            turn(&mut roll, node(process), true);
        }
        assert_eq!([0, 1].map(|process| roll.slots_of(node(process)).count()), [0, 64]);
    }
}
