//! The supervisor tree, and the actors that own sockets, clocks and mailboxes.

mod network;

pub use network::{Endpoint, Listener, MediaAddress, Network, StartError};
