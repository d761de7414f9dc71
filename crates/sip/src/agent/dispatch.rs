//! Finds the transaction, session or subscription that a received message is for.

use std::sync::Arc;

use mcptt_base::Time;

use super::session::Session;
use super::{Agent, Event, Inbound, SubscriptionEvent};
use crate::dialog::Dialog;
use crate::head::RequestHead;
use crate::transaction::{Client, Reply};
use crate::{Content, Flow, Handle, Hop, Message, Method, Request, Status, reply_statelessly};

/// Sessions and subscriptions outlive their transactions, so they need a bound of their own.
const MAX_DIALOGS: usize = 8192;

impl Agent {
    /// Takes a message. A request's sender must have been authenticated, except for ACK and CANCEL.
    pub fn receive(&mut self, now: Time, message: Message, hop: Hop) {
        self.receive_on(now, message, hop.flow(), hop);
    }

    /// For a message that did not come on its sender's `hop`. Only responses go back on `flow`.
    pub fn receive_on(&mut self, now: Time, message: Message, flow: Flow, hop: Hop) {
        match message {
            Message::Request(request) if self.absorb(now, &request) => {}
            Message::Request(request) => self.on_request(now, request, flow, hop),
            Message::Response(response) => {
                if let Some(reply) = self.transactions.on_response(now, response) {
                    self.on_reply(now, reply);
                }
            }
        }
    }

    /// Deals with `request` if it is a retransmission, whose credentials would look replayed.
    pub fn absorb(&mut self, now: Time, request: &Request) -> bool {
        self.transactions.absorb(now, request)
    }

    /// Whether `request` is within a dialog of ours that runs over `flow`.
    pub fn has_dialog_on(&self, request: &Request, flow: Flow) -> bool {
        let Some(handle) = self.handle_of(request) else { return false };
        let session = self.sessions.get(handle).map(|session| &session.dialog);
        let dialog = session.or_else(|| Some(&self.subscriptions.get(handle)?.dialog));
        dialog.is_some_and(|dialog| dialog.hop.flow() == flow && dialog.matches(request))
    }

    fn handle_of(&self, request: &Request) -> Option<Handle> {
        let tag = request.landmarks.tag?;
        (tag.owner == self.transactions.owner).then_some(tag.handle)
    }

    fn on_request(&mut self, now: Time, request: Arc<Request>, flow: Flow, hop: Hop) {
        let known = self.handle_of(&request);
        let session =
            known.filter(|&h| self.sessions.get(h).is_some_and(|s| s.dialog.matches(&request)));
        match request.method {
            Method::Ack => {
                if let Some(handle) = session {
                    self.with_session(now, handle, |session, step| session.on_ack(step, request));
                }
            }
            Method::Cancel => self.on_cancel(now, &request, flow),
            _ if !self.has_room_for(&request, session.is_some()) => {
                let content = Content::new().header("Retry-After", 5);
                self.reply_now(&request, flow, Status::SERVICE_UNAVAILABLE, &content);
            }
            _ => {
                let handle = known.unwrap_or_else(|| self.new_handle());
                let ticket = self.transactions.open(&request, flow, handle);
                let inbound = Inbound { request, hop, ticket, handle };
                if session.is_some() {
                    self.with_session(now, handle, |session, step| {
                        session.on_request(step, inbound)
                    });
                } else if inbound.request.is_in_dialog() {
                    self.on_request_without_session(now, inbound);
                } else {
                    self.on_initial_request(now, inbound);
                }
            }
        }
    }

    fn has_room_for(&self, request: &Request, in_session: bool) -> bool {
        match request.method {
            // A BYE frees more than it takes, so it gets in even when the tables are full.
            Method::Bye if in_session => true,
            Method::Invite | Method::Subscribe if !request.is_in_dialog() => {
                !self.is_full() && self.sessions.len() + self.subscriptions.len() < MAX_DIALOGS
            }
            _ => !self.is_full(),
        }
    }

    fn on_initial_request(&mut self, now: Time, inbound: Inbound) {
        match inbound.request.method {
            Method::Invite => {
                let Some(session) = Session::invited(&mut self.step(now, inbound.handle), &inbound)
                else {
                    return;
                };
                self.sessions.put(inbound.handle, session);
            }
            Method::Bye | Method::PRack | Method::Update | Method::Info | Method::Notify => {
                return self.respond(now, inbound.ticket, Status::DOES_NOT_EXIST, &Content::new());
            }
            _ => {}
        }
        self.events.0.push_back(Event::Request(inbound));
    }

    fn on_request_without_session(&mut self, now: Time, inbound: Inbound) {
        let Inbound { ref request, ticket, handle, .. } = inbound;
        let subscribed = self.subscriptions.get(handle).is_some_and(|s| s.dialog.matches(request));
        match request.method {
            Method::Subscribe if subscribed => {
                self.with_subscription(now, handle, |subscription, step| {
                    subscription.refresh(step, &inbound)
                });
            }
            Method::Notify if self.watches.get(handle).is_some() => {
                self.watches.update(handle, |watch| watch.on_notify(now, request));
                self.respond(now, ticket, Status::OK, &Content::new());
                let ended = request.lists("Subscription-State", "terminated");
                self.events.0.push_back(Event::Subscription(
                    handle,
                    SubscriptionEvent::Notified(inbound.request),
                ));
                if ended {
                    self.watches.take(handle);
                    self.events.0.push_back(Event::Subscription(handle, SubscriptionEvent::Ended));
                }
            }
            _ => self.respond(now, ticket, Status::DOES_NOT_EXIST, &Content::new()),
        }
    }

    /// RFC 3261 §9.2.
    fn on_cancel(&mut self, now: Time, cancel: &Request, flow: Flow) {
        let Some((invite, handle)) = self.transactions.cancelled_by(cancel, flow) else {
            return self.reply_now(cancel, flow, Status::DOES_NOT_EXIST, &Content::new());
        };
        let ticket = self.transactions.open(cancel, flow, handle);
        self.respond(now, ticket, Status::OK, &Content::new());
        self.with_session(now, handle, |session, step| session.on_cancel(step, invite));
    }

    fn reply_now(&mut self, request: &Request, flow: Flow, status: Status, content: &Content) {
        self.transactions.outbox.push(reply_statelessly(request, flow, status, content));
    }

    pub(super) fn on_reply(&mut self, now: Time, reply: Reply) {
        let status = reply.response.status;
        match reply.client {
            Client::Session(handle)
                if self.sessions.get(handle).is_some_and(|s| s.awaits(reply.branch)) =>
            {
                self.with_session(now, handle, |session, step| session.on_reply(step, reply));
            }
            _ if reply.request.method == Method::Invite && status.is_success() => {
                self.dismiss(now, &reply)
            }
            Client::Subscription(handle) => {
                self.with_subscription(now, handle, |subscription, step| {
                    subscription.on_reply(step, status)
                });
            }
            Client::Application(handle) if !status.is_provisional() => {
                if status.is_success() {
                    self.watches.update(handle, |watch| watch.on_accepted(now, &reply.response));
                    self.send_unsubscription(now, handle);
                } else {
                    self.watches.take(handle);
                }
                self.events.0.push_back(Event::Response(handle, reply.response));
            }
            _ => {}
        }
    }

    /// A 2xx that no session wants: from a second fork, or to a re-INVITE that a BYE overtook. It
    /// is acknowledged all the same, and a dialog that it created is ended (RFC 3261 §13.2.2.4).
    fn dismiss(&mut self, now: Time, reply: &Reply) {
        let mut dialog = Dialog::as_uac(&reply.request);
        if dialog.remote_tag().is_some() {
            let ack = RequestHead { method: Method::Ack, ..reply.request.clone() };
            return self.transactions.acknowledge(reply, &ack);
        }
        dialog.establish(&reply.response);
        self.transactions.acknowledge(reply, &dialog.head(Method::Ack, reply.request.cseq));
        // The fork may have had PRACKs, and would refuse a BYE numbered below them (§12.2.2).
        let cseq = dialog.next_cseq().saturating_add(reply.reliable_responses);
        let bye = dialog.head(Method::Bye, cseq);
        self.transactions.request(now, bye, &Content::new(), Client::Nobody);
    }
}
