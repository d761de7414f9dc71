//! The floor control server's timers, counters (TS 24.380 §11) and policy.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Position;
use crate::sdp::Terms;

/// A timer that restarts itself must let time pass.
const SHORTEST_PERIOD: Duration = Duration::from_millis(10);
/// As many as the List of SSRCs field can hold.
const MOST_TALKERS: u8 = 63;

/// How many may talk at once, and who gives way.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Mode {
    #[default]
    Single,
    /// A pre-emptive request talks beside the floor holder, instead of revoking it (§6.3.6).
    Dual,
    /// `multi-talker-control`, with `max-number-simultaneous-talkers`.
    MultiTalker(u8),
    /// `mcptt-on-network-audio-cut-in`: a request takes the floor at once, unless the talker is
    /// more urgent. Nothing queues, and numeric priorities do not count.
    AudioCutIn,
}

/// The kind of a call, and of a participant's requests. It ranks above any numeric priority.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Urgency {
    #[default]
    Normal,
    ImminentPeril,
    Emergency,
}

/// Counters include the first send.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Config {
    pub mode: Mode,
    /// A broadcast group call, in which everybody but the originator is `receive_only`.
    pub broadcast: bool,
    /// Ambient listening, as [`Self::ambient`] sets it up. T1 and T2 do not run.
    pub ambient: bool,
    /// End of RTP media: the silence that ends a grant.
    pub t1: Duration,
    /// Stop talking: the longest burst.
    pub t2: Duration,
    /// Stop talking grace: from Floor Revoke until the floor is taken away.
    pub t3: Duration,
    /// Inactivity. `None` lets the floor stay idle for ever.
    pub t4: Option<Duration>,
    /// Between repeats of Floor Idle.
    pub t7: Duration,
    pub c7: u8,
    /// Between repeats of Floor Revoke.
    pub t8: Duration,
    /// Floor Revokes to a participant that sends media without permission, before giving up.
    pub c8: u8,
    /// T1 of the overriding talker on a dual floor.
    pub t11: Duration,
    /// T2 of the overriding talker on a dual floor.
    pub t12: Duration,
    /// Between repeats of a Floor Granted that the participant may have missed.
    pub t20: Duration,
    pub c20: u8,
    /// How many requests may wait, at most 253. Zero turns queueing off.
    pub queue_depth: u8,
    /// `num-levels-priority-hierarchy`: the highest `mc_priority` to agree to.
    pub priority_levels: u8,
    /// The lowest priority that pre-empts a talker of lower priority.
    pub preemptive_priority: u8,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            mode: Mode::Single,
            broadcast: false,
            ambient: false,
            t1: Duration::from_secs(4),
            t2: Duration::from_secs(30),
            t3: Duration::from_secs(3),
            t4: Some(Duration::from_secs(30)),
            t7: Duration::from_secs(1),
            c7: 10,
            t8: Duration::from_secs(1),
            c8: 3,
            t11: Duration::from_secs(4),
            t12: Duration::from_secs(30),
            t20: Duration::from_secs(1),
            c20: 3,
            queue_depth: 32,
            priority_levels: u8::MAX,
            preemptive_priority: 1,
        }
    }
}

impl Config {
    /// For ambient listening: one participant talks for the whole call, in silence or not, and
    /// the other may not ask for the floor.
    pub fn ambient(self) -> Self {
        Self { ambient: true, mode: Mode::Single, t4: None, queue_depth: 0, ..self }
    }

    /// What SDP negotiation can allow a member with this `user-priority`.
    pub fn terms(&self, user_priority: u8, receive_only: bool) -> Terms {
        Terms {
            user_priority,
            receive_only,
            priority_levels: self.priority_levels,
            queueing: self.queueing(),
        }
    }

    pub(super) fn queueing(&self) -> bool {
        self.queue_depth > 0 && self.mode != Mode::AudioCutIn
    }

    pub(super) fn is_multi_talker(&self) -> bool {
        matches!(self.mode, Mode::MultiTalker(_))
    }

    /// How often the relay must report a talker's packets for T1 never to run out between reports.
    pub(super) fn report_every(&self) -> Duration {
        let shortest = if self.mode == Mode::Dual { self.t1.min(self.t11) } else { self.t1 };
        (shortest / 4).min(crate::relay::REPORT_EVERY)
    }

    pub(super) fn within_limits(self) -> Self {
        Self {
            mode: match self.mode {
                Mode::MultiTalker(most) => Mode::MultiTalker(most.clamp(1, MOST_TALKERS)),
                other => other,
            },
            t4: self.t4.map(|t4| t4.max(SHORTEST_PERIOD)),
            t7: self.t7.max(SHORTEST_PERIOD),
            t8: self.t8.max(SHORTEST_PERIOD),
            t20: self.t20.max(SHORTEST_PERIOD),
            queue_depth: self.queue_depth.min(Position::LAST),
            ..self
        }
    }
}
