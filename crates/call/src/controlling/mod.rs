//! The controlling function: a group admits, its session runs the call, and the session's fan-out
//! waits for the invited members.

mod fan_out;
mod group;
mod session;
mod standing;

pub(crate) use self::group::{redirection, screen};
pub use fan_out::{FanOut, FanOutId, FanOutInput};
pub use group::{Fetched, Group, GroupInput};
pub use session::{Session, SessionInput};
