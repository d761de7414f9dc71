//! Service authorisation by a core's third-party REGISTER (TS 24.379 §7.3.2).

use std::time::Duration;

use mcptt_base::{Time, Timed};
use mcptt_sip::{Content, Flow, Inbound, Request, Status};
use serde::{Deserialize, Serialize};

use super::User;
use super::authorisation::Proof;
use super::registrar::MAX_REGISTRATIONS;
use super::route::Place;
use crate::body::{Body, McpttInfo, PocSettings};
use crate::third_party::{Device, ThirdPartyRegister};
use crate::warning::require;
use crate::{ClientId, Context, PublicId, Reason, Refusal};

/// One device's registration at the core.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct CoreRegistration {
    identity: PublicId,
    device: Device,
    /// The client that it has authorised. One that authorises by PUBLISH is not named.
    client: Option<ClientId>,
    is_for_mcptt: bool,
    expires: Time,
}

impl CoreRegistration {
    /// A REGISTER that names no device is about all those of its identity.
    fn is_meant_by(&self, register: &ThirdPartyRegister) -> bool {
        self.identity == register.identity && self.device.is(&register.device) != Some(false)
    }

    fn is_of(&self, client: &ClientId) -> bool {
        self.client.as_ref() == Some(client) || self.device.client_id().as_ref() == Some(client)
    }
}

impl Timed for CoreRegistration {
    fn deadline(&self) -> Option<Time> {
        Some(self.expires)
    }
}

impl User {
    pub(super) fn on_third_party_register(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
        proof: Proof,
    ) -> Result<(), Refusal> {
        let register = ThirdPartyRegister::read(&inbound.request, inbound.hop.flow())?;
        let mut content = Content::new().header("Expires", register.seconds);
        if register.seconds == 0 {
            self.on_core_deregistration(cx, &register);
        } else if let Some(info) = McpttInfo::find(&register.parts)? {
            self.authorise_registered(cx, inbound, register, &info, proof)?;
            content = self.with_devices(content);
        } else {
            self.refresh_core_registration(cx, register);
        }
        self.agent.respond(cx.now, inbound.ticket, Status::OK, &content);
        Ok(())
    }

    fn authorise_registered(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
        register: ThirdPartyRegister,
        info: &McpttInfo,
        proof: Proof,
    ) -> Result<(), Refusal> {
        let asserted = Some(register.identity.clone());
        let mut place = Place { hop: inbound.hop, origin: None, asserted };
        let is_renewed = |old: &CoreRegistration| {
            old.identity == register.identity && old.device.is(&register.device) == Some(true)
        };
        let former = self.core_registrations.iter().find(|old| is_renewed(old));
        let former = former.and_then(|old| old.client.clone());
        let client = (info.client_id.clone().or(former.clone()).or(register.device.client_id()))
            .unwrap_or_else(|| self.name_client(inbound, &place, info, &PocSettings::default()));
        let may_bind = self.is_served(cx, info) && self.may_bind(cx, &client, &place, proof);
        require(may_bind, Reason::AuthorisationFailed)?;
        if proof.is_in_date(cx) {
            // The device has restarted, under another client ID.
            self.log_off(cx, |id, _| *id != client && Some(id) == former.as_ref());
        }
        self.authorise(cx, &client, &place, proof)?;

        place.origin = self.bindings.get(&client).and_then(|bound| bound.place.origin.clone());
        self.bind(cx, &client, place, &inbound.request, proof);
        self.core_registrations.retain(|old| !is_renewed(old) && !old.is_of(&client));
        self.add_core_registration(cx, register, Some(client));
        Ok(())
    }

    /// With no mcptt-info, nobody is authorised, and whoever is stays so for longer.
    fn refresh_core_registration(&mut self, cx: &mut Context, register: ThirdPartyRegister) {
        if register.is_for_mcptt == Some(false) {
            // §7.2.1: a device leaves MCPTT, and stays with the core, by dropping the feature tags.
            self.end_core_registrations(cx, |old| old.is_for_mcptt && old.is_meant_by(&register));
        }
        let meant = |old: &mut CoreRegistration| old.is_meant_by(&register);
        let renewed: Vec<_> = self.core_registrations.extract_if(.., meant).collect();
        if renewed.is_empty() {
            return self.add_core_registration(cx, register, None);
        }
        let expires = cx.now + Duration::from_secs(register.seconds.into());
        let renewed = renewed.into_iter().map(|old| CoreRegistration { expires, ..old });
        self.core_registrations.extend(renewed);
    }

    fn on_core_deregistration(&mut self, cx: &mut Context, register: &ThirdPartyRegister) {
        let ThirdPartyRegister { identity, device, .. } = register;
        let is_known = self.core_registrations.iter().any(|old| old.is_meant_by(register));
        self.end_core_registrations(cx, |old| old.is_meant_by(register));
        // A device may have registered before any token showed that it was this user's.
        let named = device.client_id().filter(|client| self.bindings.contains_key(client));
        if let Some(named) = named {
            self.log_off(cx, |client, binding| *client == named && binding.is_under(identity));
        } else if !is_known || device.is_unnamed() {
            self.log_off_unregistered(cx, identity);
        }
    }

    fn add_core_registration(
        &mut self,
        cx: &mut Context,
        register: ThirdPartyRegister,
        client: Option<ClientId>,
    ) {
        let ThirdPartyRegister { identity, seconds, device, is_for_mcptt, .. } = register;
        let expires = cx.now + Duration::from_secs(seconds.into());
        let is_for_mcptt = is_for_mcptt == Some(true);
        let new = CoreRegistration { identity, device, client, is_for_mcptt, expires };
        self.core_registrations.push(new);
        if self.core_registrations.len() > MAX_REGISTRATIONS {
            let stalest = self.core_registrations.remove(0);
            self.after_core_registration(cx, &stalest);
        }
    }

    /// A REGISTER that we could not take has had its effect at the core, which may not repeat it.
    pub(super) fn follow_core(&mut self, cx: &mut Context, request: &Request, flow: Flow) {
        let Ok(register) = ThirdPartyRegister::read(request, flow) else { return };
        if register.seconds == 0 {
            return self.on_core_deregistration(cx, &register);
        }
        let expires = cx.now + Duration::from_secs(register.seconds.into());
        let meant = self.core_registrations.iter_mut().filter(|old| old.is_meant_by(&register));
        meant.for_each(|registration| registration.expires = expires);
    }

    pub(super) fn expire_core_registrations(&mut self, cx: &mut Context) {
        let now = cx.now;
        self.end_core_registrations(cx, |registration| registration.expires <= now);
    }

    fn end_core_registrations(
        &mut self,
        cx: &mut Context,
        which: impl Fn(&CoreRegistration) -> bool,
    ) {
        let ended: Vec<_> = self.core_registrations.extract_if(.., |old| which(old)).collect();
        ended.iter().for_each(|ended| self.after_core_registration(cx, ended));
    }

    fn after_core_registration(&mut self, cx: &mut Context, ended: &CoreRegistration) {
        let was_named = self.bindings.keys().any(|client| ended.is_of(client));
        self.log_off(cx, |client, bound| bound.is_under(&ended.identity) && ended.is_of(client));
        // One that named no client was that of whoever has published under its identity.
        if ended.client.is_none() && !was_named {
            self.log_off_unregistered(cx, &ended.identity);
        }
    }

    /// Logs off the clients under `identity` for which no registration is left that could be theirs.
    fn log_off_unregistered(&mut self, cx: &mut Context, identity: &PublicId) {
        let left = self.core_registrations.iter().filter(|left| left.identity == *identity);
        let left: Vec<_> = left.cloned().collect();
        self.log_off(cx, |client, binding| {
            let could_be_its =
                |left: &CoreRegistration| left.client.is_none() || left.is_of(client);
            binding.is_under(identity) && !left.iter().any(could_be_its)
        });
    }

    /// The door can take an asserted identity for only one user, which is the latest.
    pub(super) fn give_up_identity(&mut self, cx: &mut Context, identity: &PublicId) {
        self.core_registrations.retain(|registration| registration.identity != *identity);
        self.log_off(cx, |_, binding| binding.is_under(identity));
    }
}
