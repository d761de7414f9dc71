//! Undoes a step that panics.
//!
//! A clone before every step would make each 200 OK in a large call cost as much as the call.
//! Steps are deterministic, so the guard keeps an older clone and the steps since. It takes a new
//! clone once those steps have cost about as much as cloning does.

use std::panic::{AssertUnwindSafe, catch_unwind};

use mcptt_base::Time;
use mcptt_call::{Config, Context, Core, Effect};
use tracing::Dispatch;

/// One call to a [`Core`].
#[derive(Clone)]
pub enum Step<Input> {
    Handle(Input),
    Tick,
    Failed(Input),
    Abandon,
}

pub enum Outcome<Input> {
    Done(Vec<Effect>),
    /// The step panicked. The core is as it was before, and the step's effects are gone.
    Undone(Step<Input>),
    /// The step panicked, and so did the way back.
    Lost,
}

pub struct Guard<C: Core> {
    live: C,
    checkpoint: C,
    journal: Vec<(Time, Step<C::Input>)>,
}

impl<C: Core> Guard<C> {
    pub fn new(core: C) -> Self {
        Self { checkpoint: core.clone(), live: core, journal: Vec::new() }
    }

    pub fn core(&self) -> &C {
        &self.live
    }

    pub fn step(&mut self, now: Time, config: &Config, step: Step<C::Input>) -> Outcome<C::Input> {
        let Some(effects) = attempt(|| run(&mut self.live, now, config, step.clone())) else {
            return attempt(|| self.restore(config))
                .map_or(Outcome::Lost, |()| Outcome::Undone(step));
        };
        if self.journal.len() < self.live.weight() {
            self.journal.push((now, step));
        } else {
            (self.checkpoint, self.journal) = (self.live.clone(), Vec::new());
        }
        Outcome::Done(effects)
    }

    fn restore(&mut self, config: &Config) {
        // These steps have had their effects, and their lines in the log.
        tracing::dispatcher::with_default(&Dispatch::none(), || {
            for (now, step) in self.journal.drain(..) {
                run(&mut self.checkpoint, now, config, step);
            }
        });
        self.live = self.checkpoint.clone();
    }
}

fn run<C: Core>(core: &mut C, now: Time, config: &Config, step: Step<C::Input>) -> Vec<Effect> {
    let mut effects = Vec::new();
    let cx = &mut Context { now, config, effects: &mut effects };
    match step {
        Step::Handle(input) => core.handle(cx, input),
        Step::Tick => core.tick(cx),
        Step::Failed(input) => core.failed(cx, input),
        Step::Abandon => core.abandon(cx),
    }
    effects
}

/// `None` after a panic. The caller must discard whatever `work` may have left half changed.
pub fn attempt<R>(work: impl FnOnce() -> R) -> Option<R> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}
