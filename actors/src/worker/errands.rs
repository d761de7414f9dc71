//! What a worker is asked besides its core's inputs. Each waits its turn in the mailbox.

use std::sync::Arc;
use std::time::Duration;

use actix::{Context, Handler, Message};

use super::{Resident, Worker};
use crate::guard::attempt;

/// Goes with a message to many actors, to tell when all have dealt with it.
#[derive(Default, Clone)]
pub struct Errand(Arc<()>);

impl Errand {
    pub fn is_done(&self) -> bool {
        Arc::strong_count(&self.0) == 1
    }

    pub async fn done(self) {
        while !self.is_done() {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    }
}

pub struct Reconfigure(pub Errand);

impl Message for Reconfigure {
    type Result = ();
}

impl<C: Resident> Handler<Reconfigure> for Worker<C> {
    type Result = ();

    fn handle(&mut self, Reconfigure(_errand): Reconfigure, ctx: &mut Context<Self>) {
        self.follow_config(ctx);
        self.config.take_if(|_| self.rests_at.is_none());
    }
}

type Reader<C> = Box<dyn FnOnce(&C) + Send>;

pub struct Look<C>(pub Reader<C>);

impl<C> Message for Look<C> {
    type Result = ();
}

impl<C: Resident> Handler<Look<C>> for Worker<C> {
    type Result = ();

    fn handle(&mut self, Look(read): Look<C>, _: &mut Context<Self>) {
        self.guard.iter().zip([read]).for_each(|(guard, read)| _ = attempt(|| read(guard.core())));
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Departure {
    /// For another node to carry on from.
    Saved,
    /// Another node has already done so.
    Dropped,
}

/// Ends the actor without a word to anybody, and leaves its record in the store.
pub struct Evict(pub Departure, pub Errand);

impl Message for Evict {
    type Result = ();
}

impl<C: Resident> Handler<Evict> for Worker<C> {
    type Result = ();

    fn handle(&mut self, Evict(departure, _errand): Evict, _: &mut Context<Self>) {
        if departure == Departure::Saved {
            self.rest();
        }
        if self.guard.take().is_some() {
            C::registry(&self.router).remove(&self.key);
        }
    }
}
