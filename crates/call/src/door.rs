//! The first look at a message: refuse what can be refused without state, and find whose it is.
//!
//! Nothing is kept for a sender who has not said who it is, so strangers cost no memory.

mod ledger;
mod logins;
mod servers;
mod visitors;
mod vouching;

use std::collections::BTreeSet;
use std::sync::Arc;

use bytes::Bytes;
use mcptt_base::Time;
use mcptt_sip::{
    Address, Content, Flow, Message, Method, Owner, Packet, Request, Status, Unreadable,
    reply_statelessly,
};
use tracing::debug;

pub use self::ledger::{Claim, Entry, InviteKey, Ledger};
pub(crate) use self::visitors::Presence;
pub use self::vouching::Postponed;
pub(crate) use self::vouching::asserted_identities;
use crate::directory::UserProfile;
use crate::token::KeySet;
use crate::warning::{Congested, require};
use crate::{Config, Load, McpttId, PublicId, Refusal, TrunkInput, UserInput};

pub(crate) const ALLOW: &str = "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, INFO, OPTIONS, \
    REGISTER, PUBLISH, SUBSCRIBE, NOTIFY, MESSAGE, REFER";
pub(crate) const EVENTS: &str = "poc-settings, presence, conference";
const ACCEPT: &str = "application/sdp, multipart/mixed, application/vnd.3gpp.mcptt-info+xml, \
    application/poc-settings+xml, application/pidf+xml";
const EXTENSIONS: &str = "timer, 100rel, tdialog, norefersub, answermode, recipient-list-invite, \
    resource-priority, multiple-refer, path";

#[derive(Debug)]
pub enum Admission {
    Deliver(Owner, UserInput),
    Trunk(Owner, TrunkInput),
    /// As `Deliver`, once the [`Ledger`] has this entry.
    Noted(Entry, Owner, UserInput),
    /// To be admitted again after the issuer's keys have been fetched.
    UnknownKey(Box<Postponed>),
    Reply(Packet),
    /// As `Reply`, and the [`Ledger`] must have this entry.
    Refused(Entry, Packet),
    /// A broken request, with the response that names its fault.
    Malformed(Packet),
    /// A response or ACK that answers nothing of ours.
    Stray,
    Garbage,
}

/// Why a request is taken to be a user's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    /// It came on a flow that the user registered from.
    Registered,
    /// A trusted peer vouches for it.
    Asserted,
    /// It only names the user, who must check its credentials or its dialog.
    Claimed,
}

pub struct Door<'a> {
    pub now: Time,
    pub load: Load,
    pub config: &'a Config,
    pub flow: Flow,
    /// The users who have registered from this flow.
    pub registered: &'a BTreeSet<Owner>,
    pub ledger: &'a Ledger,
    /// What the token issuer has published.
    pub keys: &'a KeySet,
}

impl Door<'_> {
    /// Takes one datagram, or one frame of a stream.
    pub fn admit(&self, bytes: &Bytes) -> Admission {
        let message = match mcptt_sip::parse(bytes, self.flow) {
            Ok(message) => message,
            Err(Unreadable::Garbage) => return Admission::Garbage,
            Err(Unreadable::Refused { fault, reply }) => {
                debug!(from = %self.flow, %fault, "malformed request");
                return Admission::Malformed(*reply);
            }
        };
        if let Some(admission) = self.for_server_side(&message) {
            return admission;
        }
        let owner = message.owner().filter(|&owner| self.config.directory.user(owner).is_some());
        match (&message, owner) {
            (Message::Request(request), _) if request.method != Method::Ack => {
                self.admit_request(request, owner).unwrap_or_else(|refusal| {
                    let (status, host) = (refusal.status, self.config.domain());
                    self.reply(request, status, &refusal.into_content(host))
                })
            }
            (_, Some(owner)) => self.deliver(owner, message, self.evidence_in_dialog(owner)),
            (_, None) => Admission::Stray,
        }
    }

    fn admit_request(
        &self,
        request: &Arc<Request>,
        in_dialog_with: Option<Owner>,
    ) -> Result<Admission, Refusal> {
        let is_shed = self.load == Load::Swamped && !must_be_heard(request);
        require(!is_shed, Congested)?;
        if let Some(refusal) = self.screen_login(request, in_dialog_with) {
            return Ok(refusal);
        }
        let (owner, evidence) = if request.method == Method::Cancel {
            let inviter = self.ledger.inviter(self.key_of(request));
            if let (None, Some(admission)) = (inviter, self.cancel_of_function(request)) {
                return Ok(admission);
            }
            (
                inviter.or_else(|| self.canceller(request)).ok_or(Status::DOES_NOT_EXIST)?,
                Evidence::Claimed,
            )
        } else if request.is_in_dialog() && request.method != Method::Register {
            inspect(request)?;
            let owner = in_dialog_with.ok_or(Status::DOES_NOT_EXIST)?;
            (owner, self.evidence_in_dialog(owner))
        } else {
            inspect(request)?;
            if request.method == Method::Options {
                require(self.load != Load::Draining, Load::unavailable())?;
                return Ok(self.reply(request, Status::OK, &capabilities()));
            }
            if let Some(admission) = self.of_function(request)? {
                return Ok(admission);
            }
            return self.admit_initial(request);
        };
        Ok(self.deliver(owner, Message::Request(request.clone()), evidence))
    }

    fn sender(&self, request: &Request) -> Result<(Owner, Evidence), Refusal> {
        let (directory, realm) = (&self.config.directory, &self.config.realm);
        let registering = request.method == Method::Register;
        if let Some(name) = realm.credentials(request).and_then(|fields| fields.username()) {
            // The same answer as for a wrong password, so that names cannot be tried out.
            let owner = directory.user_by_name(&name).ok_or(Status::FORBIDDEN)?.id.owner();
            let known = !registering && self.registered.contains(&owner);
            return Ok((owner, if known { Evidence::Registered } else { Evidence::Claimed }));
        }
        if let Some(owner) = self.registered_sender(request).filter(|_| !registering) {
            return Ok((owner, Evidence::Registered));
        }
        let secret = self.named(request.from()).and_then(|user| user.secret.as_ref());
        let challenge = realm.challenge(self.now, request, self.flow.remote.ip(), secret, false);
        Err(Refusal::with(Status::UNAUTHORIZED, challenge))
    }

    fn registered_sender(&self, request: &Request) -> Option<Owner> {
        if self.registered.len() == 1 {
            return self.registered.first().copied();
        }
        Some(self.named(request.from())?.id.owner()).filter(|from| self.registered.contains(from))
    }

    /// A CANCEL cannot be challenged (RFC 3261 §22.1). It must match a transaction on its own flow.
    fn canceller(&self, request: &Request) -> Option<Owner> {
        (self.is_trusted().then(|| self.asserted(request)).flatten())
            .or_else(|| self.registered_sender(request))
            .or_else(|| Some(self.named(request.from())?.id.owner()))
    }

    fn named(&self, address: Address) -> Option<&UserProfile> {
        let directory = &self.config.directory;
        directory
            .user_by_public_id(&PublicId::from_uri(address.uri)?)
            .or_else(|| directory.user(McpttId::from_uri(address.uri)?.owner()))
    }

    fn evidence_in_dialog(&self, owner: Owner) -> Evidence {
        match self.registered.contains(&owner) {
            true => Evidence::Registered,
            false if self.is_trusted() => Evidence::Asserted,
            false => Evidence::Claimed,
        }
    }

    fn is_trusted(&self) -> bool {
        self.config.trusts(self.flow.remote.ip())
    }

    fn deliver(&self, owner: Owner, message: Message, evidence: Evidence) -> Admission {
        Admission::Deliver(owner, UserInput::Sip { message, flow: self.flow, evidence })
    }

    fn reply(&self, request: &Request, status: Status, content: &Content) -> Admission {
        Admission::Reply(reply_statelessly(request, self.flow, status, content))
    }
}

/// Whether it may end something or call for help, judged without parsing its body. A REFER's body
/// is escaped, and a balancer that gets no answer to OPTIONS would take away the calls for help too.
fn must_be_heard(request: &Request) -> bool {
    let has = |element: &str| memchr::memmem::find(&request.body, element.as_bytes()).is_some();
    request.is_in_dialog()
        || matches!(request.method, Method::Cancel | Method::Refer | Method::Options)
        || ["emergency-ind", "imminentperil-ind", "alert-ind"].into_iter().any(has)
}

/// RFC 3261 §8.2.2.
fn inspect(request: &Request) -> Result<(), Refusal> {
    require(request.uri().is_sip() || request.uri().is_tel(), Status::UNSUPPORTED_URI_SCHEME)?;
    let known = |tag: &str| EXTENSIONS.split(", ").any(|ours| ours.eq_ignore_ascii_case(tag));
    let unknown: Vec<&str> = request.list("Require").filter(|tag| !known(tag)).collect();
    if unknown.is_empty() {
        return Ok(());
    }
    let content = Content::new().header("Unsupported", unknown.join(", "));
    Err(Refusal::with(Status::BAD_EXTENSION, content))
}

/// RFC 3261 §11.2.
fn capabilities() -> Content {
    Content::new()
        .header("Allow", ALLOW)
        .header("Allow-Events", EVENTS)
        .header("Accept", ACCEPT)
        .supporting(EXTENSIONS)
}
