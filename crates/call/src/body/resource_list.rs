//! Resource lists (RFC 4826, RFC 5366).

use super::{Body, BodyError, Element};
use crate::Target;

/// The entries of all the lists in a document.
pub(crate) struct ResourceList(pub Vec<Target>);

impl Body for ResourceList {
    const MEDIA_TYPE: &'static str = "application/resource-lists+xml";
    const NAME: &'static str = "resource-lists";

    fn from_xml(root: &Element) -> Result<Self, BodyError> {
        let target = |entry: &Element| entry.attribute("uri")?.parse().ok();
        let entries = root.descendants("entry").into_iter().map(target);
        entries.collect::<Option<_>>().map(Self).ok_or(BodyError::BadValue("entry"))
    }
}
