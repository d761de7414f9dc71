//! Finding the users who meet some criteria (TS 24.379 §17.4.6), and the requests that wait for them.

use serde::{Deserialize, Serialize};

use super::Group;
use crate::controlling::standing::Petition;
use crate::link::{ToGroup, UserList};
use crate::{AliasInput, Context, Effect, McpttId, Refusal};

const MAX_HELD: usize = 256;

/// What may have to wait for a list of users.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) enum Errand {
    Request(ToGroup),
    Modification(Box<Petition>),
    /// Catches up with the criteria in force, after changes have been missed.
    Refresh,
}

impl Group {
    /// Nothing overtakes a request that waits, or a cancellation could come before its alert.
    pub(super) fn take_in_turn(&mut self, cx: &mut Context, errand: Errand) {
        if self.occasion().held.len() >= MAX_HELD {
            return self.decline(cx, errand, Refusal::congested());
        }
        self.occasion().held.push_back(errand);
        self.proceed(cx);
    }

    fn proceed(&mut self, cx: &mut Context) {
        while self.occasion().asker.is_none()
            && let Some(errand) = self.occasion().held.pop_front()
        {
            let criteria = match &errand {
                Errand::Request(request) => self.prepare(cx, request),
                Errand::Modification(petition) => self.prepare_modification(cx, petition),
                Errand::Refresh => Ok(None),
            };
            match criteria {
                Ok(Some(criteria)) => self.ask(cx, errand, criteria),
                Ok(None) => self.conclude(cx, errand, None),
                Err(refusal) => self.decline(cx, errand, refusal),
            }
            self.dissolve_if_unused(cx);
        }
    }

    /// §17.4.6.1. The new criteria are watched in place of any others.
    fn ask(&mut self, cx: &mut Context, errand: Errand, criteria: String) {
        let asker = match &errand {
            Errand::Request(request) => Some(request.user().clone()),
            Errand::Modification(petition) => Some(petition.user.clone()),
            Errand::Refresh => None,
        };
        let occasion = self.occasion();
        (occasion.asker, occasion.watched) = (Some(errand), Some(criteria.clone()));
        cx.emit(Effect::Aliases(AliasInput::Find { group: self.id.clone(), criteria, asker }));
    }

    /// `found` is the answer to its criteria, if it had to ask.
    fn conclude(&mut self, cx: &mut Context, errand: Errand, found: Option<&[McpttId]>) {
        match errand {
            Errand::Request(request) => self.convene(cx, request, found),
            Errand::Modification(petition) => self.modify(cx, *petition, found),
            Errand::Refresh => found.into_iter().for_each(|users| self.replace_matches(cx, users)),
        }
    }

    fn decline(&self, cx: &mut Context, errand: Errand, refusal: Refusal) {
        match errand {
            Errand::Request(request) => self.refuse(cx, &request, refusal),
            Errand::Modification(petition) => self.send_ruling(cx, *petition, None, Err(refusal)),
            Errand::Refresh => {}
        }
    }

    /// §17.4.6.1 and §17.4.5.2.1.
    pub(super) fn on_user_list(&mut self, cx: &mut Context, list: UserList) {
        let Some(occasion) = &mut self.occasional else { return };
        // While a whole list is on its way, a change may be about other criteria.
        let follows = occasion.asker.is_none() && occasion.criteria.is_some();
        match list {
            UserList::Found(users) => {
                let Some(errand) = occasion.asker.take() else { return };
                self.conclude(cx, errand, Some(&users));
                self.dissolve_if_unused(cx);
                let occasion = self.occasion();
                if occasion.watched != occasion.criteria {
                    self.refresh(cx);
                }
                self.proceed(cx);
            }
            UserList::Added(users) if follows => self.change_matches(cx, &users, &[]),
            UserList::Removed(users) if follows => self.change_matches(cx, &[], &users),
            UserList::Added(_) | UserList::Removed(_) => {}
        }
    }

    /// The step that read `list` has been undone.
    pub(super) fn on_user_list_lost(&mut self, cx: &mut Context, list: &UserList) {
        let Some(occasion) = &self.occasional else { return };
        if matches!(list, UserList::Found(_)) || occasion.asker.is_none() {
            self.decline_all(cx);
            self.refresh(cx);
        }
    }

    pub(super) fn decline_all(&mut self, cx: &mut Context) {
        let occasion = self.occasion();
        let (asker, held) = (occasion.asker.take(), std::mem::take(&mut occasion.held));
        for errand in asker.into_iter().chain(held) {
            self.decline(cx, errand, Refusal::congested());
        }
    }

    /// Has the criteria in force watched again, or none (§17.4.6.2).
    pub(super) fn refresh(&mut self, cx: &mut Context) {
        if let Some(criteria) = self.occasion().criteria.clone() {
            self.ask(cx, Errand::Refresh, criteria);
        } else if self.occasion().watched.take().is_some() {
            cx.emit(Effect::Aliases(AliasInput::Forget(self.id.clone())));
        }
    }
}
