//! A group: who is affiliated, and whether a call is running.
//!
//! Every INVITE for the group passes through here in turn, so two callers get one call.

mod admission;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Arc;

use mcptt_base::{Rng, Time, Timed};
use serde::{Deserialize, Serialize};

use super::session::Cause;
use crate::directory::GroupDocument;
use crate::link::{Invite, ToGroup, ToUser};
use crate::{
    ClientId, Config, Context, Core, Effect, GroupId, McpttId, Refusal, SessionId, SessionInput,
};

#[derive(Debug, Clone)]
pub enum GroupInput {
    Link(ToGroup),
    /// A call is over. `returned` came too late to join it, and may start the next.
    SessionEnded {
        session: SessionId,
        returned: Vec<Invite>,
    },
    Fetched(Fetched),
}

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

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Group {
    id: GroupId,
    document: Option<Arc<GroupDocument>>,
    rng: Rng,
    affiliated: BTreeMap<McpttId, Vec<ClientId>>,
    session: Option<SessionId>,
}

impl Group {
    pub fn new(id: GroupId, config: &Config, rng: Rng) -> Self {
        let document = config.directory.group(&id).cloned();
        Self { id, document, rng, affiliated: BTreeMap::new(), session: None }
    }

    /// §9.2.2.3.3.
    fn on_affiliation(&mut self, cx: &mut Context, user: McpttId, clients: Vec<ClientId>) {
        let is_member = self.document.as_ref().is_some_and(|d| d.members.get(&user).is_some());
        if is_member && !clients.is_empty() {
            self.affiliated.insert(user.clone(), clients.clone());
        } else {
            self.affiliated.remove(&user);
        }
        self.tell_affiliation(cx, &user, is_member.then_some(clients));
    }

    fn tell_affiliation(&self, cx: &mut Context, user: &McpttId, clients: Option<Vec<ClientId>>) {
        cx.tell_user(user, ToUser::Affiliation { group: self.id.clone(), clients });
    }

    fn on_invite(&mut self, cx: &mut Context, invite: Invite) {
        if let Err(refusal) = self.admit(cx, &invite) {
            refuse(cx, &invite, refusal);
        }
    }
}

fn refuse(cx: &mut Context, invite: &Invite, refusal: Refusal) {
    cx.tell_user(&invite.user, ToUser::Refused { leg: invite.leg, refusal });
}

impl Core for Group {
    type Key = GroupId;
    type Input = GroupInput;
    const KIND: &'static str = "group";

    fn key(&self) -> GroupId {
        self.id.clone()
    }

    fn name(&self) -> &dyn Display {
        &self.id
    }

    fn handle(&mut self, cx: &mut Context, input: GroupInput) {
        match input {
            GroupInput::Fetched(_) => {}
            GroupInput::Link(ToGroup::Invite(invite)) => self.on_invite(cx, *invite),
            GroupInput::Link(ToGroup::Affiliation { user, clients }) => {
                self.on_affiliation(cx, user, clients);
            }
            GroupInput::SessionEnded { session, returned } => {
                self.session.take_if(|running| *running == session);
                returned.into_iter().for_each(|invite| self.on_invite(cx, invite));
            }
        }
    }

    fn tick(&mut self, _: &mut Context) {}

    fn failed(&mut self, cx: &mut Context, input: GroupInput) {
        match input {
            GroupInput::Fetched(_) => {}
            GroupInput::Link(ToGroup::Invite(invite)) => refuse(cx, &invite, Refusal::congested()),
            GroupInput::Link(ToGroup::Affiliation { user, .. }) => {
                self.affiliated.remove(&user);
                self.tell_affiliation(cx, &user, None);
            }
            GroupInput::SessionEnded { session, returned } => {
                self.session.take_if(|running| *running == session);
                returned.iter().for_each(|invite| refuse(cx, invite, Refusal::congested()));
            }
        }
    }

    fn abandon(&mut self, cx: &mut Context) {
        if let Some(session) = self.session {
            cx.emit(Effect::Session(session, SessionInput::Release(Cause::Failure)));
        }
        self.affiliated.keys().for_each(|user| self.tell_affiliation(cx, user, None));
    }

    fn undeliverable(id: GroupId, input: GroupInput) -> Option<Effect> {
        Some(Effect::Group(id, input))
    }

    /// A group that does not exist lasts just long enough to say so.
    fn is_finished(&self) -> bool {
        self.document.is_none()
    }

    fn weight(&self) -> usize {
        self.affiliated.len()
    }
}

impl Timed for Group {
    fn deadline(&self) -> Option<Time> {
        None
    }
}
