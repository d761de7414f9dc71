//! A document that comes from a group management server (TS 24.379 §6.3.5.2, TS 24.481 §6.3.3).
//!
//! Only the first request waits for it. From then on it is refreshed in the background, so a slow
//! or dead server delays no call on a group that is in use.

use std::sync::Arc;

use mcptt_base::{Time, Timed};
use mcptt_media::floor::Urgency;
use mcptt_sip::Status;
use serde::{Deserialize, Serialize};
use tracing::info;

use super::Group;
use crate::directory::GroupDocument;
use crate::link::{Cause, ToGroup};
use crate::{Context, Effect, Reason, Refusal, SessionInput};

const MAX_HELD: usize = 4096;

/// What a group management server has said.
#[derive(Debug, Clone)]
pub enum Fetched {
    Document {
        document: Arc<GroupDocument>,
        etag: Option<String>,
    },
    NotModified,
    NotFound,
    /// The HTTP status, or the one that stands for no answer or an unusable one.
    Failed(u16),
}

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct Source {
    etag: Option<String>,
    state: State,
    /// The requests that wait for the first document.
    held: Vec<ToGroup>,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
enum State {
    #[default]
    Idle,
    Fetching,
    RefreshAt(Time),
}

impl Source {
    pub fn record(&self) -> Self {
        Self { etag: self.etag.clone(), ..Self::default() }
    }

    pub fn refresh_at(&mut self, due: Time) {
        self.state = State::RefreshAt(due);
    }

    pub fn is_fetching(&self) -> bool {
        self.state == State::Fetching
    }

    pub fn held(&self) -> usize {
        self.held.len()
    }
}

impl Timed for Source {
    fn deadline(&self) -> Option<Time> {
        match self.state {
            State::RefreshAt(due) => Some(due),
            State::Idle | State::Fetching => None,
        }
    }
}

/// Warning 114 goes with the server's own status, unless SIP would take that for a challenge or a
/// redirection.
fn failure(http: u16) -> Refusal {
    let refusal = Refusal::from(Reason::GroupServerFailed);
    let status = Status::new(http).filter(|_| matches!(http, 400 | 402..=406 | 408..600));
    Refusal { status: status.unwrap_or(refusal.status), ..refusal }
}

impl Group {
    pub(super) fn await_document(&mut self, cx: &mut Context, request: ToGroup) {
        let leaves = matches!(&request, ToGroup::Affiliation { clients, .. } if clients.is_empty());
        match &mut self.source {
            Some(source) if source.held() >= MAX_HELD => {
                // A de-affiliation that is not held must not be undone by one that is.
                source.held.retain(|held| !leaves || !matches!(held, ToGroup::Affiliation { user, .. } if user == request.user()));
                self.refuse(cx, &request, Refusal::congested());
            }
            // A de-affiliation needs no document, but must not overtake its affiliation.
            Some(source) if !leaves || source.is_fetching() => {
                source.held.push(request);
                self.fetch(cx);
            }
            _ => self.refuse(cx, &request, Reason::NoGroupDocument.into()),
        }
    }

    fn fetch(&mut self, cx: &mut Context) {
        if let Some(source) = self.source.as_mut().filter(|source| !source.is_fetching()) {
            source.state = State::Fetching;
            cx.emit(Effect::Fetch(self.id.clone(), source.etag.clone()));
        }
    }

    pub(super) fn refresh_if_due(&mut self, cx: &mut Context) {
        if self.source.as_ref().and_then(Timed::deadline).is_none_or(|due| due > cx.now) {
            return;
        }
        let unused = self.affiliated.is_empty() && self.session.is_none() && self.alerts.is_empty();
        if unused && self.standing.urgency == Urgency::Normal {
            (self.document, self.source) = (None, None);
        } else {
            self.fetch(cx);
        }
    }

    pub(super) fn on_fetched(&mut self, cx: &mut Context, fetched: Fetched) {
        let Some(source) = self.source.as_mut().filter(|source| source.is_fetching()) else {
            return;
        };
        match fetched {
            Fetched::Document { document, etag } => {
                source.etag = etag;
                self.adopt(cx, document);
                self.end_fetch(cx).into_iter().for_each(|request| self.on_request(cx, request));
            }
            Fetched::NotModified => self.fail_fetch(cx, &Reason::GroupServerFailed.into()),
            Fetched::NotFound => {
                self.withdraw(cx);
                self.fail_fetch(cx, &Reason::NoGroupDocument.into());
            }
            Fetched::Failed(status) => self.fail_fetch(cx, &failure(status)),
        }
    }

    /// The fetch brought no document. One that is in hand stays in use, and then nobody is waiting.
    pub(super) fn withdraw(&mut self, cx: &mut Context) {
        if self.document.is_some() {
            info!(group = %self.id, "group document withdrawn");
            self.tell_session(cx, SessionInput::Release(Cause::GroupWithdrawn));
            self.adopt(cx, GroupDocument::new(self.id.clone()).into());
            (self.document, self.standing_ends) = (None, None);
        }
    }

    pub(super) fn fail_fetch(&mut self, cx: &mut Context, refusal: &Refusal) {
        self.end_fetch(cx).iter().for_each(|request| self.refuse(cx, request, refusal.clone()));
    }

    pub(super) fn end_fetch(&mut self, cx: &Context) -> Vec<ToGroup> {
        let Some(source) = &mut self.source else { return Vec::new() };
        let refresh = cx.config.group_refresh.filter(|_| self.document.is_some());
        source.state = refresh.map_or(State::Idle, |after| State::RefreshAt(cx.now + after));
        std::mem::take(&mut source.held)
    }

    /// Whoever is no longer a member is de-affiliated, and so leaves a running call.
    pub(super) fn adopt(&mut self, cx: &mut Context, document: Arc<GroupDocument>) {
        let is_member = |user: &_| document.members.get(user).is_some();
        self.alerts.retain(|user, _| is_member(user));
        self.standing.users.retain(is_member);
        let former: Vec<_> =
            self.affiliated.keys().filter(|user| !is_member(user)).cloned().collect();
        // While the old list is there to say who they were.
        former.iter().for_each(|user| self.bequeath(cx, user, &[]));
        self.document = Some(document);
        for user in former {
            self.set_affiliated(cx, &user, Vec::new());
            self.tell_affiliation(cx, &user, None);
        }
        self.revise_session(cx);
    }
}
