//! What a request for a call says, whether it goes as an INVITE or inside a REFER
//! (TS 24.379 §10.1.1.2.1.1, §10.1.2.2.1.1, §11.1.1.2, §11.1.6.2, §17.2.2).

use mcptt_call::body::{AmbientType, McpttInfo, ResourceList, SessionType};
use mcptt_call::link::Commencement;
use mcptt_call::{McpttId, Target};
use mcptt_media::floor::Urgency;
use mcptt_sip::{Content, Part, Response, Status};

use super::{CallKind, CallRequest, Callee, Details, Floor, Participants, Security, urgency};
use crate::notice::info_in;
use crate::signalling::Signalling;

#[derive(Debug, Clone)]
pub(crate) struct Attempt {
    pub(super) info: McpttInfo,
    listed: Vec<Target>,
    /// The session identity, for a rejoin.
    pub(super) session: Option<String>,
    pub(super) urgency: Urgency,
    pub(super) floor: Floor,
    commencement: Option<Commencement>,
    pub(super) mikey: Option<Vec<u8>>,
}

impl From<CallRequest> for Attempt {
    fn from(CallRequest { kind, urgency, floor, commencement, security }: CallRequest) -> Self {
        let (mut info, listed) = describe(kind);
        let mut mikey = None;
        match security {
            Some(Security::Mikey(message)) => mikey = Some(message),
            Some(Security::PreconfiguredGroup) => info.end_to_end_security = Some(true),
            None => {}
        }
        let info = urgency::asking_for(urgency, info);
        Self { info, listed, session: None, urgency, floor, commencement, mikey }
    }
}

impl Attempt {
    /// §10.1.1.2.4.1, §17.2.4. A rejoin asks for nothing else, not even the floor.
    pub(super) fn rejoining(session: String, details: &Details) -> Option<Self> {
        let info = McpttInfo {
            session_type: details.session_type,
            request_uri: Some(details.group.clone()?.into()),
            ..McpttInfo::default()
        };
        Some(Self {
            info,
            listed: Vec::new(),
            session: Some(session),
            urgency: Urgency::Normal,
            floor: Floor::NotRequested,
            commencement: None,
            mikey: None,
        })
    }

    /// The call to the user whom a 300 names for an alias. That one is not redirected again.
    pub(super) fn redirected(&self, response: &Response) -> Option<(McpttId, Self)> {
        if response.status != Status::MULTIPLE_CHOICES || self.info.call_to_alias != Some(true) {
            return None;
        }
        let in_contact = || Target::from_uri(response.contact()?.uri);
        let holder = info_in(response).request_uri.or_else(in_contact)?;
        let called_alias = self.listed.first()?.as_str().parse().ok();
        let info = McpttInfo { call_to_alias: None, called_alias, ..self.info.clone() };
        Some((holder.clone().into(), Self { info, listed: vec![holder], ..self.clone() }))
    }

    /// §6.4: an ambient listener asks for the floor too, but on behalf of the other end.
    pub(super) fn is_for_talking(&self) -> bool {
        self.floor == Floor::Requested && self.info.ambient != Some(AmbientType::RemoteInit)
    }

    /// Whom a REFER lists.
    pub(super) fn targets(&self) -> Vec<String> {
        match &self.session {
            Some(session) => vec![session.clone()],
            None => {
                self.info.request_uri.iter().chain(&self.listed).map(Target::to_string).collect()
            }
        }
    }

    pub(super) fn priority(&self, sip: &Signalling) -> Content {
        match self.urgency {
            Urgency::Normal => Content::new(),
            urgent => urgency::resource_priority(sip, urgent),
        }
    }

    /// All that the two forms have in common.
    pub(super) fn content(&self, sip: &Signalling, sdp: Part) -> Content {
        let (client_id, alias) = (Some(sip.client_id.clone()), sip.alias.clone());
        let info = McpttInfo { client_id, alias, ..self.info.clone() };
        let content = self.priority(sip).part(sdp).part(info.to_part());
        // RFC 5373.
        match self.commencement {
            None => content,
            Some(Commencement::Automatic) => content.header("Answer-Mode", "Auto"),
            Some(Commencement::Manual) => content.header("Answer-Mode", "Manual"),
            Some(Commencement::ForcedAutomatic) => content.header("Priv-Answer-Mode", "Auto"),
            Some(Commencement::ForcedManual) => content.header("Priv-Answer-Mode", "Manual"),
        }
    }

    /// An INVITE lists its callees in a body of their own (RFC 5366).
    pub(super) fn with_list(&self, content: Content) -> Content {
        if self.listed.is_empty() {
            return content;
        }
        let list = ResourceList::from_iter(self.listed.iter().map(Target::to_string));
        content.header("Require", "recipient-list-invite").part(list.to_part())
    }
}

/// The mcptt-info of a kind of call, and the users that it lists.
fn describe(kind: CallKind) -> (McpttInfo, Vec<Target>) {
    use SessionType::{Adhoc, AmbientListening, Chat, FirstToAnswer, Prearranged, Private};
    let typed =
        |kind| McpttInfo { session_type: Some(kind), adhoc: kind == Adhoc, ..McpttInfo::default() };
    let to_group =
        |kind, group| McpttInfo { request_uri: Some(Target::from(group)), ..typed(kind) };
    let to_alias = |kind| McpttInfo { call_to_alias: Some(true), ..typed(kind) };
    let all = |users: Vec<McpttId>| users.into_iter().map(Target::from).collect();
    match kind {
        CallKind::Prearranged(group) => (to_group(Prearranged, group), Vec::new()),
        CallKind::Chat(group) => (to_group(Chat, group), Vec::new()),
        CallKind::Broadcast(group) => {
            (McpttInfo { broadcast: Some(true), ..to_group(Prearranged, group) }, Vec::new())
        }
        CallKind::Private(Callee::User(user)) => (typed(Private), vec![user.into()]),
        CallKind::Private(Callee::Alias(alias)) => (to_alias(Private), vec![alias.into()]),
        CallKind::FirstToAnswer(users) => (typed(FirstToAnswer), all(users)),
        CallKind::FirstToAnswerAlias(alias) => (to_alias(FirstToAnswer), vec![alias.into()]),
        CallKind::AmbientListening(user, kind) => {
            (McpttInfo { ambient: Some(kind), ..typed(AmbientListening) }, vec![user.into()])
        }
        CallKind::Adhoc(Participants::Listed(users)) => (typed(Adhoc), all(users)),
        CallKind::Adhoc(Participants::Matching(criteria)) => {
            (McpttInfo { criteria: Some(criteria.join(",")), ..typed(Adhoc) }, Vec::new())
        }
        CallKind::AdhocAfterAlert(group) => {
            (McpttInfo { of_alert_group: Some(true), ..to_group(Adhoc, group) }, Vec::new())
        }
    }
}
