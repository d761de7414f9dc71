//! How loaded the server is, by its own count of the work that is waiting.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::time::Duration;

use mcptt_base::Time;
use mcptt_call::Load;

/// The invitations of one large call fill the mailboxes too, but not for long.
const TOLERATED: Duration = Duration::from_millis(100);
const SWAMPED_AT: usize = 4;

/// The inputs in all mailboxes, and the datagrams that have yet to pass the door.
#[derive(Default, Clone)]
pub struct Backlog(Arc<AtomicUsize>);

/// Counts as one until it is dropped.
pub struct Queued(Backlog);

impl Backlog {
    pub fn get(&self) -> usize {
        self.0.load(SeqCst)
    }

    pub fn add(&self) -> Queued {
        self.0.fetch_add(1, SeqCst);
        Queued(self.clone())
    }
}

impl Drop for Queued {
    fn drop(&mut self) {
        self.0.0.fetch_sub(1, SeqCst);
    }
}

#[derive(Default)]
pub struct Gauge {
    pub backlog: Backlog,
    /// When the backlog passed its limit, in milliseconds; zero while it is below.
    above_since: AtomicU64,
    draining: AtomicBool,
}

impl Gauge {
    pub fn drain(&self) {
        self.draining.store(true, Relaxed);
    }

    pub fn is_draining(&self) -> bool {
        self.draining.load(Relaxed)
    }

    pub fn read(&self, now: Time, limit: usize) -> Load {
        let (waiting, since) = (self.backlog.get(), self.above_since.load(Relaxed));
        if (waiting > limit) != (since != 0) {
            let millis = if since == 0 { now.since_epoch().as_millis() as u64 } else { 0 };
            self.above_since.store(millis, Relaxed);
        }
        let has_lasted =
            since != 0 && Time::EPOCH + Duration::from_millis(since) + TOLERATED <= now;
        match waiting {
            _ if self.is_draining() => Load::Draining,
            _ if waiting <= limit || !has_lasted => Load::Normal,
            _ if waiting <= limit.saturating_mul(SWAMPED_AT) => Load::Congested,
            _ => Load::Swamped,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_backlog_that_lasts_is_congestion() {
        let gauge = Gauge::default();
        let read = |millis| gauge.read(Time::EPOCH + Duration::from_millis(millis), 2);
        let mut work: Vec<_> = (0..8).map(|_| gauge.backlog.add()).collect();
        assert_eq!([1000, 1099, 1100].map(read), [Load::Normal, Load::Normal, Load::Congested]);
        work.push(gauge.backlog.add());
        assert_eq!(read(1101), Load::Swamped);
        work.truncate(2);
        assert_eq!(read(1102), Load::Normal);
        work.push(gauge.backlog.add());
        assert_eq!([1103, 1203].map(read), [Load::Normal, Load::Congested]);
        gauge.drain();
        assert_eq!(read(1204), Load::Draining);
    }
}
