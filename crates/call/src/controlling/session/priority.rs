//! Emergency and imminent peril within a call: re-INVITEs from and to the participants
//! (TS 24.379 §10.1.2.4.1.2), and what the group's state means for the floor and for TNG3.

use std::collections::BTreeSet;
use std::sync::Arc;

use mcptt_media::LegId;
use mcptt_media::floor::{Implicit, Urgency};
use mcptt_sip::Status;

use super::Session;
use super::legs::{Leg, State};
use crate::body::McpttInfo;
use crate::controlling::standing::{Bulletin, News, Occasion, Petition, Ruling, Standing};
use crate::directory::{GroupKind, Member};
use crate::link::{Downward, Notice, Remarks, Remote, ToUser};
use crate::{ClientId, Context, Effect, GroupInput, Indications, Reason};

impl Session {
    pub(super) fn on_offer(
        &mut self,
        cx: &mut Context,
        id: LegId,
        offer: Option<Remote>,
        asked: Indications,
    ) {
        let Some(Leg { member, client, .. }) = self.legs.get(id) else { return };
        if offer.as_ref().is_some_and(|offer| !self.reaches(id, offer)) {
            self.tell(cx, id, Downward::Refuse(Status::NOT_ACCEPTABLE_HERE.into()));
        } else if !asked.is_silent() {
            self.petition(cx, id, (member, client), asked, Occasion::ReInvite(offer.into()));
        } else if let Err(refusal) =
            asked.check_resource_priority(&cx.config.service, self.standing.urgency)
        {
            self.tell(cx, id, Downward::Refuse(refusal));
        } else {
            self.answer_offer(cx, id, offer, false, Remarks::default());
        }
    }

    /// Only a re-INVITE that `upgrades` the call can ask for the floor (§6.4).
    fn answer_offer(
        &mut self,
        cx: &mut Context,
        id: LegId,
        offer: Option<Remote>,
        upgrades: bool,
        remarks: Remarks,
    ) {
        let mut implicit = Implicit::NotAccepted;
        if let Some(offer) = offer.filter(|_| self.legs.get(id).is_some()) {
            let requests = upgrades && offer.sdp.floor_parameters().implicit_request;
            self.change_media(cx, id, offer);
            if requests {
                implicit =
                    self.with_floor(cx, |floor, now, out| floor.implicit_request(now, id, out));
            }
        }
        self.accept(cx, id, implicit, remarks);
    }

    pub(super) fn petition(
        &self,
        cx: &mut Context,
        leg: LegId,
        (member, client): (&Member, &ClientId),
        indications: Indications,
        occasion: Occasion,
    ) {
        let (session, user, client) = (self.id, member.id.clone(), client.clone());
        let is_function = member.is_function;
        let petition = Petition { session, leg, user, client, is_function, indications, occasion };
        cx.emit(Effect::Group(self.document.id.clone(), GroupInput::Petition(petition.into())));
    }

    pub(super) fn on_ruling(&mut self, cx: &mut Context, ruling: Ruling) {
        let Ruling { petition, bulletin: Bulletin { standing, news, .. }, outcome } = ruling;
        let Petition { leg, indications: asked, occasion, .. } = petition;
        let (before, unanswered) = (self.adopt(cx, standing), self.unanswered());
        let waited = self.waiting.pop_front_if(|join| join.invite.leg == leg);
        let resumes = waited.is_some();
        match (waited, occasion, outcome) {
            (Some(join), _, Ok(denied)) => self.admit(cx, join, denied, news.as_ref()),
            (Some(join), _, Err(refusal)) => self.refuse_join(cx, &join, refusal),
            (None, Occasion::ReInvite(offer), Ok(denied)) => {
                // Steps 10 to 12 put in the 200 what later releases put in the INFO.
                let remarks = self.remarks(cx, &asked, denied.clone(), asked.cancels(before));
                self.legs.set_told(leg, self.standing.urgency);
                if self.standing.urgency != before {
                    self.tell(cx, leg, Downward::Restate(self.notice(before, news.as_ref())));
                }
                self.answer_offer(
                    cx,
                    leg,
                    *offer,
                    asked.raises().is_some(),
                    Remarks { info: denied, ..remarks },
                );
            }
            (None, _, Err(refusal)) => {
                self.tell(cx, leg, Downward::Refuse(refusal));
                // A function has ended the state for its own members before it asks.
                if self.functions.contains_key(&leg) && asked.cancels(self.standing.urgency) {
                    self.legs.set_told(leg, Urgency::Normal);
                    self.bring_up_to_date(cx, leg);
                }
            }
            (None, _, Ok(_)) => {}
        }
        news.iter().for_each(|news| self.spread(cx, before, &unanswered, news));
        if resumes {
            self.admit_waiting(cx);
        }
    }

    pub(super) fn on_bulletin(&mut self, cx: &mut Context, bulletin: Bulletin) {
        let (before, unanswered) = (self.adopt(cx, bulletin.standing), self.unanswered());
        bulletin.news.iter().for_each(|news| self.spread(cx, before, &unanswered, news));
    }

    /// For the 200 to a request that was accepted, but for what is `denied`.
    pub(super) fn remarks(
        &self,
        cx: &Context,
        asked: &Indications,
        denied: Option<McpttInfo>,
        cancelled: bool,
    ) -> Remarks {
        let urgency = self.standing.urgency;
        let is_right = asked.has_priority_of(&cx.config.service, urgency);
        Remarks {
            warnings: denied.iter().map(|_| Reason::InfoPending.into()).collect(),
            pending: denied,
            urgency,
            correction: (!is_right && (cancelled || urgency > Urgency::Normal)).then_some(urgency),
            ..Remarks::default()
        }
    }

    /// Gives the urgency that it replaces.
    pub(super) fn adopt(&mut self, cx: &mut Context, standing: Standing) -> Urgency {
        let before = std::mem::replace(&mut self.standing, standing);
        self.floor.set_call_urgency(self.standing.urgency);
        if before.urgency != self.standing.urgency {
            self.history.changed(cx.now, self.standing.urgency, self.standing.initiator.clone());
        }
        let concerned = before.users.union(&self.standing.users);
        let changed =
            concerned.filter(|user| before.urgency_of(user) != self.standing.urgency_of(user));
        for user in changed.cloned().collect::<Vec<_>>() {
            let urgency = self.standing.urgency_of(&user);
            for leg in self.legs.ids_of(&user) {
                self.with_floor(cx, |floor, now, out| floor.set_urgency(now, leg, urgency, out));
            }
        }
        if (before.urgency == Urgency::Emergency) != (self.standing.urgency == Urgency::Emergency) {
            self.restart_tng3(cx);
        }
        before.urgency
    }

    /// §6.3.3.5: it does not run during an emergency, and starts afresh after one.
    pub(super) fn restart_tng3(&mut self, cx: &Context) {
        let runs = self.origin.is_some()
            && self.superior.is_none()
            && self.standing.urgency != Urgency::Emergency;
        self.tng3 = self.document.max_duration.filter(|_| runs).map(|longest| cx.now + longest);
    }

    fn unanswered(&self) -> BTreeSet<LegId> {
        let legs = self.legs.iter().filter(|(_, leg)| !matches!(leg.state, State::Joined(_)));
        legs.map(|(id, _)| id).collect()
    }

    /// Steps 3 c v and vi, and 5 e and f: a re-INVITE, an INVITE, or else a MESSAGE. A leg that was
    /// already `unanswered` cannot be re-INVITEd, and a MESSAGE may have outdated its INVITE.
    fn spread(
        &mut self,
        cx: &mut Context,
        before: Urgency,
        unanswered: &BTreeSet<LegId>,
        news: &News,
    ) {
        let urgency = self.standing.urgency;
        let notice = self.notice(before, Some(news));
        let behind = self
            .legs
            .iter()
            .filter(|(_, leg)| leg.told != urgency && matches!(leg.state, State::Joined(_)));
        for id in behind.map(|(id, _)| id).collect::<Vec<_>>() {
            self.legs.set_told(id, urgency);
            self.tell(cx, id, Downward::ReInvite(notice.clone()));
        }
        if urgency > before && self.origin.is_some() {
            self.call_members(cx, Some(news));
        } else if urgency == Urgency::Normal && self.is_chat() {
            self.reserve.clear();
        }
        for (user, affiliate) in
            self.affiliates.iter().filter(|(user, _)| Some(*user) != news.by.as_ref())
        {
            let knows = |client: &ClientId| {
                self.legs
                    .of_user(user)
                    .any(|(id, leg)| client.covers(&leg.client) && !unanswered.contains(&id))
            };
            for client in affiliate.clients.iter().filter(|client| !knows(client)) {
                cx.tell_user(user, ToUser::Message(client.clone(), news.notice.clone()));
            }
        }
    }

    /// The kind of call may have changed while a leg waited for its 200.
    pub(super) fn bring_up_to_date(&mut self, cx: &mut Context, id: LegId) {
        let urgency = self.standing.urgency;
        if let Some(told) = self.legs.get(id).map(|leg| leg.told).filter(|told| *told != urgency) {
            self.legs.set_told(id, urgency);
            self.tell(cx, id, Downward::ReInvite(self.notice(told, None)));
        }
    }

    /// §6.3.3.1.7.
    pub(super) fn invitation_notice(&self, news: Option<&News>) -> Arc<Notice> {
        self.notice(Urgency::Normal, news)
    }

    /// §6.3.3.1.6, .10 and .15: describes the call to a client that takes it for `told`.
    fn notice(&self, told: Urgency, news: Option<&News>) -> Arc<Notice> {
        let Notice { info, location, .. } =
            news.map(|news| Notice::clone(&news.notice)).unwrap_or_default();
        let urgency = self.standing.urgency;
        let ends = |state| (told == state).then_some(false);
        let (emergency, alert, imminent_peril) = match urgency {
            Urgency::Emergency => {
                (Some(true), info.alert.or(Some(false)), ends(Urgency::ImminentPeril))
            }
            Urgency::ImminentPeril => (ends(Urgency::Emergency), None, Some(true)),
            Urgency::Normal => {
                ((told != urgency).then_some(false), info.alert, ends(Urgency::ImminentPeril))
            }
        };
        // The first invitations name the caller, even if somebody else began the emergency.
        let initiator = self
            .standing
            .initiator
            .clone()
            .filter(|_| self.legs.len() > 1 || told != Urgency::Normal);
        let caller = self
            .origin
            .as_ref()
            .map(|origin| origin.on_behalf_of.as_ref().unwrap_or(&origin.user).clone());
        let calling_user_id = info.calling_user_id.or(initiator).or(caller);
        let alias = calling_user_id
            .iter()
            .flat_map(|user| self.legs.of_user(user))
            .find_map(|(_, leg)| leg.aliases.in_call.clone());
        let (kind, particulars) = (self.document.kind, &self.particulars);
        let info = McpttInfo {
            session_type: Some(kind.session_type()),
            calling_user_id,
            calling_group_id: Some(self.document.id.clone()).filter(|_| !kind.is_private()),
            alias,
            adhoc: kind == GroupKind::Adhoc,
            organisation: info.organisation,
            originated_by: info.originated_by,
            emergency,
            alert,
            imminent_peril,
            broadcast: self.is_broadcast().then_some(true),
            ..particulars.info.clone()
        };
        let info = self.under_superior(info);
        let resource_priority = (urgency.max(told) > Urgency::Normal).then_some(urgency);
        // The caller's place when it called is no news to anybody who is invited later.
        let location = location.or(particulars.location.clone().filter(|_| self.fan_outs == 0));
        Notice { info, location, resource_priority, commencement: particulars.commencement }.into()
    }
}
