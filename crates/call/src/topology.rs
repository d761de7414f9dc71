//! What the procedures know of a cluster: which actors have changed nodes, and which addresses last.
//!
//! An actor that has changed nodes has been restored from its record, and the messages on their way
//! to it are gone. So its neighbours say again what they would after a restart of their own.

use std::net::SocketAddr;

use mcptt_base::keyed_hash;
use mcptt_sip::{Flow, Owner, Transport};
use serde::{Deserialize, Serialize};

use crate::{Config, GroupId, SessionId};

/// A share of all users, groups and calls, which one node has at a time. A trunk is in its user's,
/// and a call in its group's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Slot(u8);

impl Slot {
    pub const COUNT: usize = 64;
    pub const OF_ALIASES: Self = Self(0);
    /// Clear of the low bits, which choose an arbiter.
    const SHIFT: u32 = 32;

    pub fn all() -> impl Iterator<Item = Self> {
        (0..Self::COUNT as u8).map(Self)
    }

    pub fn index(self) -> usize {
        usize::from(self.0) % Self::COUNT
    }

    fn within(number: u64) -> Self {
        Self((number >> Self::SHIFT) as u8 % Self::COUNT as u8)
    }

    /// By its [name](crate::Core::name), of any core that has a record.
    pub fn of_name(name: &str) -> Self {
        name.parse()
            .map_or_else(|_| Self::within(keyed_hash([0, 0], name.as_bytes())), Self::of_call)
    }

    pub fn of_user(owner: Owner) -> Self {
        Self::within(owner.0)
    }

    pub fn of_group(group: &GroupId) -> Self {
        Self::of_name(group.as_str())
    }

    pub fn of_call(call: SessionId) -> Self {
        Self::within(call.0)
    }

    /// `number`, changed so as to lie in this slot.
    pub(crate) fn stamp(self, number: u64) -> u64 {
        number & !((Self::COUNT as u64 - 1) << Self::SHIFT) | u64::from(self.0) << Self::SHIFT
    }
}

#[derive(Debug, Clone)]
pub struct Topology {
    /// It rises whenever a node or a slot comes or goes.
    pub generation: u64,
    /// By slot, the generation in which it last changed hands.
    pub fences: [u64; Slot::COUNT],
    /// This node's listeners, unless it is leaving.
    pub own: Vec<(Transport, SocketAddr)>,
    /// The listeners of all nodes that are not leaving.
    pub staying: Vec<SocketAddr>,
}

impl Topology {
    /// The flow that takes the place of one whose node has gone, or is about to.
    pub(crate) fn rehome(&self, flow: Flow) -> Option<Flow> {
        let is_alike = |(transport, own): &&(Transport, SocketAddr)| {
            *transport == flow.transport && own.is_ipv4() == flow.local.is_ipv4()
        };
        let (_, local) = *self.own.iter().find(is_alike)?;
        (!self.staying.contains(&flow.local)).then_some(Flow { local, ..flow })
    }
}

/// The last generation that a core has acted on.
#[derive(Debug, Default, Clone, Copy)]
pub(crate) struct Seen(u64);

impl Seen {
    pub fn of(config: &Config) -> Self {
        Self(config.topology.as_ref().map_or(0, |topology| topology.generation))
    }

    /// If there has been a change, says of any slot whether it has moved since.
    pub fn catch_up<'a>(&mut self, config: &'a Config) -> Option<impl Fn(Slot) -> bool + use<'a>> {
        let (topology, Self(since)) =
            (config.topology.as_ref()?, std::mem::replace(self, Self::of(config)));
        (topology.generation > since)
            .then_some(move |slot: Slot| topology.fences[slot.index()] > since)
    }
}
