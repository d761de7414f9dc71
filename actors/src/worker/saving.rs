//! When a worker's core goes to the store: soon after it has changed, or before it acknowledges.

use std::time::Duration;

use actix::fut::wrap_future;
use actix::{ActorFutureExt, AsyncContext, Context};
use mcptt_base::Time;
use mcptt_call::Effect;

use super::{Resident, Worker};
use crate::Counter;
use crate::guard::{Guard, Outcome, Panic, Step};
use crate::store::{LIGHT, Record, Store};

/// The steps of one exchange then share one record. With the store's own wait, it is within 100 ms.
const SETTLING: Duration = Duration::from_millis(30);
/// The core takes no other input meanwhile, so a disk that hangs counts as one that fails.
const LONGEST_COMMIT: Duration = Duration::from_secs(2);

impl<C: Resident> Worker<C> {
    /// Hands the core's record to `save`, if there is a store and this kind has records.
    fn with_record<R>(
        &self,
        keep: bool,
        save: impl FnOnce(&Store, (&'static str, String), Option<Record>) -> R,
    ) -> Option<R> {
        let (store, record, core) =
            (self.router.store.as_ref()?, C::RECORD?, self.guard.as_ref()?.core());
        Some(save(store, (C::KIND, core.name().to_string()), keep.then(|| record(core)).flatten()))
    }

    pub(super) fn note_step(&mut self, now: Time, changes: bool) {
        if changes && !std::mem::replace(&mut self.unsaved, true) {
            self.rests_at = Some(now + SETTLING);
        }
        // With nothing to save or nothing to wait for, waiting would only cost another wake-up.
        let core = self.guard.as_ref().map(Guard::core);
        if !self.unsaved || core.is_some_and(|core| core.weight() <= LIGHT && core.is_settled(now))
        {
            self.rests_at = Some(now);
        }
    }

    pub(super) fn rest(&mut self) {
        if std::mem::take(&mut self.unsaved) {
            self.with_record(true, Store::save);
        }
        (self.rests_at, self.config) = (None, None);
        self.guard.iter_mut().for_each(|guard| guard.rest());
    }

    pub(super) fn erase(&self) {
        self.with_record(false, Store::save);
    }

    /// Gives the effects back unless they have to wait for the store.
    pub(super) fn commit_first(
        &mut self,
        ctx: &mut Context<Self>,
        effects: Vec<Effect>,
    ) -> Option<Vec<Effect>> {
        let acknowledges = effects.iter().any(|effect| matches!(effect, Effect::Commit));
        let Some(saved) = acknowledges.then(|| self.with_record(true, Store::commit)).flatten()
        else {
            return Some(effects);
        };
        self.committing = true;
        ctx.wait(wrap_future(tokio::time::timeout(LONGEST_COMMIT, saved)).map(
            |saved, worker: &mut Self, ctx| {
                worker.committing = false;
                worker.unsaved = saved != Ok(Ok(true));
                match worker.unsaved {
                    true => worker.take_back(ctx),
                    false => worker.conclude(effects, false),
                }
            },
        ));
        None
    }

    /// It is not the core's fault, so it costs no restart.
    fn take_back(&mut self, ctx: &mut Context<Self>) {
        self.router.counters.count(Counter::CommitsFailed);
        let held = self.guard.as_mut().zip(self.config.as_ref());
        match held.map(|(guard, config)| guard.undo(config, Panic::default())) {
            Some(Outcome::Undone(Step::Handle(input), _)) => self.step(ctx, Step::Failed(input)),
            _ => self.give_up(),
        }
    }
}
