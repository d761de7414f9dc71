//! What a non-controlling function remembers of the requests that it has passed up.

use std::collections::BTreeMap;
use std::time::Duration;

use mcptt_base::{Time, Timed};
use serde::{Deserialize, Serialize};

use super::picture::Picture;
use crate::floor::grant::{Delivery, Repeat};
use crate::floor::party::Party;
use crate::floor::queue::Request;
use crate::floor::{Message, RevokeCause};

/// No client repeats an implicit or a queued request, so the function does.
pub(super) const REPEAT_EVERY: Duration = Duration::from_millis(500);
/// Six seconds, after which a client has given up too (TS 24.380 §11.1.1).
const MOST_SENDS: u8 = 12;

/// Empty while the server controls its own floor, apart from the references.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(in crate::floor) struct Uplink {
    pub references: BTreeMap<u32, Party>,
    /// At most one for each member, oldest first. Every holder of the floor has one.
    pub(super) errands: Vec<Errand>,
    pub(super) picture: Picture,
}

/// One request, from when it is made until its grant ends.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Errand {
    pub request: Request,
    pub delivery: Delivery,
    pub stage: Stage,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) enum Stage {
    /// From before the merge, and kept back while the SIP INFO is on its way.
    Held {
        until: Time,
    },
    Asked {
        again: Time,
        sends_left: u8,
    },
    /// In the superior's queue, or an inherited talker's that has had no answer.
    Waiting,
    /// With the Floor Granted to repeat under T20.
    Granted(Option<(Repeat, Box<Message>)>),
    Revoked(RevokeCause),
}

impl Errand {
    pub fn held(now: Time, request: Request, delivery: Delivery) -> Self {
        Self { request, delivery, stage: Stage::Held { until: now + REPEAT_EVERY } }
    }
}

impl Stage {
    pub fn asked(now: Time) -> Self {
        Self::Asked { again: now + REPEAT_EVERY, sends_left: MOST_SENDS - 1 }
    }

    /// Whether the superior has yet to grant the request.
    pub fn is_open(&self) -> bool {
        matches!(self, Self::Held { .. } | Self::Asked { .. } | Self::Waiting)
    }
}

impl Timed for Stage {
    fn deadline(&self) -> Option<Time> {
        match self {
            Self::Held { until: at } | Self::Asked { again: at, .. } => Some(*at),
            Self::Granted(t20) => t20.as_ref().map(|(t20, _)| t20.at),
            Self::Waiting | Self::Revoked(_) => None,
        }
    }
}

impl Uplink {
    pub fn has_errand(&self, party: Party) -> bool {
        self.errand(party).is_some()
    }

    /// Whether the superior has said that somebody talks.
    pub fn is_taken(&self) -> bool {
        self.picture.is_taken()
    }

    /// Speech shows that Floor Granted has arrived.
    pub fn heard(&mut self, party: Party) {
        if let Some(Errand { stage: Stage::Granted(t20), .. }) = self.errand_mut(party) {
            *t20 = None;
        }
    }

    pub(super) fn errand(&self, party: Party) -> Option<&Errand> {
        self.errands.iter().find(|errand| errand.request.party == party)
    }

    pub(super) fn errand_mut(&mut self, party: Party) -> Option<&mut Errand> {
        self.errands.iter_mut().find(|errand| errand.request.party == party)
    }

    pub(super) fn set_stage(&mut self, party: Party, stage: Stage) {
        if let Some(errand) = self.errand_mut(party) {
            errand.stage = stage;
        }
    }

    pub(super) fn parties_where(&self, test: impl Fn(&Stage) -> bool) -> Vec<Party> {
        let errands = self.errands.iter().filter(|errand| test(&errand.stage));
        errands.map(|errand| errand.request.party).collect()
    }

    /// Forgets what the superior said, and gives up the errands.
    pub(super) fn disconnect(&mut self) -> Vec<Errand> {
        self.picture = Picture::default();
        std::mem::take(&mut self.errands)
    }
}

impl Timed for Uplink {
    fn deadline(&self) -> Option<Time> {
        self.errands.iter().filter_map(|errand| errand.stage.deadline()).min()
    }
}
