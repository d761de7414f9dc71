//! A simulated MCPTT client without sockets or clocks.
//!
//! A [`Radio`] takes its user's [`Command`]s, what the network brings and the time. It gives
//! packets and [`Event`]s to a [`Sink`]. Its [`Speech`] is a pattern to verify, or a recording.

mod affiliation;
mod alert;
mod aliases;
mod call;
mod floor;
mod interface;
mod login;
mod notice;
mod pre_established;
mod presence;
mod profile;
mod radio;
mod refer;
mod sdp;
mod signalling;
mod speech;

pub use alert::Alert;
pub use call::{
    AnswerState, CallEnd, CallEvent, CallKind, CallRequest, Callee, Details, Floor, Modification,
    Participants, Security,
};
pub use floor::{FloorEvent, Talker};
pub use interface::{Command, Event, Procedure, Rejection, Repeated, Sink};
pub use notice::{Condition, Notice, Transition};
pub use profile::Profile;
pub use radio::Radio;
pub use speech::{FRAME_TIME, Frames, Heard, Recorder, Recording, RecordingError, Speech, Voice};
