//! The phones' own reading and writing, from the specifications and not from the server's code.

pub mod call_control;
pub mod digest;
pub mod floor;
pub mod message;
pub mod rtp;
pub mod xml;

pub mod media_type {
    pub const SDP: &str = "application/sdp";
    pub const INFO: &str = "application/vnd.3gpp.mcptt-info+xml";
    pub const SETTINGS: &str = "application/poc-settings+xml";
    pub const PIDF: &str = "application/pidf+xml";
    pub const FILTER: &str = "application/simple-filter+xml";
    pub const RESOURCE_LISTS: &str = "application/resource-lists+xml";
}

/// The text after the first `start`, up to the next `end`.
pub fn between<'a>(text: &'a str, start: &str, end: &str) -> Option<&'a str> {
    Some(text.split_once(start)?.1.split_once(end)?.0)
}
