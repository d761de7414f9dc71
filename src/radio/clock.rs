use std::time::SystemTime;

use mcptt_base::Time;
use tokio::time::Instant;

/// Wall-clock time that never steps, so that a difference is a true delay.
#[derive(Clone, Copy)]
pub struct Clock {
    started: Instant,
    origin: Time,
}

impl Clock {
    pub fn start() -> Self {
        let origin = Time::EPOCH + SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Self { started: Instant::now(), origin }
    }

    pub fn now(self) -> Time {
        self.origin + self.started.elapsed()
    }

    pub fn instant(self, time: Time) -> Instant {
        self.started + (time - self.origin)
    }
}
