//! Affiliation at the participating function (TS 24.379 §9.2.2.2).

use std::collections::BTreeSet;

use mcptt_sip::publication::{Publication, is_conditional};
use mcptt_sip::{Content, Inbound, Status};
use tracing::{debug, info};

use super::User;
use super::dispatch::Bodies;
use super::subscription::Watched;
use crate::body::AffiliationStatus::{Affiliated, Affiliating, Deaffiliating};
use crate::body::{Affiliation, AffiliationStatus, Body, Presence, Tuple};
use crate::link::ToGroup;
use crate::warning::require;
use crate::{ClientId, Context, GroupId, Refusal};

/// §9.2.2.2.11: a group counts from the moment that it is asked for.
fn is_wanted(status: AffiliationStatus) -> bool {
    status != Deaffiliating
}

/// The only two values of Expires that a PUBLISH of presence may have.
pub(super) fn for_ever_or_not_at_all(inbound: &Inbound) -> Result<u32, Refusal> {
    let seconds = inbound.request.seconds("Expires");
    seconds.filter(|seconds| matches!(*seconds, 0 | u32::MAX)).ok_or_else(|| {
        Refusal::with(Status::INTERVAL_TOO_BRIEF, Content::new().header("Min-Expires", u32::MAX))
    })
}

impl User {
    /// What affiliations and functional aliases share (§9.2.2.2.3, §9A.2.2.2.3). The 200 says only
    /// that the wish was received; the outcome comes by NOTIFY.
    pub(super) fn on_publish_presence(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
    ) -> Result<(), Refusal> {
        let bodies = Bodies::of(&inbound.request)?;
        require(self.is_served(cx, &bodies.info), Status::FORBIDDEN)?;
        let seconds = for_ever_or_not_at_all(inbound)?;
        match self.is_about_aliases(&inbound.request, &bodies) {
            true => self.on_publish_aliases(cx, inbound, &bodies, seconds),
            false => self.on_publish_affiliations(cx, inbound, &bodies, seconds),
        }
    }

    fn on_publish_affiliations(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
        Bodies { parts, info }: &Bodies,
        seconds: u32,
    ) -> Result<(), Refusal> {
        let (request, document) = (&inbound.request, Presence::find(parts)?);
        let client = if is_conditional(request) {
            self.publisher(request, |binding| binding.presence)?
        } else {
            let empty = Refusal::because(Status::BAD_REQUEST, "Missing pidf Body");
            require(seconds == 0 || document.is_some(), empty)?;
            let tuple = document.as_ref().and_then(|document| document.tuples.first());
            let named = info.client_id.as_ref().or(tuple.and_then(|tuple| tuple.client.as_ref()));
            self.sender(inbound, named)?
        };

        let (publication, content) = Publication::grant(cx.now, seconds, &mut self.rng);
        self.agent.respond(cx.now, inbound.ticket, Status::OK, &content);
        if let Some(binding) = self.bindings.get_mut(&client) {
            binding.presence = (seconds > 0).then_some(publication);
        }
        let wish = match &document {
            Some(document) if document.entity.as_ref().is_some_and(|id| *id != self.id) => None,
            _ if seconds == 0 => Some(Vec::new()),
            Some(document) => Some(groups_of(document, &client)),
            // A refresh (RFC 3903 §4.3).
            None => None,
        };
        if let Some(groups) = wish {
            self.p_id = document.and_then(|document| document.p_id);
            self.replace_affiliations(cx, &client, &groups);
        }
        Ok(())
    }

    /// §9.2.2.2.15.
    pub(super) fn affiliate_from_profile(&mut self, cx: &mut Context, client: &ClientId) {
        let groups = &self.profile(cx).implicit_affiliations;
        if !groups.is_empty() {
            self.replace_affiliations(cx, client, groups);
        }
    }

    pub(super) fn replace_affiliations(
        &mut self,
        cx: &mut Context,
        client: &ClientId,
        wish: &[GroupId],
    ) {
        let Some(binding) = self.bindings.get_mut(client) else { return };
        // What is asked for in so many words no longer depends on another request.
        let implicit = std::mem::take(&mut binding.implicit);
        let mut changed: Vec<_> =
            implicit.into_iter().filter(|group| wish.contains(group)).collect();
        for (group, status) in binding.groups.iter_mut() {
            if is_wanted(*status) && !wish.contains(group) {
                *status = Deaffiliating;
                changed.push(group.clone());
            }
        }
        // N2 keeps the groups already held, and then takes new ones in the order asked for.
        for group in wish {
            if !self.wants(client, group) && self.has_room_for(cx, group) {
                self.set_status(client, group, Affiliating);
                changed.push(group.clone());
            }
        }
        changed.iter().for_each(|group| self.publish_to_group(cx, group));
        self.notify_affiliations(cx);
    }

    pub(super) fn wants(&self, client: &ClientId, group: &GroupId) -> bool {
        let status = self.bindings.get(client).and_then(|binding| binding.groups.get(group));
        status.copied().is_some_and(is_wanted)
    }

    pub(super) fn is_affiliated(&self, client: &ClientId, group: &GroupId) -> bool {
        self.bindings.get(client).and_then(|binding| binding.groups.get(group)) == Some(&Affiliated)
    }

    /// N2 counts distinct groups over all of the user's clients.
    pub(super) fn has_room_for(&self, cx: &Context, group: &GroupId) -> bool {
        let entries = self.bindings.values().flat_map(|binding| binding.groups.iter());
        let held: BTreeSet<_> = entries.filter(|(_, s)| is_wanted(**s)).map(|(id, _)| id).collect();
        held.contains(group) || held.len() < self.profile(cx).max_affiliations
    }

    pub(super) fn set_status(
        &mut self,
        client: &ClientId,
        group: &GroupId,
        status: AffiliationStatus,
    ) {
        if let Some(binding) = self.bindings.get_mut(client) {
            binding.groups.insert(group.clone(), status);
        }
    }

    /// §9.2.2.2.6.
    pub(super) fn publish_to_group(&self, cx: &mut Context, group: &GroupId) {
        let clients = self.bindings.keys().filter(|client| self.wants(client, group));
        let (user, clients) = (self.id.clone(), clients.cloned().collect());
        cx.tell_group(group, ToGroup::Affiliation { user, clients });
    }

    /// §9.2.2.2.7. An answer to an older wish leaves a newer one pending.
    pub(super) fn on_affiliation(
        &mut self,
        cx: &mut Context,
        group: &GroupId,
        affiliated: Option<&[ClientId]>,
    ) {
        if self.visit.is_some() {
            return self.on_visitor_affiliation(cx, group, affiliated.is_some());
        }
        let mut changed = false;
        for (client, binding) in self.bindings.iter_mut() {
            let listed = affiliated.map(|clients| clients.contains(client));
            match (binding.groups.get_mut(group), listed) {
                (Some(status @ Affiliating), Some(true)) => {
                    debug!(user = %self.id, client = client.as_str(), %group, "affiliated");
                    *status = Affiliated;
                }
                (Some(Deaffiliating), Some(false)) => _ = binding.groups.remove(group),
                (Some(_), None) => {
                    info!(user = %self.id, client = client.as_str(), %group, "affiliation refused");
                    binding.groups.remove(group);
                }
                _ => continue,
            }
            changed = true;
        }
        if changed {
            self.notify_affiliations(cx);
        }
    }

    pub(super) fn notify_affiliations(&mut self, cx: &Context) {
        self.notify(cx, Watched::is_affiliations);
        let mut statuses = self.bindings.values().flat_map(|binding| binding.groups.values());
        if statuses.all(|status| *status == Affiliated) {
            self.p_id = None;
        }
    }

    /// §9.2.2.2.5.
    pub(super) fn affiliation_document(&self, only: Option<&ClientId>) -> Presence {
        let bindings = self.bindings.iter().filter(|(id, _)| only.is_none_or(|only| only == *id));
        let tuples = bindings.map(|(client, binding)| {
            let entry = |(group, status): (&GroupId, &AffiliationStatus)| Affiliation {
                group: group.clone(),
                status: Some(*status),
                expires: is_wanted(*status).then(|| binding.affiliated_until()),
            };
            let affiliations = binding.groups.iter().map(entry).collect();
            Tuple { client: Some(client.clone()), affiliations }
        });
        Presence {
            entity: Some(self.id.clone()),
            tuples: tuples.collect(),
            p_id: self.p_id.clone(),
        }
    }
}

/// The client's own tuple, or the first if it has written some other `id` there.
fn groups_of(document: &Presence, client: &ClientId) -> Vec<GroupId> {
    let own = document.tuples.iter().find(|tuple| tuple.client.as_ref() == Some(client));
    let entries = own.or(document.tuples.first()).into_iter().flat_map(|tuple| &tuple.affiliations);
    entries.map(|entry| entry.group.clone()).collect()
}
