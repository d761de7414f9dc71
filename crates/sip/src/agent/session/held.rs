//! A 200 that has to wait: for a PRACK (TS 24.379 §6.3.2.2.5.2), or for an UPDATE that goes before
//! it (TS 24.379 §6.3.3.1.8).

use serde::{Deserialize, Serialize};

use super::Session;
use crate::Content;
use crate::agent::{Change, Step};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Held {
    ok: Content,
    next: Next,
}

/// What is sent as soon as nothing of ours is outstanding.
#[derive(Debug, Clone, Serialize, Deserialize)]
enum Next {
    /// RFC 3311 §5.1: an UPDATE needs a dialog in which the offer has had its answer.
    ProgressThenUpdate(Content),
    Update(Content),
    Ok,
}

impl Held {
    pub fn until_prack(ok: Content) -> Self {
        Self { ok, next: Next::Ok }
    }
}

impl Session {
    pub fn accept_after_update(&mut self, step: &mut Step, ok: Content, update: Content) {
        if self.received.as_ref().is_some_and(|received| received.allows_100rel) {
            return self.hold(Held { ok, next: Next::ProgressThenUpdate(update) });
        }
        self.accept(step, ok);
        if self.peer_allows_update {
            self.change(Change::Update(update));
        }
    }

    pub(super) fn hold(&mut self, held: Held) {
        if let Some(received) = &mut self.received {
            received.held = Some(held);
        }
    }

    pub fn is_holding(&self) -> bool {
        self.received.as_ref().is_some_and(|received| received.held.is_some())
    }

    pub(super) fn advance_held(&mut self, step: &mut Step) {
        if self.abandoned || self.repeated.is_some() || self.sent.is_some() {
            return;
        }
        let held = self.received.as_mut().and_then(|received| received.held.take());
        let Some(Held { mut ok, next }) = held else { return };
        let next = match next {
            Next::ProgressThenUpdate(update) => {
                self.progress_reliably(step, Content::new().parts(ok.take_sdp()));
                Next::Update(update)
            }
            Next::Update(update) => {
                self.send_early_update(step, update);
                Next::Ok
            }
            Next::Ok => return self.accept(step, ok),
        };
        self.hold(Held { ok, next });
    }
}
