//! How many cores there are for each partner's users and ad hoc groups. A partner can name any
//! number of those, so the door lets it start only so many.

use std::collections::{BTreeMap, BTreeSet};

use mcptt_sip::Owner;
use serde::{Deserialize, Serialize};

use super::Entry;
use crate::{Config, Context, Effect, McpttId};

/// By the partner's domain. All who are no partner's share the empty one.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct Visitors(BTreeMap<String, BTreeSet<Owner>>);

fn account<'a>(config: &'a Config, id: &McpttId) -> &'a str {
    config.partner(id.domain()).map_or("", |partner| &partner.domain)
}

impl Visitors {
    pub fn arrive(&mut self, account: String, owner: Owner) {
        self.0.entry(account).or_default().insert(owner);
    }

    pub fn leave(&mut self, owner: Owner) {
        self.0.values_mut().for_each(|owners| _ = owners.remove(&owner));
    }

    pub fn has(&self, owner: Owner) -> bool {
        self.0.values().any(|owners| owners.contains(&owner))
    }

    pub fn has_room(&self, config: &Config, id: &McpttId, owner: Owner) -> bool {
        let present = self.0.get(account(config, id)).map_or(0, BTreeSet::len);
        present < config.service.max_visitors || self.has(owner)
    }
}

/// Whether a core is in the ledger. It is in no record, so a restored core enters itself again.
#[derive(Debug, Default, Clone)]
pub(crate) struct Presence(bool);

impl Presence {
    pub fn report(&mut self, cx: &mut Context, id: &McpttId, owner: Owner, is_there: bool) {
        if !is_there {
            cx.emit(Effect::Note(Entry::Left(owner)));
        } else if !self.0 {
            cx.emit(Effect::Note(Entry::Arrived(account(cx.config, id).into(), owner)));
        }
        self.0 = is_there;
    }
}
