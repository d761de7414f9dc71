//! A trunk across a restart of the process.

use mcptt_base::Rng;

use super::Trunk;
use super::call::State;
use crate::link::{Cause, Downward};
use crate::{Context, Core, Durable, Refusal};

impl Durable for Trunk {
    fn record(&self) -> Option<Self> {
        (!self.is_finished()).then(|| Self { agent: self.agent.record(), ..self.clone() })
    }

    fn restore(&mut self, cx: &mut Context, mut rng: Rng) {
        let Refusal { status, content, .. } = Refusal::congested();
        self.agent.restore(
            cx.now,
            cx.config.timers_towards_partners(),
            rng.fork(),
            status,
            &content,
        );
        self.rng = rng;
        // The user subscribes again, and refuses its own MESSAGEs.
        self.messages.clear();
        for handle in std::mem::take(&mut self.watches).into_keys() {
            self.agent.unsubscribe(cx.now, handle, "conference");
        }
        self.restore_inquiries(cx);
        for (dialog, call) in self.calls.clone() {
            let (State::Established, Some(partner), None) =
                (call.state, call.media.remote, call.held)
            else {
                self.end_call(cx, dialog, Cause::Failure, Refusal::congested());
                continue;
            };
            for id in self.legs_of(dialog) {
                self.reopen(cx, id);
                self.aim_at_client(cx, id);
                self.aim_at_partner(cx, id, &partner);
                self.recall(cx, id);
                self.tell_leg(cx, id, Downward::Resume);
            }
        }
        self.reconfigure(cx);
        self.settle(cx);
    }
}
