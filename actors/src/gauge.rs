//! How loaded the server is, by its own count of the work that is waiting; and in a cluster,
//! whether it may act at all.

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
    /// All in milliseconds, and zero outside a cluster. From this time, others may have its slots.
    doubtful_from: AtomicU64,
    /// The process has stood still if it has not ticked again by then.
    next_tick: AtomicU64,
    muted_until: AtomicU64,
}

fn millis(time: Time) -> u64 {
    time.since_epoch().as_millis() as u64
}

impl Gauge {
    pub fn is_sure(&self, now: Time) -> bool {
        let from = self.doubtful_from.load(Relaxed);
        from == 0 || millis(now) < from
    }

    pub fn vouch(&self, until: Time) {
        self.doubtful_from.fetch_max(millis(until), Relaxed);
        self.muted_until.fetch_update(Relaxed, Relaxed, |end| (end == u64::MAX).then_some(0)).ok();
    }

    /// It is not on the roll.
    pub fn doubt(&self) {
        self.doubtful_from.store(1, Relaxed);
        self.muted_until.store(u64::MAX, Relaxed);
    }

    pub fn tick(&self, now: Time, lease: Duration) {
        let due = self.next_tick.load(Relaxed);
        if due != 0 && millis(now) > due {
            self.muted_until.fetch_max(millis(now + lease), Relaxed);
        }
        self.next_tick.store(millis(now + lease * 3 / 4), Relaxed);
    }

    /// A node that is only cut off keeps its calls' media going, since NATS may be down for all.
    /// One that was frozen sends nothing until it has had time to ask.
    pub fn is_muted(&self, now: Time) -> bool {
        let at = millis(now);
        !self.is_sure(now)
            && (at > self.next_tick.load(Relaxed) || at < self.muted_until.load(Relaxed))
    }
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
            self.above_since.store(if since == 0 { millis(now) } else { 0 }, Relaxed);
        }
        let has_lasted =
            since != 0 && Time::EPOCH + Duration::from_millis(since) + TOLERATED <= now;
        match waiting {
            _ if self.is_draining() || !self.is_sure(now) => Load::Draining,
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
    fn a_cut_off_node_keeps_its_media_going_and_a_frozen_one_does_not() {
        let (at, lease) = (|s| Time::EPOCH + Duration::from_secs(s), Duration::from_secs(4));
        let gauge = Gauge::default();
        gauge.vouch(at(103));
        (100..110).for_each(|second| gauge.tick(at(second), lease));
        assert!(!gauge.is_sure(at(110)) && !gauge.is_muted(at(110)));

        assert!(gauge.is_muted(at(200)));
        (200..204).for_each(|second| gauge.tick(at(second), lease));
        assert!(gauge.is_muted(at(203)) && !gauge.is_muted(at(204)));
    }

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
