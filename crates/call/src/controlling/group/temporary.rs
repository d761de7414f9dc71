//! A temporary group (TS 24.379 §10.1.1.4.2 step 14 f). The members of its constituents here are its
//! own, and are affiliated to it while they are to one of those. A constituent at a partner is one
//! member: that server's non-controlling function.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Group;
use crate::controlling::session::Entry;
use crate::directory::{GroupDocument, Member, Members};
use crate::link::Invite;
use crate::warning::require;
use crate::{ClientId, Config, Context, Effect, GroupId, GroupInput, McpttId, Reason, Refusal};

const MOST_GUESTS: usize = 1000;

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct Inheritance {
    /// Each user's affiliated clients, by the group that they are affiliated to.
    clients: BTreeMap<McpttId, BTreeMap<GroupId, Vec<ClientId>>>,
    /// Members of a partner's constituent who have called us directly. They last as long as the call.
    guests: BTreeSet<McpttId>,
    /// Likewise for members of ours who are affiliated only to that constituent.
    borrowed: BTreeSet<(McpttId, GroupId)>,
}

impl Inheritance {
    /// The rest is told again by the constituents.
    pub fn record(&self) -> Option<Self> {
        (!self.guests.is_empty()).then(|| Self { guests: self.guests.clone(), ..Self::default() })
    }
}

impl Group {
    /// The directory's document, with the members that it has as a temporary group.
    pub(super) fn regrouped(
        &mut self,
        config: &Config,
        mut document: Arc<GroupDocument>,
    ) -> Arc<GroupDocument> {
        let mut inheritance = self.inheritance.take().unwrap_or_default();
        if document.constituents.is_empty() {
            return document;
        }
        let constituents: Vec<_> = config.directory.constituents_of(&self.id).collect();
        let members = &mut Arc::make_mut(&mut document).members;
        // A user who is in two constituents is a member once, on the terms of the first.
        for constituent in &constituents {
            if let Some(document) = config.directory.group(constituent) {
                document
                    .members
                    .iter()
                    .filter(|_| !document.disabled)
                    .for_each(|member| _ = members.add(member.clone()));
            } else if config.controller_of(constituent).is_some() {
                _ = members.add(Member::function((*constituent).clone()));
                self.affiliated.insert((*constituent).clone().into(), vec![ClientId::any()]);
            }
        }
        for (user, by_group) in &mut inheritance.clients {
            by_group.retain(|group, clients| {
                !clients.is_empty() && (*group == self.id || constituents.contains(&group))
            });
            let is_fetched = by_group.keys().any(|group| config.directory.group(group).is_none());
            let known =
                self.document.iter().filter_map(|old| old.members.get(user)).filter(|_| is_fetched);
            known.for_each(|member| _ = members.add(member.clone()));
        }
        for guest in &inheritance.guests {
            _ = members.add(Member::new(guest.clone()));
            self.affiliated.insert(guest.clone(), vec![ClientId::any()]);
        }
        self.inheritance = Some(inheritance);
        document
    }

    /// After the constituents have changed.
    pub(super) fn review_inheritance(&mut self, cx: &mut Context) {
        let users = self.inheritance.iter().flat_map(|inheritance| inheritance.clients.keys());
        for user in users.cloned().collect::<Vec<_>>() {
            let own = self.own_clients(&user).into();
            let clients = self.with_inherited(&self.id.clone(), &user, own);
            self.record_clients(cx, &user, clients, Entry::Invited);
        }
    }

    /// Tells the temporary groups of which this is a constituent.
    pub(super) fn bequeath(&self, cx: &mut Context, user: &McpttId, clients: &[ClientId]) {
        let document = self.document.as_ref().filter(|_| self.inheritance.is_none());
        let clients =
            if document.is_some_and(|document| document.disabled) { &[] } else { clients };
        let Some(member) = document.and_then(|document| document.members.get(user)) else { return };
        for temporary in cx.config.directory.temporaries_of(&self.id) {
            let input =
                GroupInput::Inherited(self.id.clone(), member.clone().into(), clients.into());
            cx.effects.push(Effect::Group(temporary.clone(), input));
        }
    }

    pub(super) fn inherit(
        &mut self,
        cx: &mut Context,
        constituent: &GroupId,
        member: &Member,
        clients: Vec<ClientId>,
    ) {
        if !cx.config.directory.constituents_of(&self.id).any(|group| group == constituent) {
            return;
        }
        // Otherwise the last word about a member who has been removed would put them back.
        if !clients.is_empty() && cx.config.directory.group(constituent).is_none() {
            self.enrol(member);
        }
        let clients = self.with_inherited(constituent, &member.id, clients);
        self.record_clients(cx, &member.id, clients, Entry::Invited);
    }

    pub(super) fn disinherit(&mut self, cx: &mut Context, user: &McpttId) {
        self.inheritance.iter_mut().for_each(|inheritance| _ = inheritance.clients.remove(user));
        self.record_clients(cx, user, Vec::new(), Entry::Invited);
    }

    /// The list of a constituent that is fetched is not known beforehand.
    fn enrol(&mut self, member: &Member) {
        if let Some(document) =
            self.document.as_mut().filter(|document| document.members.get(&member.id).is_none())
        {
            _ = Arc::make_mut(document).members.add(member.clone());
        }
    }

    /// Notes the user's clients in one group, and gives those in any.
    pub(super) fn with_inherited(
        &mut self,
        group: &GroupId,
        user: &McpttId,
        clients: Vec<ClientId>,
    ) -> Vec<ClientId> {
        let Some(inheritance) = &mut self.inheritance else { return clients };
        let by_group = inheritance.clients.entry(user.clone()).or_default();
        by_group.insert(group.clone(), clients);
        by_group.values().flatten().cloned().collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Those that are affiliated to this very group.
    pub(super) fn own_clients(&self, user: &McpttId) -> &[ClientId] {
        let Some(inheritance) = &self.inheritance else { return self.clients_of(user) };
        inheritance
            .clients
            .get(user)
            .and_then(|by_group| by_group.get(&self.id))
            .map_or(&[], Vec::as_slice)
    }

    /// The caller's participating function has seen that it is affiliated to the constituent.
    pub(super) fn admit_guest(&mut self, cx: &mut Context, invite: &Invite) -> Result<(), Refusal> {
        let mut document = self.document.clone().ok_or(Reason::NoGroupDocument)?;
        let (user, function) = (&invite.sender.user, invite.constituent.clone().map(McpttId::from));
        let is_at_partner = function
            .and_then(|id| document.members.get(&id))
            .is_some_and(|member| member.is_function);
        if let Some(inheritance) = self
            .inheritance
            .as_mut()
            .filter(|_| is_at_partner && document.members.get(user).is_none())
        {
            require(inheritance.guests.len() < MOST_GUESTS, Reason::TooManyParticipants)?;
            inheritance.guests.insert(user.clone());
            self.enrol(&Member::new(user.clone()));
            self.record_clients(cx, user, vec![ClientId::any()], Entry::Calling);
            document = self.document.clone().unwrap_or(document);
        }
        if let (Some(constituent), Some(member)) = (&invite.constituent, document.members.get(user))
            && is_at_partner
            && self.clients_of(user).is_empty()
            && let Some(inheritance) = &mut self.inheritance
        {
            inheritance.borrowed.insert((member.id.clone(), constituent.clone()));
            let clients = self.with_inherited(constituent, user, vec![ClientId::any()]);
            self.record_clients(cx, user, clients, Entry::Calling);
        }
        let outcome = self.admit(cx, &document, invite);
        self.dismiss_guests(cx);
        outcome
    }

    pub(super) fn dismiss_guests(&mut self, cx: &mut Context) {
        let ended = self.inheritance.as_mut().filter(|_| self.session.is_none());
        let borrowed = ended.map(|inheritance| std::mem::take(&mut inheritance.borrowed));
        for (user, constituent) in borrowed.unwrap_or_default() {
            let clients = self.with_inherited(&constituent, &user, Vec::new());
            self.record_clients(cx, &user, clients, Entry::Invited);
        }
        let is_over = |inheritance: &&mut Inheritance| {
            self.session.is_none() && !inheritance.guests.is_empty()
        };
        let (Some(inheritance), Some(document)) =
            (self.inheritance.as_mut().filter(is_over), &mut self.document)
        else {
            return;
        };
        let (guests, mut members) = (std::mem::take(&mut inheritance.guests), Members::default());
        document
            .members
            .iter()
            .filter(|member| !guests.contains(&member.id))
            .for_each(|member| _ = members.add(member.clone()));
        Arc::make_mut(document).members = members;
        guests.iter().for_each(|guest| self.disinherit(cx, guest));
    }
}
