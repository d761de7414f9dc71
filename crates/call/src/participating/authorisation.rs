//! Service authorisation and settings by PUBLISH (TS 24.379 §7.3.3 to §7.3.5).

use std::collections::{BTreeMap, BTreeSet};

use mcptt_base::{Time, Timed, earliest};
use mcptt_sip::publication::{Publication, is_conditional};
use mcptt_sip::{Content, Flow, Hop, Inbound, Part, Request, Status, Transport};
use serde::{Deserialize, Serialize};
use tracing::info;

use super::User;
use super::dispatch::Bodies;
use super::subscription::Watched;
use crate::body::{AffiliationStatus, AnswerMode, Body, McpttInfo, PocSettings};
use crate::warning::require;
use crate::{ClientId, Context, GroupId, McpttId, PublicId, Reason, Refusal};

/// For a PUBLISH without Expires.
const DEFAULT_EXPIRES: u32 = 3600;

/// One authorised client of the user.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Binding {
    pub hop: Hop,
    pub reach: Reach,
    /// Its Via or its SDP names an address other than the one that it sends from.
    pub behind_nat: bool,
    settings: Publication,
    pub answer_mode: Option<AnswerMode>,
    /// Its last affiliation PUBLISH.
    pub presence: Option<Publication>,
    pub groups: BTreeMap<GroupId, AffiliationStatus>,
    /// Those of `groups` that stand or fall with a pending INVITE or MESSAGE.
    pub implicit: BTreeSet<GroupId>,
    /// Its last location report, kept only if the user lets others see it.
    pub location: Option<Part>,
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
    pub fn new(hop: Hop, settings: Publication) -> Self {
        Self {
            hop,
            reach: Reach::Live,
            behind_nat: false,
            settings,
            answer_mode: None,
            presence: None,
            groups: BTreeMap::new(),
            implicit: BTreeSet::new(),
            location: None,
        }
    }

    pub fn move_to(&mut self, hop: Hop, request: &Request) {
        (self.hop, self.reach) = (hop, Reach::Live);
        self.behind_nat = match (hop, request.via().sent_by()) {
            (Hop::Peer(_), _) => false,
            (Hop::Client(_), None) => true,
            (Hop::Client(flow), Some(via)) if flow.transport == Transport::Udp => {
                via != flow.remote
            }
            // A connection's source port is never the one in Via.
            (Hop::Client(flow), Some(via)) => via.ip() != flow.remote.ip(),
        };
    }

    /// When its affiliations end, unless it publishes them again.
    pub fn affiliated_until(&self) -> Time {
        self.presence.unwrap_or(self.settings).expires
    }
}

impl Timed for Binding {
    fn deadline(&self) -> Option<Time> {
        earliest([Some(self.settings.expires), self.presence.map(|presence| presence.expires)])
    }
}

impl User {
    pub(super) fn on_publish_settings(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
    ) -> Result<(), Refusal> {
        let request = &inbound.request;
        let Bodies { parts, info } = Bodies::of(request)?;
        let settings = PocSettings::find(&parts)?.unwrap_or_default();
        require(self.is_served(cx, &info), Reason::AuthorisationFailed)?;
        let seconds = request.seconds("Expires").unwrap_or(DEFAULT_EXPIRES);
        let client = if is_conditional(request) {
            self.publisher(request, |binding| Some(binding.settings))?
        } else {
            // RFC 3903 §6 step 5.
            let empty = Refusal::because(Status::BAD_REQUEST, "Initial PUBLISH Without Body");
            require(seconds == 0 || !parts.is_empty(), empty)?;
            let is_for_us = |part| PocSettings::is_in(part) || McpttInfo::is_in(part);
            let accept = Content::new().header("Accept", PocSettings::MEDIA_TYPE);
            let unsupported = Refusal::with(Status::UNSUPPORTED_MEDIA_TYPE, accept);
            require(seconds == 0 || parts.iter().any(is_for_us), unsupported)?;
            self.name_client(inbound.hop, &info, &settings)
        };
        let limit = self.profile(cx).max_devices.unwrap_or(cx.config.service.max_devices);
        let is_new = seconds > 0 && !self.bindings.contains_key(&client);
        if is_new {
            self.make_room(cx, inbound.hop, limit);
        }
        require(!is_new || self.bindings.len() < limit, Reason::TooManyAuthorisations)?;

        let (publication, mut content) = Publication::grant(cx.now, seconds, &mut self.rng);
        if seconds == 0 {
            self.agent.respond(cx.now, inbound.ticket, Status::OK, &content);
            self.log_off(cx, |id, _| *id == client);
            return Ok(());
        }
        if self.bindings.get(&client).is_some_and(|binding| binding.reach == Reach::Restarted) {
            // Or calls would be announced to ports that the client has forgotten.
            self.release_pre_established_of(cx, &client);
        }
        self.bind(&client, inbound, publication, &settings);
        if self.bindings.len() > 1 {
            let info = McpttInfo { multiple_devices: Some(true), ..McpttInfo::default() };
            content = content.part(info.to_part());
        }
        self.agent.respond(cx.now, inbound.ticket, Status::OK, &content);
        self.notify(cx, Watched::is_settings);
        if is_new {
            info!(user = %self.id, %client, "authorised");
            self.affiliate_from_profile(cx, &client);
        }
        Ok(())
    }

    /// Logs off the client that a new one on `hop` succeeds, and at the limit one that has gone.
    fn make_room(&mut self, cx: &mut Context, hop: Hop, limit: usize) {
        self.log_off(cx, |_, binding| binding.hop == hop && binding.reach != Reach::Live);
        let gone = self.bindings.iter().find(|(_, binding)| binding.reach == Reach::Closed);
        if let Some(gone) = gone.map(|(id, _)| id.clone()).filter(|_| self.bindings.len() >= limit)
        {
            self.log_off(cx, |id, _| *id == gone);
        }
    }

    pub(super) fn set_reach(&mut self, flow: Flow, reach: Reach) {
        let on_flow = self.bindings.values_mut().filter(|found| found.hop == Hop::Client(flow));
        on_flow.for_each(|binding| binding.reach = reach);
    }

    fn bind(&mut self, client: &ClientId, inbound: &Inbound, tag: Publication, body: &PocSettings) {
        let binding =
            self.bindings.entry(client.clone()).or_insert_with(|| Binding::new(inbound.hop, tag));
        if let (Hop::Client(old), Hop::Client(new)) = (binding.hop, inbound.hop) {
            self.agent.move_dialogs(old, new);
        }
        binding.move_to(inbound.hop, &inbound.request);
        binding.settings = tag;
        let own = body.0.iter().find(|(entity, _)| entity.as_ref() == Some(client));
        if let Some((_, mode)) = own.or(body.0.first()) {
            binding.answer_mode = Some(*mode);
        }
    }

    /// Some clients leave `mcptt-client-id` out, and put a new value in `entity` each time.
    fn name_client(&self, hop: Hop, info: &McpttInfo, settings: &PocSettings) -> ClientId {
        let on_flow = || self.bindings.iter().find(|(_, binding)| binding.hop == hop);
        (info.client_id.clone())
            .or_else(|| on_flow().map(|(client, _)| client.clone()))
            .or_else(|| settings.0.iter().find_map(|(entity, _)| entity.clone()))
            .or_else(|| ClientId::new(&hop.flow().to_string()))
            .expect("an address is neither empty nor overlong")
    }

    /// The client whose publication `request` names in SIP-If-Match.
    pub(super) fn publisher(
        &self,
        request: &Request,
        publication: impl Fn(&Binding) -> Option<Publication>,
    ) -> Result<ClientId, Refusal> {
        let named = |binding| publication(binding).is_some_and(|p| p.is_named_by(request));
        let found = self.bindings.iter().find(|(_, binding)| named(binding));
        Ok(found.ok_or(Status::CONDITIONAL_REQUEST_FAILED)?.0.clone())
    }

    /// The authorised client that sent a request: the one named, or else the one on that flow.
    pub(super) fn sender(&self, hop: Hop, named: Option<&ClientId>) -> Result<ClientId, Refusal> {
        let only = || self.bindings.first_key_value().filter(|_| self.bindings.len() == 1);
        let found = (named.and_then(|client| self.bindings.get_key_value(client)))
            .or_else(|| self.bindings.iter().find(|(_, binding)| binding.hop == hop))
            .or_else(|| only().filter(|_| named.is_none()));
        Ok(found.ok_or(Reason::UserUnknown)?.0.clone())
    }

    /// Whether `mcptt-request-uri`, if given, is this user. Nobody may act for another.
    pub(super) fn is_served(&self, cx: &Context, info: &McpttInfo) -> bool {
        info.request_uri.clone().map(McpttId::from).is_none_or(|served| {
            served == self.id || PublicId::from(served) == self.profile(cx).public_id
        })
    }

    pub(super) fn expire_bindings(&mut self, cx: &mut Context) {
        let now = cx.now;
        self.log_off(cx, |_, binding| binding.settings.expires <= now);
        let lapsed = self.bindings.iter_mut().filter_map(|(client, binding)| {
            binding.presence.take_if(|presence| presence.expires <= now).map(|_| client.clone())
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
        let ended: Vec<_> =
            self.bindings.extract_if(.., |id, binding| which(id, binding)).collect();
        for (client, binding) in &ended {
            info!(user = %self.id, %client, "logged off");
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
