//! A call's legs, indexed so that no question about them needs a scan.

use std::collections::BTreeMap;
use std::sync::Arc;

use mcptt_base::{Shared, SmallMap};
use mcptt_media::floor::Urgency;
use mcptt_media::relay::Ports;
use mcptt_media::{LegId, Sighting, Sightings};
use serde::{Deserialize, Serialize};

use super::aliases::LegAliases;
use crate::directory::Member;
use crate::link::{Notice, Remote};
use crate::{ClientId, McpttId};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Leg {
    pub member: Member,
    pub client: ClientId,
    /// The SSRC that floor control assigns to its speech.
    pub ssrc: u32,
    pub state: State,
    /// The kind of call that the client takes this for.
    pub told: Urgency,
    pub aliases: LegAliases,
    /// A NAT may show it elsewhere on other ports.
    pub sighted: Option<Box<(Ports, Sightings)>>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) enum State {
    /// The originator, before its 200.
    Calling(Remote),
    Invited(Arc<Notice>),
    Joined(Remote),
}

/// The legs of each user who has any.
type ByUser = BTreeMap<McpttId, SmallMap<LegId, ()>>;

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct Legs {
    all: BTreeMap<LegId, Shared<Leg>>,
    invited: ByUser,
    /// The originator counts from the start.
    present: ByUser,
    /// How many users are in either.
    seats: usize,
}

impl Legs {
    pub fn insert(&mut self, id: LegId, leg: Leg) {
        self.seats += usize::from(!self.has_seat(&leg.member.id));
        self.index(&leg).entry(leg.member.id.clone()).or_default().insert(id, ());
        self.all.insert(id, leg.into());
    }

    pub fn remove(&mut self, id: LegId) -> Option<Leg> {
        let leg = self.all.remove(&id)?.into_inner();
        let index = self.index(&leg);
        let own = index.get_mut(&leg.member.id).expect("every leg is indexed");
        own.remove(&id);
        if own.is_empty() {
            index.remove(&leg.member.id);
        }
        self.seats -= usize::from(!self.has_seat(&leg.member.id));
        Some(leg)
    }

    pub fn set_state(&mut self, id: LegId, state: State) {
        if let Some(leg) = self.remove(id) {
            self.insert(id, Leg { state, ..leg });
        }
    }

    pub fn set_told(&mut self, id: LegId, urgency: Urgency) {
        self.all.entry(id).and_modify(|leg| leg.told = urgency);
    }

    pub fn note_sighting(&mut self, id: LegId, ports: Ports, sighting: Sighting) {
        if let Some(Leg { sighted, .. }) = self.all.get_mut(&id).map(|leg| &mut **leg) {
            sighted.take_if(|before| before.0 != ports);
            sighted.get_or_insert_with(|| (ports, Sightings::default()).into()).1.note(sighting);
        }
    }

    pub fn aliases_mut(&mut self, id: LegId) -> Option<&mut LegAliases> {
        self.all.get_mut(&id).map(|leg| &mut leg.aliases)
    }

    fn index(&mut self, leg: &Leg) -> &mut ByUser {
        match leg.state {
            State::Invited(_) => &mut self.invited,
            State::Calling(_) | State::Joined(_) => &mut self.present,
        }
    }

    pub fn get(&self, id: LegId) -> Option<&Leg> {
        self.all.get(&id).map(|leg| &**leg)
    }

    pub fn iter(&self) -> impl Iterator<Item = (LegId, &Leg)> {
        self.all.iter().map(|(id, leg)| (*id, &**leg))
    }

    pub fn of_user(&self, user: &McpttId) -> impl Iterator<Item = (LegId, &Leg)> {
        let ids = [&self.present, &self.invited].map(|index| index.get(user));
        ids.into_iter().flatten().flat_map(SmallMap::keys).map(|id| (*id, &*self.all[id]))
    }

    /// Detached, so that the legs can be changed.
    pub fn ids_of(&self, user: &McpttId) -> Vec<LegId> {
        self.of_user(user).map(|(id, _)| id).collect()
    }

    pub fn of_client(&self, user: &McpttId, client: &ClientId) -> Option<LegId> {
        let is_for = |leg: &Leg| {
            leg.client == *client || leg.client.is_any() && matches!(leg.state, State::Invited(_))
        };
        self.of_user(user).find(|(_, leg)| is_for(leg)).map(|(id, _)| id)
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    /// How many users are in the call, on however many devices.
    pub fn participants(&self) -> usize {
        self.present.len()
    }

    pub fn is_present(&self, user: &McpttId) -> bool {
        self.present.contains_key(user)
    }

    /// In order.
    pub fn present_users(&self) -> impl Iterator<Item = &McpttId> {
        self.present.keys()
    }

    /// How many users are in the call or invited to it.
    pub fn seats(&self) -> usize {
        self.seats
    }

    pub fn has_seat(&self, user: &McpttId) -> bool {
        self.is_present(user) || self.invited.contains_key(user)
    }

    pub fn awaits_answers(&self) -> bool {
        !self.invited.is_empty()
    }
}
