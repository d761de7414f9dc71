//! A group across a restart of the process, and across a change of the directory.

use std::collections::BTreeMap;

use mcptt_base::Rng;

use super::Group;
use super::priority::Outcome;
use super::source::Source;
use super::temporary::Inheritance;
use crate::body::McpttInfo;
use crate::controlling::session::Revision;
use crate::link::{Cause, ToGroup};
use crate::{ClientId, Context, Durable, Effect, McpttId, SessionId, SessionInput};

impl Durable for Group {
    /// The directory has a configured group's document, users have their affiliations, and a session
    /// knows its group. So most groups need no record, and a call costs them no write.
    fn record(&self) -> Option<Self> {
        if self.occasional.is_some() {
            return self.document.is_some().then(|| self.clone());
        }
        let inheritance = self.inheritance.as_ref().and_then(Inheritance::record);
        let document = self.document.clone().filter(|_| self.source.is_some());
        (!self.is_calm() || inheritance.is_some() || document.is_some()).then(|| Self {
            id: self.id.clone(),
            document,
            source: self.source.as_ref().map(Source::record),
            occasional: None,
            inheritance,
            rng: self.rng.clone(),
            affiliated: BTreeMap::new(),
            standing: self.standing.clone(),
            standing_ends: self.standing_ends,
            alerts: self.alerts.clone(),
            session: None,
        })
    }

    fn restore(&mut self, cx: &mut Context, rng: Rng) {
        self.rng = rng;
        if self.occasional.is_some() {
            self.tell_session(cx, SessionInput::Resume(Some(self.id.clone())));
            self.decline_all(cx);
            self.refresh(cx);
            return self.dissolve_if_unused(cx);
        }
        if let (Some(source), Some(after)) = (&mut self.source, cx.config.group_refresh) {
            source.refresh_at(cx.now + after);
        }
        self.follow_directory(cx);
    }
}

impl Group {
    /// `marked` is how many users were in the in-progress state before.
    pub(super) fn commit_if_changed(&self, cx: &mut Context, marked: usize, outcome: &Outcome) {
        if outcome.told != McpttInfo::default() || marked != self.standing.users.len() {
            cx.emit(Effect::Commit);
        }
    }

    pub(super) fn reaffiliate(&mut self, cx: &mut Context, user: McpttId, clients: Vec<ClientId>) {
        if self.document.as_ref().is_none_or(|document| document.members.get(&user).is_none()) {
            return self.on_request(cx, ToGroup::Affiliation { user, clients });
        }
        // They have heard of the outstanding alerts already.
        let alerts = std::mem::take(&mut self.alerts);
        self.set_affiliated(cx, &user, clients);
        self.alerts = alerts;
    }

    pub(super) fn on_resumed(&mut self, cx: &mut Context, session: SessionId) {
        // Of two calls, one had ended before the crash and had only not been struck off.
        if self.document.is_none() || *self.session.get_or_insert(session) != session {
            return cx.tell_session(session, SessionInput::Release(Cause::GroupWithdrawn));
        }
        self.revise_session(cx);
    }

    pub(super) fn revise_session(&self, cx: &mut Context) {
        if let Some(document) = self.document.clone().filter(|_| self.session.is_some()) {
            let affiliates =
                self.affiliated.keys().filter_map(|user| self.affiliate(user)).collect();
            let revision = Revision { document, affiliates, standing: self.standing.clone() };
            self.tell_session(cx, SessionInput::Revised(revision.into()));
        }
    }

    pub(super) fn follow_directory(&mut self, cx: &mut Context) {
        match cx.config.directory.group(&self.id).cloned() {
            _ if self.occasional.is_some() => return,
            Some(document) => {
                let (document, held) = (self.regrouped(cx.config, document), self.end_fetch(cx));
                self.source = None;
                if self.document.as_ref() != Some(&document) {
                    self.adopt(cx, document);
                }
                self.review_inheritance(cx);
                held.into_iter().for_each(|request| self.on_request(cx, request));
            }
            None if self.source.is_some() && cx.config.group_refresh.is_some() => {}
            None => self.withdraw(cx),
        }
        // It may have become a constituent.
        self.affiliated.iter().for_each(|(user, clients)| self.bequeath(cx, user, clients));
    }
}
