//! Who gets a place in the call: the participant limit (TS 24.379 §6.3.5.5, §10.1.1.4.2 step 15 d),
//! late entry (§10.1.1.4.6) and removal (§10.1.1.4.4.3).

use std::cmp::Reverse;

use mcptt_media::LegId;
use serde::{Deserialize, Serialize};

use super::legs::{Leg, State};
use super::{Join, Session};
use crate::controlling::standing::News;
use crate::directory::Member;
use crate::{ClientId, Context, McpttId, Reason, Refusal};

/// A member, and those of their clients that are affiliated.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Affiliate {
    pub(in crate::controlling) member: Member,
    /// In the group's list.
    pub(in crate::controlling) position: usize,
    pub(in crate::controlling) clients: Vec<ClientId>,
}

/// How a newly affiliated client gets into a running call.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Entry {
    Invited,
    /// Its own INVITE follows.
    Calling,
    /// It has been asked for by name, and is invited unless it is in the call.
    Recalled,
}

/// Sorts members in the order in which they are invited.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Rank {
    required: Reverse<bool>,
    priority: Reverse<u8>,
    position: usize,
    user: McpttId,
}

impl Affiliate {
    pub(super) fn covers(&self, client: &ClientId) -> bool {
        self.clients.iter().any(|affiliated| affiliated.covers(client))
    }

    pub(super) fn rank(&self) -> Rank {
        Rank {
            required: Reverse(self.member.required),
            priority: Reverse(self.member.priority),
            position: self.position,
            user: self.member.id.clone(),
        }
    }
}

impl Session {
    pub(super) fn is_full(&self) -> bool {
        self.document
            .max_participants
            .is_some_and(|most| self.legs.seats().saturating_sub(self.functions.len()) >= most)
    }

    /// Invites every affiliated member who is not in the call, as far as there is room.
    pub(super) fn call_members(&mut self, cx: &mut Context, news: Option<&News>) {
        let absent = self.affiliates.values().filter(|found| !self.legs.has_seat(&found.member.id));
        self.reserve = absent.map(Affiliate::rank).collect();
        self.fill_seats(cx, news);
    }

    pub(super) fn fill_seats(&mut self, cx: &mut Context, news: Option<&News>) {
        let (mut invited, mut notice) = (Vec::new(), None);
        while !self.is_full()
            && let Some(Rank { user, .. }) = self.reserve.pop_first()
        {
            let notice = notice.get_or_insert_with(|| self.invitation_notice(news));
            self.invite(cx, &user, |_| true, notice, &mut invited);
        }
        self.await_answers(cx, invited);
    }

    pub(super) fn leave_reserve(&mut self, user: &McpttId) {
        if let Some(affiliate) = self.affiliates.get(user) {
            self.reserve.remove(&affiliate.rank());
        }
    }

    pub(super) fn on_affiliation(
        &mut self,
        cx: &mut Context,
        user: McpttId,
        affiliate: Option<Affiliate>,
        entry: Entry,
    ) {
        let before = self.affiliates.remove(&user);
        match (entry, &before) {
            (Entry::Calling, None) => _ = self.provisional.insert(user.clone()),
            (Entry::Calling, Some(_)) => {}
            (Entry::Invited | Entry::Recalled, _) => _ = self.provisional.remove(&user),
        }
        let reserved = before.as_ref().is_some_and(|before| self.reserve.remove(&before.rank()));
        let recalled = entry == Entry::Recalled && !self.legs.has_seat(&user);
        let known = before.filter(|_| !recalled).map(|before| before.clients).unwrap_or_default();
        let Some(affiliate) = affiliate else { return self.expel_user(cx, &user) };
        let (rank, clients) = (affiliate.rank(), affiliate.clients.clone());
        self.affiliates.insert(user.clone(), affiliate);

        let enters_late = entry != Entry::Calling
            && !self.is_chat()
            && self.origin.is_some()
            && (entry == Entry::Recalled || !self.departed.contains(&user))
            && clients.iter().any(|client| !known.contains(client));
        if reserved || enters_late && self.is_full() && !self.legs.has_seat(&user) {
            self.reserve.insert(rank);
        } else if enters_late {
            let (notice, mut invited) = (self.invitation_notice(None), Vec::new());
            self.invite(cx, &user, |client| !known.contains(client), &notice, &mut invited);
            self.await_answers(cx, invited);
        }
        let gone =
            self.legs.of_user(&user).filter(|(_, leg)| !self.affiliates[&user].covers(&leg.client));
        for id in gone.map(|(id, _)| id).collect::<Vec<LegId>>() {
            self.expel(cx, id);
        }
    }

    pub(super) fn expel_user(&mut self, cx: &mut Context, user: &McpttId) {
        self.legs.ids_of(user).into_iter().for_each(|id| self.expel(cx, id));
    }

    /// Who has to make room for `join`, if anybody.
    pub(super) fn find_seat(&self, cx: &Context, join: &Join) -> Result<Option<McpttId>, Refusal> {
        let Join { invite, member } = join;
        if member.is_function || !self.is_full() || self.legs.has_seat(&member.id) {
            return Ok(None);
        }
        // A member who is here comes before one who may never answer.
        let unanswered = self.legs.iter().map(|(_, leg)| &leg.member).filter(|invited| {
            !invited.required && !invited.is_function && !self.legs.is_present(&invited.id)
        });
        if let Some(last) =
            unanswered.filter_map(|m| self.affiliates.get(&m.id)).map(Affiliate::rank).max()
        {
            return Ok(Some(last.user));
        }
        let strength = |member: &Member| (self.standing.urgency_of(&member.id), member.priority);
        let (urgency, priority) = strength(member);
        let claim = (urgency.max(invite.sender.indications.raises().unwrap_or_default()), priority);
        let indispensable = |member: &Member| {
            let calling = |(_, leg): (_, &Leg)| matches!(leg.state, State::Calling(_));
            member.is_function
                || self.is_initiator(&member.id) && self.ends_with_initiator(cx)
                || self.legs.of_user(&member.id).any(calling)
        };
        let joined = self.legs.iter().filter(|(_, leg)| matches!(leg.state, State::Joined(_)));
        let weakest = joined.map(|(_, leg)| &leg.member).filter(|member| !indispensable(member));
        // Of equals, the initiator is the last to go.
        match weakest.min_by_key(|member| (strength(member), self.is_initiator(&member.id))) {
            Some(weakest)
                if cx.config.service.displace_lower_priority && strength(weakest) < claim =>
            {
                Ok(Some(weakest.id.clone()))
            }
            _ => Err(Reason::TooManyParticipants.into()),
        }
    }

    /// One who was only invited is invited again when there is room.
    pub(super) fn displace(&mut self, cx: &mut Context, user: &McpttId) {
        let was_present = self.legs.is_present(user);
        self.expel_user(cx, user);
        self.reserve
            .extend(self.affiliates.get(user).filter(|_| !was_present).map(Affiliate::rank));
    }
}
