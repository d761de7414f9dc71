//! Time, deadlines and randomness as plain data.
//!
//! The protocol crates read no clock and no entropy source. They are handed a [`Time`], keep their
//! deadlines in their own state and draw from a seeded [`Rng`], so the same events always give the
//! same state. Restart by replay and tests on a simulated clock both rest on that.

pub mod packed_address;
mod rng;
mod shared;
mod small_map;
mod table;
mod time;

pub use rng::{Rng, keyed_hash};
pub use shared::Shared;
pub use small_map::SmallMap;
pub use table::{Table, Timed};
pub use time::{Time, earliest};
