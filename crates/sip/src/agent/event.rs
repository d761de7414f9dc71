//! What an agent and its application tell each other.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Content, Handle, Hop, Request, Response, Ticket};

#[derive(Debug)]
pub enum Event {
    /// A request outside any dialog, which the application must answer. An INVITE is already a
    /// session under the request's handle, and is answered through that.
    Request(Inbound),
    /// The final response to [`Agent::request`](crate::Agent::request); a timeout is a 408.
    Response(Handle, Arc<Response>),
    Session(Handle, SessionEvent),
    Subscription(Handle, SubscriptionEvent),
}

#[derive(Debug, Clone)]
pub struct Inbound {
    pub request: Arc<Request>,
    pub hop: Hop,
    pub ticket: Ticket,
    pub handle: Handle,
}

#[derive(Debug)]
pub enum SessionEvent {
    /// A provisional response to our INVITE, other than 100.
    Progress(Arc<Response>),
    /// A 2xx to our INVITE, already acknowledged.
    Answered(Arc<Response>),
    /// Our INVITE failed or timed out. Unless it was a [`Change::Invitation`], the session is gone.
    Refused(Arc<Response>),
    /// The ACK of our 2xx. It has the SDP answer, if the INVITE had no offer.
    Acknowledged(Arc<Request>),
    /// A re-INVITE or UPDATE with a body, to be accepted or refused.
    Offered(Arc<Request>),
    /// A re-INVITE that we had let ring has been cancelled. The session goes on.
    Withdrawn,
    /// The final response to a [`Change`] or a refresh. A 2xx may bring new SDP.
    Changed(Arc<Response>),
    /// Another request within the session, such as INFO, which the application must answer.
    Request(Inbound),
    /// An UPDATE that only sets the Resource-Priority, already answered.
    Reprioritised(Arc<Request>),
    /// A BYE with a body or a Reason (RFC 3326), already answered. [`Self::Ended`] follows.
    Leaving(Arc<Request>),
    /// The session is gone, other than by the application's own doing.
    Ended(Ending),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Cancelled,
    Bye,
    /// The ACK or PRACK for our response never came.
    Unacknowledged,
    /// The session timer ran out, or the peer no longer knows the dialog.
    Lost,
}

#[derive(Debug)]
pub enum SubscriptionEvent {
    /// The subscriber is owed the full state: call [`Agent::notify`](crate::Agent::notify).
    StateWanted,
    /// The wait after [`Agent::is_ready_to_notify`](crate::Agent::is_ready_to_notify) is over.
    Ready,
    /// A NOTIFY for a subscription of ours, already answered.
    Notified(Arc<Request>),
    Ended,
}

/// Why a notifier ends a subscription (RFC 6665 §4.1.3).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Termination {
    Timeout,
    NoResource,
}

/// A request that changes a session. It waits its turn, and is sent again after a 491.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Change {
    /// Without SDP of its own, it offers the session's current one.
    ReInvite(Content),
    /// A re-INVITE that a person answers. It is reported like an initial INVITE, and can be withdrawn.
    Invitation(Content),
    Update(Content),
}

/// A request outside any dialog. The URIs are bare, and must be well-formed.
#[derive(Debug, Clone)]
pub struct Outbound {
    pub uri: String,
    pub from: String,
    pub to: String,
    pub hop: Hop,
    /// Route values to preload, such as a registration's Path.
    pub routes: Vec<String>,
    /// Requests with one handle share a Call-ID, so a retry must count up.
    pub cseq: u32,
    pub content: Content,
}
