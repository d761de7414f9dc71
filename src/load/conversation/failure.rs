//! The ways in which a call fails.

use mcptt_base::Time;
use mcptt_client::{CallEnd, Command, Rejection};

use super::{Conversation, Effects, PATIENCE, Stage};
use crate::load::tally::Failures;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("not every member was in the call within {PATIENCE:?}")]
    NotEstablished,
    #[error("{0}")]
    Ended(CallEnd),
    #[error("the floor was not granted within {PATIENCE:?}")]
    NotGranted,
    #[error("a late entrant heard nothing within {PATIENCE:?}")]
    NoLateEntry,
    #[error("the emergency was not cancelled within {PATIENCE:?}")]
    NotCancelled,
    #[error("cancelling the emergency was refused with {0}")]
    CancelRefused(Rejection),
    #[error("the server did not release the last participant")]
    NotReleased,
    #[error("the voice did not come back after a fault")]
    VoiceLost,
    #[error("the run broke off")]
    Abandoned,
}

impl Conversation<'_> {
    pub fn abandon(&mut self, now: Time, out: &mut Effects) {
        self.fail(now, Failure::Abandoned, out);
    }

    pub(super) fn fail(&mut self, now: Time, failure: Failure, out: &mut Effects) {
        let (tally, is_established) = (&mut out.tally, self.is_established());
        // What never came counts as the whole wait: to leave it out would improve the percentiles.
        match failure {
            Failure::NotEstablished => tally.setup.record(now - self.start),
            Failure::NoLateEntry => tally.late_entry.record(PATIENCE),
            _ => {}
        }
        if let Failure::NotEstablished | Failure::NotGranted = failure {
            self.turn.time_request(now, tally);
            if self.awaits_end_to_end_access() {
                tally.end_to_end_access.record(now - self.start);
            }
        }

        let rejection = match &failure {
            Failure::Ended(CallEnd::Refused(answer)) | Failure::CancelRefused(answer) => {
                Some(answer)
            }
            _ => None,
        };
        let is_refusal =
            matches!(failure, Failure::Ended(CallEnd::Refused(_) | CallEnd::Disconnected(_)));
        let was_leaving = matches!(self.stage, Stage::Leaving(_));
        tally.calls.count(self.kind, self.is_emergency, |calls| {
            calls.failed += 1;
            calls.refused += u64::from(is_refusal && !is_established);
            calls.dropped += u64::from(is_established && !was_leaving);
        });
        let status = rejection.map(|answer| answer.status.code());
        let warning = rejection.and_then(|answer| Some(answer.warnings.first()?.code));
        let reason = failure.to_string().replace(char::is_control, " ");
        let key = (status, warning, if status.is_some() { String::new() } else { reason.clone() });
        tally
            .failures
            .entry(key)
            .or_insert(Failures { count: 0, status, warning, reason })
            .count += 1;

        (0..self.members.len()).for_each(|member| self.command(member, Command::HangUp, out));
        self.stage = Stage::Failed;
    }
}
