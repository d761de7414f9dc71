//! The part of a search that partners answer (TS 24.379 §17.4.6.1). A call starts with the users who
//! are found here, and waits for a partner only if there are none.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::tell_group;
use crate::identity::Convened;
use crate::link::UserList;
use crate::{Context, Effect, GroupId, McpttId, TrunkInput};

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct Elsewhere {
    /// By domain. They stand until the partner has answered about new criteria.
    found: BTreeMap<String, BTreeSet<McpttId>>,
    /// The partners that the group's answer is waiting for.
    awaited: BTreeSet<String>,
}

fn is_asked_of_partners(cx: &Context, group: &GroupId) -> bool {
    !cx.config.partners.is_empty()
        && group.convened() == Some(Convened::Adhoc)
        && cx.config.controller_of(group).is_none()
}

fn ask(cx: &mut Context, group: &GroupId, criteria: Option<String>) {
    cx.emit(Effect::Trunk(
        McpttId::from(group.clone()).trunk(),
        TrunkInput::Ask(group.clone(), criteria),
    ));
}

impl Elsewhere {
    pub fn begin(
        &mut self,
        cx: &mut Context,
        group: &GroupId,
        criteria: String,
        here: Vec<McpttId>,
        asker: Option<&McpttId>,
    ) {
        self.awaited.clear();
        if is_asked_of_partners(cx, group) {
            ask(cx, group, Some(criteria));
            if here.iter().all(|user| Some(user) == asker) {
                return self
                    .awaited
                    .extend(cx.config.partners.iter().map(|partner| partner.domain.clone()));
            }
        }
        self.answer(cx, group, here);
    }

    fn answer(&mut self, cx: &mut Context, group: &GroupId, mut users: Vec<McpttId>) {
        self.awaited.clear();
        users.extend(self.found.values().flatten().cloned());
        tell_group(cx, group, UserList::Found(users));
    }

    pub fn update(
        &mut self,
        cx: &mut Context,
        group: &GroupId,
        domain: String,
        list: UserList,
        here: &BTreeSet<McpttId>,
    ) {
        let before = self.found.remove(&domain).unwrap_or_default();
        // One more than fits, so that a list which is too long is still seen to be.
        let most = cx.config.service.adhoc.max_participants.saturating_add(1);
        let is_answer = matches!(list, UserList::Found(_));
        let after: BTreeSet<_> = match list {
            UserList::Found(users) => users.into_iter().take(most).collect(),
            UserList::Added(users) => before.iter().cloned().chain(users).take(most).collect(),
            UserList::Removed(users) => &before - &users.into_iter().collect(),
        };
        let (added, removed) = (&after - &before, &before - &after);
        let is_waiting = !self.awaited.is_empty();
        // Until a partner has answered, its changes are about the earlier criteria.
        let is_stale = !is_answer && self.awaited.contains(&domain);
        self.awaited.retain(|awaited| is_stale || *awaited != domain);
        let settles = !is_stale && !after.is_empty() || self.awaited.is_empty();
        self.found.insert(domain, after);
        if is_waiting && settles {
            self.answer(cx, group, here.iter().cloned().collect());
        } else if !is_waiting {
            let changes = [(UserList::Added as fn(_) -> _, added), (UserList::Removed, removed)];
            for (change, users) in changes.into_iter().filter(|(_, users)| !users.is_empty()) {
                tell_group(cx, group, change(users.into_iter().collect()));
            }
        }
    }

    pub fn end(self, cx: &mut Context, group: &GroupId) {
        if is_asked_of_partners(cx, group) {
            ask(cx, group, None);
        }
    }
}
