//! Our tags and branches name their agent, so a message finds it without a table of dialogs.

use std::fmt;

use serde::{Deserialize, Serialize};

/// RFC 3261 §8.1.1.7.
const MAGIC_COOKIE: &str = "z9hG4bK";

/// Which agent a tag or branch belongs to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Owner(pub u64);

/// One session, subscription or request of an agent. It must be unguessable: it is the local tag.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Handle(pub u64);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Tag {
    pub owner: Owner,
    pub handle: Handle,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Branch {
    pub owner: Owner,
    pub unique: u64,
}

fn two_words(text: &str) -> Option<(Owner, u64)> {
    let number = u128::from_str_radix(text, 16).ok().filter(|_| text.len() == 32)?;
    Some((Owner((number >> 64) as u64), number as u64))
}

impl Tag {
    pub fn parse(text: &str) -> Option<Self> {
        two_words(text).map(|(owner, handle)| Self { owner, handle: Handle(handle) })
    }
}

impl Branch {
    pub fn parse(text: &str) -> Option<Self> {
        two_words(text.strip_prefix(MAGIC_COOKIE)?).map(|(owner, unique)| Self { owner, unique })
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}{:016x}", self.owner.0, self.handle.0)
    }
}

impl fmt::Display for Branch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{MAGIC_COOKIE}{:016x}{:016x}", self.owner.0, self.unique)
    }
}
