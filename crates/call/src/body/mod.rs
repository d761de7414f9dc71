//! The XML bodies of TS 24.379. They are read leniently and written in schema form.

mod alias;
mod conference;
mod floor_request;
mod group_presence;
mod info;
mod presence;
mod resource_list;
mod settings;
mod xml;

use mcptt_sip::{Part, Status};

pub use self::alias::{AliasDocument, AliasStatus};
pub use self::conference::{Attendance, ConferenceInfo, Roster};
pub use self::floor_request::FloorRequest;
pub use self::group_presence::GroupPresence;
pub use self::info::{AmbientType, Inquiry, McpttInfo, SessionType};
pub use self::presence::{Affiliation, AffiliationStatus, ClientFilter, Presence, Tuple};
pub use self::resource_list::ResourceList;
pub use self::settings::{AnswerMode, PocSettings};
pub(crate) use self::xml::is_writable;
pub use self::xml::{Element, Flaw, XmlError};
use crate::{Reason, Refusal};

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum BodyError {
    #[error(transparent)]
    Xml(#[from] XmlError),
    #[error("no {0} element")]
    Missing(&'static str),
    #[error("bad value in {0}")]
    BadValue(&'static str),
    #[error("{0} is encrypted")]
    Encrypted(&'static str),
}

/// A kind of body that can be read.
pub trait Body: Sized {
    const MEDIA_TYPE: &'static str;
    /// What the body is called in a reason phrase.
    const NAME: &'static str;

    fn from_xml(root: &Element) -> Result<Self, BodyError>;

    fn parse(bytes: &[u8]) -> Result<Self, BodyError> {
        Self::from_xml(&Element::parse(bytes)?)
    }

    /// Drafts left `+xml` off the type.
    fn is_in(part: &Part) -> bool {
        part.media_type.trim_end_matches("+xml") == Self::MEDIA_TYPE.trim_end_matches("+xml")
    }

    /// Reads the first part of this kind, if there is one.
    fn find(parts: &[Part]) -> Result<Option<Self>, Refusal> {
        parts.iter().find(|part| Self::is_in(part)).map(Self::read).transpose()
    }

    fn read(part: &Part) -> Result<Self, Refusal> {
        Self::parse(&part.bytes).map_err(|error| match error {
            BodyError::Encrypted(_) => Reason::CannotDecrypt.into(),
            error => Refusal::because(
                Status::BAD_REQUEST,
                format_args!("Malformed {} Body: {error}", Self::NAME),
            ),
        })
    }
}
