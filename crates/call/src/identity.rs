//! The identities of TS 24.379 §4.5 and TS 23.280 §8, each a type of its own.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use mcptt_base::{Rng, keyed_hash};
use mcptt_sip::{Handle, Owner, Uri};
use serde::{Deserialize, Serialize};

use crate::Slot;

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("not a sip: or tel: URI")]
pub struct NotAnIdentity;

/// Set in the owner of a trunk and in a mapped session identity, so that routing needs no table.
const TOP_BIT: u64 = 1 << 63;

pub(crate) fn is_trunk(owner: Owner) -> bool {
    owner.0 & TOP_BIT != 0
}

macro_rules! uri_identity {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        ///
        /// It is kept in one spelling, so that equal identities compare equal.
        #[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(Arc<str>);

        impl $name {
            pub fn from_uri(uri: Uri<'_>) -> Option<Self> {
                (uri.is_sip() || uri.is_tel()).then(|| Self(uri.identity().into()))
            }

            pub fn as_str(&self) -> &str {
                &self.0
            }

            /// Empty for a tel: URI.
            pub fn domain(&self) -> &str {
                Uri::parse(&self.0).filter(Uri::is_sip).map_or("", |uri| uri.host)
            }
        }

        impl FromStr for $name {
            type Err = NotAnIdentity;

            fn from_str(text: &str) -> Result<Self, NotAnIdentity> {
                let text = text.trim();
                let bare = text.strip_prefix('<').and_then(|rest| rest.strip_suffix('>'));
                Uri::parse(bare.unwrap_or(text)).and_then(Self::from_uri).ok_or(NotAnIdentity)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&self.0)
            }
        }
    };
}

uri_identity! {
    /// An MCPTT ID: a user, as the service knows them.
    McpttId
}
uri_identity! {
    /// An MCPTT group ID.
    GroupId
}
uri_identity! {
    /// A functional alias: a role that users take on, such as the driver of one train.
    AliasId
}
uri_identity! {
    /// A public user identity or public service identity: what SIP headers carry.
    PublicId
}
uri_identity! {
    /// What `mcptt-request-uri` and resource lists hold: a user or a group, as the request decides.
    Target
}

impl McpttId {
    /// The key of this user's actor, which the tags of their dialogs carry.
    pub fn owner(&self) -> Owner {
        Owner(keyed_hash([0, 0], self.0.as_bytes()) & !TOP_BIT)
    }

    /// Likewise for the [`Trunk`](crate::Trunk) that acts for this user at partners.
    pub(crate) fn trunk(&self) -> Owner {
        Owner(self.owner().0 | TOP_BIT)
    }

    /// The user part, which is the digest user name.
    pub fn user_name(&self) -> &str {
        let after_scheme = self.0.split_once(':').map_or("", |(_, rest)| rest);
        after_scheme.split('@').next().unwrap_or_default()
    }
}

/// A kind of group that is made for one call or alert, and is gone after it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Convened {
    Adhoc,
    /// The parties to a private call. Its identity never leaves the server.
    Private,
}

impl Convened {
    fn prefix(self) -> &'static str {
        match self {
            Self::Adhoc => "sip:adhoc-",
            Self::Private => "sip:private-",
        }
    }

    pub fn new_id(self, rng: &mut Rng, domain: &str) -> GroupId {
        let (high, low, domain) = (rng.next_u64(), rng.next_u64(), domain.to_ascii_lowercase());
        GroupId(format!("{}{high:016x}{low:016x}@{domain}", self.prefix()).into())
    }
}

impl GroupId {
    pub(crate) fn is_adhoc(&self) -> bool {
        self.convened() == Some(Convened::Adhoc)
    }

    pub(crate) fn convened(&self) -> Option<Convened> {
        [Convened::Adhoc, Convened::Private].into_iter().find(|kind| {
            let number = self.0.strip_prefix(kind.prefix()).and_then(|rest| rest.split_once('@'));
            number.is_some_and(|(hex, _)| {
                hex.len() == 32 && hex.bytes().all(|b| b.is_ascii_hexdigit())
            })
        })
    }
}

macro_rules! same_uri {
    ($($from:ident => $to:ident),*) => {$(
        impl From<$from> for $to {
            fn from(identity: $from) -> Self {
                Self(identity.0)
            }
        }
    )*};
}

same_uri!(McpttId => Target, GroupId => Target, Target => McpttId, Target => GroupId, McpttId => PublicId, Target => PublicId, AliasId => Target, GroupId => McpttId, McpttId => GroupId);

impl From<McpttId> for Arc<str> {
    fn from(identity: McpttId) -> Self {
        identity.0
    }
}

impl From<AliasId> for Arc<str> {
    fn from(identity: AliasId) -> Self {
        identity.0
    }
}

/// An MCPTT client ID: one of a user's devices, usually a `urn:uuid:` value.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ClientId(Arc<str>);

impl ClientId {
    const MAX_LENGTH: usize = 256;

    /// `None` for an empty or overlong value, or one that XML could not carry back.
    pub fn new(text: &str) -> Option<Self> {
        let text = text.trim();
        let is_plain = text.chars().all(crate::body::is_writable);
        (is_plain && (1..=Self::MAX_LENGTH).contains(&text.len())).then(|| Self(text.into()))
    }

    /// All of a user's clients, for a controlling function that has been told of none.
    pub(crate) fn any() -> Self {
        Self("".into())
    }

    pub(crate) fn is_any(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn covers(&self, other: &Self) -> bool {
        self.is_any() || self == other
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for ClientId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// One call. It is the user part of the MCPTT session identity (§4.5).
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct SessionId(pub u64);

impl SessionId {
    pub(crate) fn random(rng: &mut Rng, group: &GroupId) -> Self {
        Self(Slot::of_group(group).stamp(rng.next_u64() & !TOP_BIT))
    }

    /// What our clients know a partner's session by (§6.3.2.1.5.2).
    pub(crate) fn mapped_from(identity: &str) -> Self {
        Self(keyed_hash([0, 0], identity.as_bytes()) | TOP_BIT)
    }

    pub(crate) fn is_mapped(self) -> bool {
        self.0 & TOP_BIT != 0
    }

    /// The session that a URI identifies, whichever of our addresses it has for a host.
    pub(crate) fn in_uri(uri: Uri<'_>) -> Option<Self> {
        uri.user?.parse().ok()
    }
}

impl FromStr for SessionId {
    type Err = NotAnIdentity;

    fn from_str(text: &str) -> Result<Self, NotAnIdentity> {
        let number =
            text.strip_prefix("session-").and_then(|hex| u64::from_str_radix(hex, 16).ok());
        number.map(Self).ok_or(NotAnIdentity)
    }
}

impl fmt::Display for SessionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "session-{:016x}", self.0)
    }
}

/// A pair of ports that is not a session's: a pre-established session's, or one side of a trunk's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct AnchorId(pub Owner, pub Handle);
