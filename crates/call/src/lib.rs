//! MCPTT call control (TS 24.379) without sockets or clocks.

pub mod body;
mod config;
pub mod directory;
pub mod feature_tags;
mod identity;
mod warning;

pub use config::{Config, Service};
pub use identity::{ClientId, GroupId, McpttId, NotAnIdentity, PublicId, SessionId, Target};
pub use warning::{Reason, Refusal, Warning};
