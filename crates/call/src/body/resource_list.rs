//! Resource lists (RFC 4826, RFC 5366).

use mcptt_sip::{Part, Uri};

use super::xml::Writer;
use super::{Body, BodyError, Element};
use crate::Target;

/// The URIs of all the lists in a document, with their parameters and headers.
#[derive(Debug, Clone, Default)]
pub struct ResourceList(Vec<String>);

impl Body for ResourceList {
    const MEDIA_TYPE: &'static str = "application/resource-lists+xml";
    const NAME: &'static str = "resource-lists";

    fn from_xml(root: &Element) -> Result<Self, BodyError> {
        let uri = |entry: &Element| {
            let text = entry.attribute("uri")?.trim().trim_start_matches('<').trim_end_matches('>');
            Uri::parse(text).and_then(Target::from_uri).map(|_| text.into())
        };
        let entries = root.descendants("entry").into_iter().map(uri);
        entries.collect::<Option<_>>().map(Self).ok_or(BodyError::BadValue("entry"))
    }
}

impl FromIterator<String> for ResourceList {
    fn from_iter<I: IntoIterator<Item = String>>(uris: I) -> Self {
        Self(uris.into_iter().collect())
    }
}

impl ResourceList {
    pub fn uris(&self) -> impl Iterator<Item = Uri<'_>> {
        self.0.iter().filter_map(|text| Uri::parse(text))
    }

    pub fn targets(&self) -> Vec<Target> {
        self.uris().filter_map(Target::from_uri).collect()
    }

    pub fn to_part(&self) -> Part {
        let namespace = [("xmlns", "urn:ietf:params:xml:ns:resource-lists")];
        let part = Writer::part(Self::MEDIA_TYPE, "resource-lists", &namespace, |xml| {
            xml.element("list", &[], |xml| {
                self.0.iter().for_each(|uri| xml.element("entry", &[("uri", uri)], |_| {}));
            });
        });
        Part { disposition: Some("recipient-list".into()), ..part }
    }
}
