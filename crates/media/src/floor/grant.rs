//! One participant's permission to talk, with the timers that belong to it.

use std::time::Duration;

use mcptt_base::{Time, Timed, earliest};
use serde::{Deserialize, Serialize};

use super::Config;
use super::queue::Request;

/// A message that is sent again until its counter reaches a limit.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Repeat {
    pub at: Time,
    sent: u8,
}

impl Repeat {
    /// What remains after the first send.
    pub fn start(at: Time, limit: u8) -> Option<Self> {
        Self { at, sent: 0 }.again(at, limit)
    }

    /// What remains after one more send.
    pub fn again(self, at: Time, limit: u8) -> Option<Self> {
        let sent = self.sent.saturating_add(1);
        (sent < limit).then_some(Self { at, sent })
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Grant {
    pub request: Request,
    since: Time,
    t1: Option<Time>,
    phase: Phase,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
enum Phase {
    AwaitingMedia { t20: Option<Repeat> },
    Talking { t2: Time },
    PendingRevoke { t3: Time },
}

/// Whether Floor Granted is repeated under T20.
#[derive(Clone, Copy)]
pub(super) enum Delivery {
    /// The participant will ask again if it is lost, or has the grant in its SDP.
    Once,
    UntilMedia,
}

pub(super) enum Expiry {
    /// T1 or T3.
    Ended,
    /// T2.
    TooLong,
    /// T20.
    RepeatGranted,
}

impl Grant {
    pub fn new(now: Time, request: Request, delivery: Delivery, config: &Config) -> Self {
        let t20 = match delivery {
            Delivery::Once => None,
            Delivery::UntilMedia => Repeat::start(now + config.t20, config.c20),
        };
        Self { request, since: now, t1: Some(now + config.t1), phase: Phase::AwaitingMedia { t20 } }
    }

    /// TS 24.380 §6.3.4.4.5, §6.3.4.5.3. Packets from before the grant do not count.
    pub fn heard(&mut self, at: Time, config: &Config) {
        if at < self.since {
            return;
        }
        self.t1 = self.t1.max(Some(at + config.t1));
        if let Phase::AwaitingMedia { .. } = self.phase {
            self.phase = Phase::Talking { t2: at + config.t2 };
        }
    }

    /// §6.3.4.5.2. False if the grant is being revoked already.
    pub fn revoke(&mut self, now: Time, config: &Config) -> bool {
        if let Phase::PendingRevoke { .. } = self.phase {
            return false;
        }
        self.t1 = None;
        self.phase = Phase::PendingRevoke { t3: now + config.t3 };
        true
    }

    /// The Duration field: what is left of T2, rounded up.
    pub fn seconds_left(&self, now: Time, config: &Config) -> u16 {
        let left = match self.phase {
            Phase::AwaitingMedia { .. } => config.t2,
            Phase::Talking { t2 } => t2 - now,
            Phase::PendingRevoke { .. } => Duration::ZERO,
        };
        u16::try_from(left.as_millis().div_ceil(1000)).unwrap_or(u16::MAX)
    }

    pub fn expire(&mut self, now: Time, config: &Config) -> Option<Expiry> {
        if self.t1.is_some_and(|t1| t1 <= now) {
            return Some(Expiry::Ended);
        }
        match self.phase {
            Phase::AwaitingMedia { t20: Some(t20) } if t20.at <= now => {
                self.phase = Phase::AwaitingMedia { t20: t20.again(now + config.t20, config.c20) };
                Some(Expiry::RepeatGranted)
            }
            Phase::Talking { t2 } if t2 <= now => Some(Expiry::TooLong),
            Phase::PendingRevoke { t3 } if t3 <= now => Some(Expiry::Ended),
            _ => None,
        }
    }
}

impl Timed for Grant {
    fn deadline(&self) -> Option<Time> {
        let of_phase = match self.phase {
            Phase::AwaitingMedia { t20 } => t20.map(|t20| t20.at),
            Phase::Talking { t2: at } | Phase::PendingRevoke { t3: at } => Some(at),
        };
        earliest([self.t1, of_phase])
    }
}
