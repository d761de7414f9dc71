//! The actor around a core. Users, groups, sessions and fan-outs all run on this one.

use std::sync::Arc;
use std::task::{self, Poll};

use actix::fut::wrap_future;
use actix::{Actor, ActorContext, AsyncContext, Context, Handler, Message, Supervised, Supervisor};
use mcptt_call::Core;
use tracing::{error, warn};

use crate::Counter;
use crate::clock::Alarm;
use crate::guard::{Guard, Outcome, Step};
use crate::pump::{Pump, Pumped};
use crate::registry::{Depth, Mailbox, Registry};
use crate::router::Router;
use crate::supervisor::{Budget, Shard};

/// A worker with a backlog lets its arbiter's other actors, and so speech, run this often.
const BURST: u8 = 16;

/// A core that the router can find.
pub trait Resident: Core {
    fn registry(router: &Router) -> &Registry<Self>;

    /// Removes what exists only for this core's sake.
    fn retire(_: &Router, _: &Self::Key) {}
}

pub struct Worker<C: Resident> {
    router: Arc<Router>,
    shard: Shard,
    key: C::Key,
    /// `None` once the core has finished. What is still in the mailbox is then undeliverable.
    guard: Option<Guard<C>>,
    budget: Budget,
    alarm: Alarm,
    depth: Depth,
    burst: u8,
}

impl<C: Resident> Worker<C> {
    pub fn start(router: &Arc<Router>, shard: &Shard, core: C) -> Mailbox<C> {
        let depth = Depth::default();
        let worker = Self {
            router: router.clone(),
            shard: shard.clone(),
            key: core.key(),
            guard: Some(Guard::new(core)),
            budget: Budget::of_worker(),
            alarm: Alarm::default(),
            depth: depth.clone(),
            burst: 0,
        };
        Mailbox { address: Supervisor::start_in_arbiter(&shard.arbiter, |_| worker), depth }
    }

    fn step(&mut self, ctx: &mut Context<Self>, step: Step<C::Input>) {
        let Some(guard) = &mut self.guard else { return };
        let is_last = matches!(step, Step::Abandon);
        match guard.step(self.router.clock.now(), &self.router.config, step) {
            Outcome::Done(effects) => {
                effects.into_iter().for_each(|effect| self.router.perform(&self.shard, effect));
                if is_last || guard.core().is_finished() {
                    self.finish();
                }
            }
            Outcome::Undone(Step::Abandon) | Outcome::Lost => {
                self.shard.escalate(C::KIND, guard.core().name().to_string());
                self.finish();
            }
            Outcome::Undone(step) => self.recover(ctx, step),
        }
    }

    /// The core is back in its last good state, and `step` will not be tried again.
    fn recover(&mut self, ctx: &mut Context<Self>, step: Step<C::Input>) {
        let within_budget = self.budget.spend(self.router.clock.now());
        if let Step::Handle(input) = step {
            self.step(ctx, Step::Failed(input));
        }
        let Some(name) = self.guard.as_ref().map(|guard| guard.core().name()) else { return };
        if within_budget {
            warn!(actor = C::KIND, %name, "restarting from the last good state");
            self.router.counters.count(Counter::Restarts);
            // The supervisor starts it again, with the same address and mailbox.
            ctx.stop();
        } else {
            error!(actor = C::KIND, %name, "ending, because it keeps failing");
            self.router.counters.count(Counter::Abandoned);
            self.step(ctx, Step::Abandon);
        }
    }

    fn finish(&mut self) {
        self.guard = None;
        C::registry(&self.router).remove(&self.key);
        C::retire(&self.router, &self.key);
    }

    fn tick_if_due(&mut self, ctx: &mut Context<Self>, task: &mut task::Context) {
        let deadline = self.guard.as_ref().and_then(|guard| guard.core().deadline());
        if self.alarm.poll(&self.router.clock, deadline, task).is_ready() {
            self.step(ctx, Step::Tick);
            task.waker().wake_by_ref();
        }
    }

    /// actix runs no timer while an actor waits, so a long backlog must not put deadlines off.
    fn take_a_breath(&mut self, ctx: &mut Context<Self>) {
        let deadline = self.guard.as_ref().and_then(|guard| guard.core().deadline());
        if deadline.is_some_and(|deadline| deadline <= self.router.clock.now()) {
            self.step(ctx, Step::Tick);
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
        if self.guard.is_none() && self.depth.get() == 0 { Poll::Ready(()) } else { Poll::Pending }
    }
}

/// A panic outside the guard kills the actor for good, and must not leave a dead address behind.
impl<C: Resident> Drop for Worker<C> {
    fn drop(&mut self) {
        if let Some(guard) = self.guard.as_ref().filter(|_| std::thread::panicking()) {
            self.shard.escalate(C::KIND, guard.core().name().to_string());
            self.finish();
        }
    }
}

pub struct Input<C: Core>(pub C::Input);

impl<C: Core> Message for Input<C> {
    type Result = ();
}

impl<C: Resident> Handler<Input<C>> for Worker<C> {
    type Result = ();

    fn handle(&mut self, Input(input): Input<C>, ctx: &mut Context<Self>) {
        self.depth.taken();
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
