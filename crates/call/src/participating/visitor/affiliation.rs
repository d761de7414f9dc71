//! The affiliations of a partner's user to our groups (TS 24.379 §9.2.2.3.3 to §9.2.2.3.5).

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use mcptt_base::Time;
use mcptt_sip::publication::Publication;
use mcptt_sip::{Content, Inbound, Status, Ticket};
use serde::{Deserialize, Serialize};

use super::own_group;
use crate::body::{Body, GroupPresence, McpttInfo};
use crate::link::ToGroup;
use crate::participating::User;
use crate::participating::affiliation::for_ever_or_not_at_all;
use crate::participating::dispatch::Bodies;
use crate::participating::subscription::Watched;
use crate::warning::require;
use crate::{ClientId, Context, Effect, GroupId, GroupInput, Reason, Refusal, feature_tags};

/// A group knows only that the user is affiliated. Which clients are is kept here, to be notified.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct Memberships {
    granted: BTreeMap<GroupId, (Wish, Time)>,
    /// As many as the agent has transactions. Each group answers in order.
    asked: VecDeque<(GroupId, Ticket, Wish)>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Wish {
    clients: Vec<ClientId>,
    p_id: Option<String>,
}

impl Memberships {
    pub fn is_empty(&self) -> bool {
        self.granted.is_empty() && self.asked.is_empty()
    }
}

impl User {
    fn memberships(&mut self) -> &mut Memberships {
        &mut self.visit.get_or_insert_default().memberships
    }

    pub(super) fn on_publish_membership(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
        bodies: &Bodies,
    ) -> Result<(), Refusal> {
        let (group, document) = (own_group(cx, &bodies.info)?, GroupPresence::find(&bodies.parts)?);
        let seconds = for_ever_or_not_at_all(inbound)?;
        require(
            seconds == 0 || document.is_some(),
            Refusal::because(Status::BAD_REQUEST, "Missing pidf Body"),
        )?;
        require(
            document.iter().flat_map(|document| &document.group).all(|entity| *entity == group),
            Status::FORBIDDEN,
        )?;
        let clients = document
            .as_ref()
            .filter(|_| seconds > 0)
            .map(|document| document.clients_of(&self.id))
            .unwrap_or_default();
        let any = clients.first().map(|_| ClientId::any()).into_iter().collect();
        cx.tell_own_group(&group, ToGroup::Affiliation { user: self.id.clone(), clients: any });
        let wish = Wish { clients, p_id: document.and_then(|document| document.p_id) };
        self.memberships().asked.push_back((group, inbound.ticket, wish));
        Ok(())
    }

    /// The group's answer; or unasked, its withdrawal of the affiliation.
    pub(in crate::participating) fn on_visitor_affiliation(
        &mut self,
        cx: &mut Context,
        group: &GroupId,
        granted: bool,
    ) {
        let memberships = self.memberships();
        memberships.granted.remove(group);
        let asked = memberships.asked.iter().position(|(asked, ..)| asked == group);
        match asked.and_then(|at| memberships.asked.remove(at)) {
            Some((_, ticket, wish)) if granted => {
                cx.emit(Effect::Commit);
                let seconds = if wish.clients.is_empty() { 0 } else { u32::MAX };
                let (publication, content) = Publication::grant(cx.now, seconds, &mut self.rng);
                self.agent.respond(cx.now, ticket, Status::OK, &content);
                self.memberships()
                    .granted
                    .extend((seconds > 0).then(|| (group.clone(), (wish, publication.expires))));
            }
            Some((_, ticket, _)) => {
                self.agent.respond(cx.now, ticket, Status::FORBIDDEN, &Content::new())
            }
            None => {}
        }
        self.notify(cx, |watched| matches!(watched, Watched::Membership(id) if id == group));
    }

    /// The group keeps no record, and after a restart would take the user out of its call.
    pub(in crate::participating) fn on_implicit_membership(
        &mut self,
        cx: &Context,
        group: &GroupId,
        client: ClientId,
    ) {
        let Some(visit) = &mut self.visit else { return };
        let clients = Some(client).filter(|client| !client.is_any()).into_iter().collect();
        let until = cx.now + Duration::from_secs(u32::MAX.into());
        visit.memberships.granted.insert(group.clone(), (Wish { clients, p_id: None }, until));
        self.notify(cx, |watched| matches!(watched, Watched::Membership(id) if id == group));
    }

    pub(super) fn on_subscribe_to_membership(
        &mut self,
        cx: &Context,
        inbound: &Inbound,
        info: &McpttInfo,
    ) -> Result<(), Refusal> {
        let group = own_group(cx, info)?;
        let is_member = cx
            .config
            .directory
            .group(&group)
            .is_some_and(|document| document.members.get(&self.id).is_some());
        require(is_member || self.memberships().granted.contains_key(&group), Reason::NotAMember)?;
        let contact = feature_tags::contact(&inbound.hop.flow().local_uri("controlling"));
        if self.agent.hold_subscription(cx.now, inbound, contact) {
            self.add_subscription(
                cx,
                inbound.handle,
                Some(ClientId::any()),
                Watched::Membership(group),
            );
            self.agent.grant_subscription(cx.now, inbound.handle);
        }
        Ok(())
    }

    pub(in crate::participating) fn membership(&self, group: &GroupId) -> Option<GroupPresence> {
        Some(match self.visit.as_ref()?.memberships.granted.get(group) {
            Some((Wish { clients, p_id }, until)) => GroupPresence {
                expires: Some(*until),
                p_id: p_id.clone(),
                ..GroupPresence::of(group, &self.id, clients)
            },
            None => GroupPresence::of(group, &self.id, &[]),
        })
    }

    /// Gives up on the PUBLISHes in hand, and tells the groups what has been granted.
    pub(in crate::participating) fn reaffiliate_visitor(&mut self, cx: &mut Context) {
        let Some(visit) = &mut self.visit else { return };
        let Refusal { status, content, .. } = Refusal::congested();
        let mut doubtful = Vec::new();
        for (group, ticket, _) in std::mem::take(&mut visit.memberships.asked) {
            self.agent.respond(cx.now, ticket, status, &content);
            doubtful.push(group);
        }
        let granted = &visit.memberships.granted;
        for group in granted.keys().chain(&doubtful) {
            let clients = granted.get(group).map(|_| ClientId::any()).into_iter().collect();
            cx.emit(Effect::Group(
                group.clone(),
                GroupInput::Reaffiliate(self.id.clone(), clients),
            ));
        }
    }

    pub(in crate::participating) fn end_visit(&mut self, cx: &mut Context) {
        let granted =
            self.visit.as_mut().map(|visit| std::mem::take(&mut visit.memberships.granted));
        for group in granted.unwrap_or_default().keys() {
            cx.tell_own_group(
                group,
                ToGroup::Affiliation { user: self.id.clone(), clients: Vec::new() },
            );
        }
    }
}
