//! What the session has last said about each leg and about the floor, to restart a relay from.

use std::collections::{BTreeMap, BTreeSet};

use mcptt_media::LegId;
use mcptt_media::relay::{Command, Ports};

#[derive(Default)]
pub struct Table {
    legs: BTreeMap<LegId, Command>,
    permit: Option<Command>,
}

impl Table {
    pub fn note(&mut self, command: &Command) {
        match command {
            Command::SetLeg { leg, .. } => _ = self.legs.insert(*leg, command.clone()),
            Command::RemoveLeg(leg) => _ = self.legs.remove(leg),
            Command::Permit { .. } => self.permit = Some(command.clone()),
            _ => {}
        }
    }

    pub fn commands(&self) -> impl Iterator<Item = Command> {
        self.legs.values().chain(&self.permit).cloned()
    }

    pub fn ports_of_talkers(&self) -> BTreeSet<Ports> {
        let Some(Command::Permit { talkers, .. }) = &self.permit else { return BTreeSet::new() };
        let ports = |talker| match self.legs.get(talker)? {
            Command::SetLeg { ports, .. } => Some(*ports),
            _ => None,
        };
        talkers.iter().filter_map(ports).collect()
    }
}
