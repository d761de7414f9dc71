//! How long floor requests take, from their arrival until the grant leaves.

use std::cell::RefCell;
use std::time::Duration;

use mcptt_base::Time;
use mcptt_media::LegId;
use mcptt_media::floor::Kind;
use mcptt_media::relay::{Audience, Command, Report};

const MOST_UNANSWERED: usize = 16;

#[derive(Default)]
pub struct Requests(RefCell<Vec<(LegId, Time)>>);

impl Requests {
    pub fn note(&self, report: &Report, now: impl FnOnce() -> Time) {
        if let Report::Floor(leg, message) = report
            && message.kind() == Kind::Request
        {
            let mut unanswered = self.0.borrow_mut();
            unanswered.retain(|(other, _)| other != leg);
            unanswered.insert(0, (*leg, now()));
            unanswered.truncate(MOST_UNANSWERED);
        }
    }

    /// The wait that this command ends, if it grants a request that was not queued.
    pub fn answered(&self, command: &Command, now: Time) -> Option<Duration> {
        let Command::Floor { to: Audience::One(leg), message, .. } = command else { return None };
        let is_answer =
            matches!(message.kind(), Kind::Granted | Kind::Deny | Kind::QueuePositionInfo);
        let mut unanswered = self.0.borrow_mut();
        let place = unanswered.iter().position(|(asker, _)| asker == leg && is_answer)?;
        let (_, asked) = unanswered.remove(place);
        (message.kind() == Kind::Granted).then(|| now - asked)
    }
}
