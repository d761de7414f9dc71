//! What sets calls between two users apart (TS 24.379 §11.1.1.4): ringing, the choice of the one who
//! answers, and speech without floor control.

use std::time::Duration;

use mcptt_media::LegId;
use mcptt_media::relay::Command;
use mcptt_sip::Status;

use super::legs::State;
use super::{Phase, Session};
use crate::body::McpttInfo;
use crate::directory::GroupKind;
use crate::link::{Cause, Downward, Remote};
use crate::{Context, Effect, FanOutInput, GroupInput, McpttId};

/// Without floor control, nothing depends on who has been heard.
const SELDOM: Duration = Duration::from_secs(60);

impl Session {
    /// Only a caller who has called one user hears ringing.
    pub(super) fn on_ringing(&self, cx: &mut Context) {
        match (&self.phase, self.document.kind) {
            (Phase::Inviting(caller), GroupKind::Private) => {
                self.tell(cx, *caller, Downward::Ringing)
            }
            _ => self.on_progress(cx, None),
        }
    }

    /// The first answer wins, among devices as among users.
    pub(super) fn select(
        &mut self,
        cx: &mut Context,
        winner: LegId,
        user: &McpttId,
        answer: &Remote,
    ) {
        let Some(origin) = &mut self.origin else { return };
        let called_party_id = Some(user.clone());
        let alias = self.legs.get(winner).and_then(|leg| leg.aliases.in_call.clone());
        origin.remarks.info = Some(McpttInfo { called_party_id, alias, ..McpttInfo::default() });
        origin.answer = Some(answer.sdp.clone());
        let parties = [origin.user.clone(), user.clone()];
        self.affiliates.retain(|party, _| parties.contains(party));
        if self.document.kind == GroupKind::FirstToAnswer {
            cx.emit(Effect::Group(self.document.id.clone(), GroupInput::Selected(parties)));
        }
        // Ahead of the failures below, or the fan-out would give up.
        self.tell_fan_out(cx, FanOutInput::Answered { leg: Some(winner), user: user.clone() });
        let others = self
            .legs
            .iter()
            .filter(|(id, leg)| *id != winner && matches!(leg.state, State::Invited(_)));
        for id in others.map(|(id, _)| id).collect::<Vec<_>>() {
            self.tell(cx, id, Downward::Release(Cause::NotSelected));
            self.remove(cx, id, Status::REQUEST_TERMINATED.into());
        }
    }

    pub(super) fn is_duplex(&self) -> bool {
        self.origin.as_ref().is_some_and(|origin| !origin.offer.has_floor_control())
    }

    pub(super) fn permit_everybody(&self, cx: &mut Context) {
        let talkers = self.legs.iter().map(|(id, _)| id).collect();
        self.command(cx, Command::Permit { talkers, report_every: SELDOM });
    }
}
