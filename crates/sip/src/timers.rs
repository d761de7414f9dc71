use std::time::Duration;

use mcptt_base::Time;
use serde::{Deserialize, Serialize};

/// Which end of a request keeps the session alive (RFC 4028 §7).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Refresher {
    Uac,
    Uas,
}

/// The values from which every SIP timer is derived (RFC 3261 appendix A, RFC 4028).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Timers {
    pub t1: Duration,
    pub t2: Duration,
    pub t4: Duration,
    /// Timers B and F, towards a server that should not be waited for as long as 64·T1.
    pub patience: Option<Duration>,
    /// The Session-Expires that we ask for, in seconds.
    pub session_expires: u32,
    /// The least that we accept, in seconds.
    pub min_se: u32,
    /// Our choice when a request that we answer leaves it open.
    pub refresher: Refresher,
}

impl Default for Timers {
    fn default() -> Self {
        Self {
            t1: Duration::from_millis(500),
            t2: Duration::from_secs(4),
            t4: Duration::from_secs(5),
            patience: None,
            session_expires: 1800,
            min_se: 90,
            refresher: Refresher::Uac,
        }
    }
}

impl Timers {
    /// Timers B, F, H, J, L and M.
    pub(crate) fn transaction_timeout(&self) -> Duration {
        64 * self.t1
    }
}

/// When to send a message again: after T1, then doubling up to a cap.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Backoff {
    pub at: Time,
    interval: Duration,
    cap: Duration,
}

impl Backoff {
    /// Timers E and G, and the 2xx to an INVITE.
    pub fn capped(now: Time, timers: &Timers) -> Self {
        Self { at: now + timers.t1, interval: timers.t1, cap: timers.t2 }
    }

    /// Timer A, and reliable provisional responses.
    pub fn uncapped(now: Time, timers: &Timers) -> Self {
        Self { cap: timers.transaction_timeout(), ..Self::capped(now, timers) }
    }

    /// RFC 3261 §17.1.2.2: once the request is known to have arrived, repeat it only every T2.
    pub fn slow_down(&mut self) {
        self.interval = self.cap;
    }

    /// Whether it is time to send; if so, the next time is set.
    pub fn fires(&mut self, now: Time) -> bool {
        let due = self.at <= now;
        if due {
            self.interval = self.cap.min(2 * self.interval);
            self.at = now + self.interval;
        }
        due
    }
}
