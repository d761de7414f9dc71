use std::time::{Duration, Instant, SystemTime};

use mcptt_base::Time;

/// Wall-clock time that never steps, so that a difference is a true delay.
#[derive(Clone, Copy)]
pub struct Clock {
    started: Instant,
    origin: Time,
}

impl Clock {
    pub fn start() -> Self {
        Self { origin: Time::EPOCH + system_time(), started: Instant::now() }
    }

    pub fn now(self) -> Time {
        self.origin + self.started.elapsed()
    }

    /// Turns the kernel's recent timestamps, whose clock may step, into times on this one.
    pub fn translator(self) -> impl Fn(Option<Duration>) -> Time {
        let (system, now) = (system_time(), self.now().since_epoch());
        move |stamp| {
            let age = stamp.map_or(Duration::ZERO, |stamp| system.saturating_sub(stamp));
            Time::EPOCH + now.saturating_sub(age)
        }
    }
}

fn system_time() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}
