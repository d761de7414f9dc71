//! A user agent: the transactions, sessions and subscriptions of one user.

mod checkpoint;
mod dispatch;
mod event;
mod notifier;
mod rehoming;
mod session;
mod subscription;
mod watch;

use std::collections::VecDeque;

use mcptt_base::{Rng, Table, Time, Timed, earliest};
use serde::{Deserialize, Serialize};

pub use self::event::{
    Change, Ending, Event, Inbound, Outbound, SessionEvent, SubscriptionEvent, Termination,
};
use self::session::Session;
use self::subscription::Subscription;
use self::watch::Watch;
use crate::dialog::Dialog;
use crate::head::RequestHead;
use crate::transaction::{Client, Transactions};
use crate::{
    Content, Fault, Flow, Handle, Hop, Method, Owner, Packet, Part, Status, Ticket, Timers,
};

/// After each call, drain [`Agent::next_event`] and then [`Agent::take_packets`]. Calls that name a
/// session or subscription that has ended do nothing.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Agent {
    transactions: Transactions,
    sessions: Table<Handle, Session>,
    subscriptions: Table<Handle, Subscription>,
    /// Subscriptions in which we are the subscriber.
    watches: Table<Handle, Watch>,
    #[serde(skip)]
    events: Events,
}

#[derive(Debug, Default)]
struct Events(VecDeque<Event>);

/// Events are drained within a step, so a checkpoint has none.
impl Clone for Events {
    fn clone(&self) -> Self {
        Self::default()
    }
}

/// What a session or subscription may use while it takes a step.
struct Step<'a> {
    now: Time,
    handle: Handle,
    transactions: &'a mut Transactions,
    events: &'a mut VecDeque<Event>,
}

impl Step<'_> {
    fn respond(&mut self, ticket: Ticket, status: Status, content: &Content) -> Option<Packet> {
        self.transactions.respond(self.now, ticket, status, content)
    }

    /// Refuses a request that cannot open one.
    fn open_dialog(&mut self, inbound: &Inbound) -> Option<Dialog> {
        let dialog =
            Dialog::as_uas(&inbound.request, self.transactions.tag(self.handle), inbound.hop);
        if dialog.is_none() {
            let content = Content::new().reason(Fault::Missing("Contact"));
            self.respond(inbound.ticket, Status::BAD_REQUEST, &content);
        }
        dialog
    }
}

impl Agent {
    pub fn new(owner: Owner, timers: Timers, rng: Rng) -> Self {
        Self {
            transactions: Transactions::new(owner, timers, rng),
            sessions: Table::default(),
            subscriptions: Table::default(),
            watches: Table::default(),
            events: Events::default(),
        }
    }

    pub fn next_event(&mut self) -> Option<Event> {
        let event = self.events.0.pop_front();
        if event.is_none() {
            // Most agents are idle most of the time, and should hold no buffer.
            self.events = Events::default();
        }
        event
    }

    pub fn take_packets(&mut self) -> Vec<Packet> {
        std::mem::take(&mut self.transactions.outbox)
    }

    pub fn new_handle(&mut self) -> Handle {
        Handle(self.transactions.rng.next_u64())
    }

    /// How many transactions, sessions and subscriptions there are.
    pub fn size(&self) -> usize {
        self.transactions.len()
            + self.sessions.len()
            + self.subscriptions.len()
            + self.watches.len()
    }

    /// Whether the transaction tables are at their bound, so that nothing new should be started.
    pub fn is_full(&self) -> bool {
        self.transactions.is_full()
    }

    /// Answers an [`Inbound`] request other than an INVITE.
    pub fn respond(&mut self, now: Time, ticket: Ticket, status: Status, content: &Content) {
        self.transactions.respond(now, ticket, status, content);
    }

    /// Sends a request that creates no session; its outcome is an [`Event::Response`].
    pub fn request(&mut self, now: Time, handle: Handle, method: Method, outbound: Outbound) {
        let (head, content) = self.head_of(handle, method, outbound);
        if method == Method::Subscribe {
            self.watches.put(handle, Watch::new(now, &self.transactions.timers, &head));
        }
        self.transactions.request(now, head, &content, Client::Application(handle));
    }

    /// Ends a subscription that [`Self::request`] has made.
    pub fn unsubscribe(&mut self, now: Time, handle: Handle, event: &str) {
        self.watches.update(handle, |watch| watch.leave(event));
        self.send_unsubscription(now, handle);
    }

    fn send_unsubscription(&mut self, now: Time, handle: Handle) {
        if let Some((head, content)) =
            self.watches.update(handle, |watch| watch.take_unsubscription(now)).flatten()
        {
            self.transactions.request(now, head, &content, Client::Nobody);
        }
    }

    /// The Contact URI of a session's peer.
    pub fn target_of(&self, handle: Handle) -> Option<&str> {
        self.sessions.get(handle).map(|session| session.dialog.target())
    }

    /// Starts a session. `contact` is the whole Contact value.
    pub fn invite(&mut self, now: Time, handle: Handle, contact: String, outbound: Outbound) {
        let (head, content) = self.head_of(handle, Method::Invite, outbound);
        let session = Session::invite(&mut self.step(now, handle), head, contact, content);
        self.sessions.put(handle, session);
    }

    /// The neighbour that a session's requests go to.
    pub fn hop_of(&self, handle: Handle) -> Option<Hop> {
        self.sessions.get(handle).map(|session| session.dialog.hop)
    }

    /// Sets the Contact value of a session that we were invited to. Do so before responding.
    pub fn set_contact(&mut self, handle: Handle, contact: String) {
        self.sessions.update(handle, |session| session.contact = contact.into());
    }

    /// Replaces the SDP that a session refresh repeats.
    pub fn set_sdp(&mut self, handle: Handle, sdp: Part) {
        self.sessions.update(handle, |session| session.local_sdp = Some(sdp.bytes));
    }

    /// Sends a provisional response to the pending INVITE, reliably if that was required.
    pub fn progress(&mut self, now: Time, handle: Handle, status: Status, content: Content) {
        self.with_session(now, handle, |session, step| session.progress(step, status, content));
    }

    /// Answers the session's pending INVITE or UPDATE with 200.
    pub fn accept(&mut self, now: Time, handle: Handle, content: Content) {
        self.with_session(now, handle, |session, step| session.accept(step, content));
    }

    /// As [`Self::accept`], with an UPDATE first: the SDP of `ok` then goes in a reliable 183. A peer
    /// without `100rel` gets the UPDATE afterwards, if it allows one.
    pub fn accept_after_update(&mut self, now: Time, handle: Handle, ok: Content, update: Content) {
        self.with_session(now, handle, |session, step| {
            session.accept_after_update(step, ok, update)
        });
    }

    /// Sends an INFO or a MESSAGE within a session. Its outcome is not reported.
    pub fn inform(&mut self, now: Time, handle: Handle, method: Method, content: &Content) {
        self.with_session(now, handle, |session, step| session.inform(step, method, content));
    }

    /// Refuses the session's pending INVITE or UPDATE. Refusing the initial INVITE ends the session.
    pub fn refuse(&mut self, now: Time, handle: Handle, status: Status, content: &Content) {
        self.with_session(now, handle, |session, step| session.refuse(step, status, content));
    }

    pub fn change(&mut self, now: Time, handle: Handle, change: Change) {
        self.with_session(now, handle, |session, _| session.change(change));
    }

    /// Whether a [`Change`] has yet to be sent, or to be sent again after a 491.
    pub fn has_waiting_change(&self, handle: Handle) -> bool {
        self.sessions.get(handle).is_some_and(|session| session.has_waiting_change())
    }

    /// Takes back every [`Change`], by CANCEL if it has been sent. True if that one was a
    /// [`Change::Invitation`], whose outcome is then the next [`SessionEvent::Changed`].
    pub fn withdraw(&mut self, now: Time, handle: Handle) -> bool {
        let was_inviting = self.sessions.get(handle).is_some_and(|session| session.is_inviting());
        self.with_session(now, handle, Session::withdraw);
        was_inviting
    }

    /// Sets what a BYE of ours will say.
    pub fn set_farewell(&mut self, handle: Handle, content: Content) {
        self.sessions.update(handle, |session| session.farewell = Some(content.into()));
    }

    /// The Replaces value that names a session to its peer.
    pub fn replaces(&self, handle: Handle) -> Option<String> {
        self.sessions.get(handle).map(|session| session.dialog.replaces())
    }

    /// Whether a Target-Dialog value names this session.
    pub fn is_target(&self, handle: Handle, value: &str) -> bool {
        self.sessions.get(handle).is_some_and(|session| session.dialog.is_target(value))
    }

    /// Ends a session by CANCEL, 480 or BYE, as its state requires. No more events follow for it.
    pub fn hang_up(&mut self, now: Time, handle: Handle) {
        self.with_session(now, handle, Session::hang_up);
    }

    /// Carries a client's dialogs over to the flow from which it has registered anew.
    pub fn move_dialogs(&mut self, from: Flow, to: Flow) {
        let (from, to) = (Hop::Client(from), Hop::Client(to));
        for handle in self.sessions.keys_where(|session| session.dialog.hop == from) {
            self.sessions.update(handle, |session| session.dialog.hop = to);
        }
        for handle in self.subscriptions.keys_where(|subscription| subscription.dialog.hop == from)
        {
            self.subscriptions.update(handle, |subscription| subscription.dialog.hop = to);
        }
    }

    pub fn tick(&mut self, now: Time) {
        while let Some(timeout) = self.transactions.tick(now) {
            self.on_reply(now, timeout);
        }
        while let Some(handle) = self.sessions.due(now) {
            self.with_session(now, handle, Session::tick);
        }
        while let Some((handle, subscription)) = self.subscriptions.take_due(now) {
            self.run_subscription(now, handle, subscription, |due, step| {
                due.terminate(step, Termination::Timeout)
            });
        }
        while let Some((handle, _)) = self.watches.take_due(now) {
            self.events.0.push_back(Event::Subscription(handle, SubscriptionEvent::Ended));
        }
    }

    fn head_of(
        &self,
        handle: Handle,
        method: Method,
        outbound: Outbound,
    ) -> (RequestHead, Content) {
        let Outbound { uri, from, to, hop, routes, cseq, content } = outbound;
        let tag = self.transactions.tag(handle);
        let head = RequestHead {
            method,
            uri: uri.into(),
            routes: routes.into(),
            from: format!("<{from}>;tag={tag}").into(),
            to: format!("<{to}>").into(),
            call_id: format!("{:016x}-{:016x}", handle.0, tag.owner.0).into(),
            cseq,
            hop,
        };
        (head, content)
    }

    fn step(&mut self, now: Time, handle: Handle) -> Step<'_> {
        Step { now, handle, transactions: &mut self.transactions, events: &mut self.events.0 }
    }

    fn with_session(
        &mut self,
        now: Time,
        handle: Handle,
        act: impl FnOnce(&mut Session, &mut Step),
    ) {
        let (transactions, events) = (&mut self.transactions, &mut self.events.0);
        let mut step = Step { now, handle, transactions, events };
        let is_over = self.sessions.update(handle, |session| {
            act(session, &mut step);
            session.proceed(&mut step);
            session.is_over()
        });
        if is_over == Some(true) {
            self.sessions.remove(handle);
        }
    }
}

impl Timed for Agent {
    fn deadline(&self) -> Option<Time> {
        earliest([
            self.transactions.deadline(),
            self.sessions.deadline(),
            self.subscriptions.deadline(),
            self.watches.deadline(),
        ])
    }
}
