//! A simulated server and scripted phones, so that tests read like call flows.
//!
//! A [`Setup`] describes the server. A [`Sim`] runs it in memory on a simulated clock, and a
//! [`Loopback`] reaches a real one; both are a [`Network`], so one flow can run on either. The
//! [`Phone`]s write and read their own SIP, XML, SDP, RTP and floor messages, and so cannot share a
//! mistake with the server. Every `expect` panics with what was received instead.
//!
//! ```
//! use mcptt_testkit::{Floor, Network, Setup};
//!
//! let sim = Setup::new().group("fire", &["alice", "bob"]).simulate();
//! let [alice, bob] = sim.members("fire", ["alice", "bob"]);
//!
//! let call = alice.call("fire");
//! call.expect(200);
//! let leg = bob.expect_call();
//! leg.answer();
//!
//! leg.press();
//! leg.expect_floor(Floor::Idle);
//! leg.expect_floor(Floor::Granted);
//! leg.speak("hello");
//! call.expect_speech("hello");
//!
//! call.hang_up();
//! leg.expect_bye();
//! ```

mod loopback;
mod network;
mod phone;
mod setup;
mod sim;
pub mod token;
mod wire;

use std::time::Duration;

pub use loopback::Loopback;
pub use network::{Network, Socket};
pub use phone::{Device, Dialog, Draft, Entry, Phone, PreEstablished, Roster};
pub use setup::{DOMAIN, Setup, because, password, uri};
pub use sim::{Counts, Hosted, Passage, Sim, Transit};
pub use wire::call_control::CallControl;
pub use wire::floor::{Floor, FloorPacket};
pub use wire::message::Message;
pub use wire::rtp::Rtp;
pub use wire::{digest, media_type, xml};

/// The Expires value with which MCPTT clients publish and subscribe.
pub const FOREVER: u32 = u32::MAX;

pub fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

pub fn millis(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// [`Phone::expect_nothing`] for each.
#[track_caller]
pub fn expect_nothing<'a>(phones: impl IntoIterator<Item = &'a Phone>) {
    for phone in phones {
        phone.expect_nothing();
    }
}

/// [`Dialog::expect_floor`] for each.
#[track_caller]
pub fn expect_floor<'a>(legs: impl IntoIterator<Item = &'a Dialog>, wanted: Floor) {
    for leg in legs {
        leg.expect_floor(wanted.clone());
    }
}
