//! What an operator sees of a group, and may do to it.

use mcptt_media::floor::Urgency;
use tracing::info;

use super::Group;
use super::priority::Outcome;
use crate::view::{Affiliation, Emergency, Timestamp};
use crate::{Context, Effect};

impl Group {
    pub(super) fn is_calm(&self) -> bool {
        self.standing.urgency == Urgency::Normal && self.alerts.is_empty()
    }

    pub fn emergency(&self) -> Option<Emergency> {
        (!self.is_calm()).then(|| Emergency {
            group: self.id.clone(),
            state: self.standing.urgency,
            users: self.standing.users.iter().cloned().collect(),
            alerts: self.alerts.keys().cloned().collect(),
            expires: self.standing_ends.map(Timestamp),
            call: self.session.map(|session| session.to_string()),
        })
    }

    pub fn affiliations(&self) -> impl Iterator<Item = Affiliation> {
        self.affiliated.iter().map(|(user, clients)| Affiliation {
            group: self.id.clone(),
            user: user.clone(),
            clients: clients.iter().filter(|client| !client.is_any()).cloned().collect(),
        })
    }

    /// Members hear of it as when TNG2 expires, and as when a dispatcher cancels their alerts.
    pub(super) fn clear(&mut self, cx: &mut Context) {
        cx.emit(Effect::Commit);
        if self.standing.urgency != Urgency::Normal {
            self.on_time_limit(cx);
        }
        for user in std::mem::take(&mut self.alerts).into_keys() {
            info!(group = %self.id, %user, "emergency alert cleared");
            let mut outcome = Outcome::default();
            (outcome.told.alert, outcome.told.originated_by) = (Some(false), Some(user));
            self.news(None, outcome).iter().for_each(|news| self.publish(cx, news));
        }
    }
}
