//! One participant's permission to talk, with the timers that belong to it.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use mcptt_base::{Time, Timed, earliest};
use serde::{Deserialize, Serialize};

use super::participant::Member;
use super::party::Party;
use super::queue::Request;
use super::{Config, Indicator, Message};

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
    /// The talker's MCPTT ID and audio SSRC, which are announced once more after it has left.
    pub user: Arc<str>,
    pub ssrc: u32,
    pub location: Option<Bytes>,
    pub role: Role,
    /// The lengths of T1 and T2, or of T11 and T12. They outlast the role (TS 24.380 §6.3.6.3.9).
    /// `None` in ambient listening.
    longest_silence: Option<Duration>,
    longest_burst: Option<Duration>,
    since: Time,
    t1: Option<Time>,
    phase: Phase,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Role {
    Ordinary,
    /// The second talker on a dual floor, for as long as the first goes on.
    Overriding,
}

impl Role {
    /// The floor of a dual floor that a message is about.
    pub fn of(message: &Message) -> Self {
        if message.indicates(Indicator::DUAL_FLOOR) { Self::Overriding } else { Self::Ordinary }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
enum Phase {
    AwaitingMedia { t20: Option<Repeat> },
    Talking { t2: Option<Time> },
    PendingRevoke { t3: Time },
}

/// Whether Floor Granted is repeated under T20.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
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
    pub fn new(
        now: Time,
        request: Request,
        talker: &Member,
        role: Role,
        delivery: Delivery,
        config: &Config,
    ) -> Self {
        let (longest_silence, longest_burst) = match role {
            _ if config.ambient => (None, None),
            Role::Ordinary => (Some(config.t1), Some(config.t2)),
            Role::Overriding => (Some(config.t11), Some(config.t12)),
        };
        let t20 = match delivery {
            Delivery::Once => None,
            Delivery::UntilMedia => Repeat::start(now + config.t20, config.c20),
        };
        Self {
            request,
            user: talker.participant.id.clone(),
            ssrc: talker.participant.audio_ssrc,
            location: talker.location.clone(),
            role,
            longest_silence,
            longest_burst,
            since: now,
            t1: longest_silence.map(|t1| now + t1),
            phase: Phase::AwaitingMedia { t20 },
        }
    }

    pub fn party(&self) -> Party {
        self.request.party
    }

    /// At a non-controlling function, the controlling function times the talker (§6.5.4).
    pub fn stop_timers(&mut self) {
        (self.longest_silence, self.longest_burst, self.t1) = (None, None, None);
        self.phase = Phase::Talking { t2: None };
    }

    pub fn is_revoked(&self) -> bool {
        matches!(self.phase, Phase::PendingRevoke { .. })
    }

    /// §6.3.4.4.5, §6.3.4.5.3, §6.3.6.3.5. Packets from before the grant do not count.
    pub fn heard(&mut self, at: Time) {
        if at < self.since {
            return;
        }
        self.t1 = self.t1.max(self.longest_silence.map(|t1| at + t1));
        if let Phase::AwaitingMedia { .. } = self.phase {
            self.phase = Phase::Talking { t2: self.longest_burst.map(|t2| at + t2) };
        }
    }

    /// §6.3.4.5.2. False if the grant is being revoked already.
    pub fn revoke(&mut self, t3: Time) -> bool {
        if self.is_revoked() {
            return false;
        }
        self.t1 = None;
        self.phase = Phase::PendingRevoke { t3 };
        true
    }

    /// The Duration field: what is left of T2, rounded up, or the most that the field can say.
    pub fn seconds_left(&self, now: Time) -> u16 {
        let left = match self.phase {
            Phase::AwaitingMedia { .. } => self.longest_burst,
            Phase::Talking { t2 } => t2.map(|t2| t2 - now),
            Phase::PendingRevoke { .. } => Some(Duration::ZERO),
        };
        left.and_then(|left| left.as_millis().div_ceil(1000).try_into().ok()).unwrap_or(u16::MAX)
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
            Phase::Talking { t2: Some(t2) } if t2 <= now => Some(Expiry::TooLong),
            Phase::PendingRevoke { t3 } if t3 <= now => Some(Expiry::Ended),
            _ => None,
        }
    }
}

impl Timed for Grant {
    fn deadline(&self) -> Option<Time> {
        let of_phase = match self.phase {
            Phase::AwaitingMedia { t20 } => t20.map(|t20| t20.at),
            Phase::Talking { t2 } => t2,
            Phase::PendingRevoke { t3 } => Some(t3),
        };
        earliest([self.t1, of_phase])
    }
}
