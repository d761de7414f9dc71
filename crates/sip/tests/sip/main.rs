//! The crate as a peer sees it: SIP text in, SIP text out, on a simulated clock.

mod addresses;
mod any_input;
mod cancelling;
mod checkpoints;
mod client_transactions;
mod dialogs;
mod digest;
mod early_updates;
mod framing;
mod held_subscriptions;
mod limits;
mod locating;
mod multipart;
mod offers;
mod publications;
mod reading;
mod refusing;
mod reliable_provisionals;
mod round_trips;
mod server_transactions;
mod session_timers;
mod sim;
mod subscriptions;
mod transports;
mod wire;
