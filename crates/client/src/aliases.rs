//! Activates and deactivates functional aliases, and follows their status (TS 24.379 §9A.2.1).

use mcptt_base::Time;
use mcptt_call::AliasId;
use mcptt_call::body::AliasStatus::{Activated, Activating};
use mcptt_call::body::{AliasDocument, Body, McpttInfo, Presence};
use mcptt_sip::{Handle, Part, Request};

use crate::presence::{self, Publisher, Wish};
use crate::signalling::Signalling;
use crate::{Event, Procedure};

#[derive(Debug)]
pub(crate) struct Aliases {
    pub publisher: Publisher,
    /// By the last NOTIFY, so that a take-over does not also win back one that was lost.
    held: Vec<AliasId>,
}

impl Default for Aliases {
    fn default() -> Self {
        Self { publisher: Publisher::new(Procedure::AliasActivation), held: Vec::new() }
    }
}

impl Aliases {
    pub fn replace(&mut self, now: Time, sip: &mut Signalling, aliases: Vec<AliasId>) {
        self.publish(now, sip, listing(aliases));
    }

    pub fn take_over(&mut self, now: Time, sip: &mut Signalling, alias: AliasId) {
        let mut aliases: Vec<_> = self.held.iter().filter(|id| **id != alias).cloned().collect();
        aliases.push(alias);
        self.publish(now, sip, AliasDocument { take_over: true, ..listing(aliases) });
    }

    /// An unchanged list is news too: it is all that tells of a refused activation.
    pub fn on_notify(&mut self, handle: Handle, notify: &Request) -> Option<Event> {
        let parts = notify.parts().ok().filter(|_| self.publisher.is_subscription(handle))?;
        let document = AliasDocument::read(Part::find(&parts, Presence::MEDIA_TYPE)?).ok()?;
        let statuses: Vec<_> =
            document.aliases.into_iter().filter_map(|(id, status)| Some((id, status?))).collect();
        let held = statuses.iter().filter(|(_, status)| matches!(status, Activating | Activated));
        self.held = held.map(|(id, _)| id.clone()).collect();
        Some(Event::Aliases(statuses))
    }

    fn publish(&mut self, now: Time, sip: &mut Signalling, wanted: AliasDocument) {
        let request_type = Some("functional-alias-status-determination".into());
        let info = McpttInfo { request_type, ..sip.own_info() };
        self.publisher.subscribe(now, sip, &info);
        let document = AliasDocument {
            entity: Some(sip.profile.id.clone()),
            client: Some(sip.client_id.clone()),
            p_id: Some(presence::new_id(sip)),
            ..wanted
        };
        let wish = Wish { document: document.to_part(), is_empty: document.aliases.is_empty() };
        self.publisher.publish(now, sip, wish);
    }
}

fn listing(aliases: Vec<AliasId>) -> AliasDocument {
    let aliases = aliases.into_iter().map(|alias| (alias, None)).collect();
    AliasDocument { aliases, ..AliasDocument::default() }
}
