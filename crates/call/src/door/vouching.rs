//! Requests that somebody else vouches for: a trusted peer (RFC 3325), or the issuer of a token.

use std::sync::Arc;

use mcptt_base::keyed_hash;
use mcptt_sip::digest::{UsedNonces, Verdict};
use mcptt_sip::{
    Address, Content, Envelope, Message, Method, Owner, Packet, Part, Request, Status,
};
use tracing::info;

use super::{Admission, Door, Entry, Evidence, InviteKey};
use crate::body::{Body, McpttInfo};
use crate::feature_tags::ICSI;
use crate::third_party::ThirdPartyRegister;
use crate::token::{AccessToken, Rejection};
use crate::warning::require;
use crate::{PublicId, Reason, Refusal, UserInput};

/// A request whose token may be signed with a key that the issuer has only just published.
#[derive(Debug)]
pub struct Postponed {
    /// If the issuer does not have that key either.
    pub refusal: Packet,
    /// If the issuer cannot be asked.
    pub try_later: Packet,
}

/// RFC 3325 §9.1: there may be both a sip: and a tel: identity.
pub(crate) fn asserted_identities(request: &Envelope) -> impl Iterator<Item = PublicId> {
    let addresses = request.list("P-Asserted-Identity").filter_map(Address::parse);
    addresses.filter_map(|address| PublicId::from_uri(address.uri))
}

impl Door<'_> {
    /// A request that is outside any dialog, and for the participating function.
    pub(super) fn admit_initial(&self, request: &Arc<Request>) -> Result<Admission, Refusal> {
        if self.is_trusted() && ThirdPartyRegister::is(request) {
            return self.admit_third_party(request);
        }
        require(!self.is_trusted() || may_be_for_mcptt(request), Reason::LocalPolicy)?;
        let is_asserted = request.method != Method::Register
            && self.is_trusted()
            && asserted_identities(request).next().is_some();
        let sender = if is_asserted { None } else { Some(self.sender(request)?) };
        if self.may_authorise(request, sender) {
            let parts = request.parts().map_err(|e| Refusal::because(Status::BAD_REQUEST, e))?;
            if let Some(admission) = self.admit_by_token(request, &parts, sender)? {
                return Ok(admission);
            }
        }
        let asserted = || Some((self.asserted(request)?, Evidence::Asserted));
        let (owner, evidence) = sender.or_else(asserted).ok_or(Reason::UserUnknown)?;
        let (message, flow) = (Message::Request(request.clone()), self.flow);
        let input = UserInput::Sip { message, flow, evidence };
        Ok(match request.method == Method::Invite && self.is_trusted() {
            true => Admission::Noted(Entry::Invite(self.key_of(request), owner), owner, input),
            false => Admission::Deliver(owner, input),
        })
    }

    fn admit_third_party(&self, request: &Arc<Request>) -> Result<Admission, Refusal> {
        let ThirdPartyRegister { identity, seconds, parts, .. } =
            ThirdPartyRegister::read(request, self.flow)?;
        if seconds > 0
            && let Some(admission) = self.admit_by_token(request, &parts, None)?
        {
            return Ok(admission);
        }
        // A client that registers with no token may publish one later, and then its expiry matters.
        let provisioned = || Some(self.config.directory.user_by_public_id(&identity)?.id.owner());
        if let Some(owner) = self.holder(&identity).or_else(provisioned) {
            return Ok(self.deliver(owner, Message::Request(request.clone()), Evidence::Asserted));
        }
        require(seconds == 0 || !parts.iter().any(McpttInfo::is_in), Reason::AuthorisationFailed)?;
        // A core may undo a registration that an application server refuses, MCPTT or not.
        Ok(self.reply(request, Status::OK, &Content::new().header("Expires", seconds)))
    }

    /// Whether to look for a token. A stranger must cost no signature check and no fetch of keys.
    fn may_authorise(&self, request: &Request, sender: Option<(Owner, Evidence)>) -> bool {
        let authorises = match request.method {
            Method::Publish => request.lists("Event", "poc-settings"),
            method => method == Method::Register,
        };
        let is_authentic = || match sender {
            Some((owner, Evidence::Claimed)) => self.has_credentials_of(owner, request),
            _ => true,
        };
        // A client may log off with a token that has long been useless.
        let stays = || request.seconds("Expires") != Some(0);
        self.config.issuer.is_some() && authorises && stays() && is_authentic()
    }

    /// All but replay, which only the user can tell.
    fn has_credentials_of(&self, owner: Owner, request: &Request) -> bool {
        let (realm, source) = (&self.config.realm, self.flow.remote.ip());
        let secret = self.config.directory.user(owner).and_then(|user| user.secret.as_ref());
        secret.is_some_and(|secret| {
            let unused = &mut UsedNonces::default();
            matches!(realm.verify(self.now, request, source, secret, unused), Verdict::Accepted)
        })
    }

    /// `None` if there is no token, or no issuer. Without a `sender`, the token says who it is.
    fn admit_by_token(
        &self,
        request: &Arc<Request>,
        parts: &[Part],
        sender: Option<(Owner, Evidence)>,
    ) -> Result<Option<Admission>, Refusal> {
        let Some(issuer) = &self.config.issuer else { return Ok(None) };
        let Some(token) = Option::<AccessToken>::find(parts)?.flatten() else { return Ok(None) };
        let rejection = match issuer.verify(&token, self.keys) {
            Ok((user, validity)) => match self.config.directory.user(user.owner()) {
                Some(found) if found.id != user => Rejection::UnknownUser,
                None => Rejection::UnknownUser,
                Some(_) if sender.is_some_and(|(owner, _)| owner != user.owner()) => {
                    Rejection::OtherUser
                }
                Some(_) => {
                    let evidence = sender.map_or(Evidence::Asserted, |(_, evidence)| evidence);
                    let (request, flow) = (request.clone(), self.flow);
                    let input = UserInput::Token { request, flow, evidence, validity };
                    return Ok(Some(Admission::Deliver(user.owner(), input)));
                }
            },
            Err(rejection) => rejection,
        };
        let from = request.from().uri.text;
        if rejection != Rejection::UnknownKey {
            info!(from, peer = %self.flow, "access token refused: {rejection}");
            return Err(Reason::AuthorisationFailed.into());
        }
        info!(from, peer = %self.flow, "access token in doubt: {rejection}");
        let [refusal, try_later] =
            [Reason::AuthorisationFailed.into(), Refusal::congested()].map(|refusal: Refusal| {
                let (status, content) =
                    (refusal.status, refusal.into_content(self.config.domain()));
                mcptt_sip::reply_statelessly(request, self.flow, status, &content)
            });
        Ok(Some(Admission::UnknownKey(Postponed { refusal, try_later }.into())))
    }

    pub(super) fn asserted(&self, request: &Request) -> Option<Owner> {
        asserted_identities(request).find_map(|identity| self.holder(&identity))
    }

    /// The core asserts its subscribers whether or not they are users, and they write their own
    /// bodies. Only an identity of a partner's shows that a function has written the request.
    pub(super) fn is_from_subscriber(&self, request: &Request) -> bool {
        let is_partners = |identity: PublicId| {
            self.config.partner(identity.domain()).is_some()
                || self.config.partners.iter().any(|partner| {
                    [&partner.participating, &partner.controlling, &partner.non_controlling]
                        .contains(&&identity)
                })
        };
        let identities = || asserted_identities(request);
        self.asserted(request).is_some()
            || identities().next().is_some() && !identities().any(is_partners)
    }

    fn holder(&self, identity: &PublicId) -> Option<Owner> {
        match self.config.issuer {
            Some(_) => self.ledger.holder(identity),
            None => Some(self.config.directory.user_by_public_id(identity)?.id.owner()),
        }
    }

    /// A proxy's CANCEL is its own, and repeats no asserted identity (RFC 3261 §16.10).
    pub(super) fn key_of(&self, request: &Request) -> InviteKey {
        let (source, branch) = (self.flow.remote.ip(), request.via().branch().unwrap_or_default());
        let shared = format!("{source} {branch} {}", request.call_id());
        InviteKey(keyed_hash(self.config.realm.key, shared.as_bytes()))
    }
}

/// RFC 6050: the core may have found that the request is for another service.
fn may_be_for_mcptt(request: &Request) -> bool {
    let is_ours = |service: &str| {
        let service = service.to_ascii_lowercase();
        service.strip_prefix(ICSI).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    };
    let services = || request.list("P-Asserted-Service");
    services().next().is_none() || services().any(is_ours)
}
