//! The legs between the servers of a temporary group call. The controlling function invites each
//! partner's constituent like a member. For that constituent's session, the controlling function is
//! a caller who takes over the floor (TS 24.379 §6.3.4, §10.1.1.5).

use std::sync::Arc;

use mcptt_media::LegId;
use mcptt_media::floor::{Participant, Talker, Urgency};
use mcptt_sip::Status;
use serde::{Deserialize, Serialize};
use tracing::info;

use super::legs::State;
use super::{Join, Phase, Session};
use crate::body::McpttInfo;
use crate::link::{Downward, Invite, Notice, Remarks, ToUser};
use crate::warning::require;
use crate::{ClientId, Context, Effect, GroupInput, McpttId, Reason, Refusal};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Function {
    watch: Watch,
    /// By its conference events.
    pub users: Arc<[McpttId]>,
    /// The talker of a merged call, on its way up.
    talker: Option<Talker>,
}

impl Function {
    pub fn new(state: &State) -> Self {
        let watch = if let State::Calling(_) = state { Watch::AfterAck } else { Watch::Possible };
        Self { watch, users: [].into(), talker: None }
    }
}

/// Our subscription to a function's conference events.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
enum Watch {
    AfterAck,
    Possible,
    Begun,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Superior {
    leg: LegId,
    pub temporary: McpttId,
}

impl Session {
    pub(super) fn is_superior(&self, leg: LegId) -> bool {
        self.superior.as_ref().is_some_and(|superior| superior.leg == leg)
    }

    /// A group is a part of one call at a time. The same temporary group may have lost its last leg.
    pub(super) fn check_superior(&self, join: &Join) -> Result<(), Refusal> {
        require(
            self.superior.iter().all(|superior| superior.temporary == join.member.id),
            Reason::Regrouped,
        )?;
        require(
            !matches!(self.phase, Phase::Inviting(caller) if self.is_superior(caller)),
            Status::REQUEST_PENDING,
        )?;
        let is_savp = join.invite.offer.sdp.is_savp();
        require(
            self.origin.iter().all(|origin| origin.offer.is_savp() == is_savp),
            Status::NOT_ACCEPTABLE_HERE,
        )
    }

    pub(super) fn submit(&mut self, cx: &mut Context, invite: &Invite) {
        let temporary = invite.sender.user.clone();
        info!(call = %self.id, group = %self.document.id, %temporary, "call joins a temporary group's");
        self.superior = Some(Superior { leg: invite.leg, temporary });
        self.floor.set_temporary(true);
        self.restart_tng3(cx);
    }

    /// §6.3.4.2.2.1: at once, since the caller's answer waits to know.
    pub(super) fn declare(&self, cx: &mut Context, leg: LegId) {
        if self.is_superior(leg) {
            self.tell(
                cx,
                leg,
                Downward::Declare(self.legs.iter().any(|(_, leg)| leg.member.required)),
            );
        }
    }

    /// §6.3.4.1.2: members are called in the temporary group's name.
    pub(super) fn under_superior(&self, info: McpttInfo) -> McpttInfo {
        let Some(Superior { temporary, .. }) = &self.superior else { return info };
        McpttInfo {
            calling_user_id: info.calling_user_id.filter(|user| user != temporary),
            calling_group_id: Some(temporary.clone().into()),
            associated_group_id: info.calling_group_id,
            ..info
        }
    }

    pub(super) fn enter_floor_as_function(
        &mut self,
        cx: &mut Context,
        id: LegId,
        participant: Participant,
    ) {
        let (is_superior, reported) = (
            self.is_superior(id),
            self.functions.get_mut(&id).and_then(|function| function.talker.take()),
        );
        let ours = self.with_floor(cx, |floor, now, out| {
            if is_superior {
                return floor.subordinate(now, id, participant, out);
            }
            floor.join(now, id, participant, false, out);
            reported.into_iter().for_each(|talker| floor.request_for(now, id, talker, out));
            None
        });
        self.functions.entry(id).and_modify(|function| function.talker = ours);
    }

    /// For the 200 to the controlling function.
    pub(super) fn for_superior(&mut self, leg: LegId, remarks: Remarks) -> Remarks {
        if !self.is_superior(leg) {
            return remarks;
        }
        if !self.standing.users.is_empty() {
            // It has yet to hear that members here are in this state.
            self.legs.set_told(leg, Urgency::Normal);
        }
        let talker = self.functions.get_mut(&leg).and_then(|function| function.talker.take());
        let info = McpttInfo { floor_taken: Some(talker.is_some()), ..McpttInfo::default() };
        Remarks { info: Some(info), talker: talker.map(Box::new), correction: None, ..remarks }
    }

    pub(super) fn tell_superior(&self, cx: &mut Context, notice: Arc<Notice>) {
        if let Some(Superior { temporary, .. }) = &self.superior {
            cx.tell_user(temporary, ToUser::Message(ClientId::any(), notice));
        }
    }

    /// §6.3.3.3: the caller hears that a constituent's required members are missing.
    pub(super) fn on_proceeded(&mut self) {
        let warning = Reason::WithoutRequiredMembers.into();
        if let Some(origin) =
            self.origin.as_mut().filter(|o| !o.remarks.warnings.contains(&warning))
        {
            origin.remarks.warnings.insert(0, warning);
        }
    }

    pub(super) fn on_acknowledged(&mut self, id: LegId) {
        if let Some(function) = self.functions.get_mut(&id).filter(|f| f.watch == Watch::AfterAck) {
            function.watch = Watch::Possible;
        }
    }

    pub(super) fn on_talking(&mut self, cx: &mut Context, id: LegId, talker: Talker) {
        match self.phase {
            _ if self.is_superior(id) => {}
            Phase::Running => {
                self.with_floor(cx, |floor, now, out| floor.request_for(now, id, talker, out))
            }
            _ => _ = self.functions.entry(id).and_modify(|function| function.talker = Some(talker)),
        }
    }

    /// §10.1.3.4.3, §10.1.3.5.3: once anybody else wants to know who is in the call.
    pub(super) fn watch_functions(&mut self, cx: &mut Context) {
        let superior = self.superior.as_ref().map(|superior| &superior.temporary);
        if self.functions.is_empty() || !self.subscribers.has_any_but(superior) {
            return;
        }
        let is_joined =
            |id| self.legs.get(id).is_some_and(|leg| matches!(leg.state, State::Joined(_)));
        let due = self
            .functions
            .iter()
            .filter(|(id, function)| function.watch == Watch::Possible && is_joined(**id));
        for id in due.map(|(id, _)| *id).collect::<Vec<_>>() {
            self.functions.entry(id).and_modify(|function| function.watch = Watch::Begun);
            self.tell(cx, id, Downward::Watch);
        }
    }

    pub(super) fn on_participants(&mut self, id: LegId, users: Arc<[McpttId]>) {
        if let Some(function) =
            self.functions.get_mut(&id).filter(|function| function.users != users)
        {
            function.users = users;
            self.subscribers.note_change();
        }
    }

    /// §10.1.1.5.2.4: without its superior the call is the group's own again, and its release
    /// policy decides the rest.
    pub(super) fn forget_function(&mut self, cx: &mut Context, id: LegId, function: &McpttId) {
        if self.functions.remove(&id).is_some() && !self.legs.has_seat(function) {
            cx.emit(Effect::Group(self.document.id.clone(), GroupInput::Split(function.clone())));
        }
        if self.superior.take_if(|superior| superior.leg == id).is_some() {
            info!(call = %self.id, group = %self.document.id, temporary = %function, "call leaves the temporary group's");
            self.floor.set_temporary(false);
            self.restart_tng3(cx);
        }
    }

    /// The call is being released.
    pub(super) fn split(&self, cx: &mut Context) {
        for leg in self.functions.keys().filter_map(|id| self.legs.get(*id)) {
            let input = GroupInput::Split(leg.member.id.clone());
            cx.emit(Effect::Group(self.document.id.clone(), input));
        }
    }
}
