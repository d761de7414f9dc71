//! Our user's affiliations to a partner's groups (TS 24.379 §9.2.2.2.6, §9.2.2.2.7).

use mcptt_sip::{Content, Handle, Method, Request, Response, SubscriptionEvent};
use serde::{Deserialize, Serialize};

use super::Trunk;
use crate::body::{Body, GroupPresence};
use crate::link::ToUser;
use crate::{ClientId, Context, GroupId, feature_tags};

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct Membership {
    /// As last published.
    clients: Vec<ClientId>,
    /// One PUBLISH at a time, so that the last wish is the last to arrive (RFC 3903 §4).
    publishing: Option<Handle>,
    next: Option<Vec<ClientId>>,
    watch: Option<Handle>,
    /// That subscription has been notified, so the partner does report what it has.
    notified: bool,
}

impl Trunk {
    pub(super) fn publish(&mut self, cx: &Context, group: &GroupId, clients: Vec<ClientId>) {
        let membership = self.memberships.entry(group.clone()).or_default();
        if membership.publishing.is_some() {
            membership.next = Some(clients);
            return;
        }
        let handle = *membership.publishing.insert(self.agent.new_handle());
        let document = GroupPresence {
            p_id: Some(format!("{:016x}", self.rng.next_u64())),
            ..GroupPresence::of(group, &self.subject, &clients)
        };
        let seconds = if clients.is_empty() { 0 } else { u32::MAX };
        membership.clients = clients;
        let content = Content::new()
            .header("Expires", seconds)
            .part(self.about(group).to_part())
            .part(document.to_part());
        self.send_about_presence(cx, group, handle, Method::Publish, content);
    }

    fn send_about_presence(
        &mut self,
        cx: &Context,
        group: &GroupId,
        handle: Handle,
        method: Method,
        content: Content,
    ) {
        let Some(partner) = cx.config.controller_of(group) else { return };
        let contact = (method == Method::Subscribe)
            .then(|| feature_tags::contact(&partner.flow.local_uri("participating")));
        let content = content.header("Event", "presence").headers("Contact", contact);
        let outbound =
            self.outbound(cx, partner.flow, partner.controlling.as_str(), group.as_str(), content);
        self.agent.request(cx.now, handle, method, outbound);
    }

    fn subscribe(&mut self, cx: &Context, group: &GroupId) {
        let handle = self.agent.new_handle();
        self.memberships
            .entry(group.clone())
            .and_modify(|found| (found.watch, found.notified) = (Some(handle), false));
        let content =
            Content::new().header("Expires", u32::MAX).header("Accept", GroupPresence::MEDIA_TYPE);
        let content =
            content.part(self.about(group).to_part()).part(GroupPresence::filter(&self.subject));
        self.send_about_presence(cx, group, handle, Method::Subscribe, content);
    }

    /// The partner may not have heard of it yet.
    pub(super) fn is_leaving(&self, group: &GroupId) -> bool {
        let membership = self.memberships.get(group);
        membership.is_some_and(|found| found.next.as_ref().unwrap_or(&found.clients).is_empty())
    }

    fn group_with(&self, handle: Handle) -> Option<GroupId> {
        let found = self
            .memberships
            .iter()
            .find(|(_, found)| [found.publishing, found.watch].contains(&Some(handle)));
        found.map(|(group, _)| group.clone())
    }

    pub(super) fn on_membership_response(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        response: &Response,
    ) {
        let Some(group) = self.group_with(handle) else { return };
        let Some(membership) = self.memberships.get_mut(&group) else { return };
        if membership.publishing.take_if(|sent| *sent == handle).is_none() {
            if !response.status.is_success() {
                self.on_membership_event(cx, handle, SubscriptionEvent::Ended);
            }
            return;
        }
        match (membership.next.take(), membership.clients.clone()) {
            (Some(next), _) => self.publish(cx, &group, next),
            // Nobody is kept from leaving.
            (None, clients) if clients.is_empty() => self.leave(cx, &group, Some(clients)),
            (None, _) if !response.status.is_success() => self.leave(cx, &group, None),
            (None, _) if membership.watch.is_none() => self.subscribe(cx, &group),
            // Its NOTIFY may have overtaken the 200.
            (None, clients) => self.report(cx, &group, Some(clients)),
        }
    }

    pub(super) fn on_membership_event(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        event: SubscriptionEvent,
    ) {
        let Some(group) = self.group_with(handle) else { return };
        match event {
            SubscriptionEvent::Notified(notify) => self.on_membership_notified(cx, &group, &notify),
            SubscriptionEvent::Ended => {
                let Some(membership) = self.memberships.get_mut(&group) else { return };
                membership.watch = None;
                // Where no NOTIFY is to be had, the 200 to the PUBLISH has to do.
                if !membership.notified && membership.publishing.is_none() {
                    let clients = membership.clients.clone();
                    self.report(cx, &group, Some(clients));
                }
            }
            SubscriptionEvent::StateWanted | SubscriptionEvent::Ready => {}
        }
    }

    fn on_membership_notified(&mut self, cx: &mut Context, group: &GroupId, notify: &Request) {
        let document = notify.parts().ok().and_then(|parts| GroupPresence::find(&parts).ok()?);
        let (Some(document), Some(membership)) = (document, self.memberships.get_mut(group)) else {
            return;
        };
        membership.notified = true;
        match document.clients_of(&self.subject) {
            // It may be older than the PUBLISH.
            _ if membership.publishing.is_some() => {}
            clients if clients.is_empty() => self.leave(cx, group, None),
            clients => self.report(cx, group, Some(clients)),
        }
    }

    fn leave(&mut self, cx: &mut Context, group: &GroupId, outcome: Option<Vec<ClientId>>) {
        if let Some(watch) = self.memberships.remove(group).and_then(|membership| membership.watch)
        {
            self.agent.unsubscribe(cx.now, watch, "presence");
        }
        self.report(cx, group, outcome);
    }

    fn report(&self, cx: &mut Context, group: &GroupId, clients: Option<Vec<ClientId>>) {
        cx.tell_user(&self.subject, ToUser::Affiliation { group: group.clone(), clients });
    }

    pub(super) fn abandon_memberships(&mut self, cx: &mut Context) {
        for group in self.memberships.keys().cloned().collect::<Vec<_>>() {
            self.memberships.entry(group.clone()).and_modify(|found| found.publishing = None);
            self.publish(cx, &group, Vec::new());
            self.leave(cx, &group, None);
        }
    }
}
