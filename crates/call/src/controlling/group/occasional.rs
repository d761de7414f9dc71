//! The beginning and the end of a group that is made for one occasion. In between it is a group like
//! any other. The comments count the steps of TS 24.379 §17.4.2.2.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use mcptt_sip::Status;
use serde::{Deserialize, Serialize};

use super::Group;
use super::convening::convening;
use super::modifying::is_known;
use super::searching::Errand;
use crate::body::{AmbientType, McpttInfo};
use crate::directory::{GroupDocument, GroupKind, Member};
use crate::identity::Convened;
use crate::link::{Convening, Notice, ToGroup};
use crate::warning::require;
use crate::{ClientId, Config, Context, McpttId, Reason, Refusal};

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct Occasional {
    /// It waits to hear who meets its criteria.
    pub asker: Option<Errand>,
    /// What has come since, in order.
    pub held: VecDeque<Errand>,
    /// The criteria last given out, whose changes are reported.
    pub watched: Option<String>,
    /// The criteria that decide who belongs, and those with which the group was made.
    pub criteria: Option<String>,
    pub first_criteria: Option<String>,
    /// The users who were put in or taken out by name, and whom criteria therefore leave alone.
    pub by_name: BTreeSet<McpttId>,
    /// What every invitation says.
    pub particulars: Arc<Notice>,
    /// The number of each user's last alert here.
    pub alert_numbers: BTreeMap<McpttId, u64>,
}

impl Group {
    pub(super) fn occasion(&mut self) -> &mut Occasional {
        self.occasional.get_or_insert_default()
    }

    pub(super) fn is_adhoc(&self) -> bool {
        self.id.convened() == Some(Convened::Adhoc)
    }

    /// Steps 6, 10, 12 and 16. The caller is the first member.
    pub(super) fn establish(
        &mut self,
        config: &Config,
        request: &ToGroup,
        users: &[McpttId],
    ) -> Result<(), Refusal> {
        let (caller, Some(convening)) = (request.user(), convening(request)) else { return Ok(()) };
        let is_adhoc = convening.kind == GroupKind::Adhoc;
        require(count_others(config, caller, users)? > 0 || is_adhoc, Reason::NoCalledParty)?;
        let mut document = self.blank_document(config, convening.kind, request);
        let known = users.iter().filter(|user| is_known(config, user));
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
        self.occasion().by_name.insert(caller.clone());
        Ok(())
    }

    /// Each call on an alert's group has its own.
    pub(super) fn note_particulars(
        &mut self,
        config: &Config,
        caller: &McpttId,
        convening: &Convening,
    ) {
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
        let criteria = self.occasion().criteria.clone();
        let info =
            McpttInfo { preconfigured_group, criteria, end_to_end_security: None, ..particulars };
        self.occasion().particulars =
            Notice { info, location, commencement, ..Notice::default() }.into();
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
        let alerted = !self.alerts.is_empty() && self.is_adhoc();
        let is_idle = self.occasional.as_ref().is_some_and(|group| group.asker.is_none());
        if is_idle && self.session.is_none() && !alerted {
            self.dissolve(cx);
        }
    }

    /// A request that is still held may make the group anew.
    pub(super) fn dissolve(&mut self, cx: &mut Context) {
        let Occasional { held, watched, .. } = std::mem::take(self.occasion());
        *self.occasion() = Occasional { held, watched, ..Occasional::default() };
        self.refresh(cx);
        (self.document, self.affiliated, self.standing, self.standing_ends) = Default::default();
    }
}

/// Step 6.
pub(super) fn count_others(
    config: &Config,
    caller: &McpttId,
    users: &[McpttId],
) -> Result<usize, Refusal> {
    let count = users.iter().filter(|user| *user != caller).collect::<BTreeSet<_>>().len();
    require(count <= config.service.adhoc.max_participants, Reason::TooManyAdhocParticipants)?;
    Ok(count)
}
