//! The link's messages in SIP, and back (TS 24.379 §6.3.2.1.3, §6.3.2.2.9).

use mcptt_media::floor::Urgency;
use mcptt_sip::{Agent, Content, Envelope, Flow, Hop, Outbound, Response, Status};

use super::Trunk;
use crate::body::{McpttInfo, ResourceList};
use crate::feature_tags::{self, ICSI};
use crate::identity::Convened;
use crate::link::{Modification, Notice, Sender, ToGroup};
use crate::participating::{Bodies, asked_commencement, with_priority};
use crate::warning::{Congested, require};
use crate::{
    Context, GroupId, Indications, McpttId, Partner, Reason, Refusal, Warning, controlling,
};

/// What need not be asked of the partner. It may not have the user's profile, so the profile's half
/// of each authorisation is applied here (§6.3.2.1.8).
pub(super) fn screen<'a>(
    cx: &Context<'a>,
    agent: &Agent,
    group: &GroupId,
    request: &ToGroup,
) -> Result<&'a Partner, Refusal> {
    let partner = cx.config.controller_of(group).ok_or(Reason::NoControllingFunction)?;
    require(!agent.is_full(), Congested)?;
    controlling::screen(cx, request)?;
    match request {
        ToGroup::Invite(invite) => {
            check_profile(cx, group, &invite.sender.user, &invite.sender.indications)?
        }
        ToGroup::Message(_, sender) => check_profile(cx, group, &sender.user, &sender.indications)?,
        ToGroup::Affiliation { .. } => {}
    }
    Ok(partner)
}

pub(super) fn check_profile(
    cx: &Context,
    group: &GroupId,
    user: &McpttId,
    asked: &Indications,
) -> Result<(), Refusal> {
    let profile = cx.config.directory.profile_of(user);
    let none = McpttInfo { adhoc: group.is_adhoc(), ..McpttInfo::default() };
    let denial = match asked.raises() {
        Some(urgency) if profile.may_raise(urgency, group) => return Ok(()),
        Some(Urgency::Emergency) => {
            McpttInfo { emergency: Some(false), alert: Some(false), ..none }
        }
        Some(_) => McpttInfo { imminent_peril: Some(false), ..none },
        None if asked.raises_alert() && !profile.may_alert(group) => {
            McpttInfo { alert: Some(false), ..none }
        }
        None => return Ok(()),
    };
    Err(Refusal::denying(&denial))
}

impl Trunk {
    /// An initial request to one of a partner's functions.
    pub(super) fn outbound(
        &self,
        cx: &Context,
        flow: Flow,
        uri: &str,
        to: &str,
        content: Content,
    ) -> Outbound {
        let asserted = cx
            .config
            .directory
            .user(self.subject.owner())
            .map_or(&cx.config.participating, |user| &user.public_id);
        let content = feature_tags::with_accept_contact(content)
            .header("P-Asserted-Identity", format_args!("<{asserted}>"))
            .header("P-Asserted-Service", ICSI);
        self.addressed(flow, uri, to, content)
    }

    pub(super) fn addressed(&self, flow: Flow, uri: &str, to: &str, content: Content) -> Outbound {
        Outbound {
            uri: uri.into(),
            from: self.subject.to_string(),
            to: to.into(),
            hop: Hop::Peer(flow),
            routes: Vec::new(),
            cseq: 1,
            content,
        }
    }

    /// The elements that every request about a group has.
    pub(super) fn about(&self, group: &GroupId) -> McpttInfo {
        McpttInfo {
            request_uri: Some(group.clone().into())
                .filter(|_| group.convened() != Some(Convened::Private)),
            calling_user_id: Some(self.subject.clone()),
            adhoc: group.convened() == Some(Convened::Adhoc),
            ..McpttInfo::default()
        }
    }

    pub(super) fn sent_by(&self, group: &GroupId, sender: &Sender) -> McpttInfo {
        McpttInfo {
            client_id: Some(sender.client.clone()).filter(|client| !client.is_any()),
            alias: sender.alias.clone(),
            ..self.about(group)
        }
    }
}

/// Adds `info` with what has been `asked`, and the headers and bodies that go with that.
pub(super) fn asking(
    cx: &Context,
    content: Content,
    info: McpttInfo,
    asked: &Indications,
) -> Content {
    let Indications {
        emergency,
        alert,
        imminent_peril,
        originated_by,
        resource_priority,
        location,
        modification,
        ..
    } = asked.clone();
    let is_empty_list = modification == Some(Modification::default());
    let Modification { added, removed, listed, criteria } = modification.unwrap_or_default();
    let entries = [(added, ";method=INVITE"), (removed, ";method=BYE"), (listed, "")]
        .into_iter()
        .flat_map(|(users, method)| users.into_iter().map(move |user| format!("{user}{method}")));
    let list: ResourceList = entries.collect();
    with_priority(cx, content, resource_priority)
        .part(
            McpttInfo { emergency, alert, imminent_peril, originated_by, criteria, ..info }
                .to_part(),
        )
        .parts((is_empty_list || list.uris().next().is_some()).then(|| list.to_part()))
        .parts(location)
}

/// Only the elements that we know are passed on, so MKFC-GKTPs never reaches a client.
pub(super) fn notice(cx: &Context, request: &Envelope, bodies: Bodies) -> Notice {
    let Indications { location, resource_priority, .. } = bodies.indications(cx, request);
    Notice {
        info: McpttInfo { request_uri: None, ..bodies.info },
        location,
        resource_priority,
        commencement: asked_commencement(request),
    }
}

/// A partner's refusal, as far as it means something to a client.
pub(super) fn refusal(response: &Response) -> Refusal {
    let warnings = Warning::all_in(response);
    let refusal = match response.status.code() {
        408 => silence(),
        // §11.1.1.4.2: the holder of a functional alias, whom the client is to call instead.
        300 => match Bodies::of(response).ok().and_then(|bodies| bodies.info.request_uri) {
            Some(holder) => controlling::redirection(&holder.into()),
            None => nonsense(),
        },
        // RFC 3261 §16.7: the client would take us to be the one that is unavailable.
        500 | 503 => Refusal::congested(),
        // These ask the sender to change its request, which the client cannot do for us.
        0..=399 | 401 | 405 | 407 | 413..=416 | 420..=423 | 481 => nonsense(),
        _ => {
            let info = Bodies::of(response)
                .ok()
                .map(|bodies| bodies.info)
                .filter(|info| *info != McpttInfo::default());
            Refusal::with(response.status, Content::new().parts(info.map(|info| info.to_part())))
        }
    };
    Refusal { warnings, ..refusal }
}

pub(super) fn silence() -> Refusal {
    Refusal::because(Status::SERVER_TIMEOUT, "Partner Not Responding")
}

pub(super) fn nonsense() -> Refusal {
    Refusal::because(Status::BAD_GATEWAY, "Unusable Response From Partner")
}
