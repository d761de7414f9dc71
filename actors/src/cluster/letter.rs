//! What one node sends to another: mostly the very inputs that it would put in a mailbox.

use std::sync::Arc;

use bytes::Bytes;
use mcptt_call::door::Entry;
use mcptt_call::link::ToGroup;
use mcptt_call::{
    AliasInput, Effect, GroupId, GroupInput, SessionId, SessionInput, Slot, TrunkInput, UserInput,
};
use mcptt_sip::{Flow, Owner, Packet};
use serde::{Deserialize, Serialize};

use super::roll::NodeId;
use crate::router::Router;
use crate::transport;

#[derive(Serialize, Deserialize)]
pub enum Letter {
    User(Owner, UserInput),
    Trunk(Owner, TrunkInput),
    Group(GroupId, GroupInput),
    Session(SessionId, SessionInput),
    Aliases(AliasInput),
    /// As it came, and whether its user has registered from that flow.
    Sip {
        owner: Owner,
        flow: Flow,
        bytes: Bytes,
        registered: bool,
    },
    /// A user's request that could not be sent.
    Unsent(Packet),
    /// These three are for the node that has the flow.
    Send(Packet),
    Registered(Flow, Owner),
    Deregistered(Flow, Owner),
    /// These are for every node.
    Note(Entry),
    Provisioned,
    /// The actors of these slots have told of themselves, as this generation asks.
    Announced(Vec<Slot>, u64),
}

/// Where a letter is going.
#[derive(Debug, Clone, Copy)]
pub enum Destination {
    Slot(Slot),
    Node(NodeId),
    /// Out of this node's sockets, once it knows that it still has its slots.
    Held,
}

/// A group that has changed nodes takes only these, until it knows its members and its call again.
fn is_reminder(input: &GroupInput) -> bool {
    use GroupInput::{Inherited, Link, Reaffiliate, Resumed};
    matches!(
        input,
        Reaffiliate(..) | Link(ToGroup::Affiliation { .. }) | Inherited(..) | Resumed(_)
    )
}

/// The slot of an effect's addressee, and whether it must wait for that slot to settle.
pub fn addressee(effect: &Effect) -> Option<(Slot, bool)> {
    Some(match effect {
        Effect::User(owner, _) | Effect::Trunk(owner, _) => (Slot::of_user(*owner), false),
        Effect::Group(id, input) => (Slot::of_group(id), !is_reminder(input)),
        Effect::Session(id, _) => (Slot::of_call(*id), false),
        Effect::Aliases(input) => {
            (Slot::OF_ALIASES, !matches!(input, AliasInput::Reinstate { .. }))
        }
        _ => return None,
    })
}

impl Letter {
    /// For an effect that has an [`addressee`].
    pub fn of(effect: Effect) -> Option<Self> {
        Some(match effect {
            Effect::User(owner, input) => Self::User(owner, input),
            Effect::Trunk(owner, input) => Self::Trunk(owner, input),
            Effect::Group(id, input) => Self::Group(id, input),
            Effect::Session(id, input) => Self::Session(id, input),
            Effect::Aliases(input) => Self::Aliases(input),
            _ => return None,
        })
    }

    pub fn waits_for_settling(&self) -> bool {
        match self {
            Self::Group(_, input) => !is_reminder(input),
            Self::Aliases(input) => !matches!(input, AliasInput::Reinstate { .. }),
            _ => false,
        }
    }

    /// On an arbiter. If its slot has moved on meanwhile, so does the letter.
    pub fn deliver(self, router: &Arc<Router>) {
        let effect = match self {
            Self::User(owner, input) => Effect::User(owner, input),
            Self::Trunk(owner, input) => Effect::Trunk(owner, input),
            Self::Group(id, input) => Effect::Group(id, input),
            Self::Session(id, input) => Effect::Session(id, input),
            Self::Aliases(input) => Effect::Aliases(input),
            Self::Send(packet) => Effect::Send(packet),
            Self::Registered(flow, owner) => Effect::Registered(flow, owner),
            Self::Deregistered(flow, owner) => Effect::Deregistered(flow, owner),
            Self::Sip { owner, flow, bytes, registered } => {
                return transport::enter(router, flow, bytes, Some(registered.then_some(owner)));
            }
            Self::Unsent(packet) => return transport::refuse(router, &packet),
            // Whoever must be told of it has been, by the node that it comes from.
            Self::Note(entry) => return drop(router.enter(entry)),
            Self::Provisioned | Self::Announced(..) => {
                return router.cluster.iter().for_each(|cluster| cluster.hear(&self));
            }
        };
        router.perform(router.shard(0), effect);
    }
}
