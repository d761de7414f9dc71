//! Subscriptions to the user's own settings (TS 24.379 §7.3.6) and affiliations (§9.2.2.2.4).

use mcptt_sip::{Content, Handle, Inbound, Part, Status, SubscriptionEvent, Termination};
use serde::{Deserialize, Serialize};

use super::User;
use super::dispatch::{Bodies, Package};
use crate::body::{Body, ClientFilter, PocSettings};
use crate::feature_tags::{self, ICSI};
use crate::warning::require;
use crate::{ClientId, Context, Refusal};

/// Beyond this the oldest ends: a client that restarts leaves its subscriptions behind.
const MAX_SUBSCRIPTIONS: usize = 64;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Subscription {
    handle: Handle,
    /// `None` if the subscriber has not been authorised for the service yet.
    subscriber: Option<ClientId>,
    watched: Watched,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) enum Watched {
    Settings,
    Affiliations { only: Option<ClientId> },
}

impl Watched {
    pub fn is_settings(&self) -> bool {
        matches!(self, Self::Settings)
    }

    pub fn is_affiliations(&self) -> bool {
        matches!(self, Self::Affiliations { .. })
    }
}

impl User {
    pub(super) fn on_subscribe(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
    ) -> Result<(), Refusal> {
        let package = Package::of(&inbound.request)?;
        let Bodies { parts, info } = Bodies::of(&inbound.request)?;
        require(self.is_served(cx, &info), Status::FORBIDDEN)?;
        let watched = match package {
            Package::PocSettings => Watched::Settings,
            Package::Presence => {
                Watched::Affiliations { only: ClientFilter::find(&parts)?.and_then(|f| f.0) }
            }
        };
        let contact = feature_tags::contact(&inbound.hop.flow().local_uri("participating"));
        self.agent.accept_subscription(cx.now, inbound, contact);
        let subscriber = self.sender(inbound.hop, info.client_id.as_ref()).ok();
        self.subscriptions.push(Subscription { handle: inbound.handle, subscriber, watched });
        if self.subscriptions.len() > MAX_SUBSCRIPTIONS {
            let oldest = self.subscriptions.remove(0);
            self.agent.end_subscription(cx.now, oldest.handle, Termination::NoResource);
        }
        Ok(())
    }

    pub(super) fn on_subscription_event(
        &mut self,
        cx: &Context,
        handle: Handle,
        event: &SubscriptionEvent,
    ) {
        match event {
            SubscriptionEvent::StateWanted => self.send_state(cx, handle),
            SubscriptionEvent::Ended => self.subscriptions.retain(|found| found.handle != handle),
            SubscriptionEvent::Notified(_) => {}
        }
    }

    pub(super) fn notify(&mut self, cx: &Context, which: impl Fn(&Watched) -> bool) {
        let told = self.subscriptions.iter().filter(|subscription| which(&subscription.watched));
        for handle in told.map(|subscription| subscription.handle).collect::<Vec<_>>() {
            self.send_state(cx, handle);
        }
    }

    pub(super) fn end_subscriptions_of(&mut self, cx: &Context, client: &ClientId) {
        for ended in self.subscriptions.iter().filter(|s| s.subscriber.as_ref() == Some(client)) {
            self.agent.end_subscription(cx.now, ended.handle, Termination::NoResource);
        }
    }

    fn send_state(&mut self, cx: &Context, handle: Handle) {
        let subscription = self.subscriptions.iter().find(|found| found.handle == handle);
        let content = Content::new()
            .header("P-Asserted-Identity", format_args!("<{}>", cx.config.participating))
            .header("P-Asserted-Service", ICSI)
            .parts(subscription.map(|subscription| self.state(&subscription.watched)));
        self.agent.notify(cx.now, handle, content);
    }

    fn state(&self, watched: &Watched) -> Part {
        match watched {
            Watched::Affiliations { only } => self.affiliation_document(only.as_ref()).to_part(),
            Watched::Settings => {
                let modes = self.bindings.iter().filter_map(|(client, binding)| {
                    Some((Some(client.clone()), binding.answer_mode?))
                });
                PocSettings(modes.collect()).to_part()
            }
        }
    }
}
