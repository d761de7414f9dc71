//! Calls for help that cross between the servers of a temporary group.
//!
//! The temporary group's state is the call's. There a partner's constituent is one member with the
//! ordinary rights, so it can end the state only if nobody else is in it. An alert is remembered
//! where it was raised, since only there is its cancellation sure to arrive.

use std::sync::Arc;

use super::Group;
use super::priority::Outcome;
use super::rights::Rights;
use crate::controlling::standing::News;
use crate::directory::{GroupDocument, Member};
use crate::link::{RequestId, Sender, ToUser};
use crate::warning::require;
use crate::{Context, Indications, McpttId, Reason, Refusal, SessionInput};

impl Group {
    /// Whether it is the controlling function of a temporary group that this one is a part of.
    pub(super) fn is_superior(&self, member: &Member) -> bool {
        member.is_function && self.inheritance.is_none()
    }

    pub(super) fn is_constituent(&self, id: &McpttId) -> bool {
        let member = self.document.as_ref().and_then(|document| document.members.get(id));
        member.is_some_and(|member| member.is_function)
    }

    /// News that leaves the kind of call as it is. A change of kind comes by re-INVITE.
    pub(super) fn on_constituent_message(
        &mut self,
        cx: &mut Context,
        document: &GroupDocument,
        id: RequestId,
        sender: &Sender,
    ) -> Result<(), Refusal> {
        let Sender { user, indications: asked, .. } = sender;
        require(!document.disabled, Reason::GroupDisabled)?;
        let (rights, mut outcome) = (Rights::of(cx.config, document, user)?, Outcome::default());
        self.pass_on_alert(asked, &mut outcome);
        let urgency = self.standing.urgency;
        if self.session.is_some() && asked.raises() == Some(urgency) {
            self.raise(cx, rights.member, asked, urgency, &mut outcome);
            self.announce(cx, None);
        }
        cx.tell_user(user, ToUser::Replied(id, Ok(())));
        if let Some(news) = self.news(Some(user), outcome) {
            self.send_to_all(cx, &on_behalf(news, asked));
        }
        Ok(())
    }

    /// A function has authorised its member. It has no say over an alert that was raised here.
    pub(super) fn pass_on_alert(&self, asked: &Indications, outcome: &mut Outcome) {
        let whose = asked.originated_by.as_ref().or(asked.on_behalf_of.as_ref());
        let is_ours = whose.is_some_and(|user| self.alerts.contains_key(user));
        if asked.raises_alert() || asked.cancels_alert() && !is_ours {
            outcome.told.alert = asked.alert;
            outcome.told.organisation = asked.organisation.clone();
            outcome.told.originated_by = asked.originated_by.clone();
            outcome.location = asked.location.clone();
        }
    }

    /// Tells a member's news to the others, and to the temporary group whose call they are in.
    pub(super) fn publish(&self, cx: &mut Context, news: &News) {
        self.send_to_all(cx, news);
        self.tell_session(cx, SessionInput::Published(news.notice.clone()));
    }

    /// The other server has left the call, and takes along a state that was only its own.
    pub(super) fn on_split(&mut self, cx: &mut Context, function: &McpttId) {
        if !self.standing.users.remove(function) && self.inheritance.is_some() {
            return;
        }
        let mut outcome = Outcome::default();
        if self.standing.users.is_empty() && self.standing.initiator.is_some() {
            self.lower(&mut outcome);
        }
        let news = self.news(None, outcome).map(|news| News { by: Some(function.clone()), ..news });
        self.announce(cx, news);
    }
}

/// Names the member for whom a function has spoken.
pub(super) fn on_behalf(mut news: News, asked: &Indications) -> News {
    Arc::make_mut(&mut news.notice).info.calling_user_id = asked.on_behalf_of.clone();
    news
}
