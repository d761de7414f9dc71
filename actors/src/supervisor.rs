//! Restart budgets, and the supervisors that hear of what a restart cannot cure.
//!
//! A worker past its budget ends cleanly, and that is the end of it: whoever can make one user's
//! actor panic must not be able to stop the server. Only a worker that cannot even end cleanly
//! counts against its shard, and only a spent shard or a dead listener reaches the root.

use std::borrow::Cow;
use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use actix::{Actor, Addr, Arbiter, ArbiterHandle, Context, Handler, Message};
use mcptt_base::Time;
use mcptt_call::view::Timestamp;
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc;
use tracing::error;

use crate::Endpoint;
use crate::clock::Clock;

/// Beats are counted, and not seconds, so that a process which was frozen as a whole is not stuck.
const LATE_AFTER: u32 = 5;
const STUCK_AFTER: u32 = 30;
const RESTARTS_SHOWN: usize = 20;

/// At most `intensity` failures within `period`, as in Erlang/OTP.
pub struct Budget {
    intensity: usize,
    period: Duration,
    recent: VecDeque<Time>,
}

impl Budget {
    pub fn of_worker() -> Self {
        Self { intensity: 5, period: Duration::from_secs(5), recent: VecDeque::new() }
    }

    fn of_shard() -> Self {
        Self { intensity: 10, period: Duration::from_secs(60), recent: VecDeque::new() }
    }

    /// Whether one more failure is within the budget.
    pub fn spend(&mut self, now: Time) -> bool {
        self.recent.retain(|&then| now - then < self.period);
        let allowed = self.recent.len() < self.intensity;
        self.recent.extend(allowed.then_some(now));
        allowed
    }
}

/// Why the root supervisor gave up.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    #[error("shard {0} has stopped, or keeps losing actors")]
    Shard(usize),
    #[error("the listener on {0} has stopped")]
    Listener(Endpoint),
    #[error("shard {0} has been stuck for {STUCK_AFTER} seconds")]
    Stuck(usize),
    #[error("the store's thread has stopped")]
    Store,
    #[error("the cluster's thread has stopped")]
    Cluster,
    #[error("the thread that looks up names and reloads certificates has stopped")]
    Aside,
}

/// Held by a child that must run as long as the server does. However it ends, the root hears.
pub struct Permanent {
    pub root: mpsc::Sender<Failure>,
    pub failure: Failure,
}

impl Drop for Permanent {
    fn drop(&mut self) {
        // The first failure stops the server, so there is room for no second.
        _ = self.root.try_send(self.failure);
    }
}

/// A shard's part of the tree, as an operator sees it.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct Branch {
    pub responsive: bool,
    /// By kind.
    pub actors: BTreeMap<Cow<'static, str>, Brood>,
    /// The latest, newest first.
    pub restarts: VecDeque<Restart>,
}

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct Brood {
    pub running: usize,
    pub restarts: u64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Restart {
    at: String,
    actor: String,
    name: String,
    cause: String,
}

/// One arbiter, and the supervisor of the actors on it.
#[derive(Clone)]
pub struct Shard {
    pub arbiter: ArbiterHandle,
    supervisor: Addr<ShardSupervisor>,
    missed_beats: Arc<AtomicU32>,
    branch: Arc<Mutex<Branch>>,
}

impl Shard {
    pub fn start(arbiter: &Arbiter, clock: Clock, life: Permanent) -> Self {
        let arbiter = arbiter.handle();
        let supervisor = ShardSupervisor { clock, budget: Budget::of_shard(), life: Some(life) };
        let supervisor = ShardSupervisor::start_in_arbiter(&arbiter, |_| supervisor);
        Self { supervisor, arbiter, missed_beats: Arc::default(), branch: Arc::default() }
    }

    fn with_branch<R>(&self, work: impl FnOnce(&mut Branch) -> R) -> R {
        work(&mut self.branch.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn branch(&self) -> Branch {
        Branch { responsive: self.is_responsive(), ..self.with_branch(|branch| branch.clone()) }
    }

    /// This many actors of a kind have started, or ended.
    pub fn count(&self, kind: &'static str, change: isize) {
        self.with_branch(|branch| {
            let running = &mut branch.actors.entry(kind.into()).or_default().running;
            *running = running.saturating_add_signed(change);
        });
    }

    pub fn note_restart(&self, now: Time, kind: &'static str, name: String, cause: String) {
        self.with_branch(|branch| {
            branch.actors.entry(kind.into()).or_default().restarts += 1;
            let at = Timestamp(now).to_string();
            branch.restarts.push_front(Restart { at, actor: kind.into(), name, cause });
            branch.restarts.truncate(RESTARTS_SHOWN);
        });
    }

    /// To be called every second. False once a step has held the arbiter for too long.
    pub fn beat(&self) -> bool {
        let (missed, answer) = (self.missed_beats.fetch_add(1, Relaxed), self.missed_beats.clone());
        self.arbiter.spawn_fn(move || answer.store(0, Relaxed));
        missed < STUCK_AFTER
    }

    pub fn is_responsive(&self) -> bool {
        self.missed_beats.load(Relaxed) <= LATE_AFTER
    }

    /// A worker has ended without telling those who depend on it.
    pub fn escalate(&self, kind: &'static str, name: String) {
        self.supervisor.do_send(Lost { kind, name });
    }
}

struct ShardSupervisor {
    clock: Clock,
    budget: Budget,
    life: Option<Permanent>,
}

impl Actor for ShardSupervisor {
    type Context = Context<Self>;
}

struct Lost {
    kind: &'static str,
    name: String,
}

impl Message for Lost {
    type Result = ();
}

impl Handler<Lost> for ShardSupervisor {
    type Result = ();

    fn handle(&mut self, Lost { kind, name }: Lost, _: &mut Context<Self>) {
        error!(actor = kind, name, "lost, because it could not end cleanly");
        if !self.budget.spend(self.clock.now()) {
            self.life = None;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_budget_recovers_as_failures_age() {
        let at = |millis| Time::EPOCH + Duration::from_millis(millis);
        let mut budget = Budget::of_worker();
        assert!((0..5).all(|second| budget.spend(at(second * 1000))));
        assert!(!budget.spend(at(4999)));
        assert!(budget.spend(at(5000)));
        assert!(!budget.spend(at(5001)));
    }

    #[test]
    fn a_shard_that_is_held_up_misses_its_beats_and_one_that_dies_is_reported() {
        actix::System::new().block_on(async {
            let ((root, mut failures), arbiter) = (mpsc::channel(1), Arbiter::new());
            let life = Permanent { root, failure: Failure::Shard(3) };
            let shard = Shard::start(&arbiter, Clock::start(), life);
            let (free, held) = std::sync::mpsc::channel::<()>();
            arbiter.spawn_fn(move || _ = held.recv());
            assert!((0..STUCK_AFTER).all(|_| shard.beat()));
            assert!(!shard.is_responsive() && !shard.beat());

            drop(free);
            while !shard.is_responsive() {
                tokio::task::yield_now().await;
            }
            arbiter.stop();
            assert_eq!(failures.recv().await, Some(Failure::Shard(3)));
        });
    }

    #[test]
    fn a_shard_escalates_only_past_its_budget() {
        actix::System::new().block_on(async {
            let (root, mut failures) = mpsc::channel(1);
            let arbiter = Arbiter::new();
            let life = Permanent { root, failure: Failure::Shard(3) };
            let shard = Shard::start(&arbiter, Clock::start(), life);
            let lose = || shard.supervisor.send(Lost { kind: "session", name: String::new() });
            for _ in 0..10 {
                lose().await.unwrap();
            }
            assert!(failures.try_recv().is_err());
            lose().await.unwrap();
            assert_eq!(failures.try_recv(), Ok(Failure::Shard(3)));
            arbiter.stop();
        });
    }
}
