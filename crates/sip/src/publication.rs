//! Event state published by PUBLISH (RFC 3903).

use std::fmt;
use std::time::Duration;

use mcptt_base::{Rng, Time};
use serde::{Deserialize, Serialize};

use crate::{Content, Request};

/// A SIP-ETag. Each successful PUBLISH gets a new one (§6 step 6).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
struct EntityTag(u64);

impl fmt::Display for EntityTag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

/// The tag and lifetime of one piece of published state.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Publication {
    tag: EntityTag,
    pub expires: Time,
}

impl Publication {
    /// Accepts a publication for `seconds`, and gives the headers of its 200.
    pub fn grant(now: Time, seconds: u32, rng: &mut Rng) -> (Self, Content) {
        let tag = EntityTag(rng.next_u64());
        let content = Content::new().header("SIP-ETag", tag).header("Expires", seconds);
        (Self { tag, expires: now + Duration::from_secs(seconds.into()) }, content)
    }

    /// Whether `request` refreshes, modifies or removes this publication (§6 step 3).
    pub fn is_named_by(&self, request: &Request) -> bool {
        request.header("SIP-If-Match").is_some_and(|named| named == self.tag.to_string())
    }
}

/// Whether the request names earlier state, and so must be refused with 412 if that is gone.
pub fn is_conditional(request: &Request) -> bool {
    request.header("SIP-If-Match").is_some()
}
