//! The time that cores are told, and the one timer that each actor has.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::{Duration, SystemTime};

use mcptt_base::Time;
use tokio::time::{Instant, Sleep, sleep_until};

/// Deadlines lie up to 136 years ahead, which is more than a timer wheel spans.
const LONGEST_SLEEP: Duration = Duration::from_secs(24 * 60 * 60);

/// The wall clock as it stood at the start, advanced monotonically, so that setting the system's
/// time ends no call.
#[derive(Debug, Clone, Copy)]
pub struct Clock {
    started: Instant,
    pub started_at: Time,
}

impl Clock {
    pub fn start() -> Self {
        let since_epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Self { started: Instant::now(), started_at: Time::EPOCH + since_epoch }
    }

    pub fn now(&self) -> Time {
        self.started_at + self.started.elapsed()
    }
}

/// An actor's timer. It follows the deadline both ways, since moving it costs less than waking the
/// actor for nothing.
#[derive(Default)]
pub struct Alarm(Option<Pin<Box<Sleep>>>);

impl Alarm {
    /// Ready once `deadline` has come.
    pub fn poll(&mut self, clock: &Clock, deadline: Option<Time>, task: &mut Context) -> Poll<()> {
        let Some(deadline) = deadline else {
            self.0 = None;
            return Poll::Pending;
        };
        loop {
            let now = clock.now();
            if deadline <= now {
                return Poll::Ready(());
            }
            let due = clock.started + (deadline.min(now + LONGEST_SLEEP) - clock.started_at);
            let timer = self.0.get_or_insert_with(|| Box::pin(sleep_until(due)));
            if timer.deadline() != due {
                timer.as_mut().reset(due);
            }
            ready!(timer.as_mut().poll(task));
        }
    }
}
