//! A group: who is affiliated, its in-progress states and alerts, and whether a call is running.
//!
//! Every INVITE for the group passes through here in turn, so two callers get one call.

mod admission;
mod affiliation;
mod alerts;
mod constituents;
mod convening;
mod modifying;
mod non_controlling;
mod occasional;
mod operating;
mod priority;
mod private;
mod recovery;
mod rights;
mod searching;
mod source;
mod temporary;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Arc;

use mcptt_base::{Rng, Time, Timed, earliest};
use serde::{Deserialize, Serialize};

pub(crate) use self::admission::screen;
pub(crate) use self::convening::redirection;
use self::occasional::Occasional;
use self::searching::Errand;
pub use self::source::Fetched;
use self::source::Source;
use self::temporary::Inheritance;
use super::standing::{News, Petition, Standing};
use crate::directory::{GroupDocument, Member};
use crate::link::{AdhocAlert, Cause, Invite, Notice, ToGroup, UserList};
use crate::{
    ClientId, Config, Context, Core, Effect, GroupId, McpttId, Reason, Refusal, SessionId,
    SessionInput,
};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum GroupInput {
    Link(ToGroup),
    Petition(Box<Petition>),
    /// The session ended before it could spread this.
    Untold(News),
    /// The caller of a first-to-answer call, and the user who has answered it.
    Selected([McpttId; 2]),
    /// A call is over. `returned` came too late to join it, and may start the next.
    SessionEnded {
        session: SessionId,
        returned: Vec<Invite>,
    },
    #[serde(skip)]
    Fetched(Fetched),
    UserList(UserList),
    /// To a temporary group: a member's affiliated clients in this constituent.
    Inherited(GroupId, Box<Member>, Vec<ClientId>),
    /// From a restored user, who is told only if it is not affiliated after all.
    Reaffiliate(McpttId, Vec<ClientId>),
    /// From a restored session.
    Resumed(SessionId),
    /// This temporary group, or this constituent, has left the call.
    Split(McpttId),
    /// Its user has since raised an alert in another ad hoc group.
    Superseded(McpttId, AdhocAlert),
    /// An operator ends the in-progress state and every alert.
    Clear,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Group {
    id: GroupId,
    document: Option<Arc<GroupDocument>>,
    /// Set if the document comes from a group management server.
    source: Option<Source>,
    /// Set if the group is made for one call or alert.
    occasional: Option<Occasional>,
    /// Set for a temporary group.
    inheritance: Option<Inheritance>,
    rng: Rng,
    affiliated: BTreeMap<McpttId, Vec<ClientId>>,
    standing: Standing,
    /// TNG2, or its like for imminent peril.
    standing_ends: Option<Time>,
    /// The outstanding alerts, as members are told of them.
    alerts: BTreeMap<McpttId, Arc<Notice>>,
    session: Option<SessionId>,
}

impl Group {
    pub fn new(id: GroupId, config: &Config, rng: Rng) -> Self {
        let document = config.directory.group(&id).cloned();
        let occasional = (document.is_none() && id.convened().is_some()).then(Occasional::default);
        let is_fetched =
            document.is_none() && occasional.is_none() && config.group_refresh.is_some();
        let mut group = Self {
            id,
            inheritance: None,
            source: is_fetched.then(Source::default),
            occasional,
            document,
            rng,
            affiliated: BTreeMap::new(),
            standing: Standing::default(),
            standing_ends: None,
            alerts: BTreeMap::new(),
            session: None,
        };
        group.document = group.document.take().map(|document| group.regrouped(config, document));
        group
    }

    fn on_request(&mut self, cx: &mut Context, request: ToGroup) {
        if let Err(refusal) = admission::screen(cx, &request) {
            return self.refuse(cx, &request, refusal);
        }
        match self.occasional {
            Some(_) => self.take_in_turn(cx, Errand::Request(request)),
            None => self.serve(cx, request),
        }
    }

    fn serve(&mut self, cx: &mut Context, request: ToGroup) {
        let Some(document) = self.document.clone() else {
            return self.await_document(cx, request);
        };
        let outcome = match &request {
            ToGroup::Invite(invite) if invite.sender.is_superior => {
                self.admit_superior(cx, &document, invite)
            }
            ToGroup::Message(id, sender) if sender.is_superior => {
                self.relay_news(cx, &document, *id, sender)
            }
            ToGroup::Message(id, sender) if self.is_constituent(&sender.user) => {
                self.on_constituent_message(cx, &document, *id, sender)
            }
            ToGroup::Invite(invite) if invite.constituent.is_some() => self.admit_guest(cx, invite),
            ToGroup::Invite(invite) => self.admit(cx, &document, invite),
            ToGroup::Message(id, sender) => self.on_message(cx, &document, *id, sender),
            ToGroup::Affiliation { user, clients } => {
                self.on_affiliation(cx, &document, user, clients)
            }
        };
        if let Err(refusal) = outcome {
            self.refuse(cx, &request, refusal);
        }
    }

    fn refuse(&self, cx: &mut Context, request: &ToGroup, refusal: Refusal) {
        request.refuse(cx, &self.id, refusal);
    }

    fn tell_session(&self, cx: &mut Context, input: SessionInput) {
        if let Some(session) = self.session {
            cx.tell_session(session, input);
        }
    }
}

fn as_request(invite: Invite) -> ToGroup {
    ToGroup::Invite(invite.into())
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
            GroupInput::Link(request) => self.on_request(cx, request),
            GroupInput::Petition(petition) if petition.indications.modification.is_some() => {
                self.take_in_turn(cx, Errand::Modification(petition));
            }
            GroupInput::Petition(petition) => _ = self.on_petition(cx, *petition),
            GroupInput::Untold(news) => self.send_to_all(cx, &news),
            GroupInput::Selected(parties) => self.on_selected(&parties),
            GroupInput::SessionEnded { session, returned } => {
                self.session.take_if(|running| *running == session);
                self.dismiss_guests(cx);
                returned.into_iter().for_each(|invite| self.on_request(cx, as_request(invite)));
            }
            GroupInput::Inherited(constituent, member, clients) => {
                self.inherit(cx, &constituent, &member, clients)
            }
            GroupInput::Reaffiliate(user, clients) => self.reaffiliate(cx, user, clients),
            GroupInput::Resumed(session) => self.on_resumed(cx, session),
            GroupInput::Split(function) => self.on_split(cx, &function),
            GroupInput::Fetched(fetched) => self.on_fetched(cx, fetched),
            GroupInput::UserList(list) => self.on_user_list(cx, list),
            GroupInput::Superseded(user, alert) => self.on_superseded(cx, &user, &alert),
            GroupInput::Clear => self.clear(cx),
        }
        self.dissolve_if_unused(cx);
    }

    fn tick(&mut self, cx: &mut Context) {
        if self.standing_ends.is_some_and(|end| end <= cx.now) {
            self.on_time_limit(cx);
        }
        self.refresh_if_due(cx);
    }

    fn failed(&mut self, cx: &mut Context, input: GroupInput) {
        match input {
            GroupInput::Link(request) => {
                if let ToGroup::Affiliation { user, .. } = &request {
                    self.set_affiliated(cx, user, Vec::new());
                }
                self.refuse(cx, &request, Refusal::congested());
            }
            GroupInput::Petition(petition) => {
                self.send_ruling(cx, *petition, None, Err(Refusal::congested()));
            }
            GroupInput::Untold(_) | GroupInput::Superseded(..) | GroupInput::Selected(_) => {}
            GroupInput::SessionEnded { session, returned } => {
                self.session.take_if(|running| *running == session);
                for invite in returned {
                    self.refuse(cx, &as_request(invite), Refusal::congested());
                }
            }
            GroupInput::Inherited(_, member, _) => self.disinherit(cx, &member.id),
            GroupInput::Reaffiliate(user, _) => self.tell_affiliation(cx, &user, None),
            GroupInput::Resumed(session) => {
                cx.tell_session(session, SessionInput::Release(Cause::Failure))
            }
            GroupInput::Split(_) | GroupInput::Clear => {}
            GroupInput::Fetched(_) => self.fail_fetch(cx, &Reason::GroupServerFailed.into()),
            GroupInput::UserList(list) => self.on_user_list_lost(cx, &list),
        }
        self.dissolve_if_unused(cx);
    }

    fn abandon(&mut self, cx: &mut Context) {
        self.fail_fetch(cx, &Refusal::congested());
        self.tell_session(cx, SessionInput::Release(Cause::Failure));
        match self.occasional {
            Some(_) => {
                self.decline_all(cx);
                self.dissolve(cx);
            }
            None => {
                for user in self.affiliated.keys() {
                    self.bequeath(cx, user, &[]);
                    self.tell_affiliation(cx, user, None);
                }
            }
        }
    }

    fn undeliverable(id: GroupId, input: GroupInput) -> Option<Effect> {
        Some(Effect::Group(id, input))
    }

    fn reconfigure(&mut self, cx: &mut Context) {
        self.follow_directory(cx);
    }

    /// A group that does not exist lasts just long enough to say so.
    fn is_finished(&self) -> bool {
        self.document.is_none()
            && self.source.as_ref().is_none_or(|source| !source.is_fetching())
            && self.occasional.as_ref().is_none_or(|group| group.asker.is_none())
    }

    fn is_listed(&self) -> bool {
        !self.is_calm()
    }

    fn weight(&self) -> usize {
        self.affiliated.len() + self.source.as_ref().map_or(0, Source::held)
    }
}

impl Timed for Group {
    fn deadline(&self) -> Option<Time> {
        earliest([self.standing_ends, self.source.as_ref().and_then(Timed::deadline)])
    }
}
