//! MCPTT call control (TS 24.379) without sockets or clocks.
//!
//! A message enters by the [`door`], which finds its [`User`]: the participating function for one
//! person. That speaks over the typed [`link`] to the controlling function, which is a [`Group`],
//! its [`Session`] and the session's [`FanOut`]. Each of the four is a [`Core`], and so are the
//! [`Aliases`], which know who holds which functional alias.
//!
//! To a partner the link is SIP. A [`User`] also stands for each partner's user in our groups, and a
//! [`Trunk`] for the partners' groups of each of our users.

mod aliases;
pub mod body;
mod config;
mod controlling;
mod core;
pub mod directory;
pub mod documents;
pub mod door;
pub mod feature_tags;
mod identity;
mod indications;
pub mod link;
mod load;
mod participating;
mod third_party;
pub mod token;
mod topology;
mod trunk;
pub mod view;
mod warning;

pub use aliases::{AliasInput, Aliases};
pub use config::{
    Adhoc, Config, Partner, PartnerRole, PreEstablished, PrivateCalls, ResourcePriorities, Service,
};
pub use controlling::{
    FanOut, FanOutId, FanOutInput, Fetched, Group, GroupInput, Session, SessionInput,
};
pub use identity::{
    AliasId, AnchorId, ClientId, GroupId, McpttId, NotAnIdentity, PublicId, SessionId, Target,
};
pub use indications::Indications;
pub use load::{Limits, Load};
pub use participating::{User, UserInput};
pub use topology::{Slot, Topology};
pub use trunk::{Trunk, TrunkInput};
pub use warning::{Reason, Refusal, Warning};

pub use self::core::{
    AnchorEvent, AnchorInput, Context, Core, Durable, Effect, MediaInput, Onward, PortError, Wave,
};
