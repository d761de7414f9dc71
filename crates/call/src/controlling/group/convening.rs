//! A group that is made for one occasion: a private call (TS 24.379 §11.1.1.4), or an ad hoc call or
//! alert (§17.4.2.2, whose steps the comments count). From then on it is a group like any other.

use std::collections::BTreeSet;
use std::sync::Arc;

use mcptt_sip::{Content, Status};
use serde::{Deserialize, Serialize};

use super::Group;
use crate::body::{AmbientType, McpttInfo};
use crate::directory::{GroupDocument, GroupKind, Member};
use crate::identity::Convened;
use crate::link::{Callees, Convening, Modification, Notice, ToGroup};
use crate::warning::require;
use crate::{AliasInput, ClientId, Config, Context, Effect, McpttId, Reason, Refusal};

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct Occasional {
    /// The request that waits to hear who meets its criteria.
    pub convener: Option<ToGroup>,
    /// Criteria have been given out.
    pub searching: bool,
    /// The users who were put in or taken out by name, and whom criteria therefore leave alone.
    pub by_name: BTreeSet<McpttId>,
    /// What every invitation says.
    pub particulars: Arc<Notice>,
}

fn convening(request: &ToGroup) -> Option<&Convening> {
    match request {
        ToGroup::Invite(invite) => invite.sender.convenes.as_deref(),
        ToGroup::Message(_, sender) => sender.convenes.as_deref(),
        ToGroup::Affiliation { .. } => None,
    }
}

impl Group {
    pub(super) fn convene(&mut self, cx: &mut Context, request: ToGroup) {
        match self.prepare(cx, &request) {
            Ok(None) => self.serve(cx, request),
            Ok(Some(criteria)) => {
                self.occasion().convener = Some(request);
                self.search(cx, criteria);
            }
            Err(refusal) => self.refuse(cx, &request, refusal),
        }
    }

    pub(super) fn occasion(&mut self) -> &mut Occasional {
        self.occasional.get_or_insert_default()
    }

    /// Makes the group if that can be done at once, or gives the criteria to find its members by.
    fn prepare(&mut self, cx: &mut Context, request: &ToGroup) -> Result<Option<String>, Refusal> {
        let is_adhoc = self.id.convened() == Some(Convened::Adhoc);
        let Some(Convening { callees, .. }) = convening(request) else {
            return match request {
                ToGroup::Invite(invite) if invite.rejoins.is_some() => {
                    require(self.document.is_some(), Status::NOT_FOUND)
                }
                // Step 7a.
                ToGroup::Invite(_) => {
                    require(is_adhoc && self.document.is_some(), Reason::NoAdhocParticipants)
                }
                ToGroup::Message(..) => {
                    require(is_adhoc && self.document.is_some(), Reason::NoAdhocGroup)
                }
                ToGroup::Affiliation { .. } => Err(Reason::NotAMember.into()),
            }
            .map(|()| None);
        };
        require(self.occasion().convener.is_none(), Refusal::congested())?;
        // Step 5.
        require(!is_adhoc || cx.config.service.adhoc.enabled, Reason::NoAdhocCalls)?;
        // A further alert of the same user's widens the group of the last.
        let exists = self.document.is_some();
        match callees {
            Callees::Listed(users) if exists => {
                self.apply(cx, &Modification { added: users.clone(), ..Modification::default() })?;
            }
            Callees::Matching(criteria) if exists => self.search(cx, criteria.clone()),
            Callees::Listed(users) => {
                self.establish(cx.config, request, users)?;
                self.occasion().by_name.extend(users.iter().cloned());
            }
            Callees::Matching(criteria) => return Ok(Some(criteria.clone())),
            // Step 7.
            Callees::Undetermined => return Err(Reason::NoAdhocParticipants.into()),
        }
        Ok(None)
    }

    /// §17.4.6.1.
    pub(super) fn search(&mut self, cx: &mut Context, criteria: String) {
        self.occasion().searching = true;
        cx.emit(Effect::Aliases(AliasInput::Find(self.id.clone(), criteria)));
    }

    /// The answer that the convener was waiting for.
    pub(super) fn on_found(&mut self, cx: &mut Context, request: ToGroup, users: &[McpttId]) {
        let outcome = match convening(&request).map(|convening| convening.kind) {
            Some(GroupKind::Private) => {
                Err(redirection(users.iter().find(|user| *user != request.user())))
            }
            _ => self.establish(cx.config, &request, users),
        };
        match outcome {
            Ok(()) => self.serve(cx, request),
            Err(refusal) => self.refuse(cx, &request, refusal),
        }
    }

    pub(super) fn refuse_convener(&mut self, cx: &mut Context, refusal: Refusal) {
        if let Some(request) = self.occasional.as_mut().and_then(|group| group.convener.take()) {
            self.refuse(cx, &request, refusal);
        }
    }

    /// Steps 6 and 10 to 12, and step 16.
    fn establish(
        &mut self,
        config: &Config,
        request: &ToGroup,
        users: &[McpttId],
    ) -> Result<(), Refusal> {
        let (caller, Some(convening)) = (request.user(), convening(request)) else { return Ok(()) };
        let named: BTreeSet<_> = users.iter().filter(|user| *user != caller).collect();
        let is_adhoc = convening.kind == GroupKind::Adhoc;
        require(
            named.len() <= config.service.adhoc.max_participants,
            Reason::TooManyAdhocParticipants,
        )?;
        require(is_adhoc || !named.is_empty(), Reason::NoCalledParty)?;
        let mut document = self.blank_document(config, convening.kind, request);
        let known = users.iter().filter(|user| config.directory.user(user.owner()).is_some());
        for user in [caller].into_iter().chain(known) {
            let listens = match convening.kind {
                GroupKind::AmbientListening(AmbientType::RemoteInit) => user == caller,
                GroupKind::AmbientListening(AmbientType::LocalInit) => user != caller,
                _ => false,
            };
            // A user who is named twice is a member once.
            _ = document.members.add(Member { receive_only: listens, ..Member::new(user.clone()) });
        }
        let nobody: Refusal =
            if is_adhoc { Reason::NoAdhocParticipants.into() } else { Status::NOT_FOUND.into() };
        require(document.members.iter().nth(1).is_some(), nobody)?;

        self.affiliated = document
            .members
            .iter()
            .map(|member| (member.id.clone(), vec![ClientId::any()]))
            .collect();
        self.document = Some(document.into());
        let Convening { particulars, location, commencement, .. } = convening.clone();
        // Step 11. Without a group of ours for the purpose, the caller's own choice stands.
        let ours = config
            .service
            .adhoc
            .preconfigured_group
            .as_ref()
            .or(config.directory.preconfigured_group(caller));
        let preconfigured_group = (ours.cloned().or(particulars.preconfigured_group.clone()))
            .filter(|_| particulars.end_to_end_security == Some(true));
        let info = McpttInfo { preconfigured_group, end_to_end_security: None, ..particulars };
        self.occasion().particulars =
            Notice { info, location, commencement, ..Notice::default() }.into();
        self.occasion().by_name.insert(caller.clone());
        Ok(())
    }

    fn blank_document(&self, config: &Config, kind: GroupKind, request: &ToGroup) -> GroupDocument {
        let (adhoc, private) = (&config.service.adhoc, &config.service.private);
        let duplex =
            matches!(request, ToGroup::Invite(invite) if !invite.offer.sdp.has_floor_control());
        let (hang_time, max_duration, emergency_time_limit) = match kind {
            GroupKind::Adhoc => (adhoc.hang_time, adhoc.max_duration, None),
            _ if duplex => (
                private.hang_time,
                private.max_duration_without_floor_control,
                private.emergency_time_limit,
            ),
            _ => (private.hang_time, private.max_duration, private.emergency_time_limit),
        };
        GroupDocument {
            kind,
            hang_time,
            max_duration,
            emergency_time_limit,
            ..GroupDocument::new(self.id.clone())
        }
    }

    /// §17.4.6.2: the group goes with its call, unless an ad hoc alert is outstanding.
    pub(super) fn dissolve_if_unused(&mut self, cx: &mut Context) {
        let alerted = !self.alerts.is_empty() && self.id.convened() == Some(Convened::Adhoc);
        if self.occasional.as_ref().is_some_and(|group| group.convener.is_none())
            && self.session.is_none()
            && !alerted
        {
            self.dissolve(cx);
        }
    }

    pub(super) fn dissolve(&mut self, cx: &mut Context) {
        self.refuse_convener(cx, Refusal::congested());
        if std::mem::take(self.occasion()).searching {
            cx.emit(Effect::Aliases(AliasInput::Forget(self.id.clone())));
        }
        self.document = None;
    }
}

/// A private call to a functional alias is told whom to call instead.
fn redirection(holder: Option<&McpttId>) -> Refusal {
    let Some(holder) = holder else { return Reason::NoCalledParty.into() };
    let info = McpttInfo { request_uri: Some(holder.clone().into()), ..McpttInfo::default() };
    let content = Content::new().header("Contact", format_args!("<{holder}>")).part(info.to_part());
    Refusal::with(Status::MULTIPLE_CHOICES, content)
}
