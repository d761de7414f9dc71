//! An actor's other sources of work: its timer and its sockets.

use std::pin::Pin;
use std::task::{self, Poll};

use actix::{Actor, ActorFuture};

pub trait Pumped: Actor {
    /// Runs at every wake-up, after the mailbox. The actor lives at least until this is ready.
    fn pump(&mut self, ctx: &mut Self::Context, task: &mut task::Context) -> Poll<()>;
}

/// To be spawned when the actor starts, and again when it restarts.
pub struct Pump;

impl<A: Pumped> ActorFuture<A> for Pump {
    type Output = ();

    fn poll(
        self: Pin<&mut Self>,
        actor: &mut A,
        ctx: &mut A::Context,
        task: &mut task::Context,
    ) -> Poll<()> {
        actor.pump(ctx, task)
    }
}
