//! What has happened in a call, for its record; and how it stands, for an operator.

use std::collections::BTreeMap;

use mcptt_base::Time;
use mcptt_media::LegId;
use mcptt_media::floor::Urgency;
use serde::{Deserialize, Serialize};

use super::Session;
use super::legs::State;
use crate::link::Cause;
use crate::view::{self, CallHead, CallRecord, Observation, Span, StateChange, Timestamp};
use crate::{Context, Effect, McpttId};

/// A chat may run for weeks, and all of this is in each checkpoint.
const MOST_STAYS: usize = 10_000;
const MOST_BURSTS: usize = 1000;
const MOST_CHANGES: usize = 100;

/// Entries are tuples, whose encoding repeats no names.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct History {
    started: Time,
    answered: Option<Time>,
    stays: Vec<(McpttId, Time, Option<Time>)>,
    /// Each names its talker by a place in `stays`.
    bursts: Vec<(usize, Time, Option<Time>)>,
    changes: Vec<(Time, Urgency, Option<McpttId>)>,
    omitted: u64,
    /// The entries that have not ended, unless they were omitted.
    staying: BTreeMap<LegId, usize>,
    talking: Vec<(LegId, Option<usize>)>,
}

/// Gives the entry's place.
fn enter<T>(list: &mut Vec<T>, most: usize, entry: Option<T>, omitted: &mut u64) -> Option<usize> {
    let place = list.len();
    list.extend(entry.filter(|_| place < most));
    *omitted += u64::from(list.len() == place);
    (list.len() > place).then_some(place)
}

impl History {
    pub fn new(started: Time) -> Self {
        Self { started, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.stays.len() + self.bursts.len()
    }

    pub fn joined(&mut self, now: Time, leg: LegId, user: McpttId) {
        let place = enter(&mut self.stays, MOST_STAYS, Some((user, now, None)), &mut self.omitted);
        self.staying.extend(place.map(|place| (leg, place)));
    }

    pub fn left(&mut self, now: Time, leg: LegId) {
        if let Some(place) = self.staying.remove(&leg) {
            self.stays[place].2 = Some(now);
        }
    }

    pub fn note_talkers(&mut self, now: Time, talkers: &[LegId]) {
        for (_, place) in self.talking.extract_if(.., |(leg, _)| !talkers.contains(leg)) {
            place.into_iter().for_each(|place| self.bursts[place].2 = Some(now));
        }
        for leg in talkers {
            if self.talking.iter().all(|(talker, _)| talker != leg) {
                let burst = self.staying.get(leg).map(|stay| (*stay, now, None));
                let place = enter(&mut self.bursts, MOST_BURSTS, burst, &mut self.omitted);
                self.talking.push((*leg, place));
            }
        }
    }

    pub fn changed(&mut self, now: Time, state: Urgency, by: Option<McpttId>) {
        enter(&mut self.changes, MOST_CHANGES, Some((now, state, by)), &mut self.omitted);
    }
}

impl Session {
    pub(super) fn note_answer(&mut self, cx: &mut Context) {
        self.history.answered = Some(cx.now);
        cx.emit(Effect::Observed(Observation::Answered(cx.now - self.history.started)));
    }

    /// An INVITE that never became a call leaves no record.
    pub(super) fn file_record(&self, cx: &mut Context, cause: Cause) {
        if self.origin.is_none() {
            return;
        }
        let History { stays, bursts, changes, omitted, .. } = &self.history;
        let span = |user: &McpttId, from, until: Option<Time>| Span {
            user: user.clone(),
            from: Timestamp(from),
            until: Timestamp(until.unwrap_or(cx.now)),
        };
        let change = |(at, state, by)| StateChange { at: Timestamp(at), state, by };
        let record = CallRecord {
            head: self.head(),
            ended: Timestamp(cx.now),
            cause: cause.name(),
            participants: stays.iter().map(|(user, from, to)| span(user, *from, *to)).collect(),
            talk_bursts: (bursts.iter().map(|&(by, from, to)| span(&stays[by].0, from, to)))
                .collect(),
            state_changes: changes.iter().cloned().map(change).collect(),
            omitted: *omitted,
        };
        cx.emit(Effect::Observed(Observation::Ended(record.into())));
    }

    fn head(&self) -> CallHead {
        let kind = self.document.kind;
        CallHead {
            id: self.id,
            group: (!kind.is_private()).then(|| self.document.id.clone()),
            kind: kind.session_type().name(),
            broadcast: self.is_broadcast(),
            initiator: self.origin.as_ref().map(|origin| origin.user.clone()),
            started: Timestamp(self.history.started),
            answered: self.history.answered.map(Timestamp),
        }
    }

    pub fn view(&self) -> view::Call {
        let user = |leg| self.legs.get(leg).map(|leg| leg.member.id.clone());
        let invited = self.legs.iter().filter(|(_, leg)| matches!(leg.state, State::Invited(_)));
        view::Call {
            head: self.head(),
            state: self.standing.urgency,
            participants: self.legs.present_users().cloned().collect(),
            invited: invited.map(|(_, leg)| leg.member.id.clone()).collect(),
            talkers: self.floor.talkers().filter_map(user).collect(),
            queue: self.floor.queued().filter_map(user).collect(),
        }
    }
}
