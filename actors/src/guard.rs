//! Undoes a step that panics.
//!
//! A clone before every step would make each 200 OK in a large call cost as much as the call.
//! Steps are deterministic, so the guard keeps an older clone and the steps since. It takes a new
//! clone once those steps have cost about as much as cloning does.

use std::panic::{AssertUnwindSafe, catch_unwind};

use mcptt_base::Time;
use mcptt_call::{Config, Context, Core, Effect, Load};
use tracing::Dispatch;

/// One call to a [`Core`].
#[derive(Clone)]
pub enum Step<Input> {
    Handle(Input),
    Tick,
    Reconfigure,
    Failed(Input),
    Abandon,
}

/// What a panic has said.
#[derive(Debug, Default)]
pub struct Panic(pub String);

/// What a step may depend on, besides its input and the configuration.
pub type Moment = (Time, Load);

pub enum Outcome<Input> {
    Done(Vec<Effect>),
    /// The step panicked. The core is as it was before, and the step's effects are gone.
    Undone(Step<Input>, Panic),
    /// The step panicked, and so did the way back.
    Lost,
}

pub struct Guard<C: Core> {
    live: C,
    /// `None` while the core is at rest, when a second copy would only take up memory.
    checkpoint: Option<Box<C>>,
    /// All under one configuration.
    journal: Vec<(Moment, Step<C::Input>)>,
}

impl<C: Core> Guard<C> {
    pub fn new(core: C) -> Self {
        Self { live: core, checkpoint: None, journal: Vec::new() }
    }

    pub fn core(&self) -> &C {
        &self.live
    }

    /// No step so far will have to be undone. Must precede a change of configuration.
    pub fn rest(&mut self) {
        (self.checkpoint, self.journal) = (None, Vec::new());
    }

    pub fn step(
        &mut self,
        now: Moment,
        config: &Config,
        step: Step<C::Input>,
    ) -> Outcome<C::Input> {
        if self.checkpoint.is_none() || self.journal.len() > self.live.weight() {
            self.checkpoint = Some(self.live.clone().into());
            self.journal.clear();
        }
        self.journal.push((now, step.clone()));
        catch(|| run(&mut self.live, now, config, step))
            .map_or_else(|cause| self.undo(config, cause), Outcome::Done)
    }

    /// Takes back the last step.
    pub fn undo(&mut self, config: &Config, cause: Panic) -> Outcome<C::Input> {
        let (Some((_, last)), Some(mut core)) = (self.journal.pop(), self.checkpoint.take()) else {
            return Outcome::Lost;
        };
        // These steps have had their effects, and their lines in the log.
        let replay = || {
            self.journal.drain(..).for_each(|(now, step)| _ = run(&mut *core, now, config, step))
        };
        if attempt(|| tracing::dispatcher::with_default(&Dispatch::none(), replay)).is_none() {
            return Outcome::Lost;
        }
        self.live = *core;
        Outcome::Undone(last, cause)
    }
}

fn run<C: Core>(
    core: &mut C,
    (now, load): Moment,
    config: &Config,
    step: Step<C::Input>,
) -> Vec<Effect> {
    let mut effects = Vec::new();
    let cx = &mut Context { now, load, config, effects: &mut effects };
    match step {
        Step::Handle(input) => core.handle(cx, input),
        Step::Reconfigure => core.reconfigure(cx),
        Step::Tick => core.tick(cx),
        Step::Failed(input) => core.failed(cx, input),
        Step::Abandon => core.abandon(cx),
    }
    effects
}

/// After a panic, the caller must discard whatever `work` may have left half changed.
pub fn catch<R>(work: impl FnOnce() -> R) -> Result<R, Panic> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        let literal = payload.downcast_ref::<&str>().map(|text| (*text).to_owned());
        Panic(literal.or_else(|| payload.downcast_ref().cloned()).unwrap_or_default())
    })
}

/// For where the panic hook's line in the log says enough.
pub fn attempt<R>(work: impl FnOnce() -> R) -> Option<R> {
    catch(work).ok()
}

#[cfg(test)]
mod tests {
    use std::fmt::Display;

    use mcptt_base::Timed;
    use mcptt_testkit::Setup;

    use super::*;

    /// Notes each input and its time, and panics after noting a zero.
    #[derive(Clone, Default)]
    struct Diary(Vec<(Time, u32)>);

    impl Timed for Diary {
        fn deadline(&self) -> Option<Time> {
            None
        }
    }

    impl Core for Diary {
        type Key = ();
        type Input = u32;
        const KIND: &'static str = "diary";

        fn key(&self) {}

        fn name(&self) -> &dyn Display {
            &"diary"
        }

        fn handle(&mut self, cx: &mut Context, input: u32) {
            self.0.push((cx.now, input));
            assert_ne!(input, 0);
        }

        fn tick(&mut self, _: &mut Context) {}

        fn failed(&mut self, _: &mut Context, _: u32) {}

        fn abandon(&mut self, _: &mut Context) {}

        fn undeliverable((): (), _: u32) -> Option<Effect> {
            None
        }

        fn is_finished(&self) -> bool {
            false
        }

        fn weight(&self) -> usize {
            4
        }
    }

    #[test]
    fn a_panic_is_undone_at_any_distance_from_the_checkpoint() {
        let config = Setup::new().config();
        let (mut guard, mut expected) = (Guard::new(Diary::default()), Vec::new());
        for run in 0..12 {
            for input in 1..=run {
                let now = Time::EPOCH + std::time::Duration::from_secs(expected.len() as u64);
                let outcome = guard.step((now, Load::Normal), &config, Step::Handle(input));
                assert!(matches!(outcome, Outcome::Done(_)));
                assert!(guard.journal.len() <= 5);
                expected.push((now, input));
            }
            let outcome = guard.step((Time::EPOCH, Load::Normal), &config, Step::Handle(0));
            let Outcome::Undone(Step::Handle(0), Panic(cause)) = outcome else { panic!("done") };
            assert!(cause.contains("left != right"), "{cause}");
            assert_eq!(guard.core().0, expected);
        }
    }
}
