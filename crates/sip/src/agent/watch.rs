//! The subscriber's side of a subscription (RFC 6665 §4.1).

use std::time::Duration;

use mcptt_base::{Time, Timed};
use serde::{Deserialize, Serialize};

use super::subscription::DEFAULT_EXPIRES;
use crate::dialog::Dialog;
use crate::head::RequestHead;
use crate::syntax::seconds;
use crate::{Content, Method, Request, Response, Timers};

/// Knows how long NOTIFYs are expected, so that a notifier that vanishes leaves nothing behind.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Watch {
    started: Time,
    /// Timer N for the first NOTIFY (§4.1.2.4), and as long for the last one.
    patience: Duration,
    notified: bool,
    pub dialog: Dialog,
    /// The Event to unsubscribe from, as soon as there is a dialog to do it in.
    leaving: Option<String>,
    expires: Option<Time>,
}

fn after(now: Time, seconds: u32) -> Time {
    now + Duration::from_secs(seconds.into())
}

impl Watch {
    pub fn new(now: Time, timers: &Timers, subscribe: &RequestHead) -> Self {
        Self {
            started: now,
            patience: timers.transaction_timeout(),
            notified: false,
            dialog: Dialog::as_uac(subscribe),
            leaving: None,
            expires: None,
        }
    }

    pub fn on_accepted(&mut self, now: Time, response: &Response) {
        self.dialog.establish(response);
        self.expires = self.expires.or(response.seconds("Expires").map(|left| after(now, left)));
    }

    pub fn leave(&mut self, event: &str) {
        self.leaving = Some(event.into());
    }

    /// §4.1.2.3. The last NOTIFY is then expected soon.
    pub fn take_unsubscription(&mut self, now: Time) -> Option<(RequestHead, Content)> {
        let event = self.leaving.take_if(|_| self.dialog.remote_tag().is_some())?;
        self.expires = Some(now);
        let contact = format!("<{}>", self.dialog.hop.flow().local_uri("subscriber"));
        let content =
            Content::new().header("Contact", contact).header("Event", event).header("Expires", 0);
        Some((self.dialog.request(Method::Subscribe), content))
    }

    /// §4.1.3: a NOTIFY's `expires` overrides that of the 2xx.
    pub fn on_notify(&mut self, now: Time, notify: &Request) {
        let state = notify.header_with_params("Subscription-State");
        let left = state.and_then(|(_, params)| seconds(params.get("expires")?));
        self.expires = left.map(|left| after(now, left)).or(self.expires);
        self.notified = true;
    }
}

impl Timed for Watch {
    fn deadline(&self) -> Option<Time> {
        let expires = self.expires.unwrap_or(after(self.started, DEFAULT_EXPIRES));
        Some(if self.notified { expires } else { self.started } + self.patience)
    }
}
