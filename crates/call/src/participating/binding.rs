//! The binding of an MCPTT ID, a client ID and a public user identity (TS 24.379 §7.3.1).

use std::collections::BTreeSet;
use std::time::Duration;

use mcptt_base::{Shared, SmallMap, Time, Timed, earliest};
use mcptt_sip::publication::Publication;
use mcptt_sip::{Flow, Hop, Inbound, Part, Request, Transport};
use serde::{Deserialize, Serialize};
use tracing::info;

use super::User;
use super::authorisation::Proof;
use super::route::{Origin, Place};
use crate::body::{AffiliationStatus, AnswerMode};
use crate::door::{Claim, Entry, asserted_identities};
use crate::{ClientId, Context, Effect, GroupId, PublicId, Reason, Refusal, view};

/// One authorised client of the user.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Binding {
    pub place: Place,
    /// When an access token last showed that its asserted identity is the user's.
    proved_at: Option<Time>,
    pub reach: Reach,
    /// Its Via or its SDP names an address other than the one that it sends from.
    pub behind_nat: bool,
    /// `None` while only a REGISTER has authorised it.
    pub settings: Option<Publication>,
    pub answer_mode: Option<AnswerMode>,
    /// Its last affiliation PUBLISH.
    pub presence: Option<Publication>,
    pub groups: SmallMap<GroupId, AffiliationStatus>,
    /// Those of `groups` that stand or fall with a pending INVITE or MESSAGE.
    pub implicit: BTreeSet<GroupId>,
    /// Its last location report, kept only if the user lets others see it.
    pub location: Option<Box<Part>>,
}

/// Clients publish for 136 years, and seldom log off. This is what shows that one has gone.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Reach {
    Live,
    /// Its device has registered afresh, and may come back under another client ID.
    Restarted,
    /// Its connection has closed.
    Closed,
}

impl Binding {
    pub fn new(place: Place) -> Self {
        Self {
            place,
            proved_at: None,
            reach: Reach::Live,
            behind_nat: false,
            settings: None,
            answer_mode: None,
            presence: None,
            groups: SmallMap::default(),
            implicit: BTreeSet::new(),
            location: None,
        }
    }

    pub fn move_to(&mut self, place: Place, request: &Request) {
        self.behind_nat = match (place.hop, request.via().sent_by()) {
            (Hop::Peer(_), _) => false,
            (Hop::Client(_), None) => true,
            (Hop::Client(flow), Some(via)) if flow.transport == Transport::Udp => {
                via != flow.remote
            }
            // A connection's source port is never the one in Via.
            (Hop::Client(flow), Some(via)) => via.ip() != flow.remote.ip(),
        };
        (self.place, self.reach) = (place, Reach::Live);
    }

    /// When its affiliations end, unless it publishes them again.
    pub fn affiliated_until(&self) -> Time {
        self.presence.or(self.settings).map_or(Time::EPOCH + Duration::MAX, |own| own.expires)
    }

    pub fn is_under(&self, identity: &PublicId) -> bool {
        self.place.asserted.as_ref() == Some(identity)
    }
}

impl Timed for Binding {
    fn deadline(&self) -> Option<Time> {
        earliest([self.settings, self.presence].map(|own| Some(own?.expires)))
    }
}

impl User {
    pub fn bindings(&self) -> Vec<view::Binding> {
        let view = |(client, binding): (&ClientId, &Shared<Binding>)| {
            let (flow, groups) = (binding.place.hop.flow(), binding.groups.iter());
            let groups = groups.filter(|(_, status)| **status == AffiliationStatus::Affiliated);
            view::Binding {
                user: self.id.clone(),
                client: client.clone(),
                public_id: binding.place.asserted.clone(),
                address: format!("{}://{}", flow.transport, flow.remote),
                behind_nat: binding.behind_nat,
                groups: groups.map(|(group, _)| group.clone()).collect(),
            }
        };
        self.bindings.iter().map(view).collect()
    }

    /// Makes the client's binding, or moves it to `place`.
    pub(super) fn bind(
        &mut self,
        cx: &mut Context,
        client: &ClientId,
        place: Place,
        request: &Request,
        proof: Proof,
    ) -> &mut Binding {
        if !self.bindings.contains_key(client) {
            info!(user = %self.id, client = client.as_str(), "authorised");
            self.bindings.insert(client.clone(), Binding::new(place.clone()).into());
        }
        let binding = self.bindings.get_mut(client).expect("it was just bound");
        if let (Hop::Client(old), Hop::Client(new)) = (binding.place.hop, place.hop) {
            self.agent.move_dialogs(old, new);
        }
        // A refresh with no token must not win back an identity that another user has just taken.
        if let (Some(identity), Some(_)) = (&place.asserted, proof.token) {
            binding.proved_at = Some(cx.now);
            let claim = Claim { owner: self.id.owner(), proved_at: cx.now };
            cx.emit(Effect::Note(Entry::Bound(identity.clone(), claim)));
        }
        let former = binding.place.asserted.take();
        binding.move_to(place, request);
        self.release_identity(cx, former.as_ref());
        self.bindings.get_mut(client).expect("it was just bound")
    }

    /// An identity is the user's for as long as a client is bound under it.
    fn release_identity(&self, cx: &mut Context, identity: Option<&PublicId>) {
        if let Some(identity) = identity.filter(|identity| !self.is_bound_under(identity)) {
            cx.emit(Effect::Note(Entry::Unbound(identity.clone(), self.id.owner())));
        }
    }

    /// The door keeps no record, and learns from ours which identities tokens have bound.
    pub(super) fn restore_identities(&self, cx: &mut Context) {
        for binding in self.bindings.values() {
            if let (Some(identity), Some(proved_at)) = (&binding.place.asserted, binding.proved_at)
            {
                let claim = Claim { owner: self.id.owner(), proved_at };
                cx.emit(Effect::Note(Entry::Restored(identity.clone(), claim)));
            }
        }
    }

    /// Logs off the clients whose asserted identity the configuration no longer makes the user's.
    pub(super) fn log_off_unfounded(&mut self, cx: &mut Context) {
        let (config, id) = (cx.config, self.id.clone());
        self.log_off(cx, |_, binding| match (&binding.place.asserted, &config.issuer) {
            (None, _) => false,
            (Some(_), Some(_)) => binding.proved_at.is_none(),
            (Some(identity), None) => {
                config.directory.user_by_public_id(identity).is_none_or(|user| user.id != id)
            }
        });
    }

    pub(super) fn is_bound_under(&self, identity: &PublicId) -> bool {
        self.bindings.values().any(|binding| binding.is_under(identity))
    }

    pub(super) fn set_reach(&mut self, flow: Flow, reach: Reach) {
        let on_flow = self.bindings.values_mut().filter(|b| b.place.hop == Hop::Client(flow));
        on_flow.for_each(|binding| binding.reach = reach);
    }

    /// The authorised client that sent a request: the one named, or else the one that is there.
    pub(super) fn sender(
        &self,
        inbound: &Inbound,
        named: Option<&ClientId>,
    ) -> Result<ClientId, Refusal> {
        let only = || self.bindings.keys().next().filter(|_| self.bindings.len() == 1);
        let found = (named.filter(|client| self.bindings.contains_key(client)))
            .or_else(|| self.client_behind(inbound))
            .or_else(|| only().filter(|_| named.is_none()));
        Ok(found.ok_or(Reason::UserUnknown)?.clone())
    }

    /// Behind a proxy, the asserted identity decides, and then the client's own Via.
    pub(super) fn client_behind(&self, inbound: &Inbound) -> Option<&ClientId> {
        let (request, origin) = (&inbound.request, Origin::of(&inbound.request));
        let is_asserted = |binding: &Binding| {
            matches!(inbound.hop, Hop::Peer(_))
                && asserted_identities(request).any(|identity| binding.is_under(&identity))
        };
        let there = (self.bindings.iter())
            .filter(|(_, binding)| is_asserted(binding) || binding.place.is_beyond(inbound.hop));
        let likeliest = there.min_by_key(|(_, b)| (!is_asserted(b), b.place.origin != origin));
        likeliest.map(|(client, _)| client)
    }

    pub(super) fn expire_bindings(&mut self, cx: &mut Context) {
        let now = cx.now;
        self.log_off(cx, |_, binding| binding.settings.is_some_and(|own| own.expires <= now));
        let lapsed = self.bindings.iter_mut().filter_map(|(client, binding)| {
            binding.presence.filter(|presence| presence.expires <= now)?;
            binding.presence.take().map(|_| client.clone())
        });
        for client in lapsed.collect::<Vec<_>>() {
            self.replace_affiliations(cx, &client, &[]);
        }
    }

    /// §7.3.5: the client's calls, affiliations, settings and subscriptions end with its binding.
    pub(super) fn log_off(
        &mut self,
        cx: &mut Context,
        which: impl Fn(&ClientId, &Binding) -> bool,
    ) {
        let ended = self.bindings.iter().filter(|(id, binding)| which(id, binding));
        let ended: Vec<_> = ended.map(|(id, binding)| (id.clone(), binding.clone())).collect();
        ended.iter().for_each(|(client, _)| _ = self.bindings.remove(client));
        for (client, binding) in &ended {
            info!(user = %self.id, client = client.as_str(), "logged off");
            self.release_identity(cx, binding.place.asserted.as_ref());
            self.hang_up_client(cx, client);
            self.end_subscriptions_of(cx, client);
            binding.groups.keys().for_each(|group| self.publish_to_group(cx, group));
        }
        if !ended.is_empty() && self.bindings.is_empty() {
            self.give_up_aliases(cx);
        }
        if !ended.is_empty() {
            self.notify(cx, |watched| watched.is_settings() || watched.is_affiliations());
        }
    }
}
