//! A first-to-answer call, once answered, is a private call (TS 24.379 §11.1.1.4).

use std::sync::Arc;

use super::Group;
use crate::McpttId;
use crate::directory::GroupKind;

impl Group {
    /// Those who were not selected hear nothing more, and have no bearing on what the two may do.
    pub(super) fn on_selected(&mut self, parties: &[McpttId; 2]) {
        let Some(document) = self.document.as_mut().map(Arc::make_mut) else { return };
        let called = std::mem::take(&mut document.members);
        for member in parties.iter().filter_map(|user| called.get(user)) {
            _ = document.members.add(member.clone());
        }
        document.kind = GroupKind::Private;
        self.affiliated.retain(|user, _| parties.contains(user));
    }
}
