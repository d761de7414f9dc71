//! SIP without sockets or clocks.
//!
//! Bytes become a [`Message`] through [`parse`], after a [`Framer`] on a stream. An [`Agent`] runs
//! the transactions, INVITE sessions and subscriptions of one user: it takes messages and the
//! time, and gives back [`Event`]s and [`Packet`]s.

mod agent;
mod body;
mod content;
mod dialog;
pub mod digest;
mod flow;
mod framer;
mod head;
mod headers;
mod ids;
pub mod locator;
mod message;
mod method;
mod parse;
pub mod publication;
mod referral;
mod status;
mod syntax;
mod timers;
mod transaction;

pub use agent::{
    Agent, Change, Ending, Event, Inbound, Outbound, SessionEvent, SubscriptionEvent, Termination,
};
pub use body::{BodyError, Part, SDP};
pub use content::Content;
pub use flow::{Delivery, Flow, Hop, Packet, Transport};
pub use framer::{Frame, Framer, FramingError, PONG};
pub use head::reply_statelessly;
pub use ids::{Handle, Owner};
pub use message::{Envelope, Message, Request, Response};
pub use method::method_name;
pub use parse::{Fault, MAX_MESSAGE, Unreadable, parse};
pub use referral::Referral;
pub use rsip::Method;
pub use status::Status;
pub use syntax::{Address, Params, Uri, Via, percent_decode, quote, split_list, unquote};
pub use timers::{Refresher, Timers};
pub use transaction::Ticket;
