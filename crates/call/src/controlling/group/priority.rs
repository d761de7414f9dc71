//! The in-progress emergency and imminent-peril states. The comments count the steps of
//! TS 24.379 §10.1.2.4.1.2, which §10.1.1.4.2 steps 14 g, 15 f and 15 g repeat for an initial INVITE.

use std::sync::Arc;

use mcptt_media::floor::Urgency;
use mcptt_sip::Part;
use tracing::info;

use super::Group;
use super::constituents::on_behalf;
use super::rights::Rights;
use crate::body::McpttInfo;
use crate::controlling::standing::{Bulletin, News, Occasion, Petition, Ruling, Standing};
use crate::directory::GroupKind;
use crate::directory::Member;
use crate::identity::Convened;
use crate::link::{Notice, ToUser};
use crate::{ClientId, Context, Indications, McpttId, Reason, Refusal, SessionInput};

/// What has come of a request so far.
#[derive(Debug, Default)]
pub(super) struct Outcome {
    /// The indications that the other members are to be told.
    pub told: McpttInfo,
    pub location: Option<Part>,
    /// The indications that tell the sender how things stand, in place of what was asked.
    pub denied: McpttInfo,
}

impl Outcome {
    pub fn denies_cancellation(&self, asked: &Indications) -> bool {
        asked.raises().is_none() && self.denied.emergency.or(self.denied.imminent_peril).is_some()
    }
}

fn indicate(info: &mut McpttInfo, state: Urgency, value: bool) {
    match state {
        Urgency::Normal => {}
        Urgency::ImminentPeril => info.imminent_peril = Some(value),
        Urgency::Emergency => info.emergency = Some(value),
    }
}

impl Group {
    /// Whether the request is accepted.
    pub(super) fn on_petition(&mut self, cx: &mut Context, petition: Petition) -> bool {
        let (before, mut outcome) = (self.standing.urgency, Outcome::default());
        let marked = self.standing.users.len();
        let verdict = self.rule(cx, &petition, &mut outcome);
        self.commit_if_changed(cx, marked, &outcome);
        let raised = outcome.told.emergency.or(outcome.told.imminent_peril) == Some(true);
        // A MESSAGE would reach a user who may not be called by this one.
        let is_private = self.id.convened() == Some(Convened::Private);
        let invites = matches!(petition.occasion, Occasion::SetUp) && (raised || is_private);
        let denied = Some(outcome.denied.clone()).filter(|denied| *denied != McpttInfo::default());
        let mut news = self.news(Some(&petition.user), outcome);
        if petition.is_function {
            news = news.map(|news| on_behalf(news, &petition.indications));
        }
        // Step 3 b: while the kind of call stays as it is, nobody needs a re-INVITE.
        if let Some(news) = news.take_if(|_| self.standing.urgency == before && !invites) {
            match petition.is_function {
                true => self.send_to_all(cx, &news),
                false => self.publish(cx, &news),
            }
        }
        let (accepted, denied) = (verdict.is_ok(), denied.map(|denied| self.worded(denied)));
        self.send_ruling(cx, petition, news, verdict.map(|()| denied));
        accepted
    }

    pub(super) fn send_ruling(
        &self,
        cx: &mut Context,
        petition: Petition,
        news: Option<News>,
        outcome: Result<Option<McpttInfo>, Refusal>,
    ) {
        let (session, bulletin) = (petition.session, self.bulletin(news));
        cx.tell_session(
            session,
            SessionInput::Ruled(Ruling { petition, bulletin, outcome }.into()),
        );
    }

    fn rule(
        &mut self,
        cx: &mut Context,
        petition: &Petition,
        outcome: &mut Outcome,
    ) -> Result<(), Refusal> {
        let Petition { user, client, indications: asked, .. } = petition;
        let document = self.document.clone().ok_or(Reason::NoGroupDocument)?;
        let function = Member::function(user.clone().into());
        let rights = match petition.is_function {
            true if self.is_superior(&function) => Rights::of_function(&document, &function),
            true => Rights::of(cx.config, &document, user)?,
            false => {
                let rights = Rights::of(cx.config, &document, user)?;
                asked.validate(&cx.config.service)?;
                rights
            }
        };
        // Step 2. The 403 denies the alert too, so only the receipt shows that it went out.
        if let Err(refusal) = rights.check_raising(asked.raises()) {
            if asked.raises_alert() && rights.may_alert() {
                self.raise_alert(cx, &rights, asked, outcome);
                self.send_receipt(cx, user, client, asked, outcome);
            }
            return Err(refusal);
        }
        // Step 6, before anything changes.
        asked.check_resource_priority(&cx.config.service, self.standing.urgency)?;
        // Steps 10 and 11.
        if petition.is_function {
            self.pass_on_alert(asked, outcome);
        } else if asked.raises_alert() {
            self.raise_alert(cx, &rights, asked, outcome);
        } else if asked.cancels_alert() && self.has_alert(user, asked) {
            self.cancel_alert(&rights, asked, outcome);
        }
        match (asked.raises(), &petition.occasion) {
            (Some(urgency), _) => self.raise(cx, rights.member, asked, urgency, outcome),
            (None, Occasion::ReInvite(_)) => self.cancel(&rights, asked, outcome),
            // An initial INVITE cancels no state, so a `false` in it is spare.
            (None, _) => {}
        }
        if outcome.denies_cancellation(asked) {
            // Step 4.
            outcome.denied.alert = outcome.denied.alert.or(outcome.told.alert);
            return Err(Refusal::denying(&self.worded(outcome.denied.clone())));
        }
        Ok(())
    }

    /// Step 3, and its like for imminent peril.
    pub(super) fn raise(
        &mut self,
        cx: &Context,
        member: &Member,
        asked: &Indications,
        urgency: Urgency,
        outcome: &mut Outcome,
    ) {
        let (before, user) = (self.standing.urgency, &member.id);
        // Step 12, and what §6.3.3.1.18 adds to a denial.
        if urgency < before {
            indicate(&mut outcome.denied, urgency, false);
            return indicate(&mut outcome.denied, before, true);
        }
        if outcome.denied.alert.is_some() {
            indicate(&mut outcome.denied, urgency, true);
        }
        if urgency > before {
            info!(group = %self.id, %user, state = ?urgency, "in-progress state raised");
            indicate(&mut outcome.told, before, false);
            let named = asked.on_behalf_of.as_ref().filter(|_| member.is_function);
            let initiator = Some(named.unwrap_or(user).clone());
            self.standing = Standing { urgency, initiator, ..Standing::default() };
            let limit = self.document.as_ref().and_then(|document| match urgency {
                _ if document.kind.is_private() => document.emergency_time_limit,
                Urgency::Emergency => {
                    document.emergency_time_limit.or(cx.config.service.emergency_time_limit)
                }
                _ => document.imminent_peril_time_limit,
            });
            self.standing_ends = limit.map(|limit| cx.now + limit);
        }
        let is_news = match self.is_superior(member) {
            // It hears of our members' cancellations, and says so if the state goes on.
            true => urgency > before,
            false => self.standing.users.insert(user.clone()) || member.is_function,
        };
        if is_news || outcome.told.alert.is_some() {
            indicate(&mut outcome.told, urgency, true);
        }
    }

    /// Steps 4 and 5. A user's own right ends the state only if nobody else is in it.
    pub(super) fn cancel(&mut self, rights: &Rights, asked: &Indications, outcome: &mut Outcome) {
        if !asked.cancels(self.standing.urgency) {
            return;
        }
        let withdrawn =
            rights.may_cancel_own(&self.standing) && self.standing.users.remove(&rights.member.id);
        if rights.may_cancel_any(&self.standing) || withdrawn && self.standing.users.is_empty() {
            self.lower(outcome);
        } else {
            if withdrawn && rights.member.is_function {
                self.standing.initiator = self.standing.users.first().cloned();
            }
            indicate(&mut outcome.denied, self.standing.urgency, true);
        }
    }

    pub(super) fn lower(&mut self, outcome: &mut Outcome) {
        let state = std::mem::take(&mut self.standing).urgency;
        info!(group = %self.id, ?state, "in-progress state ended");
        self.standing_ends = None;
        indicate(&mut outcome.told, state, false);
    }

    /// §6.3.3.1.16. The call goes on, and alerts stay.
    pub(super) fn on_time_limit(&mut self, cx: &mut Context) {
        let mut outcome = Outcome::default();
        self.lower(&mut outcome);
        self.announce(cx, self.news(None, outcome));
    }

    /// Tells of a change of state that no request in the call has caused.
    pub(super) fn announce(&self, cx: &mut Context, news: Option<News>) {
        match (self.session, news) {
            (Some(_), news) => {
                self.tell_session(cx, SessionInput::Bulletin(self.bulletin(news).into()))
            }
            (None, Some(news)) => self.send_to_all(cx, &news),
            (None, None) => {}
        }
    }

    fn bulletin(&self, news: Option<News>) -> Bulletin {
        Bulletin { group: self.id.clone(), standing: self.standing.clone(), news }
    }

    pub(super) fn news(&self, by: Option<&McpttId>, outcome: Outcome) -> Option<News> {
        (outcome.told != McpttInfo::default()).then(|| News {
            notice: self.notice(by, outcome.told, outcome.location),
            by: by.cloned(),
            members: match self.is_adhoc() {
                true => self.affiliated.keys().cloned().collect(),
                false => [].into(),
            },
        })
    }

    /// An ad hoc group's indications have names of their own.
    pub(super) fn worded(&self, indications: McpttInfo) -> McpttInfo {
        McpttInfo { adhoc: self.is_adhoc(), ..indications }
    }

    /// §6.3.3.1.11.
    pub(super) fn notice(
        &self,
        by: Option<&McpttId>,
        told: McpttInfo,
        location: Option<Part>,
    ) -> Arc<Notice> {
        let convened = self.id.convened();
        let info = McpttInfo {
            calling_user_id: by.cloned(),
            calling_group_id: Some(self.id.clone()).filter(|_| convened != Some(Convened::Private)),
            ..self.worded(told)
        };
        Notice { info, location, ..Notice::default() }.into()
    }

    pub(super) fn send_to_all(&self, cx: &mut Context, news: &News) {
        // Until one of those who are called has answered, it concerns none of them.
        if self.document.as_ref().is_some_and(|document| document.kind == GroupKind::FirstToAnswer)
        {
            return;
        }
        if self.document.is_none() {
            for user in news.members.iter().filter(|user| Some(*user) != news.by.as_ref()) {
                cx.tell_user(user, ToUser::Message(ClientId::any(), news.notice.clone()));
            }
            return;
        }
        for (user, clients) in
            self.affiliated.iter().filter(|(user, _)| Some(*user) != news.by.as_ref())
        {
            for client in clients {
                cx.tell_user(user, ToUser::Message(client.clone(), news.notice.clone()));
            }
        }
    }
}
