//! What an operator, or the server's own gauge, sees and does.

use mcptt_call::view::{Call, CallRecord};
use mcptt_call::{Effect, GroupInput, Load};

use super::Sim;
use crate::uri;

impl Sim {
    pub fn set_load(&self, load: Load) {
        self.each(|server| server.load = load);
    }

    pub fn calls(&self) -> Vec<Call> {
        let views = self.each(|server| {
            let sessions = &server.sessions;
            sessions.keys().iter().map(|id| sessions.get(id).unwrap().view()).collect::<Vec<_>>()
        });
        views.concat()
    }

    /// Takes those of the calls that have ended so far.
    pub fn call_records(&self) -> Vec<CallRecord> {
        self.each(|server| std::mem::take(&mut server.records)).concat()
    }

    pub fn clear_emergency(&self, group: &str) {
        let id = uri(group).parse().unwrap();
        let has_it = self.each(|server| server.config.directory.group(&id).is_some());
        let only = self.only.or(has_it.iter().position(|has| *has));
        Self { only, ..self.clone() }.perform(Effect::Group(id, GroupInput::Clear));
    }
}
