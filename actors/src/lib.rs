//! The supervisor tree, and the actors that own sockets, clocks and mailboxes.
//!
//! Nothing here makes a protocol decision. A worker feeds one core of `mcptt-call` its inputs and
//! the time, and the router carries out the effects.

mod clock;
mod cluster;
mod control;
mod counters;
mod datagrams;
mod gauge;
mod guard;
mod keys;
mod media;
mod network;
mod observe;
mod peer;
mod provisions;
mod pump;
mod recovery;
mod registry;
mod router;
mod server;
mod store;
mod supervisor;
mod transport;
mod worker;
mod xcap;

pub use cluster::nats::{ClusterError, Credentials, Membership, Secret};
pub use cluster::{Imported, import};
pub use control::{Action, Control, Listing, Node, Page, Row, Unsaved};
pub use counters::Counter;
pub use keys::{Jwks, JwksUrl, KeySource};
pub use network::{Dscp, Endpoint, Listener, MediaAddress, Network, Operations, StartError};
pub use observe::Hep;
pub use peer::{CORE_STAND_INS, NamedPeer, PeerAddress, Peers};
pub use provisions::{Defined, Definition, Provision};
pub use server::Server;
pub use store::StoreError;
pub use supervisor::Failure;
pub use transport::kernel::drops as kernel_drops;
pub use transport::tls::{ClientCertificates, Tls, TlsFault, TlsFile};
pub use xcap::{Authorities, BearerToken, Fetcher, GroupServer, XcapRoot};
