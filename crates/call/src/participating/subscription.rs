//! A user's subscriptions: to their own settings (TS 24.379 §7.3.6), affiliations (§9.2.2.2.4) and
//! functional aliases (§9A.2.2.2.4), and to conference events.

use mcptt_sip::{Content, Handle, Inbound, Part, Status, SubscriptionEvent, Termination};
use serde::{Deserialize, Serialize};

use super::User;
use super::aliases::asks_for_aliases;
use super::conference::{Extent, Watch};
use super::dispatch::{Bodies, Package};
use crate::body::{Body, ClientFilter, PocSettings};
use crate::feature_tags::{self, ICSI};
use crate::link::RequestId;
use crate::{ClientId, Context, GroupId, Refusal, SessionId, SessionInput};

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
    Affiliations {
        only: Option<ClientId>,
    },
    Aliases,
    /// A partner watches its user's affiliation to one of our groups.
    Membership(GroupId),
    Conference(Watch),
}

impl Subscription {
    pub fn record(&self) -> Self {
        let watched = match &self.watched {
            Watched::Conference(watch) => Watched::Conference(watch.record()),
            other => other.clone(),
        };
        Self { handle: self.handle, subscriber: self.subscriber.clone(), watched }
    }

    /// The session, if it is to conference events.
    pub fn conference(&self) -> Option<(SessionId, RequestId)> {
        let Watched::Conference(watch) = &self.watched else { return None };
        Some((watch.session, RequestId(self.handle.0)))
    }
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
        let watched = match package {
            Package::Conference => return self.subscribe_to_conference(cx, inbound, &info),
            _ if !self.is_served(cx, &info) => return Err(Status::FORBIDDEN.into()),
            Package::PocSettings => Watched::Settings,
            Package::Presence if asks_for_aliases(&info) => Watched::Aliases,
            Package::Presence => {
                Watched::Affiliations { only: ClientFilter::find(&parts)?.and_then(|f| f.0) }
            }
        };
        let contact = feature_tags::contact(&inbound.hop.flow().local_uri("participating"));
        if self.agent.hold_subscription(cx.now, inbound, contact) {
            let subscriber = self.sender(inbound, info.client_id.as_ref()).ok();
            self.add_subscription(cx, inbound.handle, subscriber, watched);
            self.agent.grant_subscription(cx.now, inbound.handle);
        }
        Ok(())
    }

    pub(super) fn add_subscription(
        &mut self,
        cx: &Context,
        handle: Handle,
        subscriber: Option<ClientId>,
        watched: Watched,
    ) {
        if let Some(oldest) =
            self.subscriptions.first().filter(|_| self.subscriptions.len() >= MAX_SUBSCRIPTIONS)
        {
            self.agent.end_subscription(cx.now, oldest.handle, Termination::NoResource);
        }
        self.subscriptions.reserve_exact(1);
        self.subscriptions.push(Subscription { handle, subscriber, watched });
    }

    pub(super) fn watch(&mut self, handle: Handle) -> Option<&mut Watch> {
        match &mut self.subscriptions.iter_mut().find(|found| found.handle == handle)?.watched {
            Watched::Conference(watch) => Some(watch),
            Watched::Settings
            | Watched::Affiliations { .. }
            | Watched::Aliases
            | Watched::Membership(_) => None,
        }
    }

    pub(super) fn on_subscription_event(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        event: &SubscriptionEvent,
    ) {
        match (event, self.watch(handle).map(|watch| watch.session)) {
            (SubscriptionEvent::StateWanted, Some(_)) => {
                self.send_conference(cx, handle, Extent::Full)
            }
            (SubscriptionEvent::StateWanted, None) if self.calls.contains_key(&handle) => {
                self.tell_referrer_to_wait(cx, handle)
            }
            (SubscriptionEvent::StateWanted, None) => self.send_state(cx, handle),
            (SubscriptionEvent::Ready, _) => self.send_conference_changes(cx, handle),
            (SubscriptionEvent::Ended, session) => {
                self.subscriptions.retain(|found| found.handle != handle);
                if let Some(session) = session {
                    cx.tell_session(
                        session,
                        SessionInput::Unsubscribe(self.id.clone(), RequestId(handle.0)),
                    );
                }
            }
            (SubscriptionEvent::Notified(_), _) => {}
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
            .header(
                "P-Asserted-Identity",
                format_args!(
                    "<{}>",
                    if self.visit.is_some() {
                        &cx.config.controlling
                    } else {
                        &cx.config.participating
                    }
                ),
            )
            .header("P-Asserted-Service", ICSI)
            .parts(subscription.and_then(|subscription| self.state(&subscription.watched)));
        self.agent.notify(cx.now, handle, content);
    }

    fn state(&self, watched: &Watched) -> Option<Part> {
        Some(match watched {
            Watched::Conference(_) => return None,
            Watched::Membership(group) => self.membership(group)?.to_part(),
            Watched::Aliases => self.alias_document().to_part(),
            Watched::Affiliations { only } => self.affiliation_document(only.as_ref()).to_part(),
            Watched::Settings => {
                let modes = self.bindings.iter().filter_map(|(client, binding)| {
                    Some((Some(client.clone()), binding.answer_mode?))
                });
                PocSettings(modes.collect()).to_part()
            }
        })
    }
}
