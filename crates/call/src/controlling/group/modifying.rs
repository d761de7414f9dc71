//! Adding and removing the participants of an ad hoc group (TS 24.379 §17.4.5).

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Group;
use super::rights::Rights;
use crate::controlling::session::Entry;
use crate::directory::{Member, Permission};
use crate::identity::Convened;
use crate::link::{Modification, UserList};
use crate::warning::require;
use crate::{ClientId, Context, McpttId, Reason, Refusal, SessionInput};

impl Group {
    /// §17.4.5.1.1.
    pub(super) fn modify(
        &mut self,
        cx: &mut Context,
        rights: &Rights,
        change: &Modification,
    ) -> Result<(), Refusal> {
        require(
            rights.profile.may(Permission::ModifyAdhocParticipants),
            Reason::MayNotModifyAdhoc,
        )?;
        let names = !change.added.is_empty() || !change.removed.is_empty();
        require(names != change.criteria.is_some(), Reason::NoAdhocParticipants)?;
        self.apply(cx, change)
    }

    pub(super) fn apply(&mut self, cx: &mut Context, change: &Modification) -> Result<(), Refusal> {
        let mut after: BTreeSet<_> = self.affiliated.keys().chain(&change.added).collect();
        change.removed.iter().for_each(|user| _ = after.remove(user));
        require(after.len() <= most_members(cx), Reason::TooManyAdhocParticipants)?;
        // Additions first, so that a call in which one user replaces another does not end between.
        for user in change.added.iter().filter(|user| !change.removed.contains(user)) {
            self.add(cx, user, Entry::Recalled);
        }
        change.removed.iter().for_each(|user| self.set_affiliated(cx, user, Vec::new()));
        let known = |user: &&McpttId| cx.config.directory.user(user.owner()).is_some();
        self.occasion()
            .by_name
            .extend(change.added.iter().chain(&change.removed).filter(known).cloned());
        change.criteria.iter().for_each(|criteria| self.search(cx, criteria.clone()));
        Ok(())
    }

    /// §17.4.6.1 and §17.4.5.2.1.
    pub(super) fn on_user_list(&mut self, cx: &mut Context, list: UserList) {
        let Some(occasion) = &mut self.occasional else { return };
        let (added, removed) = match list {
            UserList::Found(users) => match occasion.convener.take() {
                Some(request) => return self.on_found(cx, request, &users),
                // New criteria replace the old.
                None => {
                    let found: BTreeSet<_> = users.iter().collect();
                    let former = self
                        .affiliated
                        .keys()
                        .filter(|user| !found.contains(user))
                        .cloned()
                        .collect();
                    (users, former)
                }
            },
            UserList::Added(users) => (users, Vec::new()),
            UserList::Removed(users) => (Vec::new(), users),
        };
        // A first-to-answer call to an alias is not for whoever takes the alias later.
        if self.id.convened() != Some(Convened::Adhoc) {
            return;
        }
        let by_name = occasion.by_name.clone();
        let removed: Vec<_> = removed.into_iter().filter(|user| !by_name.contains(user)).collect();
        for user in added.iter().filter(|user| !by_name.contains(user)) {
            if self.affiliated.len() < most_members(cx) + removed.len() {
                self.add(cx, user, Entry::Invited);
            }
        }
        removed.iter().for_each(|user| self.set_affiliated(cx, user, Vec::new()));
    }

    fn add(&mut self, cx: &mut Context, user: &McpttId, entry: Entry) {
        let is_known = cx.config.directory.user(user.owner()).is_some();
        let Some(document) = self.document.as_mut().filter(|_| is_known) else { return };
        if document.members.get(user).is_none() {
            _ = Arc::make_mut(document).members.add(Member::new(user.clone()));
        }
        if !self.affiliated.contains_key(user) {
            self.set_affiliated(cx, user, vec![ClientId::any()]);
        } else if entry == Entry::Recalled {
            let (user, affiliate) = (user.clone(), self.affiliate(user).map(Box::new));
            self.tell_session(cx, SessionInput::Affiliation { user, affiliate, entry });
        }
    }
}

/// The limit does not count the initiator.
fn most_members(cx: &Context) -> usize {
    cx.config.service.adhoc.max_participants.saturating_add(1)
}
