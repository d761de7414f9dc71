//! The actor around a core. Users, groups, sessions and fan-outs all run on this one.

mod errands;
mod saving;

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::{Arc, Weak};
use std::task::{self, Poll};

use actix::fut::wrap_future;
use actix::{Actor, ActorContext, AsyncContext, Context, Handler, Message, Supervised, Supervisor};
use mcptt_base::{Time, earliest};
use mcptt_call::{Config, Core, Effect};
use tracing::{error, warn};

pub use self::errands::{Departure, Errand, Evict, Look, Reconfigure};
use crate::Counter;
use crate::clock::Alarm;
use crate::gauge::Queued;
use crate::guard::{Guard, Outcome, Panic, Step};
use crate::pump::{Pump, Pumped};
use crate::registry::{Mailbox, Registry, Vitals};
use crate::router::Router;
use crate::store::Record;
use crate::supervisor::{Budget, Shard};

/// A worker with a backlog lets its arbiter's other actors, and so speech, run this often.
const BURST: u8 = 16;

/// A core that the router can find.
pub trait Resident: Core {
    fn registry(router: &Router) -> &Registry<Self>;

    /// For a kind that is [`Durable`](mcptt_call::Durable).
    const RECORD: Option<fn(&Self) -> Option<Record>> = None;

    /// Removes what exists only for this core's sake.
    fn retire(_: &Router, _: &Self::Key) {}
}

pub struct Worker<C: Resident> {
    router: Arc<Router>,
    shard: Shard,
    key: C::Key,
    /// `None` once the core has finished. What is still in the mailbox is then undeliverable.
    guard: Option<Guard<C>>,
    /// That of the last step. It is held only until the core rests, so that idle actors keep no
    /// outdated directory alive.
    known: Weak<Config>,
    config: Option<Arc<Config>>,
    /// When to save the core and let it rest, and whether it has changed since it was last saved.
    rests_at: Option<Time>,
    unsaved: bool,
    /// A step's effects are waiting for the store.
    committing: bool,
    budget: Budget,
    alarm: Alarm,
    vitals: Arc<Vitals>,
    burst: u8,
}

impl<C: Resident> Worker<C> {
    pub fn start(router: &Arc<Router>, shard: &Shard, config: Arc<Config>, core: C) -> Mailbox<C> {
        let vitals = Arc::new(Vitals { listed: core.is_listed().into(), ..Vitals::default() });
        shard.count(C::KIND, 1);
        let worker = Self {
            router: router.clone(),
            shard: shard.clone(),
            key: core.key(),
            guard: Some(Guard::new(core)),
            known: Arc::downgrade(&config),
            config: None,
            rests_at: None,
            unsaved: false,
            committing: false,
            budget: Budget::of_worker(),
            alarm: Alarm::default(),
            vitals: vitals.clone(),
            burst: 0,
        };
        Mailbox {
            address: Supervisor::start_in_arbiter(&shard.arbiter, |_| worker),
            vitals,
            backlog: router.gauge.backlog.clone(),
        }
    }

    fn step(&mut self, ctx: &mut Context<Self>, step: Step<C::Input>) {
        let (Some(guard), Some(config)) = (&mut self.guard, &self.config) else { return };
        let now = self.router.clock.now();
        let (is_last, is_tick) = (matches!(step, Step::Abandon), matches!(step, Step::Tick));
        // Only a request can be refused for want of a store.
        let (may_commit, is_fleeting) = match &step {
            Step::Handle(input) => (true, C::is_fleeting(input)),
            _ => (false, false),
        };
        match guard.step((now, self.router.gauge.read(now, config.limits.queued)), config, step) {
            Outcome::Done(effects) => {
                self.note_step(now, !(is_fleeting || is_tick && effects.is_empty()));
                if let Some(effects) =
                    if may_commit { self.commit_first(ctx, effects) } else { Some(effects) }
                {
                    self.conclude(effects, is_last);
                }
            }
            Outcome::Undone(Step::Abandon, _) | Outcome::Lost => self.give_up(),
            Outcome::Undone(step, cause) => self.recover(ctx, step, cause),
        }
    }

    fn conclude(&mut self, effects: Vec<Effect>, is_last: bool) {
        let is_listed = self.guard.as_ref().is_some_and(|guard| guard.core().is_listed());
        self.vitals.listed.store(is_listed, Relaxed);
        effects.into_iter().for_each(|effect| self.router.perform(&self.shard, effect));
        if is_last || self.guard.as_ref().is_some_and(|guard| guard.core().is_finished()) {
            self.finish();
        }
    }

    fn give_up(&mut self) {
        if let Some(guard) = &self.guard {
            self.shard.escalate(C::KIND, guard.core().name().to_string());
            self.finish();
        }
    }

    /// Ahead of any other step, so that no input from an actor that has the new one comes too soon.
    fn follow_config(&mut self, ctx: &mut Context<Self>) {
        let latest = self.router.config.load();
        let Some(guard) = &mut self.guard else { return };
        if Arc::as_ptr(&latest) == self.known.as_ptr() {
            self.config.get_or_insert_with(|| Arc::clone(&latest));
        } else {
            guard.rest();
            (self.known, self.config) = (Arc::downgrade(&latest), Some(Arc::clone(&latest)));
            self.step(ctx, Step::Reconfigure);
        }
    }

    /// The core is back in its last good state, and `step` will not be tried again.
    fn recover(&mut self, ctx: &mut Context<Self>, step: Step<C::Input>, Panic(cause): Panic) {
        let within_budget = self.budget.spend(self.router.clock.now());
        // An input follows that at once, and a restart would cut short its wait for the store.
        let may_stop = !matches!(step, Step::Reconfigure);
        if let Step::Handle(input) = step {
            self.step(ctx, Step::Failed(input));
        }
        let Some(name) = self.guard.as_ref().map(|guard| guard.core().name()) else { return };
        if within_budget {
            warn!(actor = C::KIND, %name, cause, "restarting from the last good state");
            self.router.counters.count(Counter::Restarts);
            self.shard.note_restart(self.router.clock.now(), C::KIND, name.to_string(), cause);
            // The supervisor starts it again, with the same address and mailbox.
            may_stop.then(|| ctx.stop());
        } else {
            error!(actor = C::KIND, %name, cause, "ending, because it keeps failing");
            self.router.counters.count(Counter::Abandoned);
            self.step(ctx, Step::Abandon);
        }
    }

    fn finish(&mut self) {
        self.erase();
        self.guard = None;
        C::registry(&self.router).remove(&self.key);
        C::retire(&self.router, &self.key);
    }

    fn deadline(&self) -> Option<Time> {
        let is_paused = self.committing || self.router.restoring.load(SeqCst);
        let core = self.guard.as_ref().filter(|_| !is_paused)?.core();
        earliest([core.deadline(), self.rests_at])
    }

    fn on_deadline(&mut self, ctx: &mut Context<Self>) {
        let now = self.router.clock.now();
        if self
            .guard
            .as_ref()
            .and_then(|guard| guard.core().deadline())
            .is_some_and(|due| due <= now)
        {
            self.follow_config(ctx);
            self.step(ctx, Step::Tick);
        }
        if self.rests_at.is_some_and(|due| due <= now) {
            self.rest();
        }
    }

    fn tick_if_due(&mut self, ctx: &mut Context<Self>, task: &mut task::Context) {
        let deadline = self.deadline();
        if self.alarm.poll(&self.router.clock, deadline, task).is_ready() {
            self.on_deadline(ctx);
            if self.alarm.poll(&self.router.clock, self.deadline(), task).is_ready() {
                task.waker().wake_by_ref();
            }
        }
    }

    /// actix runs no timer while an actor waits, so a long backlog must not put deadlines off.
    fn take_a_breath(&mut self, ctx: &mut Context<Self>) {
        if self.deadline().is_some() {
            self.on_deadline(ctx);
        }
        self.burst = 0;
        ctx.wait(wrap_future(tokio::task::yield_now()));
    }
}

impl<C: Resident> Actor for Worker<C> {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        ctx.spawn(Pump);
    }
}

impl<C: Resident> Supervised for Worker<C> {}

impl<C: Resident> Pumped for Worker<C> {
    fn pump(&mut self, ctx: &mut Context<Self>, task: &mut task::Context) -> Poll<()> {
        self.burst = 0;
        self.tick_if_due(ctx, task);
        if self.guard.is_none() && self.vitals.depth.load(SeqCst) == 0 {
            Poll::Ready(())
        } else {
            Poll::Pending
        }
    }
}

/// A panic outside the guard kills the actor for good, and must not leave a dead address behind.
impl<C: Resident> Drop for Worker<C> {
    fn drop(&mut self) {
        self.shard.count(C::KIND, -1);
        match std::thread::panicking() {
            true => self.give_up(),
            // The server is stopping.
            false if !self.committing => self.rest(),
            false => {}
        }
    }
}

pub struct Input<C: Core>(pub C::Input, pub Queued);

impl<C: Core> Message for Input<C> {
    type Result = ();
}

impl<C: Resident> Handler<Input<C>> for Worker<C> {
    type Result = ();

    fn handle(&mut self, Input(input, _queued): Input<C>, ctx: &mut Context<Self>) {
        self.vitals.depth.fetch_sub(1, SeqCst);
        self.follow_config(ctx);
        if self.guard.is_some() {
            self.step(ctx, Step::Handle(input));
        } else if let Some(effect) = C::undeliverable(self.key.clone(), input) {
            self.router.perform(&self.shard, effect);
        }
        self.burst += 1;
        if self.burst == BURST {
            self.take_a_breath(ctx);
        }
    }
}
