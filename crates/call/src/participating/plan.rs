//! What the originating participating function checks before it passes a call on, whether that
//! was asked for by INVITE or by REFER (TS 24.379 §10.1.1.3.1, §10.1.2.3.1, §10.1.2.3.2).

use std::collections::BTreeSet;
use std::net::IpAddr;

use mcptt_media::sdp::Description;
use mcptt_sip::{Envelope, Status, Uri};

use super::User;
use crate::body::{McpttInfo, SessionType};
use crate::directory::{GroupKind, Permission};
use crate::identity::Convened;
use crate::link::Convening;
use crate::warning::require;
use crate::{
    ClientId, Config, Context, GroupId, Indications, PublicId, Reason, Refusal, SessionId, Target,
};

/// A client's INVITE, or the one that its REFER describes.
pub(super) struct Origination<'a> {
    pub headers: &'a Envelope,
    pub uri: Uri<'a>,
    pub listed: Vec<Target>,
    pub info: McpttInfo,
    pub asked: Indications,
    pub client: ClientId,
    /// Each procedure looks at the media at a step of its own.
    pub offer: Result<Description, Refusal>,
}

/// A call that may go ahead.
pub(super) struct Plan {
    pub group: GroupId,
    pub offer: Description,
    pub session_type: Option<SessionType>,
    pub rejoins: Option<SessionId>,
    /// It implies an affiliation.
    pub affiliates: bool,
    pub convenes: Option<Convening>,
}

impl Plan {
    pub fn new(group: GroupId, offer: Description, convenes: Option<Convening>) -> Self {
        Self { group, offer, session_type: None, rejoins: None, affiliates: false, convenes }
    }
}

impl Origination<'_> {
    pub fn only_listed(&self) -> Option<&Target> {
        self.listed.first().filter(|_| self.listed.len() == 1)
    }
}

impl User {
    pub(super) fn plan(&mut self, cx: &Context, call: &Origination) -> Result<Plan, Refusal> {
        cx.load.admit(call.asked.raises().is_some())?;
        if let Some(session) = SessionId::in_uri(call.uri) {
            return self.plan_rejoin(cx, call, session);
        }
        let in_uri = named_in_uri(cx.config, call)?;
        let in_body = call.info.request_uri.clone().map(GroupId::from);
        let listed = call.only_listed().cloned().map(GroupId::from);
        let is_group =
            |id: &GroupId| cx.config.directory.group(id).is_some() || self.wants(&call.client, id);
        // The group belongs in `mcptt-request-uri`. Some clients put it in the Request-URI instead,
        // and some call it as they would a user: privately, in a resource list.
        match call.info.session_type {
            stated @ Some(SessionType::Prearranged | SessionType::Chat) => {
                self.plan_group_call(cx, call, in_body.or(listed).or(in_uri), stated)
            }
            None => self.plan_group_call(cx, call, in_body.or(in_uri), None),
            Some(SessionType::Private) if listed.as_ref().is_some_and(is_group) => {
                self.plan_group_call(cx, call, listed, None)
            }
            Some(SessionType::Private) => self.plan_private_call(cx, call),
            Some(SessionType::FirstToAnswer) => self.plan_first_to_answer(cx, call),
            Some(SessionType::AmbientListening) => self.plan_ambient_listening(cx, call),
            Some(SessionType::Adhoc) => self.plan_adhoc_call(cx, call),
        }
    }

    fn plan_group_call(
        &self,
        cx: &Context,
        call: &Origination,
        group: Option<GroupId>,
        session_type: Option<SessionType>,
    ) -> Result<Plan, Refusal> {
        let profile = self.profile(cx);
        let is_chat = session_type.map_or(is_chat(cx, group.as_ref()), |t| t == SessionType::Chat);
        match is_chat {
            true => require(profile.may(Permission::ChatGroupCall), Reason::NoChatCalls)?,
            false => {
                require(profile.may(Permission::PrearrangedGroupCall), Reason::NoPrearrangedCalls)?
            }
        }
        let has_priority = group.as_ref().is_some_and(|id| self.has_priority(cx, call, id));
        let affiliates = is_chat || has_priority;
        let n2 = group
            .iter()
            .filter(|_| affiliates)
            .try_for_each(|id| self.check_n2(cx, id, has_priority));
        // The two procedures check N2 at different steps.
        n2.clone().or_else(|refusal| require(!is_chat, refusal))?;
        let offer = call.offer.clone()?;
        self.check_n6(cx, group.as_ref(), has_priority)?;
        n2?;
        // Those who are in a private or ad hoc call get back in by its session identity.
        let group = group
            .filter(|id| id.convened().is_none() && cx.config.has_controller_for(id))
            .ok_or(Reason::NoControllingFunction)?;
        Ok(Plan { session_type, affiliates, ..Plan::new(group, offer, None) })
    }

    /// A rejoin initiates nothing, so it needs no permission to.
    fn plan_rejoin(
        &self,
        cx: &Context,
        call: &Origination,
        session: SessionId,
    ) -> Result<Plan, Refusal> {
        let current = self.calls.values().filter_map(|call| Some((call.session?, &call.group)));
        let mut known = current.chain(self.left.iter().map(|(id, group)| (*id, group)));
        let known = known.find(|(id, _)| *id == session).map(|(_, group)| group.clone());
        let group =
            known.or(call.info.request_uri.clone().map(GroupId::from)).ok_or(Status::NOT_FOUND)?;
        let profile = self.profile(cx);
        require(
            !is_chat(cx, Some(&group)) || profile.may(Permission::ChatGroupCall),
            Reason::NoChatCalls,
        )?;
        let is_adhoc = group.convened() == Some(Convened::Adhoc);
        require(
            !is_adhoc || profile.may(Permission::AdhocGroupCallParticipation),
            Reason::MayNotJoinAdhoc,
        )?;
        let offer = call.offer.clone()?;
        self.check_n6(cx, Some(&group), self.has_priority(cx, call, &group))?;
        Ok(Plan { rejoins: Some(session), ..Plan::new(group, offer, None) })
    }

    /// Whether it is a call for help that the profile allows (§6.3.2.1.8).
    pub(super) fn has_priority(&self, cx: &Context, call: &Origination, group: &GroupId) -> bool {
        call.asked.raises().is_some_and(|urgency| self.profile(cx).may_raise(urgency, group))
    }

    /// A group has one call at a time, however many of the user's devices are in it. Joining it
    /// again adds none.
    pub(super) fn check_n6(
        &self,
        cx: &Context,
        group: Option<&GroupId>,
        has_priority: bool,
    ) -> Result<(), Refusal> {
        let groups = self.calls.values().filter(|call| !call.is_private()).map(|call| &call.group);
        let others: BTreeSet<_> = groups.filter(|other| Some(*other) != group).collect();
        let fits =
            others.len() < self.profile(cx).max_calls || Self::exceeds_limits(cx, has_priority);
        require(fits, Reason::TooManyCalls)
    }
}

fn is_chat(cx: &Context, group: Option<&GroupId>) -> bool {
    group
        .and_then(|id| cx.config.directory.group(id))
        .is_some_and(|group| group.kind == GroupKind::Chat)
}

/// RFC 3261 §8.2.2.1. Any user part will do: clients are provisioned with all kinds of them.
fn named_in_uri(config: &Config, call: &Origination) -> Result<Option<GroupId>, Refusal> {
    let to_function = PublicId::from_uri(call.uri).as_ref() == Some(&config.participating);
    let in_uri = GroupId::from_uri(call.uri).filter(|_| !to_function);
    let host = call.uri.host;
    let is_here = host.eq_ignore_ascii_case(config.domain())
        || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
    let in_body = call.info.request_uri.clone().map(GroupId::from);
    let names_target = in_uri.is_some() && (in_body.is_none() || in_body == in_uri);
    require(to_function || is_here || names_target, Status::NOT_FOUND)?;
    Ok(in_uri)
}
