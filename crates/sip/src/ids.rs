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
    let mut bytes = [0; 16];
    hex::decode_to_slice(text, &mut bytes).ok()?;
    let number = u128::from_be_bytes(bytes);
    Some((Owner((number >> 64) as u64), number as u64))
}

/// The way back from [`two_words`]. Formatting would pad each word a character at a time.
fn write_words(high: u64, low: u64, out: &mut impl fmt::Write) -> fmt::Result {
    let (mut digits, number) = ([0; 32], u128::from(high) << 64 | u128::from(low));
    hex::encode_to_slice(number.to_be_bytes(), &mut digits).map_err(|_| fmt::Error)?;
    out.write_str(str::from_utf8(&digits).map_err(|_| fmt::Error)?)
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
        write_words(self.owner.0, self.handle.0, f)
    }
}

impl fmt::Display for Branch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(MAGIC_COOKIE)?;
        write_words(self.owner.0, self.unique, f)
    }
}
