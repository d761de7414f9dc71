//! The notifier's side of a subscription (RFC 6665 §4.2).

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use mcptt_base::{Time, Timed};
use serde::{Deserialize, Serialize};

use super::{Event, Inbound, Step, SubscriptionEvent, Termination};
use crate::dialog::Dialog;
use crate::syntax::value_and_params;
use crate::transaction::Client;
use crate::{Content, Method, Request, Status, Ticket};

/// For a SUBSCRIBE without Expires (RFC 3856 §6.4, RFC 4575 §3.3).
pub(super) const DEFAULT_EXPIRES: u32 = 3600;
/// Beyond this many waiting notifications the oldest is dropped; each carries the whole state.
const MAX_WAITING: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
enum State {
    /// The initial SUBSCRIBE awaits the application's verdict.
    Held {
        ticket: Ticket,
        seconds: u32,
    },
    Active {
        until: Time,
    },
    /// The application has yet to give the state for the last NOTIFY.
    Terminating(Termination),
    Over,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Subscription {
    pub dialog: Dialog,
    pub contact: Arc<str>,
    /// The Event value, with its `id`.
    event: Arc<str>,
    state: State,
    /// One NOTIFY is outstanding at a time, so that they arrive in order.
    outstanding: bool,
    waiting: VecDeque<Content>,
    /// The application has more to say once none is outstanding.
    watched: bool,
}

fn seconds_asked(request: &Request) -> u32 {
    request.seconds("Expires").unwrap_or(DEFAULT_EXPIRES)
}

impl Subscription {
    pub fn hold(step: &mut Step, inbound: &Inbound, contact: String) -> Option<Self> {
        let request = &inbound.request;
        let dialog = step.open_dialog(inbound)?;
        Some(Self {
            dialog,
            contact: contact.into(),
            // RFC 3515 §2.4.4.
            event: request
                .header("Event")
                .filter(|_| request.method != Method::Refer)
                .unwrap_or("refer")
                .into(),
            state: State::Held { ticket: inbound.ticket, seconds: seconds_asked(request) },
            outstanding: false,
            waiting: VecDeque::new(),
            watched: false,
        })
    }

    pub fn grant_held(&mut self, step: &mut Step, content: Content) {
        if let State::Held { ticket, seconds } = self.state {
            self.grant(step, ticket, seconds, self.dialog.with_record_route(content));
        }
    }

    pub fn refuse_held(&mut self, step: &mut Step, status: Status, content: &Content) {
        if let State::Held { ticket, .. } = self.state {
            step.respond(ticket, status, content);
            self.state = State::Over;
        }
    }

    pub fn is_ready(&mut self) -> bool {
        self.watched = self.outstanding;
        !self.outstanding && matches!(self.state, State::Active { .. })
    }

    pub fn refresh(&mut self, step: &mut Step, inbound: &Inbound) {
        if inbound.request.header("Event").is_some_and(|event| !self.is_for(event)) {
            // §4.5.2: a second subscription may not share the dialog.
            let content = Content::new().reason("Dialog Sharing Not Supported");
            step.respond(inbound.ticket, Status::FORBIDDEN, &content);
        } else if self.dialog.admit(&inbound.request, inbound.hop) {
            self.dialog.refresh_target(&inbound.request);
            self.grant(step, inbound.ticket, seconds_asked(&inbound.request), Content::new());
        } else {
            step.respond(
                inbound.ticket,
                Status::SERVER_INTERNAL_ERROR,
                &Content::new().reason("CSeq Out Of Order"),
            );
        }
    }

    /// §8.2.1: only the package and its `id` are compared.
    fn is_for(&self, event: &str) -> bool {
        let [ours, theirs] =
            [&*self.event, event].map(value_and_params).map(|(name, rest)| (name, rest.get("id")));
        ours == theirs
    }

    /// §4.2.1: every accepted SUBSCRIBE is followed by a NOTIFY, even a fetch.
    fn grant(&mut self, step: &mut Step, ticket: Ticket, seconds: u32, content: Content) {
        step.respond(
            ticket,
            Status::OK,
            &content.header("Contact", &self.contact).header("Expires", seconds),
        );
        self.want_state(
            step,
            match seconds {
                0 => State::Terminating(Termination::Timeout),
                _ => State::Active { until: step.now + Duration::from_secs(seconds.into()) },
            },
        );
    }

    pub fn terminate(&mut self, step: &mut Step, why: Termination) {
        match self.state {
            State::Held { .. } => {
                self.refuse_held(step, Status::TEMPORARILY_UNAVAILABLE, &Content::new());
            }
            _ => self.want_state(step, State::Terminating(why)),
        }
    }

    fn want_state(&mut self, step: &mut Step, next: State) {
        self.state = next;
        step.events.push_back(Event::Subscription(step.handle, SubscriptionEvent::StateWanted));
    }

    pub fn notify(&mut self, step: &mut Step, content: Content) {
        let state = match self.state {
            State::Active { .. } if self.outstanding => {
                if self.waiting.len() == MAX_WAITING {
                    self.waiting.pop_front();
                }
                return self.waiting.push_back(content);
            }
            State::Active { until } => format!("active;expires={}", (until - step.now).as_secs()),
            State::Terminating(Termination::Timeout) => "terminated;reason=timeout".into(),
            State::Terminating(Termination::NoResource) => "terminated;reason=noresource".into(),
            State::Held { .. } | State::Over => return,
        };
        if let State::Terminating(_) = self.state {
            self.state = State::Over;
        }
        let content = content
            .header("Contact", &self.contact)
            .header("Event", &self.event)
            .header("Subscription-State", state);
        let head = self.dialog.request(Method::Notify);
        step.transactions.request(step.now, head, &content, Client::Subscription(step.handle));
        self.outstanding = true;
    }

    /// §4.2.2: a NOTIFY that times out, or that the subscriber disowns, ends the subscription.
    pub fn on_reply(&mut self, step: &mut Step, status: Status) {
        self.outstanding = false;
        if matches!(status.code(), 404 | 405 | 408 | 410 | 416 | 480..=485 | 489 | 501 | 604) {
            self.state = State::Over;
        } else if let Some(next) = self.waiting.pop_front() {
            self.notify(step, next);
        } else if std::mem::take(&mut self.watched) {
            step.events.push_back(Event::Subscription(step.handle, SubscriptionEvent::Ready));
        }
    }

    pub fn is_over(&self) -> bool {
        self.state == State::Over
    }
}

impl Timed for Subscription {
    fn deadline(&self) -> Option<Time> {
        match self.state {
            State::Active { until } => Some(until),
            _ => None,
        }
    }
}
