//! What the session has last said about each leg and about the floor, to restart a relay from.

use std::collections::{BTreeMap, BTreeSet};

use mcptt_media::LegId;
use mcptt_media::relay::{Command, Ports};

#[derive(Default)]
pub struct Table {
    legs: BTreeMap<LegId, Command>,
    functions: BTreeSet<LegId>,
    permit: Option<Command>,
}

impl Table {
    pub fn note(&mut self, command: &Command) {
        match command {
            Command::SetLeg { leg, .. } => _ = self.legs.insert(*leg, command.clone()),
            Command::MarkFunction(leg) => _ = self.functions.insert(*leg),
            Command::RemoveLeg(leg) => {
                self.legs.remove(leg);
                self.functions.remove(leg);
            }
            Command::Permit { .. } => self.permit = Some(command.clone()),
            _ => {}
        }
    }

    pub fn commands(&self) -> impl Iterator<Item = Command> {
        let functions = self.functions.iter().copied().map(Command::MarkFunction);
        self.legs.values().cloned().chain(functions).chain(self.permit.clone())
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
