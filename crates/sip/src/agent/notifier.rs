//! What an application does with the subscriptions that it serves.

use mcptt_base::Time;

use super::subscription::Subscription;
use super::{Agent, Event, Inbound, Step, SubscriptionEvent, Termination};
use crate::{Content, Handle, Hop, Status};

impl Agent {
    /// Keeps an initial SUBSCRIBE or REFER, to be granted or refused later. `false` if it was malformed, and
    /// has been refused.
    pub fn hold_subscription(&mut self, now: Time, inbound: &Inbound, contact: String) -> bool {
        let held = Subscription::hold(&mut self.step(now, inbound.handle), inbound, contact);
        held.map(|subscription| self.subscriptions.put(inbound.handle, subscription)).is_some()
    }

    /// A [`SubscriptionEvent::StateWanted`] follows.
    pub fn grant_subscription(&mut self, now: Time, handle: Handle) {
        self.grant_subscription_with(now, handle, Content::new());
    }

    pub fn grant_subscription_with(&mut self, now: Time, handle: Handle, content: Content) {
        self.with_subscription(now, handle, |held, step| held.grant_held(step, content));
    }

    /// Holds and grants in one step.
    pub fn accept_subscription(&mut self, now: Time, inbound: &Inbound, contact: String) {
        self.hold_subscription(now, inbound, contact);
        self.grant_subscription(now, inbound.handle);
    }

    pub fn refuse_subscription(
        &mut self,
        now: Time,
        handle: Handle,
        status: Status,
        why: &Content,
    ) {
        self.with_subscription(now, handle, |held, step| held.refuse_held(step, status, why));
    }

    pub fn notify(&mut self, now: Time, handle: Handle, state: Content) {
        self.with_subscription(now, handle, |subscription, step| subscription.notify(step, state));
    }

    /// Whether a NOTIFY would be sent at once. If not, a [`SubscriptionEvent::Ready`] says when.
    pub fn is_ready_to_notify(&mut self, handle: Handle) -> bool {
        self.subscriptions.update(handle, Subscription::is_ready).unwrap_or_default()
    }

    /// Where the next NOTIFY goes, which a refresh may change.
    pub fn hop_of_subscriber(&self, handle: Handle) -> Option<Hop> {
        self.subscriptions.get(handle).map(|subscription| subscription.dialog.hop)
    }

    /// Ends a subscription. A [`SubscriptionEvent::StateWanted`] follows, for the last NOTIFY.
    pub fn end_subscription(&mut self, now: Time, handle: Handle, why: Termination) {
        self.with_subscription(now, handle, |subscription, step| subscription.terminate(step, why));
    }

    pub(super) fn with_subscription(
        &mut self,
        now: Time,
        handle: Handle,
        act: impl FnOnce(&mut Subscription, &mut Step),
    ) {
        if let Some(subscription) = self.subscriptions.take(handle) {
            self.run_subscription(now, handle, subscription, act);
        }
    }

    pub(super) fn run_subscription(
        &mut self,
        now: Time,
        handle: Handle,
        mut subscription: Subscription,
        act: impl FnOnce(&mut Subscription, &mut Step),
    ) {
        act(&mut subscription, &mut self.step(now, handle));
        if subscription.is_over() {
            self.events.0.push_back(Event::Subscription(handle, SubscriptionEvent::Ended));
        } else {
            self.subscriptions.put(handle, subscription);
        }
    }
}
