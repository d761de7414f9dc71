//! Adding and removing the participants of an ad hoc group (TS 24.379 §17.4.5).

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Group;
use crate::controlling::session::Entry;
use crate::controlling::standing::Petition;
use crate::directory::{Member, Permission};
use crate::link::Modification;
use crate::warning::require;
use crate::{ClientId, Config, Context, McpttId, Reason, Refusal, SessionInput};

/// A group remembers whom it has removed, and a partner's domain has any number of names.
const MOST_REMOVED: usize = 1024;

impl Group {
    /// §17.4.5.1.1. Gives the criteria to ask about, if they are new.
    pub(super) fn prepare_modification(
        &mut self,
        cx: &Context,
        petition: &Petition,
    ) -> Result<Option<String>, Refusal> {
        let Some(Modification { added, removed, criteria, .. }) = self.news_in(cx, petition) else {
            return Ok(None);
        };
        let may = may_modify(cx.config, petition) && self.affiliated.contains_key(&petition.user);
        require(may, Reason::MayNotModifyAdhoc)?;
        let names = !added.is_empty() || !removed.is_empty();
        require(names != criteria.is_some(), Reason::NoAdhocParticipants)?;
        self.check_size(cx.config, &added, &removed)?;
        Ok(criteria)
    }

    /// What is left without the list or the criteria that a client repeats from its first INVITE,
    /// as it may in a session refresh or an upgrade.
    fn news_in(&mut self, cx: &Context, petition: &Petition) -> Option<Modification> {
        let asked = petition.indications.modification.clone()?;
        let is_empty = asked == Modification::default();
        let Modification { mut added, removed, listed, criteria } = asked;
        let document = self.document.clone()?;
        let is_new = |id: &McpttId| is_known(cx.config, id) && document.members.get(id).is_none();
        added.extend(listed.into_iter().filter(is_new));
        let occasion = self.occasion();
        // A client is not told of new criteria. From one who may modify, the first are a return.
        let first = occasion.first_criteria.as_ref().filter(|_| !may_modify(cx.config, petition));
        let is_repeat = |text: &String| [occasion.criteria.as_ref(), first].contains(&Some(text));
        let criteria = criteria.filter(|text| !is_repeat(text));
        let news = Modification { added, removed, criteria, listed: Vec::new() };
        (is_empty || news != Modification::default()).then_some(news)
    }

    /// The ruling goes first: a refused re-INVITE changes nothing, an accepted one is answered even
    /// if it ends the call, and newcomers are invited to the kind of call that it makes.
    pub(super) fn modify(
        &mut self,
        cx: &mut Context,
        petition: Petition,
        found: Option<&[McpttId]>,
    ) {
        let Modification { added, removed, criteria, .. } =
            self.news_in(cx, &petition).unwrap_or_default();
        let check = |users: &[McpttId]| {
            require(users.iter().any(|user| *user != petition.user), Reason::NoAdhocParticipants)?;
            self.check_matches(cx.config, users)
        };
        if let Some(Err(refusal)) = found.map(check) {
            return self.send_ruling(cx, petition, None, Err(refusal));
        }
        let by = petition.user.clone();
        if self.on_petition(cx, petition) {
            match criteria.zip(found) {
                Some((criteria, users)) => {
                    // Nobody is dropped by criteria of their own.
                    self.occasion().by_name.insert(by);
                    self.adopt_criteria(cx, criteria, users);
                }
                None => self.change_by_name(cx, &added, &removed),
            }
        }
    }

    /// The limit does not count the user who made the group.
    pub(super) fn check_size(
        &self,
        config: &Config,
        added: &[McpttId],
        removed: &[McpttId],
    ) -> Result<(), Refusal> {
        let mut after: BTreeSet<_> = self.affiliated.keys().chain(added).collect();
        removed.iter().chain(self.founder()).for_each(|user| _ = after.remove(user));
        let fits = after.len() <= config.service.adhoc.max_participants;
        let fits = fits && self.can_remember(config, added.iter().chain(removed));
        require(fits, Reason::TooManyAdhocParticipants)
    }

    fn can_remember<'a>(&self, config: &Config, users: impl Iterator<Item = &'a McpttId>) -> bool {
        let (Some(document), Some(occasion)) = (&self.document, &self.occasional) else {
            return true;
        };
        let is_new = |user: &&McpttId| {
            config.foreign(user.domain()).is_some() && document.members.get(user).is_none()
        };
        let new = users.filter(is_new).count();
        let known = document.members.iter().count().max(occasion.by_name.len());
        new == 0
            || known + new <= config.service.adhoc.max_participants.saturating_add(MOST_REMOVED)
    }

    fn check_matches(&self, config: &Config, found: &[McpttId]) -> Result<(), Refusal> {
        self.check_size(config, &self.movable(found), &self.movable(&self.unmatched(found)))
    }

    pub(super) fn founder(&self) -> Option<&McpttId> {
        self.document.as_ref()?.members.iter().next().map(|member| &member.id)
    }

    /// Additions come first, so that a call in which one user replaces another does not end between.
    pub(super) fn change_by_name(
        &mut self,
        cx: &mut Context,
        added: &[McpttId],
        removed: &[McpttId],
    ) {
        let leaving: BTreeSet<_> = removed.iter().collect();
        for user in added.iter().filter(|user| !leaving.contains(user)) {
            self.add(cx, user, Entry::Recalled);
        }
        removed.iter().for_each(|user| self.remove(cx, user));
        let known = added.iter().chain(removed).filter(|user| is_known(cx.config, user));
        self.occasion().by_name.extend(known.cloned());
    }

    /// §17.4.2.1.1 step 4 c: invitations name the criteria that their users meet.
    pub(super) fn adopt_criteria(&mut self, cx: &mut Context, criteria: String, found: &[McpttId]) {
        let occasion = self.occasion();
        Arc::make_mut(&mut occasion.particulars).info.criteria = Some(criteria.clone());
        occasion.criteria = Some(criteria);
        let particulars = occasion.particulars.clone();
        self.tell_session(cx, SessionInput::Particulars(particulars));
        self.replace_matches(cx, found);
    }

    pub(super) fn replace_matches(&mut self, cx: &mut Context, found: &[McpttId]) {
        self.change_matches(cx, found, &self.unmatched(found));
    }

    fn unmatched(&self, found: &[McpttId]) -> Vec<McpttId> {
        let found: BTreeSet<_> = found.iter().collect();
        self.affiliated.keys().filter(|user| !found.contains(user)).cloned().collect()
    }

    /// Criteria leave alone whoever was put in or taken out by name, or has an alert here.
    fn movable(&self, users: &[McpttId]) -> Vec<McpttId> {
        let by_name = |user| self.occasional.as_ref().is_some_and(|o| o.by_name.contains(user));
        let is_fixed = |user| by_name(user) || self.alerts.contains_key(user);
        users.iter().filter(|user| !is_fixed(user)).cloned().collect()
    }

    /// §17.4.5.2.1. A user for whom there is no room is left out.
    pub(super) fn change_matches(
        &mut self,
        cx: &mut Context,
        added: &[McpttId],
        removed: &[McpttId],
    ) {
        let (added, mut removed) = (self.movable(added), self.movable(removed));
        removed.retain(|user| self.affiliated.contains_key(user));
        let has_founder = self.founder().is_some_and(|user| self.affiliated.contains_key(user));
        let most = (cx.config.service.adhoc.max_participants)
            .saturating_add(usize::from(has_founder) + removed.len());
        for user in &added {
            if self.affiliated.len() < most {
                self.add(cx, user, Entry::Invited);
            }
        }
        removed.iter().for_each(|user| self.remove(cx, user));
    }

    pub(super) fn add(&mut self, cx: &mut Context, user: &McpttId, entry: Entry) {
        let may = is_known(cx.config, user) && self.can_remember(cx.config, [user].into_iter());
        let Some(document) = self.document.as_mut().filter(|_| may) else {
            return;
        };
        if document.members.get(user).is_none() {
            _ = Arc::make_mut(document).members.add(Member::new(user.clone()));
        }
        if !self.affiliated.contains_key(user) {
            self.replace_clients(cx, user, vec![ClientId::any()], entry);
        } else if entry == Entry::Recalled {
            let (user, affiliate) = (user.clone(), self.affiliate(user).map(Box::new));
            self.tell_session(cx, SessionInput::Affiliation { user, affiliate, entry });
        }
    }

    fn remove(&mut self, cx: &mut Context, user: &McpttId) {
        if self.affiliated.contains_key(user) {
            self.set_affiliated(cx, user, Vec::new());
            self.retract_outstanding_alerts(cx, user);
        }
    }
}

fn may_modify(config: &Config, petition: &Petition) -> bool {
    config.directory.profile_of(&petition.user).may(Permission::ModifyAdhocParticipants)
}

pub(super) fn is_known(config: &Config, user: &McpttId) -> bool {
    config.reaches(user)
}
