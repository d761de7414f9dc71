//! Requests from other servers' functions, and whom each server may speak for.

use std::sync::Arc;

use mcptt_sip::{Message, Method, Request, Status};

use super::{Admission, Door, Evidence};
use crate::body::{Inquiry, McpttInfo};
use crate::identity::is_trunk;
use crate::participating::Bodies;
use crate::warning::{Congested, require};
use crate::{
    GroupId, McpttId, PartnerRole, PublicId, Reason, Refusal, SessionId, Target, TrunkInput,
    UserInput,
};

impl Door<'_> {
    fn is_partner(&self) -> bool {
        self.config.partners.iter().any(|partner| partner.flow.remote.ip() == self.flow.remote.ip())
    }

    /// A trusted peer speaks for anybody, and a partner for its own domain.
    fn speaks_for(&self, domain: &str) -> bool {
        self.is_trusted()
            || self
                .config
                .partner(domain)
                .is_some_and(|partner| partner.flow.remote.ip() == self.flow.remote.ip())
    }

    /// It controls the calls that our own users make to each other.
    fn is_our_controller(&self) -> bool {
        self.config.partner(self.config.domain()).is_some_and(|partner| {
            partner.role == PartnerRole::Controlling
                && partner.flow.remote.ip() == self.flow.remote.ip()
        })
    }

    /// A response, or a request in a dialog, whose owner is none of our users.
    pub(super) fn for_server_side(&self, message: &Message) -> Option<Admission> {
        let owner = message.owner().filter(|&owner| self.config.directory.user(owner).is_none())?;
        if !self.is_partner() && !self.is_trusted()
            || matches!(message, Message::Request(request) if request.method == Method::Cancel)
        {
            return None;
        }
        Some(match is_trunk(owner) {
            true => Admission::Trunk(
                owner,
                TrunkInput::Sip { subject: None, message: message.clone(), flow: self.flow },
            ),
            false => self.deliver(owner, message.clone(), Evidence::Asserted),
        })
    }

    /// An initial request. `None` if it is a client's.
    pub(super) fn of_function(&self, request: &Arc<Request>) -> Result<Option<Admission>, Refusal> {
        let target = PublicId::from_uri(request.uri());
        let to_focus = target.is_some_and(|to| {
            [&self.config.controlling, &self.config.non_controlling].contains(&&to)
        });
        // A client on a partner's host has registered, or is doing so.
        let is_partner =
            self.is_partner() && self.registered.is_empty() && request.method != Method::Register;
        if !is_partner && !self.is_trusted() {
            return require(!to_focus, Reason::LocalPolicy).map(|()| None);
        }
        if !to_focus
            && self.is_trusted()
            && (self.is_from_subscriber(request) || request.method == Method::Register)
        {
            return Ok(None);
        }
        let info = Bodies::of(request)?.info;
        let to_session = SessionId::in_uri(request.uri()).is_some_and(|id| !id.is_mapped());
        let admission = match (&info.inquiry, &info.request_uri, &info.calling_user_id) {
            (Some(inquiry), Some(group), _) => self.inquire(request, *inquiry, group),
            _ if to_session
                && (info.calling_user_id.is_some() || info.calling_group_id.is_some()) =>
            {
                self.to_controlling_function(request, &info)
            }
            _ if to_focus => self.to_controlling_function(request, &info),
            (_, Some(user), _) if self.is_terminating(request, &info) => {
                self.to_participating_function(request, user, &info)
            }
            // A partner cannot stand in for a core.
            _ if !self.is_trusted() && request.header("P-Asserted-Identity").is_some() => {
                Err(Reason::LocalPolicy.into())
            }
            _ => return Ok(None),
        };
        admission.map(Some)
    }

    /// A client's own request names no calling group, and no user as its target but itself.
    fn is_terminating(&self, request: &Request, info: &McpttInfo) -> bool {
        let names_origin = info.calling_group_id.is_some()
            || self.is_our_controller()
            || info.calling_user_id.clone().is_some_and(|user| !self.config.serves(&user));
        let is_for_user = info
            .request_uri
            .clone()
            .is_some_and(|uri| self.config.directory.group(&uri.into()).is_none());
        matches!(request.method, Method::Invite | Method::Message) && names_origin && is_for_user
    }

    fn to_controlling_function(
        &self,
        request: &Arc<Request>,
        info: &McpttInfo,
    ) -> Result<Admission, Refusal> {
        let asserted = || self.is_trusted().then(|| self.asserted(request)).flatten();
        // A function is known by its group. The caller that it names may be anybody's user.
        let is_constituent = |group: &GroupId| {
            self.config.controller_of(group).is_some()
                && !self.config.directory.temporaries_of(group).is_empty()
        };
        let is_function = PublicId::from_uri(request.uri()).as_ref()
            == Some(&self.config.non_controlling)
            || info.calling_group_id.as_ref().is_some_and(is_constituent);
        let group = info.calling_group_id.clone().map(McpttId::from);
        let sender = match request.method {
            Method::Subscribe => info.calling_user_id.clone().or(group),
            _ if is_function => {
                Some(group.filter(|id| !self.config.serves(id)).ok_or(Reason::LocalPolicy)?)
            }
            _ => info.calling_user_id.clone(),
        };
        let Some(user) = sender else {
            return Ok(self.deliver(
                asserted().ok_or(Reason::LocalPolicy)?,
                Message::Request(request.clone()),
                Evidence::Asserted,
            ));
        };
        // A subscriber of the core writes its own body, and speaks for nobody else.
        require(asserted().is_none_or(|owner| owner == user.owner()), Reason::LocalPolicy)?;
        let is_ours = self.config.serves(&user);
        require(
            self.speaks_for(user.domain()) && (!is_ours || self.is_trusted()),
            Reason::LocalPolicy,
        )?;
        // We know who is in a constituent of our own, so naming one claims nothing.
        let may_name = |group: &GroupId| {
            self.config.controller_of(group).is_none() || self.speaks_for(group.domain())
        };
        require(is_function || info.associated_group_id.iter().all(may_name), Reason::LocalPolicy)?;
        let has_room = is_ours || self.ledger.visitors.has_room(self.config, &user, user.owner());
        require(has_room, Congested)?;
        Ok(self.to_visitor(user, request))
    }

    fn to_participating_function(
        &self,
        request: &Arc<Request>,
        user: &Target,
        info: &McpttInfo,
    ) -> Result<Admission, Refusal> {
        // In a group call the caller may be anybody's user, even ours. It is the group that calls.
        let groups = || info.calling_group_id.iter().chain(&info.associated_group_id);
        let is_its_own = match info.calling_group_id {
            Some(_) => groups().any(|group| {
                self.speaks_for(group.domain()) && self.config.directory.group(group).is_none()
            }),
            None => info.calling_user_id.iter().any(|caller| self.speaks_for(caller.domain())),
        };
        // It calls in the name of a group of ours only as a constituent of that.
        let is_ours = |group: &GroupId| {
            self.config.directory.group(group).is_some()
                || group.domain().eq_ignore_ascii_case(self.config.domain())
                    && !self.speaks_for(group.domain())
        };
        let may_name = |group: &GroupId| {
            !is_ours(group)
                || (info.associated_group_id.iter())
                    .any(|own| self.config.directory.temporaries_of(own).contains(&group))
        };
        let is_its_own = is_its_own && info.calling_group_id.iter().all(may_name);
        let is_private = info.session_type.is_some_and(|kind| kind.is_private());
        let caller_is_its_own =
            info.calling_user_id.iter().any(|caller| self.speaks_for(caller.domain()));
        require(is_its_own && (!is_private || caller_is_its_own), Reason::LocalPolicy)?;
        let user = McpttId::from(user.clone());
        require(self.config.serves(&user), Status::NOT_FOUND)?;
        Ok(self.to_trunk(user, request))
    }

    /// A partner asks about its own ad hoc groups, and answers about ours.
    fn inquire(
        &self,
        request: &Arc<Request>,
        inquiry: Inquiry,
        group: &Target,
    ) -> Result<Admission, Refusal> {
        let asks = matches!(inquiry, Inquiry::GetUserList | Inquiry::Released);
        let subject = McpttId::from(group.clone());
        require(
            (!asks || self.speaks_for(group.domain())) && !self.config.serves(&subject),
            Reason::LocalPolicy,
        )?;
        let (visitors, trunk) = (&self.ledger.visitors, subject.trunk());
        match asks {
            true => require(visitors.has_room(self.config, &subject, trunk), Congested)?,
            false => require(visitors.has(trunk), Reason::NoAdhocGroup)?,
        }
        Ok(self.to_trunk(subject, request))
    }

    /// A CANCEL has no body, so its INVITE is found by the identities in From and To.
    pub(super) fn cancel_of_function(&self, request: &Arc<Request>) -> Option<Admission> {
        let (from, to) =
            (McpttId::from_uri(request.from().uri)?, McpttId::from_uri(request.to().uri)?);
        if self.config.serves(&from) && !self.is_our_controller()
            || !self.registered.is_empty()
            || !self.speaks_for(from.domain()) && !self.is_partner()
        {
            return None;
        }
        let to_participating =
            PublicId::from_uri(request.uri()).as_ref() == Some(&self.config.participating);
        match to_participating {
            true => self.config.serves(&to).then(|| self.to_trunk(to, request)),
            false => (self.speaks_for(from.domain())
                && self.ledger.visitors.has_room(self.config, &from, from.owner()))
            .then(|| self.to_visitor(from, request)),
        }
    }

    fn to_visitor(&self, user: McpttId, request: &Arc<Request>) -> Admission {
        let input = UserInput::Sip {
            message: Message::Request(request.clone()),
            flow: self.flow,
            evidence: Evidence::Asserted,
        };
        Admission::Deliver(user.owner(), UserInput::For(user, input.into()))
    }

    fn to_trunk(&self, subject: McpttId, request: &Arc<Request>) -> Admission {
        let (owner, message) = (subject.trunk(), Message::Request(request.clone()));
        Admission::Trunk(
            owner,
            TrunkInput::Sip { subject: Some(subject), message, flow: self.flow },
        )
    }
}
