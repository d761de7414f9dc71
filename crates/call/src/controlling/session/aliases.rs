//! The functional alias that a participant is shown under, in invitations and in Floor Taken
//! (TS 24.379 §9A, TS 24.380 §8.2.9).

use mcptt_media::LegId;
use serde::{Deserialize, Serialize};

use super::Session;
use crate::AliasId;

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct LegAliases {
    /// Named by the client in SIP, and active.
    pub in_call: Option<AliasId>,
    /// Named in its last Floor Request, rightly or not.
    claimed: Option<AliasId>,
    /// All of the user's, so that a Floor Request need not wait for its participating function.
    active: Vec<AliasId>,
}

impl LegAliases {
    pub fn on_floor(&self) -> Option<&AliasId> {
        match &self.claimed {
            Some(claimed) => self.active.iter().find(|alias| *alias == claimed),
            None => self.in_call.as_ref(),
        }
    }
}

impl Session {
    pub(super) fn on_aliases(&mut self, id: LegId, named: Option<AliasId>, active: Vec<AliasId>) {
        self.change_aliases(id, |aliases| (aliases.in_call, aliases.active) = (named, active));
    }

    /// A Floor Request's Functional Alias field holds until the next request.
    pub(super) fn claim_alias(&mut self, id: LegId, field: Option<&str>) {
        self.change_aliases(id, |aliases| aliases.claimed = field.and_then(|uri| uri.parse().ok()));
    }

    pub(super) fn change_aliases(&mut self, id: LegId, change: impl FnOnce(&mut LegAliases)) {
        let Some(aliases) = self.legs.aliases_mut(id) else { return };
        change(aliases);
        self.floor.set_alias(id, aliases.on_floor().cloned().map(Into::into));
    }
}
