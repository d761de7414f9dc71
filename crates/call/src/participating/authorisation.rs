//! Service authorisation, and settings by PUBLISH (TS 24.379 §7.3.3 to §7.3.5).

use std::time::Duration;

use mcptt_base::Time;
use mcptt_sip::publication::{Publication, is_conditional};
use mcptt_sip::{Content, Flow, Hop, Inbound, Request, Status};
use tracing::info;

use super::User;
use super::binding::{Binding, Reach};
use super::dispatch::Bodies;
use super::route::{Origin, Place};
use super::subscription::Watched;
use crate::body::{Body, McpttInfo, PocSettings};
use crate::door::{Evidence, asserted_identities};
use crate::token::Validity;
use crate::warning::require;
use crate::{ClientId, Context, McpttId, PublicId, Reason, Refusal};

/// For a PUBLISH without Expires.
const DEFAULT_EXPIRES: u32 = 3600;

/// What the door has found out about a request's sender.
#[derive(Debug, Clone, Copy)]
pub(super) struct Proof {
    pub evidence: Evidence,
    pub token: Option<Validity>,
}

impl Proof {
    pub fn is_in_date(self, cx: &Context) -> bool {
        self.token.is_none_or(|validity| validity.covers(cx.now))
    }
}

impl User {
    pub(super) fn on_publish_settings(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
        proof: Proof,
    ) -> Result<(), Refusal> {
        let request = &inbound.request;
        let Bodies { parts, info } = Bodies::of(request)?;
        let settings = PocSettings::find(&parts)?.unwrap_or_default();
        require(self.is_served(cx, &info), Reason::AuthorisationFailed)?;
        let seconds = request.seconds("Expires").unwrap_or(DEFAULT_EXPIRES);
        let place = self.place_of(cx, inbound, proof.evidence);
        let client = if is_conditional(request) {
            self.publisher(request, |binding| binding.settings)?
        } else {
            // RFC 3903 §6 step 5.
            let empty = Refusal::because(Status::BAD_REQUEST, "Initial PUBLISH Without Body");
            require(seconds == 0 || !parts.is_empty(), empty)?;
            let is_for_us = |part| PocSettings::is_in(part) || McpttInfo::is_in(part);
            let accept = Content::new().header("Accept", PocSettings::MEDIA_TYPE);
            let unsupported = Refusal::with(Status::UNSUPPORTED_MEDIA_TYPE, accept);
            require(seconds == 0 || parts.iter().any(is_for_us), unsupported)?;
            self.name_client(inbound, &place, &info, &settings)
        };
        // §7.3.4: with no token, a client can only go on as it was authorised.
        require(self.may_bind(cx, &client, &place, proof), Reason::UserUnknown)?;
        if seconds > 0 {
            self.authorise(cx, &client, &place, proof)?;
        }

        let (publication, content) = Publication::grant(cx.now, seconds, &mut self.rng);
        if seconds == 0 {
            self.agent.respond(cx.now, inbound.ticket, Status::OK, &content);
            self.log_off(cx, |id, _| *id == client);
            return Ok(());
        }
        let binding = self.bind(cx, &client, place, request, proof);
        let is_first = binding.settings.replace(publication).is_none();
        let own = settings.0.iter().find(|(entity, _)| entity.as_ref() == Some(&client));
        if let Some((_, mode)) = own.or(settings.0.first()) {
            binding.answer_mode = Some(*mode);
        }
        self.agent.respond(cx.now, inbound.ticket, Status::OK, &self.with_devices(content));
        self.notify(cx, Watched::is_settings);
        if is_first {
            self.affiliate_from_profile(cx, &client);
        }
        Ok(())
    }

    /// A binding ends with its settings, so a refresh that we could not take would end its calls.
    pub(super) fn extend_settings(&mut self, now: Time, request: &Request, flow: Flow) {
        if !request.lists("Event", "poc-settings") || request.seconds("Expires") == Some(0) {
            return;
        }
        let until = now + Duration::from_secs(DEFAULT_EXPIRES.into());
        for Binding { place, settings, .. } in self.bindings.values_mut().map(|own| &mut **own) {
            let is_there = place.is_beyond(Hop::Client(flow)) || place.is_beyond(Hop::Peer(flow));
            if let Some(own) = settings.as_mut().filter(|own| is_there || own.is_named_by(request))
            {
                own.expires = own.expires.max(until);
            }
        }
    }

    fn place_of(&self, cx: &Context, inbound: &Inbound, evidence: Evidence) -> Place {
        let offered = || asserted_identities(&inbound.request);
        let is_own = |id: &PublicId| self.is_bound_under(id) || *id == self.profile(cx).public_id;
        let asserted = match evidence {
            Evidence::Asserted => offered().find(is_own).or_else(|| offered().next()),
            Evidence::Registered | Evidence::Claimed => None,
        };
        Place { hop: inbound.hop, origin: Origin::of(&inbound.request), asserted }
    }

    /// Where tokens are issued, a peer's word alone makes no binding.
    pub(super) fn may_bind(
        &self,
        cx: &Context,
        client: &ClientId,
        place: &Place,
        proof: Proof,
    ) -> bool {
        let is_bound = |id| self.bindings.get(client).is_some_and(|found| found.is_under(id));
        cx.config.issuer.is_none()
            || proof.token.is_some()
            || place.asserted.as_ref().is_none_or(is_bound)
    }

    /// The limit, and then the token (§7.3.2, §7.3.3). Nobody is logged off for a refused client.
    pub(super) fn authorise(
        &mut self,
        cx: &mut Context,
        client: &ClientId,
        place: &Place,
        proof: Proof,
    ) -> Result<(), Refusal> {
        let limit = self.profile(cx).max_devices.unwrap_or(cx.config.service.max_devices);
        let (is_new, is_in_date) = (!self.bindings.contains_key(client), proof.is_in_date(cx));
        if is_new && is_in_date {
            self.make_room(cx, place, limit);
        }
        require(!is_new || self.bindings.len() < limit, Reason::TooManyAuthorisations)?;
        if !is_in_date {
            info!(user = %self.id, "access token refused: it has expired, or is not valid yet");
            return Err(Reason::AuthorisationFailed.into());
        }
        if self.bindings.get(client).is_some_and(|binding| binding.reach == Reach::Restarted) {
            // Or calls would be announced to ports that the client has forgotten.
            self.release_pre_established_of(cx, client);
        }
        Ok(())
    }

    /// Logs off the client that a new one at `place` succeeds, and at the limit one that has gone.
    fn make_room(&mut self, cx: &mut Context, place: &Place, limit: usize) {
        self.log_off(cx, |_, old| old.place.is_beyond(place.hop) && old.reach != Reach::Live);
        let gone = self.bindings.iter().find(|(_, binding)| binding.reach == Reach::Closed);
        if let Some(gone) = gone.map(|(id, _)| id.clone()).filter(|_| self.bindings.len() >= limit)
        {
            self.log_off(cx, |id, _| *id == gone);
        }
    }

    /// Adds `multiple-devices-ind` to the 200 of an authorisation.
    pub(super) fn with_devices(&self, content: Content) -> Content {
        let info = || McpttInfo { multiple_devices: Some(true), ..McpttInfo::default() }.to_part();
        content.parts((self.bindings.len() > 1).then(info))
    }

    /// Some clients leave `mcptt-client-id` out, and put a new value in `entity` each time.
    pub(super) fn name_client(
        &self,
        inbound: &Inbound,
        place: &Place,
        info: &McpttInfo,
        settings: &PocSettings,
    ) -> ClientId {
        let is_there = |client: &&ClientId| self.bindings[*client].place.asserted == place.asserted;
        (info.client_id.clone())
            .or_else(|| self.client_behind(inbound).filter(is_there).cloned())
            .or_else(|| settings.0.iter().find_map(|(entity, _)| entity.clone()))
            .or_else(|| ClientId::new(place.asserted.as_ref()?.as_str()))
            .or_else(|| ClientId::new(&place.hop.flow().to_string()))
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

    /// Whether `mcptt-request-uri`, if given, is this user. Nobody may act for another.
    pub(super) fn is_served(&self, cx: &Context, info: &McpttInfo) -> bool {
        info.request_uri.clone().map(McpttId::from).is_none_or(|served| {
            let public = PublicId::from(served.clone());
            served == self.id
                || public == self.profile(cx).public_id
                || self.is_bound_under(&public)
        })
    }
}
