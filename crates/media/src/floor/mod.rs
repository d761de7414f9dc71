//! On-network floor control (TS 24.380): the messages, and the server that arbitrates one call.

mod arbitration;
mod carried;
mod config;
mod general;
mod grant;
mod message;
mod non_controlling;
mod notices;
mod participant;
mod party;
mod queue;
mod server;

pub use crate::sdp::Implicit;
pub use config::{Config, Mode, Urgency};
pub use message::{
    Body, DecodeError, DenyCause, Indicator, Kind, Message, MultiTalker, Packet, Position,
    RevokeCause, Source, Taken, TrackInfo,
};
pub use non_controlling::Talker;
pub use participant::Participant;
pub use server::{Output, Server};
